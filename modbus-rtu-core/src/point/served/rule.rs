//! What a table lets a master do with each address.

use core::cell::Cell;

use crate::point::{AccessKind, Encoding, Kind, Span};

/// A [`Span`] as two places, which a small processor keeps in registers and compares at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Places {
    pub(super) first: u32,
    pub(super) end: u32,
}

impl Places {
    #[inline(always)]
    pub(super) const fn of(span: Span) -> Self {
        Self { first: span.place(), end: span.end_place() }
    }

    #[inline(always)]
    pub(super) const fn span(self) -> Span {
        Span::between(self.first, self.end)
    }

    #[inline(always)]
    pub(super) const fn len(self) -> usize {
        self.end.wrapping_sub(self.first) as usize
    }

    #[inline(always)]
    pub(super) const fn overlaps(self, other: Self) -> bool {
        self.first < other.end && other.first < self.end
    }
}

/// The addresses of a row, their access, and the bits that are its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    first: u32,
    /// A compiled table joins neighbours that differ in nothing else, so this may be many values.
    count: u16,
    /// A value starts at each offset that has none of these bits, so that no division is needed.
    inner: u8,
    pub(super) access: AccessKind,
    /// A bit field's bits in each of its registers. Any other value has all ones.
    own: [u16; 4],
}

impl Rule {
    pub(super) const NONE: Self =
        Self { first: 0, count: 0, inner: 0, access: AccessKind::ReadOnly, own: [u16::MAX; 4] };

    /// The rule for the one value at `span`.
    pub const fn new(span: Span, encoding: &Encoding, access: AccessKind) -> Self {
        let mut rule = Self { first: span.place(), count: span.count(), access, ..Self::NONE };
        // Each register of a text counts as a value, and so does that of one that no request can hold.
        if !matches!(encoding.kind, Kind::Text | Kind::WideText) && rule.count <= 128 {
            rule.inner = (rule.count.next_power_of_two() - 1) as u8;
        }
        if encoding.is_bit_field() && !span.table().holds_bits() {
            rule.own = encoding.scatter(u64::MAX);
        }
        rule
    }

    /// Whether the two share a bit, and a master could change it. It would then change the other
    /// row's value past that row's access or range.
    pub const fn collides(&self, other: &Self) -> bool {
        let is_writable = self.access.is_writable() || other.access.is_writable();
        if !is_writable || !self.places().overlaps(other.places()) {
            return false;
        }
        let mut place = self.first;
        while self.holds(place) && self.own_bits(place) & other.own_bits(place) == 0 {
            place += 1;
        }
        self.holds(place)
    }

    /// Whether a table needs it. An address without a rule is read-only.
    pub const fn matters(&self) -> bool {
        self.inner != 0 || !matches!(self.access, AccessKind::ReadOnly)
    }

    /// Takes in `next` if it is alike and goes on where this ends, and says whether it did.
    pub const fn join(&mut self, next: &Self) -> bool {
        const ALL: [u16; 4] = [u16::MAX; 4];

        let Some(count) = self.count.checked_add(next.count) else { return false };
        let joins = self.places().end == next.first
            && self.inner == next.inner
            && self.count & self.inner as u16 == 0
            && self.access as u8 == next.access as u8
            && matches!((self.own, next.own), (ALL, ALL));
        if joins {
            self.count = count;
        }
        joins
    }

    #[inline(always)]
    pub(super) const fn places(&self) -> Places {
        Places { first: self.first, end: self.first + self.count as u32 }
    }

    #[inline(always)]
    const fn holds(&self, place: u32) -> bool {
        place.wrapping_sub(self.first) < self.count as u32
    }

    /// Its own bits of the item at `place`, which may be none.
    pub(super) const fn own_bits(&self, place: u32) -> u16 {
        if self.holds(place) { self.own[(place - self.first) as usize % 4] } else { 0 }
    }

    /// Whether a request that starts or ends just before `place` cuts a value in two.
    #[inline(always)]
    const fn is_cut_at(&self, place: u32) -> bool {
        self.holds(place) && (place - self.first) & self.inner as u32 != 0
    }

    /// Gives its own bits in `cells`, which start at the place `first`, those of `words` or zeros.
    fn store(&self, first: u32, cells: &[Cell<u16>], words: &[u16]) {
        let mut place = self.first.max(first);
        while let (true, Some(cell)) = (self.holds(place), cells.get((place - first) as usize)) {
            let word = words.get((place - first) as usize).copied().unwrap_or(0);
            let own = self.own[(place - self.first) as usize % 4];
            cell.set(cell.get() & !own | word & own);
            place += 1;
        }
    }

    /// The first of its values that starts at `from` or later, if it is writable and ends by `end`.
    pub(super) fn writable_value(&self, from: u32, end: u32) -> Option<Places> {
        let inner = u32::from(self.inner);
        let first = self.first + ((from.saturating_sub(self.first) + inner) & !inner);
        let value = Places { first, end: self.places().end.min(first + inner + 1) };
        (self.access.is_writable() && first < value.end && value.end <= end).then_some(value)
    }
}

/// The shortest run of `rules` that has all those which a request touches, or `None` if it cuts a value.
pub(super) fn concerning(rules: &[Rule], request: Places) -> Option<&[Rule]> {
    let (mut from, mut to) = (usize::MAX, 0);
    for (index, rule) in rules.iter().enumerate() {
        if rule.places().overlaps(request) {
            if rule.is_cut_at(request.first) || rule.is_cut_at(request.end) {
                return None;
            }
            (from, to) = (from.min(index), index + 1);
        }
    }
    Some(rules.get(from..to).unwrap_or_default())
}

/// Stores `words` in the writable bits of `cells`, which start at the place `first`. Without
/// words, it clears the bits that a read clears.
pub(super) fn store(rules: &[Rule], first: u32, cells: &[Cell<u16>], words: &[u16]) {
    for rule in rules {
        let is_concerned = match words {
            [] => rule.access == AccessKind::ReadClears,
            _ => rule.access.is_writable(),
        };
        if is_concerned {
            rule.store(first, cells, words);
        }
    }
}

/// Whether every address of a request has a writable bit.
pub(super) fn can_write(rules: &[Rule], request: Places) -> bool {
    let mut place = request.first;
    while place < request.end {
        match rules.iter().find(|rule| rule.holds(place) && rule.access.is_writable()) {
            Some(rule) => place = rule.places().end,
            None => return false,
        }
    }
    true
}
