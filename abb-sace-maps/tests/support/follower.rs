//! Follows the events of a scripted unit.

use modbus_breaker::{Breaker, Cursor, Event};
use modbus_rtu_core::Duration;
use modbus_rtu_core::virtual_bus::Unplugged;

use super::scripted::{Bench, Scripted};

/// Each call has a new driver, so that the cursor is all that is kept.
pub(crate) struct Follower<D> {
    pub(crate) bench: Bench,
    pub(crate) cursor: Cursor,
    driver: fn() -> D,
}

fn words(event: &Event) -> String {
    match event {
        Event::Trip(trip) => {
            let current = trip.currents.i1.map(|current| format!(" {current}"));
            format!("{}{}", trip.detail, current.unwrap_or_default())
        }
        Event::Missed(Some(count)) => format!("missed {count}"),
        Event::Missed(None) => "missed some".into(),
        Event::Position(position) => position.to_string(),
        Event::Alarm(alarm) => {
            let name = if alarm.time.is_some() { &*alarm.detail } else { &alarm.kind.to_string() };
            format!("{}{name}", if alarm.raised { '+' } else { '-' })
        }
        other => format!("{other:?}"),
    }
}

impl<D: Breaker<Unplugged>> Follower<D> {
    /// Has seen the unit on `bench` once, which gives no event.
    pub(crate) fn new(bench: Bench, driver: fn() -> D) -> Self {
        let mut follower = Self { bench, cursor: Cursor::default(), driver };
        assert_eq!(follower.after(|_| {}), "");
        follower
    }

    /// The events of the 20 seconds after `change`, with a poll each second that stores only its
    /// first event.
    pub(crate) fn after(&mut self, change: impl FnOnce(&mut Scripted)) -> String {
        change(&mut self.bench.unit());
        let (end, mut told) = (self.bench.wire.now() + Duration::from_secs(20), Vec::new());
        loop {
            let events = (self.driver)().events(&mut self.bench.bus, &self.cursor).unwrap();
            if let Some((event, after)) = events.first() {
                told.push(words(event));
                assert!(told.len() < 100, "{told:?}");
                self.cursor = Cursor::from_bytes(&after.to_bytes()).unwrap();
            } else if self.bench.wire.now() < end {
                self.cursor = events.cursor().clone();
                self.bench.wire.advance(Duration::from_secs(1));
            } else {
                assert_eq!(events.cursor(), &self.cursor);
                return told.join(", ");
            }
        }
    }

    /// The requests of a poll that finds nothing, by a driver that has polled before.
    pub(crate) fn idle_requests(&mut self) -> Vec<Vec<u8>> {
        let mut driver = (self.driver)();
        for _ in 0..2 {
            self.bench.take_requests();
            assert_eq!(driver.events(&mut self.bench.bus, &self.cursor).unwrap()[..], []);
        }
        self.bench.take_requests()
    }
}

impl Scripted {
    /// Adds `more` to the counter at `address`.
    pub(crate) fn count(&mut self, table: u8, address: u16, more: u16) {
        self.set(table, address, &[self.get(table, address).wrapping_add(more)]);
    }
}
