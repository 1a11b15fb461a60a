//! A [`Master`] on a transport, which makes it a bus.

use core::fmt;

use super::{AsyncTransport, CHUNK, Input, Transport};
use crate::bus::{AsyncBus, Blocking, Bus, run_blocking};
use crate::master::{Call, Counters, Error, Fault, Master, Reply};
use crate::time::{Duration, Instant};
use crate::trace::Tracer;
use crate::wire::crc::{Crc, DefaultCrc};

/// An [`AsyncBus`] over an [`AsyncTransport`].
pub struct AsyncMasterDriver<T, C = DefaultCrc, R = ()> {
    transport: T,
    master: Master<C, R>,
    chunk: [u8; CHUNK],
}

impl<T: AsyncTransport, C: Crc, R: Tracer> AsyncMasterDriver<T, C, R> {
    /// Runs `master` on `transport`.
    pub const fn new(transport: T, master: Master<C, R>) -> Self {
        Self { transport, master, chunk: [0; CHUNK] }
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.master.counters()
    }

    /// The transport, for example to replace one that was unplugged.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }

    /// Runs `call` to its end. It is apart from [`Self::result`] so that a caller can loop over it.
    pub(crate) async fn complete(&mut self, call: &Call<'_>) -> Result<(), Error<T::Error>> {
        // The first round sees out a transaction whose future was dropped.
        self.master.cancel(self.transport.now());
        for ours in [false, true] {
            if ours {
                self.master.start(self.transport.now(), call).map_err(widen)?;
            }
            if let Err(error) = self.run().await {
                return Err(
                    match self.master.handle_transport_error(self.transport.now(), error) {
                        Error::Failed(fault)
                        | Error::OutcomeUnknown(fault)
                        | Error::EventsMayBeLost(fault)
                            if !ours =>
                        {
                            Error::NotSent(fault)
                        }
                        error => error,
                    },
                );
            }
        }
        Ok(())
    }

    pub(crate) fn result(&mut self) -> Result<Reply<'_>, Error<T::Error>> {
        self.master.poll_result().unwrap_or(Err(Error::NotSent(Fault::Busy))).map_err(widen)
    }

    /// Runs the engine until its transaction is over.
    async fn run(&mut self) -> Result<(), T::Error> {
        while let Some(deadline) = self.master.poll_at() {
            // Reading comes first even when the deadline has passed: bytes left over from before
            // are then thrown away ahead of a request, and a reply that is waiting beats its timeout.
            let started = self.transport.now();
            let input = self.transport.read_until(&mut self.chunk, deadline).await?;
            let now = self.transport.now();
            match input {
                Input::Bytes(len) => {
                    self.master.handle_bytes(now, self.chunk.get(..len).unwrap_or_default())
                }
                Input::Damaged => self.master.handle_line_error(now),
                Input::Nothing => {}
            }
            // Silence is known only up to the deadline, whatever the clock says by now.
            let known = if input == Input::Nothing { now.min(deadline.max(started)) } else { now };
            self.master.handle_timeout(known);
            if input == Input::Nothing
                && let Some(frame) = self.master.poll_transmit(now)
            {
                self.transport.send(frame).await?;
                self.master.handle_sent(self.transport.now());
            }
        }
        Ok(())
    }
}

impl<T: AsyncTransport, C: Crc, R: Tracer> AsyncBus for AsyncMasterDriver<T, C, R> {
    type Error = T::Error;

    async fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<T::Error>> {
        self.complete(call).await?;
        self.result()
    }

    async fn wait(&mut self, duration: Duration) {
        let deadline = self.transport.now() + duration;
        self.transport.sleep_until(deadline).await;
    }

    fn now(&mut self) -> Instant {
        self.transport.now()
    }
}

fn widen<E>(error: Error) -> Error<E> {
    error.map_transport(|never| match never {})
}

impl<T, C, R> fmt::Debug for AsyncMasterDriver<T, C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MasterDriver").field("master", &self.master).finish_non_exhaustive()
    }
}

/// A blocking [`Bus`] over a [`Transport`].
pub struct MasterDriver<T, C = DefaultCrc, R = ()>(AsyncMasterDriver<Blocking<T>, C, R>);

impl<T: Transport, C: Crc, R: Tracer> MasterDriver<T, C, R> {
    /// Runs `master` on `transport`.
    pub const fn new(transport: T, master: Master<C, R>) -> Self {
        Self(AsyncMasterDriver::new(Blocking::new(transport), master))
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.0.counters()
    }

    /// The transport, for example to replace one that was unplugged.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.0.transport.0
    }
}

impl<T: Transport, C: Crc, R: Tracer> Bus for MasterDriver<T, C, R> {
    type Error = T::Error;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<T::Error>> {
        run_blocking(self.0.transact(call))
    }

    fn wait(&mut self, duration: Duration) {
        run_blocking(self.0.wait(duration));
    }

    fn now(&mut self) -> Instant {
        self.0.now()
    }
}

impl<T, C, R> fmt::Debug for MasterDriver<T, C, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
