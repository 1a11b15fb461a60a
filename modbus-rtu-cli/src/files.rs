//! Writing a file so that a failure leaves the old one as it was.

use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::interrupt;

/// A new file beside its destination. It is removed unless it is [committed](Self::commit).
///
/// A signal would leave it behind, so signals are postponed from its making on. Make it only when
/// its content is at hand, and [`check`] the place beforehand.
pub(crate) struct Draft {
    file: BufWriter<NamedTempFile>,
    path: PathBuf,
}

/// Fails if no draft could be made for `path`. It leaves nothing behind.
pub(crate) fn check(path: &Path) -> Result {
    let tried = locate(path).and_then(|(path, _)| {
        tempfile::tempfile_in(folder_of(&path)).map_err(|error| error.kind().into())
    });
    tried.map(drop).map_err(|error| Error::Usage(complaint(path, &error)))
}

/// Makes `text` the content of the file at `path`.
pub(crate) fn replace(path: &Path, text: &str) -> Result {
    let saved = Draft::new(path).and_then(|mut draft| {
        draft.write_all(text.as_bytes())?;
        draft.commit()
    });
    saved.map_err(|error| Error::Failed(complaint(path, &error)))
}

pub(crate) fn complaint(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}

impl Draft {
    pub(crate) fn new(path: &Path) -> io::Result<Self> {
        let (path, old) = locate(path)?;
        interrupt::postpone();
        // Made like any other file, and so not readable by its owner alone.
        let made =
            tempfile::Builder::new().make_in(folder_of(&path), |path| File::create_new(path));
        let file = made.map_err(|error| error.kind())?;
        old.inspect(|old| inherit(file.as_file(), old));
        Ok(Self { file: BufWriter::new(file), path })
    }

    /// Puts the file in its place.
    pub(crate) fn commit(mut self) -> io::Result<()> {
        self.flush()?;
        self.file.into_inner()?.persist(self.path)?;
        Ok(())
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    /// Also waits until the bytes are on the disk.
    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()?;
        self.file.get_ref().as_file().sync_all()
    }
}

/// Where the file at `path` really is, and what is there now.
fn locate(path: &Path) -> io::Result<(PathBuf, Option<Metadata>)> {
    // A link keeps pointing at the file that is replaced.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
    match fs::metadata(&path) {
        Ok(old) if old.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(old) if !old.is_file() => Err(io::Error::other("it is no regular file")),
        old => Ok((path, old.ok())),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref())
}

/// Gives `file` the owners and the mode of the `old` one, as far as the user may and the file
/// system has them.
fn inherit(file: &File, old: &Metadata) {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};

        let _ = fchown(file, Some(old.uid()), None);
        let _ = fchown(file, None, Some(old.gid()));
    }
    let _ = file.set_permissions(old.permissions());
}
