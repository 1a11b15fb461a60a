//! The relay behind the common interface.

use abb_sace_maps::ref601::points::*;
use abb_sace_maps::ref601::{AsyncRef601, EarthType, Model, Variant};
use modbus_breaker::conformance::Suite;
use modbus_breaker::{Breaker, Cause, FlowError, Position, TripCause, Verdict};
use modbus_rtu_core::quantity::{Current, TimesIn};

use crate::Rig;
use crate::manual::{BOTH_MAPPED, ONLY_CLOSED, relay, unit};
use crate::scripted::{Bench, HOLDING, INPUT};

#[test]
fn it_passes_the_conformance_suite() {
    Suite::<AsyncRef601, Model>::new(Model::demo).run();
}

/// A closed relay whose one fault was on 2014-06-23 at 10:20:30.400, with `code` as its 21st event.
fn after_a_fault(code: u16) -> Bench {
    let mut unit = unit(BOTH_MAPPED, true);
    let time = [0x1706, 0x0E0A, 0x141E, 400];
    unit.set(INPUT, 0, &[0; 140]);
    unit.set(INPUT, 16, &time);
    unit.set(INPUT, 512, &[412, 398, 405]);
    unit.set(INPUT, 768, &[0; 800]);
    // Later trips without a record, such as those of a test, must not lend it their stage.
    (0..20)
        .for_each(|slot| unit.set(INPUT, 768 + 8 * slot, &[0x0342, 0x1806, 0x0E0A, 0x141E, 400]));
    unit.set(INPUT, 768 + 8 * 20, &[&[code][..], &time].concat());
    Bench::new(unit)
}

#[test]
fn a_trip_gets_its_cause_from_the_event_of_its_moment() {
    for (code, cause, detail) in [
        (0x0142, TripCause::ShortCircuit, "I>>>"),
        (0x4204, TripCause::EarthFault, "I0>>"),
        (43, TripCause::Overload, "3Ith>"),
        (39, TripCause::Unbalance, "I2/I1>"),
        (6, TripCause::Other, "not in the event log"),
        // This is a change of setting 39, although its second byte is the code of a trip.
        (0x2708, TripCause::Other, "not in the event log"),
    ] {
        let mut bench = after_a_fault(code);
        let trip = relay().last_trip(&mut bench.bus).unwrap().unwrap();
        assert_eq!((trip.cause, &*trip.detail, trip.currents.i1), (cause, detail, None));
        assert_eq!(trip.time, "2014-06-23 10:20:30.400".parse().ok());
        assert_eq!(relay().trip_log(&mut bench.bus).unwrap()[..], [trip]);
    }
}

#[test]
fn a_stage_that_trips_while_the_breaker_clears_the_fault_is_not_its_cause() {
    // The second place is the last of the first request.
    for place in [19, 14] {
        let mut bench = after_a_fault(0x0142);
        for later in place..20 {
            bench.unit().set(INPUT, 768 + 8 * later, &[0x0342, 0x1706, 0x0E0A, 0x141E, 440]);
        }
        let trip = relay().last_trip(&mut bench.bus).unwrap().unwrap();
        assert_eq!((trip.cause, &*trip.detail), (TripCause::ShortCircuit, "I>>>"));
        assert_eq!(relay().trip_log(&mut bench.bus).unwrap()[..], [trip]);
    }
}

#[test]
fn a_full_log_is_searched_again_until_it_has_moved_past_the_fault() {
    // The log is full of events from the day before the fault, or from the day after it.
    for (day, cause) in [(0x1606, TripCause::ShortCircuit), (0x1806, TripCause::Other)] {
        let (mut bench, mut relay) = (after_a_fault(6), relay());
        for slot in 0..100 {
            bench.unit().set(INPUT, 768 + 8 * slot, &[6, day, 0x0E0A, 0x141E, 400]);
        }
        assert_eq!(relay.last_trip(&mut bench.bus).unwrap().unwrap().cause, TripCause::Other);
        bench.unit().set(INPUT, 768, &[0x0142, 0x1706, 0x0E0A, 0x141E, 400]);
        assert_eq!(relay.last_trip(&mut bench.bus).unwrap().unwrap().cause, cause);
    }
}

#[test]
fn a_status_does_not_call_a_breaker_open_while_current_flows() {
    for (current, position) in [(412, Position::Unknown), (3, Position::Open)] {
        let mut unit = unit(ONLY_CLOSED, false);
        unit.set(INPUT, 0, &[0; 140]);
        unit.set(INPUT, 513, &[current]);
        assert_eq!(relay().status(&mut Bench::new(unit).bus).unwrap().position, position);
    }
}

