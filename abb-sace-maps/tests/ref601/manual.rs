//! The master against relays that are scripted from the manual, and that share nothing with the model.

use abb_sace_maps::ref601::points::{I1, I2};
use abb_sace_maps::ref601::{Cause, Command, Ref601, Ref601Map, Step, sort_changes};
use modbus_breaker::{Completion, ConnectError, FlowError, Verdict};
use modbus_rtu_core::point::Change;
use modbus_rtu_core::quantity::DateTime;
use modbus_rtu_core::virtual_bus::Disturbance;
use modbus_rtu_core::{Duration, Peer, UnitId};

use crate::scripted::{Ask, Bench, COILS, DISCRETE, HOLDING, INPUT, Reply, Scripted};
use crate::strangers::check_only_driver;
use crate::tables::changes;

/// "CB Cls Pos" and "CB Opn Pos" of Table 26.
pub(crate) const BOTH_MAPPED: [u16; 2] = [2, 4];
pub(crate) const ONLY_CLOSED: [u16; 2] = [2, 0];
const ONLY_OPEN: [u16; 2] = [0, 4];

/// A CT relay in Remote mode that echoes every command and moves nothing.
pub(crate) fn unit(mapping: [u16; 2], closed: bool) -> Scripted {
    let mut unit = Scripted::new();
    unit.set(HOLDING, 4096, &[1, 100, 1500, 1000, 4000, 300, 10_000, 30, 1, 100, 500, 1500, 2500]);
    unit.set(HOLDING, 4117, &[1]);
    unit.set(HOLDING, 4861, &[4, 220, 0, 1]);
    unit.set(HOLDING, 4866, &[0, 1, 220, 0, 0, 0, 100, 0, 5]);
    unit.set(HOLDING, 4876, &[0, 31, 1, 24, 23, 59, 40, 0, 1, 1000, 1, 1000]);
    unit.set(HOLDING, 5659, &mapping);
    unit.set(INPUT, 288, &[4, 1]);
    unit.set(INPUT, 512, &[0; 7]);
    unit.set(COILS, 0, &[0; 11]);
    show(&mut unit, closed);
    unit
}

fn show(unit: &mut Scripted, closed: bool) {
    let is_mapped = |address| unit.get(HOLDING, address) != 0;
    let bits = [!closed && is_mapped(5660), closed && is_mapped(5659), false];
    unit.set(DISCRETE, 0, &bits.map(u16::from));
}

/// As [`unit`], with a breaker that follows its commands after 300 ms.
fn moving(mapping: [u16; 2], closed: bool) -> Scripted {
    let mut unit = unit(mapping, closed);
    unit.on(|unit, ask| {
        if let Ask::Coil(coil @ (0 | 1 | 3), 0xFF00) = ask {
            unit.after(300, move |unit| show(unit, coil == 1));
        }
        Reply::Pass
    });
    unit
}

/// Table 20: exception 06 for `millis` after each write.
fn be_busy_after_writes(unit: &mut Scripted, millis: u64) {
    let mut until = 0;
    unit.on(move |unit, ask| {
        if unit.millis() < until {
            return Reply::Exception(6);
        }
        if matches!(ask, Ask::Write(..) | Ask::Coil(..)) {
            until = unit.millis() + millis;
        }
        Reply::Pass
    });
}

pub(crate) fn relay() -> Ref601 {
    Ref601::new(Bench::UNIT)
}

fn execute(unit: Scripted, command: Command) -> Result<Completion, Verdict> {
    let mut bench = Bench::new(unit);
    let result = relay().execute(&mut bench.bus, command);
    assert_eq!(bench.take_writes(), [(command as u16, vec![0xFF00])]);
    result.map_err(|error| error.verdict())
}

#[test]
fn connect_knows_the_relay_by_reads_alone() {
    let mut bench = Bench::new(unit([0, 0], false));
    Ref601::connect(&mut bench.bus, Bench::UNIT).unwrap();
    assert!(bench.take_requests().iter().all(|pdu| matches!(pdu[0], 3 | 4)));

    let mut zeros = Scripted::new();
    [HOLDING, INPUT].into_iter().for_each(|table| zeros.set(table, 0, &[0; 8000]));
    let mut strangers = vec![zeros, Scripted::new()];
    for (table, address, word) in
        [(HOLDING, 4861, 5), (HOLDING, 4866, 2), (HOLDING, 4884, 2), (INPUT, 288, 1)]
    {
        strangers.push(unit([0, 0], false));
        strangers.last_mut().unwrap().set(table, address, &[word]);
    }
    for stranger in strangers {
        let mut bench = Bench::new(stranger);
        let error = Ref601::connect(&mut bench.bus, Bench::UNIT).unwrap_err();
        assert_eq!((error, bench.take_writes()), (ConnectError::OtherKind, vec![]));
    }
}

