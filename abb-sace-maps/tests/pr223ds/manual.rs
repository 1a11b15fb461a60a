//! The flows against units that are scripted from the manual, and that share nothing with the model.

use abb_sace_maps::pr223ds::points::*;
use abb_sace_maps::pr223ds::{Command, Error, FailCode, Pr223ds, Trip};
use abb_sace_maps::sace::{Cause, Inhibition, Outcome};
use modbus_breaker::{Breaker, ConnectError, FlowError, Verdict};
use modbus_rtu_core::UnitId;
use modbus_rtu_core::virtual_bus::Unplugged;

use crate::support::scripted::{Ask, Bench, HOLDING, INPUT, Reply, Scripted};
use crate::support::strangers::check_only_driver;
use crate::support::tables::changes;

// Bits of the status at 33 (Table 23).
const IS_CLOSED: u16 = 1 << 3;
const TRIP_FAILED: u16 = 1 << 4;
const OK: u16 = 1 << 7;
const FAIL: u16 = 1 << 8;
const EEPROM_ERROR: u16 = 1 << 11;
const AUX_UNKNOWN: u16 = 1 << 12;
const IN_UNKNOWN: u16 = 1 << 13;
const TRIP_DATA: u16 = 1 << 15;

/// The defaults of Table 37, from 326 on.
const DEFAULTS: [u16; 22] =
    [0, 11, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2001, 100, 1200, 300, 5, 400, 100, 80, 0x0C16];

fn identity(id: u8) -> Vec<u8> {
    [&[id, 0xFF, 2, 2, 0, 32][..], b"0123456789ABCDEF"].concat()
}

fn show_session(unit: &mut Scripted, bits: u16) {
    unit.set(INPUT, 33, &[unit.get(INPUT, 33) & !(OK | FAIL) | bits]);
}

/// A closed T4 of 250 A without trips that runs sessions as in §5.1.1, and acknowledges every
/// other command without doing anything.
pub(crate) fn unit() -> Scripted {
    let mut unit = Scripted::new();
    unit.identify_as(&identity(0x42));
    unit.set(INPUT, 0, &[0; 18]);
    unit.set(INPUT, 32, &[0, TRIP_DATA | IS_CLOSED, 0, 0, 0, 0x18]);
    unit.set(INPUT, 50, &[0]);
    unit.set(INPUT, 100, &[150; 5]);
    unit.set(INPUT, 155, &[1415, 0]);
    unit.set(INPUT, 200, &[0; 5]);
    unit.set(INPUT, 272, &[0; 7]);
    unit.set(INPUT, 326, &DEFAULTS);
    unit.set(INPUT, 364, &[250, 0, 0]);
    unit.set(INPUT, 999, &[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 127]);
    unit.set(HOLDING, 326, &DEFAULTS);
    unit.set(HOLDING, 376, &[0; 10]);
    unit.on(|unit, ask| {
        match ask {
            Ask::Write(6, _) => {
                unit.set(HOLDING, 326, &unit.words(INPUT, 326, 22));
                show_session(unit, OK | FAIL);
            }
            Ask::Write(8, _) => show_session(unit, 0),
            Ask::Write(10, _) => {
                unit.set(INPUT, 326, &unit.words(HOLDING, 326, 22));
                unit.switch(INPUT, 33, EEPROM_ERROR, false);
                show_session(unit, OK);
            }
            Ask::Write(..=44, _) => {}
            Ask::Read(_, 326..=347, _) if unit.get(INPUT, 33) & EEPROM_ERROR != 0 => {
                return Reply::Exception(4);
            }
            _ => return Reply::Pass,
        }
        Reply::Acknowledge
    });
    unit
}

/// As [`unit`], but a write to `address` is acknowledged and has only `effect`, after `millis`.
fn answering(address: u16, millis: u64, effect: fn(&mut Scripted)) -> Scripted {
    let mut unit = unit();
    unit.on(move |unit, ask| match ask {
        Ask::Write(at, _) if at == address => {
            unit.after(millis, effect);
            Reply::Acknowledge
        }
        _ => Reply::Pass,
    });
    unit
}

/// The twelve registers of an L trip at `amperes` (Table 45).
fn record(amperes: u16) -> [u16; 12] {
    [amperes, 0, 0, 0, 0, 0, TRIP_DATA | 6, 0, 1, 100, 1200, 1]
}

fn show_last_trip(unit: &mut Scripted, amperes: u16) {
    unit.set(INPUT, 200, &record(amperes)[..5]);
    unit.set(INPUT, 272, &record(amperes)[5..]);
}

fn show_window(unit: &mut Scripted, amperes: u16, index: u16) {
    unit.set(INPUT, 999, &record(amperes));
    unit.set(INPUT, 1011, &[index]);
}

