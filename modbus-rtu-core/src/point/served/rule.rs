//! What a table lets a master do with each address.

use core::cell::Cell;

use crate::point::{AccessKind, Chunk, Encoding, Kind, Span};
use crate::wire::{MAX_READ_REGISTERS, Table};

/// The most items in one value.
pub(super) const WIDEST: usize = MAX_READ_REGISTERS as usize;

/// The addresses of a row, their access, and the bits that are its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    /// A compiled table joins neighbours that differ in nothing else, so this may hold many values.
    span: Span,
    /// The items of one value, which are read and written together. For text it is 1.
    width: u8,
    pub(super) access: AccessKind,
    /// A bit field's bits in each of its registers. Any other value has all ones.
    own: [u16; 4],
}

impl Rule {
    pub(super) const NONE: Self = Self {
        span: Span::new(Table::Coils, 0, 0),
        width: 1,
        access: AccessKind::ReadOnly,
        own: [u16::MAX; 4],
    };

    /// The rule for the one value at `span`.
    pub const fn new(span: Span, encoding: &Encoding, access: AccessKind) -> Self {
        let mut rule = Self { span, access, ..Self::NONE };
        let is_text = matches!(encoding.kind, Kind::Text | Kind::WideText);
        if !is_text && span.count() > 1 && span.count() <= WIDEST as u16 {
            rule.width = span.count() as u8;
        }
        if encoding.is_bit_field() && !span.table().holds_bits() {
            rule.own = encoding.scatter(u64::MAX);
        }
        rule
    }

    /// Whether the two share a bit, and a master could change it. It would then change the other
    /// row's value past that row's access or range.
    pub const fn collides(&self, other: &Self) -> bool {
        if !self.span.overlaps(other.span)
            || !self.access.is_writable() && !other.access.is_writable()
        {
            return false;
        }
        let mut place = self.span.place();
        while place < self.span.end_place() && self.own_bits(place) & other.own_bits(place) == 0 {
            place += 1;
        }
        place < self.span.end_place()
    }

    /// Whether a table needs it. An address without a rule is read-only.
    pub(super) const fn matters(&self) -> bool {
        self.width > 1 || !matches!(self.access, AccessKind::ReadOnly)
    }

    /// Takes in `next` if it goes on where this ends, and says whether it did.
    pub(super) const fn join(&mut self, next: &Self) -> bool {
        let Some(count) = self.span.count().checked_add(next.span.count()) else { return false };
        let joins = self.span.end_place() == next.span.place()
            && self.width == next.width
            && self.access as u8 == next.access as u8
            && matches!(
                (self.own, next.own),
                (
                    [u16::MAX, u16::MAX, u16::MAX, u16::MAX],
                    [u16::MAX, u16::MAX, u16::MAX, u16::MAX]
                )
            );
        if joins {
            self.span = Span::new(self.span.table(), self.span.start(), count);
        }
        joins
    }

    const fn own_bits(&self, place: u32) -> u16 {
        let offset = place.wrapping_sub(self.span.place());
        if offset < self.span.count() as u32 { self.own[offset as usize % 4] } else { 0 }
    }

    /// Whether a request that starts or ends just before `place` cuts a value in two.
    fn is_cut_at(&self, place: u32) -> bool {
        let offset = place.wrapping_sub(self.span.place());
        offset < self.span.count().into()
            && offset.checked_rem(self.width.into()).is_some_and(|rest| rest > 0)
    }

    /// Calls `visit` with the index in `span` of each of its items there, and its own bits of that.
    #[inline]
    pub(super) fn for_each_item(&self, span: Span, mut visit: impl FnMut(usize, u16)) {
        let (own_first, first) = (self.span.place(), span.place());
        for place in own_first.max(first)..self.span.end_place().min(span.end_place()) {
            visit((place - first) as usize, self.own[(place - own_first) as usize % 4]);
        }
    }

    /// Gives its own bits in `cells`, which lie at `span`, their `values` or else zeros.
    pub(super) fn store(&self, span: Span, cells: &[Cell<u16>], values: Option<&Chunk<'_>>) {
        self.for_each_item(span, |index, own| {
            let word = values.and_then(|values| values.item(index)).unwrap_or(0);
            if let Some(cell) = cells.get(index) {
                cell.set(cell.get() & !own | word & own);
            }
        });
    }
}

/// The shortest run of `rules` that has all those which `span` touches, or `None` if it cuts a value.
pub(super) fn concerning(rules: &[Rule], span: Span) -> Option<&[Rule]> {
    let (first, end) = (span.place(), span.end_place());
    let (mut from, mut to) = (usize::MAX, 0);
    for (index, rule) in rules.iter().enumerate() {
        if rule.span.place() < end && first < rule.span.end_place() {
            if rule.is_cut_at(first) || rule.is_cut_at(end) {
                return None;
            }
            (from, to) = (from.min(index), index + 1);
        }
    }
    Some(rules.get(from..to).unwrap_or_default())
}

/// Whether every address of `span` has a writable bit.
pub(super) fn can_write(rules: &[Rule], span: Span) -> bool {
    let mut place = span.place();
    while place < span.end_place() {
        let holds = |rule: &&Rule| place.wrapping_sub(rule.span.place()) < rule.span.count().into();
        match rules.iter().filter(holds).find(|rule| rule.access.is_writable()) {
            Some(rule) => place = rule.span.end_place(),
            None => return false,
        }
    }
    true
}

/// Calls `visit` with the addresses of each writable value that lies in `span`, and its rule.
pub(super) fn for_each_writable(rules: &[Rule], span: Span, visit: &mut dyn FnMut(Span, &Rule)) {
    for rule in rules.iter().filter(|rule| rule.access.is_writable()) {
        let (all, width) = (rule.span, u16::from(rule.width));
        let skipped = span.start().saturating_sub(all.start());
        let mut offset = skipped - skipped.checked_rem(width).unwrap_or(0);
        while offset < all.count() && all.place() + u32::from(offset) < span.end_place() {
            let value = Span::new(all.table(), all.start().wrapping_add(offset), width);
            if span.covers(value) {
                visit(value, rule);
            }
            offset = offset.saturating_add(width);
        }
    }
}
