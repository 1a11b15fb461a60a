//! One bus for many tasks: a lock per unit for a whole flow, and one on the line per transaction.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, PoisonError};

use tokio::sync::{Mutex, OwnedMutexGuard, OwnedSemaphorePermit, Semaphore};

use super::TokioBus;
use crate::bus::AsyncBus;
use crate::driver::AsyncClock;
use crate::driver::tokio::TokioClock;
use crate::master::{Call, Counters, Error, Fault, Reply};
use crate::time::{Duration, Instant};
use crate::wire::{ExceptionCode, MAX_PDU, UnitId, Writer};

/// A lease on a unit takes one of these permits, and a lease for broadcasts takes them all.
const UNITS: u32 = 255;

/// A unit counts as dead after this many unanswered calls in a row. One may be mere noise.
const DEAD_AFTER: u8 = 2;

struct Shared<B> {
    /// Tokio's locks are granted in the order asked, which is what makes the sharing fair.
    line: Mutex<B>,
    /// Each unit's lock holds how many of its calls in a row went unanswered.
    units: std::sync::Mutex<BTreeMap<UnitId, Arc<Mutex<u8>>>>,
    /// Dead units queue here before they queue for the line. It holds when the next may go.
    next_dead_turn: Mutex<Instant>,
    permits: Arc<Semaphore>,
    clock: TokioClock,
}

/// A bus that tokio tasks share. Clones are handles to the same bus.
///
/// A task [leases](Self::lease) a unit for a flow. Flows on one unit run one after another; flows
/// on different units take turns on the line, one transaction each. Units that have stopped
/// answering get at most half of the line's time between them, until they answer again.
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
            next_dead_turn: Mutex::new(Instant::ZERO),
            permits: Arc::new(Semaphore::new(UNITS as usize)),
            clock: TokioClock::default(),
        }))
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
        let unanswered = lock.lock_owned().await;
        let permits = if unit.is_broadcast() { UNITS } else { 1 };
        // Only a closed semaphore fails, and this one is never closed.
        let permit = Arc::clone(&self.0.permits).acquire_many_owned(permits).await.ok();
        Lease { bus: self.clone(), unit, reply: [0; MAX_PDU], unanswered, _permit: permit }
    }
}

impl SharedBus {
    /// What the master has seen. It waits for its turn on the line.
    pub async fn counters(&self) -> Counters {
        *self.0.line.lock().await.counters()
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
    reply: [u8; MAX_PDU],
    unanswered: OwnedMutexGuard<u8>,
    _permit: Option<OwnedSemaphorePermit>,
}

impl<B> Lease<B> {
    /// The unit that is leased.
    pub const fn unit(&self) -> UnitId {
        self.unit
    }
}

impl<B: AsyncBus> AsyncBus for Lease<B> {
    type Error = B::Error;

    async fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<B::Error>> {
        let unit = call.peer().unit();
        if unit != self.unit {
            return Err(Error::NotSent(Fault::NotLeased(unit)));
        }
        let (shared, mut clock) = (&*self.bus.0, self.bus.0.clock);
        let mut dead_turn = None;
        if *self.unanswered >= DEAD_AFTER {
            let turn = dead_turn.insert(shared.next_dead_turn.lock().await);
            clock.sleep_until(**turn).await;
        }
        let mut line = shared.line.lock().await;
        let started = clock.now();
        let result = line.transact(call).await;
        let silent = result.as_ref().is_err_and(is_silence);
        *self.unanswered = if silent { self.unanswered.saturating_add(1) } else { 0 };
        let contended = shared.permits.available_permits() < UNITS as usize - 1;
        if let Some(turn) = dead_turn.as_deref_mut().filter(|_| silent && contended) {
            // The quiet period is still to come, and is lost to the others too.
            let free_at = clock.now() + call.peer().quiet_period();
            *turn = free_at + (free_at - started);
        }
        let pdu = result?.pdu();
        let copy = self.reply.get_mut(..pdu.len()).ok_or(call.effect().failure(Fault::Length))?;
        copy.copy_from_slice(pdu);
        let mut request = [0; MAX_PDU];
        call.request().encode(&mut Writer::new(&mut request))?;
        Ok(Reply::checked(&request, copy))
    }

    async fn wait(&mut self, duration: Duration) {
        tokio::time::sleep(duration.into()).await;
    }

    fn now(&mut self) -> Instant {
        let mut clock = self.bus.0.clock;
        clock.now()
    }
}

/// Whether the line was spent on waiting for a unit that did not answer, here or in a gateway.
fn is_silence<E>(error: &Error<E>) -> bool {
    const NO_ANSWER: ExceptionCode = ExceptionCode::GATEWAY_TARGET_FAILED;
    matches!(error, Error::Refused(NO_ANSWER))
        || matches!(
            error.fault(),
            Some(Fault::Timeout | Fault::Noise | Fault::Exception(NO_ANSWER))
        )
}

/// Shows no reply: it may hold a token.
impl<B> fmt::Debug for Lease<B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Lease").field("unit", &self.unit).finish_non_exhaustive()
    }
}
