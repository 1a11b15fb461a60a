//! `mbrtu restore`: gives a unit the settings of a file.

use std::path::PathBuf;

use modbus_breaker::settings::{Plan, Setting, Snapshot};
use modbus_breaker::{Cause, Nameplate, Verdict};

use super::{cell, load, snapshot, target_of};
use crate::commands::Target;
use crate::devices::{self, Device, Kind};
use crate::error::{Error, Result};
use crate::output::{Cell, Format, Row, print};
use crate::session::Session;
use crate::terminal;

#[derive(clap::Args)]
pub(crate) struct Restore {
    /// A settings file, as `mbrtu backup` writes it
    file: PathBuf,
    /// Check the file and show the differences in the order of writing, but change nothing
    #[arg(long)]
    dry_run: bool,
    /// Take a file that says `partial = true`; the settings that it leaves out stay as they are
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    target: Target,
}

impl Restore {
    pub(crate) fn run(self) -> Result {
        let Self { file: path, dry_run, partial, target } = self;
        if let Some(map) = target.map {
            return crate::mapped::backup::restore(&target, map, &path, dry_run, partial);
        }
        let file = load(&path)?;
        if let (count @ 1.., false) = (file.missing().len(), partial) {
            return Err(Error::Usage(format!(
                "{} is partial: it leaves out {count} settings; add --partial to restore the rest",
                path.display()
            )));
        }
        let is_named = target.device.is_some();
        let target = target_of(&file, target)?;
        let chosen = target.choose()?;
        let device = chosen.device;
        chosen.write(|session| {
            if session.options.force {
                check_kind(device, session, is_named)?;
            }
            let held = snapshot(device, session)?;
            let wanted = fit(file.completed_by(&held), &held, session.options.force)?;
            restore(device, session, &held, &wanted, dry_run)
        })
    }
}

/// `--force` is needed for another rating, and must not let another kind through as well. A unit of
/// unknown kind passes only if its device `is_named` by `--device` too.
fn check_kind(device: &'static Device, session: &mut Session, is_named: bool) -> Result {
    let wanted = device.with_article();
    let doubt = format!("the unit cannot be identified as {wanted}");
    match devices::identify(session, Some(device))? {
        Kind::Known(found) if found == device => Ok(()),
        Kind::Known(found) => {
            let found = found.with_article();
            Err(Error::Failed(format!("the unit is {found}, but the file is for {wanted}")))
        }
        Kind::Unknown(_) if is_named => {
            terminal::note(format_args!("mbrtu: warning: {doubt}"));
            Ok(())
        }
        Kind::Unknown(_) => Err(Error::Failed(format!(
            "{doubt}, so nothing was written; add --device {} if you are sure that it is one",
            device.name
        ))),
    }
}

fn restore(
    device: &Device,
    session: &mut Session,
    held: &Snapshot,
    wanted: &Snapshot,
    dry_run: bool,
) -> Result {
    let mut plan = Plan::new::<std::io::Error>(held, wanted)?;
    let count = show(&plan, session.options.format)?;
    if session.options.force {
        plan = plan.forced();
    }
    let aborts = is_session_open(device, session);
    let deed = match (aborts, count) {
        (false, 0) => {
            terminal::note("nothing to write");
            return report_rest(device, session, held, wanted);
        }
        (true, 0) => "Abort the programming session that is open".into(),
        (true, _) => {
            format!("Abort the programming session that is open, and write {count} settings")
        }
        (false, _) => format!("Write {count} settings"),
    };
    let flow = |session: &mut Session| {
        let mut breaker = (device.for_restore)(session, held, plan.target())?;
        // The question and the password take time. What someone changed meanwhile was not shown,
        // and so must not be undone.
        if !session.bus.reads_only && breaker.snapshot(&mut session.bus)? != *held {
            return Err(Error::failed(
                "the unit's settings have changed since they were shown; nothing was written",
            ));
        }
        if aborts {
            breaker.abort_session(&mut session.bus)?;
        }
        breaker.carry_out(&mut session.bus, &plan).map_err(|error| match error.cause() {
            Cause::NoSafeOrder(_) => Error::from(error)
                .map(|why| format!("{why}; open the breaker if it is closed, or else add --force")),
            _ => error.into(),
        })
    };
    if let Some(name) = plan.unsafe_from() {
        // This fails unless the restore may go on all the same.
        session.rehearse(flow)?;
        let doubt = Cause::<std::io::Error>::NoSafeOrder(name);
        terminal::note(format_args!("mbrtu: warning: {doubt}"));
    }
    if dry_run {
        session.rehearse(flow)?;
        terminal::note("dry run: nothing was changed");
        return Ok(());
    }
    session.obtain_consent(&deed, flow)?;
    if aborts {
        terminal::note("aborting the programming session that is open");
    }
    session.bus.interruptible = true;
    match flow(session) {
        Ok(now) => {
            terminal::note(format_args!("wrote {count} settings, and read them back"));
            let verdict = Verdict::Unchanged.after(count);
            report_rest(device, session, &now, wanted).map_err(|rest| rest.judged(verdict, count))
        }
        Err(error) => Err(with_aftermath(error, device, session, held, wanted)),
    }
}

