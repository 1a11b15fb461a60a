//! The framer, which splits the bytes heard on a line into frames.

mod predict;
mod timed;

use core::fmt;

use super::{Cut, Damage, Framing, Segment, Window};
use crate::time::{Duration, Instant};
use crate::wire::MAX_FRAME;
use crate::wire::crc::{Crc, DefaultCrc};

/// Stands in for a damaged byte, so that no frame can be found across it.
const LOST: u8 = 0xFF;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// As far as is known, the window holds the start of a frame.
    Collecting,
    /// The window cannot be a frame. Under buffered framing its end still may be.
    Damaged(Damage),
    /// The window's length cannot be predicted.
    Open,
    /// The window holds a good frame behind `noise` bytes that were already handed out.
    Complete { noise: u8 },
}

/// Cuts both directions of a line into [`Segment`]s.
///
/// Call [`push`](Self::push) until it has taken all bytes, and [`poll`](Self::poll) until it
/// returns `None` after each push and at [`poll_at`](Self::poll_at).
#[derive(Clone)]
#[repr(C)] // The window comes last, since a Cortex-M0 reaches only near fields in one instruction.
pub struct Framer<F, C = DefaultCrc, const N: usize = MAX_FRAME> {
    /// When the latest byte arrived.
    pub(crate) last: Instant,
    pub(crate) framing: F,
    state: State,
    overflow: u16,
    /// Where in the window the bytes behind the latest pause begin.
    after_pause: u16,
    /// Unit and function of the request that has no reply yet. Unit 0 never replies.
    unanswered: [u8; 2],
    /// Whether to look for frames at every pause; see [`Self::eager`].
    eager: bool,
    /// Whether the latest pause has been looked at.
    searched: bool,
    pub(crate) crc: C,
    pub(crate) window: Window<N>,
}

impl<F: Framing> Framer<F> {
    /// A framer with the default CRC.
    pub const fn new(framing: F) -> Self {
        Self::with_crc(framing, DefaultCrc)
    }
}

impl<F: Framing, C: Crc> Framer<F, C> {
    /// A framer that checks frames with `crc`.
    pub const fn with_crc(framing: F, crc: C) -> Self {
        Self::with_buffer(framing, crc)
    }
}

impl<F: Framing, C: Crc, const N: usize> Framer<F, C, N> {
    /// A framer that takes frames of more than `N` bytes for overruns.
    pub(crate) const fn with_buffer(framing: F, crc: C) -> Self {
        const { assert!(8 <= N && N <= MAX_FRAME, "a frame buffer has 8 to 256 bytes") };
        Self {
            framing,
            crc,
            window: Window::new(),
            last: Instant::ZERO,
            state: State::Collecting,
            overflow: 0,
            after_pause: 0,
            unanswered: [0; 2],
            eager: false,
            searched: false,
        }
    }

    /// Resynchronises at every pause of 3.5 characters, without waiting out the latency.
    ///
    /// That loses fewer frames on a busy line, but a chunk boundary can then expose a frame in
    /// another one's data. It is for listeners that act on nothing.
    pub(crate) const fn eager(mut self) -> Self {
        self.eager = true;
        self
    }

    /// Takes bytes, the last of which arrived at `now`, and returns how many it took.
    ///
    /// It takes fewer than all only when a segment is ready for [`poll`](Self::poll).
    #[must_use]
    #[inline]
    pub fn push(&mut self, now: Instant, bytes: &[u8]) -> usize {
        let Some(earlier) = bytes.len().checked_sub(1) else { return 0 };
        let pause = self.pause(now, earlier);
        if self.is_due(pause) {
            return 0;
        }
        let Some(&buffered) = self.framing.buffered() else {
            self.check_pause(pause);
            self.collect_all(now, bytes);
            return bytes.len();
        };
        if self.idle(now) >= self.framing.timed().frame_gap().as_micros_u32() {
            self.after_pause = self.window.len() as u16;
        }
        self.last = now;
        self.predict(buffered, bytes)
    }

    /// Takes the place of [`push`](Self::push) for a byte with a parity or framing error.
    ///
    /// It returns whether it took the error; if not, a segment is ready for [`poll`](Self::poll).
    #[must_use]
    #[inline]
    pub fn push_error(&mut self, now: Instant) -> bool {
        if self.is_due(self.idle(now)) {
            return false;
        }
        if self.framing.buffered().is_none() {
            self.collect(now, LOST);
            self.spoil(Damage::Line);
            return true;
        }
        self.last = now;
        self.searched = false;
        self.spoil(Damage::Line);
        let excess = self.window.slide(&[LOST]);
        self.count_overflow(excess);
        self.after_pause = self.window.len() as u16;
        true
    }

