//! What a restore must know of the settings. The relay puts each write into use at once.

use modbus_breaker::Kind;
use modbus_breaker::settings::{Describe, Function, Layout, Role, Snapshot, View};
use modbus_rtu_core::point::{Entry, GroupInfo, Point, ReadWrite, Span};
use modbus_rtu_core::wire::Table::Holding;

use super::alarms::{OUTPUT_MASKS, OUTPUT_MODES};
use crate::ref601::map::items;
use crate::ref601::points::{SettingGroup as Group, *};
use crate::ref601::{Curve, Leds, Outputs, Ref601Map, rules};

type Setting<T> = Point<Ref601Map, T, ReadWrite>;
type Field<T> = Point<Group, T, ReadWrite>;

const AREAS: &[Span] = &[
    GROUP_1.span(),
    GROUP_2.span(),
    items(Holding, 4867, 4901),
    items(Holding, 5632, 5679),
    items(Holding, 6400, 6450),
    items(Holding, 7168, 7215),
];
const GROUPS: &[GroupInfo] = &[
    IDENTITY.info(),
    SETTINGS.info(),
    CONFIGURATION.info(),
    INPUT_MAPPING.info(),
    OUTPUT_MAPPING.info(),
    LED_MAPPING.info(),
];
/// The fields of group 2 that choose among the groups. They are assumed to mirror those of group 1.
const MIRRORS: Span = Span::new(Holding, GROUP_2.field(Group::GROUP_SELECTION).span().start(), 3);

pub(super) const fn layout(kind: Kind) -> Layout {
    Layout::new(kind, AREAS, GROUPS, role)
        .with_rating_setting("phase_ct_primary")
        .with_optional(EARTH_CT_SECONDARY.span())
        .with_odd(is_odd)
        .with_functions(FUNCTIONS)
        .one_by_one(|span| span)
}

fn role(entry: &Entry) -> Role {
    match entry.row().span() {
        span if span == EARTH_CT_SECONDARY.span() => Role::Compared,
        // Writing a preset would set the operation counter.
        span if rules::COUNTER_PRESETS.contains(&span) || MIRRORS.covers(span) => Role::Ignored,
        span if IDENTITY.rows().iter().any(|row| row.span() == span) => Role::Ignored,
        _ if entry.row().is_writable() => Role::Restored,
        _ => Role::Compared,
    }
}

/// Table 26 shows masks that hold BO4, and says that nothing can be mapped to it.
fn is_odd(_: &Snapshot, wanted: &Snapshot, entry: &Entry) -> bool {
    let span = entry.row().span();
    wanted.words(span).iter().any(|&word| rules::check(span, word).is_err())
}

