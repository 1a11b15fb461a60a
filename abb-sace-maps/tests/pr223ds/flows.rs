//! The master's sessions, commands and trip log.

use abb_sace_maps::pr223ds::points::*;
use abb_sace_maps::pr223ds::{
    Adjustment, BreakerType, Command, Error, Event, FailCode, Model, Phase, RawCurrent, TripKind,
};
use abb_sace_maps::sace::{Addressing, Cause, Inhibition, Mode, Operation, Outcome, SessionState};
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::virtual_bus::Unplugged;

use crate::support::tables::changes;
use crate::support::{ADDRESSINGS, common, with_each_loss};
use crate::{Rig, master, rig};

fn set(rig: &mut Rig, text: &str) -> Result<Outcome, Error<Unplugged>> {
    master(rig).set(&mut rig.bus, &changes(text))
}

fn command(rig: &mut Rig, command: Command) -> Result<(), Error<Unplugged>> {
    master(rig).command(&mut rig.bus, command)
}

fn trip(model: &mut Model, amperes: u16) {
    model.set(I1, RawCurrent(amperes)).unwrap();
    assert!(model.trip(TripKind::L));
    [Operation::Reset, Operation::Close].into_iter().for_each(|it| model.operate(it).unwrap());
}

#[test]
fn a_session_writes_only_what_changed_and_keeps_the_other_bits() {
    for mut rig in ADDRESSINGS.map(rig) {
        assert_eq!(
            set(&mut rig, "l_threshold=0.8In; l_delay=12s; g_enabled=on; tag_name=Q1"),
            Ok(Outcome::Accepted)
        );
        let label = (40_377, vec![0x5131, 0, 0, 0, 0]);
        let writes = [
            (40_007, vec![1]),
            (40_341, vec![80]),
            (40_348, vec![0x0C06]),
            label,
            (40_011, vec![1]),
        ];
        assert_eq!(rig.take_writes(), writes);
        assert_eq!(set(&mut rig, "g_enabled=on"), Ok(Outcome::Unchanged));
        assert_eq!(rig.item(30_033), 2, "the event is still there");
    }
}

#[test]
fn all_22_parameters_take_two_writes() {
    let mut rig = rig(Addressing::Standard);
    let outputs: String =
        (1..=8).map(|output| format!("output_signal.{output}=closed; ")).collect();
    let rest = "contact_signal=open; nominal_voltage=690V; neutral_present=off; test_date=2020-02-29; l_threshold=0.5In; \
                l_delay=3s; s_threshold=2In; s_delay=0.1s; i_threshold=5In; g_threshold=0.5In; g_delay=0.2s; s_enabled=on";
    assert_eq!(set(&mut rig, &(outputs + rest)), Ok(Outcome::Accepted));
    let lengths: Vec<_> =
        rig.take_writes().iter().map(|(item, values)| (*item, values.len())).collect();
    assert_eq!(lengths, [(40_007, 1), (40_327, 20), (40_347, 2), (40_011, 1)]);
    assert_eq!(rig.item(30_037), 0xFF);
}

#[test]
fn the_limits_of_table_36_are_checked_first() {
    for (breaker, amperes, text, code) in [
        (BreakerType::T4, 320, "l_delay=11s", Some(FailCode::LDelay)),
        (BreakerType::T5, 630, "s_threshold=9.6In", Some(FailCode::SThreshold)),
        (BreakerType::T6, 1000, "i_threshold=9.6In", Some(FailCode::IThreshold)),
        (BreakerType::T6, 800, "i_threshold=10.6In", Some(FailCode::IThreshold)),
        (BreakerType::T6, 800, "i_threshold=10.5In; l_delay=18s", None),
        (BreakerType::T6, 630, "i_threshold=12In", None),
        (BreakerType::T4, 250, "s_threshold=1In", None),
        (BreakerType::T4, 250, "s_threshold=1In; s_enabled=on", Some(FailCode::SNotAboveL)),
        (BreakerType::T4, 250, "s_threshold=4In; s_enabled=on", Some(FailCode::INotAboveS)),
    ] {
        let mut rig = Rig::new(
            Model::new(breaker, Current::from_amperes(amperes)).unwrap(),
            Addressing::Standard,
        );
        assert_eq!(
            set(&mut rig, text).err().map(|error| error.cause),
            code.map(Cause::Invalid),
            "{text}"
        );
        assert_eq!(rig.take_writes().is_empty(), code.is_some());
    }
}

