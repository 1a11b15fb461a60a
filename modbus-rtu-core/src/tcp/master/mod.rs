//! The master's states and timers.

#[cfg(feature = "std")]
mod carrier;
mod engine;
mod receive;

use core::fmt;

#[cfg(feature = "std")]
pub(crate) use self::carrier::Carrier;
use super::adu::header;
use super::inbox::Inbox;
use super::{Adu, HEADER, MAX_ADU, StreamError, Tolerance};
use crate::driver::MasterEngine;
use crate::master::{Call, Counters, Effect, Error, Fault, Overdue, Peer, Reply};
use crate::time::{Duration, Instant, Micros};
use crate::trace::{Trace, TraceKind, Tracer};
use crate::wire::{self, UnitId, Writer};

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Idle,
    /// The request waits for its turn.
    Queued,
    /// The caller has the frame and has not reported it sent.
    Sending,
    Waiting,
    /// The reply has taken the request's place. This is the start of the request's PDU.
    Replied([u8; 5]),
    Broadcast,
    Failed(Error),
}

/// The master's side of one Modbus TCP connection, with one transaction at a time.
///
/// After [`start`](Self::start), repeat for as long as [`poll_at`](Self::poll_at) gives a time:
///
/// 1. If there is a [`stream_error`](Self::stream_error), connect again and call
///    [`handle_connected`](Self::handle_connected), or give up with
///    [`handle_transport_error`](Self::handle_transport_error).
/// 2. Wait for bytes until that time, and give them to [`handle_bytes`](Self::handle_bytes). If
///    none came, call [`handle_timeout`](Self::handle_timeout).
/// 3. If [`poll_transmit`](Self::poll_transmit) has a frame, send it and call
///    [`handle_sent`](Self::handle_sent).
///
/// Then take [`poll_result`](Self::poll_result).
///
/// # Late replies
/// A reply with another request's ID is passed over. Behind a gateway that is not enough, so after
/// a request that went unanswered its unit gets no new one until the peer's
/// [reply limit](Peer::with_reply_limit) is over. A retry does not wait.
///
/// # Unit 0
/// A device may be at unit 0 itself (§4.4.1.2), while a gateway takes that unit for a broadcast.
/// So reads go out as to any unit, and a write's reply is checked as any other. Only silence until
/// the timeout, or exception 0B, means that the write was broadcast.
pub struct Master<T = ()> {
    state: State,
    tolerance: Tolerance,
    #[cfg(feature = "std")]
    carrier: Carrier,
    turnaround: Duration,
    /// The address by which callers mean the device at unit 0.
    alias: Option<UnitId>,
    peer: Peer,
    effect: Effect,
    reply_len: Option<u8>,
    any_reply: bool,
    secret: bool,
    /// Whether silence is a success for the request in hand.
    may_be_broadcast: bool,
    attempts: u16,
    /// The ID of the latest request.
    transaction: u16,
    /// What to report if the right reply does not come.
    missing: Fault,
    /// The queued request may not leave before this.
    not_before: Instant,
    /// When the latest request left.
    sent_at: Instant,
    /// When a frame last went out or came in.
    last: Instant,
    /// Nothing is sent before this.
    hold: Instant,
    /// Transaction IDs keep a late reply from the next request only as far as a gateway. On its
    /// serial side replies have no ID, so the gateway would put the next request's on the late one.
    overdue: Overdue,
    /// When the latest transaction was started. The times in `overdue` count from it.
    origin: Instant,
    /// How many bytes a driver has read since the deadline.
    overtime: usize,
    broken: Option<StreamError>,
    /// A secret request has gone out, so any stray frame may be a late or doubled reply to it.
    strays_are_secret: bool,
    counters: Counters,
    tracer: T,
    len: u16,
    /// The request, and in the end its reply.
    frame: [u8; MAX_ADU],
    inbox: Inbox,
}

impl Master {
    /// A strict master with no trace.
    pub const fn new() -> Self {
        Self::with_tracer(())
    }
}

impl Default for Master {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Tracer> Master<T> {
    /// A strict master that reports each frame, header included, to `tracer`.
    pub const fn with_tracer(tracer: T) -> Self {
        Self {
            state: State::Idle,
            tolerance: Tolerance::STRICT,
            #[cfg(feature = "std")]
            carrier: Carrier::Stream,
            turnaround: Duration::from_millis(100),
            alias: None,
            peer: Peer::new(UnitId::BROADCAST),
            effect: Effect::Reads,
            reply_len: None,
            any_reply: false,
            secret: false,
            may_be_broadcast: false,
            attempts: 0,
            transaction: 0,
            missing: Fault::Timeout,
            not_before: Instant::ZERO,
            sent_at: Instant::ZERO,
            last: Instant::ZERO,
            hold: Instant::ZERO,
            overdue: Overdue::NONE,
            origin: Instant::ZERO,
            overtime: 0,
            broken: None,
            strays_are_secret: false,
            counters: Counters::ZERO,
            tracer,
            len: 0,
            frame: [0; MAX_ADU],
            inbox: Inbox::EMPTY,
        }
    }

