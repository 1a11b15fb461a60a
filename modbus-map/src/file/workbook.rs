//! The sheets of an `.xlsx` file, as the text that a spreadsheet shows.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{Cursor, Read};
use std::panic::catch_unwind;

use calamine::{DataRef, Dimensions, Reader, SheetType, Xlsx};
use csv::StringRecord;

use super::sheet::{Line, MAX_ROWS, clean};
use super::{MAX_BYTES, too_large};
use crate::Error;
use crate::text::one_line;

/// Stands for a date, which is what a spreadsheet makes of `8-11`.
pub(super) const DATE: &str = "#DATE";

fn damaged(cause: impl Display) -> Error {
    Error::new(format!(
        "the file is no .xlsx workbook, or is damaged: {}",
        one_line(&cause.to_string())
    ))
}

/// The name and the rows of each sheet.
pub(super) fn sheets(bytes: &[u8]) -> Result<Vec<(String, Vec<Line>)>, Error> {
    check_size(bytes)?;
    // The reader does arithmetic on a cell's reference without checking it.
    catch_unwind(|| read(bytes)).unwrap_or_else(|_| Err(damaged("it cannot be read")))
}

/// Unpacks everything once, because the sizes that an archive states may be false.
fn check_size(bytes: &[u8]) -> Result<(), Error> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut room, mut part) = (MAX_BYTES, Vec::new());
    for index in 0..archive.len() {
        part.clear();
        let file = archive.by_index(index).map_err(damaged)?;
        file.take(room as u64 + 1).read_to_end(&mut part).map_err(damaged)?;
        room = room.checked_sub(part.len()).ok_or_else(|| too_large(" once unpacked"))?;
        // The reader sets aside as much memory as these two attributes ask for.
        let text = String::from_utf8_lossy(&part);
        for rest in ["uniqueCount", "si"].iter().flat_map(|name| text.split(name).skip(1)) {
            let value = rest.trim_start().strip_prefix('=').unwrap_or_default();
            let value = value.trim_start_matches([' ', '\t', '\r', '\n', '"', '\'', '+', '0']);
            if value.bytes().take_while(u8::is_ascii_digit).count() > 6 {
                return Err(damaged("it claims a million texts or formulas"));
            }
        }
    }
    Ok(())
}

fn read(bytes: &[u8]) -> Result<Vec<(String, Vec<Line>)>, Error> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = workbook.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
    let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
    // Many cells can share one long text, and one far cell stands for many empty ones.
    let mut room = MAX_BYTES;
    let mut spend = |bytes: usize| {
        room.checked_sub(bytes).map(|left| room = left).ok_or_else(|| too_large(" once unpacked"))
    };
    let mut sheets = Vec::new();
    for name in names {
        // Many sheets can be one part of the archive, which is then read again for each.
        spend(MAX_BYTES / 1000)?;
        let mut cells = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
        let mut lines = Vec::<Line>::new();
        while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
            let (number, column) = (cell.pos.0 as usize + 1, cell.pos.1 as usize);
            let text = shown(&cell.value, cell.formula.is_some());
            spend(text.len() + 1)?;
            let text = clean(&text);
            if text.is_empty() || lines.len() > MAX_ROWS {
                continue;
            }
            if lines.last().is_none_or(|line| line.number < number) {
                lines.push(Line { number, cells: StringRecord::new(), merged: Vec::new() });
            }
            let line =
                lines.last_mut().filter(|it| it.number == number && it.cells.len() <= column);
            let line = line.ok_or_else(|| damaged("its cells are out of order"))?;
            spend(column - line.cells.len())?;
            line.cells.extend(std::iter::repeat_n("", column - line.cells.len()).chain([&*text]));
        }
        drop(cells);
        for range in workbook.merge_cells_by_sheet_name(&name).map_err(damaged)? {
            fill_down(&mut lines, range, &mut spend)?;
        }
        sheets.push((one_line(&name).into(), lines));
    }
    Ok(sheets)
}

/// Gives the text of a merged `range` to each of its rows. The file has it only in the first.
fn fill_down(
    lines: &mut [Line],
    range: Dimensions,
    spend: &mut impl FnMut(usize) -> Result<(), Error>,
) -> Result<(), Error> {
    let (column, last) = (range.start.1 as usize, range.end.0 as usize + 1);
    let Ok(first) = lines.binary_search_by_key(&(range.start.0 as usize + 1), |it| it.number)
    else {
        return Ok(());
    };
    let text = lines[first].cell(column).to_owned();
    for line in lines[first + 1..].iter_mut().take_while(|it| it.number <= last && !text.is_empty())
    {
        let width = line.cells.len().max(column + 1);
        spend(text.len() + width + line.cells.as_slice().len() / 16)?;
        let cell = |index| if index == column { &text } else { line.cell(index) };
        line.cells = (0..width).map(cell).collect();
        line.merged.push(column);
    }
    Ok(())
}

fn shown<'a>(value: &'a DataRef<'_>, is_formula: bool) -> Cow<'a, str> {
    match value {
        DataRef::String(text) => text.into(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::Int(number) => number.to_string().into(),
        DataRef::Bool(state) => state.to_string().into(),
        // A spreadsheet keeps 15 digits. An exponent shows that a longer number has lost some.
        DataRef::Float(number) => match format!("{number:.14e}").parse::<f64>() {
            Ok(rounded) if rounded.abs() < 1e15 => rounded.to_string().into(),
            _ => format!("{number:E}").into(),
        },
        DataRef::DateTime(_) | DataRef::DateTimeIso(_) | DataRef::DurationIso(_) => DATE.into(),
        DataRef::Error(error) => error.to_string().into(),
        // A program wrote the formula, and no spreadsheet has worked it out yet.
        DataRef::Empty if is_formula => "#FORMULA".into(),
        DataRef::Empty => "".into(),
    }
}
