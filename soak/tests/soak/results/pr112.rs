//! Every flow of the PR112/PD-M, under random quirks, lost frames, trips and changes of mode.

use super::sace::{Held, any_addressing, check_recover, check_set, random_changes};
use abb_sace_maps::pr112::points::*;
use abb_sace_maps::pr112::{Alarms, Command, Event, Model, Pr112, Pr112Map};
use abb_sace_maps::sace::{SessionState, framing};
use flow_soak::{Round, UNIT, soak};
use modbus_breaker::quirk::Quirk;
use modbus_breaker::{Breaker, ConnectError, Operation};
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::points;
use modbus_rtu_core::quantity::Percent;

type Site = super::sace::Site<Model>;

points! {
    /// The registers that a session can change.
    group RAW: Raw of Pr112Map, "§9.4.12" {
        /// All of them.
        PROGRAMMABLE: [u16; 30] = Input 326, Words(30);
    }
}

fn held(site: &Site) -> Held {
    let model = site.model.borrow();
    Held {
        areas: vec![(PROGRAMMABLE.span(), model.get(PROGRAMMABLE).into())],
        is_open: model.get(SESSION) == SessionState::Open,
    }
}

fn take_events(site: &Site) -> Vec<Event> {
    std::iter::from_fn(|| site.model.borrow_mut().poll_event()).collect()
}

fn set(round: &mut Round, site: &mut Site, unit: &mut Pr112, before: &Held) {
    let count = round.random.usize(1..5);
    let changes = random_changes(round, count);
    let result = unit.set(site, &changes);
    site.end(round, "set", &result);
    check_set(&result, &changes, before, &held(site));
    assert!(take_events(site).len() <= 1, "Stop was carried out twice");
}

fn command(round: &mut Round, site: &mut Site, unit: &mut Pr112, before: &Held) {
    let command = *round.random.choice(Command::ALL).unwrap();
    let loads = Alarms::LC1_OPEN | Alarms::LC2_OPEN | Alarms::LC2_RECLOSURES_EXHAUSTED;
    site.model
        .borrow_mut()
        .set(ALARMS, if round.random.bool() { loads } else { Alarms::empty() })
        .unwrap();
    let result = unit.command(site, command);
    site.end(round, "command", &result);

    let (after, alarms) = (held(site), site.model.borrow().get(ALARMS));
    let times = take_events(site).iter().filter(|&&event| event == Event::Command(command)).count();
    let operation = match command {
        Command::Open => Some(Operation::Open),
        Command::Close => Some(Operation::Close),
        Command::Reset | Command::TripReset => Some(Operation::Reset),
        _ => None,
    };
    site.check_command(&result, times, operation);
    match (command, result) {
        (Command::StartSession, Ok(())) => assert!(after.is_open || site.was_meddled_with),
        (Command::StartSession, Err(error)) => {
            assert!(!after.is_open || before.is_open || error.session_left_open)
        }
        (Command::AbortSession | Command::StopSession, Ok(())) => assert!(!after.is_open),
        (Command::Lc1Reset, Ok(())) => assert!(times == 1 && !alarms.contains(Alarms::LC1_OPEN)),
        (Command::Lc2Reset, Ok(())) => assert!(times == 1 && !alarms.contains(Alarms::LC2_OPEN)),
        (_, Ok(())) => assert_eq!(times, 1, "{command:?}"),
        (_, Err(_)) => {}
    }
}

fn operate(round: &mut Round, site: &mut Site, unit: &mut Pr112) {
    let operation = *round.random.choice(Operation::ALL).unwrap();
    let result = unit.operate(site, operation);
    site.end(round, "operate", &result);
    site.check_command(&result, take_events(site).len(), Some(operation));
}

fn read(round: &mut Round, site: &mut Site, unit: &mut Pr112, is_cut_off: bool) {
    match round.random.u8(..3) {
        0 => {
            let result = unit.read(site, (S_ENABLED, L_THRESHOLD, OPERATIONS));
            site.end(round, "read", &result);
            let model = site.model.borrow();
            let values = (model.get(S_ENABLED), model.get(L_THRESHOLD), model.get(OPERATIONS));
            assert!(result.is_err() || result == Ok(values), "{result:?}");
        }
        1 => {
            let result = unit.last_trip(site);
            site.end(round, "last trip", &result);
            result.iter().for_each(|trip| site.check_last_trip(trip.as_ref()));
        }
        _ => {
            let result = unit.status(site);
            site.end(round, "status", &result);
            match result {
                Ok(status) if is_cut_off => {
                    assert_eq!((status.mode, status.currents.i1), (None, None))
                }
                Ok(status) => site.check_status(&status, site.model.borrow().get(I1)),
                Err(_) => {}
            }
        }
    }
    assert_eq!(site.writes, 0);
}

#[test]
fn every_result_is_true_of_the_model() {
    soak("PR112/PD-M", framing(Line::DEFAULT), |round| {
        let (mut model, addressing) = (Model::demo(), any_addressing(round));
        model.set_addressing(addressing);
        for threshold in [LC1_THRESHOLD, LC2_THRESHOLD] {
            model.set(threshold, Percent::from_percent(70)).unwrap();
        }
        let mut site = Site::new(round, model);
        site.abandon_an_edit(addressing, L_DELAY.span().start(), 3);
        let is_cut_off = round.give_quirks(&mut **site.model.borrow_mut()).has(Quirk::LostLink);

        site.begin(round);
        let connected = Pr112::connect(&mut site, UNIT);
        site.end(round, "connect", &connected);
        let mut unit = match connected {
            Ok(unit) => unit,
            Err(error) => return assert_ne!(error, ConnectError::OtherKind),
        };
        assert_eq!(unit.addressing(), addressing);

        for _ in 0..6 {
            site.begin(round);
            let before = held(&site);
            match round.random.u8(..10) {
                0..=2 => set(round, &mut site, &mut unit, &before),
                3..=5 => command(round, &mut site, &mut unit, &before),
                6 => operate(round, &mut site, &mut unit),
                7 if before.is_open || round.random.bool() => {
                    let result = unit.recover(&mut site);
                    site.end(round, "recover", &result);
                    check_recover(&result, &before, &held(&site));
                }
                _ => read(round, &mut site, &mut unit, is_cut_off),
            }
        }
    });
}
