//! Checking a master's new value against the rows of a compiled table.

use crate::point::locked::{head, is_short};
use crate::point::number::Head;
use crate::point::{Access, Encoding, Kind, Point, Raw, Row, Series, Span, Value};

/// A new value, which is shown to every row of a compiled table.
#[derive(Debug)]
pub struct Offer<'a> {
    key: u32,
    words: &'a [u16],
    head: Head,
}

/// Tells apart the spans of single values, in one comparison.
#[inline(always)]
const fn key_of(span: Span) -> u32 {
    (span.count() as u32) << 19 | span.place()
}

impl<'a> Offer<'a> {
    /// The `words` for `span`.
    #[inline(always)]
    pub fn new(span: Span, words: &'a [u16]) -> Self {
        Self { key: key_of(span), words, head: head(words) }
    }

    #[inline(always)]
    fn is_for(&self, span: Span) -> bool {
        self.key == key_of(span)
    }

    /// Whether it suits a single value of type `T`.
    #[inline(always)]
    fn suits<T: Value>(&self, encoding: &Encoding) -> bool {
        let bits = encoding.gather(self.head, false);
        if is_short(encoding) && T::from_point_bits(bits, encoding).is_some() {
            return encoding.objection(bits).is_none();
        }
        if matches!(encoding.kind, Kind::Text | Kind::WideText) {
            return true;
        }
        let raw = Raw::new(self.words, encoding);
        T::fits(raw) && T::decode(raw).is_documented() && raw.check().is_ok()
    }

    /// Whether it suits the fields of the records in `row`.
    fn suits_fields(&self, row: &Row) -> bool {
        let mut suits = true;
        row.for_each_value(&mut |field| {
            if field.is_writable() && self.is_for(field.span) {
                suits &= Raw::new(self.words, field.encoding).check().is_ok();
            }
        });
        suits
    }
}

impl<D, T: Value, A: Access> Point<D, T, A> {
    /// Whether `offer` is for another point, or suits this one. Inlined, it comes to a comparison
    /// or two, and the row takes no other flash.
    #[doc(hidden)]
    #[inline(always)]
    pub fn accepts(self, offer: &Offer<'_>) -> bool {
        match (A::WRITABLE, T::ROWS) {
            (false, _) => true,
            (true, []) => !offer.is_for(self.span()) || offer.suits::<T>(self.encoding()),
            (true, _) => offer.suits_fields(&self.row()),
        }
    }
}

impl<D, T: Value, const N: usize, A: Access> Series<D, T, N, A> {
    #[doc(hidden)]
    #[inline(always)]
    pub fn accepts(self, offer: &Offer<'_>) -> bool {
        !A::WRITABLE || self.iter().all(|record| record.accepts(offer))
    }
}
