use std::hash::{BuildHasher, RandomState};

use modbus_rtu_core::UnitId;
use modbus_rtu_core::virtual_bus::VirtualBus;
use terasaki_tpcm::points::{ACTIVE_ENERGY_IN, AX_CLOSED, MEASURES, RATED_CURRENT};
use terasaki_tpcm::{Model, Tpcm};

use crate::{Bus, Result, position};

pub(crate) fn show(wire: &VirtualBus, bus: &mut Bus, unit: UnitId) -> Result {
    wire.attach(unit, Model::demo(|| RandomState::new().hash_one(()) as u32));

    let (rating, closed, now, energy) =
        Tpcm::new(unit).read(bus, (RATED_CURRENT, AX_CLOSED, MEASURES, ACTIVE_ENERGY_IN))?;
    println!("unit {unit}: Terasaki TemCom PRO, {rating}, {}", position(closed));
    println!("  currents  {}, {}, {}", now.i1, now.i2, now.i3);
    println!("  voltages  {}, {}, {} at {}", now.u12, now.u23, now.u31, now.frequency);
    println!("  power     {} at a power factor of {}, {energy} so far", now.p_total, now.pf_total);
    Ok(())
}
