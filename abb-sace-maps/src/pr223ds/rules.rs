//! What the unit refuses. The master and the model judge by the same rules.

use modbus_rtu_core::point::{Point, Row, Span};
use modbus_rtu_core::quantity::{Current, Seconds, TimesIn};

use super::command::Order;
use super::points::*;
use super::{Alarms, BreakerType, Command, FailCode, Pr223dsMap, Signal};
use crate::sace::{self, Inhibition, Mode};

/// The parameters and the labels.
pub(super) type Registers = sace::Settings<32>;

/// The highest settings that a breaker takes (Table 36).
#[derive(Clone, Copy, Debug)]
pub(super) struct Ceilings {
    pub(super) l_delay: Seconds,
    s_threshold: TimesIn,
    i_threshold: TimesIn,
}

impl Ceilings {
    pub(super) fn of(breaker: BreakerType, rated_current: Option<Current>) -> Self {
        use BreakerType::{T4, T5, T6};
        let amperes = rated_current.map(|current| current.milliamperes() / 1000);
        let (l_delay, s_threshold, i_threshold) = match (breaker, amperes) {
            (T4, Some(320)) | (T5, Some(630)) | (T6, Some(1000)) => (10_500, 9_500, 9_500),
            (T6, Some(800)) => (18_000, 10_000, 10_500),
            _ => (18_000, 10_000, 12_000),
        };
        Self {
            l_delay: Seconds::from_millis(l_delay),
            s_threshold: TimesIn::from_thousandths(s_threshold),
            i_threshold: TimesIn::from_thousandths(i_threshold),
        }
    }
}

/// Checks the range of each setting that is `due`, then the rules between settings (Table 25).
pub(super) fn check(
    new: &Registers,
    ceilings: Ceilings,
    due: impl Fn(Span) -> bool,
) -> Result<(), FailCode> {
    let require = |row: Row, holds: bool, code| {
        let fits = holds && new.raw(row).check().is_ok();
        if fits || !due(row.span()) { Ok(()) } else { Err(code) }
    };
    let require_signal = |point: Point<Pr223dsMap, Signal, _>, code| {
        require(point.row(), !matches!(new.get(point), Signal::Unknown(_)), code)
    };
    let (l, s, i) = (new.get(L_THRESHOLD), new.get(S_THRESHOLD), new.get(I_THRESHOLD));
    let voltage_is_listed = super::NominalVoltage::ALL.contains(&new.get(NOMINAL_VOLTAGE));

    require(NOMINAL_VOLTAGE.row(), voltage_is_listed, FailCode::NominalVoltage)?;
    require(L_THRESHOLD.row(), true, FailCode::LThreshold)?;
    require(L_DELAY.row(), new.get(L_DELAY) <= ceilings.l_delay, FailCode::LDelay)?;
    require(S_THRESHOLD.row(), s <= ceilings.s_threshold, FailCode::SThreshold)?;
    require(S_DELAY.row(), true, FailCode::SDelay)?;
    require(I_THRESHOLD.row(), i <= ceilings.i_threshold, FailCode::IThreshold)?;
    require(G_THRESHOLD.row(), true, FailCode::GThreshold)?;
    require(G_DELAY.row(), true, FailCode::GDelay)?;
    require(
        NEUTRAL_PRESENT.row(),
        new.get(NEUTRAL_PRESENT.counts()) <= 1,
        FailCode::NeutralPresence,
    )?;
    for (point, code) in OUTPUT_SIGNAL.iter().zip(FailCode::Output1.code()..) {
        require_signal(point, FailCode::from_code(code))?;
    }
    require_signal(CONTACT_SIGNAL, FailCode::Contact)?;

    match (new.get(S_ENABLED), new.get(I_ENABLED)) {
        (true, _) if s <= l => Err(FailCode::SNotAboveL),
        (true, true) if i <= s => Err(FailCode::INotAboveS),
        _ => Ok(()),
    }
}

/// The reports that decide whether a command is taken, and that show its result. They take one
/// request, which clears no events.
#[derive(Clone, Copy, Debug)]
pub(super) struct Situation {
    pub(super) mode: Mode,
    pub(super) closed: bool,
    pub(super) tripped: bool,
    pub(super) position_unknown: bool,
    pub(super) trip_command_failed: bool,
    /// Whether anything is left for a trip reset to clear.
    pub(super) trip_signalled: bool,
    pub(super) alarms: Alarms,
    pub(super) winking: bool,
    pub(super) contact_closed: bool,
}

type Flag = Point<Pr223dsMap, bool>;

impl Situation {
    pub(super) const POINTS: (Point<Pr223dsMap, Mode>, Point<Pr223dsMap, Alarms>, [Flag; 8]) = (
        MODE,
        ALARMS,
        [
            CLOSED,
            TRIPPED,
            POSITION_UNKNOWN,
            TRIP_COMMAND_FAILED,
            ANY_TRIP,
            OTHER_TRIP,
            WINKING,
            CONTACT_CLOSED,
        ],
    );

    /// From the values of [`Self::POINTS`].
    pub(super) const fn new((mode, alarms, flags): (Mode, Alarms, [bool; 8])) -> Self {
        let [
            closed,
            tripped,
            position_unknown,
            failed,
            any_trip,
            other_trip,
            winking,
            contact_closed,
        ] = flags;
        Self {
            mode,
            closed,
            tripped,
            position_unknown,
            trip_command_failed: failed,
            trip_signalled: failed || any_trip || other_trip,
            alarms,
            winking,
            contact_closed,
        }
    }

    /// Why the unit refuses `order`, as far as its reports tell (Table 18).
    pub(super) fn inhibition(self, order: Order) -> Option<Inhibition> {
        use Command::{Close, Reset};
        let awaits_reset = self.tripped || self.trip_command_failed && !self.closed;
        Some(match order {
            _ if self.mode == Mode::Local => Inhibition::Local,
            Order::Session(_) if self.alarms.intersects(Alarms::TIMING) => Inhibition::Alarm,
            Order::Command(Close | Reset) if self.position_unknown => Inhibition::Undefined,
            Order::Command(Close | Reset) if self.closed => Inhibition::Closed,
            Order::Command(Close) if awaits_reset => Inhibition::Tripped,
            Order::Command(Reset) if !awaits_reset => Inhibition::NotTripped,
            _ => return None,
        })
    }
}
