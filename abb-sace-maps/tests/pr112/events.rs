//! The events of a scripted unit (§8.1.1, §9.3.1).

use abb_sace_maps::pr112::Pr112;

use crate::manual::{breaker, unit};
use crate::support::follower::Follower;
use crate::support::scripted::{Ask, Bench, DISCRETE, INPUT, Reply, Scripted};

// Table 18.
const OTHER_TRIPS: u16 = 10;
const L_TRIPS: u16 = 11;

/// Keeps the data of a trip with these report bits of Table 16.
fn store(unit: &mut Scripted, bits: &[u16], amperes: u16) {
    unit.set(DISCRETE, 200, &[0; 42]);
    bits.iter().for_each(|bit| unit.set(DISCRETE, 200 + bit, &[1]));
    unit.set(INPUT, 200, &[amperes]);
}

fn overload(unit: &mut Scripted, amperes: u16) {
    store(unit, &[1, 2, 37], amperes);
    unit.count(INPUT, L_TRIPS, 1);
}

/// It follows a unit whose counter is about to wrap.
fn follower() -> Follower<Pr112> {
    let mut unit = unit();
    unit.set(INPUT, 303, &[0x4131]);
    unit.set(INPUT, L_TRIPS, &[65_533]);
    overload(&mut unit, 1900);
    Follower::new(Bench::sace(unit), breaker)
}

#[test]
fn the_counter_tells_of_equal_trips_and_of_those_that_are_gone() {
    let mut follower = follower();
    assert_eq!(follower.after(|unit| overload(unit, 1900)), "L 1900 A");
    let three = |unit: &mut Scripted| (2001..=2003).for_each(|amperes| overload(unit, amperes));
    assert_eq!(follower.after(three), "missed 2, L 2003 A");
}

#[test]
fn a_trip_comes_once_whichever_of_counter_and_data_is_first() {
    for (counted, stored) in [(0, 350), (350, 0), (100, 200), (200, 100)] {
        for hides_data in [false, true] {
            let told = follower().after(|unit| {
                unit.set(DISCRETE, 17, &[(!hides_data).into()]);
                unit.after(counted, |unit| unit.count(INPUT, L_TRIPS, 1));
                unit.after(stored, |unit| {
                    store(unit, &[1, 2, 37], 2500);
                    unit.set(DISCRETE, 17, &[1]);
                });
            });
            assert_eq!(told, "L 2500 A", "{counted} {stored} {hides_data}");
        }
    }
}

#[test]
fn a_trip_between_the_reads_of_reports_and_currents_has_its_own_cause() {
    let told = follower().after(|unit| {
        unit.on(|unit, ask| match ask {
            Ask::Read(INPUT, 200, _) if unit.get(INPUT, 200) != 9000 => {
                store(unit, &[1, 2, 39], 9000);
                unit.count(INPUT, 13, 1);
                Reply::Pass
            }
            _ => Reply::Pass,
        });
    });
    assert_eq!(told, "I 9000 A");
}

#[test]
fn a_trip_that_the_communication_unit_did_not_count_still_comes() {
    let mut follower = follower();
    assert_eq!(follower.after(|unit| store(unit, &[1, 2, 39], 9000)), "I 9000 A");
    // A power cut that leaves only the currents is no trip.
    assert_eq!(follower.after(|unit| store(unit, &[], 9000)), "");
    let simulated = |unit: &mut Scripted| store(unit, &[2, 9, 37], 3000);
    assert_eq!(follower.after(simulated), "simulated by a test unit 3000 A");
}

#[test]
fn other_trips_come_whether_or_not_they_replace_the_data() {
    let mut follower = follower();
    let release = |unit: &mut Scripted| unit.count(INPUT, OTHER_TRIPS, 1);
    assert_eq!(follower.after(release), "test, undervoltage or shunt release");
    let told = follower.after(|unit| {
        overload(unit, 2000);
        store(unit, &[2, 8], 0);
        unit.count(INPUT, OTHER_TRIPS, 1);
    });
    assert_eq!(told, "missed 1, trip test 0 A");
}

#[test]
fn data_that_come_too_late_do_not_double_a_missed_trip() {
    let told = follower().after(|unit| {
        unit.set(DISCRETE, 17, &[0]);
        overload(unit, 2500);
        unit.after(5000, |unit| unit.set(DISCRETE, 17, &[1]));
    });
    assert_eq!(told, "missed 1");
}

#[test]
fn an_internal_bus_fault_ends_no_alarm_and_holds_trips_back() {
    let mut follower = follower();
    assert_eq!(follower.after(|unit| unit.set(DISCRETE, 24, &[1])), "+OVERLOAD");
    let told = follower.after(|unit| {
        unit.set(DISCRETE, 10, &[1]);
        unit.set(DISCRETE, 24, &[0]);
        unit.set(INPUT, 303, &[0xFFFF]);
        overload(unit, 2200);
    });
    assert_eq!(told, "+INTERNAL_FAULT");
    let told = follower.after(|unit| {
        unit.set(DISCRETE, 10, &[0]);
        unit.set(DISCRETE, 24, &[1]);
        unit.set(INPUT, 303, &[0x4131]);
    });
    assert_eq!(told, "L 2200 A, -INTERNAL_FAULT");
}

#[test]
fn another_serial_number_or_a_lower_count_is_another_unit() {
    let mut follower = follower();
    let told = follower.after(|unit| {
        overload(unit, 2100);
        unit.set(INPUT, 303, &[0x4132]);
    });
    assert_eq!(told, "Replaced");
    let told = follower.after(|unit| {
        store(unit, &[1, 2, 37], 1700);
        unit.set(INPUT, L_TRIPS, &[65_000]);
    });
    assert_eq!(told, "Replaced");
    assert_eq!(follower.after(|unit| overload(unit, 2100)), "L 2100 A");
}

#[test]
fn no_poll_reads_an_event_bit_or_writes() {
    let mut follower = follower();
    follower.bench.unit().on(|_, ask| match ask {
        Ask::Read(DISCRETE, first, count) if first <= 16 && first + count > 15 => panic!("{ask:?}"),
        Ask::Read(..) => Reply::Pass,
        _ => panic!("{ask:?}"),
    });
    assert_eq!(follower.after(|unit| overload(unit, 2000)), "L 2000 A");
    assert_eq!(follower.idle_requests().len(), 7);
}
