//! A slave with plain storage, and one register that acts each time it is written.

use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::slave::{Arrays, Context, Handler, Profile};
use modbus_rtu_core::wire::{Bits, BitsMut, Range, Registers, RegistersMut};

pub(crate) const ITEMS: u16 = 48;
pub(crate) const ACTION: u16 = 1000;

/// Everything that a request can change.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Breaker {
    pub(crate) tables: Arrays<{ ITEMS as usize }, 0, 0, { ITEMS as usize }>,
    pub(crate) actions: u32,
}

type Served = Result<(), ExceptionCode>;

impl Handler for Breaker {
    fn profile(&self) -> Profile {
        self.tables.profile()
    }

    fn read_coils(&mut self, cx: &mut Context, range: Range, out: &mut BitsMut<'_>) -> Served {
        self.tables.read_coils(cx, range, out)
    }

    fn read_holding_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Served {
        self.tables.read_holding_registers(cx, range, out)
    }

    fn write_coils(&mut self, cx: &mut Context, range: Range, values: Bits<'_>) -> Served {
        self.tables.write_coils(cx, range, values)
    }

    fn write_registers(&mut self, cx: &mut Context, range: Range, values: Registers<'_>) -> Served {
        if range == Range::single(ACTION) {
            self.actions += 1;
            return Ok(());
        }
        self.tables.write_registers(cx, range, values)
    }
}
