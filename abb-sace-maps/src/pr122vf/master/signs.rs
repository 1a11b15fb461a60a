//! What shows that a command has had its effect.
//!
//! The bits of STATE 1 would say so for some commands, but reading them clears events that the
//! user has not seen. So every sign here is read from other registers.

use modbus_rtu_core::point::{Series, Value};
use modbus_rtu_core::{AsyncBus, Error as BusError};

use super::AsyncPr122vf;
use crate::pr122vf::points::*;
use crate::pr122vf::rules::State;
use crate::pr122vf::{
    BreakerFlags, Command, EventRecord, MeasureRecord, Pr122vfMap, Timestamp, UnitFlags,
};

#[derive(Clone, Copy, Debug)]
pub(super) enum Sign {
    /// The breaker is certainly in this position.
    Position { closed: bool },
    /// No trip is latched.
    NoTrip,
    /// The backlight winks, or does not.
    Winking(bool),
    /// A session is open on the system bus, or is not.
    Session { open: bool },
    /// The recorder runs, or has already made a recording other than the one of this time.
    RecorderRestarted(Timestamp),
    /// The recorder does not run.
    RecorderStopped,
    /// The log no longer holds what was its newest record.
    EventGone(EventRecord),
    /// The same for the log of measures.
    MeasureGone(MeasureRecord),
    /// The count of messages has fallen below this.
    CountBelow(u16),
}

/// From here on, the count of messages may fall because it wraps.
const NEARLY_WRAPPED: u16 = 0xF000;

impl AsyncPr122vf {
    /// The sign of `command` and whether it shows already, or `None` if the unit has none.
    pub(super) async fn choose_sign<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
        state: &State,
    ) -> Result<Option<(Sign, bool)>, BusError<B::Error>> {
        let sign = match command {
            Command::Open | Command::Close => Sign::Position { closed: command == Command::Close },
            Command::Reset | Command::TripReset => Sign::NoTrip,
            Command::Wink => Sign::Winking(!state.unit().contains(UnitFlags::WINK)),
            Command::StartSession => Sign::Session { open: true },
            Command::AbortSession => Sign::Session { open: false },
            Command::StopRecorder => Sign::RecorderStopped,
            Command::RestartRecorder => {
                Sign::RecorderRestarted(self.read(bus, RECORDING_TIME).await?)
            }
            Command::ClearEventLog => {
                let newest = self.read(bus, const { EVENT_LOG.get(0).unwrap() }).await?;
                return Ok(Some((Sign::EventGone(newest), !newest.valid)));
            }
            Command::ClearMeasureLog => {
                let newest = self.read(bus, const { MEASURE_LOG.get(0).unwrap() }).await?;
                return Ok(Some((Sign::MeasureGone(newest), !newest.valid)));
            }
            Command::ResetCounters => match self.read(bus, MESSAGES_RECEIVED).await? {
                NEARLY_WRAPPED.. => return Ok(None),
                // The command and the next read may count, even after a reset.
                count => return Ok(Some((Sign::CountBelow(count.max(3)), false))),
            },
            _ => return Ok(None),
        };
        Ok(Some((sign, sign.is_shown_by(state))))
    }

    /// Reads whether `sign` shows.
    pub(super) async fn shows<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        sign: Sign,
    ) -> Result<bool, BusError<B::Error>> {
        match sign {
            Sign::EventGone(old) => self.is_gone(bus, EVENT_LOG, old, |it| it.valid).await,
            Sign::MeasureGone(old) => self.is_gone(bus, MEASURE_LOG, old, |it| it.valid).await,
            Sign::CountBelow(count) => Ok(self.read(bus, MESSAGES_RECEIVED).await? < count),
            Sign::RecorderRestarted(old) => Ok(sign.is_shown_by(&self.read_state(bus).await?)
                || self.read(bus, RECORDING_TIME).await? != old),
            _ => Ok(sign.is_shown_by(&self.read_state(bus).await?)),
        }
    }

    /// A cleared log may have a new record by now, and so may one that was not cleared.
    async fn is_gone<B: AsyncBus, T: Value + PartialEq, const N: usize>(
        &mut self,
        bus: &mut B,
        log: Series<Pr122vfMap, T, N>,
        old: T,
        is_valid: fn(&T) -> bool,
    ) -> Result<bool, BusError<B::Error>> {
        for slot in log.iter() {
            match self.read(bus, slot).await? {
                record if !is_valid(&record) => return Ok(true),
                record if record == old => return Ok(false),
                _ => {}
            }
        }
        // A log that is full has not just been cleared.
        Ok(false)
    }

    /// Reads the state in one request. The events and the relays' contacts are left at zero.
    pub(super) async fn read_state<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<State, BusError<B::Error>> {
        let words = (BREAKER_FLAGS, UNIT_FLAGS, ALARMS, WARNINGS, FAULTS, TRIPS, OTHER_TRIPS);
        let (breaker, unit, alarms, warnings, faults, trips, other) = self.read(bus, words).await?;
        let [events, contacts] = [0; 2];
        Ok(State([
            events,
            breaker.bits(),
            unit.bits(),
            alarms.bits(),
            warnings.bits(),
            faults.bits(),
            contacts,
            trips.bits(),
            other.bits(),
        ]))
    }
}

impl Sign {
    pub(super) fn is_shown_by(self, state: &State) -> bool {
        match self {
            Self::Position { closed } => state.is_closed() == Some(closed),
            Self::NoTrip => !state.is_latched(),
            Self::Winking(winking) => state.unit().contains(UnitFlags::WINK) == winking,
            Self::Session { open } => {
                state.breaker().contains(BreakerFlags::SYSTEM_BUS_SESSION) == open
            }
            Self::RecorderRestarted(_) => state.is_recording(),
            Self::RecorderStopped => !state.is_recording(),
            Self::EventGone(_) | Self::MeasureGone(_) | Self::CountBelow(_) => false,
        }
    }
}
