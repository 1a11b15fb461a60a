//! The slave's side of one connection.

use core::fmt;

use super::adu::is_direct;
use super::inbox::Inbox;
use super::{Adu, StreamError};
use crate::slave::{Outcome, PduSlave, Pending, TCP_PREFIX, Units, names_a_secret};
use crate::time::{Duration, Instant};
use crate::trace::TraceKind;
use crate::wire::{ExceptionCode, FunctionCode, UnitId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// Collecting a request, whose first byte came at this time.
    Receiving(Instant),
    Pending(Pending),
    /// The reply waits until this time.
    Holding(Instant),
    /// The caller has the reply and has not reported it sent.
    Sending,
    Broken(StreamError),
}

/// The slave's side of one Modbus TCP connection. It owns one frame buffer and answers in place.
///
/// Give received bytes to [`handle_bytes`](Self::handle_bytes). Call [`poll`](Self::poll) after
/// that and at [`poll_at`](Self::poll_at); when it returns a reply, send that and call
/// [`handle_sent`](Self::handle_sent). All connections of a device share one [`PduSlave`], which
/// keeps the counters.
///
/// | A request for | Is |
/// |---|---|
/// | a unit that is served | answered by it |
/// | unit 0 or 255, if only one unit is served | answered by that one (§4.4.1.2) |
/// | unit 0 otherwise | a broadcast, which gets no reply |
/// | any other unit | refused with exception 0B |
/// | another protocol than Modbus | discarded (§4.4.2.2) |
#[derive(Clone)]
pub struct Slave {
    state: State,
    pub(super) request_timeout: Duration,
    reports_silence: bool,
    /// Whether the latest request named secret registers.
    is_secret: bool,
    inbox: Inbox,
}

