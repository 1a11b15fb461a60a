//! The master's times, kept in 32 bits.
//!
//! A Cortex-M0 needs several times as much code for 64-bit arithmetic. So each time is an offset
//! from an origin, which moves forward whenever a request is queued or sent.

use super::Overdue;
use crate::time::{Duration, Instant, Micros};

/// A time that lies less than so many microseconds before the origin was read too early. One that
/// lies further back is of a new clock.
const STALE: u64 = 1 << 21;

// The order keeps the most used fields within reach of the Cortex-M0's short offsets, and without
// padding they are cleared in one go.
#[repr(C, packed(4))]
pub(super) struct Timeline {
    /// The time that the engine was last told.
    pub(super) now: Micros,
    /// When the line last carried a byte, either way.
    pub(super) last_byte: Micros,
    /// Nothing is sent to any unit before this.
    pub(super) hold: Micros,
    /// `now`, as the engine was told it.
    pub(super) instant: Instant,
    origin: Instant,
    pub(super) overdue: Overdue,
}

impl Timeline {
    #[inline(always)]
    pub(super) const fn new() -> Self {
        Self {
            now: Micros::ZERO,
            last_byte: Micros::ZERO,
            hold: Micros::ZERO,
            instant: Instant::ZERO,
            origin: Instant::ZERO,
            overdue: Overdue::NONE,
        }
    }

    /// Takes note of the time.
    #[cfg_attr(target_os = "none", inline(never))]
    #[cfg_attr(not(target_os = "none"), inline)]
    pub(super) fn set(&mut self, now: Instant) {
        self.instant = now;
        let (elapsed, is_before_origin) = now.as_micros().overflowing_sub(self.origin.as_micros());
        self.now = if is_before_origin {
            Micros::ZERO
        } else {
            Micros::of(Duration::from_micros(elapsed))
        };
    }

    /// The moment that `offset` stands for.
    #[inline]
    pub(super) fn moment(&self, offset: Micros) -> Instant {
        Instant::from_micros(self.origin.as_micros().wrapping_add(offset.0.into()))
    }

    /// Moves the origin up to now, but keeps as much as `gap` of the silence before it in view.
    #[inline]
    pub(super) fn restart(&mut self, gap: Micros) {
        let kept = (self.now - self.last_byte).min(gap);
        let shift = Micros(self.now.0 - kept.0);
        self.now = kept;
        let origin = self.instant.as_micros().wrapping_sub(kept.0.into());
        // Were the origin to follow a stale time, the wait for a late reply would end too soon.
        if self.origin.as_micros().wrapping_sub(origin) >= STALE {
            self.origin = Instant::from_micros(origin);
        }
        self.last_byte -= shift;
        self.hold -= shift;
        self.overdue.shift(shift);
    }
}
