//! Settings, one register at a time (§2.4.1.6).

use modbus_breaker::flow::{self, Attempt, Look, Order, Patience, require_reply};
use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::point::{Change, Span};
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::wire::Request;
use modbus_rtu_core::{AsyncBus, Call, Duration, Error as BusError, ExceptionCode, Instant, Peer};

use super::AsyncRef601;
use crate::ref601::rules::{self, Context};
use crate::ref601::{Cause, Error, Ref601Map, Step};

/// How long a written value may take to show. The bus talks to a communication board, which asks
/// the relay proper for its values (§2.4.1.4).
pub(super) const LONGEST_LAG: Duration = Duration::from_secs(2);

impl AsyncRef601 {
    /// Checks all of `changes`, then makes them in order and reads each back.
    ///
    /// Each must be valid when its turn comes, so put an external earth type before the low
    /// thresholds that need it, and an internal one behind the thresholds that it needs raised.
    /// [`sort_changes`](crate::ref601::sort_changes) does that.
    ///
    /// # Errors
    /// The step that failed and why. The relay has no transactions, so the changes
    /// [before that one](Error::written) stay made.
    pub async fn set<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<Ref601Map>],
    ) -> Result<(), Error<B::Error>> {
        require_reply(self.peer()).map_err(Step::Check.failed())?;
        self.check(bus, changes, |change| (change.span(), rules::word(change))).await?;
        for (written, change) in changes.iter().enumerate() {
            self.write_setting(bus, change).await.map_err(|error| Error { written, ..error })?;
        }
        Ok(())
    }

    /// Checks the `items` in their order. `write` gives the register and the word of each.
    pub(super) async fn check<B: AsyncBus, T>(
        &mut self,
        bus: &mut B,
        items: &[T],
        write: fn(&T) -> (Span, u16),
    ) -> Result<(), Error<B::Error>> {
        let invalid =
            |index| move |error: ValueError| Error::new(Step::Check, Cause::Invalid(index, error));
        for (index, (span, word)) in items.iter().map(write).enumerate() {
            rules::check(span, word).map_err(invalid(index))?;
        }
        if !items.iter().map(write).any(|(span, _)| Context::matters_to(span)) {
            return Ok(());
        }
        let mut context = Context::default();
        for span in Context::SPANS {
            context.note(span, self.fetch(bus, span).await.map_err(Step::Check.failed())?);
        }
        for (index, (span, word)) in items.iter().map(write).enumerate() {
            context.check(span, word).map_err(invalid(index))?;
            context.note(span, word);
        }
        Ok(())
    }

    pub(super) async fn write_setting<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        change: &Change<Ref601Map>,
    ) -> Result<(), Error<B::Error>> {
        let mut writing = Writing { relay: self, span: change.span(), word: rules::word(change) };
        flow::execute(bus, &mut writing).await.map(drop).map_err(Step::Write.halted())
    }

    /// Writes a register, and waits while the relay is busy.
    ///
    /// `word` gives the value for the moment of each attempt, since the clock's values get old.
    pub(super) async fn store<B: AsyncBus>(
        &self,
        bus: &mut B,
        address: u16,
        word: impl FnMut(Instant) -> u16,
    ) -> Result<(), BusError<B::Error>> {
        let peer = self.peer();
        Patience::new(bus, peer.patience()).insist(bus, &mut Store { peer, address, word }).await
    }

    /// Reads the one register at `span`, and waits while the relay is busy.
    async fn fetch<B: AsyncBus>(&self, bus: &mut B, span: Span) -> Result<u16, BusError<B::Error>> {
        let call = Call::new(self.peer(), Request::ReadHoldingRegisters(span.range()?));
        let first = |reply: Reply<'_>| reply.registers().and_then(|words| words.iter().next());
        let word = Patience::new(bus, self.peer().patience()).ask(bus, &call, first).await?;
        word.ok_or(BusError::Failed(Fault::Mismatch))
    }
}

/// A setting on its way.
struct Writing<'a> {
    relay: &'a mut AsyncRef601,
    span: Span,
    word: u16,
}

impl<B: AsyncBus> Order<B> for Writing<'_> {
    type Reason = Cause<B::Error>;

    fn patience(&self) -> Duration {
        self.relay.peer().patience()
    }

    fn lag(&self) -> Duration {
        LONGEST_LAG
    }

    /// Writing the preset also sets the operation counter, even to the value that it has. So only
    /// a preset that is seen to change makes up for a lost reply.
    async fn look(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let is_preset = rules::COUNTER_PRESETS.contains(&self.span);
        Ok(Look::showing(Some(is_preset && self.relay.fetch(bus, self.span).await? == self.word)))
    }

    async fn send(&mut self, bus: &mut B) -> Result<(), BusError<B::Error>> {
        bus.write_register(self.relay.peer(), self.span.start(), self.word).await
    }

    async fn explain(
        &mut self,
        _: &mut B,
        code: ExceptionCode,
    ) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let lacks_admin = code == ExceptionCode::ILLEGAL_FUNCTION && rules::needs_admin(self.span);
        Ok(Look::because(lacks_admin.then_some(Cause::NoAdmin)))
    }

    async fn watch(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let mut look = Look::showing(Some(self.relay.fetch(bus, self.span).await? == self.word));
        look.reason = Some(Cause::Differs);
        Ok(look)
    }
}

struct Store<F> {
    peer: Peer,
    address: u16,
    word: F,
}

impl<B: AsyncBus, F: FnMut(Instant) -> u16> Attempt<B> for Store<F> {
    type Output = Result<(), BusError<B::Error>>;

    async fn attempt(&mut self, bus: &mut B) -> Self::Output {
        let word = (self.word)(bus.now());
        bus.write_register(self.peer, self.address, word).await
    }

    fn is_busy(&self, output: &Self::Output) -> bool {
        output.as_ref().is_err_and(Patience::is_busy)
    }
}
