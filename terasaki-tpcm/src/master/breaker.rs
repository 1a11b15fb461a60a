//! The TemCom PRO behind the interface that all breakers share.

use core::cmp::Reverse;
use core::fmt::Display;

use modbus_breaker::settings::{Layout, Snapshot, Steps};
use modbus_breaker::{
    Abilities, Alarms, AsyncBreaker, ConnectError, Currents, Cursor, Error, Events, Kind, Label,
    Measures, Mode, Nameplate, Position, Review, Status, Trip, TripCause, TripLog, Trust, Verdict,
    events,
};
use modbus_rtu_core::point::{Chunk, Harmless, Point, Row, Selection, Span};
use modbus_rtu_core::quantity::{Current, DateTime};
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode, Peer};

use super::AsyncTpcm;
use super::events::History;
use super::layout::{self, layout};
use crate::points::{self, *};
use crate::protocol::SECRETS;
use crate::{Cause, Link, LogEntry, OverloadLed, PreTripLed, ReadyLed, Topology, TpcmMap};

pub(super) const CURRENTS: [Point<TpcmMap, Current>; 5] = [I1, I2, I3, I_NEUTRAL, IG];
/// The settings, with each custom alarm field by field.
const MAX_CHANGES: usize = 112;
/// A logged fault current is limited to between this and 45 times In, depending on the breaker.
const LOWEST_CEILING: i64 = 25;

/// What readings depend on, and what stays the same until the module gets another breaker.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Build {
    rating: Current,
    has_neutral: bool,
}

impl Build {
    pub(super) const fn new(rating: Current, poles: u16) -> Self {
        Self { rating, has_neutral: poles != 3 }
    }
}

impl AsyncTpcm {
    /// Reads the currents. Those that the breaker does not measure, or not now, are `None`.
    ///
    /// # Errors
    /// Returns the error of the first request that fails.
    pub async fn read_currents<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Currents, BusError<B::Error>> {
        let read = self.read_linked(bus, (CURRENTS, MEASURING)).await?;
        Ok(match read {
            Ok(((amperes, true), build)) => currents(amperes, build),
            _ => Currents::default(),
        })
    }

    /// Reads `selection` from the breaker, or finds that the link to it is down.
    async fn read_linked<B: AsyncBus, S: Selection<TpcmMap> + Harmless>(
        &mut self,
        bus: &mut B,
        selection: S,
    ) -> Result<Result<(S::Output, Build), Link>, BusError<B::Error>> {
        let build = match self.build {
            Some(build) => build,
            None => {
                let (rating, poles) = self.read(bus, (RATED_CURRENT, POLES)).await?;
                Build::new(rating, poles)
            }
        };
        // The link has the highest address, so it is read last and vouches for the rest.
        let (values, link) = self.read(bus, (selection, LINK)).await?;
        self.build = Some(build).filter(|_| !link.is_down() && build.rating > Current::default());
        Ok(if link.is_down() { Err(link) } else { Ok((values, build)) })
    }

    /// As [`Self::read_linked`], where a link that is down is an error.
    async fn read_live<B: AsyncBus, S: Selection<TpcmMap> + Harmless>(
        &mut self,
        bus: &mut B,
        selection: S,
    ) -> Result<(S::Output, Build), Error<B::Error>> {
        self.read_linked(bus, selection).await?.map_err(link_down)
    }
}

impl AsyncBreaker for AsyncTpcm {
    const KIND: Kind = Kind::new(
        "tpcm",
        "Terasaki TemCom PRO",
        Abilities::all().difference(Abilities::SWITCHING).difference(Abilities::RESET),
    );

    const SETTINGS: &'static Layout = &layout(Self::KIND);
    const SECRETS: &'static [Span] = SECRETS;

    async fn connect<B: AsyncBus>(bus: &mut B, peer: Peer) -> Result<Self, ConnectError<B::Error>> {
        Self::connect(bus, peer).await
    }

    fn peer(&self) -> Peer {
        self.peer()
    }

    async fn nameplate<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Nameplate, Error<B::Error>> {
        let points = (RATED_CURRENT, POLES, SERIAL_NUMBER, SOFTWARE_VERSION, LINK);
        let (rating, poles, serial_number, software, link) = self.read(bus, points).await?;
        if link.is_down() {
            return Err(link_down(link));
        }
        let mut nameplate = Nameplate::default();
        nameplate.variant = Label::of(format_args!("{poles}-pole"));
        nameplate.rating = Some(rating);
        nameplate.serial_number = Label::of(serial_number);
        nameplate.software = Label::of(software);
        Ok(nameplate)
    }

    async fn status<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Status, Error<B::Error>> {
        let last_trip = events::if_given(self.read(bus, LAST_TRIP).await)?;
        let read = self.read_linked(bus, (CURRENTS, STATUS, WRITE_PROTECTED)).await?;
        Ok(read.map_or_else(|_| cut_off_status(), |(live, build)| status(live, last_trip, build)))
    }

