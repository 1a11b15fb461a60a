//! The flows against units that are scripted from the manual, and that share nothing with the model.

use abb_sace_maps::pr112::points::*;
use abb_sace_maps::pr112::{Command, Error, FailCode, Pr112, Trips};
use abb_sace_maps::sace::{Addressing, Cause, Inhibition, Outcome, Step};
use modbus_breaker::{Alarms, Breaker, ConnectError, FlowError, Position, Verdict};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::virtual_bus::{Disturbance, Sender, Unplugged};
use modbus_rtu_core::{Duration, Error as BusError, Peer, UnitId};

use crate::support::scripted::{Ask, Bench, DISCRETE, HOLDING, INPUT, Reply, Scripted};
use crate::support::strangers::check_only_driver;
use crate::support::tables::changes;

// Report bits of Table 16.
const BIT_TRIPPED: u16 = 2;
const BIT_CLOSED: u16 = 3;
const BIT_BUS_FAULT: u16 = 10;
const BIT_LOCAL: u16 = 11;
const BIT_PROGRAMMING: u16 = 13;
const BIT_EXECUTED: u16 = 16;
const BIT_TRIP_DATA: u16 = 17;

/// The defaults of Tables 25 and 26, from 326 on.
const DEFAULTS: [u16; 30] = [
    0, 0, 0, 0, 0, 1, 0, 100, 144, 0, 1, 0, 6, 3, 0, 0, 1, 15, 1, 0, 20, 10, 0, 0, 0, 0, 0, 0, 10,
    3,
];

/// A closed LSIG unit of 1600 A that runs sessions as in §5.2.1, and acknowledges every other
/// command without doing anything.
pub(crate) fn unit() -> Scripted {
    let mut unit = Scripted::new();
    unit.identify_as(&[0x02, 0xFF]);
    unit.set(DISCRETE, 0, &[0; 42]);
    for bit in [BIT_CLOSED, 5, 6, BIT_TRIP_DATA] {
        unit.set(DISCRETE, bit, &[1]);
    }
    unit.set(DISCRETE, 200, &[0; 42]);
    unit.set(INPUT, 0, &[0; 17]);
    unit.set(INPUT, 50, &[0]);
    unit.set(INPUT, 100, &[900, 0, 900, 0, 900, 0, 0, 0, 0, 0]);
    unit.set(INPUT, 200, &[0; 10]);
    unit.set(INPUT, 300, &[0; 26]);
    unit.set(INPUT, 300, &[2, 1]);
    unit.set(INPUT, 319, &[1600]);
    unit.set(INPUT, 326, &DEFAULTS);
    unit.set(HOLDING, 326, &DEFAULTS);
    (0..=20).step_by(2).for_each(|command| unit.set(HOLDING, command, &[0]));
    unit.on(|unit, ask| {
        match ask {
            Ask::Write(6, _) => {
                unit.set(HOLDING, 326, &unit.words(INPUT, 326, 30));
                unit.set(DISCRETE, BIT_PROGRAMMING, &[1, 1]);
            }
            Ask::Write(8, _) => unit.set(DISCRETE, BIT_PROGRAMMING, &[0, 0]),
            Ask::Write(10, _) => {
                unit.set(INPUT, 326, &unit.words(HOLDING, 326, 30));
                unit.set(DISCRETE, BIT_PROGRAMMING, &[1, 0]);
            }
            Ask::Write(..=20, _) => {}
            Ask::Read(DISCRETE, BIT_EXECUTED, _) => {
                unit.after(0, |unit| unit.set(DISCRETE, BIT_EXECUTED, &[0]))
            }
            _ => return Reply::Pass,
        }
        if matches!(ask, Ask::Write(..)) { Reply::Acknowledge } else { Reply::Pass }
    });
    unit
}

