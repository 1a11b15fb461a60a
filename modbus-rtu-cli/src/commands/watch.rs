//! `mbrtu get --every`: polling until interrupted.

use modbus_rtu_core::{Bus, Duration};

use super::get::{self, Reader};
use crate::devices::Sample;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::output::{self, Cell, Datum, Format, Row, Stream};
use crate::session::Session;
use crate::{terminal, values};

/// With more values than this, a table has a line for each, not a column.
const MOST_COLUMNS: usize = 10;

pub(super) fn run(
    options: &Options,
    reader: &Reader<'_>,
    interval: Duration,
    count: Option<u32>,
) -> Result {
    let mut session = Session::open(options, Some(reader.device))?;
    let mut printer =
        Printer { format: options.format, stream: Stream::new(options.format), units: Vec::new() };
    let (mut is_greeted, mut has_read) = (false, false);
    let mut due = session.bus.now();
    for _ in (0u64..).take_while(|&polls| count.is_none_or(|count| polls < count.into())) {
        let now = session.bus.now();
        session.bus.wait(due - now);
        // A slow poll is not caught up on with a burst.
        due = due.max(now) + interval;

        let time = values::timestamp();
        let greeting = if is_greeted { Ok(()) } else { session.greet(options, reader.device) };
        let result = greeting.and_then(|()| reader.read(&mut session));
        // A unit that comes back may be another one, or in its other addressing mode.
        is_greeted = result.is_ok();
        has_read |= result.is_ok();
        match result.map_err(|error| session.bus.explain(error)) {
            Ok((samples, gaps)) => {
                printer.print(&time, &samples)?;
                gaps.iter().for_each(|gap| terminal::note(format_args!("{time} {}", gap.message)));
            }
            Err(Error::Failed(message)) => terminal::note(format_args!("{time} {message}")),
            Err(error) => return Err(error),
        }
    }
    if has_read { Ok(()) } else { Err(Error::failed("no poll was answered")) }
}

struct Printer {
    format: Format,
    stream: Stream,
    /// The units of the first poll, which the CSV header names.
    units: Vec<&'static str>,
}

impl Printer {
    fn print(&mut self, time: &str, samples: &[Sample]) -> Result {
        let stamped = || Row::new().text("time", time);
        let long = samples.iter().map(|sample| stamped().join(get::row(self.format, sample)));
        let rows: Vec<_> = match self.format {
            Format::Json => {
                return output::write(&long.map(|row| row.to_json() + "\n").collect::<String>());
            }
            Format::Text if samples.len() > MOST_COLUMNS => long.collect(),
            Format::Text => {
                let add =
                    |row: Row, sample: &Sample| row.cell(sample.name.clone(), sample.value.clone());
                vec![samples.iter().fold(stamped(), add)]
            }
            Format::Csv => {
                if self.units.is_empty() {
                    self.units = samples.iter().map(|sample| sample.value.unit).collect();
                }
                vec![samples.iter().zip(&self.units).fold(stamped(), csv_column)]
            }
        };
        self.stream.fit(&rows);
        rows.iter().try_for_each(|row| self.stream.push(row))
    }
}

fn csv_column(row: Row, (sample, &unit): (&Sample, &&str)) -> Row {
    let Sample { name, value, .. } = sample;
    let heading = if unit.is_empty() { name.clone() } else { format!("{name} ({unit})") };
    let fits_heading = value.unit == unit || value.datum == Datum::Missing;
    row.cell(heading, if fits_heading { value.clone() } else { Cell::text(value) })
}
