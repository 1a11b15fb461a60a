//! The steps of timed framing. The slave calls them one by one, so that a byte in the middle of a
//! frame costs only a few instructions.

use super::{Framer, State};
use crate::framing::{Cut, Damage, Framing};
use crate::time::{Duration, Instant};
use crate::wire::crc::{Crc, is_intact};

impl<F: Framing, C: Crc, const N: usize> Framer<F, C, N> {
    /// Adds `byte` to the frame in the window if it plainly belongs there, and says whether it did.
    #[inline(always)]
    pub(crate) fn go_on(&mut self, now: Instant, byte: u8) -> bool {
        let elapsed = now.as_micros().wrapping_sub(self.last.as_micros());
        let taken = self.framing.timed().is_prompt(elapsed)
            && !self.window.is_empty()
            && self.window.push(byte);
        if taken {
            self.last = now;
        }
        taken
    }

    /// Spoils the frame in the window if the `pause` behind it, in microseconds, is too long.
    #[inline]
    pub(crate) fn check_pause(&mut self, pause: u32) {
        let pause = Duration::from_micros(pause.into());
        if !self.window.is_empty() && self.framing.timed().tears(pause) {
            self.spoil(Damage::Gap);
        }
    }

    /// Adds `byte` to the frame in the window.
    #[inline]
    pub(crate) fn collect(&mut self, now: Instant, byte: u8) {
        self.last = now;
        if !self.window.push(byte) {
            self.overflow = self.overflow.saturating_add(1);
        }
    }

    /// Adds `bytes` to the frame in the window.
    #[inline]
    pub(crate) fn collect_all(&mut self, now: Instant, bytes: &[u8]) {
        self.last = now;
        let excess = self.window.append(bytes);
        self.count_overflow(excess);
    }

    /// Takes the front of the buffer for a frame of `len` bytes that was timed elsewhere.
    #[cfg(feature = "critical-section")]
    pub(crate) fn adopt(&mut self, end: Instant, len: u16, damage: Option<Damage>) {
        self.last = end;
        self.window.set_len(len.into());
        self.overflow = len.saturating_sub(N as u16);
        self.state = damage.map_or(State::Collecting, State::Damaged);
    }

    /// Ends the frame in the window.
    #[inline(always)]
    pub(super) fn cut_timed(&mut self) -> Cut {
        let damage = match self.state {
            _ if self.overflow > 0 => Some(Damage::Overrun),
            State::Damaged(Damage::Gap) => Some(Damage::Gap),
            State::Damaged(_) => Some(Damage::Line),
            _ if is_intact(&mut self.crc, self.window.bytes()) => None,
            _ => Some(Damage::Crc),
        };
        self.take_all(damage)
    }
}
