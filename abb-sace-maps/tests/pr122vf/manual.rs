//! Commands, logs and downloads against units that are scripted from the manual, and that share
//! nothing with the model.

use abb_sace_maps::pr122vf::points::{I1, I2, RATED_CURRENT};
use abb_sace_maps::pr122vf::{Command, Download, Pr122vf, TripKind, is_saturated, stops_recorder};
use abb_sace_maps::sace::{Cause, Inhibition};
use modbus_breaker::{Completion, FlowError, Verdict};
use modbus_rtu_core::UnitId;

use crate::support::scripted::{Ask, Bench, HOLDING, INPUT, Reply, Scripted};
use crate::support::strangers::check_only_driver;
use crate::support::tables::changes;

// Bits of STATE 2, 3 and 6, at 101, 102 and 105.
const CLOSED: u16 = 1 << 4;
const UNDEFINED: u16 = 1 << 5;
const RACKED_IN_AND_REMOTE: u16 = 1 << 3 | 1 << 9;
const WAITING: u16 = 1 << 7;
const STOPPED: u16 = 1 << 9;
const WINK: u16 = 1 << 11;
const STATUS_ERROR: u16 = 1 << 14;

/// A closed breaker of 1600 A with 800 A flowing, one event, a latched L trip and a stopped
/// recorder. It takes every command and does nothing.
pub(crate) fn unit() -> Scripted {
    let mut unit = Scripted::new();
    unit.set(INPUT, 0, &[500; 12]);
    unit.set(INPUT, 100, &[0, RACKED_IN_AND_REMOTE | CLOSED, STOPPED, 0, 0, 0, 0, 1, 0]);
    unit.set(INPUT, 200, &[800, 0, 1, 800, 0, 800, 0, 800, 0]);
    unit.set(INPUT, 700, &[0; 29]);
    unit.set(INPUT, 700, &[0x11]);
    unit.set(INPUT, 704, &[1600]);
    // Four samples, ended by L timing on day 9000.
    unit.set(INPUT, 714, &[0, 63, 2, 9000, 0x0800, 0, 0]);
    unit.set(INPUT, 1079, &[1, 2, 0, 0]);
    unit.set(INPUT, 2000, &[0xFFFF; 380]);
    unit.set(INPUT, 2500, &[0xFFFF; 600]);
    unit.set(INPUT, 2500, &[0, 0, 60, 9000, 0x0800]);
    unit.set(INPUT, 3300, &[0xFFFF; 480]);
    unit.set(INPUT, 3300, &[0, 109, 9000, 0x0800, 0, 0]);
    unit.set(HOLDING, 0, &[0, 0]);
    unit
}

/// As [`unit`], but `effect` follows any command after `millis`.
fn obeying(millis: u64, effect: fn(&mut Scripted)) -> Scripted {
    let mut unit = unit();
    unit.on(move |unit, ask| {
        if let Ask::Write(0, _) = ask {
            unit.after(millis, effect);
        }
        Reply::Pass
    });
    unit
}

pub(crate) fn breaker() -> Pr122vf {
    Pr122vf::new(Bench::UNIT)
}

/// The result, or whether the error leaves the outcome unknown. The command must go out once, and
/// no read may clear the events at 100.
fn execute(unit: Scripted, command: Command) -> Result<Completion, bool> {
    let mut bench = Bench::sace(unit);
    let result = breaker().execute(&mut bench.bus, command);
    let requests = bench.take_requests();
    assert_eq!(requests.iter().filter(|pdu| pdu[0] == 16).count(), 1);
    assert!(!requests.iter().any(|pdu| pdu.starts_with(&[4, 0, 100])));
    result.map_err(|error| error.is_outcome_unknown())
}

