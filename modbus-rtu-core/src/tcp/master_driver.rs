//! A [`Master`] on a connection, which makes it a bus.

use super::{ConnectionError, Master};
use crate::driver::{AsyncTransport, CHUNK, Transport, bus, debug};
use crate::master::Counters;
use crate::trace::Tracer;

/// An [`AsyncBus`](crate::AsyncBus) over a Modbus TCP connection, such as a [`Socket`](super::Socket).
///
/// It cannot connect by itself. After a [`ConnectionError`] every call fails unsent, until the
/// application has connected again and called [`handle_connected`](Self::handle_connected).
///
/// A request that the peer has not taken within the timeout, or half a second if that is more, is
/// such an error. Abort the connection then, or its socket may still deliver the request.
pub struct AsyncMasterDriver<T, R = ()> {
    transport: T,
    chunk: [u8; CHUNK],
    master: Master<R>,
}

impl<T: AsyncTransport, R: Tracer> AsyncMasterDriver<T, R> {
    /// Runs `master` on `transport`, which is connected.
    pub const fn new(transport: T, master: Master<R>) -> Self {
        Self { transport, chunk: [0; CHUNK], master }
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.master.counters()
    }

    /// The transport, to connect it again.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }

    /// The transport has a new connection.
    pub fn handle_connected(&mut self) {
        self.master.reconnect(self.transport.now());
    }
}

/// The blocking form of [`AsyncMasterDriver`]: a [`Bus`](crate::Bus) over a Modbus TCP connection.
pub struct MasterDriver<T, R = ()> {
    transport: T,
    chunk: [u8; CHUNK],
    master: Master<R>,
}

impl<T: Transport, R: Tracer> MasterDriver<T, R> {
    /// Runs `master` on `transport`, which is connected.
    pub const fn new(transport: T, master: Master<R>) -> Self {
        Self { transport, chunk: [0; CHUNK], master }
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.master.counters()
    }

    /// The transport, to connect it again.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }

    /// The transport has a new connection.
    pub fn handle_connected(&mut self) {
        self.master.reconnect(self.transport.now());
    }
}

bus! {
    impl[T: AsyncTransport, R: Tracer] AsyncBus<ConnectionError<T::Error>>
    for AsyncMasterDriver<T, R> => Master<R>
}
bus! {
    impl[T: Transport, R: Tracer] Bus<ConnectionError<T::Error>>
    for MasterDriver<T, R> => Master<R>
}
debug!("MasterDriver", master: [T, R] MasterDriver<T, R>, [T, R] AsyncMasterDriver<T, R>);
