//! The relay behind the common interface of `modbus-breaker`.

use core::fmt::Display;

use heapless::Vec;
use modbus_breaker::settings::{Layout, Snapshot, Steps};
use modbus_breaker::{
    self as common, Abilities, Alarms, AsyncBreaker, Completion, ConnectError, Cursor, Events,
    Kind, Label, Nameplate, Operation, Position, Review, Trip, TripLog, Trust, Verdict, events,
    flow,
};
use modbus_rtu_core::point::Span;
use modbus_rtu_core::quantity::{Current, DateTime, TimesIn};
use modbus_rtu_core::{AsyncBus, Error as BusError, Peer};

use super::AsyncRef601;
use super::commands::{LONGEST_TRAVEL, Sending};
use super::events::History;
use super::layout::layout;
use super::position::{LEAST_LOAD, unless_loaded};
use crate::ref601::points::*;
use crate::ref601::{
    Cause, Command, EarthType, Error, FaultRecord, InputType, Ratings, RelayState, Step, rules,
};

type Result<T, B> = core::result::Result<T, common::Error<<B as AsyncBus>::Error>>;

const KIND: Kind = Kind::new(
    "ref601",
    "ABB REF601/REJ601",
    Abilities::SWITCHING
        .union(Abilities::RESET)
        .union(Abilities::CLOCK)
        .union(Abilities::TRIP_HISTORY),
);

/// More than the relay has settings.
const MAX_CHANGES: usize = 224;

impl<E: Display> From<Error<E>> for common::Error<E> {
    fn from(error: Error<E>) -> Self {
        Self::from_flow(error.step, error, |error| match error.cause {
            Cause::Bus(error) => common::Cause::Bus(error),
            cause => common::Cause::device(cause),
        })
    }
}

impl AsyncBreaker for AsyncRef601 {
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
        let (identity, primary) = self.read(bus, (IDENTITY, PHASE_CT_PRIMARY)).await?;
        let Identity { product, standard, application, input_type, software_version, .. } =
            identity;
        let range = self.read_sensor_range(bus, input_type).await?;
        // No master can set a sensor's range, and on another range the settings mean other amperes.
        let input: Label = match input_type {
            InputType::Sensor => Label::of(format_args!("sensor range {range}")),
            other => Label::of(other),
        };
        let mut nameplate = Nameplate::default();
        nameplate.variant =
            Label::of(format_args!("{product}, {input}, {standard}, application {application}"));
        nameplate.rating = Ratings::of_phases(input_type, primary, range);
        nameplate.software =
            Label::of(format_args!("{}.{:02}", software_version / 100, software_version % 100));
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
        (measures.currents, _) = self.read_primary_currents(bus).await?;
        Ok(measures)
    }

    async fn last_trip<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<Trip>, B> {
        let Some(fault) = self.read_last_trip(bus).await? else { return Ok(None) };
        Ok(Some(self.explain_fault(bus, &fault).await?))
    }

    async fn trip_log<B: AsyncBus<Error: Display>>(&mut self, bus: &mut B) -> Result<TripLog, B> {
        Ok(self.explain_trips(bus).await?)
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
        let withdrawn = Review::among(const { &[IN_SERVICE.row()] });
        if review.concerns(withdrawn) && !self.shows_withdrawal(bus).await? {
            review.find(withdrawn, Trust::Void);
        }
        let (open, closed) =
            (Review::among(const { &[OPEN.row()] }), Review::among(const { &[CLOSED.row()] }));
        let position = |row| open(row) || closed(row);
        if review.concerns(position) {
            let wiring = self.read_wiring(bus).await?;
            review.find(|row| position(row) && !wiring.has_input_for(closed(row)), Trust::Void);
        }
        if review.concerns(position) && self.read_position(bus).await? == Position::Unknown {
            review.find(position, Trust::Void);
        }
        let phases = Review::among(const { &[I1.row(), I2.row(), I3.row(), I_NEGATIVE.row()] });
        let earth = Review::among(const { &[I0.row()] });
        if review.concerns(|row| phases(row) || earth(row))
            && let Some(ratings) = self.read_ratings(bus).await?
        {
            review.find(phases, Trust::TimesRating(ratings.phase));
            review.find(earth, Trust::TimesRating(ratings.earth));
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
        let mut sending = Sending::new(self, command, Some(LONGEST_TRAVEL));
        match flow::operate(bus, &mut sending).await.map_err(Step::Command.halted())? {
            Completion::Done => Ok(()),
            _ => Err(common::Error::new(
                Step::Confirm,
                common::Cause::Unconfirmable,
                Verdict::Unknown,
            )),
        }
    }

    async fn snapshot<B: AsyncBus<Error: Display>>(&mut self, bus: &mut B) -> Result<Snapshot, B> {
        let mut snapshot = Snapshot::new(Self::SETTINGS, self.nameplate(bus).await?);
        self.take_spans(bus, Self::SETTINGS, |chunk| snapshot.absorb(chunk)).await?;
        Ok(snapshot)
    }

    async fn write_settings<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        held: &Snapshot,
        wanted: &Snapshot,
    ) -> Result<(), B> {
        let mut steps = Steps::new(&self.device, held, wanted)?;
        // Registers and words, which take a fraction of the memory of as many `Change`s.
        let word = |span| wanted.words(span).first().map(|&word| (span, word));
        let writes: Vec<(Span, u16), MAX_CHANGES> = steps.spans().filter_map(word).collect();
        self.check(bus, &writes, |&write| write).await.map_err(|error| match error.cause {
            Cause::Invalid(index, why) => {
                let mut name = Label::default();
                wanted.for_each(|setting| {
                    if writes.get(index).is_some_and(|it| it.0 == setting.entry().row().span()) {
                        name = Label::of(setting.name());
                    }
                });
                common::Error::new(Step::Check, common::Cause::Setting(name, why), Verdict::NotSent)
            }
            _ => error.into(),
        })?;
        while let Some(changes) = steps.next(self, bus).await? {
            for change in changes.iter() {
                self.write_setting(bus, change).await.map_err(|error| steps.failed(error))?;
            }
        }
        Ok(())
    }
}

