//! The unit behind the common interface of `modbus-breaker`.

use core::fmt::Display;

use modbus_breaker::settings::{Layout, Snapshot};
use modbus_breaker::{
    self as common, Abilities, AsyncBreaker, ConnectError, Currents, Cursor, Events, Kind, Label,
    Nameplate, Operation, Position, Review, Trip, TripCause, TripLog, Trust, Verdict, events, flow,
};
use modbus_rtu_core::point::Row;
use modbus_rtu_core::quantity::{Current, DateTime};
use modbus_rtu_core::{AsyncBus, Error as BusError, Peer};

use super::AsyncPr122vf;
use super::commands::Sending;
use super::events::History;
use super::layout::layout;
use crate::pr122vf::points::*;
use crate::pr122vf::rules::{CEILING, State};
use crate::pr122vf::{
    BreakerFlags, Command, Error, Faults, Pr122vfMap, TripKind, TripRecord, is_saturated,
    stops_recorder,
};
use crate::sace::{self, Cause, Step};

type Result<T, B> = core::result::Result<T, common::Error<<B as AsyncBus>::Error>>;

const KIND: Kind = Kind::new(
    "pr122vf",
    "ABB PR122/VF",
    Abilities::SWITCHING
        .union(Abilities::RESET)
        .union(Abilities::CLOCK)
        .union(Abilities::TRIP_HISTORY),
);

const SETTINGS_COUNT: usize = SETTINGS.rows().len()
    + SIGNALLING.rows().len()
    + RECORDER_SETTINGS.rows().len()
    + SITE.rows().len();

/// The smallest breaker (§8.7). No current below its ceiling is at that of any other.
const LEAST_RATING: Current = Current::from_amperes(800);

fn currents(phases: [Option<Current>; 3], rating: Current) -> Currents {
    let mut currents = Currents::default();
    [currents.i1, currents.i2, currents.i3] = phases;
    currents.at_ceiling = phases.into_iter().flatten().any(|current| is_saturated(current, rating));
    currents
}

const fn phases(record: &TripRecord) -> [Option<Current>; 3] {
    [record.i1, record.i2, record.i3]
}

pub(super) fn trip(record: &TripRecord, rating: Current) -> Trip {
    let cause = match record.kind {
        TripKind::L => TripCause::Overload,
        TripKind::I => TripCause::ShortCircuit,
        TripKind::Ot => TripCause::Overtemperature,
        TripKind::External => TripCause::External,
        _ => TripCause::Other,
    };
    let mut trip = Trip::new(cause, record.kind);
    trip.time = record.time.date_time();
    trip.currents = currents(phases(record), rating);
    trip
}

/// A test that `state` shows latched, unless the trip `logged` last is latched too. The unit logs
/// no test.
fn unrecorded_trip(state: &State, logged: Option<&TripRecord>) -> Option<Trip> {
    let is_last =
        state.is_tested() && !logged.is_some_and(|logged| state.is_latched_by(logged.kind));
    is_last.then(test_trip)
}

pub(super) fn test_trip() -> Trip {
    Trip::new(TripCause::Test, "trip test")
}

impl AsyncPr122vf {
    /// Reads the three phase currents, and whether one is at the unit's ceiling of 10 In.
    ///
    /// # Errors
    /// Returns the error of the first request that fails.
    pub async fn read_currents<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> core::result::Result<Currents, BusError<B::Error>> {
        let phases = self.read(bus, [I1, I2, I3]).await?;
        Ok(currents(phases, self.rating_for(bus, phases).await?))
    }

    /// Reads the breaker's position, in one request.
    ///
    /// It is [`Position::Unknown`] if the contacts contradict each other, or show the breaker open
    /// while current flows.
    ///
    /// # Errors
    /// Fails if the transaction does.
    pub async fn read_position<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> core::result::Result<Position, BusError<B::Error>> {
        Ok(self.read_state(bus).await?.position())
    }

    /// Reads the status, and the record of the newest trip.
    pub(super) async fn read_status<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<(common::Status, Option<TripRecord>), B> {
        let state = self.read_state(bus).await?;
        let now = self.read(bus, [I1, I2, I3]).await?;
        let read = self.read_last_trip(bus).await;
        let record = read.as_ref().ok().copied().flatten();
        let mut status = common::Status::default();
        status.set_last_trip(read.map(|_| None).map_err(common::Error::from))?;
        let then = record.as_ref().map(phases).unwrap_or_default();
        let rating = self.rating_for(bus, now.into_iter().chain(then)).await?;

        status.withdrawn = Some(!state.breaker().contains(BreakerFlags::CONNECTED));
        status.trip_latched = Some(state.has_tripped());
        status.position = state.position();
        status.mode = Some(state.breaker().mode());
        status.alarms = state.alarms();
        status.currents = currents(now, rating);
        status.last_trip =
            unrecorded_trip(&state, record.as_ref()).or(record.map(|it| trip(&it, rating)));
        Ok((status, record))
    }

    /// A rating that tells which of `currents` are saturated. It is read only if one could be.
    async fn rating_for<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        currents: impl IntoIterator<Item = Option<Current>>,
    ) -> core::result::Result<Current, BusError<B::Error>> {
        let matters = currents.into_iter().flatten().any(|it| is_saturated(it, LEAST_RATING));
        if matters { self.read(bus, RATED_CURRENT).await } else { Ok(LEAST_RATING) }
    }
}

