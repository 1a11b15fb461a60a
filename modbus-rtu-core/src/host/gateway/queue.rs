//! The requests that wait for the line, shared by the gateway's two threads.

use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::task::Waker;
use std::vec::Vec;

use crate::host::permit::Permit;
use crate::master::Fault;
use crate::schedule::{self, Ask, Outcome, Scheduler, Turn};
use crate::time::Instant;
use crate::wire::{ExceptionCode, Frame, FunctionCode, UnitId};

/// One request of one client.
pub(super) struct Job {
    /// The client's connection.
    pub(super) token: usize,
    pub(super) unit: UnitId,
    pub(super) pdu: Vec<u8>,
    pub(super) ask: Ask,
    pub(super) permit: Arc<Permit>,
    /// The reply's PDU, which is empty after a broadcast.
    pub(super) reply: OnceLock<Vec<u8>>,
}

impl Job {
    /// Whether it is dropped if its client leaves. After a broadcast, a client has no reason to stay.
    pub(super) const fn needs_client(&self) -> bool {
        !self.unit.is_broadcast()
    }

    pub(super) fn exception(&self, code: ExceptionCode) -> Vec<u8> {
        exception(&self.pdu, code)
    }
}

/// The PDU that refuses the request `pdu` with `code`.
pub(super) fn exception(pdu: &[u8], code: ExceptionCode) -> Vec<u8> {
    [pdu[0] | FunctionCode::EXCEPTION_BIT, code.get()].into()
}

/// What the line does next.
pub(super) enum Next {
    Send(Arc<Job>, Turn),
    /// No job may go yet, or a late reply may come.
    Listen,
    Stop,
}

struct State {
    /// Oldest first. A connection has one at most, so this order is a round of fair turns.
    waiting: Vec<Arc<Job>>,
    scheduler: Scheduler,
    /// The connections whose replies are ready.
    answered: Vec<usize>,
    /// After this, a client may have hung up unnoticed.
    watched_until: Instant,
    closed: bool,
}

pub(super) struct Queue {
    state: Mutex<State>,
    /// Wakes the line's thread.
    changed: Condvar,
    network: Waker,
}

impl Queue {
    pub(super) fn new(network: Waker) -> Self {
        let state = State {
            waiting: Vec::new(),
            scheduler: Scheduler::new().guarding(),
            answered: Vec::new(),
            watched_until: Instant::ZERO,
            closed: false,
        };
        Self { state: Mutex::new(state), changed: Condvar::new(), network }
    }

    /// Adds `job` unless `limit` are waiting, and says whether it did.
    pub(super) fn submit(&self, job: &Arc<Job>, limit: usize) -> bool {
        let mut state = self.lock();
        let accepted = !state.closed && state.waiting.len() < limit;
        if accepted {
            state.waiting.push(Arc::clone(job));
            self.changed.notify_one();
        }
        accepted
    }

    /// Whether a new job would find the line free.
    pub(super) fn is_idle(&self, now: Instant) -> bool {
        let state = self.lock();
        state.waiting.is_empty() && !state.scheduler.is_line_taken(now)
    }

    /// Takes `job` out, and says whether it was still waiting.
    pub(super) fn withdraw(&self, job: &Arc<Job>) -> bool {
        let waiting = &mut self.lock().waiting;
        let place = waiting.iter().position(|other| Arc::ptr_eq(other, job));
        place.map(|place| waiting.remove(place)).is_some()
    }

    pub(super) fn take_answered(&self) -> Vec<usize> {
        core::mem::take(&mut self.lock().answered)
    }

    /// The network's thread vouches `until` then that the clients of waiting jobs are there.
    pub(super) fn watch(&self, until: Instant) {
        self.lock().watched_until = until;
    }

    /// Refuses the jobs that cannot go, while the line's thread is busy with another.
    pub(super) fn sweep(&self, now: Instant) {
        let mut state = self.lock();
        if state.scheduler.is_line_taken(now) {
            self.choose(&mut state, now);
        }
    }

    /// Takes the job whose turn it is. If nothing can happen until one comes, it waits for that.
    pub(super) fn next(&self, mut now: impl FnMut() -> Instant) -> Next {
        let state = self.changed.wait_while(self.lock(), |state| {
            state.waiting.is_empty() && !state.closed && state.scheduler.settled_at() <= now()
        });
        let (mut state, now) = (state.unwrap_or_else(PoisonError::into_inner), now());
        match state.closed {
            true => Next::Stop,
            false if now > state.watched_until => Next::Listen,
            false => self.choose(&mut state, now),
        }
    }

    fn choose(&self, state: &mut State, now: Instant) -> Next {
        loop {
            let asks = state.waiting.iter().map(|job| job.ask.with_deadline(job.permit.deadline()));
            let (place, fault) = match state.scheduler.next(now, asks.enumerate()) {
                schedule::Next::Send(place, turn) => {
                    return Next::Send(state.waiting.remove(place), turn);
                }
                schedule::Next::Refuse(place, fault) => (place, fault),
                schedule::Next::Wait(_) => return Next::Listen,
            };
            let job = state.waiting.remove(place);
            // After a command, 0B would leave the client wondering whether it was carried out.
            let code = match fault {
                Fault::Resting if !job.ask.is_command() => ExceptionCode::GATEWAY_TARGET_FAILED,
                _ => ExceptionCode::GATEWAY_PATH_UNAVAILABLE,
            };
            self.deliver(state, &job, job.exception(code));
        }
    }

    /// Hands back the `turn` of `job`, with the `reply` for its client.
    pub(super) fn finish(
        &self,
        now: Instant,
        job: &Job,
        turn: Turn,
        outcome: Outcome,
        reply: Vec<u8>,
    ) {
        let mut state = self.lock();
        state.scheduler.finish(now, turn, outcome);
        self.deliver(&mut state, job, reply);
    }

    pub(super) fn overhear(&self, now: Instant, frame: Frame<'_>) {
        self.lock().scheduler.overhear(now, frame);
    }

    /// Refuses the jobs that are waiting and all later ones, and lets the line's thread end.
    pub(super) fn close(&self) {
        let mut state = self.lock();
        state.closed = true;
        for job in core::mem::take(&mut state.waiting) {
            self.deliver(&mut state, &job, job.exception(ExceptionCode::GATEWAY_PATH_UNAVAILABLE));
        }
        self.changed.notify_one();
    }

    /// From when on no late reply can come.
    pub(super) fn settled_at(&self) -> Instant {
        self.lock().scheduler.settled_at()
    }

    fn deliver(&self, state: &mut State, job: &Job, reply: Vec<u8>) {
        job.reply.get_or_init(|| reply);
        state.answered.push(job.token);
        self.network.wake_by_ref();
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