    /// Accepts the wrong headers that `tolerance` names.
    #[must_use]
    pub const fn with_tolerance(mut self, tolerance: Tolerance) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Sets the least time from a write to unit 0 until the next request: 100 ms by default.
    #[must_use]
    pub const fn with_turnaround(mut self, turnaround: Duration) -> Self {
        self.turnaround = turnaround;
        self
    }

    /// Sends the calls for `alias` to unit 0, and never takes them for broadcasts.
    ///
    /// This lets a typed device, whose commands refuse the broadcast address, reach a server that
    /// answers at unit 0 alone. Behind a gateway these requests would reach every unit.
    #[must_use]
    pub const fn with_unit_zero_as(mut self, alias: UnitId) -> Self {
        self.alias = Some(alias);
        self
    }

    /// What this master has seen.
    pub const fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Whether a transaction is running.
    pub const fn is_busy(&self) -> bool {
        matches!(self.state, State::Queued | State::Sending | State::Waiting)
    }

    /// Why the connection must be replaced before anything more is sent, if it must.
    pub const fn stream_error(&self) -> Option<StreamError> {
        self.broken
    }

    /// Queues a transaction. A result that was not taken is dropped.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the request cannot be legal, and [`Fault::Busy`] while another
    /// transaction runs. Nothing is sent.
    pub fn start(&mut self, now: Instant, call: &Call<'_>) -> Result<(), Error> {
        if self.is_busy() {
            return Err(Error::NotSent(Fault::Busy));
        }
        Ok(self.queue(now, call)?)
    }

    fn queue(&mut self, now: Instant, call: &Call<'_>) -> Result<(), wire::Error> {
        self.state = State::Idle;
        let (head, pdu) = self.frame.split_at_mut(HEADER);
        let mut out = Writer::new(pdu);
        call.request().encode(&mut out)?;
        let unit = call.peer().unit();
        let aliased = self.alias == Some(unit);
        head.copy_from_slice(&header(0, if aliased { UnitId::BROADCAST } else { unit }, out.len()));
        self.len = (HEADER + out.len()) as u16;
        self.may_be_broadcast =
            unit.is_broadcast() && !aliased && !call.request().function().needs_reply();
        self.peer = call.peer();
        self.effect = call.effect();
        self.reply_len = call.reply_len();
        self.any_reply = call.takes_any_reply();
        self.secret = call.is_secret();
        (self.attempts, self.overtime) = (0, 0);
        self.overdue.shift(Micros::of(now - core::mem::replace(&mut self.origin, now)));
        self.not_before = now + self.overdue.until(unit).into();
        self.state = State::Queued;
        Ok(())
    }

    /// Returns the frame if it is time to send it. Each attempt is returned only once. Each attempt
    /// has a new transaction ID.
    pub fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        if self.state != State::Queued || now < self.free_at() {
            return None;
        }
        #[cfg(feature = "std")]
        if self.carrier == Carrier::Modem {
            // The rest of an earlier reply is passed over there, like a heartbeat.
            self.discard(now);
        }
        if !self.inbox.bytes().is_empty() {
            // The rest of that frame may never come, and our reply would then be taken for it.
            self.break_stream(now, StreamError::Incomplete);
        }
        if self.broken.is_some() {
            return None;
        }
        // ID 0 is left out, or a server that always answers with it would be right now and then.
        self.transaction = self.transaction.checked_add(1).unwrap_or(1);
        [self.frame[0], self.frame[1]] = self.transaction.to_be_bytes();
        add(&mut self.counters.requests, 1);
        add(&mut self.counters.retries, (self.attempts > 0).into());
        self.attempts = self.attempts.saturating_add(1);
        self.strays_are_secret |= self.secret;
        self.missing = Fault::Timeout;
        self.sent_at = now;
        self.state = State::Sending;
        let frame = self.frame.get(..self.len.into())?;
        self.tracer.trace(Trace::new(now, TraceKind::Sent, frame, self.secret));
        Some(frame)
    }

    /// The frame from [`poll_transmit`](Self::poll_transmit) again, until it is reported sent.
    pub fn sending(&self) -> Option<&[u8]> {
        (self.state == State::Sending).then(|| self.adu().as_bytes())
    }

    /// The whole frame was handed to the connection at `now`.
    pub fn handle_sent(&mut self, now: Instant) {
        if self.state == State::Sending {
            self.state = State::Waiting;
            (self.sent_at, self.last) = (now, now);
            if self.may_be_broadcast {
                self.hold = now + self.turnaround;
            }
        }
    }

    /// Runs the timers. Give it the bytes that are waiting first, so that a reply beats its timeout.
    pub fn handle_timeout(&mut self, now: Instant) {
        match self.state {
            State::Queued => {
                let give_up =
                    self.hold.max(self.not_before) + self.peer.gap() + self.peer.timeout();
                if self.last > give_up || self.broken.is_some() && now > give_up {
                    self.state = State::Failed(self.failure(Fault::LineBusy));
                }
            }
            State::Waiting if now >= self.deadline() => match self.inbox.bytes().len() as u16 {
                0 if self.may_be_broadcast && self.missing == Fault::Timeout => {
                    self.leave_unanswered(now);
                    self.state = State::Broadcast;
                }
                0 => self.retry_or_fail(now, self.missing),
                received => self.retry_or_fail(now, Fault::Truncated { received }),
            },
            _ => {}
        }
    }

