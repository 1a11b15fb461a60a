//! Trips, and what is done at the breaker itself (§1.3.2, §6.3).

use modbus_rtu_core::Duration;

use super::Model;
use crate::pr112::map::{CURRENTS, REPORTS, TRIP_CURRENTS, TRIP_REPORTS};
use crate::pr112::points::*;
use crate::pr112::{Alarms, Trips};
use crate::sace::Operation;
use crate::sace::model::{copy, increment};

/// How long the trip data is not available after a trip (§8.1.1).
const STORING: Duration = Duration::from_millis(350);

/// What trips the breaker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum TripKind {
    /// An overload.
    L,
    /// A selective short circuit.
    S,
    /// An instantaneous short circuit.
    I,
    /// A ground fault.
    G,
    /// Overtemperature.
    T,
    /// The electronic trip test.
    Test,
    /// A test unit, whose trips are not counted.
    Simulated,
    /// An undervoltage release or a second shunt release.
    Release,
}

impl Model {
    /// Trips the breaker, and keeps the reports and the currents fed last as the trip data.
    ///
    /// If the settings block a trip by G or T, it only raises that alarm.
    pub fn trip(&mut self, trip: TripKind) {
        self.record_trip(trip, false);
    }

    /// As [`trip`](Self::trip), but the trip coil fails and the opening release has to open the
    /// breaker. Until it is reset, the unit takes no other command (§6.1.3).
    pub fn trip_with_failure(&mut self, trip: TripKind) {
        self.record_trip(trip, true);
    }

    /// Does what a person does at the breaker, in any mode. Closing it also resets a trip.
    pub fn operate(&mut self, operation: Operation) {
        match operation {
            Operation::Open if self.get(CLOSED) => {
                increment(&mut self.image, MANUAL_OPENINGS.span());
                self.open();
            }
            Operation::Open => {}
            Operation::Close => {
                self.reset_trip();
                self.store(CLOSED, true);
            }
            Operation::Reset => self.reset_trip(),
        }
        self.derive();
    }

    fn record_trip(&mut self, trip: TripKind, failed: bool) {
        let blocked = match trip {
            TripKind::G if !self.get(G_TRIP_ENABLED) => Alarms::G_TRIP_BLOCKED,
            TripKind::T if !self.get(T_TRIP_ENABLED) => Alarms::T_TRIP_BLOCKED,
            _ => Alarms::empty(),
        };
        if !blocked.is_empty() {
            self.store(ALARMS, self.get(ALARMS) | blocked);
            return self.derive();
        }
        self.count_trip(trip, failed);
        if failed {
            self.open();
        }
        self.store(CLOSED, false);
        // The two exclude each other, and only a reset clears the failure (Table 7).
        let failed = failed || self.get(TRIP_COMMAND_FAILED);
        self.store(TRIPPED, !failed);
        self.store(TRIP_COMMAND_FAILED, failed);
        self.derive();

        copy(&mut self.image, REPORTS, TRIP_REPORTS);
        copy(&mut self.image, CURRENTS, TRIP_CURRENTS);
        self.trip_stored_at = self.now + STORING;
        self.fill(CURRENTS, 0);
        self.derive();
    }

    /// Shows the cause in the reports and the statistics.
    fn count_trip(&mut self, trip: TripKind, failed: bool) {
        let (cause, alarm, counter) = match trip {
            TripKind::L => (Trips::L, Alarms::L_TIMING, L_TRIPS),
            TripKind::S => (Trips::S, Alarms::S_TIMING, S_TRIPS),
            TripKind::I => (Trips::I, Alarms::empty(), I_TRIPS),
            TripKind::G => (Trips::G, Alarms::G_TIMING, G_TRIPS),
            TripKind::T => (Trips::T, Alarms::T_ALARM, T_TRIPS),
            TripKind::Simulated => return self.store(SIMULATED_TRIP, true),
            TripKind::Test | TripKind::Release => {
                self.store(TRIP_TEST, trip == TripKind::Test || self.get(TRIP_TEST));
                return increment(&mut self.image, OTHER_TRIPS.span());
            }
        };
        self.store(TRIPS, self.get(TRIPS) | cause);
        self.clear_alarms(alarm);
        increment(&mut self.image, counter.span());
        increment(&mut self.image, PROTECTION_TRIPS.span());
        if failed {
            increment(&mut self.image, FAILED_TRIPS.span());
        }
    }

    pub(super) fn open(&mut self) {
        if self.get(CLOSED) {
            self.store(CLOSED, false);
            increment(&mut self.image, OPERATIONS.span());
        }
    }

    /// Takes the breaker from tripped to open, which counts as an operation.
    pub(super) fn reset_trip(&mut self) {
        if self.get(TRIPPED) {
            increment(&mut self.image, OPERATIONS.span());
        }
        for bit in [TRIPPED, TRIP_COMMAND_FAILED, TRIP_TEST, SIMULATED_TRIP] {
            self.store(bit, false);
        }
        self.store(TRIPS, Trips::empty());
    }
}
