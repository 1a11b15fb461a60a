//! Turning a set of points into the fewest requests.

use core::marker::PhantomData;

use super::{Map, Span, Spans};
use crate::wire::{MAX_READ_BITS, MAX_READ_REGISTERS, Table};

/// The reads that cover some [`Spans`] of device `D`, in the order of their addresses.
///
/// Each read starts at the lowest span not yet covered and takes every span that fits behind it.
/// No plan can do with fewer: the lowest span has to be read, and starting earlier reaches no
/// further. A read stays inside one block and under the quantity limit, splits no span, and
/// touches no address that a read clears unless that was asked for.
#[derive(Debug)]
pub struct Plan<'a, D, S: ?Sized> {
    spans: &'a S,
    /// Everything that ends at this place or before has been read.
    done: u32,
    device: PhantomData<fn() -> D>,
}

impl<'a, D: Map, S: Spans<D> + ?Sized> Plan<'a, D, S> {
    /// Plans the reading of `spans`. It needs no memory but its own, however many there are.
    pub const fn new(spans: &'a S) -> Self {
        Self { spans, done: 0, device: PhantomData }
    }
}

impl<D: Map, S: Spans<D> + ?Sized> Iterator for Plan<'_, D, S> {
    type Item = Span;

    fn next(&mut self) -> Option<Span> {
        let spans = |visit: &mut dyn FnMut(Span)| self.spans.for_each_span(visit);
        let read = next_read(&Compiled::<D>(PhantomData), &spans, self.done)?;
        self.done = read.end_place();
        Some(read)
    }
}

/// What a [`Map`] says, for a device that is known only at run time.
///
/// ```
/// use modbus_rtu_core::point::{Addresses, Span};
/// use modbus_rtu_core::wire::Table::Input;
///
/// let blocks = [Span::new(Input, 0, 100)];
/// let mut wanted = [Span::new(Input, 50, 2), Span::new(Input, 0, 2), Span::new(Input, 8, 1)];
/// let reads = Addresses::new(&blocks).with_max_read(2000, 40, 40).plan(&mut wanted);
/// assert!(reads.eq([Span::new(Input, 0, 9), Span::new(Input, 50, 2)]));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Addresses<'a> {
    blocks: &'a [Span],
    cleared: &'a [Span],
    whole: &'a [Span],
    max_bits: u16,
    max_input: u16,
    max_holding: u16,
}

impl<'a> Addresses<'a> {
    /// A device with these [blocks](Map::BLOCKS), and the specification's limits.
    pub const fn new(blocks: &'a [Span]) -> Self {
        let (max_input, max_holding) = (MAX_READ_REGISTERS, MAX_READ_REGISTERS);
        Self { blocks, cleared: &[], whole: &[], max_bits: MAX_READ_BITS, max_input, max_holding }
    }

    #[inline]
    pub(super) const fn of<D: Map>() -> Self {
        Self { whole: D::READ_WHOLE, ..Self::new(D::BLOCKS) }
            .with_cleared(D::CLEARED_BY_READ)
            .with_max_read(D::MAX_READ_BITS, D::MAX_READ_INPUT, D::MAX_READ_HOLDING)
    }

    /// Sets the addresses that [a read clears](Map::CLEARED_BY_READ).
    #[must_use]
    pub const fn with_cleared(mut self, spans: &'a [Span]) -> Self {
        self.cleared = spans;
        self
    }

    /// Sets the most bits, input registers and holding registers in one read.
    #[must_use]
    pub const fn with_max_read(mut self, bits: u16, input: u16, holding: u16) -> Self {
        (self.max_bits, self.max_input, self.max_holding) = (bits, input, holding);
        self
    }

    /// The reads that a [`Plan`] makes of `spans`. It sorts them, so that each read looks only at
    /// those within its reach.
    pub fn plan(self, spans: &mut [Span]) -> impl Iterator<Item = Span> {
        spans.sort_unstable();
        let (mut unread, mut done) = (&*spans, 0);
        core::iter::from_fn(move || {
            unread = unread.get(unread.iter().position(|span| span.end_place() > done)?..)?;
            let first = unread.first()?;
            let reach = first.place() + u32::from(self.max_read(first.table()));
            let near = unread.iter().take_while(|span| span.place() <= reach);
            let read = next_read(&self, &|visit| near.clone().copied().for_each(visit), done)?;
            done = read.end_place();
            Some(read)
        })
    }

    #[inline(always)]
    pub(super) const fn max_read(&self, table: Table) -> u16 {
        match table {
            Table::Coils | Table::Discrete => self.max_bits,
            Table::Input => self.max_input,
            Table::Holding => self.max_holding,
        }
    }
}

/// Where the planner gets a device's addresses. Those of a [`Map`] are constants, so that firmware
/// carries no code for what its device lacks.
trait Addressed {
    fn addresses(&self) -> &Addresses<'_>;
}

struct Compiled<D>(PhantomData<D>);

impl<D: Map> Addressed for Compiled<D> {
    #[inline(always)]
    fn addresses(&self) -> &Addresses<'_> {
        const { &Addresses::of::<D>() }
    }
}

impl Addressed for Addresses<'_> {
    fn addresses(&self) -> &Addresses<'_> {
        self
    }
}

/// The spans to read, without their type, so that all selections share one copy of the planner.
type Visitor<'a> = &'a dyn Fn(&mut dyn FnMut(Span));

fn next_read(device: &impl Addressed, spans: Visitor<'_>, done: u32) -> Option<Span> {
    let first = survey(device, spans, done, 0).first?;
    let last = survey(device, spans, done, reach(device, first, spans)).last.max(first.end_place());
    Some(Span::new(first.table(), first.start(), (last - first.place()) as u16))
}

/// What one look at all the unread spans finds.
struct Survey {
    /// The lowest of them.
    first: Option<Span>,
    /// The furthest end of any of them that is within reach.
    last: u32,
}

fn survey(device: &impl Addressed, spans: Visitor<'_>, done: u32, reach: u32) -> Survey {
    let mut found = Survey { first: None, last: 0 };
    spans(&mut |span| {
        let span = device
            .addresses()
            .whole
            .iter()
            .copied()
            .find(|whole| whole.covers(span))
            .unwrap_or(span);
        if span.end_place() > done {
            if found.first.is_none_or(|first| {
                (span.place(), span.end_place()) < (first.place(), first.end_place())
            }) {
                found.first = Some(span);
            }
            if span.end_place() <= reach {
                found.last = found.last.max(span.end_place());
            }
        }
    });
    found
}

/// The place at which a read that starts with `first` must end.
#[inline]
fn reach(device: &impl Addressed, first: Span, spans: Visitor<'_>) -> u32 {
    let block =
        device.addresses().blocks.iter().find(|block| block.covers(first)).unwrap_or(&first);
    let mut reach = block
        .end_place()
        .min(first.place() + u32::from(device.addresses().max_read(first.table())));
    for &cleared in device.addresses().cleared {
        let mut at = cleared.place().max(first.place());
        while at < cleared.end_place().min(reach) {
            let mut asked = false;
            spans(&mut |span| asked |= span.place() <= at && at < span.end_place());
            if !asked {
                reach = at;
            }
            at += 1;
        }
    }
    reach
}
