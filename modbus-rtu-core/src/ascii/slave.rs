//! The slave: ASCII framing around a [`PduSlave`].

use core::fmt;

use super::frame::{Text, lrc};
use super::receiver::Receiver;
use super::{Damage, Segment};
use crate::framing::{Buffered, Line, Timed};
use crate::slave::{Counters, Outcome, PduSlave, Pending, Units};
use crate::time::{Duration, Instant};
use crate::trace::TraceKind;
use crate::wire::{MAX_FRAME, UnitId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Listening,
    /// The handler has deferred its reply, and the decoder's buffer holds the request.
    Pending(Pending),
    /// The decoder's buffer holds a reply of `len` bytes, which waits for its turn.
    Holding {
        len: usize,
        until: Instant,
    },
    /// The caller has the reply and has not reported it sent.
    Sending,
}

/// The ASCII slave's state machine.
///
/// It is called like the [RTU slave](crate::slave::Slave), and serves the same units. It replies
/// 3.5 characters after a request, so that an RS-485 master has time to let go of the line.
///
/// Its traces hold the bytes that a frame's digits stand for: unit, PDU and LRC.
#[derive(Clone)]
pub struct Slave {
    state: State,
    echo: bool,
    /// A frame that begins before this may be the echo of the latest reply.
    echo_until: Instant,
    turnaround: Duration,
    line: Line,
    server: PduSlave,
    receiver: Receiver,
    reply: Text,
}

impl Slave {
    /// A slave for `line`.
    pub const fn new(line: Line) -> Self {
        Self {
            state: State::Listening,
            echo: false,
            echo_until: Instant::ZERO,
            turnaround: Timed::specification(line).frame_gap(),
            line,
            server: PduSlave::new(),
            receiver: Receiver::new(line),
            reply: Text::EMPTY,
        }
    }

    /// Expects each reply to come back, as on some two-wire adapters, and ignores it when it does.
    #[must_use]
    pub const fn with_echo(mut self, echo: bool) -> Self {
        self.echo = echo;
        self
    }

    /// Sets the longest pause inside a frame: 1 s by default.
    #[must_use]
    pub const fn with_character_timeout(mut self, timeout: Duration) -> Self {
        self.receiver.character_timeout = timeout;
        self
    }

    /// What this slave has seen. A wrong LRC counts as a CRC error.
    pub const fn counters(&self) -> &Counters {
        self.server.counters()
    }

