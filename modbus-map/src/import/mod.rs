//! Turning a vendor's register list into a map.

mod columns;
mod row;
mod vocabulary;

use std::collections::HashMap;
use std::path::Path;

use modbus_rtu_core::wire::Table;

use self::columns::Columns;
use self::row::{Converter, slug};
use crate::error::quoted;
use crate::file::{self, Cells, Column, Notation, Properties, Sheet};
use crate::{Error, Map, Order};

/// How a list counts its addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Numbering {
    /// From 0, as on the wire.
    FromZero,
    /// From 1.
    FromOne,
    /// With the table in the first digit: 30001 and 300001 are input register 0.
    Modicon,
}

/// What a register list does not say of itself. Each method is an option of `mbrtu map import`.
///
/// Numbering, word order and the direction of a scale are never guessed. Where the list needs
/// one and does not give it, the error names the option.
///
/// ```
/// use modbus_map::{Import, Numbering};
///
/// let list = "Register;Parameter;Format;Units\n30001;Voltage L1;UINT16;0,1V\n30002;Spare;?;";
/// let imported = Import::new().numbering(Numbering::Modicon).convert(list.as_bytes())?;
/// assert_eq!(imported.map.points()[0].name(), "voltage_l1");
/// assert_eq!(imported.left_out[0].row(), Some(3));
/// # Ok::<(), modbus_map::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Import {
    numbering: Option<Numbering>,
    table: Option<Table>,
    by_access: bool,
    order: Option<Order>,
    columns: Vec<(String, String)>,
    scale_divides: bool,
    sheet: Option<String>,
}

/// What came of a register list.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Imported {
    /// The rows that could be used.
    pub map: Map,
    /// Each row that could not, and why.
    pub left_out: Vec<Error>,
    /// What was assumed or dropped, for a person to check against the manual.
    pub notes: Vec<Error>,
}

impl Import {
    /// No options.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--numbering`: how the list counts.
    pub fn numbering(self, numbering: Numbering) -> Self {
        Self { numbering: Some(numbering), ..self }
    }

    /// `--table`: the table of the rows that do not give theirs.
    pub fn table(self, table: Table) -> Self {
        Self { table: Some(table), by_access: false, ..self }
    }

    /// `--table by-access`: a `bool` is a coil if it is writable and a discrete input if not, and
    /// any other value is likewise in holding or input registers.
    pub fn table_by_access(self) -> Self {
        Self { table: None, by_access: true, ..self }
    }

    /// `--order`: the order of the numbers of several registers that do not give theirs.
    pub fn order(self, order: Order) -> Self {
        Self { order: Some(order), ..self }
    }

    /// `--column`: our column `ours` is the list's column `theirs`, which is a title, a number
    /// from 1, or empty for none. A `scale` that is named so multiplies, unless it is said to divide.
    pub fn column(mut self, ours: &str, theirs: &str) -> Self {
        self.columns.push((ours.into(), theirs.into()));
        self
    }

    /// `--scale-divides`: a value is its counts divided by the list's scale.
    pub fn scale_divides(self) -> Self {
        Self { scale_divides: true, ..self }
    }

    /// `--sheet`: the sheet of a workbook that has several lists.
    pub fn sheet(self, name: &str) -> Self {
        Self { sheet: Some(name.into()), ..self }
    }

    /// Converts the list in a CSV or `.xlsx` file.
    ///
    /// # Errors
    /// As [`Self::convert`], or the file cannot be read.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Imported, Error> {
        self.convert(&file::read(path.as_ref())?)
    }

    /// Converts the contents of a CSV or `.xlsx` file.
    ///
    /// # Errors
    /// They hold no list, no row can be used, or options are missing, which are all named.
    pub fn convert(&self, bytes: &[u8]) -> Result<Imported, Error> {
        let score = |line: &_| Columns::score(line, &self.columns);
        let sheet = Sheet::find(bytes, self.sheet.as_deref(), &score)?;
        let (columns, lines) = Columns::find(&sheet, &self.columns)?;
        let (properties, remark) = properties(&sheet);
        let own_order = Some(properties.order).filter(|&order| order != Order::Abcd);
        let options = Self { order: own_order.or(self.order), ..self.clone() };
        let mut converter = Converter::new(&options, &columns, lines, sheet.may_group_by_point);
        let (mut drafts, mut left_out) = (Vec::new(), Vec::new());
        let mut rows = Vec::new();
        for line in lines {
            rows.extend((!columns.is_remark(line, &self.columns)?).then_some(line));
        }
        let mut lines = rows.into_iter().peekable();
        while let Some(line) = lines.next() {
            let low = lines.next_if(|low| converter.are_halves(line, low));
            match converter.cells(line, low) {
                Ok(cells) => drafts.push((line.number, cells)),
                Err(error) => left_out.extend(
                    [Some(line), low].iter().flatten().map(|it| error.clone().in_row(it.number)),
                ),
            }
        }
        let mut notes = converter.finish()?;
        notes.extend(remark);

        make_names_unique(&mut drafts);
        let mut rows = Vec::new();
        for (number, cells) in drafts {
            match file::parse_row(&cells, &properties, Notation::POINT) {
                Ok(row) => rows.push((number, row)),
                Err(error) => left_out.push(error.in_row(number)),
            }
        }
        let map = file::link(rows, properties, &mut |error| {
            left_out.push(error);
            Ok(())
        });
        left_out.sort_by_key(Error::row);
        match (map, left_out.first()) {
            (Ok(map), _) => Ok(Imported { map, left_out, notes }),
            (Err(error), Some(first)) if error.row().is_none() => {
                Err(Error::new(format!("no row can be used; {first}")))
            }
            (Err(error), _) => Err(error),
        }
    }
}

/// The properties above the header, or why they are not used. A vendor's comment may resemble one.
fn properties(sheet: &Sheet) -> (Properties, Option<Error>) {
    let (titles, ..) = sheet.split();
    match Properties::parse(titles.iter().filter(|line| line.cell(0).starts_with('#'))) {
        Ok(mut properties) => {
            properties.not_restored.1.iter_mut().for_each(|name| *name = slug(name));
            (properties, None)
        }
        Err(why) => {
            (Properties::default(), Some(Error::new(format!("no property is taken over; {why}"))))
        }
    }
}

/// Adds its address to each name that several rows have, and its row if that is not enough.
fn make_names_unique(drafts: &mut [(usize, Cells)]) {
    for by_row in [false, true] {
        let mut counts = HashMap::<String, usize>::new();
        drafts.iter().for_each(|(_, it)| *counts.entry(it[Column::Name].clone()).or_default() += 1);
        for (number, cells) in drafts.iter_mut().filter(|(_, it)| counts[&it[Column::Name]] > 1) {
            let suffix =
                if by_row { format!("row{number}") } else { cells[Column::Address].clone() };
            cells[Column::Name] = format!("{}_{suffix}", cells[Column::Name]);
        }
    }
}

fn no_such_column(theirs: &str) -> Error {
    Error::new(format!("--column: the list has no column {}", quoted(theirs)))
}
