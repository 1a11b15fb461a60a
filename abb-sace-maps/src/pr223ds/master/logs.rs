//! The recorded trips (§8.3.10, §8.3.11, §8.3.20).

use modbus_breaker::flow::{self, Failure};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::quantity::Limits;
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode};

use super::commands::Sending;
use super::{AsyncPr223ds, if_valid};
use crate::pr223ds::command::Order;
use crate::pr223ds::map::{NO_TRIP, TRIP_LOG_LEN};
use crate::pr223ds::points::{
    G_TRIPS, I_TRIPS, L_TRIPS, S_TRIPS, TRIP, TRIP_CURRENTS, TRIP_REPORT,
};
use crate::pr223ds::rules::Situation;
use crate::pr223ds::{Error, State, Trip, TripCurrents, TripReport};
use crate::sace::flow::await_result;
use crate::sace::{Cause, Step};

const INDICES: Limits = Limits::new(1, TRIP_LOG_LEN as i64, 1, 0);
/// How often a reading is begun when the unit changes under it.
const ATTEMPTS: usize = 3;

/// What changes with a new trip: the counters unless they are invalid, and the latest trip.
#[derive(Clone, Copy, PartialEq)]
struct Mark {
    counters: Option<[u16; 4]>,
    latest: Option<Trip>,
}

impl Mark {
    /// Whether the latest trip is another than `trip`, as its currents show.
    fn is_later_than(&self, trip: &Trip) -> bool {
        self.latest.is_some_and(|latest| {
            ![TripCurrents::NONE, trip.raw_currents].contains(&latest.raw_currents)
        })
    }
}

/// What the window on the log shows. `None` is exception 04, for invalid data.
type Window = Option<Trip>;

/// What one place of the log holds.
enum Place {
    Trip(Trip),
    Invalid,
    /// No trip, and so none behind it either.
    End,
}

fn unsteady<E>() -> Error<E> {
    Step::Log.failed()(BusError::Failed(Fault::Unsteady))
}

impl AsyncPr223ds {
    /// Reads the latest trip by a protection, or `None` if the unit has no valid report of one.
    ///
    /// It waits while the unit is storing a trip. It sends no command, and so works in Local mode.
    ///
    /// # Errors
    /// [`Cause::StillRecording`] if the trip data do not become available, [`Fault::Unsteady`] if
    /// new trips keep coming, or the error of a transaction.
    pub async fn read_last_trip<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<Trip>, Error<B::Error>> {
        self.read_reports(bus).await.map(|(_, trip)| trip)
    }

