//! `mbrtu command`: making a device do something.

use modbus_breaker::Verdict;

use super::Target;
use crate::devices::{Args, Outcome};
use crate::error::Result;
use crate::output::{self, Format, Row};
use crate::session::Session;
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
    target: Target,
}

impl Command {
    pub(crate) fn run(self) -> Result {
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
            if self.dry_run {
                return session.rehearse(&action).map(|()| None);
            }
            if command.asks {
                let deed = match self.args.as_slice() {
                    [] => command.help.into(),
                    args => format!("{}: {}", command.help, args.join(" ")),
                };
                session.obtain_consent(&deed, &action)?;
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
}

/// Prints how the command `name` ended. A dry run has no outcome.
pub(super) fn report(format: Format, name: &str, outcome: Option<Outcome>) -> Result {
    let (word, time) = match outcome {
        None => ("not sent (dry run)", None),
        Some(Outcome::Done) => ("done", None),
        Some(Outcome::Sent) => ("sent", None),
        Some(Outcome::Broadcast) => ("broadcast", None),
        Some(Outcome::ClockSet(time)) => ("done", Some(time)),
    };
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
