//! The events of a scripted unit (§8.2, §8.12, §8.14).

use abb_sace_maps::pr122vf::Pr122vf;

use crate::manual::{breaker, unit};
use crate::support::follower::Follower;
use crate::support::scripted::{Ask, Bench, INPUT, Reply, Scripted};

const TOTAL_TRIPS: u16 = 6;
const L_PRE_ALARM: u16 = 1 << 3;

/// Logs a trip by L at `second` past eight, under the next number.
fn store(unit: &mut Scripted, second: u16, amperes: u16) {
    let number = unit.get(INPUT, 2002).wrapping_add(1);
    unit.set(INPUT, 2019, &unit.words(INPUT, 2000, 361));
    unit.set(INPUT, 2000, &[0; 19]);
    unit.set(INPUT, 2000, &[0, 1, number, 9000, 0x0800, second, 0, amperes]);
}

fn overload(unit: &mut Scripted, second: u16, amperes: u16) {
    store(unit, second, amperes);
    unit.count(INPUT, TOTAL_TRIPS, 1);
}

/// Logs the event with this code of Table 11.
fn log(unit: &mut Scripted, second: u16, code: u16) {
    unit.set(INPUT, 3306, &unit.words(INPUT, 3300, 474));
    unit.set(INPUT, 3300, &[0, code, 9000, 0x0800, second, 0]);
}

fn follower() -> Follower<Pr122vf> {
    let mut unit = unit();
    unit.set(INPUT, 1001, &[0x4131; 8]);
    overload(&mut unit, 30, 1900);
    Follower::new(Bench::sace(unit), breaker)
}

#[test]
fn the_number_tells_trips_apart_whatever_the_clock_says() {
    let told = follower().after(|unit| {
        [30, 30, 5].into_iter().for_each(|second| overload(unit, second, 1900));
    });
    assert_eq!(told, "L 1900 A, L 1900 A, L 1900 A");
}

#[test]
fn the_counter_tells_what_a_wrapped_or_erased_log_has_lost() {
    let mut follower = follower();
    let told = follower.after(|unit| (2001..=2025).for_each(|amperes| overload(unit, 1, amperes)));
    assert!(told.starts_with("missed 5, L 2006 A") && told.ends_with("L 2025 A"), "{told}");
    assert_eq!(told.split(", ").count(), 21);

    assert_eq!(follower.after(|unit| unit.set(INPUT, 2000, &[0xFFFF; 380])), "");
    let told = follower.after(|unit| {
        overload(unit, 2, 3001);
        unit.set(INPUT, 2000, &[0xFFFF; 380]);
        overload(unit, 3, 3002);
    });
    assert_eq!(told, "missed 1, L 3002 A");
}

#[test]
fn a_trip_waits_for_a_busy_flash_however_long() {
    let told = follower().after(|unit| {
        let until = unit.millis() + 14_000;
        unit.count(INPUT, TOTAL_TRIPS, 1);
        unit.after(14_000, |unit| store(unit, 40, 2500));
        unit.on(move |unit, ask| match ask {
            Ask::Read(INPUT, 2000.., _) if unit.millis() < until => Reply::Exception(6),
            _ => Reply::Pass,
        });
    });
    assert_eq!(told, "L 2500 A");
}

#[test]
fn a_trip_that_is_only_logged_or_only_counted_comes_too() {
    let mut follower = follower();
    assert_eq!(follower.after(|unit| store(unit, 40, 2500)), "L 2500 A");
    assert_eq!(follower.after(|unit| unit.count(INPUT, 11, 2)), "trip test, trip test");
}

#[test]
fn logged_alarms_come_with_their_time_and_in_order_with_the_trips() {
    let told = follower().after(|unit| {
        [(31, 26), (32, 25), (32, 28), (40, 109), (40, 27), (41, 12)]
            .into_iter()
            .for_each(|(second, code)| log(unit, second, code));
        overload(unit, 40, 2500);
    });
    assert_eq!(told, "+l-pre-alarm-on, -l-pre-alarm-off, +l-timing-on, L 2500 A, -l-timing-off");
}

#[test]
fn an_alarm_comes_once_from_a_late_log_and_from_the_state_if_the_log_is_cleared() {
    let mut follower = follower();
    let told = follower.after(|unit| {
        unit.set(INPUT, 103, &[L_PRE_ALARM]);
        unit.after(700, |unit| log(unit, 31, 26));
    });
    assert_eq!(told, "+l-pre-alarm-on");
    let told = follower.after(|unit| {
        unit.set(INPUT, 103, &[0]);
        unit.set(INPUT, 3300, &[0xFFFF; 480]);
    });
    assert_eq!(told, "-OVERLOAD");
}

#[test]
fn an_idle_poll_leaves_the_events_register_alone() {
    let requests = follower().idle_requests();
    assert!(requests.iter().all(|pdu| pdu[0] == 4 && pdu[1..3] != [0, 100]));
    assert_eq!(requests.len(), 6);
}
