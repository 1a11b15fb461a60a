//! What a product adds to its table.

use core::fmt;
use core::marker::PhantomData;

use super::Saved;
use crate::point::{Chunk, Image, Locked, Map, Point, Span, Value};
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
    values: Option<&'a Chunk<'a>>,
    layout: PhantomData<fn() -> L>,
}

impl<'a, L> Write<'a, L> {
    pub(super) const fn new(values: Option<&'a Chunk<'a>>) -> Self {
        Self { values, layout: PhantomData }
    }

    /// The addresses and their new values, or `None` when loaded settings are checked.
    pub const fn values(&self) -> Option<&'a Chunk<'a>> {
        self.values
    }

    /// Whether it writes any address of `span`.
    pub fn touches(&self, span: Span) -> bool {
        self.values.is_some_and(|values| values.span().overlaps(span))
    }

    /// Whether it writes `point` and nothing else.
    #[inline(always)]
    pub fn is_only<T: Value, A>(&self, point: Point<L, T, A>) -> bool {
        self.values.is_some_and(|values| values.span() == point.span())
    }

    /// Puts what it writes of `span` into `words`, a copy of those registers.
    pub(in crate::point) fn overlay(&self, span: Span, words: &mut [u16]) {
        let Some(values) = self.values else { return };
        let mut index = span.place().wrapping_sub(values.span().place());
        for word in words.iter_mut().take(span.count().into()) {
            *word = values.item(index as usize).unwrap_or(*word);
            index = index.wrapping_add(1);
        }
    }
}

/// Shows no values: one may be a password.
impl<L> fmt::Debug for Write<'_, L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Write").field("span", &self.values.map(Chunk::span)).finish_non_exhaustive()
    }
}
