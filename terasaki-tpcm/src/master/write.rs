//! Settings, commands and passwords.

use modbus_rtu_core::AsyncBus;
use modbus_rtu_core::point::Change;
use modbus_rtu_core::quantity::{DateTime, ValueError};

use super::AsyncTpcm;
use super::order::{Order, Proof};
use crate::points::{ALARM_LOG, CLOCK, RATED_CURRENT, TOPOLOGY, TRIP_LOG};
use crate::protocol::{CHANGE_PASSWORD, CHANGE_PASSWORD_KEY, Words, words};
use crate::setting::{Breaker, Setting};
use crate::{Command, Error, Level, Password, Step, TpcmMap};

impl AsyncTpcm {
    /// Enters `password` at `level` whenever a command needs it. Nothing is sent yet.
    ///
    /// A password that the module calls wrong is forgotten, and so never tried twice.
    pub fn use_password(&mut self, level: Level, password: Password) {
        self.forget_password();
        self.password = Some((level, password));
    }

    /// Forgets the password, and the token that it gave.
    pub fn forget_password(&mut self) {
        (self.password, self.token) = (None, None);
    }

    /// Checks all of `changes`, then makes them in order and reads each back.
    ///
    /// The module has no transactions: each setting is a command of its own. The fields of one
    /// custom alarm, or of the demand window, go together where the first of them stands.
    ///
    /// # Errors
    /// The step that failed and why, and [how many](Error::written) changes were made before.
    pub async fn set<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<TpcmMap>],
    ) -> Result<(), Error<B::Error>> {
        self.check(bus, changes).await?;
        for (written, change) in changes.iter().enumerate() {
            let result = match Setting::at(change.span()) {
                None => self.write_output_register(bus, change).await,
                Some(setting)
                    if changes.iter().take(written).any(|it| setting.span.covers(it.span())) =>
                {
                    Ok(())
                }
                Some(setting) => self.write_setting(bus, setting, changes).await,
            };
            result.map_err(|error| Error { written, ..error })?;
        }
        Ok(())
    }

    /// Sets the user clock, which has whole seconds.
    ///
    /// # Errors
    /// As [`set`](Self::set).
    pub async fn set_clock<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        time: DateTime,
    ) -> Result<(), Error<B::Error>> {
        self.set(bus, &[CLOCK.to(time.try_into()?)?]).await
    }

    /// Sends `command` once, and waits until it is done.
    ///
    /// That takes the module's full lag of 7 s if neither its status nor its registers show news.
    ///
    /// # Errors
    /// The step that failed, and why.
    pub async fn command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        let (id, level) = (command.id().ok_or(ValueError::Undocumented)?, command.level());
        self.require(level)?;
        let proof = match (command, command.stamp()) {
            (Command::EraseAllTrips, _) => Proof::Zero(TRIP_LOG.row().span()),
            (Command::EraseAllAlarms, _) => Proof::Zero(ALARM_LOG.row().span()),
            (_, Some(stamp)) => Proof::Moves(
                stamp.span(),
                self.fetch(bus, stamp.span()).await.map_err(Step::Check.failed())?,
            ),
            _ => command.counters().map_or(Proof::None, Proof::Zero),
        };
        self.run(bus, &Order { id, level, parameters: Words::new(), proof }).await
    }

    /// Makes `new` the password of `level`, and uses it from now on if that level's was in use.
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
        let parameters =
            words([CHANGE_PASSWORD_KEY, level as u16].into_iter().chain(new.to_words()));
        let order = Order { id: CHANGE_PASSWORD, level, parameters, proof: Proof::None };
        let result = self.run(bus, &order).await;
        if self.password.is_some_and(|(used, _)| used == level) {
            match &result {
                Ok(()) => self.use_password(level, new),
                Err(error) if error.is_outcome_unknown() => self.forget_password(),
                Err(_) => {}
            }
        }
        result
    }

    async fn check<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<TpcmMap>],
    ) -> Result<(), Error<B::Error>> {
        let settings =
            || changes.iter().filter_map(|change| Some((change, Setting::at(change.span())?)));
        // What is wrong on any breaker is refused without a request.
        for (change, setting) in
            settings().filter(|(change, setting)| change.span() == setting.span)
        {
            setting.check(change.words(), Breaker::LARGEST)?;
        }
        self.require(Level::needed_for(changes))?;
        let mut breaker = Breaker::LARGEST;
        if settings().any(|(_, setting)| setting.depends_on_breaker()) {
            let read = self.read(bus, (TOPOLOGY, RATED_CURRENT)).await;
            (breaker.topology, breaker.rating) = read.map_err(Step::Check.failed())?;
        }
        for change in changes {
            let Some(setting) = Setting::at(change.span()) else { continue };
            setting.check(&self.merge(bus, setting, changes).await?, breaker)?;
            let topology = change.chunk().and_then(|chunk| chunk.get(TOPOLOGY));
            breaker.topology = topology.unwrap_or(breaker.topology);
        }
        Ok(())
    }

    /// The registers of `setting` after `changes`, of which later ones win.
    async fn merge<B: AsyncBus>(
        &self,
        bus: &mut B,
        setting: Setting,
        changes: &[Change<TpcmMap>],
    ) -> Result<Words, Error<B::Error>> {
        let mut registers = if changes.iter().any(|change| change.span() == setting.span) {
            words((0..setting.span.count()).map(|_| 0))
        } else {
            self.fetch(bus, setting.span).await.map_err(Step::Check.failed())?
        };
        for change in changes {
            change.apply(setting.span, &mut registers);
        }
        Ok(registers)
    }

    async fn write_setting<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        setting: Setting,
        changes: &[Change<TpcmMap>],
    ) -> Result<(), Error<B::Error>> {
        let registers = self.merge(bus, setting, changes).await?;
        let (id, parameters) = (setting.id, setting.to_parameters(&registers));
        let proof = match *registers {
            [high, low] if setting.span == CLOCK.span() => {
                Proof::Clock(setting.span, u32::from(high) << 16 | u32::from(low))
            }
            _ => Proof::Reads(setting.span, registers),
        };
        self.run(bus, &Order { id, level: Level::of_command(id), parameters, proof }).await
    }
}
