//! Commands; §8.1 and §11.9.

use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::{AsyncBus, Error as BusError};

use super::AsyncPr122vf;
use crate::pr122vf::command::PULSE;
use crate::pr122vf::map::COMMAND;
use crate::pr122vf::points::{BREAKER_FLAGS, RECORDER_ENABLED, UNIT_FLAGS};
use crate::pr122vf::{BreakerFlags, Command, Error};
use crate::sace::flow;
use crate::sace::{Cause, Inhibition, Step};
use crate::shared::Patience;

impl AsyncPr122vf {
    /// Sends a command, once. `Open` and `Close` return when the breaker shows its new position.
    ///
    /// # Errors
    /// [`Cause::Inhibited`] says why the unit refused, where its state shows that.
    /// [`Cause::Unconfirmed`] is a breaker that did not move within five seconds.
    /// After [an unknown outcome](Error::is_outcome_unknown), look at the unit before trying again.
    pub async fn command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        match command {
            Command::Unknown(_) => {
                return Err(Error::new(Step::Check, Cause::Value(ValueError::Undocumented)));
            }
            Command::RestartRecorder
                if !self.read(bus, RECORDER_ENABLED).await.map_err(Step::Check.failed())? =>
            {
                return Err(Error::new(Step::Check, Cause::Inhibited(Inhibition::Disabled)));
            }
            _ => {}
        }
        self.raw_command(bus, command.code(), 0).await?;
        match command {
            Command::Open | Command::Close => self.confirm(bus, command == Command::Close).await,
            _ => Ok(()),
        }
    }

    /// Sends any command code, once, and neither checks it first nor confirms it.
    ///
    /// This reaches the trip test, code 19, which the manual has only in an example.
    ///
    /// # Errors
    /// As [`command`](Self::command).
    pub async fn raw_command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        code: u16,
        parameter: u16,
    ) -> Result<(), Error<B::Error>> {
        let command = Command::from_code(code);
        let Err(error) = flow::send(&self.device, bus, COMMAND.start(), &[code, parameter]).await
        else {
            return Ok(());
        };
        // §6.8.6 and §11.8 disagree on the exception, so any may be an inhibition.
        if matches!(error, BusError::Refused(_))
            && let Ok((breaker, unit)) = self.read(bus, (BREAKER_FLAGS, UNIT_FLAGS)).await
            && let Some(inhibition) = command.inhibition(breaker, unit)
        {
            return Err(Error::new(Step::Command, Cause::Inhibited(inhibition)));
        }
        let error = Step::Command.failed()(error);
        Err(if command == Command::StopSession {
            self.add_fail_code(bus, error).await
        } else {
            error
        })
    }

    async fn confirm<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        closed: bool,
    ) -> Result<(), Error<B::Error>> {
        // Also where the breaker is there already: the next command would be refused until then.
        bus.wait(PULSE).await;
        let patience = Patience::new(bus);
        loop {
            let flags = self.read(bus, BREAKER_FLAGS).await.map_err(Step::Confirm.failed())?;
            let defined = !flags.contains(BreakerFlags::UNDEFINED);
            if defined && flags.contains(BreakerFlags::CLOSED) == closed {
                return Ok(());
            }
            if !patience.pause(bus).await {
                return Err(Error::new(Step::Confirm, Cause::Unconfirmed));
            }
        }
    }
}