#[test]
fn every_flow_refuses_a_broadcast_unsent() {
    let (mut bench, mut relay) =
        (Bench::new(unit(BOTH_MAPPED, false)), Ref601::new(UnitId::BROADCAST));
    let bus = &mut bench.bus;
    let verdicts = [
        Ref601::connect(bus, UnitId::BROADCAST).unwrap_err().verdict(),
        relay.set(bus, &changes("group_1.i_low_delay=2s")).unwrap_err().verdict(),
        relay.set_clock(bus, "2026-03-01".parse().unwrap()).unwrap_err().verdict(),
        relay.command(bus, Command::Close).unwrap_err().verdict(),
        relay.execute(bus, Command::Open).unwrap_err().verdict(),
    ];
    assert_eq!((verdicts, bench.take_requests().len()), ([Verdict::NotSent; 5], 0));
}

#[test]
fn a_command_is_judged_by_the_mapped_inputs() {
    for command in [Command::Open, Command::Close, Command::RemoteTrip] {
        let closed = command != Command::Close;
        for mapping in [BOTH_MAPPED, ONLY_CLOSED, ONLY_OPEN] {
            assert_eq!(execute(moving(mapping, closed), command), Ok(Completion::Done));
            assert_eq!(execute(unit(mapping, closed), command), Err(Verdict::Unknown));
        }
        assert_eq!(execute(moving([0, 0], closed), command), Ok(Completion::Sent));
    }
    let mut bench = Bench::new(moving([0, 0], true));
    let waited = relay().command_and_wait(&mut bench.bus, Command::Open, Duration::from_secs(1));
    assert_eq!(waited.unwrap_err().cause, Cause::Unconfirmed);
}

#[test]
fn an_input_that_stays_off_proves_nothing() {
    assert_eq!(execute(unit(BOTH_MAPPED, false), Command::Open), Ok(Completion::Done));
    assert_eq!(execute(unit(ONLY_CLOSED, false), Command::Open), Ok(Completion::Sent));
    assert_eq!(execute(unit(ONLY_OPEN, true), Command::Close), Ok(Completion::Sent));
}

#[test]
fn a_breaker_that_shows_open_under_load_is_open_once_the_current_stops() {
    for (stops, expected) in [(false, Err(Verdict::Unknown)), (true, Ok(Completion::Done))] {
        let mut unit = unit(ONLY_CLOSED, false);
        unit.set(INPUT, 512, &[412, 398, 405]);
        if stops {
            unit.after(1000, |unit| unit.set(INPUT, 512, &[0, 3, 0]));
        }
        assert_eq!(execute(unit, Command::Open), expected);
    }
}

#[test]
fn only_a_change_makes_up_for_a_lost_reply() {
    for (closed, expected) in [(true, Ok(Completion::Done)), (false, Err(Verdict::Unknown))] {
        let mut unit = unit(BOTH_MAPPED, closed);
        unit.on(|unit, ask| match ask {
            Ask::Coil(..) => {
                show(unit, false);
                Reply::Silence
            }
            _ => Reply::Pass,
        });
        assert_eq!(execute(unit, Command::Open), expected);
    }

    // The preset holds 1 already, so reading 1 does not show that the counter was set.
    let mut bench = Bench::new(unit(BOTH_MAPPED, true));
    bench.wire.disturb_request(1, Disturbance::Lose);
    let error = relay().set(&mut bench.bus, &changes("group_1.counter_preset=1")).unwrap_err();
    assert_eq!(error.verdict(), Verdict::Unknown);
}

#[test]
fn a_trip_does_not_make_up_for_a_lost_open() {
    for command in [Command::Open, Command::RemoteTrip] {
        let mut unit = unit(BOTH_MAPPED, true);
        unit.on(|_, ask| if matches!(ask, Ask::Coil(..)) { Reply::Silence } else { Reply::Pass });
        unit.after(3000, |unit| {
            show(unit, false);
            unit.set(INPUT, 288, &[5]);
        });
        assert_eq!(execute(unit, command), Err(Verdict::Unknown));
    }
}

#[test]
fn a_reset_that_local_mode_echoes_and_ignores_is_not_done() {
    let mut unit = unit(BOTH_MAPPED, false);
    unit.set(INPUT, 288, &[5, 0]);
    assert_eq!(execute(unit, Command::Reset), Err(Verdict::Unknown));
}

