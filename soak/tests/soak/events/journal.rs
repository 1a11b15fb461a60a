//! The trips that happened, against the events that a monitor has stored.

use std::collections::VecDeque;

use modbus_breaker::{Alarms, Event, Position, Trip, TripCause};
use modbus_rtu_core::quantity::{Current, DateTime};

/// A trip that the unit logs. It is known by its time if that is given, and else by its current.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fault {
    pub(super) cause: TripCause,
    pub(super) current: Current,
    pub(super) time: Option<DateTime>,
}

impl Fault {
    fn is(&self, trip: &Trip) -> bool {
        trip.cause == self.cause
            && match self.time {
                Some(time) => trip.time == Some(time),
                None => trip.currents.i1 == Some(self.current),
            }
    }
}

#[derive(Debug, Default)]
pub(super) struct Journal {
    /// The faults after the last one that was described.
    later: VecDeque<Fault>,
    /// How many logged and other trips have been neither described nor counted as missed.
    pub(super) untold: [usize; 2],
    /// Whether the unit may have lost the description of an untold trip.
    pub(super) may_miss: bool,
    pub(super) awaits_replaced: bool,
    /// What the events so far add up to.
    pub(super) position: Position,
    pub(super) alarms: Alarms,
}

impl Journal {
    pub(super) fn happen(&mut self, fault: Fault) {
        self.later.push_back(fault);
        self.untold[0] += 1;
    }

    /// What the new unit holds so far is no event.
    pub(super) fn replace_unit(&mut self) {
        let Self { position, alarms, .. } = *self;
        *self = Self { awaits_replaced: true, position, alarms, ..Self::default() };
    }

    /// Checks that `event` is true and has not been stored before. Gives what to count it as.
    pub(super) fn store(&mut self, event: &Event) -> Vec<&'static str> {
        let (class, count, name) = match event {
            Event::Trip(trip) if trip.cause == TripCause::External => (1, 1, "described"),
            Event::Trip(trip) => {
                let place = self.later.iter().position(|fault| fault.is(trip));
                let place = place.unwrap_or_else(|| panic!("{trip:?} is not new in {self:?}"));
                self.later.drain(..=place);
                (0, 1, "described")
            }
            Event::Missed(count) => {
                assert!(self.may_miss, "{event:?}, although the unit describes all of {self:?}");
                (0, count.expect("these units count") as usize, "missed")
            }
            Event::Replaced => {
                assert!(std::mem::take(&mut self.awaits_replaced), "the unit is the same");
                return Vec::new();
            }
            Event::Position(position) => {
                assert_ne!(std::mem::replace(&mut self.position, *position), *position);
                return Vec::new();
            }
            Event::Alarm(alarm) => {
                self.alarms.set(alarm.kind, alarm.raised);
                return Vec::new();
            }
            _ => panic!("{event:?} is unknown"),
        };
        assert!(count <= self.untold[class], "{event:?} doubles a trip of {self:?}");
        self.untold[class] -= count;
        if self.untold[0] == 0 {
            self.later.clear();
            self.may_miss = false;
        }
        vec![name; count]
    }
}
