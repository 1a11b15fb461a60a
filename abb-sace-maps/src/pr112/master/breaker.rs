//! The interface that all breakers share.

use core::fmt::Display;

use modbus_breaker::settings::{Layout, Snapshot};
use modbus_breaker::{
    self as common, Abilities, AsyncBreaker, ConnectError, Currents, Cursor, Error, Events, Kind,
    Label, Mode, Nameplate, Operation, Review, Trip, TripCause, Trust, events, flow,
};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::point::Row;
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::{AsyncBus, Error as BusError, Peer};

use super::AsyncPr112;
use super::commands::Sending;
use super::events::History;
use super::layout::layout;
use super::logs::{Reports, trip_currents};
use crate::pr112::command::STATES;
use crate::pr112::map::{CEILING, PROGRAMMABLE};
use crate::pr112::points::*;
use crate::pr112::{Alarms, Command, Pr112Map, States, Trips, is_saturated};
use crate::sace::{self, Cause, Inhibition, Step};

/// The lowest rated current that a unit can have (Table 23).
const LOWEST_RATING: Current = Current::from_amperes(250);

/// The currents that stop at the [`CEILING`].
const LIMITED: &[Row] = &[
    I1.row(),
    I2.row(),
    I3.row(),
    I_NEUTRAL.row(),
    TRIP_I1.row(),
    TRIP_I2.row(),
    TRIP_I3.row(),
    TRIP_I_NEUTRAL.row(),
];

impl AsyncBreaker for AsyncPr112 {
    const KIND: Kind =
        Kind::new("pr112", "ABB PR112/PD-M", Abilities::SWITCHING.union(Abilities::RESET));
    const SETTINGS: &Layout = &layout(Self::KIND);
    const TRIP_DATA: &[Row] = TRIP_DATA.rows();

    async fn connect<B: AsyncBus>(bus: &mut B, peer: Peer) -> Result<Self, ConnectError<B::Error>> {
        Self::connect(bus, peer).await
    }

    fn peer(&self) -> Peer {
        self.device.peer()
    }

    async fn nameplate<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Nameplate, Error<B::Error>> {
        let identity = self.read(bus, IDENTITY).await.map_err(explain)?;
        let mut nameplate = Nameplate::default();
        nameplate.variant =
            Label::of(format_args!("{}, {}", identity.execution, identity.standard));
        nameplate.rating = identity.rated_current;
        nameplate.serial_number = Label::of(identity.serial_number);
        nameplate.software = Label::of(identity.protection_version);
        Ok(nameplate)
    }

    async fn status<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<common::Status, Error<B::Error>> {
        let mut status = common::Status::default();
        let reports = self.read_reports(bus).await;
        let live = reports.as_ref().ok().map(|reports| (reports.states, reports.alarms));
        status.set_last_trip(reports.and_then(|it| last_trip(&it)).map_err(Error::from))?;
        let (states, alarms) = match live {
            Some(live) => live,
            None => self.read(bus, (STATES, ALARMS)).await?,
        };
        self.complete_status(bus, &mut status, states, alarms).await?;
        Ok(status)
    }

    async fn measures<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<common::Measures, Error<B::Error>> {
        let (is_cut_off, shown) = self.device.read(bus, (INTERNAL_BUS_FAULT, MEASURES)).await?;
        let mut measures = common::Measures::default();
        if !is_cut_off {
            measures.currents = currents(&shown);
            self.mark_ceiling(bus, [Some(&mut measures.currents), None]).await?;
        }
        Ok(measures)
    }

    async fn last_trip<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<Trip>, Error<B::Error>> {
        let mut last = last_trip(&self.read_reports(bus).await?)?;
        self.mark_ceiling(bus, [last.as_mut().map(|trip| &mut trip.currents), None]).await?;
        Ok(last)
    }

    async fn events<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        since: &Cursor,
    ) -> Result<Events, Error<B::Error>> {
        events::collect(bus, &mut History(self, None), since).await
    }

    async fn review<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        review: &mut Review<'_>,
    ) -> Result<(), BusError<B::Error>> {
        // An event that was read is gone from the unit, so it is never withheld.
        let needs_link = |row: Row| Pr112Map::needs_protection_unit(row.span()) && !row.clears();
        let closed = Review::among(const { &[CLOSED.row()] });
        if review.concerns(closed) {
            let [is_undefined, is_cut_off] =
                self.read(bus, [UNDEFINED, INTERNAL_BUS_FAULT]).await?;
            review.find(|row| closed(row) && is_undefined, Trust::Void);
            review.find(|row| needs_link(row) && is_cut_off, Trust::CutOff);
        } else if review.concerns(needs_link) && self.read(bus, INTERNAL_BUS_FAULT).await? {
            review.find(needs_link, Trust::CutOff);
        }
        let of_trip = Review::among(Self::TRIP_DATA);
        if review.concerns(of_trip) && !self.read(bus, TRIP_DATA_AVAILABLE).await? {
            review.find(of_trip, Trust::Void);
        }
        if review.concerns(Review::among(LIMITED))
            && let Some(rating) = self.read(bus, RATED_CURRENT).await?
        {
            review.find(Review::among(LIMITED), sace::up_to(CEILING, rating));
        }
        Ok(())
    }

    async fn operate<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        operation: Operation,
    ) -> Result<(), Error<B::Error>> {
        let command = match operation {
            Operation::Open => Command::Open,
            Operation::Close => Command::Close,
            Operation::Reset => Command::Reset,
            _ => return Err(Error::unsupported()),
        };
        let operated = flow::operate(bus, &mut Sending::new(self, command)).await;
        Ok(operated.map(drop).map_err(Step::Command.halted())?)
    }

    async fn abort_session<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<bool, Error<B::Error>> {
        Ok(self.recover(bus).await?)
    }

    async fn snapshot<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Snapshot, Error<B::Error>> {
        let mut snapshot = Snapshot::new(Self::SETTINGS, self.nameplate(bus).await?);
        self.take_spans(bus, Self::SETTINGS, |chunk| snapshot.absorb(chunk))
            .await
            .map_err(explain)?;
        // After start-up, a fault leaves the old parameters on show, which may be out of date.
        if self.read(bus, INTERNAL_BUS_FAULT).await? {
            return Err(refusal(Inhibition::InternalBusFault));
        }
        Ok(snapshot)
    }

    async fn write_settings<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        held: &Snapshot,
        wanted: &Snapshot,
    ) -> Result<(), Error<B::Error>> {
        let changes =
            wanted.changes_from::<Pr112Map, _, { PROGRAMMABLE.count() as usize }>(held)?;
        Ok(self.set(bus, &changes).await.map(drop)?)
    }
}