#[test]
fn a_status_takes_eight_requests_once_the_last_trip_is_explained() {
    let (mut bench, mut relay) = (after_a_fault(0x0142), relay());
    let first = relay.status(&mut bench.bus).unwrap();
    assert_eq!(bench.take_requests().len(), 12);
    assert_eq!(relay.status(&mut bench.bus).unwrap(), first);
    let frames = bench.wire.take_transmissions();
    assert_eq!((frames.len(), frames.iter().map(|frame| frame.bytes.len()).sum()), (16, 199));
    assert_eq!(
        (first.position, first.currents.i1),
        (Position::Closed, Some(Current::from_amperes(412)))
    );
}

#[test]
fn a_position_needs_a_mapped_input() {
    for (mapping, position) in [([0, 0], Position::Unknown), (ONLY_CLOSED, Position::Open)] {
        let mut bench = Bench::new(unit(mapping, false));
        assert_eq!(relay().read_position(&mut bench.bus), Ok(position));
    }
    let mut bench = Bench::new(unit([0, 0], true));
    let error = relay().open(&mut bench.bus).unwrap_err();
    assert_eq!((error.cause(), error.verdict()), (&Cause::Unconfirmable, Verdict::Unknown));
    assert_eq!(bench.take_writes(), [(0, vec![0xFF00])]);
}

#[test]
fn the_earth_current_follows_its_own_ct() {
    for (earth_type, amperes) in [(1, 10), (0, 100)] {
        let mut bench = Bench::new(unit(BOTH_MAPPED, true));
        bench.unit().set(HOLDING, 4867, &[earth_type]);
        bench.unit().set(HOLDING, 4887, &[100]);
        bench.unit().set(INPUT, 515, &[100]);
        let currents = relay().measures(&mut bench.bus).unwrap().currents;
        assert_eq!(currents.earth, Some(Current::from_amperes(amperes)));
    }
}

#[test]
fn a_restore_orders_its_writes_and_leaves_the_counter_alone() {
    let mut source = Rig::new();
    let low = GROUP_2.field(SettingGroup::I0_LOW_THRESHOLD);
    source.model().set(low, TimesIn::from_thousandths(50)).unwrap();
    source.model().set(GROUP_1.field(SettingGroup::ACTIVE_GROUP).counts(), 2).unwrap();
    source.model().set(GROUP_1.field(SettingGroup::COUNTER_PRESET), 99).unwrap();
    source.model().set(PHASE_CT_PRIMARY, Current::from_amperes(600)).unwrap();
    let external = source.relay.snapshot(&mut source.bus).unwrap();

    let mut rig = Rig::new();
    rig.model().set(EARTH_TYPE, EarthType::Internal).unwrap();
    let internal = rig.relay.snapshot(&mut rig.bus).unwrap();
    // The low threshold needs the external earth type, by the note under Table 25.
    for (wanted, order) in [(&external, [4867, 7946]), (&internal, [7946, 4867])] {
        assert_eq!(rig.relay.restore(&mut rig.bus, wanted).as_ref(), Ok(wanted));
        let mut written: Vec<_> =
            rig.take_requests(6).iter().map(|pdu| u16::from_be_bytes([pdu[1], pdu[2]])).collect();
        assert!(written.iter().filter(|address| order.contains(address)).eq(&order), "{written:?}");
        written.sort_unstable();
        assert_eq!(written, [4119, 4867, 4885, 7946]);
    }

    let mut unfit = internal.clone();
    unfit.set("group_2.i0_low_threshold", "0.05 In").unwrap();
    let error = rig.relay.restore(&mut rig.bus, &unfit).unwrap_err();
    assert!(
        matches!(error.cause(), Cause::Setting(name, _) if **name == *"group_2.i0_low_threshold")
    );
}

#[test]
fn settings_for_another_sensor_range_are_refused() {
    let (mut old, mut new) =
        (Rig::of(Model::new(Variant::Sensor)), Rig::of(Model::new(Variant::Sensor)));
    new.model().set(SENSOR_RANGE, 3).unwrap();
    let wanted = old.relay.snapshot(&mut old.bus).unwrap();
    assert_eq!(&*wanted.nameplate().variant, "REF601, sensor range 2, IEC, application D");
    assert_eq!(new.relay.restore(&mut new.bus, &wanted).unwrap_err().cause(), &Cause::OtherVariant);
}
