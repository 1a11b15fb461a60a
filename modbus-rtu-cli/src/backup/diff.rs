//! `mbrtu diff`: a file against the unit, or two files.

use std::path::{Path, PathBuf};

use modbus_breaker::Nameplate;
use modbus_breaker::settings::{SettingsFile, Snapshot};

use super::{cell, load, snapshot, target_of};
use crate::commands::Target;
use crate::error::{Error, Result};
use crate::output::{Cell, Format, Row, print};
use crate::site::OnSite;
use crate::terminal;

#[derive(clap::Args)]
pub(crate) struct Diff {
    /// A settings file, or with --site their folder
    #[arg(value_name = "FILE")]
    left: PathBuf,
    /// The file to compare it with; if left out, it is compared with the unit
    #[arg(value_name = "FILE", conflicts_with = "site")]
    right: Option<PathBuf>,
    #[command(flatten)]
    on_site: OnSite,
    #[command(flatten)]
    target: Target,
}

/// The name of something that differs, and its value on each side.
pub(super) type Difference = (String, Cell, Cell);

impl Diff {
    pub(crate) fn run(self) -> Result {
        if let Some(site) = &self.on_site.site {
            return super::site::diff(site, &self.target.options, &self.left);
        }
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
                note_two_units(left.nameplate(), held.nameplate());
                between(&left.completed_by(&held), &held)
            }
        };
        print(format, &differences.iter().map(|it| row(format, it)).collect::<Vec<_>>())?;
        if differences.is_empty() { Ok(()) } else { Err(Error::Differs) }
    }
}

pub(super) fn row(format: Format, (name, left, right): &Difference) -> Row {
    let row = Row::new().text("name", name);
    match format {
        Format::Text => row.cell("left", left.clone()).cell("right", right.clone()),
        _ => row
            .cell("left", left.clone().bare())
            .cell("right", right.clone().bare())
            .text("unit", left.unit),
    }
}

pub(super) fn load_noting_gaps(path: &Path) -> Result<SettingsFile> {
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
    note_two_units(ours.nameplate(), theirs.nameplate());
    between(&ours, &theirs)
}

fn note_two_units(left: &Nameplate, right: &Nameplate) {
    let (ours, theirs) = (&left.serial_number, &right.serial_number);
    if ours != theirs {
        terminal::note(format_args!(
            "these are two units, with serial numbers {ours} and {theirs}"
        ));
    }
}

/// Rating and variant count as differences, since they change what the settings mean.
pub(super) fn between(left: &Snapshot, right: &Snapshot) -> Vec<Difference> {
    let (ours, theirs) = (left.nameplate(), right.nameplate());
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
