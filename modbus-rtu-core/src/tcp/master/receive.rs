//! What the master makes of the bytes that come.

use super::{Master, State, add};
use crate::master::{Fault, Reply, check_reply};
use crate::tcp::adu::is_direct;
use crate::tcp::{Adu, HEADER};
use crate::time::Instant;
use crate::trace::{Trace, TraceKind, Tracer};
use crate::wire::{ExceptionCode, FunctionCode};

/// The header, a function code and an exception code.
const EXCEPTION_FRAME: usize = HEADER + 2;

impl<T: Tracer> Master<T> {
    /// Takes bytes from the connection. Call it at any time.
    pub fn handle_bytes(&mut self, now: Instant, mut bytes: &[u8]) {
        while !bytes.is_empty() && self.broken.is_none() {
            bytes = bytes.get(self.inbox.fill(bytes)..).unwrap_or_default();
            if let Some(code) = self.misframed_exception(bytes) {
                self.refuse(code);
            }
            match self.inbox.frame().map(|frame| frame.is_some()) {
                Ok(false) => {}
                Ok(true) => {
                    self.last = now;
                    self.handle_frame(now);
                    self.inbox.clear();
                }
                Err(error) => self.break_stream(now, error),
            }
        }
        add(&mut self.counters.skipped_bytes, bytes.len() as u32);
    }

    /// Throws away the front of a frame.
    pub(super) fn discard(&mut self, now: Instant) {
        if !self.inbox.bytes().is_empty() {
            add(&mut self.counters.skipped_bytes, self.inbox.bytes().len() as u32);
            self.trace(now, TraceKind::Discarded, self.strays_are_secret);
            self.inbox.clear();
        }
    }

    fn handle_frame(&mut self, now: Instant) {
        let (request, reply) = (self.adu(), Adu::checked(self.inbox.bytes()));
        if !self.has_awaited_id(reply) {
            // A broadcast takes silence for success, so only what could answer it counts against
            // that. Exception 0B is a gateway's late report on an earlier broadcast.
            let unrelated = reply.function() != request.function()
                || exception(reply) == Some(ExceptionCode::GATEWAY_TARGET_FAILED);
            if !(self.may_be_broadcast && unrelated) {
                self.missing = Fault::OtherTransaction;
            }
            add(&mut self.counters.stray_frames, 1);
            return self.trace(now, TraceKind::Received, self.strays_are_secret);
        }
        let verdict = self.judge(reply).map(|()| exception(reply));
        // A wrong frame may be a late reply to a secret request, if IDs are ignored.
        let secret = self.secret || verdict.is_err() && self.strays_are_secret;
        self.trace(now, TraceKind::Received, secret);
        match verdict {
            Ok(Some(code)) => self.refuse(code),
            Ok(None) => self.accept(),
            Err(fault) => {
                add(&mut self.counters.stray_frames, 1);
                self.retry_or_fail(now, fault);
            }
        }
    }

    pub(super) fn has_awaited_id(&self, reply: Adu<'_>) -> bool {
        matches!(self.state, State::Sending | State::Waiting)
            && (self.tolerance.any_transaction || reply.transaction() == self.transaction)
    }

    fn has_awaited_unit(&self, reply: Adu<'_>) -> bool {
        let asked = self.adu().unit();
        reply.unit() == asked || is_direct(asked) || self.tolerance.any_unit
    }

    /// Accepts the right reply and any exception to the same function.
    fn judge(&self, reply: Adu<'_>) -> Result<(), Fault> {
        if !self.has_awaited_unit(reply) {
            return Err(Fault::OtherUnit(reply.unit()));
        }
        if self.any_reply && reply.pdu().first() == self.adu().pdu().first() {
            return Ok(());
        }
        let wrong_length = self.reply_len.is_some_and(|len| usize::from(len) != reply.pdu().len());
        if wrong_length && exception(reply).is_none() {
            return Err(Fault::Length);
        }
        check_reply(self.adu().pdu(), reply.pdu())
    }

    /// The code of an exception to our request whose header has the wrong length. Some servers
    /// send these, and the code tells the user more than the length does.
    ///
    /// `following` is what has come behind the bytes in the inbox.
    fn misframed_exception(&self, following: &[u8]) -> Option<ExceptionCode> {
        let held = self.inbox.bytes();
        // Behind a length that is too short, the code could also be the start of another frame.
        if held.len() < EXCEPTION_FRAME && held.len() + following.len() != EXCEPTION_FRAME {
            return None;
        }
        let mut bytes = [0; EXCEPTION_FRAME];
        bytes.iter_mut().zip(held.iter().chain(following)).for_each(|(to, from)| *to = *from);
        let reply = Adu::checked(&bytes);
        let refusal = self.adu().function().get() | FunctionCode::EXCEPTION_BIT;
        let [_, _, 0, 0, 0, length, _, function, code] = bytes else { return None };
        let ours = self.has_awaited_id(reply) && self.has_awaited_unit(reply);
        (ours && function == refusal && length != 3).then_some(ExceptionCode::new(code))
    }

    fn count_reply(&mut self) {
        add(&mut self.counters.replies, 1);
        // A gateway may have passed on the reply to an earlier attempt, with ours still to come.
        if self.attempts > 1 {
            self.expect_late_reply();
        }
    }

    fn accept(&mut self) {
        self.count_reply();
        let mut request = [0; 5];
        request.iter_mut().zip(self.adu().pdu()).for_each(|(to, from)| *to = *from);
        let reply = self.inbox.bytes();
        self.frame.iter_mut().zip(reply).for_each(|(to, from)| *to = *from);
        self.len = reply.len() as u16;
        self.state = State::Replied(request);
    }

    fn refuse(&mut self, code: ExceptionCode) {
        self.count_reply();
        add(&mut self.counters.exceptions, 1);
        if code == ExceptionCode::GATEWAY_TARGET_FAILED {
            self.expect_late_reply();
        }
        // A gateway that waits for an answer to a broadcast reports that none came.
        self.state = if self.may_be_broadcast && code == ExceptionCode::GATEWAY_TARGET_FAILED {
            State::Broadcast
        } else {
            State::Failed(self.effect.refusal(code, self.attempts > 1))
        };
    }

    fn trace(&mut self, now: Instant, kind: TraceKind, secret: bool) {
        self.tracer.trace(Trace::new(now, kind, self.inbox.bytes(), secret));
    }
}

fn exception(reply: Adu<'_>) -> Option<ExceptionCode> {
    Reply::checked(&[], reply.pdu()).exception()
}
