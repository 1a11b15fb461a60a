//! From the replies of a poller to typed values.

use core::fmt;
use core::marker::PhantomData;

use crate::master::{Error, Fault, Reply};
use crate::point::{Chunk, Selection, Span};

/// How one request of a [`Watch`] has ended. Offer it to each watch.
#[derive(Clone, Copy, Debug)]
pub struct Part<'a> {
    /// The place of its watch's first request in the poller.
    pub(super) watch: usize,
    pub(super) span: Span,
    pub(super) is_last: bool,
    pub(super) result: Result<Reply<'a>, Error>,
}

/// Points of a device `D` that a [`Poller`](super::Poller) reads again and again.
#[must_use = "it makes values of the poller's replies"]
pub struct Watch<D, S: Selection<D>> {
    place: usize,
    swapped: bool,
    selection: S,
    /// What the requests of this round have brought so far.
    partial: Option<S::Partial>,
    device: PhantomData<fn() -> D>,
}

impl<D, S: Selection<D>> Watch<D, S> {
    pub(super) const fn new(place: usize, swapped: bool, selection: S) -> Self {
        Self { place, swapped, selection, partial: None, device: PhantomData }
    }

    /// Takes a `part` from its own poller. If that ends a round of this watch, it returns the
    /// values or why there are none. The values are all from one round.
    pub fn update(&mut self, part: &Part<'_>) -> Option<Result<S::Output, Error>> {
        if part.watch != self.place {
            return None;
        }
        let mut partial = self.partial.take().unwrap_or_else(|| self.selection.begin());
        let reply = match part.result {
            Ok(reply) => reply,
            Err(error) => return Some(Err(error)),
        };
        let chunk = match reply.registers() {
            Some(words) => Chunk::from_registers(part.span, words),
            None => reply.bits().and_then(|bits| Chunk::from_bits(part.span, bits)),
        };
        if let Some(chunk) = chunk {
            self.selection.absorb(&mut partial, &chunk.swapped(self.swapped));
        }
        if !part.is_last {
            self.partial = Some(partial);
            return None;
        }
        Some(self.selection.finish(partial).ok_or(Error::Failed(Fault::Unrepresentable)))
    }
}

impl<D, S: Selection<D>> fmt::Debug for Watch<D, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").field("place", &self.place).finish_non_exhaustive()
    }
}
