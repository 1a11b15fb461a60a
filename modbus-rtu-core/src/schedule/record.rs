//! What is known of one unit.

use crate::time::{Duration, Instant, Micros};
use crate::wire::{FunctionCode, UnitId};

/// A unit counts as dead after this many misses in a row. One may be mere noise.
const DEAD_AFTER: u8 = 2;
/// The pause before a dead unit's next try doubles this often, from 1 s to 16 s.
const DOUBLINGS: u8 = 4;
/// One in so many tries of a dead unit waits for the whole reply limit.
const LONG_TRY_EVERY: u8 = 4;
/// A slow unit counts as healthy again after this many quick replies in a row.
const PROBATION: u8 = 8;

/// How a unit has behaved lately.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Health {
    /// It has not been asked yet or since the link was lost, or it has missed one reply.
    Unknown,
    /// It answers within half a second.
    Healthy,
    /// It has lately taken longer.
    Slow,
    /// It has missed two replies in a row.
    Dead,
}

/// The queue that a unit's requests stand in. All but the healthy share half of the line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Lane {
    Healthy,
    /// New units, and quick ones that may have gone.
    Unsure,
    Slow,
    /// Dead units, and those that have missed the only request they got.
    Silent,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Record {
    /// `None` while the record is free.
    pub(super) unit: Option<UnitId>,
    pub(super) misses: u8,
    /// How many quick replies it takes to be healthy again.
    probation: u8,
    /// It has answered quickly since the link was last in doubt.
    pub(super) proven: bool,
    /// It has answered after its timeout, so it gets the whole reply limit.
    pub(super) answers_late: bool,
    /// The function whose reply is owed, or `None` if it may be any.
    owed_function: Option<FunctionCode>,
    /// How long its latest reply took, if it was healthy then and has not died since.
    pub(super) pace: Option<Micros>,
    owed_until: Instant,
    /// When its latest turn ended.
    pub(super) tried: Instant,
    /// When a request for it was last refused.
    pub(super) refused: Instant,
}

impl Record {
    pub(super) const FREE: Self = Self {
        unit: None,
        misses: 0,
        probation: 0,
        proven: false,
        answers_late: false,
        owed_function: None,
        pace: None,
        owed_until: Instant::ZERO,
        tried: Instant::ZERO,
        refused: Instant::ZERO,
    };

    /// A broadcast is never missed, so it always counts as healthy.
    pub(super) const BROADCAST: Self = Self { proven: true, ..Self::FREE };

    pub(super) fn lane(&self) -> Lane {
        match self.misses {
            DEAD_AFTER.. => Lane::Silent,
            _ if self.probation > 0 => Lane::Slow,
            0 if self.proven => Lane::Healthy,
            1 if self.pace.is_none() => Lane::Silent,
            _ => Lane::Unsure,
        }
    }

    pub(super) fn health(&self) -> Health {
        match self.lane() {
            Lane::Healthy => Health::Healthy,
            Lane::Slow => Health::Slow,
            _ if self.is_dead() => Health::Dead,
            _ => Health::Unknown,
        }
    }

    pub(super) const fn is_dead(&self) -> bool {
        self.misses >= DEAD_AFTER
    }

    /// How long it is left alone after its latest turn.
    pub(super) fn pause(&self) -> Duration {
        let pause = |misses: u8| Duration::from(Micros(1_000_000 << misses.min(DOUBLINGS)));
        self.misses.checked_sub(DEAD_AFTER).map_or(Duration::ZERO, pause)
    }

    /// Whether its next try should show if it is dead, or only slower than its timeout.
    pub(super) const fn is_due_a_long_try(&self) -> bool {
        self.misses % LONG_TRY_EVERY == DEAD_AFTER
    }

    /// Until when a late reply could pass for that to a request with `function`.
    pub(super) fn owes(&self, function: Option<FunctionCode>) -> Instant {
        match (self.owed_function, function) {
            (Some(owed), Some(asked)) if owed != asked => Instant::ZERO,
            _ => self.owed_until,
        }
    }

    /// A reply to `function` may come as late as `until`.
    pub(super) fn owe(&mut self, now: Instant, function: Option<FunctionCode>, until: Instant) {
        self.owed_function = function.filter(|_| self.owed_until <= now);
        self.owed_until = self.owed_until.max(until);
    }

    /// A frame has come between turns. Says whether it is the only reply that was owed.
    #[cfg(feature = "server")]
    pub(super) fn hear(&mut self, now: Instant, function: FunctionCode) -> bool {
        if self.owed_until <= now {
            return false;
        }
        self.answer_slowly(true);
        let settled = self.owed_function == Some(function);
        if settled {
            self.owed_until = now;
        }
        settled
    }

    pub(super) fn answer_quickly(&mut self, took: Duration) {
        self.probation = self.probation.saturating_sub(1);
        (self.misses, self.proven) = (0, true);
        if self.probation == 0 {
            (self.pace, self.answers_late) = (Some(Micros::of(took)), false);
        }
    }

    pub(super) const fn answer_slowly(&mut self, late: bool) {
        (self.misses, self.probation, self.pace) = (0, PROBATION, None);
        self.answers_late |= late;
    }

    /// Its turn held the line for long, but showed nothing about its speed.
    pub(super) fn stumble(&mut self) {
        self.probation = self.probation.max(1);
    }

    pub(super) const fn miss(&mut self) {
        // Once the pause has stopped growing, the count only goes round for the long tries.
        let is_last = self.misses + 1 == DEAD_AFTER + DOUBLINGS + LONG_TRY_EVERY;
        self.misses = if is_last { DEAD_AFTER + DOUBLINGS } else { self.misses + 1 };
        if self.is_dead() {
            (self.pace, self.probation, self.answers_late) = (None, 0, false);
        }
    }
}
