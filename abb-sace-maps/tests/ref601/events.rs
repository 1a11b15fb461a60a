//! The events of a scripted relay (Tables 27, 28 and 33).

use abb_sace_maps::ref601::Ref601;

use crate::follower::Follower;
use crate::manual::{BOTH_MAPPED, relay, unit};
use crate::scripted::{Bench, HOLDING, INPUT, Scripted};

const PHASE_TRIPS: u16 = 4869;
const EARTH_TRIPS: u16 = 4870;
// Table 29, with the sub-type in the high byte.
const TRIP_I_HIGH: u16 = 2 << 8 | 66;
const TRIP_I0_LOW: u16 = 5 << 8 | 66;
const THERMAL_TRIP: u16 = 43;
const READY: u16 = 6;

/// `second` past noon on 1 June 2024.
const fn time(second: u16) -> [u16; 4] {
    [1 << 8 | 6, 24 << 8 | 12, (second / 60) << 8 | (second % 60), 0]
}

fn log(unit: &mut Scripted, second: u16, code: u16) {
    unit.set(INPUT, 776, &unit.words(INPUT, 768, 792));
    unit.set(INPUT, 768, &[code]);
    unit.set(INPUT, 769, &time(second));
}

fn record(unit: &mut Scripted, second: u16) {
    unit.set(INPUT, 28, &unit.words(INPUT, 0, 112));
    unit.set(INPUT, 12, &[900; 4]);
    unit.set(INPUT, 16, &time(second));
}

fn short_circuits(seconds: impl IntoIterator<Item = u16>) -> impl FnOnce(&mut Scripted) {
    move |unit| {
        for second in seconds {
            log(unit, second, TRIP_I_HIGH);
            record(unit, second);
            unit.set(HOLDING, PHASE_TRIPS, &[(unit.get(HOLDING, PHASE_TRIPS) + 1).min(9999)]);
        }
    }
}

/// Makes it a relay that was started at `second`, and has counted `count` trips.
fn renew(unit: &mut Scripted, second: u16, count: u16) {
    unit.set(INPUT, 0, &[0; 140]);
    unit.set(INPUT, 768, &[0; 800]);
    unit.set(HOLDING, PHASE_TRIPS, &[count, 0]);
    log(unit, second, READY);
}

fn follower(count: u16) -> Follower<Ref601> {
    let mut unit = unit(BOTH_MAPPED, true);
    renew(&mut unit, 0, count);
    Follower::new(Bench::new(unit), relay)
}

#[test]
fn a_clock_that_goes_back_hides_no_trip_and_the_counter_tells_the_rest() {
    let mut follower = follower(0);
    assert_eq!(follower.after(short_circuits([500, 20])), "I>>, I>>");
    assert_eq!(follower.after(short_circuits(1..=7)), "missed 2, I>>, I>>, I>>, I>>, I>>");
}

#[test]
fn a_record_that_is_written_late_and_in_parts_is_one_trip() {
    let told = follower(3).after(|unit| {
        log(unit, 10, TRIP_I_HIGH);
        unit.count(HOLDING, PHASE_TRIPS, 1);
        unit.after(600, |unit| record(unit, 10));
        unit.after(9000, |unit| unit.set(INPUT, 20, &[5; 8]));
    });
    assert_eq!(told, "I>>");
}

#[test]
fn a_fault_is_one_trip_whether_it_counts_twice_or_not_at_all() {
    let mut follower = follower(0);
    let told = follower.after(|unit| {
        log(unit, 10, TRIP_I0_LOW);
        unit.count(HOLDING, EARTH_TRIPS, 1);
        short_circuits([10])(unit);
    });
    assert_eq!(told, "I>>");
    let told = follower.after(|unit| {
        log(unit, 20, THERMAL_TRIP);
        record(unit, 20);
    });
    assert_eq!(told, "3Ith>");
}

#[test]
fn a_counter_may_stop_at_9999_or_start_again() {
    let mut stops = follower(9997);
    assert_eq!(stops.after(short_circuits(1..=3)), "I>>, I>>, I>>");
    assert_eq!(stops.after(short_circuits(11..=17)), "missed some, I>>, I>>, I>>, I>>, I>>");

    let told = follower(9997).after(|unit| {
        short_circuits(1..=6)(unit);
        unit.set(HOLDING, PHASE_TRIPS, &[3]);
    });
    assert_eq!(told, "missed 1, I>>, I>>, I>>, I>>, I>>");
}

#[test]
fn counters_that_are_cleared_do_not_make_it_another_relay() {
    let mut follower = follower(40);
    let told = follower.after(|unit| {
        unit.set(HOLDING, PHASE_TRIPS, &[0]);
        short_circuits([10])(unit);
    });
    assert_eq!(told, "I>>");
    assert_eq!(follower.after(short_circuits([20])), "I>>");
}

#[test]
fn a_relay_with_none_of_the_old_entries_is_another_if_its_counts_do_not_fit() {
    // The counts before and after, and how many faults the new relay has on record.
    for (before, after, faults) in [(40, 0, 0), (0, 0, 0), (2, 0, 3)] {
        let told = follower(before).after(|unit| {
            renew(unit, 100, after);
            short_circuits(101..101 + faults)(unit);
        });
        assert_eq!(told, "Replaced", "{before} {after} {faults}");
    }
    let wrap = |unit: &mut Scripted| (1..=120).for_each(|second| log(unit, second, 24));
    assert_eq!(follower(0).after(wrap), "");
}

#[test]
fn alarms_come_from_the_log_however_far_back() {
    let told = follower(0).after(|unit| {
        [10, 63, 41 << 8].into_iter().zip(1..).for_each(|(code, second)| log(unit, second, code));
        (10..50).for_each(|second| log(unit, second, 24));
    });
    assert_eq!(told, "+tcs-fault-on, -tcs-fault-off, +thermal-alarm-on");
}

#[test]
fn an_idle_poll_only_reads() {
    let requests = follower(0).idle_requests();
    assert!(requests.iter().all(|pdu| pdu[0] <= 4));
    assert_eq!(requests.len(), 9);
}
