//! Points by name, for tools. Typed code never reaches these tables, so firmware does not carry them.

use core::fmt::Write;

use super::coded::same_name;
use super::encoding::Detail;
use super::{Change, Chunk, Kind, Map, Raw, RawMut, Reading, Row, Value};
use crate::quantity::ValueError;

type Name = heapless::String<96>;
type Describe = fn(Raw<'_>, &mut dyn FnMut(Reading<'_>));

/// A device's name table.
pub trait Catalog: Map {
    /// The groups of live values and settings.
    const GROUPS: &'static [GroupInfo];
    /// The groups of logs and histories, which are read only when asked for by name.
    const LOGS: &'static [GroupInfo] = &[];
    /// A sentence on how settings are written, if a plain write is not enough: they need a session
    /// or a token, for example.
    const HOW_TO_WRITE: Option<&'static str> = None;
}

/// The names of one [`Group`](super::Group).
#[derive(Clone, Copy, Debug)]
pub struct GroupInfo {
    name: &'static str,
    doc: &'static str,
    points: &'static [PointInfo],
}

impl GroupInfo {
    #[doc(hidden)]
    pub const fn declare(
        name: &'static str,
        doc: &'static str,
        points: &'static [PointInfo],
    ) -> Self {
        Self { name, doc, points }
    }

    /// The constant's name in lower case.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    /// Its documentation.
    pub const fn doc(&self) -> &'static str {
        self.doc.trim_ascii()
    }

    /// Calls `visit` with each single value: every point, and every field of every record.
    pub fn for_each_entry(&self, visit: &mut impl FnMut(Entry)) {
        self.points.iter().for_each(|point| point.for_each_entry(&Name::new(), point.row, visit));
    }
}

