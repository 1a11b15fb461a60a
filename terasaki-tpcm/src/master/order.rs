//! One command's way through password, token, send, confirmation and read-back.

use modbus_rtu_core::master::Fault;
use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Request;
use modbus_rtu_core::{AsyncBus, Call, Duration, Error as BusError, ExceptionCode, Instant};

use super::AsyncTpcm;
use crate::protocol::*;
use crate::security::Token;
use crate::{Cause, Error, Level, Password, ProcessRefusal, Step, TokenRefusal};

/// The lag to the breaker, the same back, and a little more.
const PATIENCE: Duration = Duration::from_secs(15);
const INTERVAL: Duration = Duration::from_millis(250);
/// A token this close to its end could expire on the way.
const TOKEN_MARGIN: Duration = Duration::from_secs(1);

pub(super) struct Order {
    pub(super) id: u16,
    pub(super) level: Level,
    pub(super) parameters: Words,
    pub(super) proof: Proof,
}

/// What shows that an order was carried out, besides a status that may be an older one's.
pub(super) enum Proof {
    None,
    /// The registers must come to read this.
    Reads(Span, Words),
    /// The clock must come to run on from this second.
    Clock(Span, u32),
    /// It is enough if the registers read zero.
    Zero(Span),
    /// It is enough if the registers no longer read this.
    Moves(Span, Words),
}

impl Proof {
    const fn is_required(&self) -> bool {
        matches!(self, Self::Reads(..) | Self::Clock(..))
    }

    const fn span(&self) -> Option<Span> {
        match *self {
            Self::None => None,
            Self::Reads(span, _)
            | Self::Clock(span, _)
            | Self::Zero(span)
            | Self::Moves(span, _) => Some(span),
        }
    }

    fn is_in(&self, shown: &[u16], elapsed: Duration) -> bool {
        match (self, shown) {
            (Self::Reads(_, wanted), _) => shown == wanted,
            (Self::Clock(_, set), &[high, low]) => {
                let ahead = (u32::from(high) << 16 | u32::from(low)).wrapping_sub(*set);
                u64::from(ahead) <= elapsed.as_secs() + 1
            }
            (Self::Zero(_), _) => shown.iter().all(|&word| word == 0),
            (Self::Moves(_, old), _) => shown != old,
            _ => false,
        }
    }
}

/// Paces a wait for the module.
pub(super) struct Patience {
    began: Instant,
}

impl Patience {
    pub(super) fn new(bus: &mut impl AsyncBus) -> Self {
        Self { began: bus.now() }
    }

    /// Waits before the next look, or returns `false` if time is up.
    pub(super) async fn pause(&self, bus: &mut impl AsyncBus) -> bool {
        let in_time = bus.now() - self.began < PATIENCE;
        if in_time {
            bus.wait(INTERVAL).await;
        }
        in_time
    }
}

impl AsyncTpcm {
    pub(super) fn require<E>(&self, level: Level) -> Result<(Level, Password), Error<E>> {
        match self.password {
            _ if level == Level::Zero => Ok((level, Password::FILLER)),
            Some(known) if known.0 >= level => Ok(known),
            _ => Err(Error::new(Step::Check, Cause::NeedsPassword(level))),
        }
    }

