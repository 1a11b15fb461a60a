//! Frames in bytes that each have a time.

use modbus_rtu_core::framing::{Buffered, Line, Timed};
use modbus_rtu_core::wire::LengthRule;
use modbus_rtu_core::{Duration, Instant};

use super::super::piece::{Piece, Place};
use super::finder::Finder;

/// The longest pause inside a frame of Modbus ASCII (serial line guide §2.5.2.1).
const ASCII_PAUSE: Duration = Duration::from_secs(1);

/// Silence only hints at where frames end: a fast slave leaves too little of it, and a USB adapter
/// puts some inside a frame. So length and check decide, and only a long silence ends every frame.
pub(crate) struct Timeline {
    finder: Finder,
    frame_gap: Duration,
    latest: Instant,
}

impl Timeline {
    pub(crate) fn new(line: Line, rule: Option<LengthRule>) -> Self {
        Self {
            finder: Finder::new(rule),
            frame_gap: Timed::specification(line).frame_gap(),
            latest: Instant::ZERO,
        }
    }

    /// Takes a `byte` that ended at `time`. Time never runs backwards.
    pub(crate) fn push(&mut self, time: Instant, byte: u8) {
        self.poll(time);
        if time - self.latest >= self.frame_gap {
            self.finder.close();
        }
        self.latest = self.latest.max(time);
        self.finder.push_timed(byte, Place::Time(self.latest));
    }

    /// Says that no byte has come up to `now`.
    pub(crate) fn poll(&mut self, now: Instant) {
        let pause = if self.finder.holds_ascii() { ASCII_PAUSE } else { Buffered::DEFAULT_LATENCY };
        if now - self.latest >= self.frame_gap + pause {
            self.flush();
        }
    }

    /// Says that no more bytes come.
    pub(crate) fn flush(&mut self) {
        self.finder.flush();
    }

    pub(crate) fn pieces(&mut self) -> impl Iterator<Item = Piece> {
        self.finder.pieces()
    }
}