    /// The next segment that has ended by `now`.
    pub fn poll(&mut self, now: Instant) -> Option<Segment<'_>> {
        let cut = self.cut(now)?;
        Some(Segment { bytes: self.window.front(cut.len), cut, end: self.last })
    }

    /// When to call [`poll`](Self::poll) if no byte comes before.
    #[inline]
    pub fn poll_at(&self) -> Option<Instant> {
        (!self.window.is_empty()).then(|| self.after(self.patience()))
    }

    /// Microseconds from the latest byte to `now`, up to 71 minutes.
    ///
    /// All timers are kept in these, because 64-bit arithmetic takes much flash on a small chip.
    #[inline]
    pub(crate) fn idle(&self, now: Instant) -> u32 {
        // A deadline saturates at the end of time, so every timer must have run out by then.
        if now == Instant::NEVER {
            u32::MAX
        } else if now < self.last {
            0
        } else {
            (now - self.last).as_micros_u32()
        }
    }

    /// The silence before a run of bytes whose last arrived at `now`, behind `earlier` others.
    #[inline]
    pub(crate) fn pause(&self, now: Instant, earlier: usize) -> u32 {
        self.idle(now).saturating_sub(self.framing.timed().characters(earlier).as_micros_u32())
    }

    /// The moment at which [`Self::idle`] reaches `micros`.
    #[inline]
    pub(crate) fn after(&self, micros: u32) -> Instant {
        self.last + Duration::from_micros(micros.into())
    }

    /// Forgets the request that has just ended. This node answers it, so no reply will be heard.
    #[inline]
    pub(crate) fn forget_request(&mut self) {
        if self.framing.buffered().is_some() {
            self.unanswered = [0; 2];
        }
    }

    /// Ends the segment at the front of the window, if it is due. Its bytes stay until the next call.
    #[inline]
    pub(crate) fn cut(&mut self, now: Instant) -> Option<Cut> {
        let idle = self.idle(now);
        if self.is_due(idle) { self.cut_due(idle) } else { None }
    }

    /// As [`Self::cut`], for a segment that is known to be due after `idle` microseconds.
    #[inline(always)]
    pub(crate) fn cut_due(&mut self, idle: u32) -> Option<Cut> {
        match self.framing.buffered() {
            Some(&buffered) => self.cut_predicted(buffered, idle),
            None => Some(self.cut_timed()),
        }
    }

    /// How long the line must be idle before the window is looked at.
    #[inline]
    fn patience(&self) -> u32 {
        match self.state {
            _ if self.framing.buffered().is_none() => self.framing.silence_micros(),
            State::Complete { .. } => 0,
            _ if self.eager && !self.searched => self.framing.timed().frame_gap().as_micros_u32(),
            _ => self.framing.silence_micros(),
        }
    }

    #[inline]
    pub(crate) fn is_due(&self, idle: u32) -> bool {
        !self.window.is_empty() && idle >= self.patience()
    }

    #[inline(always)]
    fn take(&mut self, len: usize, damage: Option<Damage>) -> Cut {
        Cut { len, overflow: core::mem::take(&mut self.overflow), damage }
    }

    #[inline(always)]
    fn take_all(&mut self, damage: Option<Damage>) -> Cut {
        let cut = self.take(self.window.len(), damage);
        self.window.set_len(0);
        self.state = State::Collecting;
        if self.framing.buffered().is_some() {
            self.after_pause = 0;
        }
        cut
    }

    #[inline]
    pub(crate) fn spoil(&mut self, damage: Damage) {
        self.state = State::Damaged(damage);
    }

    #[inline]
    fn count_overflow(&mut self, excess: usize) {
        if excess > 0 {
            self.spoil(Damage::Overrun);
            self.overflow = self.overflow.saturating_add(excess.try_into().unwrap_or(u16::MAX));
        }
    }
}

/// Shows no contents: a frame may hold a password.
impl<F: fmt::Debug, C, const N: usize> fmt::Debug for Framer<F, C, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Framer")
            .field("framing", &self.framing)
            .field("state", &self.state)
            .field("len", &self.window.len())
            .finish_non_exhaustive()
    }
}
