//! One bus of a running monitor: shared by its units and its gateway, and measured.

use std::io;
use std::net::SocketAddr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration as StdDuration;

use modbus_rtu_core::host::{Gateway, Lease, Listen, SharedBus, Stopper, TokioBus};
use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::schedule::Outcome;
use modbus_rtu_core::wire::Request;
use modbus_rtu_core::{AsyncBus, Call, Duration, Error, Instant, UnitId};
use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::{Board, lock};
use crate::{AnyBreaker, Bus};

/// A bus's load is taken over at least this time.
const WINDOW: StdDuration = StdDuration::from_secs(5);
/// The longest that closing waits for a reply that is still to come.
const LINGER: Duration = Duration::from_secs(2);

pub(super) struct Line {
    name: String,
    bus: SharedBus<Metered>,
    meter: Arc<Meter>,
    settings_turn: Arc<Semaphore>,
    /// Its gateway, until that is served.
    gateway: Option<Gateway>,
    served: Option<(SocketAddr, StopOnDrop, JoinHandle<()>)>,
}

struct StopOnDrop(Stopper);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.stop();
    }
}

impl Line {
    /// Takes the addresses that `bus` listens at. It is opened by its first poll.
    pub(super) fn bind(bus: &Bus) -> io::Result<Self> {
        let named = |it: io::Error| io::Error::new(it.kind(), format!("bus {}: {it}", bus.name()));
        let meter = Arc::new(Meter::new());
        let line = Metered(TokioBus::new(bus.endpoint().map_err(named)?), Arc::clone(&meter));
        let gateway = bus.listen().map(|address| gateway(bus, address).map_err(named));
        let (name, gateway) = (bus.name().into(), gateway.transpose()?);
        let settings_turn = Semaphore::new(1).into();
        Ok(Self { name, bus: SharedBus::new(line), meter, settings_turn, gateway, served: None })
    }

    pub(super) fn serve(&mut self, board: &Arc<Board>) -> io::Result<()> {
        let Some(gateway) = self.gateway.take() else { return Ok(()) };
        let (address, stopper) = (gateway.local_addr(), StopOnDrop(gateway.stopper()));
        let (name, bus, board) = (self.name.clone(), self.bus.clone(), Arc::clone(board));
        let runtime = Handle::current();
        let thread = thread::Builder::new().name("modbus gateway".into()).spawn(move || {
            if let Err(error) = gateway.serve_shared(&bus, &runtime) {
                board.notice(format!("the gateway of bus {name} has ended: {error}"));
            }
        })?;
        self.served = Some((address, stopper, thread));
        Ok(())
    }

    pub(super) fn gateway_address(&self) -> Option<SocketAddr> {
        self.served.as_ref().map(|&(address, ..)| address)
    }

    pub(super) fn meter(&self) -> Arc<Meter> {
        Arc::clone(&self.meter)
    }

    pub(super) fn seat(&self) -> Seat {
        let (settings_turn, epoch) = (Arc::clone(&self.settings_turn), tokio::time::Instant::now());
        Seat { bus: self.bus.clone(), meter: self.meter(), settings_turn, lease: None, epoch }
    }

    /// Call it once the polls have ended.
    pub(super) async fn close(self) {
        if let Some((_, stopper, thread)) = self.served {
            drop(stopper);
            let _ = tokio::task::spawn_blocking(move || thread.join()).await;
        }
        if let Some(Metered(mut bus, _)) = self.bus.into_inner() {
            bus.settle(LINGER).await;
        }
    }
}

fn gateway(bus: &Bus, address: &str) -> io::Result<Gateway> {
    let gateway = Gateway::bind(Listen::tcp(address))?;
    let mut gateway = gateway.with_timing(bus.timing).with_read_only(bus.is_read_only);
    for unit in bus.units().iter().filter(|unit| unit.map().is_none()) {
        // A breaker of unknown kind may be the slowest.
        let drivers = AnyBreaker::each(unit.peer());
        let likely = drivers.iter().filter(|it| unit.kind().is_none_or(|kind| kind == it.kind()));
        let peer = likely.map(AnyBreaker::peer).max_by_key(|peer| peer.timeout());
        gateway = peer.into_iter().fold(gateway, Gateway::with_peer);
    }
    Ok(gateway)
}

/// One unit's way to the bus. It leases the unit anew for each request, so that the gateway's
/// clients need not wait for a whole poll.
pub(super) struct Seat {
    bus: SharedBus<Metered>,
    meter: Arc<Meter>,
    settings_turn: Arc<Semaphore>,
    lease: Option<Lease<Metered>>,
    epoch: tokio::time::Instant,
}

