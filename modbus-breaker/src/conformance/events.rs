//! Checks of a device's events.

use std::string::ToString;
use std::vec::Vec;

use modbus_rtu_core::bus::run_blocking;

use super::Rig;
use super::readings::load;
use crate::model::{BreakerModel, Stimulus};
use crate::{Alarms, AsyncBreaker, Cursor, Event, Events, Operation, Position, TripCause};

impl<D: AsyncBreaker, M: BreakerModel + 'static> Rig<D, M> {
    fn events(&mut self, since: &Cursor) -> Events {
        run_blocking(self.device.events(&mut self.bus, since)).expect("events")
    }

    /// All events since `cursor`, taken one to a call, as by a program that is stopped after each.
    fn drain(&mut self, cursor: &mut Cursor) -> Vec<Event> {
        let (whole, mut all) = (self.events(cursor), Vec::new());
        loop {
            let events = self.events(cursor);
            let Some((event, after)) = events.first() else {
                let first: Vec<_> = whole.iter().map(|(event, _)| event.clone()).collect();
                assert!(all.starts_with(&first), "{all:?} one by one, but {first:?} at once");
                assert_eq!(whole.has_more(), all.len() > first.len());
                *cursor = events.cursor().clone();
                assert_eq!(self.events(cursor).cursor(), cursor, "the cursor does not rest");
                return all;
            };
            all.push(event.clone());
            assert!(all.len() < 100, "the events do not end: {all:?}");
            *cursor = after.to_string().parse().expect("a cursor");
        }
    }

    fn first_sight(&mut self) -> Cursor {
        let mut cursor = Cursor::default();
        assert_eq!(self.drain(&mut cursor), [], "what the unit held before");
        cursor
    }

    fn reclose(&mut self) {
        self.apply(Stimulus::Operate(Operation::Reset)).unwrap();
        self.apply(Stimulus::Operate(Operation::Close)).unwrap();
    }
}

pub(super) fn each_trip_comes_once<D: AsyncBreaker, M: BreakerModel + 'static>(
    rig: &mut Rig<D, M>,
) {
    load(rig);
    let mut cursor = rig.first_sight();
    for &cause in TripCause::ALL {
        if rig.apply(Stimulus::Trip(cause)).is_err() {
            continue;
        }
        let status = rig.status();
        assert_eq!(rig.events(&cursor).status(), &status);
        let trip = Event::Trip(status.last_trip.expect("a last trip"));
        let tripped = Event::Position(Position::Tripped);
        let mut events = rig.drain(&mut cursor);
        events.retain(|event| !matches!(event, Event::Alarm(_)));
        assert_eq!(events, [trip, tripped]);
        rig.reclose();
        assert!(rig.drain(&mut cursor).contains(&Event::Position(Position::Closed)));
    }
    assert_eq!(rig.take_writes(), 0);
}

/// A unit without counters need not know how many there were.
pub(super) fn equal_trips_are_not_lost<D: AsyncBreaker, M: BreakerModel + 'static>(
    rig: &mut Rig<D, M>,
) {
    load(rig);
    rig.apply(Stimulus::Trip(TripCause::Overload)).unwrap();
    rig.reclose();
    let mut cursor = rig.first_sight();
    for count in [1, 3, 25] {
        for _ in 0..count {
            rig.reclose();
            rig.apply(Stimulus::Trip(TripCause::Overload)).unwrap();
        }
        let told = rig.drain(&mut cursor).into_iter().map(|event| match event {
            Event::Trip(_) => Some(1),
            Event::Missed(count) => count,
            Event::Replaced => panic!("the same unit is called replaced"),
            _ => Some(0),
        });
        let told: Option<u32> = told.sum();
        assert!(told.is_none_or(|told| told == count), "{told:?} of {count} trips");
        rig.reclose();
        rig.drain(&mut cursor);
    }
}

pub(super) fn alarms_are_events<D: AsyncBreaker, M: BreakerModel + 'static>(rig: &mut Rig<D, M>) {
    let mut cursor = rig.first_sight();
    for kind in Alarms::all().difference(rig.status().alarms) {
        for (stimulus, raised) in [(Stimulus::Raise(kind), true), (Stimulus::Clear(kind), false)] {
            if rig.apply(stimulus).is_err() {
                break;
            }
            let edges = rig.drain(&mut cursor).into_iter().filter_map(|event| match event {
                Event::Alarm(alarm) if alarm.kind == kind => Some(alarm.raised),
                _ => None,
            });
            assert_eq!(edges.collect::<Vec<_>>(), [raised], "{kind}");
        }
    }
}
