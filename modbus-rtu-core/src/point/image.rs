//! The device side's storage.

use core::fmt;
use core::marker::PhantomData;

use super::locked::decode;
use super::{
    Change, Chunk, Encoding, Kind, Locked, Map, Number, Point, Raw, RawMut, Row, Selection, Span,
    Value,
};
use crate::quantity::ValueError;
use crate::wire::ExceptionCode;

/// The `N` of an [`Image`] of `D`: one word for each register or bit of its blocks.
pub const fn image_len<D: Map>() -> usize {
    let (mut blocks, mut len) = (D::BLOCKS, 0);
    while let [block, rest @ ..] = blocks {
        len += block.count() as usize;
        blocks = rest;
    }
    len
}

/// Why a span is not in an [`Image`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Miss {
    /// Its first address is in no block.
    #[error("the first address is in no block")]
    Outside,
    /// It starts in a block and runs past that block's end.
    #[error("the span runs past the end of its block")]
    Overrun,
}

/// The specification answers both with exception 02.
impl From<Miss> for ExceptionCode {
    fn from(_: Miss) -> Self {
        Self::ILLEGAL_DATA_ADDRESS
    }
}

/// Every block of device `D`, back to back, for a device model to serve.
///
/// Name it `Image<D, { image_len::<D>() }>`. It takes any value for any point, even a read-only
/// one, since a device may report anything.
///
/// Through [`lock`](Self::lock) or [`store`](Self::store), a constant point compiles to a few loads and
/// stores. [`get`](Self::get) and [`set`](Self::set) do that for floats. For other types
/// they share one routine, which is smaller where a point is chosen at run time.
pub struct Image<D, const N: usize> {
    pub(super) words: [u16; N],
    device: PhantomData<fn() -> D>,
}

impl<D: Map, const N: usize> Image<D, N> {
    /// All zeros.
    pub const fn new() -> Self {
        const { assert!(N == image_len::<D>(), "`N` must be `image_len::<D>()`") };
        Self { words: [0; N], device: PhantomData }
    }

    /// The same with the factory setting of each of `rows` that has one, for a constant.
    #[must_use]
    pub const fn with_factory(mut self, rows: &[Row]) -> Self {
        self.load_factory(rows);
        self
    }