/// As [`unit`], but a write to `address` is acknowledged and has `effect` and no other.
fn answering(address: u16, effect: fn(&mut Scripted)) -> Scripted {
    let mut unit = unit();
    unit.on(move |unit, ask| match ask {
        Ask::Write(at, _) if at == address => {
            effect(unit);
            Reply::Acknowledge
        }
        _ => Reply::Pass,
    });
    unit
}

fn fail_session(unit: &mut Scripted, code: u16) {
    unit.set(DISCRETE, BIT_PROGRAMMING, &[0, 1]);
    unit.set(INPUT, 50, &[code]);
}

pub(crate) fn breaker() -> Pr112 {
    Pr112::new(Bench::UNIT)
}

fn set(bench: &mut Bench, text: &str) -> Result<Outcome, Error<Unplugged>> {
    breaker().set(&mut bench.bus, &changes(text))
}

#[test]
fn connect_refuses_siblings_and_strangers_with_the_same_id() {
    let with_id = |id: u8| {
        let mut unit = unit();
        unit.identify_as(&[id, 0xFF]);
        unit
    };
    let mut stranger = unit();
    stranger.set(INPUT, 300, &[0]);
    for other in [with_id(0x03), with_id(0x42), with_id(0x43), stranger, Scripted::new()] {
        let mut bench = Bench::sace(other);
        assert_eq!(
            Pr112::connect(&mut bench.bus, Bench::UNIT).err(),
            Some(ConnectError::OtherKind)
        );
        assert_eq!(bench.take_writes(), []);
    }
}

#[test]
fn connect_waits_for_start_up_and_keeps_four_characters_between_frames() {
    let mut unit = unit();
    unit.on(|unit, _| if unit.millis() < 5500 { Reply::Exception(6) } else { Reply::Pass });
    let mut bench = Bench::sace(unit);
    let mut breaker = Pr112::connect(&mut bench.bus, Bench::UNIT).unwrap();
    assert_eq!(breaker.addressing(), Addressing::Standard);

    bench.wire.take_transmissions();
    breaker.read(&mut bench.bus, (CLOSED, I1)).unwrap();
    let frames = bench.wire.take_transmissions();
    // Four characters of 11 bits at 19200 bit/s.
    assert!(frames[2].start - frames[1].end >= Duration::from_micros(2291));
}

#[test]
fn a_late_reply_is_not_taken_for_the_next_register() {
    let mut unit = unit();
    unit.on(|_, _| Reply::Late(700));
    let mut bench = Bench::sace(unit);
    let mut hasty = Pr112::new(Peer::new(Bench::UNIT).with_timeout(Duration::from_millis(100)));
    for _ in 0..5 {
        assert!(hasty.read(&mut bench.bus, L_THRESHOLD).is_err());
        assert!(hasty.read(&mut bench.bus, L_DELAY).is_err());
    }
    assert_eq!(breaker().read(&mut bench.bus, L_DELAY).unwrap().to_string(), "144 s");
}

#[test]
fn no_flow_sends_a_broadcast() {
    let (mut bench, mut everyone) = (Bench::sace(unit()), Pr112::new(UnitId::BROADCAST));
    let bus = &mut bench.bus;
    let mut errors = vec![
        everyone.set(bus, &changes("l_delay=6s")).unwrap_err(),
        everyone.recover(bus).unwrap_err(),
    ];
    errors.extend(Command::ALL.iter().map(|&command| everyone.command(bus, command).unwrap_err()));
    assert!(
        errors.iter().all(|error| error.verdict() == Verdict::NotSent && !error.session_left_open)
    );
    assert_eq!(bench.wire.take_transmissions(), []);
}

#[test]
fn a_stop_that_fails_half_way_says_what_the_unit_holds() {
    // The protection unit is programmed first, and the communication unit's copy follows late.
    let mut bench = Bench::sace(answering(10, |unit| {
        fail_session(unit, 2004);
        unit.after(1500, |unit| unit.set(INPUT, 329, &unit.words(HOLDING, 329, 27)));
    }));
    let error = set(&mut bench, "installation_date=2020-02-29; l_threshold=0.4In").unwrap_err();
    assert_eq!(
        (error.cause, error.verdict()),
        (Cause::SessionFailed(FailCode::FlashError), Verdict::Changed)
    );
    assert_eq!([0, 1].map(|index| error.is_in_effect(index)), [Some(false), Some(true)]);
    assert!(error.is_outcome_unknown() && !error.to_string().contains("refused"), "{error}");
}

