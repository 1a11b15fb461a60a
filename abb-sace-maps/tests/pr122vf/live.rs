//! What the common interface makes of a scripted unit that is in service.

use abb_sace_maps::pr122vf::points::P1_FUNCTION;
use abb_sace_maps::pr122vf::{Command, Pr122vf, RelayFunction};
use modbus_breaker::{Breaker, ConnectError, FlowError, Status, TripCause, Verdict};

use crate::manual::{breaker, unit};
use crate::support::scripted::{Ask, Bench, INPUT, Reply, Scripted};
use crate::support::strangers::meter;

/// The unit with a short circuit of `day` at the top of its log (§8.12), and these STATE 8 and 9.
fn tripped(day: u16, latched: [u16; 2]) -> Scripted {
    let mut unit = unit();
    unit.set(INPUT, 107, &latched);
    unit.set(INPUT, 2000, &[0, 7, 1, day, 0x0800, 0, 0, 16_000, 0, 900, 0, 900, 0]);
    unit
}

fn status(unit: Scripted) -> Status {
    breaker().status(&mut Bench::sace(unit).bus).unwrap()
}

#[test]
fn an_id_alone_identifies_nothing() {
    let id = [&[0x11, 0xFF][..], &[0; 20]].concat();
    for word in [0, 0xFFFF] {
        let connected = Pr122vf::connect(&mut meter(&id, word).bus, Bench::UNIT);
        assert_eq!(connected.err(), Some(ConnectError::OtherKind), "{word:#X}");
    }
}

#[test]
fn a_breaker_that_is_not_connected_is_withdrawn() {
    assert_eq!(status(unit()).withdrawn, Some(false));
    let mut withdrawn = unit();
    withdrawn.switch(INPUT, 101, 1 << 3, false);
    assert_eq!(status(withdrawn).withdrawn, Some(true));
}

#[test]
fn a_latched_test_is_the_last_trip_whatever_the_log_has() {
    let cases = [
        ([0, 1], TripCause::Test),
        ([0, 2], TripCause::Test),
        ([1 << 3, 1], TripCause::ShortCircuit),
        ([0, 0], TripCause::ShortCircuit),
    ];
    for (latched, cause) in cases {
        let mut bench = Bench::sace(tripped(9000, latched));
        let shown = breaker().status(&mut bench.bus).unwrap();
        assert_eq!(shown.trip_latched, Some(latched != [0, 0]));
        assert_eq!(shown.last_trip.as_ref().map(|trip| trip.cause), Some(cause));
        assert_eq!(breaker().last_trip(&mut bench.bus).unwrap(), shown.last_trip);
        assert_eq!(breaker().trip_log(&mut bench.bus).unwrap().first(), shown.last_trip.as_ref());
    }
}

#[test]
fn a_trip_at_ten_times_the_rating_is_marked_and_one_of_day_0_has_no_time() {
    let trip = status(tripped(0, [0, 0])).last_trip.unwrap();
    assert_eq!((trip.currents.at_ceiling, trip.time), (true, None));
    assert_eq!(status(tripped(9000, [0, 0])).last_trip.unwrap().time.unwrap().year(), 2024);
}

#[test]
fn a_log_that_cannot_be_read_leaves_the_rest_of_the_status() {
    let mut unit = tripped(9000, [0, 0]);
    unit.on(
        |_, ask| if let Ask::Read(_, 2000, _) = ask { Reply::Exception(4) } else { Reply::Pass },
    );
    let shown = status(unit);
    assert_eq!((shown.last_trip, shown.trip_unreadable), (None, true));
    assert!(shown.currents.i1.is_some());
}

#[test]
fn a_close_does_not_undo_an_opening_that_it_has_waited_for() {
    let mut unit = tripped(9000, [0, 0]);
    unit.on(|unit, ask| match ask {
        Ask::Write(..) => {
            unit.switch(INPUT, 101, 1 << 4, false);
            Reply::Exception(6)
        }
        _ => Reply::Pass,
    });
    let mut bench = Bench::sace(unit);
    assert_eq!(
        breaker().command(&mut bench.bus, Command::Close).unwrap_err().verdict(),
        Verdict::Refused
    );
    assert_eq!(bench.take_writes(), [(0, vec![9, 0])]);
}

#[test]
fn the_relay_functions_of_both_lists_can_be_written() {
    // §11.4.1.2.1 has 3 and 5, and neither it nor Table 8 has 7.
    let words = |code| P1_FUNCTION.to(RelayFunction::from_code(code)).map(|it| it.words().to_vec());
    assert_eq!([words(3).ok(), words(5).ok(), words(7).ok()], [Some(vec![3]), Some(vec![5]), None]);
}
