//! What a driver says of its device. The rules that use it are in `account.rs`.

use modbus_rtu_core::{AsyncBus, Duration};

use super::{Alarm, Log, Mark};
use crate::{Error, Kind, Position, Status, Trip};

/// A device's counters and logs. [`collect`](super::collect) makes events of them.
///
/// A reading that takes several requests need not guard against a trip between them. It counts
/// only if the looks before and after it agree.
#[allow(clippy::missing_errors_doc, reason = "each fails as its first request to fail does")]
pub trait Source<B: AsyncBus> {
    /// Looks at the unit in the fewest requests. While nothing happens, this is all that is read.
    async fn look(&mut self, bus: &mut B) -> Result<Sight, Error<B::Error>>;

    /// Adds the trips that the unit describes to `log`, newest first.
    async fn read_trips(&mut self, bus: &mut B, log: &mut Log<Trip>)
    -> Result<(), Error<B::Error>>;

    /// Adds the entries of the unit's log of alarms to `log`, newest first.
    async fn read_alarms(
        &mut self,
        _bus: &mut B,
        _log: &mut Log<Alarm>,
    ) -> Result<(), Error<B::Error>> {
        Ok(())
    }
}

/// What one look at a unit shows. What the unit does not have, or does not give now, is `None`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sight {
    /// Its kind.
    pub kind: Kind,
    /// Its status.
    pub status: Status,
    /// It has lost the part that knows its trips and alarms, so those have not ended.
    pub is_cut_off: bool,
    /// How long one of its counters, logs and states may lag another.
    pub lag: Duration,
    /// What tells it from another unit, such as its serial number.
    pub unit: Option<Mark>,
    /// It has no serial number, so only its logs tell it from another of its type.
    pub is_nameless: bool,
    /// How many trips it has counted: those that it logs, and the others.
    pub counts: Option<[u16; 2]>,
    /// The highest count, after which they start again at 0.
    pub highest_count: u16,
    /// What is known of each of the other trips.
    pub other_trip: Option<Trip>,
    /// Whether the last trip of `status` is one of those others.
    pub shows_other_trip: bool,
    /// A sign that changes with its log of trips, such as the mark of the newest.
    pub trips: Option<Mark>,
    /// Two logged trips can have the same mark, so the count says how many are new.
    pub trips_look_alike: bool,
    /// A sign that changes with its log of alarms, and with the alarms that belong there.
    pub alarms: Option<Mark>,
}

impl Sight {
    /// A look that found `status` and nothing else, on a unit that lags by a second at most.
    pub const fn new(kind: Kind, status: Status) -> Self {
        Self {
            kind,
            status,
            is_cut_off: false,
            lag: Duration::from_secs(1),
            unit: None,
            is_nameless: false,
            counts: None,
            highest_count: u16::MAX,
            other_trip: None,
            shows_other_trip: false,
            trips: None,
            trips_look_alike: false,
            alarms: None,
        }
    }

    /// Whether `later` shows the same unit with the same trips.
    pub(super) fn has_trips_of(&self, later: &Self) -> bool {
        let facts = |it: &Self| (it.unit, it.counts, it.trips, it.uncounted_latch());
        // A sign may cover only a part of the record, and the rest be that of the trip before.
        facts(self) == facts(later) && self.status.last_trip == later.status.last_trip
    }

    /// Whether a trip is latched, if that is known and there are no counts to tell of it.
    pub(super) fn uncounted_latch(&self) -> Option<bool> {
        let by_position = match self.status.position {
            Position::Unknown => None,
            position => Some(position == Position::Tripped),
        };
        self.status
            .trip_latched
            .or(by_position)
            .filter(|_| self.counts.is_none() && !self.is_cut_off)
    }
}

/// The value that was read, or `None` if the unit answered but did not give it.
///
/// # Errors
/// That of `read`, if the unit did not answer.
pub fn if_given<T, E>(read: Result<T, impl Into<Error<E>>>) -> Result<Option<T>, Error<E>> {
    match read.map_err(Into::into) {
        Err(error) if error.is_answer() => Ok(None),
        read => read.map(Some),
    }
}
