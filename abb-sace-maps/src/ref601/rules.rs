//! What a register may be set to, and what the state means. The master and the model judge by the same rules.

use modbus_breaker::Position;
use modbus_rtu_core::point::{Change, Span};
use modbus_rtu_core::quantity::{Limits, ValueError};

use super::points::*;
use super::{EarthType, InputType, Outputs, Ref601Map, RelayState, ranges};

/// The settings whose writing also sets the operation counter.
pub(super) const COUNTER_PRESETS: [Span; 2] = [
    GROUP_1.field(SettingGroup::COUNTER_PRESET).span(),
    GROUP_2.field(SettingGroup::COUNTER_PRESET).span(),
];

/// A range that holds only on some relays, in thousandths of In.
#[derive(Clone, Copy)]
pub(super) struct Narrower {
    min: u16,
    max: u16,
    step: u16,
}

impl Narrower {
    /// The step is the point's own, and has been checked.
    pub(super) fn check(self, word: u16) -> Result<(), ValueError> {
        if self.min <= word && word <= self.max {
            return Ok(());
        }
        let limits = Limits::new(self.min.into(), self.max.into(), self.step.into(), 3);
        Err(ValueError::OutOfRange(limits))
    }
}

/// The earth-fault thresholds, with their ranges where the earth current is calculated.
pub(super) const EARTH_THRESHOLDS: [(Span, Narrower); 4] = {
    let low = Narrower { min: 100, max: 2000, step: 1 };
    let high = Narrower { min: 500, max: 12_500, step: 1 };
    [
        (GROUP_1.field(SettingGroup::I0_LOW_THRESHOLD).span(), low),
        (GROUP_1.field(SettingGroup::I0_HIGH_THRESHOLD).span(), high),
        (GROUP_2.field(SettingGroup::I0_LOW_THRESHOLD).span(), low),
        (GROUP_2.field(SettingGroup::I0_HIGH_THRESHOLD).span(), high),
    ]
};
const INRUSH_THRESHOLDS: [Span; 2] = [
    GROUP_1.field(SettingGroup::INRUSH_THRESHOLD).span(),
    GROUP_2.field(SettingGroup::INRUSH_THRESHOLD).span(),
];
const SENSOR_INRUSH: Narrower = Narrower { min: 200, max: 20_000, step: 10 };

/// The registers that the ranges of others depend on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Context([u16; 6]);

impl Context {
    pub(super) const SPANS: [Span; 6] = {
        let [(a, _), (b, _), (c, _), (d, _)] = EARTH_THRESHOLDS;
        [INPUT_TYPE.span(), EARTH_TYPE.span(), a, b, c, d]
    };

    pub(super) fn matters_to(span: Span) -> bool {
        Self::SPANS.contains(&span)
            || INRUSH_THRESHOLDS.contains(&span)
            || span == PHASE_CT_PRIMARY.span()
    }

    /// Notes that the register at `span` holds `word`.
    pub(super) fn note(&mut self, span: Span, word: u16) {
        if let Some((_, slot)) =
            Self::SPANS.iter().zip(&mut self.0).find(|(known, _)| **known == span)
        {
            *slot = word;
        }
    }

    /// The rules that depend on the variant and on the earth type.
    pub(super) fn check(&self, span: Span, word: u16) -> Result<(), ValueError> {
        let [input_type, earth_type, thresholds @ ..] = self.0;
        let (has_sensors, internal) =
            (input_type == InputType::Sensor.code(), EarthType::Internal.code());
        let mut earth = EARTH_THRESHOLDS.iter().zip(thresholds);
        if span == EARTH_TYPE.span() && word == internal {
            let fits = earth.all(|((_, limits), threshold)| limits.check(threshold).is_ok());
            expect(fits, "I0> of at least 0.1 In and I0>> of at least 0.5 In in both groups first")
        } else if let Some(((_, limits), _)) = earth.find(|((threshold, _), _)| *threshold == span)
        {
            if earth_type == internal { limits.check(word) } else { Ok(()) }
        } else if has_sensors && INRUSH_THRESHOLDS.contains(&span) {
            SENSOR_INRUSH.check(word)
        } else {
            let is_sensor_type = has_sensors && span == PHASE_CT_PRIMARY.span();
            expect(
                !is_sensor_type || matches!(word, 80 | 250),
                "80 A or 250 A, the two types of sensor",
            )
        }
    }
}

/// Puts `changes` into an order that the relay accepts, if any order does.
///
/// An external earth type allows lower thresholds, so it moves to the front, and an internal one
/// to the end. The other changes keep their order.
pub fn sort_changes(changes: &mut [Change<Ref601Map>]) {
    let rank = |change: &Change<_>| turn(change.span(), word(change));
    // An insertion sort, because the stable sort of the standard library allocates.
    for end in 1..changes.len() {
        let at = changes[..end].partition_point(|change| rank(change) <= rank(&changes[end]));
        changes[at..=end].rotate_right(1);
    }
}

/// When a write must be made, among others: first, at any time, or last.
fn turn(span: Span, word: u16) -> u8 {
    match EarthType::from_code(word) {
        _ if span != EARTH_TYPE.span() => 1,
        EarthType::External => 0,
        _ => 2,
    }
}

/// Every setting is one whole register.
pub(super) fn word(change: &Change<Ref601Map>) -> u16 {
    change.words().first().copied().unwrap_or(0)
}

/// Whether `state` shows a trip. Code 7 would be a phase and an earth trip together.
pub(super) const fn is_trip(state: RelayState) -> bool {
    matches!(state.code(), 5..=7)
}

pub(super) const fn position(closed: Option<bool>, state: RelayState) -> Position {
    match closed {
        None => Position::Unknown,
        Some(true) => Position::Closed,
        Some(false) if is_trip(state) => Position::Tripped,
        Some(false) => Position::Open,
    }
}

/// Whether the register at `span` is one of the [`CONFIGURATION`], which needs "COM Admin Level".
pub(super) fn needs_admin(span: Span) -> bool {
    let is_near =
        (EARTH_TYPE.span().start()..=THERMAL_BLOCKED.span().start()).contains(&span.start());
    is_near && !matches!(ranges::check(span, 0), Err(ValueError::ReadOnly))
}

/// The rules that hold on every relay.
pub(super) fn check(span: Span, word: u16) -> Result<(), ValueError> {
    ranges::check(span, word)?;
    match span.start() {
        // A signal comes from one input, so at most one bit is set.
        5652..=5679 if word & word.wrapping_sub(1) != 0 => Err(ValueError::Undocumented),
        6400..=6405 if word & 0xFC != 0 => Err(ValueError::Undocumented),
        6420..=6450 => expect(
            word & Outputs::BO4.bits() == 0,
            "outputs other than BO4, which shows only \"ready\"",
        ),
        _ => Ok(()),
    }
}

const fn expect(holds: bool, expected: &'static str) -> Result<(), ValueError> {
    if holds { Ok(()) } else { Err(ValueError::Syntax { expected }) }
}
