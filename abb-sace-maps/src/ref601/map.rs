//! The address space (§2.5).

use modbus_rtu_core::point::{Catalog, GroupInfo, Map, Span};
use modbus_rtu_core::wire::Table::{self, Coils, Discrete, Holding, Input};

use super::points::*;

/// The relay's items at their new addresses, as a type.
#[derive(Clone, Copy, Debug)]
pub struct Ref601Map;

pub(super) const fn items(table: Table, first: u16, last: u16) -> Span {
    Span::new(table, first, last - first + 1)
}

pub(super) const FAULT_RECORDS: Span = items(Input, 0, 139);
pub(super) const EVENT_RECORDS: Span = items(Input, 768, 1567);

impl Map for Ref601Map {
    /// No read crosses 4865, which the CT variant refuses, or 4875, which has no function.
    const BLOCKS: &[Span] = &[
        items(Coils, 0, 10),
        items(Discrete, 0, 6),
        FAULT_RECORDS,
        items(Input, 288, 289),
        items(Input, 512, 518),
        EVENT_RECORDS,
        items(Holding, 4096, 4150),
        items(Holding, 4861, 4864),
        items(Holding, 4865, 4865),
        items(Holding, 4866, 4874),
        items(Holding, 4875, 4875),
        items(Holding, 4876, 4901),
        items(Holding, 5632, 5635),
        items(Holding, 5652, 5679),
        items(Holding, 6400, 6405),
        items(Holding, 6420, 6450),
        items(Holding, 7168, 7172),
        items(Holding, 7188, 7215),
        items(Holding, 7936, 7990),
    ];
}

impl Catalog for Ref601Map {
    const GROUPS: &[GroupInfo] = &[
        IDENTITY.info(),
        SENSOR.info(),
        STATUS.info(),
        MEASURES.info(),
        STATISTICS.info(),
        SETTINGS.info(),
        CONFIGURATION.info(),
        INPUT_MAPPING.info(),
        OUTPUT_MAPPING.info(),
        LED_MAPPING.info(),
        TIME.info(),
    ];
    const LOGS: &[GroupInfo] = &[EVENT_HISTORY.info(), FAULT_HISTORY.info()];
}
