//! The part of the framer that only buffered framing needs: predicting lengths, and finding a
//! frame behind noise.

use super::{Framer, State};
use crate::framing::{Buffered, Cut, Damage, Fill, Framing};
use crate::wire::crc::{Crc, is_intact};
use crate::wire::{Direction, FunctionCode, Length, MIN_FRAME, frame_length};

impl<F: Framing, C: Crc> Framer<F, C> {
    /// Ends the segment that is due after `idle` microseconds of silence, unless more may come.
    pub(super) fn cut_predicted(&mut self, buffered: Buffered, idle: u32) -> Option<Cut> {
        let damage = if let State::Damaged(damage) = self.state { damage } else { Damage::Crc };
        if let State::Complete { noise } = self.state {
            self.window.drop_front(noise.into());
        } else {
            let silent = idle >= self.framing.silence_micros();
            self.searched = true;
            match (self.last_frame(buffered, silent), self.state) {
                (Some(0), _) => {}
                (Some(noise), _) => {
                    self.state = State::Complete { noise };
                    return Some(self.take(noise.into(), Some(damage)));
                }
                (None, State::Collecting | State::Open) if !silent => return None,
                (None, _) => return Some(self.take_all(Some(damage))),
            }
        }
        self.follow_conversation();
        Some(self.take_all(None))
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
            let delimited = (start == 0 && self.overflow == 0
                || u16::from(start) == self.after_pause)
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
