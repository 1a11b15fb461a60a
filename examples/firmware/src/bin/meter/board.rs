//! The micro:bit under the meter: UART and timer interrupts, two relay pins and the flash.
//!
//! The RS-485 pins are those of the crate's `Board`. The relays are on P0.18 and P0.16.

use core::convert::Infallible;
use core::mem::MaybeUninit;
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use cortex_m::peripheral::NVIC;
use embedded_storage::nor_flash::{ErrorType, NorFlash, ReadNorFlash};
use modbus_rtu_core::Instant;
use modbus_rtu_core::driver::Clock;
use modbus_rtu_core::framing::{Line, Parity, StopBits, Timed};
use modbus_rtu_core::point::SettingsFlash;
use modbus_rtu_core::slave::{Mailbox, Slave, Units};
use modbus_rtu_firmware::{DRIVER_ENABLE_PIN, Serial, Timer};
use nrf51_pac::{Interrupt, Peripherals, interrupt};

const RELAY_PINS: [usize; 2] = [18, 16];
/// The last two pages of 32 KiB.
const SETTINGS_AT: u32 = 30 * 1024;
/// The longest sleep in microseconds, which is how exactly the product's own timers run.
const TICK: u32 = 100_000;

// The timer's registers. Number 0 is the main loop's clock.
const ALARM: usize = 1;
const RELEASE: usize = 2;
const STAMP: usize = 3;

static MAILBOX: Mailbox = Mailbox::new();
/// The microseconds that a character takes.
static CHARACTER: AtomicU32 = AtomicU32::new(0);

/// The compiler does the divisions of each speed, which saves their routine.
const SPEEDS: [Speed; 4] = [speed(96), speed(192), speed(384), speed(1152)];

struct Speed {
    hundreds: u16,
    divider: u32,
    character: u32,
    framing: Timed,
}

const fn speed(hundreds: u16) -> Speed {
    let line = Line::new(100 * hundreds as u32, Parity::Even, StopBits::One).unwrap();
    // The UART takes 2^32 / 16 MHz for each baud, rounded to its 20 highest bits.
    let divider = (hundreds as u32 * 26_844 + 0x800) & !0xFFF;
    let character = line.wire_time(1).as_micros() as u32;
    Speed { hundreds, divider, character, framing: Timed::specification(line) }
}

// SAFETY, for every `bits` in this file: the PAC leaves tasks, counts, pin masks and addresses
// untyped. The values are a trigger, any count, our own pins, a divider, and our own flash pages.

fn chip() -> Peripherals {
    // SAFETY: the main loop and the interrupts use different registers, or take turns by `MAILBOX`.
    unsafe { Peripherals::steal() }
}

/// What the converters have measured in a second.
pub struct Sample {
    pub volts: f32,
    pub watt_hours: u32,
}

pub struct Board {
    clock: Timer,
    sampled_at: u32,
    line: (u16, bool),
    pub flash: SettingsFlash<Flash>,
    slave: Slave<Timed>,
}

impl Board {
    /// Starts the chip. Call it once.
    pub fn start() -> &'static mut Self {
        static mut BOARD: MaybeUninit<Board> = MaybeUninit::uninit();

        let clock = modbus_rtu_firmware::Board::new(chip()).clock;
        chip().GPIO.dirset.write(|w| unsafe { w.bits(1 << RELAY_PINS[0] | 1 << RELAY_PINS[1]) });
        chip().UART0.intenset.write(|w| w.rxdrdy().set().txdrdy().set());
        chip().TIMER0.intenset.write(|w| w.compare1().set());
        // SAFETY: no critical section relies on these being masked.
        unsafe {
            NVIC::unmask(Interrupt::TIMER0);
            NVIC::unmask(Interrupt::UART0);
        }
        // SAFETY: this runs once, and nothing else names the static.
        let board = unsafe { (&raw mut BOARD).as_mut().unwrap_unchecked() };
        board.write(Self {
            clock,
            sampled_at: 0,
            line: (0, false),
            flash: SettingsFlash::new(Flash, SETTINGS_AT),
            slave: Slave::new(const { Timed::specification(Line::DEFAULT) }),
        })
    }

    /// Sleeps until something happens, and serves the line until no reply is under way. Returns the
    /// time.
    pub fn serve(&mut self, units: &mut impl Units) -> Instant {
        loop {
            self.sleep();
            let now = self.clock.now();
            if MAILBOX.poll(now, &mut self.slave, units) {
                set_pin(DRIVER_ENABLE_PIN, true);
                transmit_next();
            }
            if (now.as_micros() as u32).wrapping_sub(self.sampled_at) >= 1_000_000 {
                self.sampled_at = now.as_micros() as u32;
                // This board has no converters.
                let sample = Sample { volts: 230.5, watt_hours: 1 };
                crate::measure(core::hint::black_box(sample));
            }
            if !self.slave.is_replying() {
                return now;
            }
        }
    }

    fn sleep(&mut self) {
        let now = self.clock.now();
        let alarm = MAILBOX.poll_at(now, &self.slave).map(|at| at.as_micros() as u32);
        let alarm = alarm.unwrap_or((now.as_micros() as u32).wrapping_add(TICK));
        chip().TIMER0.cc[ALARM].write(|w| unsafe { w.bits(alarm) });
        // An interrupt since the last sleep ends this one at once, so none is missed.
        if alarm.wrapping_sub(self.clock.now().as_micros() as u32) as i32 > 0 {
            cortex_m::asm::wfe();
        }
    }

    /// Sets the speed, in hundreds of baud, and the parity, where 0 is none.
    ///
    /// The nRF51 has no odd parity, so that is sent as even.
    pub fn set_line(&mut self, [hundreds, parity]: [u16; 2]) {
        let (uart, has_parity) = (chip().UART0, parity != 0);
        let is_new =
            core::mem::replace(&mut self.line, (hundreds, has_parity)) != (hundreds, has_parity);
        if is_new && let Some(speed) = SPEEDS.iter().find(|speed| speed.hundreds == hundreds) {
            uart.baudrate.write(|w| unsafe { w.bits(speed.divider) });
            uart.config.write(|w| if has_parity { w.parity().included() } else { w });
            CHARACTER.store(speed.character, Relaxed);
            self.slave.set_framing(speed.framing);
        }
    }

    pub fn set_relays(&mut self, [first, second]: [bool; 2]) {
        set_pin(RELAY_PINS[0], first);
        set_pin(RELAY_PINS[1], second);
    }
}

