//! The rules: what is new, what was missed, and whether this is the same unit.

use super::cursor::Place;
use super::log::End;
use super::{Alarm, Cursor, Log, Mark, Sight};
use crate::{Trip, TripCause};

/// What a unit shows, set against a cursor.
pub(super) struct Account {
    /// How many logged and other trips it has counted since, if that is known.
    pub(super) counted: Option<[u16; 2]>,
    has_counted_back: bool,
    /// The logs that have changed. One that has not, or that cannot be read, is `None`.
    pub(super) trips: Option<Log<Trip>>,
    pub(super) alarms: Option<Log<Alarm>>,
    /// The alarms have changed during the reading, so the status may be ahead of their log.
    pub(super) are_alarms_moving: bool,
}

impl Place {
    /// Whether the log has changed, as far as both signs are known.
    fn has_changed(self, sign: Option<Mark>) -> bool {
        self.sign != 0 && sign.is_some_and(|sign| sign.id != self.sign)
    }

    fn end(self) -> End {
        if self.sign == 0 { End::AtOnce } else { End::At(self.mark) }
    }

    /// Whether the log has lost the last entry that was told.
    fn is_lost_from<T>(self, log: Option<&Log<T>>) -> bool {
        self.sign != 0 && self.mark.id != 0 && log.is_some_and(|log| !log.has_ended)
    }

    /// Whether the log still holds it.
    fn is_kept_in<T>(self, log: Option<&Log<T>>) -> bool {
        self.mark.id != 0 && !self.is_lost_from(log)
    }
}

impl Cursor {
    /// The cursor of a unit that is seen for the first time, before its logs are read.
    pub(super) fn at_first(sight: &Sight) -> Self {
        let kind = Mark::of(sight.kind.name().bytes()).id;
        let (position, alarms) = (sight.status.position, sight.status.alarms);
        let is_latched = sight.uncounted_latch() == Some(true);
        Self { kind, position, alarms, is_latched, ..Self::default() }
    }

    pub(super) fn names_another_unit(&self, sight: &Sight) -> bool {
        self.unit != 0 && sight.unit.is_some_and(|unit| unit.id != self.unit)
    }

    fn is_newly_latched(&self, sight: &Sight) -> bool {
        !self.is_latched && sight.uncounted_latch() == Some(true)
    }
}

impl Account {
    /// The account of a unit that did not hold still, so that its logs wait for a later call.
    pub(super) const UNSETTLED: Self = Self {
        counted: None,
        has_counted_back: false,
        trips: None,
        alarms: None,
        are_alarms_moving: true,
    };

    /// Opens an empty log for each one of the unit's that has to be read.
    pub(super) fn new(since: &Cursor, sight: &Sight) -> Self {
        let modulus = u32::from(sight.highest_count) + 1;
        let steps = since.counts.zip(sight.counts).map(|(then, now)| {
            let step = |class: usize| i32::from(now[class]) - i32::from(then[class]);
            [0, 1].map(|class| step(class).rem_euclid(modulus as i32) as u16)
        });
        let is_back = |&step: &u16| u32::from(step) >= modulus / 2;
        let has_counted_back = steps.iter().flatten().any(is_back);
        let counted = steps.filter(|_| !has_counted_back);

        let differs = |place: Place, sign: Option<Mark>| sign.is_some_and(|it| it.id != place.sign);
        let has_news = differs(since.trip_log, sight.trips)
            || sight.counts.is_some() && sight.counts != since.counts
            || since.is_newly_latched(sight);
        let end = match counted {
            _ if !has_news => None,
            // Were trips counted as missed now, they would come again once the log can be read.
            _ if !sight.trips_look_alike => sight.trips.map(|_| since.trip_log.end()),
            // The record of one of the others may have taken the place of the last.
            Some([logged, others]) if logged > 0 || others > 0 => Some(End::After(logged)),
            // A unit may store a trip while the part that counts has no supply.
            _ => Some(End::After(since.trip_log.has_changed(sight.trips).into())),
        };
        let alarms =
            differs(since.alarm_log, sight.alarms).then(|| Log::new(since.alarm_log.end()));
        Self {
            counted,
            has_counted_back,
            trips: end.map(Log::new),
            alarms,
            are_alarms_moving: false,
        }
    }

    pub(super) const fn is_quiet(&self) -> bool {
        self.trips.is_none() && self.alarms.is_none()
    }

    /// Whether the logs are worth reading before the unit has had its time. Trips that look alike
    /// are known to be stored only if a single count has come with a new record.
    pub(super) fn is_ripe(&self, since: &Cursor, sight: &Sight) -> bool {
        let has_changed = since.trip_log.has_changed(sight.trips);
        match self.counted.filter(|_| sight.trips_look_alike && self.trips.is_some()) {
            None => true,
            Some([0, 0]) => !has_changed,
            Some([0, _]) => sight.trips.is_some(),
            Some([logged, _]) => logged == 1 && has_changed,
        }
    }

    /// Whether the logs, as read, explain all that the unit shows. If not, a part of it may lag.
    pub(super) fn is_balanced(&self, since: &Cursor, sight: &Sight) -> bool {
        let trips = self.trips.as_ref().is_none_or(|log| {
            let has_causes = log.next.iter().all(|it| it.item.cause != TripCause::Other);
            has_causes
                && match self.counted {
                    Some([logged, _]) => (log.len..=log.counts).contains(&logged),
                    None => log.len > 0 || !since.is_newly_latched(sight),
                }
        });
        let is_logged = |log: &Log<Alarm>| log.newest.is_some() || since.alarm_log.sign == 0;
        trips && self.alarms.as_ref().is_none_or(is_logged)
    }

    /// Whether counts and logs, as read, cannot be those of the cursor's unit. In doubt they can,
    /// since the trips of a unit that is called replaced are not told.
    pub(super) fn is_of_another_unit(&self, since: &Cursor, sight: &Sight) -> bool {
        let (trips, alarms) = (self.trips.as_ref(), self.alarms.as_ref());
        let keeps_a_trip = match sight.trips_look_alike {
            true => sight.trips.is_some_and(|it| it != Mark::EMPTY && it.id == since.trip_log.sign),
            false => since.trip_log.is_kept_in(trips),
        };
        if keeps_a_trip || !self.are_alarms_moving && since.alarm_log.is_kept_in(alarms) {
            return false;
        }
        let has_more_than_counted =
            self.counted.zip(trips).is_some_and(|([logged, _], log)| log.len > logged);
        let is_blank = sight.counts == Some([0, 0]) && alarms.is_some_and(|log| log.has_room);
        let has_lost_its_past =
            since.trip_log.is_lost_from(trips) || since.alarm_log.is_lost_from(alarms);
        self.has_counted_back && trips.is_some()
            || sight.is_nameless && has_lost_its_past && (has_more_than_counted || is_blank)
    }

    /// How many trips the log does not describe, if there are any or may be.
    pub(super) fn missed(&self, since: &Cursor, sight: &Sight) -> Option<Option<u16>> {
        let log = self.trips.as_ref()?;
        if let Some([logged, _]) = self.counted {
            return (logged > log.counts).then(|| Some(logged - log.counts));
        }
        let has_gap = !sight.trips_look_alike && since.trip_log.is_lost_from(Some(log));
        (has_gap || log.len == 0 && since.is_newly_latched(sight)).then_some(None)
    }
}
