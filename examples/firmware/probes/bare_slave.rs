//! The slave of `src/bin/slave.rs` without a board: engine, timed framing, CRC and arrays.

#![no_std]
#![no_main]

mod probe;

use core::hint::black_box;

use modbus_rtu_core::UnitId;
use modbus_rtu_core::slave::{Arrays, Slave, Unit};

const UNIT: UnitId = UnitId::new(1).unwrap();

modbus_rtu_firmware::forbid_panics!();

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut unit = Unit::new(UNIT, Arrays::<64, 64, 32, 128>::new());
    let mut slave = Slave::new(probe::FRAMING);
    record_size!("ram_engine", &slave);
    // The application reads and writes the tables, so none is constant.
    black_box(&mut unit);
    loop {
        probe::serve(&mut slave, &mut unit);
    }
}
