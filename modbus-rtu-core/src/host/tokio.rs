//! The host bus on tokio.

use std::io::{self, ErrorKind, Read};

use socket2::SockRef;
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpStream, lookup_host};

use super::endpoint::{Endpoint, Target};
use super::link::{Stream, WRITE_TIMEOUT, no_address, socket_input, tune};
use super::protocol::Protocol;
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
}

impl Stream for TokioStream {
    type Clock = TokioClock;

    async fn open(target: &Target, timeout: Duration) -> io::Result<Self> {
        match target {
            Target::Serial(path, line, enable) => {
                TokioSerialPort::open_with(path, *line, enable.clone()).map(Self::Serial)
            }
            // This rare step is boxed, so that it does not enlarge every future that can reconnect.
            Target::Socket(address) => {
                std::boxed::Box::pin(connect(address, timeout)).await.map(Self::Socket)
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
        }
    }

    async fn write(&mut self, frame: &[u8]) -> io::Result<()> {
        match self {
            Self::Serial(port) => port.send(frame).await,
            Self::Socket(socket) => within(WRITE_TIMEOUT, socket.write_all(frame)).await,
        }
    }
}

async fn connect(address: &str, timeout: Duration) -> io::Result<TcpStream> {
    let mut result = Err(no_address());
    for address in within(timeout, lookup_host(address)).await? {
        if result.is_err() {
            result = within(timeout, TcpStream::connect(address)).await;
        }
    }
    let socket = result?.into_std()?;
    tune(&socket)?;
    let socket = TcpStream::from_std(socket)?;
    // Without this wait the first write would suspend, and dropping the call there would close the
    // connection.
    socket.writable().await?;
    Ok(socket)
}

async fn within<T>(limit: Duration, work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    tokio::time::timeout(limit.into(), work).await.map_err(|_| ErrorKind::TimedOut)?
}
