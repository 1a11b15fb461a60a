//! Reading the same names from one unit or several, round after round.

use modbus_rtu_core::{Bus, Duration, Instant, UnitId};

use super::Target;
use super::reader::{Gap, Reader};
use crate::devices::{self, Access, DEVICES, Device, Sample};
use crate::error::{Error, Result};
use crate::options::Place;
use crate::output::{Cell, Format, Row};
use crate::session::{Contact, Session};

/// The units that `get` reads.
pub(super) struct Poller<'a> {
    pub(super) session: Session,
    names: &'a [String],
    members: Vec<Member>,
}

struct Member {
    unit: UnitId,
    /// Its points, once its device is named or found.
    reader: Option<Reader>,
    /// How it was reached. A unit that has failed is greeted again, because what comes back at its
    /// address may be another device, or be in its other addressing mode.
    contact: Option<Contact>,
    /// After a timeout, the bus holds a unit's next request back for as long as a late reply may
    /// still come. It is passed over until then, so that it does not hold up the others.
    rests_until: Instant,
}

/// What one unit gave in one round.
pub(super) struct Poll {
    pub(super) unit: UnitId,
    /// After a failure they have no values, and there are none if the unit's kind is not known.
    pub(super) samples: Vec<Sample>,
    pub(super) gaps: Vec<Gap>,
    /// Whether reading has cleared events.
    pub(super) cleared: bool,
    pub(super) failure: Option<Error>,
}

impl<'a> Poller<'a> {
    /// Checks `names` and opens the bus.
    pub(super) fn open(target: &Target, names: &'a [String]) -> Result<Self> {
        let member = |&unit| {
            let reader = target.device.map(|device| Reader::by_names(device, names)).transpose()?;
            Ok(Member { unit, reader, contact: None, rests_until: Instant::ZERO })
        };
        let members = target.options.units().iter().map(member).collect::<Result<_>>()?;
        Ok(Self { session: target.open()?, names, members })
    }

    pub(super) fn len(&self) -> usize {
        self.members.len()
    }

    /// Reads the unit at `index`. Only a wrong call is an error.
    pub(super) fn poll(&mut self, index: usize) -> Result<Poll> {
        let timeouts = self.session.bus.counters().timeouts;
        let result = self.read(index).map_err(|error| self.session.bus.explain(error));
        let is_alone = self.len() == 1;
        // Modbus TCP tells a late reply by its transaction ID, and so never waits for one.
        let has_ids = matches!(self.session.options.place(), Ok(Place::Tcp(_)));
        if result.is_err()
            && self.session.bus.counters().timeouts != timeouts
            && !is_alone
            && !has_ids
        {
            let member = &mut self.members[index];
            member.rests_until = self.session.bus.now() + member.reply_limit();
        }
        let Member { unit, reader, contact, .. } = &mut self.members[index];
        let failure = match result {
            Ok((samples, gaps)) => {
                let cleared = reader.as_ref().is_some_and(|reader| reader.clears);
                return Ok(Poll { unit: *unit, samples, gaps, cleared, failure: None });
            }
            Err(error) if error.is_failure() => error,
            // On a mixed bus, a name that one kind of device lacks is only that unit's failure.
            Err(Error::Usage(message)) if !is_alone && suit_some_device(self.names) => {
                Error::Failed(message)
            }
            Err(error) => return Err(error),
        };
        *contact = None;
        let samples = reader.as_ref().map(Reader::blanks).unwrap_or_default();
        Ok(Poll { unit: *unit, samples, gaps: Vec::new(), cleared: false, failure: Some(failure) })
    }

    fn read(&mut self, index: usize) -> Result<(Vec<Sample>, Vec<Gap>)> {
        let (session, member) = (&mut self.session, &mut self.members[index]);
        if session.bus.now() < member.rests_until {
            return Err(Error::failed(
                "passed over, as a late reply to its last poll may still come",
            ));
        }
        if let (Some(contact), Some(reader)) = (member.contact, &member.reader) {
            session.resume(contact);
            return reader.read(session);
        }
        let expected = member.reader.as_ref().map(|reader| reader.device);
        let device = devices::greet(session, member.unit, expected, Access::Read)?;
        member.contact = Some(session.contact());
        member.reader.insert(Reader::by_names(device, self.names)?).read(session)
    }
}

impl Member {
    /// The latest that a reply may come, from any kind of device that it may be.
    fn reply_limit(&self) -> Duration {
        let may_be = |device: &&Device| self.reader.as_ref().is_none_or(|it| it.device == *device);
        let limit = |device: &Device| (device.timing)(self.unit.into()).reply_limit();
        DEVICES.iter().filter(may_be).map(limit).max().unwrap_or(Duration::ZERO)
    }
}

fn suit_some_device(names: &[String]) -> bool {
    DEVICES.iter().any(|device| Reader::by_names(device, names).is_ok())
}

impl Poll {
    /// A row for each value, and at least one. JSON always has the unit's address, and the other
    /// formats have it if there are `several`.
    pub(super) fn rows(&self, format: Format, several: bool) -> Vec<Row> {
        let mut rows: Vec<_> = self.samples.iter().map(|sample| row(format, sample)).collect();
        if rows.is_empty() {
            let keys: &[_] = match format {
                Format::Text => &["name", "value"],
                _ => &["name", "table", "address", "value", "unit"],
            };
            rows.push(keys.iter().fold(Row::new(), |row, &key| row.value(key, &None::<u8>)));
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