const FUNCTIONS: &[Describe] = &[
    |s| {
        let stage = phase(s, unblocked(s, I_LOW_BLOCKED, I_LOW_BLOCK_INPUT), I_LOW_3I_BLOCKED);
        let stage = stage.level(active(s, Group::I_LOW_THRESHOLD));
        let timing = (Group::I_LOW_CURVE, Group::I_LOW_DELAY, Group::I_LOW_MULTIPLIER);
        let starts = wires(s, I_LOW_START_OUTPUTS, I_LOW_START_LEDS);
        timed(s, stage, timing)
            .driving(starts << 32 | wires(s, I_LOW_TRIP_OUTPUTS, I_LOW_TRIP_LEDS))
    },
    |s| {
        let stage = phase(s, unblocked(s, I_HIGH_BLOCKED, I_HIGH_BLOCK_INPUT), I_HIGH_3I_BLOCKED);
        let stage = stage.level(active(s, Group::I_HIGH_THRESHOLD));
        let starts = wires(s, I_HIGH_START_OUTPUTS, I_HIGH_START_LEDS);
        let trips = wires(s, I_HIGH_TRIP_OUTPUTS, I_HIGH_TRIP_LEDS);
        stage.level(active(s, Group::I_HIGH_DELAY)).driving(starts << 32 | trips)
    },
    |s| {
        let is_on = unblocked(s, I_INSTANT_BLOCKED, I_INSTANT_BLOCK_INPUT);
        let stage = phase(s, is_on, I_INSTANT_3I_BLOCKED);
        let stage = stage.level(active(s, Group::I_INSTANT_THRESHOLD));
        let starts = wires(s, I_INSTANT_START_OUTPUTS, I_INSTANT_START_LEDS);
        let trips = wires(s, I_INSTANT_TRIP_OUTPUTS, I_INSTANT_TRIP_LEDS);
        stage.level(active(s, Group::I_INSTANT_DELAY)).driving(starts << 32 | trips)
    },
    |s| {
        let stage = earth(s, unblocked(s, I0_LOW_BLOCKED, I0_LOW_BLOCK_INPUT), I0_LOW_3I_BLOCKED);
        let stage = stage.level(active(s, Group::I0_LOW_THRESHOLD));
        let timing = (Group::I0_LOW_CURVE, Group::I0_LOW_DELAY, Group::I0_LOW_MULTIPLIER);
        let starts = wires(s, I0_LOW_START_OUTPUTS, I0_LOW_START_LEDS);
        let trips = wires(s, I0_LOW_TRIP_OUTPUTS, I0_LOW_TRIP_LEDS);
        timed(s, stage, timing).driving(starts << 32 | trips)
    },
    |s| {
        let is_on = unblocked(s, I0_HIGH_BLOCKED, I0_HIGH_BLOCK_INPUT);
        let stage = earth(s, is_on, I0_HIGH_3I_BLOCKED).level(active(s, Group::I0_HIGH_THRESHOLD));
        let starts = wires(s, I0_HIGH_START_OUTPUTS, I0_HIGH_START_LEDS);
        let trips = wires(s, I0_HIGH_TRIP_OUTPUTS, I0_HIGH_TRIP_LEDS);
        stage.level(active(s, Group::I0_HIGH_DELAY)).driving(starts << 32 | trips)
    },
    |s| {
        let starts = wires(s, NEGATIVE_START_OUTPUTS, NEGATIVE_START_LEDS);
        Function::protection(unblocked(s, NEGATIVE_BLOCKED, NEGATIVE_BLOCK_INPUT))
            .level(active(s, Group::NEGATIVE_THRESHOLD_COUNTS))
            .level(active(s, Group::NEGATIVE_DELAY))
            .driving(starts << 32 | wires(s, NEGATIVE_TRIP_OUTPUTS, NEGATIVE_TRIP_LEDS))
    },
    |s| {
        let starts = wires(s, UNBALANCE_START_OUTPUTS, UNBALANCE_START_LEDS);
        Function::protection(unblocked(s, UNBALANCE_BLOCKED, UNBALANCE_BLOCK_INPUT))
            .level(active(s, Group::UNBALANCE_THRESHOLD))
            .level(active(s, Group::UNBALANCE_DELAY))
            .driving(starts << 32 | wires(s, UNBALANCE_TRIP_OUTPUTS, UNBALANCE_TRIP_LEDS))
    },
    |s| {
        thermal(s, Function::protection, Group::THERMAL_TRIP).driving(wires(
            s,
            THERMAL_TRIP_OUTPUTS,
            THERMAL_TRIP_LEDS,
        ))
    },
    |s| {
        thermal(s, Function::signal, Group::THERMAL_ALARM).driving(wires(
            s,
            THERMAL_ALARM_OUTPUTS,
            THERMAL_ALARM_LEDS,
        ))
    },
    |s| {
        thermal(s, Function::protection, Group::THERMAL_START_INHIBIT).driving(wires(
            s,
            THERMAL_INHIBIT_OUTPUTS,
            THERMAL_INHIBIT_LEDS,
        ))
    },
    |s| {
        let retrips = wires(s, FAILURE_RETRIP_OUTPUTS, FAILURE_RETRIP_LEDS);
        Function::protection(unblocked(s, FAILURE_BLOCKED, FAILURE_BLOCK_INPUT))
            .level(active(s, Group::FAILURE_THRESHOLD))
            .level(active(s, Group::FAILURE_EARTH_THRESHOLD))
            .level(active(s, Group::FAILURE_RETRIP))
            .level(active(s, Group::FAILURE_BACKUP))
            .driving(retrips << 32 | wires(s, FAILURE_BACKUP_OUTPUTS, FAILURE_BACKUP_LEDS))
    },
    // The sooner inrush is detected, the more it holds the stages back.
    |s| {
        let threshold = Function::protection(true).level(!active(s, Group::INRUSH_THRESHOLD));
        threshold.level(!active(s, Group::INRUSH_RATIO))
    },
    |s| {
        let shots = active(s, Group::RECLOSE_SHOTS);
        Function::signal(shots > 0)
            .level(!shots)
            .level(active(s, Group::RECLOSE_DEAD_TIME_1))
            .level(active(s, Group::RECLOSE_DEAD_TIME_2))
            .level(active(s, Group::RECLOSE_DEAD_TIME_3))
            .level(active(s, Group::RECLOSE_DEAD_TIME_4))
            .level(active(s, Group::RECLOSE_RECLAIM))
            .level(active(s, Group::RECLOSE_BLOCK))
            .choice(active(s, Group::RECLOSE_START))
            .choice(active(s, Group::RECLOSE_READY))
            .choice(active(s, Group::RECLOSE_PULSE))
            .choice(active(s, Group::RECLOSE_ACTIVATE))
            .driving(wires(s, RECLOSE_COMMAND_OUTPUTS, RECLOSE_COMMAND_LEDS))
    },
    |s| {
        // The trip circuit is wired to binary input 2.
        let is_on = s.counts(TCS_INPUT) == 1 && unblocked(s, TCS_BLOCKED, TCS_BLOCK_INPUT);
        // The manual does not say which level means a fault.
        let is_faulty = is_active(s, 1) != s.assumes(OTHER_READING);
        let delayed = Function::signal(is_on && is_faulty).level(s.counts(TCS_DELAY));
        delayed.driving(wires(s, TCS_FAULT_OUTPUTS, TCS_FAULT_LEDS))
    },
    |s| Function::protection(signal(s, CONTROL_BLOCK_INPUT)),
    |s| Function::protection(signal(s, EXTERNAL_TRIP_INPUT)),
    |s| Function::forbidden(signal(s, EXTERNAL_CLOSE_INPUT)),
    |s| Function::protection(signal(s, FAILURE_START_INPUT)),
    |s| {
        Function::protection(signal(s, FAILURE_RECEIVED_INPUT)).driving(wires(
            s,
            FAILURE_RECEIVED_OUTPUTS,
            FAILURE_RECEIVED_LEDS,
        ))
    },
    |s| Function::signal(signal(s, RESET_INPUT)),
    |s| Function::signal(signal(s, CLOSED_INPUT)),
    |s| Function::signal(signal(s, OPEN_INPUT)),
    |s| Function::signal(signal(s, MAINTENANCE_INPUT)),
    |s| Function::signal(signal(s, POWER_OFF_INPUT)),
    |s| Function::signal(signal(s, BREAKER_READY_INPUT)),
    |s| {
        Function::signal(signal(s, SIGNAL_1_INPUT)).driving(wires(
            s,
            SIGNAL_1_OUTPUTS,
            SIGNAL_1_LEDS,
        ))
    },
    |s| {
        Function::signal(signal(s, SIGNAL_2_INPUT)).driving(wires(
            s,
            SIGNAL_2_OUTPUTS,
            SIGNAL_2_LEDS,
        ))
    },
    |s| {
        Function::signal(signal(s, SIGNAL_3_INPUT)).driving(wires(
            s,
            SIGNAL_3_OUTPUTS,
            SIGNAL_3_LEDS,
        ))
    },
    |s| output(s, 0, false),
    |s| output(s, 0, true),
    |s| output(s, 1, false),
    |s| output(s, 1, true),
    |s| output(s, 2, false),
    |s| output(s, 2, true),
    |s| output(s, 4, false),
    |s| output(s, 4, true),
    |s| output(s, 5, false),
    |s| output(s, 5, true),
    too_low::<0>,
    too_low::<1>,
    too_low::<2>,
    too_low::<3>,
];

