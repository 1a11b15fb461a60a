//! `mbrtu command`: making a device do something.

use modbus_breaker::{Position, Verdict};
use modbus_rtu_core::quantity::DateTime;
use modbus_site::Site;

use super::Target;
use crate::devices::{Access, Args, DEVICES, Device, Outcome};
use crate::error::{Error, Result};
use crate::output::{self, Format, Row};
use crate::session::Session;
use crate::site::{self, Member, OnSite};
use crate::{names, terminal};

#[derive(clap::Args)]
pub(crate) struct Command {
    /// The command; leave it out to list them
    name: Option<String>,
    /// Its arguments
    #[arg(value_name = "ARG", allow_negative_numbers = true)]
    args: Vec<String>,
    /// Check the command, but do not send it
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    on_site: OnSite,
    #[command(flatten)]
    target: Target,
}

impl Command {
    pub(crate) fn run(self) -> Result {
        if let Some(site) = &self.on_site.site {
            return self.set_clocks(site);
        }
        let (chosen, options) = (self.target.choose()?, &self.target.options);
        let device = chosen.device;
        let Some(name) = &self.name else {
            let rows = device.commands.iter().map(|command| {
                Row::new()
                    .text("name", command.name)
                    .text("arguments", command.args)
                    .text("description", command.help)
            });
            return output::print(options.format, &rows.collect::<Vec<_>>());
        };
        let otherwise = format!("`mbrtu command --device {}` lists them", device.name);
        let command = names::find("command", name, device.commands, |it| it.name, &otherwise)?;
        let action = Args::prepare(command, &self.args)?;
        let work = |session: &mut Session| {
            let closes = command.name == "close" && !session.peer.unit().is_broadcast();
            let look =
                |session: &mut Session| closes.then(|| latched_trip(device, session)).flatten();
            let trip = look(session);
            if let Some(trip) = trip.as_ref().filter(|_| self.dry_run || options.yes) {
                terminal::note(format_args!("mbrtu: warning: closing onto {trip}"));
            }
            if self.dry_run {
                return session.rehearse(&action).map(|()| None);
            }
            if command.asks && !options.yes {
                let deed = match (&trip, self.args.as_slice()) {
                    (Some(trip), _) => format!("{} onto {trip}", command.help),
                    (None, []) => command.help.into(),
                    (None, args) => format!("{}: {}", command.help, args.join(" ")),
                };
                session.obtain_consent(&deed, &action)?;
                // The question takes time, and the answer covers only the trip that it named.
                if let Some(new) = look(session).filter(|new| trip.as_ref() != Some(new)) {
                    let why = format!("the unit now shows {new}; the breaker was not closed");
                    return Err(Error::Failed(why).judged(Verdict::Refused, 0));
                }
            }
            action(session).map(Some)
        };
        let outcome = if options.peer().unit().is_broadcast() && command.broadcasts {
            terminal::note(
                "mbrtu: warning: every device on the bus gets a broadcast, and other kinds of \
                 device may take it as a change to a protection setting",
            );
            chosen.broadcast(work)?.map(|_| Outcome::Broadcast)
        } else {
            chosen.write(work)?
        };

        report(options.format, command.name, outcome)
    }

    /// A slip must not open a whole site, so this is its only command.
    fn set_clocks(&self, site: &Site) -> Result {
        const NAME: &str = "set-clock";
        if self.name.as_deref().is_none_or(|name| names::plain(name) != names::plain(NAME)) {
            return Err(Error::Usage(format!("with --site, the only command is {NAME}")));
        }
        let command_of = |device: &Device| device.commands.iter().find(|it| it.name == NAME);
        DEVICES
            .iter()
            .filter_map(command_of)
            .try_for_each(|it| Args::prepare(it, &self.args).map(drop))?;
        let options = &self.target.options;
        let results = site::each_unit(site, options, Access::Write, |_, member, session| {
            let command = if let Member::Breaker(it) = member { command_of(it) } else { None };
            let Some(command) = command else { return Ok(("no clock", None)) };
            let action = Args::prepare(command, &self.args)?;
            Ok(match self.dry_run {
                true => session.rehearse(&action).map(|()| in_words(None))?,
                false => in_words(Some(action(session)?)),
            })
        });
        let rows = results.0.iter().map(|(unit, result)| {
            let (word, time) = *result.as_ref().unwrap_or(&("failed", None));
            let row = Row::new().text("breaker", unit.name()).text("name", NAME);
            row.text("outcome", word).optional("time", time)
        });
        let printed = output::print(options.format, &rows.collect::<Vec<_>>());
        let set = results.0.iter().filter(|(_, it)| matches!(it, Ok((_, Some(_))))).count();
        printed.and(results.conclude("set")).map_err(|error| {
            let verdict = error.aftermath().verdict.after(set);
            error.judged(verdict, set)
        })
    }
}

/// The trip that the unit is seen to hold, in words. `command close` lacks the common interface's
/// interlock, and so it also goes ahead on a unit whose state cannot be read.
fn latched_trip(device: &Device, session: &mut Session) -> Option<String> {
    let status = (device.breaker)(session).status(&mut session.bus);
    session.bus.forget_advice();
    let status = status.ok()?;
    let detail = status.last_trip.map(|trip| match trip.time {
        Some(time) => format!(" ({} at {time})", trip.cause),
        None => format!(" ({})", trip.cause),
    });
    (status.trip_latched == Some(true) || status.position == Position::Tripped)
        .then(|| format!("a trip that nobody has reset{}", detail.unwrap_or_default()))
}

/// How a command has ended, and the time if it has set a clock. A dry run has no outcome.
fn in_words(outcome: Option<Outcome>) -> (&'static str, Option<DateTime>) {
    match outcome {
        None => ("not sent (dry run)", None),
        Some(Outcome::Done) => ("done", None),
        Some(Outcome::Sent) => ("sent", None),
        Some(Outcome::Broadcast) => ("broadcast", None),
        Some(Outcome::ClockSet(time)) => ("done", Some(time)),
    }
}

/// Prints how the command `name` ended.
pub(super) fn report(format: Format, name: &str, outcome: Option<Outcome>) -> Result {
    let (word, time) = in_words(outcome);
    let printed = if format == Format::Text {
        let detail = time.map(|time| format!(", to {time}")).unwrap_or_default();
        output::write(&format!("{name}: {word}{detail}\n"))
    } else {
        let row = Row::new().text("name", name).text("outcome", word);
        output::print(format, &[time.into_iter().fold(row, |row, time| row.text("time", time))])
    };
    let verdict = match outcome {
        None => Verdict::NotSent,
        Some(Outcome::Sent | Outcome::Broadcast) => Verdict::Unknown,
        Some(Outcome::Done | Outcome::ClockSet(_)) => Verdict::Changed,
    };
    printed.map_err(output::despite(format_args!("{name}: {word}"), verdict, 0))?;
    if outcome == Some(Outcome::Sent) {
        terminal::note("the unit took the command but cannot show its effect; check at the unit");
    }
    Ok(())
}
