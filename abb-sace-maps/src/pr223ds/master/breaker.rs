//! The interface that all breakers share.

use core::fmt::Display;

use modbus_breaker::settings::{Layout, Snapshot};
use modbus_breaker::{
    self as common, Abilities, AsyncBreaker, ConnectError, Cursor, Error, Events, Kind, Label,
    Mode, Nameplate, Operation, Position, Review, TripCause, TripLog, Trust, events, flow,
};
use modbus_rtu_core::point::Row;
use modbus_rtu_core::{AsyncBus, Error as BusError, Peer};

use super::commands::Sending;
use super::events::History;
use super::layout::layout;
use super::{AsyncPr223ds, if_valid};
use crate::pr223ds::command::Order;
use crate::pr223ds::map::CURRENTS_BUFFER;
use crate::pr223ds::points::*;
use crate::pr223ds::rules::{Information, Situation};
use crate::pr223ds::{Alarms, Command, Currents, Pr223dsMap, Rms, State, Trip, TripReport, Trips};
use crate::sace::{self, Inhibition, Step};

/// Room for a change to every setting and label.
const MAX_CHANGES: usize = 32;

impl AsyncBreaker for AsyncPr223ds {
    const KIND: Kind = Kind::new(
        "pr223ds",
        "ABB PR223DS",
        Abilities::SWITCHING
            .union(Abilities::RESET)
            .union(Abilities::TRIP_HISTORY)
            .union(Abilities::VOLTAGE)
            .union(Abilities::POWER)
            .union(Abilities::ENERGY),
    );
    const SETTINGS: &Layout = &layout(Self::KIND);
    const TRIP_DATA: &[Row] = LAST_TRIP.rows();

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
        let (breaker, serial_number, software) =
            self.read(bus, (BREAKER_TYPE, SERIAL_NUMBER, SOFTWARE_VERSION)).await?;
        let mut nameplate = Nameplate::default();
        nameplate.variant = Label::of(breaker);
        nameplate.rating = if_valid(self.read(bus, RATED_CURRENT).await)?;
        nameplate.serial_number = Label::of(serial_number);
        nameplate.software = Label::of(software);
        Ok(nameplate)
    }

    async fn status<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<common::Status, Error<B::Error>> {
        let mut status = common::Status::default();
        let reports = self.read_reports(bus).await;
        let live = reports.as_ref().ok().map(|&(situation, _)| situation);
        status.set_last_trip(reports.map(|(_, it)| it.as_ref().map(trip)).map_err(Error::from))?;
        let situation = match live {
            Some(situation) => situation,
            None => self.situation(bus).await?,
        };
        self.complete_status(bus, &mut status, situation).await?;
        Ok(status)
    }

    async fn measures<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<common::Measures, Error<B::Error>> {
        let (shown, alarms, energy_in, energy_out) =
            self.read(bus, (MEASURES, ALARMS, ACTIVE_ENERGY_IN, ACTIVE_ENERGY_OUT)).await?;
        let Currents { i1, i2, i3, i_neutral, ig } = shown.currents();
        let mut measures = common::Measures::default();
        measures.currents = sace::currents([i1, i2, i3, i_neutral, ig].map(Rms::absolute));
        (measures.u12, measures.u23, measures.u31) = (shown.u12, shown.u23, shown.u31);
        // Beyond 10 % off, the unit shows its limit in place of the frequency (§8.3.8).
        measures.frequency = shown
            .frequency
            .filter(|_| !alarms.contains(crate::pr223ds::Alarms::FREQUENCY_OUT_OF_RANGE));
        measures.power = shown.p_total;
        measures.reactive_power = shown.q_total;
        measures.apparent_power = shown.s_total;
        // Without apparent power the unit shows a power factor of 0, which is no measure (§8.3.8).
        measures.power_factor =
            shown.s_total.filter(|&s| s != Default::default()).map(|_| shown.pf_total);
        (measures.energy_in, measures.energy_out) = (Some(energy_in), Some(energy_out));
        Ok(measures)
    }

    async fn last_trip<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<common::Trip>, Error<B::Error>> {
        let (situation, recorded) = self.read_reports(bus).await?;
        Ok(unrecorded_trip(situation).or(recorded.as_ref().map(trip)))
    }

    async fn trip_log<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<TripLog, Error<B::Error>> {
        let recorded = self.read_trip_log(bus).await?;
        let latest = unrecorded_trip(self.situation(bus).await?);
        Ok(latest.into_iter().chain(recorded.iter().map(trip)).collect())
    }

    async fn events<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        since: &Cursor,
    ) -> Result<Events, Error<B::Error>> {
        events::collect(bus, &mut History::new(self), since).await
    }

    async fn review<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        review: &mut Review<'_>,
    ) -> Result<(), BusError<B::Error>> {
        let of_last_trip = Review::among(Self::TRIP_DATA);
        let closed = Review::among(const { &[CLOSED.row()] });
        let frequency = Review::among(const { &[FREQUENCY.row()] });
        let is_current = |row: Row| CURRENTS_BUFFER.covers(row.span());
        if review
            .concerns(|row| of_last_trip(row) || closed(row) || frequency(row) || is_current(row))
        {
            let Situation { state, alarms, .. } = self.situation(bus).await?;
            let is_storing = !state.contains(State::TRIP_DATA_AVAILABLE);
            review.find(|row| of_last_trip(row) && is_storing, Trust::Void);
            review.find(|row| closed(row) && state.position() == Position::Unknown, Trust::Void);
            let is_off = alarms.contains(Alarms::FREQUENCY_OUT_OF_RANGE);
            review.find(|row| frequency(row) && is_off, Trust::AtLimit);
            let is_relative = state.contains(State::RATED_CURRENT_UNKNOWN);
            review.find(|row| is_current(row) && is_relative, Trust::PercentOfRating);
        }
        if review.concerns(of_last_trip) {
            review_trip(
                review,
                of_last_trip,
                TRIP_CURRENTS.row(),
                self.read(bus, TRIP_REPORT).await?,
            );
        }
        // The window's index is good whatever the record holds.
        let (currents, report) = (TRIP.field(Trip::RAW_CURRENTS), TRIP.field(Trip::REPORT));
        let of_record =
            |row: Row| [currents.span(), report.span()].iter().any(|it| it.covers(row.span()));
        if review.concerns(of_record) {
            review_trip(review, of_record, currents.row(), self.read(bus, TRIP).await?.report);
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
            // The unit refuses Reset where there is nothing for it to do (Table 18).
            Operation::Reset => {
                let situation = self.situation(bus).await;
                let situation = situation.map_err(Step::Check.failed::<_, Inhibition>())?;
                match situation.state.position() {
                    Position::Tripped | Position::Unknown => Command::Reset,
                    _ if situation.is_trip_signalled() => Command::TripReset,
                    _ => return Ok(()),
                }
            }
            _ => return Err(Error::unsupported()),
        };
        let operated = flow::operate(bus, &mut Sending::new(self, Order::Command(command))).await;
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
        let read = self.take_spans(bus, Self::SETTINGS, |chunk| snapshot.absorb(chunk)).await;
        let invalid = || {
            let cause = common::Cause::device("the unit finds its stored settings invalid");
            Error::new("reading", cause, common::Verdict::Refused)
        };
        if_valid(read)?.map(|()| snapshot).ok_or_else(invalid)
    }

    async fn write_settings<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        held: &Snapshot,
        wanted: &Snapshot,
    ) -> Result<(), Error<B::Error>> {
        let changes = wanted.changes_from::<Pr223dsMap, _, MAX_CHANGES>(held)?;
        Ok(self.set(bus, &changes).await.map(drop)?)
    }
}

