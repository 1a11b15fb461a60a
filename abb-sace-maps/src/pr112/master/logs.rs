//! The last trip, which is all that the unit keeps (§8.1.2, §8.1.6).

use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::{AsyncBus, Duration};

use super::{AsyncPr112, Error};
use crate::pr112::command::STATES;
use crate::pr112::points::*;
use crate::pr112::{Alarms, States};
use crate::sace::flow::await_result;
use crate::sace::{Cause, Inhibition, Step};

/// Storing a trip takes about 350 ms (§8.1.1), so it cannot pass unseen in a reading this short.
const TOO_SHORT_TO_STORE: Duration = Duration::from_millis(250);

/// The last trip, and the reports as they were right after it was read.
pub(super) struct Reports {
    pub(super) states: States,
    pub(super) alarms: Alarms,
    last_trip: Option<TripData>,
}

impl Reports {
    pub(super) fn new(states: States, alarms: Alarms, data: Option<TripData>) -> Self {
        Self { states, alarms, last_trip: data.filter(tells_of_a_trip) }
    }

    pub(super) fn last_trip<E>(&self) -> Result<Option<&TripData>, Error<E>> {
        if self.states.contains(States::INTERNAL_BUS_FAULT) {
            return Err(Error::new(Step::Log, Cause::Inhibited(Inhibition::InternalBusFault)));
        }
        Ok(self.last_trip.as_ref())
    }
}

impl AsyncPr112 {
    /// Reads what the unit has kept of its last trip, or `None` if it has kept none.
    ///
    /// Unlike a plain read of [`TRIP_DATA`], it waits while the unit is storing a trip.
    ///
    /// # Errors
    /// [`Inhibition::InternalBusFault`] if that keeps the data away, [`Cause::StillRecording`] if
    /// the unit does not finish storing, or the error of a transaction.
    pub async fn read_last_trip<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<TripData>, Error<B::Error>> {
        Ok(self.read_reports(bus).await?.last_trip()?.cloned())
    }

    /// Reads the trip data between two looks at [`TRIP_DATA_AVAILABLE`].
    ///
    /// They take two requests, and a trip between those would mix old reports with new currents.
    pub(super) async fn read_reports<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Reports, Error<B::Error>> {
        let mut patience = await_result(bus);
        let mut earlier = None;
        loop {
            let started = bus.now();
            let mut trip = None;
            if self.device.read(bus, TRIP_DATA_AVAILABLE).await.map_err(Step::Log.failed())? {
                trip = Some(self.device.read(bus, TRIP_DATA).await.map_err(Step::Log.failed())?);
            }
            let after = (STATES, TRIP_DATA_AVAILABLE, ALARMS);
            let (states, is_available, alarms) =
                self.device.read(bus, after).await.map_err(Step::Log.failed())?;
            if states.contains(States::INTERNAL_BUS_FAULT) {
                return Ok(Reports::new(states, alarms, None));
            }
            let trip = trip.filter(|_| is_available);
            // On a slow line, two readings that agree prove as much as a quick one.
            if trip.is_some() && (bus.now() - started < TOO_SHORT_TO_STORE || trip == earlier) {
                return Ok(Reports::new(states, alarms, trip));
            }
            let needs_a_second_reading = trip.is_some() && earlier.is_none();
            earlier = trip.or(earlier);
            if !needs_a_second_reading && !patience.again(bus, None).await {
                return Err(Error::new(Step::Log, Cause::StillRecording));
            }
        }
    }
}

pub(super) const fn trip_currents(data: &TripData) -> [Option<Current>; 5] {
    [data.trip_i1, data.trip_i2, data.trip_i3, data.trip_i_neutral, data.trip_ig]
}

/// Only the currents are promised to outlast a power cut, so either part may be all there is.
fn tells_of_a_trip(trip: &TripData) -> bool {
    // The other states, such as "trip data available", are set without any trip.
    trip.trip_states.is_trip_latched()
        || trip.trip_states.intersects(States::TRIP_TEST | States::SIMULATED_TRIP)
        || !trip.trip_cause.is_empty()
        || trip_currents(trip).iter().flatten().any(|current| current.milliamperes() > 0)
}
