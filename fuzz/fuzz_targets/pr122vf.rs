//! The PR122/VF: no traffic puts a bad setting into use, and sessions and downloads tell the truth.

#![no_main]

use abb_sace_maps::pr122vf::points::{L_THRESHOLD, RECORDER_SETTINGS, SETTINGS, SIGNALLING};
use abb_sace_maps::pr122vf::{Download, InputLevel, Model, Pr122vf, Sample, TripKind};
use abb_sace_maps::sace::{Mode, Operation};
use libfuzzer_sys::fuzz_target;
use modbus_rtu_fuzz::sace::{Step, check_session, play};
use modbus_rtu_fuzz::{Mishap, UNIT, check_ranges, disturb, wire};

fuzz_target!(|input: (Vec<Step>, Vec<Mishap>)| {
    let wire = wire();
    let model = wire.attach(UNIT, Model::new([Sample::default(); 30]));
    model.borrow_mut().set_mode(Mode::Remote);
    let mut numbers = 0..;
    play(
        &wire,
        input.0,
        1050,
        |index| (0, vec![index % 20, 0]),
        |index| {
            let model = &mut model.borrow_mut();
            match index % 8 {
                0 => model.trip(TripKind::I).unwrap(),
                1 => model.operate(Operation::Close),
                2 => model.set_input(if index < 128 { InputLevel::Low } else { InputLevel::High }),
                3 => _ = model.poll_event(),
                _ => numbers
                    .by_ref()
                    .take(index.into())
                    .for_each(|number| model.record([number, -number, 0])),
            }
        },
    );
    [SETTINGS.rows(), SIGNALLING.rows(), RECORDER_SETTINGS.rows()]
        .into_iter()
        .for_each(|rows| check_ranges(&wire, rows));

    let (mut bus, mut unit) = (wire.master(), Pr122vf::new(UNIT));
    disturb(&wire, input.1);
    if let Ok(recording) = unit.read_recording(&mut bus) {
        let (mut download, mut samples) = (Download::new(recording), Vec::new());
        if (0..3).any(|_| {
            unit.download(&mut bus, &mut download, |sample, _| samples.push(sample.currents))
                .is_ok()
        }) {
            let expected = (samples[0][0]..).map(|number| [number, -number, 0]);
            assert!(expected.take(recording.samples.into()).eq(samples));
        }
    }
    let (before, wanted) = (model.borrow().get(L_THRESHOLD), "0.45 In".parse().unwrap());
    let result = unit.set(&mut bus, &[L_THRESHOLD.to(wanted).unwrap()]);
    check_session(result, [before, wanted, model.borrow().get(L_THRESHOLD)]);
});
