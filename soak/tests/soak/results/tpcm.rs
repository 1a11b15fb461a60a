//! Every flow of the TemCom PRO, under random quirks and lost frames.

#![allow(clippy::result_large_err, reason = "the common error holds its message")]

use std::cell::{Cell, Ref};
use std::rc::Rc;

use fastrand::Rng;
use flow_soak::{Round, UNIT, soak};
use modbus_breaker::model::{BreakerModel, Stimulus};
use modbus_breaker::quirk::Quirk;
use modbus_breaker::{Breaker, ConnectError, FlowError, Operation, Position, Verdict};
use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::{Line, Timed};
use modbus_rtu_core::master::Reply;
use modbus_rtu_core::point::{Change, Point};
use modbus_rtu_core::quantity::{Current, Decimal, Seconds, Voltage};
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::virtual_bus::{Attached, Port, Unplugged};
use modbus_rtu_core::{Bus, Call, Duration, Error as BusError, Instant, Peer};
use terasaki_tpcm::points::*;
use terasaki_tpcm::{
    AlarmKind, Cause, Command, CustomAlarm, Event, Level, Link, Measure, Output, Password,
    Priority, Timestamp, TokenRefusal, Tpcm, TpcmMap, TripCause,
};

type Model = terasaki_tpcm::Model<Box<dyn FnMut() -> u32>>;
type Outcome = Result<(), terasaki_tpcm::Error<Unplugged>>;

/// Longer than any command takes, even behind another one.
const LONG_ENOUGH: Duration = Duration::from_secs(60);

/// Settings of each level and shape, with values that they may or may not have already.
const CHOICES: &[(&str, &[&str])] = &[
    ("custom_text_1", &["", "Q1", "Pump 4"]),
    ("power_flow", &["normal", "reverse"]),
    ("demand_period", &["5min", "30min"]),
    ("demand_mode", &["fixed", "bus"]),
    ("custom_alarm.1.kind", &["none", "over-i1", "over-i2"]),
    ("custom_alarm.1.priority", &["low", "high"]),
    ("l_threshold", &["100A", "250A", "400A"]),
    ("s_enabled", &["off", "on"]),
    ("s_delay", &["50ms", "100ms"]),
    ("n_enabled", &["off", "on"]),
];

const COMMANDS: &[Command] = &[
    Command::ResetPreTripCounter,
    Command::ResetCustomAlarmCounters,
    Command::ResetContactCounters,
    Command::EraseTrips(Priority::High),
    Command::EraseAllTrips,
    Command::EraseAlarms(Priority::Low),
    Command::EraseAllAlarms,
    Command::SyncDemand,
    Command::ResetExtremes(Measure::Current),
    Command::ResetEnergies,
];

/// The master's bus. It also counts what the model does, and can cut the model's link in mid-flow.
struct Watched {
    bus: MasterDriver<Port>,
    model: Attached<Model>,
    events: Vec<Event>,
    requests_until_cut: Option<u32>,
}

impl Watched {
    /// The model gives a repeated event once, so it is asked between any two requests.
    fn catch_up(&mut self) {
        let mut model = self.model.borrow_mut();
        model.update(self.bus.now());
        self.events.extend(std::iter::from_fn(|| model.poll_event()));
    }
}

impl Bus for Watched {
    type Error = Unplugged;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, BusError<Unplugged>> {
        self.catch_up();
        if self.requests_until_cut == Some(0) {
            self.model.borrow_mut().set(LINK, Link::Disconnected).unwrap();
        }
        self.requests_until_cut = self.requests_until_cut.and_then(|left| left.checked_sub(1));
        self.bus.transact(call)
    }

    fn wait(&mut self, duration: Duration) {
        self.bus.wait(duration);
    }

    fn now(&mut self) -> Instant {
        self.bus.now()
    }
}

struct Game<'a> {
    round: &'a mut Round,
    bus: Watched,
    tpcm: Tpcm,
    /// How late the line may deliver a reply, on top of the model's own delay.
    lateness: Duration,
    /// How many tokens the model has given.
    tokens: Rc<Cell<u32>>,
    has_right_password: bool,
}

