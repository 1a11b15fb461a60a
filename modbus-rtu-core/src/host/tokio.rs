//! The host bus on tokio.

use std::boxed::Box;
use std::io::{self, ErrorKind, Read};
use std::net::{self, SocketAddr};

use socket2::SockRef;
use tokio::io::{AsyncWriteExt, Interest};
use tokio::net::{TcpListener, TcpStream, UdpSocket, lookup_host};

use super::endpoint::{Endpoint, Target};
use super::protocol::Protocol;
use super::socket::{self, no_address, tune};
use super::stream::{Stream, WRITE_TIMEOUT, socket_input};
use crate::bus::AsyncBus;
use crate::driver::tokio::{TokioClock, read_within};
use crate::driver::{AsyncClock, AsyncTransport, Input, TokioSerialPort};
use crate::master::{Call, Counters, Error, Reply};
use crate::time::{Duration, Instant};

/// An [`AsyncBus`] on a serial port or gateway, which [reopens itself](super). Its futures are
/// `Send`, and need a tokio runtime with I/O and time enabled.
///
/// # Cancel safety
/// Any of its futures may be dropped. The request may have been carried out by then, but it is not
/// sent again: the next call first waits for its reply or timeout, and throws the reply away.
#[derive(Debug)]
pub struct TokioBus(Protocol<TokioStream>);

impl TokioBus {
    /// Opens `endpoint` now, so that a wrong path or address is found at once.
    ///
    /// # Errors
    /// Fails if the endpoint cannot be opened. The message names it and the cause.
    pub async fn open(endpoint: Endpoint) -> io::Result<Self> {
        let mut bus = Self::new(endpoint);
        bus.0.link.open().await?;
        Ok(bus)
    }

    /// A bus that its first call opens, for a program that must start while `endpoint` is down.
    pub fn new(endpoint: Endpoint) -> Self {
        Self(Protocol::new(endpoint, TokioClock::default()))
    }

    /// What the master has seen, over all connections.
    pub const fn counters(&self) -> &Counters {
        self.0.counters()
    }

    /// Waits until no reply to an earlier request can come, but for `longest` at most. Says whether
    /// none can. Call it [before the program ends](super#closing-a-bus).
    pub async fn settle(&mut self, longest: Duration) -> bool {
        self.0.settle(longest).await
    }
}

impl AsyncBus for TokioBus {
    type Error = io::Error;

    async fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<io::Error>> {
        self.0.transact(call).await
    }

    async fn wait(&mut self, duration: Duration) {
        self.0.wait(duration).await;
    }

    fn now(&mut self) -> Instant {
        self.0.now()
    }
}

enum TokioStream {
    Serial(TokioSerialPort),
    Socket(TcpStream),
    Datagrams(UdpSocket),
}

impl Stream for TokioStream {
    type Clock = TokioClock;

    async fn open(target: &Target, timeout: Duration) -> io::Result<Self> {
        match target {
            Target::Serial(path, line, enable) => {
                TokioSerialPort::open_with(path, *line, enable.clone()).map(Self::Serial)
            }
            // These rare steps are boxed, so that they do not enlarge every future that can reconnect.
            Target::Socket(address) => Box::pin(connect(address, timeout)).await.map(Self::Socket),
            Target::DialIn(_, listener) => {
                Box::pin(accept(listener, timeout)).await.map(Self::Socket)
            }
            Target::Datagrams(address) => {
                let peer = socket::datagram_address(
                    Box::pin(within(timeout, lookup_host(address))).await?,
                )?;
                datagrams_to(peer).map(Self::Datagrams)
            }
        }
    }

    async fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input> {
        match self {
            Self::Serial(port) => {
                let deadline = port.now() + wait;
                port.read_until(buffer, deadline).await
            }
            Self::Socket(socket) => {
                let read_now = |socket: &mut TcpStream, buffer: &mut [u8]| {
                    (&*SockRef::from(&*socket)).read(buffer)
                };
                socket_input(read_within(socket, buffer, wait, read_now).await?)
            }
            Self::Datagrams(port) => socket_input(Box::pin(receive(port, buffer, wait)).await?),
        }
    }

    async fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        match self {
            Self::Serial(port) => port.send(frame).await,
            Self::Socket(socket) => within(WRITE_TIMEOUT, socket.write_all(frame)).await,
            Self::Datagrams(port) => SockRef::from(&*port).send(frame).map(drop),
        }
    }

    #[cfg(feature = "tls")]
    fn write_last(&mut self, bytes: &[u8]) {
        if let Self::Socket(socket) = self {
            let _ = socket.try_write(bytes);
        }
    }

    fn change_port(&mut self) -> io::Result<()> {
        if let Self::Datagrams(port) = self {
            *port = datagrams_to(port.peer_addr()?)?;
        }
        Ok(())
    }
}

async fn connect(address: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut result = Err(no_address());
    for address in within(timeout, lookup_host(address)).await? {
        if result.is_err() {
            result = within(timeout, TcpStream::connect(address)).await;
        }
    }
    prepare(result?).await
}

async fn accept(listener: &net::TcpListener, timeout: Duration) -> io::Result<TcpStream> {
    let listener = TcpListener::from_std(listener.try_clone()?)?;
    prepare(within(timeout, listener.accept()).await?.0).await
}

async fn prepare(socket: TcpStream) -> io::Result<TcpStream> {
    let socket = socket.into_std()?;
    tune(&socket)?;
    let socket = TcpStream::from_std(socket)?;
    // Without this wait the first write would suspend, and dropping the call there would close the
    // connection.
    socket.writable().await?;
    Ok(socket)
}

fn datagrams_to(peer: SocketAddr) -> io::Result<UdpSocket> {
    UdpSocket::from_std(socket::datagrams_to(peer)?)
}

/// Takes the datagram that comes within `wait`.
async fn receive(port: &UdpSocket, buffer: &mut [u8], wait: Duration) -> io::Result<Option<usize>> {
    let mut read_now = || socket::receive(buffer, |buffer| (&*SockRef::from(port)).read(buffer));
    if wait > Duration::ZERO {
        // A port that refuses datagrams shows as an error alone.
        let next = port.async_io(Interest::READABLE | Interest::ERROR, &mut read_now);
        if let Ok(result) = tokio::time::timeout(wait.into(), next).await {
            return result.map(Some);
        }
    }
    // The runtime may not have heard yet of a datagram that is already there.
    match read_now() {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
        result => result.map(Some),
    }
}

async fn within<T>(limit: Duration, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    tokio::time::timeout(limit.into(), work).await.map_err(|_| ErrorKind::TimedOut)?
}
