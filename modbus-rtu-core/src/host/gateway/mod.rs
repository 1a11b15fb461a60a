//! A gateway from Modbus TCP to a serial bus.
//!
//! One thread talks to the clients and puts their requests in a queue. The caller's thread takes
//! them out and runs them on the bus, so the line never waits for the network.

mod client;
mod desk;
mod line;
mod queue;
#[cfg(feature = "tokio")]
mod shared;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::{fmt, io, panic, thread};

use self::client::Client;
use self::desk::{Desk, TICK};
use self::line::{Deaf, Line, Overhearing};
use self::queue::Queue;
use super::server::{Envelope, Hub, Polled};
use super::{HostBus, Listen, Stopper};
use crate::bus::{Bus, run_blocking};
use crate::driver::Clock;
use crate::master::Peer;
use crate::schedule::Ask;
use crate::time::Duration;
use crate::wire::UnitId;

/// What a gateway passes on, and how it treats the units.
#[derive(Clone, Debug)]
struct Rules {
    /// The timing of every unit that has none of its own.
    timing: Peer,
    peers: BTreeMap<UnitId, Peer>,
    /// The unit on the bus that clients mean by another address.
    aliases: BTreeMap<UnitId, UnitId>,
    read_only: bool,
    queue_limit: usize,
    queue_timeout: Duration,
    is_secret: fn(&[u8]) -> bool,
}

impl Rules {
    fn unit(&self, asked: UnitId) -> UnitId {
        self.aliases.get(&asked).copied().unwrap_or(asked)
    }

    fn peer(&self, unit: UnitId) -> Peer {
        let timing = self.timing.with_unit(unit);
        let peer = self.peers.get(&unit).map_or(timing, |own| own.or(timing));
        peer.or(Peer::new(unit).with_reply_limit(Gateway::REPLY_LIMIT))
    }
}

/// Lets many Modbus TCP clients share one bus, in turns of one request for each connection.
///
/// Each request goes on the bus once, unchanged, whatever its function. None is ever repeated,
/// because even a read may clear events. A request whose client has hung up before its turn is
/// dropped, unless it is a broadcast. Whoever can reach the address can use the bus, unless
/// it listens with TLS. So it can put authentication in front of devices that have none.
///
/// | The client gets | When |
/// |---|---|
/// | the unit's reply or exception | it answered |
/// | exception 0B | no good reply came, so the request may have been carried out |
/// | exception 0A | nothing was sent: the port is gone, the queue is full, or the turn never came |
/// | exception 01 | the function is no read, and the gateway is [read-only](Self::with_read_only) or the client lacks the writer role |
/// | nothing | it was a broadcast |
/// | exception 05 | it was a broadcast, and the port failed or the echo differed while it was sent |
///
/// # Slow and dead units
/// The [scheduler](crate::schedule) orders the turns. A serial reply does not say which request it
/// answers, so a unit that has not answered gets no request with the same function until its late
/// reply has been heard or its [reply limit](Peer::with_reply_limit) is over. Meanwhile a client
/// that polls gets 0B at once. So does every read of a dead unit between its tries, and any other
/// request for it gets 0A. A unit whose reply was heard late gets its reply limit as its timeout.
///
/// ```no_run
/// use modbus_rtu_core::framing::Line;
/// use modbus_rtu_core::host::{Endpoint, Gateway, HostBus, Listen};
///
/// let mut bus = HostBus::open(Endpoint::rtu_over_tcp("192.0.2.10:4001", Line::DEFAULT))?;
/// Gateway::bind(Listen::tcp("127.0.0.1:5020"))?.with_read_only(true).serve(&mut bus)?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Gateway {
    hub: Hub<Polled, Client>,
    rules: Rules,
}

impl Gateway {
    /// The reply limit of a unit that was given none. Some breakers may take 7 s to answer.
    pub const REPLY_LIMIT: Duration = Duration::from_millis(7500);
    /// The default of [`with_queue_limit`](Self::with_queue_limit).
    pub const QUEUE_LIMIT: usize = 128;

    /// Starts to listen. Clients can connect from now on, and are served once the gateway runs.
    ///
    /// # Errors
    /// The address cannot be used, or `listen` is for RTU or ASCII frames.
    pub fn bind(listen: Listen) -> io::Result<Self> {
        if !matches!(listen.envelope, Envelope::Mbap) {
            let cause = "a gateway's clients speak Modbus TCP, not RTU over TCP or ASCII";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
        }
        let rules = Rules {
            timing: Peer::new(UnitId::BROADCAST),
            peers: BTreeMap::new(),
            aliases: BTreeMap::new(),
            read_only: false,
            queue_limit: Self::QUEUE_LIMIT,
            queue_timeout: Ask::COMMAND_TIMEOUT,
            is_secret: |_| false,
        };
        Ok(Self { hub: Hub::bind(listen, Polled::new)?, rules })
    }

    /// Gives every unit the timeout, gaps, quiet period and reply limit that were set in `timing`.
    /// Its unit and its retries are ignored.
    #[must_use]
    pub fn with_timing(mut self, timing: Peer) -> Self {
        self.rules.timing = timing;
        self
    }

