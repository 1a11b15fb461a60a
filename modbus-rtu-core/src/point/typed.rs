//! The constants that [`points!`](crate::points) declares: points, series and groups.

use core::fmt;
use core::marker::PhantomData;

use super::{
    Access, Addresses, Change, Encoding, GroupInfo, Map, Offer, Raw, ReadOnly, Row, Span, Value,
    Writable, locate,
};
use crate::quantity::ValueError;

/// Ties a constant to its types without owning any.
type Marker<D, T, A> = PhantomData<fn() -> (D, T, A)>;

const UNPLACED: u16 = u16::MAX;

/// A value of type `T` in device `D`, with access `A`. For a record's field, `D` is the record.
pub struct Point<D, T, A = ReadOnly> {
    span: Span,
    /// Its first word in an image of `D`, found as the table compiles, or [`UNPLACED`].
    slot: u16,
    encoding: &'static Encoding,
    marker: Marker<D, T, A>,
}

impl<D, T, A> Point<D, T, A> {
    #[doc(hidden)]
    pub const fn declare(span: Span, encoding: &'static Encoding) -> Self {
        Self { span, slot: UNPLACED, encoding, marker: PhantomData }
    }

    /// A point of another type that lies `by` addresses further on in the same block.
    #[inline(always)]
    const fn moved<U, B>(self, by: u16, count: u16, encoding: &'static Encoding) -> Point<D, U, B> {
        let span = Span::new(self.span.table(), self.span.start().saturating_add(by), count);
        Point { span, slot: self.slot.saturating_add(by), encoding, marker: PhantomData }
    }

    /// Its addresses.
    #[inline(always)]
    pub const fn span(self) -> Span {
        self.span
    }

    /// How its value lies in them.
    #[inline(always)]
    pub const fn encoding(self) -> &'static Encoding {
        self.encoding
    }

    /// The same point, read as the plain number in its registers. It is not scaled, and the "not
    /// available" code is kept.
    #[inline(always)]
    pub const fn counts(self) -> Point<D, i128, A> {
        self.moved(0, self.span.count(), self.encoding)
    }

    /// The same point as its first `N` registers, filled up with zeros.
    pub const fn words<const N: usize>(self) -> Point<D, [u16; N], A> {
        self.moved(0, self.span.count(), self.encoding)
    }

    /// One field of this record, which can be read on its own.
    #[inline(always)]
    pub const fn field<U, B>(self, field: Point<T, U, B>) -> Point<D, U, A::Of<B>>
    where
        A: Access,
    {
        self.moved(field.span.start(), field.span.count(), field.encoding)
    }
}

impl<D: Map, T, A> Point<D, T, A> {
    /// Notes its place in an image, if it and all within `reach` addresses lie in one block.
    #[doc(hidden)]
    #[must_use]
    pub const fn placed(mut self, reach: u16) -> Self {
        let span = Span::new(self.span.table(), self.span.start(), reach);
        if let Ok(slot @ ..0xFFFF) = locate(D::BLOCKS, span) {
            self.slot = slot as u16;
        }
        self
    }

    /// Its own words among `words`, which are an image's. There are none if it lies in no block.
    #[inline(always)]
    pub(super) fn among<W>(self, words: &[W]) -> &[W] {
        let start = match self.slot {
            UNPLACED => locate(D::BLOCKS, self.span).unwrap_or(words.len()),
            slot => slot.into(),
        };
        match words.split_at_checked(start) {
            Some((_, rest)) if rest.len() >= self.span.count().into() => {
                rest.split_at(self.span.count().into()).0
            }
            _ => &[],
        }
    }
}

impl<D, T: Value, A: Access> Point<D, T, A> {
    /// The point as a [`Row`], which has no type parameters.
    pub const fn row(self) -> Row {
        Row::new::<T, A>(self.span, self.encoding, 1, 0)
    }

    /// Makes the change that gives this setting `value`. Pass it to the device's `set` or `write`.
    ///
    /// # Errors
    /// Fails if the value is out of range, between two steps or undocumented.
    pub fn to(self, value: T) -> Result<Change<D>, ValueError>
    where
        A: Writable,
    {
        Change::new(self.row(), &value)
    }
}

/// `N` records of type `T` at even distances. Reading it gives them all.
pub struct Series<D, T, const N: usize, A = ReadOnly> {
    first: Point<D, T, A>,
    stride: u16,
}

impl<D, T, const N: usize, A> Series<D, T, N, A> {
    #[doc(hidden)]
    pub const fn declare(first: Point<D, T, A>, stride: u16) -> Self
    where
        D: Map,
    {
        let last = (N as u16).saturating_sub(1).saturating_mul(stride);
        Self { first: first.placed(last.saturating_add(first.span.count())), stride }
    }

    /// The record at `index`, from 0.
    pub const fn get(self, index: usize) -> Option<Point<D, T, A>> {
        if index < N { Some(self.nth(index)) } else { None }
    }

    /// Every record, in order.
    pub fn iter(
        self,
    ) -> impl ExactSizeIterator<Item = Point<D, T, A>> + DoubleEndedIterator + Clone {
        (0..N).map(move |index| self.nth(index))
    }

    const fn nth(self, index: usize) -> Point<D, T, A> {
        let first = self.first;
        first.moved((index as u16).saturating_mul(self.stride), first.span.count(), first.encoding)
    }
}

