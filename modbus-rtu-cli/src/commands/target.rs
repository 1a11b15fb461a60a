//! The unit that a subcommand works on, and how it gets there.

use crate::devices::{self, Access, Device};
use crate::error::{Error, Result};
use crate::mapped::MapFile;
use crate::options::Options;
use crate::session::Session;

/// The arguments of the subcommands that work on a known device.
#[derive(clap::Args)]
pub(crate) struct Target {
    /// The kind of device; if left out, it is found by harmless reads
    #[arg(long, short, value_parser = Device::parser(), ignore_case = true)]
    pub(crate) device: Option<&'static Device>,
    /// A register map in a CSV or .xlsx file, in place of --device
    #[arg(long, value_name = "FILE", value_parser = MapFile::parser(), conflicts_with = "device")]
    pub(crate) map: Option<&'static MapFile>,
    #[command(flatten)]
    pub(crate) options: Options,
}

/// A unit whose kind has been named or found.
pub(crate) struct Chosen<'a> {
    pub(crate) device: &'static Device,
    options: &'a Options,
    /// The session that found the kind, if it was not named.
    session: Option<Session>,
}

impl Target {
    /// Settles the kind of device. Only without `--device` does that open the bus, so a subcommand
    /// can check its arguments against the device before anything is sent.
    pub(crate) fn choose(&self) -> Result<Chosen<'_>> {
        let options = &self.options;
        if self.map.is_some() {
            return Err(Error::usage(
                "a map has only points, for `get` and `set`; this needs a known device",
            ));
        }
        if let Some(device) = self.device {
            return Ok(Chosen { device, options, session: None });
        }
        options.place().map_err(|error| error.map(|why| format!("give --device, or {why}")))?;
        let mut session = self.open()?;
        let found = devices::greet(&mut session, options.peer().unit(), None, Access::Write);
        let device = found.map_err(|error| session.bus.explain(error).settled(false))?;
        Ok(Chosen { device, options, session: Some(session) })
    }

    /// Opens the bus, and sends nothing.
    pub(crate) fn open(&self) -> Result<Session> {
        open(&self.options, self.device)
    }
}

impl Chosen<'_> {
    /// Runs `work`, which only reads. It fails if the unit is another known device.
    pub(crate) fn read<T>(self, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        self.run(Access::Read, work)
    }

    /// Runs `work`, which reads what is to be saved, only if the unit is identified as the device, or
    /// `--force` was given.
    pub(crate) fn save<T>(self, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        self.run(Access::Save, work)
    }

    /// Runs `work` only if the unit is identified as the device, or `--force` was given.
    pub(crate) fn write<T>(self, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        if self.options.peer().unit().is_broadcast() {
            return Err(Error::Usage(format!(
                "unit 0 is the broadcast address, and this needs the unit's replies; nothing was sent{}",
                self.options.unit_zero_advice()
            )));
        }
        self.run(Access::Write, work)
    }

    /// Runs `work`, which writes to every unit on the bus, whatever its kind.
    pub(crate) fn broadcast<T>(self, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        self.run(Access::Write, work)
    }

    fn run<T>(self, access: Access, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        let Self { device, options, session } = self;
        let is_greeted = session.is_some();
        let mut session = session.map_or_else(|| open(options, Some(device)), Ok)?;
        let greeting = match is_greeted {
            true => Ok(device),
            false => devices::greet(&mut session, options.peer().unit(), Some(device), access),
        };
        greeting.and_then(|_| work(&mut session)).map_err(|error| {
            match session.bus.explain(error) {
                error if access == Access::Write => error.settled(session.bus.has_written),
                error => error,
            }
        })
    }
}

fn open(options: &Options, device: Option<&Device>) -> Result<Session> {
    let rule = match device {
        Some(device) => device.check_addressing(options.addressing).map(|()| device.length_rule)?,
        None => devices::DEVICES.iter().find_map(|device| device.length_rule),
    };
    Session::open(options, rule)
}
