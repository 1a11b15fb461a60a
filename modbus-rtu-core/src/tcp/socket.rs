//! `embedded-io` sockets as transports.

use embedded_io::{ReadReady, WriteReady};

use crate::driver::io::{self, progress};
use crate::driver::{AsyncClock, AsyncTransport, Clock, Input, Transport, UartError};
use crate::time::{Duration, Instant};

/// How often a [`Socket`] asks whether bytes have come.
const INTERVAL: Duration = Duration::from_micros(500);

/// A connected socket and a clock. It is a [`Transport`] over `embedded-io` and an
/// [`AsyncTransport`] over `embedded-io-async`.
///
/// A blocking `read` can wait for ever and an async one need not be cancel-safe, so this reads
/// only what [`ReadReady`] has promised, and asks every 500 µs. [`CancelSafeSocket`] sleeps instead.
/// A blocking `write` or `flush` can wait for ever too, which [`ReadySocket`] avoids.
#[derive(Debug)]
pub struct Socket<S, C> {
    socket: S,
    clock: C,
}

/// A connected `embedded-io-async` socket whose `read` loses nothing when it is dropped, and a
/// clock. The task sleeps until bytes come or its deadline does.
#[derive(Debug)]
pub struct CancelSafeSocket<S, C>(Socket<S, C>);

/// A blocking [`Socket`] that gives up on a peer which has stopped reading.
///
/// It writes only when [`WriteReady`] has promised room, and never flushes. So the socket must send
/// what it is given without being flushed.
#[derive(Debug)]
pub struct ReadySocket<S, C>(Socket<S, C>);

impl<S, C> Socket<S, C> {
    /// Joins `socket` with `clock`.
    pub const fn new(socket: S, clock: C) -> Self {
        Self { socket, clock }
    }

    /// The socket, to close or connect it.
    pub const fn socket_mut(&mut self) -> &mut S {
        &mut self.socket
    }
}

impl<S, C> CancelSafeSocket<S, C> {
    /// Joins `socket` with `clock`.
    pub const fn new(socket: S, clock: C) -> Self {
        Self(Socket::new(socket, clock))
    }

    /// The socket, to close or connect it.
    pub const fn socket_mut(&mut self) -> &mut S {
        &mut self.0.socket
    }
}

impl<S, C> ReadySocket<S, C> {
    /// Joins `socket` with `clock`.
    pub const fn new(socket: S, clock: C) -> Self {
        Self(Socket::new(socket, clock))
    }

    /// The socket, to close or connect it.
    pub const fn socket_mut(&mut self) -> &mut S {
        &mut self.0.socket
    }
}

impl<S, C: Clock> Clock for Socket<S, C> {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }

    fn sleep_until(&mut self, deadline: Instant) {
        self.clock.sleep_until(deadline);
    }
}

impl<S: embedded_io::Read + embedded_io::Write + ReadReady, C: Clock> Transport for Socket<S, C> {
    type Error = UartError<S::Error>;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Self::Error> {
        loop {
            let now = self.clock.now();
            if self.socket.read_ready().map_err(UartError::Io)? {
                return progress(self.socket.read(buffer)).map(Input::Bytes);
            }
            if now >= deadline {
                return Ok(Input::Nothing);
            }
            self.clock.sleep_until(deadline.min(now + INTERVAL));
        }
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        io::send(&mut self.socket, frame)
    }
}

impl<S, C: Clock> Clock for ReadySocket<S, C> {
    fn now(&mut self) -> Instant {
        self.0.clock.now()
    }

    fn sleep_until(&mut self, deadline: Instant) {
        self.0.clock.sleep_until(deadline);
    }
}

impl<S, C: Clock> Transport for ReadySocket<S, C>
where
    S: embedded_io::Read + embedded_io::Write + ReadReady + WriteReady,
{
    type Error = UartError<S::Error>;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Self::Error> {
        self.0.read_until(buffer, deadline)
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        self.send_within(frame, Duration::from_micros(u64::MAX)).map(drop)
    }

    fn send_within(&mut self, mut frame: &[u8], patience: Duration) -> Result<bool, Self::Error> {
        let Socket { socket, clock } = &mut self.0;
        let deadline = clock.now() + patience;
        while !frame.is_empty() {
            let now = clock.now();
            if socket.write_ready().map_err(UartError::Io)? {
                frame = frame.get(progress(socket.write(frame))?..).unwrap_or_default();
            } else if now >= deadline {
                return Ok(false);
            } else {
                clock.sleep_until(deadline.min(now + INTERVAL));
            }
        }
        Ok(true)
    }
}

impl<S, C: AsyncClock> AsyncClock for Socket<S, C> {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        self.clock.sleep_until(deadline).await;
    }
}

impl<S, C> AsyncTransport for Socket<S, C>
where
    S: embedded_io_async::Read + embedded_io_async::Write + ReadReady,
    C: AsyncClock,
{
    type Error = UartError<S::Error>;

    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, Self::Error> {
        loop {
            let now = self.clock.now();
            if self.socket.read_ready().map_err(UartError::Io)? {
                return progress(self.socket.read(buffer).await).map(Input::Bytes);
            }
            if now >= deadline {
                return Ok(Input::Nothing);
            }
            self.clock.sleep_until(deadline.min(now + INTERVAL)).await;
        }
    }

    async fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        io::send_async(&mut self.socket, frame).await
    }

    async fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, Self::Error> {
        io::send_within((&mut self.socket, &mut self.clock), frame, patience, INTERVAL).await
    }
}

impl<S, C: AsyncClock> AsyncClock for CancelSafeSocket<S, C> {
    fn now(&mut self) -> Instant {
        self.0.clock.now()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        self.0.clock.sleep_until(deadline).await;
    }
}

impl<S, C> AsyncTransport for CancelSafeSocket<S, C>
where
    S: embedded_io_async::Read + embedded_io_async::Write,
    C: AsyncClock,
{
    type Error = UartError<S::Error>;

    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, Self::Error> {
        let read = io::before(self.0.socket.read(buffer), &mut self.0.clock, deadline).await;
        read.map_or(Ok(Input::Nothing), |read| progress(read).map(Input::Bytes))
    }

    async fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error> {
        io::send_async(&mut self.0.socket, frame).await
    }

    async fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, Self::Error> {
        io::send_within((&mut self.0.socket, &mut self.0.clock), frame, patience, patience).await
    }
}
