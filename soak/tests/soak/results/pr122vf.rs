//! Every flow of the PR122/VF, each result compared with what the model then holds.

use std::cell::RefMut;

use super::meddler::Meddler;
use abb_sace_maps::pr122vf::points::*;
use abb_sace_maps::pr122vf::{
    self, BreakerFlags, Command, Download, Event, Pr122vf, Pr122vfMap, RecorderState, Sample,
    SampleRate, Trigger, TripKind,
};
use abb_sace_maps::sace::{self, Addressing, Cause, Outcome};
use flow_soak::{Round, UNIT, soak};
use modbus_breaker::model::{BreakerModel, Measure, Stimulus};
use modbus_breaker::quirk::Quirk;
use modbus_breaker::{
    Breaker, Completion, ConnectError, FlowError, Mode, Operation, Position, TripCause, Verdict,
};
use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::point::{Point, ReadWrite};
use modbus_rtu_core::quantity::{Current, DateTime, Seconds};
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::virtual_bus::{Attached, Port, Unplugged};
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::{Bus, Duration, Instant, Peer};

type Error = pr122vf::Error<Unplugged>;
type Model = pr122vf::Model<[Sample; SAMPLES]>;

const SAMPLES: usize = 40;
/// The latest reply, which is within the second that the master allows.
const LATEST_MILLIS: u64 = 950;

type Setting = Point<Pr122vfMap, i128, ReadWrite>;

/// Some settings, each with counts that it may be given.
const CHOICES: [(Setting, &[i128]); 9] = [
    (L_THRESHOLD.counts(), &[40, 80, 100]),
    (I_ENABLED.counts(), &[0, 1]),
    (I_STARTUP_ENABLED.counts(), &[0, 1]),
    (I_THRESHOLD.counts(), &[150, 400]),
    (P1_DELAY.counts(), &[0, 80]),
    (MAINTENANCE_DATE.counts(), &[0, 9000]),
    (RECORDER_TRIGGER.counts(), &[0, 2, 3]),
    (RECORDER_RATE.counts(), &[0, 3]),
    (RECORDER_STOP_DELAY.counts(), &[0, 10]),
];

fn settings(model: &Model) -> [i128; 9] {
    CHOICES.map(|(point, _)| model.get(point))
}

fn has_session(model: &Model) -> bool {
    model.get(BREAKER_FLAGS).contains(BreakerFlags::SYSTEM_BUS_SESSION)
}

fn is_recording(model: &Model) -> bool {
    matches!(model.get(UNIT_FLAGS).into(), RecorderState::Waiting | RecorderState::Triggered)
}

struct Feeder<'a> {
    round: &'a mut Round,
    bus: MasterDriver<Port>,
    unit: Pr122vf,
    model: Attached<Model>,
}

