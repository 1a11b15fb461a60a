//! Cutting everything heard on a line into frames.

use core::fmt;

use super::{Buffered, Fill, Framing, Window};
use crate::time::Instant;
use crate::wire::crc::{Crc, DefaultCrc, is_intact};
use crate::wire::{Direction, Frame, FunctionCode, Length, MIN_FRAME, frame_length};

/// Why a run of bytes is not a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Damage {
    /// It does not end in its own CRC, or is too short to have one.
    #[error("bad CRC, or cut short")]
    Crc,
    /// It has a pause of more than 1.5 characters inside.
    #[error("a pause inside the frame")]
    Gap,
    /// It is longer than 256 bytes.
    #[error("longer than a frame")]
    Overrun,
    /// The UART reported a parity or framing error in it.
    #[error("a parity or framing error")]
    Line,
}

/// A run of bytes that belong together: a frame, or something damaged.
#[derive(Clone, Copy, Debug)]
pub struct Segment<'a> {
    bytes: &'a [u8],
    cut: Cut,
    end: Instant,
}

impl<'a> Segment<'a> {
    /// The frame.
    ///
    /// # Errors
    /// Why the bytes are none.
    pub fn frame(&self) -> Result<Frame<'a>, Damage> {
        self.cut.damage.map_or(Ok(Frame::checked(self.bytes)), Err)
    }

    /// The bytes, at most 256 of them.
    pub const fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// How many further bytes of noise found no room in the buffer, up to 65535.
    pub const fn overflow(&self) -> usize {
        self.cut.overflow as usize
    }

    /// When the latest byte had arrived.
    pub const fn end(&self) -> Instant {
        self.end
    }
}

