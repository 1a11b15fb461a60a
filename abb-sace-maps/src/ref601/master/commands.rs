//! The four commands (§2.4.1.5).

use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, ExceptionCode};

use super::AsyncRef601;
use crate::ref601::points::{CLOSED, MODE, OPEN, RELAY_STATE};
use crate::ref601::{Cause, Command, Error, Mode, RelayState, Step};

const INTERVAL: Duration = Duration::from_millis(50);

impl AsyncRef601 {
    /// Sends `command` once. Success means that the relay took it, not that the breaker moved.
    ///
    /// # Errors
    /// [`Cause::Local`], or the bus's. Ask [`is_outcome_unknown`](Error::is_outcome_unknown)
    /// before trying again.
    pub async fn command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        // The manual does not say how Local refuses, so an echo would prove nothing.
        let is_local = self.read(bus, MODE).await.map_err(Step::Check.failed())? == Mode::Local;
        if is_local && matches!(command, Command::Open | Command::Close) {
            return Err(Error::new(Step::Check, Cause::Local));
        }
        match bus.write_coil(self.peer(), command as u16, true).await {
            Err(BusError::Refused(_)) if is_local => Err(Error::new(Step::Command, Cause::Local)),
            sent => sent.map_err(Step::Command.failed()),
        }
    }

    /// As [`command`](Self::command), then waits until the breaker shows its new position or, after
    /// a reset, the relay shows no trip. The position needs inputs that are wired and mapped.
    ///
    /// # Errors
    /// As there, or [`Cause::Unconfirmed`] after `timeout`.
    pub async fn command_and_wait<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
        timeout: Duration,
    ) -> Result<(), Error<B::Error>> {
        self.command(bus, command).await?;
        let deadline = bus.now() + timeout;
        loop {
            let shown = match command {
                Command::Reset => {
                    self.read(bus, RELAY_STATE).await.map(|state| state == RelayState::Ready)
                }
                _ => {
                    let closes = command == Command::Close;
                    self.read(bus, [OPEN, CLOSED]).await.map(|shown| shown == [!closes, closes])
                }
            };
            match shown {
                Ok(true) => return Ok(()),
                Ok(false) | Err(BusError::Refused(ExceptionCode::DEVICE_BUSY)) => {}
                Err(error) => return Err(Step::Confirm.failed()(error)),
            }
            if bus.now() >= deadline {
                return Err(Error::new(Step::Confirm, Cause::Unconfirmed));
            }
            bus.wait(INTERVAL).await;
        }
    }
}
