//! Tokio's clock, and a serial port that it drives.

use std::io::{self, ErrorKind};

use serialport::SerialPort as _;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWriteExt};
use tokio_serial::SerialStream;

use super::serial::{open_port, port_closed};
use super::{AsyncClock, AsyncTransport, Input};
use crate::framing::Line;
use crate::time::{Duration, Instant};

/// How long a write may be held up beyond its wire time.
const WRITE_PATIENCE: Duration = Duration::from_secs(1);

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
    port: SerialStream,
    clock: TokioClock,
    line: Line,
}

impl TokioSerialPort {
    /// As [`SerialPort::open`](super::SerialPort::open).
    ///
    /// # Errors
    /// The port is missing, in use or no serial port, or it refuses the settings.
    ///
    /// # Panics
    /// Outside a tokio runtime, as all of tokio's I/O does.
    pub fn open(path: &str, line: Line) -> io::Result<Self> {
        let open = |builder| SerialStream::open(&builder);
        let port = open_port(path, line, open, SerialStream::parity)?;
        Ok(Self { port, clock: TokioClock::default(), line })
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
        let wait = deadline - self.now();
        match read_within(&mut self.port, buffer, wait, SerialStream::try_read).await? {
            Some(0) => Err(port_closed()),
            Some(len) => Ok(Input::Bytes(len)),
            None => Ok(Input::Nothing),
        }
    }

    /// Returns once the frame is queued, since draining would block the runtime.
    /// [`Buffered`](crate::framing::Buffered) framing allows for that.
    async fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        let patience = self.line.wire_time(frame.len()) + WRITE_PATIENCE;
        tokio::time::timeout(patience.into(), self.port.write_all(frame)).await?
    }
}
