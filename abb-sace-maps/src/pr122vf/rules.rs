//! What the manual says that values and state bits mean.

use modbus_breaker::{Alarms as Common, Position};
use modbus_rtu_core::point::Change;
use modbus_rtu_core::quantity::Current;

use super::points::RECORDER_SETTINGS;
use super::{
    Alarms, BreakerFlags, Command, Faults, OtherTrips, Pr122vfMap, RecorderState, TripKind, Trips,
    UnitFlags, Warnings,
};
use crate::sace::Inhibition;

/// The unit measures up to this many times its rated current (§11.10).
pub(super) const CEILING: u32 = 10;

/// Whether `current` is at the unit's ceiling of 10 In, so that the real one may be higher.
///
/// ```
/// use abb_sace_maps::pr122vf::is_saturated;
///
/// assert!(is_saturated("16 kA".parse()?, "1600 A".parse()?));
/// # Ok::<(), modbus_rtu_core::quantity::ValueError>(())
/// ```
pub const fn is_saturated(current: Current, rated_current: Current) -> bool {
    let ceiling = rated_current.milliamperes().saturating_mul(CEILING as i64);
    ceiling > 0 && current.milliamperes() >= ceiling
}

/// Whether `changes` name a setting of the waveform recorder.
///
/// A new value for one of those discards the recording and stops the recorder (§11.2.3). It
/// misses every fault until it gets [`RestartRecorder`](Command::RestartRecorder).
pub fn stops_recorder(changes: &[Change<Pr122vfMap>]) -> bool {
    changes
        .iter()
        .any(|change| RECORDER_SETTINGS.rows().iter().any(|it| it.span() == change.span()))
}

/// The state bits that stand for each common alarm: the index of their word, and their mask.
pub(super) const ALARM_BITS: &[(Common, u16, u16)] = &[
    (Common::OVERLOAD, 3, Alarms::L_PRE_ALARM.bits() | Alarms::L_TIMING.bits()),
    (
        Common::TEMPERATURE,
        3,
        Alarms::OT_PRE_ALARM.bits() | Alarms::OT_ALARM.bits() | Alarms::OT_ALARM_BLOCKED.bits(),
    ),
    (Common::WEAR, 3, Alarms::WEAR_PRE_ALARM.bits() | Alarms::WEAR_ALARM.bits()),
    (Common::BREAKER_FAILURE, 1, BreakerFlags::TRIP_COMMAND_FAILED.bits()),
    (Common::BREAKER_FAILURE, 5, Faults::BREAKER_STATUS.bits()),
    (Common::BREAKER_FAILURE, 8, OtherTrips::TRIP_COMMAND_FAILED.bits()),
    (Common::INTERNAL_FAULT, 5, OWN_FAULTS.bits()),
    (Common::INTERNAL_FAULT, 1, BreakerFlags::LOCAL_BUS_FAULT.bits()),
    (Common::OTHER, 4, Warnings::IW.bits() | Warnings::LC1.bits()),
    (Common::OTHER, 5, Faults::LC2.bits()),
    (Common::OTHER, 3, Alarms::AUX_SUPPLY_REQUIRED.bits()),
];

const OWN_FAULTS: Faults =
    Faults::all().difference(Faults::LC2.union(Faults::INVALID_DATE).union(Faults::BREAKER_STATUS));

/// The nine state words (§8.4), and what follows from them.
#[derive(Clone, Copy, Debug)]
pub(super) struct State(pub(super) [u16; 9]);

impl State {
    pub(super) const fn breaker(&self) -> BreakerFlags {
        BreakerFlags::from_bits_retain(self.0[1])
    }

    pub(super) const fn unit(&self) -> UnitFlags {
        UnitFlags::from_bits_retain(self.0[2])
    }

    /// Whether the breaker's contacts show it open although current flows (§11.6).
    pub(super) const fn is_live_while_open(&self) -> bool {
        self.0[5] & Faults::BREAKER_STATUS.bits() != 0
    }

    /// Whether the breaker is closed, or `None` if the unit cannot tell.
    pub(super) const fn is_closed(&self) -> Option<bool> {
        if self.breaker().contains(BreakerFlags::UNDEFINED) || self.is_live_while_open() {
            None
        } else {
            Some(self.breaker().contains(BreakerFlags::CLOSED))
        }
    }

    /// Whether a trip waits for a reset.
    pub(super) const fn is_latched(&self) -> bool {
        self.0[7] | self.0[8] != 0
    }

    /// Whether a trip of this `kind` is latched.
    pub(super) const fn is_latched_by(&self, kind: TripKind) -> bool {
        let [.., trips, other] = self.0;
        0 != match kind {
            TripKind::L => trips & Trips::L.bits(),
            TripKind::I => trips & Trips::I.bits(),
            TripKind::Ot => trips & Trips::OT.bits(),
            TripKind::External => other & OtherTrips::EXTERNAL.bits(),
            _ => other & OtherTrips::HARDWARE.bits(),
        }
    }

    /// Whether a test of the trip is latched.
    pub(super) const fn is_tested(&self) -> bool {
        self.0[8] & OtherTrips::TEST.union(OtherTrips::SIMULATED).bits() != 0
    }

    pub(super) fn is_recording(&self) -> bool {
        matches!(self.unit().into(), RecorderState::Waiting | RecorderState::Triggered)
    }

    pub(super) const fn position(&self) -> Position {
        self.position_if(self.is_closed())
    }

    pub(super) const fn has_tripped(&self) -> bool {
        self.is_latched() || self.breaker().contains(BreakerFlags::TRIPPED)
    }

    pub(super) const fn position_if(&self, closed: Option<bool>) -> Position {
        match closed {
            None => Position::Unknown,
            Some(true) => Position::Closed,
            Some(false) if self.has_tripped() => Position::Tripped,
            Some(false) => Position::Open,
        }
    }

    pub(super) fn alarms(&self) -> Common {
        let shown =
            ALARM_BITS.iter().filter(|&&(_, word, mask)| self.0[usize::from(word)] & mask != 0);
        shown.map(|&(alarm, ..)| alarm).collect()
    }

    /// What in this state forbids `command`.
    pub(super) fn forbids(&self, command: Command) -> Option<Inhibition> {
        command.inhibition(self.breaker(), self.unit())
    }
}
