//! `mbrtu log`: a device's records, one to a row.

use super::Target;
use crate::error::Result;
use crate::output::{self, Format, Row};
use crate::{names, terminal};

#[derive(clap::Args)]
pub(crate) struct Log {
    /// The log; leave it out to list them
    name: Option<String>,
    #[command(flatten)]
    target: Target,
}

impl Log {
    pub(crate) fn run(self) -> Result {
        let (chosen, options) = (self.target.choose()?, &self.target.options);
        let device = chosen.device;
        let Some(name) = &self.name else {
            let describe = |name, help| Row::new().text("name", name).text("description", help);
            let rows: Vec<_> = device.logs.iter().map(|log| describe(log.name, log.help)).collect();
            return output::print(options.format, &rows);
        };
        let otherwise = format!("`mbrtu log --device {}` lists them", device.name);
        let log = match device.logs.iter().find(|log| stem(log.name) == stem(name)) {
            Some(log) => log,
            None => names::find("log", name, device.logs, |log| log.name, &otherwise)?,
        };
        let entries = chosen.read(log.read)?;
        if entries.is_empty() {
            terminal::note("the log is empty");
            if options.format == Format::Csv {
                return output::write(&format!("entry,{}\n", log.header));
            }
        }
        let numbered = (1u32..).zip(entries).map(|(number, row)| match log.is_numbered {
            true => row,
            false => Row::new().value("entry", &number).join(row),
        });
        output::print(options.format, &numbered.collect::<Vec<_>>())
    }
}

/// `trips`, `trip` and the point name `trip_log` are all the same log.
fn stem(name: &str) -> String {
    names::plain(name).trim_end_matches("log").trim_end_matches('s').into()
}
