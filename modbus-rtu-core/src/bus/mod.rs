//! What flows run on: transact, wait, now.
//!
//! A flow is written once, as an `async fn` over [`AsyncBus`]. To run it on a blocking [`Bus`],
//! wrap that in [`Blocking`] and hand the future to [`run_blocking`]; [`blocking_api!`] does both
//! for a whole device.
//!
//! [`blocking_api!`]: crate::blocking_api

mod blocking;
mod raw;

pub use blocking::{Blocking, run_blocking};

use crate::master::{Call, Error, Peer, Reply};
use crate::time::{Duration, Instant};
use crate::wire::{Request, Table};

/// Declares the trait twice, so that the blocking and the async one cannot drift apart.
macro_rules! bus_trait {
    ($(#[$doc:meta])* $name:ident [$($async:tt)?] |$bus:ident, $flow:ident| $as_async:expr => $run:expr) => {
        $(#[$doc])*
        #[allow(clippy::missing_errors_doc, reason = "they all fail as `transact` does")]
        pub trait $name {
            /// The transport's error.
            type Error;

            /// Sends one request, with the retries that it allows, and returns the checked reply.
            ///
            /// # Errors
            /// An [`Error`] that says whether the request may have been carried out.
            $($async)? fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<Self::Error>>;

            /// Lets `duration` pass.
            $($async)? fn wait(&mut self, duration: Duration);

            /// The time.
            fn now(&mut self) -> Instant;

            /// Fills `out` from the coils at `address`, with function 1.
            $($async)? fn read_coils(&mut self, peer: Peer, address: u16, out: &mut [bool]) -> Result<(), Error<Self::Error>> {
                let $bus = self;
                let $flow = raw::read_bits($as_async, peer, Table::Coils, address, out);
                $run
            }

            /// Fills `out` from the discrete inputs at `address`, with function 2.
            $($async)? fn read_discrete_inputs(&mut self, peer: Peer, address: u16, out: &mut [bool]) -> Result<(), Error<Self::Error>> {
                let $bus = self;
                let $flow = raw::read_bits($as_async, peer, Table::Discrete, address, out);
                $run
            }

            /// Fills `out` from the holding registers at `address`, with function 3.
            $($async)? fn read_holding_registers(&mut self, peer: Peer, address: u16, out: &mut [u16]) -> Result<(), Error<Self::Error>> {
                let $bus = self;
                let $flow = raw::read_registers($as_async, peer, Table::Holding, address, out);
                $run
            }

            /// Fills `out` from the input registers at `address`, with function 4.
            $($async)? fn read_input_registers(&mut self, peer: Peer, address: u16, out: &mut [u16]) -> Result<(), Error<Self::Error>> {
                let $bus = self;
                let $flow = raw::read_registers($as_async, peer, Table::Input, address, out);
                $run
            }

            /// Writes one coil, with function 5. It is never repeated.
            $($async)? fn write_coil(&mut self, peer: Peer, address: u16, value: bool) -> Result<(), Error<Self::Error>> {
                let $bus = self;
                let $flow = raw::write($as_async, peer, Request::WriteSingleCoil { address, value });
                $run
            }

            /// Writes one register, with function 6. It is never repeated.
            $($async)? fn write_register(&mut self, peer: Peer, address: u16, value: u16) -> Result<(), Error<Self::Error>> {
                let $bus = self;
                let $flow = raw::write($as_async, peer, Request::WriteSingleRegister { address, value });
                $run
            }

            /// Writes coils, with function 15. It is never repeated.
            $($async)? fn write_coils(&mut self, peer: Peer, address: u16, values: &[bool]) -> Result<(), Error<Self::Error>> {
                let $bus = self;
                let $flow = raw::write($as_async, peer, Request::WriteMultipleCoils { address, values: values.into() });
                $run
            }

            /// Writes registers, with function 16. It is never repeated.
            $($async)? fn write_registers(&mut self, peer: Peer, address: u16, values: &[u16]) -> Result<(), Error<Self::Error>> {
                let $bus = self;
                let $flow = raw::write($as_async, peer, Request::WriteMultipleRegisters { address, values: values.into() });
                $run
            }
        }
    };
}

bus_trait! {
    /// A master's way to its slaves, blocking. It can be a trait object.
    Bus [] |bus, flow| Blocking::new(bus) => run_blocking(flow)
}

bus_trait! {
    /// A master's way to its slaves, async. Its futures are `Send` where the implementation's are.
    ///
    /// # Cancel safety
    /// Any of its futures may be dropped. The request may have been carried out by then, but it
    /// is not sent again and the next transaction does not get its reply.
    AsyncBus [async] |bus, flow| bus => flow.await
}

impl<B: Bus + ?Sized> Bus for &mut B {
    type Error = B::Error;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<B::Error>> {
        B::transact(self, call)
    }

    fn wait(&mut self, duration: Duration) {
        B::wait(self, duration);
    }

    fn now(&mut self) -> Instant {
        B::now(self)
    }
}

impl<B: AsyncBus + ?Sized> AsyncBus for &mut B {
    type Error = B::Error;

    async fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<B::Error>> {
        B::transact(self, call).await
    }

    async fn wait(&mut self, duration: Duration) {
        B::wait(self, duration).await;
    }

    fn now(&mut self) -> Instant {
        B::now(self)
    }
}
