//! A period, and when its next read is due.

use std::time::Duration;

use tokio::time::Instant;

pub(super) struct Pace {
    pub(super) period: Duration,
    pub(super) due: Instant,
}

impl Pace {
    /// The first read is due at once.
    pub(super) fn new(period: Duration) -> Self {
        Self { period, due: Instant::now() }
    }

    /// Whether a read is due. Those that a busy bus has missed are not made up for.
    pub(super) fn take_turn(&mut self, now: Instant) -> bool {
        let Some(late) = now.checked_duration_since(self.due) else { return false };
        let into_period = late.as_nanos() % self.period.as_nanos();
        self.due = now + self.period - Duration::from_nanos(into_period as u64);
        true
    }
}
