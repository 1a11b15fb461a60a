//! A [`Slave`] on a transport.

use core::convert::Infallible;
use core::fmt;

use super::{AsyncTransport, CHUNK, Transport, debug, line_slave, serve_line};
use crate::bus::{Blocking, run_blocking};
use crate::framing::Framing;
use crate::slave::{Counters, Slave, Units};
use crate::time::Instant;
use crate::wire::MAX_FRAME;
use crate::wire::crc::{Crc, DefaultCrc};

/// Serves units over an [`AsyncTransport`].
pub struct AsyncSlaveDriver<T, F, C = DefaultCrc, const N: usize = MAX_FRAME> {
    transport: T,
    slave: Slave<F, C, N>,
    chunk: [u8; CHUNK],
}

impl<T: AsyncTransport, F: Framing, C: Crc, const N: usize> AsyncSlaveDriver<T, F, C, N> {
    /// Runs `slave` on `transport`.
    pub const fn new(transport: T, slave: Slave<F, C, N>) -> Self {
        Self { transport, slave, chunk: [0; CHUNK] }
    }

    /// What the slave has seen.
    pub const fn counters(&self) -> &Counters {
        self.slave.counters()
    }

    /// The transport, which is also the clock.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }

    /// See [`Slave::is_replying`]. A call that ends at its deadline can leave a reply waiting.
    pub fn is_replying(&self) -> bool {
        self.slave.is_replying()
    }

    /// See [`Slave::set_framing`]. Set the [transport](Self::transport_mut) to the new line too.
    pub const fn set_framing(&mut self, framing: F) {
        self.slave.set_framing(framing);
    }

    /// Serves `units` until a reply has been sent or `deadline` has come, so that the application
    /// can do its own work in between.
    ///
    /// # Errors
    /// Fails if the transport does.
    ///
    /// # Cancel safety
    /// Dropping the future loses at most the reply being sent.
    pub async fn serve_until(
        &mut self,
        units: &mut (impl Units + ?Sized),
        deadline: Instant,
    ) -> Result<(), T::Error> {
        serve_line(&mut self.transport, (&mut self.slave, units), &mut self.chunk, deadline).await
    }

    /// Serves `units` until the transport fails.
    ///
    /// # Errors
    /// Fails if the transport does.
    ///
    /// # Cancel safety
    /// As [`Self::serve_until`].
    pub async fn serve(
        &mut self,
        units: &mut (impl Units + ?Sized),
    ) -> Result<Infallible, T::Error> {
        loop {
            self.serve_until(units, Instant::NEVER).await?;
        }
    }
}

debug!("SlaveDriver", slave: [T, F, C, const N: usize] AsyncSlaveDriver<T, F, C, N>);
line_slave!([F: Framing, C: Crc, const N: usize] Slave<F, C, N>);

/// Serves units over a blocking [`Transport`].
pub struct SlaveDriver<T, F, C = DefaultCrc, const N: usize = MAX_FRAME>(
    AsyncSlaveDriver<Blocking<T>, F, C, N>,
);

impl<T: Transport, F: Framing, C: Crc, const N: usize> SlaveDriver<T, F, C, N> {
    /// Runs `slave` on `transport`.
    pub const fn new(transport: T, slave: Slave<F, C, N>) -> Self {
        Self(AsyncSlaveDriver::new(Blocking::new(transport), slave))
    }

    /// What the slave has seen.
    pub const fn counters(&self) -> &Counters {
        self.0.counters()
    }

    /// The transport, which is also the clock.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.0.transport.0
    }

    /// See [`AsyncSlaveDriver::is_replying`].
    pub fn is_replying(&self) -> bool {
        self.0.is_replying()
    }

    /// See [`AsyncSlaveDriver::set_framing`].
    pub const fn set_framing(&mut self, framing: F) {
        self.0.set_framing(framing);
    }

    /// The blocking form of [`AsyncSlaveDriver::serve_until`].
    ///
    /// # Errors
    /// Fails if the transport does.
    pub fn serve_until(
        &mut self,
        units: &mut (impl Units + ?Sized),
        deadline: Instant,
    ) -> Result<(), T::Error> {
        run_blocking(self.0.serve_until(units, deadline))
    }

    /// Serves `units` until the transport fails.
    ///
    /// # Errors
    /// Fails if the transport does.
    pub fn serve(&mut self, units: &mut (impl Units + ?Sized)) -> Result<Infallible, T::Error> {
        run_blocking(self.0.serve(units))
    }
}

impl<T, F, C, const N: usize> fmt::Debug for SlaveDriver<T, F, C, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
