//! Looking for the reply behind noise, and saying what is wrong if it is not there.
//!
//! Such a reply is taken only once the line falls silent after it, because until then it might be
//! data inside a longer frame.

use super::Master;
use crate::framing::{Framing, is_filler};
use crate::master::cause::Cause;
use crate::master::counters::count;
use crate::master::pending::UNKNOWN_LENGTH;
use crate::trace::Tracer;
use crate::wire::crc::Crc;

impl<C: Crc, T: Tracer, F: Framing, const N: usize> Master<C, T, F, N> {
    /// The line is silent: takes the reply if the window has it, and else empties the window.
    ///
    /// With `keep`, the first bytes of a reply are kept, because the rest may only be delayed.
    pub(super) fn settle(&mut self, keep: bool) {
        if let Some((start, len)) = self.search() {
            count(&mut self.counters.skipped_bytes, self.filled - start - len);
            self.pass_over(start, Cause::Noise, 0);
            self.filled = start + len;
            self.conclude(start);
        } else if keep && self.is_promising() {
            self.unsettled = false;
        } else {
            self.abandon();
        }
    }

    /// Whether the bytes received so far look like the start of the reply.
    #[inline]
    pub(super) fn is_promising(&self) -> bool {
        !self.lost && self.is_addressed(0)
    }

    /// Finds a good frame that answers the request and is followed only by filler. Returns its
    /// start and length.
    #[inline]
    fn search(&mut self) -> Option<(usize, usize)> {
        let mut end = self.filled;
        while end > 0 && is_filler(self.window[(end - 1) % N]) {
            end -= 1;
        }
        for start in 0..end {
            if self.is_addressed(start) {
                let len = self.settled_length(start);
                if len >= end - start && self.damage(start, len).is_none() {
                    return Some((start, len));
                }
            }
        }
        None
    }

    /// The length of the frame at `start`, now that no more of it comes.
    fn settled_length(&self, start: usize) -> usize {
        let (len, received) = (self.length(start), self.filled - start);
        let is_echo = received == self.pending.len && self.repeated(start) == received;
        if is_echo || len == UNKNOWN_LENGTH { received } else { len }
    }

    /// Notes what is wrong with the window's bytes, and throws them away.
    pub(super) fn abandon(&mut self) {
        let (mut start, mut cause) = (0, Cause::Noise);
        while start < self.filled && !self.is_addressed(start) {
            start += 1;
        }
        let received = self.filled - start;
        // A last byte that happens to be the unit's number is no start of a reply.
        if received > usize::from(start > 0) {
            let len = self.settled_length(start);
            cause = self.damage(start, len).unwrap_or(Cause::Noise);
            // A frame that lacks only a last CRC byte of zero passes the CRC, but is still cut short.
            if len == received + 1 {
                self.note(cause, received);
            }
        }
        self.pass_over(self.filled, cause, received);
        self.clear_window();
    }

    /// Accounts for the window's first `len` bytes: they are a stray frame, or else show `cause`.
    fn pass_over(&mut self, len: usize, cause: Cause, detail: usize) {
        if self.damage(0, len).is_none() {
            let filled = core::mem::replace(&mut self.filled, len);
            // It was not found as the reply, so if nothing else is wrong with it, its length is.
            let (cause, detail) = self.judge(0).err().unwrap_or((Cause::Length, 0));
            self.reject(cause, detail);
            self.filled = filled;
        } else if len > 0 {
            self.skip(len);
            self.note(cause, detail);
        }
    }
}