#[test]
fn a_failed_stop_is_refused_only_if_the_old_settings_are_seen() {
    let mut bench = Bench::sace(answering(10, |unit| fail_session(unit, 2004)));
    let error = set(&mut bench, "l_threshold=0.4In").unwrap_err();
    assert_eq!(
        (error.cause, error.verdict()),
        (Cause::Rejected(FailCode::FlashError), Verdict::Refused)
    );

    // Cut off from the protection unit, the communication unit shows its own old copy.
    let mut bench = Bench::sace(answering(10, |unit| {
        fail_session(unit, 2001);
        unit.set(DISCRETE, BIT_BUS_FAULT, &[1]);
    }));
    assert_eq!(set(&mut bench, "l_threshold=0.4In").unwrap_err().verdict(), Verdict::Unknown);
}

#[test]
fn programming_ok_without_the_new_settings_is_no_success() {
    let mut bench = Bench::sace(answering(10, |unit| unit.set(DISCRETE, BIT_PROGRAMMING, &[1, 0])));
    let error = set(&mut bench, "l_threshold=0.4In").unwrap_err();
    assert_eq!(
        (error.step, error.cause, error.verdict()),
        (Step::ReadBack, Cause::Differs, Verdict::Unknown)
    );
}

#[test]
fn edits_that_a_start_leaves_in_place_are_not_applied() {
    let mut unit = answering(6, |unit| unit.set(DISCRETE, BIT_PROGRAMMING, &[1, 1]));
    unit.set(HOLDING, 334, &[3]);
    let mut bench = Bench::sace(unit);
    assert_eq!(set(&mut bench, "l_threshold=0.8In"), Ok(Outcome::Accepted));
    assert_eq!(bench.unit().words(INPUT, 333, 2), [80, 144]);
}

#[test]
fn values_that_the_unit_does_not_stage_are_never_stopped() {
    let mut bench = Bench::sace(answering(333, |_| {}));
    let error = set(&mut bench, "l_threshold=0.8In").unwrap_err();
    assert_eq!(
        (error.step, error.verdict(), error.session_left_open),
        (Step::Write, Verdict::Unchanged, false)
    );
    assert!(bench.take_writes().iter().all(|(address, _)| *address != 10));
}

#[test]
fn a_new_curve_keeps_threshold_and_delay_although_the_unit_swaps_them() {
    let mut unit = unit();
    unit.set(INPUT, 338, &[20, 10]);
    unit.on(|unit, ask| {
        if let Ask::Write(337, _) = ask {
            unit.after(0, |unit| unit.set(HOLDING, 338, &[90, 70]));
        }
        Reply::Pass
    });
    let mut bench = Bench::sace(unit);
    assert_eq!(set(&mut bench, "s_curve=inverse"), Ok(Outcome::Accepted));
    assert_eq!(bench.unit().words(INPUT, 337, 3), [1, 20, 10]);
}

#[test]
fn only_what_changes_is_checked() {
    let lsi = || {
        let mut unit = unit();
        unit.set(INPUT, 301, &[0]);
        unit.set(INPUT, 344, &[0; 6]);
        Bench::sace(unit)
    };
    assert_eq!(set(&mut lsi(), "l_threshold=0.8In"), Ok(Outcome::Accepted));

    let ul = || {
        let mut unit = unit();
        unit.set(INPUT, 302, &[1]);
        unit.set(INPUT, 346, &[100]);
        Bench::sace(unit)
    };
    assert_eq!(set(&mut ul(), "l_threshold=0.8In; g_delay=0.2s"), Ok(Outcome::Accepted));
    assert_eq!(
        set(&mut ul(), "g_enabled=on").unwrap_err().cause,
        Cause::Invalid(FailCode::GAbove1200A)
    );
    assert_eq!(set(&mut ul(), "g_enabled=on; g_threshold=0.7In"), Ok(Outcome::Accepted));
}

