//! The journal's own file. It is opened anew for each write, so it can be renamed at any time.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::event::{Fields, Line};

/// The last event is looked for within this many bytes of the end.
const REACH: u64 = 4 << 20;

/// The end of the journal.
pub(super) struct End {
    file: File,
    /// The ID in its last whole line.
    pub(super) last_id: Option<u64>,
    /// How many bytes it has up to its last line end.
    whole: u64,
    /// What follows that.
    rest: Vec<u8>,
}

/// Gives the last ID in the journal at `path`, and refuses any other file. It changes nothing.
/// One that `has_state` beside it is known to be a journal, however damaged.
pub(super) fn check(path: &Path, has_state: bool) -> io::Result<Option<u64>> {
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        found if !found.as_ref().is_ok_and(|it| it.is_file()) => {
            return Err(found.err().unwrap_or(io::Error::other("it is no regular file")));
        }
        _ => {}
    }
    let end = End::open(path)?;
    let is_begun = end.whole == 0 && (end.rest.is_empty() || end.rest.starts_with(b"{\"id\""));
    if end.last_id.is_none() && !is_begun && !has_state {
        return Err(io::Error::new(ErrorKind::InvalidData, "it is no journal, and was left alone"));
    }
    Ok(end.last_id)
}

impl End {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let mut file =
            File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        let (len, mut window) = (file.metadata()?.len(), 4096);
        loop {
            let (start, mut tail) = (len.saturating_sub(window), Vec::new());
            file.seek(SeekFrom::Start(start))?;
            file.read_to_end(&mut tail)?;
            // The piece before the first line end may be part of a line, but then it is no event.
            let mut pieces = tail.rsplit(|&byte| byte == b'\n');
            let rest = pieces.clone().next().unwrap_or_default().to_vec();
            let last_id = pieces.find_map(id_in);
            if last_id.is_some() || start == 0 || window >= REACH {
                let whole = start + (tail.len() - rest.len()) as u64;
                return Ok(Self { file, last_id, whole, rest });
            }
            window *= 4;
        }
    }

    /// Whether it ends in a beginning of `line` that is long enough to hold its ID.
    pub(super) fn is_torn_from(&self, line: &Line) -> bool {
        self.rest.contains(&b',') && line.json.as_bytes().starts_with(&self.rest)
    }

    /// Puts `lines` in place of a torn last line. If that fails, no part of them stays.
    pub(super) fn append(mut self, lines: &[Line]) -> io::Result<File> {
        let mut text = String::new();
        if id_in(&self.rest).is_some() {
            // Only the line end is missing.
            text.push('\n');
        } else if !self.rest.is_empty() {
            self.file.set_len(self.whole)?;
        }
        text.extend(lines.iter().flat_map(|line| [&line.json, "\n"]));
        // The file may have been emptied since it was read, by a rotation that copies it.
        let start = self.file.seek(SeekFrom::End(0))?;
        self.file.write_all(text.as_bytes()).inspect_err(|_| _ = self.file.set_len(start))?;
        Ok(self.file)
    }
}

fn id_in(line: &[u8]) -> Option<u64> {
    serde_json::from_slice(line).ok().map(|fields: Fields| fields.id)
}