/// Conditions 0 to 3 are the levels at the binary inputs. This one picks between two ways to read
/// the manual, since the way must be safe under both.
const OTHER_READING: u8 = 4;

fn is_active(s: &View<'_>, input: u8) -> bool {
    let is_inverted = INPUT_INVERTED.get(input.into()).is_some_and(|it| s.counts(it) == 1);
    s.assumes(input) != is_inverted
}

/// Whether the signal that `mapping` gives an input is on. It has a bit for that input.
fn signal<T>(s: &View<'_>, mapping: Setting<T>) -> bool {
    let input = s.counts(mapping).trailing_zeros();
    input < 4 && is_active(s, input as u8)
}

fn unblocked(s: &View<'_>, blocked: Setting<bool>, by_input: Setting<bool>) -> bool {
    let is_blocked_by_input = signal(s, by_input);
    s.counts(blocked) == 0 && !is_blocked_by_input
}

/// The counts of `field` in the group that protects.
///
/// The manual does not say how the input and the two settings that choose the group work together.
/// Either a mapped input overrules the active group, or both need a selection of two groups.
fn active<T>(s: &View<'_>, field: Field<T>) -> u32 {
    let is_chosen = s.counts(GROUP_1.field(Group::ACTIVE_GROUP)) == 2;
    let is_second = match (s.assumes(OTHER_READING), signal(s, GROUP_SELECT_INPUT)) {
        (true, by_input) => {
            s.counts(GROUP_1.field(Group::GROUP_SELECTION)) == 2 && (by_input || is_chosen)
        }
        (false, by_input) => by_input || is_chosen && s.counts(GROUP_SELECT_INPUT) == 0,
    };
    s.counts(if is_second { GROUP_2 } else { GROUP_1 }.field(field))
}

