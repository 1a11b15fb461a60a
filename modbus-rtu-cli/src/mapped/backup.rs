//! `backup`, `diff` and `restore` through a map.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::time::SystemTime;

use modbus_breaker::Verdict;
use modbus_map::{Change, Point, Unread};
use modbus_rtu_core::ExceptionCode;

use super::file::{self, Setting, Settings};
use super::{MapFile, MapReader};
use crate::commands::Target;
use crate::error::{BusError, Error, Result};
use crate::output::{self, Format, Row};
use crate::session::Session;
use crate::{files, terminal};

/// A setting, and its value on each side.
type Pair<'a> = (&'static Point, &'a Setting, &'a Setting);

pub(crate) fn backup(target: &Target, file: &'static MapFile, out: &Path) -> Result {
    let held = read(target, file)?;
    files::replace(out, &file::to_text(file, &held, SystemTime::now().try_into()?))?;
    for (point, setting) in held.iter().filter(|(_, setting)| matches!(setting, Setting::Odd(_))) {
        let (name, value) = (point.name(), setting.cell(point));
        terminal::note(format_args!(
            "mbrtu: warning: {name} is {value}, which no restore can write"
        ));
    }
    terminal::note(format_args!("saved {} settings to {}", held.len(), out.display()));
    Ok(())
}

pub(crate) fn diff(
    target: &Target,
    file: &'static MapFile,
    left: &Path,
    right: Option<&Path>,
) -> Result {
    let left = load_noting_gaps(left, file)?;
    let right = right.map_or_else(|| read(target, file), |path| load_noting_gaps(path, file))?;
    let rows = diff_rows(target.options.format, &left, &right);
    output::print(target.options.format, &rows)?;
    if rows.is_empty() { Ok(()) } else { Err(Error::Differs) }
}

/// A row for each setting in which the session's unit differs from the file at `path`.
pub(crate) fn diff_with_unit(
    session: &mut Session,
    file: &'static MapFile,
    path: &Path,
) -> Result<Vec<Row>> {
    let saved = load_noting_gaps(path, file)?;
    Ok(diff_rows(session.options.format, &saved, &snapshot(session, file)?))
}

/// The backup of the session's unit, unless the file at `path` has the same settings.
pub(crate) fn text_if_changed(
    session: &mut Session,
    file: &'static MapFile,
    path: &Path,
) -> Result<Option<String>> {
    let (held, now) = (snapshot(session, file)?, SystemTime::now().try_into()?);
    let is_same = file::load(path, file).is_ok_and(|saved| saved == held);
    Ok((!is_same).then(|| file::to_text(file, &held, now)))
}

fn load_noting_gaps(path: &Path, file: &'static MapFile) -> Result<Settings> {
    let settings = file::load(path, file)?;
    if let count @ 1.. = file.settings().count() - settings.len() {
        let path = path.display();
        terminal::note(format_args!("{path} is partial: {count} settings are not compared"));
    }
    Ok(settings)
}

fn diff_rows(format: Format, left: &Settings, right: &Settings) -> Vec<Row> {
    differences(left, right).map(|it| row(format, ["left", "right"], it)).collect()
}

pub(crate) fn restore(
    target: &Target,
    file: &'static MapFile,
    path: &Path,
    dry_run: bool,
    partial: bool,
) -> Result {
    let wanted = file::load(path, file)?;
    if let (count @ 1.., false) = (file.settings().count() - wanted.len(), partial) {
        return Err(Error::Usage(format!(
            "{} is partial: it leaves out {count} settings; add --partial to restore the rest",
            path.display()
        )));
    }
    super::change(target, file, |session| {
        let held = snapshot(session, file)?;
        let changes = show(&plan(&held, &wanted), session.options.format)?;
        let flow = |session: &mut Session| {
            // The question takes time. What someone changed meanwhile was not shown.
            if !session.bus.reads_only && snapshot(session, file)? != held {
                let why = "the unit's settings have changed since they were shown";
                return Err(Error::Failed(format!("{why}; nothing was written")));
            }
            write_all(session, file, changes.clone())
        };
        let count = changes.len();
        if count == 0 {
            terminal::note("nothing to write");
            return report_rest(&held, &wanted);
        }
        if dry_run {
            return session.rehearse(flow).map(|()| terminal::note("dry run: nothing was changed"));
        }
        session.obtain_consent(&format!("Write {count} settings"), flow)?;
        session.bus.interruptible = true;
        flow(session)?;
        terminal::note(format_args!("wrote {count} settings, and read them back"));
        // One setting may have changed another.
        let rest = snapshot(session, file).and_then(|now| report_rest(&now, &wanted));
        rest.map_err(|error| error.judged(Verdict::Changed, count))
    })
}

fn read(target: &Target, file: &'static MapFile) -> Result<Settings> {
    let mut session = target.open()?;
    snapshot(&mut session, file).map_err(|error| session.bus.explain(error))
}

