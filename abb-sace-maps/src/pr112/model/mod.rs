//! The device's side.

mod breaker;
mod commands;
mod handler;

use modbus_rtu_core::point::{Image, Point, Span, Value, image_len};
use modbus_rtu_core::quantity::{Current, Percent, ValueError};
use modbus_rtu_core::{Duration, Instant};

pub use breaker::TripKind;

use super::map::{CURRENTS, PARAMETERS, REPORTS, TRIP_CURRENTS};
use super::points::*;
use super::{Alarms, BreakerType, Command, FailCode, Pr112Map};
use crate::sace::model::{COUNTERS, Queue, Session};
use crate::sace::{Mode, SessionState, Version};

/// How long the unit is busy after power-up (§3).
const START_UP: Duration = Duration::from_secs(5);

/// What firmware must act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// The model has carried out this command, which is none of a session's.
    Command(Command),
    /// A session has put new settings into use.
    SettingsChanged,
}

/// A PR112/PD-M as its bus sees it: a slave `Handler` that needs no allocation.
///
/// Firmware calls [`update`](Self::update) as time passes, feeds it with [`set`](Self::set),
/// [`trip`](Self::trip) and [`operate`](Self::operate), and drains
/// [`poll_event`](Self::poll_event). It computes no trip curves. Run it with
/// [`sace::framing`](crate::sace::framing).
#[derive(Clone, Debug)]
pub struct Model {
    image: Image<Pr112Map, { image_len::<Pr112Map>() }>,
    session: Session,
    events: Queue<Event, 8>,
    /// Of each category, the command being carried out and when it will be done.
    pending: [Option<(Command, Instant)>; 3],
    now: Instant,
    started_at: Instant,
    trip_stored_at: Instant,
    /// The protection unit has not been heard since power-up.
    blank: bool,
    winking: bool,
}

impl Model {
    /// A unit from the factory, powered up at [`Instant::ZERO`]: in Local mode, its breaker open.
    ///
    /// It is busy for five seconds, and silent until it is given a [`UNIT_ADDRESS`].
    pub fn new() -> Self {
        let mut model = Self {
            image: Image::new(),
            session: Session::new(),
            events: Queue::new(),
            pending: [None; 3],
            now: Instant::ZERO,
            started_at: Instant::ZERO,
            trip_stored_at: Instant::ZERO,
            blank: false,
            winking: false,
        };
        for rows in [IDENTITY.rows(), COMMUNICATION.rows(), CONFIGURATION.rows(), SETTINGS.rows()] {
            model.image.load_factory(rows);
        }
        model.fill(TRIP_CURRENTS, u16::MAX);
        model.store(UNIT_ADDRESS, None);
        model.store(CONNECTED, true);
        model.store(SPRINGS_CHARGED, true);
        model.restart(Instant::ZERO);
        model
    }

    /// A unit at work in an E2N1600: in Remote mode, closed, with factory settings and some load.
    pub fn demo() -> Self {
        let mut model = Self::new();
        model.started_at = Instant::ZERO;
        model.store(UNIT_ADDRESS, Some(1));
        model.store(SERIAL_NUMBER, "DEMO000112".parse().unwrap_or_default());
        model.store(BREAKER_SERIAL_NUMBER, "DEMO0E2N16".parse().unwrap_or_default());
        model.store(PROTECTION_VERSION, Version::new(2, 10));
        model.store(COMMUNICATION_VERSION, Version::new(1, 20));
        model.store(BREAKER_TYPE, BreakerType::from_code(5));
        model.store(RATED_CURRENT, Some(Current::from_amperes(1600)));
        model.store(CONTACT_WEAR, Some(Percent::from_percent(3)));
        model.store(MODE, Mode::Remote);
        model.store(CLOSED, true);
        for (point, amperes) in [(I1, 1012), (I2, 987), (I3, 1034), (I_NEUTRAL, 0), (IG, 0)] {
            model.store(point, Some(Current::from_amperes(amperes)));
        }
        model
    }

    /// Powers the unit up again at `now`, in Local mode and busy for five seconds.
    ///
    /// It keeps its parameters, process statistics, trip data and the breaker's position.
    pub fn restart(&mut self, now: Instant) {
        let kept = [CLOSED, UNDEFINED, CONNECTED, SPRINGS_CHARGED].map(|bit| (bit, self.get(bit)));
        for command in Command::ALL {
            self.fill(command.register(), 0);
        }
        self.fill(REPORTS, 0);
        self.fill(COUNTERS, 0);
        self.fill(CURRENTS, u16::MAX);
        kept.into_iter().for_each(|(bit, state)| self.store(bit, state));
        self.store(MODE, Mode::Local);
        self.store(FAIL_CODE, FailCode::None);
        (self.session, self.pending) = (Session::new(), [None; 3]);
        (self.now, self.started_at, self.trip_stored_at) = (now, now + START_UP, now);
        (self.blank, self.winking) = (false, false);
        self.derive();
    }

