//! The healthy units' half of the line: each costly turn is repaid with as much time for them.

use super::record::Lane;
use crate::time::{Duration, Instant};

/// Healthy units count as using the line for this long after a request. It spans polls that are a
/// second apart.
const WANTED_FOR: Duration = Duration::from_millis(1250);
/// Older debt is forgiven, or slow units would go unread for minutes after many units have died.
const MOST_CARRIED: Duration = Duration::from_secs(20);

#[derive(Clone, Debug)]
pub(super) struct Share {
    /// The latest costly turn, with its quiet period.
    lane: Lane,
    start: Instant,
    end: Instant,
    /// When the one before it ended.
    earlier_end: Instant,
    /// Whether the latest is repaid with a quarter more.
    with_interest: bool,
    /// What was still unpaid when it began.
    carried: Duration,
    wanted_until: Instant,
    /// When each lane's latest costly turn ended.
    served: [Instant; 4],
    silent_repaid_at: Instant,
}

impl Share {
    pub(super) const NEW: Self = Self {
        lane: Lane::Healthy,
        start: Instant::ZERO,
        end: Instant::ZERO,
        earlier_end: Instant::ZERO,
        with_interest: false,
        carried: Duration::ZERO,
        wanted_until: Instant::ZERO,
        served: [Instant::ZERO; 4],
        silent_repaid_at: Instant::ZERO,
    };

    /// A healthy unit wants the line at `now`.
    pub(super) fn want(&mut self, now: Instant) {
        self.wanted_until = now + WANTED_FOR;
    }

    /// From when the line is free for anyone, unless a healthy unit asks again.
    pub(super) const fn wanted_until(&self) -> Instant {
        self.wanted_until
    }

    /// Books a costly turn. Unless it was `contended`, earlier ones have cost nobody anything.
    ///
    /// A turn is taken before it is repaid, so over a short time plain repayment leaves the healthy
    /// units less than half. The interest on each new loss makes up for that.
    pub(super) fn charge(
        &mut self,
        lane: Lane,
        (start, end): (Instant, Instant),
        contended: bool,
        with_interest: bool,
    ) {
        let unpaid = self.repaid_at() - start.max(self.end);
        self.carried = if contended { unpaid.min(MOST_CARRIED) } else { Duration::ZERO };
        (self.lane, self.start, self.with_interest) = (lane, start, with_interest);
        self.earlier_end = self.end;
        self.served[lane as usize] = end;
        self.end_at(end);
    }

    /// The line was in use again at `now`, so the latest costly turn lasted no longer.
    pub(super) fn cut_short(&mut self, now: Instant) {
        self.end_at(self.end.min(now));
    }

    fn end_at(&mut self, end: Instant) {
        self.end = end;
        if self.lane == Lane::Silent {
            self.silent_repaid_at = self.latest_repaid_at();
        }
    }

    /// When the latest costly turn ends.
    pub(super) const fn end(&self) -> Instant {
        self.end
    }

    /// When the one before it ended.
    pub(super) const fn earlier_end(&self) -> Instant {
        self.earlier_end
    }

    /// What the latest costly turn is repaid with.
    pub(super) fn price(&self) -> Duration {
        let cost = self.end - self.start;
        cost + Duration::from_micros(if self.with_interest { cost.as_micros() / 4 } else { 0 })
    }

    /// When all costly turns are repaid.
    pub(super) fn repaid_at(&self) -> Instant {
        self.latest_repaid_at() + self.carried
    }

    /// When the latest is, whatever came before it.
    pub(super) fn latest_repaid_at(&self) -> Instant {
        self.end + self.price()
    }

    /// When all but the latest are.
    pub(super) fn earlier_repaid_at(&self) -> Instant {
        if self.carried == Duration::ZERO { Instant::ZERO } else { self.end + self.carried }
    }

    /// When the latest try of a silent unit is.
    pub(super) const fn silent_repaid_at(&self) -> Instant {
        self.silent_repaid_at
    }

    /// The lane for which this is earliest is next.
    pub(super) const fn served(&self, lane: Lane) -> Instant {
        self.served[lane as usize]
    }
}
