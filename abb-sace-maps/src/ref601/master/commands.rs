//! The four commands (§2.4.1.5), and how their result is seen.

use modbus_breaker::Operation;
use modbus_breaker::flow::{self, Completion, Look, Order};
use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, ExceptionCode};

use super::AsyncRef601;
use super::position::Wiring;
use crate::ref601::points::*;
use crate::ref601::{Cause, Command, Error, Mode, RelayState, Step, rules};

/// How long `execute` waits. A breaker takes a small part of this.
pub(super) const LONGEST_TRAVEL: Duration = Duration::from_secs(5);

impl AsyncRef601 {
    /// Has `command` carried out at most once: only a relay that says it is busy is asked again.
    /// Success means that the relay took it, not that the breaker moved.
    /// [`execute`](Self::execute) waits for that.
    ///
    /// # Errors
    /// [`Cause::Local`], [`Cause::Tripped`], or the error of a transaction. Ask
    /// [`is_outcome_unknown`](Error::is_outcome_unknown) before trying again.
    pub async fn command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        let executed = flow::execute(bus, &mut Sending::new(self, command, None)).await;
        executed.map(drop).map_err(Step::Command.halted())
    }

    /// Has `command` carried out at most once, and waits up to five seconds until the breaker
    /// shows its new position
    /// or, after a reset, the relay shows no trip.
    ///
    /// The position is judged by the inputs that are mapped to it. The result is
    /// [`Completion::Sent`] if there is none, or if the only one was off before and should stay off.
    ///
    /// `Close` is sent even after a trip that has not been reset, but never onto one that comes during
    /// the call. [`close`](modbus_breaker::Breaker::close) refuses both.
    ///
    /// # Errors
    /// As [`command`](Self::command), or [`Cause::Unconfirmed`] if the result does not show.
    pub async fn execute<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<Completion, Error<B::Error>> {
        let mut sending = Sending::new(self, command, Some(LONGEST_TRAVEL));
        flow::execute(bus, &mut sending).await.map_err(Step::Command.halted())
    }

    /// As [`execute`](Self::execute), but waits for `timeout` and succeeds only if the result shows.
    ///
    /// # Errors
    /// Fails in the same ways. A command that was only sent is [`Cause::Unconfirmed`] too.
    pub async fn command_and_wait<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
        timeout: Duration,
    ) -> Result<(), Error<B::Error>> {
        let mut sending = Sending::new(self, command, Some(timeout));
        match flow::execute(bus, &mut sending).await.map_err(Step::Command.halted())? {
            Completion::Done => Ok(()),
            _ => Err(Error::new(Step::Confirm, Cause::Unconfirmed)),
        }
    }
}

/// A command on its way.
pub(super) struct Sending<'a> {
    relay: &'a mut AsyncRef601,
    command: Command,
    /// How long to wait for the result, if at all.
    wait: Option<Duration>,
    wiring: Wiring,
    /// The inputs showed open although current flowed, so the current must stop as well.
    needs_no_load: bool,
    is_local: bool,
}

impl<'a> Sending<'a> {
    pub(super) const fn new(
        relay: &'a mut AsyncRef601,
        command: Command,
        wait: Option<Duration>,
    ) -> Self {
        Self { relay, command, wait, wiring: Wiring::NONE, needs_no_load: false, is_local: false }
    }

    /// Whether the breaker shows as asked, if the relay will be able to show that it has got there.
    async fn choose_sign<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        bits: [bool; 2],
    ) -> Result<Option<bool>, BusError<B::Error>> {
        let closes = self.command == Command::Close;
        self.wiring = self.relay.read_wiring(bus).await?;
        let shown = self.wiring.is_closed(bits) == Some(closes);
        self.needs_no_load = shown && !closes && self.relay.carries_load(bus).await?;
        Ok(match self.wiring.has_input_for(closes) {
            _ if self.needs_no_load => Some(false),
            true => Some(shown),
            // An input that stays off looks the same as a broken wire.
            false => (!shown && self.wiring.has_input_for(!closes)).then_some(false),
        })
    }
}

impl<B: AsyncBus> Order<B> for Sending<'_> {
    type Reason = Cause<B::Error>;

    fn patience(&self) -> Duration {
        self.relay.peer().patience()
    }

    fn lag(&self) -> Duration {
        self.wait.unwrap_or_default()
    }

    fn operation(&self) -> Option<Operation> {
        Some(match self.command {
            Command::Open | Command::RemoteTrip => Operation::Open,
            Command::Close => Operation::Close,
            Command::Reset => Operation::Reset,
        })
    }

    async fn look(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let resets = self.command == Command::Reset;
        let awaits_position = self.wait.is_some() && !resets;
        let mut bits = [false; 2];
        if awaits_position || self.command == Command::Close {
            bits = self.relay.read(bus, [OPEN, CLOSED]).await?;
        }
        let moved = if awaits_position { self.choose_sign(bus, bits).await? } else { None };
        let (state, mode) = self.relay.read(bus, (RELAY_STATE, MODE)).await?;
        let is_ready = (resets && self.wait.is_some()).then_some(state == RelayState::Ready);
        let mut look = Look::showing(moved.or(is_ready));
        // Only a bit that is on is certain: one that is off may be unmapped, or have a broken wire.
        look.closed = (bits[0] != bits[1]).then_some(bits[1]);
        look.tripped = rules::is_trip(state);
        // The manual does not say how Local refuses to operate, so an echo there would prove nothing.
        self.is_local = mode == Mode::Local;
        let switches = matches!(self.command, Command::Open | Command::Close);
        look.reason = (self.is_local && switches).then_some(Cause::Local);
        Ok(look)
    }

    async fn send(&mut self, bus: &mut B) -> Result<(), BusError<B::Error>> {
        bus.write_coil(self.relay.peer(), self.command as u16, true).await
    }

    async fn explain(
        &mut self,
        _: &mut B,
        code: ExceptionCode,
    ) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let is_forbidden = self.is_local && code != ExceptionCode::DEVICE_BUSY;
        Ok(Look::because(is_forbidden.then_some(Cause::Local)))
    }

    async fn watch(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let closes = self.command == Command::Close;
        if self.command == Command::Reset {
            let is_ready = self.relay.read(bus, RELAY_STATE).await? == RelayState::Ready;
            return Ok(Look::showing(Some(is_ready)));
        }
        let mut shown = !(self.needs_no_load && self.relay.carries_load(bus).await?)
            && self.wiring.is_closed(self.relay.read(bus, [OPEN, CLOSED]).await?) == Some(closes);
        // A bit also goes off when somebody unmaps its input.
        if shown && !self.wiring.has_input_for(closes) {
            shown = self.relay.read_wiring(bus).await?.has_input_for(!closes);
        }
        let mut look = Look::showing(Some(shown));
        look.tripped = shown && !closes && rules::is_trip(self.relay.read(bus, RELAY_STATE).await?);
        Ok(look)
    }
}