impl AsyncBreaker for AsyncPr122vf {
    const KIND: Kind = KIND;
    const SETTINGS: &'static Layout = &layout(KIND);

    async fn connect<B: AsyncBus>(
        bus: &mut B,
        peer: Peer,
    ) -> core::result::Result<Self, ConnectError<B::Error>> {
        Self::connect(bus, peer).await
    }

    fn peer(&self) -> Peer {
        self.peer()
    }

    async fn nameplate<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Nameplate, B> {
        let points = (EXECUTION, STANDARD, RATED_CURRENT, SERIAL_NUMBER, SOFTWARE_VERSION);
        let (execution, standard, rating, serial_number, version) = self.read(bus, points).await?;
        let mut nameplate = Nameplate::default();
        nameplate.variant = Label::of(format_args!("{execution}, {standard}"));
        nameplate.rating = Some(rating).filter(|&rating| rating > Current::default());
        nameplate.serial_number = Label::of(serial_number);
        nameplate.software = Label::of(version);
        Ok(nameplate)
    }

    async fn status<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<common::Status, B> {
        Ok(self.read_status(bus).await?.0)
    }

    async fn measures<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<common::Measures, B> {
        let mut measures = common::Measures::default();
        measures.currents = self.read_currents(bus).await?;
        Ok(measures)
    }

    async fn last_trip<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<Trip>, B> {
        let state = self.read_state(bus).await?;
        match self.read_last_trip(bus).await? {
            Some(record) if unrecorded_trip(&state, Some(&record)).is_none() => {
                Ok(Some(trip(&record, self.rating_for(bus, phases(&record)).await?)))
            }
            _ => Ok(unrecorded_trip(&state, None)),
        }
    }

    async fn trip_log<B: AsyncBus<Error: Display>>(&mut self, bus: &mut B) -> Result<TripLog, B> {
        let state = self.read_state(bus).await?;
        let records = self.read_trip_log(bus).await?;
        let rating = self.read(bus, RATED_CURRENT).await?;
        let latest = unrecorded_trip(&state, records.first());
        Ok(latest.into_iter().chain(records.iter().map(|record| trip(record, rating))).collect())
    }

    async fn events<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        since: &Cursor,
    ) -> Result<Events, B> {
        events::collect(bus, &mut History(self), since).await
    }

    async fn review<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        review: &mut Review<'_>,
    ) -> core::result::Result<(), BusError<B::Error>> {
        let closed = Review::among(const { &[CLOSED.row()] });
        if review.concerns(closed) && self.read_position(bus).await? == Position::Unknown {
            review.find(closed, Trust::Void);
        }
        let clock = Review::among(TIME.rows());
        if review.concerns(clock) && self.read(bus, FAULTS).await?.contains(Faults::INVALID_DATE) {
            review.find(clock, Trust::Void);
        }
        // Every measured current lies in its registers as this one does, live or in a log.
        let is_current = |row: Row| row.encoding() == I1.encoding();
        if review.concerns(is_current) {
            review.find(is_current, sace::up_to(CEILING, self.read(bus, RATED_CURRENT).await?));
        }
        Ok(())
    }

    async fn time<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<DateTime>, B> {
        Ok(self.read_clock(bus).await?)
    }

    async fn set_time<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        time: DateTime,
    ) -> Result<(), B> {
        Ok(self.set_clock(bus, time).await?)
    }

    async fn operate<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        operation: Operation,
    ) -> Result<(), B> {
        let command = match operation {
            Operation::Open => Command::Open,
            Operation::Close => Command::Close,
            Operation::Reset => Command::Reset,
            _ => return Err(common::Error::unsupported()),
        };
        let operated = flow::operate(bus, &mut Sending::new(self, command)).await;
        operated.map(drop).map_err(Step::Command.halted())?;
        // The command clears the unit's own bits. "CB tripped" may be the breaker's.
        let unseen = |cause| Error::new(Step::Confirm, cause);
        if command == Command::Reset
            && self.read_position(bus).await.map_err(|it| unseen(Cause::Bus(it)))?
                == Position::Tripped
        {
            return Err(unseen(Cause::Unconfirmed).into());
        }
        Ok(())
    }

    async fn abort_session<B: AsyncBus<Error: Display>>(&mut self, bus: &mut B) -> Result<bool, B> {
        Ok(self.recover(bus).await?)
    }

    async fn snapshot<B: AsyncBus<Error: Display>>(&mut self, bus: &mut B) -> Result<Snapshot, B> {
        let mut snapshot = Snapshot::new(Self::SETTINGS, self.nameplate(bus).await?);
        self.take_spans(bus, Self::SETTINGS, |chunk| snapshot.absorb(chunk)).await?;
        Ok(snapshot)
    }

    /// New settings stop the recorder, so one that was running is restarted.
    async fn write_settings<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        held: &Snapshot,
        wanted: &Snapshot,
    ) -> Result<(), B> {
        let changes = wanted.changes_from::<Pr122vfMap, _, SETTINGS_COUNT>(held)?;
        let restarts = stops_recorder(&changes)
            && wanted.get(RECORDER_ENABLED) == Some(true)
            && self.read_state(bus).await?.is_recording();
        self.set(bus, &changes).await?;
        if restarts && let Err(error) = self.command(bus, Command::RestartRecorder).await {
            let error = common::Error::from(
                Error { step: Step::Recorder, ..error }.with_verdict(Verdict::Changed),
            );
            return Err(error.after(changes.len()));
        }
        Ok(())
    }
}
