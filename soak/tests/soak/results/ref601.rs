//! Every flow of the REF601, each result compared with what the model then holds.

use std::cell::RefMut;

use super::meddler::Meddler;
use abb_sace_maps::ref601::points::*;
use abb_sace_maps::ref601::{Command, Event, EventKind, Model, Ref601, Ref601Map, Stage};
use flow_soak::{Round, UNIT, soak};
use modbus_breaker::model::{BreakerModel, Measure, Stimulus};
use modbus_breaker::quirk::Quirk;
use modbus_breaker::{
    Breaker, Completion, ConnectError, FlowError, Mode, Operation, Position, TripCause, Verdict,
};
use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::{Line, Timed};
use modbus_rtu_core::point::{Point, ReadWrite};
use modbus_rtu_core::quantity::{Current, DateTime, Seconds};
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::virtual_bus::{Attached, Port};
use modbus_rtu_core::{Duration, Peer};

/// The latest reply, which is within the second that the master allows.
const LATEST_MILLIS: u64 = 950;

type Setting = Point<Ref601Map, i128, ReadWrite>;

/// Some settings, each with counts that it may be given.
const CHOICES: [(Setting, &[i128]); 7] = [
    (GROUP_1.field(SettingGroup::COUNTER_PRESET).counts(), &[1, 77]),
    (GROUP_1.field(SettingGroup::I_LOW_THRESHOLD).counts(), &[100, 1500, 2500]),
    (GROUP_1.field(SettingGroup::I_LOW_DELAY).counts(), &[100, 1000, 1500]),
    (GROUP_2.field(SettingGroup::I0_LOW_THRESHOLD).counts(), &[50, 100, 500]),
    (EARTH_TYPE.counts(), &[0, 1]),
    (I_HIGH_BLOCKED.counts(), &[0, 1]),
    (I_LOW_TRIP_LEDS.counts(), &[0, 1, 31]),
];

struct Feeder<'a> {
    round: &'a mut Round,
    bus: MasterDriver<Port>,
    relay: Ref601,
    model: Attached<Model>,
    has_dead_contacts: bool,
    /// The causes of its trips, newest first.
    causes: Vec<TripCause>,
}

#[test]
fn no_flow_of_the_ref601_gives_a_false_result() {
    soak("ref601", Timed::specification(Line::DEFAULT), |round| {
        let mut model = Model::demo();
        model.set_admin(round.random.u8(..5) > 0);
        model.set_travel_time(Duration::from_millis(round.random.u64(..300)));
        let quirks = round.give_quirks(&mut model);
        let has_dead_contacts = quirks.has(Quirk::UndefinedPosition);
        // With that quirk, the model itself takes up to 800 ms of the time.
        let own_delay = if quirks.has(Quirk::LateReplies) { 800 } else { 0 };
        let lateness = Duration::from_millis(LATEST_MILLIS - own_delay);
        let timeout = Duration::from_millis([1000, 1000, 200][round.random.usize(..3)]);
        let (model, bus) = (round.wire.attach(UNIT, model), round.wire.master());
        let relay = Ref601::new(Peer::new(UNIT).with_timeout(timeout));
        let mut feeder = Feeder { round, bus, relay, model, has_dead_contacts, causes: Vec::new() };
        for _ in 0..4 {
            feeder.stir();
            feeder.round.disturb(lateness);
            match feeder.round.random.u8(..12) {
                0 => feeder.connect(),
                1..=3 => feeder.command(),
                4 => feeder.operate(),
                5..=7 => feeder.set(),
                8 => feeder.set_clock(),
                9 => feeder.status(),
                10 => feeder.trip_log(),
                _ => feeder.logs(),
            }
            feeder.calm();
        }
    });
}

