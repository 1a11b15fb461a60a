//! What tells of trips: the counters (§9.3.1), and the data of the last one (§8.1.2, §8.1.6).

use core::fmt::Display;

use modbus_breaker::events::{Log, Mark, Sight, Source};
use modbus_breaker::{AsyncBreaker, Error, Status, Trip, TripCause};
use modbus_rtu_core::{AsyncBus, Duration};

use super::AsyncPr112;
use super::breaker::{last_trip, trip};
use super::logs::{Reports, trip_currents};
use crate::pr112::States;
use crate::pr112::command::STATES;
use crate::pr112::points::*;
use crate::sace;

/// Storing a trip takes about 350 ms (§8.1.1).
const LAG: Duration = Duration::from_millis(500);

/// The unit, and the trip data of the latest look.
pub(super) struct History<'a>(pub(super) &'a mut AsyncPr112, pub(super) Option<TripData>);

/// Only the currents are promised to outlast a power cut. The order of their words is an option,
/// and does not matter here.
fn mark(data: &TripData) -> Mark {
    let amperes = trip_currents(data).map(|it| it.map_or(-1, |it| it.milliamperes() / 1000) as u32);
    Mark::of(amperes.map(|words| words >> 16 ^ words & 0xFFFF))
}

fn is_simulated(data: &TripData) -> bool {
    data.trip_states.contains(States::SIMULATED_TRIP)
}

/// Whether the unit counts `trip` among the other trips (§1.3.2).
const fn is_other(trip: &Trip) -> bool {
    matches!(trip.cause, TripCause::Test | TripCause::External)
}

impl<B: AsyncBus<Error: Display>> Source<B> for History<'_> {
    async fn look(&mut self, bus: &mut B) -> Result<Sight, Error<B::Error>> {
        let unit = &mut *self.0;
        let data = unit.device.read(bus, TRIP_DATA).await?;
        let (states, is_stored, alarms) =
            unit.device.read(bus, (STATES, TRIP_DATA_AVAILABLE, ALARMS)).await?;
        let reports = Reports::new(states, alarms, is_stored.then_some(data));
        let is_cut_off = states.contains(States::INTERNAL_BUS_FAULT);
        let mut status = Status::default();
        status.trip_unreadable = is_cut_off || !is_stored;
        status.last_trip = last_trip::<B::Error>(&reports).ok().flatten().filter(|_| is_stored);
        unit.complete_status(bus, &mut status, states, alarms).await?;

        let mut sight = Sight::new(AsyncPr112::KIND, status);
        (sight.is_cut_off, sight.lag, sight.trips_look_alike) = (is_cut_off, LAG, true);
        self.1 = reports.last_trip::<B::Error>().ok().flatten().cloned();
        if is_cut_off {
            return Ok(sight);
        }
        let counters = ([L_TRIPS, S_TRIPS, I_TRIPS, G_TRIPS, T_TRIPS], OTHER_TRIPS);
        let ((protections, others), serial_number) =
            unit.read(bus, (counters, SERIAL_NUMBER)).await?;
        sight.unit = Some(sace::unit_mark(&serial_number));
        sight.counts = Some([protections.into_iter().fold(0, u16::wrapping_add), others]);
        sight.trips = is_stored.then(|| self.1.as_ref().map_or(Mark::EMPTY, mark));
        sight.other_trip = Some(sace::other_trip());
        sight.shows_other_trip = sight.status.last_trip.as_ref().is_some_and(is_other)
            && !self.1.as_ref().is_some_and(is_simulated);
        Ok(sight)
    }

    async fn read_trips(
        &mut self,
        bus: &mut B,
        log: &mut Log<Trip>,
    ) -> Result<(), Error<B::Error>> {
        let Some(data) = self.1.as_ref().filter(|_| log.wanted() > 0) else { return Ok(()) };
        let mut trip = trip(data);
        self.0.mark_ceiling(bus, [Some(&mut trip.currents), None]).await?;
        if is_simulated(data) {
            log.add_counted(mark(data), Some(trip), 0);
        } else if !is_other(&trip) {
            log.add(mark(data), Some(trip));
        }
        Ok(())
    }
}
