//! A concentrator: it polls eight meters on one UART, and serves their values as a slave on another.
//!
//! Meter `n` fills input registers `4n - 4` to `4n - 1`: whether it is being read, its voltage, and
//! its current in two words. One superloop runs both sides, and nothing in it waits. So a meter that
//! is dead delays neither the other meters nor the master above.
//!
//! The nRF51 has one UART only, so [`Uart`] and [`now`] stand for those of a chip with two.

#![no_std]
#![no_main]

use core::ptr::without_provenance_mut;

use modbus_rtu_core::framing::{Line, Timed};
use modbus_rtu_core::master::Master;
use modbus_rtu_core::point::{Device, Map, Span};
use modbus_rtu_core::schedule::{Event, Poller};
use modbus_rtu_core::slave::{Arrays, Slave, Unit};
use modbus_rtu_core::time::TickCounter;
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::wire::crc::DefaultCrc;
use modbus_rtu_core::{Duration, Instant, Peer, UnitId, heapless, points};

const METERS: usize = 8;
const OWN_UNIT: UnitId = UnitId::new(1).unwrap();
const TIMING: Peer = Peer::new(UnitId::BROADCAST).with_timeout(Duration::from_millis(100));
const PERIOD: Duration = Duration::from_millis(250);
const FRAMING: Timed = Timed::specification(Line::DEFAULT);

modbus_rtu_firmware::forbid_panics!();

/// A made-up meter.
#[derive(Debug)]
pub struct Meter;

impl Map for Meter {
    const BLOCKS: &[Span] = &[Span::new(Table::Input, 0, 4)];
}

points! {
    /// Live values.
    pub group MEASURES: Measures of Meter, "§4.1" {
        /// The line voltage in tenths of a volt.
        VOLTAGE: u16 = Input 0, U16;
        /// The line current in milliamperes.
        CURRENT: u32 = Input 2, U32;
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` turns this into a `&'static mut`. The replies are short, so small buffers will do.
    static mut POLLER: Poller<METERS, DefaultCrc, (), Timed, 16> =
        Poller::new(Master::with_buffers(FRAMING, DefaultCrc, ()));

    let mut watches = heapless::Vec::<_, METERS>::new();
    for number in 1..=METERS as u8 {
        let meter = Device::<Meter>::new(TIMING.with_unit(UnitId::including_reserved(number)));
        // There is room for all of them, in the poller and in the list.
        if let Ok(watch) = POLLER.watch(&meter, (VOLTAGE, CURRENT), PERIOD) {
            let _ = watches.push(watch);
        }
    }
    let (mut below, mut above) = (Uart::at(0x4000_2000), Uart::at(0x4000_3000));
    let mut unit = Unit::new(OWN_UNIT, Arrays::<0, 0, { 4 * METERS }, 0>::new());
    let (mut slave, mut ticks) = (Slave::new(FRAMING), TickCounter::new());

    loop {
        let now = now(&mut ticks);
        match below.receive() {
            Some(Ok(byte)) => POLLER.handle_bytes(now, &[byte]),
            Some(Err(Damaged)) => POLLER.handle_line_error(now),
            None => {}
        }
        if let Some(Event::Read(part)) = POLLER.poll(now) {
            for (watch, shown) in watches.iter_mut().zip(unit.input.as_chunks_mut().0) {
                match watch.update(&part) {
                    Some(Ok((volts, amperes))) => {
                        *shown = [1, volts, (amperes >> 16) as u16, amperes as u16];
                    }
                    Some(Err(_)) => *shown = [0; 4],
                    None => {}
                }
            }
        }
        if POLLER.sending().is_some_and(|frame| below.feed(frame)) {
            POLLER.handle_sent(now);
        }

        match above.receive() {
            Some(Ok(byte)) => slave.handle_bytes(now, &[byte], &mut unit),
            Some(Err(Damaged)) => slave.handle_line_error(now, &mut unit),
            None => _ = slave.poll(now, &mut unit),
        }
        if slave.sending().is_some_and(|reply| above.feed(reply)) {
            slave.handle_sent(now);
        }
    }
}

/// The time, from a counter of microseconds.
fn now(ticks: &mut TickCounter<1_000_000>) -> Instant {
    // SAFETY: it is the counter's register.
    ticks.now(unsafe { without_provenance_mut::<u32>(0x4000_8000).read_volatile() })
}

/// A UART that drives its transceiver's enable pin by itself.
struct Uart {
    /// Its status register, which its data register follows.
    registers: *mut u32,
    /// How much of the frame it has been given.
    fed: usize,
}

struct Damaged;

impl Uart {
    // The bits of the status register.
    const RECEIVED: u32 = 1 << 0;
    const DAMAGED: u32 = 1 << 1;
    const HAS_ROOM: u32 = 1 << 2;
    const HAS_SENT_ALL: u32 = 1 << 3;

    const fn at(address: usize) -> Self {
        Self { registers: without_provenance_mut(address), fed: 0 }
    }

    fn is(&self, bit: u32) -> bool {
        // SAFETY: it is the UART's register.
        unsafe { self.registers.read_volatile() & bit != 0 }
    }

    fn receive(&mut self) -> Option<Result<u8, Damaged>> {
        self.is(Self::RECEIVED).then(|| {
            let is_damaged = self.is(Self::DAMAGED);
            // SAFETY: it is the UART's register.
            let byte = unsafe { self.registers.wrapping_add(1).read_volatile() };
            if is_damaged { Err(Damaged) } else { Ok(byte as u8) }
        })
    }

    /// Sends the next byte of `frame` if there is room, and says whether all of it has left.
    fn feed(&mut self, frame: &[u8]) -> bool {
        match frame.get(self.fed) {
            Some(&byte) if self.is(Self::HAS_ROOM) => {
                // SAFETY: it is the UART's register.
                unsafe { self.registers.wrapping_add(1).write_volatile(byte.into()) };
                self.fed += 1;
            }
            None if self.is(Self::HAS_SENT_ALL) => self.fed = 0,
            _ => return false,
        }
        self.fed == 0
    }
}
