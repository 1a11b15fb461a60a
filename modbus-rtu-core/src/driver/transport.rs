//! What a driver needs of a line.

use super::{AsyncClock, Clock};
use crate::bus::Blocking;
use crate::time::{Duration, Instant};

/// The result of one read from a transport.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    /// This many bytes, at least one.
    Bytes(usize),
    /// A byte with a parity or framing error, or one lost to an overrun.
    Damaged,
    /// Nothing before the deadline.
    Nothing,
}

/// A blocking serial line, together with the clock that times it.
pub trait Transport: Clock {
    /// Why the line cannot be used. A timeout is not an error.
    type Error;

    /// Returns as soon as any bytes are there, or at `deadline`.
    ///
    /// Bytes that are already waiting are returned even if the deadline has passed.
    ///
    /// # Errors
    /// The line has failed or was closed.
    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, Self::Error>;

    /// Sends all of `frame`, and returns as close as it can to when the last byte has left.
    ///
    /// # Errors
    /// The line has failed. Any part of the frame may have been sent.
    fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error>;

    /// As [`send`](Self::send), but gives up once that has taken `patience` longer than the frame's
    /// wire time. It says whether the frame has left. The drivers send with this.
    ///
    /// By default it never gives up. Implement it if `send` can wait for ever.
    ///
    /// # Errors
    /// As [`send`](Self::send).
    #[inline]
    fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, Self::Error> {
        let _ = patience;
        self.send(frame).map(|()| true)
    }
}

/// An async serial line, together with the clock that times it.
pub trait AsyncTransport: AsyncClock {
    /// Why the line cannot be used. A timeout is not an error.
    type Error;

    /// As [`Transport::read_until`]. Dropping the future must lose no bytes.
    ///
    /// # Errors
    /// The line has failed or was closed.
    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, Self::Error>;

    /// As [`Transport::send`]. If the future is dropped, any part of the frame may still go out.
    ///
    /// # Errors
    /// The line has failed. Any part of the frame may have been sent.
    async fn send(&mut self, frame: &[u8]) -> Result<(), Self::Error>;

    /// As [`Transport::send_within`].
    ///
    /// # Errors
    /// As [`send`](Self::send).
    async fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, Self::Error> {
        let _ = patience;
        self.send(frame).await.map(|()| true)
    }
}

impl<T: Transport + ?Sized> Transport for &mut T {
    type Error = T::Error;

    fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> Result<Input, T::Error> {
        T::read_until(self, buffer, deadline)
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), T::Error> {
        T::send(self, frame)
    }

    fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, T::Error> {
        T::send_within(self, frame, patience)
    }
}

impl<T: Transport> AsyncTransport for Blocking<T> {
    type Error = T::Error;

    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, T::Error> {
        self.0.read_until(buffer, deadline)
    }

    async fn send(&mut self, frame: &[u8]) -> Result<(), T::Error> {
        self.0.send(frame)
    }

    async fn send_within(&mut self, frame: &[u8], patience: Duration) -> Result<bool, T::Error> {
        self.0.send_within(frame, patience)
    }
}
