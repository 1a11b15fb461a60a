//! The master's side.

use modbus_rtu_core::point::{AsyncDevice, Change};
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode};

use super::command::{Category, STATES};
use super::points::*;
use super::{Alarms, Command, FailCode, Pr112Map, States, rules};
use crate::sace::flow::{self, Control, Programmable};
use crate::sace::{self, Cause, Inhibition, Outcome, SessionState, Step, unit_api};
use crate::shared::Patience;

/// A flow that did not succeed. `E` is the transport's error.
pub type Error<E> = sace::Error<E, FailCode>;

unit_api! {
    /// A PR112/PD-M on a bus, async. It borrows the bus for each call, so many can share one.
    pub struct AsyncPr112(Pr112Map);
    /// A PR112/PD-M on a bus, blocking. It borrows the bus for each call, so many can share one.
    pub struct Pr112;
    /// Changes settings, all or none, in one programming session.
    fn set(changes: &[Change<Pr112Map>]) -> Result<Outcome, Error<B::Error>>;
    /// Sends a command once, and waits for its result.
    fn command(command: Command) -> Result<(), Error<B::Error>>;
    /// Reads what the unit has kept of its last trip.
    fn read_last_trip() -> Result<Option<TripData>, Error<B::Error>>;
}

impl AsyncPr112 {
    /// Takes the currents high word first from now on. The manual gives no order; low word first
    /// is assumed, as on the other SACE units.
    pub const fn set_swapped_words(&mut self, swapped: bool) {
        self.device.set_swapped_words(swapped);
    }