    /// Reads the trip with `index`, from 1 for the latest to 20, or `None` if there is none or its
    /// data are invalid.
    ///
    /// # Errors
    /// [`Cause::Value`] for another index, and [`Cause::Inhibited`] in Local mode, where the unit
    /// takes no acquisition command. Also as [`read_last_trip`](Self::read_last_trip).
    pub async fn read_trip<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        index: u16,
    ) -> Result<Option<Trip>, Error<B::Error>> {
        INDICES
            .check(index.into())
            .map_err(|error| Error::new(Step::Check, Cause::Value(error)))?;
        Ok(self.read_trips::<B, 1>(bus, index, 1).await?.pop())
    }

    /// Reads the 20 latest trips, the latest first, without the empty and invalid places.
    ///
    /// A trip during the reading moves every record, so the reading then starts again.
    ///
    /// # Errors
    /// As [`read_trip`](Self::read_trip). There are no partial results.
    pub async fn read_trip_log<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<heapless::Vec<Trip, TRIP_LOG_LEN>, Error<B::Error>> {
        self.read_trips(bus, 1, u16::MAX).await
    }

    /// Reads the latest trip, and the reports as they were then.
    pub(super) async fn read_reports<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<(Situation, Option<Trip>), Error<B::Error>> {
        // Report and currents take a request each, and must not be those of two trips.
        for _ in 0..ATTEMPTS {
            self.await_trip_data(bus).await?;
            let (report, trip) = self.read_stored_trip(bus).await.map_err(Step::Log.failed())?;
            let (situation, had_to_wait) = self.await_trip_data(bus).await?;
            if !had_to_wait
                && self.read(bus, TRIP_REPORT).await.map_err(Step::Log.failed())? == report
            {
                return Ok((situation, trip));
            }
        }
        Err(unsteady())
    }

    /// Reads the report of the latest trip, and the trip if that is valid. It may be half stored.
    pub(super) async fn read_stored_trip<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<(TripReport, Option<Trip>), BusError<B::Error>> {
        let report = self.read(bus, TRIP_REPORT).await?;
        if !report.is_valid() {
            return Ok((report, None));
        }
        let currents = if_valid(self.read(bus, TRIP_CURRENTS).await)?;
        let raw_currents = currents.unwrap_or(TripCurrents::NONE);
        Ok((report, Some(Trip { raw_currents, report, index: 1 })))
    }

    /// Waits until the unit is not storing a trip. Returns its reports, and whether it was.
    async fn await_trip_data<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<(Situation, bool), Error<B::Error>> {
        let (mut patience, mut had_to_wait) = (await_result(bus), false);
        loop {
            let situation = self.situation(bus).await.map_err(Step::Log.failed())?;
            if situation.state.contains(State::TRIP_DATA_AVAILABLE) {
                return Ok((situation, had_to_wait));
            }
            if !patience.again(bus, None).await {
                return Err(Error::new(Step::Log, Cause::StillRecording));
            }
            had_to_wait = true;
        }
    }

    /// Reads `count` places of the log from `first` on, but `N` at most, with no trip in between.
    pub(super) async fn read_trips<B: AsyncBus, const N: usize>(
        &mut self,
        bus: &mut B,
        first: u16,
        count: u16,
    ) -> Result<heapless::Vec<Trip, N>, Error<B::Error>> {
        let mut mark = self.mark(bus).await?;
        for _ in 0..ATTEMPTS {
            let mut trips = heapless::Vec::new();
            let mut window = self.window(bus).await?;
            // The window may still show this place as it was before a later trip. Moving it away
            // first makes the move back visible.
            if first > 1 && window.is_some_and(|shown| shown.index == first) {
                self.read_place(bus, 1, mark, &mut window).await?;
            }
            for index in first..first + count.min(N as u16) {
                match self.read_place(bus, index, mark, &mut window).await? {
                    Place::Trip(trip) => trips.extend([trip]),
                    Place::Invalid => {}
                    Place::End => break,
                }
            }
            let later = self.mark(bus).await?;
            if core::mem::replace(&mut mark, later) == later {
                return Ok(trips);
            }
        }
        Err(unsteady())
    }

    /// Moves `window` to the place `index`.
    ///
    /// The unit answers the command before it carries it out (§6.2.1). So what the window shows
    /// counts only once it has changed, or once the unit has had all the time that it gets.
    async fn read_place<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        index: u16,
        mark: Mark,
        window: &mut Window,
    ) -> Result<Place, Error<B::Error>> {
        for _ in 0..ATTEMPTS {
            if !self.acquire(bus, index).await? {
                return Ok(Place::Invalid);
            }
            let (before, mut patience) = (*window, await_result(bus));
            loop {
                *window = self.window(bus).await?;
                let is_current =
                    *window != before || index == 1 && window.is_some() && *window == mark.latest;
                let is_last_look = !is_current && !patience.again(bus, None).await;
                match *window {
                    _ if !is_current && !is_last_look => {}
                    Some(trip) if !is_current && index == 1 && mark.is_later_than(&trip) => break,
                    Some(trip) if trip.index == index && trip.report.is_valid() => {
                        return Ok(Place::Trip(trip));
                    }
                    Some(trip) if trip.index == NO_TRIP && (index > 1 || mark.latest.is_none()) => {
                        return Ok(Place::End);
                    }
                    // Another master has moved the window, or the unit has not.
                    Some(trip) if trip.index != index => break,
                    _ => return Ok(Place::Invalid),
                }
            }
        }
        Err(unsteady())
    }

    /// Asks for the window to move, and says whether the place has valid data.
    async fn acquire<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        index: u16,
    ) -> Result<bool, Error<B::Error>> {
        match flow::deliver(bus, &mut Sending::new(self, Order::Acquire(index))).await {
            Err(Failure::Send(BusError::Refused(ExceptionCode::DEVICE_FAILURE))) => Ok(false),
            sent => sent.map(|_| true).map_err(Step::Log.halted()),
        }
    }

    async fn window<B: AsyncBus>(&mut self, bus: &mut B) -> Result<Window, Error<B::Error>> {
        if_valid(self.read(bus, TRIP).await).map_err(Step::Log.failed())
    }

    async fn mark<B: AsyncBus>(&mut self, bus: &mut B) -> Result<Mark, Error<B::Error>> {
        let counters = self.read(bus, [L_TRIPS, S_TRIPS, I_TRIPS, G_TRIPS]).await;
        let counters = if_valid(counters).map_err(Step::Log.failed())?;
        Ok(Mark { counters, latest: self.read_last_trip(bus).await? })
    }
}
