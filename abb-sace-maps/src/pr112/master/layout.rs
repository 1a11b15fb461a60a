//! What a restore must know of the settings. A session applies them all at once.

use modbus_breaker::Kind;
use modbus_breaker::settings::{Describe, Function, Layout, Role, Snapshot, View};
use modbus_rtu_core::point::{Entry, Point};

use crate::pr112::map::PARAMETERS;
use crate::pr112::points::*;
use crate::pr112::{LoadManagement, Pr112Map, rules};

pub(super) const fn layout(kind: Kind) -> Layout {
    Layout::new(kind, &[PARAMETERS], const { &[SETTINGS.info(), CONFIGURATION.info()] }, role)
        .with_odd(is_odd)
        .with_functions(FUNCTIONS)
}

fn role(entry: &Entry) -> Role {
    match entry.row() {
        row if row.is_writable() => Role::Restored,
        row if row.span() == LANGUAGE.span() => Role::Ignored,
        _ => Role::Compared,
    }
}

/// While load controller 2 does not reconnect, a unit can hold an opening threshold below the
/// closing one (§8.1.7). Table 11 lets it refuse the two all the same.
fn is_odd(held: &Snapshot, wanted: &Snapshot, entry: &Entry) -> bool {
    let span = entry.row().span();
    let closing = match span {
        _ if span == LC2_CLOSE_THRESHOLD.span() => wanted.words(span),
        _ if span == LC2_THRESHOLD.span() => held.words(LC2_CLOSE_THRESHOLD.span()),
        _ => return false,
    };
    let opening = wanted.words(LC2_THRESHOLD.span());
    wanted.get(LOAD_MANAGEMENT) != Some(LoadManagement::OpenClose)
        && opening != [0]
        && opening < closing.min(wanted.words(LC2_CLOSE_THRESHOLD.span()))
}

const FUNCTIONS: &[Describe] = &[
    |s| Function::protection(true).level(s.counts(L_THRESHOLD)).level(s.counts(L_DELAY)),
    |s| {
        let levels = stage(s, S_ENABLED).level(s.counts(S_THRESHOLD)).level(s.counts(S_DELAY));
        levels.choice(s.counts(S_CURVE))
    },
    |s| stage(s, I_ENABLED).level(s.counts(I_THRESHOLD)),
    |s| {
        let levels = stage(s, G_ENABLED).level(s.counts(G_THRESHOLD)).level(s.counts(G_DELAY));
        levels.choice(s.counts(G_CURVE)).level(s.counts(G_TRIP_ENABLED))
    },
    |s| {
        let broken = rules::check_all_relations(s.words(PARAMETERS)).err();
        Function::forbidden(broken.is_some()).choice(broken.unwrap_or(0).into())
    },
];

/// The unit stores "disabled", so a protection is on at 0.
fn stage<A>(s: &View<'_>, enabled: Point<Pr112Map, bool, A>) -> Function {
    Function::protection(s.counts(enabled) == 0)
}
