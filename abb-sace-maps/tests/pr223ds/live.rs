//! What the common interface makes of a scripted unit that is in service.

use abb_sace_maps::pr223ds::{Command, Pr223ds};
use abb_sace_maps::sace::{Cause, Inhibition};
use modbus_breaker::settings::Plan;
use modbus_breaker::{Breaker, ConnectError, FlowError, Position, Verdict};
use modbus_rtu_core::quantity::Current;

use crate::manual::{breaker, unit};
use crate::support::scripted::{Ask, Bench, INPUT, Reply};
use crate::support::strangers::meter;

#[test]
fn an_id_alone_identifies_nothing() {
    let id = [&[0x42, 0xFF][..], &[0; 20]].concat();
    for word in [0, 0xFFFF] {
        let connected = Pr223ds::connect(&mut meter(&id, word).bus, Bench::UNIT);
        assert_eq!(connected.err(), Some(ConnectError::OtherKind), "{word:#X}");
    }
}

#[test]
fn trip_data_that_stay_invalid_leave_the_rest_of_the_status() {
    let mut unit = unit();
    unit.switch(INPUT, 33, 1 << 15, false);
    let shown = breaker().status(&mut Bench::sace(unit).bus).unwrap();
    assert_eq!(
        (shown.position, shown.last_trip, shown.trip_unreadable),
        (Position::Closed, None, true)
    );
    assert_eq!(shown.currents.i1, Some(Current::from_amperes(150)));
}

#[test]
fn a_trip_is_latched_and_forbids_close_without_a_position() {
    let mut unit = unit();
    // Table 23: "any trip" and "AUX-E unknown".
    unit.set(INPUT, 33, &[1 << 15 | 1 << 12 | 1 << 1]);
    let mut bench = Bench::sace(unit);
    let shown = breaker().status(&mut bench.bus).unwrap();
    assert_eq!(
        (shown.position, shown.trip_latched, shown.withdrawn),
        (Position::Unknown, Some(true), None)
    );
    assert_eq!(breaker().close(&mut bench.bus).unwrap_err().verdict(), Verdict::Refused);
    assert_eq!(bench.take_writes(), []);
}

#[test]
fn a_threshold_that_would_pass_a_skipped_one_is_skipped_too() {
    let snapshot = |thresholds: [u16; 4]| {
        let mut unit = unit();
        unit.set(INPUT, 351, &[0; 8]);
        unit.set(INPUT, 370, &[0]);
        // L's threshold, and those of S and I with the delay of S between them. Both are on.
        unit.set(INPUT, 340, &thresholds[..1]);
        unit.set(INPUT, 342, &thresholds[1..]);
        unit.switch(INPUT, 347, 1 << 1, false);
        breaker().snapshot(&mut Bench::sace(unit).bus).unwrap()
    };
    // 8.25 In is off the step of Table 36, and S must stay below I (Table 25).
    let (held, wanted) = (snapshot([100, 300, 5, 400]), snapshot([80, 800, 5, 825]));
    let plan = Plan::new::<()>(&held, &wanted).unwrap();
    let (mut written, mut skipped) = (Vec::new(), Vec::new());
    plan.for_each_write(|_, new| written.push(new.name().to_owned()));
    plan.for_each_skipped(|_, new| skipped.push(new.name().to_owned()));
    assert_eq!(written, ["l_threshold"]);
    assert_eq!(skipped, ["s_threshold", "i_threshold"]);
}

#[test]
fn a_close_that_met_a_trip_is_not_sent_again_onto_the_next() {
    const OPEN: u16 = 1 << 15;
    const TRIPPED: u16 = OPEN | 1 << 2 | 1 << 1;
    // The old trip is reset before the refusal is explained, and a new one comes after that.
    let mut unit = unit();
    unit.set(INPUT, 33, &[TRIPPED]);
    unit.on(|unit, ask| match ask {
        Ask::Write(..) => {
            unit.set(INPUT, 33, &[OPEN]);
            Reply::Exception(6)
        }
        _ => {
            unit.after(0, |unit| unit.set(INPUT, 33, &[TRIPPED]));
            Reply::Pass
        }
    });
    let mut bench = Bench::sace(unit);
    let error = breaker().command(&mut bench.bus, Command::Close).unwrap_err();
    assert_eq!(error.cause, Cause::Inhibited(Inhibition::Tripped));
    assert_eq!((error.verdict(), bench.take_writes()), (Verdict::Refused, vec![(2, vec![1])]));
}