/// The demo breaker with an alarm, and with entries in its logs and counters.
fn used_model(random: &mut Rng, tokens: Rc<Cell<u32>>) -> Model {
    let mut entropy = random.fork();
    let mut model = Model::demo(Box::new(move || {
        tokens.set(tokens.get() + 1);
        entropy.u32(..)
    }));
    let edge = (Decimal::new(160, 0), Seconds::from_secs(1));
    let alarm = CustomAlarm::new(AlarmKind::OverI1, Priority::Low, edge, edge).unwrap();
    model.set(CUSTOM_ALARM.get(0).unwrap(), alarm).unwrap();
    for index in 0..random.u8(..45) {
        model.set(OPERATING_TIME, Seconds::from_secs(i32::from(index) + 1)).unwrap();
        model.alarm(1, index % 2 == 0).unwrap();
    }
    for amperes in 0..random.i32(0..4) {
        model.trip(TripCause::LongTime1, Current::from_amperes(300 + amperes), edge.1).unwrap();
        model.set_closed(true);
    }
    model
}

impl<'a> Game<'a> {
    fn new(round: &'a mut Round) -> Self {
        let tokens = Rc::new(Cell::new(0));
        let mut model = used_model(&mut round.random, tokens.clone());
        let quirks = round.give_quirks(&mut model);
        let millis = if quirks.has(Quirk::LateReplies) { 100 } else { 7000 };
        let model = round.wire.attach(UNIT, model);
        let bus = Watched {
            bus: round.wire.master(),
            model,
            events: Vec::new(),
            requests_until_cut: None,
        };
        // A user's shorter timeout may cost results, but must not make one false.
        let peer = match round.random.u8(..4) {
            0 => Peer::new(UNIT).with_timeout(Duration::from_millis(round.random.u64(100..3000))),
            _ => Peer::new(UNIT),
        };
        Self {
            round,
            bus,
            tpcm: Tpcm::new(peer),
            lateness: Duration::from_millis(millis),
            tokens,
            has_right_password: false,
        }
    }

