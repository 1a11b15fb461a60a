use abb_sace_maps::pr122vf::points::{CLOSED, I1, I2, I3, RATED_CURRENT};
use abb_sace_maps::pr122vf::{Model, Pr122vf, Sample};
use modbus_rtu_core::UnitId;
use modbus_rtu_core::virtual_bus::VirtualBus;

use crate::{Bus, Result, position, shown};

pub(crate) fn show(wire: &VirtualBus, bus: &mut Bus, unit: UnitId) -> Result {
    wire.attach(unit, Model::demo([Sample::default(); 480]));

    let mut breaker = Pr122vf::new(unit);
    let (rating, closed, currents) = breaker.read(bus, (RATED_CURRENT, CLOSED, [I1, I2, I3]))?;
    println!("unit {unit}: ABB PR122/VF, {rating}, {}", position(closed));
    println!("  currents  {}", currents.map(shown).join(", "));
    for trip in breaker.read_trip_log(bus)? {
        println!("  tripped   on {} by {} at {}", trip.time, trip.kind, shown(trip.i1));
    }
    Ok(())
}