#[test]
fn a_refused_stop_has_its_fail_code() {
    let mut rig = rig(Addressing::Standard);
    rig.before_request(rig.pdu(6, 40_011, &[]), |model| model.set_memory_busy(true));
    let error = set(&mut rig, "l_delay=6s").unwrap_err();
    assert_eq!(
        (error.cause, error.session_left_open),
        (Cause::Rejected(FailCode::MemoryBusy), false)
    );
}

#[test]
fn each_command_goes_to_its_register() {
    use Command::*;
    let mut rig = rig(Addressing::Standard);
    rig.model().trip(TripKind::G);
    assert_eq!(command(&mut rig, Close).unwrap_err().cause, Cause::Inhibited(Inhibition::Tripped));
    rig.take_writes();
    for (order, item, value) in [
        (TripReset, 40_013, 1),
        (Reset, 40_005, 1),
        (Close, 40_003, 1),
        (Open, 40_001, 1),
        (Wink, 40_023, 1),
        (ResetCounters, 40_027, 1),
        (CloseContact, 40_043, 1),
        (OpenContact, 40_041, 1),
        (ResetDemand, 40_045, 1),
        (AdjustCurrent(Phase::L1, Adjustment::Increase), 40_558, 0x0011),
        (AdjustCurrent(Phase::L3, Adjustment::Decrease), 40_558, 0x0222),
        (AdjustCurrent(Phase::Neutral, Adjustment::Restore), 40_558, 0x0333),
    ] {
        command(&mut rig, order).unwrap();
        assert_eq!(rig.take_writes(), [(item, vec![value])]);
        assert_eq!(rig.model().poll_event(), Some(Event::Command(order)));
        assert_eq!(rig.model().get(CLOSED), order == Close);
    }
    master(&rig).broadcast(&mut rig.bus, Wink).unwrap();
    assert_eq!(rig.item(30_038) & 1, 0);
    rig.model().set_motor_obeys(false);
    assert_eq!(command(&mut rig, Close).unwrap_err().cause, Cause::Unconfirmed);
}

#[test]
fn the_log_has_the_last_20_trips_even_if_one_comes_meanwhile() {
    let mut rig = rig(Addressing::Abb);
    assert_eq!(master(&rig).read_trip_log(&mut rig.bus).unwrap().len(), 0);
    assert_eq!(master(&rig).read_last_trip(&mut rig.bus), Ok(None));
    (301..=322).for_each(|amperes| trip(&mut rig.model(), amperes));
    rig.before_request(rig.pdu(6, 40_025, &[0, 7]), |model| trip(model, 323));
    let log = master(&rig).read_trip_log(&mut rig.bus).unwrap();
    assert!(log.iter().map(|trip| trip.raw_currents.i1.unwrap().0).eq((304..=323).rev()));

    rig.model().set_mode(Mode::Local);
    assert_eq!(
        master(&rig).read_trip(&mut rig.bus, 1).unwrap_err().cause,
        Cause::Inhibited(Inhibition::Local)
    );
    assert_eq!(master(&rig).read_last_trip(&mut rig.bus), Ok(Some(log[0])));
}

#[test]
fn lost_frames_never_repeat_or_fake_a_session() {
    with_each_loss(
        || rig(Addressing::Abb),
        |rig| set(rig, "l_threshold=0.8In; i_threshold=12In"),
        |rig, loss, result| {
            let stops = rig.take_writes().iter().filter(|(item, _)| *item == 40_011).count();
            let shown = [30_341, 30_345].map(|item| rig.item(item));
            assert!(shown == [80, 1200] || shown == [100, 400]);
            let is_open = rig.model().get(SESSION) == SessionState::Open;
            common::check_lossy_session(loss, &result, (shown[0] == 80, is_open, stops));
        },
    );
}

#[test]
fn lost_frames_never_repeat_or_fake_a_command() {
    for order in
        [Command::Open, Command::Wink, Command::AdjustCurrent(Phase::L1, Adjustment::Increase)]
    {
        with_each_loss(
            || rig(Addressing::Standard),
            |rig| command(rig, order),
            |rig, _, result| {
                let acted = rig.model().poll_event() == Some(Event::Command(order));
                common::check_lossy_command(&result, rig.take_writes().len(), acted);
            },
        );
    }
}
