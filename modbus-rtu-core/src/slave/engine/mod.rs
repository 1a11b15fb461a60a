//! The slave's states and timers: when it listens, and when it talks.

mod input;
#[cfg(feature = "critical-section")]
mod mailbox;
mod serve;

use core::fmt;

#[cfg(feature = "critical-section")]
pub use mailbox::Mailbox;

use super::{Counters, Units};
use crate::framing::{Framer, Framing};
use crate::time::Instant;
use crate::trace::TraceKind;
use crate::wire::MAX_FRAME;
use crate::wire::crc::{Crc, DefaultCrc};

/// In every state but `Listening`, the framer is empty and its buffer holds the reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    // If this were zero, `new` would clear an aligned run of memory, which links a second `memclr`.
    Listening = 1,
    /// The handler wants to be asked again.
    Deferred,
    /// The reply waits for its turn.
    Holding,
    /// The caller has the reply and has not reported it sent.
    Sending,
    /// The reply is out, and its echo is due.
    Echoing,
}

/// The slave's state machine. It owns one frame buffer and answers in place.
///
/// Give received bytes to [`handle_bytes`](Self::handle_bytes). Call [`poll`](Self::poll) after
/// that and at [`poll_at`](Self::poll_at); when it returns a reply, send that and call
/// [`handle_sent`](Self::handle_sent). Either of the first two may call a handler, so keep them
/// out of interrupts: a `Mailbox` takes the bytes there.
#[derive(Clone)]
#[repr(C)] // The framer's buffer comes last; see there.
pub struct Slave<F, C = DefaultCrc, const N: usize = MAX_FRAME> {
    state: State,
    echo: bool,
    reply_len: u16,
    /// How much of the reply has yet to come back, in echo mode.
    unechoed: u16,
    counters: Counters,
    /// Microseconds from the latest byte until the state's timer runs out.
    delay: u32,
    /// Whether a handler waits to hear that its request is over.
    owes_event: bool,
    framer: Framer<F, C, N>,
}

impl<F: Framing> Slave<F> {
    /// A slave with the default CRC.
    pub const fn new(framing: F) -> Self {
        Self::with_crc(framing, DefaultCrc)
    }
}

impl<F: Framing, C: Crc> Slave<F, C> {
    /// A slave that checks and seals frames with `crc`.
    pub const fn with_crc(framing: F, crc: C) -> Self {
        Self::with_buffer(framing, crc)
    }
}

impl<F: Framing, C: Crc, const N: usize> Slave<F, C, N> {
    /// A slave whose frame buffer has `N` bytes, from 8 to 256: `Slave::<_, _, 64>::with_buffer(..)`.
    ///
    /// A longer request counts as an overrun and gets no reply. A request whose reply would be longer
    /// gets exception 04, unless the [profile](super::Profile::with_max_registers) refuses it first.
    pub const fn with_buffer(framing: F, crc: C) -> Self {
        Self {
            framer: Framer::with_buffer(framing, crc),
            counters: Counters::ZERO,
            delay: 0,
            reply_len: 0,
            unechoed: 0,
            state: State::Listening,
            echo: false,
            owes_event: false,
        }
    }

    /// Expects each reply to come back, as on some two-wire adapters, and ignores it when it does.
    #[must_use]
    pub const fn with_echo(mut self, echo: bool) -> Self {
        self.echo = echo;
        self
    }

    /// Goes on at another speed or character format, and keeps the counters. Call it once the slave
    /// [is not replying](Self::is_replying). The address is the [unit's](super::Unit::set_id).
    pub const fn set_framing(&mut self, framing: F) {
        self.framer.framing = framing;
    }

    /// Whether a request is not over yet: its reply is deferred, waits for its turn or is on the
    /// line, or the next [`poll`](Self::poll) has an [`Event`](super::Event) to tell.
    #[inline]
    pub fn is_replying(&self) -> bool {
        self.state != State::Listening || self.owes_event
    }

    /// Whether a handler has [deferred](super::Context::defer) its answer.
    pub fn is_deferred(&self) -> bool {
        self.state == State::Deferred
    }

    /// What this slave has seen.
    pub const fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Runs the timers, serves a request that has ended, and returns a reply to send now.
    #[inline]
    pub fn poll(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) -> Option<&[u8]> {
        let idle = self.framer.idle(now);
        if self.framer.is_due(idle) || self.state == State::Deferred && idle >= self.delay {
            // Only buffered framing can have noise and a frame ready at once.
            while self.advance(now, idle, units)
                && self.framer.framing.buffered().is_some()
                && self.framer.is_due(idle)
            {}
        }
        match self.state {
            _ if idle < self.delay => {}
            State::Holding => {
                self.state = State::Sending;
                self.unechoed = if self.echo { self.reply_len } else { 0 };
                units.trace(now, TraceKind::Sent, self.reply());
                return Some(self.reply());
            }
            State::Echoing => self.state = State::Listening,
            _ => {}
        }
        if self.state == State::Listening {
            self.settle(now, units);
        }
        None
    }

    /// The reply from [`poll`](Self::poll) again, for a transmit interrupt, until it is reported sent.
    pub fn sending(&self) -> Option<&[u8]> {
        (self.state == State::Sending).then(|| self.reply())
    }

    /// Tells the slave that the reply's last byte left at `now`. Until this call the slave takes no
    /// request.
    #[inline]
    pub fn handle_sent(&mut self, now: Instant) {
        if self.state != State::Sending {
            return;
        }
        self.state = State::Listening;
        if self.unechoed > 0 {
            let framing = &self.framer.framing;
            // A buffered transport reports "sent" when it has queued the bytes.
            let queued = if framing.buffered().is_some() { self.reply_len } else { 0 };
            let wire_time = framing.timed().characters(queued.into()).as_micros_u32();
            self.wait(State::Echoing, framing.silence_micros().saturating_add(wire_time));
            self.framer.last = now;
        }
    }

    /// When to call [`poll`](Self::poll) if no byte comes before.
    #[inline]
    pub fn poll_at(&self) -> Option<Instant> {
        match self.state {
            State::Listening if self.owes_event => Some(self.framer.last),
            State::Listening => self.framer.poll_at(),
            State::Sending => None,
            State::Deferred | State::Holding | State::Echoing => {
                Some(self.framer.after(self.delay))
            }
        }
    }

    #[inline]
    fn settle(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        if core::mem::take(&mut self.owes_event) {
            units.for_each(&mut |unit| unit.settle(now));
        }
    }

    #[inline]
    fn wait(&mut self, state: State, micros: u32) {
        self.state = state;
        self.delay = micros;
    }

    #[inline]
    fn reply(&self) -> &[u8] {
        self.framer.window.front(self.reply_len.into())
    }
}

/// Shows no frames: they may hold a password.
impl<F, C, const N: usize> fmt::Debug for Slave<F, C, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Slave")
            .field("state", &self.state)
            .field("counters", &self.counters)
            .finish_non_exhaustive()
    }
}