/// The name of one declared point or field, and the code that reads and writes it as text.
#[derive(Clone, Copy, Debug)]
pub struct PointInfo {
    name: &'static str,
    doc: &'static str,
    row: Row,
    unit: &'static str,
    choices: &'static [&'static str],
    fields: &'static [PointInfo],
    describe: Describe,
    parse: fn(Row, &str) -> Result<Change<()>, ValueError>,
    encode: fn(&str, &mut RawMut<'_>) -> Result<(), ValueError>,
    change: fn(Row, Raw<'_>) -> Result<Change<()>, ValueError>,
}

impl PointInfo {
    #[doc(hidden)]
    pub const fn declare<T: Value>(name: &'static str, doc: &'static str, row: Row) -> Self {
        Self {
            name,
            doc,
            row,
            unit: T::UNIT,
            choices: T::CHOICES,
            fields: T::FIELDS,
            describe: |raw, visit| {
                if T::fits(raw) { T::decode(raw).describe(visit) } else { visit(Reading::Missing) }
            },
            parse: |row, text| Change::new(row, &T::parse(text)?),
            encode: |text, raw| T::parse(text)?.encode(raw),
            change: |row, raw| Change::new(row, &T::decode(raw)),
        }
    }

    /// Takes the unit from a row's clause, if it is that one.
    #[doc(hidden)]
    #[must_use]
    pub const fn with_clause(mut self, clause: &str, value: &'static str) -> Self {
        if let b"unit" = clause.as_bytes() {
            self.unit = value;
        }
        self
    }

    fn for_each_entry(&'static self, prefix: &Name, row: Row, visit: &mut dyn FnMut(Entry)) {
        for (number, record) in (1u32..).zip(row.records()) {
            let mut name = prefix.clone();
            let dot = if name.is_empty() { "" } else { "." };
            // A name too long for its buffer stays short; the point is still listed.
            let _ = write!(name, "{dot}{}", self.name);
            if row.stride > 0 {
                let _ = write!(name, ".{number}");
            }
            for field in self.fields {
                field.for_each_entry(&name, field.row.within(&record), visit);
            }
            if self.fields.is_empty() {
                visit(Entry { name, row: record, info: self });
            }
        }
    }
}

/// One single value of a device, by name.
#[derive(Clone, Debug)]
pub struct Entry {
    name: Name,
    row: Row,
    info: &'static PointInfo,
}

impl Entry {
    /// The entry of `D` called `name`. Case, hyphens and underscores do not matter.
    pub fn find<D: Catalog>(name: &str) -> Option<Self> {
        let mut found: Option<Self> = None;
        for group in D::GROUPS.iter().chain(D::LOGS) {
            group.for_each_entry(&mut |entry| {
                if entry.name == name || found.is_none() && same_name(&entry.name, name) {
                    found = Some(entry);
                }
            });
        }
        found
    }

    /// Its name: `voltage`, or `trip_log.3.cause` for a field of a series' third record.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its documentation.
    pub const fn doc(&self) -> &'static str {
        self.info.doc.trim_ascii()
    }

    /// Its addresses, encoding and access.
    pub const fn row(&self) -> Row {
        self.row
    }

    /// Its unit's symbol, which is empty if it has none.
    pub const fn unit(&self) -> &'static str {
        self.info.unit
    }

    /// The names that a coded value or flags can take.
    pub const fn choices(&self) -> &'static [&'static str] {
        self.info.choices
    }

    /// The name and the counts of each choice of a coded value.
    pub fn codes(&self) -> impl Iterator<Item = (&'static str, i128)> {
        let encoding = self.row.encoding;
        let is_coded = encoding.kind != Kind::Bool && !matches!(encoding.detail, Detail::Flags(_));
        self.spelt_choices(is_coded).map(|(name, bits)| (name, encoding.counts(bits)))
    }

    /// The name and the bits of each flag that the registers have room for.
    pub fn flags(&self) -> impl Iterator<Item = (&'static str, u64)> {
        self.spelt_choices(matches!(self.row.encoding.detail, Detail::Flags(_)))
    }

    fn spelt_choices(&self, wanted: bool) -> impl Iterator<Item = (&'static str, u64)> {
        self.choices().iter().filter(move |_| wanted).filter_map(|&name| {
            let mut words = [0; u64::BITS as usize];
            self.encode(name, words.get_mut(..self.row.span.count().into())?).ok()?;
            Some((name, Raw::new(&words, self.row.encoding).bits()))
        })
    }

    /// Calls `visit` with its value, if all of it is in `chunk`.
    pub fn read(&self, chunk: &Chunk<'_>, mut visit: impl FnMut(Reading<'_>)) {
        if let Some(raw) = self.raw(chunk) {
            (self.info.describe)(raw, &mut visit);
        }
    }

    /// Its registers, if all of them are in `chunk`.
    pub fn raw<'a>(&self, chunk: &Chunk<'a>) -> Option<Raw<'a>> {
        chunk.raw(self.row.span, self.row.encoding)
    }

    /// Puts the value that `text` names into `words`, a copy of its registers. Access and range
    /// are not checked, so this can record any value that a device reports.
    ///
    /// # Errors
    /// The text is no value of its type, or the registers cannot hold it exactly.
    pub fn encode(&self, text: &str, words: &mut [u16]) -> Result<(), ValueError> {
        (self.info.encode)(text, &mut RawMut::new(words, self.row.encoding))
    }

    /// The change of this entry of `D` to the value in `words`, a copy of its registers.
    ///
    /// # Errors
    /// It is read-only, or the value may not be written.
    pub fn change<D>(&self, words: &[u16]) -> Result<Change<D>, ValueError> {
        if !self.row.is_writable() {
            return Err(ValueError::ReadOnly);
        }
        (self.info.change)(self.row, Raw::new(words, self.row.encoding)).map(Change::cast)
    }

    pub(super) fn parse(&self, text: &str) -> Result<Change<()>, ValueError> {
        if self.row.is_writable() {
            (self.info.parse)(self.row, text)
        } else {
            Err(ValueError::ReadOnly)
        }
    }
}