    /// Changes settings, all or none, in one programming session.
    ///
    /// It checks the settings that would result, writes those that differ, and reads them back.
    /// If none differs, no session is opened.
    ///
    /// # Errors
    /// [`Cause::Invalid`] for settings that break a rule, [`Cause::Rejected`] if the unit fails
    /// the session, [`Cause::Inhibited`], [`Cause::SessionOpen`], or the bus's. The session is
    /// aborted, and the old settings stay unless [the outcome is unknown](Error::is_outcome_unknown).
    pub async fn set<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<Pr112Map>],
    ) -> Result<Outcome, Error<B::Error>> {
        flow::program(&mut self.device, bus, rules::AREAS, changes, rules::check).await
    }

    /// Sends a command once, and waits up to five seconds for the unit to show its result.
    ///
    /// [`Command::Open`] and [`Command::Close`] take the event [`COMMAND_EXECUTED`].
    ///
    /// # Errors
    /// [`Cause::Inhibited`] with the reason for a refusal, [`Cause::NotInPosition`] if the breaker
    /// does not follow its release, [`Cause::Unconfirmed`], or the bus's. Ask
    /// [`is_outcome_unknown`](Error::is_outcome_unknown) before trying again.
    pub async fn command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        match command {
            Command::StartSession => return flow::start(&mut self.device, bus).await,
            Command::StopSession => {
                // Outside a session, the unit shows how an earlier one ended.
                let session = self.read(bus, SESSION).await.map_err(Step::Check.failed())?;
                if session != SessionState::Open {
                    return Err(Error::new(Step::Check, Cause::Inhibited(Inhibition::NoSession)));
                }
                return flow::stop(&mut self.device, bus).await;
            }
            _ => {}
        }
        let before = self.prepare(bus, command).await.map_err(Step::Check.failed())?;
        if let Err(error) = flow::send(&self.device, bus, command.register().start(), &[1]).await {
            let mut reason = None;
            if matches!(error, BusError::Refused(ExceptionCode::DEVICE_BUSY)) {
                reason = self.explain(bus, command).await.ok().flatten();
            }
            return Err(Error::new(
                Step::Command,
                reason.map_or(Cause::Bus(error), Cause::Inhibited),
            ));
        }
        let confirmed = match before {
            Some(before) => self.confirm_move(bus, command, before).await,
            None => self.confirm(bus, command).await,
        };
        confirmed.map_err(|cause| Error::new(Step::Confirm, cause))
    }

    /// Reads what the unit has kept of its last trip, or `None` if it has kept none.
    ///
    /// Unlike a plain read of [`TRIP_DATA`], it waits while the unit is storing a trip.
    ///
    /// # Errors
    /// [`Inhibition::InternalBusFault`] if that keeps the data away, [`Cause::StillRecording`] if
    /// the unit does not finish storing, or the bus's.
    pub async fn read_last_trip<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<TripData>, Error<B::Error>> {
        let patience = Patience::new(bus);
        loop {
            let (fault, before) = self
                .read(bus, (INTERNAL_BUS_FAULT, TRIP_DATA_AVAILABLE))
                .await
                .map_err(Step::Log.failed())?;
            if before {
                let trip = self.read(bus, TRIP_DATA).await.map_err(Step::Log.failed())?;
                // A trip between the two requests would mix old reports with new currents.
                if self.read(bus, TRIP_DATA_AVAILABLE).await.map_err(Step::Log.failed())? {
                    let is_blank = trip.trip_states.is_empty() && trip.trip_cause.is_empty();
                    let has_currents = trip.trip_i1.is_some_and(|i1| i1.milliamperes() > 0);
                    return Ok((!is_blank || has_currents).then_some(trip));
                }
            } else if fault {
                return Err(Error::new(Step::Log, Cause::Inhibited(Inhibition::InternalBusFault)));
            }
            if !patience.pause(bus).await {
                return Err(Error::new(Step::Log, Cause::StillRecording));
            }
        }
    }

    /// For a command that moves the breaker: drops a stale event, and returns the states.
    async fn prepare<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<Option<States>, BusError<B::Error>> {
        if command.category() != Category::Breaker {
            return Ok(None);
        }
        let states = self.read(bus, STATES).await?;
        self.take_executed(bus).await.map(|_| Some(states))
    }

    /// The event, or `None` if the reply that may have carried it was lost.
    async fn take_executed<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<bool>, BusError<B::Error>> {
        match self.take(bus, COMMAND_EXECUTED).await {
            Err(BusError::EventsMayBeLost(_)) => Ok(None),
            taken => taken.map(Some),
        }
    }

    /// Looks for the reason behind exception 06.
    async fn explain<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<Option<Inhibition>, BusError<B::Error>> {
        // What is pending does not last, so it is looked for first.
        let mut pending = false;
        for rival in Command::ALL.iter().filter(|rival| rival.category() == command.category()) {
            pending = pending || self.is_pending(bus, *rival).await?;
        }
        let (states, lc1, lc2) = self.read(bus, (STATES, LC1_THRESHOLD, LC2_THRESHOLD)).await?;
        Ok(command
            .inhibition(states)
            .or(command.is_disabled(lc1, lc2).then_some(Inhibition::Disabled))
            .or(pending.then_some(Inhibition::Pending)))
    }

    async fn is_pending<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<bool, BusError<B::Error>> {
        flow::is_pending(&self.device, bus, command.register().start()).await
    }

    /// Waits for the register to clear, the release to have been driven, and the breaker to follow.
    async fn confirm_move<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
        before: States,
    ) -> Result<(), Cause<B::Error, FailCode>> {
        let in_position = |states: States| {
            !states.contains(States::UNDEFINED)
                && states.contains(States::CLOSED) == (command == Command::Close)
        };
        let patience = Patience::new(bus);
        let (mut executed, mut missed) = (false, false);
        loop {
            if !self.is_pending(bus, command).await.map_err(Cause::Bus)? {
                if !executed {
                    let event = self.take_executed(bus).await.map_err(Cause::Bus)?;
                    executed = event == Some(true);
                    missed |= event.is_none();
                }
                // The event may be lost, or go to another reader. A move proves as much.
                let driven = executed || missed || !in_position(before);
                if driven && in_position(self.read(bus, STATES).await.map_err(Cause::Bus)?) {
                    return Ok(());
                }
            }
            if !patience.pause(bus).await {
                return Err(if executed { Cause::NotInPosition } else { Cause::Unconfirmed });
            }
        }
    }

    /// Waits for the register to clear and the result of Table 7 to show.
    async fn confirm<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Cause<B::Error, FailCode>> {
        let patience = Patience::new(bus);
        while self.is_pending(bus, command).await.map_err(Cause::Bus)?
            || !self.shows_result(bus, command).await.map_err(Cause::Bus)?
        {
            if !patience.pause(bus).await {
                return Err(Cause::Unconfirmed);
            }
        }
        Ok(())
    }

    async fn shows_result<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<bool, BusError<B::Error>> {
        let (states, alarms) = self.read(bus, (STATES, ALARMS)).await?;
        Ok(match command {
            Command::AbortSession => {
                !states.contains(States::PROGRAMMING_OK | States::PROGRAMMING_FAIL)
            }
            Command::TripReset | Command::Reset => {
                !states.intersects(States::ANY_TRIP | States::TRIPPED | States::TRIP_COMMAND_FAILED)
            }
            Command::Lc1Reset => !alarms.contains(Alarms::LC1_OPEN),
            Command::Lc2Reset => !alarms.contains(Alarms::LC2_OPEN),
            Command::Lc2ReclosuresReset => {
                !alarms.contains(Alarms::LC2_RECLOSURES_EXHAUSTED)
                    && self.read(bus, LC2_RECLOSURES).await? == Some(0)
            }
            // Wink shows nothing, but an inhibition that rose since may have dropped it (§6.2.3).
            _ => command.inhibition(states).is_none(),
        })
    }
}

impl Programmable for Pr112Map {
    type FailCode = FailCode;
    const MAX_WRITE: u16 = 123;
    const SHOWS_PENDING: bool = true;
    /// The unit keeps a set of values for each curve and load management type (§8.1.7).
    const LINKED: &[&[u16]] = &[
        &[S_CURVE.span().start(), S_THRESHOLD.span().start(), S_DELAY.span().start()],
        &[G_CURVE.span().start(), G_THRESHOLD.span().start(), G_DELAY.span().start()],
        &[LOAD_MANAGEMENT.span().start(), LC2_THRESHOLD.span().start()],
    ];

    fn control(control: Control) -> (u16, &'static [u16]) {
        let command = match control {
            Control::Start => Command::StartSession,
            Control::Abort => Command::AbortSession,
            Control::Stop => Command::StopSession,
        };
        (command.register().start(), &[1])
    }

    fn fail_code(code: u16) -> FailCode {
        FailCode::from_code(code)
    }

    async fn status<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<flow::Status, BusError<B::Error>> {
        let (states, session) = device.read(bus, (STATES, SESSION)).await?;
        Ok(flow::Status { session, inhibition: Command::StartSession.inhibition(states) })
    }
}