    /// Lends the registers out, as a `SharedImage` does under its lock.
    #[inline(always)]
    pub fn lock<R>(&mut self, access: impl FnOnce(Locked<'_, D>) -> R) -> R {
        access(Locked::new(&mut self.words))
    }

    /// The registers at `span`, or its bits as 0 and 1.
    ///
    /// # Errors
    /// Fails if the span does not lie in one block.
    pub const fn words(&self, span: Span) -> Result<&[u16], Miss> {
        words_at(&self.words, D::BLOCKS, span)
    }

    /// As [`Self::words`], to be changed.
    ///
    /// # Errors
    /// Fails if the span does not lie in one block.
    pub const fn words_mut(&mut self, span: Span) -> Result<&mut [u16], Miss> {
        words_at_mut(&mut self.words, D::BLOCKS, span)
    }

    /// The value of `point`.
    #[inline(always)]
    pub fn get<T: Value, A>(&self, point: Point<D, T, A>) -> T {
        match T::IS_FLOAT {
            true => decode(point.among(&self.words), point.encoding()),
            false => self.interpret(point.span(), point.encoding()),
        }
    }

    fn interpret<T: Value>(&self, span: Span, encoding: &Encoding) -> T {
        T::decode(Raw::new(self.words(span).unwrap_or_default(), encoding))
    }

    /// The value of any selection, such as a whole group.
    pub fn select<S: Selection<D>>(&self, selection: S) -> Option<S::Output> {
        let mut partial = selection.begin();
        for &block in D::BLOCKS {
            selection.absorb(
                &mut partial,
                &Chunk::from_registers(block, self.words(block).ok()?.into())?,
            );
        }
        selection.finish(partial)
    }

    /// Stores `value` at `point`.
    ///
    /// # Errors
    /// The registers cannot hold exactly this value. They are left as they were.
    #[inline(always)]
    pub fn set<T: Value, A>(&mut self, point: Point<D, T, A>, value: T) -> Result<(), ValueError> {
        if T::IS_FLOAT && value.to_point_bits(point.encoding()).is_some() {
            return Locked::new(&mut self.words).set(point, value);
        }
        self.encode(point.span(), point.encoding(), value)
    }

    fn encode<T: Value>(
        &mut self,
        span: Span,
        encoding: &Encoding,
        value: T,
    ) -> Result<(), ValueError> {
        let words = self.words_mut(span).map_err(|_| ValueError::NoSuchPoint)?;
        if !T::ROWS.is_empty() {
            // A record could fail half-way, so it is tried on a copy first.
            let mut trial = [0; crate::wire::MAX_READ_REGISTERS as usize];
            value.encode(&mut RawMut::new(
                trial.get_mut(..words.len()).unwrap_or_default(),
                encoding,
            ))?;
        }
        value.encode(&mut RawMut::new(words, encoding))
    }

    /// Stores a measurement at `point`, [rounded and clamped](Number).
    #[inline(always)]
    pub fn store<T: Number, A>(&mut self, point: Point<D, T, A>, value: T) {
        Locked::new(&mut self.words).store(point, value);
    }

    /// Stores the new value that `change` holds.
    pub fn apply(&mut self, change: &Change<D>) {
        if let Ok(words) = self.words_mut(change.span()) {
            change.apply(change.span(), words);
        }
    }

    /// Stores the unscaled number `counts` at `point`. Unlike [`Self::set`] it can run as the
    /// program compiles, so that a model can be the initial value of a `static`.
    ///
    /// # Errors
    /// The registers cannot hold it. They are left as they were.
    pub const fn set_counts<T, A>(
        &mut self,
        point: Point<D, T, A>,
        counts: i64,
    ) -> Result<(), ValueError> {
        match self.words_mut(point.span()) {
            Ok(words) => RawMut::new(words, point.encoding()).set_counts(counts as i128),
            Err(_) => Err(ValueError::NoSuchPoint),
        }
    }

    /// Stores the factory setting of each of `rows` that has one.
    pub const fn load_factory(&mut self, mut rows: &[Row]) {
        while let [row, rest @ ..] = rows {
            self.load_factory_of(row);
            rows = rest;
        }
    }

    const fn load_factory_of(&mut self, row: &Row) {
        let mut index = 0;
        while index < row.repeats {
            let record = Row { span: row.nth(index), ..*row };
            if let (Ok(words), []) = (self.words_mut(record.span), row.fields) {
                store_factory(&mut RawMut::new(words, row.encoding));
            }
            let mut fields = row.fields;
            while let [field, rest @ ..] = fields {
                self.load_factory_of(&field.within(&record));
                fields = rest;
            }
            index += 1;
        }
    }
}

const fn store_factory(raw: &mut RawMut<'_>) {
    let encoding = raw.encoding();
    if let Some(counts) = encoding.factory() {
        let counts =
            if let Kind::Float = encoding.kind { counts as u64 as i128 } else { counts as i128 };
        // A factory setting that does not fit is a mistake in the map, which its tests find.
        let _ = raw.set_counts(counts);
    } else if let Some(text) = encoding.factory_text() {
        let mut index = 0;
        while index < raw.words().len() {
            raw.words()[index] = 0;
            index += 1;
        }
        index = 0;
        while index < text.len() {
            raw.add_character(index, text.as_bytes()[index] as u16);
            index += 1;
        }
    }
}

/// The index of the first word of `span`, where `blocks` lie back to back.
///
/// # Errors
/// Fails if the span does not lie in one block.
pub const fn locate(blocks: &[Span], span: Span) -> Result<usize, Miss> {
    locate_places(blocks, span.place(), span.end_place())
}

pub(super) const fn locate_places(
    mut blocks: &[Span],
    first: u32,
    end: u32,
) -> Result<usize, Miss> {
    let mut base = 0;
    while let [block, rest @ ..] = blocks {
        let offset = first.wrapping_sub(block.place());
        if offset < block.count() as u32 {
            return if end <= block.end_place() {
                Ok(base + offset as usize)
            } else {
                Err(Miss::Overrun)
            };
        }
        base += block.count() as usize;
        blocks = rest;
    }
    Err(Miss::Outside)
}

const fn words_at<'a>(words: &'a [u16], blocks: &[Span], span: Span) -> Result<&'a [u16], Miss> {
    let start = match locate(blocks, span) {
        Ok(start) => start,
        Err(miss) => return Err(miss),
    };
    let Some((_, rest)) = words.split_at_checked(start) else { return Err(Miss::Outside) };
    match rest.split_at_checked(span.count() as usize) {
        Some((words, _)) => Ok(words),
        None => Err(Miss::Outside),
    }
}

const fn words_at_mut<'a>(
    words: &'a mut [u16],
    blocks: &[Span],
    span: Span,
) -> Result<&'a mut [u16], Miss> {
    let start = match locate(blocks, span) {
        Ok(start) => start,
        Err(miss) => return Err(miss),
    };
    let Some((_, rest)) = words.split_at_mut_checked(start) else { return Err(Miss::Outside) };
    match rest.split_at_mut_checked(span.count() as usize) {
        Some((words, _)) => Ok(words),
        None => Err(Miss::Outside),
    }
}

impl<D: Map, const N: usize> Default for Image<D, N> {
    fn default() -> Self {
        Self::new()
    }
}

impl<D, const N: usize> Clone for Image<D, N> {
    fn clone(&self) -> Self {
        Self { words: self.words, device: PhantomData }
    }
}

impl<D, const N: usize> PartialEq for Image<D, N> {
    fn eq(&self, other: &Self) -> bool {
        self.words == other.words
    }
}

impl<D, const N: usize> Eq for Image<D, N> {}

/// Shows no contents: registers may hold a token.
impl<D, const N: usize> fmt::Debug for Image<D, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Image").field("words", &N).finish_non_exhaustive()
    }
}
