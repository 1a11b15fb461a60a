//! The device's side.

mod extremes;
mod factory;
mod gate;
mod history;
mod orders;
mod outputs;

use core::fmt;

use modbus_rtu_core::point::{Image, Point, Span, Value, image_len};
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::slave::{Context, Event as Traffic, Functions, Handler, Profile};
use modbus_rtu_core::wire::{Range, Registers, RegistersMut, Table};
use modbus_rtu_core::{Duration, ExceptionCode, Instant};

pub use factory::{Poles, Rating, Variant};

use self::gate::Gate;
use crate::points::*;
use crate::protocol::{ORDER, PASSWORD, SECRET_REGISTERS};
use crate::{Command, Hours, Level, Output, Password, Priority, Stamp, Timestamp, TpcmMap};

/// What firmware hears of from [`Model::poll_event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// The breaker carried out this command.
    Command(Command),
    /// The bus wrote a setting, or the clock.
    SettingsChanged,
    /// The password of this level is a new one.
    PasswordChanged(Level),
    /// This output closed or opened; [`Model::is_output_closed`] says which.
    OutputChanged(Output),
}

/// A TemCom PRO and its breaker, for the slave engine. `R` is the source of its tokens.
///
/// It computes no trip curves, alarms or energies: firmware feeds it through [`set`](Self::set),
/// [`trip`](Self::trip) and [`alarm`](Self::alarm), and hears of the bus through
/// [`poll_event`](Self::poll_event).
#[derive(Clone)]
pub struct Model<R = fn() -> u32> {
    image: Image<TpcmMap, { image_len::<TpcmMap>() }>,
    variant: Variant,
    gate: Gate,
    entropy: R,
    /// The log entries do not say what they are erased by.
    trip_ranks: [Priority; 10],
    alarm_ranks: [Priority; 40],
    pulse_ends: [Option<Instant>; 2],
    /// Each kind waits once, and there are 29.
    events: heapless::Deque<Event, 29>,
    now: Instant,
    /// Up to when the clocks have been advanced, and the seconds since the module's last full hour.
    ticked: Option<Instant>,
    seconds: u32,
}

impl<R: FnMut() -> u32> Model<R> {
    /// The factory state. Each token is one call of `entropy`, which should be unpredictable.
    pub fn new(variant: Variant, rating: Rating, poles: Poles, entropy: R) -> Self {
        let mut model = Self {
            image: Image::new(),
            variant,
            gate: Gate::new(),
            entropy,
            trip_ranks: [Priority::None; 10],
            alarm_ranks: [Priority::None; 40],
            pulse_ends: [None; 2],
            events: heapless::Deque::new(),
            now: Instant::ZERO,
            ticked: None,
            seconds: 0,
        };
        model.load_factory(rating, poles);
        model
    }

    /// A closed four-pole 250 A breaker under load, behind the module with I/O.
    pub fn demo(entropy: R) -> Self {
        let mut model = Self::new(Variant::WithIo, Rating::A250, Poles::Four, entropy);
        model.load_demo();
        model
    }
}

impl<R> Model<R> {
    /// The value of `point`.
    pub fn get<T: Value, A>(&self, point: Point<TpcmMap, T, A>) -> T {
        self.image.get(point)
    }

    /// Stores `value` at `point`: a measure, a state, or a setting made at the breaker.
    ///
    /// A measure moves its minimum and maximum, and a changed protection enters its change log.
    ///
    /// # Errors
    /// The registers cannot hold exactly this value. Nothing changes then.
    pub fn set<T: Value, A>(
        &mut self,
        point: Point<TpcmMap, T, A>,
        value: T,
    ) -> Result<(), ValueError> {
        let old = self.word(point.span());
        self.image.set(point, value)?;
        self.follow(point.span(), old);
        Ok(())
    }

    /// The password of `level`, for firmware to store. Level 0 has none.
    pub fn password(&self, level: Level) -> Option<Password> {
        self.gate.password(level)
    }

    /// Sets the password of level 1 or 2, as firmware does at start-up.
    pub fn set_password(&mut self, level: Level, password: Password) {
        self.gate.set_password(level, password);
    }

    /// Sets how long a command shows as "in progress". At first that is no time.
    pub const fn set_processing_delay(&mut self, delay: Duration) {
        self.gate.processing_delay = delay;
    }