    async fn measures<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Measures, Error<B::Error>> {
        let powers = (P_TOTAL, Q_TOTAL, S_TOTAL, PF_TOTAL);
        let energies = [ACTIVE_ENERGY_IN, ACTIVE_ENERGY_OUT];
        let points = (CURRENTS, [U12, U23, U31], FREQUENCY, powers, energies, MEASURING);
        let ((amperes, volts, frequency, (p, q, s, factor), energies, measuring), build) =
            self.read_live(bus, points).await?;
        let mut measures = Measures::default();
        [measures.energy_in, measures.energy_out] = energies.map(Some);
        if measuring {
            measures.currents = currents(amperes, build);
            [measures.u12, measures.u23, measures.u31] = volts.map(Some);
            (measures.frequency, measures.power_factor) = (Some(frequency), Some(factor));
            (measures.power, measures.reactive_power) = (Some(p), Some(q));
            measures.apparent_power = Some(s);
        }
        Ok(measures)
    }

    async fn last_trip<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<Trip>, Error<B::Error>> {
        let (last, build) = self.read_live(bus, LAST_TRIP).await?;
        Ok(trip(&last, build))
    }

    async fn trip_log<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<TripLog, Error<B::Error>> {
        let (log, build) = self.read_live(bus, TRIP_LOG).await?;
        // The manual gives no order, and only the trip unit's own clock never goes back.
        let mut order: [usize; 10] = core::array::from_fn(|index| index);
        order.sort_unstable_by_key(|&index| (Reverse(log.get(index).map(|it| it.at.ocr)), index));
        Ok(order.iter().filter_map(|&index| trip(log.get(index)?, build)).collect())
    }

    async fn events<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        since: &Cursor,
    ) -> Result<Events, Error<B::Error>> {
        events::collect(bus, &mut History(self, None), since).await
    }

    /// The module goes on answering from its copy of the breaker's registers when their link is down.
    async fn review<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        review: &mut Review<'_>,
    ) -> Result<(), BusError<B::Error>> {
        let copied = SITE.span().start()..LINK.span().start();
        let is_copy = |row: Row| copied.contains(&row.span().start());
        if review.concerns(is_copy) && self.read(bus, LINK).await?.is_down() {
            review.find(is_copy, Trust::CutOff);
        }
        let measures = Review::among(MEASURES.rows());
        if review.concerns(measures) && !self.read(bus, MEASURING).await? {
            review.find(measures, Trust::Void);
        }
        let neutral = Review::among(const { &[I_NEUTRAL.row()] });
        if review.concerns(neutral) && self.read(bus, POLES).await? == 3 {
            review.find(neutral, Trust::Void);
        }
        let closed = Review::among(const { &[CLOSED.row()] });
        if review.concerns(closed) {
            let (amperes, state) = self.read(bus, (CURRENTS, STATUS)).await?;
            review.find(
                |row| closed(row) && position(&state, amperes) == Position::Unknown,
                Trust::Void,
            );
        }
        let clock = Review::among(const { &[CLOCK.row()] });
        if review.concerns(clock) {
            let (is_set, time) = self.read(bus, (CLOCK_SYNCHRONIZED, CLOCK)).await?;
            review.find(|row| clock(row) && !is_set && time.if_set().is_none(), Trust::Void);
        }
        Ok(())
    }

    async fn time<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<DateTime>, Error<B::Error>> {
        let (is_set, time, link) = self.read(bus, (CLOCK_SYNCHRONIZED, CLOCK, LINK)).await?;
        if link.is_down() {
            return Err(link_down(link));
        }
        Ok(if is_set { Some(time.into()) } else { time.if_set() })
    }

    async fn set_time<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        time: DateTime,
    ) -> Result<(), Error<B::Error>> {
        // The clock has whole seconds.
        let whole = time.checked_add_millis(-i64::from(time.millisecond())).unwrap_or(time);
        Ok(self.set_clock(bus, whole).await?)
    }

    async fn snapshot<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Snapshot, Error<B::Error>> {
        self.settle(bus).await;
        let mut snapshot = Snapshot::new(Self::SETTINGS, self.nameplate(bus).await?);
        let mut has_the_breakers = false;
        let absorb = |chunk: &Chunk<'_>| {
            has_the_breakers |= chunk.span().covers(CUSTOM_TEXT_2.span());
            snapshot.absorb(chunk);
        };
        match self.take_spans(bus, Self::SETTINGS, absorb).await {
            // The variant without outputs may lack their modes, which are read last.
            Err(BusError::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS)) if has_the_breakers => {}
            read => read?,
        }
        let link = self.read(bus, LINK).await?;
        if link.is_down() { Err(link_down(link)) } else { Ok(snapshot) }
    }

    async fn write_settings<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        held: &Snapshot,
        wanted: &Snapshot,
    ) -> Result<(), Error<B::Error>> {
        let mut steps = Steps::new(&self.device, held, wanted)?;
        let mut changes = wanted.changes_from::<TpcmMap, _, MAX_CHANGES>(held)?;
        let level = self.check_unsent(&changes)?;
        if layout::detour(held, wanted).is_some() {
            changes.retain(|change| change.span() != TOPOLOGY.span());
            let four_wires = TOPOLOGY.to(Topology::FourWire).map_err(crate::Error::from)?;
            let _ = changes.insert(0, four_wires);
        }
        self.check_against_breaker(bus, &changes).await?;
        self.ensure_outputs_rest(bus, &changes).await?;
        while let Some(changes) = steps.next(self, bus).await? {
            self.write_changes(bus, &changes, level).await.map_err(|error| steps.failed(error))?;
        }
        Ok(())
    }
}

