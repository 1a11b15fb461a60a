//! The master's sessions, commands, clock and logs.

use abb_sace_maps::pr122vf::points::*;
use abb_sace_maps::pr122vf::{Command, Error, Event, EventKind, MeasureKind, TripKind, Violation};
use abb_sace_maps::sace::{Addressing, Cause, Inhibition, Outcome, SessionState};
use modbus_rtu_core::quantity::{DateTime, Temperature};
use modbus_rtu_core::virtual_bus::{Disturbance, Sender, Unplugged};
use modbus_rtu_core::wire::{Frame, MAX_FRAME};

use crate::support::tables::changes;
use crate::support::{ADDRESSINGS, UNIT, common, with_each_loss};
use crate::{Rig, master, rig};

fn set(rig: &mut Rig, text: &str) -> Result<Outcome, Error<Unplugged>> {
    master(rig).set(&mut rig.bus, &changes(text))
}

/// Makes every exception to function 16 one with `code`.
fn recode_exceptions(rig: &Rig, code: u8) {
    rig.wire.disturb_with(move |frame| {
        let recoded = Frame::encode(UNIT, &[0x90, code], &mut [0; MAX_FRAME]).unwrap().to_vec();
        (frame.sender != Sender::Master && frame.bytes[1] == 0x90)
            .then_some(Disturbance::Replace(recoded))
    });
}

#[test]
fn a_session_uses_the_two_register_command() {
    for mut rig in ADDRESSINGS.map(rig) {
        assert_eq!(
            set(&mut rig, "l_threshold=0.8In; p1_function=0x0F2B; i_enabled=on"),
            Ok(Outcome::Accepted)
        );
        let writes = [
            (40_001, vec![5, 0]),
            (41_069, vec![0x0F2B]),
            (41_105, vec![80]),
            (40_001, vec![7, 0]),
        ];
        assert_eq!(rig.take_writes(), writes);
        assert_eq!(set(&mut rig, "l_threshold=0.8In"), Ok(Outcome::Unchanged));
    }
}

#[test]
fn both_readings_of_each_refusal_are_understood() {
    for code in [4, 3] {
        let mut rig = rig(Addressing::Standard);
        rig.model().set(L_DELAY.counts(), 301).unwrap();
        recode_exceptions(&rig, code);
        let Cause::Rejected(fail_code) = set(&mut rig, "l_threshold=0.8In").unwrap_err().cause
        else {
            panic!("{code}")
        };
        assert_eq!(
            (fail_code.parameter(), fail_code.violation()),
            (Some(1105), Some(Violation::WrongStep))
        );
    }
    for code in [6, 1] {
        let mut rig = rig(Addressing::Standard);
        rig.model().set(CONNECTED, false).unwrap();
        recode_exceptions(&rig, code);
        let error = master(&rig).command(&mut rig.bus, Command::Open).unwrap_err();
        assert_eq!(error.cause, Cause::Inhibited(Inhibition::Isolated));
    }
}

#[test]
fn every_command_has_its_code_of_table_5() {
    use Command::*;
    let mut rig = rig(Addressing::Abb);
    let commands = [
        Dummy,
        TripReset,
        ResetSignalling,
        ResetCounters,
        ClearEventLog,
        StartSession,
        AbortSession,
        StartSession,
        StopSession,
        Open,
        Close,
        Reset,
        Wink,
        ClearMeasureLog,
        RestartRecorder,
        StopRecorder,
    ];
    for (command, code) in
        commands.into_iter().zip([0, 1, 2, 3, 4, 5, 6, 5, 7, 8, 9, 10, 11, 12, 14, 15])
    {
        master(&rig).command(&mut rig.bus, command).unwrap();
        assert_eq!(rig.take_writes(), [(40_001, vec![code, 0])]);
        assert_eq!(rig.model().get(CLOSED), command != Open);
    }
}

#[test]
fn the_clock_is_set_inside_a_session() {
    let mut rig = rig(Addressing::Abb);
    let time: DateTime = "2000-03-01 23:59:58".parse().unwrap();
    master(&rig).set_clock(&mut rig.bus, time).unwrap();
    let writes = rig.take_writes();
    assert_eq!(
        (&writes[0].1[..], writes[1].0, &writes[1].1[..3], &writes[2].1[..]),
        (&[5, 0][..], 40_101, &[61, 0x173B, 58][..], &[6, 0][..])
    );
    rig.wait_millis(2000);
    assert!(
        master(&rig)
            .read_clock(&mut rig.bus)
            .unwrap()
            .unwrap()
            .to_string()
            .starts_with("2000-03-02 00:00:00")
    );
}

#[test]
fn the_logs_leave_out_empty_slots_and_survive_a_new_record() {
    let mut rig = rig(Addressing::Standard);
    rig.model().set_temperature(Temperature::from_degrees(90));
    rig.before_request(vec![4, 0x08], |model| model.trip(TripKind::Ot).unwrap());
    let trips = master(&rig).read_trip_log(&mut rig.bus).unwrap();
    assert!(
        trips.iter().map(|trip| (trip.number, trip.kind)).eq([(2, TripKind::Ot), (1, TripKind::I)])
    );
    // Table 7: 1219 counts of 0.073855 °C.
    assert_eq!(trips[0].details().to_string(), "90.029 °C in E2VF1600 rated 1600 A");
    assert_eq!(trips[1].details().to_string(), "threshold 4 In");

    let events = master(&rig).read_event_log(&mut rig.bus).unwrap();
    assert!(
        events.iter().take(2).map(|event| event.kind).eq([EventKind::Opened, EventKind::OtTrip])
    );
    master(&rig).command(&mut rig.bus, Command::ClearEventLog).unwrap();
    assert_eq!(master(&rig).read_event_log(&mut rig.bus).unwrap().len(), 0);

    rig.wait_millis(30 * 3_600_000);
    let measures = master(&rig).read_measure_log(&mut rig.bus).unwrap();
    assert_eq!(
        (measures.len(), measures[0].kind, measures[0].period.millis()),
        (25, MeasureKind::Normal, 3_600_000)
    );
}

#[test]
fn lost_frames_never_repeat_or_fake_a_session_or_a_command() {
    with_each_loss(
        || rig(Addressing::Standard),
        |rig| set(rig, "l_threshold=0.8In; tag_name=Q1"),
        |rig, loss, result| {
            let stops = rig.take_writes().iter().filter(|(_, values)| values == &[7, 0]).count();
            let is_open = rig.model().get(BREAKER_FLAGS).session() == SessionState::Open;
            assert_eq!(rig.item(31_105) == 80, rig.item(31_085) == 0x5131);
            common::check_lossy_session(loss, &result, (rig.item(31_105) == 80, is_open, stops));
        },
    );
    for command in [Command::Open, Command::Wink] {
        with_each_loss(
            || rig(Addressing::Standard),
            |rig| master(rig).command(&mut rig.bus, command),
            |rig, _, result| {
                let acted = rig.model().poll_event() == Some(Event::Command(command));
                common::check_lossy_command(&result, rig.take_writes().len(), acted);
            },
        );
    }
}
