//! One write's way to the breaker: token, send, confirmation and read-back.

use modbus_breaker::flow::{Attempt, Delivery, Patience};
use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, Instant};

use super::AsyncTpcm;
use super::flow::{Area, INTERVAL, Look, Outcome};
use super::watch::{Fate, Sign, Watch, micros};
use crate::protocol::{LAG, ORDER, Words, copy};
use crate::{Cause, Error, Level, ProcessRefusal, Step};

/// A write, and how to see that it was carried out.
pub(super) struct Order {
    /// The registers to write, and their values. A command's token is filled in later.
    target: Area,
    data: [u16; ORDER.count() as usize],
    /// The level of a command's token. An output takes a plain write, which has none.
    level: Option<Level>,
    /// The registers that show `sign`.
    pub(super) watched: Area,
    pub(super) sign: Sign,
    pub(super) wanted: Words,
    /// It has a second effect that may show later, and could pass for that of the next order.
    pub(super) lingers: bool,
    /// Some of its values are the ones that the module showed, and would undo a change since.
    pub(super) repeats_old_values: bool,
}

impl Order {
    /// Command `id` with the first `count` of `parameters`. So far only its status confirms it.
    pub(super) fn command(id: u16, level: Level, parameters: &[u16], count: u16) -> Self {
        let mut data = [0; ORDER.count() as usize];
        let [_, _, id_word, length, rest @ ..] = &mut data;
        (*id_word, *length) = (id, 2 * count);
        copy(rest, parameters);
        // A command without parameters has one word of zeros in their place.
        let target = Area { start: ORDER.start(), count: 4 + count.max(1) };
        Self {
            target,
            data,
            level: Some(level),
            watched: Area::NONE,
            sign: Sign::Zero,
            wanted: [0; 16],
            lingers: false,
            repeats_old_values: false,
        }
    }

    /// A plain write of `word` to `target`, which must come to read so.
    pub(super) const fn plain(target: Area, word: u16) -> Self {
        let (mut data, mut wanted) = ([0; ORDER.count() as usize], [0; 16]);
        (data[0], wanted[0]) = (word, word);
        Self {
            target,
            data,
            level: None,
            watched: target,
            sign: Sign::Value,
            wanted,
            lingers: false,
            repeats_old_values: false,
        }
    }
}

/// An order on its way to a module that may be busy.
struct Offer<'a> {
    module: &'a mut AsyncTpcm,
    order: &'a mut Order,
    /// The latest look at the order's registers.
    seen: &'a mut Look,
    /// The registers that the order was made from.
    basis: Words,
    /// The level of the token to ask for, and whether it must be just that.
    level: (Level, bool),
    was_sent: bool,
}

impl<B: AsyncBus> Attempt<B> for Offer<'_> {
    /// When it was sent, and what came back.
    type Output = Outcome<(Instant, Delivery<B::Error>), B>;

    async fn attempt(&mut self, bus: &mut B) -> Self::Output {
        let Self { module, order, seen, .. } = self;
        if self.was_sent {
            module.prepare(bus, order.watched, seen).await.map_err(Error::after_sending)?;
        }
        if order.level.is_some() {
            [order.data[0], order.data[1]] =
                module.token(bus, self.level.0, self.level.1).await?.words;
        }
        // Getting a token takes seconds, in which the rest of the setting may have changed.
        if order.repeats_old_values {
            let unsent = |cause| Error::new(Step::Check, cause).after_sending();
            let read = module.fetch(bus, order.watched, &mut seen.registers).await;
            read.map_err(|error| unsent(Cause::Bus(error)))?;
            if seen.registers != self.basis {
                return Err(unsent(Cause::Meddled));
            }
        }
        let sent_at = module.unsettle(bus);
        self.was_sent = true;
        let data = order.data.get(..order.target.count.into()).unwrap_or_default();
        let sent = module.put(bus, order.target.start, data).await;
        Ok((sent_at, module.delivery(sent).map_err(Step::Command.failed())?))
    }

    fn is_busy(&self, output: &Self::Output) -> bool {
        matches!(output, Err(Error { step: Step::Command, cause: Cause::Bus(error), .. }) if Patience::is_busy(error))
    }
}