    /// The value of `point`. It clears no event.
    pub fn get<T: Value, A>(&self, point: Point<Pr112Map, T, A>) -> T {
        self.image.get(point)
    }

    /// Feeds a measure, an alarm or a contact, or changes a parameter as the unit's keys do.
    ///
    /// The model draws the consequences: currents are limited as in §8.1.5, [`ANY_ALARM`] follows
    /// [`ALARMS`], a new parameter raises [`SETTINGS_CHANGED`], and Local mode or an
    /// [`INTERNAL_BUS_FAULT`] fails an open session. Ranges do not bind it.
    ///
    /// # Errors
    /// The point cannot hold exactly this value. Nothing changes then.
    pub fn set<T: Value, A>(
        &mut self,
        point: Point<Pr112Map, T, A>,
        value: T,
    ) -> Result<(), ValueError> {
        let before = self.image.get(point.words::<5>());
        self.image.set(point, value)?;
        if PARAMETERS.covers(point.span()) && before != self.image.get(point.words()) {
            self.store(SETTINGS_CHANGED, true);
        }
        self.derive();
        Ok(())
    }

    /// Switches between Local and Remote, as the unit's menu does.
    pub fn set_mode(&mut self, mode: Mode) {
        self.store(MODE, mode);
        self.derive();
    }

    /// Chooses the addressing, as the unit's menu does.
    pub fn set_addressing(&mut self, addressing: crate::sace::Addressing) {
        self.store(ADDRESSING, addressing);
    }

    /// Whether the display is flashing, which [`Command::Wink`] turns on and off.
    pub const fn is_winking(&self) -> bool {
        self.winking
    }

    /// Lets time pass: commands complete and sessions time out. Every request does this too.
    pub fn update(&mut self, now: Instant) {
        self.complete_commands(now);
        self.now = now;
        self.session.expire(now);
        self.derive();
    }

    /// The oldest event. While eight are waiting, commands that would add one get exception 06.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop()
    }

    /// For the model's own values, which fit their points.
    fn store<T: Value, A>(&mut self, point: Point<Pr112Map, T, A>, value: T) {
        let stored = self.image.set(point, value);
        debug_assert!(stored.is_ok());
    }

    fn fill(&mut self, span: Span, word: u16) {
        self.image.words_mut(span).unwrap_or_default().fill(word);
    }

    fn clear_alarms(&mut self, alarms: Alarms) {
        self.store(ALARMS, self.get(ALARMS) - alarms);
    }

    /// Brings up to date everything that follows from something else.
    fn derive(&mut self) {
        let fault = self.get(INTERNAL_BUS_FAULT);
        self.blank = fault && (self.blank || self.now < self.started_at);
        let local = self.get(MODE) == Mode::Local;
        if (fault || local) && self.session.end(SessionState::Failed) {
            self.store(FAIL_CODE, if fault { FailCode::InternalBusFault } else { FailCode::Local });
        }
        self.store(SESSION, self.session.state());
        self.store(TRIP_DATA_AVAILABLE, self.now >= self.trip_stored_at);
        self.derive_alarms();
        self.limit_currents();
    }

    /// The notes to Table 9.
    fn derive_alarms(&mut self) {
        let mut alarms = self.get(ALARMS);
        if alarms.contains(Alarms::L_TIMING) {
            alarms -= Alarms::L_PRE_ALARM;
        }
        for (trips, alarm, blocked) in [
            (G_TRIP_ENABLED, Alarms::G_TIMING, Alarms::G_TRIP_BLOCKED),
            (T_TRIP_ENABLED, Alarms::T_ALARM, Alarms::T_TRIP_BLOCKED),
        ] {
            if alarms.contains(alarm | blocked) {
                alarms -= if self.get(trips) { blocked } else { alarm };
            }
        }
        self.store(ALARMS, alarms);
        self.store(ANY_ALARM, !alarms.is_empty());
        self.store(ANY_TRIP, !self.get(TRIPS).is_empty());
    }

    /// §8.1.5.
    fn limit_currents(&mut self) {
        let Some(rated) = self.get(RATED_CURRENT).map(Current::milliamperes) else { return };
        for point in [I1, I2, I3, I_NEUTRAL, IG] {
            let limited = self.get(point).and_then(|current| match current.milliamperes() {
                current if current < rated / 10 => Some(0),
                current if point.span() == IG.span() && current >= 4 * rated => None,
                current => Some(current.min(16 * rated)),
            });
            self.store(point, limited.map(Current::from_milliamperes));
        }
    }
}

impl Default for Model {
    fn default() -> Self {
        Self::new()
    }
}
