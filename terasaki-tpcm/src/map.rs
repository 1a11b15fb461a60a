//! The address space.

use modbus_rtu_core::point::{Access, Catalog, GroupInfo, Map, Series, Span, Value};
use modbus_rtu_core::wire::Table;

use crate::points::*;

/// The TemCom PRO's registers, as a type. The registers of the command flow are not part of it.
#[derive(Clone, Copy, Debug)]
pub struct TpcmMap;

/// The holding registers from `first` to `last`.
pub(crate) const fn registers(first: u16, last: u16) -> Span {
    Span::new(Table::Holding, first, last - first + 1)
}

/// The registers of all records of `series`, which lie back to back.
pub(crate) const fn whole<T: Value, const N: usize, A: Access>(
    series: Series<TpcmMap, T, N, A>,
) -> Span {
    let first = series.row().span();
    Span::new(first.table(), first.start(), first.count() * N as u16)
}

impl Map for TpcmMap {
    /// The six tables of Annex A.
    const BLOCKS: &[Span] = &[
        registers(0x1000, 0x10A0),
        registers(0x1100, 0x134D),
        registers(0x1500, 0x1558),
        registers(0x1700, 0x19B3),
        registers(0x1B00, 0x1B8D),
        registers(0x2000, 0x2083),
    ];
}

impl Catalog for TpcmMap {
    const HOW_TO_WRITE: Option<&str> =
        Some("It is written by a command with a token, as `mbrtu set --device tpcm` does.");
    const GROUPS: &[GroupInfo] = &[
        IDENTITY.info(),
        MEASURES.info(),
        MINIMA.info(),
        MAXIMA.info(),
        ENERGIES.info(),
        DEMANDS.info(),
        DEMAND_MAXIMA.info(),
        DIRECTION.info(),
        RESETS.info(),
        STATUS.info(),
        STATISTICS.info(),
        CONFIGURATION.info(),
        ALARM_SETTINGS.info(),
        SETTINGS.info(),
        COMMUNICATION.info(),
        IO.info(),
    ];
    const LOGS: &[GroupInfo] = &[ALARMS.info(), TRIPS.info(), SETTING_LOGS.info()];
}
