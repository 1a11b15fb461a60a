//! The digital inputs and outputs.

use modbus_rtu_core::quantity::Seconds;
use modbus_rtu_core::virtual_bus::Disturbance;
use modbus_rtu_core::{Bus, Error, ExceptionCode};
use terasaki_tpcm::points::INPUT_2;
use terasaki_tpcm::{Cause, Model, Output, Poles, Rating, Variant};

use crate::{PEER, Rig, hex};

impl Rig {
    fn pulse(&mut self, millis: i64) -> crate::Result {
        self.tpcm.pulse_output(&mut self.bus, Output::One, Seconds::from_millis(millis))
    }
}

#[test]
fn the_manuals_examples_go_out_as_standard_function_6() {
    let mut rig = Rig::new();
    rig.bus.write_register(PEER, 0x2081, 1).unwrap();
    rig.take_requests("");
    rig.tpcm.set_output(&mut rig.bus, Output::Two, true).unwrap();
    assert!(rig.model().is_output_closed(Output::Two));
    rig.tpcm.set_output(&mut rig.bus, Output::Two, false).unwrap();
    rig.pulse(200).unwrap();
    let sent: Vec<_> =
        rig.take_requests("02 06").iter().map(|frame| frame[2..frame.len() - 2].to_vec()).collect();
    assert_eq!(
        sent,
        ["20 81 00 00", "20 83 00 01", "20 83 00 00", "20 80 00 01", "20 82 00 C8"].map(hex)
    );

    assert_eq!(rig.read(0x2082, 2), [200, 0]);
    rig.wait_millis(200);
    assert_eq!((rig.read(0x2082, 1), rig.read(0x200A, 2)), (vec![0], vec![1, 0]));
    rig.model().set(INPUT_2, true).unwrap();
    assert_eq!(rig.read(0x2028, 2), [0, 1]);
}

#[test]
fn a_pulse_ignores_writes_and_ends_with_its_mode() {
    let mut rig = Rig::new();
    rig.pulse(60_000).unwrap();
    assert_eq!(rig.pulse(5).unwrap_err().cause, Cause::Unconfirmed);
    assert!(rig.model().is_output_closed(Output::One));
    rig.bus.write_register(PEER, 0x2080, 0).unwrap();
    assert!(!rig.model().is_output_closed(Output::One));

    rig.bus.write_register(PEER, 0x2082, 500).unwrap();
    assert_eq!(rig.pulse(5).unwrap_err().cause, Cause::OutputClosed);
    rig.bus.write_register(PEER, 0x2080, 1).unwrap();
    rig.wait_millis(450);
    assert_eq!(rig.read(0x2082, 1), [500]);
    rig.wait_millis(50);
    assert_eq!(rig.read(0x2082, 1), [0]);
    assert!(
        [0, 65_536]
            .iter()
            .all(|&millis| matches!(rig.pulse(millis).unwrap_err().cause, Cause::Value(_)))
    );
}

#[test]
fn a_lost_frame_never_doubles_a_pulse() {
    for (first, of_reply) in (0..10).flat_map(|first| [(first, false), (first, true)]) {
        let mut rig = Rig::new();
        match of_reply {
            true => rig.wire.disturb_reply(first, Disturbance::Lose),
            false => rig.wire.disturb_request(first, Disturbance::Lose),
        }
        let result = rig.pulse(1);
        assert_eq!(
            rig.read(0x200A, 1),
            [u16::from(result.is_ok())],
            "{first} {of_reply}: {result:?}"
        );
    }
}

#[test]
fn the_module_without_io_refuses_its_outputs() {
    let mut rig = Rig::of(Model::new(Variant::WithoutIo, Rating::A160, Poles::Three, || 1));
    let error = rig.tpcm.set_output(&mut rig.bus, Output::One, true).unwrap_err();
    assert_eq!(error.cause, Cause::Bus(Error::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS)));
    assert_eq!(rig.read(0x1010, 6), [0x5450, 0x434D, 0x3030, 0x4430, 0x324E, 0x4100]);
}