impl AsyncTpcm {
    /// Carries out `order`, whose registers were [`seen`](Self::prepare) just now.
    ///
    /// It is sent again only after the module has said that it is busy, or has refused its token.
    /// A new token is of `level` at least, so that it serves the commands that follow too.
    pub(super) fn deliver<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        order: &mut Order,
        seen: &mut Look,
        level: Level,
    ) -> impl Future<Output = Outcome<(), B>> {
        B::subroutine(move || async move {
            let (own, basis) = (order.level.unwrap_or(Level::Zero), seen.registers);
            let mut level = (own.max(level), false);
            let mut tries_left = 2;
            loop {
                let patience = self.patience(bus);
                let mut offer = Offer { module: self, order, seen, basis, level, was_sent: false };
                let (sent_at, delivery) = patience.insist(bus, &mut offer).await?;
                let Err(error) = self.confirm(bus, order, seen, sent_at, delivery).await else {
                    return Ok(());
                };
                match error.cause {
                    _ if tries_left == 0 => return Err(error),
                    // A restart, another master's password or a slow line has voided the token.
                    Cause::Refused(ProcessRefusal::BadToken) => {}
                    // The manual can be read to say that a token is good for its own level only.
                    Cause::Refused(ProcessRefusal::LevelTooLow)
                        if self.token.map(|token| token.level) != order.level =>
                    {
                        level = (own, true);
                    }
                    _ => return Err(error),
                }
                (self.token, tries_left) = (None, tries_left - 1);
            }
        })
    }

    /// Watches what becomes of `order`, from the look `seen` before it was sent.
    async fn confirm<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        order: &Order,
        seen: &mut Look,
        sent_at: Instant,
        delivery: Delivery<B::Error>,
    ) -> Outcome<(), B> {
        let is_command = order.level.is_some();
        let lag = if is_command { self.status_lag(bus.now()) } else { Duration::ZERO };
        let mut watch = Watch::new(order.sign, &order.wanted, seen);
        watch.start(micros(bus.now() - sent_at), lag, delivery.is_acknowledged());
        let (fate, last_look) = loop {
            let asked = micros(bus.now() - sent_at);
            let look = self.look(bus, order.watched, seen).await;
            let now = micros(bus.now() - sent_at);
            let mut fate = if look.is_ok() { watch.judge(seen, asked, now) } else { Fate::Open };
            let is_by_status =
                matches!(fate, Fate::Refused(_)) || fate == Fate::Done && order.watched.count == 0;
            if is_by_status && !self.is_last_command(bus, order).await {
                fate = Fate::Open;
            }
            match fate {
                Fate::Open | Fate::Differs if !watch.is_over(asked) => bus.wait(INTERVAL).await,
                fate => break (fate, look),
            }
        };

        let now = self.unsettle(bus);
        let step = if is_command && fate != Fate::Differs { Step::Confirm } else { Step::ReadBack };
        let cause = match (fate, delivery, last_look, seen.broken_link()) {
            (Fate::Done, ..) => {
                // The status may be up to the lag behind the registers that gave the proof.
                if is_command && order.watched.count > 0 {
                    self.status_due = now + LAG;
                }
                if !order.lingers {
                    self.settled = Instant::ZERO;
                }
                return Ok(());
            }
            (Fate::Refused(status), ..) => {
                self.settled = Instant::ZERO;
                Cause::Refused(status.into())
            }
            (_, Delivery::Unanswered(error), ..) => return Err(Step::Command.failed()(error)),
            (_, _, Err(error), _) => Cause::Bus(error),
            (.., Some(link)) => Cause::LinkDown(link),
            (Fate::Differs, ..) if is_command => Cause::Differs,
            _ => Cause::Unconfirmed,
        };
        Err(Error::new(step, cause))
    }

    /// Whether the status is that of `order`, as far as the module tells. All masters share it, so it
    /// is another's if the token or the ID of the command that was written last is.
    async fn is_last_command<B: AsyncBus>(&self, bus: &mut B, order: &Order) -> bool {
        let mut head = [0; 3];
        match self.fetch(bus, Area { start: ORDER.start(), count: 3 }, &mut head).await {
            Ok(()) => head == [0; 3] || order.data.starts_with(&head),
            Err(error) => matches!(error, BusError::Refused(_)) && !Patience::is_busy(&error),
        }
    }

    /// How long from `now` the status may still be that of an earlier command.
    ///
    /// A module that queues commands may begin this one only when it has shown the status of the one
    /// before, which its registers may have confirmed sooner.
    fn status_lag(&mut self, now: Instant) -> Duration {
        let lag = (self.status_due - now).min(LAG) + LAG;
        self.status_due = now + lag;
        lag
    }

    /// Sorts the result of a write. One that was refused or never sent leaves nothing to wait for.
    pub(super) fn delivery<E>(
        &mut self,
        sent: Result<(), BusError<E>>,
    ) -> Result<Delivery<E>, BusError<E>> {
        Delivery::of(sent).inspect_err(|_| self.settled = Instant::ZERO)
    }
}
