//! Whether a value that was read can be taken as it stands.

use modbus_rtu_core::point::Row;
use modbus_rtu_core::quantity::Current;

/// What the rest of a unit's state says of one of its points.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Trust {
    /// It means what the map says.
    #[default]
    Good,
    /// It means nothing now, such as a position whose input is not mapped.
    Void,
    /// It means nothing now, because the unit has lost its link to the part that knows it.
    CutOff,
    /// It stands at the end of what the unit can measure, so the real value may lie beyond.
    AtLimit,
    /// It is a current that the unit measures only up to this one.
    UpTo(Current),
    /// It counts percent of a rated current that the unit does not know, and not amperes.
    PercentOfRating,
    /// It is a multiple of this current.
    TimesRating(Current),
}

impl Trust {
    /// Whether the value is to be treated as not available.
    pub const fn is_void(self) -> bool {
        matches!(self, Self::Void | Self::CutOff)
    }
}

/// Some points of one device, and the [`Trust`] that each has been found to deserve.
///
/// [`Breaker::review`](crate::Breaker::review) fills it in, by the same rules as `status`.
#[derive(Debug)]
pub struct Review<'a>(&'a mut [(Row, Trust)]);

impl<'a> Review<'a> {
    /// A review of these points. Start each as [`Trust::Good`].
    pub const fn new(points: &'a mut [(Row, Trust)]) -> Self {
        Self(points)
    }

    /// For a driver: whether a point that `is_meant` is under review, and not void already. If
    /// none is, the rule for them costs no request.
    pub fn concerns(&self, is_meant: impl Fn(Row) -> bool) -> bool {
        self.0.iter().any(|&(row, trust)| !trust.is_void() && is_meant(row))
    }

    /// For a driver: gives `trust` to each point that `is_meant` and that is not void already.
    pub fn find(&mut self, is_meant: impl Fn(Row) -> bool, trust: Trust) {
        for (row, found) in self.0.iter_mut() {
            if !found.is_void() && is_meant(*row) {
                *found = trust;
            }
        }
    }

    /// For a driver: means the points that are one of `rows`, or a field of one.
    pub fn among(rows: &[Row]) -> impl Fn(Row) -> bool + Copy {
        move |row| {
            let is_it = |own: Row| own.span() == row.span() && own.encoding() == row.encoding();
            let mut is_among = false;
            for whole in rows {
                is_among |= is_it(*whole);
                whole.for_each_value(&mut |field| is_among |= is_it(field));
            }
            is_among
        }
    }
}
