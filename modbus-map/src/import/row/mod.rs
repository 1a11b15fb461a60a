//! From one row of a vendor's list to the cells of ours.

mod meaning;
mod place;

use std::collections::{BTreeSet, HashSet};
use std::fmt::Display;

use self::meaning::split_unit;
use super::Import;
use super::columns::Columns;
use super::vocabulary::{DIVIDES, MULTIPLIES, has};
use crate::Error;
use crate::error::quoted;
use crate::file::{Cells, Column, Line, Notation};
use crate::number::{self, ONE};
use crate::text::plain;

pub(super) struct Converter<'a> {
    options: &'a Import,
    columns: &'a Columns,
    notation: Notation,
    /// Whether a value is its counts divided by the scale, if that is known.
    divides: Option<bool>,
    /// A list that has "RW" means write-only by "W". Others mean writable.
    has_read_write: bool,
    names: HashSet<String>,
    /// The options that are needed and not given.
    wanted: BTreeSet<String>,
    untyped: usize,
    pairs: usize,
    notes: Vec<Error>,
}

impl<'a> Converter<'a> {
    pub(super) fn new(
        options: &'a Import,
        columns: &'a Columns,
        lines: &[Line],
        may_group_by_point: bool,
    ) -> Self {
        let all = |column| lines.iter().map(move |line| columns.cell(line, column));
        let title = columns.title(Column::Scale);
        // Our own `scale` multiplies, but under that title vendors also list divisors such as 10,
        // and powers of ten such as -1.
        let is_other = |text| {
            number::parse(text).is_ok_and(|it| it > ONE)
                || number::whole::<i8>(text).is_some_and(|it| it < 0)
        };
        let is_ours = has("scale", title) && !all(Column::Scale).any(is_other);
        let multiplies = columns.given[Column::Scale] || has(MULTIPLIES, title) || is_ours;
        let factors = all(Column::Unit).map(|unit| split_unit(unit).0);
        let mut converter = Self {
            options,
            columns,
            notation: Notation::of(
                Column::DECIMAL.into_iter().flat_map(all).chain(factors),
                may_group_by_point,
            ),
            divides: (options.scale_divides || has(DIVIDES, title))
                .then_some(true)
                .or(multiplies.then_some(false)),
            has_read_write: all(Column::Access).any(|it| has("rw wr readwrite", it)),
            names: HashSet::new(),
            wanted: BTreeSet::new(),
            untyped: 0,
            pairs: 0,
            notes: columns.summary().into_iter().collect(),
        };
        converter.names = lines.iter().map(|line| slug(&converter.label(line))).collect();
        converter
    }

    /// The notes, unless options are missing.
    pub(super) fn finish(mut self) -> Result<Vec<Error>, Error> {
        if !self.wanted.is_empty() {
            return Err(Error::new(format!(
                "the list does not say {}",
                Vec::from_iter(self.wanted).join("; nor ")
            )));
        }
        let assumed = [
            (self.pairs, "pairs of rows named high and low, each taken as one number"),
            (
                self.untyped,
                "rows with no type, taken as u16, or as i16 if the range starts below 0",
            ),
        ];
        let assumed = assumed.into_iter().filter(|(count, _)| *count > 0);
        self.notes.extend(assumed.map(|(count, what)| Error::new(format!("{what}: {count}"))));
        Ok(self.notes)
    }

    /// Notes that an option is missing. The stand-in lets the other rows show what else is.
    fn want<T>(&mut self, what: impl Display, stand_in: T) -> T {
        self.wanted.insert(what.to_string());
        stand_in
    }

    fn failure(&self, line: &Line, column: Column, why: impl Display) -> Error {
        let cell = self.columns.cell(line, column);
        let title =
            Some(self.columns.title(column)).filter(|it| !it.is_empty()).unwrap_or(column.name());
        Error::new(format!("{} {why}", quoted(cell))).in_column(title)
    }

    fn labels<'l>(&self, line: &'l Line) -> impl Iterator<Item = &'l str> {
        self.columns
            .all(line, Column::Name)
            .chain(self.columns.all(line, Column::Description).take(1))
    }

    fn label(&self, line: &Line) -> String {
        self.labels(line).next().unwrap_or_default().into()
    }

    /// Whether the two rows have no type, and are the high and the low word of one number.
    pub(super) fn are_halves(&self, high: &Line, low: &Line) -> bool {
        let address = |line| number::whole::<u32>(self.columns.cell(line, Column::Address));
        let stems = |line, half| self.labels(line).filter_map(move |it| stem(it, half));
        // Settings that are called so are two limits.
        let is_limit = self.access(self.columns.cell(high, Column::Access)).is_writable()
            && stems(high, "high").next().is_some();
        [high, low].iter().all(|line| self.columns.cell(line, Column::Type).is_empty())
            && stems(high, HIGH).any(|it| stems(low, LOW).any(|other| plain(it).eq(plain(other))))
            && !is_limit
            && address(high).is_some_and(|it| it.checked_add(1) == address(low))
    }

    /// Our cells for `line`, or for it and its `low` word.
    pub(super) fn cells(&mut self, line: &Line, low: Option<&Line>) -> Result<Cells, Error> {
        let mut cells = Cells::new(|column| self.columns.cell(line, column).to_owned());
        if let Some(formula) =
            self.columns.formula.map(|index| line.cell(index)).filter(|it| !it.is_empty())
        {
            return Err(Error::new(format!("a map has no formula such as {}", quoted(formula))));
        }
        let label = self.label(line);
        if [&label, cells[Column::Type].trim_end_matches(|c: char| !c.is_alphabetic())]
            .iter()
            .any(|it| has("reserved", it))
        {
            return Err(Error::new("it is reserved"));
        }
        cells[Column::Name] = slug(
            low.and_then(|_| stem(&label, HIGH).or(label.strip_suffix('H'))).unwrap_or(&label),
        );
        if cells[Column::Name].is_empty() || self.columns.is_continuation(line) {
            return Err(Error::new("it has no name"));
        }
        if let Some(low) = low.filter(|_| cells[Column::Unit].is_empty()) {
            cells[Column::Unit] = self.columns.cell(low, Column::Unit).into();
        }
        let mut remarks: Vec<String> =
            self.columns.all(line, Column::Description).map(Into::into).collect();
        remarks.dedup();
        self.place(line, low.is_some(), &mut cells)?;
        self.scale(line, &mut cells, &mut remarks)?;
        cells[Column::Description] = remarks.join("; ");
        self.pairs += usize::from(low.is_some());
        Ok(cells)
    }
}

const HIGH: &str = "h hi high msw";
const LOW: &str = "l lo low lsw";

/// `Power` of `Power H`, `Power_H` or `Power (high)`, and `P2` of `P2H`, if the ending is one of `half`.
fn stem<'a>(label: &'a str, half: &str) -> Option<&'a str> {
    let label = label.trim_end_matches([' ', ')']);
    let stem = label.trim_end_matches(char::is_alphabetic);
    Some(stem.trim_end_matches([' ', '_', '(']))
        .filter(|it| !it.is_empty() && has(half, &label[stem.len()..]))
}

/// `label` as a name that is easy to type: its words in lower case, joined by `_`.
pub(super) fn slug(label: &str) -> String {
    // Some systems store an accent apart from its letter.
    let is_letter = |c: char| c.is_alphanumeric() || matches!(c, '\u{300}'..='\u{36F}');
    let words = label.split(|c| !is_letter(c)).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect::<Vec<_>>().join("_")
}
