//! The cells of a CSV file or a workbook, and the row that heads them.

use std::borrow::Cow;

use csv::StringRecord;

use super::{MAX_BYTES, too_large, workbook};
use crate::Error;
use crate::error::quoted;
use crate::text::{one_line, undefuse};

/// Bounds the memory that a file of tiny rows takes.
pub(super) const MAX_ROWS: usize = 300_000;
/// As many as a spreadsheet has.
const MAX_COLUMNS: usize = 16_384;
/// The header is looked for among this many rows that are not empty.
const MAX_TITLES: usize = 200;

/// A row that is not empty, with its cells [cleaned](clean).
pub(crate) struct Line {
    /// Counted from 1, as a spreadsheet shows it.
    pub(crate) number: usize,
    pub(super) cells: StringRecord,
    /// The cells that are merged with the one above, and so have its text.
    pub(crate) merged: Vec<usize>,
}

impl Line {
    pub(crate) fn cell(&self, index: usize) -> &str {
        self.cells.get(index).unwrap_or_default()
    }

    pub(crate) fn cells(&self) -> impl Iterator<Item = &str> {
        self.cells.iter()
    }
}

/// `cell` without what nobody sees.
pub(super) fn clean(cell: &str) -> Cow<'_, str> {
    undefuse(one_line(cell))
}

/// How much a row looks like a header. From [`Sheet::ENOUGH`] it is one.
pub(crate) type Score<'a> = &'a dyn Fn(&Line) -> usize;

pub(crate) struct Sheet {
    pub(crate) lines: Vec<Line>,
    /// The index of the row that looks most like a header.
    pub(crate) header: usize,
    /// Files with semicolons or tabs may come from places where a point may group thousands.
    pub(crate) may_group_by_point: bool,
}

impl Sheet {
    /// A score that makes a row a header.
    pub(crate) const ENOUGH: usize = 1000;

    /// Reads the file with the separator, or the workbook's sheet, that gives the best header.
    pub(crate) fn find(bytes: &[u8], name: Option<&str>, score: Score<'_>) -> Result<Self, Error> {
        let (lines, separator) = match bytes {
            _ if bytes.len() > MAX_BYTES => return Err(too_large("")),
            [b'P', b'K', 3, 4, ..] => (choose(workbook::sheets(bytes)?, name, score)?, None),
            [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                return Err(Error::new(
                    "the file is .xls or has a password; save it as plain .xlsx",
                ));
            }
            _ => {
                let text = decode(bytes)?;
                let rank = |&separator: &u8| {
                    let lines = csv_lines(&text, separator).take(MAX_TITLES);
                    let scores: Vec<_> =
                        lines.map(|line| line.map_or(2, |line| score(&line))).collect();
                    // Without a header, the separator is the one that splits the most rows. A row
                    // that cannot be read counts among them, so that its error is the one shown.
                    let best = scores.iter().copied().max();
                    (best >= Some(Self::ENOUGH), scores.iter().filter(|&&it| it > 1).count(), best)
                };
                let separator = [b'\t', b';', b','].into_iter().max_by_key(rank).unwrap_or(b',');
                let lines = csv_lines(&text, separator).take(MAX_ROWS + 1);
                (lines.collect::<Result<_, _>>()?, Some(separator))
            }
        };
        if lines.len() > MAX_ROWS {
            return Err(Error::new(format!("the file has more than {MAX_ROWS} rows")));
        }
        let (header, _) = best(&lines, score).ok_or(Error::new("the file is empty"))?;
        Ok(Self { lines, header, may_group_by_point: separator.is_some_and(|it| it != b',') })
    }

    /// The rows above the header, the header, and the rows below it.
    pub(crate) fn split(&self) -> (&[Line], &Line, &[Line]) {
        (&self.lines[..self.header], &self.lines[self.header], &self.lines[self.header + 1..])
    }
}

/// The index and the score of the first header, or else of the row that comes nearest.
fn best(lines: &[Line], score: Score<'_>) -> Option<(usize, usize)> {
    let scores = lines.iter().take(MAX_TITLES).map(score).enumerate();
    scores.min_by_key(|&(_, score)| Sheet::ENOUGH.saturating_sub(score))
}

fn choose(
    mut sheets: Vec<(String, Vec<Line>)>,
    name: Option<&str>,
    score: Score<'_>,
) -> Result<Vec<Line>, Error> {
    if let Some(name) = name {
        sheets.retain(|(it, _)| it.to_lowercase() == name.to_lowercase());
        if sheets.is_empty() {
            return Err(Error::new(format!("no sheet is called {}", quoted(name))));
        }
    }
    let rank = |lines: &[Line]| best(lines, score).map(|(_, score)| score);
    let mut tables = sheets.iter().filter(|(_, lines)| rank(lines) >= Some(Sheet::ENOUGH));
    if let (Some((first, _)), Some((second, _))) = (tables.next(), tables.next()) {
        return Err(Error::new(format!(
            "the sheets {} and {} both hold a table; keep one, or import one with --sheet",
            quoted(first),
            quoted(second)
        )));
    }
    Ok(sheets
        .into_iter()
        .rev()
        .map(|(_, lines)| lines)
        .max_by_key(|it| rank(it))
        .unwrap_or_default())
}

fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Error> {
    // This also takes UTF-16, by its byte-order mark.
    let (text, _, is_damaged) = encoding_rs::UTF_8.decode(bytes);
    match text.find(|c| c == '\0' || is_damaged && c == char::REPLACEMENT_CHARACTER) {
        Some(at) => Err(Error::new(format!(
            "line {} is not in the encoding UTF-8, or UTF-16 with a byte-order mark; \
             save the file as \"CSV UTF-8\"",
            text[..at].matches('\n').count() + 1
        ))),
        None => Ok(text),
    }
}

fn csv_lines(text: &str, separator: u8) -> impl Iterator<Item = Result<Line, Error>> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let (mut number, mut cells) = (0, StringRecord::new());
    std::iter::from_fn(move || {
        loop {
            let start = reader.position().byte() as usize;
            let found = reader.read_record(&mut cells);
            // The reader passes over blank lines, but a spreadsheet counts them.
            let (before, raw) =
                text.as_bytes()[..reader.position().byte() as usize].split_at(start);
            let mut previous = before.last().copied();
            for &byte in raw.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')) {
                number += usize::from(byte == b'\r' || previous != Some(b'\r'));
                previous = Some(byte);
            }
            number += 1;
            let is_open = || raw.iter().filter(|&&byte| byte == b'"').count() % 2 == 1;
            match found {
                Ok(false) => return None,
                Err(error) => return Some(Err(Error::new(error).in_row(number))),
                // The reader would take the rows below for part of this cell.
                Ok(true) if cells.as_slice().contains(['\n', '\r']) && is_open() => {
                    return Some(
                        Err(Error::new("a quotation mark is never closed").in_row(number)),
                    );
                }
                Ok(true) if cells.len() > MAX_COLUMNS => {
                    let message = format!("it has more than {MAX_COLUMNS} columns");
                    return Some(Err(Error::new(message).in_row(number)));
                }
                Ok(true) => {}
            }
            let mut cleaned = StringRecord::with_capacity(cells.as_slice().len(), cells.len());
            cleaned.extend(cells.iter().map(clean));
            if !cleaned.as_slice().is_empty() {
                return Some(Ok(Line { number, cells: cleaned, merged: Vec::new() }));
            }
        }
    })
}
