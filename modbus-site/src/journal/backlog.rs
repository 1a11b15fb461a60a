//! The latest events, and those that the broker has not had yet.

use std::collections::VecDeque;
use std::time::SystemTime;

use crate::event::Line;

/// So many are kept in any case, for the page and to mend a torn journal.
const LATEST: usize = 100;
/// So many wait for a broker that is away. Older ones are then only in the journal.
const UNPUBLISHED: usize = 50_000;

#[derive(Default)]
pub(crate) struct Backlog {
    /// In the order of their IDs.
    lines: VecDeque<Line>,
    last_id: u64,
    /// The ID of the last one that the broker has taken, if there is a broker.
    published: Option<u64>,
}

impl Backlog {
    pub(crate) fn new(has_broker: bool) -> Self {
        Self { published: has_broker.then_some(0), ..Self::default() }
    }

    /// Goes on from what was stored. No ID up to `used` is given again.
    pub(super) fn resume(&mut self, lines: Vec<Line>, published: u64, used: u64) {
        self.published = self.published.map(|_| published);
        self.last_id = used;
        self.extend(lines);
    }

    /// The ID for an event after the one with the ID `last`. It starts from the time, so that no
    /// ID comes twice even if nothing is stored. Any JSON reader can hold it until the year 2255.
    pub(super) fn id_after(last: u64) -> u64 {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        (now.as_micros() as u64).max(last.saturating_add(1))
    }

    pub(super) fn extend(&mut self, lines: impl IntoIterator<Item = Line>) {
        self.lines.extend(lines);
        self.last_id = self.lines.back().map_or(0, |line| line.id).max(self.last_id);
    }

    /// Drops what nobody needs once the journal has it. Returns how many the broker will not get.
    pub(super) fn trim(&mut self) -> usize {
        let waiting = self.after(self.published()).len();
        self.lines.drain(..self.lines.len().saturating_sub(waiting.clamp(LATEST, UNPUBLISHED)));
        waiting.saturating_sub(UNPUBLISHED)
    }

    pub(crate) fn lines(&self) -> impl DoubleEndedIterator<Item = &Line> {
        self.lines.iter()
    }

    pub(crate) fn after(&self, id: u64) -> impl ExactSizeIterator<Item = &Line> {
        self.lines.range(self.lines.partition_point(|line| line.id <= id)..)
    }

    pub(super) const fn last_id(&self) -> u64 {
        self.last_id
    }

    pub(crate) fn published(&self) -> u64 {
        self.published.unwrap_or(self.last_id)
    }

    #[cfg(any(feature = "mqtt", test))]
    pub(crate) const fn set_published(&mut self, id: u64) {
        self.published = Some(id);
    }
}
