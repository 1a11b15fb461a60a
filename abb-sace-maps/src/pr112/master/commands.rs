//! Commands, and waiting for their results (§6.2).

use modbus_breaker::Operation;
use modbus_breaker::flow::{self, Course, Look, Order};
use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, ExceptionCode};

use super::{AsyncPr112, Error};
use crate::pr112::command::{Category, STATES};
use crate::pr112::map::PROGRAMMABLE;
use crate::pr112::points::*;
use crate::pr112::{Alarms, Command, FailCode, States};
use crate::sace::flow::{is_pending, send, start, stop_staged};
use crate::sace::{Cause, Inhibition, Step};

impl AsyncPr112 {
    /// Sends a command, and waits up to five seconds for the unit to show its result.
    ///
    /// It is sent again only after the unit has answered that it is busy, and never onto a new
    /// trip. If its reply is lost, the unit's state decides.
    /// [`Command::Open`] and [`Command::Close`] take the
    /// event [`COMMAND_EXECUTED`]. [`Command::completion`] says what success proves.
    ///
    /// # Errors
    /// [`Cause::Inhibited`] with the reason for a refusal, [`Cause::NotInPosition`] if the breaker
    /// does not follow its release, [`Cause::Unconfirmed`], or the error of a transaction. Ask
    /// [`is_outcome_unknown`](Error::is_outcome_unknown) before trying again.
    pub async fn command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        match command {
            Command::StartSession => start(&mut self.device, bus).await,
            Command::StopSession => {
                stop_staged::<_, _, { PROGRAMMABLE.count() as usize }>(&mut self.device, bus).await
            }
            _ => {
                let executed = flow::execute(bus, &mut Sending::new(self, command)).await;
                executed.map(drop).map_err(Step::Command.halted())
            }
        }
    }

    /// Reads the states, and whether the unit is as `command` leaves it (Table 7).
    async fn read_result<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(States, bool), BusError<B::Error>> {
        let load_alarm = match command {
            Command::Lc1Reset => Alarms::LC1_OPEN,
            Command::Lc2Reset => Alarms::LC2_OPEN,
            Command::Lc2ReclosuresReset => Alarms::LC2_RECLOSURES_EXHAUSTED,
            _ => Alarms::empty(),
        };
        let mut is_cleared =
            load_alarm.is_empty() || !self.device.read(bus, ALARMS).await?.contains(load_alarm);
        if command == Command::Lc2ReclosuresReset {
            is_cleared &= self.device.read(bus, LC2_RECLOSURES).await? == Some(0);
        }
        let states = self.device.read(bus, STATES).await?;
        let shown = match command {
            Command::Open | Command::Close => states.is_closed() == Some(command == Command::Close),
            // With this fault every bit that does not come from a contact reads 0 (§3).
            _ if states.contains(States::INTERNAL_BUS_FAULT) => false,
            Command::AbortSession => {
                !states.contains(States::PROGRAMMING_OK | States::PROGRAMMING_FAIL)
            }
            Command::TripReset | Command::Reset => !states.is_trip_latched(),
            _ => is_cleared,
        };
        Ok((states, shown))
    }
}

/// A command, and what has been seen of its event "command executed".
pub(super) struct Sending<'a> {
    unit: &'a mut AsyncPr112,
    command: Command,
    is_executed: bool,
    /// A reply that may have carried the event was lost.
    may_be_executed: bool,
}

impl<'a> Sending<'a> {
    pub(super) const fn new(unit: &'a mut AsyncPr112, command: Command) -> Self {
        Self { unit, command, is_executed: false, may_be_executed: false }
    }

    fn moves(&self) -> bool {
        self.command.category() == Category::Breaker
    }

    /// Only a reply proves that the event is gone, as the request may be what was lost.
    async fn drop_old_event<B: AsyncBus>(&mut self, bus: &mut B) -> Result<(), BusError<B::Error>> {
        let mut retries = self.unit.peer().retries();
        loop {
            match self.unit.device.take(bus, COMMAND_EXECUTED).await {
                Err(BusError::EventsMayBeLost(_)) if retries > 0 => retries -= 1,
                taken => return taken.map(drop),
            }
        }
    }
}

impl<B: AsyncBus> Order<B> for Sending<'_> {
    type Reason = Cause<B::Error, FailCode>;

    fn patience(&self) -> Duration {
        self.unit.peer().patience()
    }

    fn operation(&self) -> Option<Operation> {
        match self.command {
            Command::Open => Some(Operation::Open),
            Command::Close => Some(Operation::Close),
            Command::Reset | Command::TripReset => Some(Operation::Reset),
            _ => None,
        }
    }

    async fn look(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let (states, shown) = self.unit.read_result(bus, self.command).await?;
        let mut look = Look::showing(Some(shown));
        (look.closed, look.tripped) = (states.is_closed(), states.is_trip_latched());
        Ok(look)
    }

    /// A command that is not sent leaves the event to others.
    async fn prepare(&mut self, bus: &mut B) -> Result<bool, BusError<B::Error>> {
        if self.moves() {
            self.drop_old_event(bus).await?;
        }
        Ok(self.command == Command::Close)
    }

    async fn send(&mut self, bus: &mut B) -> Result<(), BusError<B::Error>> {
        send(&self.unit.device, bus, self.command.register().start(), &[1]).await
    }

    async fn explain(
        &mut self,
        bus: &mut B,
        code: ExceptionCode,
    ) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let (device, command) = (&mut self.unit.device, self.command);
        if code != ExceptionCode::DEVICE_BUSY {
            return Ok(Look::because(None));
        }
        // A pending command soon ends, so that reason is checked first.
        let mut pending = false;
        for &rival in Command::ALL {
            if !pending && rival.category() == command.category() {
                pending = is_pending(device, bus, rival.register().start()).await?;
            }
        }
        let thresholds = [LC1_THRESHOLD.words(), LC2_THRESHOLD.words()];
        let (states, [[lc1], [lc2]]) = device.read(bus, (STATES, thresholds)).await?;
        let inhibition = (command.inhibition(states))
            .or(command.is_disabled(lc1, lc2).then_some(Inhibition::Disabled))
            .or(pending.then_some(Inhibition::Pending));
        let mut look = Look::because(inhibition.map(Cause::Inhibited));
        look.tripped = states.is_trip_latched();
        Ok(look)
    }

    async fn watch(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        if is_pending(&self.unit.device, bus, self.command.register().start()).await? {
            let mut look = Look::showing(None);
            look.course = Course::Pending;
            return Ok(look);
        }
        if self.moves() && !self.is_executed {
            match self.unit.device.take(bus, COMMAND_EXECUTED).await {
                Err(BusError::EventsMayBeLost(_)) => self.may_be_executed = true,
                taken => self.is_executed = taken?,
            }
        }
        let (states, shown) = self.unit.read_result(bus, self.command).await?;
        // This fault hides trips and inhibitions.
        let is_cut_off = states.contains(States::INTERNAL_BUS_FAULT);
        let mut look = Look::showing(Some(shown));
        (look.tripped, look.has_other_cause) = (states.is_trip_latched(), is_cut_off);
        // An inhibition that has risen since the reply drops a command without a word (§6.2.3).
        let is_inhibited = is_cut_off || self.command.inhibition(states).is_some();
        if self.is_executed {
            (look.course, look.reason) = (Course::Executed, Some(Cause::NotInPosition));
        } else if is_inhibited || self.moves() && !self.may_be_executed {
            look.course = Course::MayBeDropped;
        }
        Ok(look)
    }
}
