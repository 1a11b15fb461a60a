//! The state file: where each unit has got to, and the events that are still needed.
//!
//! It is JSON, one object a line. The first has the marks and is overwritten in place, which a full
//! disk allows. Each of the others adds to what is known of one unit.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, ErrorKind, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::event::{Line, json_text};

const FORMAT: u64 = 1;
/// The file is written anew when it has doubled, and grown by at least this many bytes.
const SLACK: u64 = 64 << 10;

/// What is known of a unit from one run to the next, or a change to that.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Memory {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cursor: Option<Arc<str>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) online: Option<bool>,
    /// A JSON object of names and values. As text it takes a fraction of the room.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) settings: Option<Arc<str>>,
}

impl Memory {
    pub(crate) fn update(&mut self, change: &Self) {
        self.cursor = change.cursor.clone().or(self.cursor.take());
        self.online = change.online.or(self.online);
        self.settings = change.settings.clone().or(self.settings.take());
    }
}

/// A change to a unit's memory, with the events that go with it.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) name: String,
    #[serde(flatten)]
    pub(crate) change: Memory,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) events: Vec<Line>,
}

/// The IDs of the last events that have gone to the journal and to the broker.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default)]
pub(super) struct Marks {
    pub(super) copied: u64,
    pub(super) published: u64,
}

impl Marks {
    /// The first line, which always has the same length.
    fn header(self) -> String {
        let Self { copied, published } = self;
        format!("{{\"format\":{FORMAT},\"copied\":{copied:20},\"published\":{published:20}}}\n")
    }
}

pub(super) struct State {
    path: PathBuf,
    memories: BTreeMap<String, Memory>,
    marks: Marks,
    /// The file's length without a torn last line. It is 0 while there is no file.
    len: u64,
    /// Its length when it had nothing outdated, as far as that is known.
    lean_len: u64,
}

impl State {
    pub(super) fn open(path: PathBuf) -> io::Result<(Self, Marks, Vec<Line>)> {
        let (memories, marks) = Default::default();
        let (mut state, mut events) = (Self { path, memories, marks, len: 0, lean_len: 0 }, vec![]);
        match File::open(&state.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            file => state.read(BufReader::new(file?), &mut events)?,
        }
        let marks = state.marks;
        Ok((state, marks, events))
    }

    fn read(&mut self, mut file: impl BufRead, events: &mut Vec<Line>) -> io::Result<()> {
        let invalid = |why: String| io::Error::new(ErrorKind::InvalidData, why);
        let (mut line, mut damaged) = (Vec::new(), None);
        for number in 1.. {
            line.clear();
            if file.read_until(b'\n', &mut line)? == 0 || !line.ends_with(b"\n") {
                break;
            }
            if number == 1 {
                self.marks = serde_json::from_slice(&line).unwrap_or_default();
                if line != self.marks.header().as_bytes() {
                    return Err(invalid(format!("it is no state file of format {FORMAT}")));
                }
            } else {
                match (serde_json::from_slice::<Record>(&line), damaged) {
                    (Ok(record), None) => {
                        self.remember(&record);
                        events.extend(record.events);
                    }
                    (Ok(_), Some(number)) => {
                        let advice = "remove the file to go on from the units as they are now";
                        return Err(invalid(format!("line {number} is damaged; {advice}")));
                    }
                    // A power cut can leave anything at the end, but only there.
                    (Err(_), _) => {
                        damaged.get_or_insert(number);
                        continue;
                    }
                }
            }
            self.len += line.len() as u64;
        }
        Ok(())
    }

    pub(super) const fn memories(&self) -> &BTreeMap<String, Memory> {
        &self.memories
    }

    fn remember(&mut self, record: &Record) {
        if !record.name.is_empty() {
            self.memories.entry(record.name.clone()).or_default().update(&record.change);
        }
    }

    /// Adds `records`, and waits until they are on the disk.
    pub(super) fn append(&mut self, records: &[Record], marks: Marks) -> io::Result<()> {
        if self.len == 0 {
            self.rewrite(&[], marks)?;
        }
        let text: String = records.iter().map(|record| json_text(record) + "\n").collect();
        let mut file = self.file()?;
        // This cuts off what an earlier try has left.
        file.set_len(self.len)?;
        file.seek(SeekFrom::End(0))?;
        file.write_all(text.as_bytes())?;
        file.sync_data()?;
        self.len += text.len() as u64;
        records.iter().for_each(|record| self.remember(record));
        Ok(())
    }

    pub(super) fn mark(&mut self, marks: Marks) -> io::Result<()> {
        if self.len > 0 && marks != self.marks {
            self.file()?.write_all(marks.header().as_bytes())?;
            self.marks = marks;
        }
        Ok(())
    }

    /// A file that somebody has removed is made anew from memory, by the next try.
    fn file(&mut self) -> io::Result<File> {
        let is_gone = |error: &io::Error| error.kind() == ErrorKind::NotFound;
        let opened = File::options().write(true).open(&self.path);
        opened.inspect_err(|error| self.len = if is_gone(error) { 0 } else { self.len })
    }

    pub(super) const fn is_bloated(&self) -> bool {
        self.len > 2 * self.lean_len + SLACK
    }

    /// Replaces the file by one with only the memories and `events`.
    pub(super) fn rewrite(&mut self, events: &[Line], marks: Marks) -> io::Result<()> {
        let draft = self.path.with_extension("state.new");
        let written = File::create(&draft).and_then(|file| {
            let mut file = BufWriter::new(file);
            file.write_all(marks.header().as_bytes())?;
            let units = self.memories.iter().map(|(name, memory)| Record {
                name: name.clone(),
                change: memory.clone(),
                events: Vec::new(),
            });
            let events =
                events.chunks(1).map(|it| Record { events: it.into(), ..Record::default() });
            units.chain(events).try_for_each(|it| writeln!(file, "{}", json_text(&it)))?;
            let file = file.into_inner()?;
            file.sync_all().and_then(|()| file.metadata())
        });
        let len = written.inspect_err(|_| _ = fs::remove_file(&draft))?.len();
        fs::rename(&draft, &self.path)?;
        (self.len, self.lean_len, self.marks) = (len, len, marks);
        // After a power cut the old file could be back, without what is appended from now on.
        #[cfg(unix)]
        File::open(self.path.with_file_name("."))?.sync_all()?;
        Ok(())
    }
}
