//! `mbrtu map import`.

use std::path::PathBuf;

use modbus_map::{Numbering, Order};
use modbus_rtu_core::wire::Table;

use super::{about, save};
use crate::error::{Error, Result};
use crate::options::one_of;
use crate::{output, terminal};

const NUMBERINGS: &[(&str, Numbering)] =
    &[("0", Numbering::FromZero), ("1", Numbering::FromOne), ("modicon", Numbering::Modicon)];
const TABLES: &[(&str, Option<Table>)] = &[
    ("coils", Some(Table::Coils)),
    ("discrete", Some(Table::Discrete)),
    ("input", Some(Table::Input)),
    ("holding", Some(Table::Holding)),
    ("by-access", None),
];
const ORDERS: &[(&str, Order)] =
    &[("abcd", Order::Abcd), ("cdab", Order::Cdab), ("badc", Order::Badc), ("dcba", Order::Dcba)];

#[derive(clap::Args)]
pub(crate) struct Import {
    /// The vendor's list
    list: PathBuf,
    /// The map to write
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// How the list counts: from 0 as on the wire, from 1, or with 30001 for input register 0
    #[arg(long, ignore_case = true, value_parser = one_of(NUMBERINGS))]
    numbering: Option<Numbering>,
    /// The table of rows that give none; by-access puts what is writable in holding and coils
    #[arg(long, ignore_case = true, value_parser = one_of(TABLES))]
    table: Option<std::option::Option<Table>>,
    /// The order of numbers of several registers that give none, with `a` the most significant byte
    #[arg(long, ignore_case = true, value_parser = one_of(ORDERS))]
    order: Option<Order>,
    /// Which of the list's columns is one of ours, by title or by number from 1; empty for none
    #[arg(long, value_name = "OURS=THEIRS")]
    column: Vec<String>,
    /// A value is its counts divided by the list's scale
    #[arg(long)]
    scale_divides: bool,
    /// The sheet, if a workbook has several lists
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
}

impl Import {
    pub(super) fn run(self) -> Result {
        let imported = self
            .options()?
            .load(&self.list)
            .map_err(|error| Error::Usage(about(&self.list, error)))?;
        save(&self.out, Some(&self.list), &imported.map.to_csv())?;
        imported.notes.iter().for_each(|note| terminal::note(format_args!("note: {note}")));
        imported.left_out.iter().for_each(|why| terminal::note(format_args!("left out: {why}")));
        let points = imported.map.points();
        let writable = points.iter().filter(|point| point.access().is_writable()).count();
        let counts = format!(
            "points: {}, writable: {writable}, rows left out: {}",
            points.len(),
            imported.left_out.len()
        );
        output::write(&(about(&self.out, counts) + "\n"))
    }

    fn options(&self) -> Result<modbus_map::Import> {
        let mut options = modbus_map::Import::new();
        for pair in &self.column {
            let wrong = || Error::usage("--column takes OURS=THEIRS, such as address=Register");
            let (ours, theirs) = pair.split_once('=').ok_or_else(wrong)?;
            options = options.column(ours.trim(), theirs.trim());
        }
        if let Some(numbering) = self.numbering {
            options = options.numbering(numbering);
        }
        options = match self.table {
            Some(Some(table)) => options.table(table),
            Some(None) => options.table_by_access(),
            None => options,
        };
        if let Some(order) = self.order {
            options = options.order(order);
        }
        if let Some(sheet) = &self.sheet {
            options = options.sheet(sheet);
        }
        Ok(if self.scale_divides { options.scale_divides() } else { options })
    }
}
