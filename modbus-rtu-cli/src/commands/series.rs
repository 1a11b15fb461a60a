//! The output of `mbrtu get --every`: one header, and then a line for each poll.

use super::poll::Poll;
use crate::devices::Sample;
use crate::error::{Error, Result};
use crate::output::{Cell, Datum, Format, Row, Stream};

/// With more values than this, a table has a line for each, not a column.
const MOST_COLUMNS: usize = 10;

/// Polls, each with the time at which it began.
pub(super) type Round = [(String, Poll)];

pub(super) struct Series {
    format: Format,
    several: bool,
    stream: Stream,
    /// The name and unit of each column, or nothing if each value gets a line of its own.
    columns: Vec<(String, &'static str)>,
}

impl Series {
    /// The columns are those of the first `round`. If it `is_open` what some unit will give, those
    /// of the `possible` samples follow.
    pub(super) fn new(
        format: Format,
        several: bool,
        round: &Round,
        possible: &[Sample],
        is_open: bool,
    ) -> Self {
        // A program reads the CSV, so its columns must not depend on which units were up.
        let is_fixed = several && format == Format::Csv;
        let polls = round.iter().filter(|_| !is_fixed);
        let seen: Vec<_> = polls.flat_map(|(_, poll)| &poll.samples).collect();
        let possible = if is_open || is_fixed { possible } else { &[] };
        let mut columns = Vec::new();
        for samples in [seen, possible.iter().collect()] {
            let values = samples.iter().map(|sample| (&sample.name, sample.value.unit));
            let primaries =
                samples.iter().filter_map(|it| Some((&it.name, it.primary.as_ref()?.unit)));
            // In a table each value carries its own unit.
            let column =
                |(name, unit)| (String::clone(name), if format == Format::Csv { unit } else { "" });
            columns.extend(values.chain(primaries).map(column));
        }
        let mut taken = std::collections::HashSet::new();
        columns.retain(|column| taken.insert(column.clone()));
        if format == Format::Json || (format == Format::Text && columns.len() > MOST_COLUMNS) {
            columns.clear();
        }

        let mut series = Self { format, several, stream: Stream::endless(format), columns };
        let mut rows = series.rows(round);
        if series.columns.is_empty() {
            // The header is printed once, so it needs the columns that only later rows may have.
            let has_primary = possible.iter().any(|sample| sample.primary.is_some());
            rows.extend(has_primary.then(|| Row::new().text("primary", "")));
            rows.push(Row::new().text("note", ""));
        }
        series.stream.fit(&rows);
        series
    }

    pub(super) fn print(&mut self, round: &Round) -> Result {
        let rows = self.rows(round);
        self.stream.push_all(&rows)
    }

    fn rows(&self, round: &Round) -> Vec<Row> {
        let mut rows = Vec::new();
        for (time, poll) in round {
            let stamp = Row::new().text("time", time);
            if self.columns.is_empty() {
                let long = poll.rows(self.format, self.several);
                rows.extend(long.into_iter().map(|row| stamp.clone().join(row)));
            } else {
                rows.push(stamp.join(self.line(poll)));
            }
        }
        rows
    }

    fn line(&self, poll: &Poll) -> Row {
        let mut row = Row::new();
        if self.several {
            row = row.value("slave", &poll.unit.get());
        }
        for (name, unit) in &self.columns {
            let heading = if unit.is_empty() { name.clone() } else { format!("{name} ({unit})") };
            let sample = poll.samples.iter().find(|sample| sample.name == *name);
            row = row.cell(heading, sample.map_or(Cell::text(""), |it| self.cell(it, unit)));
        }
        match self.format {
            Format::Csv if self.several => {
                row.optional("error", poll.failure.as_ref().map(Error::message))
            }
            _ => row,
        }
    }

    /// What `sample` puts in the column that has its name and `unit`.
    fn cell(&self, sample: &Sample, unit: &str) -> Cell {
        let Sample { name, value, primary, mark, .. } = sample;
        let has_own_column = self.columns.contains(&(name.clone(), value.unit));
        let cell = match (self.format, primary) {
            (Format::Text, Some(primary)) if primary.datum != Datum::Missing => {
                Cell::text(format_args!("{value} = {primary}"))
            }
            (Format::Text, _) => value.clone(),
            (_, Some(primary)) if primary.unit == unit => primary.clone(),
            _ if value.unit == unit || value.datum == Datum::Missing => value.clone(),
            _ if has_own_column => Cell::text(""),
            // The value has changed its unit since the header was printed.
            _ => Cell::text(value),
        };
        match mark {
            Some(mark) if cell != Cell::text("") => Cell::text(format_args!("{cell} ({mark})")),
            _ => cell,
        }
    }
}