#[test]
fn a_unit_that_is_busy_after_every_write_is_waited_for() {
    let (mut unit, mut busy_until) = (unit(), 100);
    unit.on(move |unit, ask| {
        if unit.millis() < busy_until {
            return Reply::Exception(6);
        }
        if let Ask::Write(..) = ask {
            busy_until = unit.millis() + 400;
        }
        Reply::Pass
    });
    let mut bench = Bench::sace(unit);
    assert_eq!(set(&mut bench, "l_threshold=0.8In; i_threshold=12In"), Ok(Outcome::Accepted));
    assert_eq!([333, 343].map(|address| bench.unit().get(INPUT, address)), [80, 120]);
}

#[test]
fn placeholders_after_an_internal_bus_fault_are_no_values() {
    for placeholder in [0xFFFF, 0x00FF] {
        let mut unit = unit();
        unit.set(DISCRETE, BIT_BUS_FAULT, &[1]);
        unit.set(DISCRETE, BIT_TRIP_DATA, &[0]);
        unit.set(INPUT, 5, &[placeholder; 2]);
        unit.set(INPUT, 100, &[0xFFFF; 10]);
        unit.set(INPUT, 300, &[placeholder; 56]);
        let mut bench = Bench::sace(unit);
        let bus = &mut bench.bus;
        let mut breaker = Pr112::connect(bus, Bench::UNIT).unwrap();

        let no_value = Some(BusError::Failed(Fault::Unrepresentable));
        assert_eq!(breaker.read(bus, S_ENABLED).err(), no_value);
        assert_eq!(breaker.read(bus, OPERATIONS).err(), no_value);
        assert_eq!(breaker.read(bus, (I1, REPLIES, MANUAL_OPENINGS)), Ok((None, 0, 0)));
        assert!(breaker.snapshot(bus).unwrap_err().to_string().contains("internal bus fault"));
        let cut_off = Cause::Inhibited(Inhibition::InternalBusFault);
        assert_eq!(breaker.set(bus, &changes("s_enabled=off")).unwrap_err().cause, cut_off);
        assert_eq!(breaker.read_last_trip(bus).unwrap_err().cause, cut_off);

        let status = breaker.status(bus).unwrap();
        assert_eq!(
            (status.position, status.mode, status.alarms),
            (Position::Closed, None, Alarms::INTERNAL_FAULT)
        );
    }

    let mut worn = unit();
    worn.set(INPUT, 6, &[0xFFFF]);
    assert_eq!(breaker().read(&mut Bench::sace(worn).bus, OPERATIONS), Ok(65_535));
}

#[test]
fn one_byte_placeholders_are_no_currents() {
    let mut unit = unit();
    unit.set(DISCRETE, BIT_BUS_FAULT, &[1]);
    [100, 200].into_iter().for_each(|address| unit.set(INPUT, address, &[0x00FF; 10]));
    let bus = &mut Bench::sace(unit).bus;
    let no_value = Some(BusError::Failed(Fault::Unrepresentable));
    assert_eq!(breaker().read_currents(bus).err(), no_value);
    assert_eq!(breaker().read(bus, TRIP_IG).err(), no_value);
    assert_eq!(breaker().measures(bus).unwrap().currents.phases(), [None; 3]);
}

#[test]
fn open_is_done_when_the_breaker_has_followed_and_not_before() {
    let mut bench = Bench::sace(answering(0, |unit| {
        unit.set(DISCRETE, BIT_EXECUTED, &[1]);
        unit.after(3000, |unit| unit.set(DISCRETE, BIT_CLOSED, &[0]));
    }));
    assert_eq!(breaker().command(&mut bench.bus, Command::Open), Ok(()));
    assert_eq!((bench.unit().get(DISCRETE, BIT_CLOSED), bench.take_writes().len()), (0, 1));

    let mut bench = Bench::sace(answering(0, |unit| unit.set(DISCRETE, BIT_EXECUTED, &[1])));
    let error = breaker().command(&mut bench.bus, Command::Open).unwrap_err();
    assert_eq!((error.cause, error.verdict()), (Cause::NotInPosition, Verdict::Unknown));
}

