//! The address space (§8.3).

use modbus_rtu_core::point::{Catalog, GroupInfo, Map, Span};
use modbus_rtu_core::wire::Table::{Holding, Input};

use super::points::*;
use crate::sace::model::COUNTERS as COUNTER_BUFFER;

/// The PR223DS's registers, as a type. The command registers cannot be read, and are left out.
#[derive(Clone, Copy, Debug)]
pub struct Pr223dsMap;

pub(super) const STATISTICS_BUFFER: Span = Span::new(Input, 6, 12);
pub(super) const CURRENTS_BUFFER: Span = Span::new(Input, 100, 5);
pub(super) const TRIP_CURRENTS_BUFFER: Span = Span::new(Input, 200, 5);
pub(super) const TRIP_REPORT_BUFFER: Span = Span::new(Input, 272, 7);
pub(super) const PARAMETERS_BUFFER: Span = Span::new(Input, 326, 22);
pub(super) const STAGING_BUFFER: Span = Span::new(Holding, 326, 22);
pub(super) const LABELS_BUFFER: Span = Span::new(Holding, 376, 10);

/// The most registers in one write (§2.1.7.1).
pub(super) const MAX_WRITE: u16 = 20;
/// How many trips the unit remembers (§8.3.20).
pub(super) const TRIP_LOG_LEN: usize = 20;
/// The index that stands for "no trip has occurred" (§8.3.10).
pub(super) const NO_TRIP: u16 = 127;

impl Map for Pr223dsMap {
    /// The 20 buffers, and the holding registers of the parameters.
    const BLOCKS: &[Span] = &[
        COUNTER_BUFFER,
        STATISTICS_BUFFER,
        Span::new(Input, 32, 6),
        Span::new(Input, 50, 1),
        CURRENTS_BUFFER,
        Span::new(Input, 106, 6),
        Span::new(Input, 113, 24),
        Span::new(Input, 138, 6),
        Span::new(Input, 145, 12),
        TRIP_CURRENTS_BUFFER,
        TRIP_REPORT_BUFFER,
        PARAMETERS_BUFFER,
        Span::new(Input, 351, 8),
        Span::new(Input, 360, 1),
        Span::new(Input, 362, 1),
        Span::new(Input, 364, 1),
        Span::new(Input, 366, 1),
        Span::new(Input, 370, 1),
        Span::new(Input, 999, 13),
        STAGING_BUFFER,
        LABELS_BUFFER,
    ];
    const CLEARED_BY_READ: &[Span] = &[Span::new(Input, 32, 1)];
    const READ_WHOLE: &[Span] = &[CURRENTS_BUFFER];
    const MAX_READ_INPUT: u16 = 20;
    const MAX_READ_HOLDING: u16 = 24;
}

impl Catalog for Pr223dsMap {
    const HOW_TO_WRITE: Option<&str> =
        Some("It is written in a programming session, as `mbrtu set --device pr223ds` does.");
    const GROUPS: &[GroupInfo] = &[
        IDENTITY.info(),
        STATUS.info(),
        EVENTS.info(),
        MEASURES.info(),
        ENERGIES.info(),
        STATISTICS.info(),
        SETTINGS.info(),
        LABELS.info(),
        COMMUNICATION.info(),
        COUNTERS.info(),
    ];
    const LOGS: &[GroupInfo] = &[LAST_TRIP.info(), TRIP_LOG.info()];
}