    /// Takes characters from the line, the last of which arrived at `now`.
    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8], units: &mut (impl Units + ?Sized)) {
        for &byte in bytes {
            if self.receiver.is_noise(byte) {
                self.server.count_skipped(1);
                continue;
            }
            self.drop_reply(now, units);
            if let Some(cut) = self.receiver.push(now, byte).map(Cut::of) {
                self.take(now, cut, units);
            }
        }
    }

    /// Takes the place of [`handle_bytes`](Self::handle_bytes) for a character with a parity or
    /// framing error. The frame it belongs to is dropped.
    pub fn handle_line_error(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        match self.receiver.decoder.push_error().map(Cut::of) {
            Some(cut) => self.take(now, cut, units),
            None => self.server.count_skipped(1),
        }
    }

    /// Runs the timers, and returns the text of a reply to send now.
    pub fn poll(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) -> Option<&[u8]> {
        if let Some(cut) = self.receiver.expire(now).map(Cut::of) {
            self.take(now, cut, units);
        }
        if let State::Pending(pending) = self.state {
            let [_, pdu @ .., _] = &mut self.receiver.decoder.buffer;
            let outcome = self.server.resume(now, pending, pdu, units);
            self.settle(outcome);
        }
        self.finish(now, units);
        let State::Holding { len, until } = self.state else { return None };
        let frame = self.receiver.decoder.buffer.get_mut(..len).filter(|_| now >= until)?;
        if let [body @ .., check] = frame {
            *check = lrc(body);
        }
        units.trace(now, TraceKind::Sent, frame);
        self.reply.set(frame);
        self.state = State::Sending;
        self.echo_until = if self.echo { Instant::NEVER } else { Instant::ZERO };
        self.sending()
    }

    /// The reply from [`poll`](Self::poll) again, for a transmit interrupt, until it is reported sent.
    pub fn sending(&self) -> Option<&[u8]> {
        (self.state == State::Sending).then(|| self.reply.as_bytes())
    }

    /// The reply's last character left at `now`. Until this call the slave takes no request.
    pub fn handle_sent(&mut self, now: Instant) {
        if let Some(reply) = self.sending() {
            // A transport may report "sent" when it has only queued the text, and deliver late.
            let latest = now + self.line.wire_time(reply.len()) + Buffered::DEFAULT_LATENCY;
            self.echo_until = self.echo_until.min(latest);
            self.state = State::Listening;
        }
    }

    /// When to call [`poll`](Self::poll) if no character comes before.
    pub fn poll_at(&self) -> Option<Instant> {
        match self.state {
            State::Listening | State::Sending => self.receiver.gives_up_at(),
            State::Pending(pending) => Some(pending.poll_at()),
            State::Holding { until, .. } => Some(until),
        }
    }

    /// Deals with the segment at the front of the decoder's buffer.
    fn take(&mut self, now: Instant, cut: Cut, units: &mut (impl Units + ?Sized)) {
        let bytes = self.receiver.decoder.buffer.get(..cut.len).unwrap_or_default();
        if self.receiver.started < self.echo_until && cut.damage.is_none() && self.reply.is(bytes) {
            self.echo_until = Instant::ZERO;
            return;
        }
        let unit = bytes.first().copied().map(UnitId::including_reserved);
        match (cut.damage, unit) {
            (None, _) if self.state == State::Sending => self.server.count_skipped(cut.len),
            (None, Some(unit)) => {
                units.trace(now, TraceKind::Received, bytes);
                let [_, pdu @ .., _] = &mut self.receiver.decoder.buffer;
                let outcome = self.server.serve(now, unit, pdu, cut.len.saturating_sub(2), units);
                self.settle(outcome);
                self.finish(now, units);
            }
            (damage, _) => {
                units.trace(now, TraceKind::Discarded, bytes);
                // The counters know an overrun by its being longer than any RTU frame.
                let len = if damage == Some(Damage::Overrun) { MAX_FRAME + 1 } else { cut.len };
                self.server.handle_damage(now, unit, len, units);
            }
        }
    }

    fn settle(&mut self, outcome: Outcome) {
        self.state = match outcome {
            Outcome::Reply { len, not_before } => {
                let until = not_before.max(self.receiver.last + self.turnaround);
                State::Holding { len: 1 + len + 1, until }
            }
            Outcome::Pending(pending) => State::Pending(pending),
            Outcome::Silent | Outcome::NoUnit => State::Listening,
        };
    }

    /// Another frame has begun, so a reply that has not left would collide with it.
    fn drop_reply(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        match self.state {
            State::Listening | State::Sending => return,
            State::Pending(pending) => self.server.abandon(pending),
            State::Holding { .. } => self.server.count_unanswered(),
        }
        self.state = State::Listening;
        self.finish(now, units);
    }

    /// Tells the handlers that have asked for it that their request is over, if it is.
    fn finish(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        if self.state == State::Listening {
            self.server.finish(now, units);
        }
    }
}

/// A [`Segment`] that does not borrow the decoder, so that its reply can take its place.
#[derive(Clone, Copy)]
struct Cut {
    len: usize,
    damage: Option<Damage>,
}

impl Cut {
    fn of(segment: Segment<'_>) -> Self {
        Self { len: segment.bytes().len(), damage: segment.frame().err() }
    }
}

/// Shows no frames: they may hold a password.
impl fmt::Debug for Slave {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Slave")
            .field("state", &self.state)
            .field("counters", self.counters())
            .finish_non_exhaustive()
    }
}