    /// Gives the unit of `peer` a timing of its own. What `peer` leaves unset is as for the others.
    #[must_use]
    pub fn with_peer(mut self, peer: Peer) -> Self {
        self.rules.peers.insert(peer.unit(), peer);
        self
    }

    /// Sends the requests for `asked` to `unit`, for a client that cannot choose its address, such
    /// as one that always says 255. The replies name `asked`.
    #[must_use]
    pub fn with_unit_mapped(mut self, asked: UnitId, unit: UnitId) -> Self {
        self.rules.aliases.insert(asked, unit);
        self
    }

    /// Lets through only the standard functions that read, and of function 8 only the echo of one
    /// word and the reports. A unit may still clear its events when they are read.
    #[must_use]
    pub fn with_read_only(mut self, read_only: bool) -> Self {
        self.rules.read_only = read_only;
        self
    }

    /// Sets how many requests may wait for the line: 128 by default, and at least one.
    #[must_use]
    pub fn with_queue_limit(mut self, limit: usize) -> Self {
        self.rules.queue_limit = limit.max(1);
        self
    }

    /// Sets how long after its arrival a request may still be sent: 10 s by default.
    #[must_use]
    pub fn with_queue_timeout(mut self, timeout: Duration) -> Self {
        self.rules.queue_timeout = timeout;
        self
    }

    /// Keeps each request whose PDU `is_secret` picks, and its reply, out of the bus's trace.
    #[must_use]
    pub fn with_secrets(mut self, is_secret: fn(&[u8]) -> bool) -> Self {
        self.rules.is_secret = is_secret;
        self
    }

    /// The address, with the port that the system picked if it was 0.
    pub const fn local_addr(&self) -> SocketAddr {
        self.hub.address
    }

    /// A handle that ends [`serve`](Self::serve).
    pub fn stopper(&self) -> Stopper {
        self.hub.stopper.clone()
    }

    /// Passes requests to `bus` until the [stopper](Self::stopper) is used. The request on the line
    /// then gets its reply, and those in the queue get exception 0A.
    ///
    /// # Errors
    /// The system cannot wait for sockets. A bus that fails is no error: it is opened again.
    pub fn serve(self, bus: &mut HostBus) -> io::Result<()> {
        self.run(Overhearing::new(bus)).map(|unsettled| bus.expect_late_reply(unsettled))
    }

    /// As [`Self::serve`], on any bus. It cannot hear a late reply between two transactions, so a
    /// unit that has not answered is always given its whole reply limit, also before this returns.
    ///
    /// # Errors
    /// As [`Self::serve`].
    pub fn serve_on(self, bus: &mut (impl Bus + ?Sized)) -> io::Result<()> {
        self.run(Deaf(bus)).map(|unsettled| bus.wait(unsettled))
    }

    /// As [`Self::serve_on`], on a bus that the tasks of `runtime` use too. Call it on a thread of
    /// its own. Each request leases its unit, and goes ahead of the tasks' polls.
    ///
    /// # Errors
    /// As [`Self::serve`].
    #[cfg(feature = "tokio")]
    pub fn serve_shared<B: crate::AsyncBus>(
        self,
        bus: &super::SharedBus<B>,
        runtime: &tokio::runtime::Handle,
    ) -> io::Result<()> {
        let line = shared::Sharing::new(bus, runtime, self.rules.clone());
        self.run(line).map(drop)
    }

    /// Returns how long a late reply may still come.
    fn run(self, line: impl Line) -> io::Result<Duration> {
        let Self { mut hub, rules } = self;
        let (stopper, mut clock) = (hub.stopper.clone(), hub.listen.clock);
        let queue = Queue::new(stopper.waker.clone());
        let stop = || {
            stopper.stop();
            queue.close();
        };
        thread::scope(|scope| {
            let network = thread::Builder::new().name("modbus gateway".into());
            let network = network.spawn_scoped(scope, || {
                let _stop = OnExit(stop);
                let desk = &mut Desk::new(&rules, &queue, clock, hub.now());
                while !stopper.is_stopped() {
                    desk.tick(hub.now());
                    run_blocking(hub.serve_until(desk, hub.now() + TICK))?;
                }
                queue.close();
                let peers =
                    rules.peers.keys().chain([&UnitId::BROADCAST]).map(|&it| rules.peer(it));
                let slowest = peers.map(|peer| peer.timeout().max(peer.reply_limit())).max();
                run_blocking(
                    hub.shut_down(desk, slowest.unwrap_or_default() + hub.listen.request_timeout),
                )
            })?;
            let _stop = OnExit(stop);
            line::run(line, &rules, &queue, clock);
            network.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
        })?;
        Ok(queue.settled_at() - clock.now())
    }
}

/// If either thread fails or panics, the other must not be left waiting for it.
struct OnExit<F: Fn()>(F);

impl<F: Fn()> Drop for OnExit<F> {
    fn drop(&mut self) {
        self.0();
    }
}

impl fmt::Debug for Gateway {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Gateway")
            .field("listen", &self.hub.listen)
            .field("rules", &self.rules)
            .finish()
    }
}
