//! The part of the framer that only buffered framing needs: predicting lengths, and finding a
//! frame behind noise.

use super::{Framer, State};
use crate::framing::{Buffered, Cut, Damage, Fill, Framing, is_filler};
use crate::time::Instant;
use crate::wire::crc::{Crc, is_intact};
use crate::wire::{Direction, FunctionCode, Length, MIN_FRAME, frame_length};

impl<F: Framing, C: Crc, const N: usize> Framer<F, C, N> {
    /// Ends the segment that is due after `idle` microseconds of silence, unless more may come.
    #[inline(always)]
    pub(super) fn cut_predicted(&mut self, buffered: Buffered, idle: u32) -> Option<Cut> {
        let State::Complete { noise } = self.state else { return self.search(buffered, idle) };
        if noise > 0 {
            self.window.drop_front(noise.into());
        }
        Some(self.take_frame())
    }

    /// Looks for a frame in a window whose length was not predicted, or not rightly.
    fn search(&mut self, buffered: Buffered, idle: u32) -> Option<Cut> {
        let damage = if let State::Damaged(damage) = self.state { damage } else { Damage::Crc };
        let silent = idle >= self.framing.silence_micros();
        self.searched = true;
        match (self.last_frame(buffered, silent), self.state) {
            (Some((0, _)), _) => Some(self.take_frame()),
            (Some((noise, filler)), _) => {
                // A reply takes the frame's place, so the filler behind it cannot be kept.
                self.window.set_len(self.window.len().saturating_sub(filler.into()));
                self.overflow = self.overflow.saturating_add(filler.into());
                self.state = State::Complete { noise };
                Some(self.take(noise.into(), Some(damage)))
            }
            (None, State::Collecting | State::Open) if !silent => None,
            (None, _) => Some(self.take_all(Some(damage))),
        }
    }

    #[inline(always)]
    fn take_frame(&mut self) -> Cut {
        self.follow_conversation();
        self.take_all(None)
    }

    /// Takes `bytes` if the window is empty and they are one good frame, and says whether it did.
    ///
    /// A host mostly gets a frame in one piece. One look at its length then saves a third of the time
    /// of a short request.
    #[inline(always)]
    pub(crate) fn take_whole(&mut self, now: Instant, bytes: &[u8]) -> bool {
        // A user's rule is shown no more bytes than it has asked for.
        let (Some(Buffered { rule: None, .. }), [_, pdu @ .., _, _]) =
            (self.framing.buffered(), bytes)
        else {
            return false;
        };
        if !self.window.is_empty()
            || bytes.len() > N
            || Length::of(direction(self.unanswered, bytes), pdu) != Length::Exactly(pdu.len())
            || !is_intact(&mut self.crc, bytes)
        {
            return false;
        }
        self.window.append(bytes);
        (self.last, self.state) = (now, State::Complete { noise: 0 });
        true
    }

    /// Collects a frame up to its predicted length, or else keeps the latest bytes.
    pub(super) fn predict(&mut self, buffered: Buffered, bytes: &[u8]) -> usize {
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
        self.after_pause = self.after_pause.saturating_sub(excess.try_into().unwrap_or(u16::MAX));
        self.count_overflow(excess);
        bytes.len()
    }

    /// Finds the longest frame that ends with the window, or that has only filler around it.
    /// Returns how many bytes lie in front of it and behind it.
    fn last_frame(&mut self, buffered: Buffered, silent: bool) -> Option<(u8, u8)> {
        let bytes = self.window.bytes();
        let starts = 0..=u8::try_from(bytes.len().checked_sub(MIN_FRAME)?).ok()?;
        // The stand-in for a lost byte may happen to be right, but the frame is still not trusted.
        let earliest = if self.state == State::Damaged(Damage::Line) { 1 } else { 0 };
        let only_filler = |bytes: &[u8]| bytes.iter().all(|&byte| is_filler(byte));
        starts.skip(earliest).find_map(|start| {
            let (front, tail) = bytes.split_at_checked(start.into())?;
            let directions = match direction(self.unanswered, tail) {
                Direction::Request => [Direction::Request, Direction::Response],
                Direction::Response => [Direction::Response, Direction::Request],
            };
            let lengths = directions.map(|direction| frame_length(buffered.rule, direction, tail));

            // Behind anything but filler or a pause, it could be data in a frame that was cut short.
            let since_pause = front.get(self.after_pause.into()..).unwrap_or(front);
            let may_have_filler = silent && start > 0 && only_filler(since_pause);
            // A frame with a zero behind it passes the CRC too, so predicted lengths come first.
            let predicted = lengths.into_iter().filter_map(|length| {
                let Length::Exactly(len) = length else { return None };
                let (frame, rest) = tail.split_at_checked(len)?;
                (rest.is_empty() || may_have_filler && only_filler(rest)).then_some(frame)
            });
            // A frame with silence on both sides may have any length, because a malformed request
            // must still get its exception.
            let delimited = (start == 0 && self.overflow == 0
                || u16::from(start) == self.after_pause)
                && (silent || lengths.contains(&Length::Unknown));
            let mut candidates = predicted.chain(delimited.then_some(tail));
            let frame = candidates.find(|frame| is_intact(&mut self.crc, frame))?;
            Some((start, (tail.len() - frame.len()) as u8))
        })
    }

    /// Notes whether the frame in the window asks for a reply or gives it.
    #[inline(always)]
    fn follow_conversation(&mut self) {
        let frame = self.window.bytes();
        let answers =
            direction(self.unanswered, frame) == Direction::Response && self.fits_a_reply();
        self.unanswered = match frame.first_chunk() {
            Some(&head) if !answers => head,
            _ => [0; 2],
        };
    }

    /// Whether the frame in the window has a length that a reply can have.
    fn fits_a_reply(&self) -> bool {
        let (frame, rule) = (self.window.bytes(), self.framing.buffered().and_then(|it| it.rule));
        !matches!(frame_length(rule, Direction::Response, frame),
            Length::Exactly(len) | Length::AtLeast(len) if len != frame.len())
    }
}

/// A frame is read as a reply only if it starts like the request that has none yet.
#[inline]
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
