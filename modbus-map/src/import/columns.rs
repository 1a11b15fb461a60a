//! Which of a list's columns are ours.

use super::no_such_column;
use super::vocabulary::{COLUMNS, FORMULA, has};
use crate::Error;
use crate::error::quoted;
use crate::file::{Cells, Column, Line, Sheet};
use crate::text::plain;

/// The options `--column`, as ours and theirs.
type Given<'a> = &'a [(String, String)];

pub(super) struct Columns {
    /// For each of ours, the list's. A name or a description may be in any of several.
    places: Cells<Vec<usize>>,
    /// Which of ours an option has named.
    pub(super) given: Cells<bool>,
    pub(super) formula: Option<usize>,
    titles: Vec<String>,
}

/// Rows are not looked at beyond this many cells.
const MAX_COLUMNS: usize = 256;

impl Columns {
    pub(super) fn score(line: &Line, given: Given<'_>) -> usize {
        let titles = titles(line);
        let is_address = |title: &String| {
            has(COLUMNS[0].1, without_remark(title))
                || given.iter().any(|(_, it)| is_called(title, it))
        };
        let cells = titles.len().min(Sheet::ENOUGH - 1);
        match titles.iter().any(is_address)
            && Self::of(titles, given).is_ok_and(|it| it.are_enough())
        {
            true => Sheet::ENOUGH + cells,
            false => cells,
        }
    }

    /// The columns of `sheet`, and its rows below the header, if it has one.
    pub(super) fn find<'a>(
        sheet: &'a Sheet,
        given: Given<'_>,
    ) -> Result<(Self, &'a [Line]), Error> {
        let (_, header, below) = sheet.split();
        let has_header = Self::score(header, given) >= Sheet::ENOUGH;
        // The widest row stands in for a header, so that a mistake in an option can be named.
        let columns = Self::of(titles(header), given)?;
        if has_header {
            return Ok((columns, below));
        }
        match Self::of(vec![String::new(); columns.titles.len()], given) {
            Ok(columns) if columns.are_enough() => Ok((columns, &sheet.lines)),
            _ => Err(Error::new(
                "no row has titles for an address and a name; give them as in \
                 --column address=Reg --column name=Signal, or by number as in --column address=5",
            )),
        }
    }

    fn of(titles: Vec<String>, given: Given<'_>) -> Result<Self, Error> {
        let formula = titles.iter().position(|title| has(FORMULA, title));
        let mut columns =
            Self { places: Cells::default(), given: Cells::default(), formula, titles };
        let mut taken = vec![false; columns.titles.len()];
        for (ours, theirs) in given {
            let unknown = || Error::new(format!("--column: a map has no column {}", quoted(ours)));
            let ours = Column::find(ours).ok_or_else(unknown)?;
            columns.given[ours] = true;
            if !theirs.is_empty() {
                let by_number =
                    theirs.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                let by_title = || columns.titles.iter().position(|title| is_called(title, theirs));
                let index = by_number.or_else(by_title).filter(|&index| index < taken.len());
                let index = index.ok_or_else(|| no_such_column(theirs))?;
                columns.places[ours].push(index);
                taken[index] = true;
            }
        }
        for &(ours, names) in COLUMNS.iter().filter(|(ours, _)| !columns.given[*ours]) {
            for name in names.split(' ') {
                for (index, title) in columns.titles.iter().enumerate() {
                    let has_room = columns.places[ours].is_empty()
                        || matches!(ours, Column::Name | Column::Description);
                    // Elsewhere than behind the scale, an offset is that of the address.
                    let is_in_place = ours != Column::Offset
                        || columns.places[Column::Scale] == [index.wrapping_sub(1)];
                    if has_room && is_in_place && !taken[index] && has(name, without_remark(title))
                    {
                        columns.places[ours].push(index);
                        taken[index] = true;
                    }
                }
            }
        }
        Ok(columns)
    }

    /// Which column was taken for which, so that a person sees a scale that has gone unnoticed.
    pub(super) fn summary(&self) -> Option<Error> {
        let used = Column::ALL.into_iter().filter(|&it| !self.title(it).is_empty());
        let used: Vec<_> = used.map(|it| format!("{it}={}", self.title(it))).collect();
        let is_used = |index| {
            self.formula == Some(index)
                || Column::ALL.iter().any(|&it| self.places[it].contains(&index))
        };
        let unused =
            self.titles.iter().enumerate().filter(|(index, it)| !it.is_empty() && !is_used(*index));
        let unused: Vec<_> = unused.map(|(_, title)| title.as_str()).collect();
        let rest = if unused.is_empty() {
            String::new()
        } else {
            format!("; not used: {}", unused.join(", "))
        };
        (!used.is_empty()).then(|| Error::new(format!("columns: {}{rest}", used.join(", "))))
    }

    fn are_enough(&self) -> bool {
        self.has(Column::Address) && (self.has(Column::Name) || self.has(Column::Description))
    }

    pub(super) fn has(&self, column: Column) -> bool {
        !self.places[column].is_empty()
    }

    /// What the list calls `column`.
    pub(super) fn title(&self, column: Column) -> &str {
        self.places[column].first().map_or("", |&index| &self.titles[index])
    }

    /// The cells of `line` for `column` that are not empty.
    pub(super) fn all<'a>(&self, line: &'a Line, column: Column) -> impl Iterator<Item = &'a str> {
        let cells = self.places[column].iter().map(|&index| line.cell(index));
        cells.filter(|cell| !matches!(*cell, "" | "-" | "--" | "/" | "\u{2013}" | "\u{2014}"))
    }

    pub(super) fn cell<'a>(&self, line: &'a Line, column: Column) -> &'a str {
        self.all(line, column).next().unwrap_or_default()
    }

    /// Whether the name of `line` is merged with the one above, so that it is no point of its own.
    pub(super) fn is_continuation(&self, line: &Line) -> bool {
        let name = if self.has(Column::Name) { Column::Name } else { Column::Description };
        self.places[name].first().is_some_and(|index| line.merged.contains(index))
    }

    /// Whether `line` is the header once more, as on each page of a manual.
    ///
    /// # Errors
    /// It is a header with other columns, under which the rows would be misread.
    pub(super) fn is_remark(&self, line: &Line, given: Given<'_>) -> Result<bool, Error> {
        let (title, address) = (self.title(Column::Address), self.cell(line, Column::Address));
        if title.is_empty() || address.starts_with(|c: char| c.is_ascii_digit()) {
            return Ok(false);
        }
        let is_same = |index: &usize| {
            plain(line.cell(*index)).take(40).eq(plain(&self.titles[*index]).take(40))
        };
        let is_repeated = Column::ALL.iter().flat_map(|&it| &self.places[it]).all(is_same);
        // The lower half of a header of two rows has some of its titles from the upper one.
        if !is_repeated && line.merged.is_empty() && Self::score(line, given) >= Sheet::ENOUGH {
            let why = "this header has other columns than the first; import each part on its own";
            return Err(Error::new(why).in_row(line.number));
        }
        Ok(address == title)
    }
}

fn titles(line: &Line) -> Vec<String> {
    line.cells().take(MAX_COLUMNS).map(|title| title.chars().take(80).collect()).collect()
}

fn is_called(title: &str, name: &str) -> bool {
    plain(name).next().is_some() && name.parse::<usize>().is_err() && plain(title).eq(plain(name))
}

/// `Address` of `Address (dec)`.
fn without_remark(title: &str) -> &str {
    title.split(['(', '[']).next().unwrap_or_default()
}
