//! Sending a command (§8.1), waiting for its result, and explaining a refusal (§11.9).

use modbus_breaker::Operation;
use modbus_breaker::flow::{self, Completion, Look, Order, Patience, require_reply};
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, ExceptionCode};

use super::AsyncPr122vf;
use super::signs::Sign;
use crate::pr122vf::command::PULSE;
use crate::pr122vf::map::{COMMAND, PROGRAMMABLE_LEN};
use crate::pr122vf::points::RECORDER_ENABLED;
use crate::pr122vf::{Command, Error, FailCode};
use crate::sace::flow::{send, stop_staged};
use crate::sace::{Cause, Inhibition, Step};

/// How long a command is offered to a unit that is busy for no reason that its state shows. That
/// outlasts a coil's pulse, and does not let a breaker move long after it was asked to.
const LONGEST_DEFERRAL: Duration = Duration::from_secs(1);

impl AsyncPr122vf {
    /// As [`execute`](Self::execute), without saying whether the result could be seen.
    ///
    /// # Errors
    /// Fails in the same ways.
    pub async fn command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        self.execute(bus, command).await.map(drop)
    }

    /// Has the unit carry out a command once, and waits up to five seconds for its result to show.
    ///
    /// `Close` is sent even after a trip that has not been reset, but never onto one that comes during
    /// the call. [`close`](modbus_breaker::Breaker::close) refuses both. A busy unit is asked
    /// again, but not for a Close that has met any trip.
    ///
    /// `Dummy` and `ResetSignalling` leave nothing to see, and give [`Completion::Sent`]. So does
    /// a broadcast, which `Open`, `Close` and `RestartRecorder` refuse with nothing sent.
    ///
    /// # Errors
    /// [`Cause::Inhibited`] says why the unit refused, where its state shows that.
    /// [`Cause::Unconfirmed`] is a result that did not show, and [`Cause::NotInPosition`] a breaker
    /// that shows open while current flows. After [an unknown outcome](Error::is_outcome_unknown),
    /// look at the unit before trying again.
    pub async fn execute<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<Completion, Error<B::Error>> {
        self.check(bus, command).await?;
        if self.peer().unit().is_broadcast() {
            return self.raw_command(bus, command.code(), 0).await.map(|()| Completion::Sent);
        }
        if command == Command::StopSession {
            stop_staged::<_, _, PROGRAMMABLE_LEN>(&mut self.device, bus).await?;
            return Ok(Completion::Done);
        }
        let executed = flow::execute(bus, &mut Sending::new(self, command)).await;
        executed.map_err(Step::Command.halted()).map_err(|error| Error {
            session_left_open: error.is_outcome_unknown()
                && matches!(command, Command::StartSession | Command::AbortSession),
            ..error
        })
    }

    /// Sends any command code, once, and neither checks it first nor confirms it.
    ///
    /// This reaches the trip test, code 19, which the manual has only in an example.
    ///
    /// # Errors
    /// As [`execute`](Self::execute).
    pub async fn raw_command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        code: u16,
        parameter: u16,
    ) -> Result<(), Error<B::Error>> {
        let command = Command::from_code(code);
        let Err(error) = send(&self.device, bus, COMMAND.start(), &[code, parameter]).await else {
            return Ok(());
        };
        let is_refused = matches!(error, BusError::Refused(_));
        let may_be_rejected = command == Command::StopSession && !Patience::is_busy(&error);
        let mut error = Step::Command.failed()(error);
        if may_be_rejected {
            error = self.add_fail_code(bus, error).await;
        }
        // §6.8.6 and §11.8 disagree on the exception, so any may be an inhibition.
        if is_refused
            && matches!(error.cause, Cause::Bus(_))
            && let Ok(state) = self.read_state(bus).await
            && let Some(inhibition) = state.forbids(command)
            // A Stop that is rejected ends its session, so a closed one explains nothing then.
            && !(may_be_rejected && inhibition == Inhibition::NoSession)
        {
            error.cause = Cause::Inhibited(inhibition);
        }
        Err(error)
    }

    async fn check<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        let cause = match command {
            Command::Unknown(_) => Cause::Value(ValueError::Undocumented),
            Command::Open | Command::Close => {
                return require_reply(self.peer()).map_err(Step::Check.failed());
            }
            Command::RestartRecorder
                if !self.read(bus, RECORDER_ENABLED).await.map_err(Step::Check.failed())? =>
            {
                Cause::Inhibited(Inhibition::Disabled)
            }
            _ => return Ok(()),
        };
        Err(Error::new(Step::Check, cause))
    }
}

/// A command, and what is to show its result.
pub(super) struct Sending<'a> {
    unit: &'a mut AsyncPr122vf,
    command: Command,
    sign: Option<Sign>,
    is_pulsing: bool,
}

impl<'a> Sending<'a> {
    pub(super) const fn new(unit: &'a mut AsyncPr122vf, command: Command) -> Self {
        Self {
            unit,
            command,
            sign: None,
            is_pulsing: matches!(command, Command::Open | Command::Close),
        }
    }
}

impl<B: AsyncBus> Order<B> for Sending<'_> {
    type Reason = Cause<B::Error, FailCode>;

    fn patience(&self) -> Duration {
        LONGEST_DEFERRAL.min(self.unit.peer().patience())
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
        let state = self.unit.read_state(bus).await?;
        let watched = self.unit.choose_sign(bus, self.command, &state).await?;
        self.sign = watched.map(|(sign, _)| sign);
        let mut look = Look::showing(watched.map(|(_, shown)| shown));
        look.closed = state.is_closed();
        look.tripped = state.has_tripped();
        Ok(look)
    }

    async fn send(&mut self, bus: &mut B) -> Result<(), BusError<B::Error>> {
        send(&self.unit.device, bus, COMMAND.start(), &[self.command.code(), 0]).await
    }

    /// §6.8.6 and §11.8 disagree on the exception, so any may be an inhibition.
    async fn explain(
        &mut self,
        bus: &mut B,
        _: ExceptionCode,
    ) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let state = self.unit.read_state(bus).await?;
        let mut look = Look::because(state.forbids(self.command).map(Cause::Inhibited));
        look.tripped = state.has_tripped();
        Ok(look)
    }

    async fn watch(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        // This waits even if the breaker is in position already, because the unit would refuse the
        // next command until then.
        if core::mem::take(&mut self.is_pulsing) {
            bus.wait(PULSE).await;
        }
        let mut look = Look::showing(None);
        match self.sign {
            Some(sign @ Sign::Position { .. }) => {
                let state = self.unit.read_state(bus).await?;
                (look.result, look.tripped) = (Some(sign.is_shown_by(&state)), state.has_tripped());
                look.reason = state.is_live_while_open().then_some(Cause::NotInPosition);
            }
            Some(sign) => look.result = Some(self.unit.shows(bus, sign).await?),
            None => {}
        }
        // A count may be low because the unit has restarted.
        look.has_other_cause = self.command == Command::ResetCounters;
        Ok(look)
    }
}