impl AsyncRef601 {
    /// Reads the status, and the newest fault unless the relay does not give its log.
    pub(super) async fn read_status<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<(common::Status, Option<Option<FaultRecord>>), B> {
        let (bits, is_withdrawn) = self.read(bus, ([OPEN, CLOSED], IN_SERVICE)).await?;
        let closed = self.is_closed(bus, bits).await?;
        let (state, mode) = self.read(bus, (RELAY_STATE, MODE)).await?;
        let (currents, carries_load) = self.read_primary_currents(bus).await?;
        let mut status = common::Status::default();
        status.position = rules::position(unless_loaded(closed, carries_load), state);
        status.withdrawn =
            (is_withdrawn || self.shows_withdrawal(bus).await?).then_some(is_withdrawn);
        status.mode = Some(mode);
        status.alarms = self.read_alarms(bus).await?;
        // The fault takes the place of the code that tells of a trip.
        match state {
            RelayState::InternalFault => status.alarms |= Alarms::INTERNAL_FAULT,
            state => status.trip_latched = Some(rules::is_trip(state)),
        }
        status.currents = currents;
        let fault = events::if_given(self.read_last_trip(bus).await)?;
        status.trip_unreadable = fault.is_none();
        if let Some(Some(fault)) = &fault {
            status.set_last_trip(
                self.explain_fault(bus, fault).await.map(Some).map_err(Into::into),
            )?;
        }
        Ok((status, fault))
    }

    /// As `read_currents`, but it reads the earth type only if that changes the result. It also
    /// says whether the breaker carries a load, which needs no rating.
    async fn read_primary_currents<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> core::result::Result<(common::Currents, bool), BusError<B::Error>> {
        let points = ([I1, I2, I3, I0], INPUT_TYPE, PHASE_CT_PRIMARY, EARTH_CT_PRIMARY);
        let (shares, input_type, primary, earth_primary) = self.read(bus, points).await?;
        let phase =
            Ratings::of_phases(input_type, primary, self.read_sensor_range(bus, input_type).await?);
        let [i1, i2, i3, i0] = shares;
        let earth_type = match i0 == TimesIn::default() || phase == Some(earth_primary) {
            true => EarthType::Internal,
            false => self.read(bus, EARTH_TYPE).await?,
        };
        let earth = Ratings::of_earth(earth_type, phase, earth_primary);

        let amperes = |rating: Option<Current>, share| {
            rating.map(|rating| Ratings { phase: rating, earth: rating }.phase_current(share))
        };
        let mut currents = common::Currents::default();
        [currents.i1, currents.i2, currents.i3] = [i1, i2, i3].map(|share| amperes(phase, share));
        currents.earth = amperes(earth, i0);
        currents.at_ceiling = shares.iter().any(|share| share.thousandths() == u16::MAX.into());
        Ok((currents, i1.max(i2).max(i3) >= LEAST_LOAD))
    }
}
