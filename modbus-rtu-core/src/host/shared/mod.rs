//! One bus for many tasks: a lock per unit for a whole flow, and a turn on the line per attempt.

mod last_check;
mod turns;

use std::collections::BTreeMap;
use std::fmt;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, PoisonError};

use tokio::sync::{Mutex, OwnedMutexGuard, OwnedSemaphorePermit, Semaphore};

pub(super) use self::last_check::LastCheck;
use self::turns::Turns;
use super::TokioBus;
use super::permit::Permit;
use crate::bus::AsyncBus;
use crate::master::{Call, Counters, Error, Fault, KeptReply, Reply};
use crate::schedule::{Ask, Attempts, Health, Outcome, Turn};
use crate::time::{Duration, Instant};
use crate::wire::UnitId;

/// A lease on a unit takes one of these permits, and a lease for broadcasts takes them all.
const UNITS: u32 = 255;

struct Shared<B> {
    line: Mutex<B>,
    units: std::sync::Mutex<BTreeMap<UnitId, Arc<Mutex<()>>>>,
    turns: Turns,
    /// The retries that leases made themselves, which the bus saw as calls of their own.
    retries: AtomicU32,
    permits: Arc<Semaphore>,
    /// In microseconds.
    command_timeout: AtomicU64,
}

/// A bus that tokio tasks share. Clones are handles to the same bus.
///
/// A task [leases](Self::lease) a unit for a flow. Flows on one unit run one after another; flows
/// on different units take turns on the line, one transaction each.
///
/// The [scheduler](crate::schedule) orders the turns, so slow and dead units leave the others half
/// of the line's time. A call for a dead unit waits for that unit's next try, and is not retried.
///
/// ```no_run
/// use modbus_rtu_core::host::{Endpoint, SharedBus, TokioBus};
/// use modbus_rtu_core::{AsyncBus, Peer, UnitId};
///
/// # async fn run(unit: UnitId) {
/// let bus = SharedBus::new(TokioBus::new(Endpoint::tcp("192.0.2.10:502")));
/// let handle = bus.clone();
/// tokio::spawn(async move {
///     let mut lease = handle.lease(unit).await;
///     let mut count = [0];
///     lease.read_holding_registers(Peer::new(unit), 0, &mut count).await?;
///     lease.write_register(Peer::new(unit), 0, count[0].wrapping_add(1)).await
/// });
/// # }
/// ```
pub struct SharedBus<B = TokioBus>(Arc<Shared<B>>);

impl<B: AsyncBus> SharedBus<B> {
    /// Shares `bus`. Leases wait and tell the time by tokio's clock, not by that of `bus`.
    pub fn new(bus: B) -> Self {
        Self(Arc::new(Shared {
            line: Mutex::new(bus),
            units: std::sync::Mutex::default(),
            turns: Turns::default(),
            retries: AtomicU32::new(0),
            permits: Arc::new(Semaphore::new(UNITS as usize)),
            command_timeout: Ask::COMMAND_TIMEOUT.as_micros().into(),
        }))
    }

    /// Sets how long a call that changes something may wait for the line: 10 s by default. After
    /// that it fails unsent, with [`Fault::Expired`]. It holds for all clones.
    #[must_use]
    pub fn with_command_timeout(self, timeout: Duration) -> Self {
        self.0.command_timeout.store(timeout.as_micros(), Ordering::Relaxed);
        self
    }

    /// How `unit` has behaved lately. A call for a dead unit waits for its next try, so a task
    /// that must not wait can look here first.
    pub fn health(&self, unit: UnitId) -> Health {
        self.0.turns.lock().scheduler.health(unit)
    }

    /// The bus itself, if this is the last handle and no lease is left.
    pub fn into_inner(self) -> Option<B> {
        Arc::into_inner(self.0).map(|shared| shared.line.into_inner())
    }

    /// Waits until no other task has `unit`, and returns a bus for that unit alone.
    ///
    /// A broadcast reaches every unit, so its lease waits for all others to end and keeps new ones
    /// waiting. As with any lock, a task that asks for a lease while it holds one can deadlock.
    ///
    /// # Cancel safety
    /// Dropping the future only gives up its place in the queue.
    pub async fn lease(&self, unit: UnitId) -> Lease<B> {
        let lock = {
            let mut units = self.0.units.lock().unwrap_or_else(PoisonError::into_inner);
            Arc::clone(units.entry(unit).or_default())
        };
        self.0.turns.lock().scheduler.introduce(unit);
        let guard = lock.lock_owned().await;
        let permits = if unit.is_broadcast() { UNITS } else { 1 };
        // Only a closed semaphore fails, and this one is never closed.
        let permit = Arc::clone(&self.0.permits).acquire_many_owned(permits).await.ok();
        Lease {
            bus: self.clone(),
            unit,
            reply: KeptReply::default(),
            leave: None,
            _guard: guard,
            _permit: permit,
        }
    }
}

