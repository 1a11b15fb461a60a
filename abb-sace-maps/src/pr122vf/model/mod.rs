//! The device's side.

mod breaker;
mod commands;
mod demo;
mod handler;
mod history;
mod recorder;
mod session;
mod signalling;
mod state;

use core::fmt;

use modbus_rtu_core::point::{Image, Point, Value, image_len};
use modbus_rtu_core::quantity::{DateTime, Temperature, ValueError};
use modbus_rtu_core::{Duration, Instant};

use super::points::*;
use super::{
    BreakerFlags, Command, Faults, InputFunction, Pr122vfMap, StopCause, Timestamp, UnitFlags,
};
use crate::sace::model::{Queue, Session};
use crate::sace::{Addressing, Mode};
use history::Period;
use recorder::Recorder;
pub use recorder::Storage;
use signalling::{Input, Relay};

/// What a [`Model`] tells its firmware.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// The bus gave this command, and the model took it. Those of a session are not reported.
    Command(Command),
    /// The bus asked for a trip test, and the model shows the trip.
    TripTest,
    /// A session changed the settings.
    SettingsChanged,
    /// The bus set the clock.
    ClockSet,
    /// The programmable input has been active for its delay, and the model did what it is set to.
    Input(InputFunction),
}

/// A PR122/VF as a slave [`Handler`](modbus_rtu_core::slave::Handler).
///
/// Firmware gives it currents, alarms, trips and samples. It keeps the logs, the counters, the
/// clock, the signalling relays and the recorder, whose samples go into the caller's `S`. It
/// computes no trip curves and no alarms.
#[derive(Clone)]
pub struct Model<S> {
    image: Image<Pr122vfMap, { image_len::<Pr122vfMap>() }>,
    now: Instant,
    /// What the clock showed, in milliseconds from day 0, and when.
    clock: (u64, Instant),
    session: Session,
    /// The position that a coil is driving the breaker to, and when it gets there.
    moving: Option<(bool, Instant)>,
    flash_free_at: Instant,
    temperature: Temperature,
    /// The state words as the event log last saw them.
    logged: [u16; 9],
    period: Period,
    relays: [Relay; 4],
    input: Input,
    recorder: Recorder<S>,
    commands: Queue<Event, 16>,
    /// Events of which only the latest matters, so that they never fill the queue.
    notices: [Option<Event>; 3],
}

impl<S: Storage> Model<S> {
    /// A unit rated 1600 A: Local, racked in and open, with empty logs and its clock not set.
    pub fn new(samples: S) -> Self {
        let mut image = Image::new();
        let groups = [IDENTITY.rows(), CONFIGURATION.rows(), STATUS.rows()];
        groups.iter().chain(session::SETTING_ROWS).for_each(|rows| image.load_factory(rows));
        let mut model = Self {
            image,
            now: Instant::ZERO,
            clock: (Timestamp::DAY_MILLIS, Instant::ZERO),
            session: Session::new(),
            moving: None,
            flash_free_at: Instant::ZERO,
            temperature: Temperature::from_degrees(25),
            logged: [0; 9],
            period: Period::new(),
            relays: [Relay::REST; 4],
            input: Input::REST,
            recorder: Recorder::new(samples),
            commands: Queue::new(),
            notices: [None; 3],
        };
        model.switch(BREAKER_FLAGS, BreakerFlags::SPRINGS_CHARGED, true);
        model.switch(UNIT_FLAGS, UnitFlags::SIGNALLING_MODULE | UnitFlags::DIALOG_UNIT, true);
        model.switch(FAULTS, Faults::INVALID_DATE, true);
        model.clear_log(TRIP_LOG);
        model.clear_log(MEASURE_LOG);
        model.clear_log(EVENT_LOG);
        model.logged = model.state();
        model.measure();
        model.adopt_settings();
        model.refresh();
        model
    }

    /// The value of `point`. Events are not cleared.
    pub fn get<T: Value, A>(&self, point: Point<Pr122vfMap, T, A>) -> T {
        self.image.get(point)
    }

