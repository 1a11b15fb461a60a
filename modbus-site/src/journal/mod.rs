//! Recording each event once, whenever the program is killed.
//!
//! An event goes first into the state file, in one line with the cursor that stands after it. So
//! either both are stored, or the unit gives the event again. From there it is copied to the
//! journal, whose last ID says how far that has got.

mod backlog;
mod file;
mod state;
#[cfg(test)]
mod tests;
mod writer;

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

pub(crate) use backlog::Backlog;
use fs4::fs_std::FileExt;
pub(crate) use state::{Memory, Record};
pub(crate) use writer::{Note, Writer};

use self::state::{Marks, State};
use crate::monitor::lock;

/// The journal's file, the state beside it, and the lock on both.
pub(crate) struct Journal {
    path: PathBuf,
    state: State,
    /// The ID of the last event that has been copied to the journal.
    copied: u64,
    backlog: Arc<Mutex<Backlog>>,
    _lock: File,
}

impl Journal {
    /// Reads what was stored, in a time that does not depend on the journal's length. It needs no
    /// free space on the disk.
    pub(crate) fn open(path: &Path, backlog: Arc<Mutex<Backlog>>) -> io::Result<Self> {
        let named = |path: &Path, error: io::Error| {
            io::Error::new(error.kind(), format!("{}: {error}", path.display()))
        };
        let beside =
            |ending: &str| PathBuf::from([path.as_os_str(), ending.as_ref()].join(".".as_ref()));
        let last = file::check(path, beside("state").exists()).map_err(|it| named(path, it))?;
        let guard = File::options().append(true).create(true).open(beside("lock"));
        let guard = guard.map_err(|error| named(path, error))?;
        if !guard.try_lock_exclusive().map_err(|error| named(path, error))? {
            let error =
                io::Error::new(io::ErrorKind::ResourceBusy, "another monitor is writing it");
            return Err(named(path, error));
        }
        let (state, marks, lines) =
            State::open(beside("state")).map_err(|error| named(&beside("state"), error))?;
        lock(&backlog).resume(lines, marks.published, last.unwrap_or(0).max(marks.copied));
        Ok(Self { path: path.into(), state, copied: marks.copied, backlog, _lock: guard })
    }

    pub(crate) const fn memories(&self) -> &BTreeMap<String, Memory> {
        self.state.memories()
    }

    /// Whether there were events before, but nothing says where each unit had got to.
    pub(crate) fn has_lost_its_state(&self) -> bool {
        self.memories().is_empty() && lock(&self.backlog).last_id() > 0
    }

    /// Makes `records` last. If it fails, it can be called with them again.
    pub(crate) fn store(&mut self, records: &[Record]) -> io::Result<()> {
        self.state.append(records, self.marks())
    }

    /// Brings the journal up to date with the backlog, and stores how far that has been sent.
    pub(crate) fn catch_up(&mut self) -> io::Result<()> {
        let end = file::End::open(&self.path)?;
        let lines = {
            let backlog = lock(&self.backlog);
            let torn = backlog.lines().find(|line| end.is_torn_from(line)).map(|it| it.id - 1);
            // Only a journal without a line cannot tell. It is new, or has just been rotated.
            backlog.after(end.last_id.or(torn).unwrap_or(self.copied)).cloned().collect::<Vec<_>>()
        };
        let was_empty = end.last_id.is_none();
        let file = end.append(&lines)?;
        // The mark follows at once, so that a kill seldom falls between the two. But after a power
        // cut, a mark without its lines would make an empty journal look rotated.
        if was_empty && !lines.is_empty() {
            file.sync_data()?;
        }
        self.copied = lock(&self.backlog).last_id();
        self.mark()?;
        if !lines.is_empty() {
            file.sync_data()?;
        }
        Ok(())
    }

    /// Stores how far the backlog has been sent, and drops from the state what is outdated.
    pub(crate) fn tidy(&mut self) -> io::Result<()> {
        self.mark()?;
        if !self.state.is_bloated() {
            return Ok(());
        }
        let lines: Vec<_> = lock(&self.backlog).lines().cloned().collect();
        self.state.rewrite(&lines, self.marks())
    }

    fn mark(&mut self) -> io::Result<()> {
        self.state.mark(self.marks())
    }

    fn marks(&self) -> Marks {
        Marks { copied: self.copied, published: lock(&self.backlog).published() }
    }
}