/// A larger CT, and a block whose meaning the manual leaves open, can only make it less sensitive.
fn phase(s: &View<'_>, is_on: bool, other_block: Setting<bool>) -> Function {
    Function::protection(is_on).level(s.counts(PHASE_CT_PRIMARY)).level(s.counts(other_block))
}

fn earth(s: &View<'_>, is_on: bool, other_block: Setting<bool>) -> Function {
    phase(s, is_on, other_block).level(s.counts(EARTH_CT_PRIMARY)).choice(s.counts(EARTH_TYPE))
}

/// The curve selects which of the delay and the multiplier is in use.
fn timed<D, M>(
    s: &View<'_>,
    stage: Function,
    (curve, delay, multiplier): (Field<Curve>, Field<D>, Field<M>),
) -> Function {
    let curve = active(s, curve);
    let is_definite = curve == Curve::Definite.code().into();
    let (delay, multiplier) = (active(s, delay), active(s, multiplier));
    stage
        .choice(curve)
        .level(is_definite.then_some(delay))
        .level((!is_definite).then_some(multiplier))
}

fn thermal(s: &View<'_>, function: fn(bool) -> Function, level: Field<u16>) -> Function {
    function(unblocked(s, THERMAL_BLOCKED, THERMAL_BLOCK_INPUT))
        .level(active(s, level))
        .level(active(s, Group::THERMAL_CURRENT_COUNTS))
        .level(active(s, Group::THERMAL_HEATING))
        .level(!active(s, Group::THERMAL_COOLING))
        .level(!active(s, Group::THERMAL_INITIAL))
}

/// A bit for each output and each LED that a signal drives. An inverted output counts as another
/// one, since the signal then moves it the other way.
fn wires(s: &View<'_>, outputs: Setting<Outputs>, leds: Setting<Leds>) -> u64 {
    let mask = s.counts(outputs);
    let driven = (0..6).filter(|index| mask >> index & 1 == 1);
    let bits = driven.map(|index| 1 << (index + if is_inverted(s, index) { 16 } else { 8 }));
    bits.sum::<u64>() | u64::from(s.counts(leds) & 0xFF)
}

fn is_inverted(s: &View<'_>, output: u16) -> bool {
    let mode = Span::new(Holding, OUTPUT_MODES.span().start() + output, 1);
    s.words(mode).iter().any(|&mode| mode > 0xFF)
}

/// The signals that drive an output with one polarity.
fn output(s: &View<'_>, index: u16, inverted: bool) -> Function {
    let masks = s.words(OUTPUT_MASKS.span()).iter();
    let signals = masks.fold(0, |signals, mask| signals << 1 | u64::from(mask >> index & 1));
    Function::signal(is_inverted(s, index) == inverted).driving(signals)
}

/// The relay refuses an earth threshold that is too low for a calculated current, and the reverse.
fn too_low<const INDEX: usize>(s: &View<'_>) -> Function {
    let (span, limits) = rules::EARTH_THRESHOLDS[INDEX];
    let is_low = s.words(span).iter().any(|&word| limits.check(word).is_err());
    Function::forbidden(s.counts(EARTH_TYPE) == 0 && is_low)
}
