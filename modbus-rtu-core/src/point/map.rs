//! A device's address space.

use super::{Access, AccessKind, Encoding, Value};
use crate::wire::{self, MAX_READ_BITS, MAX_READ_REGISTERS, Range, Table};

/// Consecutive addresses in one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Span {
    table: Table,
    start: u16,
    count: u16,
}

impl Span {
    /// `count` addresses from `start`, zero-based.
    pub const fn new(table: Table, start: u16, count: u16) -> Self {
        Self { table, start, count }
    }

    /// The addresses of a request.
    pub const fn of(table: Table, range: Range) -> Self {
        Self::new(table, range.start(), range.count())
    }

    /// The table.
    pub const fn table(self) -> Table {
        self.table
    }

    /// The first address.
    pub const fn start(self) -> u16 {
        self.start
    }

    /// The number of registers or bits.
    pub const fn count(self) -> u16 {
        self.count
    }

    /// The first address after the span.
    pub const fn end(self) -> u32 {
        self.start as u32 + self.count as u32
    }

    /// Whether all of `other` lies inside.
    pub const fn covers(self, other: Self) -> bool {
        self.table as u8 == other.table as u8
            && self.start <= other.start
            && other.end() <= self.end()
    }

    /// Whether the two share an address.
    pub const fn overlaps(self, other: Self) -> bool {
        self.table as u8 == other.table as u8
            && (self.start as u32) < other.end()
            && (other.start as u32) < self.end()
    }

    /// The addresses for a request.
    ///
    /// # Errors
    /// The span is empty or runs past address 65535.
    pub const fn range(self) -> Result<Range, wire::Error> {
        Range::new(self.start, self.count)
    }

    /// Where it starts, as a number that orders the addresses of all four tables.
    #[inline]
    pub(super) const fn place(self) -> u32 {
        (self.table as u32) << 17 | self.start as u32
    }

    /// The [`place`](Self::place) behind it.
    #[inline]
    pub(super) const fn end_place(self) -> u32 {
        self.place() + self.count as u32
    }

    /// The addresses from one [`place`](Self::place) up to another in the same table.
    #[inline]
    pub(super) const fn between(first: u32, end: u32) -> Self {
        let table = match first >> 17 {
            0 => Table::Coils,
            1 => Table::Discrete,
            2 => Table::Input,
            _ => Table::Holding,
        };
        Self::new(table, first as u16, end.wrapping_sub(first) as u16)
    }

    /// Where `inner` lies, counted from this span's start.
    pub(super) const fn offset_of(self, inner: Self) -> Option<usize> {
        if self.covers(inner) { Some((inner.start - self.start) as usize) } else { None }
    }

    /// Treats this span's start as an offset into `record`, and returns its real addresses.
    pub(super) const fn within(self, record: Self) -> Self {
        Self::new(record.table, record.start.saturating_add(self.start), self.count)
    }

    pub(super) const fn moved(self, by: u16) -> Self {
        Self::new(self.table, self.start.saturating_add(by), self.count)
    }
}

/// A kind of device: which addresses exist, and how they may be read.
///
/// [`points!`](crate::points) checks every point against it at compile time.
pub trait Map {
    /// The ranges of addresses that exist. A read may cover reserved addresses inside one block,
    /// but never crosses into another.
    const BLOCKS: &'static [Span];
    /// The addresses that a read clears. They are read only when asked for.
    const CLEARED_BY_READ: &'static [Span] = &[];
    /// The spans that must be read whole or not at all.
    const READ_WHOLE: &'static [Span] = &[];
    /// The most coils or discrete inputs in one read.
    const MAX_READ_BITS: u16 = MAX_READ_BITS;
    /// The most input registers in one read.
    const MAX_READ_INPUT: u16 = MAX_READ_REGISTERS;
    /// The most holding registers in one read.
    const MAX_READ_HOLDING: u16 = MAX_READ_REGISTERS;
}

/// A declared point without its type or name, for code that loops over a table.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub(super) span: Span,
    pub(super) encoding: &'static Encoding,
    pub(super) repeats: u16,
    pub(super) stride: u16,
    pub(super) access: AccessKind,
    pub(super) fields: &'static [Row],
}

impl Row {
    pub(super) const fn new<T: Value, A: Access>(
        span: Span,
        encoding: &'static Encoding,
        repeats: u16,
        stride: u16,
    ) -> Self {
        Self { span, encoding, repeats, stride, access: A::KIND, fields: T::ROWS }
    }

    /// Its addresses. For a series, these are the addresses of the first record.
    pub const fn span(&self) -> Span {
        self.span
    }

    /// How its value lies in them.
    pub const fn encoding(&self) -> &'static Encoding {
        self.encoding
    }

    /// What may be done with it.
    pub const fn access(&self) -> AccessKind {
        self.access
    }

    /// Whether it can be written.
    pub const fn is_writable(&self) -> bool {
        self.access.is_writable()
    }

    /// Whether reading it clears it.
    pub const fn clears(&self) -> bool {
        matches!(self.access, AccessKind::ReadClears)
    }

    /// Calls `visit` with each single value in this row: every field of every record.
    pub fn for_each_value(&self, visit: &mut impl FnMut(Self)) {
        for record in self.records() {
            if self.fields.is_empty() {
                visit(record);
            }
            self.fields.iter().for_each(|field| field.within(&record).for_each_value(visit));
        }
    }

    /// One row for each record of a series, or just this one.
    pub(super) fn records(self) -> impl Iterator<Item = Self> {
        (0..self.repeats).map(move |index| Self { span: self.nth(index), repeats: 1, ..self })
    }

    pub(super) const fn nth(&self, index: u16) -> Span {
        self.span.moved(index.saturating_mul(self.stride))
    }

    /// This field of `record`. It is writable only where both are.
    pub(super) const fn within(self, record: &Self) -> Self {
        let access = match record.access {
            AccessKind::ReadWrite if self.is_writable() => self.access,
            AccessKind::ReadWrite => AccessKind::ReadOnly,
            all => all,
        };
        Self { span: self.span.within(record.span), access, ..self }
    }
}