/// A unit with these trips, the latest first, whose window moves 700 ms after the command. An
/// empty place gets exception 04, or else shows the index 127.
fn with_history(trips: &'static [u16], refuses_empty: bool) -> Scripted {
    let mut unit = unit();
    trips.first().into_iter().for_each(|&latest| show_last_trip(&mut unit, latest));
    unit.on(move |unit, ask| {
        let Ask::Write(24, &[index]) = ask else { return Reply::Pass };
        match trips.get(usize::from(index) - 1) {
            Some(&amperes) => unit.after(700, move |unit| show_window(unit, amperes, index)),
            None if refuses_empty => return Reply::Exception(4),
            None => unit.after(700, |unit| unit.set(INPUT, 1011, &[127])),
        }
        Reply::Acknowledge
    });
    unit
}

fn amperes(trip: &Trip) -> u16 {
    trip.raw_currents.i1.unwrap().0
}

pub(crate) fn breaker() -> Pr223ds {
    Pr223ds::new(Bench::UNIT)
}

fn set(bench: &mut Bench, text: &str) -> Result<Outcome, Error<Unplugged>> {
    breaker().set(&mut bench.bus, &changes(text))
}

#[test]
fn connect_refuses_siblings_and_a_relay_without_function_17() {
    let with_id = |identity: &[u8]| {
        let mut unit = unit();
        unit.identify_as(identity);
        unit
    };
    for other in [
        with_id(&identity(0x43)),
        with_id(&identity(0x11)),
        with_id(&[0x42, 0xFF]),
        with_id(&[]),
        Scripted::new(),
    ] {
        let mut bench = Bench::sace(other);
        assert_eq!(
            Pr223ds::connect(&mut bench.bus, Bench::UNIT).err(),
            Some(ConnectError::OtherKind)
        );
        assert_eq!(bench.take_requests(), [[17]]);
    }
    assert!(Pr223ds::connect(&mut Bench::sace(unit()).bus, Bench::UNIT).is_ok());
}

#[test]
fn only_broadcast_sends_a_broadcast() {
    let (mut bench, mut everyone) = (Bench::sace(unit()), Pr223ds::new(UnitId::BROADCAST));
    let bus = &mut bench.bus;
    let errors = [
        everyone.set(bus, &changes("tag_name=Q1")).err(),
        everyone.recover(bus).err(),
        everyone.command(bus, Command::Open).err(),
        everyone.command(bus, Command::ResetCounters).err(),
        everyone.read_trip_log(bus).err(),
    ];
    assert_eq!(errors.map(|error| error.unwrap().verdict()), [Verdict::NotSent; 5]);
    assert_eq!(bench.wire.take_transmissions(), []);
}

#[test]
fn a_trip_that_is_being_stored_is_waited_for() {
    let storing = |millis| {
        let mut unit = with_history(&[900, 300], true);
        show_last_trip(&mut unit, 300);
        unit.switch(INPUT, 33, TRIP_DATA, false);
        unit.on(|unit, ask| match ask {
            Ask::Write(24, _) if unit.get(INPUT, 33) & TRIP_DATA == 0 => Reply::Exception(4),
            _ => Reply::Pass,
        });
        unit.after(millis, |unit| {
            show_last_trip(unit, 900);
            unit.switch(INPUT, 33, TRIP_DATA, true);
        });
        Bench::sace(unit)
    };
    assert_eq!(amperes(&breaker().read_last_trip(&mut storing(2000).bus).unwrap().unwrap()), 900);
    assert!(
        breaker().read_trip_log(&mut storing(2000).bus).unwrap().iter().map(amperes).eq([900, 300])
    );
    assert_eq!(
        breaker().read_last_trip(&mut storing(60_000).bus).unwrap_err().cause,
        Cause::StillRecording
    );
    assert_eq!(
        breaker().read_trip_log(&mut storing(60_000).bus).unwrap_err().cause,
        Cause::StillRecording
    );
}

#[test]
fn a_window_that_moves_late_gives_each_trip_once() {
    for refuses_empty in [true, false] {
        for trips in [&[][..], &[900], &[900, 600, 600, 300]] {
            let mut bench = Bench::sace(with_history(trips, refuses_empty));
            for _ in 0..2 {
                let log = breaker().read_trip_log(&mut bench.bus).unwrap();
                assert_eq!(log.iter().map(amperes).collect::<Vec<_>>(), trips);
            }
        }
    }
}