fn set_pin(pin: usize, is_high: bool) {
    match is_high {
        true => chip().GPIO.outset.write(|w| unsafe { w.bits(1 << pin) }),
        false => chip().GPIO.outclr.write(|w| unsafe { w.bits(1 << pin) }),
    }
}

fn micros() -> u32 {
    chip().TIMER0.tasks_capture[STAMP].write(|w| unsafe { w.bits(1) });
    chip().TIMER0.cc[STAMP].read().bits()
}

fn transmit_next() {
    let timer = chip().TIMER0;
    match MAILBOX.next_byte() {
        Some(byte) => chip().UART0.txd.write(|w| unsafe { w.txd().bits(byte) }),
        // The last byte must be out before the transceiver lets go of the line.
        None => {
            timer.events_compare[RELEASE].reset();
            let out_at = micros().wrapping_add(CHARACTER.load(Relaxed));
            timer.cc[RELEASE].write(|w| unsafe { w.bits(out_at) });
            timer.intenset.write(|w| w.compare2().set());
        }
    }
}

#[interrupt]
fn UART0() {
    match Serial::new(chip().UART0).receive() {
        Some(Ok(byte)) => MAILBOX.handle_byte(micros(), byte),
        Some(Err(_)) => MAILBOX.handle_line_error(micros()),
        None => {}
    }
    if chip().UART0.events_txdrdy.read().bits() != 0 {
        chip().UART0.events_txdrdy.reset();
        transmit_next();
    }
}

#[interrupt]
fn TIMER0() {
    let timer = chip().TIMER0;
    timer.events_compare[ALARM].reset();
    if timer.intenset.read().compare2().is_enabled()
        && timer.events_compare[RELEASE].read().bits() != 0
    {
        timer.intenclr.write(|w| w.compare2().clear());
        set_pin(DRIVER_ENABLE_PIN, false);
        MAILBOX.handle_sent();
    }
}

/// The program flash. The processor stands still while it is erased or written.
pub struct Flash;

impl ErrorType for Flash {
    type Error = Infallible;
}

impl ReadNorFlash for Flash {
    const READ_SIZE: usize = 1;

    fn read(&mut self, offset: u32, bytes: &mut [u8]) -> Result<(), Infallible> {
        for (address, byte) in (offset as usize..).zip(bytes) {
            // SAFETY: only `SettingsFlash` calls this, on its two pages.
            *byte = unsafe { core::ptr::without_provenance::<u8>(address).read_volatile() };
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        32 * 1024
    }
}

impl NorFlash for Flash {
    const WRITE_SIZE: usize = 4;
    const ERASE_SIZE: usize = 1024;

    fn erase(&mut self, from: u32, to: u32) -> Result<(), Infallible> {
        chip().NVMC.config.write(|w| w.wen().een());
        for page in from / 1024..to / 1024 {
            chip().NVMC.erasepage().write(|w| unsafe { w.bits(page * 1024) });
        }
        chip().NVMC.config.reset();
        Ok(())
    }

    fn write(&mut self, offset: u32, bytes: &[u8]) -> Result<(), Infallible> {
        chip().NVMC.config.write(|w| w.wen().wen());
        let mut address = core::ptr::without_provenance_mut::<u32>(offset as usize);
        for &word in bytes.as_chunks().0 {
            // SAFETY: as in `read`, and the offset is a multiple of four.
            unsafe { address.write_volatile(u32::from_le_bytes(word)) };
            address = address.wrapping_add(1);
        }
        chip().NVMC.config.reset();
        Ok(())
    }
}
