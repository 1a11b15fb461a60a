//! A decoder on a real line, for both engines: data bits, and the time between characters.

use super::frame::START;
use super::{Decoder, Segment};
use crate::framing::{DataBits, Line};
use crate::time::{Duration, Instant};

/// The guide allows a second between two characters of a frame (serial line guide §2.5.2.1).
const CHARACTER_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(super) struct Receiver {
    /// When the latest frame's colon came.
    pub(super) started: Instant,
    /// When the latest character came.
    pub(super) last: Instant,
    pub(super) character_timeout: Duration,
    /// The time of one character, which passes after a pause before the UART reports it.
    character: Duration,
    mask: u8,
    /// A character that starts a frame as the colon does.
    pub(super) other_start: u8,
    pub(super) decoder: Decoder,
}

impl Receiver {
    pub(super) const fn new(line: Line) -> Self {
        Self {
            started: Instant::ZERO,
            last: Instant::ZERO,
            character_timeout: CHARACTER_TIMEOUT,
            character: line.wire_time(1),
            // With seven data bits, some UARTs hand over the parity bit as the eighth.
            mask: if matches!(line.data_bits(), DataBits::Seven) { 0x7F } else { 0xFF },
            other_start: START,
            decoder: Decoder::new(),
        }
    }

    pub(super) const fn is_start(&self, byte: u8) -> bool {
        byte & self.mask == START || byte & self.mask == self.other_start
    }

    pub(super) const fn is_line_feed(&self, byte: u8) -> bool {
        byte & self.mask == b'\n'
    }

    /// Whether `byte` would be passed over, being no part of a frame.
    pub(super) const fn is_noise(&self, byte: u8) -> bool {
        !self.decoder.is_in_frame() && !self.is_start(byte)
    }

    pub(super) fn push(&mut self, now: Instant, byte: u8) -> Option<Segment<'_>> {
        self.last = now;
        if self.is_start(byte) {
            self.started = now;
            return self.decoder.push(START);
        }
        self.decoder.push(byte & self.mask)
    }

    /// When the frame under way is given up, if no more of it comes.
    pub(super) fn gives_up_at(&self) -> Option<Instant> {
        self.decoder.is_in_frame().then(|| self.last + self.character_timeout + self.character)
    }

    /// Gives up the frame under way if the line has been silent for too long by `now`.
    pub(super) fn expire(&mut self, now: Instant) -> Option<Segment<'_>> {
        self.gives_up_at().filter(|at| now >= *at).and_then(|_| self.decoder.abandon())
    }
}
