//! What tells of trips: the counters (§8.3.2), the last trip (§8.3.11) and the history (§8.3.20).

use core::fmt::Display;

use modbus_breaker::events::{Log, Mark, Sight, Source, if_given};
use modbus_breaker::flow::Patience;
use modbus_breaker::{self as common, AsyncBreaker, Error, FlowError, Status};
use modbus_rtu_core::AsyncBus;

use super::breaker::trip;
use super::{AsyncPr223ds, if_valid};
use crate::pr223ds::map::TRIP_LOG_LEN;
use crate::pr223ds::points::*;
use crate::pr223ds::{State, Trip, TripCurrents};
use crate::sace;

/// The unit, and what the latest look showed.
pub(super) struct History<'a> {
    unit: &'a mut AsyncPr223ds,
    latest: Option<Trip>,
    is_local: bool,
}

impl<'a> History<'a> {
    pub(super) const fn new(unit: &'a mut AsyncPr223ds) -> Self {
        Self { unit, latest: None, is_local: false }
    }
}

fn mark(record: &Trip) -> Mark {
    let TripCurrents { i1, i2, i3, i_neutral, ig } = record.raw_currents;
    let currents = [i1, i2, i3, i_neutral, ig].map(|it| it.map_or(u16::MAX, |it| it.0));
    Mark::of(currents.into_iter().chain([record.report.trips.bits()]))
}

impl<B: AsyncBus<Error: Display>> Source<B> for History<'_> {
    async fn look(&mut self, bus: &mut B) -> Result<Sight, Error<B::Error>> {
        let unit = &mut *self.unit;
        let (_, latest) = unit.read_stored_trip(bus).await?;
        let situation = unit.situation(bus).await?;
        let is_stored = situation.state.contains(State::TRIP_DATA_AVAILABLE);
        self.latest = latest.filter(|_| is_stored);
        self.is_local = situation.state.contains(State::LOCAL);
        let mut status = Status::default();
        (status.last_trip, status.trip_unreadable) = (self.latest.as_ref().map(trip), !is_stored);
        unit.complete_status(bus, &mut status, situation).await?;

        let mut sight = Sight::new(AsyncPr223ds::KIND, status);
        let counters = ([L_TRIPS, S_TRIPS, I_TRIPS, G_TRIPS], OTHER_TRIPS);
        sight.counts = if_valid(unit.read(bus, counters).await)?.map(|(protections, others)| {
            [protections.into_iter().fold(0, u16::wrapping_add), others]
        });
        sight.unit = if_valid(unit.read(bus, SERIAL_NUMBER).await)?.map(|it| sace::unit_mark(&it));
        // A record whose currents have turned invalid must not pass for a new one.
        let is_whole =
            is_stored && self.latest.is_none_or(|it| it.raw_currents != TripCurrents::NONE);
        sight.trips = is_whole.then(|| self.latest.as_ref().map_or(Mark::EMPTY, mark));
        sight.trips_look_alike = true;
        sight.other_trip = Some(sace::other_trip());
        sight.shows_other_trip = situation.state.contains(State::OTHER_TRIP);
        if !is_stored {
            sight.lag = unit.peer().patience();
        }
        Ok(sight)
    }

    async fn read_trips(
        &mut self,
        bus: &mut B,
        log: &mut Log<common::Trip>,
    ) -> Result<(), Error<B::Error>> {
        // The history takes a command, which the unit refuses in Local mode.
        let mut records = heapless::Vec::new();
        if log.wanted() > 1 && !self.is_local {
            records = match self.unit.read_trips::<B, TRIP_LOG_LEN>(bus, 1, log.wanted()).await {
                Err(error) if error.bus_error().is_some_and(Patience::is_busy) => Err(error)?,
                read => if_given(read)?.unwrap_or_default(),
            };
        }
        let latest = self.latest.filter(|_| records.is_empty());
        for record in records.iter().chain(&latest) {
            log.add(mark(record), Some(trip(record)));
        }
        Ok(())
    }
}
