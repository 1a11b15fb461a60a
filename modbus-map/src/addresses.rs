//! Sets of addresses that answer a look-up quickly, however large the map is.

use std::collections::HashMap;

use std::fmt;

use modbus_rtu_core::point::Span;

use crate::point::Row;

/// The addresses from the start of the one to the end of the other, if a span can count them.
pub(crate) fn hull(a: Span, b: Span) -> Option<Span> {
    let start = a.start().min(b.start());
    let count = u16::try_from(a.end().max(b.end()) - u32::from(start)).ok()?;
    (a.table() == b.table()).then_some(Span::new(a.table(), start, count))
}

/// Spans that do not overlap, in rising order.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Runs(Vec<Span>);

/// As a property lists them: `input 0-9|holding 5-5`.
impl fmt::Display for Runs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let item = |it: &Span| format!("{} {}-{}", it.table(), it.start(), it.end() - 1);
        f.write_str(&self.0.iter().map(item).collect::<Vec<_>>().join("|"))
    }
}

impl Runs {
    /// The addresses of `spans`. Those that overlap become one run, and so do neighbours if
    /// `joins` agrees, given the gap between them and the run that they would make.
    pub(crate) fn new(
        spans: impl IntoIterator<Item = Span>,
        joins: impl Fn(u32, Span) -> bool,
    ) -> Self {
        let mut runs: Vec<_> = spans.into_iter().collect();
        runs.sort_unstable();
        runs.dedup_by(|next, run| {
            let gap = u32::from(next.start()).checked_sub(run.end());
            let joined =
                hull(*run, *next).filter(|&joined| gap.is_none_or(|gap| joins(gap, joined)));
            joined.map(|joined| *run = joined).is_some()
        });
        Self(runs)
    }

    /// The addresses of `spans`, with neighbours kept apart.
    pub(crate) fn apart(spans: impl IntoIterator<Item = Span>) -> Self {
        Self::new(spans, |_, _| false)
    }

    pub(crate) fn all(&self) -> &[Span] {
        &self.0
    }

    /// The runs that share an address with `span`.
    pub(crate) fn overlapping(&self, span: Span) -> &[Span] {
        let before = |run: &Span| (run.table(), run.end()) <= (span.table(), span.start().into());
        let rest = &self.0[self.0.partition_point(before)..];
        &rest[..rest.partition_point(|run| run.overlaps(span))]
    }

    pub(crate) fn overlaps(&self, span: Span) -> bool {
        !self.overlapping(span).is_empty()
    }

    /// The run that has all of `span`.
    pub(crate) fn covering(&self, span: Span) -> Option<Span> {
        self.overlapping(span).iter().copied().find(|run| run.covers(span))
    }

    /// Whether `span` lies partly inside a run and partly outside.
    pub(crate) fn cuts(&self, span: Span) -> bool {
        self.overlaps(span) && self.covering(span).is_none()
    }
}

/// The bits that some rows take. A row of several registers takes its field in each of them.
#[derive(Default)]
pub(crate) struct TakenBits(HashMap<(u8, u16), u64>);

impl TakenBits {
    pub(crate) fn add(&mut self, row: &Row) {
        Self::of(row).for_each(|(address, bits)| *self.0.entry(address).or_default() |= bits);
    }

    pub(crate) fn overlaps(&self, row: &Row) -> bool {
        Self::of(row).any(|(address, bits)| self.0.get(&address).is_some_and(|it| it & bits != 0))
    }

    fn of(row: &Row) -> impl Iterator<Item = ((u8, u16), u64)> {
        let field = row.layout.field().map(|(low, high)| u64::MAX >> (63 - (high - low)) << low);
        let (table, start) = (row.span.table() as u8, row.span.start());
        (0..row.span.count()).map(move |at| ((table, start + at), field.unwrap_or(u64::MAX)))
    }
}
