use abb_sace_maps::pr112::points::{CLOSED, I1, I2, I3, L_DELAY, L_THRESHOLD, RATED_CURRENT};
use abb_sace_maps::pr112::{Model, Pr112};
use modbus_rtu_core::UnitId;
use modbus_rtu_core::virtual_bus::VirtualBus;

use crate::{Bus, Result, position, shown};

pub(crate) fn show(wire: &VirtualBus, bus: &mut Bus, unit: UnitId) -> Result {
    wire.attach(unit, Model::demo());

    let (rating, closed, currents, threshold, delay) =
        Pr112::new(unit).read(bus, (RATED_CURRENT, CLOSED, [I1, I2, I3], L_THRESHOLD, L_DELAY))?;
    println!("unit {unit}: ABB PR112/PD-M, {}, {}", shown(rating), position(closed));
    println!("  currents  {}", currents.map(shown).join(", "));
    println!("  overload  above {threshold} for {delay}");
    Ok(())
}
