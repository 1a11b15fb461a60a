//! Taking and carrying out commands; §8.1 and §11.9.

use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::quantity::Current;

use super::{Event, Model, Storage};
use crate::pr122vf::command::PULSE;
use crate::pr122vf::points::*;
use crate::pr122vf::{Command, EventFlags, EventKind, StopCause};
use crate::sace::model::{COUNTERS, Served};

/// §8.1, example 1.
const TRIP_TEST: Command = Command::Unknown(19);

impl<S: Storage> Model<S> {
    pub(super) fn command(&mut self, command: Command) -> Served {
        if matches!(command, Command::Unknown(_)) && command != TRIP_TEST {
            return Err(ExceptionCode::ILLEGAL_DATA_VALUE);
        }
        if !self.accepts(command) {
            return Err(ExceptionCode::DEVICE_BUSY);
        }
        match command {
            Command::StartSession => self.start_session(),
            Command::AbortSession => self.abort_session(),
            Command::StopSession => self.stop_session()?,
            TRIP_TEST => {
                self.commands.push(Event::TripTest)?;
                self.test_trip();
            }
            _ => {
                self.commands.push(Event::Command(command))?;
                self.carry_out(command);
            }
        }
        Ok(())
    }

    fn accepts(&self, command: Command) -> bool {
        let ready = match command {
            Command::Open | Command::Close => self.moving.is_none(),
            Command::RestartRecorder | Command::StopRecorder => {
                !matches!(self.moving, Some((false, _)))
            }
            Command::AbortSession | Command::StopSession => self.session.is_open(),
            // Table 13 asks for more than 0.05 In, below which currents read zero.
            TRIP_TEST => self.get(I_HIGHEST) > Some(Current::default()),
            _ => true,
        };
        ready && command.inhibition(self.get(BREAKER_FLAGS), self.get(UNIT_FLAGS)).is_none()
    }

    fn carry_out(&mut self, command: Command) {
        match command {
            Command::Dummy => self.switch(EVENT_FLAGS, EventFlags::DUMMY_COMMAND, true),
            Command::TripReset => self.reset_trips(EventFlags::TRIP_RESET),
            Command::Reset => self.reset_trips(EventFlags::BREAKER_RESET),
            Command::ResetSignalling => self.reset_signalling(),
            Command::ResetCounters => self.image.words_mut(COUNTERS).unwrap_or_default().fill(0),
            Command::ClearEventLog => self.clear_log(EVENT_LOG),
            Command::ClearMeasureLog => {
                self.clear_log(MEASURE_LOG);
                self.log_event(EventKind::MeasureLogCleared);
            }
            Command::Open | Command::Close => {
                self.moving = Some((command == Command::Close, self.now + PULSE));
            }
            Command::Wink => self.put(WINKING, !self.get(WINKING)),
            Command::RestartRecorder => self.recorder.restart(&self.state()),
            Command::StopRecorder if self.recorder.stop() => {
                self.stamp_recording(StopCause::Command);
            }
            _ => {}
        }
    }
}
