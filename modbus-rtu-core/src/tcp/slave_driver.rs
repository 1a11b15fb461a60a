//! A [`Slave`] on a connection.

use core::convert::Infallible;
use core::fmt;
use core::ops::Range;

use super::{ConnectionError, Slave, StreamError};
use crate::bus::{Blocking, run_blocking};
use crate::driver::{AsyncTransport, CHUNK, SlaveEngine, Transport, debug, serve_until};
use crate::slave::{PduSlave, Units};
use crate::time::{Duration, Instant};

/// Serves units over one Modbus TCP connection, such as a [`Socket`](super::Socket).
///
/// Make a driver for each connection that is accepted, and drop it after a [`ConnectionError`].
/// The [`PduSlave`] outlives the connections, so that the counters run on.
pub struct AsyncSlaveDriver<T> {
    transport: T,
    slave: Slave,
    /// The part of `chunk` that the slave has yet to take.
    unread: Range<usize>,
    chunk: [u8; CHUNK],
}

impl<T: AsyncTransport> AsyncSlaveDriver<T> {
    /// Runs `slave` on `transport`, which is connected.
    pub const fn new(transport: T, slave: Slave) -> Self {
        Self { transport, slave, unread: 0..0, chunk: [0; CHUNK] }
    }

    /// The transport, which is also the clock.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }

    /// Serves `units` until a reply has been sent or `deadline` has come, so that the application
    /// can do its own work, or serve its other connections, in between.
    ///
    /// # Errors
    /// The client has hung up or is out of step, it has not taken a reply within the
    /// [request timeout](Slave::with_request_timeout), or the transport has failed.
    ///
    /// # Cancel safety
    /// If the future is dropped while it sends, the next call fails: half a reply may have left.
    pub async fn serve_until(
        &mut self,
        shared: &mut PduSlave,
        units: &mut (impl Units + ?Sized),
        deadline: Instant,
    ) -> Result<(), ConnectionError<T::Error>> {
        if self.slave.sending().is_some() {
            return Err(ConnectionError::Stream(StreamError::Incomplete));
        }
        let (slave, input) =
            ((&mut self.slave, shared, units), (&mut self.chunk, &mut self.unread));
        serve_until(&mut self.transport, slave, input, deadline).await.map_err(ConnectionError::of)
    }

    /// Serves `units` for as long as the connection lasts.
    ///
    /// # Errors
    /// As [`Self::serve_until`].
    pub async fn serve(
        &mut self,
        shared: &mut PduSlave,
        units: &mut (impl Units + ?Sized),
    ) -> Result<Infallible, ConnectionError<T::Error>> {
        loop {
            self.serve_until(shared, units, Instant::NEVER).await?;
        }
    }
}

debug!("SlaveDriver", slave: [T] AsyncSlaveDriver<T>);

impl<U: Units + ?Sized> SlaveEngine for (&mut Slave, &mut PduSlave, &mut U) {
    type Broken = StreamError;
    const NEEDS_SILENCE: bool = false;

    fn send_patience(&self) -> Duration {
        self.0.request_timeout
    }

    fn takes_bytes(&self) -> bool {
        !self.0.is_busy()
    }

    fn poll_at(&self) -> Option<Instant> {
        self.0.poll_at()
    }

    fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) -> usize {
        self.0.handle_bytes(now, bytes)
    }

    fn poll(&mut self, now: Instant) -> Result<Option<&[u8]>, StreamError> {
        let had_request = self.0.is_busy();
        self.0.poll(now, self.1, self.2)?;
        if had_request && !self.0.is_busy() {
            self.1.finish(now, self.2);
        }
        Ok(self.0.sending())
    }

    fn handle_sent(&mut self, now: Instant) {
        self.0.handle_sent();
        self.1.finish(now, self.2);
    }
}

/// The blocking form of [`AsyncSlaveDriver`].
pub struct SlaveDriver<T>(AsyncSlaveDriver<Blocking<T>>);

impl<T: Transport> SlaveDriver<T> {
    /// Runs `slave` on `transport`, which is connected.
    pub const fn new(transport: T, slave: Slave) -> Self {
        Self(AsyncSlaveDriver::new(Blocking::new(transport), slave))
    }

    /// The transport, which is also the clock.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.0.transport.0
    }

    /// The blocking form of [`AsyncSlaveDriver::serve_until`].
    ///
    /// # Errors
    /// The client has hung up or is out of step, or the transport has failed.
    pub fn serve_until(
        &mut self,
        shared: &mut PduSlave,
        units: &mut (impl Units + ?Sized),
        deadline: Instant,
    ) -> Result<(), ConnectionError<T::Error>> {
        run_blocking(self.0.serve_until(shared, units, deadline))
    }

    /// Serves `units` for as long as the connection lasts.
    ///
    /// # Errors
    /// As [`Self::serve_until`].
    pub fn serve(
        &mut self,
        shared: &mut PduSlave,
        units: &mut (impl Units + ?Sized),
    ) -> Result<Infallible, ConnectionError<T::Error>> {
        run_blocking(self.0.serve(shared, units))
    }
}

impl<T> fmt::Debug for SlaveDriver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
