//! Reading the same names from one unit or several, round after round.

use modbus_rtu_core::UnitId;

use super::Target;
use super::reader::{Gap, Reader};
use crate::devices::{self, Access, Catalog, DEVICES, Device, Sample};
use crate::error::{Error, Result};
use crate::mapped::MapReader;
use crate::names;
use crate::output::{Cell, Format, Row};
use crate::session::{Contact, Session};

/// One of the units that `get` reads.
pub(super) struct Member {
    pub(super) unit: UnitId,
    names: Vec<String>,
    is_alone: bool,
    /// Its points, once its device is named or found.
    reader: Option<Reader>,
    lacking: Vec<Lack>,
    /// Its points, if a map gives them. Then the unit is not asked what it is.
    mapped: Option<MapReader>,
    /// How it was reached. A unit that has failed is greeted again, because what comes back at its
    /// address may be another device, or be in its other addressing mode.
    contact: Option<Contact>,
}

/// A name that only other kinds of device have, and how many samples come before it.
type Lack = (usize, String);

/// What one unit gave in one round.
pub(super) struct Poll {
    pub(super) unit: UnitId,
    /// After a failure they have no values, and there are none if the unit's kind is not known.
    pub(super) samples: Vec<Sample>,
    pub(super) lacking: Vec<Lack>,
    pub(super) gaps: Vec<Gap>,
    /// Whether reading has cleared events.
    pub(super) cleared: bool,
    pub(super) failure: Option<Error>,
}

impl Member {
    /// The units of `target`. With `--device` or `--map`, this checks the `names`.
    pub(super) fn all(target: &Target, names: &[String]) -> Result<Vec<Self>> {
        let (units, names) = (target.options.units(), names::listed(names).map(String::from));
        let names: Vec<_> = names.collect();
        let member = |&unit| {
            Ok(Self {
                unit,
                names: names.clone(),
                is_alone: units.len() == 1,
                reader: target.device.map(|device| Reader::by_names(device, &names)).transpose()?,
                lacking: Vec::new(),
                mapped: target
                    .map
                    .map(|file| {
                        MapReader::by_names(file, target.options.peer().with_unit(unit), &names)
                    })
                    .transpose()?,
                contact: None,
            })
        };
        units.iter().map(member).collect()
    }

    /// Its samples with no values. While its kind is not known, they are those of every kind.
    pub(super) fn possible_samples(&self) -> Vec<Sample> {
        let readers = DEVICES.iter().filter_map(|device| self.reader_for(device).ok());
        self.blanks().unwrap_or_else(|| readers.flat_map(|(reader, _)| reader.blanks()).collect())
    }

    /// Its samples with no values, if its kind is known.
    fn blanks(&self) -> Option<Vec<Sample>> {
        let mapped = || self.mapped.as_ref().map(MapReader::blanks);
        self.reader.as_ref().map(Reader::blanks).or_else(mapped)
    }

    /// Reads the unit. Only a wrong call is an error.
    pub(super) fn poll(&mut self, session: &mut Session) -> Result<Poll> {
        let result = self.read(session).map_err(|error| session.bus.explain(error));
        let (samples, gaps, failure) = match result {
            Ok((samples, gaps)) => (samples, gaps, None),
            Err(error) if error.is_failure() => {
                self.contact = None;
                (self.blanks().unwrap_or_default(), Vec::new(), Some(error))
            }
            Err(error) => return Err(error),
        };
        let clears = self.reader.as_ref().is_some_and(|reader| reader.clears)
            || self.mapped.as_ref().is_some_and(MapReader::clears);
        let cleared = clears && failure.is_none();
        Ok(Poll { unit: self.unit, samples, lacking: self.lacking.clone(), gaps, cleared, failure })
    }

