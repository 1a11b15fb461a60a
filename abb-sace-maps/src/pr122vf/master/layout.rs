//! What a restore must know of the settings. A session applies them all at once.

use modbus_breaker::Kind;
use modbus_breaker::settings::{Describe, Function, Layout, Role, View};
use modbus_rtu_core::point::{Entry, GroupInfo, Span};

use crate::pr122vf::map::PROGRAMMABLE;
use crate::pr122vf::points::*;

const AREAS: &[Span] = &[NOMINAL_FREQUENCY.span(), PROGRAMMABLE[0], PROGRAMMABLE[1]];
const GROUPS: &[GroupInfo] = &[
    SETTINGS.info(),
    SIGNALLING.info(),
    RECORDER_SETTINGS.info(),
    SITE.info(),
    CONFIGURATION.info(),
];

pub(super) const fn layout(kind: Kind) -> Layout {
    Layout::new(kind, AREAS, GROUPS, role).with_functions(FUNCTIONS)
}

/// Of what is set at the unit, only the frequency bears on the protections.
fn role(entry: &Entry) -> Role {
    match entry.row() {
        row if row.is_writable() => Role::Restored,
        row if row.span() == NOMINAL_FREQUENCY.span() => Role::Compared,
        _ => Role::Ignored,
    }
}

const FUNCTIONS: &[Describe] = &[
    |s| Function::protection(true).level(s.counts(L_THRESHOLD)).level(s.counts(L_DELAY)),
    |s| Function::protection(s.counts(I_ENABLED) == 1).level(s.counts(I_THRESHOLD)),
    |s| {
        let start_up = Function::signal(s.counts(I_STARTUP_ENABLED) == 1);
        let threshold = start_up.choice(s.counts(I_STARTUP_THRESHOLD));
        threshold.choice(s.counts(I_STARTUP_TIME)).choice(s.counts(STARTUP_CURRENT))
    },
    |s| Function::signal(s.counts(IW_ENABLED) == 1).level(s.counts(IW_THRESHOLD)),
    |s| load_control(s, [s.counts(LC1_ENABLED), s.counts(LC1_THRESHOLD)]),
    |s| load_control(s, [s.counts(LC2_ENABLED), s.counts(LC2_THRESHOLD)]),
    |s| terminal([s.counts(P1_FUNCTION), s.counts(P1_NORMALLY_CLOSED), s.counts(P1_DELAY)]),
    |s| terminal([s.counts(P2_FUNCTION), s.counts(P2_NORMALLY_CLOSED), s.counts(P2_DELAY)]),
    |s| terminal([s.counts(P3_FUNCTION), s.counts(P3_NORMALLY_CLOSED), s.counts(P3_DELAY)]),
    |s| terminal([s.counts(P4_FUNCTION), s.counts(P4_NORMALLY_CLOSED), s.counts(P4_DELAY)]),
    |s| terminal([s.counts(INPUT_FUNCTION), s.counts(INPUT_LEVEL), s.counts(INPUT_DELAY)]),
];

/// Its threshold is a share of that of L.
fn load_control(s: &View<'_>, [enabled, share]: [u32; 2]) -> Function {
    Function::signal(enabled == 1).level(share * s.counts(L_THRESHOLD))
}

/// A relay or the input. Its polarity makes sense only with the function that it was chosen for.
fn terminal([function, polarity, delay]: [u32; 3]) -> Function {
    Function::signal(true).choice(function << 16 | polarity).level(delay)
}
