//! A receiver and a transmitter as one UART.

use embedded_io::{ErrorKind, ErrorType, ReadReady};

/// Joins a receiver and a transmitter that are separate objects, for a
/// [`SleepingUart`](super::SleepingUart) or a [`Uart`](super::Uart).
///
/// This is the way to receive by DMA with idle detection. The receiver must keep running between
/// reads, and after a line error; a one-shot `read_until_idle` loses the bytes that come between two
/// calls.
///
/// ```
/// use embedded_io_async::{Read, Write};
/// use modbus_rtu_core::driver::{AsyncClock, AsyncTransport, Halves, SleepingUart};
/// use modbus_rtu_core::framing::Line;
///
/// fn transport(rx: impl Read, tx: impl Write, clock: impl AsyncClock) -> impl AsyncTransport {
///     SleepingUart::new(Halves::new(rx, tx), clock, Line::DEFAULT)
/// }
/// ```
#[derive(Debug)]
pub struct Halves<R, W> {
    receiver: R,
    transmitter: W,
}

impl<R, W> Halves<R, W> {
    /// Reads from `receiver` and writes to `transmitter`.
    pub const fn new(receiver: R, transmitter: W) -> Self {
        Self { receiver, transmitter }
    }

    /// Takes the receiver and the transmitter back.
    pub fn into_parts(self) -> (R, W) {
        (self.receiver, self.transmitter)
    }
}

/// The error of one of two [`Halves`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum HalfError<R, W> {
    /// The receiver's own error.
    #[error("{0}")]
    Receiver(R),
    /// The transmitter's own error.
    #[error("{0}")]
    Transmitter(W),
}

impl<R: embedded_io::Error, W: embedded_io::Error> embedded_io::Error for HalfError<R, W> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Receiver(error) => error.kind(),
            Self::Transmitter(error) => error.kind(),
        }
    }
}

impl<R: ErrorType, W: ErrorType> ErrorType for Halves<R, W> {
    type Error = HalfError<R::Error, W::Error>;
}

impl<R: ReadReady, W: ErrorType> ReadReady for Halves<R, W> {
    fn read_ready(&mut self) -> Result<bool, Self::Error> {
        self.receiver.read_ready().map_err(HalfError::Receiver)
    }
}

impl<R: embedded_io::Read, W: ErrorType> embedded_io::Read for Halves<R, W> {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        self.receiver.read(buffer).map_err(HalfError::Receiver)
    }
}

impl<R: ErrorType, W: embedded_io::Write> embedded_io::Write for Halves<R, W> {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        self.transmitter.write(bytes).map_err(HalfError::Transmitter)
    }

    fn flush(&mut self) -> Result<(), Self::Error> {
        self.transmitter.flush().map_err(HalfError::Transmitter)
    }
}

impl<R: embedded_io_async::Read, W: ErrorType> embedded_io_async::Read for Halves<R, W> {
    async fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Self::Error> {
        self.receiver.read(buffer).await.map_err(HalfError::Receiver)
    }
}

impl<R: ErrorType, W: embedded_io_async::Write> embedded_io_async::Write for Halves<R, W> {
    async fn write(&mut self, bytes: &[u8]) -> Result<usize, Self::Error> {
        self.transmitter.write(bytes).await.map_err(HalfError::Transmitter)
    }

    async fn flush(&mut self) -> Result<(), Self::Error> {
        self.transmitter.flush().await.map_err(HalfError::Transmitter)
    }
}
