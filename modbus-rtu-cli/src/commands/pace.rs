//! When the next poll is due, and what polling ends with.

use modbus_rtu_core::{Bus, Duration, Instant};

use crate::error::{Error, Result};
use crate::interrupt;
use crate::turns::GLANCE;

#[derive(Clone, Copy)]
pub(super) struct Pace {
    interval: Duration,
    /// How many more polls are wanted, if there is a limit.
    left: Option<u32>,
    due: Instant,
}

impl Pace {
    pub(super) fn new(interval: Duration, polls: Option<u32>) -> Self {
        // Ctrl-C is the usual way to end polling, and the port must be released then.
        interrupt::postpone();
        Self { interval, left: polls, due: Instant::ZERO }
    }

    /// Waits for the next poll, and says whether there is one.
    pub(super) fn wait(&mut self, bus: &mut impl Bus, is_over: impl Fn() -> bool) -> bool {
        if self.left == Some(0) {
            return false;
        }
        self.left = self.left.map(|left| left - 1);
        // A slow poll is not caught up on with a burst.
        let start = self.due.max(bus.now());
        self.due = start + self.interval;
        while bus.now() < start && !is_over() {
            let left = start - bus.now();
            bus.wait(left.min(GLANCE));
        }
        !is_over()
    }
}

/// Polling fails only if no poll was answered.
#[derive(Default)]
pub(super) struct Tally {
    has_read: bool,
    last_failure: Option<Error>,
}

impl Tally {
    pub(super) fn count(&mut self, failure: Option<&Error>) {
        self.has_read |= failure.is_none();
        self.last_failure = failure.cloned();
    }

    pub(super) fn result(self) -> Result {
        match self.last_failure {
            Some(last) if !self.has_read && !interrupt::is_requested() => {
                Err(Error::failed("no poll was answered").leaving(last.aftermath()))
            }
            _ => Ok(()),
        }
    }
}
