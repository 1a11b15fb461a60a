//! The ABB REF601 and REJ601.

use std::io;

use abb_sace_maps::ref601::points::*;
use abb_sace_maps::ref601::{
    self, Cause, Command as Order, EventCode, Model, Ref601, Ref601Map, Step,
};
use abb_sace_maps::sace::Addressing;
use modbus_breaker::model::{BreakerModel, Rejected};
use modbus_breaker::{Breaker, Trip};
use modbus_rtu_core::point::{Change, Span};
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::{Peer, UnitId};

use super::adapter::{Adapter, Emulated, overload_once};
use super::outcome::with_written;
use super::tables::{Action, Command, Log, action};
use super::{Catalog, Device};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::output::{Cell, Row};
use crate::session::Session;
use crate::values;

const FAULT_HEADER: &str = "start_time,trip_time,i1_before,i2_before,i3_before,i0_before,\
    i1_start,i2_start,i3_start,i0_start,i1_trip,i2_trip,i3_trip,i0_trip,\
    i1_80ms,i2_80ms,i3_80ms,i0_80ms,i1_200ms,i2_200ms,i3_200ms,i0_200ms";

impl Adapter for Ref601 {
    type Map = Ref601Map;

    const ALIASES: &[&str] = &["rej601"];
    const RELATIVE_CURRENTS: &[Span] =
        &[I1.span(), I2.span(), I3.span(), I0.span(), I_NEGATIVE.span()];
    const RATINGS: &[Span] = &[EARTH_TYPE.span(), PHASE_CT_PRIMARY.span(), EARTH_CT_PRIMARY.span()];
    const COMMANDS: &[Command] = &[
        Command::new("open", "Open the breaker", |_| send(Order::Open)),
        Command::new("close", "Close the breaker", |_| send(Order::Close)),
        Command::new("reset", "Reset the protections", |_| send(Order::Reset)),
        Command::new("remote-trip", "Trip the breaker", |_| send(Order::RemoteTrip)),
        Command::new("set-clock", "Set the clock", |args| {
            args.set_clock(|session, time| {
                Ref601::of(session).set_clock(&mut session.bus, time).map_err(explain)
            })
        })
        .args("[TIME]")
        .harmless(),
    ];
    const LOGS: &[Log] = &[
        Log::new("events", "The last 100 events", "time,event,word", |session| {
            events(session, |code| code)
        }),
        Log::new(
            "events-swapped",
            "The same, with type and sub-type in the other byte order",
            "time,event,word",
            |session| events(session, EventCode::swap_bytes),
        ),
        Log::new("trips", "The last 5 trips, with their causes", "time,cause,detail", |session| {
            let log = Self::of(session).trip_log(&mut session.bus)?;
            let row = |trip: &Trip| {
                Row::new()
                    .optional("time", trip.time)
                    .text("cause", trip.cause)
                    .text("detail", &trip.detail)
            };
            Ok(log.iter().map(row).collect())
        }),
        Log::new("faults", "The last 5 faults, with currents in raw counts", FAULT_HEADER, faults),
    ];

    fn at(peer: Peer, _: Addressing) -> Self {
        Self::new(peer)
    }

    fn rating(session: &mut Session, setting: Span) -> Result<Option<Current>> {
        let is_earth = |name: &str| name.contains("i0_") || name.contains("earth_");
        let of_earth = is_earth(catalog().name_at(setting));
        let ratings = Ref601::of(session).read_ratings(&mut session.bus)?;
        Ok(ratings.map(|ratings| if of_earth { ratings.earth } else { ratings.phase }))
    }

    fn emulate(unit: UnitId, _: &Options) -> Box<Unit<dyn Emulated>> {
        let mut model = Model::demo();
        // On a computer whose clock is not set, the relay's stays in 2011.
        let _ = values::date_time("now").and_then(|now| model.set_clock(now));
        Box::new(Unit::new(unit, model))
    }

    fn change(session: &mut Session, changes: &[Change<Ref601Map>]) -> Result {
        let mut changes = changes.to_vec();
        ref601::sort_changes(&mut changes);
        Ref601::of(session).set(&mut session.bus, &changes).map_err(|error| {
            let catalog = catalog();
            let names: Vec<_> = changes.iter().map(|it| catalog.name_at(it.span())).collect();
            match error.cause {
                Cause::Invalid(index, why) => Error::Usage(format!("{}: {why}", names[index])),
                _ if error.step == Step::Check => explain(error),
                _ => with_written(&error, &names),
            }
        })
    }
}

impl Emulated for Model {
    fn breaker(&mut self) -> Option<&mut dyn BreakerModel> {
        Some(self)
    }

    fn add_past_trip(&mut self) -> std::result::Result<(), Rejected> {
        let load = Current::from_milliamperes(
            self.get(I1).thousandths() * self.get(PHASE_CT_PRIMARY).milliamperes() / 1000,
        );
        overload_once(self, load)
    }
}

fn explain(error: ref601::Error<io::Error>) -> Error {
    match error.cause {
        Cause::Value(_) => Error::usage(&error).because_of(&error),
        _ => Error::flow(&error),
    }
}

fn catalog() -> Catalog {
    Catalog::of(const { &Device::of::<Ref601>() })
}

fn send(order: Order) -> Result<Action> {
    action(move |session| Ref601::of(session).execute(&mut session.bus, order).map_err(explain))
}

fn events(session: &mut Session, order: fn(EventCode) -> EventCode) -> Result<Vec<Row>> {
    let log = Ref601::of(session).read_event_log(&mut session.bus)?;
    let rows = log.iter().map(|event| {
        Row::new()
            .value("time", &event.time)
            .value("event", &order(event.code))
            .value("word", &event.code.0)
    });
    Ok(rows.collect())
}

fn faults(session: &mut Session) -> Result<Vec<Row>> {
    let log = Ref601::of(session).read_fault_log(&mut session.bus)?;
    let rows = log.iter().map(|fault| {
        let moments = [
            ("before", fault.before),
            ("start", fault.at_start),
            ("trip", fault.at_trip),
            ("80ms", fault.after_80_ms),
            ("200ms", fault.after_200_ms),
        ];
        let cells = moments.into_iter().flat_map(|(moment, it)| {
            [("i1", it.i1), ("i2", it.i2), ("i3", it.i3), ("i0", it.i0)]
                .map(|(name, counts)| (format!("{name}_{moment}"), Cell::of(&counts)))
        });
        let times =
            Row::new().value("start_time", &fault.start_time).value("trip_time", &fault.trip_time);
        cells.fold(times, |row, (key, cell)| row.cell(key, cell))
    });
    Ok(rows.collect())
}
