//! Tokio's clock, and a serial port that it drives.

use std::io::{self, ErrorKind};

use tokio::io::{AsyncRead, AsyncReadExt};
use tokio_serial::SerialStream;

use super::engine::SEND_PATIENCE;
use super::serial::{Port, stuck};
use super::{AsyncClock, AsyncTransport, DriverEnable, Input};
use crate::framing::Line;
use crate::time::{Duration, Instant};

/// Tokio's clock, counted from when this was made.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TokioClock {
    origin: tokio::time::Instant,
}

impl Default for TokioClock {
    fn default() -> Self {
        Self { origin: tokio::time::Instant::now() }
    }
}

impl AsyncClock for TokioClock {
    fn now(&mut self) -> Instant {
        Instant::ZERO + self.origin.elapsed().into()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        let left = deadline - self.now();
        // Even a sleep of nothing lasts until the timer's next tick.
        if left > Duration::ZERO {
            tokio::time::sleep(left.into()).await;
        }
    }
}

/// Reads what comes within `wait`. `read_now` asks the operating system itself: the runtime may
/// not have heard yet of bytes that are already there.
pub(crate) async fn read_within<S: AsyncRead + Unpin>(
    stream: &mut S,
    buffer: &mut [u8],
    wait: Duration,
    read_now: impl FnOnce(&mut S, &mut [u8]) -> io::Result<usize>,
) -> io::Result<Option<usize>> {
    if wait > Duration::ZERO
        && let Ok(result) = tokio::time::timeout(wait.into(), stream.read(buffer)).await
    {
        return result.map(Some);
    }
    match read_now(stream, buffer) {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
        result => result.map(Some),
    }
}

/// A [`SerialPort`](super::SerialPort) on tokio.
#[derive(Debug)]
pub struct TokioSerialPort {
    port: Port<SerialStream>,
    clock: TokioClock,
}

impl TokioSerialPort {
    /// As [`SerialPort::open`](super::SerialPort::open).
    ///
    /// # Errors
    /// The port is missing, in use or no serial port, or it refuses the settings.
    ///
    /// # Panics
    /// Panics outside a tokio runtime, as all of tokio's I/O does.
    pub fn open(path: &str, line: Line) -> io::Result<Self> {
        Self::open_with(path, line, DriverEnable::automatic())
    }

    /// As [`SerialPort::open_with`](super::SerialPort::open_with). Where this program does the
    /// switching, each frame blocks the thread for its last 2 ms and for the delay after it.
    ///
    /// # Errors
    /// As [`Self::open`], or the port cannot be switched in that way.
    ///
    /// # Panics
    /// Panics outside a tokio runtime, as all of tokio's I/O does.
    pub fn open_with(path: &str, line: Line, enable: DriverEnable) -> io::Result<Self> {
        let port = Port::open(path, line, enable, |builder| SerialStream::open(&builder))?;
        Ok(Self { port, clock: TokioClock::default() })
    }
}

impl AsyncClock for TokioSerialPort {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        self.clock.sleep_until(deadline).await;
    }
}

impl AsyncTransport for TokioSerialPort {
    type Error = io::Error;

    async fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<Input> {
        let mut input = self.port.leftover(buffer);
        loop {
            if let Some(input) = input {
                return Ok(input);
            }
            let (wait, native) = (deadline - self.now(), &mut self.port.native);
            match read_within(native, buffer, wait, SerialStream::try_read).await? {
                Some(len) => input = self.port.received(buffer, len)?,
                None => return Ok(Input::Nothing),
            }
        }
    }

    /// Unless it has a transceiver to switch, it returns while the UART's FIFO may still hold some
    /// of the frame. [`Buffered`](crate::framing::Buffered) framing allows for that.
    async fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        self.send_within(frame, SEND_PATIENCE).await?.then_some(()).ok_or_else(stuck)
    }

    async fn send_within(&mut self, frame: &[u8], patience: Duration) -> io::Result<bool> {
        self.port.send_within(&mut self.clock, frame, patience).await
    }
}
