//! The events of a driver that says no more than the common interface.

use core::fmt::Display;

use modbus_rtu_core::AsyncBus;
use modbus_rtu_core::quantity::DateTime;

use super::{Log, Mark, Sight, Source, if_given};
use crate::{Abilities, AsyncBreaker, Currents, Error, Trip};

pub(crate) struct Plain<'a, D>(pub(crate) &'a mut D);

/// The detail is left out, because a driver may reword it.
fn mark(trip: &Trip) -> Mark {
    let Currents { i1, i2, i3, neutral, earth, .. } = trip.currents;
    let currents = [i1, i2, i3, neutral, earth].map(|it| it.map_or(-1, |it| it.milliamperes()));
    let time = trip.time.map_or(-1, |time| time.millis_since(DateTime::YEAR_2000));
    Mark::of(trip.cause.name().bytes().map(i64::from).chain(currents).chain([time]))
}

impl<B: AsyncBus<Error: Display>, D: AsyncBreaker> Source<B> for Plain<'_, D> {
    async fn look(&mut self, bus: &mut B) -> Result<Sight, Error<B::Error>> {
        let mut sight = Sight::new(D::KIND, self.0.status(bus).await?);
        let nameplate = if_given(self.0.nameplate(bus).await)?;
        sight.unit =
            nameplate.map(|it| Mark::of(it.serial_number.bytes().chain(it.variant.bytes())));
        let newest = sight.status.last_trip.as_ref().map_or(Mark::EMPTY, mark);
        sight.trips = Some(newest).filter(|_| !sight.status.trip_unreadable);
        sight.trips_look_alike = !D::KIND.abilities().contains(Abilities::TRIP_HISTORY);
        Ok(sight)
    }

    async fn read_trips(
        &mut self,
        bus: &mut B,
        log: &mut Log<Trip>,
    ) -> Result<(), Error<B::Error>> {
        let trips = self.0.trip_log(bus).await?;
        // A log that lacks the last trip told may have dropped only that one, as units do with a
        // test. Its entries may then be old ones, so they count as missed.
        let last = log.last_told();
        let is_whole = last == Mark::default() || trips.iter().any(|trip| mark(trip) == last);
        for trip in &trips {
            log.add(mark(trip), is_whole.then(|| trip.clone()));
        }
        Ok(())
    }
}
