//! `mbrtu status`: a whole switchboard on one screen.

use indicatif::ProgressDrawTarget;
use modbus_breaker::{Currents, Position, Status, Trip};
use modbus_map::Unread;
use modbus_rtu_core::{ExceptionCode, UnitId};
use modbus_site::Site;

use super::scan::sweep;
use crate::devices::{self, Access, Device, Kind};
use crate::error::{BusError, Error, Result};
use crate::link::line_checklist;
use crate::mapped::MapReader;
use crate::options::Options;
use crate::output::{self, Cell, Format, Row};
use crate::session::Session;
use crate::site::{self, Member, OnSite};
use crate::terminal;

#[derive(clap::Args)]
pub(crate) struct Overview {
    #[command(flatten)]
    on_site: OnSite,
    #[command(flatten)]
    options: Options,
}

/// What one unit has shown.
struct Line {
    unit: UnitId,
    device: Option<&'static Device>,
    status: Status,
    failure: Option<Error>,
}

impl Overview {
    pub(crate) fn run(self) -> Result {
        let options = &self.options;
        if let Some(site) = &self.on_site.site {
            return of_site(site, options);
        }
        if options.peer().unit().is_broadcast() {
            return Err(Error::usage("unit 0 is the broadcast address, which no unit answers"));
        }
        let mut session = Session::open(options, None)?;
        session.bus.reads_only = true;
        let mut lines = Vec::new();
        if options.unit.is_some() {
            lines.extend(options.units().iter().map(|&unit| Line::read(&mut session, unit)));
        } else {
            let units: Vec<_> = (1..=247).map(UnitId::including_reserved).collect();
            let bar = terminal::progress("finding units", units.len() as u64);
            // A trace would tear the bar.
            if options.trace {
                bar.set_draw_target(ProgressDrawTarget::hidden());
            }
            let outcome = sweep(&mut session, &units, &bar, |session, unit, _| {
                lines.push(Line::read(session, unit));
                Ok(())
            });
            outcome.map_err(|error| session.bus.explain(error))?;
            lines.sort_by_key(|line| line.unit);
        }

        let rows: Vec<_> = lines.iter().map(|line| line.row(options.format)).collect();
        output::print(options.format, &rows)?;
        let mut failures = Vec::new();
        for Line { unit, failure, .. } in &lines {
            let Some(failure) = failure else { continue };
            terminal::note(format_args!("mbrtu: unit {unit}: {}", failure.message()));
            failures.push(failure.aftermath());
        }
        match (lines.len(), failures.len()) {
            (0, _) => Err(Error::Failed(format!(
                "no unit answered; check --timeout, {}",
                line_checklist(options)
            ))),
            (_, 0) => Ok(()),
            (all, count) => Err(Error::Failed(format!("{count} of {all} units could not be read"))
                .leaving(failures[0])),
        }
    }
}

fn of_site(site: &Site, options: &Options) -> Result {
    let results = site::each_unit(site, options, Access::Read, |_, member, session| {
        session.bus.reads_only = true;
        match member {
            Member::Breaker(device) => {
                Ok((Some(device), (device.breaker)(session).status(&mut session.bus)?))
            }
            // It has no status, but one read shows that it is there.
            Member::Mapped(file) => {
                let safe = file.map.points().iter().find(|it| it.is_readable() && !it.clears());
                let mut reader = MapReader::new(file, session.peer, safe.into_iter().collect());
                match reader.values(&mut session.bus)?[..] {
                    // A unit may well lack one point of its map.
                    [Err(Unread::Refused(code))] if code != ExceptionCode::ILLEGAL_DATA_ADDRESS => {
                        Err(BusError::Refused(code).into())
                    }
                    _ => Ok((None, Status::default())),
                }
            }
        }
    });
    let rows = results.0.iter().map(|(unit, result)| {
        let named = unit.kind().and_then(|kind| Device::named(kind.name()).ok());
        let (device, status) = result.clone().unwrap_or((named, Status::default()));
        let line = Line { unit: unit.peer().unit(), device, status, failure: result.clone().err() };
        let row = Row::new().text("breaker", unit.name()).value("online", &result.is_ok());
        row.join(line.row(options.format))
    });
    output::print(options.format, &rows.collect::<Vec<_>>())?;
    results.conclude("read")
}