#[test]
fn no_flow_of_the_pr122vf_gives_a_false_result() {
    let demo = Model::demo([Sample::default(); SAMPLES]);
    soak("pr122vf", sace::framing(Line::DEFAULT), |round| {
        let (mut model, addressing) =
            (demo.clone(), [Addressing::Standard, Addressing::Abb][round.random.usize(..2)]);
        model.set_addressing(addressing);
        let quirks = round.give_quirks(&mut model);
        // With that quirk, the model itself takes up to 800 ms of the time.
        let own_delay = if quirks.has(Quirk::LateReplies) { 800 } else { 0 };
        let lateness = Duration::from_millis(LATEST_MILLIS - own_delay);
        let timeout = Duration::from_millis([1000, 1000, 200][round.random.usize(..3)]);
        let mut unit = Pr122vf::new(Peer::new(UNIT).with_timeout(timeout));
        unit.set_addressing(addressing);
        let (model, bus) = (round.wire.attach(UNIT, model), round.wire.master());
        let mut feeder = Feeder { round, bus, unit, model };
        for _ in 0..4 {
            feeder.stir();
            feeder.round.disturb(lateness);
            match feeder.round.random.u8(..16) {
                0 => feeder.connect(),
                1..=5 => feeder.command(),
                6 => feeder.operate(),
                7..=9 => feeder.set(),
                10 => feeder.set_clock(),
                11 => feeder.recover(),
                12 => feeder.arm_recorder(),
                13 => feeder.download(),
                14 => feeder.status(),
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

    /// Lets a few things happen at the feeder, and now and then another master's session.
    fn stir(&mut self) {
        if self.round.random.u8(..4) == 0 {
            self.meddle_in_a_session();
        }
        for _ in 0..3 {
            let random = &mut self.round.random;
            let stimulus = match random.u8(..10) {
                0 => Stimulus::Operate(Operation::Open),
                1 | 2 => Stimulus::Operate(Operation::Close),
                3 | 4 => Stimulus::Operate(Operation::Reset),
                5 => Stimulus::Trip(TripCause::Overload),
                6 | 7 => {
                    Stimulus::Mode(if random.u8(..4) == 0 { Mode::Local } else { Mode::Remote })
                }
                _ => Stimulus::Measure(Measure::I2(Current::from_amperes(random.i32(0..20_000)))),
            };
            // One that the breaker's position rules out changes nothing, which is as good.
            let _ = self.model().apply(self.round.wire.now(), stimulus);
        }
        self.calm();
    }

    /// Stages an edit that must never be applied, and aborts, fails or leaves its session.
    fn meddle_in_a_session(&mut self) {
        let patient = Peer::new(UNIT).with_frame_gap_chars(4);
        let first = self.unit.addressing().offset(Table::Holding);
        let (start, abort, stop) = (5, 6, 7);
        let mut write = |address: u16, words: &[u16]| {
            self.bus.write_registers(patient, first + address, words).is_ok()
        };
        // The second edit is out of range, so that a Stop fails.
        if write(0, &[start, 0]) && write(1128, &[0]) && write(1104, &[39]) {
            match self.round.random.u8(..5) {
                0 => {}
                1 | 2 => _ = write(0, &[stop, 0]),
                _ => _ = write(1104, &[55]) && write(0, &[abort, 0]),
            }
        }
    }

    fn connect(&mut self) {
        let result = Pr122vf::connect(&mut self.bus, self.unit.peer());
        self.round.record("connect", &result);
        match result {
            Ok(unit) => assert_eq!(unit.addressing(), self.unit.addressing()),
            Err(error) => assert_ne!(error, ConnectError::OtherKind),
        }
        assert_eq!(self.calm(), []);
    }

    fn command(&mut self) {
        let random = &mut self.round.random;
        let from = if random.bool() { Command::ALL } else { &[Command::Open, Command::Close] };
        let command = *random.choice(from).unwrap();
        let before = Model::clone(&self.model());
        let result = self.unit.execute(&mut self.bus, command);
        self.round.record("execute", &result);
        let after = Model::clone(&self.model());
        if result == Ok(Completion::Done) {
            assert!(has_effect(command, &before, &after), "{command} has had no effect");
        }
        let events = self.calm();
        let is_reported = !matches!(
            command,
            Command::StartSession | Command::AbortSession | Command::StopSession
        );
        match result {
            Ok(_) if is_reported => assert_eq!(events, [Event::Command(command)]),
            Err(error) if error.verdict().is_unchanged() => {
                assert_eq!(
                    (events, settings(&self.model())),
                    (vec![], settings(&before)),
                    "{error}"
                );
                assert!(has_session(&before) || !has_session(&self.model()));
            }
            _ => assert!(events.len() <= 1, "{command} was repeated"),
        }
    }

    fn operate(&mut self) {
        let operation = *self.round.random.choice(Operation::ALL).unwrap();
        let before = self.model().position();
        let result = self.unit.operate(&mut self.bus, operation);
        self.round.record("operate", &result);
        assert!(result.is_err() || operation.is_reached_in(self.model().position()), "{operation}");
        let is_unchanged = result.is_err_and(|error| error.verdict().is_unchanged());
        assert!(self.calm().len() <= usize::from(!is_unchanged));
        assert!(is_unchanged || (operation, before) != (Operation::Close, Position::Tripped));
    }

    /// Runs a `flow` that has a session of its own, and checks that it leaves none open in silence.
    /// Now and then somebody switches the unit to Local half-way.
    fn in_session<T>(
        &mut self,
        name: &'static str,
        flow: impl FnOnce(&mut Pr122vf, &mut dyn Bus<Error = Unplugged>) -> Result<T, Error>,
    ) -> (Result<T, Error>, Vec<Event>) {
        let was_open = has_session(&self.model());
        let mut random = self.round.random.fork();
        let mut bus = Meddler(&mut self.bus, |_| {
            if random.u8(..100) == 0 {
                self.model.borrow_mut().set_mode(Mode::Local);
            }
        });
        let result = flow(&mut self.unit, &mut bus);
        self.round.record(name, &result);
        let events = self.calm();
        let admits_it = result.as_ref().is_err_and(FlowError::session_left_open);
        assert!(!has_session(&self.model()) || was_open || admits_it, "{name} left a session open");
        (result, events)
    }

    fn set(&mut self) {
        let before = settings(&self.model());
        let (mut wanted, mut changes) = (before, Vec::new());
        for _ in 0..self.round.random.u8(1..=3) {
            let at = self.round.random.usize(..CHOICES.len());
            wanted[at] = *self.round.random.choice(CHOICES[at].1).unwrap();
            changes.push(CHOICES[at].0.to(wanted[at]).unwrap());
        }
        let (result, _) = self.in_session("set", |unit, bus| unit.set(bus, &changes));
        let after = settings(&self.model());
        match result.map_err(|error| error.verdict()) {
            Ok(outcome) => {
                assert_eq!((after, outcome == Outcome::Unchanged), (wanted, wanted == before))
            }
            Err(Verdict::Unknown) => assert!(after == before || after == wanted),
            Err(Verdict::Changed) => assert_ne!(after, before),
            Err(_) => assert_eq!(after, before, "{result:?}"),
        }
    }

    fn set_clock(&mut self) {
        // Often the clock is nearly right already, which must not pass for having been set.
        let shown = self.model().get(CLOCK).date_time().unwrap();
        let base = if self.round.random.bool() {
            shown
        } else {
            DateTime::new(2031, 12, 31, 23, 59, 50).unwrap()
        };
        let time = base.checked_add_millis(self.round.random.i64(-6000..6000)).unwrap();
        let (began, before) = (self.round.wire.now(), settings(&self.model()));
        let (result, events) = self.in_session("set_clock", |unit, bus| unit.set_clock(bus, time));
        let elapsed = (self.round.wire.now() - began).as_millis() as i64;
        let error = self.model().get(CLOCK).date_time().unwrap().millis_since(time) - elapsed;
        match result {
            Ok(()) => assert!(error.abs() <= 1050, "the clock is {error} ms off"),
            Err(error) => assert!(!error.verdict().is_unchanged() || events.is_empty(), "{error}"),
        }
        assert_eq!(settings(&self.model()), before);
    }

    fn recover(&mut self) {
        let before = settings(&self.model());
        let (result, _) = self.in_session("recover", |unit, bus| unit.recover(bus));
        assert!(result.is_err() || !has_session(&self.model()));
        assert_eq!(settings(&self.model()), before);
    }

    fn arm_recorder(&mut self) {
        let rate = [SampleRate::Hz600, SampleRate::Hz4800][self.round.random.usize(..2)];
        let before = settings(&self.model());
        let (result, events) = self.in_session("arm_recorder", |unit, bus| {
            unit.arm_recorder(bus, Trigger::AnyTrip, rate, Seconds::from_millis(100))
        });
        let model = self.model();
        match result {
            Ok(()) => assert!(is_recording(&model) && model.get(RECORDER_RATE) == rate),
            Err(error) if error.verdict().is_unchanged() => {
                assert_eq!((settings(&model), events), (before, vec![]), "{error}");
            }
            Err(_) => {}
        }
    }

    /// Sometimes the unit gets a new recording half-way, and no mixture of the two may pass.
    fn download(&mut self) {
        let (mut random, mut newest) = (self.round.random.fork(), 0);
        make_recording(&self.model, self.round.wire.now(), newest);
        self.round.wire.advance(Duration::from_millis(10));
        let mut bus = Meddler(&mut self.bus, |now| {
            if random.u8(..30) == 0 {
                newest += 1;
                make_recording(&self.model, now, newest);
            }
        });
        let mut samples = Vec::new();
        let result = self.unit.read_recording(&mut bus).and_then(|recording| {
            let mut download = Download::new(recording);
            let mut fetch =
                || self.unit.download(&mut bus, &mut download, |it, _| samples.push(it.currents));
            fetch().or_else(
                |error| if matches!(error.cause, Cause::Bus(_)) { fetch() } else { Err(error) },
            )
        });
        self.round.record("download", &result);
        assert!(
            result.is_err() || (0..=newest).any(|mark| waveform(mark).eq(samples.iter().copied()))
        );
    }

    fn status(&mut self) {
        let result = self.unit.status(&mut self.bus);
        self.round.record("status", &result);
        let (Ok(status), model) = (result, self.model()) else { return };
        let phases = [I1, I2, I3].map(|phase| model.get(phase));
        assert_eq!((status.currents.phases(), status.mode), (phases, Some(model.get(MODE))));
        assert_eq!(
            status.currents.at_ceiling,
            phases.contains(&Some(Current::from_amperes(16_000)))
        );
        assert!([model.position(), Position::Unknown].contains(&status.position));
        let newest = model.get(TRIP_LOG.get(0).unwrap());
        assert_eq!(
            status.last_trip.map(|it| (it.time, it.currents.i2)),
            Some((newest.time.date_time(), newest.i2))
        );
    }

    /// A log that grows while it is read must come back as it was at one moment.
    fn logs(&mut self) {
        let logs = |model: &Model| {
            let trips: Vec<_> =
                TRIP_LOG.iter().map(|it| model.get(it)).take_while(|it| it.valid).collect();
            let events: Vec<_> =
                EVENT_LOG.iter().map(|it| model.get(it)).take_while(|it| it.valid).collect();
            let measures: Vec<_> =
                MEASURE_LOG.iter().map(|it| model.get(it)).take_while(|it| it.valid).collect();
            (trips, events, measures)
        };
        for _ in 0..self.round.random.u8(..25) {
            self.model().operate(Operation::Reset);
            self.model().trip(TripKind::I).unwrap();
        }
        let mut moments = vec![logs(&self.model())];
        let mut random = self.round.random.fork();
        let mut bus = Meddler(&mut self.bus, |now| {
            if random.u8(..12) == 0 {
                let mut model = self.model.borrow_mut();
                model.update(now);
                model.operate(Operation::Reset);
                model.trip(TripKind::L).unwrap();
                model.set(MEASURE_PERIOD, Seconds::from_secs(1800 * random.i32(1..=4))).unwrap();
                model.occupy_flash(Duration::from_millis(random.u64(..1000)));
                moments.push(logs(&model));
            }
        });
        let (trips, events) =
            (self.unit.read_trip_log(&mut bus), self.unit.read_event_log(&mut bus));
        let measures = self.unit.read_measure_log(&mut bus);
        self.round.record("read_trip_log", &trips);
        self.round.record("read_event_log", &events);
        self.round.record("read_measure_log", &measures);
        assert!(trips.iter().all(|log| moments.iter().any(|it| it.0 == log[..])));
        assert!(events.iter().all(|log| moments.iter().any(|it| it.1 == log[..])));
        assert!(measures.iter().all(|log| moments.iter().any(|it| it.2 == log[..])));
    }
}

/// Whether the unit, which was `before`, is `after` as `command` leaves it.
fn has_effect(command: Command, before: &Model, after: &Model) -> bool {
    match command {
        Command::Open => Operation::Open.is_reached_in(after.position()),
        Command::Close => after.position() == Position::Closed,
        Command::Reset | Command::TripReset => after.get(TRIPS).is_empty(),
        Command::Wink => after.get(WINKING) != before.get(WINKING),
        Command::StartSession => has_session(after),
        Command::AbortSession => !has_session(after) && settings(after) == settings(before),
        Command::StopSession => !has_session(after),
        Command::RestartRecorder => is_recording(after),
        Command::StopRecorder => !is_recording(after),
        Command::ClearEventLog => {
            let newest = before.get(EVENT_LOG.get(0).unwrap());
            !newest.valid || EVENT_LOG.iter().all(|slot| after.get(slot) != newest)
        }
        Command::ClearMeasureLog => !after.get(MEASURE_LOG.get(0).unwrap()).valid,
        // The flow's own requests raise the counter again, so only the model's event tells.
        Command::ResetCounters => true,
        _ => false,
    }
}

fn waveform(mark: i16) -> impl Iterator<Item = [i16; 3]> {
    (0..SAMPLES as i16).map(move |index| [index, mark, -index])
}

/// Replaces the model's recording by [`waveform`], as a person at the unit would.
fn make_recording(model: &Attached<Model>, now: Instant, mark: i16) {
    let mut model = model.borrow_mut();
    model.update(now);
    model.restart_recorder();
    waveform(mark).for_each(|currents| model.record(currents));
    model.stop_recorder();
}
