//! The REF601: no traffic puts a bad setting into use, and its flows tell the truth.

#![no_main]

use abb_sace_maps::ref601::points::*;
use abb_sace_maps::ref601::{Model, Ref601};
use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::Duration;
use modbus_rtu_core::quantity::DateTime;
use modbus_rtu_fuzz::{Mishap, UNIT, ask, check_ranges, disturb, wire, write};

#[derive(Arbitrary, Debug)]
enum Step {
    Raw(Vec<u8>),
    Write(u16, u16),
    Wait(u32),
}

fuzz_target!(|input: (Vec<Step>, u32, Vec<Mishap>)| {
    let (steps, seconds, mishaps) = input;
    let wire = wire();
    let model = wire.attach(UNIT, Model::demo());
    for step in steps.into_iter().take(32) {
        match step {
            Step::Raw(pdu) => drop(ask(&wire, &pdu)),
            Step::Write(address, word) => drop(write(&wire, address % 8192, &[word])),
            Step::Wait(millis) => wire.advance(Duration::from_millis(millis.into())),
        }
    }
    let groups =
        [SETTINGS.rows(), CONFIGURATION.rows(), INPUT_MAPPING.rows(), OUTPUT_MAPPING.rows()];
    groups.into_iter().for_each(|rows| check_ranges(&wire, rows));

    let (mut bus, mut relay) = (wire.master(), Ref601::new(UNIT));
    disturb(&wire, mishaps);
    let (time, began) =
        (DateTime::YEAR_2000.checked_add_millis(i64::from(seconds) * 999).unwrap(), wire.now());
    if relay.set_clock(&mut bus, time).is_ok() {
        model.borrow_mut().update(wire.now());
        let shown = model.borrow().get(CLOCK).date_time().unwrap();
        assert!((shown.millis_since(time) - (wire.now() - began).as_millis() as i64).abs() < 2600);
    }
    let delay = GROUP_2.field(SettingGroup::I_LOW_DELAY);
    let (before, wanted) = (model.borrow().get(delay), "7.77 s".parse().unwrap());
    match relay.set(&mut bus, &[delay.to(wanted).unwrap()]) {
        Ok(()) => assert_eq!(model.borrow().get(delay), wanted),
        Err(error) => assert!(model.borrow().get(delay) == before || error.is_outcome_unknown()),
    }
});
