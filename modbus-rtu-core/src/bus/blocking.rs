//! Running async flows over blocking I/O, with no executor.

use core::pin::pin;
use core::task::{Context, Poll, Waker};

use super::{AsyncBus, Bus};
use crate::master::{Call, Error, Reply};
use crate::time::{Duration, Instant};

/// Wraps a blocking bus or transport so that async code can use it. Its futures never suspend.
#[derive(Debug)]
pub struct Blocking<T>(pub(crate) T);

impl<T> Blocking<T> {
    /// Wraps a [`Bus`] or a [`Transport`](crate::driver::Transport).
    pub const fn new(inner: T) -> Self {
        Self(inner)
    }
}

#[allow(clippy::manual_async_fn, reason = "only an async block can be marked for inlining")]
impl<B: Bus> AsyncBus for Blocking<B> {
    type Error = B::Error;

    fn transact(
        &mut self,
        call: &Call<'_>,
    ) -> impl Future<Output = Result<Reply<'_>, Error<B::Error>>> {
        #[inline(always)]
        async move {
            self.0.transact(call)
        }
    }

    fn wait(&mut self, duration: Duration) -> impl Future<Output = ()> {
        #[inline(always)]
        async move {
            self.0.wait(duration)
        }
    }

    fn now(&mut self) -> Instant {
        self.0.now()
    }

    fn subroutine<F: Future>(start: impl FnOnce() -> F) -> impl Future<Output = F::Output> {
        #[inline(always)]
        async move {
            run_shared(start)
        }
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

/// Runs a [subroutine](AsyncBus::subroutine) in a function that all its callers share.
///
/// It polls only once. That lets the compiler drop the code for resuming the future.
#[doc(hidden)] // It is public for `blocking_api!`.
#[inline(never)]
pub fn run_shared<F: Future>(start: impl FnOnce() -> F) -> F::Output {
    let polled = pin!(start()).poll(&mut Context::from_waker(Waker::noop()));
    debug_assert!(polled.is_ready(), "a subroutine may await nothing but its bus");
    match polled {
        Poll::Ready(output) => output,
        Poll::Pending => loop {
            core::hint::spin_loop();
        },
    }
}

/// Declares the blocking twin of a device whose flows are `async fn name(&mut self, bus: &mut B, …)`.
///
/// List each flow without `async`, `self` and `bus`; `B` names the bus, and further generics go in
/// square brackets. The twin converts from the async device, and dereferences to it for
/// everything that does no I/O. To add flows to a twin that exists, begin with `impl Lamp(AsyncLamp);`.
///
/// If the flows await nothing but their bus, begin with `#![awaits_only_the_bus]`. They then run as
/// [subroutines](AsyncBus::subroutine), which takes less flash and leaves no path to a panic.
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
    (#![awaits_only_the_bus] $($declaration:tt)*) => {
        $crate::blocking_api!(@declare run_once $($declaration)*);
    };
    (@run_once $flow:expr) => {
        $crate::bus::run_shared(move || async move { $flow.await })
    };
    (@run_to_the_end $flow:expr) => {
        $crate::bus::run_blocking($flow)
    };
    (
        @methods $run:ident $inner:ident
        $(
            $(#[$doc:meta])*
            fn $method:ident $([$($generics:tt)*])? ($($arg:ident: $type:ty),* $(,)?) -> $output:ty;
        )*
    ) => {$(
        $(#[$doc])*
        #[doc = ""]
        #[doc = concat!("The blocking form of [`", stringify!($inner), "::", stringify!($method), "`].")]
        pub fn $method<B: $crate::Bus + ?Sized, $($($generics)*)?>(
            &mut self,
            bus: &mut B,
            $($arg: $type),*
        ) -> $output {
            let device = ::core::ops::DerefMut::deref_mut(self);
            $crate::blocking_api!(@$run device.$method(&mut $crate::bus::Blocking::new(bus), $($arg),*))
        }
    )*};
    (impl $name:ident($inner:ident); $($methods:tt)*) => {
        #[allow(clippy::missing_errors_doc, reason = "each links to its async twin")]
        impl $name {
            $crate::blocking_api!(@methods run_to_the_end $inner $($methods)*);
        }
    };
    (
        @declare $run:ident
        $(#[$doc:meta])*
        $vis:vis struct $name:ident $(<$param:ident: $bound:path>)? ($inner:ident);
        $($methods:tt)*
    ) => {
        $(#[$doc])*
        #[derive(Debug)]
        $vis struct $name $(<$param: $bound>)? ($inner $(<$param>)?);

        #[allow(clippy::missing_errors_doc, reason = "each links to its async twin")]
        impl $(<$param: $bound>)? $name $(<$param>)? {
            $crate::blocking_api!(@methods $run $inner $($methods)*);
        }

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
    ($(#[$doc:meta])* $vis:vis struct $($declaration:tt)*) => {
        $crate::blocking_api!(@declare run_to_the_end $(#[$doc])* $vis struct $($declaration)*);
    };
}
