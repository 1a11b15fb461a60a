//! From the bytes of a file to a [`Map`].
//!
//! [`sheet`] finds the cells, [`columns`] says which is which, [`row`] and [`properties`] read
//! them, and [`link`] checks the rows against each other.

mod columns;
mod link;
mod notation;
mod properties;
mod row;
mod sheet;
mod workbook;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(crate) use columns::{Cells, Column};
pub(crate) use link::link;
pub(crate) use notation::Notation;
pub(crate) use properties::Properties;
pub(crate) use row::parse_row;
pub(crate) use sheet::{Line, Sheet};

use self::columns::Header;
use crate::{Error, Map};

/// The most that a file may hold, packed or unpacked.
const MAX_BYTES: usize = 16 << 20;

fn too_large(how: &str) -> Error {
    Error::new(format!("the file is larger than 16 MiB{how}"))
}

/// The contents of a file, or as much of them as shows that it is too large.
pub(crate) fn read(path: &Path) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(Error::new)?;
    Ok(bytes)
}

pub(crate) fn parse(bytes: &[u8]) -> Result<Map, Error> {
    let sheet = Sheet::find(bytes, None, &Header::score)?;
    let (titles, header, lines) = sheet.split();
    let properties = Properties::parse(titles)?;
    let header = Header::parse(header)?;
    let numbers = lines.iter().flat_map(|line| header.numbers(line));
    let notation = Notation::of(numbers, sheet.may_group_by_point);
    let mut rows = Vec::with_capacity(lines.len());
    for line in lines {
        if header.is_remark(line) {
            Properties::refuse_below_header(line)?;
            continue;
        }
        let cells: Cells<&str> = header.cells(line)?;
        let row = parse_row(&cells, &properties, notation);
        rows.push((line.number, row.map_err(|error| error.in_row(line.number))?));
    }
    link(rows, properties, &mut Err)
}
