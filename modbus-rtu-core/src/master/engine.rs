use core::fmt;

use super::counters::count;
use super::receiver::{Awaited, Receiver};
use super::{Call, Counters, Effect, Error, Fault, Peer, Reply};
use crate::framing::{AnyFraming, Policy};
use crate::time::{Duration, Instant};
use crate::trace::{TraceKind, Tracer};
use crate::wire::crc::{Crc, DefaultCrc};
use crate::wire::{Frame, MAX_FRAME, UnitId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Idle,
    /// Waiting for the line to be free.
    Queued,
    /// The caller has the frame and has not reported it sent.
    Sending,
    /// Waiting for the reply, or for a broadcast's turnaround delay.
    Waiting,
    /// The receiver holds the reply.
    Replied,
    Broadcast,
    Failed(Fault),
}

/// The request in hand, kept for retries and to check the reply against.
struct Pending {
    frame: [u8; MAX_FRAME],
    len: u16,
    peer: Peer,
    effect: Effect,
    reply_len: Option<u8>,
    secret: bool,
    /// How often it has gone out.
    attempts: u16,
    /// How many of its bytes have yet to come back, in echo mode.
    unechoed: u16,
}

impl Pending {
    #[inline]
    fn bytes(&self) -> &[u8] {
        self.frame.get(..self.len.into()).unwrap_or_default()
    }

    #[inline]
    fn awaited(&self, framing: &AnyFraming, copy_is_echo: bool) -> Awaited<'_> {
        let rule = framing.buffered().and_then(|buffered| buffered.rule);
        let request = Frame::checked(self.bytes());
        Awaited { request, reply_len: self.reply_len, rule, copy_is_echo }
    }
}

/// The master's state machine.
///
/// After [`start`](Self::start), repeat until [`is_finished`](Self::is_finished):
///
/// 1. Wait for bytes until [`poll_at`](Self::poll_at). Give any to
///    [`handle_bytes`](Self::handle_bytes), then call [`handle_timeout`](Self::handle_timeout).
///    In this order, a loop that stalled still finds the reply that came meanwhile.
/// 2. If [`poll_transmit`](Self::poll_transmit) has a frame, send it and call
///    [`handle_sent`](Self::handle_sent).
///
/// Then take [`poll_result`](Self::poll_result). Only a good reply ends a transaction before its
/// timeout: a damaged frame may be a late reply to an earlier request, with ours still to come.
pub struct Master<C = DefaultCrc, T = ()> {
    framing: AnyFraming,
    echo: bool,
    turnaround: Duration,
    state: State,
    pending: Pending,
    receiver: Receiver<C, T>,
    /// When the request was queued, or its last byte left.
    since: Instant,
    /// When the line last carried a byte, either way.
    last: Instant,
    /// Nothing is sent before this.
    hold: Instant,
    /// The line echoed although echo mode is off, and has not been seen to stop.
    echoes: bool,
    /// A secret request went unanswered, so its reply may still turn up.
    secret_outstanding: bool,
}

impl Master {
    /// A master with the default CRC and no trace.
    pub fn new(framing: impl Into<AnyFraming>) -> Self {
        Self::with_parts(framing, DefaultCrc, ())
    }
}

impl<C: Crc, T: Tracer> Master<C, T> {
    /// A master that checks frames with `crc` and reports them to `tracer`; `()` for none.
    pub fn with_parts(framing: impl Into<AnyFraming>, crc: C, tracer: T) -> Self {
        Self {
            framing: framing.into(),
            echo: false,
            turnaround: Duration::from_millis(100),
            state: State::Idle,
            pending: Pending {
                frame: [0; MAX_FRAME],
                len: 0,
                peer: Peer::new(UnitId::BROADCAST),
                effect: Effect::Reads,
                reply_len: None,
                secret: false,
                attempts: 0,
                unechoed: 0,
            },
            receiver: Receiver::new(crc, tracer),
            since: Instant::ZERO,
            last: Instant::ZERO,
            hold: Instant::ZERO,
            echoes: false,
            secret_outstanding: false,
        }
    }

    /// Expects each request to come back before its reply, as on some two-wire adapters.
    #[must_use]
    pub fn with_echo(mut self, echo: bool) -> Self {
        self.echo = echo;
        self
    }

