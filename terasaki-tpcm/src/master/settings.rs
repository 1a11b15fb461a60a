//! Changing settings.

use modbus_rtu_core::AsyncBus;
use modbus_rtu_core::point::{Change, Span};
use modbus_rtu_core::quantity::DateTime;

use super::AsyncTpcm;
use super::flow::{Area, Look, Outcome};
use super::order::Order;
use super::watch::Sign;
use crate::points::CLOCK;
use crate::protocol::{Words, copy, words};
use crate::rules::{Installation, Setting};
use crate::{Error, Level, TpcmMap};

impl AsyncTpcm {
    /// Checks all of `changes`, then makes them in order and reads each back.
    ///
    /// The module has no transactions: each setting is a command of its own. The fields of one
    /// custom alarm, or of the demand window, go together where the first of them stands. A setting
    /// that already reads right is not sent.
    ///
    /// # Errors
    /// The step that failed and why, and [how many](Error::written) changes were made before.
    pub async fn set<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<TpcmMap>],
    ) -> Result<(), Error<B::Error>> {
        let level = self.check_unsent(changes)?;
        self.check_against_breaker(bus, changes).await?;
        self.write_changes(bus, changes, level).await
    }

    /// Sets the user clock, which has whole seconds.
    ///
    /// The clock starts from `time` when the command reaches the breaker, which on a slow module is
    /// some seconds after this call.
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

    /// Makes `changes`, which have been checked. One token of `level` serves them all, so that a
    /// wrong password shows before anything has changed.
    pub(super) async fn write_changes<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<TpcmMap>],
        level: Level,
    ) -> Outcome<(), B> {
        let mut has_changed = false;
        for (index, change) in changes.iter().enumerate() {
            let setting = Setting::at(change.span());
            let is_its = |other: &Change<TpcmMap>| Setting::at(other.span()) == setting;
            let made = match setting {
                None => self.write_output(bus, change).await,
                Some(_) if changes.iter().take(index).any(is_its) => continue,
                Some(setting) => self.write_setting(bus, setting, changes, level).await,
            };
            has_changed |= made.map_err(|error| error.at(setting).after(index, has_changed))?;
        }
        Ok(())
    }

    /// Gives `setting` what `changes` make of it, and says whether that took a command.
    async fn write_setting<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        setting: Setting,
        changes: &[Change<TpcmMap>],
        level: Level,
    ) -> Outcome<bool, B> {
        let mut seen = Look::IDLE;
        self.prepare(bus, Area::of(setting.span), &mut seen).await?;
        let Some(order) = &mut setting_order(setting, &seen.registers, changes) else {
            return Ok(false);
        };
        self.deliver(bus, order, &mut seen, level).await.map(|()| true)
    }

    /// Refuses, without a request, what is wrong on any breaker or needs a better password. It
    /// gives the highest level that `changes` need.
    pub(super) fn check_unsent<E>(&self, changes: &[Change<TpcmMap>]) -> Result<Level, Error<E>> {
        let mut highest: Option<Setting> = None;
        for change in changes {
            let Some(setting) = Setting::at(change.span()) else { continue };
            if change.span() == setting.span {
                check(setting, &words(change.words()), Installation::default())?;
            }
            if highest.is_none_or(|highest| setting.level() > highest.level()) {
                highest = Some(setting);
            }
        }
        let level = highest.map_or(Level::Zero, Setting::level);
        self.entry_level(level).map(|_| level).map_err(|error| error.at(highest))
    }

    /// Checks what depends on the breaker's rating, its topology or the rest of a setting.
    pub(super) async fn check_against_breaker<B: AsyncBus>(
        &self,
        bus: &mut B,
        changes: &[Change<TpcmMap>],
    ) -> Outcome<(), B> {
        let (mut installation, mut seen) = (Installation::default(), Look::IDLE);
        for change in changes {
            let Some(setting) = Setting::at(change.span()) else { continue };
            let mut own = is_partial(setting.span, changes).then_some(setting.span);
            while let Some(span) = installation.missing_for(setting).or_else(|| own.take()) {
                let prepared = self.prepare(bus, Area::of(span), &mut seen).await;
                prepared.map_err(|error| error.at(Some(setting)))?;
                installation.learn(span, seen.registers[0]);
            }
            let old = if is_partial(setting.span, changes) { &seen.registers } else { &[0; 16] };
            let new = merge(setting.span, old, changes);
            check(setting, &new, installation)?;
            installation.learn(setting.span, new[0]);
        }
        Ok(())
    }
}

fn check<E>(setting: Setting, new: &Words, at: Installation) -> Result<(), Error<E>> {
    setting.check(new, at).map_err(|error| {
        let mut error = Error::from(error).at(Some(setting));
        error.context.first_word = new[0];
        error
    })
}

/// The command that takes `setting` from `old` to what `changes` make of it, if that is another value.
fn setting_order(setting: Setting, old: &Words, changes: &[Change<TpcmMap>]) -> Option<Order> {
    let new = merge(setting.span, old, changes);
    let sign = match setting.span {
        span if span == const { CLOCK.span() } => Sign::Clock,
        // With nothing to read back, such a command could not be told from the next one.
        _ if new == *old => return None,
        // The slot is empty already, whatever the module has kept of its other fields.
        _ if setting.is_alarm() && old[0] == 0 && new == [0; 16] => return None,
        _ if setting.is_alarm() && new[0] == 0 && old[0] != 0 => Sign::EmptySlot,
        _ => Sign::Value,
    };
    let parameters = setting.to_parameters(&new);
    let mut order = Order::command(setting.id, setting.level(), &parameters, setting.parameters());
    (order.watched, order.sign, order.wanted) = (Area::of(setting.span), sign, new);
    order.repeats_old_values = is_partial(setting.span, changes);
    Some(order)
}

/// The changes that lie in `span`, each with the index of its first register there.
fn within(span: Span, changes: &[Change<TpcmMap>]) -> impl Iterator<Item = (usize, &[u16])> {
    let inside = changes.iter().filter(move |change| span.covers(change.span()));
    inside.map(move |change| (usize::from(change.span().start() - span.start()), change.words()))
}

/// Whether `changes` leave a register of `span` without a value.
fn is_partial(span: Span, changes: &[Change<TpcmMap>]) -> bool {
    let given = |bits, (at, words): (_, &[_])| bits | ((1u32 << words.len()) - 1) << at;
    within(span, changes).fold(0, given) != (1 << span.count()) - 1
}

/// The registers at `span` after `changes`, of which later ones win. No setting is a bit field.
fn merge(span: Span, old: &Words, changes: &[Change<TpcmMap>]) -> Words {
    let mut new = *old;
    for (at, words) in within(span, changes) {
        copy(new.get_mut(at..).unwrap_or_default(), words);
    }
    new
}
