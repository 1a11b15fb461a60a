//! Writing through a map, which cannot tell what a unit is.

use std::io;

use modbus_breaker::{FlowError, Verdict};
use modbus_map::{Change, Device, Point, WriteCause, WriteError};
use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::wire::Table;

use super::{MapFile, MapReader};
use crate::commands::Target;
use crate::devices::{self, Kind};
use crate::error::{Error, Result};
use crate::session::Session;
use crate::terminal;

/// Runs `work` only if the unit is none of the known breakers, or `--force` was given.
pub(crate) fn change<T>(
    target: &Target,
    file: &'static MapFile,
    work: impl FnOnce(&mut Session) -> Result<T>,
) -> Result<T> {
    let options = &target.options;
    if options.peer().unit().is_broadcast() {
        let danger = "every device on the bus gets a broadcast, and a breaker may take it as a \
            command or as a change to a protection setting";
        if !options.force {
            return Err(Error::Usage(format!("{danger}; --force sends it all the same")));
        }
        terminal::note(format_args!("mbrtu: warning: {danger}"));
    }
    let mut session = target.open()?;
    session.title = &file.name;
    let checked = if options.force { Ok(()) } else { rule_out_breakers(&mut session, file) };
    let result = checked.and_then(|()| work(&mut session));
    result.map_err(|error| session.bus.explain(error).settled(session.bus.has_written))
}

/// What is a meter's setting may be a breaker's command.
fn rule_out_breakers(session: &mut Session, file: &'static MapFile) -> Result {
    // A unit that is known to be there may ignore the questions that are meant for a breaker.
    // The known devices clear nothing when their holding registers are read.
    let points = file.map.points().iter().filter(|point| point.is_readable() && !point.clears());
    let witness = points.min_by_key(|point| point.span().table() != Table::Holding);
    MapReader::new(file, session.peer, witness.into_iter().collect()).values(&mut session.bus)?;

    let events = file.map.points().iter().filter(|point| point.clears());
    (session.bus.spared, session.bus.held_back) = (events.map(Point::span).collect(), false);
    let kind = devices::ask_each(session, None, witness.is_some());
    session.bus.spared.clear();
    let unit = session.peer.unit();
    let problem = match kind {
        Ok(Kind::Known(device)) => {
            let (what, name) = (device.with_article(), device.name);
            format!("unit {unit} is {what}, and a map lacks the checks of --device {name}")
        }
        _ if session.bus.held_back => {
            format!("asking whether unit {unit} is a breaker would clear its events")
        }
        Ok(Kind::Unknown(Some(ExceptionCode::DEVICE_BUSY))) => {
            format!("unit {unit} is too busy to show whether it is a breaker")
        }
        other => return other.map(drop),
    };
    Err(Error::Failed(format!("{problem}, so nothing was written; --force skips this check")))
}

/// Makes `changes` in turn, and reads each back.
pub(crate) fn write(session: &mut Session, file: &MapFile, changes: &[Change]) -> Result {
    let result = Device::new(&file.map, session.peer).write(&mut session.bus, changes);
    result.map(drop).map_err(|error| explain(&error))
}

fn explain(error: &WriteError<io::Error>) -> Error {
    let (failure, verdict) = match &error.cause {
        WriteCause::Value(_) => (Error::usage(error), Verdict::NotSent),
        WriteCause::Read(bus) => (Error::failed(error).because_of(bus), Verdict::NotSent),
        WriteCause::Write(bus @ modbus_rtu_core::Error::Invalid(_)) => {
            (Error::usage(error), bus.verdict())
        }
        WriteCause::Write(bus) => (Error::failed(error).because_of(bus), bus.verdict()),
        WriteCause::ReadBack(bus) => (Error::failed(error).because_of(bus), Verdict::Unknown),
        // No map says how long its unit takes to show a value.
        _ => (Error::failed(error), Verdict::Unknown),
    };
    failure.judged(verdict.after(error.written), error.written)
}