    fn model(&self) -> Ref<'_, Unit<Model>> {
        self.bus.model.borrow()
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.round.random.usize(..choices.len())]
    }

    /// Runs `flow` on the faulty line, and counts its result.
    fn run<T, E: FlowError>(
        &mut self,
        name: &'static str,
        flow: impl FnOnce(&mut Tpcm, &mut Watched) -> Result<T, E>,
    ) -> Result<T, E> {
        self.bus.events.clear();
        if self.round.random.bool() {
            self.bus.model.borrow_mut().set(LINK, Link::Good).unwrap();
        }
        let cuts = self.round.random.u8(..12) == 0;
        self.bus.requests_until_cut = cuts.then(|| self.round.random.u32(..12));
        self.round.disturb(self.lateness);
        let result = flow(&mut self.tpcm, &mut self.bus);
        self.bus.catch_up();
        self.round.record(name, &result);
        result
    }

    /// Lets whatever is under way finish.
    fn settle(&mut self) {
        self.round.calm(LONG_ENOUGH);
        self.bus.catch_up();
    }

    /// Runs a flow that writes. Unless it succeeds, the model is then given time to prove it wrong.
    fn write(
        &mut self,
        name: &'static str,
        flow: impl FnOnce(&mut Tpcm, &mut Watched) -> Outcome,
    ) -> Result<(), (Verdict, usize)> {
        let right = self.model().password(Level::Two).unwrap();
        let is_wrong = self.round.random.u8(..10) == 0;
        let tokens = self.tokens.get();
        match self.round.random.u8(..4) {
            _ if is_wrong => self.tpcm.use_password(Level::Two, "Wrong".parse().unwrap()),
            0 => self.tpcm.use_password_of_any_level(right),
            // Setting the password anew would drop a token that is still good.
            _ if self.has_right_password => {}
            _ => self.tpcm.use_password(Level::Two, right),
        }
        let result = self.run(name, flow);
        let is_wrong_said =
            result.is_err_and(|it| it.cause == Cause::NoToken(TokenRefusal::WrongPassword));
        assert!(is_wrong || !is_wrong_said, "a right password is called wrong");
        if is_wrong && self.tokens.get() == tokens {
            let mut events = self.bus.events.iter();
            assert!(
                events.all(|event| matches!(event, Event::OutputChanged(_))),
                "an old token was used"
            );
        }
        self.has_right_password = !is_wrong && result.is_ok();
        if result.is_err() {
            self.settle();
        }
        result.map_err(|error| (error.verdict(), error.written))
    }

    /// Checks that done means once, unchanged means never, and nothing means twice.
    fn check_count(&self, result: Result<(), (Verdict, usize)>, event: Event) {
        let count = self.bus.events.iter().filter(|&&seen| seen == event).count();
        match result {
            Ok(()) => assert_eq!(count, 1, "{event:?} is done"),
            Err((Verdict::Unknown, _)) => assert!(count <= 1, "{event:?} was repeated"),
            Err((verdict, _)) => {
                assert!(verdict.is_unchanged() && count == 0, "{event:?} is {verdict}")
            }
        }
    }

    fn holds(&self, change: &Change<TpcmMap>) -> bool {
        let point = Point::<TpcmMap, [u16; 16]>::declare(change.span(), change.encoding());
        self.model().get(point).starts_with(change.words())
    }

    fn set(&mut self) {
        let mut settings = CHOICES.to_vec();
        self.round.random.shuffle(&mut settings);
        settings.truncate(self.round.random.usize(1..4));
        let parse = |&(name, values)| Change::parse(name, self.pick(values)).unwrap();
        let changes: Vec<_> = settings.iter().map(parse).collect();
        let needed = changes.iter().filter(|change| !self.holds(change)).count();

        let result = self.write("set", |tpcm, bus| tpcm.set(bus, &changes));
        let made = self.bus.events.iter().filter(|&&it| it == Event::SettingsChanged).count();
        assert!(made <= needed, "{made} commands for {needed} changes");
        let (verdict, written) = result.err().unzip();
        for change in &changes[..written.unwrap_or(changes.len())] {
            assert!(self.holds(change), "{change:?} is said to be written");
        }
        match verdict {
            None | Some(Verdict::Unknown) => {}
            Some(Verdict::Changed) => {
                assert!((1..=written.unwrap()).contains(&made), "{made} made")
            }
            Some(verdict) => assert_eq!(made, 0, "{changes:?} is {verdict}"),
        }
    }

    fn set_clock(&mut self) {
        // A clock that is nearly right already is the hard case.
        let shift = self.pick(&[-5, 0, 3, 20, 1_000_000]);
        let time = self.model().get(CLOCK).secs().saturating_add_signed(shift);
        let time = Timestamp::from_secs(time).into();
        let result = self.write("set_clock", |tpcm, bus| tpcm.set_clock(bus, time));
        self.check_count(result, Event::SettingsChanged);
    }

    fn command(&mut self) {
        let command = self.pick(COMMANDS);
        let result = self.write("command", |tpcm, bus| tpcm.command(bus, command));
        self.check_count(result, Event::Command(command));
    }

    fn change_password(&mut self) {
        let level = self.pick(&[Level::One, Level::Two]);
        let new: Password = format!("N{:06}", self.round.random.u32(..1_000_000)).parse().unwrap();
        let result =
            self.write("change_password", |tpcm, bus| tpcm.change_password(bus, level, new));
        self.check_count(result, Event::PasswordChanged(level));
        assert!(result.is_err() || self.model().password(level) == Some(new));
        self.has_right_password = false;
    }

    fn set_output(&mut self) {
        let (output, closed) = (self.pick(&[Output::One, Output::Two]), self.round.random.bool());
        let before = self.modes();
        let was_held = self.model().is_output_closed(output) && before[output as usize] == 0;
        match self.write("set_output", |tpcm, bus| tpcm.set_output(bus, output, closed)) {
            Ok(()) => {
                assert_eq!(self.model().is_output_closed(output), closed);
                self.settle();
                assert_eq!(self.model().is_output_closed(output), closed, "it did not stay");
            }
            Err((verdict, _)) if verdict.is_unchanged() => {
                assert_eq!(self.modes(), before);
                assert_eq!(self.model().is_output_closed(output), was_held);
            }
            Err(_) => {}
        }
    }

    fn modes(&self) -> [u16; 2] {
        [OUTPUT_1_MODE, OUTPUT_2_MODE].map(|mode| self.model().get(mode).code())
    }

    fn pulse_output(&mut self) {
        let duration = Seconds::from_millis(self.pick(&[1, 500, 20_000]));
        let (before, modes) = (self.model().get(OUTPUT_1_PULSES), self.modes());
        let result =
            self.write("pulse_output", |tpcm, bus| tpcm.pulse_output(bus, Output::One, duration));
        let pulses = self.model().get(OUTPUT_1_PULSES) - before;
        match result {
            Ok(()) => assert_eq!(pulses, 1),
            Err((Verdict::Unknown, _)) => assert!(pulses <= 1),
            Err((verdict, _)) => {
                assert_eq!((pulses, self.modes() == modes), (0, verdict.is_unchanged()))
            }
        }
    }

    fn read(&mut self) {
        let points = [U12, U12_MIN, U12_MAX];
        for (point, volts) in points.into_iter().zip([400, 390, 410]) {
            self.bus.model.borrow_mut().set(point, Voltage::from_volts(volts)).unwrap();
        }
        if let Ok(shown) = self.run("read", |tpcm, bus| tpcm.read(bus, points)) {
            assert_eq!(shown, points.map(|point| self.model().get(point)));
        }
    }

    fn connect(&mut self) {
        let result = self.run("connect", |tpcm, bus| Tpcm::connect(bus, tpcm.peer()));
        assert_ne!(result.err(), Some(ConnectError::OtherKind));
    }

    fn status(&mut self) {
        let stimulus = Stimulus::Operate(self.pick(&[Operation::Open, Operation::Close]));
        self.bus.model.borrow_mut().apply(self.round.wire.now(), stimulus).unwrap();
        let Ok(status) = self.run("status", |tpcm, bus| tpcm.status(bus)) else { return };
        let model = self.model();
        if model.get(LINK).is_down() {
            assert_eq!((status.position, status.currents.i1), (Position::Unknown, None));
        } else {
            assert_eq!(
                (status.position, status.currents.i1),
                (model.position(), Some(model.get(I1)))
            );
            let current = status.last_trip.and_then(|trip| trip.currents.i1);
            assert_eq!(current.unwrap_or_default(), model.get(LAST_TRIP).current);
        }
    }

    fn logs(&mut self) {
        if let Ok(log) = self.run("read_alarm_log", |tpcm, bus| tpcm.read_alarm_log(bus)) {
            let held = ALARM_LOG.iter().map(|entry| self.model().get(entry));
            assert!(held.filter(|entry| entry.kind != AlarmKind::None).eq(log));
        }
        if let Ok(log) = self.run("trip_log", |tpcm, bus| tpcm.trip_log(bus)) {
            let held = TRIP_LOG.iter().map(|entry| self.model().get(entry));
            let held = held.filter(|trip| trip.cause != TripCause::None).map(|it| Some(it.current));
            assert!(held.eq(log.iter().map(|trip| trip.currents.i1)));
        }
    }
}

#[test]
fn no_flow_of_the_temcom_pro_gives_a_false_result() {
    soak("TemCom PRO", Timed::specification(Line::DEFAULT), |round| {
        let mut game = Game::new(round);
        // One flow follows another at once, so that each can meet what the last one left behind.
        for _ in 0..game.round.random.u8(2..7) {
            match game.round.random.u8(..20) {
                0..6 => game.set(),
                6..11 => game.command(),
                11..13 => game.set_clock(),
                13 => game.change_password(),
                14 => game.set_output(),
                15 => game.pulse_output(),
                16 => (0..3).for_each(|_| game.read()),
                17 => game.connect(),
                18 => game.status(),
                _ => game.logs(),
            }
        }
        // A flow that was done must have left nothing under way.
        game.bus.events.clear();
        game.settle();
        let mut late = game.bus.events.iter();
        assert!(
            late.all(|event| matches!(event, Event::OutputChanged(_))),
            "{:?}",
            game.bus.events
        );
    });
}
