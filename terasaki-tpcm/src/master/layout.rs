//! What a restore must know of the settings. Each is a command of its own, which acts at once.

use modbus_breaker::Kind;
use modbus_breaker::settings::{Describe, Function, Layout, Role, Snapshot, View};
use modbus_rtu_core::point::{Entry, GroupInfo, Span};

use crate::map::registers;
use crate::points::*;
use crate::protocol::words;
use crate::rules::{Installation, Setting};
use crate::{AlarmKind, CustomAlarm, OptionalAlarm, Topology};

const OUTPUT_MODES: Span = registers(OUTPUT_1_MODE.span().start(), OUTPUT_2_MODE.span().start());
const AREAS: &[Span] = &[
    registers(PHASE_SEQUENCE.span().start(), CUSTOM_TEXT_2.span().end() as u16 - 1),
    OUTPUT_MODES,
];
const GROUPS: &[GroupInfo] =
    &[CONFIGURATION.info(), ALARM_SETTINGS.info(), SETTINGS.info(), IO.info()];

pub(super) const fn layout(kind: Kind) -> Layout {
    Layout::new(kind, AREAS, GROUPS, role)
        .with_optional(OUTPUT_MODES)
        .with_unused(is_in_empty_slot)
        .with_odd(is_odd)
        .with_functions(FUNCTIONS)
        .with_detour(detour)
        .one_by_one(|span| Setting::at(span).map_or(span, |setting| setting.span))
}

fn role(entry: &Entry) -> Role {
    match entry.row().span() {
        // The write protection is the unit's mode, which is switched on and off in normal service.
        span if span == WRITE_PROTECTED.span() => Role::Ignored,
        span if !AREAS.iter().any(|area| area.covers(span)) => Role::Ignored,
        _ if entry.row().is_writable() => Role::Restored,
        _ => Role::Compared,
    }
}

/// The module need not clear the rest of an alarm slot whose kind is none.
fn is_in_empty_slot(snapshot: &Snapshot, entry: &Entry) -> bool {
    let slot = CUSTOM_ALARM.iter().find(|slot| slot.span().covers(entry.row().span()));
    slot.and_then(|slot| snapshot.get(slot.field(CustomAlarm::KIND))) == Some(AlarmKind::None)
}

/// A text or an alarm that no module takes, such as one of an erased memory, is skipped as a whole.
fn is_odd(_: &Snapshot, wanted: &Snapshot, entry: &Entry) -> bool {
    Setting::at(entry.row().span()).is_some_and(|setting| {
        let checked = setting.check(&words(wanted.words(setting.span)), Installation::default());
        checked.is_err() && !is_in_empty_slot(wanted, entry)
    })
}

/// An alarm that needs a neutral can only be set up on four wires, but it stays when they become
/// three.
pub(super) fn detour(held: &Snapshot, wanted: &Snapshot) -> Option<(Span, u16)> {
    let changes = |span| wanted.words(span) != held.words(span);
    let alarm_needs_neutral = CUSTOM_ALARM.iter().any(|slot| {
        let kind = wanted.get(slot.field(CustomAlarm::KIND));
        kind.is_some_and(|kind| kind.needs_neutral()) && changes(slot.span())
    });
    let source_needs_neutral = changes(OPTIONAL_ALARM_SOURCE.span())
        && wanted.get(OPTIONAL_ALARM_SOURCE) == Some(OptionalAlarm::NeutralWire);
    (alarm_needs_neutral || source_needs_neutral)
        .then_some((TOPOLOGY.span(), Topology::FourWire.code()))
}

