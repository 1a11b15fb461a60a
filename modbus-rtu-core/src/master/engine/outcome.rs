//! How a transaction ends: with its reply, another attempt or an error.

use super::{Master, State, part};
use crate::framing::Framing;
use crate::master::cause::Cause;
use crate::master::counters::count;
use crate::master::{Error, Fault, Reply};
use crate::time::{Instant, Micros};
use crate::trace::Tracer;
use crate::wire::crc::Crc;
use crate::wire::{ExceptionCode, FunctionCode};

impl<C: Crc, T: Tracer, F: Framing, const N: usize> Master<C, T, F, N> {
    /// Takes the result of a finished transaction. A second call returns `None`.
    #[inline]
    pub fn poll_result(&mut self) -> Option<Result<Reply<'_>, Error>> {
        self.is_finished().then(|| self.take_result())
    }

    /// The exception that has come, or else why no reply has. It holds until the result is taken.
    ///
    /// It is for the C library. Finding this in a [`Fault`] would add 180 bytes to its master.
    #[doc(hidden)]
    #[inline]
    pub fn exception_or_cause(&self) -> Result<ExceptionCode, Cause> {
        self.is_exception.then_some(ExceptionCode::new(self.detail as u8)).ok_or(self.cause)
    }

    /// The result of a transaction that is known to be finished, with a transport's error type.
    #[inline]
    pub(crate) fn take_result<E>(&mut self) -> Result<Reply<'_>, Error<E>> {
        let fault = if core::mem::replace(&mut self.state, State::Idle) != State::Replied {
            let mut fault = Fault::Timeout;
            self.cause.describe(self.detail, self.pending.malformed, &mut fault);
            fault
        } else if self.is_exception {
            let code = ExceptionCode::new(self.detail as u8);
            if self.pending.effect.is_refused_by(code, self.attempts > 1) {
                return Err(Error::Refused(code));
            }
            Fault::Exception(code)
        } else {
            let request = part(&self.request, 1, N);
            let pdu = part(&self.window, self.reply_start + 1, self.filled.saturating_sub(2));
            return Ok(Reply::checked(request, pdu));
        };
        Err(self.failure(fault))
    }

    /// Ends the transaction because the transport failed, and says what that means for it.
    pub fn handle_transport_error<E>(&mut self, now: Instant, error: E) -> Error<E> {
        if !self.is_busy() {
            self.attempts = 0;
        }
        self.abort(now);
        self.failure(Fault::Transport(error))
    }

    /// Ends the transaction without waiting for a reply that may still come.
    pub(crate) fn abort(&mut self, now: Instant) {
        self.time.set(now);
        if self.is_listening() {
            self.leave_unanswered();
        }
        self.state = State::Idle;
    }

    /// What `fault` means for the pending request.
    #[inline]
    pub(crate) fn failure<E>(&self, fault: Fault<E>) -> Error<E> {
        match self.attempts {
            0 => Error::NotSent(fault),
            _ => self.pending.effect.failure(fault),
        }
    }

    /// The window holds a frame from `start` that answers the request.
    #[inline]
    pub(super) fn accept(&mut self, start: usize) {
        // After a wrong echo, a reply cannot be told apart from another copy of the request.
        if self.cause >= Cause::UnexpectedEcho {
            return self.retry_or_fail();
        }
        self.state = State::Replied;
        self.echoes = false;
        self.reply_start = start;
        if !self.tracer.discards_all() {
            self.secret_outstanding &=
                self.pending.secret | (self.time.overdue.latest() > self.time.now);
        }
        count(&mut self.counters.replies, 1);
        // After a retry this may be the late reply to an earlier attempt, with the last one's still
        // to come. And a gateway that gave up on a slow unit may yet hear from it.
        let mut may_come_again = self.attempts > 1;
        if self.byte(start + 1) >= FunctionCode::EXCEPTION_BIT {
            let code = ExceptionCode::new(self.byte(start + 2));
            (self.is_exception, self.detail) = (true, code.get().into());
            count(&mut self.counters.exceptions, 1);
            may_come_again |= code == ExceptionCode::GATEWAY_TARGET_FAILED
                && self.pending.reply_limit > Micros::ZERO;
        }
        if may_come_again {
            self.leave_unanswered();
        }
    }

    /// The wait for the reply, or a broadcast's turnaround delay, is over.
    #[inline]
    pub(super) fn expire(&mut self) {
        self.abandon();
        let is_broadcast = self.unit().is_broadcast();
        // For a request that expects a reply, no echo at all is reported as a plain timeout.
        if self.unechoed > 0 && (is_broadcast || self.unechoed < self.pending.len) {
            self.note(Cause::BadEcho, 0);
        }
        if is_broadcast {
            self.state = if self.cause == Cause::BadEcho { State::Failed } else { State::Replied };
        } else {
            self.retry_or_fail();
        }
    }

    fn retry_or_fail(&mut self) {
        match self.cause {
            Cause::Timeout => count(&mut self.counters.timeouts, 1),
            Cause::UnexpectedEcho => self.echoes = true,
            cause if cause.is_damage() => count(&mut self.counters.crc_errors, 1),
            _ => {}
        }
        self.leave_unanswered();
        self.state = State::Failed;
        if self.attempts <= self.pending.retries.into() {
            self.queue();
        }
    }

    /// Keeps later requests away from a reply to this one that may still come.
    fn leave_unanswered(&mut self) {
        if !self.tracer.discards_all() {
            self.secret_outstanding |= self.pending.secret;
        }
        let quiet_end = self.time.now.max(self.deadline) + self.pending.quiet;
        self.time.hold = quiet_end;
        if self.pending.reply_limit > Micros::ZERO {
            // The wait for a slow unit can be long, so it binds that unit alone.
            self.time.hold = self.time.now + self.pending.quiet;
            let until =
                quiet_end.max(self.sent_at + self.pending.reply_limit + self.pending.reply_time);
            self.time.overdue.note(self.unit(), until);
        }
    }
}
