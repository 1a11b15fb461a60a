//! The ABB PR223DS.

use abb_sace_maps::pr223ds::points::*;
use abb_sace_maps::pr223ds::{
    Adjustment, Command as Order, Events, Model, Phase, Pr223ds, Pr223dsMap, Rms, Trip,
};
use abb_sace_maps::sace::{Addressing, Product};
use modbus_breaker::model::{BreakerModel, Rejected};
use modbus_rtu_core::point::Change;
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::{Peer, UnitId};

use super::Outcome;
use super::adapter::{Adapter, Emulated, overload_once};
use super::sace::{abort_session, explain};
use super::tables::{Action, Command, Log, action};
use crate::error::Result;
use crate::options::Options;
use crate::output::{Cell, Datum, Row};
use crate::session::Session;

const TRIP_HEADER: &str = "cause,i1,i1_unit,i2,i2_unit,i3,i3_unit,i_neutral,i_neutral_unit,ig,ig_unit,\
    threshold,threshold_unit,delay,delay_unit,curve,alarms";
const PHASES: &[(&str, Phase)] =
    &[("l1", Phase::L1), ("l2", Phase::L2), ("l3", Phase::L3), ("neutral", Phase::Neutral)];
const ADJUSTMENTS: &[(&str, Adjustment)] = &[
    ("increase", Adjustment::Increase),
    ("decrease", Adjustment::Decrease),
    ("restore", Adjustment::Restore),
];

impl Adapter for Pr223ds {
    type Map = Pr223dsMap;

    const SACE: Option<Product> = Some(Product::Pr223ds);
    const COMMANDS: &[Command] = &[
        Command::new("open", "Open the breaker", |_| tell(Order::Open)).broadcasts(),
        Command::new("close", "Close the breaker", |_| tell(Order::Close)).broadcasts(),
        Command::new("reset", "Move the tripped breaker to open", |_| tell(Order::Reset))
            .broadcasts(),
        Command::new("trip-reset", "Clear the trip's signals", |_| tell(Order::TripReset))
            .broadcasts(),
        Command::new("wink", "Start or stop the LED's winking", |_| tell(Order::Wink))
            .harmless()
            .broadcasts(),
        Command::new("reset-counters", "Zero the message counters", |_| tell(Order::ResetCounters))
            .harmless()
            .broadcasts(),
        Command::new("open-contact", "Open the remote signalling contact", |_| {
            tell(Order::OpenContact)
        })
        .broadcasts(),
        Command::new("close-contact", "Close the remote signalling contact", |_| {
            tell(Order::CloseContact)
        })
        .broadcasts(),
        Command::new("reset-demand", "Zero the highest demand", |_| tell(Order::ResetDemand))
            .broadcasts(),
        Command::new("adjust-current", "Change a current's gain", |args| {
            tell(Order::AdjustCurrent(args.one_of(PHASES)?, args.one_of(ADJUSTMENTS)?))
        })
        .args("PHASE increase|decrease|restore")
        .broadcasts(),
        abort_session::<Self>(),
    ];
    const LOGS: &[Log] = &[
        Log::new("trips", "The last 20 trips; needs Remote mode", TRIP_HEADER, |session| {
            Ok(Pr223ds::of(session)
                .read_trip_log(&mut session.bus)
                .map_err(explain)?
                .iter()
                .map(trip)
                .collect())
        })
        .numbered(),
        Log::new("last-trip", "The latest trip", TRIP_HEADER, |session| {
            Ok(Pr223ds::of(session)
                .read_last_trip(&mut session.bus)
                .map_err(explain)?
                .iter()
                .map(trip)
                .collect())
        })
        .numbered(),
    ];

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

    fn change(session: &mut Session, changes: &[Change<Pr223dsMap>]) -> Result {
        Self::of(session).set(&mut session.bus, changes).map(drop).map_err(explain)
    }

    fn asks_before(change: &Change<Pr223dsMap>) -> bool {
        ![TAG_NAME.span(), USER_DATA.span(), TEST_DATE.span()].contains(&change.span())
    }
}

impl Emulated for Model {
    fn breaker(&mut self) -> Option<&mut dyn BreakerModel> {
        Some(self)
    }

    fn add_past_trip(&mut self) -> std::result::Result<(), Rejected> {
        let load = self.get(I1).resolve(false).absolute();
        overload_once(self, load.unwrap_or_default())?;
        Ok(self.set(NEW_EVENTS, Events::empty())?)
    }
}

fn tell(order: Order) -> Result<Action> {
    action(move |session| {
        let (mut unit, bus) = (Pr223ds::of(session), &mut session.bus);
        let outcome = match session.peer.unit().is_broadcast() {
            true => unit.broadcast(bus, order).map(|()| Outcome::Broadcast),
            false => unit.command(bus, order).map(|()| order.completion().into()),
        };
        outcome.map_err(explain)
    })
}

fn trip(trip: &Trip) -> Row {
    let (currents, report) = (trip.currents(), trip.report);
    let cell = |current| match current {
        Some(Rms::Absolute(amperes)) => Cell::of(&amperes),
        Some(Rms::Relative(multiple)) => Cell::of(&multiple),
        None => Cell { datum: Datum::Missing, unit: "" },
    };
    // A place whose data are invalid is left out, and the others keep their numbers.
    Row::new()
        .value("entry", &trip.index)
        .value("cause", &report.trips)
        .cell("i1", cell(currents.i1))
        .cell("i2", cell(currents.i2))
        .cell("i3", cell(currents.i3))
        .cell("i_neutral", cell(currents.i_neutral))
        .cell("ig", cell(currents.ig))
        .value("threshold", &report.threshold)
        .value("delay", &report.delay)
        .value("curve", &report.curve)
        .value("alarms", &report.alarms)
}