    /// Sets how long before that the status is still the previous command's. At first that is no time.
    pub const fn set_lag(&mut self, lag: Duration) {
        self.gate.lag = lag;
    }

    /// Lets time pass: for the clocks, the token, a command and the pulses. Each request does that too.
    pub fn update(&mut self, now: Instant) {
        self.now = now;
        self.tick();
        self.end_pulses();
        if let Some(deed) = self.gate.update(now, self.image.get(WRITE_PROTECTED)) {
            self.carry_out(deed);
        }
    }

    /// The oldest event that firmware has not heard of. One that comes again meanwhile is given once.
    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn tell(&mut self, event: Event) {
        if !self.events.iter().any(|&waiting| waiting == event) {
            let queued = self.events.push_back(event);
            debug_assert!(queued.is_ok(), "there are more kinds of event than places");
        }
    }

    fn tick(&mut self) {
        let ticked = self.ticked.get_or_insert(self.now);
        let seconds = (self.now - *ticked).as_secs();
        *ticked += Duration::from_secs(seconds);
        let seconds = seconds as u32;
        self.seconds = self.seconds.saturating_add(seconds);
        let hours = self.get(MODULE_OPERATING_TIME).hours() + i64::from(self.seconds / 3600);
        self.seconds %= 3600;
        self.put(MODULE_OPERATING_TIME, Hours::from_hours(hours.min(u32::MAX.into())));
        self.add(CLOCK.span(), seconds);
        self.add(OPERATING_TIME.span(), seconds);
    }

    fn stamp(&self) -> Stamp {
        let ocr = Timestamp::from_secs(self.get(OPERATING_TIME.counts()) as u32);
        Stamp { ocr, user: self.get(CLOCK) }
    }

    /// For values that are known to fit. Nothing follows from them.
    fn put<T: Value, A>(&mut self, point: Point<TpcmMap, T, A>, value: T) {
        let stored = self.image.set(point, value);
        debug_assert!(stored.is_ok(), "{point:?} cannot hold its value");
    }

    fn word(&self, span: Span) -> u16 {
        self.image.words(span).ok().and_then(<[u16]>::first).copied().unwrap_or(0)
    }

    fn words_mut(&mut self, span: Span) -> &mut [u16] {
        self.image.words_mut(span).unwrap_or_default()
    }

    /// Adds to the counter at `span`, which wraps.
    fn add(&mut self, span: Span, amount: u32) {
        self.words_mut(span).iter_mut().rev().fold(u64::from(amount), |carry, word| {
            let sum = carry + u64::from(*word);
            *word = sum as u16;
            sum >> 16
        });
    }
}

impl<R: FnMut() -> u32> Handler for Model<R> {
    fn profile(&self) -> Profile {
        Profile::new(Functions::HOLDING_REGISTERS)
            .with_broadcast(false)
            .with_secret(SECRET_REGISTERS)
    }

    fn admit(&mut self, cx: &mut Context, _: &[u8]) -> Result<(), ExceptionCode> {
        self.update(cx.now());
        Ok(())
    }

    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        let span = Span::of(Table::Holding, range);
        if SECRET_REGISTERS.overlaps(range) {
            return self.gate.read(span, out);
        }
        out.copy_from(self.image.words(span)?);
        Ok(())
    }

    fn write_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        values: Registers<'_>,
    ) -> Result<(), ExceptionCode> {
        let span = Span::of(Table::Holding, range);
        if span.start() == PASSWORD.start() {
            let protected = self.get(WRITE_PROTECTED);
            self.gate.enter_password(self.now, values, protected, &mut self.entropy)?;
        } else if span.start() == ORDER.start() && ORDER.covers(span) {
            let breaker = self.breaker();
            self.gate.accept(self.now, values, breaker)?;
        } else {
            self.write_output(span, values)?;
        }
        self.update(cx.now());
        Ok(())
    }

    fn observe(&mut self, _: Instant, traffic: Traffic) {
        if matches!(traffic, Traffic::Damaged { .. }) {
            self.add(BUS_ERRORS.span(), 1);
        }
    }
}

/// Shows no registers, passwords or tokens.
impl<R> fmt::Debug for Model<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("variant", &self.variant).finish_non_exhaustive()
    }
}
