//! The two ways to number items on the wire (RH0295.001 §2.1.6).

use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::point::{AsyncDevice, Map, Span};
use modbus_rtu_core::wire::{Range, Table};

use crate::shared::two_valued;

/// How many items each table has.
const SECTION: u16 = 10_000;

two_valued! {
    /// How a unit numbers its items on the wire. It is chosen at the unit.
    #[derive(Default)]
    pub enum Addressing {
        /// Each table starts at 0.
        #[default]
        Standard => "standard",
        /// The item's own number is sent: the first input register is 30001.
        Abb => "abb",
    }
}

impl Addressing {
    /// The address on the wire of the first item of `table`.
    pub const fn offset(self, table: Table) -> u16 {
        match (self, table) {
            (Self::Standard, _) => 0,
            (Self::Abb, Table::Coils) => 1,
            (Self::Abb, Table::Discrete) => 10_001,
            (Self::Abb, Table::Input) => 30_001,
            (Self::Abb, Table::Holding) => 40_001,
        }
    }

    pub(crate) fn of<D: Map>(device: &AsyncDevice<D>) -> Self {
        match device.range(Span::new(Table::Input, 0, 1)).map(Range::start) {
            Ok(0) => Self::Standard,
            _ => Self::Abb,
        }
    }

    pub(crate) fn apply<D: Map>(self, device: &mut AsyncDevice<D>) {
        for table in [Table::Coils, Table::Discrete, Table::Input, Table::Holding] {
            device.set_offset(table, self.offset(table));
        }
    }

    /// The items that a request means, or exception 02 if it starts outside its table.
    pub(crate) fn span(self, table: Table, range: Range) -> Result<Span, ExceptionCode> {
        let start = range.start().checked_sub(self.offset(table)).filter(|&start| start < SECTION);
        Ok(Span::new(table, start.ok_or(ExceptionCode::ILLEGAL_DATA_ADDRESS)?, range.count()))
    }
}