#[test]
fn a_command_is_done_only_once_its_result_shows() {
    type Effect = fn(&mut Scripted);
    let effects: [(Command, Effect); 9] = [
        (Command::Open, |unit| unit.switch(INPUT, 101, CLOSED, false)),
        (Command::Reset, |unit| unit.set(INPUT, 107, &[0])),
        (Command::TripReset, |unit| unit.set(INPUT, 107, &[0])),
        (Command::Wink, |unit| unit.switch(INPUT, 102, WINK, true)),
        (Command::StartSession, |unit| unit.switch(INPUT, 101, 1 << 15, true)),
        (Command::RestartRecorder, |unit| unit.set(INPUT, 102, &[WAITING])),
        (Command::ResetCounters, |unit| unit.set(INPUT, 0, &[1])),
        (Command::ClearEventLog, |unit| unit.set(INPUT, 3300, &[0xFFFF])),
        (Command::ClearMeasureLog, |unit| unit.set(INPUT, 2500, &[0xFFFF])),
    ];
    for (command, effect) in effects {
        assert_eq!(execute(obeying(3000, effect), command), Ok(Completion::Done), "{command}");
        assert_eq!(execute(unit(), command), Err(true), "{command}");
    }
    assert_eq!(execute(unit(), Command::ResetSignalling), Ok(Completion::Sent));
}

#[test]
fn a_breaker_that_shows_open_while_current_flows_is_not_open() {
    let mut bench = Bench::sace(obeying(50, |unit| {
        unit.switch(INPUT, 101, CLOSED, false);
        unit.switch(INPUT, 105, STATUS_ERROR, true);
    }));
    let error = breaker().command(&mut bench.bus, Command::Open).unwrap_err();
    assert_eq!((error.cause, error.is_outcome_unknown()), (Cause::NotInPosition, true));

    let undefined = obeying(50, |unit| unit.set(INPUT, 101, &[RACKED_IN_AND_REMOTE | UNDEFINED]));
    assert_eq!(execute(undefined, Command::Open), Err(true));
}

#[test]
fn a_new_event_does_not_pass_for_a_cleared_log() {
    let pushed = obeying(0, |unit| {
        unit.set(INPUT, 3300, &[0, 4, 9000, 0x0801, 0, 0, 0, 109, 9000, 0x0800, 0, 0])
    });
    assert_eq!(execute(pushed, Command::ClearEventLog), Err(true));
    let cleared = obeying(0, |unit| unit.set(INPUT, 3300, &[0, 4, 9000, 0x0801, 0, 0]));
    assert_eq!(execute(cleared, Command::ClearEventLog), Ok(Completion::Done));
}

#[test]
fn a_recorder_that_triggers_at_once_was_restarted_all_the_same() {
    let unit = obeying(0, |unit| unit.set(INPUT, 717, &[9001]));
    assert_eq!(execute(unit, Command::RestartRecorder), Ok(Completion::Done));
}

#[test]
fn only_a_change_makes_up_for_a_lost_reply() {
    for (closed, expected) in [(true, Ok(Completion::Done)), (false, Err(true))] {
        let mut unit = unit();
        unit.switch(INPUT, 101, CLOSED, closed);
        unit.set(INPUT, 107, &[0]);
        unit.on(|unit, ask| match ask {
            Ask::Write(..) => {
                unit.switch(INPUT, 101, CLOSED, false);
                Reply::Silence
            }
            _ => Reply::Pass,
        });
        assert_eq!(execute(unit, Command::Open), expected);
    }
}

#[test]
fn a_trip_does_not_make_up_for_a_lost_open() {
    let mut unit = unit();
    unit.set(INPUT, 107, &[0]);
    unit.on(|_, ask| if matches!(ask, Ask::Write(..)) { Reply::Silence } else { Reply::Pass });
    unit.after(3000, |unit| {
        unit.switch(INPUT, 101, CLOSED, false);
        unit.set(INPUT, 107, &[1]);
    });
    assert_eq!(execute(unit, Command::Open), Err(true));
}

#[test]
fn a_reset_of_a_tripped_breaker_does_not_make_up_for_a_lost_open() {
    let mut unit = unit();
    unit.switch(INPUT, 101, CLOSED, false);
    unit.on(|_, ask| if matches!(ask, Ask::Write(..)) { Reply::Silence } else { Reply::Pass });
    unit.after(5000, |unit| unit.set(INPUT, 107, &[0]));
    assert_eq!(execute(unit, Command::Open), Err(true));
}

