//! The ABB PR112/PD-M.

use abb_sace_maps::pr112::points::*;
use abb_sace_maps::pr112::{self, Command as Order, Model, Pr112, Pr112Map, Toroid};
use abb_sace_maps::sace::{Addressing, Product};
use modbus_breaker::model::{BreakerModel, Rejected};
use modbus_rtu_core::point::{Change, Chunk, Span};
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::{Peer, UnitId};

use super::adapter::{Adapter, Emulated, overload_once};
use super::sace::{abort_session, explain};
use super::sample::Sample;
use super::tables::{Action, Command, Log, action};
use crate::error::{BusError, Result};
use crate::options::Options;
use crate::output::{Cell, Datum, Row};
use crate::session::Session;

impl Adapter for Pr112 {
    type Map = Pr112Map;

    const SACE: Option<Product> = Some(Product::Pr112);
    const COMMANDS: &[Command] = &[
        Command::new("open", "Open the breaker", |_| send(Order::Open)),
        Command::new("close", "Close the breaker", |_| send(Order::Close)),
        Command::new("reset", "Reset the breaker after a trip", |_| send(Order::Reset)),
        Command::new("trip-reset", "Reset the trip", |_| send(Order::TripReset)),
        Command::new("lc1-reset", "Reset load controller 1", |_| send(Order::Lc1Reset)),
        Command::new("lc2-reset", "Reset load controller 2", |_| send(Order::Lc2Reset)),
        Command::new("lc2-reclosures-reset", "Zero the reclosures of load controller 2", |_| {
            send(Order::Lc2ReclosuresReset)
        }),
        Command::new("wink", "Start or stop the display's flashing", |_| send(Order::Wink))
            .harmless(),
        abort_session::<Self>(),
    ];
    const LOGS: &[Log] = &[Log::new(
        "trips",
        "The last trip, which is all that the unit keeps",
        "cause,i1,i1_unit,i2,i2_unit,i3,i3_unit,i_neutral,i_neutral_unit,ig,ig_unit,alarms,state,saturated",
        last_trip,
    )];

    fn at(peer: Peer, addressing: Addressing) -> Self {
        let mut unit = Self::new(peer);
        unit.set_addressing(addressing);
        unit
    }

    fn emulate(unit: UnitId, options: &Options) -> Box<Unit<dyn Emulated>> {
        let mut model = Model::demo();
        model.set_addressing(options.addressing.unwrap_or_default());
        model.set_line(options.line());
        Box::new(Unit::new(unit, model))
    }

    /// The driver tells values from what the unit shows in their place during an internal fault.
    fn read_span(
        session: &mut Session,
        span: Span,
        visit: &mut dyn FnMut(&Chunk<'_>),
    ) -> std::result::Result<(), BusError> {
        reader(session).take_spans(&mut session.bus, [span].as_slice(), visit)
    }

    fn present(session: &mut Session, samples: &mut [Sample]) -> Result {
        let is_type =
            |it: &&mut Sample| it.span == BREAKER_TYPE.span() && it.value.datum != Datum::Missing;
        if let Some(sample) = samples.iter_mut().find(is_type) {
            let (kind, standard) =
                Self::of(session).read(&mut session.bus, (BREAKER_TYPE, STANDARD))?;
            sample.value = kind.name(standard).map_or(Cell::text(kind), Cell::text);
        }
        Ok(())
    }

    fn change(session: &mut Session, changes: &[Change<Pr112Map>]) -> Result {
        Self::of(session).set(&mut session.bus, changes).map(drop).map_err(explain)
    }

    fn rating(session: &mut Session, setting: Span) -> Result<Option<Current>> {
        let (rating, toroid) =
            Self::of(session).read(&mut session.bus, (RATED_CURRENT, GROUND_TOROID))?;
        // The manual does not say what In is for an external toroid.
        Ok(rating.filter(|_| setting != G_THRESHOLD.span() || toroid == Toroid::Internal))
    }
}

impl Emulated for Model {
    fn breaker(&mut self) -> Option<&mut dyn BreakerModel> {
        Some(self)
    }

    fn add_past_trip(&mut self) -> std::result::Result<(), Rejected> {
        let load = self.get(I1).unwrap_or_default();
        overload_once(self, load)
    }
}

/// The driver, with the word order that the user has asked for.
fn reader(session: &Session) -> Pr112 {
    let mut unit = Pr112::of(session);
    unit.set_swapped_words(session.options.swap_words);
    unit
}

fn send(order: Order) -> Result<Action> {
    action(move |session| {
        Pr112::of(session).command(&mut session.bus, order).map_err(explain)?;
        Ok(order.completion())
    })
}

fn last_trip(session: &mut Session) -> Result<Vec<Row>> {
    let trip = reader(session).read_last_trip(&mut session.bus).map_err(explain)?;
    let rating = reader(session).read(&mut session.bus, RATED_CURRENT)?;
    let is_saturated =
        |it: Option<_>| it.zip(rating).is_some_and(|(it, rating)| pr112::is_saturated(it, rating));
    let row = |trip: TripData| {
        let limited = [trip.trip_i1, trip.trip_i2, trip.trip_i3, trip.trip_i_neutral];
        Row::new()
            .value("cause", &trip.trip_cause)
            .value("i1", &trip.trip_i1)
            .value("i2", &trip.trip_i2)
            .value("i3", &trip.trip_i3)
            .value("i_neutral", &trip.trip_i_neutral)
            .value("ig", &trip.trip_ig)
            .value("alarms", &trip.trip_alarms)
            .value("state", &trip.trip_states)
            .value("saturated", &limited.into_iter().any(is_saturated))
    };
    Ok(trip.map(row).into_iter().collect())
}
