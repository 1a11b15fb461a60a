//! Collecting the bytes that the line delivers.
//!
//! A reply that starts where a frame should is taken here, the moment it is complete.

use super::Master;
use crate::framing::{Framing, is_filler};
use crate::master::cause::Cause;
use crate::master::counters::count;
use crate::master::pending::LENGTH_TO_COME;
use crate::time::{Duration, Instant};
use crate::trace::{Trace, TraceKind, Tracer};
use crate::wire::crc::Crc;
use crate::wire::{MAX_FRAME, MIN_FRAME};

impl<C: Crc, T: Tracer, F: Framing, const N: usize> Master<C, T, F, N> {
    /// Takes bytes from the line, the last of which arrived at `now`. Call it at any time.
    #[inline]
    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        self.time.set(now);
        self.take_bytes(bytes);
    }

    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(crate) fn take_bytes(&mut self, mut bytes: &[u8]) {
        let Some(earlier) = bytes.len().checked_sub(1) else { return };
        let silence = self.time.now - core::mem::replace(&mut self.time.last_byte, self.time.now);
        if self.is_listening() && self.framing.buffered().is_none() {
            let timed = self.framing.timed();
            if timed.tears(Duration::from(silence - timed.wire_time(earlier.min(MAX_FRAME)))) {
                self.settle(false);
            }
            // With exact timestamps, a copy of the request that ends before half its wire time has
            // passed is an echo and not a reply.
            let half = self.framing.timed().wire_time(self.pending.len / 2);
            self.too_soon = self.time.now < self.sent_at + half;
        }
        while let [byte, rest @ ..] = bytes
            && self.is_listening()
        {
            bytes = self.take_byte(*byte, rest);
        }
        self.too_soon = false;
        self.discard(bytes);
    }

    /// Takes the place of [`handle_bytes`](Self::handle_bytes) for a byte with a parity or
    /// framing error.
    #[inline]
    pub fn handle_line_error(&mut self, now: Instant) {
        self.time.set(now);
        self.take_line_error();
    }

    #[inline]
    pub(crate) fn take_line_error(&mut self) {
        self.time.last_byte = self.time.now;
        count(&mut self.counters.skipped_bytes, 1);
        if self.is_listening() {
            // A byte is missing, so nothing up to here can be the reply.
            self.skip(self.filled);
            self.clear_window();
            self.lost = true;
            self.note(Cause::Line, 0);
        }
    }

    /// Takes `byte`, and maybe some of the `rest` behind it. It returns what is left.
    #[inline]
    fn take_byte<'a>(&mut self, byte: u8, rest: &'a [u8]) -> &'a [u8] {
        let is_first = match self.unechoed {
            0 => self.filled == 0 && !self.lost,
            unechoed => unechoed == self.pending.len,
        };
        if is_first && is_filler(byte) && byte != self.unit().get() {
            // The line's turnaround has put it in front of a frame.
            self.fillers = self.fillers.wrapping_add(1);
            if usize::from(self.fillers) == MIN_FRAME {
                self.note(Cause::Noise, 0);
            }
        } else if self.is_echo(byte) {
            self.unechoed -= 1;
            return rest;
        } else if !self.unit().is_broadcast() {
            return self.collect(byte, rest);
        }
        self.discard(&[byte]);
        rest
    }

    /// Whether `byte` is the next one of the request's echo. If not, the echo is over or spoilt.
    #[inline]
    fn is_echo(&mut self, byte: u8) -> bool {
        if self.unechoed > 0 && byte != self.request[(self.pending.len - self.unechoed) % N] {
            self.unechoed = 0;
            self.note(Cause::BadEcho, 0);
        }
        self.unechoed > 0
    }

    /// Puts `byte` into the window, and concludes if that completes a frame.
    #[inline]
    fn collect<'a>(&mut self, byte: u8, mut rest: &'a [u8]) -> &'a [u8] {
        self.unsettled = true;
        if self.filled == 0 {
            self.in_time = self.time.now <= self.deadline;
        }
        let Some(slot) = self.window.get_mut(self.filled) else {
            self.overflow(byte);
            return rest;
        };
        *slot = byte;
        self.filled += 1;
        if self.lost {
            return rest;
        }
        // The front of an echo can pass for a whole reply, CRC and all, so an echo is seen out.
        let may_be_echo = self.repeated(0) == self.filled;
        let len = if may_be_echo { self.pending.len } else { self.length(0) };
        if self.framing.buffered().is_some() && !may_be_echo && len != LENGTH_TO_COME {
            // A buffered transport brings whole frames at a time, which are faster to copy in one go.
            let room = self.window.get_mut(self.filled..len).unwrap_or_default();
            let taken = room.iter_mut().zip(rest).map(|(to, from)| *to = *from).count();
            self.filled += taken;
            rest = rest.get(taken..).unwrap_or_default();
        }
        if len == self.filled && self.damage(0, len).is_none() {
            self.conclude(0);
        } else if len <= self.filled {
            self.lost = true;
        }
        rest
    }

    /// Takes `byte` when the window is full, which costs one byte.
    #[inline]
    fn overflow(&mut self, mut byte: u8) {
        self.lost = true;
        count(&mut self.counters.skipped_bytes, 1);
        // With true timestamps this is all one frame, and too long. Without them, the reply may
        // follow noise with no visible gap, so the oldest byte makes room.
        if self.framing.buffered().is_none() {
            return;
        }
        if cfg!(target_os = "none") {
            // `memmove` would take about a kilobyte of flash.
            for slot in self.window.iter_mut().rev() {
                byte = core::mem::replace(slot, byte);
            }
        } else {
            // With that loop, noise costs a host more than four times as much.
            self.window.copy_within(1.., 0);
            self.window[N - 1] = byte;
        }
    }

    #[inline]
    pub(super) fn clear_window(&mut self) {
        (self.filled, self.lost, self.unsettled) = (0, false, false);
    }

    /// Counts and traces the window's first `len` bytes as thrown away.
    #[inline]
    pub(super) fn skip(&mut self, len: usize) {
        count(&mut self.counters.skipped_bytes, len);
        if len > 0 {
            self.trace_window(TraceKind::Discarded, 0, len);
        }
    }

    /// Counts and traces bytes that nobody waits for.
    #[inline]
    fn discard(&mut self, bytes: &[u8]) {
        count(&mut self.counters.skipped_bytes, bytes.len());
        if !bytes.is_empty() {
            let now = self.time.instant;
            self.tracer.trace(Trace::new(now, TraceKind::Discarded, bytes, self.hears_secrets));
        }
    }
}
