//! Leave to send a request, which is checked at the last moment.
//!
//! A request that has been handed to a bus can still be held up: by a port that must be opened, a
//! tracer that blocks, or a process that is stopped.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::driver::{Clock, SystemClock};
use crate::time::Instant;

pub(super) struct Permit {
    clock: SystemClock,
    /// In microseconds.
    deadline: AtomicU64,
    was_refused: AtomicBool,
}

impl Permit {
    pub(super) fn new(clock: SystemClock, deadline: Instant) -> Self {
        Self { clock, deadline: deadline.as_micros().into(), was_refused: false.into() }
    }

    pub(super) fn deadline(&self) -> Instant {
        Instant::from_micros(self.deadline.load(SeqCst))
    }

    pub(super) fn shorten(&self, deadline: Instant) {
        self.deadline.fetch_min(deadline.as_micros(), SeqCst);
    }

    /// Says whether the request may leave now.
    pub(super) fn redeem(&self) -> bool {
        let mut clock = self.clock;
        let is_valid = clock.now() <= self.deadline();
        self.was_refused.store(!is_valid, SeqCst);
        is_valid
    }

    pub(super) fn was_refused(&self) -> bool {
        self.was_refused.load(SeqCst)
    }
}
