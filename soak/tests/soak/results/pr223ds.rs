//! Every flow of the PR223DS, under random quirks, lost frames, trips and changes of mode.

use super::sace::{Held, any_addressing, check_recover, check_set, random_changes, tripped};
use abb_sace_maps::pr223ds::points::*;
use abb_sace_maps::pr223ds::{Adjustment, Command, Event, Model, Phase, Pr223ds, Pr223dsMap};
use abb_sace_maps::sace::{SessionState, framing};
use flow_soak::{Round, UNIT, soak};
use modbus_breaker::{Breaker, ConnectError, FlowError, Operation};
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::points;
use modbus_rtu_core::quantity::Power;

type Site = super::sace::Site<Model>;

points! {
    /// The registers that a session can change.
    group RAW: Raw of Pr223dsMap, "§8.3.12, §8.3.19" {
        /// The parameters in front of the protections.
        GENERAL: [u16; 14] = Input 326, Words(14);
        /// The protections.
        PROTECTIONS: [u16; 8] = Input 340, Words(8);
        /// Both labels.
        TEXTS: [u16; 10] = Holding 376, Words(10);
    }
}

const COMMANDS: &[Command] = &[
    Command::Open,
    Command::Close,
    Command::Reset,
    Command::TripReset,
    Command::Wink,
    Command::ResetCounters,
    Command::OpenContact,
    Command::CloseContact,
    Command::ResetDemand,
    Command::AdjustCurrent(Phase::L2, Adjustment::Increase),
];

fn held(site: &Site) -> Held {
    let model = site.model.borrow();
    Held {
        areas: vec![
            (GENERAL.span(), model.get(GENERAL).into()),
            (PROTECTIONS.span(), model.get(PROTECTIONS).into()),
            (TEXTS.span(), model.get(TEXTS).into()),
        ],
        is_open: model.get(SESSION) == SessionState::Open,
    }
}

fn take_events(site: &Site) -> Vec<Event> {
    std::iter::from_fn(|| site.model.borrow_mut().poll_event()).collect()
}

fn set(round: &mut Round, site: &mut Site, unit: &mut Pr223ds, before: &Held) {
    // Now and then the stored settings are invalid, and all of them are given.
    let repairs = round.random.u8(..6) == 0;
    let count = if repairs { usize::MAX } else { round.random.usize(1..5) };
    site.model.borrow_mut().set(SETTINGS_INVALID, repairs).unwrap();
    let changes = random_changes(round, count);
    let result = unit.set(site, &changes);
    site.end(round, if repairs { "repair" } else { "set" }, &result);

    let is_invalid = site.model.borrow().get(SETTINGS_INVALID);
    match &result {
        // An invalid unit shows no parameters, so none of them counts as in effect.
        Err(error) if is_invalid && error.is_in_effect(0).is_some() => {
            assert_ne!(held(site).areas, before.areas)
        }
        Err(error) if repairs && !is_invalid => {
            assert!(!error.verdict().is_unchanged(), "{error:?}")
        }
        _ => check_set(&result, &changes, before, &held(site)),
    }
    assert!(result.is_err() || !is_invalid);
    let stops = take_events(site).into_iter().filter(|&event| event == Event::SettingsChanged);
    assert!(stops.count() <= 1, "Stop was carried out twice");
    site.model.borrow_mut().set(SETTINGS_INVALID, false).unwrap();
}

fn command(round: &mut Round, site: &mut Site, unit: &mut Pr223ds) {
    let command = *round.random.choice(COMMANDS).unwrap();
    let was_winking = site.model.borrow().get(WINKING);
    let result = unit.command(site, command);
    site.end(round, "command", &result);

    let times = take_events(site).len();
    let operation = match command {
        Command::Open => Some(Operation::Open),
        Command::Close => Some(Operation::Close),
        Command::Reset => Some(Operation::Reset),
        _ => None,
    };
    site.check_command(&result, times, operation);
    let model = site.model.borrow();
    let shows = match command {
        Command::TripReset => !model.get(ANY_TRIP) || site.was_meddled_with,
        Command::Wink => model.get(WINKING) != was_winking,
        Command::OpenContact => !model.get(CONTACT_CLOSED),
        Command::CloseContact => model.get(CONTACT_CLOSED),
        Command::ResetDemand => model.get(P_DEMAND_MAX) == Power::default(),
        _ => true,
    };
    assert!(result.is_err() || times == 1 && shows, "{command:?}");
}

fn operate(round: &mut Round, site: &mut Site, unit: &mut Pr223ds) {
    let operation = *round.random.choice(Operation::ALL).unwrap();
    let result = unit.operate(site, operation);
    site.end(round, "operate", &result);
    site.check_command(&result, take_events(site).len(), Some(operation));
}

fn read(round: &mut Round, site: &mut Site, unit: &mut Pr223ds) {
    match round.random.u8(..4) {
        0 => {
            let result = unit.trip_log(site);
            site.end(round, "trip log", &result);
            let Ok(log) = result else { return };
            let log: Vec<_> = log.iter().map(tripped).collect();
            assert!(
                site.histories().any(|trips| trips.iter().take(20).eq(&log)),
                "{log:?} of {:?}",
                site.trips
            );
        }
        1 => {
            let index = round.random.usize(..3);
            let result = unit.read_trip(site, index as u16 + 1);
            site.end(round, "one trip", &result);
            let Ok(trip) = result else { return };
            let shown = trip.and_then(|trip| trip.currents().i1?.absolute());
            assert!(
                site.histories().any(|trips| trips.get(index).map(|trip| trip.1) == shown),
                "{trip:?} of {:?}",
                site.trips
            );
        }
        2 => {
            let result = unit.last_trip(site);
            site.end(round, "last trip", &result);
            result.iter().for_each(|trip| site.check_last_trip(trip.as_ref()));
        }
        _ => {
            let result = unit.status(site);
            site.end(round, "status", &result);
            let i1 = site.model.borrow().get(I1).resolve(false).absolute();
            result.iter().for_each(|status| site.check_status(status, i1));
        }
    }
}

#[test]
fn every_result_is_true_of_the_model() {
    soak("PR223DS", framing(Line::DEFAULT), |round| {
        let (mut model, addressing) = (Model::demo(), any_addressing(round));
        model.set_addressing(addressing);
        let mut site = Site::new(round, model);
        site.abandon_an_edit(addressing, L_DELAY.span().start(), 300);
        let earlier_trips = if round.random.u8(..16) == 0 { 21 } else { round.random.u8(..3) };
        for _ in 0..earlier_trips {
            site.trip();
            site.reclose();
        }
        round.give_quirks(&mut **site.model.borrow_mut());

        site.begin(round);
        let connected = Pr223ds::connect(&mut site, UNIT);
        site.end(round, "connect", &connected);
        let mut unit = match connected {
            Ok(unit) => unit,
            Err(error) => return assert_ne!(error, ConnectError::OtherKind),
        };
        assert_eq!(unit.addressing(), addressing);

        for _ in 0..6 {
            site.begin(round);
            let before = held(&site);
            match round.random.u8(..12) {
                0..=2 => set(round, &mut site, &mut unit, &before),
                3..=5 => command(round, &mut site, &mut unit),
                6 => operate(round, &mut site, &mut unit),
                7 if before.is_open || round.random.bool() => {
                    let result = unit.recover(&mut site);
                    site.end(round, "recover", &result);
                    check_recover(&result, &before, &held(&site));
                }
                _ => read(round, &mut site, &mut unit),
            }
        }
    });
}
