//! The master's state machine, with one file for each of its jobs.
//!
//! | File | Job |
//! |---|---|
//! | `send` | queues a request and hands it out |
//! | `input` | collects what the line delivers, and takes a reply the moment it is complete |
//! | `search` | once the line is silent, looks for the reply behind noise |
//! | `delimited` | takes whole frames from a framing that finds them itself, as ASCII does |
//! | `judge` | says whether a good frame is the reply |
//! | `timers` | says when to send, and when to stop waiting |
//! | `outcome` | ends the transaction or repeats it, and guards against late replies |
//!
//! Each public method notes the time and then calls a private one, which reads it from there.

mod delimited;
mod input;
mod judge;
mod outcome;
mod search;
mod send;
mod timers;

use core::fmt;

use super::Counters;
use super::cause::Cause;
use super::pending::Pending;
use super::timeline::Timeline;
use crate::framing::{AnyFraming, Framing};
use crate::time::{Duration, Micros};
use crate::trace::{Trace, TraceKind, Tracer};
use crate::wire::crc::{Crc, DefaultCrc};
use crate::wire::{MAX_FRAME, UnitId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Idle,
    /// Waiting for the line to be free.
    Queued,
    /// The caller has the frame and has not reported it sent.
    Sending,
    /// Waiting for the reply, or for a broadcast's turnaround delay.
    Waiting,
    /// The window holds the reply, which is empty after a broadcast.
    Replied,
    Failed,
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
// The fields are flat and in this order, because a Cortex-M0 reaches only the first 32 bytes and
// the first 32 words of a struct with one instruction.
#[repr(C)]
pub struct Master<C = DefaultCrc, T = (), F = AnyFraming, const N: usize = MAX_FRAME> {
    state: State,
    echo: bool,
    /// The line echoed although echo mode is off, and has not been seen to stop.
    echoes: bool,
    /// The latest bytes came too soon after the request to end a real reply.
    too_soon: bool,
    /// A secret request went unanswered, so its reply may still turn up.
    secret_outstanding: bool,
    /// What comes in may hold a password or token.
    hears_secrets: bool,
    /// The window does not begin with a frame of predictable length.
    lost: bool,
    /// The window has bytes that wait for the line to fall silent.
    unsettled: bool,
    /// The window's first byte came before the timeout.
    in_time: bool,
    /// How many bytes of filler were skipped. Enough of them for a frame count as noise.
    fillers: u8,
    /// The reply is an exception, and `detail` is its code.
    is_exception: bool,
    /// The most telling thing that came instead of the reply, and its numbers.
    cause: Cause,
    detail: usize,
    pending: Pending,
    /// How often the request has gone out.
    attempts: u32,
    /// How many bytes of the request have yet to come back, in echo mode.
    unechoed: usize,
    /// How many bytes the window holds.
    filled: usize,
    /// Where the reply starts in the window.
    reply_start: usize,
    /// The queued request may not leave before this.
    not_before: Micros,
    /// When the latest request had left.
    sent_at: Micros,
    /// When to give up on a free line, or on the first byte of the reply.
    deadline: Micros,
    turnaround: Micros,
    framing: F,
    time: Timeline,
    counters: Counters,
    request: [u8; N],
    /// The bytes that have come since the last frame ended.
    window: [u8; N],
    crc: C,
    tracer: T,
}

impl Master {
    /// A master with the default CRC and no trace, whose framing may be chosen at run time.
    #[inline(always)]
    pub fn new(framing: impl Into<AnyFraming>) -> Self {
        Self::with_parts(framing, DefaultCrc, ())
    }
}

impl<C: Crc, T: Tracer> Master<C, T> {
    /// A master that checks frames with `crc` and reports them to `tracer`; `()` for none.
    #[inline(always)]
    pub fn with_parts(framing: impl Into<AnyFraming>, crc: C, tracer: T) -> Self {
        Self::fixed_with_parts(framing.into(), crc, tracer)
    }
}

impl<F: Framing> Master<DefaultCrc, (), F> {
    /// A master whose kind of framing is fixed in its type, so that it links no other.
    ///
    /// It can be the initial value of a `static`; see
    /// [`BorrowedMasterDriver`](crate::driver::BorrowedMasterDriver).
    #[inline(always)]
    pub const fn fixed(framing: F) -> Self {
        Self::fixed_with_parts(framing, DefaultCrc, ())
    }
}

impl<C: Crc, T: Tracer, F: Framing> Master<C, T, F> {
    /// As [`Master::fixed`], with the `crc` and `tracer` of [`Master::with_parts`].
    // Always inlined, as are the other constructors, so that a master is built where it will live.
    #[inline(always)]
    pub const fn fixed_with_parts(framing: F, crc: C, tracer: T) -> Self {
        Self::with_buffers(framing, crc, tracer)
    }

    /// As [`Self::fixed_with_parts`], with two frame buffers of `N` bytes each in place of 256.
    ///
    /// `N` is 16, 32, 64 or 128; 64 is enough to read 29 registers or write 27. A request that does
    /// not fit, or whose reply cannot, fails as [`Error::Invalid`](super::Error::Invalid).
    ///
    /// ```
    /// use modbus_rtu_core::framing::{Line, Timed};
    /// use modbus_rtu_core::master::Master;
    /// use modbus_rtu_core::wire::crc::DefaultCrc;
    ///
    /// let framing = Timed::specification(Line::DEFAULT);
    /// let small = Master::with_buffers::<64>(framing, DefaultCrc, ());
    /// assert_eq!(size_of_val(&Master::fixed(framing)) - size_of_val(&small), 384);
    /// ```
    #[inline(always)]
    pub const fn with_buffers<const N: usize>(framing: F, crc: C, tracer: T) -> Master<C, T, F, N> {
        const { assert!(matches!(N, 16 | 32 | 64 | 128 | 256), "not a size for a frame buffer") };
        Master {
            state: State::Idle,
            echo: false,
            echoes: false,
            too_soon: false,
            secret_outstanding: false,
            hears_secrets: false,
            lost: false,
            unsettled: false,
            in_time: false,
            fillers: 0,
            is_exception: false,
            cause: Cause::Timeout,
            detail: 0,
            pending: Pending::new(),
            attempts: 0,
            unechoed: 0,
            filled: 0,
            reply_start: 0,
            not_before: Micros::ZERO,
            sent_at: Micros::ZERO,
            deadline: Micros::ZERO,
            turnaround: Micros::of(Duration::from_millis(100)),
            framing,
            time: Timeline::new(),
            counters: Counters::ZERO,
            request: [0; N],
            window: [0; N],
            crc,
            tracer,
        }
    }
}

impl<C: Crc, T: Tracer, F: Framing, const N: usize> Master<C, T, F, N> {
    /// Expects each request to come back before its reply, as on some two-wire adapters.
    #[must_use]
    pub const fn with_echo(mut self, echo: bool) -> Self {
        self.echo = echo;
        self
    }

    /// Sets how long slaves get to carry out a broadcast: 100 ms by default.
    #[must_use]
    pub const fn with_turnaround(mut self, turnaround: Duration) -> Self {
        self.turnaround = Micros::of(turnaround);
        self
    }

    /// What this master has seen.
    pub const fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Whether a transaction is running.
    #[inline]
    pub const fn is_busy(&self) -> bool {
        matches!(self.state, State::Queued | State::Sending | State::Waiting)
    }

    /// Whether [`poll_result`](Self::poll_result) has a result to return.
    #[inline]
    pub const fn is_finished(&self) -> bool {
        matches!(self.state, State::Replied | State::Failed)
    }

    /// Whether the request waits for a free line.
    pub(crate) const fn is_queued(&self) -> bool {
        matches!(self.state, State::Queued)
    }

    #[inline]
    const fn is_listening(&self) -> bool {
        matches!(self.state, State::Sending | State::Waiting)
    }

    #[inline]
    const fn unit(&self) -> UnitId {
        UnitId::including_reserved(self.request[0])
    }

    /// Traces `len` bytes of the window from `start`.
    #[inline]
    fn trace_window(&mut self, kind: TraceKind, start: usize, len: usize) {
        let (bytes, secret) = (part(&self.window, start, start + len), self.hears_secrets);
        self.tracer.trace(Trace::new(self.time.instant, kind, bytes, secret));
    }
}

/// The bytes of `buffer` from `start` up to `end`.
#[inline]
fn part<const N: usize>(buffer: &[u8; N], start: usize, end: usize) -> &[u8] {
    let end = end.min(N);
    &buffer[start.min(end)..end]
}

/// Shows no frames: they may hold a password.
impl<C, T, F, const N: usize> fmt::Debug for Master<C, T, F, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Master")
            .field("state", &self.state)
            .field("counters", &self.counters)
            .finish_non_exhaustive()
    }
}
