//! `mbrtu map export`.

use std::path::PathBuf;

use modbus_map::Map;

use super::{about, save};
use crate::devices::Device;
use crate::error::{Error, Result};
use crate::output;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub(crate) struct Export {
    /// A known device
    #[arg(long, short, group = "source", value_parser = Device::parser(), ignore_case = true)]
    device: Option<&'static Device>,
    /// A map, as CSV or .xlsx
    #[arg(long, value_name = "FILE", group = "source")]
    map: Option<PathBuf>,
    /// What to write
    #[arg(long, value_name = "FORM", ignore_case = true)]
    to: Form,
    /// The title, the Rust type or the prefix of the C macros [default: the device's or file's name]
    #[arg(long)]
    name: Option<String>,
    /// Write to this file, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Form {
    Csv,
    #[value(alias = "md")]
    Markdown,
    Rust,
    C,
}

impl Export {
    pub(super) fn run(self) -> Result {
        let (map, name) = match (self.device, self.map.as_deref()) {
            (Some(device), _) => (
                (device.map)()?,
                if self.to == Form::Markdown { device.title } else { device.name }.into(),
            ),
            (None, path) => {
                let path = path.unwrap_or("".as_ref());
                let map = Map::load(path).map_err(|error| Error::Usage(about(path, error)))?;
                (map, path.file_stem().unwrap_or_default().to_string_lossy().into_owned())
            }
        };
        let name = self.name.unwrap_or(name);
        let text = match self.to {
            Form::Csv => map.to_csv(),
            Form::Markdown => map.to_markdown(&name),
            Form::Rust => map.to_rust(&name).map_err(Error::usage)?,
            Form::C => {
                map.to_c(&name).map_err(|error| Error::Usage(format!("{error}; give --name")))?
            }
        };
        match &self.out {
            Some(path) => save(path, self.map.as_deref(), &text),
            None => output::write(&text),
        }
    }
}
