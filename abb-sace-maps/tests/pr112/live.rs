//! What the common interface makes of a scripted unit that is in service.

use abb_sace_maps::pr112::points::{CLOSED, I1, MODE};
use abb_sace_maps::pr112::{Command, Pr112};
use abb_sace_maps::sace::{Cause, Inhibition};
use modbus_breaker::{
    Breaker, ConnectError, FlowError, Position, Review, Status, TripCause, Trust, Verdict,
};
use modbus_rtu_core::quantity::Current;

use crate::manual::{breaker, unit};
use crate::support::scripted::{Ask, Bench, DISCRETE, INPUT, Reply, Scripted};
use crate::support::strangers::meter;

/// The unit with these report bits of Table 16 changed.
fn with_bits(bits: &[(u16, u16)]) -> Scripted {
    let mut unit = unit();
    bits.iter().for_each(|&(bit, value)| unit.set(DISCRETE, bit, &[value]));
    unit
}

fn status(unit: Scripted) -> Status {
    breaker().status(&mut Bench::sace(unit).bus).unwrap()
}

#[test]
fn a_meter_whose_id_is_its_address_is_no_pr112() {
    for word in [0xFFFF, 0x00FF, 2, 0] {
        let connected = Pr112::connect(&mut meter(&[0x02, 0xFF], word).bus, Bench::UNIT);
        assert_eq!(connected.err(), Some(ConnectError::OtherKind), "{word:#X}");
    }
    // §3: placeholders come with "I.B. Fault".
    for (fault, is_taken) in [(0, false), (1, true)] {
        let mut unit = with_bits(&[(10, fault)]);
        unit.set(INPUT, 300, &[0xFFFF; 56]);
        assert_eq!(Pr112::connect(&mut Bench::sace(unit).bus, Bench::UNIT).is_ok(), is_taken);
    }
}

#[test]
fn an_isolated_breaker_is_withdrawn() {
    assert_eq!(status(unit()).withdrawn, Some(false));
    assert_eq!(status(with_bits(&[(5, 0)])).withdrawn, Some(true));
}

#[test]
fn trip_data_that_are_merely_available_are_no_trip() {
    let shown = status(with_bits(&[(203, 1), (205, 1), (217, 1)]));
    assert_eq!((shown.last_trip, shown.trip_unreadable), (None, false));
}

#[test]
fn a_trip_at_the_ceiling_is_marked() {
    // §8.1.5: 16 In for a phase, and "not available" for the ground from 4 In.
    let cases = [(239, [25_600, 0], [0, 0]), (240, [900, 0], [0xFFFF; 2])];
    for (cause, phase, ground) in cases {
        let mut unit = with_bits(&[(cause, 1)]);
        unit.set(INPUT, 200, &phase);
        unit.set(INPUT, 208, &ground);
        assert!(status(unit).last_trip.unwrap().currents.at_ceiling, "{cause}");
    }
}

#[test]
fn an_earth_fault_has_its_earth_and_neutral_currents() {
    let mut unit = with_bits(&[(240, 1)]);
    unit.set(INPUT, 206, &[120, 0, 700, 0]);
    let trip = status(unit).last_trip.unwrap();
    let expected = [120, 700].map(|amperes| Some(Current::from_amperes(amperes)));
    assert_eq!(
        (trip.cause, [trip.currents.neutral, trip.currents.earth]),
        (TripCause::EarthFault, expected)
    );
}

#[test]
fn a_latched_test_is_the_last_trip_whatever_was_kept() {
    let shown = status(with_bits(&[(2, 1), (3, 0), (8, 1), (239, 1)]));
    assert_eq!(shown.last_trip.map(|trip| trip.cause), Some(TripCause::Test));
}

#[test]
fn a_trip_that_is_never_stored_leaves_the_rest_of_the_status() {
    let shown = status(with_bits(&[(17, 0)]));
    assert_eq!(
        (shown.position, shown.last_trip, shown.trip_unreadable),
        (Position::Closed, None, true)
    );
    assert_eq!(shown.currents.i1, Some(Current::from_amperes(900)));
}

#[test]
fn without_the_protection_unit_status_and_review_trust_only_the_contacts() {
    let mut bench = Bench::sace(with_bits(&[(10, 1)]));
    let shown = breaker().status(&mut bench.bus).unwrap();
    assert_eq!((shown.position, shown.mode, shown.trip_latched), (Position::Closed, None, None));
    let mut points = [CLOSED.row(), MODE.row(), I1.row()].map(|row| (row, Trust::Good));
    breaker().review(&mut bench.bus, &mut Review::new(&mut points)).unwrap();
    assert_eq!(points.map(|(_, trust)| trust), [Trust::Good, Trust::CutOff, Trust::CutOff]);
}

#[test]
fn a_trip_forbids_close_even_while_the_position_is_undefined() {
    let mut bench = Bench::sace(with_bits(&[(2, 1), (4, 1)]));
    assert_eq!(breaker().close(&mut bench.bus).unwrap_err().verdict(), Verdict::Refused);
    assert_eq!(bench.take_writes(), []);
}

#[test]
fn a_reset_is_not_sent_onto_a_trip_that_came_while_the_unit_was_busy() {
    let mut unit = unit();
    unit.on(|unit, ask| match ask {
        Ask::Write(..) => {
            unit.after(0, |unit| unit.set(DISCRETE, 1, &[1, 1, 0]));
            Reply::Exception(6)
        }
        _ => Reply::Pass,
    });
    let mut bench = Bench::sace(unit);
    let error = breaker().command(&mut bench.bus, Command::Reset).unwrap_err();
    assert_eq!(
        (error.cause, error.verdict()),
        (Cause::Inhibited(Inhibition::Tripped), Verdict::Refused)
    );
    assert_eq!(bench.take_writes(), [(4, vec![1])]);
}

#[test]
fn a_close_that_met_a_trip_is_not_sent_again_onto_the_next() {
    // The old trip is reset before the refusal is explained, and a new one comes after that.
    let mut unit = with_bits(&[(1, 1), (2, 1), (3, 0)]);
    unit.on(|unit, ask| match ask {
        Ask::Write(..) => {
            unit.after(0, |unit| unit.set(DISCRETE, 1, &[0, 0, 0]));
            Reply::Exception(6)
        }
        Ask::Read(INPUT, 351, _) => {
            unit.after(0, |unit| unit.set(DISCRETE, 1, &[1, 1, 0]));
            Reply::Pass
        }
        _ => Reply::Pass,
    });
    let mut bench = Bench::sace(unit);
    let error = breaker().command(&mut bench.bus, Command::Close).unwrap_err();
    assert_eq!(error.cause, Cause::Inhibited(Inhibition::Tripped));
    assert_eq!((error.verdict(), bench.take_writes()), (Verdict::Refused, vec![(2, vec![1])]));
}
