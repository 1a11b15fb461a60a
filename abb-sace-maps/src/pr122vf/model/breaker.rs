//! The breaker: its position, its trips and their counters; §11.6 and §11.7.

use modbus_rtu_core::point::{Point, Span};
use modbus_rtu_core::quantity::{Current, Temperature, TimesIn, ValueError};
use modbus_rtu_core::wire::Table;

use super::{Model, Storage};
use crate::pr122vf::points::*;
use crate::pr122vf::{
    BreakerFlags, EventFlags, EventKind, OtherTrips, Pr122vfMap, TripKind, TripRecord, Trips,
};
use crate::sace::Operation;
use crate::sace::model::increment;

/// It is no point, because none of its bits is documented.
const L_CONFIGURATION: Span = Span::new(Table::Input, 1100, 1);

impl<S: Storage> Model<S> {
    /// Does what a person does at the breaker, in either mode. Opening sets the currents to zero.
    pub fn operate(&mut self, operation: Operation) {
        match operation {
            Operation::Open => self.move_breaker(false),
            Operation::Close => self.move_breaker(true),
            Operation::Reset => self.reset_trips(EventFlags::TRIP_RESET),
        }
        self.refresh();
    }

    /// Trips the breaker, and logs that with the present currents and settings.
    ///
    /// # Errors
    /// [`ValueError::Undocumented`] for an unknown kind. Nothing changes then.
    pub fn trip(&mut self, kind: TripKind) -> Result<(), ValueError> {
        if let TripKind::Unknown(_) = kind {
            return Err(ValueError::Undocumented);
        }
        self.latch_trip(kind);
        self.refresh();
        Ok(())
    }

    /// Gives the unit's temperature, which only the record of an overtemperature trip shows.
    pub fn set_temperature(&mut self, temperature: Temperature) {
        self.temperature = temperature;
    }

    pub(super) fn latch_trip(&mut self, kind: TripKind) {
        match kind {
            TripKind::L => self.switch(TRIPS, Trips::L, true),
            TripKind::I => self.switch(TRIPS, Trips::I, true),
            TripKind::Ot => self.switch(TRIPS, Trips::OT, true),
            TripKind::External => self.switch(OTHER_TRIPS, OtherTrips::EXTERNAL, true),
            _ => self.switch(OTHER_TRIPS, OtherTrips::HARDWARE, true),
        }
        increment(&mut self.image, TOTAL_TRIPS.span());
        let record = TripRecord {
            valid: true,
            kind,
            number: self.get(TOTAL_TRIPS),
            time: self.get(CLOCK),
            i1: self.get(I1),
            i2: self.get(I2),
            i3: self.get(I3),
            contact_wear: self.get(CONTACT_WEAR),
            detail_words: self.detail_words(kind),
        };
        self.log(TRIP_LOG, record);
        self.open_by_trip(PROTECTION_TRIPS);
    }

    pub(super) fn test_trip(&mut self) {
        self.switch(OTHER_TRIPS, OtherTrips::TEST, true);
        self.open_by_trip(TRIP_TESTS);
    }

    pub(super) fn move_breaker(&mut self, closed: bool) {
        if closed {
            self.put(CLOSED, true);
            self.put(TRIPPED, false);
        } else if self.get(CLOSED) {
            self.open(MANUAL_OPENINGS);
        }
    }

    pub(super) fn reset_trips(&mut self, event: EventFlags) {
        self.put(TRIPS, Trips::empty());
        self.put(OTHER_TRIPS, OtherTrips::empty());
        self.switch(
            BREAKER_FLAGS,
            BreakerFlags::TRIPPED | BreakerFlags::TRIP_COMMAND_FAILED,
            false,
        );
        self.switch(EVENT_FLAGS, event, true);
        self.log_event(EventKind::TripReset);
    }

    fn open_by_trip(&mut self, counter: Point<Pr122vfMap, u16>) {
        // The trip comes before the opening in the event log, and wins over a closing coil.
        self.log_changes();
        self.moving = None;
        self.put(TRIPPED, true);
        self.open(counter);
    }

    fn open(&mut self, counter: Point<Pr122vfMap, u16>) {
        increment(&mut self.image, counter.span());
        increment(&mut self.image, OPERATIONS.span());
        self.put(CLOSED, false);
        for phase in [I1, I2, I3] {
            self.put(phase, Some(Current::default()));
        }
        self.measure();
    }

    /// Table 7.
    fn detail_words(&self, kind: TripKind) -> [u16; 3] {
        let word = |span| self.image.words(span).ok().and_then(<[u16]>::first).copied();
        let word = |span| word(span).unwrap_or(0);
        let fit = |counts: i64| counts.clamp(0, u16::MAX.into()) as u16;
        let threshold = |value: TimesIn| fit((value.thousandths() * 512 + 500) / 1000);
        match kind {
            TripKind::L => [threshold(self.get(L_THRESHOLD)), word(L_CONFIGURATION), 0],
            TripKind::I => [0, threshold(self.get(I_THRESHOLD)), word(I_ENABLED.span())],
            TripKind::Ot => {
                let micro = self.temperature.millidegrees().saturating_mul(1000);
                let counts = fit(micro.saturating_add(73_855 / 2) / 73_855);
                [counts, word(BREAKER_TYPE.span()), word(RATED_CURRENT.span())]
            }
            TripKind::External => {
                [INPUT_DELAY.span(), INPUT_LEVEL.span(), INPUT_FUNCTION.span()].map(word)
            }
            _ => [self.get(FAULTS).bits(), 0, 0],
        }
    }
}
