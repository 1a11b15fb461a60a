//! The PR223DS: no traffic puts a bad setting into use, and a session tells the truth.

#![no_main]

use abb_sace_maps::pr223ds::points::{G_DELAY, SETTINGS};
use abb_sace_maps::pr223ds::{Model, Pr223ds, TripKind};
use abb_sace_maps::sace::{Mode, Operation};
use libfuzzer_sys::fuzz_target;
use modbus_rtu_fuzz::sace::{Step, check_session, play};
use modbus_rtu_fuzz::{Mishap, UNIT, check_ranges, disturb, wire};

fuzz_target!(|input: (Vec<Step>, Vec<Mishap>)| {
    let wire = wire();
    let model = wire.attach(UNIT, Model::demo());
    play(
        &wire,
        input.0,
        326,
        |index| (2 * (index % 23), vec![1]),
        |index| {
            let model = &mut model.borrow_mut();
            match index % 8 {
                0 => _ = model.trip(TripKind::S),
                1 => _ = model.trip_with_failure(TripKind::G),
                2 => _ = model.operate(Operation::Close),
                3 => model.set_mode(if index < 64 { Mode::Local } else { Mode::Remote }),
                4 => _ = model.trip_by_release(),
                _ => _ = model.poll_event(),
            }
        },
    );
    check_ranges(&wire, SETTINGS.rows());
    let (mut bus, mut unit) = (wire.master(), Pr223ds::new(UNIT));
    let log = unit.read_trip_log(&mut bus).unwrap_or_default();
    assert!(log.iter().zip(1..).all(|(trip, index)| trip.index == index));

    let (before, wanted) = (model.borrow().get(G_DELAY), "0.33 s".parse().unwrap());
    disturb(&wire, input.1);
    let result = unit.set(&mut bus, &[G_DELAY.to(wanted).unwrap()]);
    check_session(result, [before, wanted, model.borrow().get(G_DELAY)]);
});
