//! What the unit refuses. The master and the model judge by the same rules.

use modbus_breaker::Position;
use modbus_rtu_core::point::Point;
use modbus_rtu_core::points;

use super::command::Order;
use super::map::PARAMETERS_BUFFER;
use super::points::*;
use super::{Alarms, BreakerType, Command, FailCode, NominalVoltage, Pr223dsMap, Signal, State};
use crate::sace::{Inhibition, Range};

/// In the register of the protections' switches, the bits that turn S and I off (Table 33).
const S_OFF: u16 = 1 << 1;
const I_OFF: u16 = 1 << 3;

const RANGES: &[Range] = &[
    Range::of(L_THRESHOLD.row(), FailCode::LThreshold.code()),
    Range::of(L_DELAY.row(), FailCode::LDelay.code()),
    Range::of(S_THRESHOLD.row(), FailCode::SThreshold.code()),
    Range::of(S_DELAY.row(), FailCode::SDelay.code()),
    Range::of(I_THRESHOLD.row(), FailCode::IThreshold.code()),
    Range::of(G_THRESHOLD.row(), FailCode::GThreshold.code()),
    Range::of(G_DELAY.row(), FailCode::GDelay.code()),
];

/// The highest settings that a breaker takes, in hundredths of a second and of In (Table 36).
#[derive(Clone, Copy, Debug)]
pub(super) struct Ceilings {
    pub(super) l_delay: u16,
    s_threshold: u16,
    i_threshold: u16,
}

impl Ceilings {
    /// For a breaker whose rated current is `amperes`, or 0 if that is unknown.
    pub(super) const fn of(breaker: BreakerType, amperes: u16) -> Self {
        use BreakerType::{T4, T5, T6};
        let (l_delay, s_threshold, i_threshold) = match (breaker, amperes) {
            (T4, 320) | (T5, 630) | (T6, 1000) => (1050, 950, 950),
            (T6, 800) => (1800, 1000, 1050),
            _ => (1800, 1000, 1200),
        };
        Self { l_delay, s_threshold, i_threshold }
    }

    const fn at(self, address: u16) -> u16 {
        match address {
            _ if address == L_DELAY.span().start() => self.l_delay,
            _ if address == S_THRESHOLD.span().start() => self.s_threshold,
            _ if address == I_THRESHOLD.span().start() => self.i_threshold,
            _ => u16::MAX,
        }
    }
}

fn word_at(parameters: &[u16], address: u16) -> u16 {
    parameters.get(usize::from(address - PARAMETERS_BUFFER.start())).copied().unwrap_or(0)
}

#[inline(always)]
const fn address<T, A>(point: Point<Pr223dsMap, T, A>) -> u16 {
    point.span().start()
}

/// Fails with the code of the first rule of Table 25 that the parameters `new` break.
///
/// Given the `old` ones, it checks only what changes and the rules that this takes part in. An odd
/// value that the unit holds already is for the unit to judge.
pub(super) fn check(old: Option<&[u16]>, new: &[u16], ceilings: Ceilings) -> Result<(), u16> {
    let word = |address| word_at(new, address);
    let changes = |address, bits: u16| {
        old.is_none_or(|old| (word_at(old, address) ^ word(address)) & bits != 0)
    };
    let require = |address, holds: bool, code| {
        if holds || !changes(address, u16::MAX) { Ok(()) } else { Err(code) }
    };
    let is_signal = |address| !matches!(Signal::from_code(word(address)), Signal::Unknown(_));

    let voltage = address(NOMINAL_VOLTAGE);
    require(
        voltage,
        word(voltage) <= NominalVoltage::V1000.code(),
        FailCode::NominalVoltage.code(),
    )?;
    for range in RANGES {
        let counts = word(range.address);
        require(
            range.address,
            range.admits(counts) && counts <= ceilings.at(range.address),
            range.code,
        )?;
    }
    let neutral = address(NEUTRAL_PRESENT);
    require(neutral, word(neutral) <= 1, FailCode::NeutralPresence.code())?;
    for (point, code) in OUTPUT_SIGNAL.iter().zip(FailCode::Output1.code()..) {
        require(address(point), is_signal(address(point)), code)?;
    }
    require(address(CONTACT_SIGNAL), is_signal(address(CONTACT_SIGNAL)), FailCode::Contact.code())?;

    check_relations(new, changes)
}

