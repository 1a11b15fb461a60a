//! The time, and waiting for it.

use crate::bus::Blocking;
use crate::time::Instant;

/// A monotonic clock. [`TickCounter`](crate::time::TickCounter) makes one of a wrapping counter.
pub trait Clock {
    /// The time. It never goes back.
    fn now(&mut self) -> Instant;

    /// Returns at `deadline` or later. By default it spins.
    fn sleep_until(&mut self, deadline: Instant) {
        while self.now() < deadline {
            core::hint::spin_loop();
        }
    }
}

/// A monotonic clock that a task can sleep on.
pub trait AsyncClock {
    /// The time. It never goes back.
    fn now(&mut self) -> Instant;

    /// Returns at `deadline` or later. It must be cancel-safe.
    async fn sleep_until(&mut self, deadline: Instant);
}

impl<C: Clock + ?Sized> Clock for &mut C {
    fn now(&mut self) -> Instant {
        C::now(self)
    }

    fn sleep_until(&mut self, deadline: Instant) {
        C::sleep_until(self, deadline);
    }
}

impl<C: Clock> AsyncClock for Blocking<C> {
    fn now(&mut self) -> Instant {
        self.0.now()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        self.0.sleep_until(deadline);
    }
}

/// The operating system's monotonic clock, counted from when this was made.
#[cfg(feature = "std")]
#[derive(Clone, Copy, Debug)]
pub struct SystemClock {
    origin: std::time::Instant,
}

#[cfg(feature = "std")]
impl SystemClock {
    /// A clock that starts now.
    pub fn new() -> Self {
        Self { origin: std::time::Instant::now() }
    }
}

#[cfg(feature = "std")]
impl Default for SystemClock {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(feature = "std")]
impl Clock for SystemClock {
    fn now(&mut self) -> Instant {
        Instant::ZERO + self.origin.elapsed().into()
    }

    fn sleep_until(&mut self, deadline: Instant) {
        std::thread::sleep((deadline - self.now()).into());
    }
}
