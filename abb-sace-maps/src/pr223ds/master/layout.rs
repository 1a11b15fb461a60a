//! What a restore must know of the settings. A session applies them all at once.

use modbus_breaker::Kind;
use modbus_breaker::settings::{Describe, Function, Layout, Role, Snapshot, View};
use modbus_rtu_core::point::{Entry, Point, Value};

use crate::pr223ds::map::{LABELS_BUFFER, PARAMETERS_BUFFER};
use crate::pr223ds::points::*;
use crate::pr223ds::rules::{self, Ceilings};
use crate::pr223ds::{BreakerType, Pr223dsMap};

pub(super) const fn layout(kind: Kind) -> Layout {
    let groups = const { &[SETTINGS.info(), LABELS.info()] };
    Layout::new(kind, &[PARAMETERS_BUFFER, LABELS_BUFFER], groups, |_| Role::Restored)
        .with_odd(is_odd)
        .with_functions(FUNCTIONS)
}

/// On some breakers the factory's L delay is longer than Table 36 lets a master write.
fn is_odd(held: &Snapshot, wanted: &Snapshot, entry: &Entry) -> bool {
    let (span, nameplate) = (entry.row().span(), held.nameplate());
    let amperes = nameplate.rating.map_or(0, |rating| rating.milliamperes() / 1000) as u16;
    let is_too_long = |breaker| wanted.words(span) > &[Ceilings::of(breaker, amperes).l_delay][..];
    span == L_DELAY.span()
        && wanted.get(L_DELAY.counts()) == Some(FACTORY_L_DELAY)
        && BreakerType::parse(&nameplate.variant).is_ok_and(is_too_long)
}

const FACTORY_L_DELAY: i128 = 1200;

const FUNCTIONS: &[Describe] = &[
    |s| Function::protection(true).level(s.counts(L_THRESHOLD)).level(s.counts(L_DELAY)),
    |s| {
        let levels = stage(s, S_ENABLED).level(s.counts(S_THRESHOLD)).level(s.counts(S_DELAY));
        levels.choice(s.counts(S_CURVE))
    },
    |s| stage(s, I_ENABLED).level(s.counts(I_THRESHOLD)),
    |s| stage(s, G_ENABLED).level(s.counts(G_THRESHOLD)).level(s.counts(G_DELAY)),
    |s| {
        let broken = rules::check_relations(s.words(PARAMETERS_BUFFER), |_, _| true).err();
        Function::forbidden(broken.is_some()).choice(broken.unwrap_or(0).into())
    },
];

/// The unit stores "disabled", so a protection is on at 0.
fn stage<A>(s: &View<'_>, enabled: Point<Pr223dsMap, bool, A>) -> Function {
    Function::protection(s.counts(enabled) == 0)
}