    pub(super) async fn run<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        order: &Order,
    ) -> Result<(), Error<B::Error>> {
        let credentials = self.require(order.level)?;
        loop {
            let before = self.await_turn(bus, order).await?;
            let now = bus.now();
            let kept = self.token.filter(|token| token.level >= order.level && now < token.expires);
            let token = match kept {
                Some(token) => token,
                None => self.log_in(bus, credentials).await?,
            };
            let earlier = self.settled;
            let lost = match self.send(bus, token, order).await {
                // The order before changed nothing, so its read-back did not wait for it.
                Err(BusError::Refused(ExceptionCode::DEVICE_BUSY)) if now < earlier => {
                    self.settled = Instant::ZERO;
                    bus.wait((earlier - now).min(LAG)).await;
                    continue;
                }
                Err(error) if !error.is_outcome_unknown() => {
                    return Err(Step::Command.failed()(error));
                }
                sent => sent.err(),
            };
            let result = self.confirm(bus, order, before, lost).await;
            let is_void =
                |error: &Error<_>| matches!(error.cause, Cause::Refused(ProcessRefusal::BadToken));
            if !result.as_ref().is_err_and(is_void) {
                return result;
            }
            // A restart or another master's password voids a token. The command was not carried out.
            self.token = None;
            if kept.is_none() {
                return result;
            }
        }
    }

    /// Waits until no earlier order can move the status any more, and returns that status.
    async fn await_turn<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        order: &Order,
    ) -> Result<u16, Error<B::Error>> {
        if !order.proof.is_required() {
            let left = self.settled - bus.now();
            bus.wait(left.min(LAG)).await;
        }
        let patience = Patience::new(bus);
        loop {
            let status = self.status(bus).await.map_err(Step::Check.failed())?;
            if status != IN_PROGRESS {
                return Ok(status);
            }
            if !patience.pause(bus).await {
                return Err(Error::new(Step::Check, Cause::Pending));
            }
        }
    }

    async fn log_in<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        (level, password): (Level, Password),
    ) -> Result<Token, Error<B::Error>> {
        self.token = None;
        let expires = bus.now() + (TOKEN_LIFE - TOKEN_MARGIN);
        let entry = words([level as u16].into_iter().chain(password.to_words()));
        self.write_secret(bus, PASSWORD, &entry).await.map_err(Step::Password.failed())?;
        match *self.fetch(bus, TOKEN).await.map_err(Step::Token.failed())? {
            [DONE, high, low] => {
                Ok(*self.token.insert(Token { words: [high, low], level, expires }))
            }
            ref refused => {
                let refusal = TokenRefusal::from_code(refused.first().copied().unwrap_or(DONE));
                if refusal == TokenRefusal::WrongPassword && level != Level::Zero {
                    self.password = None;
                }
                Err(Error::new(Step::Token, Cause::NoToken(refusal)))
            }
        }
    }

    async fn send<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        token: Token,
        order: &Order,
    ) -> Result<(), BusError<B::Error>> {
        let mut data = [0; ORDER.count() as usize];
        let head = token.words.into_iter().chain([order.id, 2 * order.parameters.len() as u16]);
        data.iter_mut()
            .zip(head.chain(order.parameters.iter().copied()))
            .for_each(|(to, from)| *to = from);
        // A command without parameters has one word of zeros in their place.
        let data = data.get(..4 + order.parameters.len().max(1)).unwrap_or_default();
        // Noted first, in case this future is dropped.
        self.settled = bus.now() + LAG;
        self.write_secret(bus, ORDER, data).await
    }

    /// Polls for the outcome. A status is this order's once it has moved on from `before`, or once
    /// the lag has passed, unless the reply was `lost` and the order may never have arrived.
    async fn confirm<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        order: &Order,
        before: u16,
        lost: Option<BusError<B::Error>>,
    ) -> Result<(), Error<B::Error>> {
        let patience = Patience::new(bus);
        let mut moved = false;
        loop {
            let lagged = lost.is_none() && bus.now() - patience.began >= LAG;
            let status = self.status(bus).await;
            moved |= status.as_ref().is_ok_and(|&status| status != before);
            let is_ours = moved || lagged;
            let failure = match status {
                Err(error) => Step::Confirm.failed()(error),
                Ok(DONE) => {
                    if is_ours {
                        self.settled = Instant::ZERO;
                    }
                    if is_ours && !order.proof.is_required() {
                        return Ok(());
                    }
                    match self.prove(bus, &order.proof, patience.began).await {
                        Ok(true) => return Ok(()),
                        Ok(false) => Error::new(Step::ReadBack, Cause::Differs),
                        Err(error) => Step::ReadBack.failed()(error),
                    }
                }
                Ok(code) if code != IN_PROGRESS && is_ours => {
                    self.settled = Instant::ZERO;
                    return Err(Error::new(
                        Step::Confirm,
                        Cause::Refused(ProcessRefusal::from_code(code)),
                    ));
                }
                Ok(_) => Error::new(Step::Confirm, Cause::Unconfirmed),
            };
            if !patience.pause(bus).await {
                return Err(lost.filter(|_| !moved).map_or(failure, Step::Command.failed()));
            }
        }
    }

    async fn prove<B: AsyncBus>(
        &self,
        bus: &mut B,
        proof: &Proof,
        sent: Instant,
    ) -> Result<bool, BusError<B::Error>> {
        let Some(span) = proof.span() else { return Ok(false) };
        let shown = self.fetch(bus, span).await?;
        // The reply to the order may have been waited for in vain.
        Ok(proof.is_in(&shown, bus.now() - sent + self.peer().timeout()))
    }

    async fn status<B: AsyncBus>(&self, bus: &mut B) -> Result<u16, BusError<B::Error>> {
        self.fetch(bus, PROCESS).await?.first().copied().ok_or(BusError::Failed(Fault::Mismatch))
    }

    pub(super) async fn fetch<B: AsyncBus>(
        &self,
        bus: &mut B,
        span: Span,
    ) -> Result<Words, BusError<B::Error>> {
        let call = Call::new(self.peer(), Request::ReadHoldingRegisters(span.range()?));
        let reply = bus.transact(&if span == TOKEN { call.secret() } else { call }).await?;
        reply.registers().map(|shown| words(shown.iter())).ok_or(BusError::Failed(Fault::Mismatch))
    }

    async fn write_secret<B: AsyncBus>(
        &self,
        bus: &mut B,
        span: Span,
        values: &[u16],
    ) -> Result<(), BusError<B::Error>> {
        let request =
            Request::WriteMultipleRegisters { address: span.start(), values: values.into() };
        bus.transact(&Call::new(self.peer(), request).secret()).await.map(drop)
    }
}
