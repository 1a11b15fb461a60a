//! When the master may send, and how long it waits.

use super::{Master, State};
use crate::framing::Framing;
use crate::master::cause::Cause;
use crate::time::{Instant, Micros};
use crate::trace::Tracer;
use crate::wire::crc::Crc;

impl<C: Crc, T: Tracer, F: Framing, const N: usize> Master<C, T, F, N> {
    /// Runs the timers. Calling it early or often does no harm.
    #[inline]
    pub fn handle_timeout(&mut self, now: Instant) {
        self.time.set(now);
        self.run_timers(false);
    }

    /// Takes note of the time, for the methods that are not told it.
    #[inline]
    pub(crate) fn set_time(&mut self, now: Instant) {
        self.time.set(now);
    }

    /// Runs the timers that are due.
    ///
    /// After a read that has `timed_out`, the line is known to be silent only up to that read's
    /// deadline, whatever the time is by now.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(crate) fn run_timers(&mut self, timed_out: bool) {
        let due = self.next_timer();
        if self.time.now < due {
            return;
        }
        if self.state == State::Waiting {
            let known = if timed_out { due } else { self.time.now };
            let expired = known >= self.deadline;
            if known >= self.silent_at() {
                self.settle(!expired && self.framing.buffered().is_some());
            }
            if expired && self.state == State::Waiting {
                self.expire();
            }
        } else if self.state == State::Queued && self.time.now < self.free_at() {
            (self.state, self.cause) = (State::Failed, Cause::LineBusy);
        }
    }

    /// When to call [`handle_timeout`](Self::handle_timeout) and
    /// [`poll_transmit`](Self::poll_transmit) if no byte comes before.
    #[inline]
    pub fn poll_at(&self) -> Option<Instant> {
        matches!(self.state, State::Queued | State::Waiting)
            .then(|| self.time.moment(self.next_timer()))
    }

    #[inline]
    fn next_timer(&self) -> Micros {
        match self.state {
            State::Queued => self.free_at().min(self.deadline),
            _ if !self.unsettled => self.deadline,
            // A reply that began in time may finish, but a node that never stops talking must not
            // extend the wait.
            _ if self.in_time && self.is_promising() => self.silent_at(),
            _ => self.silent_at().min(self.deadline + self.pending.reply_time),
        }
    }

    /// When the queued request may leave, if no more bytes come.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(super) fn free_at(&self) -> Micros {
        self.not_before.max(self.time.last_byte + self.pending.gap)
    }

    /// Starts the timeout of a request whose last byte leaves at `sent`.
    #[inline]
    pub(super) fn await_reply(&mut self, sent: Micros) {
        self.sent_at = sent;
        self.deadline = sent + self.pending.timeout;
    }

    /// From when on no reply to an earlier request can come.
    #[cfg(feature = "std")]
    pub(crate) fn settled_at(&self) -> Instant {
        self.time.moment(self.time.overdue.latest().max(self.time.hold))
    }

    /// When no more of the last byte's frame can come.
    fn silent_at(&self) -> Micros {
        self.time.last_byte + Micros(self.framing.silence_micros())
    }
}
