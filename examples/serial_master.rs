//! Reads ten holding registers from unit 1: `cargo run --example serial_master -- /dev/ttyUSB0`.

use modbus_rtu_core::driver::{MasterDriver, SerialPort};
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::master::Master;
use modbus_rtu_core::{Bus, Peer, UnitId};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("usage: serial_master PORT")?;
    let port = SerialPort::open(&path, Line::DEFAULT)?;
    let mut bus = MasterDriver::new(port, Master::new(Buffered::new(Line::DEFAULT)));

    let mut registers = [0; 10];
    bus.read_holding_registers(Peer::new(UnitId::try_from(1)?), 0, &mut registers)?;
    println!("{registers:?}");
    Ok(())
}
