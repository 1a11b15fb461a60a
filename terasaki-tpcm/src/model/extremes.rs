//! Minima and maxima, which follow the measures.

use core::cmp::Ordering;

use modbus_rtu_core::point::{Raw, RawMut, Row, Span, Value};

use super::Model;
use crate::Measure;
use crate::points::*;

/// A measure, its minimum or maximum, and when that was reached if the map says.
#[derive(Clone, Copy)]
struct Extreme {
    live: Row,
    kept: Row,
    at: Option<Row>,
    beyond: Ordering,
}

/// Annex A lists the extremes in the order of their measures, each before its time.
fn extremes() -> impl Iterator<Item = Extreme> {
    let tables = [
        (MEASURES.rows(), MINIMA.rows(), Ordering::Less),
        (MEASURES.rows(), MAXIMA.rows(), Ordering::Greater),
        (DEMANDS.rows(), DEMAND_MAXIMA.rows(), Ordering::Greater),
    ];
    tables.into_iter().flat_map(|(live, kept, beyond)| {
        let untracked = U_HIGHEST.span().start()..=V_LOWEST.span().start();
        let live = live.iter().filter(move |row| !untracked.contains(&row.span().start()));
        let kept = kept.chunk_by(|_, next| next.span().count() == crate::Stamp::WORDS);
        live.zip(kept).filter_map(move |(&live, rows)| {
            Some(Extreme { live, kept: *rows.first()?, at: rows.get(1).copied(), beyond })
        })
    })
}

const fn kind(live: Span) -> Measure {
    match live.start() {
        ..0x1128 => Measure::Voltage,
        0x1128..0x1142 => Measure::Current,
        0x1142..0x115A => Measure::Power,
        0x115A..0x116A => Measure::PowerFactor,
        0x116A..0x116C => Measure::Frequency,
        0x116C..0x1180 => Measure::Thd,
        0x1180..0x12F8 => Measure::CurrentDemand,
        0x12F8.. => Measure::PowerDemand,
    }
}

impl<R> Model<R> {
    pub(super) fn track_extremes(&mut self, changed: Span) {
        for extreme in extremes().filter(|extreme| extreme.live.span() == changed) {
            if self.counts(extreme.live).cmp(&self.counts(extreme.kept)) == extreme.beyond {
                self.keep(extreme);
            }
        }
    }

    pub(super) fn reset_extremes(&mut self, measure: Measure) {
        extremes()
            .filter(|extreme| kind(extreme.live.span()) == measure)
            .for_each(|it| self.keep(it));
    }

    fn keep(&mut self, Extreme { live, kept, at, .. }: Extreme) {
        let (counts, stamp) = (self.counts(live), self.stamp());
        self.put_row(kept, &counts);
        at.into_iter().for_each(|at| self.put_row(at, &stamp));
    }

    fn counts(&self, row: Row) -> i128 {
        Raw::new(self.image.words(row.span()).unwrap_or_default(), row.encoding()).counts()
    }

    pub(super) fn put_row(&mut self, row: Row, value: &impl Value) {
        let stored = value.encode(&mut RawMut::new(self.words_mut(row.span()), row.encoding()));
        debug_assert!(stored.is_ok(), "{row:?} cannot hold its value");
    }
}
