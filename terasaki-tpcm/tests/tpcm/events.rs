//! The events of a scripted module (Annex A), whose logs may be in any order and up to 7 s late.

use modbus_breaker::{Breaker, Cursor, Event};
use modbus_rtu_core::Duration;

use crate::scripted::{Bench, LINK};

const SERIAL_NUMBER: u16 = 0x1091;
const L_TRIPS: u16 = 0x1541;
const TRIP_LOG: u16 = 0x17F0;
const LAST_TRIP: u16 = 0x1836;

/// A long-time trip of phase 1 at `second` of the trip unit's time. The user clock runs backwards.
const fn trip(second: u16, amperes: u16) -> [u16; 7] {
    [1, 0, second, 0x3000, !second, 0, amperes]
}

/// The whole log of trips with these entries.
fn log(entries: &[[u16; 7]]) -> Vec<u16> {
    let mut words = entries.concat();
    words.resize(70, 0);
    words
}

struct Follower(Bench, Cursor);

impl Follower {
    /// It has seen a breaker with one trip, of 301 A at second 10.
    fn new() -> Self {
        let mut follower = Self(Bench::new(), Cursor::default());
        // The green light is on.
        follower.0.preset(0x1555, &[1]);
        follower.show(1, trip(10, 301), &[trip(10, 301)]);
        assert_eq!(follower.told(), "");
        follower
    }

    fn show(&self, count: u16, last: [u16; 7], entries: &[[u16; 7]]) {
        self.0.preset(L_TRIPS, &[count]);
        self.0.preset(LAST_TRIP, &last);
        self.0.preset(TRIP_LOG, &log(entries));
    }

    /// The events of 30 polls, of which each stores only its first.
    fn told(&mut self) -> String {
        let mut told = Vec::new();
        for _ in 0..30 {
            let events = self.0.tpcm.events(&mut self.0.bus, &self.1).unwrap();
            self.1 = events.first().map_or(events.cursor(), |(_, after)| after).clone();
            told.extend(events.first().map(|(event, _)| match event {
                Event::Trip(trip) => trip.currents.i1.map_or("?".into(), |it| it.to_string()),
                Event::Alarm(it) => format!("{} {} {}", it.kind, it.raised, it.time.is_some()),
                other => format!("{other:?}"),
            }));
            self.0.wire.advance(Duration::from_millis(500));
        }
        told.join(", ")
    }
}

#[test]
fn the_log_may_be_in_any_order() {
    let [a, b, c, d] = [trip(10, 301), trip(20, 302), trip(30, 303), trip(30, 304)];
    for entries in [[d, c, b, a], [a, b, c, d], [c, d, a, b]] {
        let mut follower = Follower::new();
        follower.show(4, d, &entries);
        let told = follower.told();
        assert_eq!(told, "302 A, 303 A, 304 A", "{entries:?}");
    }
}

#[test]
fn equal_trips_in_one_second_are_two() {
    let mut follower = Follower::new();
    follower.show(2, trip(10, 301), &[trip(10, 301); 2]);
    assert_eq!(follower.told(), "301 A");
}

#[test]
fn each_table_may_be_seven_seconds_behind_the_others() {
    for late in 1..8 {
        let mut follower = Follower::new();
        let entries = [trip(30, 303), trip(20, 302), trip(10, 301)];
        let tables =
            [(L_TRIPS, vec![3]), (LAST_TRIP, entries[0].into()), (TRIP_LOG, log(&entries))];
        for (index, (address, words)) in tables.iter().enumerate() {
            follower.0.module.borrow_mut().set_after((late >> index & 1) * 7000, *address, words);
        }
        assert_eq!(follower.told(), "302 A, 303 A", "{late:03b}");
    }
}

#[test]
fn erasing_one_priority_brings_no_older_trip_back() {
    let mut follower = Follower::new();
    let [a, b, c, d] = [trip(10, 301), trip(20, 302), trip(30, 303), trip(40, 304)];
    follower.show(2, b, &[b, a]);
    assert_eq!(follower.told(), "302 A");
    follower.show(2, [0; 7], &[a]);
    assert_eq!(follower.told(), "");
    follower.show(4, d, &[d, a]);
    assert_eq!(follower.told(), "Missed(Some(1)), 304 A");
    // The last trip outlasts its entry.
    follower.show(5, trip(50, 305), &[c]);
    assert_eq!(follower.told(), "305 A");
}

#[test]
fn a_test_is_a_trip_if_it_is_logged_and_missed_if_not() {
    let mut follower = Follower::new();
    follower.0.preset(0x1545, &[1]);
    assert_eq!(follower.told(), "Missed(Some(1))");
    follower.0.preset(0x1545, &[2]);
    follower.0.preset(TRIP_LOG, &log(&[[14, 0, 20, 0, 0, 0, 0], trip(10, 301)]));
    assert_eq!(follower.told(), "?");
}

#[test]
fn another_breaker_is_replaced_once_while_the_module_renews_its_copy() {
    for (serial_number, trips) in [(0, 5000), (5000, 0)] {
        let mut follower = Follower::new();
        follower.0.preset(LINK, &[0]);
        assert_eq!(follower.told(), "Position(Unknown), INTERNAL_FAULT true false");
        follower.0.preset(LINK, &[3]);
        let mut module = follower.0.module.borrow_mut();
        module.set_after(serial_number, SERIAL_NUMBER, &[0, 77]);
        module.set_after(trips, L_TRIPS, &[9]);
        module.set_after(trips, TRIP_LOG, &log(&[trip(900, 400)]));
        module.set_after(trips, LAST_TRIP, &trip(900, 400));
        drop(module);
        assert_eq!(follower.told(), "Replaced");
    }
}

#[test]
fn a_custom_alarm_comes_once_with_its_time() {
    let mut follower = Follower::new();
    let (raised, ended) = ([106, 0, 50, 0x3000, 0, 1], [106, 0, 50, 0x3000, 0, 0]);
    follower.0.preset(0x150B, &[1]);
    follower.0.preset(0x1548, &[1]);
    follower.0.module.borrow_mut().set_after(6000, 0x1700, &raised);
    assert_eq!(follower.told(), "OTHER true true");
    // It ends, comes and ends again between two polls.
    follower.0.preset(0x150B, &[0]);
    follower.0.preset(0x1548, &[2]);
    follower.0.preset(0x1700, &[ended, raised, ended, raised].concat());
    assert_eq!(follower.told(), "OTHER false true, OTHER true true, OTHER false true");
}

#[test]
fn an_idle_poll_takes_six_reads() {
    let Follower(mut bench, cursor) = Follower::new();
    bench.wire.take_transmissions();
    assert_eq!(bench.tpcm.events(&mut bench.bus, &cursor).unwrap().cursor(), &cursor);
    assert_eq!(bench.wire.take_transmissions().len(), 2 * 6);
    assert_eq!(bench.module.borrow().writes, []);
}
