//! A [`Master`] on a transport, which makes it a bus.

use super::Master;
use crate::driver::{AsyncTransport, CHUNK, Transport, bus, debug};
use crate::master::Counters;
use crate::trace::Tracer;

/// A blocking [`Bus`](crate::Bus) that speaks Modbus ASCII over a [`Transport`].
pub struct MasterDriver<T, R = ()> {
    transport: T,
    chunk: [u8; CHUNK],
    master: Master<R>,
}

impl<T: Transport, R: Tracer> MasterDriver<T, R> {
    /// Runs `master` on `transport`.
    pub const fn new(transport: T, master: Master<R>) -> Self {
        Self { transport, chunk: [0; CHUNK], master }
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.master.counters()
    }

    /// The transport, for example to replace one that was unplugged.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }
}

/// An [`AsyncBus`](crate::AsyncBus) that speaks Modbus ASCII over an [`AsyncTransport`].
pub struct AsyncMasterDriver<T, R = ()> {
    transport: T,
    chunk: [u8; CHUNK],
    master: Master<R>,
}

impl<T: AsyncTransport, R: Tracer> AsyncMasterDriver<T, R> {
    /// Runs `master` on `transport`.
    pub const fn new(transport: T, master: Master<R>) -> Self {
        Self { transport, chunk: [0; CHUNK], master }
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.master.counters()
    }

    /// The transport, for example to replace one that was unplugged.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }
}

bus!(impl[T: Transport, R: Tracer] Bus<T::Error> for MasterDriver<T, R> => Master<R>);
bus!(impl[T: AsyncTransport, R: Tracer] AsyncBus<T::Error> for AsyncMasterDriver<T, R> => Master<R>);
debug!("MasterDriver", master: [T, R] MasterDriver<T, R>, [T, R] AsyncMasterDriver<T, R>);
