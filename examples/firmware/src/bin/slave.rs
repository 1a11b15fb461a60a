//! A slave at unit 1 that serves functions 1 to 6, 15 and 16 from a superloop.
//!
//! Input register 0 counts the requests served. The other items are plain memory.

#![no_std]
#![no_main]

use embedded_hal::digital::OutputPin;
use modbus_rtu_core::driver::Clock;
use modbus_rtu_core::framing::Timed;
use modbus_rtu_core::slave::{Arrays, Slave, Unit};
use modbus_rtu_core::{Duration, UnitId};
use modbus_rtu_firmware::{Board, LINE, forbid_panics};
use nrf51_pac::Peripherals;

const UNIT: UnitId = UnitId::new(1).unwrap();
// Constants, so that the divisions behind them are done by the compiler.
const FRAMING: Timed = Timed::specification(LINE);
const CHARACTER: Duration = LINE.wire_time(1);

forbid_panics!();

#[cortex_m_rt::entry]
fn main() -> ! {
    // SAFETY: nothing else takes the peripherals.
    let Board { mut uart, mut clock, mut driver_enable } =
        Board::new(unsafe { Peripherals::steal() });
    let mut unit = Unit::new(UNIT, Arrays::<64, 64, 32, 128>::new());
    let mut slave = Slave::new(FRAMING);

    loop {
        let now = clock.now();
        match uart.receive() {
            Some(Ok(byte)) => slave.handle_bytes(now, &[byte], &mut unit),
            Some(Err(_)) => slave.handle_line_error(now, &mut unit),
            None => {
                if let Some(reply) = slave.poll(now, &mut unit) {
                    let Ok(()) = driver_enable.set_high();
                    uart.send(reply);
                    // The last byte must be out before the transceiver lets go of the line.
                    let sent = clock.now() + CHARACTER;
                    clock.sleep_until(sent);
                    let Ok(()) = driver_enable.set_low();
                    slave.handle_sent(sent);
                    unit.input[0] = slave.counters().requests;
                }
            }
        }
    }
}
