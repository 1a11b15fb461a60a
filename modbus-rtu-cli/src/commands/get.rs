//! `mbrtu get`: values by name, in engineering units.

use modbus_rtu_core::point::{Entry, Reading};
use modbus_rtu_core::{Duration, ExceptionCode};

use super::{Catalog, Target, watch};
use crate::devices::{Device, Sample};
use crate::error::{BusError, Error, Result};
use crate::output::{self, Cell, Format, Row};
use crate::session::Session;
use crate::{terminal, values};

#[derive(clap::Args)]
pub(crate) struct Get {
    /// What to read; with no names, every live value and setting, but no log and no events that a read clears
    #[arg(value_name = "POINT|GROUP")]
    names: Vec<String>,
    /// Poll until interrupted, such as every 500ms, 1s or 5min; JSON is then one object a line
    #[arg(long, value_name = "INTERVAL", value_parser = values::interval)]
    every: Option<Duration>,
    /// Stop after this many polls
    #[arg(long, value_name = "N", requires = "every", value_parser = values::within(1, u32::MAX))]
    count: Option<u32>,
    #[command(flatten)]
    target: Target,
}

impl Get {
    pub(crate) fn run(self) -> Result {
        let Target { device, options } = &self.target;
        let catalog = Catalog::of(device);
        let points = catalog.to_read(&self.names)?;
        let entries: Vec<_> = points.iter().map(|point| &point.entry).collect();
        let reader = Reader { device, entries: &entries, lenient: self.names.is_empty() };
        if let Some(interval) = self.every {
            return watch::run(options, &reader, interval, self.count);
        }
        let (samples, gaps) = self.target.run(|session| reader.read(session))?;
        let rows: Vec<_> = samples.iter().map(|sample| row(options.format, sample)).collect();
        output::print(options.format, &rows)?;
        if points.iter().any(|point| point.clears) {
            terminal::note("reading has cleared these events in the device");
        }
        gaps.iter().for_each(|gap| terminal::note(format_args!("mbrtu: {}", gap.message)));
        match gaps.iter().all(|gap| gap.code == ExceptionCode::ILLEGAL_DATA_ADDRESS) {
            true => Ok(()),
            false => Err(Error::failed("not every value could be read")),
        }
    }
}

pub(super) fn row(format: Format, sample: &Sample) -> Row {
    let row = Row::new().text("name", &sample.name);
    let primary = sample.primary.iter().fold(Row::new(), |row, it| row.cell("primary", it.clone()));
    if format == Format::Text {
        return row.cell("value", sample.value.clone()).join(primary);
    }
    row.text("table", sample.span.table())
        .value("address", &sample.span.start())
        .cell("value", sample.value.clone().bare())
        .text("unit", sample.value.unit)
        .join(primary)
}

/// Reads some entries in the fewest requests.
pub(super) struct Reader<'a> {
    pub(super) device: &'static Device,
    pub(super) entries: &'a [&'a Entry],
    /// Go on if the device refuses some requests, as a variant without those points does.
    pub(super) lenient: bool,
}

/// A request that was refused, so that its values are not available.
pub(super) struct Gap {
    code: ExceptionCode,
    pub(super) message: String,
}

impl Reader<'_> {
    /// One sample for each entry, in their order, as the adapter has reviewed them.
    pub(super) fn read(&self, session: &mut Session) -> Result<(Vec<Sample>, Vec<Gap>)> {
        let (mut samples, gaps) = self.read_raw(session)?;
        (self.device.review)(session, &mut samples)?;
        Ok((samples, gaps))
    }

    /// One sample for each entry, in their order, as the map declares them.
    pub(super) fn read_raw(&self, session: &mut Session) -> Result<(Vec<Sample>, Vec<Gap>)> {
        let spans: Vec<_> = self.entries.iter().map(|entry| entry.row().span()).collect();
        let requests = (self.device.plan)(&spans);
        let (mut cells, mut gaps, mut cleared) = (vec![None; spans.len()], Vec::new(), false);
        for &span in &requests {
            let result = (self.device.read)(session, span, &mut |chunk| {
                for (entry, cell) in self.entries.iter().zip(&mut cells) {
                    // The first reading counts: a second one of events would find them cleared.
                    *cell = cell.take().or_else(|| Cell::read(entry, chunk));
                }
            });
            match result {
                // One point that this variant lacks is not worth a message.
                Err(BusError::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS))
                    if self.lenient && span.count() == 1 => {}
                Err(BusError::Refused(code))
                    if self.may_skip(code)
                        && gaps.len() + 1
                            < requests.iter().filter(|span| span.count() > 1).count() =>
                {
                    let (table, first, last) = (span.table(), span.start(), span.end() - 1);
                    let message = format!("{table} {first} to {last}: refused with {code}");
                    gaps.push(Gap { code, message });
                }
                Err(error) if cleared => return Err(error.after_clearing_events().into()),
                Err(
                    error @ BusError::Refused(
                        ExceptionCode::ILLEGAL_DATA_ADDRESS | ExceptionCode::ILLEGAL_FUNCTION,
                    ),
                ) => {
                    let modes = if self.device.sace.is_some() { " and --addressing" } else { "" };
                    return Err(Error::Failed(format!(
                        "{error}; check --device{modes} with `mbrtu scan`"
                    )));
                }
                result => result?,
            }
            cleared |= self.device.cleared_by_read.iter().any(|events| events.overlaps(span));
        }
        let samples = self.entries.iter().zip(cells).map(|(entry, cell)| Sample {
            name: entry.name().into(),
            span: entry.row().span(),
            value: cell.unwrap_or(Cell::new(Reading::Missing, entry.unit())),
            primary: None,
        });
        Ok((samples.collect(), gaps))
    }

    fn may_skip(&self, code: ExceptionCode) -> bool {
        self.lenient
            && matches!(code, ExceptionCode::ILLEGAL_DATA_ADDRESS | ExceptionCode::DEVICE_FAILURE)
    }
}