/// Refuses settings from another rating or variant, unless they are `forced` on the unit.
fn fit(mut wanted: Snapshot, held: &Snapshot, forced: bool) -> Result<Snapshot> {
    let Err(error) = wanted.check_suits::<std::io::Error>(held) else { return Ok(wanted) };
    let describe =
        |plate: &Nameplate| format!("{} rated {}", plate.variant, Cell::of(&plate.rating));
    let (file, unit) = (describe(wanted.nameplate()), describe(held.nameplate()));
    let problem = format!("{}: the file has {file}, the unit is {unit}", error.cause());
    if !forced {
        return Err(Error::Failed(format!(
            "{problem}; nothing was changed. --force writes them as they are, \
             though a multiple of In may then mean other amperes"
        )));
    }
    terminal::note(format_args!("mbrtu: warning: {problem}"));
    wanted.set_nameplate(held.nameplate().clone());
    Ok(wanted)
}

/// Prints the differences in the order of writing, then those that are skipped. It returns how many
/// are written.
fn show(plan: &Plan<'_>, format: Format) -> Result<usize> {
    let row = |held: Setting<'_>, wanted: Setting<'_>, is_written: bool| {
        let (row, old, new) = (Row::new().text("name", held.name()), cell(&held), cell(&wanted));
        match format {
            Format::Text if is_written => row.cell("old", old).cell("new", new),
            Format::Text => row.cell("old", old).cell("new", new).text("note", "cannot be written"),
            _ => {
                let unit = new.unit;
                let row = row.cell("old", old.bare()).cell("new", new.bare()).text("unit", unit);
                row.value("writable", &is_written)
            }
        }
    };
    let mut rows = Vec::new();
    plan.for_each_write(|old, new| rows.push(row(old, new, true)));
    let count = rows.len();
    plan.for_each_skipped(|old, new| rows.push(row(old, new, false)));
    print(format, &rows).map(|()| count)
}

/// Whether a programming session is open, as after a restore that lost its line. Only then does
/// aborting one try to write.
fn is_session_open(device: &Device, session: &mut Session) -> bool {
    let _ =
        session.rehearse(|session| Ok((device.breaker)(session).abort_session(&mut session.bus)?));
    session.bus.held_back
}

/// Names what is left for the user to do, such as values that no master can write.
fn report_rest(
    device: &Device,
    session: &mut Session,
    held: &Snapshot,
    wanted: &Snapshot,
) -> Result {
    match (device.caution)(session) {
        Ok(None) => {}
        Ok(Some(caution)) => terminal::note(format_args!("mbrtu: warning: {caution}")),
        Err(error) => {
            terminal::note(format_args!("mbrtu: warning: reading the unit's state: {error}"))
        }
    }
    held.for_each_difference(wanted, |held, wanted| {
        let name = held.name();
        let why = match wanted.is_restorable() {
            true => "the unit may refuse that, or it depends on a value that cannot be written",
            false => "the bus cannot change that",
        };
        terminal::note(format_args!("{name} is {held}, not {wanted}; {why}"));
    });
    if held == wanted { Ok(()) } else { Err(Error::Differs) }
}

/// Says what the unit holds after a restore that failed with `error`.
fn with_aftermath(
    error: Error,
    device: &Device,
    session: &mut Session,
    before: &Snapshot,
    wanted: &Snapshot,
) -> Error {
    if !session.bus.has_written {
        return error;
    }
    let Ok(now) = snapshot(device, session) else {
        let advice =
            "the unit could not be read afterwards; run `mbrtu diff`, or the restore again";
        return error.map(|message| format!("{message}; {advice}"));
    };
    let (mut changed, mut left) = (0, 0);
    now.for_each_difference(before, |now, before| {
        terminal::note(format_args!("changed: {} is {now}, and was {before}", now.name()));
        changed += 1;
    });
    now.for_each_difference(wanted, |now, wanted| {
        terminal::note(format_args!("left: {} is {now}, and the file has {wanted}", now.name()));
        left += 1;
    });
    let verdict = error.aftermath().verdict.after(changed);
    error.judged(verdict, changed).map(|message| {
        format!("{message}; {changed} settings have changed and {left} differ from the file; run the restore again to finish")
    })
}