impl Slave {
    /// The default of [`with_request_timeout`](Self::with_request_timeout).
    pub const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);

    /// A slave for a new connection.
    pub const fn new() -> Self {
        Self {
            state: State::Receiving(Instant::ZERO),
            request_timeout: Self::REQUEST_TIMEOUT,
            reports_silence: false,
            is_secret: false,
            inbox: Inbox::FOR_REQUESTS,
        }
    }

    /// Sets how long a request may take from its first byte to its last: 5 s by default.
    #[must_use]
    pub const fn with_request_timeout(mut self, timeout: Duration) -> Self {
        self.request_timeout = timeout;
        self
    }

    /// Sends exception 0B when a unit stays silent, as a gateway in front of it would.
    #[must_use]
    pub const fn with_silence_reported(mut self, reported: bool) -> Self {
        self.reports_silence = reported;
        self
    }

    /// Takes bytes up to the end of one request, and returns how many it took.
    ///
    /// Offer the rest again once [`is_busy`](Self::is_busy) is false.
    #[must_use]
    #[inline]
    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) -> usize {
        let State::Receiving(started) = &mut self.state else { return 0 };
        if self.inbox.bytes().is_empty() {
            *started = now;
        }
        self.inbox.fill(bytes)
    }

    /// Whether it holds a whole request, or the reply to one, and so takes no bytes.
    #[inline]
    pub fn is_busy(&self) -> bool {
        !matches!((self.state, self.inbox.frame()), (State::Receiving(_), Ok(None)))
    }

    /// Runs the timers, serves a request that is complete, and returns a reply to send now.
    ///
    /// # Errors
    /// The client does not speak Modbus TCP, or stopped in the middle of a request. Hang up.
    #[inline]
    pub fn poll(
        &mut self,
        now: Instant,
        shared: &mut PduSlave,
        units: &mut (impl Units + ?Sized),
    ) -> Result<Option<&[u8]>, StreamError> {
        match self.state {
            State::Receiving(started) => match self.inbox.frame() {
                Ok(Some(_)) if self.inbox.is_foreign() => {
                    self.discard(now, shared, units);
                    self.listen();
                }
                Ok(Some(_)) => self.serve(now, shared, units),
                Ok(None) if self.inbox.bytes().is_empty() => {}
                Ok(None) if now < started + self.request_timeout => {}
                Ok(None) => self.give_up(now, self.inbox.why_incomplete(), shared, units),
                Err(error) => self.give_up(now, error, shared, units),
            },
            State::Pending(pending) => {
                let outcome = shared.resume(now, pending, self.inbox.pdu_mut(), units);
                self.settle(outcome);
            }
            _ => {}
        }
        match self.state {
            State::Holding(until) if now >= until => {
                self.state = State::Sending;
                if self.is_secret {
                    units.trace_secret_reply(now, self.inbox.bytes());
                } else {
                    units.trace_tcp(now, TraceKind::Sent, self.inbox.bytes());
                }
                Ok(Some(self.inbox.bytes()))
            }
            State::Broken(error) => Err(error),
            _ => Ok(None),
        }
    }

    /// The reply from [`poll`](Self::poll) again, until it is reported sent.
    #[inline]
    pub fn sending(&self) -> Option<&[u8]> {
        matches!(self.state, State::Sending).then(|| self.inbox.bytes())
    }

    /// The whole reply was handed to the connection.
    #[inline]
    pub fn handle_sent(&mut self) {
        if matches!(self.state, State::Sending) {
            self.listen();
        }
    }

    /// The connection has ended. The slave is ready for a new one.
    pub fn handle_closed(&mut self, shared: &mut PduSlave) {
        if let State::Pending(pending) = self.state {
            shared.abandon(pending);
        }
        self.listen();
    }

    /// When to call [`poll`](Self::poll) if no byte comes before.
    #[inline]
    pub fn poll_at(&self) -> Option<Instant> {
        match self.state {
            State::Receiving(_) if self.inbox.bytes().is_empty() => None,
            State::Receiving(started) if self.is_busy() => Some(started),
            State::Receiving(started) => Some(started + self.request_timeout),
            State::Pending(pending) => Some(pending.poll_at()),
            State::Holding(until) => Some(until),
            State::Sending | State::Broken(_) => None,
        }
    }

    /// The request that the next [`poll`](Self::poll) would serve.
    #[cfg(feature = "server")]
    pub(crate) fn request(&self) -> Option<Adu<'_>> {
        let is_new = matches!(self.state, State::Receiving(_)) && !self.inbox.is_foreign();
        self.inbox.frame().ok().flatten().filter(|_| is_new)
    }

    /// Answers that request with exception 01, and shows it to no unit.
    #[cfg(feature = "server")]
    pub(crate) fn refuse(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        self.trace_request(now, units);
        self.reply_with(ExceptionCode::ILLEGAL_FUNCTION);
    }

    #[inline]
    fn trace_request(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        let request = self.inbox.bytes();
        units.trace_tcp(now, TraceKind::Received, request);
        self.is_secret = names_a_secret(units, request.get(TCP_PREFIX..).unwrap_or_default());
    }

    #[inline]
    fn serve(&mut self, now: Instant, shared: &mut PduSlave, units: &mut (impl Units + ?Sized)) {
        self.trace_request(now, units);
        let request = Adu::checked(self.inbox.bytes());
        let (mut unit, len) = (request.unit(), request.pdu().len());
        if is_direct(unit) {
            unit = only_unit(units).unwrap_or(unit);
        }
        let outcome = shared.serve(now, unit, self.inbox.pdu_mut(), len, units);
        self.settle(outcome);
    }

    #[inline]
    fn settle(&mut self, outcome: Outcome) {
        let addressed = !Adu::checked(self.inbox.bytes()).unit().is_broadcast();
        match outcome {
            Outcome::Reply { len, not_before } => {
                self.inbox.set_pdu_len(len);
                self.state = State::Holding(not_before);
            }
            Outcome::Pending(pending) => self.state = State::Pending(pending),
            Outcome::Silent if !(self.reports_silence && addressed) => self.listen(),
            Outcome::Silent | Outcome::NoUnit => {
                self.reply_with(ExceptionCode::GATEWAY_TARGET_FAILED)
            }
        }
    }

    #[inline]
    fn reply_with(&mut self, exception: ExceptionCode) {
        let [function, code, ..] = self.inbox.pdu_mut();
        *function |= FunctionCode::EXCEPTION_BIT;
        *code = exception.get();
        self.inbox.set_pdu_len(2);
        self.state = State::Holding(Instant::ZERO);
    }

    fn give_up(
        &mut self,
        now: Instant,
        error: StreamError,
        shared: &mut PduSlave,
        units: &mut (impl Units + ?Sized),
    ) {
        self.discard(now, shared, units);
        self.state = State::Broken(error);
    }

    fn discard(&self, now: Instant, shared: &mut PduSlave, units: &mut (impl Units + ?Sized)) {
        units.trace_tcp(now, TraceKind::Discarded, self.inbox.bytes());
        shared.handle_damage(now, None, self.inbox.bytes().len(), units);
    }

    #[inline]
    const fn listen(&mut self) {
        self.inbox.clear();
        self.state = State::Receiving(Instant::ZERO);
    }
}

/// The address of the unit, if there is exactly one.
fn only_unit(units: &mut (impl Units + ?Sized)) -> Option<UnitId> {
    let (mut id, mut several) = (None, false);
    units.for_each(&mut |unit| several |= id.replace(unit.id()).is_some());
    id.filter(|_| !several)
}

impl Default for Slave {
    fn default() -> Self {
        Self::new()
    }
}

/// Shows no frames: they may hold a password.
impl fmt::Debug for Slave {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Slave").field("state", &self.state).finish_non_exhaustive()
    }
}
