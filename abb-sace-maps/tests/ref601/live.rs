//! What the common interface makes of a scripted relay that is in service.

use abb_sace_maps::ref601::points::{CLOSED, OPEN};
use abb_sace_maps::ref601::{AsyncRef601, Command};
use modbus_breaker::{Alarms, Breaker, Cause, FlowError, Position, Review, Status, Trust, Verdict};
use modbus_rtu_core::bus::{Blocking, run_blocking};

use crate::manual::{BOTH_MAPPED, relay, unit};
use crate::scripted::{Ask, Bench, COILS, DISCRETE, HOLDING, INPUT, Reply, Scripted};

/// A closed relay with empty logs and the position's inputs mapped as given.
fn in_service(mapping: [u16; 2]) -> Scripted {
    let mut unit = unit(mapping, true);
    unit.set(INPUT, 0, &[0; 140]);
    unit.set(INPUT, 768, &[0; 800]);
    unit.set(HOLDING, 5661, &[0]);
    unit
}

fn status(unit: Scripted) -> Status {
    relay().status(&mut Bench::new(unit).bus).unwrap()
}

/// Puts an event of `kind` (Table 29) at the top of the log.
fn log(unit: &mut Scripted, kind: u16) {
    let older = unit.words(INPUT, 768, 792);
    unit.set(INPUT, 768, &[kind, 0x0101, 0x1800, 0, older[4] + 1, 0, 0, 0]);
    unit.set(INPUT, 776, &older);
}

#[test]
fn a_breaker_is_withdrawn_only_by_a_mapped_input() {
    for (input, bit, expected) in [(0, 0, None), (8, 0, Some(false)), (8, 1, Some(true))] {
        let mut unit = in_service(BOTH_MAPPED);
        unit.set(HOLDING, 5661, &[input]);
        unit.set(DISCRETE, 2, &[bit]);
        assert_eq!(status(unit).withdrawn, expected);
    }
}

#[test]
fn a_trip_is_latched_although_no_input_is_mapped() {
    for (state, expected) in [(4, Some(false)), (5, Some(true)), (6, Some(true)), (0, None)] {
        let mut unit = in_service([0, 0]);
        unit.set(INPUT, 288, &[state]);
        let shown = status(unit);
        assert_eq!((shown.position, shown.trip_latched), (Position::Unknown, expected));
    }
}

#[test]
fn the_released_close_passes_over_an_old_trip_and_the_common_one_does_not() {
    let mut unit = unit(BOTH_MAPPED, false);
    unit.set(INPUT, 288, &[5]);
    let mut bench = Bench::new(unit);
    assert_eq!(relay().close(&mut bench.bus).unwrap_err().verdict(), Verdict::Refused);
    assert_eq!(bench.take_writes(), []);
    relay().command(&mut bench.bus, Command::Close).unwrap();
    assert_eq!(bench.take_writes(), [(1, vec![0xFF00])]);
}

#[test]
fn a_memory_parity_error_leaves_the_rest_of_the_status() {
    let mut unit = in_service(BOTH_MAPPED);
    unit.on(|_, ask| match ask {
        Ask::Read(INPUT, 0 | 768, _) => Reply::Exception(8),
        _ => Reply::Pass,
    });
    let shown = status(unit);
    assert_eq!(
        (shown.position, shown.last_trip, shown.trip_unreadable),
        (Position::Closed, None, true)
    );
}

#[test]
fn an_erased_memory_holds_no_trip_and_no_event() {
    let mut unit = in_service(BOTH_MAPPED);
    unit.set(INPUT, 0, &[0xFFFF; 140]);
    unit.set(INPUT, 768, &[0xFFFF; 800]);
    let mut bench = Bench::new(unit);
    assert_eq!(relay().status(&mut bench.bus).unwrap().last_trip, None);
    assert_eq!(relay().trip_log(&mut bench.bus).unwrap().len(), 0);
    assert_eq!(relay().read_event_log(&mut bench.bus).unwrap().len(), 0);
}

