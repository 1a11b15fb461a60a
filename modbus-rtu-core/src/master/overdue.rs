//! The units that may still send a reply to an earlier request. Every master keeps this table.

use crate::time::Micros;
use crate::wire::UnitId;

/// Off a host, units whose numbers differ by a multiple of 16 wait for each other's late replies.
///
/// The unit tests run with that size, and all others with the one for hosts.
const SLOTS: usize = if IS_HOST && !cfg!(any(target_os = "none", test)) { 256 } else { 16 };
/// The C library never has `std`, and its header gives a master's size by the other three.
const IS_HOST: bool =
    cfg!(any(feature = "std", target_os = "linux", windows, target_pointer_width = "64"));

/// When no late reply can come any more, counted from an origin that its master keeps.
pub(crate) struct Overdue {
    /// The latest of `ends`.
    latest: Micros,
    ends: [Micros; SLOTS],
}

impl Overdue {
    pub(crate) const NONE: Self = Self { latest: Micros::ZERO, ends: [Micros::ZERO; SLOTS] };

    /// Notes that a reply from `unit` may come as late as `until`.
    #[inline]
    pub(crate) fn note(&mut self, unit: UnitId, until: Micros) {
        self.ends[usize::from(unit.get()) % SLOTS] = self.until(unit).max(until);
        self.latest = self.latest.max(until);
    }

    /// When `unit` may be given a new request.
    #[inline]
    pub(crate) const fn until(&self, unit: UnitId) -> Micros {
        self.ends[unit.get() as usize % SLOTS]
    }

    /// When every unit may.
    #[inline]
    pub(crate) const fn latest(&self) -> Micros {
        self.latest
    }

    /// The origin has moved forward `by` this much.
    #[inline]
    pub(crate) fn shift(&mut self, by: Micros) {
        if self.latest > Micros::ZERO {
            self.latest -= by;
            self.ends.iter_mut().for_each(|end| *end -= by);
        }
    }
}
