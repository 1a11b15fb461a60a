//! The entries of a unit's log that have not been told yet.

use crc::{CRC_32_ISO_HDLC, Crc, NoTable};

use super::ROOM;

pub(super) const CRC: Crc<u32, NoTable> = Crc::<u32, NoTable>::new(&CRC_32_ISO_HDLC);

/// A digest by which a unit, or an entry of its log, is known again.
///
/// Cursors store marks, so a driver must never change what it makes one of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Mark {
    pub(super) time: u32,
    /// It is 0 only in the default, which marks nothing.
    pub(super) id: u32,
}

impl Mark {
    /// The sign of a log without entries.
    pub const EMPTY: Self = Self { time: 0, id: 1 };

    /// The mark of these numbers.
    pub fn of(numbers: impl IntoIterator<Item: Into<i64>>) -> Self {
        let mut digest = CRC.digest();
        numbers.into_iter().for_each(|number| digest.update(&number.into().to_be_bytes()));
        Self { time: 0, id: digest.finalize().max(2) }
    }

    /// The same with a time, for a log whose clock cannot be set.
    #[must_use]
    pub const fn at(self, time: u32) -> Self {
        Self { time, ..self }
    }

    /// The time that it was given, or 0.
    pub const fn time(self) -> u32 {
        self.time
    }
}

/// Where the new entries of a log end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// None is new, because the log is seen for the first time.
    AtOnce,
    /// Before this one.
    At(Mark),
    /// After so many.
    After(u16),
}

#[derive(Clone, Debug)]
pub(super) struct Entry<T> {
    pub(super) mark: Mark,
    pub(super) item: T,
    pub(super) counts: u16,
}

/// Takes the entries of a unit's log, newest first, and keeps those that are to be told next.
#[derive(Clone, Debug)]
pub struct Log<T> {
    end: End,
    /// The oldest of the new items, oldest first.
    pub(super) next: heapless::Deque<Entry<T>, ROOM>,
    /// How many new items there are, and how often the unit may have counted them.
    pub(super) len: u16,
    pub(super) counts: u16,
    /// The newest entry, unless it is the cursor's own.
    pub(super) newest: Option<Mark>,
    /// Whether the entries have been seen to their end.
    pub(super) has_ended: bool,
    /// Whether the log has empty places, so that it has not wrapped.
    pub(super) has_room: bool,
}

impl<T> Log<T> {
    pub(super) const fn new(end: End) -> Self {
        let next = heapless::Deque::new();
        Self { end, next, len: 0, counts: 0, newest: None, has_ended: false, has_room: false }
    }

    /// The last entry that was told, which the log may have lost since. Without one, the default.
    pub fn last_told(&self) -> Mark {
        if let End::At(mark) = self.end { mark } else { Mark::default() }
    }

    /// How many entries can be new at most.
    pub const fn wanted(&self) -> u16 {
        match self.end {
            End::AtOnce => 0,
            End::At(_) => u16::MAX,
            End::After(count) => count,
        }
    }

    /// Whether older entries are of no use, so that they need not be read.
    pub const fn is_complete(&self) -> bool {
        self.has_ended || self.has_room
    }

    /// Notes that the log has no more entries, but room for more.
    pub const fn note_room(&mut self) {
        self.has_room = true;
    }

    /// Adds the next older entry. One that is no event has no `item`.
    pub fn add(&mut self, mark: Mark, item: Option<T>) {
        self.add_counted(mark, item, 1);
    }

    /// As [`add`](Self::add), for a trip that the unit counts never, or up to `counts` times.
    pub fn add_counted(&mut self, mark: Mark, item: Option<T>, counts: u16) {
        self.has_ended |= self.end == End::At(mark);
        if self.has_ended {
            return;
        }
        self.newest.get_or_insert(mark);
        self.has_ended = self.len >= self.wanted();
        if let Some(item) = item.filter(|_| !self.has_ended) {
            (self.len, self.counts) = (self.len + 1, self.counts.saturating_add(counts));
            if self.next.is_full() {
                self.next.pop_back();
            }
            // The newest was dropped above, so there is room.
            let _ = self.next.push_front(Entry { mark, item, counts });
        }
    }
}
