//! `mbrtu map`: maps from vendors' lists, and maps for other programs.

mod export;
mod import;

use std::fmt::Display;
use std::path::Path;

use crate::error::{Error, Result};
use crate::files;
use crate::output::printable;

#[derive(clap::Subcommand)]
pub(crate) enum Maps {
    /// Write a map, or a known device's table, as CSV, Markdown, Rust or a C header
    #[command(after_help = "Examples:
  mbrtu map export --device tpcm --to csv --out tpcm.csv
  mbrtu map export --map meter.csv --to rust --out src/meter.rs")]
    Export(export::Export),
    /// Turn a vendor's register list, as CSV or .xlsx, into a map
    #[command(after_help = "Examples:
  mbrtu map import sdm630.tsv --numbering modicon --out sdm630.csv
  mbrtu map import list.xlsx --numbering 0 --table holding --order abcd --scale-divides --out gx.csv
  mbrtu map import bare.csv --column name=1 --column address=2 --numbering 1 --table input --out a.csv

Numbering, word order and the direction of a scale are never guessed.
Each row that cannot be used is named, and left out.")]
    Import(import::Import),
}

impl Maps {
    pub(crate) fn run(self) -> Result {
        match self {
            Self::Export(export) => export.run(),
            Self::Import(import) => import.run(),
        }
    }
}

/// `message` behind the name of the file that it is about.
fn about(path: &Path, message: impl Display) -> String {
    printable(&format!("{}: {message}", path.display()))
}

/// Writes `text` to `path`, unless that is the file `source` that it was made from.
fn save(path: &Path, source: Option<&Path>, text: &str) -> Result {
    let real = |path: &Path| path.canonicalize().ok();
    if source.and_then(real).is_some_and(|source| Some(source) == real(path)) {
        return Err(Error::Usage(about(path, "--out names the file that is being read")));
    }
    files::check(path)?;
    files::replace(path, text)
}
