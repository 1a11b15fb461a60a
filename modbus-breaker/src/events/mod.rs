//! What has happened to a breaker since a [`Cursor`].

mod cursor;

pub use cursor::Cursor;
use modbus_rtu_core::quantity::DateTime;

use crate::{Alarms, Kind, Label, Position, Status, Trip};

/// Something that has happened to a breaker.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// It tripped.
    Trip(Trip),
    /// It tripped so many times, and the unit no longer describes those trips. With `None` the
    /// unit cannot say how many there were, and there may have been none.
    Missed(Option<u32>),
    /// Another unit answers at this address. What that one held before is no event.
    Replaced,
    /// It shows this position, and showed another before.
    Position(Position),
    /// An alarm came or went.
    Alarm(Alarm),
}

/// An alarm that came or went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Alarm {
    /// What it warns of: one of the flags.
    pub kind: Alarms,
    /// Whether it came, rather than went.
    pub raised: bool,
    /// The alarm in the device's own terms. It is empty unless it comes from the unit's log.
    pub detail: Label,
    /// When it happened, by the unit's clock.
    pub time: Option<DateTime>,
}

/// The most events that one call gives.
const ROOM: usize = 8;

/// The events since a cursor, oldest first, each with the cursor that stands just after it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Events {
    list: heapless::Vec<(Event, Cursor), ROOM>,
    cursor: Cursor,
    status: Status,
    has_more: bool,
}

impl Events {
    /// What `status` alone shows against `since`.
    pub(crate) fn of_status(kind: Kind, since: &Cursor, status: Status) -> Self {
        let now = Cursor::of(kind, &status);
        let mut events =
            Self { list: heapless::Vec::new(), cursor: since.clone(), status, has_more: false };
        if since.kind != now.kind {
            events.cursor = now;
            if *since != Cursor::default() {
                events.push(Event::Replaced, |_| {});
            }
            return events;
        }
        if let Some(trip) = events.status.last_trip.clone().filter(|_| since.trip != now.trip) {
            events.push(Event::Trip(trip), |cursor| cursor.trip = now.trip);
        }
        if since.position != now.position {
            let event = Event::Position(events.status.position);
            events.push(event, |cursor| cursor.position = now.position);
        }
        for kind in Alarms::from_bits_retain(since.alarms ^ now.alarms) {
            let raised = events.status.alarms.contains(kind);
            let alarm = Alarm { kind, raised, detail: Label::default(), time: None };
            events.push(Event::Alarm(alarm), |cursor| cursor.alarms ^= kind.bits());
        }
        events
    }

    fn push(&mut self, event: Event, advance: impl FnOnce(&mut Cursor)) {
        self.has_more |= self.list.is_full();
        if !self.has_more {
            advance(&mut self.cursor);
            self.list.extend([(event, self.cursor.clone())]);
        }
    }

    /// The status that was read on the way.
    pub const fn status(&self) -> &Status {
        &self.status
    }

    /// The cursor after all of these events. It can move without one, as at first sight. If nothing
    /// has changed it equals the one that was given, and need not be stored again.
    pub const fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    /// Whether more events wait than fitted. The next call gives them.
    pub const fn has_more(&self) -> bool {
        self.has_more
    }
}

impl core::ops::Deref for Events {
    type Target = [(Event, Cursor)];

    fn deref(&self) -> &Self::Target {
        &self.list
    }
}

impl<'a> IntoIterator for &'a Events {
    type Item = &'a (Event, Cursor);
    type IntoIter = core::slice::Iter<'a, (Event, Cursor)>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
