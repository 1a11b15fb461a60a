//! The thread that writes, so that a slow or full disk holds up no bus.

use std::io;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime};

use super::{Backlog, Journal, Memory, Record};
use crate::monitor::{Board, lock};
use crate::{Event, Happening, Unit};

/// How often a failed write is tried again, and the broker's progress is stored.
const TICK: Duration = Duration::from_millis(500);

/// What a poll has found: stored as a whole, or not at all.
pub(crate) struct Note {
    pub(crate) unit: Unit,
    pub(crate) time: SystemTime,
    pub(crate) change: Memory,
    pub(crate) happenings: Vec<Happening>,
}

pub(crate) struct Writer {
    journal: Option<Journal>,
    board: Arc<Board>,
    last_id: u64,
    /// What has not been stored yet, and its events.
    waiting: (Vec<Record>, Vec<Event>),
    /// Whether the journal may lack events that have been stored.
    is_behind: bool,
    is_dropping: bool,
}

impl Writer {
    pub(crate) fn new(journal: Option<Journal>, board: Arc<Board>) -> Self {
        let (last_id, waiting) = (lock(&board.backlog).last_id(), Default::default());
        Self { journal, board, last_id, waiting, is_behind: true, is_dropping: false }
    }

    /// Writes `notes` until nobody is left to send any.
    pub(crate) fn run(mut self, notes: &mpsc::Receiver<Note>) {
        let mut is_open = true;
        loop {
            let trouble = self
                .write()
                .err()
                .map(|error| format!("the journal cannot be written, so events wait: {error}"));
            self.board.report(&self.board.journal_trouble, trouble, "the journal is written again");
            if !is_open {
                return;
            }
            let first = notes.recv_timeout(TICK);
            is_open = !matches!(first, Err(mpsc::RecvTimeoutError::Disconnected));
            first.into_iter().chain(notes.try_iter()).for_each(|note| self.take(note));
        }
    }

    fn take(&mut self, Note { unit, time, change, happenings }: Note) {
        let mut record = Record { name: unit.name().into(), change, events: Vec::new() };
        for happening in happenings {
            self.last_id = Backlog::id_after(self.last_id);
            let event = Event::new(self.last_id, time, &unit, happening);
            record.events.push(event.line.clone());
            self.waiting.1.push(event);
        }
        self.waiting.0.push(record);
    }

    fn write(&mut self) -> io::Result<()> {
        // Nothing new is stored while the journal is behind, so that the state stays small.
        self.catch_up()?;
        if !self.waiting.0.is_empty() {
            self.journal.as_mut().map_or(Ok(()), |journal| journal.store(&self.waiting.0))?;
            let (records, events) = std::mem::take(&mut self.waiting);
            self.board.unstored.fetch_sub(records.len(), Relaxed);
            // From here on they cannot come again under other IDs, so others may see them.
            lock(&self.board.backlog).extend(events.iter().map(|event| event.line.clone()));
            self.is_behind = !events.is_empty();
            let copied = self.catch_up();
            events.into_iter().for_each(|event| self.board.announce(event));
            copied?;
        }
        let (dropped, is_sent) = {
            let mut backlog = lock(&self.board.backlog);
            (backlog.trim(), backlog.published() == backlog.last_id())
        };
        if dropped > 0 && !self.is_dropping {
            self.board.notice("the broker has been away so long that it will miss events");
        }
        self.is_dropping = dropped > 0 || self.is_dropping && !is_sent;
        self.journal.as_mut().map_or(Ok(()), Journal::tidy)
    }

    fn catch_up(&mut self) -> io::Result<()> {
        if let (true, Some(journal)) = (self.is_behind, &mut self.journal) {
            journal.catch_up()?;
        }
        self.is_behind = false;
        Ok(())
    }
}
