//! The master's reads and flows.

use abb_sace_maps::ref601::points::*;
use abb_sace_maps::ref601::{
    Cause, Command, EarthType, Error, Event, EventDetail, EventKind, Mode, Model, Stage, Step,
    Variant,
};
use modbus_rtu_core::quantity::{Current, DateTime, Seconds, TimesIn};
use modbus_rtu_core::virtual_bus::{Disturbance, Sender, Unplugged};
use modbus_rtu_core::{Duration, master::Fault};

use crate::Rig;
use crate::tables::changes;

fn set(rig: &mut Rig, text: &str) -> Result<(), Error<Unplugged>> {
    rig.relay.set(&mut rig.bus, &changes(text))
}

#[test]
fn currents_scale_by_the_variant_and_the_earth_type() {
    for (variant, primary, range, earth_type, expected) in [
        (Variant::Ct5A, 600, 0, EarthType::External, "1200 A 10 A"),
        (Variant::Ct1A, 600, 0, EarthType::Internal, "1200 A 60 A"),
        (Variant::Sensor, 250, 3, EarthType::Internal, "2500 A 125 A"),
        (Variant::Sensor, 80, 0, EarthType::External, "25.6 A 10 A"),
    ] {
        let mut model = Model::new(variant);
        model.set(PHASE_CT_PRIMARY, Current::from_amperes(primary)).unwrap();
        model.set(EARTH_CT_PRIMARY, Current::from_amperes(100)).unwrap();
        model.set(SENSOR_RANGE, range).unwrap();
        model.set(EARTH_TYPE, earth_type).unwrap();
        model.set(I1, TimesIn::from_whole(2)).unwrap();
        model.set(I0, TimesIn::from_thousandths(100)).unwrap();
        let mut rig = Rig::of(model);
        let currents = rig.relay.read_currents(&mut rig.bus).unwrap().unwrap();
        assert_eq!(format!("{} {}", currents.i1, currents.i0), expected);
        rig.relay
            .read(
                &mut rig.bus,
                (
                    IDENTITY,
                    STATUS,
                    SETTINGS,
                    CONFIGURATION,
                    INPUT_MAPPING,
                    OUTPUT_MAPPING,
                    LED_MAPPING,
                ),
            )
            .unwrap();
    }
}

#[test]
fn settings_go_one_at_a_time_by_function_6_to_the_new_addresses() {
    let mut rig = Rig::new();
    set(&mut rig, "group_2.i_low_threshold=1.2In; i_low_trip_leds=led2; nominal_frequency=60Hz")
        .unwrap();
    assert_eq!(
        rig.take_requests(6),
        [[6, 0x1F, 0x02, 0x04, 0xB0], [6, 0x1C, 0x19, 0, 2], [6, 0x13, 0x07, 0, 1]]
    );
    assert_eq!(rig.model().poll_event(), Some(Event::SettingsChanged));
    assert_eq!(rig.relay.echo(&mut rig.bus, &[3, 4]), Ok(()));
}

#[test]
fn a_change_is_checked_whole_first() {
    for bad in [
        "i_low_trip_outputs=bo4",
        "earth_type=internal; group_1.i0_low_threshold=0.05In",
        "group_2.i0_high_threshold=0.4In; earth_type=internal",
    ] {
        let mut rig = Rig::new();
        let error = set(&mut rig, &format!("group_1.i_low_delay=2s; {bad}")).unwrap_err();
        assert!(
            matches!(error.cause, Cause::Invalid(index, _) if index == bad.split(';').count()),
            "{bad}: {error}"
        );
        assert_eq!(rig.take_requests(6).len(), 0);
    }
}

#[test]
fn a_failure_part_way_says_exactly_what_was_written() {
    let mut rig = Rig::new();
    rig.model().set_admin(false);
    let error = set(&mut rig, "group_1.i_low_delay=2s; tcs_blocked=on; group_1.i_high_delay=2s")
        .unwrap_err();
    assert_eq!(
        (error.written, error.cause, error.is_outcome_unknown()),
        (1, Cause::NoAdmin, false)
    );

    for (first, lost) in (0..12).flat_map(|first| [1, 4, 99].map(|lost| (first, lost))) {
        let (mut rig, mut frames) = (Rig::new(), 0..);
        rig.wire.disturb_with(move |_| {
            (first..first + lost).contains(&frames.next()?).then_some(Disturbance::Lose)
        });
        let result = set(
            &mut rig,
            "group_1.i_low_delay=2s; group_1.i_high_delay=2s; group_1.i_instant_delay=2s",
        );
        let group = rig.model().get(GROUP_1);
        let made = [group.i_low_delay, group.i_high_delay, group.i_instant_delay]
            .iter()
            .filter(|delay| delay.millis() == 2000)
            .count();
        match result {
            Ok(()) => assert_eq!(made, 3),
            Err(error) => assert!(
                made == error.written || made == error.written + 1 && error.is_outcome_unknown(),
                "{first} {lost}"
            ),
        }
        assert!(rig.take_requests(6).windows(2).all(|pair| pair[0] != pair[1]));
    }
}

