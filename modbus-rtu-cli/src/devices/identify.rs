//! Finding out what kind of device a unit is, by harmless reads.
//!
//! The devices use the same addresses for different things. What is a command to one is a
//! protection setting to another, so nothing is written to a unit of unknown kind.

use abb_sace_maps::sace::{Addressing, Probe};
use modbus_breaker::{ConnectError, Verdict};
use modbus_rtu_core::bus::{Blocking, run_blocking};
use modbus_rtu_core::{ExceptionCode, UnitId};
use modbus_site::Search;

use super::Device;
use crate::error::{BusError, Error, Result};
use crate::session::Session;
use crate::terminal;

/// What is going to be done to a unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    /// What is read is kept, and may be written to a unit one day.
    Save,
    Write,
}

/// What a unit has turned out to be.
pub(crate) enum Kind {
    Known(&'static Device),
    /// It answers, but as no known device does. The exception is one that may have hidden its kind.
    Unknown(Option<ExceptionCode>),
}

/// Asks the session's unit what it is, trying `likely` first. For a known kind, the session then
/// has the unit's addressing and its device's timing.
///
/// It fails if the unit does not answer.
pub(crate) fn identify(session: &mut Session, likely: Option<&'static Device>) -> Result<Kind> {
    ask_each(session, likely, false)
}

/// Once the unit `has_answered` anything, its silence only means that it is not the device asked for.
pub(crate) fn ask_each(
    session: &mut Session,
    likely: Option<&'static Device>,
    has_answered: bool,
) -> Result<Kind> {
    let search = Search::new(session.peer).with_likely(likely.map(|it| it.settings.kind()));
    let found =
        run_blocking(search.with_answered(has_answered).run(&mut Blocking::new(&mut session.bus)));
    let obstacle = match found {
        Ok(found) => {
            let device = Device::named(found.kind().name())?;
            adopt(session, device, found.addressing().unwrap_or(Addressing::Standard));
            session.is_identified = true;
            return Ok(Kind::Known(device));
        }
        Err(ConnectError::Bus(BusError::Refused(code))) if !code.is_from_gateway() => Some(code),
        // A gateway's exception is no refusal by the unit.
        Err(ConnectError::Bus(error)) => return Err(Error::from(error).judged(Verdict::NotSent, 0)),
        Err(_) => None,
    };
    session.bus.forget_advice();
    Ok(Kind::Unknown(obstacle))
}

/// Sets `session` up for `unit`, and gives its device: `named`, or else the one that it is.
///
/// Another device than the one named is an error. So is a unit of unknown kind, except that a read
/// of a named device goes ahead with a warning. `--force` and a broadcast skip the check.
pub(crate) fn greet(
    session: &mut Session,
    unit: UnitId,
    named: Option<&'static Device>,
    access: Access,
) -> Result<&'static Device> {
    match named {
        _ if unit.is_broadcast() && access != Access::Write => {
            let advice = session.options.unit_zero_advice();
            return Err(Error::Usage(format!(
                "unit 0 is the broadcast address, which no unit answers{advice}"
            )));
        }
        Some(device) if session.options.force || unit.is_broadcast() => {
            return assume(session, unit, device);
        }
        None if unit.is_broadcast() => return Err(Error::usage("a broadcast needs --device")),
        _ => {}
    }
    session.turn_to(unit);
    let doubt = match (identify(session, named)?, named) {
        (Kind::Known(found), Some(named)) if found != named => {
            let advice = match session.name {
                Some(_) => format!("write device = \"{}\" in the site file", found.name),
                None => format!("use --device {}", found.name),
            };
            let (found, named) = (found.with_article(), named.with_article());
            return Err(Error::Failed(format!("unit {unit} is {found}, not {named}; {advice}")));
        }
        (Kind::Known(found), _) => {
            found.check_addressing(session.options.addressing)?;
            return Ok(found);
        }
        (Kind::Unknown(obstacle), _) => {
            let what = named.map_or("any known device".into(), Device::with_article);
            let why = obstacle.map(|code| format!(" (it answers {code})")).unwrap_or_default();
            format!("unit {unit} cannot be identified as {what}{why}")
        }
    };
    match (named, access) {
        (None, _) => Err(Error::Failed(format!("{doubt}; `mbrtu read` reads it by address"))),
        (Some(_), Access::Write) => {
            Err(Error::Failed(format!("{doubt}, so nothing was written; --force skips this check")))
        }
        (Some(_), Access::Save) => {
            Err(Error::Failed(format!("{doubt}, so nothing was saved; --force skips this check")))
        }
        (Some(device), Access::Read) => {
            terminal::note(format_args!("mbrtu: warning: {doubt}; its values may be wrong"));
            assume(session, unit, device)
        }
    }
}

/// Takes `unit` for `device` without proof.
fn assume(session: &mut Session, unit: UnitId, device: &'static Device) -> Result<&'static Device> {
    session.turn_to(unit);
    let mut addressing = Addressing::Standard;
    if device.sace.is_some() && session.options.addressing.is_none() && !unit.is_broadcast() {
        let detected =
            Probe::new((device.timing)(session.peer)).detect_addressing(&mut session.bus);
        addressing = detected.map_err(|error| match error {
            BusError::Refused(code) if !code.is_from_gateway() => Error::Failed(format!(
                "unit {unit} does not show its addressing: {code}; check --device, or give --addressing"
            )).because_of(&error),
            error => error.into(),
        })?;
    }
    adopt(session, device, addressing);
    Ok(device)
}

fn adopt(session: &mut Session, device: &Device, detected: Addressing) {
    let given = session.options.addressing.filter(|_| device.sace.is_some());
    session.addressing = given.unwrap_or(detected);
    session.peer = (device.timing)(session.peer);
    session.title = device.title;
}
