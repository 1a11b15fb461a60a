use modbus_rtu_core::UnitId;
use modbus_rtu_core::virtual_bus::VirtualBus;

use crate::{Bus, Result};

pub(crate) fn show(_wire: &VirtualBus, _bus: &mut Bus, _unit: UnitId) -> Result {
    Ok(())
}