#[test]
fn commands_are_sent_once_and_can_wait_for_the_breaker() {
    let mut rig = Rig::new();
    rig.model().set_travel_time(Duration::from_secs(1));
    for (command, coil) in
        [(Command::Open, 0), (Command::Close, 1), (Command::Reset, 2), (Command::RemoteTrip, 3)]
    {
        rig.relay.command_and_wait(&mut rig.bus, command, Duration::from_secs(2)).unwrap();
        assert_eq!(rig.take_requests(5), [[5, 0, coil, 0xFF, 0]]);
        assert_eq!(rig.model().get(CLOSED), matches!(command, Command::Close | Command::Reset));
    }
    let late = rig
        .relay
        .command_and_wait(&mut rig.bus, Command::Close, Duration::from_millis(500))
        .unwrap_err();
    assert_eq!((late.cause, late.is_outcome_unknown()), (Cause::Unconfirmed, true));

    rig.take_requests(5);
    rig.wire.disturb_reply(1, Disturbance::Lose);
    assert!(rig.relay.command(&mut rig.bus, Command::Open).unwrap_err().is_outcome_unknown());
    rig.model().set_mode(Mode::Local);
    assert_eq!(rig.relay.command(&mut rig.bus, Command::Close).unwrap_err().cause, Cause::Local);
    assert_eq!(rig.take_requests(5).len(), 1);
}

#[test]
fn the_clock_survives_a_rollover_at_any_moment_and_a_lost_frame() {
    let time = |text: &str| text.parse::<DateTime>().unwrap();
    let pairs = [
        ("2024-01-31 23:59:59", "2025-02-28 10:00:00"),
        ("2024-02-29 23:59:59", "2023-12-31 23:59:59"),
        ("2030-12-31 23:59:59", "2030-12-31 12:30:59"),
    ];
    for ((old, new), step) in
        pairs.into_iter().flat_map(|pair| (0..40).map(move |step| (pair, step)))
    {
        let [old, new] =
            [old, new].map(|text| time(text).checked_add_millis(1000 - 7 * (step + 1)).unwrap());
        let mut rig = Rig::new();
        rig.model().set_clock(old).unwrap();
        if step % 3 == 0 {
            rig.wire.disturb_reply(step as usize / 3, Disturbance::Lose);
        }
        rig.relay.set_clock(&mut rig.bus, new).unwrap();
        let shown = rig.relay.read_clock(&mut rig.bus).unwrap().unwrap();
        let ahead = shown.millis_since(new) - (rig.wire.now().as_micros() / 1000) as i64;
        assert!(ahead.abs() < 1100, "{old} to {new} shows {shown}");
    }
    let mut rig = Rig::new();
    assert_eq!(
        rig.relay.set_clock(&mut rig.bus, time("2010-12-31")).unwrap_err().step,
        Step::Check
    );
}

#[test]
fn a_new_event_at_any_moment_neither_doubles_nor_drops_an_entry() {
    for moment in 0..8 {
        let mut rig = Rig::new();
        (1..=120).for_each(|number| rig.model().log(EventKind::Ready, number));
        let (model, mut requests) = (rig.model.clone(), 0..);
        rig.wire.disturb_with(move |frame| {
            if frame.sender == Sender::Master && requests.next() == Some(moment) {
                model.borrow_mut().log(EventKind::Ready, 121);
            }
            None
        });
        let log = rig.relay.read_event_log(&mut rig.bus).unwrap();
        assert!(
            log.iter()
                .map(|event| event.code.detail())
                .eq((22..=121).rev().map(EventDetail::Unknown)),
            "{moment}"
        );
    }

    let mut rig = Rig::new();
    let (model, mut numbers) = (rig.model.clone(), 1..);
    rig.wire.disturb_with(move |_| {
        numbers.next().map(|number| model.borrow_mut().log(EventKind::Ready, number)).and(None)
    });
    assert_eq!(rig.relay.read_event_log(&mut rig.bus).unwrap_err().fault(), Some(&Fault::Unsteady));
}

#[test]
fn the_fault_log_keeps_the_last_five() {
    let mut rig = Rig::new();
    assert_eq!(rig.relay.read_fault_log(&mut rig.bus).unwrap().len(), 0);
    (1..=6).for_each(|counts| {
        rig.model().trip(Stage::ILow, [counts; 4], Seconds::from_secs(1)).unwrap()
    });
    let log = rig.relay.read_fault_log(&mut rig.bus).unwrap();
    assert!(log.iter().map(|fault| fault.at_trip.i2).eq([6, 5, 4, 3, 2]));
    let [start, trip] = [log[0].start_time, log[0].trip_time].map(|time| time.date_time().unwrap());
    assert_eq!(trip.millis_since(start), 1000);
}