#[test]
fn a_window_that_is_left_from_before_the_last_trip_is_not_believed() {
    for (index, stale, expected) in [(1, 600, 900), (2, 300, 600)] {
        let mut unit = with_history(&[900, 600, 300], true);
        show_window(&mut unit, stale, index);
        let trip = breaker().read_trip(&mut Bench::sace(unit).bus, index).unwrap().unwrap();
        assert_eq!(amperes(&trip), expected);
    }
}

#[test]
fn a_window_that_never_moves_gives_neither_an_empty_log_nor_an_old_trip() {
    let mut unit = unit();
    show_last_trip(&mut unit, 900);
    let mut bench = Bench::sace(unit);
    assert!(breaker().read_trip_log(&mut bench.bus).is_err());
    show_window(&mut bench.unit(), 600, 1);
    assert!(breaker().read_trip(&mut bench.bus, 1).is_err());
}

#[test]
fn trip_currents_follow_the_flag_that_was_frozen_with_the_trip() {
    let mut unit = unit();
    show_last_trip(&mut unit, 150);
    unit.switch(INPUT, 273, IN_UNKNOWN, true);
    let bus = &mut Bench::sace(unit).bus;
    let checked = breaker().read_last_trip(bus).unwrap().unwrap().currents();
    assert_eq!(breaker().read(bus, LAST_TRIP).unwrap().currents(), checked);
    assert_eq!(checked.i1.unwrap().to_string(), "1.5 In");

    let status = breaker().status(bus).unwrap();
    assert_eq!(
        (status.currents.i1.unwrap().to_string(), status.last_trip.unwrap().currents.i1),
        ("150 A".into(), None)
    );
}

#[test]
fn a_full_set_of_values_repairs_invalid_settings() {
    let mut unit = unit();
    unit.set(INPUT, 326, &[0xFFFF; 22]);
    unit.switch(INPUT, 33, EEPROM_ERROR, true);
    let mut bench = Bench::sace(unit);
    let outputs: String = (1..=8).map(|output| format!("output_signal.{output}=none; ")).collect();
    let most = outputs
        + "contact_signal=none; nominal_voltage=400V; neutral_present=off; test_date=2001-01-01; l_threshold=1In; \
           l_delay=12s; s_threshold=3In; s_delay=0.05s; i_threshold=4In; g_threshold=1In; g_delay=0.8s; \
           l_pre_alarm_enabled=on; s_enabled=off; s_curve=inverse; i_enabled=on; g_enabled=off; n_enabled=off; n_level=100%";

    let error = set(&mut bench, &most).unwrap_err();
    assert_eq!((error.cause, error.verdict()), (Cause::SettingsInvalid, Verdict::NotSent));
    assert_eq!(bench.take_writes(), []);
    assert_eq!(set(&mut bench, &(most + "; nominal_frequency=50Hz")), Ok(Outcome::Accepted));
    assert_eq!(bench.unit().words(INPUT, 326, 22), DEFAULTS);
}

#[test]
fn a_new_label_does_not_apply_parameters_that_were_left_staged() {
    let mut unit = answering(6, 0, |unit| show_session(unit, OK | FAIL));
    unit.switch(HOLDING, 347, 1 << 3, true);
    let mut bench = Bench::sace(unit);
    assert_eq!(set(&mut bench, "tag_name=Q1"), Ok(Outcome::Accepted));
    assert_eq!(bench.unit().words(INPUT, 326, 22), DEFAULTS);
}

#[test]
fn a_label_that_outlasts_a_failed_session_is_reported() {
    let rejecting = || {
        let mut unit = unit();
        unit.on(|unit, ask| {
            let Ask::Write(10, _) = ask else { return Reply::Pass };
            unit.set(INPUT, 50, &[48]);
            show_session(unit, FAIL);
            Reply::Exception(4)
        });
        Bench::sace(unit)
    };
    let error = set(&mut rejecting(), "l_threshold=0.2In").unwrap_err();
    assert_eq!(
        (error.cause, error.verdict()),
        (Cause::Rejected(FailCode::NeutralAgainstL), Verdict::Refused)
    );

    let error = set(&mut rejecting(), "tag_name=Q1; l_threshold=0.2In").unwrap_err();
    assert_eq!(
        (error.verdict(), error.written(), error.is_in_effect(1)),
        (Verdict::Changed, 1, Some(false))
    );
}

#[test]
fn a_start_that_shows_late_leaves_no_session_behind() {
    let late = |millis| Bench::sace(answering(6, millis, |unit| show_session(unit, OK | FAIL)));
    assert_eq!(set(&mut late(3000), "l_delay=6s"), Ok(Outcome::Accepted));
    assert!(set(&mut late(60_000), "l_delay=6s").unwrap_err().session_left_open);

    let mut unanswered = unit();
    unanswered.on(|unit, ask| {
        let Ask::Write(6, _) = ask else { return Reply::Pass };
        unit.after(4000, |unit| show_session(unit, OK | FAIL));
        Reply::Silence
    });
    assert_eq!(set(&mut Bench::sace(unanswered), "l_delay=6s"), Ok(Outcome::Accepted));
}

