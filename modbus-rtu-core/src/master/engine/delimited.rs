//! Input for a framing that finds and checks its own frames, as Modbus ASCII does.

use super::{Master, State};
use crate::framing::Framing;
use crate::master::Fault;
use crate::master::cause::Cause;
use crate::master::counters::count;
use crate::time::Instant;
use crate::trace::Tracer;
use crate::wire::crc::Crc;
use crate::wire::{ENVELOPE, UnitId, seal};

impl<C: Crc, T: Tracer, F: Framing, const N: usize> Master<C, T, F, N> {
    /// The line carried a character at `now`.
    pub(crate) fn handle_activity(&mut self, now: Instant) {
        self.time.set(now);
        self.time.last_byte = self.time.now;
    }

    /// Takes a whole frame that has passed its check, and whose last character has just come.
    pub(crate) fn handle_frame(&mut self, unit: UnitId, pdu: &[u8]) {
        let listening = self.is_listening();
        let Some(frame) = self.window.get_mut(..pdu.len() + ENVELOPE).filter(|_| listening) else {
            return count(&mut self.counters.stray_frames, 1);
        };
        frame.iter_mut().zip([unit.get()].iter().chain(pdu)).for_each(|(to, from)| *to = *from);
        seal(&mut self.crc, frame);
        self.filled = frame.len();

        if core::mem::take(&mut self.unechoed) > 0 {
            if self.filled == self.pending.len && self.repeated(0) == self.filled {
                return self.clear_window();
            }
            self.note(Cause::BadEcho, 0);
        }
        if !self.unit().is_broadcast() {
            self.conclude(0);
        }
        if self.state != State::Replied {
            self.clear_window();
        }
    }

    /// `len` bytes were thrown away. If no reply comes, `fault` may be why.
    pub(crate) fn handle_discarded(&mut self, len: usize, fault: Option<Fault>) {
        count(&mut self.counters.skipped_bytes, len);
        match fault.filter(|_| self.is_listening()) {
            None => {}
            Some(Fault::Crc) => self.note(Cause::Crc, 0),
            Some(Fault::Line) => self.note(Cause::Line, 0),
            Some(Fault::Truncated { received }) => self.note(Cause::Truncated, received.into()),
            Some(_) => self.note(Cause::Noise, 0),
        }
    }

    /// Whether the frame that starts with `head` names another unit than the request does.
    pub(crate) fn is_for_another(&self, head: &[u8]) -> bool {
        head.first().is_some_and(|&unit| unit != self.unit().get())
    }

    /// When a reply must have begun, if one is being waited for.
    pub(crate) fn reply_due(&self) -> Option<Instant> {
        (self.state == State::Waiting).then(|| self.time.moment(self.deadline))
    }

    /// Whether the frames on the line may hold a password or token.
    pub(crate) const fn is_secret(&self) -> bool {
        self.hears_secrets
    }
}
