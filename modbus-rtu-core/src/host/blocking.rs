//! The host bus on blocking I/O.

use std::io::{self, Write};
use std::net::{TcpStream, ToSocketAddrs, UdpSocket};

use super::endpoint::{Endpoint, Target};
use super::protocol::Protocol;
use super::socket;
use super::stream::{Stream, socket_input};
use crate::bus::{AsyncBus, Blocking, Bus, run_blocking};
#[cfg(feature = "serial")]
use crate::driver::{Clock, SerialPort, Transport};
use crate::driver::{Input, SystemClock};
use crate::master::{Call, Counters, Error, Reply};
use crate::time::{Duration, Instant};

/// A blocking [`Bus`] on a serial port or gateway, which [reopens itself](super).
#[derive(Debug)]
pub struct HostBus(Protocol<BlockingStream>);

impl HostBus {
    /// Opens `endpoint` now, so that a wrong path or address is found at once.
    ///
    /// # Errors
    /// Fails if the endpoint cannot be opened. The message names it and the cause.
    pub fn open(endpoint: Endpoint) -> io::Result<Self> {
        let mut bus = Self::new(endpoint);
        run_blocking(bus.0.link.open())?;
        Ok(bus)
    }

    /// A bus that its first call opens, for a program that must start while `endpoint` is down.
    pub fn new(endpoint: Endpoint) -> Self {
        Self(Protocol::new(endpoint, Blocking::new(SystemClock::new())))
    }

    /// What the master has seen, over all connections.
    pub const fn counters(&self) -> &Counters {
        self.0.counters()
    }

    /// Waits until no reply to an earlier request can come, but for `longest` at most. Says whether
    /// none can. [Dropping the bus](super#closing-a-bus) does the same.
    pub fn settle(&mut self, longest: Duration) -> bool {
        run_blocking(self.0.settle(longest))
    }
}

impl Drop for HostBus {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let linger = core::mem::take(&mut self.0.linger);
            self.settle(linger);
        }
    }
}

#[cfg(feature = "server")]
impl HostBus {
    /// How frames are told apart, if the bus carries RTU.
    pub(super) const fn rtu_framing(&self) -> Option<crate::framing::Buffered> {
        self.0.rtu_framing
    }

    /// Sends nothing without `permit`, if there is one.
    pub(super) fn require(&mut self, permit: Option<std::sync::Arc<super::permit::Permit>>) {
        self.0.link.permit = permit;
    }

    /// Notes that a reply may come for `time` yet, which the master knows nothing of.
    pub(super) fn expect_late_reply(&mut self, time: Duration) {
        self.0.link.settled_at = self.now() + time;
    }

    /// Reads between two transactions, past the master.
    pub(super) fn overhear(&mut self, buffer: &mut [u8], deadline: Instant) -> Input {
        run_blocking(self.0.link.overhear(buffer, deadline))
    }
}

impl Bus for HostBus {
    type Error = io::Error;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<io::Error>> {
        run_blocking(self.0.transact(call))
    }

    fn wait(&mut self, duration: Duration) {
        run_blocking(self.0.wait(duration));
    }

    fn now(&mut self) -> Instant {
        self.0.now()
    }
}

enum BlockingStream {
    #[cfg(feature = "serial")]
    Serial(SerialPort),
    Socket(TcpStream),
    Datagrams(UdpSocket),
}

impl Stream for BlockingStream {
    type Clock = Blocking<SystemClock>;

    async fn open(target: &Target, timeout: Duration) -> io::Result<Self> {
        match target {
            #[cfg(feature = "serial")]
            Target::Serial(path, line, enable) => {
                SerialPort::open_with(path, *line, enable.clone()).map(Self::Serial)
            }
            Target::Socket(address) => socket::connect(address, timeout).map(Self::Socket),
            Target::DialIn(_, listener) => socket::accept(listener, timeout).map(Self::Socket),
            Target::Datagrams(address) => {
                let peer = socket::datagram_address(address.to_socket_addrs()?)?;
                socket::datagrams_to(peer).map(Self::Datagrams)
            }
        }
    }

    async fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input> {
        match self {
            #[cfg(feature = "serial")]
            Self::Serial(port) => {
                let deadline = port.now() + wait;
                port.read_until(buffer, deadline)
            }
            Self::Socket(stream) => socket_input(socket::read(stream, buffer, wait)?),
            Self::Datagrams(port) => {
                let receive =
                    |port: &UdpSocket| socket::receive(buffer, |buffer| port.recv(buffer));
                socket_input(socket::when_ready(port, wait, receive)?)
            }
        }
    }

    async fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        match self {
            #[cfg(feature = "serial")]
            Self::Serial(port) => port.send(frame),
            Self::Socket(stream) => stream.write_all(frame),
            Self::Datagrams(port) => port.send(frame).map(drop),
        }
    }

    #[cfg(feature = "tls")]
    fn write_last(&mut self, bytes: &[u8]) {
        if let Self::Socket(stream) = self {
            let _ = stream.set_nonblocking(true).and_then(|()| stream.write(bytes));
        }
    }

    fn change_port(&mut self) -> io::Result<()> {
        if let Self::Datagrams(port) = self {
            *port = socket::datagrams_to(port.peer_addr()?)?;
        }
        Ok(())
    }
}