#[test]
fn a_dropped_command_is_not_done_by_an_old_event_or_by_blank_bits() {
    let mut unit = answering(2, |unit| unit.set(DISCRETE, BIT_LOCAL, &[1]));
    unit.set(DISCRETE, BIT_EXECUTED, &[1]);
    let error = breaker().command(&mut Bench::sace(unit).bus, Command::Close).unwrap_err();
    assert_eq!(error.cause, Cause::Unconfirmed);

    let mut unit = answering(12, |unit| {
        unit.set(DISCRETE, BIT_BUS_FAULT, &[1]);
        unit.set(DISCRETE, BIT_TRIPPED, &[0]);
    });
    unit.set(DISCRETE, BIT_TRIPPED, &[1, 0]);
    let error = breaker().command(&mut Bench::sace(unit).bus, Command::TripReset).unwrap_err();
    assert_eq!(error.cause, Cause::Unconfirmed);
}

#[test]
fn a_lost_reply_is_made_up_for_by_a_move_but_not_by_a_trip() {
    let open = |effect: fn(&mut Scripted)| {
        let mut bench = Bench::sace(answering(0, effect));
        bench.wire.disturb_with(|frame| {
            (frame.bytes[1] == 6 && frame.sender != Sender::Master).then_some(Disturbance::Lose)
        });
        let result = breaker().command(&mut bench.bus, Command::Open);
        assert_eq!(bench.take_writes(), [(0, vec![1])]);
        result.map_err(|error| error.verdict())
    };
    assert_eq!(open(|unit| unit.set(DISCRETE, BIT_CLOSED, &[0])), Ok(()));
    assert_eq!(open(|unit| unit.set(DISCRETE, BIT_TRIPPED, &[1, 0])), Err(Verdict::Unknown));
    let unseen_trip = |unit: &mut Scripted| {
        unit.set(DISCRETE, BIT_CLOSED, &[0]);
        unit.set(DISCRETE, BIT_BUS_FAULT, &[1]);
    };
    assert_eq!(open(unseen_trip), Err(Verdict::Unknown));
}

#[test]
fn a_trip_that_is_stored_during_a_slow_reading_is_not_mixed_with_the_last() {
    let (mut unit, mut has_tripped) = (unit(), false);
    unit.set(DISCRETE, 237, &[1]);
    unit.set(INPUT, 200, &[2000]);
    unit.on(move |unit, ask| {
        if !matches!(ask, Ask::Read(DISCRETE, 200, _)) || std::mem::replace(&mut has_tripped, true)
        {
            return Reply::Pass;
        }
        unit.after(1, |unit| unit.set(DISCRETE, BIT_TRIP_DATA, &[0]));
        unit.after(351, |unit| {
            unit.set(DISCRETE, BIT_TRIP_DATA, &[1]);
            unit.set(DISCRETE, 237, &[0, 0, 1]);
            unit.set(INPUT, 200, &[25_600]);
        });
        Reply::Late(500)
    });
    let mut bench = Bench::sace(unit);
    let trip = breaker().read_last_trip(&mut bench.bus).unwrap().unwrap();
    assert_eq!((trip.trip_cause, trip.trip_i1), (Trips::I, Some(Current::from_amperes(25_600))));

    let status = breaker().status(&mut bench.bus).unwrap();
    assert!(status.last_trip.unwrap().currents.at_ceiling && !status.currents.at_ceiling);
}

#[test]
fn no_other_driver_connects_to_it() {
    check_only_driver("pr112", || Bench::new(unit()));
}
