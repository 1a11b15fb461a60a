use abb_sace_maps::ref601::points::{CLOSED, PRODUCT, RELAY_STATE};
use abb_sace_maps::ref601::{Model, Ref601};
use modbus_rtu_core::UnitId;
use modbus_rtu_core::virtual_bus::VirtualBus;

use crate::{Bus, Result, position};

pub(crate) fn show(wire: &VirtualBus, bus: &mut Bus, unit: UnitId) -> Result {
    wire.attach(unit, Model::demo());

    let mut relay = Ref601::new(unit);
    let (product, state, closed) = relay.read(bus, (PRODUCT, RELAY_STATE, CLOSED))?;
    println!("unit {unit}: ABB {product}, {state}, {}", position(closed));
    if let Some(now) = relay.read_currents(bus)? {
        println!("  currents  {}, {}, {}, and {} to earth", now.i1, now.i2, now.i3, now.i0);
    }
    Ok(())
}
