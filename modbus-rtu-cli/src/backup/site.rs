//! `backup --site` and `diff --site`: a folder with a settings file for each unit.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use modbus_breaker::settings::SettingsFile;
use modbus_site::{Site, Unit};

use super::diff::{self, load_noting_gaps};
use super::{load, snapshot};
use crate::devices::Access;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::output::{self, Cell, Row};
use crate::site::{Member, each_unit};
use crate::{files, mapped, terminal};

fn file_of(unit: &Unit, folder: &Path) -> PathBuf {
    folder.join(unit.file_stem() + ".toml")
}

pub(super) fn backup(site: &Site, options: &Options, folder: &Path) -> Result {
    fs::create_dir_all(folder).map_err(|error| Error::Usage(files::complaint(folder, &error)))?;
    site.units().try_for_each(|unit| files::check(&file_of(unit, folder)))?;
    let results = each_unit(site, options, Access::Save, |unit, member, session| {
        let path = file_of(unit, folder);
        // A new file would differ by its time alone, and so hide the real changes.
        let text = match member {
            Member::Mapped(map) if !map.has_settings() => return Ok("has no settings"),
            Member::Mapped(map) => mapped::backup::text_if_changed(session, map, &path)?,
            Member::Breaker(device) => {
                let held = snapshot(device, session)?;
                let is_same = load(&path).is_ok_and(|old| {
                    old.snapshot() == Some(&held) && old.nameplate() == held.nameplate()
                });
                let now = SystemTime::now().try_into()?;
                (!is_same).then(|| SettingsFile::new(held, now).to_string())
            }
        };
        text.map_or(Ok("unchanged"), |text| files::replace(&path, &text).map(|()| "saved"))
    });
    for (unit, result) in &results.0 {
        let Ok(outcome) = result else { continue };
        terminal::note(format_args!("{}: {outcome}", unit.name()));
    }
    results.conclude("saved")
}

pub(super) fn diff(site: &Site, options: &Options, folder: &Path) -> Result {
    fs::read_dir(folder).map_err(|error| {
        Error::Usage(format!("cannot read the folder {}: {error}", folder.display()))
    })?;
    let results = each_unit(site, options, Access::Read, |unit, member, session| {
        let path = file_of(unit, folder);
        let device = match member {
            Member::Mapped(map) if !map.has_settings() => return Ok(Vec::new()),
            Member::Mapped(map) => return mapped::backup::diff_with_unit(session, map, &path),
            Member::Breaker(device) => device,
        };
        let (saved, held) = (load_noting_gaps(&path)?, snapshot(device, session)?);
        let pair = |name: &str, left: &str, right: &str| {
            (left != right).then(|| (name.into(), Cell::text(left), Cell::text(right)))
        };
        let (old, new) = (&saved.nameplate().serial_number, &held.nameplate().serial_number);
        let differences = match pair("device", saved.kind().name(), device.name) {
            Some(other_kind) => vec![other_kind],
            None => diff::between(&saved.completed_by(&held), &held),
        };
        let differences = pair("serial_number", old, new).into_iter().chain(differences);
        Ok(differences.map(|it| diff::row(options.format, &it)).collect())
    });
    let rows = results.0.iter().flat_map(|(unit, rows)| {
        let named = |row: &Row| Row::new().text("breaker", unit.name()).join(row.clone());
        rows.iter().flatten().map(named)
    });
    let rows: Vec<_> = rows.collect();
    output::print(options.format, &rows)?;
    results.conclude("compared")?;
    if rows.is_empty() { Ok(()) } else { Err(Error::Differs) }
}