/// The status of a breaker that the module cannot reach.
pub(super) fn cut_off_status() -> Status {
    let mut status = Status::default();
    (status.alarms, status.trip_unreadable) = (Alarms::INTERNAL_FAULT, true);
    status
}

/// `last_trip` is `None` if the module does not give it.
pub(super) fn status(
    (amperes, state, is_protected): ([Current; 5], points::Status, bool),
    last_trip: Option<crate::Trip>,
    build: Build,
) -> Status {
    let mut status = Status::default();
    if state.measuring {
        status.currents = currents(amperes, build);
    }
    status.position = position(&state, amperes);
    status.trip_latched = Some(state.al_closed || state.trip_alarm);
    status.mode = Some(if is_protected { Mode::Local } else { Mode::Remote });
    status.alarms = alarms(&state);
    status.last_trip = last_trip.and_then(|entry| trip(&entry, build));
    status.trip_unreadable = last_trip.is_none();
    status
}

fn link_down<E>(link: Link) -> Error<E> {
    let cause = modbus_breaker::Cause::device(Cause::<core::convert::Infallible>::LinkDown(link));
    Error::new("reading", cause, Verdict::Unchanged)
}

fn currents([i1, i2, i3, neutral, earth]: [Current; 5], build: Build) -> Currents {
    let mut currents = Currents::default();
    [currents.i1, currents.i2, currents.i3, currents.earth] = [i1, i2, i3, earth].map(Some);
    currents.neutral = Some(neutral).filter(|_| build.has_neutral);
    currents
}

fn position(state: &points::Status, [i1, i2, i3, ..]: [Current; 5]) -> Position {
    // The contacts are an accessory. Without it they read open, whatever the breaker carries.
    let is_loaded = state.measuring && i1.max(i2).max(i3) >= Current::from_amperes(1);
    match (state.ax_closed, state.al_closed) {
        (true, false) => Position::Closed,
        (true, true) => Position::Unknown,
        (false, _) if is_loaded => Position::Unknown,
        (false, tripped) if tripped || state.trip_alarm => Position::Tripped,
        (false, _) => Position::Open,
    }
}

fn alarms(state: &points::Status) -> Alarms {
    let overload = state.pre_trip_alarm
        || state.pre_trip_led != PreTripLed::Off
        || state.overload_led != OverloadLed::Off;
    let is_unfit =
        state.error_led || state.ready_led == ReadyLed::Unpowered || !state.disconnected.is_empty();
    let raised = [
        (Alarms::OVERLOAD, overload),
        // The breaker signals upstream while one of these protections has picked up.
        (Alarms::SHORT_CIRCUIT, state.s_zsi_output),
        (Alarms::EARTH_FAULT, state.g_zsi_output),
        (Alarms::TEMPERATURE, state.temperature_alarm),
        (Alarms::INTERNAL_FAULT, is_unfit),
        (Alarms::OTHER, state.optional_alarm || !state.custom_alarms_active.is_empty()),
    ];
    raised.into_iter().filter_map(|(alarm, is_raised)| is_raised.then_some(alarm)).collect()
}

/// The trip in `entry`, unless that is empty. It holds the current of the one pole that tripped.
pub(super) fn trip(entry: &crate::Trip, build: Build) -> Option<Trip> {
    // Annex C lists each protection for phase 1, 2, 3 and the neutral.
    let (cause, pole) = match entry.cause.code() {
        _ if entry.is_empty() => return None,
        code @ 1..=4 => (TripCause::Overload, code - 1),
        code @ 5..=8 => (TripCause::ShortCircuit, code - 5),
        9 => (TripCause::EarthFault, 4),
        code @ 10..=13 => (TripCause::ShortCircuit, code - 10),
        _ => (TripCause::Other, u16::MAX),
    };
    let mut trip = Trip::new(cause, entry.cause);
    trip.time = entry.at.user.if_set();
    let Currents { i1, i2, i3, neutral, earth, at_ceiling, .. } = &mut trip.currents;
    if let Some(current) = [i1, i2, i3, neutral, earth].into_iter().nth(pole.into()) {
        *current = Some(entry.current);
        *at_ceiling = entry.current.milliamperes() >= LOWEST_CEILING * build.rating.milliamperes();
    }
    Some(trip)
}
