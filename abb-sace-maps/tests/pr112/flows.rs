//! The master's sessions and commands.

use abb_sace_maps::pr112::points::*;
use abb_sace_maps::pr112::{Alarms, Command, Error, Event, FailCode, Standard, TripKind, Trips};
use abb_sace_maps::sace::{Addressing, Cause, Inhibition, Mode, Outcome, SessionState};
use modbus_rtu_core::quantity::Percent;
use modbus_rtu_core::virtual_bus::{Disturbance, Unplugged};

use crate::support::tables::changes;
use crate::support::{ADDRESSINGS, common, with_each_loss};
use crate::{Rig, master, rig};

fn set(rig: &mut Rig, text: &str) -> Result<Outcome, Error<Unplugged>> {
    master(rig).set(&mut rig.bus, &changes(text))
}

fn command(rig: &mut Rig, command: Command) -> Result<(), Error<Unplugged>> {
    master(rig).command(&mut rig.bus, command)
}

#[test]
fn a_session_writes_only_what_changed_and_clears_no_event() {
    for mut rig in ADDRESSINGS.map(rig) {
        assert_eq!(
            set(&mut rig, "l_threshold=0.8In; l_delay=144s; i_threshold=12In"),
            Ok(Outcome::Accepted)
        );
        let writes = [(40_007, 1), (40_334, 80), (40_344, 120), (40_011, 1)];
        assert_eq!(rig.take_writes(), writes.map(|(item, value)| (item, vec![value])));
        assert_eq!(set(&mut rig, "l_threshold=0.8In"), Ok(Outcome::Unchanged));
        assert_eq!(rig.take_writes(), []);

        master(&rig).read(&mut rig.bus, STATUS).unwrap();
        assert!(master(&rig).take(&mut rig.bus, SETTINGS_CHANGED).unwrap());
        rig.wire.disturb_reply(0, Disturbance::Lose);
        let lost = master(&rig).take(&mut rig.bus, EVENTS).unwrap_err();
        assert!(matches!(lost, modbus_rtu_core::Error::EventsMayBeLost(_)));
    }
}

#[test]
fn the_rules_are_checked_before_anything_is_written() {
    for (standard, text, code) in [
        (Standard::Iec, "s_enabled=on", FailCode::SNotAboveL),
        (Standard::Iec, "s_enabled=on; s_threshold=2In; i_enabled=on", FailCode::INotAboveS),
        (Standard::Iec, "s_delay=40ms", FailCode::SDelay),
        (Standard::Iec, "lc1_threshold=49%", FailCode::Lc1Threshold),
        (Standard::Ul, "s_delay=410ms", FailCode::SDelay),
        (Standard::Ul, "g_delay=450ms", FailCode::GDelay),
        (Standard::Ul, "g_threshold=0.76In", FailCode::GAbove1200A),
    ] {
        let mut rig = rig(Addressing::Standard);
        rig.model().set(STANDARD, standard).unwrap();
        assert_eq!(set(&mut rig, text).unwrap_err().cause, Cause::Invalid(code), "{text}");
        assert_eq!(rig.take_writes(), []);
    }
    assert_eq!(
        set(&mut rig(Addressing::Standard), "s_delay=410ms; g_threshold=0.76In"),
        Ok(Outcome::Accepted)
    );
}

#[test]
fn a_refusal_has_its_fail_code_and_an_open_session_can_be_recovered() {
    let mut rig = rig(Addressing::Abb);
    rig.before_request(rig.pdu(6, 40_011, &[]), |model| {
        model.set(ALARMS, Alarms::L_TIMING).unwrap()
    });
    assert_eq!(set(&mut rig, "l_delay=6s").unwrap_err().cause, Cause::Rejected(FailCode::LTiming));
    rig.model().set(ALARMS, Alarms::empty()).unwrap();
    rig.before_request(vec![16], |model| model.set_mode(Mode::Local));
    assert_eq!(set(&mut rig, "l_delay=6s").unwrap_err().cause, Cause::Rejected(FailCode::Local));
    assert_eq!(set(&mut rig, "l_delay=6s").unwrap_err().cause, Cause::Inhibited(Inhibition::Local));
    rig.model().set_mode(Mode::Remote);

    command(&mut rig, Command::StartSession).unwrap();
    assert_eq!(set(&mut rig, "l_delay=6s").unwrap_err().cause, Cause::SessionOpen);
    assert_eq!([(); 2].map(|()| master(&rig).recover(&mut rig.bus)), [Ok(true), Ok(false)]);
    assert_eq!(set(&mut rig, "l_delay=6s"), Ok(Outcome::Accepted));
}

