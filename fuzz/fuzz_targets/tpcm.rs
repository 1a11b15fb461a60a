//! The TemCom PRO: any requests against the model, and its write flow on a faulty line.

#![no_main]

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::Duration;
use modbus_rtu_core::quantity::Current;
use modbus_rtu_fuzz::{Mishap, UNIT, ask, disturb, wire, write};
use terasaki_tpcm::points::{L_THRESHOLD, L_THRESHOLD_LOG, SETTINGS};
use terasaki_tpcm::{Level, Model, Tpcm};

#[derive(Arbitrary, Debug)]
enum Step {
    Raw(Vec<u8>),
    /// With the right password of level 1, which must not reach the protections.
    LogIn,
    /// With the right token: ID, length and parameters.
    Order(u16, u8, Vec<u16>),
    Wait(u16),
}

fuzz_target!(|input: (Vec<Step>, u8, Vec<Mishap>)| {
    let (steps, amperes, mishaps) = input;
    let wire = wire();
    let model = wire.attach(UNIT, Model::demo(|| 0x1234_5678));
    let (mut bus, mut tpcm) = (wire.master(), Tpcm::new(UNIT));
    let protections = tpcm.read(&mut bus, SETTINGS).unwrap();
    for step in steps.into_iter().take(32) {
        match step {
            // A fuzzer finds the factory's password in the program.
            Step::Raw(pdu) if pdu.windows(2).any(|pair| pair == b"l2") => {}
            Step::Raw(pdu) => drop(ask(&wire, &pdu)),
            Step::LogIn => drop(write(&wire, 0x2202, &[1, 6, 0x4C65, 0x7665, 0x6C31, 0])),
            Step::Order(id, len, rest) => {
                drop(write(
                    &wire,
                    0x2221,
                    &[&[0x1234, 0x5678, id, len.into()], &rest[..]].concat(),
                ));
            }
            Step::Wait(millis) => wire.advance(Duration::from_millis(millis.into())),
        }
    }
    assert_eq!(tpcm.read(&mut bus, SETTINGS).unwrap(), protections);

    let Ok(change) = L_THRESHOLD.to(Current::from_amperes(amperes.into())) else { return };
    tpcm.use_password(Level::Two, "Level2".parse().unwrap());
    disturb(&wire, mishaps);
    let result = tpcm.set(&mut bus, &[change]);
    wire.advance(Duration::from_secs(1));
    let model = model.borrow();
    let shown = model.get(L_THRESHOLD);
    match result {
        Ok(()) => assert_eq!(shown, Current::from_amperes(amperes.into())),
        Err(error) => assert!(shown == protections.l_threshold || error.is_outcome_unknown()),
    }
    assert_eq!(model.get(L_THRESHOLD_LOG.get(1).unwrap()), Default::default());
});
