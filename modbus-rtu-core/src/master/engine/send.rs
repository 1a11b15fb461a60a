//! Queueing a request, and handing it out to be sent.

use super::{Master, State, part};
use crate::framing::Framing;
use crate::master::cause::Cause;
use crate::master::counters::count;
use crate::master::prepare::{SHORT_FRAME, predict_any};
use crate::master::{Call, Error, Fault};
use crate::time::{Instant, Micros};
use crate::trace::{Trace, TraceKind, Tracer};
use crate::wire::crc::Crc;
use crate::wire::{self, MAX_FRAME, seal};

impl<C: Crc, T: Tracer, F: Framing, const N: usize> Master<C, T, F, N> {
    /// Queues a transaction. A result that was not taken is dropped.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the request cannot be legal, and [`Fault::Busy`] while another
    /// transaction runs. Nothing is sent.
    #[inline]
    pub fn start(&mut self, now: Instant, call: &Call<'_>) -> Result<(), Error> {
        if self.is_busy() {
            return Err(Error::NotSent(Fault::Busy));
        }
        self.time.set(now);
        Ok(self.begin(call)?)
    }

    /// As [`Self::start`], for a master that is not busy and has just been told the time.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(crate) fn begin(&mut self, call: &Call<'_>) -> Result<(), wire::Error> {
        let (pending, peer, timed) = (&mut self.pending, call.peer(), self.framing.timed());
        self.state = State::Idle;
        (self.attempts, self.is_exception) = (0, false);
        self.request[0] = peer.unit().get();
        self.request[1] = call.function.get();
        pending.effect = call.effect();
        pending.secret = call.is_secret();
        pending.retries = if call.effect().is_repeatable() { peer.retries() } else { 0 };
        pending.reply_len = call.reply_len();
        let least_gap = timed.wire_time(peer.frame_gap_chars().into());
        pending.gap = Micros::of(timed.frame_gap()).max(least_gap) + Micros::of(peer.gap());
        pending.quiet = Micros::of(peer.quiet_period());
        pending.reply_limit = Micros::of(peer.reply_limit());
        (pending.len, pending.expected_len) = (SHORT_FRAME, SHORT_FRAME);
        (pending.may_be_mirrored, pending.predict) = (false, None);
        // Without true timestamps, only their lengths set frames apart.
        if let Some(buffered) = self.framing.buffered() {
            pending.rule = buffered.rule;
            pending.predict = Some(predict_any);
        }
        (call.prepare)(call.request(), pending, &mut self.request)?;
        // A reply whose length is not known counts as the longest, and may well fit.
        if N < MAX_FRAME && (pending.len > N || (N + 1..MAX_FRAME).contains(&pending.expected_len))
        {
            return Err(wire::Error::TooLong);
        }
        // A buffered transport may hold the first byte back until it has the last.
        let first = if self.framing.buffered().is_some() { pending.expected_len } else { 1 };
        pending.timeout = match peer.unit().is_broadcast() {
            true => self.turnaround,
            false => Micros::of(peer.timeout()) + timed.wire_time(first),
        };
        pending.reply_time =
            timed.wire_time(pending.expected_len) + Micros(self.framing.silence_micros());
        if let Some(frame) = self.request.get_mut(..pending.len) {
            seal(&mut self.crc, frame);
        }
        self.queue();
        Ok(())
    }

    /// Has the pending request wait for a free line.
    #[inline]
    pub(super) fn queue(&mut self) {
        self.time.restart(self.pending.gap);
        self.not_before = self.time.hold;
        // A retry asks the same again, so a late reply to the attempt before it is a right one.
        if self.attempts == 0 {
            self.not_before = self.not_before.max(self.time.overdue.until(self.unit()));
        }
        let patience = self.pending.timeout + self.framing.timed().wire_time(MAX_FRAME);
        self.deadline = self.not_before.max(self.time.now) + self.pending.gap + patience;
        self.state = State::Queued;
    }

    /// Returns the frame if it is time to send it. Each attempt is returned only once.
    #[inline]
    pub fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        self.time.set(now);
        self.transmit()
    }

    /// As [`Self::poll_transmit`], for a master that has just been told the time.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(crate) fn transmit(&mut self) -> Option<&[u8]> {
        if self.state != State::Queued || self.time.now < self.free_at() {
            return None;
        }
        self.state = State::Sending;
        self.time.restart(Micros::ZERO);
        self.await_reply(self.framing.timed().wire_time(self.pending.len));
        self.clear_window();
        (self.cause, self.fillers) = (Cause::Timeout, 0);
        count(&mut self.counters.requests, 1);
        count(&mut self.counters.retries, (self.attempts > 0).into());
        self.attempts += 1;
        self.unechoed = usize::from(self.echo) * self.pending.len;
        if !self.tracer.discards_all() {
            self.hears_secrets = self.pending.secret | self.secret_outstanding;
        }
        let frame = part(&self.request, 0, self.pending.len);
        self.tracer.trace(Trace::new(
            self.time.instant,
            TraceKind::Sent,
            frame,
            self.pending.secret,
        ));
        Some(frame)
    }

    /// The frame from [`poll_transmit`](Self::poll_transmit) again, for a transmit interrupt, until
    /// it is reported sent.
    pub fn sending(&self) -> Option<&[u8]> {
        (self.state == State::Sending).then(|| part(&self.request, 0, self.pending.len))
    }

    /// Tells the master that the frame's last byte left at `now`.
    #[inline]
    pub fn handle_sent(&mut self, now: Instant) {
        self.time.set(now);
        // A buffered transport reports "sent" when it has only queued the bytes.
        self.finish_sending(self.framing.buffered().is_some());
    }

    /// Starts waiting for the reply. If `early`, the frame may not have left by now.
    #[inline]
    fn finish_sending(&mut self, early: bool) {
        if self.state == State::Sending {
            self.state = State::Waiting;
            self.await_reply(if early { self.sent_at.max(self.time.now) } else { self.time.now });
            self.time.last_byte = self.time.last_byte.max(self.sent_at);
        }
    }

    /// Gives up on the transaction without sending anything more.
    ///
    /// If its request is on the line, the master stays [busy](Self::is_busy) until the reply or
    /// the timeout, so that the next transaction cannot get that reply.
    #[inline]
    pub fn cancel(&mut self, now: Instant) {
        self.time.set(now);
        self.pending.retries = 0;
        self.finish_sending(true);
        if self.state != State::Waiting {
            self.state = State::Idle;
        }
    }
}
