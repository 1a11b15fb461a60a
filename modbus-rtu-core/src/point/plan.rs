//! Turning a set of points into the fewest requests.

use core::marker::PhantomData;

use super::map::max_read;
use super::{Map, Span, Spans};
use crate::wire::Table;

/// The reads that cover some [`Spans`] of device `D`, in the order of their addresses.
///
/// Each read starts at the lowest span not yet covered and takes every span that fits behind it.
/// No plan can do with fewer: the lowest span has to be read, and starting earlier reaches no
/// further. A read stays inside one block and under the quantity limit, splits no span, and
/// touches no address that a read clears unless that was asked for.
#[derive(Debug)]
pub struct Plan<'a, D, S: ?Sized> {
    spans: &'a S,
    /// Everything that ends here or before has been read.
    done: (Table, u32),
    device: PhantomData<fn() -> D>,
}

impl<'a, D: Map, S: Spans<D> + ?Sized> Plan<'a, D, S> {
    /// Plans the reading of `spans`. It needs no memory but its own, however many there are.
    pub const fn new(spans: &'a S) -> Self {
        Self { spans, done: (Table::Coils, 0), device: PhantomData }
    }
}

impl<D: Map, S: Spans<D> + ?Sized> Iterator for Plan<'_, D, S> {
    type Item = Span;

    fn next(&mut self) -> Option<Span> {
        let spans = |visit: &mut dyn FnMut(Span)| self.spans.for_each_span(visit);
        let rules = Rules {
            blocks: D::BLOCKS,
            cleared: D::CLEARED_BY_READ,
            whole: D::READ_WHOLE,
            max_read: max_read::<D>,
        };
        let read = rules.next_read(&spans, self.done)?;
        self.done = (read.table(), read.end());
        Some(read)
    }
}

type Visitor<'a> = &'a dyn Fn(&mut dyn FnMut(Span));

/// A [`Map`] as data, so that all devices and selections share one copy of the planner.
struct Rules {
    blocks: &'static [Span],
    cleared: &'static [Span],
    whole: &'static [Span],
    max_read: fn(Table) -> u16,
}

impl Rules {
    fn next_read(&self, spans: Visitor<'_>, done: (Table, u32)) -> Option<Span> {
        let unread = |visit: &mut dyn FnMut(Span)| {
            spans(&mut |span| {
                let span =
                    self.whole.iter().copied().find(|whole| whole.covers(span)).unwrap_or(span);
                if (span.table(), span.end()) > done {
                    visit(span);
                }
            });
        };
        let mut first: Option<Span> = None;
        unread(&mut |span| first = Some(first.map_or(span, |first| first.min(span))));
        let first = first?;

        let reach = self.reach(first, spans);
        let mut end = first.end();
        unread(&mut |span| {
            if span.table() == first.table() && span.end() <= reach {
                end = end.max(span.end());
            }
        });
        Some(Span::new(first.table(), first.start(), (end - u32::from(first.start())) as u16))
    }

    /// The address before which a read that starts with `first` must end.
    fn reach(&self, first: Span, spans: Visitor<'_>) -> u32 {
        let block = self.blocks.iter().find(|block| block.covers(first)).unwrap_or(&first);
        let limit = u32::from(first.start()) + u32::from((self.max_read)(first.table()));
        let cleared = self.cleared.iter().filter(|cleared| cleared.table() == first.table());
        let unasked = cleared
            .flat_map(|cleared| u32::from(cleared.start().max(first.start()))..cleared.end())
            .filter(|&address| {
                let (item, mut asked) = (Span::new(first.table(), address as u16, 1), false);
                spans(&mut |span| asked |= span.covers(item));
                !asked
            });
        unasked.fold(block.end().min(limit), u32::min)
    }
}