impl Line {
    fn read(session: &mut Session, unit: UnitId) -> Self {
        let mut line = Self { unit, device: None, status: Status::default(), failure: None };
        session.turn_to(unit);
        let outcome =
            devices::identify(session, None).and_then(|kind| match kind {
                Kind::Known(device) => {
                    line.device = Some(device);
                    line.status = (device.breaker)(session).status(&mut session.bus)?;
                    Ok(())
                }
                Kind::Unknown(Some(code)) => Err(Error::Failed(format!("it answers {code}"))
                    .because_of(&BusError::Refused(code))),
                // Meters and the like share the bus, and are no failure.
                Kind::Unknown(None) => Ok(()),
            });
        line.failure = outcome.err().map(|error| session.bus.explain(error));
        line
    }

    fn row(&self, format: Format) -> Row {
        let Status { position, mode, alarms, currents, last_trip, withdrawn, trip_latched, .. } =
            &self.status;
        let is_read = self.device.is_some() && self.failure.is_none();
        let mut row = Row::new()
            .value("unit", &self.unit.get())
            .optional("device", self.device.map(|device| device.name))
            .text(
                "position",
                if format == Format::Text { state(&self.status) } else { position.to_string() },
            )
            .optional("mode", *mode);
        for (name, current) in ["i1", "i2", "i3"].into_iter().zip(currents.phases()) {
            let cell = Cell::of(&current);
            row = row.cell(name, if format == Format::Text { cell } else { cell.bare() });
        }
        if format != Format::Text || currents.at_ceiling {
            row = row.value("saturated", &currents.at_ceiling);
        }
        row = row.optional("alarms", is_read.then_some(alarms));
        let trip = last_trip.as_ref();
        let row = match format {
            Format::Text => {
                let none = if self.status.trip_unreadable { "unreadable" } else { "none" };
                // A unit that cannot give its mode has lost its link, and so everything else too.
                return row.optional("last_trip", trip.map(in_words).or(mode.map(|_| none.into())));
            }
            Format::Csv => row
                .optional("last_trip", trip.map(|trip| trip.cause))
                .optional("last_trip_time", trip.and_then(|trip| trip.time)),
            Format::Json => row
                .object("last_trip", trip.map(in_fields))
                .optional("error", self.failure.as_ref().map(Error::message)),
        };
        row.value("withdrawn", withdrawn)
            .value("trip_latched", trip_latched)
            .cell("i_neutral", Cell::of(&currents.neutral).bare())
            .cell("ig", Cell::of(&currents.earth).bare())
            .value("trip_unreadable", &self.status.trip_unreadable)
    }
}

/// The position, and what it does not tell by itself.
fn state(status: &Status) -> String {
    let mut words = vec![status.position.name()];
    if status.withdrawn == Some(true) {
        words.push("withdrawn");
    }
    if status.trip_latched == Some(true) && status.position != Position::Tripped {
        words.push("trip latched");
    }
    words.join(", ")
}

fn in_words(trip: &Trip) -> String {
    let time = trip.time.map(|time| format!(" at {time}")).unwrap_or_default();
    format!("{}{time}{}", trip.cause, if trip.currents.at_ceiling { ", saturated" } else { "" })
}

fn in_fields(trip: &Trip) -> Row {
    let row = Row::new()
        .text("cause", trip.cause)
        .text("detail", &trip.detail)
        .optional("time", trip.time);
    let Currents { i1, i2, i3, neutral, earth, at_ceiling, .. } = trip.currents;
    let currents = [("i1", i1), ("i2", i2), ("i3", i3), ("i_neutral", neutral), ("ig", earth)];
    let row =
        currents.into_iter().fold(row, |row, (name, it)| row.cell(name, Cell::of(&it).bare()));
    row.value("saturated", &at_ceiling)
}
