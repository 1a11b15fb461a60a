//! The tasks that wait for the line, in front of the scheduler.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::vec::Vec;

use tokio::sync::Notify;

use crate::driver::AsyncClock;
use crate::driver::tokio::TokioClock;
use crate::master::{Fault, Peer};
use crate::schedule::{Ask, Next, Outcome, Scheduler, Turn};
use crate::time::Instant;
use crate::wire::UnitId;

/// A task that waits. A unit has one lease at a time, so the unit names the task.
struct Waiter {
    unit: UnitId,
    ask: Ask,
    wake: Arc<Notify>,
    verdict: Option<Result<Turn, Fault>>,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) scheduler: Scheduler,
    waiters: Vec<Waiter>,
    /// When to ask the scheduler again. The first waiter without a verdict keeps this timer.
    poll_at: Instant,
}

impl State {
    fn dispatch(&mut self, now: Instant) {
        self.poll_at = loop {
            let open = self.waiters.iter().enumerate().filter(|(_, it)| it.verdict.is_none());
            let (place, verdict) = match self.scheduler.next(now, open.map(|(at, it)| (at, it.ask)))
            {
                Next::Send(place, turn) => (place, Ok(turn)),
                Next::Refuse(place, fault) => (place, Err(fault)),
                Next::Wait(until) => break until,
            };
            self.waiters[place].verdict = Some(verdict);
            self.waiters[place].wake.notify_one();
        };
        if let Some(timekeeper) = self.timekeeper().filter(|_| self.poll_at != Instant::NEVER) {
            timekeeper.wake.notify_one();
        }
    }

    fn timekeeper(&self) -> Option<&Waiter> {
        self.waiters.iter().find(|waiter| waiter.verdict.is_none())
    }

    fn take(&mut self, leaves: impl Fn(&Waiter) -> bool) -> Option<Result<Turn, Fault>> {
        self.waiters.remove(self.waiters.iter().position(leaves)?).verdict
    }
}

#[derive(Default)]
pub(super) struct Turns {
    state: Mutex<State>,
    clock: TokioClock,
}

impl Turns {
    pub(super) fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn now(&self) -> Instant {
        let mut clock = self.clock;
        clock.now()
    }

    /// Waits until `ask`, which is for `peer`, has the line or is refused.
    pub(super) async fn wait(&self, peer: Peer, ask: Ask) -> Result<Place<'_>, Fault> {
        let (unit, wake) = (peer.unit(), Arc::new(Notify::new()));
        let mut place = Place { turns: self, unit, turn: None, outcome: Outcome::NotSent };
        {
            let mut state = self.lock();
            state.waiters.push(Waiter { unit, ask, wake: Arc::clone(&wake), verdict: None });
            state.poll_at = Instant::ZERO;
        }
        loop {
            let sleep = {
                let (mut state, now) = (self.lock(), self.now());
                if now >= state.poll_at {
                    state.dispatch(now);
                }
                if let Some(verdict) = state.take(|it| it.unit == unit && it.verdict.is_some()) {
                    drop(state);
                    place.turn = Some(verdict?);
                    return Ok(place);
                }
                let keeps_time = state.timekeeper().is_some_and(|waiter| waiter.unit == unit);
                (keeps_time && state.poll_at != Instant::NEVER).then(|| state.poll_at - now)
            };
            match sleep {
                Some(sleep) => _ = tokio::time::timeout(sleep.into(), wake.notified()).await,
                None => wake.notified().await,
            }
        }
    }
}

/// A place in the queue, and then on the line. Dropping it gives up either.
pub(super) struct Place<'a> {
    turns: &'a Turns,
    unit: UnitId,
    pub(super) turn: Option<Turn>,
    /// What the scheduler is told of the turn.
    pub(super) outcome: Outcome,
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        let (mut state, now) = (self.turns.lock(), self.turns.now());
        if let Some(turn) = self.turn.take().or_else(|| state.take(|it| it.unit == self.unit)?.ok())
        {
            state.scheduler.finish(now, turn, self.outcome);
        }
        state.dispatch(now);
    }
}