    /// Stores a measure, a state word, or a setting made at the unit, and acts on it.
    ///
    /// Currents are cut off and saturated as in §11.10, and changes of state are logged. Bits that
    /// the model works out itself are overwritten: the summaries, the mode, the contacts, and the
    /// state of the session, the input and the recorder.
    ///
    /// # Errors
    /// The registers cannot hold exactly this value. Nothing changes then.
    pub fn set<T: Value, A>(
        &mut self,
        point: Point<Pr122vfMap, T, A>,
        value: T,
    ) -> Result<(), ValueError> {
        self.image.set(point, value)?;
        let span = point.span();
        if span == CLOCK.span() {
            self.restart_clock(self.get(CLOCK));
        } else if [I1.span(), I2.span(), I3.span()].contains(&span) {
            self.measure();
        } else if super::map::PROGRAMMABLE.iter().any(|area| area.covers(span)) {
            self.adopt_settings();
        }
        self.refresh();
        Ok(())
    }

    /// Chooses Local or Remote, as at the unit.
    pub fn set_mode(&mut self, mode: Mode) {
        self.put(CONFIGURED_MODE, mode);
        self.refresh();
    }

    /// Chooses the addressing, as at the unit.
    pub fn set_addressing(&mut self, addressing: Addressing) {
        self.put(ADDRESSING, addressing);
    }

    /// Sets the clock, as at the unit.
    ///
    /// # Errors
    /// [`ValueError::Overflow`] outside 2000-01-01 to 2179-06-05.
    pub fn set_clock(&mut self, time: DateTime) -> Result<(), ValueError> {
        self.set(CLOCK, Timestamp::new(time).ok_or(ValueError::Overflow)?)
    }

    /// Has reads of the logs answered with exception 06 for `duration`, as while flash is written.
    pub fn occupy_flash(&mut self, duration: Duration) {
        self.flash_free_at = self.now + duration;
    }

    /// Gives the recorder one sample, at [`Sample::COUNTS_PER_IN`](super::Sample::COUNTS_PER_IN).
    ///
    /// Call it at the [rate](RECORDER_RATE) that is set. The state words are recorded with it, the
    /// trigger fires when its condition begins, and the stop delay is counted in samples.
    pub fn record(&mut self, currents: [i16; 3]) {
        let before = self.recorder.state();
        if let Some(cause) = self.recorder.record(currents, &self.state()) {
            self.stamp_recording(cause);
        }
        if self.recorder.state() != before {
            self.refresh();
        }
    }

    /// Lets time pass. Every request does so too; an earlier time than the last is ignored.
    pub fn update(&mut self, now: Instant) {
        if let Some((closed, arrival)) = self.moving.take_if(|(_, arrival)| *arrival <= now) {
            self.advance(arrival);
            self.move_breaker(closed);
            self.refresh();
        }
        self.advance(now);
        if self.session.expire(self.now) {
            self.drop_staged();
        }
        self.refresh();
    }

    /// The next thing that firmware should know of.
    ///
    /// Sixteen commands are kept. Further ones are refused with exception 06 rather than lost.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.commands.pop().or_else(|| self.notices.iter_mut().find_map(Option::take))
    }

    fn advance(&mut self, now: Instant) {
        self.now = self.now.max(now);
        self.put(CLOCK, self.time_at(self.now));
        self.log_periods();
    }

    fn time_at(&self, moment: Instant) -> Timestamp {
        let (millis, since) = self.clock;
        Timestamp::from_millis(millis + (moment - since).as_millis())
    }

    fn restart_clock(&mut self, time: Timestamp) {
        self.clock = (time.millis().unwrap_or(0), self.now);
        self.put(CLOCK, self.time_at(self.now));
        self.switch(FAULTS, Faults::INVALID_DATE, time.date_time().is_none());
    }

    fn stamp_recording(&mut self, cause: StopCause) {
        self.put(RECORDING_CAUSE, cause);
        self.put(RECORDING_TIME, self.get(CLOCK));
    }

    fn notify(&mut self, event: Event) {
        let slot = match event {
            Event::SettingsChanged => 0,
            Event::ClockSet => 1,
            _ => 2,
        };
        self.notices[slot] = Some(event);
    }

    /// Stores a value that the model has made itself, and that fits.
    fn put<T: Value, A>(&mut self, point: Point<Pr122vfMap, T, A>, value: T) {
        let _ = self.image.set(point, value);
    }

    fn switch<F: Value + bitflags::Flags, A>(
        &mut self,
        point: Point<Pr122vfMap, F, A>,
        flags: F,
        on: bool,
    ) {
        let mut word = self.get(point);
        word.set(flags, on);
        self.put(point, word);
    }
}

impl<S> fmt::Debug for Model<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = self.image.words(super::map::STATE).unwrap_or_default();
        f.debug_struct("Model").field("state", &state).finish_non_exhaustive()
    }
}
