//! The commands that change no setting, and the change of a password.

use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::{AsyncBus, Duration};

use super::AsyncTpcm;
use super::flow::{Area, Look};
use super::order::Order;
use super::token::is_wrong_password;
use super::watch::Sign;
use crate::protocol::{CHANGE_PASSWORD, CHANGE_PASSWORD_KEY};
use crate::{Cause, Command, Error, Level, Password, Step};

impl AsyncTpcm {
    /// Has `command` carried out at most once, and waits until it is done.
    ///
    /// If no register can show its effect, that takes at least the module's lag of 7 s.
    ///
    /// # Errors
    /// The step that failed, and why.
    pub async fn command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        let id = command.id().ok_or(ValueError::Undocumented)?;
        let mut order = Order::command(id, command.level(), &[], 0);
        order.watched = command.zeroes().map_or(Area::NONE, Area::of);
        if let Some(stamp) = command.stamp() {
            (order.watched, order.sign) = (Area::of(stamp), Sign::Moved);
        }
        self.run(bus, command.level(), &mut order).await
    }

    /// Makes `new` the password of `level`, and uses it from now on if that level's was in use.
    ///
    /// The password of level 2 may also change that of level 1. It succeeds only once the new
    /// password has got a token, and so takes twice the module's lag of 7 s.
    ///
    /// # Errors
    /// The step that failed, and why. If the outcome is unknown, the old password is forgotten.
    pub async fn change_password<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        level: Level,
        new: Password,
    ) -> Result<(), Error<B::Error>> {
        if level == Level::Zero {
            return Err(ValueError::Syntax { expected: "level 1 or 2" }.into());
        }
        let [len, a, b, c, d] = new.to_words();
        let parameters = [CHANGE_PASSWORD_KEY, level as u16, len, a, b, c, d];
        let mut order = Order::command(CHANGE_PASSWORD, level, &parameters, 7);
        let mut result = self.run(bus, level, &mut order).await;
        if result.is_ok() {
            // The status may be that of another master's command, so it is no proof.
            result = self.prove(bus, level, new).await.map_err(|error| {
                let cause = if is_wrong_password(&error) { Cause::Differs } else { error.cause };
                Error::new(Step::ReadBack, cause)
            });
        }
        if self.key.is_some_and(|key| key.level.is_none_or(|used| used == level)) {
            match &result {
                Ok(()) => self.use_password(level, new),
                Err(error) if error.is_outcome_unknown() => self.forget_password(),
                Err(_) => {}
            }
        }
        result
    }

    async fn run<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        level: Level,
        order: &mut Order,
    ) -> Result<(), Error<B::Error>> {
        self.entry_level(level)?;
        let mut seen = Look::IDLE;
        self.prepare(bus, order.watched, &mut seen).await?;
        if order.sign == Sign::Moved && seen.registers != [0; 16] {
            // The time of a reset has whole seconds, and this one must differ from the last.
            bus.wait(Duration::from_secs(1)).await;
        }
        self.deliver(bus, order, &mut seen, level).await
    }
}
