//! The subcommands that act as a master.

mod catalog;
pub(crate) mod command;
pub(crate) mod get;
pub(crate) mod log;
pub(crate) mod points;
pub(crate) mod raw;
pub(crate) mod scan;
pub(crate) mod set;
mod watch;

pub(crate) use catalog::Catalog;

use crate::devices::Device;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::session::Session;
use crate::terminal;

/// What the subcommands for a known device start with.
#[derive(clap::Args)]
pub(crate) struct Target {
    /// The kind of device; `mbrtu scan` finds it out
    #[arg(long, short, value_parser = Device::parser(), ignore_case = true)]
    pub(crate) device: &'static Device,
    #[command(flatten)]
    pub(crate) options: Options,
}

impl Target {
    /// Runs `work` on the device. See [`Session::run`].
    pub(crate) fn run<T>(&self, work: impl FnOnce(&mut Session) -> Result<T>) -> Result<T> {
        Session::run(&self.options, self.device, work)
    }

    /// Returns if `flow` may go ahead: by `--yes`, or because it passes the device's checks and
    /// the answer is yes. `deed` is an order, such as "Open the breaker".
    fn obtain_consent(
        &self,
        session: &mut Session,
        deed: &str,
        flow: impl FnOnce(&mut Session) -> Result,
    ) -> Result {
        if self.options.yes {
            return Ok(());
        }
        session.rehearse(flow)?;
        let whom = match session.peer.unit() {
            unit if unit.is_broadcast() => "every unit".into(),
            unit => format!("unit {unit}, {}", self.device.title),
        };
        if !terminal::is_attended() {
            return Err(Error::Usage(format!(
                "{deed} ({whom})? Add --yes to confirm; nothing was changed"
            )));
        }
        terminal::confirm(&format!("{deed} ({whom})?"))
    }
}
