//! Writing a timed capture: on each line, the microsecond at which a byte ended, and that byte.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::decode::piece::{Piece, Place};
use crate::error::{Error, Result};
use crate::files::complaint;

pub(super) struct Capture {
    file: File,
    path: PathBuf,
}

impl Capture {
    pub(super) fn create(path: &Path) -> Result<Self> {
        let file = File::create(path).map_err(|error| Error::Usage(complaint(path, &error)))?;
        Ok(Self { file, path: path.into() })
    }

    /// Writes `piece` at once, so that a run that is killed keeps all that it has shown. Of a secret
    /// one, only the `harmless` bytes at the front of its PDU are kept.
    pub(super) fn record(&mut self, piece: &Piece, harmless: Option<usize>) -> Result {
        let bytes = harmless.map_or_else(|| piece.bytes.clone(), |kept| piece.blanked(kept));
        let lines = piece.places.iter().zip(bytes).filter_map(|(place, byte)| match place {
            // A time of two digits would look like a byte.
            Place::Time(time) => Some(format!("{:03} {byte:02X}\n", time.as_micros())),
            _ => None,
        });
        let written = self.file.write_all(lines.collect::<String>().as_bytes());
        written.map_err(|error| Error::Failed(complaint(&self.path, &error)))
    }
}
