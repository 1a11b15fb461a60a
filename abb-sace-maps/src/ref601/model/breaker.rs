//! The breaker: commands, its travel, and trips.

use modbus_rtu_core::point::Value;
use modbus_rtu_core::quantity::{Seconds, ValueError};
use modbus_rtu_core::{Duration, ExceptionCode};

use super::Model;
use crate::ref601::map::FAULT_RECORDS;
use crate::ref601::points::*;
use crate::ref601::{
    Command, EventKind, FaultCurrents, FaultRecord, Mode, Operation, RelayState, Stage, Timestamp,
};
use crate::shared::Served;

impl Model {
    /// Does what a person does at the relay's keys, in either mode.
    pub fn operate(&mut self, operation: Operation) {
        self.carry_out(match operation {
            Operation::Open => Command::Open,
            Operation::Close => Command::Close,
            Operation::Reset => Command::Reset,
        });
    }

    /// Sets how long the breaker takes to follow a command. At first that is no time.
    pub const fn set_travel_time(&mut self, time: Duration) {
        self.travel_time = time;
    }

    /// Trips the breaker by `stage`, on a fault that has `lasted` until now with the `currents` of
    /// the three phases and the earth, in counts. The record's currents before it are the live ones.
    ///
    /// # Errors
    /// [`ValueError::Undocumented`] for an unknown stage. Nothing changes then.
    pub fn trip(
        &mut self,
        stage: Stage,
        currents: [u16; 4],
        lasted: Seconds,
    ) -> Result<(), ValueError> {
        if !stage.is_documented() {
            return Err(ValueError::Undocumented);
        }
        let counts = |[i1, i2, i3, i0]: [u16; 4]| FaultCurrents { i1, i2, i3, i0 };
        let (now, sub_type) = (self.get(CLOCK), stage.code() as u8);
        let began = self.time().checked_add_millis(lasted.millis().max(0).saturating_neg());
        let record = FaultRecord {
            before: counts([I1, I2, I3, I0].map(|current| self.word(current.span()))),
            at_start: counts(currents),
            start_time: began.map_or(now, Timestamp::wrapping),
            at_trip: counts(currents),
            trip_time: now,
            ..FaultRecord::default()
        };
        self.prepend(FAULT_RECORDS, FAULT_LOG.get(0), record);
        self.put(CLOCK, record.start_time);
        self.log(EventKind::StageStartOn, sub_type);
        self.put(CLOCK, now);
        self.log(EventKind::StageTripOn, sub_type);

        let (state, counter) = match stage {
            Stage::I0Low | Stage::I0High => (RelayState::EarthTrip, EARTH_TRIPS),
            _ => (RelayState::PhaseTrip, PHASE_TRIPS),
        };
        self.put(RELAY_STATE, state);
        self.put(counter, self.get(counter).min(9998) + 1);
        self.moving = None;
        self.arrive(false);
        self.log(EventKind::StageStartOff, sub_type);
        self.log(EventKind::StageTripOff, sub_type);
        Ok(())
    }

    pub(super) fn command(&mut self, command: Command) -> Served {
        if self.get(MODE) == Mode::Local {
            return Err(ExceptionCode::ILLEGAL_FUNCTION);
        }
        self.commands.push(command)?;
        self.carry_out(command);
        Ok(())
    }

    fn carry_out(&mut self, command: Command) {
        let (event, closes) = match command {
            Command::Open => (EventKind::OpenCommand, Some(false)),
            Command::Close => (EventKind::CloseCommand, Some(true)),
            Command::Reset => (EventKind::Reset, None),
            Command::RemoteTrip => (EventKind::RemoteTrip, Some(false)),
        };
        self.log(event, 0);
        if let Some(closes) = closes {
            self.moving = Some((closes, self.now + self.travel_time));
            self.update(self.now);
        } else if self.get(RELAY_STATE) != RelayState::InternalFault {
            self.put(RELAY_STATE, RelayState::Ready);
        }
    }

    pub(super) fn arrive(&mut self, closed: bool) {
        if self.get(CLOSED) == closed {
            return;
        }
        self.put(CLOSED, closed);
        self.put(OPEN, !closed);
        self.put(OPERATIONS, self.get(OPERATIONS).wrapping_add((!closed).into()));
        self.show_load(closed);
        let events = match closed {
            true => [EventKind::OpenPositionOff, EventKind::ClosedPositionOn],
            false => [EventKind::ClosedPositionOff, EventKind::OpenPositionOn],
        };
        events.into_iter().for_each(|event| self.log(event, 0));
    }
}