#[test]
fn a_relay_that_is_busy_after_each_write_is_waited_for() {
    let mut unit = moving(BOTH_MAPPED, true);
    be_busy_after_writes(&mut unit, 150);
    let mut bench = Bench::new(unit);
    relay().set_clock(&mut bench.bus, "2025-02-28 10:20:30".parse().unwrap()).unwrap();
    assert_eq!(bench.unit().words(HOLDING, 4877, 5), [28, 2, 25, 10, 20]);
    assert!((30..=32).contains(&bench.unit().get(HOLDING, 4882)));

    let delays = changes("group_1.i_low_delay=2s; group_1.i_high_delay=0.5s");
    relay().set(&mut bench.bus, &delays).unwrap();
    assert_eq!(bench.unit().words(HOLDING, 4099, 3), [2000, 4000, 500]);
    relay().command(&mut bench.bus, Command::Reset).unwrap();
    assert_eq!(relay().execute(&mut bench.bus, Command::Open), Ok(Completion::Done));
}

#[test]
fn the_seconds_are_those_of_the_moment_that_the_relay_takes_them() {
    let mut unit = unit(BOTH_MAPPED, true);
    unit.set(HOLDING, 4877, &[1, 3, 26, 7]);
    // The seconds run on from the last value that was taken.
    let (mut taken, mut since) = (40, 0);
    unit.on(move |unit, ask| {
        if let Ask::Write(4882, &[second]) = ask {
            (taken, since) = (second, unit.millis());
        }
        unit.set(HOLDING, 4882, &[taken + ((unit.millis() - since) / 1000) as u16]);
        Reply::Pass
    });
    be_busy_after_writes(&mut unit, 3000);
    let mut bench = Bench::new(unit);
    let time: DateTime = "2026-03-01 08:00:10".parse().unwrap();
    relay().set_clock(&mut bench.bus, time).unwrap();
    let shown = relay().read_clock(&mut bench.bus).unwrap().unwrap();
    let error = shown.millis_since(time) - (bench.wire.now().as_micros() / 1000) as i64;
    assert!(error.abs() < 1100, "{shown}");
}

#[test]
fn one_exception_06_fails_no_read() {
    let mut unit = unit(BOTH_MAPPED, true);
    unit.set(INPUT, 0, &[0; 140]);
    unit.set(INPUT, 512, &[412]);
    let (mut reads, mut commands) = (0, 0);
    unit.on(move |_, ask| {
        let count = if let Ask::Coil(..) = ask { &mut commands } else { &mut reads };
        *count += 1;
        if *count % 2 == 1 { Reply::Exception(6) } else { Reply::Pass }
    });
    let mut bench = Bench::new(unit);
    let mut relay = Ref601::connect(&mut bench.bus, Bench::UNIT).unwrap();
    assert_eq!(relay.read_currents(&mut bench.bus).unwrap().unwrap().i1.to_string(), "412 A");
    assert_eq!(relay.read_fault_log(&mut bench.bus).unwrap().len(), 0);
    assert_eq!(relay.execute(&mut bench.bus, Command::Reset), Ok(Completion::Done));
    assert_eq!(bench.take_writes().len(), 2);
}

#[test]
fn a_late_reply_is_not_taken_for_the_next_register() {
    let mut unit = unit(BOTH_MAPPED, true);
    unit.set(INPUT, 512, &[412, 398]);
    let mut bench = Bench::new(unit);
    let hasty = Peer::new(Bench::UNIT).with_timeout(Duration::from_millis(100)).with_retries(0);
    let mut relay = Ref601::new(hasty);
    bench.wire.disturb_reply(0, Disturbance::Delay(Duration::from_millis(250)));
    bench.unit().on(|_, ask| match ask {
        Ask::Read(INPUT, 513, _) => Reply::Late(80),
        _ => Reply::Pass,
    });
    relay.read(&mut bench.bus, I1).unwrap_err();
    assert_eq!(relay.read(&mut bench.bus, I2).unwrap().thousandths(), 398);
}

#[test]
fn a_setting_is_done_only_once_it_shows() {
    for (lag, expected) in [(800, Ok(())), (60_000, Err((Cause::Differs, Verdict::Unknown)))] {
        let mut unit = unit(BOTH_MAPPED, true);
        unit.on(move |unit, ask| match ask {
            Ask::Write(address, &[word]) => {
                unit.after(lag, move |unit| unit.set(HOLDING, address, &[word]));
                Reply::Acknowledge
            }
            _ => Reply::Pass,
        });
        let result = relay().set(&mut Bench::new(unit).bus, &changes("group_1.i_low_delay=2s"));
        assert_eq!(result.map_err(|error| (error.cause, error.verdict())), expected);
    }
}