impl<D, T: Value, const N: usize, A: Access> Series<D, T, N, A> {
    /// The series as a [`Row`], which has no type parameters.
    pub const fn row(self) -> Row {
        Row::new::<T, A>(self.first.span, self.first.encoding, N as u16, self.stride)
    }
}

/// Points that are read together, into the struct `V`.
pub struct Group<D, V, A = ReadOnly>(Marker<D, V, A>);

impl<D, V: GroupValues, A> Group<D, V, A> {
    #[doc(hidden)]
    pub const fn declare() -> Self {
        Self(PhantomData)
    }

    /// The group's points as [`Row`]s, which have no type parameters.
    pub const fn rows(self) -> &'static [Row] {
        V::ROWS
    }

    #[doc(hidden)]
    #[inline(always)]
    pub fn accepts(self, offer: &Offer<'_>) -> bool {
        V::accepts(offer)
    }

    /// Its names, for a [`Catalog`](super::Catalog).
    pub const fn info(self) -> GroupInfo {
        V::INFO
    }
}

/// The struct of a [`Group`]. Only [`points!`](crate::points) implements it.
pub trait GroupValues: Sized {
    #[doc(hidden)]
    type Words: AsRef<[u16]> + AsMut<[u16]>;
    #[doc(hidden)]
    const BLANK: Self::Words;
    #[doc(hidden)]
    const ROWS: &'static [Row];
    #[doc(hidden)]
    const INFO: GroupInfo;

    #[doc(hidden)]
    fn decode(cursor: &mut Cursor<'_>) -> Self;

    #[doc(hidden)]
    fn accepts(_offer: &Offer<'_>) -> bool {
        true
    }
}

macro_rules! constant {
    ($([$($generics:tt)*] $type:ty, |$this:ident| $shown:expr;)*) => {$(
        impl<$($generics)*> Clone for $type {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<$($generics)*> Copy for $type {}

        impl<$($generics)*> fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                let $this = self;
                $shown.fmt(f)
            }
        }
    )*};
}

constant! {
    [D, T, A] Point<D, T, A>, |point| point.span;
    [D, T, const N: usize, A] Series<D, T, N, A>, |series| (series.first, N);
    [D, V, A] Group<D, V, A>, |_group| core::any::type_name::<V>();
}

/// Walks the words of a group's points, which lie back to back.
#[derive(Debug)]
pub struct Cursor<'a> {
    pub(super) words: &'a [u16],
    pub(super) swapped: bool,
    /// Whether every value so far [fits](Value::fits) its type.
    pub(super) fits: bool,
}

/// A member of a group.
pub trait Slot {
    /// The type of its field in the group's struct.
    type Value;

    /// Decodes it from the next words.
    fn take(self, cursor: &mut Cursor<'_>) -> Self::Value;
}

impl<D, T: Value, A> Slot for Point<D, T, A> {
    type Value = T;

    fn take(self, cursor: &mut Cursor<'_>) -> T {
        let words = cursor.words.split_off(..self.span.count().into()).unwrap_or_default();
        let raw = Raw::new(words, self.encoding).swapped(cursor.swapped);
        cursor.fits &= T::fits(raw);
        T::decode(raw)
    }
}

impl<D, T: Value, const N: usize, A> Slot for Series<D, T, N, A> {
    type Value = [T; N];

    fn take(self, cursor: &mut Cursor<'_>) -> [T; N] {
        core::array::from_fn(|_| self.first.take(cursor))
    }
}

/// How many words the points of a group have together.
pub const fn group_words(mut rows: &[Row]) -> usize {
    let mut words = 0;
    while let [row, rest @ ..] = rows {
        words += row.span.count() as usize * row.repeats as usize;
        rows = rest;
    }
    words
}

/// Whether one of `spans` covers `span` or, unless it must be `whole`, overlaps it.
const fn any(mut spans: &[Span], span: Span, whole: bool) -> bool {
    while let [first, rest @ ..] = spans {
        if first.covers(span) || !whole && first.overlaps(span) {
            return true;
        }
        spans = rest;
    }
    false
}

/// Whether each record of `row` lies in one block of `D`.
pub const fn lies_in_a_block<D: Map>(row: Row) -> bool {
    let mut index = 0;
    while index < row.repeats && any(D::BLOCKS, row.nth(index), true) {
        index += 1;
    }
    index == row.repeats
}

/// Fails the build if a group disagrees with its device's map.
pub const fn check_group<D: Map, V: GroupValues, A: Access>(_: Group<D, V, A>) {
    let mut rows = V::ROWS;
    while let [row, rest @ ..] = rows {
        let mut index = 0;
        while index < row.repeats {
            let span = row.nth(index);
            assert!(
                any(D::CLEARED_BY_READ, span, false) == row.clears(),
                "`ReadClears` and `CLEARED_BY_READ` disagree"
            );
            index += 1;
        }
        let table = row.span.table();
        assert!(
            row.span.count() <= Addresses::of::<D>().max_read(table),
            "a point is wider than one read"
        );
        assert!(
            table.holds_bits() == (row.encoding.format.item_bits() == 1),
            "the format does not suit the table"
        );
        assert!(
            A::CLEARS || !row.clears(),
            "a group with a `ReadClears` point must be `ReadClears` too"
        );
        rows = rest;
    }
}
