//! Running async flows over blocking I/O, with no executor.

use core::pin::pin;
use core::task::{Context, Poll, Waker};

use super::{AsyncBus, Bus};
use crate::master::{Call, Error, Reply};
use crate::time::{Duration, Instant};

/// Presents something blocking as its async twin, whose futures then never suspend.
#[derive(Debug)]
pub struct Blocking<T>(pub(crate) T);

impl<T> Blocking<T> {
    /// Wraps a [`Bus`] or a [`Transport`](crate::driver::Transport).
    pub const fn new(inner: T) -> Self {
        Self(inner)
    }
}

impl<B: Bus> AsyncBus for Blocking<B> {
    type Error = B::Error;

    async fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<B::Error>> {
        self.0.transact(call)
    }

    async fn wait(&mut self, duration: Duration) {
        self.0.wait(duration);
    }

    fn now(&mut self) -> Instant {
        self.0.now()
    }
}

/// Runs a future that awaits only [`Blocking`] things, or the virtual bus.
///
/// It has no waker to sleep on: a future that does suspend is polled in a busy loop.
#[inline]
pub fn run_blocking<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            return output;
        }
    }
}

/// Declares the blocking twin of a device whose flows are `async fn name(&mut self, bus: &mut B, …)`.
///
/// List each flow without `async`, `self` and `bus`; `B` names the bus, and further generics go in
/// square brackets. The twin converts from the async device, and dereferences to it for
/// everything that does no I/O.
///
/// ```
/// use modbus_rtu_core::{AsyncBus, Error, Peer, blocking_api};
///
/// /// A lamp.
/// #[derive(Debug)]
/// pub struct AsyncLamp(Peer);
///
/// impl AsyncLamp {
///     /// Switches the lamp.
///     pub async fn switch<B: AsyncBus>(&mut self, bus: &mut B, on: bool) -> Result<(), Error<B::Error>> {
///         bus.write_coil(self.0, 0, on).await
///     }
/// }
///
/// blocking_api! {
///     /// A lamp, blocking.
///     pub struct Lamp(AsyncLamp);
///     fn switch(on: bool) -> Result<(), Error<B::Error>>;
/// }
/// ```
#[macro_export]
macro_rules! blocking_api {
    (
        $(#[$doc:meta])*
        $vis:vis struct $name:ident $(<$param:ident: $bound:path>)? ($inner:ident);
        $(
            $(#[$method_doc:meta])*
            fn $method:ident $([$($generics:tt)*])? ($($arg:ident: $type:ty),* $(,)?) -> $output:ty;
        )*
    ) => {
        $(#[$doc])*
        #[derive(Debug)]
        $vis struct $name $(<$param: $bound>)? ($inner $(<$param>)?);

        #[allow(clippy::missing_errors_doc, reason = "each links to its async twin")]
        impl $(<$param: $bound>)? $name $(<$param>)? {$(
            $(#[$method_doc])*
            #[doc = ""]
            #[doc = concat!("The blocking form of [`", stringify!($inner), "::", stringify!($method), "`].")]
            pub fn $method<B: $crate::Bus + ?Sized, $($($generics)*)?>(
                &mut self,
                bus: &mut B,
                $($arg: $type),*
            ) -> $output {
                $crate::bus::run_blocking(self.0.$method(&mut $crate::bus::Blocking::new(bus), $($arg),*))
            }
        )*}

        impl $(<$param: $bound>)? ::core::convert::From<$inner $(<$param>)?> for $name $(<$param>)? {
            fn from(device: $inner $(<$param>)?) -> Self {
                Self(device)
            }
        }

        impl $(<$param: $bound>)? ::core::ops::Deref for $name $(<$param>)? {
            type Target = $inner $(<$param>)?;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl $(<$param: $bound>)? ::core::ops::DerefMut for $name $(<$param>)? {
            fn deref_mut(&mut self) -> &mut Self::Target {
                &mut self.0
            }
        }
    };
}