    /// Sets how long slaves get to carry out a broadcast: 100 ms by default.
    #[must_use]
    pub fn with_turnaround(mut self, turnaround: Duration) -> Self {
        self.turnaround = turnaround;
        self
    }

    /// What this master has seen.
    pub const fn counters(&self) -> &Counters {
        &self.receiver.counters
    }

    /// Whether a transaction is running.
    #[inline]
    pub const fn is_busy(&self) -> bool {
        matches!(self.state, State::Queued | State::Sending | State::Waiting)
    }

    /// Whether [`poll_result`](Self::poll_result) has something.
    #[inline]
    pub const fn is_finished(&self) -> bool {
        matches!(self.state, State::Replied | State::Broadcast | State::Failed(_))
    }

    /// Queues a transaction. A result that was not taken is dropped.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the request cannot be legal, and [`Fault::Busy`] while another
    /// transaction runs. Nothing is sent.
    #[inline]
    pub fn start(&mut self, now: Instant, call: &Call<'_>) -> Result<(), Error> {
        if self.is_busy() {
            return Err(Error::NotSent(Fault::Busy));
        }
        self.state = State::Idle;
        let (pending, unit) = (&mut self.pending, call.peer().unit());
        call.request().check_unit(unit)?;
        let encode = |out: &mut crate::wire::Writer<'_>| call.request().encode(out);
        let frame = Frame::encode_with(unit, &mut self.receiver.crc, &mut pending.frame, encode)?;
        pending.len = frame.len() as u16;
        pending.peer = call.peer();
        pending.effect = call.effect();
        pending.reply_len = call.reply_len();
        pending.secret = call.is_secret();
        pending.attempts = 0;
        self.since = now;
        self.state = State::Queued;
        Ok(())
    }

