use abb_sace_maps::pr223ds::points::{CLOSED, MEASURES, RATED_CURRENT};
use abb_sace_maps::pr223ds::{Model, Pr223ds};
use modbus_rtu_core::UnitId;
use modbus_rtu_core::virtual_bus::VirtualBus;

use crate::{Bus, Result, position, shown};

pub(crate) fn show(wire: &VirtualBus, bus: &mut Bus, unit: UnitId) -> Result {
    wire.attach(unit, Model::demo());

    let (rating, closed, now) = Pr223ds::new(unit).read(bus, (RATED_CURRENT, CLOSED, MEASURES))?;
    let currents = now.currents();
    println!("unit {unit}: ABB PR223DS, {rating}, {}", position(closed));
    println!("  currents  {}, {}, {}", currents.i1, currents.i2, currents.i3);
    println!("  voltages  {}", [now.u12, now.u23, now.u31].map(shown).join(", "));
    println!("  power     {} at a power factor of {}", shown(now.p_total), now.pf_total);
    Ok(())
}