#[test]
fn conditions_are_alarms_from_their_event_until_their_end() {
    let conditions = [
        (10, 63, Alarms::INTERNAL_FAULT),
        (41, 42, Alarms::OVERLOAD),
        (47, 48, Alarms::BREAKER_FAILURE),
        (49 << 8, 50 << 8, Alarms::BREAKER_FAILURE),
        // A power-off ends them all.
        (10, 23, Alarms::INTERNAL_FAULT),
    ];
    for (start, end, alarm) in conditions {
        let (mut bench, mut relay) = (Bench::new(in_service(BOTH_MAPPED)), relay());
        log(&mut bench.unit(), start);
        // Binary input 1 goes on and off. The second time, it pushes the start out of the log.
        for count in [40, 100] {
            (0..count).for_each(|index| log(&mut bench.unit(), 24 + index % 2));
            assert_eq!(relay.status(&mut bench.bus).unwrap().alarms, alarm, "{start}");
        }
        log(&mut bench.unit(), end);
        assert_eq!(relay.status(&mut bench.bus).unwrap().alarms, Alarms::empty(), "{end}");
    }
}

#[test]
fn an_output_or_led_that_shows_only_one_condition_is_its_alarm() {
    // The coil that is on, the mappings of Table 26 and §2.5.7, and the alarm.
    let cases: [(_, &[_], _); 4] = [
        (5, &[(6429, 32)], Alarms::INTERNAL_FAULT),
        (7, &[(7207, 2)], Alarms::OVERLOAD),
        (5, &[(6429, 32), (6434, 32)], Alarms::empty()),
        (5, &[(6448, 32), (6405, 0x102)], Alarms::empty()),
    ];
    for (coil, mappings, alarm) in cases {
        let mut unit = in_service(BOTH_MAPPED);
        unit.set(HOLDING, 6400, &[0; 51]);
        unit.set(HOLDING, 7188, &[0; 28]);
        mappings.iter().for_each(|&(address, word)| unit.set(HOLDING, address, &[word]));
        unit.set(COILS, coil, &[1]);
        assert_eq!(status(unit).alarms, alarm, "{mappings:?}");
    }
}

#[test]
fn open_with_current_flowing_is_unknown_to_status_and_review_alike() {
    let mut unit = in_service(BOTH_MAPPED);
    unit.set(DISCRETE, 0, &[1, 0]);
    unit.set(INPUT, 512, &[800]);
    let mut bench = Bench::new(unit);
    assert_eq!(relay().status(&mut bench.bus).unwrap().position, Position::Unknown);
    let mut points = [OPEN.row(), CLOSED.row()].map(|row| (row, Trust::Good));
    relay().review(&mut bench.bus, &mut Review::new(&mut points)).unwrap();
    assert_eq!(points.map(|(_, trust)| trust), [Trust::Void; 2]);
}

#[test]
fn write_settings_fails_on_a_value_that_it_cannot_write() {
    let mut unit = in_service(BOTH_MAPPED);
    for (first, count) in [(4109, 42), (4888, 14), (5632, 48), (6400, 51), (7168, 48), (7936, 55)] {
        unit.set(HOLDING, first, &vec![0; count]);
    }
    let mut bench = Bench::new(unit);
    let held = relay().snapshot(&mut bench.bus).unwrap();
    // t> has steps of 10 ms (Table 25).
    bench.unit().set(HOLDING, 4098, &[1200, 1005]);
    let wanted = relay().snapshot(&mut bench.bus).unwrap();

    let (mut relay, mut bus) = (AsyncRef601::new(Bench::UNIT), Blocking::new(&mut bench.bus));
    let written =
        modbus_breaker::AsyncBreaker::write_settings(&mut relay, &mut bus, &held, &wanted);
    let error = run_blocking(written).unwrap_err();
    assert!(matches!(error.cause(), Cause::Setting(name, _) if &**name == "group_1.i_low_delay"));
    assert_eq!(bench.take_writes(), []);
}
