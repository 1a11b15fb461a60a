//! The address space (§7.3.1).

use modbus_rtu_core::point::{Catalog, GroupInfo, Map, Span};
use modbus_rtu_core::wire::Table::{Holding, Input};

use super::points::*;

/// The PR122/VF's registers, as a type. The recorder's files are not part of it.
#[derive(Clone, Copy, Debug)]
pub struct Pr122vfMap;

/// The nine state words.
pub(super) const STATE: Span = Span::new(Input, 100, 9);
/// A command and its parameter.
pub(super) const COMMAND: Span = Span::new(Holding, 0, 2);

/// The recorder's switch, trigger, stop delay and rate.
pub(super) const RECORDER_SETUP: Span = Span::new(Input, 1079, 4);
/// The slots of the three logs.
pub(super) const TRIP_SLOTS: Span = Span::new(Input, 2000, 20 * 19);
pub(super) const MEASURE_SLOTS: Span = Span::new(Input, 2500, 25 * 24);
pub(super) const EVENT_SLOTS: Span = Span::new(Input, 3300, 80 * 6);

const CONFIGURATION_3: Span = Span::new(Input, 1050, 49);
const PROTECTION_SET: Span = Span::new(Input, 1100, 76);
/// The settings that a session can change, and how many registers they have.
pub(super) const PROGRAMMABLE: &[Span] = &[CONFIGURATION_3, PROTECTION_SET];
pub(super) const PROGRAMMABLE_LEN: usize =
    (CONFIGURATION_3.count() + PROTECTION_SET.count()) as usize;

impl Map for Pr122vfMap {
    const BLOCKS: &[Span] = &[
        STATE,
        Span::new(Input, 0, 12),
        Span::new(Input, 50, 1),
        Span::new(Input, 200, 9),
        Span::new(Input, 700, 29),
        Span::new(Input, 1000, 9),
        Span::new(Input, 1020, 12),
        CONFIGURATION_3,
        PROTECTION_SET,
        TRIP_SLOTS,
        MEASURE_SLOTS,
        EVENT_SLOTS,
        COMMAND,
        Span::new(Holding, 100, 4),
        Span::new(Holding, CONFIGURATION_3.start(), CONFIGURATION_3.count()),
        Span::new(Holding, PROTECTION_SET.start(), PROTECTION_SET.count()),
    ];
    const CLEARED_BY_READ: &[Span] = &[Span::new(Input, 100, 1)];
}

impl Catalog for Pr122vfMap {
    const HOW_TO_WRITE: Option<&str> =
        Some("It is written in a programming session, as `mbrtu set --device pr122vf` does.");
    const GROUPS: &[GroupInfo] = &[
        IDENTITY.info(),
        STATUS.info(),
        EVENTS.info(),
        MEASURES.info(),
        STATISTICS.info(),
        SETTINGS.info(),
        SIGNALLING.info(),
        RECORDER_SETTINGS.info(),
        RECORDING_INFO.info(),
        SITE.info(),
        CONFIGURATION.info(),
        TIME.info(),
    ];
    const LOGS: &[GroupInfo] = &[TRIP_HISTORY.info(), MEASURE_HISTORY.info(), EVENT_HISTORY.info()];
}
