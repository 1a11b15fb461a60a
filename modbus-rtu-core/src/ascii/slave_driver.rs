//! A [`Slave`] on a transport.

use core::convert::Infallible;
use core::fmt;

use super::Slave;
use crate::bus::{Blocking, run_blocking};
use crate::driver::{AsyncTransport, CHUNK, Transport, debug, line_slave, serve_line};
use crate::slave::{Counters, Units};
use crate::time::Instant;

/// Serves units in Modbus ASCII over an [`AsyncTransport`].
pub struct AsyncSlaveDriver<T> {
    transport: T,
    slave: Slave,
    chunk: [u8; CHUNK],
}

impl<T: AsyncTransport> AsyncSlaveDriver<T> {
    /// Runs `slave` on `transport`.
    pub const fn new(transport: T, slave: Slave) -> Self {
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

debug!("SlaveDriver", slave: [T] AsyncSlaveDriver<T>);
line_slave!([] Slave);

/// Serves units in Modbus ASCII over a blocking [`Transport`].
pub struct SlaveDriver<T>(AsyncSlaveDriver<Blocking<T>>);

impl<T: Transport> SlaveDriver<T> {
    /// Runs `slave` on `transport`.
    pub const fn new(transport: T, slave: Slave) -> Self {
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

impl<T> fmt::Debug for SlaveDriver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
