//! Polls emulated breakers on a virtual bus and prints their readings. It needs no hardware.

mod pr112;
mod pr122vf;
mod pr223ds;
mod ref601;
mod tpcm;

use modbus_rtu_core::UnitId;
use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::virtual_bus::{Port, VirtualBus};

type Bus = MasterDriver<Port>;
type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result {
    let wire = VirtualBus::new(Line::DEFAULT);
    let mut bus = wire.master();

    // Each of these puts a device model on the wire, then reads it as if it were the real thing.
    let devices = [tpcm::show, pr112::show, pr223ds::show, pr122vf::show, ref601::show];
    for (unit, show) in (1..).zip(devices) {
        show(&wire, &mut bus, UnitId::try_from(unit)?)?;
    }

    let counters = bus.counters();
    println!("{} requests, {} timeouts", counters.requests, counters.timeouts);
    Ok(())
}

const fn position(closed: bool) -> &'static str {
    if closed { "closed" } else { "open" }
}

/// A device may report a value as not available.
fn shown(value: Option<impl ToString>) -> String {
    value.map_or("n/a".into(), |value| value.to_string())
}