#[test]
fn an_open_waits_for_a_closing_to_end_but_a_close_never_undoes_an_opening() {
    // Table 13: neither is taken while the other is being carried out.
    let busy_for_200_ms = || {
        let mut unit = unit();
        unit.on(|unit, ask| match ask {
            Ask::Write(..) => {
                unit.switch(INPUT, 101, CLOSED, false);
                if unit.millis() < 200 { Reply::Exception(6) } else { Reply::Pass }
            }
            _ => Reply::Pass,
        });
        Bench::sace(unit)
    };
    assert_eq!(breaker().execute(&mut busy_for_200_ms().bus, Command::Open), Ok(Completion::Done));

    let mut bench = busy_for_200_ms();
    assert!(!breaker().execute(&mut bench.bus, Command::Close).unwrap_err().is_outcome_unknown());
    assert_eq!(bench.take_writes().len(), 1);
}

#[test]
fn an_abort_without_a_session_is_explained() {
    let mut unit = unit();
    unit.on(|_, ask| if let Ask::Write(..) = ask { Reply::Exception(6) } else { Reply::Pass });
    let error = breaker().command(&mut Bench::sace(unit).bus, Command::AbortSession).unwrap_err();
    assert_eq!(error.cause, Cause::Inhibited(Inhibition::NoSession));
}

#[test]
fn a_broadcast_that_needs_a_reply_is_refused_unsent() {
    let (mut bench, mut all) = (Bench::sace(unit()), Pr122vf::new(UnitId::BROADCAST));
    for command in [Command::Open, Command::Close, Command::RestartRecorder] {
        assert!(!all.command(&mut bench.bus, command).unwrap_err().is_outcome_unknown());
    }
    all.set_clock(&mut bench.bus, "2026-03-01".parse().unwrap()).unwrap_err();
    all.read_trip_log(&mut bench.bus).unwrap_err();
    all.read_recording(&mut bench.bus).unwrap_err();
    assert_eq!(bench.take_requests().len(), 0);

    assert_eq!(all.execute(&mut bench.bus, Command::Wink), Ok(Completion::Sent));
    assert_eq!(bench.take_writes(), [(0, vec![11, 0])]);
}

#[test]
fn the_last_trip_takes_one_request_and_a_busy_flash_is_waited_for() {
    let mut bench = Bench::sace(unit());
    assert_eq!(breaker().read_last_trip(&mut bench.bus), Ok(None));
    assert_eq!(bench.take_requests(), [[4, 0x07, 0xD0, 0, 19]]);

    bench.unit().set(INPUT, 2000, &[0, 7, 3]);
    bench.unit().on(|unit, _| if unit.millis() < 3000 { Reply::Exception(6) } else { Reply::Pass });
    let trips = breaker().read_trip_log(&mut bench.bus).unwrap();
    assert!(trips.iter().map(|trip| (trip.kind, trip.number)).eq([(TripKind::I, 3)]));
}

#[test]
fn a_current_at_10_in_is_marked() {
    let mut unit = unit();
    unit.set(INPUT, 203, &[16_000, 0, 15_999, 0]);
    let (currents, rated) =
        breaker().read(&mut Bench::sace(unit).bus, ([I1, I2], RATED_CURRENT)).unwrap();
    assert_eq!(currents.map(|current| is_saturated(current.unwrap(), rated)), [true, false]);
}

#[test]
fn a_change_that_stops_the_recorder_is_known_as_such() {
    let stops =
        ["recorder_rate=600Hz; tag_name=Q1", "tag_name=Q1"].map(|it| stops_recorder(&changes(it)));
    assert_eq!(stops, [true, false]);
}

/// Downloads the four samples, whose words of Table 3 are `alarms`.
fn download(mut unit: Scripted, alarms: [u16; 4], busy_millis: u64) -> Download {
    unit.on(move |unit, ask| match ask {
        Ask::Other(70, _) if unit.millis() < busy_millis => Reply::Exception(6),
        Ask::Other(70, &[7, 6, 0, 0, 0, first, 0, count]) => {
            let word = |at: u8| if at % 16 == 13 { alarms[usize::from(at / 16)] } else { 0 };
            let bytes = (first..first + count).flat_map(|at| word(at).to_be_bytes());
            Reply::Data([2 * count + 1, 6].into_iter().chain(bytes).collect())
        }
        _ => Reply::Pass,
    });
    let mut bench = Bench::sace(unit);
    let mut download = Download::new(breaker().read_recording(&mut bench.bus).unwrap());
    breaker().download(&mut bench.bus, &mut download, |_, _| {}).unwrap();
    download
}

