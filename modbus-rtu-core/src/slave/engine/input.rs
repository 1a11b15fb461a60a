//! What the slave does with the bytes that the line delivers.

use super::{Slave, State};
use crate::framing::{Damage, Framing, is_filler};
use crate::slave::Units;
use crate::slave::counters::count;
use crate::time::Instant;
use crate::trace::TraceKind;
use crate::wire::crc::Crc;

impl<F: Framing, C: Crc, const N: usize> Slave<F, C, N> {
    /// Takes bytes from the line, the last of which arrived at `now`.
    #[inline(always)]
    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8], units: &mut (impl Units + ?Sized)) {
        if self.framer.framing.buffered().is_some() {
            if self.is_replying() || !self.framer.take_whole(now, bytes) {
                self.handle_buffered(now, bytes, units);
            }
            return;
        }
        // In this form the loop compiles to nothing where the caller passes a single byte.
        let Some((mut byte, mut later)) = bytes.split_first() else { return };
        loop {
            if !self.framer.go_on(now, *byte) {
                self.take_byte(now, *byte, later.len(), units);
            }
            let Some(next) = later.split_first() else { return };
            (byte, later) = next;
        }
    }

    /// Takes the place of [`handle_bytes`](Self::handle_bytes) for a byte with a parity or
    /// framing error. The frame it belongs to is dropped.
    pub fn handle_line_error(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        if self.state == State::Sending {
            // The damaged byte is part of the echo. If it were not counted, the first byte of the
            // next request would be skipped in its place.
            self.unechoed = self.unechoed.saturating_sub(1);
        } else if self.framer.framing.buffered().is_none() {
            // A stand-in keeps the damaged byte's place in its frame. It must not pass for an echo.
            if self.state == State::Echoing {
                self.state = State::Listening;
            }
            self.take_byte(now, u8::MAX, 0, units);
            self.framer.spoil(Damage::Line);
        } else {
            self.drop_reply(now, units);
            while !self.framer.push_error(now) {
                self.advance(now, self.framer.idle(now), units);
                self.drop_reply(now, units);
            }
        }
    }

    /// Takes a byte under timed framing. The last of the `later` ones behind it arrived at `now`.
    #[inline(never)]
    fn take_byte(
        &mut self,
        now: Instant,
        byte: u8,
        later: usize,
        units: &mut (impl Units + ?Sized),
    ) {
        if !self.consume_echo(now, byte) {
            self.end_pause(now, later, units);
            self.framer.collect(now, byte);
        }
    }

    /// Deals with what came before a byte, and with the silence in between.
    #[inline(always)]
    fn end_pause(&mut self, now: Instant, later: usize, units: &mut (impl Units + ?Sized)) {
        let pause = self.framer.pause(now, later);
        if self.framer.is_due(pause) {
            self.advance(now, pause, units);
        }
        self.framer.check_pause(pause);
        self.drop_reply(now, units);
    }

    fn handle_buffered(
        &mut self,
        now: Instant,
        mut bytes: &[u8],
        units: &mut (impl Units + ?Sized),
    ) {
        while let [byte, rest @ ..] = bytes {
            if self.consume_echo(now, *byte) {
                bytes = rest;
                continue;
            }
            if self.state == State::Holding && bytes.iter().all(|&byte| is_filler(byte)) {
                // This is the master's turnaround, and no new frame.
                count(&mut self.counters.skipped_bytes, bytes.len());
                units.trace(now, TraceKind::Discarded, bytes);
                self.framer.last = now;
                return;
            }
            self.drop_reply(now, units);
            bytes = bytes.get(self.framer.push(now, bytes)..).unwrap_or_default();
            if !bytes.is_empty() {
                self.advance(now, self.framer.idle(now), units);
            }
        }
    }

    /// Someone else is talking, so a reply that has not left would collide.
    #[inline]
    pub(super) fn drop_reply(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        if matches!(self.state, State::Deferred | State::Holding) {
            count(&mut self.counters.unanswered, 1);
        }
        self.owes_event |= self.state == State::Deferred;
        self.state = State::Listening;
        self.settle(now, units);
    }

    /// Takes `byte` if it came while our reply, or its echo, is on the line.
    ///
    /// The echo is counted and not compared, because a damaged echo must still be skipped.
    #[inline]
    fn consume_echo(&mut self, now: Instant, byte: u8) -> bool {
        if !matches!(self.state, State::Sending | State::Echoing) {
            return false;
        }
        self.framer.last = now;
        // Filler in front of the echo is no part of it.
        let (unit, _) = self.head();
        if self.unechoed < self.reply_len || byte == unit || !is_filler(byte) {
            self.unechoed = self.unechoed.saturating_sub(1);
            if self.state == State::Echoing && self.unechoed == 0 {
                self.state = State::Listening;
            }
        }
        true
    }
}
