//! Telling the reply from other frames. A frame lies in the window from `start` to its end.

use super::{Master, part};
use crate::framing::Framing;
use crate::master::cause::{Cause, Finding};
use crate::master::counters::count;
use crate::master::pending::{LENGTH_TO_COME, UNKNOWN_LENGTH};
use crate::master::prepare::EMPTY_REPLY;
use crate::master::reply::is_exception;
use crate::trace::{TraceKind, Tracer};
use crate::wire::crc::Crc;
use crate::wire::{FunctionCode, MIN_FRAME};

const EXCEPTION_BIT: u8 = FunctionCode::EXCEPTION_BIT;

impl<C: Crc, T: Tracer, F: Framing, const N: usize> Master<C, T, F, N> {
    /// Keeps `cause` if it is more telling than the one so far.
    #[inline(never)]
    pub(super) fn note(&mut self, cause: Cause, detail: usize) {
        if cause > self.cause {
            (self.cause, self.detail) = (cause, detail);
        }
    }

    #[inline]
    pub(super) fn byte(&self, index: usize) -> u8 {
        self.window[index % N]
    }

    /// Whether the frame has the request's unit and function, as far as it goes.
    #[inline]
    pub(super) fn is_addressed(&self, start: usize) -> bool {
        self.byte(start) == self.request[0]
            && (start + 1 >= self.filled
                || self.byte(start + 1) & !EXCEPTION_BIT == self.request[1])
    }

    /// How many of the frame's first bytes are the same as the request's.
    #[inline]
    pub(super) fn repeated(&self, start: usize) -> usize {
        let (most, mut same) = (self.pending.len.min(self.filled - start), 0);
        while same < most && self.byte(start + same) == self.request[same % N] {
            same += 1;
        }
        same
    }

    /// The length that the frame should have.
    #[inline]
    pub(super) fn length(&self, start: usize) -> usize {
        if let Some(predict) = self.pending.predict {
            predict(&self.pending, &self.request, part(&self.window, start, self.filled))
        } else if !self.is_addressed(start) {
            UNKNOWN_LENGTH
        } else if start + 1 == self.filled {
            LENGTH_TO_COME
        } else if self.byte(start + 1) < EXCEPTION_BIT {
            self.pending.expected_len
        } else {
            EMPTY_REPLY
        }
    }

    /// Why the `len` bytes from `start` are not a frame with a good CRC, if they are not.
    #[inline]
    pub(super) fn damage(&mut self, start: usize, len: usize) -> Option<Cause> {
        if len > self.filled - start {
            return Some(Cause::Truncated);
        }
        if len < MIN_FRAME {
            return Some(Cause::Crc);
        }
        let end = start + len - 2;
        let right = self.crc.checksum(part(&self.window, start, end));
        match u16::from_le_bytes([self.byte(end), self.byte(end + 1)]) {
            sent if sent == right => None,
            sent if sent.swap_bytes() == right => Some(Cause::SwappedCrc),
            _ => Some(Cause::Crc),
        }
    }

    /// Takes a good frame as the reply, or else empties the window.
    #[inline]
    pub(super) fn conclude(&mut self, start: usize) {
        match self.judge(start) {
            Ok(()) => self.accept(start),
            Err((cause, detail)) => {
                self.reject(cause, detail);
                self.clear_window();
            }
        }
    }

    /// Traces a good frame, and accepts it if it is the reply or an exception to the request.
    #[inline]
    pub(super) fn judge(&mut self, start: usize) -> Result<(), Finding> {
        let (len, same) = (self.filled - start, self.repeated(start));
        self.trace_window(TraceKind::Received, start, len);
        let reply = part(&self.window, start + 1, self.filled - 2);
        if same == 0 {
            Err((Cause::OtherUnit, self.byte(start).into()))
        } else if same == len && len == self.pending.len && self.copy_is_echo() {
            Err((Cause::UnexpectedEcho, 0))
        } else if let (false, Some(check)) =
            (is_exception(self.request[1], reply)?, self.pending.check)
        {
            check(&mut self.pending, &self.request, reply)
        } else {
            Ok(())
        }
    }

    /// Whether a copy of the request has to be its echo, and cannot be its reply.
    #[inline]
    const fn copy_is_echo(&self) -> bool {
        !self.pending.may_be_mirrored || !self.echo && (self.echoes || self.too_soon)
    }

    /// Counts a good frame that is not the reply.
    #[inline]
    pub(super) fn reject(&mut self, cause: Cause, detail: usize) {
        count(&mut self.counters.stray_frames, 1);
        self.note(cause, detail);
    }
}
