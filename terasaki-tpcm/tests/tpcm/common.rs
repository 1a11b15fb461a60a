//! The interface that all breakers share.

use modbus_breaker::conformance::Suite;
use modbus_breaker::model::{BreakerModel, Measure, Notice, Stimulus};
use modbus_breaker::settings::Role;
use modbus_breaker::{Alarms, Breaker, FlowError, Mode, Operation, Position, TripCause, Verdict};
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::quantity::Current;
use terasaki_tpcm::points::{CLOSED, CUSTOM_ALARM, I1, P_TOTAL, TRIPPED};
use terasaki_tpcm::{AsyncTpcm, Command, Level, Model, Poles, Rating, Variant};

use crate::scripted::{Bench, COMMAND, LINK, STATUS};
use crate::{Rig, SEND_DATA};

#[test]
fn it_conforms() {
    Suite::<AsyncTpcm, Model>::new(|| Model::demo(|| 7))
        .with_preparation(|tpcm| tpcm.use_password(Level::Two, "Level2".parse().unwrap()))
        .run();
}

/// A closed four-pole breaker that measures 123.456 A in phase 1, and has tripped before.
fn loaded() -> Bench {
    let bench = Bench::new();
    bench.preset(0x109F, &[4]);
    bench.preset(0x1128, &[0x0001, 0xE240]);
    bench.preset(0x1500, &[1]);
    bench.preset(0x1509, &[1]);
    bench.preset(0x1836, &[11, 0, 1, 0x26B1, 0x5A16, 0, 6249]);
    bench
}

#[test]
fn a_status_is_the_registers_of_annex_a() {
    let mut bench = loaded();
    bench.preset(0x1537, &[1]);
    bench.preset(0x1558, &[1]);
    bench.preset(0x1B6D, &[1]);
    let status = bench.tpcm.status(&mut bench.bus).unwrap();
    assert_eq!((status.position, status.mode), (Position::Closed, Some(Mode::Local)));
    assert_eq!(status.alarms, Alarms::OVERLOAD | Alarms::INTERNAL_FAULT);
    assert_eq!(status.currents.i1, Some(Current::from_milliamperes(123_456)));
    assert_eq!(bench.tpcm.read_currents(&mut bench.bus), Ok(status.currents));

    let trip = status.last_trip.unwrap();
    assert_eq!((trip.cause, &*trip.detail), (TripCause::ShortCircuit, "instantaneous-2"));
    assert_eq!(trip.time.unwrap().to_string(), "2020-07-27 09:25:42");
    assert_eq!(trip.currents.phases(), [None, Some(Current::from_amperes(6249)), None]);
    assert!(!trip.currents.at_ceiling);
    bench.preset(0x183C, &[25 * 250]);
    assert!(bench.tpcm.last_trip(&mut bench.bus).unwrap().unwrap().currents.at_ceiling);
}

#[test]
fn a_status_takes_five_requests_and_the_first_one_six() {
    let mut bench = loaded();
    for (requests, bytes) in [(6, 298), (5, 281)] {
        bench.tpcm.status(&mut bench.bus).unwrap();
        let frames = bench.wire.take_transmissions();
        let sent: usize = frames.iter().map(|frame| frame.bytes.len()).sum();
        assert_eq!((frames.len() / 2, sent), (requests, bytes));
    }
    // The time that the docs give, with 3.5 characters of silence before each frame.
    assert_eq!(Line::DEFAULT.wire_time(281 + 35).as_millis(), 181);
}

#[test]
fn what_the_breaker_does_not_report_is_no_value() {
    let mut bench = loaded();
    bench.preset(0x109F, &[3]);
    // A breaker without the contact block reads open while it carries its load.
    bench.preset(0x1500, &[0]);
    let status = bench.tpcm.status(&mut bench.bus).unwrap();
    assert_eq!((status.position, status.currents.neutral), (Position::Unknown, None));
    assert_eq!(bench.tpcm.time(&mut bench.bus), Ok(None));

    bench.preset(0x1509, &[0]);
    let measures = bench.tpcm.measures(&mut bench.bus).unwrap();
    assert_eq!((measures.currents.i1, measures.u12, measures.power), (None, None, None));
}

#[test]
fn nothing_is_reported_of_a_breaker_whose_link_is_down() {
    let mut bench = loaded();
    bench.preset(LINK, &[0]);
    let (tpcm, bus) = (&mut bench.tpcm, &mut bench.bus);
    let status = tpcm.status(bus).unwrap();
    assert_eq!((status.position, status.alarms), (Position::Unknown, Alarms::INTERNAL_FAULT));
    assert_eq!((status.currents.i1, status.last_trip, status.mode), (None, None, None));
    for error in [
        tpcm.nameplate(bus).unwrap_err(),
        tpcm.measures(bus).unwrap_err(),
        tpcm.last_trip(bus).unwrap_err(),
        tpcm.trip_log(bus).unwrap_err(),
        tpcm.time(bus).unwrap_err(),
        tpcm.snapshot(bus).unwrap_err(),
    ] {
        assert!(error.to_string().contains("link to the breaker is down"), "{error}");
    }
}

#[test]
fn the_trip_log_is_newest_first_in_whatever_order_it_is_stored() {
    let mut bench = loaded();
    for (entry, cause, operating_time) in [(0x17F7, 1, 20), (0x17FE, 9, 30), (0x182F, 5, 10)] {
        bench.preset(entry, &[cause, 0, operating_time]);
    }
    let log = bench.tpcm.trip_log(&mut bench.bus).unwrap();
    assert!(log.iter().map(|trip| &*trip.detail).eq([
        "ground-fault",
        "long-time-1",
        "short-time-1"
    ]));
}