    fn read(&mut self, session: &mut Session) -> Result<(Vec<Sample>, Vec<Gap>)> {
        if let Some(mapped) = &mut self.mapped {
            return mapped.take(&mut session.bus);
        }
        if let (Some(contact), Some(reader)) = (self.contact, &self.reader) {
            session.resume(contact);
            return reader.read(session);
        }
        let expected = self.reader.as_ref().map(|reader| reader.device);
        let device =
            devices::greet(session, self.unit, expected, Access::Read).map_err(|error| {
                // An option that suits only the other units is no wrong call.
                let is_own = !self.is_alone && !error.is_failure();
                if is_own { Error::failed(error.message()) } else { error }
            })?;
        let reader;
        (reader, self.lacking) = self.reader_for(device)?;
        self.contact = Some(session.contact());
        self.reader.insert(reader).read(session)
    }

    /// On a mixed bus, a name that one kind of device lacks costs only that value.
    fn reader_for(&self, device: &'static Device) -> Result<(Reader, Vec<Lack>)> {
        let (catalog, mut own, mut lacking) = (Catalog::of(device), Vec::new(), Vec::new());
        let mut complaint = None;
        for name in &self.names {
            match catalog.select(name) {
                Ok(_) => own.push(name.clone()),
                Err(unknown) if self.is_alone || !is_of_some_device(name) => return Err(unknown),
                Err(unknown) => {
                    let before = if own.is_empty() { 0 } else { catalog.to_read(&own)?.len() };
                    lacking.push((before, name.clone()));
                    complaint = Some(unknown);
                }
            }
        }
        match complaint {
            Some(unknown) if own.is_empty() => Err(Error::failed(unknown.message())),
            _ => Ok((Reader::by_names(device, &own)?, lacking)),
        }
    }
}

fn is_of_some_device(name: &str) -> bool {
    DEVICES.iter().any(|device| Catalog::of(device).select(name).is_ok())
}

impl Poll {
    /// A row for each value, and at least one. JSON always has the unit's address, and the other
    /// formats have it if there are `several`.
    pub(super) fn rows(&self, format: Format, several: bool) -> Vec<Row> {
        let mut rows: Vec<_> = self.samples.iter().map(|sample| row(format, sample)).collect();
        for (before, name) in self.lacking.iter().rev() {
            rows.insert(*before, empty_row(format, Some(name)));
        }
        if rows.is_empty() {
            rows.push(empty_row(format, None));
        }
        let mut slave = Row::new();
        if several || format == Format::Json {
            slave = slave.value("slave", &self.unit.get());
        }
        // In a table the reason would be too wide. It goes to standard error in every format.
        let reason = self.failure.as_ref().map(Error::message).filter(|_| format == Format::Json);
        let error = reason.map_or_else(Row::new, |reason| Row::new().text("error", reason));
        rows.into_iter().map(|row| slave.clone().join(row).join(error.clone())).collect()
    }

    /// What went wrong, a line each.
    pub(super) fn complaints(&self, several: bool) -> impl Iterator<Item = String> {
        let prefix = if several { format!("unit {}: ", self.unit) } else { String::new() };
        let messages = self
            .gaps
            .iter()
            .map(|gap| gap.message.as_str())
            .chain(self.failure.as_ref().map(Error::message));
        messages.map(move |message| format!("{prefix}{message}"))
    }
}

fn empty_row(format: Format, name: Option<&str>) -> Row {
    let keys: &[_] =
        if format == Format::Text { &["value"] } else { &["table", "address", "value", "unit"] };
    keys.iter().fold(Row::new().optional("name", name), |row, &key| row.value(key, &None::<u8>))
}

fn row(format: Format, sample: &Sample) -> Row {
    let row = Row::new().text("name", &sample.name);
    let with_primary = |row: Row, primary: &Cell| row.cell("primary", primary.clone());
    let primary = sample.primary.iter().fold(Row::new(), with_primary);
    let mark = match (sample.mark, format) {
        (None, _) => Row::new(),
        (Some(mark), Format::Json) => Row::new().value(mark, &true),
        (Some(mark), _) => Row::new().text("note", mark),
    };
    if format == Format::Text {
        return row.cell("value", sample.value.clone()).join(primary).join(mark);
    }
    row.text("table", sample.span.table())
        .value("address", &sample.span.start())
        .cell("value", sample.value.clone().bare())
        .text("unit", sample.value.unit)
        .join(primary)
        .join(mark)
}