#[test]
fn a_busy_recorder_is_waited_for() {
    assert_eq!(download(unit(), [0; 4], 2000).progress().done, 4);
}

#[test]
fn a_trigger_that_the_samples_lack_is_not_put_on_the_last_one() {
    let place = |download: Download| (download.trigger_index(), download.shows_trigger());
    assert_eq!(place(download(unit(), [0, 0, 0, 1 << 4], 0)), (Some(3), true));
    assert_eq!(place(download(unit(), [0; 4], 0)), (None, false));

    // "Any alarm" includes STATE 6, which no sample holds, so the stop delay gives an estimate.
    let mut unit = unit();
    unit.set(INPUT, 716, &[1]);
    assert_eq!(place(download(unit, [0; 4], 0)), (Some(3), false));
}

/// As [`unit`], with Start and Abort, and a clock that shows 2024-08-21 08:00.
fn with_sessions() -> Scripted {
    let mut unit = unit();
    unit.set(HOLDING, 100, &[9000, 0x0800, 0, 0]);
    unit.on(|unit, ask| {
        if let Ask::Write(0, &[code @ (5 | 6), _]) = ask {
            unit.switch(INPUT, 101, 1 << 15, code == 5);
        }
        Reply::Pass
    });
    unit
}

#[test]
fn a_clock_that_the_unit_calls_invalid_shows_no_time() {
    let mut bench = Bench::sace(with_sessions());
    assert_eq!(breaker().read_clock(&mut bench.bus), Ok("2024-08-21 08:00".parse().ok()));
    bench.unit().switch(INPUT, 105, 1 << 12, true);
    assert_eq!(breaker().read_clock(&mut bench.bus), Ok(None));
}

#[test]
fn setting_the_clock_says_what_the_unit_holds() {
    type Rule = fn(&mut Scripted, Ask<'_>) -> Reply;
    let cases: [(Rule, _); 4] = [
        (
            |unit, ask| {
                if matches!(ask, Ask::Write(100, _)) && unit.millis() < 400 {
                    Reply::Exception(6)
                } else {
                    Reply::Pass
                }
            },
            Ok(()),
        ),
        (
            |_, ask| if let Ask::Write(100, _) = ask { Reply::Exception(3) } else { Reply::Pass },
            Err((Verdict::Refused, false)),
        ),
        (
            |_, ask| if let Ask::Write(100, _) = ask { Reply::Acknowledge } else { Reply::Pass },
            Err((Verdict::Unknown, false)),
        ),
        // The unit has taken the time, so a refused Abort is not a refused flow.
        (
            |_, ask| {
                if let Ask::Write(0, [6, _]) = ask { Reply::Exception(6) } else { Reply::Pass }
            },
            Err((Verdict::Unknown, true)),
        ),
    ];
    for (rule, expected) in cases {
        let mut unit = with_sessions();
        unit.on(rule);
        let result = breaker().set_clock(&mut Bench::sace(unit).bus, "2026-03-01".parse().unwrap());
        assert_eq!(result.map_err(|error| (error.verdict(), error.session_left_open)), expected);
    }
}

#[test]
fn a_tripped_breaker_is_not_closed_while_its_position_is_undefined() {
    let mut unit = unit();
    unit.set(INPUT, 101, &[RACKED_IN_AND_REMOTE | UNDEFINED]);
    let mut bench = Bench::sace(unit);
    let error = modbus_breaker::Breaker::close(&mut breaker(), &mut bench.bus).unwrap_err();
    assert_eq!(error.verdict(), Verdict::Refused);
    assert_eq!(bench.take_writes(), []);
}

#[test]
fn no_other_driver_connects_to_it() {
    check_only_driver("pr122vf", || {
        let mut unit = unit();
        unit.identify_as(&[&[0x11, 0xFF, 1, 0, 0x75, 0x95][..], b"0123456789ABCDEF"].concat());
        Bench::new(unit)
    });
}