impl Feeder<'_> {
    fn model(&self) -> RefMut<'_, Unit<Model>> {
        let mut model = self.model.borrow_mut();
        model.update(self.round.wire.now());
        model
    }

    /// Lets everything that is under way end, and returns what the bus has done to the model.
    fn calm(&mut self) -> Vec<Event> {
        self.round.calm(Duration::from_secs(5));
        std::iter::from_fn(|| self.model().poll_event()).collect()
    }

    /// Lets a few things happen at the feeder.
    fn stir(&mut self) {
        for _ in 0..3 {
            let random = &mut self.round.random;
            let load = Current::from_amperes(random.i32(0..2000));
            let causes = [TripCause::Overload, TripCause::ShortCircuit, TripCause::EarthFault];
            let stimulus = match random.u8(..10) {
                0 => Stimulus::Operate(Operation::Open),
                1 | 2 => Stimulus::Operate(Operation::Close),
                3 | 4 => Stimulus::Operate(Operation::Reset),
                5 => Stimulus::Trip(causes[random.usize(..3)]),
                6 | 7 => {
                    Stimulus::Mode(if random.u8(..3) == 0 { Mode::Local } else { Mode::Remote })
                }
                _ => Stimulus::Measure(Measure::I2(load)),
            };
            let taken = self.model().apply(self.round.wire.now(), stimulus).is_ok();
            if let (Stimulus::Trip(cause), true) = (stimulus, taken) {
                self.causes.insert(0, cause);
            }
            self.round.wire.advance(Duration::from_secs(1));
        }
    }

    fn connect(&mut self) {
        let result = Ref601::connect(&mut self.bus, self.relay.peer());
        self.round.record("connect", &result);
        assert_ne!(result.err(), Some(ConnectError::OtherKind));
        assert_eq!(self.calm(), []);
    }

    fn command(&mut self) {
        let commands = [Command::Open, Command::Close, Command::Reset, Command::RemoteTrip];
        let command = commands[self.round.random.usize(..4)];
        let (bus, timeout) = (&mut self.bus, Duration::from_secs(1));
        let (flow, result) = match self.round.random.u8(..4) {
            0 => ("command", self.relay.command(bus, command).map(|()| Completion::Sent)),
            1 => (
                "command_and_wait",
                self.relay.command_and_wait(bus, command, timeout).map(|()| Completion::Done),
            ),
            _ => ("execute", self.relay.execute(bus, command)),
        };
        self.round.record(flow, &result);
        self.check_command(command, result.map_err(|error| error.verdict()));
    }

    fn operate(&mut self) {
        let (operation, command) = [
            (Operation::Open, Command::Open),
            (Operation::Close, Command::Close),
            (Operation::Reset, Command::Reset),
        ][self.round.random.usize(..3)];
        let is_forbidden =
            operation == Operation::Close && self.model().position() == Position::Tripped;
        let is_needless =
            (operation, self.model().position()) == (Operation::Close, Position::Closed);
        let result = self.relay.operate(&mut self.bus, operation);
        self.round.record("operate", &result);
        let result = result.map(|()| Completion::Done).map_err(|error| error.verdict());
        assert!(!is_forbidden || result.is_err_and(Verdict::is_unchanged), "closed onto a trip");
        if is_needless && result.is_ok() {
            return assert_eq!(self.model().position(), Position::Closed);
        }
        self.check_command(command, result);
    }

    fn check_command(&mut self, command: Command, result: Result<Completion, Verdict>) {
        let operation = match command {
            Command::Close => Operation::Close,
            Command::Reset => Operation::Reset,
            _ => Operation::Open,
        };
        let position = self.model().position();
        assert!(
            result != Ok(Completion::Done) || operation.is_reached_in(position),
            "{command:?} left it {position}"
        );
        let events = self.calm();
        match result {
            Ok(_) => assert_eq!(events, [Event::Command(command)]),
            Err(verdict) if verdict.is_unchanged() => assert_eq!(events, []),
            Err(_) => assert!(events.len() <= 1, "{command:?} was repeated"),
        }
    }

    fn set(&mut self) {
        let held = |model: &Model| CHOICES.map(|(point, _)| model.get(point));
        let random = &mut self.round.random;
        let mut picks: Vec<_> = (0..CHOICES.len()).collect();
        random.shuffle(&mut picks);
        picks.truncate(random.usize(1..=3));
        let picks: Vec<_> =
            picks.into_iter().map(|at| (at, *random.choice(CHOICES[at].1).unwrap())).collect();
        let changes: Vec<_> =
            picks.iter().map(|&(at, counts)| CHOICES[at].0.to(counts).unwrap()).collect();

        let before = held(&self.model());
        let result = self.relay.set(&mut self.bus, &changes);
        self.round.record("set", &result);
        self.calm();
        let after = held(&self.model());
        let with_first = |count: usize| {
            let mut expected = before;
            picks.iter().take(count).for_each(|&(at, counts)| expected[at] = counts);
            expected
        };
        let (written, verdict) =
            result.map_or_else(|it| (it.written(), Some(it.verdict())), |()| (picks.len(), None));
        let may_have_one_more =
            verdict == Some(Verdict::Unknown) && after == with_first(written + 1);
        assert!(
            after == with_first(written) || may_have_one_more,
            "{result:?}: {before:?} to {after:?}"
        );
        assert!(!verdict.is_some_and(Verdict::is_unchanged) || after == before);
        if let Some(&(_, preset)) = picks.iter().take(written).find(|(at, _)| *at == 0) {
            assert_eq!(self.model().get(OPERATIONS.counts()), preset, "the counter was not set");
        }
    }

    fn set_clock(&mut self) {
        // Both times lie shortly before the end of a minute, and often of a month.
        let [old, new] = [(); 2].map(|()| {
            let random = &mut self.round.random;
            let next = DateTime::new(
                random.u16(2012..2099),
                random.u8(1..=12),
                [1, 15][random.usize(..2)],
                0,
                0,
                0,
            );
            next.unwrap().checked_add_millis(-random.i64(1..20_000)).unwrap()
        });
        self.model().set_clock(old).unwrap();
        let began = self.round.wire.now();
        let result = self.relay.set_clock(&mut self.bus, new);
        self.round.record("set_clock", &result);
        let events = self.calm();
        let elapsed = (self.round.wire.now() - began).as_millis() as i64;
        let error = self.model().get(CLOCK).date_time().unwrap().millis_since(new) - elapsed;
        match result {
            Ok(()) => assert!(error.abs() <= 2050, "the clock is {error} ms off"),
            Err(error) => assert!(!error.verdict().is_unchanged() || events.is_empty(), "{error}"),
        }
    }

    /// A cause may be missing only once its event has left the log.
    fn check_cause(&self, index: usize, cause: TripCause) {
        let has_overflowed = self.model().get(EVENT_LOG.get(99).unwrap()).code.0 != 0;
        assert!(cause == self.causes[index] || cause == TripCause::Other && has_overflowed);
    }

    fn status(&mut self) {
        let result = self.relay.status(&mut self.bus);
        self.round.record("status", &result);
        let Ok(status) = result else { return };
        if let Some(trip) = &status.last_trip {
            self.check_cause(0, trip.cause);
        }
        assert_eq!(status.last_trip.is_some(), !self.causes.is_empty());
        let model = self.model();
        // The model's CTs have 1000 A, so a count is an ampere.
        let amperes =
            [I1, I2, I3].map(|it| Some(Current::from_amperes(model.get(it.counts()) as i32)));
        assert_eq!((status.currents.phases(), status.mode), (amperes, Some(model.get(MODE))));
        // With one input alone, a dead contact cannot be told from the other position.
        let has_one_input =
            (model.get(OPEN_INPUT.counts()) == 0) != (model.get(CLOSED_INPUT.counts()) == 0);
        let is_blind = has_one_input && self.has_dead_contacts;
        assert!([model.position(), Position::Unknown].contains(&status.position) || is_blind);
    }

    fn trip_log(&mut self) {
        let result = self.relay.trip_log(&mut self.bus);
        self.round.record("trip_log", &result);
        let Ok(log) = result else { return };
        assert_eq!(log.len(), self.causes.len().min(5));
        log.iter().enumerate().for_each(|(index, trip)| self.check_cause(index, trip.cause));
    }

    /// A log that grows while it is read must come back as it was at one moment.
    fn logs(&mut self) {
        let logs = |model: &Model| {
            let events =
                EVENT_LOG.iter().map(|slot| model.get(slot)).take_while(|it| it.code.0 != 0);
            let faults = FAULT_LOG.iter().map(|slot| model.get(slot));
            (
                events.collect::<Vec<_>>(),
                faults.take_while(|it| it.trip_time.date_time().is_some()).collect::<Vec<_>>(),
            )
        };
        (0..self.round.random.u8(..60))
            .for_each(|number| self.model().log(EventKind::Ready, number));
        let mut moments = vec![logs(&self.model())];
        let mut random = self.round.random.fork();
        let mut bus = Meddler(&mut self.bus, |now| {
            if random.u8(..12) == 0 {
                let mut model = self.model.borrow_mut();
                model.update(now);
                model.trip(Stage::ILow, [random.u16(..); 4], Seconds::default()).unwrap();
                self.causes.insert(0, TripCause::Overload);
                moments.push(logs(&model));
            }
        });
        let (events, faults) =
            (self.relay.read_event_log(&mut bus), self.relay.read_fault_log(&mut bus));
        self.round.record("read_event_log", &events);
        self.round.record("read_fault_log", &faults);
        assert!(events.iter().all(|log| moments.iter().any(|(events, _)| events == &log[..])));
        assert!(faults.iter().all(|log| moments.iter().any(|(_, faults)| faults == &log[..])));
    }
}