impl AsyncPr223ds {
    /// Adds the reports and the currents to a `status` that has the last recorded trip.
    pub(super) async fn complete_status<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        status: &mut common::Status,
        situation: Situation,
    ) -> Result<(), BusError<B::Error>> {
        let raw = self.read(bus, [I1, I2, I3, I_NEUTRAL, IG]).await?;
        let is_relative = situation.state.contains(State::RATED_CURRENT_UNKNOWN);
        status.trip_latched = Some(situation.is_trip_latched());
        status.position = situation.state.position();
        status.mode =
            Some(if situation.state.contains(State::LOCAL) { Mode::Local } else { Mode::Remote });
        status.alarms = alarms(situation);
        status.currents = sace::currents(raw.map(|raw| raw.resolve(is_relative).absolute()));
        status.last_trip = unrecorded_trip(situation).or(status.last_trip.take());
        Ok(())
    }
}

/// A trip keeps the flag that gives its `currents` their unit as it was at the time.
fn review_trip(
    review: &mut Review<'_>,
    is_of_it: impl Fn(Row) -> bool,
    currents: Row,
    report: TripReport,
) {
    if !report.is_valid() {
        review.find(is_of_it, Trust::Void);
    } else if report.state.contains(State::RATED_CURRENT_UNKNOWN) {
        review.find(Review::among(&[currents]), Trust::PercentOfRating);
    }
}

fn alarms(Situation { state, alarms, information }: Situation) -> common::Alarms {
    let raised = Alarms::COMMON.into_iter().filter(|&(_, own)| alarms.intersects(own));
    let mut common: common::Alarms = raised.map(|(common, _)| common).collect();
    common.set(common::Alarms::BREAKER_FAILURE, state.contains(State::TRIP_COMMAND_FAILED));
    if state.contains(State::SETTINGS_INVALID)
        || information.contains(Information::ACCESSORY_BUS_FAULT)
    {
        common |= common::Alarms::INTERNAL_FAULT;
    }
    common
}

/// A trip that no protection caused. The unit shows it until it is reset, but does not record it.
fn unrecorded_trip(situation: Situation) -> Option<common::Trip> {
    situation.state.contains(State::OTHER_TRIP).then(sace::other_trip)
}

pub(super) fn trip(record: &Trip) -> common::Trip {
    let trips = record.report.trips;
    let cause = if trips.intersects(Trips::S | Trips::I) {
        TripCause::ShortCircuit
    } else if trips.contains(Trips::G) {
        TripCause::EarthFault
    } else {
        TripCause::Overload
    };
    let Currents { i1, i2, i3, i_neutral, ig } = record.currents();
    let mut trip = common::Trip::new(cause, trips);
    trip.currents = sace::currents([i1, i2, i3, i_neutral, ig].map(|current| current?.absolute()));
    trip
}