impl AsyncPr112 {
    /// Adds the reports and the currents to a `status` that has its last trip.
    pub(super) async fn complete_status<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        status: &mut common::Status,
        states: States,
        alarms: Alarms,
    ) -> Result<(), BusError<B::Error>> {
        status.position = states.position();
        status.withdrawn = Some(!states.contains(States::CONNECTED));
        status.alarms = alarms.common(states);
        // Without the protection unit, only the contacts are known.
        if !states.contains(States::INTERNAL_BUS_FAULT) {
            status.mode =
                Some(if states.contains(States::LOCAL) { Mode::Local } else { Mode::Remote });
            status.trip_latched = Some(states.is_trip_latched());
            status.currents = currents(&self.read_currents(bus).await?);
            let at_trip = status.last_trip.as_mut().map(|trip| &mut trip.currents);
            self.mark_ceiling(bus, [Some(&mut status.currents), at_trip]).await?;
        }
        Ok(())
    }

    /// Marks the currents that stand at 16 In. It reads In only if one is high enough for that.
    pub(super) async fn mark_ceiling<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        sets: [Option<&mut Currents>; 2],
    ) -> Result<(), BusError<B::Error>> {
        let reaches = |set: &Currents, rated: Current| {
            [set.i1, set.i2, set.i3, set.neutral]
                .into_iter()
                .flatten()
                .any(|current| is_saturated(current, rated))
        };
        if sets.iter().flatten().any(|set| reaches(set, LOWEST_RATING))
            && let Some(rated) = self.read(bus, RATED_CURRENT).await?
        {
            sets.into_iter().flatten().for_each(|set| set.at_ceiling |= reaches(set, rated));
        }
        Ok(())
    }
}

fn refusal<E: Display>(reason: Inhibition) -> Error<E> {
    super::Error::new(Step::Check, Cause::Inhibited(reason)).into()
}

/// Names the fault behind a read that found placeholders.
fn explain<E: Display>(error: BusError<E>) -> Error<E> {
    match error {
        BusError::Failed(Fault::Unrepresentable) => refusal(Inhibition::InternalBusFault),
        error => error.into(),
    }
}

fn currents(shown: &Measures) -> Currents {
    sace::currents([shown.i1, shown.i2, shown.i3, shown.i_neutral, shown.ig])
}

/// A test that is still latched is the last trip, even if the unit has kept the data of another.
pub(super) fn last_trip<E>(reports: &Reports) -> Result<Option<Trip>, super::Error<E>> {
    let kept = reports.last_trip()?.map(trip);
    let is_test = reports.states.is_trip_latched()
        && reports.states.intersects(States::TRIP_TEST | States::SIMULATED_TRIP);
    Ok(match kept {
        Some(trip) if !is_test || trip.cause == TripCause::Test => Some(trip),
        _ => is_test.then(|| Trip::new(TripCause::Test, "trip test")),
    })
}

pub(super) fn trip(data: &TripData) -> Trip {
    let (states, trips) = (data.trip_states, data.trip_cause);
    let mut trip = if states.contains(States::SIMULATED_TRIP) {
        Trip::new(TripCause::Test, "simulated by a test unit")
    } else if trips.intersects(Trips::S | Trips::I) {
        Trip::new(TripCause::ShortCircuit, trips)
    } else if trips.contains(Trips::G) {
        Trip::new(TripCause::EarthFault, trips)
    } else if trips.contains(Trips::L) {
        Trip::new(TripCause::Overload, trips)
    } else if trips.contains(Trips::T) {
        Trip::new(TripCause::Overtemperature, trips)
    } else if states.contains(States::TRIP_TEST) {
        Trip::new(TripCause::Test, "trip test")
    } else if states.contains(States::TRIPPED) {
        Trip::new(TripCause::External, "undervoltage or shunt release")
    } else {
        Trip::new(TripCause::Other, "cause not kept")
    };
    trip.currents = sace::currents(trip_currents(data));
    // From 4 In, the ground current reads as not available (§8.1.5).
    trip.currents.at_ceiling =
        trip.cause == TripCause::EarthFault && data.trip_ig.is_none() && data.trip_i1.is_some();
    trip
}