    /// The frame to send now, once per attempt.
    #[inline]
    pub fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        if self.state != State::Queued || now < self.free_at() {
            return None;
        }
        self.state = State::Sending;
        self.since = now + self.framing.timed().characters(self.pending.len.into());
        let (pending, receiver) = (&mut self.pending, &mut self.receiver);
        receiver.restart();
        count(&mut receiver.counters.requests, 1);
        count(&mut receiver.counters.retries, (pending.attempts > 0).into());
        pending.attempts += 1;
        pending.unechoed = if self.echo { pending.len } else { 0 };
        receiver.secret = pending.secret;
        receiver.trace(now, TraceKind::Sent, pending.bytes());
        receiver.secret |= self.secret_outstanding;
        Some(pending.bytes())
    }

    /// The frame's last byte left at `now`.
    #[inline]
    pub fn handle_sent(&mut self, now: Instant) {
        if self.state == State::Sending {
            self.state = State::Waiting;
            // A buffered transport reports "sent" when it has queued the bytes.
            self.since = if self.framing.buffered().is_some() { self.since.max(now) } else { now };
            self.last = self.last.max(self.since);
        }
    }

    /// Takes bytes from the line, the last of which arrived at `now`. Call it at any time.
    #[inline]
    pub fn handle_bytes(&mut self, now: Instant, mut bytes: &[u8]) {
        let Some(earlier) = bytes.len().checked_sub(1) else { return };
        let timed = *self.framing.timed();
        if self.is_listening()
            && self.framing.buffered().is_none()
            && timed.tears(now - timed.characters(earlier) - self.last)
        {
            self.settle(now, false);
        }
        self.last = now;
        if self.is_listening() && self.pending.unechoed > 0 {
            self.consume_echo(now, &mut bytes);
        }
        if !self.is_listening() || self.pending.peer.unit().is_broadcast() {
            self.receiver.discard(now, bytes);
            return;
        }
        // With true timestamps, no reply is complete before half its own wire time has passed.
        let too_soon = self.framing.buffered().is_none()
            && now < self.since + timed.characters(usize::from(self.pending.len) / 2);
        let awaited = self.pending.awaited(&self.framing, !self.echo && (self.echoes || too_soon));
        if self.receiver.push(now, bytes, &awaited) {
            self.accept(now);
        }
    }

    /// Takes the place of [`handle_bytes`](Self::handle_bytes) for a byte with a parity or
    /// framing error.
    pub fn handle_line_error(&mut self, now: Instant) {
        self.last = now;
        count(&mut self.receiver.counters.skipped_bytes, 1);
        if self.is_listening() {
            self.receiver.push_error(now);
        }
    }

    /// Runs the timers. Calling it early or often does no harm.
    #[inline]
    pub fn handle_timeout(&mut self, now: Instant) {
        match self.state {
            State::Queued if now < self.free_at() && now >= self.give_up_at() => {
                self.state = State::Failed(Fault::LineBusy);
            }
            State::Waiting => self.run_timers(now),
            _ => {}
        }
    }

    /// When to call [`handle_timeout`](Self::handle_timeout) and
    /// [`poll_transmit`](Self::poll_transmit) if no byte comes before.
    pub fn poll_at(&self) -> Option<Instant> {
        match self.state {
            State::Queued => Some(self.free_at().min(self.give_up_at())),
            State::Waiting if self.receiver.is_unsettled() => {
                Some(self.deadline().min(self.last + self.framing.silence()))
            }
            State::Waiting => Some(self.deadline()),
            _ => None,
        }
    }

    /// The result of a finished transaction, once.
    #[inline]
    pub fn poll_result(&mut self) -> Option<Result<Reply<'_>, Error>> {
        let Pending { effect, attempts, .. } = self.pending;
        let result = match self.state {
            State::Replied => {
                let request = Frame::checked(self.pending.bytes()).pdu();
                let reply =
                    Reply::checked(request, Frame::checked(self.receiver.window.bytes()).pdu());
                reply.exception().map_or(Ok(reply), |code| Err(effect.refusal(code, attempts > 1)))
            }
            State::Broadcast => Ok(Reply::NONE),
            State::Failed(fault) if attempts == 0 => Err(Error::NotSent(fault)),
            State::Failed(fault) => Err(effect.failure(fault)),
            _ => return None,
        };
        self.state = State::Idle;
        Some(result)
    }

    /// Gives up on the transaction without sending anything more.
    ///
    /// If its request is on the line, the master stays [busy](Self::is_busy) until the reply or
    /// the timeout, so that the next transaction cannot get that reply.
    pub fn cancel(&mut self, now: Instant) {
        self.pending.peer = self.pending.peer.with_retries(0);
        match self.state {
            // The transport may still be sending all of it.
            State::Sending => self.handle_sent(now.max(self.since)),
            State::Waiting => {}
            _ => self.state = State::Idle,
        }
    }

    /// Ends the transaction because the transport failed, and says what that means for it.
    pub fn handle_transport_error<E>(&mut self, now: Instant, error: E) -> Error<E> {
        let sent = self.is_busy() && self.pending.attempts > 0;
        if self.is_listening() {
            self.leave_unanswered(now.max(self.since + self.pending.peer.timeout()));
        }
        self.state = State::Idle;
        let fault = Fault::Transport(error);
        if sent { self.pending.effect.failure(fault) } else { Error::NotSent(fault) }
    }

    #[inline]
    const fn is_listening(&self) -> bool {
        matches!(self.state, State::Sending | State::Waiting)
    }

    #[inline]
    fn free_at(&self) -> Instant {
        self.hold.max(self.last + self.framing.timed().frame_gap() + self.pending.peer.gap())
    }

    fn give_up_at(&self) -> Instant {
        let (peer, timed) = (self.pending.peer, self.framing.timed());
        self.hold.max(self.since)
            + (peer.timeout() + peer.gap())
            + (timed.characters(MAX_FRAME) + timed.frame_gap())
    }

    fn deadline(&self) -> Instant {
        if self.pending.peer.unit().is_broadcast() {
            return self.since + self.turnaround;
        }
        let awaited = self.pending.awaited(&self.framing, false);
        let wire_time = self.framing.timed().characters(awaited.expected_len());
        // A buffered transport may hold the first byte back until it has the last.
        let first_byte = match self.framing.buffered() {
            Some(_) => wire_time,
            None => self.framing.timed().characters(1),
        };
        let timeout = self.since + self.pending.peer.timeout() + first_byte;
        if !self.receiver.is_unsettled() {
            return timeout;
        }
        // A reply that began in time may finish, but babble cannot keep the wait open.
        let limit = if self.receiver.started <= timeout && self.receiver.is_promising(&awaited) {
            Instant::NEVER
        } else {
            timeout + wire_time + self.framing.silence()
        };
        timeout.max(limit.min(self.last + self.framing.silence()))
    }

    fn run_timers(&mut self, now: Instant) {
        let expired = now >= self.deadline();
        if now >= self.last + self.framing.silence() && (expired || self.receiver.is_unsettled()) {
            self.settle(now, !expired && self.framing.buffered().is_some());
        }
        if !expired || self.state != State::Waiting {
            return;
        }
        self.receiver.abandon(now, &self.pending.awaited(&self.framing, false));
        if (1..self.pending.len).contains(&self.pending.unechoed) {
            self.receiver.note(Fault::BadEcho);
        }
        if !self.pending.peer.unit().is_broadcast() {
            self.retry_or_fail(now);
        } else if self.pending.unechoed > 0 || self.receiver.fault == Some(Fault::BadEcho) {
            self.state = State::Failed(Fault::BadEcho);
        } else {
            self.state = State::Broadcast;
        }
    }

    fn settle(&mut self, now: Instant, keep: bool) {
        let awaited = self.pending.awaited(&self.framing, !self.echo && self.echoes);
        if self.receiver.settle(now, &awaited, keep) {
            self.accept(now);
        }
    }

    fn consume_echo(&mut self, now: Instant, bytes: &mut &[u8]) {
        let pending = &mut self.pending;
        if pending.unechoed == pending.len {
            self.receiver.skip_filler(now, bytes, pending.peer.unit().get());
        }
        let expected = pending.bytes().get(usize::from(pending.len - pending.unechoed)..);
        let same =
            expected.unwrap_or_default().iter().zip(*bytes).take_while(|(a, b)| a == b).count();
        pending.unechoed -= same as u16;
        *bytes = bytes.get(same..).unwrap_or_default();
        if pending.unechoed > 0 && !bytes.is_empty() {
            pending.unechoed = 0;
            self.receiver.note(Fault::BadEcho);
        }
    }

    /// The receiver holds a frame that answers the request.
    #[inline]
    fn accept(&mut self, now: Instant) {
        // After a wrong echo there is no telling a reply from one more copy of the request.
        if matches!(self.receiver.fault, Some(Fault::UnexpectedEcho | Fault::BadEcho)) {
            self.retry_or_fail(now);
            // So the real reply may still come.
            return self.leave_unanswered(now + self.pending.peer.timeout());
        }
        let reply = Frame::checked(self.receiver.window.bytes());
        count(&mut self.receiver.counters.replies, 1);
        count(&mut self.receiver.counters.exceptions, reply.is_exception().into());
        self.echoes = false;
        self.secret_outstanding &= self.pending.secret;
        if self.pending.attempts > 1 {
            // This may be the late reply to an earlier attempt, with the last one's still to come.
            self.leave_unanswered(now.max(self.since + self.pending.peer.timeout()));
        }
        self.state = State::Replied;
    }

    fn retry_or_fail(&mut self, now: Instant) {
        let fault = self.receiver.fault.unwrap_or(Fault::Timeout);
        let counters = &mut self.receiver.counters;
        match fault {
            Fault::Timeout => count(&mut counters.timeouts, 1),
            Fault::Crc | Fault::SwappedCrc | Fault::Line | Fault::Truncated { .. } => {
                count(&mut counters.crc_errors, 1);
            }
            Fault::UnexpectedEcho => self.echoes = true,
            _ => {}
        }
        self.leave_unanswered(now);
        let Pending { peer, effect, attempts, .. } = self.pending;
        self.since = now;
        self.state = if effect.is_repeatable() && attempts <= peer.retries().into() {
            State::Queued
        } else {
            State::Failed(fault)
        };
    }

    /// Keeps the line free for a reply that may come after `timeout`.
    fn leave_unanswered(&mut self, timeout: Instant) {
        self.hold = timeout + self.pending.peer.quiet_period();
        self.secret_outstanding |= self.pending.secret;
    }
}

/// Shows no frames: they may hold a password.
impl<C, T> fmt::Debug for Master<C, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Master")
            .field("state", &self.state)
            .field("counters", &self.receiver.counters)
            .finish_non_exhaustive()
    }
}
