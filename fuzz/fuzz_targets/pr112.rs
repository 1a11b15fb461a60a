//! The PR112/PD-M: no traffic puts a bad setting into use, and a session tells the truth.

#![no_main]

use abb_sace_maps::pr112::points::{INTERNAL_BUS_FAULT, L_THRESHOLD, SETTINGS};
use abb_sace_maps::pr112::{Model, Pr112, TripKind};
use abb_sace_maps::sace::{Mode, Operation};
use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::Duration;
use modbus_rtu_fuzz::sace::{Step, check_session, play};
use modbus_rtu_fuzz::{Mishap, UNIT, check_ranges, disturb, wire};

fuzz_target!(|input: (Vec<Step>, Vec<Mishap>)| {
    let wire = wire();
    let model = wire.attach(UNIT, Model::demo());
    play(
        &wire,
        input.0,
        326,
        |index| (2 * (index % 11), vec![1]),
        |index| {
            let model = &mut model.borrow_mut();
            match index % 8 {
                0 => model.trip(TripKind::S),
                1 => model.trip_with_failure(TripKind::G),
                2 => model.operate(Operation::Close),
                3 => model.set_mode(if index < 64 { Mode::Local } else { Mode::Remote }),
                4 => model.set(INTERNAL_BUS_FAULT, index < 64).unwrap(),
                _ => _ = model.poll_event(),
            }
        },
    );
    check_ranges(&wire, SETTINGS.rows());
    let before = model.borrow().get(L_THRESHOLD);

    let wanted = "0.45 In".parse().unwrap();
    disturb(&wire, input.1);
    let result = Pr112::new(UNIT).set(&mut wire.master(), &[L_THRESHOLD.to(wanted).unwrap()]);
    model.borrow_mut().update(wire.now() + Duration::from_secs(1));
    check_session(result, [before, wanted, model.borrow().get(L_THRESHOLD)]);
});
