//! `mbrtu get --every`: polling until interrupted.

use modbus_rtu_core::Duration;

use super::pace::{Pace, Tally};
use super::poll::{Poll, Poller};
use crate::devices::Sample;
use crate::error::Result;
use crate::output::{self, Cell, Datum, Format, Row, Stream};
use crate::{interrupt, terminal, values};

/// With more values than this, a table has a line for each, not a column.
const MOST_COLUMNS: usize = 10;

pub(super) fn run(mut poller: Poller<'_>, interval: Duration, count: Option<u32>) -> Result {
    let (format, several) = (poller.session.options.format, poller.len() > 1);
    let mut printer: Option<Printer> = None;
    let (mut tally, mut pace) = (Tally::default(), Pace::new(interval, count));
    while pace.wait(&mut poller.session.bus) {
        let mut round = Vec::new();
        for index in (0..poller.len()).take_while(|_| !interrupt::is_requested()) {
            let (time, poll) = (values::timestamp(), poller.poll(index)?);
            poll.complaints(several).for_each(|line| terminal::note(format_args!("{time} {line}")));
            tally.count(poll.failure.as_ref());
            round.push((time, poll));
        }
        let printer = printer.get_or_insert_with(|| Printer::new(format, several, &round));
        if let Err(error) = printer.print(&round) {
            return output::unless_closed(Err(error)).and(tally.result());
        }
    }
    output::finish().and(tally.result())
}

/// Prints polls in the layout that the first round has set.
struct Printer {
    format: Format,
    several: bool,
    stream: Stream,
    /// The name and unit of each column, or nothing if each value gets a line of its own.
    columns: Vec<(String, &'static str)>,
}

impl Printer {
    fn new(format: Format, several: bool, round: &[(String, Poll)]) -> Self {
        let samples = || round.iter().flat_map(|(_, poll)| &poll.samples);
        let mut columns = Vec::new();
        let values = samples().map(|sample| (&sample.name, sample.value.unit));
        let primaries = samples().filter_map(|it| Some((&it.name, it.primary.as_ref()?.unit)));
        for (name, unit) in values.chain(primaries) {
            // In a table each value carries its own unit.
            let column = (name.clone(), if format == Format::Csv { unit } else { "" });
            if !columns.contains(&column) {
                columns.push(column);
            }
        }
        // A unit whose kind is not known yet may bring any columns.
        let is_open_ended = round.iter().any(|(_, poll)| poll.samples.is_empty());
        if is_open_ended || (format == Format::Text && columns.len() > MOST_COLUMNS) {
            columns.clear();
        }

        let mut printer = Self { format, several, stream: Stream::endless(format), columns };
        let mut rows = printer.rows(round);
        if printer.columns.is_empty() {
            // The header is printed once, so it needs the columns that only later rows may have.
            rows.extend(is_open_ended.then(|| Row::new().text("primary", "")));
            rows.push(Row::new().text("note", ""));
        }
        printer.stream.fit(&rows);
        printer
    }

    fn print(&mut self, round: &[(String, Poll)]) -> Result {
        let rows = self.rows(round);
        self.stream.push_all(&rows)
    }

    fn rows(&self, round: &[(String, Poll)]) -> Vec<Row> {
        let mut rows = Vec::new();
        for (time, poll) in round {
            let stamp = Row::new().text("time", time);
            if self.format == Format::Json || self.columns.is_empty() {
                let long = poll.rows(self.format, self.several);
                rows.extend(long.into_iter().map(|row| stamp.clone().join(row)));
            } else {
                let start =
                    if self.several { stamp.value("slave", &poll.unit.get()) } else { stamp };
                rows.push(self.columns.iter().fold(start, |row, (name, unit)| {
                    let heading =
                        if unit.is_empty() { name.clone() } else { format!("{name} ({unit})") };
                    let sample = poll.samples.iter().find(|sample| sample.name == *name);
                    row.cell(heading, sample.map_or(Cell::text(""), |it| self.cell(it, unit)))
                }));
            }
        }
        rows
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