#[test]
fn a_snapshot_holds_every_setting_but_the_clock_and_the_outputs() {
    let mut rig = Rig::new();
    let (mut restored, mut compared) = (0, Vec::new());
    rig.tpcm.snapshot(&mut rig.bus).unwrap().for_each(|setting| match setting.role() {
        Role::Restored => restored += 1,
        _ => compared.push(setting.name().to_owned()),
    });
    // Annex E has 35 values besides the clock, and 6 for each of the 12 custom alarms. The two
    // outputs have a mode each.
    assert_eq!((restored, compared), (35 + 6 * 12 + 2, vec!["i_enabled".to_owned()]));
}

#[test]
fn an_alarm_that_outlived_its_neutral_is_restored() {
    let mut old = Rig::new();
    old.set("optional_alarm_source=neutral-wire; l_threshold=200A").unwrap();
    old.set("topology=three-wire").unwrap();
    let wanted = old.tpcm.snapshot(&mut old.bus).unwrap();
    for topology in ["three-wire", "four-wire"] {
        let mut new = Rig::new();
        new.set(&format!("topology={topology}")).unwrap();
        assert_eq!(new.tpcm.restore(&mut new.bus, &wanted).unwrap(), wanted);
    }
}

#[test]
fn what_a_module_keeps_of_an_emptied_alarm_slot_is_no_difference() {
    let mut bench = loaded();
    let empty = bench.tpcm.snapshot(&mut bench.bus).unwrap();
    bench.preset(0x1B2E, &[105, 3, 4500, 1, 5500, 10]);
    bench.on(COMMAND, |module, words| module.set(0x1B2E, &words[5..6]));
    for _ in 0..2 {
        assert_eq!(bench.tpcm.restore(&mut bench.bus, &empty).unwrap(), empty);
    }
    let cleared = CUSTOM_ALARM.get(6).unwrap().to(Default::default()).unwrap();
    bench.tpcm.set(&mut bench.bus, &[cleared]).unwrap();
    assert_eq!(bench.written(COMMAND).len(), 1);
}

#[test]
fn a_restore_empties_a_slot_whose_kind_alone_was_set_to_none() {
    let mut rig = Rig::new();
    let fields =
        "kind=over-i1 pick_up_counts=80 pick_up_delay=1s drop_out_counts=80 drop_out_delay=1s";
    let changes: Vec<_> =
        fields.split(' ').map(|field| format!("custom_alarm.3.{field}")).collect();
    rig.set(&changes.join("; ")).unwrap();
    let mut wanted = rig.tpcm.snapshot(&mut rig.bus).unwrap();
    wanted.set("custom_alarm.3.kind", "none").unwrap();
    assert_eq!(rig.tpcm.restore(&mut rig.bus, &wanted).unwrap(), wanted);
}

#[test]
fn a_refused_restore_does_not_count_a_topology_that_was_right() {
    let mut bench = loaded();
    let mut wanted = bench.tpcm.snapshot(&mut bench.bus).unwrap();
    wanted.set("optional_alarm_source", "neutral-wire").unwrap();
    wanted.set("topology", "three-wire").unwrap();
    bench.on(COMMAND, |module, _| module.set(STATUS, &[5]));
    let error = bench.tpcm.restore(&mut bench.bus, &wanted).unwrap_err();
    assert_eq!((error.verdict(), error.written()), (Verdict::Refused, 0));
}

#[test]
fn a_restore_checks_every_setting_before_it_writes_one() {
    let mut rig = Rig::new();
    let mut wanted = rig.tpcm.snapshot(&mut rig.bus).unwrap();
    wanted.set("power_flow", "reverse").unwrap();
    wanted.set("l_threshold", "400 A").unwrap();
    let error = rig.tpcm.restore(&mut rig.bus, &wanted).unwrap_err();
    assert_eq!(error.to_string(), "setting l_threshold: out of range: allowed are 14 to 250 A");
    assert_eq!((error.verdict(), rig.take_requests(SEND_DATA).len()), (Verdict::NotSent, 0));
}

#[test]
fn a_load_given_to_an_open_breaker_waits_for_it_to_close() {
    let mut rig = Rig::of(Model::new(Variant::WithIo, Rating::A160, Poles::Three, || 7));
    let mut apply = |stimulus| {
        rig.model().apply(rig.wire.now(), stimulus).unwrap();
        let (current, closed, tripped) =
            rig.tpcm.read(&mut rig.bus, (I1, CLOSED, TRIPPED)).unwrap();
        (current.milliamperes(), closed, tripped)
    };
    assert_eq!(apply(Stimulus::Measure(Measure::I1(Current::from_amperes(90)))), (0, false, false));
    assert_eq!(apply(Stimulus::Operate(Operation::Close)), (90_000, true, false));
    assert_eq!(apply(Stimulus::Trip(TripCause::Overload)), (0, false, true));

    let mut model = Model::demo(|| 7);
    model.set_closed(false);
    assert_eq!(model.get(P_TOTAL).watts(), 0);
    model.set(I1, Current::from_amperes(5)).unwrap();
    model.set_closed(true);
    assert_eq!((model.get(I1), model.get(P_TOTAL).watts()), (Current::from_amperes(5), 93_489));
}

#[test]
fn notices_say_what_the_bus_did() {
    let mut rig = Rig::new();
    rig.set("clock=2020-07-27 09:25:42; s_i2t=on; s_zsi=on; output_2=1").unwrap();
    rig.command(Command::ResetEnergies).unwrap();
    let notices = std::iter::from_fn(|| rig.model().poll_notice(rig.wire.now()));
    let notices: Vec<_> = notices.map(|notice: Notice| notice.to_string()).collect();
    assert_eq!(
        notices,
        ["set the clock", "changed the settings", "closed output 2", "reset the energy counters"]
    );
}
