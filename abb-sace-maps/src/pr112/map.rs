//! The address space (§8.1).

use modbus_rtu_core::point::{Catalog, GroupInfo, Map, Span};
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::wire::Table;

use super::Command;
use super::points::*;

pub(super) const REPORTS: Span = Span::new(Table::Discrete, 0, 42);
pub(super) const TRIP_REPORTS: Span = Span::new(Table::Discrete, 200, 42);
pub(super) const CURRENTS: Span = Span::new(Table::Input, 100, 10);
pub(super) const TRIP_CURRENTS: Span = Span::new(Table::Input, 200, 10);
pub(super) const PARAMETERS: Span = Span::new(Table::Input, 300, 56);
/// The present parameters that a session can change.
pub(super) const PROGRAMMABLE: Span = Span::new(Table::Input, 326, 30);
pub(super) const NEW_PARAMETERS: Span = Span::new(Table::Holding, 326, 30);

/// The phase and neutral currents stop at this many times In (§8.1.5).
pub(super) const CEILING: u32 = 16;

/// Whether a phase or neutral current is at the top of the unit's range, 16 In, so that the real
/// one may be higher (§8.1.5).
pub const fn is_saturated(current: Current, rated_current: Current) -> bool {
    let ceiling = rated_current.milliamperes().saturating_mul(CEILING as i64);
    ceiling > 0 && current.milliamperes() >= ceiling
}

/// The PR112/PD-M's buffers, as a type.
#[derive(Clone, Copy, Debug)]
pub struct Pr112Map;

impl Map for Pr112Map {
    const BLOCKS: &[Span] = &[
        REPORTS,
        TRIP_REPORTS,
        Span::new(Table::Input, 0, 17),
        Span::new(Table::Input, 50, 1),
        CURRENTS,
        TRIP_CURRENTS,
        PARAMETERS,
        Command::Open.register(),
        Command::Close.register(),
        Command::Reset.register(),
        Command::StartSession.register(),
        Command::AbortSession.register(),
        Command::StopSession.register(),
        Command::TripReset.register(),
        Command::Lc1Reset.register(),
        Command::Lc2Reset.register(),
        Command::Lc2ReclosuresReset.register(),
        Command::Wink.register(),
        NEW_PARAMETERS,
    ];
    const CLEARED_BY_READ: &[Span] = &[Span::new(Table::Discrete, 15, 2)];
}

impl Catalog for Pr112Map {
    const HOW_TO_WRITE: Option<&str> =
        Some("It is written in a programming session, as `mbrtu set --device pr112` does.");
    const GROUPS: &[GroupInfo] = &[
        IDENTITY.info(),
        STATUS.info(),
        EVENTS.info(),
        MEASURES.info(),
        TRIP_DATA.info(),
        STATISTICS.info(),
        COMMUNICATION.info(),
        CONFIGURATION.info(),
        SETTINGS.info(),
    ];
}

impl Pr112Map {
    /// Whether the value at `span` means nothing while [`INTERNAL_BUS_FAULT`] is set (§3).
    ///
    /// That holds for the parameters, the currents, three counters and every report bit that does
    /// not come from a contact of the breaker.
    pub fn needs_protection_unit(span: Span) -> bool {
        const REGISTERS: &[Span] = &[
            CONTACT_WEAR.span(),
            OPERATIONS.span(),
            LC2_RECLOSURES.span(),
            CURRENTS,
            TRIP_CURRENTS,
            PARAMETERS,
        ];
        const CONTACTS: &[Span] = &[
            CLOSED.span(),
            UNDEFINED.span(),
            CONNECTED.span(),
            SPRINGS_CHARGED.span(),
            INTERNAL_BUS_FAULT.span(),
        ];
        let is_bit = span.table() == Table::Discrete;
        (if is_bit { CONTACTS } else { REGISTERS }).iter().any(|listed| listed.covers(span))
            != is_bit
    }
}
