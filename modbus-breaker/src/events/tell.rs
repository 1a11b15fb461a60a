//! Puts an account into events, and moves the cursor so that it can be taken up after any of them.

use super::account::Account;
use super::{Alarm, Cursor, Event, Events, Log, ROOM, Sight};
use crate::{Alarms, Trip};

/// The events so far, and the cursor after them.
struct Teller<'a> {
    events: Events,
    sight: &'a Sight,
}

impl Events {
    /// The events since the cursor. A unit that `is_new` to it has none, but may replace another.
    pub(super) fn tell(since: &Cursor, is_new: bool, sight: &Sight, account: Account) -> Self {
        let start = if is_new { Cursor::at_first(sight) } else { since.clone() };
        let visible = match account.are_alarms_moving {
            true => Alarms::empty(),
            false if sight.is_cut_off => sight.status.alarms,
            false => Alarms::all(),
        };
        let (list, status) = (heapless::Vec::new(), sight.status.clone());
        let events = Self { list, cursor: start, status, has_more: false };
        let mut teller = Teller { events, sight };
        teller.skip(|cursor| {
            let unit = sight.unit.filter(|_| cursor.unit == 0);
            cursor.unit = unit.map_or(cursor.unit, |unit| unit.id);
            cursor.is_latched &= sight.counts.is_none() && sight.uncounted_latch() != Some(false);
        });
        teller.tell_logs(account);
        if !is_new {
            teller.tell_status(visible);
        } else if since.kind != 0 {
            teller.tell(Event::Replaced, |_| {});
        }
        teller.events
    }
}

impl Teller<'_> {
    fn tell(&mut self, event: Event, advance: impl FnOnce(&mut Cursor)) {
        let Events { list, cursor, has_more, .. } = &mut self.events;
        *has_more |= list.is_full();
        if !*has_more {
            advance(cursor);
            list.extend([(event, cursor.clone())]);
        }
    }

    /// Moves the cursor over what is no event, and that of the last event with it.
    fn skip(&mut self, advance: impl FnOnce(&mut Cursor)) {
        let Events { list, cursor, has_more, .. } = &mut self.events;
        if !*has_more {
            advance(cursor);
            if let Some((_, after)) = list.last_mut() {
                after.clone_from(cursor);
            }
        }
    }

    fn tell_logs(&mut self, mut account: Account) {
        let missed = account.missed(&self.events.cursor, self.sight);
        let mut alarms = account.alarms.take();
        if let Some(trips) = account.trips {
            self.tell_trips(trips, account.counted, missed, &mut alarms);
        }
        let Some(mut log) = alarms else { return };
        self.tell_alarms(&mut log, |_| true);
        self.events.has_more |= log.len > 0;
        let sign = self.sight.alarms.unwrap_or_default().id;
        self.skip(|cursor| {
            cursor.alarm_log.sign = sign;
            cursor.alarm_log.mark = log.newest.unwrap_or(cursor.alarm_log.mark);
        });
    }

    fn tell_trips(
        &mut self,
        mut log: Log<Trip>,
        counted: Option<[u16; 2]>,
        missed: Option<Option<u16>>,
        alarms: &mut Option<Log<Alarm>>,
    ) {
        let sight = self.sight;
        let [mut untold, others] = counted.unwrap_or([u16::MAX, 0]);
        if counted.is_none() && sight.counts.is_some() {
            self.skip(|cursor| cursor.counts = None);
        }
        if let Some(count) = missed {
            untold -= count.unwrap_or(0);
            self.tell(Event::Missed(count.map(u32::from)), |cursor| match count {
                Some(count) => cursor.count(0, count, sight),
                None => (cursor.trip_log.mark.id, cursor.counts) = (0, None),
            });
        }
        if log.len == 0 {
            self.skip(|cursor| cursor.close_trips(&log, sight));
        }
        self.tell_others(others - u16::from(others > 0 && sight.shows_other_trip), None);
        while let Some(entry) = log.next.pop_front() {
            if let Some((alarms, time)) = alarms.as_mut().zip(entry.item.time) {
                let is_before =
                    |it: &Alarm| it.time < Some(time) || it.raised && it.time == Some(time);
                self.tell_alarms(alarms, is_before);
            }
            let counts = entry.counts.min(untold);
            (untold, log.len) = (untold - counts, log.len - 1);
            self.tell(Event::Trip(entry.item), |cursor| {
                cursor.trip_log.mark = entry.mark;
                cursor.count(0, counts, sight);
                if log.len == 0 {
                    cursor.close_trips(&log, sight);
                }
            });
        }
        self.events.has_more |= log.len > 0;
        if others > 0 && sight.shows_other_trip {
            self.tell_others(1, sight.status.last_trip.as_ref());
        }
    }

    /// Tells of `count` trips that the unit does not log, each as `trip` if that is known.
    fn tell_others(&mut self, count: u16, trip: Option<&Trip>) {
        let sight = self.sight;
        let trip = trip.or(sight.other_trip.as_ref());
        // One more than fits shows that there are more.
        for _ in 0..count.min(ROOM as u16 + 1) {
            let event = trip.cloned().map_or(Event::Missed(Some(1)), Event::Trip);
            self.tell(event, |cursor| cursor.count(1, 1, sight));
        }
    }

    /// Tells the oldest alarms of `log`, for as long as they are `due`.
    fn tell_alarms(&mut self, log: &mut Log<Alarm>, is_due: impl Fn(&Alarm) -> bool) {
        while log.next.front().is_some_and(|entry| is_due(&entry.item))
            && let Some(entry) = log.next.pop_front()
        {
            // Another of the device's own alarms may keep the flag up.
            let kind = entry.item.kind;
            let stands = entry.item.raised || self.sight.status.alarms.contains(kind);
            log.len -= 1;
            self.tell(Event::Alarm(entry.item), |cursor| {
                cursor.alarm_log.mark = entry.mark;
                cursor.alarms.set(kind, stands);
            });
        }
    }

    /// Tells how the status differs from the cursor, in its position and the `visible` alarms.
    fn tell_status(&mut self, visible: Alarms) {
        let (position, alarms) = (self.sight.status.position, self.sight.status.alarms);
        if position != self.events.cursor.position {
            self.tell(Event::Position(position), |cursor| cursor.position = position);
        }
        for kind in (alarms ^ self.events.cursor.alarms) & visible {
            let alarm = Alarm::new(kind, alarms.contains(kind), "", None);
            self.tell(Event::Alarm(alarm), |cursor| cursor.alarms.toggle(kind));
        }
    }
}

impl Cursor {
    /// Counts `more` trips as told: logged ones in class 0, the others in class 1.
    fn count(&mut self, class: usize, more: u16, sight: &Sight) {
        if let Some(count) = self.counts.as_mut().and_then(|counts| counts.get_mut(class)) {
            let sum = u32::from(*count) + u32::from(more);
            *count = (sum % (u32::from(sight.highest_count) + 1)) as u16;
        }
    }

    /// Notes that all of `log` has been told.
    fn close_trips(&mut self, log: &Log<Trip>, sight: &Sight) {
        self.trip_log.sign = sight.trips.unwrap_or_default().id;
        self.trip_log.mark = log.newest.unwrap_or(self.trip_log.mark);
        self.counts = self.counts.or(sight.counts);
        self.is_latched |= sight.uncounted_latch() == Some(true);
    }
}