#[test]
fn each_command_goes_to_its_register_and_is_waited_for() {
    use Command::*;
    let mut rig = rig(Addressing::Standard);
    [LC1_THRESHOLD, LC2_THRESHOLD]
        .into_iter()
        .for_each(|it| rig.model().set(it, Percent::from_percent(60)).unwrap());
    rig.model()
        .set(ALARMS, Alarms::LC1_OPEN | Alarms::LC2_OPEN | Alarms::LC2_RECLOSURES_EXHAUSTED)
        .unwrap();
    for (order, item) in [
        (Open, 40_001),
        (Close, 40_003),
        (Reset, 40_005),
        (StartSession, 40_007),
        (AbortSession, 40_009),
        (StartSession, 40_007),
        (StopSession, 40_011),
        (TripReset, 40_013),
        (Lc1Reset, 40_015),
        (Lc2Reset, 40_017),
        (Lc2ReclosuresReset, 40_019),
        (Wink, 40_021),
    ] {
        command(&mut rig, order).unwrap();
        assert_eq!(rig.take_writes(), [(item, vec![1])]);
        assert_eq!((rig.item(item), rig.model().get(CLOSED)), (0, order != Open));
    }
    assert!(rig.model().is_winking() && !rig.model().get(ANY_ALARM));
}

#[test]
fn a_refused_or_fruitless_command_says_why() {
    let mut rig = rig(Addressing::Standard);
    assert_eq!(master(&rig).read_last_trip(&mut rig.bus), Ok(None));
    assert_eq!(
        command(&mut rig, Command::Lc1Reset).unwrap_err().cause,
        Cause::Inhibited(Inhibition::Disabled)
    );
    rig.model().update(rig.wire.now());
    rig.model().trip(TripKind::L);
    assert_eq!(master(&rig).read_last_trip(&mut rig.bus).unwrap().unwrap().trip_cause, Trips::L);
    assert_eq!(
        command(&mut rig, Command::Close).unwrap_err().cause,
        Cause::Inhibited(Inhibition::Tripped)
    );
    command(&mut rig, Command::TripReset).unwrap();
    rig.model().set(SPRINGS_CHARGED, false).unwrap();
    assert_eq!(command(&mut rig, Command::Close).unwrap_err().cause, Cause::NotInPosition);
}

#[test]
fn lost_frames_never_repeat_or_fake_a_session() {
    with_each_loss(
        || rig(Addressing::Standard),
        |rig| set(rig, "l_threshold=0.8In; i_threshold=12In"),
        |rig, loss, result| {
            let stops = rig.take_writes().iter().filter(|(item, _)| *item == 40_011).count();
            rig.wait_millis(200);
            let shown = [30_334, 30_344].map(|item| rig.item(item));
            assert!(shown == [80, 120] || shown == [100, 15]);
            let is_open = rig.model().get(SESSION) == SessionState::Open;
            common::check_lossy_session(loss, &result, (shown[0] == 80, is_open, stops));
        },
    );
}

#[test]
fn lost_frames_never_repeat_or_fake_a_command() {
    for order in [Command::Open, Command::Wink, Command::TripReset] {
        with_each_loss(
            || rig(Addressing::Abb),
            |rig| command(rig, order),
            |rig, _, result| {
                rig.wait_millis(200);
                rig.model().update(rig.wire.now());
                let acted = rig.model().poll_event() == Some(Event::Command(order));
                common::check_lossy_command(&result, rig.take_writes().len(), acted);
            },
        );
    }
}
