//! `mbrtu diff`: a file against the unit, or two files.

use std::path::{Path, PathBuf};

use modbus_breaker::settings::{SettingsFile, Snapshot};

use super::{cell, load, snapshot, target_of};
use crate::commands::Target;
use crate::error::{Error, Result};
use crate::output::{Cell, Format, Row, print};
use crate::terminal;

#[derive(clap::Args)]
pub(crate) struct Diff {
    /// A settings file
    #[arg(value_name = "FILE")]
    left: PathBuf,
    /// The file to compare it with; if left out, it is compared with the unit
    #[arg(value_name = "FILE")]
    right: Option<PathBuf>,
    #[command(flatten)]
    target: Target,
}

/// The name of something that differs, and its value on each side.
type Difference = (String, Cell, Cell);

impl Diff {
    pub(crate) fn run(self) -> Result {
        if let Some(map) = self.target.map {
            return crate::mapped::backup::diff(
                &self.target,
                map,
                &self.left,
                self.right.as_deref(),
            );
        }
        let (left, format) = (load_noting_gaps(&self.left)?, self.target.options.format);
        let differences = match &self.right {
            Some(right) => between_files(&left, &load_noting_gaps(right)?),
            None => {
                let target = target_of(&left, self.target)?;
                let chosen = target.choose()?;
                let device = chosen.device;
                let held = chosen.read(|session| snapshot(device, session))?;
                between(&left.completed_by(&held), &held)
            }
        };
        let row = |(name, left, right): &Difference| match format {
            Format::Text => Row::new()
                .text("name", name)
                .cell("left", left.clone())
                .cell("right", right.clone()),
            _ => Row::new()
                .text("name", name)
                .cell("left", left.clone().bare())
                .cell("right", right.clone().bare())
                .text("unit", left.unit),
        };
        print(format, &differences.iter().map(row).collect::<Vec<_>>())?;
        if differences.is_empty() { Ok(()) } else { Err(Error::Differs) }
    }
}

fn load_noting_gaps(path: &Path) -> Result<SettingsFile> {
    let file = load(path)?;
    if let count @ 1.. = file.missing().len() {
        let path = path.display();
        terminal::note(format_args!("{path} is partial: {count} settings are not compared"));
    }
    Ok(file)
}

fn between_files(left: &SettingsFile, right: &SettingsFile) -> Vec<Difference> {
    if left.kind() != right.kind() {
        let name = |file: &SettingsFile| Cell::text(file.kind().name());
        return vec![("device".into(), name(left), name(right))];
    }
    let (ours, theirs) = left.in_common_with(right);
    between(&ours, &theirs)
}

/// Rating and variant count as differences, since they change what the settings mean.
fn between(left: &Snapshot, right: &Snapshot) -> Vec<Difference> {
    let (ours, theirs) = (left.nameplate(), right.nameplate());
    if ours.serial_number != theirs.serial_number {
        let (ours, theirs) = (&ours.serial_number, &theirs.serial_number);
        terminal::note(format_args!(
            "these are two units, with serial numbers {ours} and {theirs}"
        ));
    }
    let mut differences = vec![
        ("variant".into(), Cell::text(&ours.variant), Cell::text(&theirs.variant)),
        ("rating".into(), Cell::of(&ours.rating), Cell::of(&theirs.rating)),
    ];
    if left.sets_rating() && right.sets_rating() {
        // The setting itself is compared, and an edit of it leaves the file's header behind.
        differences.pop();
    }
    differences.retain(|(_, left, right)| left != right);
    left.for_each_difference(right, |left, right| {
        differences.push((left.name().into(), cell(&left), cell(&right)));
    });
    differences
}
