//! Where a server listens, and what it puts up with.

use std::net::{SocketAddr, TcpListener, ToSocketAddrs, UdpSocket};
use std::string::String;
use std::sync::Arc;
use std::{fmt, io};

use socket2::SockRef;

use super::{HangUp, WriteAttempt};
use crate::driver::SystemClock;
use crate::framing::Buffered;
#[cfg(feature = "tls")]
use crate::host::Credentials;
use crate::host::socket::{cannot_listen, datagram_address, listen_on};
use crate::tcp;
use crate::time::Duration;

/// How many connections may wait to be accepted. The system may allow fewer.
const BACKLOG: i32 = 4096;

type Observer = dyn Fn(SocketAddr, HangUp) + Send + Sync;
type WriteObserver = dyn Fn(&WriteAttempt<'_>) + Send + Sync;

/// What is around each PDU.
#[derive(Clone, Copy, Debug)]
pub(in crate::host) enum Envelope {
    /// The header of Modbus TCP.
    Mbap,
    Rtu(Buffered),
    Ascii,
}

/// What clients reach first: a listener for connections, or a port for datagrams.
pub(in crate::host) enum Door<L = TcpListener, P = UdpSocket> {
    Connections(L),
    Datagrams(P),
}

/// An address to serve on, with the limits for its clients.
///
/// Without TLS, Modbus has no authentication: whoever can reach the address can read and write.
#[derive(Clone)]
#[must_use]
pub struct Listen {
    address: String,
    pub(in crate::host) envelope: Envelope,
    is_udp: bool,
    #[cfg(feature = "tls")]
    pub(super) credentials: Option<Credentials>,
    pub(super) writer_role: Option<String>,
    echo: bool,
    pub(super) reports_silence: bool,
    pub(super) max_connections: usize,
    pub(in crate::host) request_timeout: Duration,
    pub(in crate::host) clock: SystemClock,
    observer: Option<Arc<Observer>>,
    pub(super) write_observer: Option<Arc<WriteObserver>>,
}

impl Listen {
    /// The default of [`with_max_connections`](Self::with_max_connections).
    pub const MAX_CONNECTIONS: usize = 1024;

    /// Modbus TCP on `address`, which is `HOST:PORT`. With port 0 the system picks a free one.
    pub fn tcp(address: impl Into<String>) -> Self {
        Self {
            address: address.into(),
            envelope: Envelope::Mbap,
            is_udp: false,
            #[cfg(feature = "tls")]
            credentials: None,
            writer_role: None,
            echo: false,
            reports_silence: false,
            max_connections: Self::MAX_CONNECTIONS,
            request_timeout: tcp::Slave::REQUEST_TIMEOUT,
            clock: SystemClock::new(),
            observer: None,
            write_observer: None,
        }
    }

    /// RTU frames over TCP on `address`, told apart by `framing`.
    pub fn rtu_over_tcp(address: impl Into<String>, framing: Buffered) -> Self {
        Self { envelope: Envelope::Rtu(framing), ..Self::tcp(address) }
    }

    /// [Modbus ASCII](crate::ascii) over TCP on `address`.
    pub fn ascii_over_tcp(address: impl Into<String>) -> Self {
        Self { envelope: Envelope::Ascii, ..Self::tcp(address) }
    }

    /// Modbus/TCP Security on `address`. Each client must show a certificate from an authority in
    /// `credentials`, within the [request timeout](Self::with_request_timeout). A handler finds its
    /// role in [`Context::role`](crate::slave::Context::role).
    #[cfg(feature = "tls")]
    pub fn tls(address: impl Into<String>, credentials: &Credentials) -> Self {
        Self { credentials: Some(credentials.clone()), ..Self::tcp(address) }
    }

    /// Modbus TCP frames over UDP on `address`, one to a datagram. Each request counts as a
    /// connection until it is answered.
    ///
    /// A write that comes again within 10 s, from the same port and with the same transaction ID,
    /// is not carried out again. It gets the same reply.
    pub fn udp(address: impl Into<String>) -> Self {
        Self { is_udp: true, ..Self::tcp(address) }
    }

    /// RTU frames over UDP on `address`, one to a datagram.
    ///
    /// They have no ID that tells a copy from a new request. So a write that repeats the latest
    /// one from its port within 1 s is neither carried out nor answered.
    pub fn rtu_over_udp(address: impl Into<String>, framing: Buffered) -> Self {
        Self { is_udp: true, ..Self::rtu_over_tcp(address, framing) }
    }

    /// Lets only the clients whose certificate has exactly this `role` send what is not a
    /// [read](crate::host::Gateway::with_read_only). The others get exception 01.
    ///
    /// Only [TLS](Self::tls) has roles, so any other server with this setting fails to bind.
    #[cfg(feature = "tls")]
    pub fn with_writer_role(mut self, role: impl Into<String>) -> Self {
        self.writer_role = Some(role.into());
        self
    }

    /// Sets how many clients may be connected: 1024 by default, and at least one.
    ///
    /// At this limit, or when the process runs out of file descriptors, a new client takes the
    /// place of the one that has been idle the longest (TCP/IP implementation guide §4.2.1).
    pub fn with_max_connections(mut self, limit: usize) -> Self {
        self.max_connections = limit.max(1);
        self
    }

    /// Sets how long a client may take to send one Modbus TCP request, or to take one reply,
    /// before its connection is closed: 5 s by default.
    pub fn with_request_timeout(mut self, timeout: Duration) -> Self {
        self.request_timeout = timeout;
        self
    }

    /// See [`tcp::Slave::with_silence_reported`]. RTU and ASCII ignore it.
    pub fn with_silence_reported(mut self, reported: bool) -> Self {
        self.reports_silence = reported;
        self
    }

    /// See [`Slave::with_echo`](crate::slave::Slave::with_echo). Only RTU over TCP heeds it.
    pub fn with_echo(mut self, echo: bool) -> Self {
        self.echo = echo;
        self
    }

    /// Tells the handlers the time by `clock`, for units that the application also drives itself.
    pub fn with_clock(mut self, clock: SystemClock) -> Self {
        self.clock = clock;
        self
    }

    /// Calls `observer` whenever the server hangs up on a client, other than to shut down.
    pub fn with_observer(
        mut self,
        observer: impl Fn(SocketAddr, HangUp) + Send + Sync + 'static,
    ) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Calls `observer` with each request that is not a read, before it is served or refused. All
    /// clients wait while it runs. RTU and ASCII ignore it.
    pub fn with_write_observer(
        mut self,
        observer: impl Fn(&WriteAttempt<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.write_observer = Some(Arc::new(observer));
        self
    }

    pub(super) fn report(&self, client: SocketAddr, cause: HangUp) {
        if let Some(observer) = &self.observer {
            observer(client, cause);
        }
    }

    /// A socket that does not block, and its address.
    pub(super) fn bind(&self) -> io::Result<(Door, SocketAddr)> {
        #[cfg(feature = "tls")]
        if self.writer_role.is_some() && self.credentials.is_none() {
            let cause = "a writer role needs TLS, since only a certificate gives a client a role";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
        }
        if self.is_udp {
            let port = (self.address.to_socket_addrs().and_then(datagram_address))
                .and_then(UdpSocket::bind)
                .map_err(|error| cannot_listen(&self.address, &error))?;
            port.set_nonblocking(true)?;
            return port.local_addr().map(|address| (Door::Datagrams(port), address));
        }
        let listener = listen_on(&self.address)?;
        // The standard library's backlog is short. A system that refuses a longer one keeps that.
        let _ = SockRef::from(&listener).listen(BACKLOG);
        listener.local_addr().map(|address| (Door::Connections(listener), address))
    }

    /// Whether each reply comes back to us.
    pub(super) const fn echoes(&self) -> bool {
        self.echo && !self.is_udp
    }
}

impl fmt::Debug for Listen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listen")
            .field("address", &self.address)
            .field("envelope", &self.envelope)
            .field("is_udp", &self.is_udp)
            .field("writer_role", &self.writer_role)
            .field("max_connections", &self.max_connections)
            .field("request_timeout", &self.request_timeout)
            .finish_non_exhaustive()
    }
}
