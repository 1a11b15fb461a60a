//! The range of every setting, in counts.
//!
//! The table is worked out from the points as the program compiles. It takes a tenth of the flash
//! that the points' own rows would.

use modbus_rtu_core::point::{Row, Series, Span, Value};
use modbus_rtu_core::quantity::{Decimal, ValueError};
use modbus_rtu_core::wire::Table::Holding;

use super::Ref601Map;
use super::points::*;

pub(super) const GROUP_DISTANCE: u16 = GROUP_2.span().start() - GROUP_1.span().start();

/// Neighbouring registers that have the same range.
#[derive(Clone, Copy)]
struct Run {
    first: u16,
    last: u16,
    min: u16,
    max: u16,
    step: u16,
}

/// Group 2 has no runs of its own.
static RUNS: [Run; DRAFT.len] = *DRAFT.runs.first_chunk().unwrap();

const DRAFT: Draft = {
    let mut draft =
        Draft { runs: [Run { first: 0, last: 0, min: 0, max: 0, step: 0 }; 128], len: 0 };
    draft.add(GROUP_1.span().start(), SettingGroup::ROWS);
    draft.add(0, CONFIGURATION.rows());
    draft.add(0, INPUT_MAPPING.rows());
    draft.add(0, OUTPUT_MAPPING.rows());
    draft.add(0, LED_MAPPING.rows());
    draft.repeat(INPUT_INVERTED);
    draft.repeat(LED_MODE);
    draft
};

struct Draft {
    runs: [Run; 128],
    len: usize,
}

impl Draft {
    /// Adds the writable `rows`, whose addresses count from `base`.
    const fn add(&mut self, base: u16, mut rows: &[Row]) {
        while let [row, rest @ ..] = rows {
            rows = rest;
            if !row.is_writable() {
                continue;
            }
            let (address, scale) = (base + row.span().start(), row.encoding().scale());
            let (min, max, step) = match row.encoding().limits() {
                Some(it) => {
                    (counts(it.min(), scale), counts(it.max(), scale), counts(it.step(), scale))
                }
                None => (0, u16::MAX, 1),
            };
            match self.runs.split_at_mut(self.len).0 {
                [.., run]
                    if run.last + 1 == address
                        && run.min == min
                        && run.max == max
                        && run.step == step =>
                {
                    run.last = address;
                }
                _ => {
                    self.runs[self.len] = Run { first: address, last: address, min, max, step };
                    self.len += 1;
                }
            }
        }
    }

    /// Extends the run of the first point of `series` to all of them.
    const fn repeat<T, const N: usize, A>(&mut self, series: Series<Ref601Map, T, N, A>) {
        let (first, mut index) = (series.get(0).unwrap().span().start(), 0);
        while self.runs[index].first != first {
            index += 1;
        }
        self.runs[index].last = series.get(N - 1).unwrap().span().start();
    }
}

const fn counts(value: Decimal, scale: Decimal) -> u16 {
    match (value.to_fixed(6), scale.to_fixed(6)) {
        (Ok(value), Ok(scale)) => (value / scale) as u16,
        _ => panic!("a range is finer than a millionth"),
    }
}

/// Checks that the register at `span` is a setting, and that `word` is one of its steps.
pub(super) fn check(span: Span, word: u16) -> Result<(), ValueError> {
    let address = span.start() - if GROUP_2.span().covers(span) { GROUP_DISTANCE } else { 0 };
    let is_register = span.table() == Holding && span.count() == 1;
    let run = RUNS.iter().find(|run| is_register && run.first <= address && address <= run.last);
    let Run { min, max, step, .. } = *run.ok_or(ValueError::ReadOnly)?;
    let fits = min <= word && word <= max && (word - min).checked_rem(step) == Some(0);
    if fits { Ok(()) } else { Err(ValueError::Undocumented) }
}

#[cfg(test)]
mod tests {
    use modbus_rtu_core::point::{Catalog, Raw};

    use super::*;

    #[test]
    fn the_table_agrees_with_every_point() {
        for group in Ref601Map::GROUPS {
            group.for_each_entry(&mut |entry| {
                let row = entry.row();
                for word in (0..300).chain((300..=u16::MAX).step_by(50)) {
                    // The table has the ranges, and not the codes inside them.
                    let checked = Raw::new(&[word], row.encoding()).check();
                    let is_allowed = row.is_writable()
                        && matches!(checked, Ok(()) | Err(ValueError::Undocumented));
                    assert_eq!(
                        check(row.span(), word).is_ok(),
                        is_allowed,
                        "{} {word}",
                        entry.name()
                    );
                }
            });
        }
    }
}