/// All settings of the unit. Some may lie at addresses that it lacks, but not all.
fn snapshot(session: &mut Session, file: &'static MapFile) -> Result<Settings> {
    if !file.has_settings() {
        return Err(Error::Usage(format!("{} has no rw holding register to restore", file.name)));
    }
    let values =
        MapReader::new(file, session.peer, file.settings().collect()).values(&mut session.bus)?;
    let has_any = values.iter().any(|value| value.is_ok());
    let setting = |(point, value): (&'static Point, _)| {
        let error = match value {
            Ok(value) => return Ok((point, Setting::held(point, Some(&value)))),
            Err(Unread::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS)) if has_any => {
                return Ok((point, Setting::held(point, None)));
            }
            Err(Unread::Clears) => return Ok((point, Setting::held(point, None))),
            Err(Unread::Refused(code)) => Error::from(BusError::Refused(code)),
            Err(why) => Error::failed(why),
        };
        Err(error.map(|why| format!("{}: {why}", point.name())))
    };
    file.settings().zip(values).map(setting).collect()
}

/// The settings that both sides have.
fn pairs<'a>(left: &'a Settings, right: &'a Settings) -> impl Iterator<Item = Pair<'a>> {
    let right: HashMap<_, _> = right.iter().map(|(point, it)| (point.name(), it)).collect();
    left.iter().filter_map(move |(point, left)| Some((*point, left, *right.get(point.name())?)))
}

fn differences<'a>(left: &'a Settings, right: &'a Settings) -> impl Iterator<Item = Pair<'a>> {
    pairs(left, right).filter(|(_, left, right)| left != right)
}

/// What differs, in the order of writing. A new exponent changes the values that it scales, so
/// those come after it, even if they are right now.
fn plan<'a>(held: &'a Settings, wanted: &'a Settings) -> Vec<Pair<'a>> {
    let differing: HashSet<_> = differences(held, wanted).map(|(point, ..)| point.name()).collect();
    let is_due = |(point, ..): &Pair<'_>| {
        [Some(*point), point.exponent()]
            .into_iter()
            .flatten()
            .any(|it| differing.contains(it.name()))
    };
    let mut steps: Vec<_> = pairs(held, wanted).filter(is_due).collect();
    steps.sort_by_key(|(point, ..)| point.exponent().is_some());
    steps
}

/// Prints the `steps`, and gives those that can be written.
fn show(steps: &[Pair<'_>], format: Format) -> Result<Vec<Change>> {
    let (mut rows, mut changes) = (Vec::new(), Vec::new());
    for &step in steps {
        let change = if let Setting::Writable(change) = step.2 { Some(change) } else { None };
        let row = row(format, ["old", "new"], step);
        rows.push(match (format, change) {
            (Format::Text, Some(_)) => row,
            (Format::Text, None) => row.text("note", "cannot be written"),
            _ => row.value("writable", &change.is_some()),
        });
        changes.extend(change.cloned());
    }
    output::print(format, &rows).map(|()| changes)
}

fn row(
    format: Format,
    [left_key, right_key]: [&'static str; 2],
    (point, left, right): Pair<'_>,
) -> Row {
    let (row, left, right) =
        (Row::new().text("name", point.name()), left.cell(point), right.cell(point));
    match format {
        Format::Text => row.cell(left_key, left).cell(right_key, right),
        _ => {
            row.cell(left_key, left.bare()).cell(right_key, right.bare()).text("unit", point.unit())
        }
    }
}

/// A unit may refuse a value until another has changed, such as a lower limit above the old upper
/// one. No map says so. A refusal changes nothing, so that value is tried again after the others.
fn write_all(session: &mut Session, file: &MapFile, mut left: Vec<Change>) -> Result {
    let (mut written, mut refusals) = (0, 0);
    while let Err(error) = super::write(session, file, &left) {
        let aftermath = error.aftermath();
        left.drain(..aftermath.written);
        written += aftermath.written;
        refusals = if aftermath.written > 0 { 1 } else { refusals + 1 };
        let is_refused = aftermath.exception == Some(ExceptionCode::ILLEGAL_DATA_VALUE)
            && aftermath.verdict != Verdict::Unknown;
        let scales_others = left.iter().any(|it| it.point().exponent() == Some(left[0].point()));
        if !is_refused || scales_others || refusals >= left.len() {
            let names: Vec<_> = left.iter().map(|change| change.point().name()).collect();
            let state = format!("{written} settings were written; left: {}", names.join(", "));
            let error = error.judged(aftermath.verdict.after(written), written);
            return Err(error.map(|why| format!("{why}; {state}")));
        }
        left.rotate_left(1);
    }
    Ok(())
}

fn report_rest(held: &Settings, wanted: &Settings) -> Result {
    let mut result = Ok(());
    for (point, held, wanted) in differences(held, wanted) {
        let (name, held, wanted) = (point.name(), held.cell(point), wanted.cell(point));
        terminal::note(format_args!("{name} is {held}, not {wanted}; the bus cannot change that"));
        result = Err(Error::Differs);
    }
    result
}
