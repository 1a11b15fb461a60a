//! The events of a scripted unit (§8.3.2, §8.3.20).

use abb_sace_maps::pr223ds::Pr223ds;

use crate::manual::unit;
use crate::support::follower::Follower;
use crate::support::scripted::{Ask, Bench, INPUT, Reply, Scripted};

// Table 23.
const LOCAL: u16 = 1 << 6;
const TRIP_DATA: u16 = 1 << 15;
/// Where the script keeps the currents of the 20 latest trips. No unit has these registers.
const HISTORY: u16 = 5000;

fn store(unit: &mut Scripted, amperes: u16) {
    unit.set(INPUT, HISTORY + 1, &unit.words(INPUT, HISTORY, 19));
    unit.set(INPUT, HISTORY, &[amperes]);
    unit.set(INPUT, 200, &[amperes]);
    unit.set(INPUT, 275, &[1]);
}

fn overloads(currents: impl IntoIterator<Item = u16>) -> impl FnOnce(&mut Scripted) {
    move |unit| {
        for amperes in currents {
            store(unit, amperes);
            unit.count(INPUT, 12, 1);
        }
    }
}

/// It follows a unit that moves its window 200 ms after it is asked to.
fn follower() -> Follower<Pr223ds> {
    let mut unit = unit();
    unit.set(INPUT, 351, &[0x4131; 8]);
    unit.set(INPUT, HISTORY, &[0; 20]);
    unit.on(|unit, ask| {
        if let Ask::Write(24, &[index]) = ask {
            let amperes = unit.get(INPUT, HISTORY + index - 1);
            let record = [amperes, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, index];
            unit.after(200, move |unit| unit.set(INPUT, 999, &record));
        }
        Reply::Pass
    });
    overloads([290])(&mut unit);
    Follower::new(Bench::sace(unit), || Pr223ds::new(Bench::UNIT))
}

#[test]
fn only_several_trips_take_the_history_and_its_command() {
    let mut follower = follower();
    assert_eq!(follower.after(overloads([290])), "L 290 A");
    assert_eq!(follower.bench.take_writes(), []);
    assert_eq!(follower.after(overloads([301, 301, 303])), "L 301 A, L 301 A, L 303 A");
    assert!(follower.bench.take_writes().iter().all(|(address, _)| *address == 24));

    let told = follower.after(overloads(401..=423));
    assert!(told.starts_with("missed 3, L 404 A, L 405 A") && told.ends_with("423 A"), "{told}");
    assert_eq!(told.split(", ").count(), 21);
}

#[test]
fn without_the_history_all_but_the_last_trip_are_missed() {
    let mut local = follower();
    local.bench.unit().switch(INPUT, 33, LOCAL, true);
    assert_eq!(local.after(overloads(301..=303)), "missed 2, L 303 A");
    assert_eq!(local.bench.take_writes(), []);
    assert_eq!(local.after(|unit| unit.switch(INPUT, 33, LOCAL, false)), "");

    // A gateway that lets nobody write, and a history that the unit finds invalid.
    for code in [1, 4] {
        let mut follower = follower();
        let refuse = move |_: &mut Scripted, ask: Ask<'_>| match ask {
            Ask::Write(..) => Reply::Exception(code),
            _ => Reply::Pass,
        };
        follower.bench.unit().on(refuse);
        assert_eq!(follower.after(overloads(301..=303)), "missed 2, L 303 A");
    }
}

#[test]
fn a_trip_that_is_still_being_stored_is_waited_for() {
    let told = follower().after(|unit| {
        overloads([301])(unit);
        unit.count(INPUT, 12, 1);
        unit.switch(INPUT, 33, TRIP_DATA, false);
        unit.after(3000, |unit| {
            store(unit, 302);
            unit.switch(INPUT, 33, TRIP_DATA, true);
        });
    });
    assert_eq!(told, "L 301 A, L 302 A");
}

#[test]
fn invalid_counters_leave_the_last_trip_and_tell_the_rest_when_they_are_back() {
    let mut follower = follower();
    follower.bench.unit().on(|unit, ask| match ask {
        Ask::Read(INPUT, 6..18, _) if unit.get(INPUT, 37) & 0x10 == 0 => Reply::Exception(4),
        _ => Reply::Pass,
    });
    assert_eq!(follower.after(|unit| unit.switch(INPUT, 37, 0x10, false)), "");
    assert_eq!(follower.after(overloads([301])), "L 301 A");
    assert_eq!(follower.after(overloads([301])), "");
    assert_eq!(follower.after(|unit| unit.switch(INPUT, 37, 0x10, true)), "L 301 A");
}

#[test]
fn currents_that_turn_invalid_are_no_trip() {
    let told = follower().after(|unit| {
        unit.on(|_, ask| match ask {
            Ask::Read(INPUT, 200, _) => Reply::Exception(4),
            _ => Reply::Pass,
        });
    });
    assert_eq!(told, "");
}

#[test]
fn a_release_comes_even_if_it_was_reset_unseen() {
    let told = follower().after(|unit| unit.count(INPUT, 10, 1));
    assert_eq!(told, "test, undervoltage or shunt release");
}

#[test]
fn an_idle_poll_leaves_the_events_register_alone() {
    let requests = follower().idle_requests();
    assert!(requests.iter().all(|pdu| pdu[0] == 4 && pdu[1..3] != [0, 32]));
    assert_eq!(requests.len(), 6);
}