#[test]
fn an_alarm_that_forbids_stop_and_abort_is_named_with_the_open_session() {
    let mut unit = unit();
    unit.on(|unit, ask| {
        let Ask::Write(8 | 10, _) = ask else { return Reply::Pass };
        unit.set(INPUT, 34, &[1 << 1]);
        Reply::Exception(6)
    });
    let error = set(&mut Bench::sace(unit), "l_delay=6s").unwrap_err();
    assert_eq!(
        (error.cause, error.verdict(), error.session_left_open),
        (Cause::Inhibited(Inhibition::Alarm), Verdict::Refused, true)
    );
}

#[test]
fn an_odd_value_that_the_unit_holds_blocks_no_other_change() {
    let mut unit = unit();
    unit.set(INPUT, 342, &[75]);
    unit.switch(INPUT, 347, 1 << 1, false);
    let mut bench = Bench::sace(unit);
    assert_eq!(set(&mut bench, "g_enabled=on"), Ok(Outcome::Accepted));
    assert_eq!(
        set(&mut bench, "l_threshold=0.9In").unwrap_err().cause,
        Cause::Invalid(FailCode::SNotAboveL)
    );
}

#[test]
fn a_command_is_done_only_once_its_result_shows() {
    let run = |unit, command| {
        breaker().command(&mut Bench::sace(unit).bus, command).map_err(|error| error.verdict())
    };
    assert_eq!(
        run(answering(0, 3000, |unit| unit.switch(INPUT, 33, IS_CLOSED, false)), Command::Open),
        Ok(())
    );
    assert_eq!(
        run(answering(44, 3000, |unit| unit.set(INPUT, 155, &[0, 0])), Command::ResetDemand),
        Ok(())
    );
    for command in [Command::Open, Command::Wink, Command::CloseContact, Command::ResetDemand] {
        assert_eq!(run(unit(), command), Err(Verdict::Unknown), "{command:?}");
    }
    let blind = answering(0, 0, |unit| unit.set(INPUT, 33, &[AUX_UNKNOWN]));
    assert_eq!(run(blind, Command::Open), Err(Verdict::Unknown));
}

#[test]
fn a_command_waits_for_a_busy_memory() {
    let mut unit = answering(0, 0, |unit| unit.switch(INPUT, 33, IS_CLOSED, false));
    unit.on(|unit, ask| match ask {
        Ask::Write(..) if unit.millis() < 1000 => Reply::Exception(6),
        _ => Reply::Pass,
    });
    assert_eq!(breaker().command(&mut Bench::sace(unit).bus, Command::Open), Ok(()));
}

#[test]
fn the_common_close_does_not_pass_over_a_failed_trip() {
    let mut unit = unit();
    unit.set(INPUT, 33, &[TRIP_DATA | TRIP_FAILED]);
    let mut bench = Bench::sace(unit);
    assert_eq!(breaker().close(&mut bench.bus).unwrap_err().verdict(), Verdict::Refused);
    assert_eq!(bench.take_writes(), []);
}

#[test]
fn a_contact_that_follows_a_signal_does_not_prove_a_lost_command() {
    let close = |signal| {
        let mut unit = unit();
        unit.set(INPUT, 326, &[signal]);
        unit.on(|unit, ask| match ask {
            Ask::Write(42, _) => {
                unit.after(100, |unit| unit.switch(INPUT, 37, 1 << 5, true));
                Reply::Silence
            }
            _ => Reply::Pass,
        });
        let result =
            Pr223ds::new(Bench::UNIT).command(&mut Bench::sace(unit).bus, Command::CloseContact);
        result.map_err(|error| error.verdict())
    };
    assert_eq!(close(0), Ok(()));
    assert_eq!(close(4), Err(Verdict::Unknown));
}

#[test]
fn a_frequency_at_its_limit_is_no_measure() {
    for (alarms, expected) in [(0, Some("45 Hz".into())), (1 << 14, None)] {
        let mut unit = unit();
        unit.set(INPUT, 100, &[0; 100]);
        unit.set(INPUT, 143, &[450]);
        unit.set(INPUT, 34, &[alarms]);
        let measures = Pr223ds::new(Bench::UNIT).measures(&mut Bench::sace(unit).bus).unwrap();
        assert_eq!(measures.frequency.map(|it| it.to_string()), expected);
    }
}

#[test]
fn no_other_driver_connects_to_it() {
    check_only_driver("pr223ds", || Bench::new(unit()));
}