impl Seat {
    /// Lets go of the unit until the next request.
    pub(super) fn leave(&mut self) {
        self.lease = None;
    }

    /// The right to read settings, unless another unit of the bus has it.
    pub(super) fn settings_turn(&self) -> Option<OwnedSemaphorePermit> {
        Arc::clone(&self.settings_turn).try_acquire_owned().ok()
    }

    /// Whether a client of the gateway has written to `unit` since this was last asked.
    pub(super) fn take_written(&self, unit: UnitId) -> bool {
        self.meter.written[usize::from(unit.get())].swap(false, Relaxed)
    }
}

impl AsyncBus for Seat {
    type Error = io::Error;

    async fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<io::Error>> {
        self.leave();
        let lease = self.bus.lease(call.peer().unit()).await;
        self.lease.insert(lease).transact(call).await
    }

    async fn wait(&mut self, duration: Duration) {
        self.leave();
        tokio::time::sleep(duration.into()).await;
    }

    fn now(&mut self) -> Instant {
        Instant::ZERO + self.epoch.elapsed().into()
    }
}

/// What has gone over a bus so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traffic {
    pub(crate) requests: u64,
    /// How many have failed, for each of [`Self::ERRORS`].
    pub(crate) errors: [u64; Self::ERRORS.len()],
    pub(crate) busy: StdDuration,
    /// The share of the time lately in which a request was under way.
    pub(crate) load: f64,
    /// Whether the port or connection failed in the latest attempt.
    pub(crate) is_down: bool,
}

impl Traffic {
    pub(crate) const ERRORS: [&str; 4] = ["link", "damaged", "no_reply", "exception"];

    /// Whether a request has gone out, and the way to the units has not failed since.
    #[cfg(feature = "http")]
    pub(crate) const fn is_up(&self) -> bool {
        self.requests > 0 && !self.is_down
    }
}

pub(super) struct Meter {
    /// The traffic, and the time and `busy` at the start of the present window.
    counts: Mutex<(Traffic, tokio::time::Instant, StdDuration)>,
    written: [AtomicBool; 256],
}

impl Meter {
    fn new() -> Self {
        let counts = (Traffic::default(), tokio::time::Instant::now(), StdDuration::ZERO);
        Self { counts: counts.into(), written: [const { AtomicBool::new(false) }; 256] }
    }

    /// Applies `change`, and gives the traffic.
    fn update(&self, change: impl FnOnce(&mut Traffic)) -> Traffic {
        let (traffic, since, busy_then) = &mut *lock(&self.counts);
        change(traffic);
        let window = since.elapsed();
        // Until the first window is over, the load is that of the time so far.
        if window >= WINDOW || busy_then.is_zero() && !window.is_zero() {
            traffic.load = (traffic.busy - *busy_then).div_duration_f64(window).min(1.0);
        }
        if window >= WINDOW {
            (*since, *busy_then) = (*since + window, traffic.busy);
        }
        *traffic
    }

    #[cfg(feature = "http")]
    pub(super) fn traffic(&self) -> Traffic {
        self.update(|_| {})
    }
}

/// A bus that counts its attempts.
pub(super) struct Metered(TokioBus, Arc<Meter>);

impl AsyncBus for Metered {
    type Error = io::Error;

    async fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<io::Error>> {
        let began = tokio::time::Instant::now();
        let result = self.0.transact(call).await;
        let error = match (Outcome::of(&result), &result) {
            (_, Ok(_)) => None,
            (Outcome::LinkDown | Outcome::LinkLost, _) => Some(0),
            (Outcome::Damaged, _) => Some(1),
            (Outcome::Answered, _) => Some(3),
            _ => Some(2),
        };
        self.1.update(|traffic| {
            traffic.is_down = error == Some(0);
            error.inspect(|&sort| traffic.errors[sort] += 1);
            if !matches!(result, Err(Error::NotSent(Fault::Transport(_)))) {
                traffic.requests += 1;
                traffic.busy += began.elapsed();
            }
        });
        // The gateway passes every request on in this form.
        if let Request::Custom { function, .. } = call.request()
            && matches!(function.get(), 5 | 6 | 15 | 16 | 22 | 23)
        {
            self.1.written[usize::from(call.peer().unit().get())].store(true, Relaxed);
        }
        result
    }

    async fn wait(&mut self, duration: Duration) {
        self.0.wait(duration).await;
    }

    fn now(&mut self) -> Instant {
        self.0.now()
    }
}
