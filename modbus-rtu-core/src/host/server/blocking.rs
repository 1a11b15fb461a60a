//! The server on blocking I/O.

use std::net::SocketAddr;
use std::{fmt, io};

use super::hub::{Hub, Stopper};
use super::listen::Listen;
use super::polled::Polled;
use super::session::{Protocol, Served};
use crate::bus::run_blocking;
use crate::slave::{Counters, PduSlave, Units};
use crate::time::Instant;

/// Serves units to many clients in any form that a [`Listen`] names, on the thread that calls it.
///
/// Clients take turns, one request each, so one that stalls or floods delays no other. A handler
/// that blocks does delay all: it should [defer](crate::slave::Context::defer) its reply instead.
/// [`tcp::Slave`](crate::tcp::Slave) says which unit answers a request.
///
/// ```
/// use modbus_rtu_core::host::{Endpoint, HostBus, Listen, Server};
/// use modbus_rtu_core::slave::{Arrays, Unit};
/// use modbus_rtu_core::{Bus, Peer, UnitId};
///
/// let id = UnitId::try_from(1)?;
/// let mut server = Server::bind(Listen::tcp("127.0.0.1:0"))?;
/// let (address, stopper) = (server.local_addr(), server.stopper());
/// let serving = std::thread::spawn(move || {
///     let mut unit = Unit::new(id, Arrays::<0, 0, 0, 8>::new());
///     server.serve(&mut unit).map(|()| unit.holding[2])
/// });
///
/// let peer = Peer::new(id).with_timeout(modbus_rtu_core::Duration::from_secs(30));
/// HostBus::open(Endpoint::tcp(address.to_string()))?.write_register(peer, 2, 500)?;
/// stopper.stop();
/// assert_eq!(serving.join().unwrap()?, 500);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Server {
    hub: Hub<Polled, Protocol>,
    slave: PduSlave,
}

impl Server {
    /// Starts to listen. Clients can connect from now on, and are served once the server runs.
    ///
    /// # Errors
    /// The address is unknown, in use or not allowed. The message names it and the cause.
    pub fn bind(listen: Listen) -> io::Result<Self> {
        Ok(Self { hub: Hub::bind(listen, Polled::new)?, slave: PduSlave::new() })
    }

    /// The address, with the port that the system picked if it was 0.
    pub const fn local_addr(&self) -> SocketAddr {
        self.hub.address
    }

    /// A handle that ends [`serve`](Self::serve).
    pub fn stopper(&self) -> Stopper {
        self.hub.stopper.clone()
    }

    /// The time that the handlers are told, and by which deadlines count.
    pub fn now(&self) -> Instant {
        self.hub.now()
    }

    /// How many clients are connected.
    pub const fn connections(&self) -> usize {
        self.hub.connections()
    }

    /// What the server has seen, over all connections.
    pub const fn counters(&self) -> &Counters {
        self.slave.counters()
    }

    /// Serves `units` until the [stopper](Self::stopper) is used, then [shuts down](Self::shut_down).
    ///
    /// # Errors
    /// The system cannot wait for sockets. Nothing that a client does is an error.
    pub fn serve(&mut self, units: &mut (impl Units + ?Sized)) -> io::Result<()> {
        run_blocking(self.hub.serve(&mut Served(&mut self.slave, units)))
    }

    /// Serves `units` until it has answered something, `deadline` has come or the stopper is used,
    /// so that the application can do its own work in between.
    ///
    /// # Errors
    /// As [`Self::serve`].
    pub fn serve_until(
        &mut self,
        units: &mut (impl Units + ?Sized),
        deadline: Instant,
    ) -> io::Result<()> {
        run_blocking(self.hub.serve_until(&mut Served(&mut self.slave, units), deadline))
    }

    /// Frees the address, finishes the requests that it has begun, and closes all connections.
    /// It takes no longer than the [request timeout](Listen::with_request_timeout).
    ///
    /// # Errors
    /// As [`Self::serve`].
    pub fn shut_down(&mut self, units: &mut (impl Units + ?Sized)) -> io::Result<()> {
        let grace = self.hub.listen.request_timeout;
        run_blocking(self.hub.shut_down(&mut Served(&mut self.slave, units), grace))
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("listen", &self.hub.listen).finish_non_exhaustive()
    }
}
