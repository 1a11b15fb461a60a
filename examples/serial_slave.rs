//! Serves 100 holding registers as unit 1: `cargo run --example serial_slave -- /dev/ttyUSB0`.

use modbus_rtu_core::UnitId;
use modbus_rtu_core::driver::{SerialPort, SlaveDriver};
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::slave::{Arrays, Slave, Unit};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("usage: serial_slave PORT")?;
    let port = SerialPort::open(&path, Line::DEFAULT)?;
    let mut driver = SlaveDriver::new(port, Slave::new(Buffered::new(Line::DEFAULT)));

    let mut unit = Unit::new(UnitId::try_from(1)?, Arrays::<0, 0, 0, 100>::new());
    match driver.serve(&mut unit)? {}
}
