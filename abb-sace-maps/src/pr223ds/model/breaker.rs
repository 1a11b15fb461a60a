//! The breaker: its travel, its trips and their statistics (§6.1, §6.3, §8.3.2).

use modbus_rtu_core::quantity::Seconds;

use super::view::CURRENTS;
use super::{Model, put};
use crate::pr223ds::points::*;
use crate::pr223ds::{Command, Events, RawCurrent, State, TripKind, TripReport, Trips};
use crate::sace::model::increment;
use crate::sace::{Curve, Inhibition, Mode, Operation};

impl Model {
    /// Trips the breaker by `protection`, and records the currents and reports as they are now.
    ///
    /// Returns `false`, and changes nothing, unless the breaker is closed.
    pub fn trip(&mut self, protection: TripKind) -> bool {
        self.protect(protection, true)
    }

    /// As [`trip`](Self::trip), but the trip coil fails and the back-up opens the breaker: it ends
    /// open, not tripped, with `TRIP_COMMAND_FAILED` set.
    pub fn trip_with_failure(&mut self, protection: TripKind) -> bool {
        self.protect(protection, false)
    }

    /// Trips the breaker by its test button, undervoltage release or shunt release.
    ///
    /// Returns `false`, and changes nothing, if it is tripped already.
    pub fn trip_by_release(&mut self) -> bool {
        let moves = !self.image.get(TRIPPED);
        if moves {
            self.pending = None;
            put(&mut self.image, CLOSED, false);
            put(&mut self.image, TRIPPED, true);
            put(&mut self.image, OTHER_TRIP, true);
            increment(&mut self.image, OTHER_TRIPS.span());
        }
        moves
    }

    /// Makes the electronic trip test, for which the bus has no register.
    ///
    /// Returns `false`, and changes nothing, in Local mode, while a command is pending or current
    /// flows (Table 18), and if the breaker is tripped already.
    pub fn trip_by_test(&mut self) -> bool {
        let view = self.view();
        let tripped = view.get(MODE) == Mode::Remote
            && self.pending.is_none()
            && CURRENTS.iter().all(|&current| view.get(current) == RawCurrent(0))
            && self.trip_by_release();
        if tripped {
            self.raise(Events::TRIP_TEST);
        }
        tripped
    }

    /// Moves the breaker by hand, in either mode (§6.3).
    ///
    /// Opening a tripped breaker resets it, and so does closing one after a failed trip.
    ///
    /// # Errors
    /// A tripped breaker does not close, and one without a trip has nothing to reset.
    pub fn operate(&mut self, operation: Operation) -> Result<(), Inhibition> {
        let (tripped, failed) = (self.image.get(TRIPPED), self.image.get(TRIP_COMMAND_FAILED));
        let command = match operation {
            Operation::Open if !tripped => Command::Open,
            Operation::Close if tripped => return Err(Inhibition::Tripped),
            Operation::Close => Command::Close,
            _ if tripped || failed => Command::Reset,
            _ => return Err(Inhibition::NotTripped),
        };
        self.pending = None;
        self.arrive(command);
        Ok(())
    }

    /// Says whether the motor operator obeys. On manual or damaged it does not: commands are then
    /// taken and reported as executed, but the breaker stays where it is (§6.1.5).
    pub fn set_motor_obeys(&mut self, obeys: bool) {
        self.motor_obeys = obeys;
    }

    /// The breaker reaches the position that `command` sends it to.
    pub(super) fn arrive(&mut self, command: Command) {
        let (closed, tripped) = (self.image.get(CLOSED), self.image.get(TRIPPED));
        match command {
            Command::Open if closed => {
                put(&mut self.image, CLOSED, false);
                increment(&mut self.image, OPERATIONS.span());
                increment(&mut self.image, MANUAL_OPENINGS.span());
            }
            Command::Close if !closed && !tripped => {
                put(&mut self.image, CLOSED, true);
                self.reset_trip();
            }
            Command::Reset => {
                if tripped {
                    put(&mut self.image, TRIPPED, false);
                    increment(&mut self.image, OPERATIONS.span());
                }
                self.reset_trip();
            }
            _ => {}
        }
    }

    /// Clears the signals of a trip.
    pub(super) fn reset_trip(&mut self) {
        self.trip_was_reset |= self.situation().trip_signalled;
        put(&mut self.image, TRIPS, Trips::empty());
        put(&mut self.image, TRIP_COMMAND_FAILED, false);
        put(&mut self.image, OTHER_TRIP, false);
    }

    fn protect(&mut self, protection: TripKind, coil_works: bool) -> bool {
        if !self.image.get(CLOSED) {
            return false;
        }
        let view = self.view();
        let currents = CURRENTS.map(|current| view.get(current).0);
        let (counter, threshold, delay, curve) = match protection {
            TripKind::L => (L_TRIPS, L_THRESHOLD, view.get(L_DELAY), Curve::Inverse),
            TripKind::S => (S_TRIPS, S_THRESHOLD, view.get(S_DELAY), view.get(S_CURVE)),
            TripKind::I => (I_TRIPS, I_THRESHOLD, Seconds::default(), Curve::Definite),
            TripKind::G => (G_TRIPS, G_THRESHOLD, view.get(G_DELAY), Curve::Definite),
        };
        let threshold = view.get(threshold);

        self.pending = None;
        let image = &mut self.image;
        put(image, CLOSED, false);
        put(image, if coil_works { TRIPPED } else { TRIP_COMMAND_FAILED }, true);
        put(image, TRIPS, protection.into());
        put(image, TRIP_DATA_AVAILABLE, true);
        let outcomes: &[_] =
            if coil_works { &[PROTECTION_TRIPS] } else { &[FAILED_TRIPS, OPERATIONS] };
        for counter in outcomes.iter().chain([&counter]) {
            increment(image, counter.span());
        }

        let view = self.view();
        let [state] = view.get(CLOSED.words());
        let report = TripReport {
            events: view.get(NEW_EVENTS),
            state: State::from_bits_retain(state),
            alarms: view.get(ALARMS),
            trips: protection.into(),
            threshold,
            delay,
            curve,
        };
        put(&mut self.image, TRIP_CURRENTS.words(), currents);
        put(&mut self.image, TRIP_REPORT, report);
        if self.log.is_full() {
            self.log.pop_back();
        }
        // There is room now.
        let _ = self.log.push_front((currents, self.image.get(TRIP_REPORT.words())));
        true
    }
}