#[test]
fn a_refusal_says_that_nothing_changed_only_if_it_is_the_first_write() {
    let refusing = |refused: u16| {
        let mut unit = unit(BOTH_MAPPED, true);
        unit.on(move |_, ask| match ask {
            Ask::Write(address, _) if address == refused => Reply::Exception(1),
            _ => Reply::Pass,
        });
        Bench::new(unit).bus
    };
    let delays = changes("group_1.i_low_delay=2s; group_1.i_high_delay=0.5s");
    let set = |address| relay().set(&mut refusing(address), &delays).unwrap_err();
    assert_eq!([4099, 4101].map(|at| set(at).verdict()), [Verdict::Refused, Verdict::Changed]);

    let time = "2025-02-28 10:20:30".parse().unwrap();
    let set_clock = |address| relay().set_clock(&mut refusing(address), time).unwrap_err();
    assert_eq!(
        [4882, 4880].map(set_clock).map(|error| (error.step, error.verdict())),
        [(Step::Write, Verdict::Refused), (Step::Clock, Verdict::Unknown)]
    );
}

#[test]
fn a_refusal_in_a_later_attempt_at_the_clock_does_not_say_that_nothing_changed() {
    let mut unit = unit(BOTH_MAPPED, true);
    // The relay takes the date, misses the write of the hour, and refuses every write after it.
    let mut refuses = false;
    unit.on(move |_, ask| match ask {
        Ask::Write(..) if refuses => Reply::Exception(1),
        Ask::Write(4880, _) => {
            refuses = true;
            Reply::Silence
        }
        _ => Reply::Pass,
    });
    let mut bench = Bench::new(unit);
    let time = "2025-02-28 10:20:30".parse().unwrap();
    let error = relay().set_clock(&mut bench.bus, time).unwrap_err();
    assert_eq!(bench.unit().words(HOLDING, 4877, 4), [28, 2, 25, 23]);
    assert_eq!(bench.take_writes().last(), Some(&(4882, vec![0])));
    assert_eq!((error.step, error.verdict()), (Step::Clock, Verdict::Unknown));
}

#[test]
fn the_negative_sequence_and_thermal_currents_cannot_be_zero() {
    for name in ["group_1.negative_threshold_counts", "group_2.thermal_current_counts"] {
        let taken = ["0", "1"].map(|counts| Change::<Ref601Map>::parse(name, counts).is_ok());
        assert_eq!(taken, [false, true], "{name}");
    }
}

#[test]
fn sorting_puts_the_earth_type_where_the_thresholds_allow_it() {
    for (earth_type, expected) in
        [("external", [4867, 4106, 4099]), ("internal", [4106, 4099, 4867])]
    {
        let mut changes = changes(&format!(
            "group_1.i0_low_threshold=0.2In; earth_type={earth_type}; group_1.i_low_delay=2s"
        ));
        sort_changes(&mut changes);
        assert!(changes.iter().map(|change| change.span().start()).eq(expected));
    }
}

#[test]
fn seconds_that_slip_into_the_next_minute_are_not_confirmed_by_a_lagging_clock() {
    const MINUTE: u16 = 4881;
    const SECOND: u16 = 4882;
    let mut unit = unit(BOTH_MAPPED, true);
    // The seconds run on from the last value that was taken. A zero after 59 shows 400 ms late.
    let (mut taken, mut since, mut shown_from) = (40, 0, 0);
    unit.on(move |unit, ask| {
        let now = unit.millis();
        if now >= shown_from {
            unit.set(HOLDING, SECOND, &[taken + ((now - since) / 1000) as u16]);
        }
        let Ask::Write(SECOND, &[second]) = ask else { return Reply::Pass };
        let previous = std::mem::replace(&mut taken, second);
        since = now;
        match (previous, second) {
            (_, 59) => Reply::Late(700),
            (59, 0) => {
                shown_from = now + 400;
                Reply::Acknowledge
            }
            _ => Reply::Pass,
        }
    });
    let mut bench = Bench::new(unit);
    let time: DateTime = "2024-01-31 12:00:59.400".parse().unwrap();
    Ref601::new(Bench::UNIT).set_clock(&mut bench.bus, time).unwrap();
    assert_eq!(bench.unit().get(HOLDING, MINUTE), 1);
}

#[test]
fn no_other_driver_connects_to_it() {
    check_only_driver("ref601", || Bench::new(unit(BOTH_MAPPED, true)));
}
