//! What the driver makes of a scripted module that is in service, and that has other masters.

use modbus_breaker::{Alarms, Breaker, FlowError, Position, Review, Status, Trust, Verdict};
use terasaki_tpcm::points::{CLOCK, CLOSED};
use terasaki_tpcm::{Cause, Command};

use crate::scripted::{Bench, COMMAND, GRANTED, PASSWORD, STATUS, TOKEN};

/// A breaker that measures and is ready to protect (Annex A, Indicator).
fn in_service() -> Bench {
    let bench = Bench::new();
    bench.preset(0x1509, &[1]);
    bench.preset(0x1555, &[2]);
    bench
}

fn status(bench: &mut Bench) -> Status {
    bench.tpcm.status(&mut bench.bus).unwrap()
}

#[test]
fn no_power_to_operate_is_an_alarm() {
    let mut bench = in_service();
    assert_eq!(status(&mut bench).alarms, Alarms::empty());
    bench.preset(0x1555, &[0]);
    assert_eq!(status(&mut bench).alarms, Alarms::INTERNAL_FAULT);
}

#[test]
fn open_with_current_flowing_is_unknown_to_status_and_review_alike() {
    for (milliamperes, position, trust) in
        [(0u32, Position::Open, Trust::Good), (200_000, Position::Unknown, Trust::Void)]
    {
        let mut bench = in_service();
        let address = terasaki_tpcm::points::I1.span().start();
        bench.preset(address, &[(milliamperes >> 16) as u16, milliamperes as u16]);
        let mut points = [(CLOSED.row(), Trust::Good)];
        bench.tpcm.review(&mut bench.bus, &mut Review::new(&mut points)).unwrap();
        assert_eq!((status(&mut bench).position, points[0].1), (position, trust));
    }
}

#[test]
fn a_clock_that_was_never_set_gives_no_time() {
    let mut bench = in_service();
    let last_trip = terasaki_tpcm::points::LAST_TRIP.span().start();
    // An earth fault, an hour after power-up by both clocks.
    bench.preset(last_trip, &[9, 0, 3600, 0, 3600, 1, 120]);
    assert_eq!(status(&mut bench).last_trip.unwrap().time, None);
    let mut points = [(CLOCK.row(), Trust::Good)];
    bench.tpcm.review(&mut bench.bus, &mut Review::new(&mut points)).unwrap();
    assert_eq!(points[0].1, Trust::Void);

    // 649157142 s is 2020-07-27.
    bench.preset(last_trip, &[9, 0x26B1, 0x5A16, 0x26B1, 0x5A16]);
    assert_eq!(status(&mut bench).last_trip.unwrap().time.unwrap().year(), 2020);
}

#[test]
fn the_status_of_another_masters_command_is_not_ours() {
    // A master whose password was refused reads a token of zeros, and may send that.
    for (its_token, its_status) in [([0x1234, 0x5678], 0), ([0x1234, 0x5678], 5), ([0, 0], 1)] {
        let mut bench = in_service();
        bench.on(COMMAND, move |module, _| {
            module.set(COMMAND, &[its_token[0], its_token[1], 209]);
            module.set(STATUS, &[its_status]);
        });
        assert_eq!(bench.command(Command::SyncDemand).unwrap_err().verdict(), Verdict::Unknown);
        assert_eq!(bench.written(COMMAND).len(), 1);
    }
}

#[test]
fn a_command_for_two_settings_does_not_put_the_other_one_back() {
    let mut bench = in_service();
    bench.preset(0x1B07, &[30, 0]);
    bench.on(PASSWORD, |module, _| {
        module.set(TOKEN, &GRANTED);
        module.set(0x1B07, &[15]);
    });
    let error = bench.set("demand_mode=sliding").unwrap_err();
    assert_eq!((error.cause, error.verdict()), (Cause::Meddled, Verdict::Unchanged));
    assert!(bench.written(COMMAND).is_empty());
}

#[test]
fn an_output_gets_its_mode_back_only_while_it_is_at_rest() {
    let mut bench = in_service();
    bench.preset(0x2080, &[1]);
    let wanted = bench.tpcm.snapshot(&mut bench.bus).unwrap();
    bench.on(0x2080, |module, words| module.set(0x2080, words));

    bench.preset(0x2080, &[0, 0, 1]);
    assert_eq!(
        bench.tpcm.restore(&mut bench.bus, &wanted).unwrap_err().verdict(),
        Verdict::NotSent
    );
    bench.preset(0x2082, &[0]);
    assert_eq!(bench.tpcm.restore(&mut bench.bus, &wanted).unwrap(), wanted);
    assert_eq!(bench.written(0x2080), [[1]]);
}

#[test]
fn a_module_without_outputs_has_a_snapshot_without_their_modes() {
    let mut bench = in_service();
    bench.answer(|_, address| if address == 0x2080 { Err(2) } else { Ok(0) });
    let snapshot = bench.tpcm.snapshot(&mut bench.bus).unwrap();
    assert_eq!(snapshot.get(terasaki_tpcm::points::OUTPUT_1_MODE), None);
    assert!(snapshot.get(terasaki_tpcm::points::L_THRESHOLD).is_some());
}