/// A segment that lies at the front of the window.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut {
    pub(crate) len: usize,
    pub(crate) overflow: u16,
    pub(crate) damage: Option<Damage>,
}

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
pub struct Framer<F, C = DefaultCrc> {
    pub(crate) framing: F,
    pub(crate) crc: C,
    pub(crate) window: Window,
    /// When the latest byte arrived.
    pub(crate) last: Instant,
    state: State,
    overflow: u16,
    /// Where in the window the bytes behind the latest pause begin.
    after_pause: u8,
    /// Unit and function of the request that has no reply yet. Unit 0 never replies.
    unanswered: [u8; 2],
    /// Whether to look for frames at every pause; see [`Self::eager`].
    eager: bool,
    /// Whether the latest pause has been looked at.
    searched: bool,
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
        let timed = *self.framing.timed();
        let Some(earlier) = bytes.len().checked_sub(1) else { return 0 };
        let first = now - timed.characters(earlier);
        if self.is_due(first) {
            return 0;
        }
        let last = core::mem::replace(&mut self.last, now);
        if let Some(&buffered) = self.framing.buffered() {
            if now - last >= timed.frame_gap() {
                self.after_pause = self.window.len().try_into().unwrap_or(0);
            }
            return self.predict(buffered, bytes);
        }
        if !self.window.is_empty() && timed.tears(first - last) {
            self.spoil(Damage::Gap);
        }
        let excess = self.window.append(bytes);
        self.count_overflow(excess);
        bytes.len()
    }

    /// Takes the place of [`push`](Self::push) for a byte with a parity or framing error.
    ///
    /// It returns whether it took the error; if not, a segment is ready for [`poll`](Self::poll).
    #[must_use]
    pub fn push_error(&mut self, now: Instant) -> bool {
        if self.is_due(now) {
            return false;
        }
        self.last = now;
        self.searched = false;
        self.spoil(Damage::Line);
        // Stands in for the byte, so that no frame can be found across it.
        let excess = match self.framing.buffered() {
            Some(_) => self.window.slide(&[0xFF; 1]),
            None => self.window.append(&[0xFF; 1]),
        };
        self.count_overflow(excess);
        self.after_pause = self.window.len().try_into().unwrap_or(u8::MAX);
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
        match self.state {
            _ if self.window.is_empty() => None,
            _ if self.framing.buffered().is_none() => Some(self.last + self.framing.silence()),
            State::Complete { .. } => Some(self.last),
            _ if self.eager && !self.searched => Some(self.last + self.framing.timed().frame_gap()),
            _ => Some(self.last + self.framing.silence()),
        }
    }

    /// Forgets the request just cut, because its reply is our own.
    #[inline]
    pub(crate) fn forget_request(&mut self) {
        self.unanswered = [0; 2];
    }

    /// Ends the segment at the front of the window, if it is due. Its bytes stay until the next call.
    #[inline]
    pub(crate) fn cut(&mut self, now: Instant) -> Option<Cut> {
        if !self.is_due(now) {
            return None;
        }
        let damage = match (self.framing.buffered().copied(), self.state) {
            (Some(_), State::Complete { noise }) => {
                self.window.drop_front(noise.into());
                None
            }
            (Some(buffered), state) => {
                let silent = now - self.last >= self.framing.silence();
                self.searched = true;
                match (self.last_frame(buffered, silent), state) {
                    (Some(0), _) => None,
                    (Some(noise), _) => {
                        self.state = State::Complete { noise };
                        return Some(self.take(noise.into(), Some(Self::damage(state))));
                    }
                    (None, State::Collecting | State::Open) if !silent => return None,
                    (None, _) => Some(Self::damage(state)),
                }
            }
            (None, State::Damaged(damage)) => Some(damage),
            (None, _) => (!is_intact(&mut self.crc, self.window.bytes())).then_some(Damage::Crc),
        };
        if damage.is_none() && self.framing.buffered().is_some() {
            self.follow_conversation();
        }
        let cut = self.take(self.window.len(), damage);
        self.window.set_len(0);
        self.state = State::Collecting;
        self.after_pause = 0;
        Some(cut)
    }

    #[inline]
    fn is_due(&self, now: Instant) -> bool {
        matches!(self.state, State::Complete { .. }) || self.poll_at().is_some_and(|at| now >= at)
    }

    #[inline]
    fn take(&mut self, len: usize, damage: Option<Damage>) -> Cut {
        Cut { len, overflow: core::mem::take(&mut self.overflow), damage }
    }

    fn damage(state: State) -> Damage {
        if let State::Damaged(damage) = state { damage } else { Damage::Crc }
    }

    #[inline]
    fn spoil(&mut self, damage: Damage) {
        self.state = State::Damaged(damage);
    }

    #[inline]
    fn count_overflow(&mut self, excess: usize) {
        if excess > 0 {
            self.spoil(Damage::Overrun);
            self.overflow = self.overflow.saturating_add(excess.try_into().unwrap_or(u16::MAX));
        }
    }

    /// Collects a frame up to its predicted length, or else keeps the latest bytes.
    fn predict(&mut self, buffered: Buffered, bytes: &[u8]) -> usize {
        self.searched = false;
        let mut input = bytes;
        if self.state == State::Collecting {
            let unanswered = self.unanswered;
            let length =
                |head: &[u8]| frame_length(buffered.rule, direction(unanswered, head), head);
            match self.window.fill(&mut input, length) {
                Fill::Incomplete => {}
                Fill::Complete if is_intact(&mut self.crc, self.window.bytes()) => {
                    self.state = State::Complete { noise: 0 };
                    return bytes.len() - input.len();
                }
                Fill::Complete => self.spoil(Damage::Crc),
                Fill::Unpredictable => self.state = State::Open,
            }
        }
        let excess = self.window.slide(input);
        self.after_pause = self.after_pause.saturating_sub(excess.try_into().unwrap_or(u8::MAX));
        self.count_overflow(excess);
        bytes.len()
    }

    /// Where the longest frame that ends with the window begins.
    fn last_frame(&mut self, buffered: Buffered, silent: bool) -> Option<u8> {
        let bytes = self.window.bytes();
        let starts = 0..=u8::try_from(bytes.len().checked_sub(MIN_FRAME)?).ok()?;
        // The stand-in for a lost byte may happen to be right, but the frame is still not trusted.
        let earliest = if self.state == State::Damaged(Damage::Line) { 1 } else { 0 };
        starts.skip(earliest).find(|&start| {
            let tail = bytes.get(usize::from(start)..).unwrap_or_default();
            let lengths = [Direction::Request, Direction::Response]
                .map(|direction| frame_length(buffered.rule, direction, tail));
            // Between two silences any length will do: a malformed request is owed its exception.
            let delimited = (start == 0 && self.overflow == 0 || start == self.after_pause)
                && (silent || lengths.contains(&Length::Unknown));
            (delimited || lengths.contains(&Length::Exactly(tail.len())))
                && is_intact(&mut self.crc, tail)
        })
    }

    /// Notes whether the frame in the window asks for a reply or gives it.
    fn follow_conversation(&mut self) {
        let frame = self.window.bytes();
        let rule = self.framing.buffered().and_then(|buffered| buffered.rule);
        let answers = direction(self.unanswered, frame) == Direction::Response
            && !matches!(frame_length(rule, Direction::Response, frame),
                Length::Exactly(len) | Length::AtLeast(len) if len != frame.len());
        self.unanswered = match frame.first_chunk() {
            Some(&head) if !answers => head,
            _ => [0; 2],
        };
    }
}

/// A frame is read as a reply only if it starts like the request that has none yet.
fn direction(unanswered: [u8; 2], head: &[u8]) -> Direction {
    match *head {
        [unit @ 1..=255, function, ..]
            if [unit, function & !FunctionCode::EXCEPTION_BIT] == unanswered =>
        {
            Direction::Response
        }
        _ => Direction::Request,
    }
}

/// Shows no contents: a frame may hold a password.
impl<F: fmt::Debug, C> fmt::Debug for Framer<F, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Framer")
            .field("framing", &self.framing)
            .field("state", &self.state)
            .field("len", &self.window.len())
            .finish_non_exhaustive()
    }
}