impl SharedBus {
    /// What the master has seen. It waits for its turn on the line.
    pub async fn counters(&self) -> Counters {
        let mut counters = *self.0.line.lock().await.counters();
        counters.retries = counters.retries.wrapping_add(self.0.retries.load(Ordering::Relaxed));
        counters
    }

    /// See [`TokioBus::settle`]. It waits for the line, and then holds it.
    pub async fn settle(&self, longest: Duration) -> bool {
        self.0.line.lock().await.settle(longest).await
    }
}

impl<B> Clone for SharedBus<B> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<B: fmt::Debug> fmt::Debug for SharedBus<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("SharedBus").field(&self.0.line).finish()
    }
}

/// The sole use of one unit of a [`SharedBus`], until it is dropped.
///
/// It holds the line only during a transaction, not while it waits. A call to another unit fails
/// unsent.
///
/// # Cancel safety
/// As the bus that is shared. Dropping a future frees the line, and keeps the unit.
#[must_use]
pub struct Lease<B = TokioBus> {
    bus: SharedBus<B>,
    unit: UnitId,
    /// The last reply, copied so that the line is free while the flow looks at it.
    reply: KeptReply,
    /// For a request of a gateway's client: its leave to be sent.
    leave: Option<Arc<Permit>>,
    _guard: OwnedMutexGuard<()>,
    _permit: Option<OwnedSemaphorePermit>,
}

impl<B> Lease<B> {
    /// The unit that is leased.
    pub const fn unit(&self) -> UnitId {
        self.unit
    }

    /// Sends nothing without `leave`, if there is one, and then waits for no dead unit.
    pub(super) fn requiring(self, leave: Option<Arc<Permit>>) -> Self {
        Self { leave, ..self }
    }
}

impl<B: AsyncBus> Lease<B> {
    /// Makes one attempt at `call`, and keeps its reply. The flag says that it was only a trial.
    async fn take_turn(
        &mut self,
        call: &Call<'_>,
        ask: Ask,
    ) -> (Result<(), Error<B::Error>>, bool) {
        let shared = &*self.bus.0;
        let mut place = match shared.turns.wait(call.peer(), ask).await {
            Ok(place) => place,
            Err(fault) => {
                return (Err(Error::NotSent(fault.map_transport(|never| match never {}))), false);
            }
        };
        let mut line = shared.line.lock().await;
        // This task may have been held up since it was given the turn.
        if shared.turns.now() > ask.deadline || self.leave.as_ref().is_some_and(|it| !it.redeem()) {
            return (Err(Error::NotSent(Fault::Expired)), false);
        }
        let call = call.with_peer(place.turn.as_ref().map_or(call.peer(), Turn::peer));
        place.outcome = Outcome::Abandoned;
        let left = ask.is_command().then(|| (ask.deadline - shared.turns.now()).into());
        let deadline = left.and_then(|left| tokio::time::Instant::now().checked_add(left));
        let check = LastCheck::new(deadline, self.leave.clone());
        let mut attempt = pin!(line.transact(&call));
        let checked = poll_fn(|context| match &check {
            Some(check) => check.during(|| attempt.as_mut().poll(context)),
            None => attempt.as_mut().poll(context),
        });
        let result = checked.await.map(|reply| self.reply.keep(reply));
        // The bus guards against a reply all the same, so to the scheduler it stays abandoned.
        if check.is_some_and(|check| check.has_refused()) {
            return (Err(Error::NotSent(Fault::Expired)), false);
        }
        place.outcome = Outcome::of(&result);
        (result, place.turn.as_ref().is_some_and(Turn::is_trial))
    }

    /// Runs `call` with a turn of its own for each attempt.
    async fn take_turns(&mut self, call: &Call<'_>) -> Result<(), Error<B::Error>> {
        let (mut attempts, asked) = (Attempts::new(call, self.bus.health(self.unit)), self.now());
        loop {
            let mut ask = Ask::new(call.peer(), call.effect(), self.now());
            if self.leave.is_none() {
                ask = ask.patient();
            }
            if ask.is_command() {
                let timeout = self.bus.0.command_timeout.load(Ordering::Relaxed);
                ask = ask.with_deadline(asked + Duration::from_micros(timeout));
            }
            let (result, was_trial) = self.take_turn(call, ask).await;
            if let Some(result) = attempts.conclude(result, was_trial) {
                return result;
            }
            self.bus.0.retries.fetch_add(1, Ordering::Relaxed);
        }
    }
}

impl<B: AsyncBus> AsyncBus for Lease<B> {
    type Error = B::Error;

    async fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<B::Error>> {
        let unit = call.peer().unit();
        if unit != self.unit {
            return Err(Error::NotSent(Fault::NotLeased(unit)));
        }
        self.take_turns(call).await?;
        Ok(self.reply.get())
    }

    async fn wait(&mut self, duration: Duration) {
        tokio::time::sleep(duration.into()).await;
    }

    fn now(&mut self) -> Instant {
        self.bus.0.turns.now()
    }
}

/// Shows no reply: it may hold a token.
impl<B> fmt::Debug for Lease<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lease").field("unit", &self.unit).finish_non_exhaustive()
    }
}
