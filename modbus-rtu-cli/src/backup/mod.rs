//! `mbrtu backup`, `diff` and `restore`: a unit's settings as a file.

mod diff;
mod restore;
mod site;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

pub(crate) use diff::Diff;
use modbus_breaker::settings::{Setting, SettingsFile, Snapshot};
pub(crate) use restore::Restore;

use crate::commands::Target;
use crate::devices::{DEVICES, Device};
use crate::error::{Error, Result};
use crate::output::Cell;
use crate::session::Session;
use crate::site::OnSite;
use crate::{files, mapped, terminal};

#[derive(clap::Args)]
pub(crate) struct Backup {
    /// The TOML file to write, or with --site their folder; none is replaced until all its settings are read
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    #[command(flatten)]
    on_site: OnSite,
    #[command(flatten)]
    target: Target,
}

impl Backup {
    pub(crate) fn run(self) -> Result {
        if let Some(site) = &self.on_site.site {
            return site::backup(site, &self.target.options, &self.out);
        }
        files::check(&self.out)?;
        if let Some(map) = self.target.map {
            return mapped::backup::backup(&self.target, map, &self.out);
        }
        let chosen = self.target.choose()?;
        let device = chosen.device;
        let snapshot = chosen.save(|session| snapshot(device, session))?;

        let mut count = 0;
        snapshot.for_each(|_| count += 1);
        let text = SettingsFile::new(snapshot, SystemTime::now().try_into()?).to_string();
        files::replace(&self.out, &text)?;
        let (title, path) = (device.title, self.out.display());
        terminal::note(format_args!("saved {count} settings of the {title} to {path}"));
        Ok(())
    }
}

fn snapshot(device: &Device, session: &mut Session) -> Result<Snapshot> {
    Ok((device.breaker)(session).snapshot(&mut session.bus)?)
}

/// Reads and checks a whole settings file.
fn load(path: &Path) -> Result<SettingsFile> {
    let mut bytes = Vec::new();
    // One byte more than allowed is enough to tell that it is too large.
    let limit = SettingsFile::MAX_LEN as u64 + 1;
    File::open(path)
        .and_then(|file| file.take(limit).read_to_end(&mut bytes))
        .map_err(|error| Error::Usage(format!("cannot read {}: {error}", path.display())))?;
    let layouts: Vec<_> = DEVICES.iter().map(|device| device.settings).collect();
    SettingsFile::parse(&bytes, &layouts).map_err(|error| {
        let is_of_map = bytes.split(|&byte| byte == b'\n').any(|line| line.starts_with(b"map ="));
        let advice =
            if is_of_map { "; a file that was saved with --map needs it again" } else { "" };
        Error::Usage(format!("{}: {error}{advice}", path.display()))
    })
}

/// `target`, with the kind of device that `file` is for.
fn target_of(file: &SettingsFile, target: Target) -> Result<Target> {
    let device = Device::named(file.kind().name())?;
    match target.device {
        Some(named) if named != device => Err(Error::Usage(format!(
            "the file is for {}, not {}",
            device.with_article(),
            named.with_article()
        ))),
        _ => Ok(Target { device: Some(device), ..target }),
    }
}

fn cell(setting: &Setting<'_>) -> Cell {
    let mut cell = Cell::text("");
    setting.read(|reading| cell = Cell::new(reading, setting.entry().unit()));
    cell
}