/// Isd, the neutral's threshold and Ip are multiples of Ir, and tp is one of tr. An I²t curve makes
/// a protection slower, and zone interlocking or a hot start faster.
const FUNCTIONS: &[Describe] = &[
    |s| long_time(s, true, 1),
    |s| long_time(s, s.counts(N_ENABLED) != 0, s.counts(N_THRESHOLD) + 1),
    |s| {
        Function::protection(s.counts(S_ENABLED) != 0)
            .level(s.counts(S_THRESHOLD) * s.counts(L_THRESHOLD))
            .level(s.counts(S_DELAY))
            .level(s.counts(S_I2T))
            .level(!s.counts(S_ZSI))
    },
    |s| {
        Function::protection(s.counts(G_MODE) != 0)
            .choice(s.counts(G_MODE))
            .level(s.counts(G_THRESHOLD))
            .level(s.counts(G_DELAY))
            .level(s.counts(G_I2T))
            .level(!s.counts(G_ZSI))
    },
    |s| pre_trip(s, 0),
    optional_contact,
    |s| alarm(s, 0, 0),
    |s| alarm(s, 1, 0),
    |s| alarm(s, 2, 0),
    |s| alarm(s, 3, 0),
    |s| alarm(s, 4, 0),
    |s| alarm(s, 5, 0),
    |s| alarm(s, 6, 0),
    |s| alarm(s, 7, 0),
    |s| alarm(s, 8, 0),
    |s| alarm(s, 9, 0),
    |s| alarm(s, 10, 0),
    |s| alarm(s, 11, 0),
];

fn long_time(s: &View<'_>, is_on: bool, share: u32) -> Function {
    let threshold = Function::protection(is_on).level(share.saturating_mul(s.counts(L_THRESHOLD)));
    threshold.level(s.counts(L_DELAY)).level(!s.counts(L_START_MODE))
}

/// `source` tells the alarms apart when they drive the optional contact.
fn pre_trip(s: &View<'_>, source: u32) -> Function {
    Function::signal(s.counts(PRE_TRIP_ENABLED) != 0)
        .choice(source)
        .level(s.counts(PRE_TRIP_THRESHOLD) * s.counts(L_THRESHOLD))
        .level(s.counts(PRE_TRIP_DELAY) * s.counts(L_DELAY))
}

/// What an alarm measures depends on how the breaker is told that it is wired, and one depends on Ig.
fn alarm(s: &View<'_>, slot: usize, source: u32) -> Function {
    let fields = words(CUSTOM_ALARM.get(slot).map_or(&[], |slot| s.words(slot.span())));
    // One command writes all its fields, so they are one choice.
    let mix = |mixed: u32, word: u16| (mixed ^ u32::from(word)).wrapping_mul(0x0100_0193);
    let is_of_ig = fields[0] == AlarmKind::OverIg.code();
    // Annex B: the alarms on power, its factor, its quadrant and the phase sequence.
    let is_of_power = matches!(fields[0], 43..=94 | 116..=133);
    let wiring = |counts| if is_of_power { counts } else { u32::MAX };
    // With the flow reversed, a power or a quadrant makes another alarm.
    let is_directed = matches!(fields[0], 43..=74 | 116..=119 | 122..=125);
    let flow = if is_directed { s.counts(POWER_FLOW) } else { 0 };
    Function::signal(fields[0] != 0)
        .choice(fields.into_iter().fold(source << 16 | flow << 31, mix))
        .level(is_of_ig.then(|| u32::from(fields[2]) * s.counts(G_THRESHOLD)))
        .choice(wiring(s.counts(PHASE_SEQUENCE)))
        .choice(wiring(s.counts(POWER_FORMULA)))
        .choice(wiring(s.counts(POWER_FACTOR_SIGN)))
}

fn optional_contact(s: &View<'_>) -> Function {
    let source = s.counts(OPTIONAL_ALARM_SOURCE);
    match source.checked_sub(OptionalAlarm::Custom1.code().into()) {
        Some(slot) => alarm(s, slot as usize, source),
        None if source == OptionalAlarm::PreTrip.code().into() => pre_trip(s, source),
        None => Function::signal(source != 0).choice(source),
    }
}
