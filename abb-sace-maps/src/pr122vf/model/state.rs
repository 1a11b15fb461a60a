//! The registers that follow from others.

use modbus_rtu_core::quantity::Current;

use super::{Model, Storage};
use crate::pr122vf::map::STATE;
use crate::pr122vf::points::*;
use crate::pr122vf::{BreakerFlags as B, Faults, Phase, RecorderState, UnitFlags as U};
use crate::sace::{Mode, SessionState};

impl<S: Storage> Model<S> {
    pub(super) fn state(&self) -> [u16; 9] {
        self.image.words(STATE).ok().and_then(|words| words.try_into().ok()).unwrap_or_default()
    }

    /// Brings everything in line after a change.
    pub(super) fn refresh(&mut self) {
        self.run_input();
        self.summarise();
        self.show_recorder();
        self.run_relays();
        self.log_changes();
    }

    fn summarise(&mut self) {
        let [_, _, _, alarms, warnings, faults, _, trips, other_trips] = self.state();
        // A clock that was never set is no alarm.
        let faults = faults & !Faults::INVALID_DATE.bits();
        let remote = self.get(CONFIGURED_MODE) == Mode::Remote && !self.input_forces_local();
        let session = self.session.state();
        let mut flags = self.get(BREAKER_FLAGS);
        flags.set(B::ANY_ALARM, alarms | warnings | faults != 0);
        flags.set(B::ANY_TRIP, trips | other_trips != 0);
        flags.set(B::REMOTE, remote);
        flags.set(B::PROGRAMMING_OK, session == SessionState::Accepted);
        flags.set(B::PROGRAMMING_FAIL, session == SessionState::Failed);
        flags.set(B::SYSTEM_BUS_SESSION, session == SessionState::Open);
        self.put(BREAKER_FLAGS, flags);
    }

    fn show_recorder(&mut self) {
        let state = self.recorder.state();
        let mut flags = self.get(UNIT_FLAGS);
        flags.set(U::RECORDER_WAITING, state == RecorderState::Waiting);
        flags.set(U::RECORDER_TRIGGERED, state == RecorderState::Triggered);
        flags.set(U::RECORDER_STOPPED, state == RecorderState::Stopped);
        self.put(UNIT_FLAGS, flags);
        let (file, address) =
            if self.recorder.is_running() { (0, 0) } else { self.recorder.last_register() };
        self.put(RECORDING_LAST_FILE, file);
        self.put(RECORDING_LAST_ADDRESS, address);
    }

    /// Applies the limits of §11.10 to the currents, and finds the highest.
    pub(super) fn measure(&mut self) {
        let rated = self.get(RATED_CURRENT).milliamperes();
        let limited = |current: Current| match current.milliamperes() {
            low if 20 * low < rated => Current::default(),
            high => Current::from_milliamperes(high.min(10 * rated)),
        };
        let (mut highest, mut its_phase) = (None, None);
        for (point, phase) in [(I1, Phase::L1), (I2, Phase::L2), (I3, Phase::L3)] {
            let current = self.get(point).map(limited);
            self.put(point, current);
            if current > highest {
                highest = current;
                its_phase = (current > Some(Current::default())).then_some(phase);
            }
        }
        self.put(I_HIGHEST, highest);
        self.put(HIGHEST_PHASE, its_phase);
        self.note_current();
    }
}