/// The rules between the protections, of which `changes` says whether some bits of a register do.
pub(super) fn check_relations(new: &[u16], changes: impl Fn(u16, u16) -> bool) -> Result<(), u16> {
    let word = |address| word_at(new, address);
    let (switches, s) = (address(S_ENABLED), address(S_THRESHOLD));
    for (off, lower, higher, code) in [
        (S_OFF, address(L_THRESHOLD), s, FailCode::SNotAboveL.code()),
        (S_OFF | I_OFF, s, address(I_THRESHOLD), FailCode::INotAboveS.code()),
    ] {
        let is_touched =
            changes(switches, off) || changes(lower, u16::MAX) || changes(higher, u16::MAX);
        if is_touched && word(switches) & off == 0 && word(higher) <= word(lower) {
            return Err(code);
        }
    }
    Ok(())
}

points! {
    /// What a command is checked against.
    pub(super) group CONDITIONS: Conditions of Pr223dsMap, "Table 23" {
        /// The reports behind the events. They take one request, which clears no event.
        REPORTS: [u16; 5] = Input 33, Words(5);
    }
}

bitflags::bitflags! {
    /// The last register of the reports (Table 23).
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(super) struct Information: u16 {
        const WINKING = 1 << 0;
        const MOTOR_ABSENT = 1 << 1;
        const ACCESSORY_BUS_FAULT = 1 << 2;
        const AUXILIARY_SUPPLY = 1 << 3;
        const STATISTICS_VALID = 1 << 4;
        const CONTACT_CLOSED = 1 << 5;
    }
}

/// The reports that decide whether a command is taken, and that show its result.
#[derive(Clone, Copy, Debug)]
pub(super) struct Situation {
    pub(super) state: State,
    pub(super) alarms: Alarms,
    pub(super) information: Information,
}

impl Situation {
    /// From the registers of [`REPORTS`].
    pub(super) const fn new([state, alarms, _trips, _outputs, information]: [u16; 5]) -> Self {
        Self {
            state: State::from_bits_retain(state),
            alarms: Alarms::from_bits_retain(alarms),
            information: Information::from_bits_retain(information),
        }
    }

    /// Whether anything is left for a trip reset to clear.
    pub(super) const fn is_trip_signalled(self) -> bool {
        self.state
            .intersects(State::ANY_TRIP.union(State::OTHER_TRIP).union(State::TRIP_COMMAND_FAILED))
    }

    /// Whether a trip waits for a reset, of the signals or of the breaker.
    pub(super) const fn is_trip_latched(self) -> bool {
        self.is_trip_signalled() || self.state.contains(State::TRIPPED)
    }

    /// Why the unit refuses `order`, as far as its reports tell (Table 18).
    pub(super) const fn inhibition(self, order: Order) -> Option<Inhibition> {
        use Command::{Close, Reset};
        Some(match (order, self.state.position()) {
            _ if self.state.contains(State::LOCAL) => Inhibition::Local,
            (Order::Session(_), _) if self.alarms.intersects(Alarms::TIMING) => Inhibition::Alarm,
            (Order::Command(Close | Reset), Position::Unknown) => Inhibition::Undefined,
            (Order::Command(Close | Reset), Position::Closed) => Inhibition::Closed,
            (Order::Command(Close), Position::Tripped) => Inhibition::Tripped,
            (Order::Command(Reset), Position::Open) => Inhibition::NotTripped,
            _ => return None,
        })
    }
}
