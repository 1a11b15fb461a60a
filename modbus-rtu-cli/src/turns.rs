//! One line for several threads, each of which polls one unit.
//!
//! A poll is a blocking flow of several requests, and a slow unit takes seconds for each. With a
//! turn for each request, the core's scheduler can let the healthy units in between them.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use modbus_rtu_core::master::{Effect, Fault, KeptReply, Reply};
use modbus_rtu_core::schedule::{Ask, Attempts, Next, Outcome, Scheduler, Turn};
use modbus_rtu_core::{Bus, Call, Duration, Instant, UnitId};

use crate::error::BusError;
use crate::link::Link;
use crate::{interrupt, values};

/// How often a wait looks for Ctrl-C.
pub(crate) const GLANCE: Duration = Duration::from_millis(100);

pub(crate) struct SharedLine {
    link: Mutex<Link>,
    queue: Mutex<Queue>,
    changed: Condvar,
    opened: std::time::Instant,
    is_closed: AtomicBool,
}

#[derive(Default)]
struct Queue {
    scheduler: Scheduler,
    waiting: BTreeMap<UnitId, Ask>,
    decided: BTreeMap<UnitId, Result<Turn, Fault>>,
}

/// One unit's place on a [`SharedLine`].
pub(crate) struct Seat {
    line: Arc<SharedLine>,
    is_alone: bool,
    /// When the present poll first had the line.
    began: Option<String>,
    /// Whether the unit has answered in the present poll.
    has_answered: bool,
    reply: KeptReply,
}

impl SharedLine {
    pub(crate) fn new(link: Link) -> Arc<Self> {
        Arc::new(Self {
            link: Mutex::new(link),
            queue: Mutex::default(),
            changed: Condvar::new(),
            opened: std::time::Instant::now(),
            is_closed: AtomicBool::new(false),
        })
    }

    /// A unit that `is_alone` holds up nobody, so each of its polls is tried.
    pub(crate) fn seat(self: &Arc<Self>, is_alone: bool) -> Seat {
        Seat {
            line: Arc::clone(self),
            is_alone,
            began: None,
            has_answered: false,
            reply: KeptReply::default(),
        }
    }

    /// Gives no further turn.
    pub(crate) fn close(&self) {
        self.is_closed.store(true, Ordering::Relaxed);
    }

    /// Whether it was closed, or a signal has come.
    pub(crate) fn is_closed(&self) -> bool {
        self.is_closed.load(Ordering::Relaxed) || interrupt::is_requested()
    }

    fn now(&self) -> Instant {
        Instant::from_micros(self.opened.elapsed().as_micros() as u64)
    }

    /// Waits for the turn of `unit`. Whichever thread is awake decides for all.
    fn take_turn(&self, unit: UnitId, ask: Ask) -> Result<Turn, Fault> {
        let mut queue = lock(&self.queue);
        queue.waiting.insert(unit, ask);
        loop {
            let (Queue { scheduler, waiting, decided }, now) = (&mut *queue, self.now());
            if self.is_closed() && waiting.remove(&unit).is_some() {
                return Err(Fault::Expired);
            }
            if let Some(decision) = decided.remove(&unit) {
                return decision;
            }
            let (chosen, decision) = match scheduler
                .next(now, waiting.iter().map(|(&unit, &ask)| (unit, ask)))
            {
                Next::Send(chosen, turn) => (chosen, Ok(turn)),
                Next::Refuse(chosen, fault) => (chosen, Err(fault)),
                Next::Wait(until) => {
                    let waited = self.changed.wait_timeout(queue, (until - now).min(GLANCE).into());
                    queue = waited.unwrap_or_else(PoisonError::into_inner).0;
                    continue;
                }
            };
            waiting.remove(&chosen);
            decided.insert(chosen, decision);
            self.changed.notify_all();
        }
    }
}

impl Seat {
    /// Ends a poll, and says when it first had the line, if it did.
    pub(crate) fn end_poll(&mut self) -> Option<String> {
        self.has_answered = false;
        self.began.take()
    }

    /// Sends `call`, and keeps the reply.
    fn send(&mut self, call: &Call<'_>) -> Result<(), BusError> {
        self.began.get_or_insert_with(values::timestamp);
        lock(&self.line.link).transact(call).map(|reply| self.reply.keep(reply))
    }

    /// Sends `call` in `turn`, and hands the line back.
    fn attempt(&mut self, call: &Call<'_>, turn: Turn) -> Result<(), BusError> {
        let result = self.send(&call.with_peer(turn.peer()));
        let outcome = Outcome::of(&result);
        self.has_answered |= outcome == Outcome::Answered;
        lock(&self.line.queue).scheduler.finish(self.line.now(), turn, outcome);
        self.line.changed.notify_all();
        result
    }

    fn take_turns(&mut self, call: &Call<'_>) -> Result<(), BusError> {
        let (peer, effect) = (call.peer(), call.effect());
        let mut attempts =
            Attempts::new(call, lock(&self.line.queue).scheduler.health(peer.unit()));
        // A poll of a unit that is resting fails at once. One that is under way waits.
        let mut is_under_way = self.has_answered;
        loop {
            let ask = Ask::new(peer, effect, self.line.now());
            let ask = if is_under_way { ask.patient() } else { ask };
            let (was_trial, result) = match self.line.take_turn(peer.unit(), ask) {
                Ok(turn) => (turn.is_trial(), self.attempt(call, turn)),
                Err(fault) => {
                    let refusal = BusError::NotSent(fault.map_transport(|never| match never {}));
                    // A poll that the end of the run cuts short has not failed.
                    if effect == Effect::Reads && self.line.is_closed() {
                        return Err(refusal);
                    }
                    (false, Err(refusal))
                }
            };
            if let Some(result) = attempts.conclude(result, was_trial) {
                return result;
            }
            is_under_way = true;
        }
    }
}

impl Bus for Seat {
    type Error = io::Error;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, BusError> {
        if self.is_alone { self.send(call) } else { self.take_turns(call) }?;
        Ok(self.reply.get())
    }

    fn wait(&mut self, duration: Duration) {
        thread::sleep(duration.into());
    }

    fn now(&mut self) -> Instant {
        self.line.now()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