    /// When to go on if no byte comes before, or `None` if no transaction is running.
    pub fn poll_at(&self) -> Option<Instant> {
        match self.state {
            State::Queued => Some(self.free_at()),
            State::Waiting => Some(self.deadline()),
            _ => None,
        }
    }

    /// Takes the result of a finished transaction. A second call returns `None`.
    pub fn poll_result(&mut self) -> Option<Result<Reply<'_>, Error>> {
        (!self.is_busy() && self.state != State::Idle).then(|| self.take_result())
    }

    /// Gives up on the transaction without sending anything more.
    ///
    /// If its request has gone out, the master stays [busy](Self::is_busy) until the reply or the
    /// timeout, because many gateways take only one request at a time.
    pub fn cancel(&mut self, now: Instant) {
        self.peer = self.peer.with_retries(0);
        match self.state {
            State::Waiting => return,
            // The next request would complete a half-sent one, with values that nobody chose.
            State::Sending => {
                self.leave_unanswered(now);
                self.break_stream(now, StreamError::Incomplete);
            }
            _ => {}
        }
        self.state = State::Idle;
    }

    /// There is a new connection. A request that was queued goes out on it.
    pub fn handle_connected(&mut self, now: Instant) {
        if matches!(self.state, State::Sending | State::Waiting) {
            self.retry_or_fail(now, self.missing);
        }
        self.discard(now);
        self.broken = None;
    }

    /// Ends the transaction because the connection failed, and says what that means for it.
    /// Nothing more is sent until [`handle_connected`](Self::handle_connected).
    pub fn handle_transport_error<E>(&mut self, now: Instant, error: E) -> Error<E> {
        if matches!(self.state, State::Sending | State::Waiting) {
            self.leave_unanswered(now);
        }
        let fault = Fault::Transport(error);
        let error = if self.is_busy() { self.failure(fault) } else { Error::NotSent(fault) };
        self.break_stream(now, StreamError::Incomplete);
        self.state = State::Idle;
        error
    }

    /// There is a new connection, and nobody waits for the request in hand any more.
    pub(super) fn reconnect(&mut self, now: Instant) {
        self.cancel(now);
        self.handle_connected(now);
    }

    /// From when on no reply to an earlier request can come.
    #[cfg(feature = "std")]
    pub(crate) fn settled_at(&self) -> Instant {
        self.hold.max(self.origin + self.overdue.latest().into())
    }

    /// Whether the request in hand is waiting to go out, for the first time or again.
    #[cfg(feature = "std")]
    pub(crate) fn is_queued(&self) -> bool {
        self.state == State::Queued
    }

    fn adu(&self) -> Adu<'_> {
        Adu::checked(self.frame.get(..self.len.into()).unwrap_or_default())
    }

    fn free_at(&self) -> Instant {
        self.hold.max(self.not_before).max(self.last + self.peer.gap())
    }

    fn deadline(&self) -> Instant {
        self.hold.max(self.sent_at + self.peer.timeout())
    }

    fn failure<E>(&self, fault: Fault<E>) -> Error<E> {
        if self.attempts == 0 { Error::NotSent(fault) } else { self.effect.failure(fault) }
    }

    fn retry_or_fail(&mut self, now: Instant, fault: Fault) {
        match fault {
            Fault::Timeout => add(&mut self.counters.timeouts, 1),
            Fault::Truncated { .. } => add(&mut self.counters.crc_errors, 1),
            _ => {}
        }
        self.leave_unanswered(now);
        self.not_before = now;
        let again = self.effect.is_repeatable() && self.attempts <= self.peer.retries().into();
        self.state = if again { State::Queued } else { State::Failed(self.failure(fault)) };
    }

    /// The request that was sent last has had no reply, and one may still come.
    fn leave_unanswered(&mut self, now: Instant) {
        self.expect_late_reply();
        if self.tolerance.any_transaction {
            let limit = self.sent_at + self.peer.reply_limit();
            self.hold = limit.max(now.max(self.deadline()) + self.peer.quiet_period());
            self.break_stream(now, StreamError::ReplyOutstanding);
        }
    }

    fn expect_late_reply(&mut self) {
        if self.peer.reply_limit() > Duration::ZERO && !self.may_be_broadcast {
            let until = self.sent_at + self.peer.reply_limit();
            self.overdue.note(self.peer.unit(), Micros::of(until - self.origin));
        }
    }

    fn break_stream(&mut self, now: Instant, error: StreamError) {
        self.discard(now);
        self.broken.get_or_insert(error);
    }
}

const fn add(counter: &mut u32, by: u32) {
    *counter = counter.wrapping_add(by);
}

/// Shows no frames: they may hold a password.
impl<T> fmt::Debug for Master<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Master").field("counters", &self.counters).finish_non_exhaustive()
    }
}
