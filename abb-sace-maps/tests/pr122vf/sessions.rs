//! Programming sessions against units that are scripted from the manual (§10, §11.1).

use abb_sace_maps::pr122vf::{Error, FailCode, Pr122vf};
use abb_sace_maps::sace::{Addressing, Cause, Inhibition, Outcome};
use modbus_breaker::{FlowError, Verdict};
use modbus_rtu_core::virtual_bus::Unplugged;

use crate::support::scripted::{Ask, Bench, HOLDING, INPUT, Reply, Scripted};
use crate::support::tables::changes;

// Bits of STATE 2, at 101.
const REMOTE: u16 = 1 << 9;
const FAIL: u16 = 1 << 11;
const SESSION: u16 = 1 << 15;

const AREAS: [(u16, u16); 2] = [(1050, 49), (1100, 76)];

fn commit(unit: &mut Scripted) {
    for (start, count) in AREAS {
        unit.set(INPUT, start, &unit.words(HOLDING, start, count));
    }
    unit.switch(INPUT, 101, SESSION, false);
}

/// A unit with protection I on that does no more than the manual says: neither Start nor Abort
/// reloads the new parameters, and nothing clears the result bits.
fn unit() -> Scripted {
    let mut unit = Scripted::new();
    unit.set(INPUT, 50, &[0]);
    unit.set(INPUT, 100, &[0, REMOTE, 0, 0, 0, 0, 0, 0, 0]);
    for table in [INPUT, HOLDING] {
        AREAS.into_iter().for_each(|(start, count)| unit.set(table, start, &vec![0; count.into()]));
        unit.set(table, 1104, &[100]);
        unit.set(table, 1128, &[1]);
    }
    unit.on(|unit, ask| {
        match ask {
            Ask::Write(0, [5, _]) => unit.switch(INPUT, 101, SESSION, true),
            Ask::Write(0, [6, _]) => unit.switch(INPUT, 101, SESSION, false),
            Ask::Write(0, [7, _]) => commit(unit),
            Ask::Write(..) if unit.get(INPUT, 101) & SESSION == 0 => return Reply::Exception(6),
            _ => return Reply::Pass,
        }
        Reply::Acknowledge
    });
    unit
}

/// As [`unit`], but `stop` answers the Stop command.
fn stopping(stop: impl Fn(&mut Scripted) -> Reply + 'static) -> Scripted {
    let mut unit = unit();
    unit.on(
        move |unit, ask| if let Ask::Write(0, [7, _]) = ask { stop(unit) } else { Reply::Pass },
    );
    unit
}

fn set(bench: &mut Bench, text: &str) -> Result<Outcome, Error<Unplugged>> {
    Pr122vf::new(Bench::UNIT).set(&mut bench.bus, &changes(text))
}

#[test]
fn connect_goes_on_to_abb_addressing_after_exception_03() {
    let mut unit = Scripted::new();
    unit.identify_as(&[&[0x11, 0xFF, 1, 0, 0x75, 0x95][..], b"0123456789ABCDEF"].concat());
    unit.set(INPUT, 30_001, &[0]);
    unit.set(INPUT, 30_701, &[0x11]);
    unit.on(
        |_, ask| {
            if let Ask::Read(_, ..30_001, _) = ask { Reply::Exception(3) } else { Reply::Pass }
        },
    );
    let breaker = Pr122vf::connect(&mut Bench::sace(unit).bus, Bench::UNIT).unwrap();
    assert_eq!(breaker.addressing(), Addressing::Abb);
}

#[test]
fn the_edits_of_an_aborted_session_are_not_applied() {
    let mut unit = unit();
    unit.set(HOLDING, 1128, &[0]);
    let mut bench = Bench::sace(unit);
    assert_eq!(set(&mut bench, "tag_name=Q1"), Ok(Outcome::Accepted));
    assert_eq!([1084, 1128].map(|address| bench.unit().get(INPUT, address)), [0x5131, 1]);
}

#[test]
fn a_failure_that_is_left_from_an_earlier_session_fails_no_good_one() {
    let unanswered = stopping(|unit| {
        commit(unit);
        Reply::Silence
    });
    for (mut unit, old_code) in [(unit(), 0), (unit(), 31), (unanswered, 31)] {
        unit.switch(INPUT, 101, FAIL, true);
        unit.set(INPUT, 50, &[old_code]);
        assert_eq!(set(&mut Bench::sace(unit), "l_threshold=0.8In"), Ok(Outcome::Accepted));
    }
}

#[test]
fn a_rejected_session_that_stays_open_is_aborted() {
    for exception in [3, 4] {
        let mut bench = Bench::sace(stopping(move |unit| {
            unit.set(INPUT, 50, &[31]);
            Reply::Exception(exception)
        }));
        let error = set(&mut bench, "l_threshold=0.8In").unwrap_err();
        assert_eq!(
            (error.cause, error.verdict()),
            (Cause::Rejected(FailCode::new(31)), Verdict::Refused)
        );
        assert_eq!((error.session_left_open, bench.unit().get(INPUT, 101) & SESSION), (false, 0));
    }
}

#[test]
fn a_stop_that_never_arrives_changes_nothing_and_is_not_repeated() {
    let mut bench = Bench::sace(stopping(|_| Reply::Silence));
    let error = set(&mut bench, "l_threshold=0.8In").unwrap_err();
    assert_eq!((error.verdict(), error.session_left_open), (Verdict::Unchanged, false));
    let commands = bench.take_writes().into_iter().filter(|(address, _)| *address == 0);
    assert!(commands.map(|(_, words)| words[0]).eq([5, 7, 6]));
}

#[test]
fn a_session_that_has_timed_out_is_not_taken_for_an_old_failure() {
    let mut unit = unit();
    unit.switch(INPUT, 101, FAIL, true);
    unit.set(INPUT, 50, &[31]);
    unit.on(|unit, ask| {
        if let Ask::Write(1104, _) = ask {
            unit.switch(INPUT, 101, SESSION, false);
        }
        Reply::Pass
    });
    let error = set(&mut Bench::sace(unit), "l_threshold=0.8In").unwrap_err();
    assert_eq!(
        (error.cause, error.verdict()),
        (Cause::Inhibited(Inhibition::NoSession), Verdict::Refused)
    );
}
