//! What the core's planner is told: the map's blocks, cut where the unit has refused a read.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Unbounded};

use modbus_rtu_core::point::{Addresses, Span};

use crate::addresses::hull;
use crate::{Map, Point};

/// What a unit's refusals have shown.
#[derive(Clone, Debug, Default)]
pub(super) struct Refusals {
    /// The spans that it refuses even alone. They are still asked for, each by itself.
    alone: BTreeSet<Span>,
    /// The places that no read crosses, each with the refused read that was split there.
    cuts: BTreeMap<Span, Span>,
    /// The spans of a value together with its exponent that it refuses.
    hulls: BTreeSet<Span>,
}

/// The place before the first address of `span`.
fn place(span: Span) -> Span {
    Span::new(span.table(), span.start(), 0)
}

impl Refusals {
    /// The one read that gets `point` with its exponent, if there can be one.
    pub(super) fn together(&self, map: &Map, point: &Point) -> Option<Span> {
        let Some(exponent) = point.exponent() else { return Some(point.extent()) };
        hull(point.extent(), exponent.extent()).filter(|&hull| {
            hull.count() <= map.0.properties.most(hull)
                && map.0.readable.covering(hull).is_some()
                && map.0.cleared.overlapping(hull).iter().all(|it| point.extent().covers(*it))
                && !self.hulls.contains(&hull)
        })
    }

    /// The next read, for `wanted`, which are the lowest unread spans in rising order.
    pub(super) fn next_read(&self, map: &Map, wanted: &mut [Span]) -> Span {
        let first = wanted[0];
        let mut block = map.0.readable.covering(first).unwrap_or(first);
        let behind = (Excluded(Span::new(first.table(), first.start(), u16::MAX)), Unbounded);
        let barriers =
            [self.alone.range(behind).next(), self.cuts.range(behind).next().map(|it| it.0)];
        for barrier in barriers.into_iter().flatten() {
            if block.overlaps(Span::new(barrier.table(), barrier.start(), 1)) {
                block = Span::new(block.table(), block.start(), barrier.start() - block.start());
            }
        }
        if self.alone.contains(&first) {
            block = first;
        }
        let (blocks, most) = ([block], map.0.properties.most(first));
        let near = Span::new(first.table(), first.start(), most);
        let addresses = Addresses::new(&blocks).with_cleared(map.0.cleared.overlapping(near));
        addresses.with_max_read(most, most, most).plan(wanted).next().unwrap_or(first)
    }

    /// Halves `read`, which had the spans `wanted`, none of them as large as itself.
    pub(super) fn split(&mut self, read: Span, wanted: &[Span]) {
        let inner: Vec<_> = wanted.iter().filter(|it| read.covers(**it)).collect();
        let later = inner.partition_point(|it| it.start() == read.start());
        if let Some(&&middle) = inner.get(later.max(inner.len() / 2)) {
            self.cuts.insert(place(middle), read);
        }
    }

    pub(super) fn refused_alone(&mut self, span: Span) {
        self.alone.insert(span);
    }

    pub(super) fn refused_together(&mut self, hull: Span) {
        // What is at fault may be small, and the next round finds it.
        self.alone.remove(&hull);
        self.hulls.insert(hull);
    }

    /// A unit may refuse a point only for a while, such as when it starts.
    pub(super) fn answered(&mut self, read: Span) {
        self.alone.remove(&read);
    }

    /// Forgets the cuts that only served to find a span that is refused alone.
    pub(super) fn tidy(&mut self) {
        let Self { alone, cuts, .. } = self;
        cuts.retain(|_, read| {
            alone.range(place(*read)..).next().is_none_or(|it| !read.covers(*it))
        });
    }
}
