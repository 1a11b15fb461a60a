//! Standard output, as a table, JSON or CSV.

mod cell;
mod fit;
mod row;
pub(crate) mod spool;

use std::fmt::Display;
use std::io::{self, ErrorKind};
use std::sync::LazyLock;

pub(crate) use cell::{Cell, Datum, csv_field, printable};
use modbus_breaker::Verdict;
pub(crate) use row::Row;

use crate::error::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
    Csv,
}

/// Prints a result. A reader who has gone does not end the run, or change its exit status.
pub(crate) fn write(text: &str) -> Result {
    unless_closed(feed(text)).and_then(|()| finish())
}

/// Prints one of many results. If nobody reads them any more, it fails as [`Error::Closed`].
pub(crate) fn feed(text: &str) -> Result {
    spool::OUT.feed(text).map_err(explain)
}

/// Prints a line of a server's log. The server never waits for it, and goes on without it.
pub(crate) fn log(line: &str) {
    spool::OUT.log(&(printable(line) + "\n"));
}

/// Waits until all that was printed has been written.
pub(crate) fn finish() -> Result {
    unless_closed(spool::OUT.drain().map_err(explain))
}

/// Whether something that was printed has not been written, to a closed pipe or a full disk.
pub(crate) fn is_lost() -> bool {
    spool::OUT.drain().is_err()
}

/// Takes the end of the output for the end of the work, so that the run can still say how that went.
pub(crate) fn unless_closed(result: Result) -> Result {
    match result {
        Err(Error::Closed) => Ok(()),
        result => result,
    }
}

/// For `map_err` on printing the result of what has been `done` to a unit, such as "open: done".
pub(crate) fn despite(
    done: impl Display,
    verdict: Verdict,
    written: usize,
) -> impl FnOnce(Error) -> Error {
    move |error| error.map(|why| format!("{done}, but {why}")).judged(verdict, written)
}

fn explain(error: io::Error) -> Error {
    match error.kind() {
        ErrorKind::BrokenPipe => Error::Closed,
        _ => Error::Failed(format!("cannot write the output: {error}")),
    }
}

/// Prints `rows`, whose columns may differ.
pub(crate) fn print(format: Format, rows: &[Row]) -> Result {
    let apart: Vec<_>;
    let rows = match format {
        Format::Text => rows,
        Format::Json | Format::Csv => {
            apart = rows.iter().map(Row::with_units_apart).collect();
            &apart
        }
    };
    let mut stream = Stream::new(format);
    unless_closed(stream.push_all(rows))?;
    stream.finish()
}

/// `rows` as the lines of a table, for standard error.
pub(crate) fn table(rows: &[Row]) -> Vec<String> {
    let mut stream = Stream::new(Format::Text);
    stream.fit(rows);
    let text: String = rows.iter().map(|row| stream.line(row)).collect();
    (stream.header() + &text).lines().map(String::from).collect()
}

/// Prints rows as they come. The first, and any that it was [fitted](Self::fit) to, set the columns.
pub(crate) struct Stream {
    format: Format,
    /// Each key, and its width as text.
    columns: Vec<(String, usize)>,
    started: bool,
    /// JSON is one object a line, not an array.
    is_endless: bool,
}

impl Stream {
    pub(crate) const fn new(format: Format) -> Self {
        Self { format, columns: Vec::new(), started: false, is_endless: false }
    }

    /// For rows that come until the run is interrupted. JSON is then one object a line.
    pub(crate) const fn endless(format: Format) -> Self {
        Self { format, columns: Vec::new(), started: false, is_endless: true }
    }

    /// Makes room for `rows` without printing them.
    pub(crate) fn fit(&mut self, rows: &[Row]) {
        for row in rows {
            for key in row.keys() {
                let width =
                    row.get(key).map_or(0, |cell| console::measure_text_width(&cell.to_string()));
                match self.columns.iter_mut().find(|(name, _)| name == key) {
                    Some((_, widest)) => *widest = width.max(*widest),
                    None => self.columns.push((key.into(), width.max(key.chars().count()))),
                }
            }
        }
    }

    pub(crate) fn push(&mut self, row: &Row) -> Result {
        feed(&self.next(row))
    }

    /// Makes room for `rows`, and prints them in one piece.
    pub(crate) fn push_all(&mut self, rows: &[Row]) -> Result {
        self.fit(rows);
        feed(&rows.iter().map(|row| self.next(row)).collect::<String>())
    }

    fn next(&mut self, row: &Row) -> String {
        let is_first = !std::mem::replace(&mut self.started, true);
        if is_first {
            self.fit(std::slice::from_ref(row));
        }
        match self.format {
            Format::Json if self.is_endless => row.to_json() + "\n",
            Format::Json => format!("{}\n  {}", if is_first { '[' } else { ',' }, row.to_json()),
            _ if is_first => self.header() + &self.line(row),
            _ => self.line(row),
        }
    }

    pub(crate) fn finish(self) -> Result {
        match (self.format, self.started) {
            _ if self.is_endless => finish(),
            (Format::Json, true) => write("\n]\n"),
            (Format::Json, false) => write("[]\n"),
            _ => finish(),
        }
    }

    fn header(&self) -> String {
        self.join(|key| if self.format == Format::Csv { csv_field(key) } else { key.into() })
    }

    fn line(&self, row: &Row) -> String {
        self.join(|key| match row.get(key) {
            Some(cell) if self.format == Format::Csv => cell.datum.to_csv(),
            Some(cell) => cell.to_string(),
            None => String::new(),
        })
    }

    fn join(&self, field: impl Fn(&str) -> String) -> String {
        if self.format == Format::Csv {
            let fields: Vec<_> = self.columns.iter().map(|(key, _)| field(key)).collect();
            return fields.join(",") + "\n";
        }
        static LIMIT: LazyLock<usize> = LazyLock::new(fit::terminal_width);
        let fields: Vec<_> = self.columns.iter().map(|(key, width)| (field(key), *width)).collect();
        fit::lay_out(&fields, *LIMIT)
    }
}
