//! The gateway's side of the network: from a request to the queue, and from there to its reply.

use std::sync::{Arc, OnceLock};

use super::Rules;
use super::client::{Client, Request, State};
use super::queue::{Job, Queue, exception};
use crate::driver::SystemClock;
use crate::host::permit::Permit;
use crate::host::server::{Service, Session, Turn, only_reads};
use crate::master::Effect;
use crate::schedule::{Ask, Waits};
use crate::tcp::StreamError;
use crate::time::{Duration, Instant};
use crate::wire::{ExceptionCode, FunctionCode};

/// The desk looks at the network at least this often.
pub(super) const TICK: Duration = Duration::from_millis(400);
/// If it has not for this long, the process was stopped, and what it finds may be that old.
const STALL: Duration = Duration::from_secs(1);
/// How long it then takes to see all that has piled up.
const CATCHING_UP: Duration = Duration::from_millis(200);
/// A request that found the line free may leave this long after it came, although its client has
/// hung up. So one that closes its own direction and then reads, as `nc` does, loses no race.
const GRACE: Duration = Duration::from_millis(500);

/// Takes the requests of all clients.
pub(super) struct Desk<'a> {
    rules: &'a Rules,
    queue: &'a Queue,
    clock: SystemClock,
    looked: Instant,
    /// When the latest stall began, and when the desk has caught up with it.
    stall: (Instant, Instant),
}

impl<'a> Desk<'a> {
    pub(super) const fn new(
        rules: &'a Rules,
        queue: &'a Queue,
        clock: SystemClock,
        now: Instant,
    ) -> Self {
        Self { rules, queue, clock, looked: now, stall: (Instant::ZERO, Instant::ZERO) }
    }

    /// Call it between two rounds of the network.
    pub(super) fn tick(&mut self, now: Instant) {
        if self.blind_since(now).is_none() {
            self.queue.watch(now + STALL);
        }
        self.queue.sweep(now);
    }

    /// Notes a look at the network. Says since when it went unwatched, if it has just been.
    fn blind_since(&mut self, now: Instant) -> Option<Instant> {
        let looked = core::mem::replace(&mut self.looked, now);
        if now - looked > STALL {
            self.stall = (looked, now + CATCHING_UP);
        }
        (now < self.stall.1).then_some(self.stall.0)
    }

    /// Queues `request`, or says why not.
    fn submit(
        &self,
        request: &Request,
        token: usize,
        is_polling: bool,
    ) -> Result<Arc<Job>, ExceptionCode> {
        let (unit, reads) = (self.rules.unit(request.unit), only_reads(&request.pdu));
        let &[function @ 1..FunctionCode::EXCEPTION_BIT, ..] = &request.pdu[..] else {
            return Err(ExceptionCode::ILLEGAL_FUNCTION);
        };
        if !request.is_allowed {
            return Err(ExceptionCode::ILLEGAL_FUNCTION);
        }
        // Even a read may clear events, so it gets no trial that would have to be repeated.
        let effect = if reads { Effect::ClearsEvents } else { Effect::Acts };
        let mut ask = Ask::new(self.rules.peer(unit), effect, request.arrived);
        ask.function = Some(FunctionCode::new(function));
        if !is_polling {
            ask.waits = Waits::LateReply;
        }
        let permit = Permit::new(self.clock, request.arrived + self.rules.queue_timeout).into();
        let pdu = request.pdu.clone();
        let job = Arc::new(Job { token, unit, pdu, ask, permit, reply: OnceLock::new() });
        let is_queued = self.queue.submit(&job, self.rules.queue_limit);
        is_queued.then_some(job).ok_or(ExceptionCode::GATEWAY_PATH_UNAVAILABLE)
    }

    /// Starts on the client's first request, if it has one.
    fn admit(&self, client: &mut Client, turn: Turn<'_>) -> Result<(), StreamError> {
        let Some(request) = client.requests.front() else {
            client.inbox.frame()?;
            let late = client.poll_at().is_some_and(|at| turn.now >= at);
            return if late { Err(client.inbox.why_incomplete()) } else { Ok(()) };
        };
        let unit = self.rules.unit(request.unit);
        client.is_polling |= client.unit.replace(unit).is_some_and(|last| last != unit);
        let stays = request.is_fresh && self.queue.is_idle(turn.now);
        if turn.hung_up && !stays && !unit.is_broadcast() {
            client.reply(&[]);
            return Ok(());
        }
        match self.submit(request, turn.token, client.is_polling) {
            Ok(job) => client.state = State::Waiting(job, stays),
            Err(code) => client.reply(&exception(&request.pdu, code)),
        }
        self.queue.sweep(turn.now);
        Ok(())
    }
}

impl Service<Client> for Desk<'_> {
    fn poll(&mut self, client: &mut Client, turn: Turn<'_>) -> Result<(), StreamError> {
        let (blind, read_only) = (self.blind_since(turn.now), self.rules.read_only);
        client.collect(turn.now, blind, |request| {
            turn.sender.may_send(request, turn.listen, read_only)
        });
        if let State::Idle = client.state {
            self.admit(client, turn)?;
        }
        let State::Waiting(job, stays) = &client.state else { return Ok(()) };
        if let Some(reply) = Arc::clone(job).reply.get() {
            client.is_polling |= *reply == job.exception(ExceptionCode::GATEWAY_TARGET_FAILED);
            client.reply(reply);
        } else if turn.hung_up && job.needs_client() {
            let first = client.requests.front().filter(|_| *stays);
            job.permit.shorten(first.map_or(Instant::ZERO, |request| request.arrived + GRACE));
            if !stays && self.queue.withdraw(job) {
                client.reply(&[]);
            }
        }
        Ok(())
    }

    fn close(&mut self, client: &mut Client) {
        if let State::Waiting(job, _) = &client.state {
            if job.needs_client() {
                job.permit.shorten(Instant::ZERO);
                self.queue.withdraw(job);
            }
            client.reply(&[]);
        }
        for request in client.requests.iter().filter(|it| self.rules.unit(it.unit).is_broadcast()) {
            // Nobody is left to be told of a refusal, and no connection has this token.
            let _ = self.submit(request, usize::MAX, true);
        }
    }

    fn collect(&mut self, ready: impl FnMut(usize)) {
        self.queue.take_answered().into_iter().for_each(ready);
    }
}
