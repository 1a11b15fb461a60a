//! What a product adds to its table.

use core::fmt;
use core::marker::PhantomData;

use super::{Places, Saved};
use crate::point::{Chunk, Image, Locked, Map, Point, Span};
use crate::slave::{Context, Functions, Handler, Profile};
use crate::wire::ExceptionCode;

/// The product behind a [`Served`](super::Served) table `L`: its registers, and its own rules.
///
/// Its [`Handler`] serves what the table does not, such as files and identification, and its
/// profile lists those functions only. It may also list 22 and 23, which the table then serves.
///
/// A write goes through the table's access, [`permit`](Self::permit), the table's ranges and
/// [`check`](Self::check). Then it is stored, and [`written`](Self::written) is told. None of these
/// runs under the lock.
#[allow(
    unused_variables,
    clippy::missing_errors_doc,
    reason = "every error is the exception to send"
)]
pub trait Application<L>: Handler {
    /// Runs `access` on the registers: `IMAGE.lock(access)`. A request takes the lock once, to copy
    /// them.
    fn lock<R>(&mut self, access: impl FnOnce(Locked<'_, L>) -> R) -> R;

    /// Says whether the master may write these addresses now. The values have not been checked.
    fn permit(&mut self, cx: &mut Context, write: &Write<'_, L>) -> Result<(), ExceptionCode> {
        Ok(())
    }

    /// Checks the rules across fields, on the values that [`Locked::after`] gives. It also checks
    /// settings that were [loaded](super::Served::load), with a write of nothing.
    fn check(&mut self, write: &Write<'_, L>) -> Result<(), ExceptionCode> {
        Ok(())
    }

    /// Reacts to a write that has been stored. The reply has not left yet.
    fn written(&mut self, cx: &mut Context, write: &Write<'_, L>) {}

    /// Converts settings that older firmware saved, where a row has moved or changed its meaning.
    /// The others are in the registers already.
    fn upgrade(&mut self, saved: &Saved<'_>) {}
}

/// An image alone is a product with no rules of its own.
impl<D: Map, const N: usize> Application<D> for Image<D, N> {
    fn lock<R>(&mut self, access: impl FnOnce(Locked<'_, D>) -> R) -> R {
        Self::lock(self, access)
    }
}

/// It serves nothing by itself. Put it in a [`Served`](super::Served).
impl<D, const N: usize> Handler for Image<D, N> {
    fn profile(&self) -> Profile {
        Profile::new(Functions::empty())
    }
}

/// A master's write to the table `L`.
pub struct Write<'a, L> {
    first: u32,
    /// One for each register or coil.
    pub(super) words: &'a [u16],
    layout: PhantomData<fn() -> L>,
}

impl<'a, L> Write<'a, L> {
    pub(super) const fn new(first: u32, words: &'a [u16]) -> Self {
        Self { first, words, layout: PhantomData }
    }

    #[inline(always)]
    pub(super) const fn places(&self) -> Places {
        Places { first: self.first, end: self.first + self.words.len() as u32 }
    }

    /// The addresses and their new values, or `None` when loaded settings are checked.
    pub fn values(&self) -> Option<Chunk<'a>> {
        Chunk::from_registers(self.places().span(), self.words.into())
            .filter(|_| !self.words.is_empty())
    }

    /// Whether it writes any address of `span`.
    #[inline(always)]
    pub const fn touches(&self, span: Span) -> bool {
        self.places().overlaps(Places::of(span))
    }

    /// Whether it writes `point` and nothing else.
    #[inline(always)]
    pub fn is_only<T, A>(&self, point: Point<L, T, A>) -> bool {
        self.places() == Places::of(point.span())
    }

    /// What it writes to the item `index` of `span`, or else `old`.
    #[inline(always)]
    pub(in crate::point) fn word_or(&self, span: Span, index: u16, old: u16) -> u16 {
        if index < span.count() { self.at_or(span.place() + u32::from(index), old) } else { old }
    }

    #[inline(never)]
    fn at_or(&self, place: u32, old: u16) -> u16 {
        self.words.get(place.wrapping_sub(self.first) as usize).copied().unwrap_or(old)
    }
}

/// Shows no values: one may be a password.
impl<L> fmt::Debug for Write<'_, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Write").field("span", &self.places().span()).finish_non_exhaustive()
    }
}
