//! The micro:bit as an RS-485 node: a UART, a microsecond clock and a driver-enable pin.
//!
//! | Ring | Pin | Transceiver |
//! |---|---|---|
//! | 0 | P0.03 | DI |
//! | 1 | P0.02 | RO |
//! | 2 | P0.01 | DE and /RE |

#![no_std]

use core::convert::Infallible;

use embedded_hal::digital::{self, OutputPin};
use embedded_io::{ErrorKind, Read, ReadReady, Write};
use modbus_rtu_core::Instant;
use modbus_rtu_core::driver::Clock;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::time::TickCounter;
use nrf51_pac::{GPIO, Peripherals, TIMER0, UART0};

/// What the UART is set to: 19200 baud, even parity, one stop bit.
pub const LINE: Line = Line::DEFAULT;

const TX_PIN: usize = 3;
const RX_PIN: usize = 2;
/// The pin that is high while we talk.
pub const DRIVER_ENABLE_PIN: usize = 1;

/// Everything that Modbus needs of the chip.
pub struct Board {
    /// The line.
    pub uart: Serial,
    /// The time.
    pub clock: Timer,
    /// High while we talk.
    pub driver_enable: DriverEnable,
}

impl Board {
    /// Starts the crystal, the timer and the UART.
    pub fn new(chip: Peripherals) -> Self {
        // SAFETY, for every `bits` below: the PAC leaves tasks and pin selectors untyped. The values
        // are a trigger, pin numbers below 32 and a prescaler below 10.

        // The internal oscillator is too inexact for a UART.
        chip.CLOCK.tasks_hfclkstart.write(|w| unsafe { w.bits(1) });
        while chip.CLOCK.events_hfclkstarted.read().bits() == 0 {}

        // 16 MHz / 2^4 is one tick per microsecond.
        chip.TIMER0.bitmode.write(|w| w.bitmode()._32bit());
        chip.TIMER0.prescaler.write(|w| unsafe { w.bits(4) });
        chip.TIMER0.tasks_start.write(|w| unsafe { w.bits(1) });

        chip.GPIO.outset.write(|w| unsafe { w.bits(1 << TX_PIN) });
        chip.GPIO.pin_cnf[TX_PIN].write(|w| w.dir().output());
        chip.GPIO.pin_cnf[DRIVER_ENABLE_PIN].write(|w| w.dir().output());
        // RO floats while the receiver is off.
        chip.GPIO.pin_cnf[RX_PIN].write(|w| w.input().connect().pull().pullup());

        chip.UART0.pseltxd.write(|w| unsafe { w.bits(TX_PIN as u32) });
        chip.UART0.pselrxd.write(|w| unsafe { w.bits(RX_PIN as u32) });
        chip.UART0.baudrate.write(|w| w.baudrate().baud19200());
        chip.UART0.config.write(|w| w.parity().included());
        chip.UART0.enable.write(|w| w.enable().enabled());
        chip.UART0.tasks_startrx.write(|w| unsafe { w.bits(1) });
        chip.UART0.tasks_starttx.write(|w| unsafe { w.bits(1) });

        Self {
            uart: Serial(chip.UART0),
            clock: Timer { timer: chip.TIMER0, ticks: TickCounter::new() },
            driver_enable: DriverEnable(chip.GPIO),
        }
    }
}

/// The UART, polled.
pub struct Serial(UART0);

/// A byte came with a parity or framing error, or one was lost before it.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("a damaged byte")]
pub struct Damaged;

impl Serial {
    /// The UART that [`Board::new`] has set up, for an interrupt.
    pub const fn new(uart: UART0) -> Self {
        Self(uart)
    }

    /// The next byte, if one has come.
    pub fn receive(&mut self) -> Option<Result<u8, Damaged>> {
        if self.0.events_rxdrdy.read().bits() == 0 {
            return None;
        }
        // Reading RXD raises the event for the next byte, so it is cleared first.
        self.0.events_rxdrdy.reset();
        let byte = self.0.rxd.read().rxd().bits();
        let errors = self.0.errorsrc.read().bits();
        // SAFETY: writing back the bits that were set clears them.
        self.0.errorsrc.write(|w| unsafe { w.bits(errors) });
        Some(if errors == 0 { Ok(byte) } else { Err(Damaged) })
    }

    /// Sends `bytes`. The last may still be shifting out when it returns.
    pub fn send(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0.events_txdrdy.reset();
            // SAFETY: TXD takes any byte.
            self.0.txd.write(|w| unsafe { w.txd().bits(byte) });
            while self.0.events_txdrdy.read().bits() == 0 {}
        }
    }
}

impl embedded_io::Error for Damaged {
    /// The kind that the drivers take for a line error.
    fn kind(&self) -> ErrorKind {
        ErrorKind::InvalidData
    }
}

impl embedded_io::ErrorType for Serial {
    type Error = Damaged;
}

impl ReadReady for Serial {
    fn read_ready(&mut self) -> Result<bool, Damaged> {
        Ok(self.0.events_rxdrdy.read().bits() != 0)
    }
}

impl Read for Serial {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Damaged> {
        let Some(first) = buffer.first_mut() else { return Ok(0) };
        loop {
            if let Some(byte) = self.receive() {
                *first = byte?;
                return Ok(1);
            }
        }
    }
}

impl Write for Serial {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Damaged> {
        self.send(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<(), Damaged> {
        Ok(())
    }
}

/// TIMER0, counting microseconds.
pub struct Timer {
    timer: TIMER0,
    ticks: TickCounter<1_000_000>,
}

impl Clock for Timer {
    // The drivers ask in many places, and each copy would cost flash.
    #[inline(never)]
    fn now(&mut self) -> Instant {
        // SAFETY: 1 triggers a task.
        self.timer.tasks_capture[0].write(|w| unsafe { w.bits(1) });
        self.ticks.now(self.timer.cc[0].read().bits())
    }
}

/// The transceiver's DE pin.
pub struct DriverEnable(GPIO);

impl digital::ErrorType for DriverEnable {
    type Error = Infallible;
}

impl OutputPin for DriverEnable {
    fn set_high(&mut self) -> Result<(), Infallible> {
        // SAFETY: the mask names only our own pin.
        self.0.outset.write(|w| unsafe { w.bits(1 << DRIVER_ENABLE_PIN) });
        Ok(())
    }

    fn set_low(&mut self) -> Result<(), Infallible> {
        // SAFETY: as above.
        self.0.outclr.write(|w| unsafe { w.bits(1 << DRIVER_ENABLE_PIN) });
        Ok(())
    }
}

/// Declares a panic handler that makes linking fail if any code can reach it.
#[macro_export]
macro_rules! forbid_panics {
    () => {
        #[panic_handler]
        fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
            unsafe extern "C" {
                /// Defined nowhere.
                safe fn this_program_can_panic() -> !;
            }
            this_program_can_panic()
        }
    };
}
