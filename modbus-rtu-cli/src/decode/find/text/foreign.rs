//! Dumps of `od` and `hexdump` in octal, in decimal or as characters. Their digits pass for those
//! of another radix, which only a frame's check would show.

use super::words::{first, is_hex};

/// Follows such a dump from its first row to its last.
#[derive(Default)]
pub(super) struct Foreign {
    pub(super) is_open: bool,
}

impl Foreign {
    pub(super) const REMARK: &str =
        "a dump that is not in hex, so only frames with a check are read; use `od -tx1`";

    /// Takes the next line, and says whether it begins such a dump.
    pub(super) fn read(&mut self, line: &str) -> bool {
        let offset = first(line).filter(|it| matches!(it.len(), 6 | 7) && is_hex(it));
        let cells =
            offset.and_then(|it| line.strip_prefix(it).filter(|_| it.starts_with("000000")));
        let begins = !self.is_open && cells.is_some_and(are_columns_of_no_hex);
        self.is_open = begins || self.is_open && (offset.is_some() || line.trim() == "*");
        begins
    }
}

/// Whether `cells` begin with four columns of one width, and those do not hold whole bytes in hex.
fn are_columns_of_no_hex(cells: &str) -> bool {
    let Some(word) = cells.split_whitespace().next() else { return false };
    let width = cells.len() - cells.trim_start().len() + word.len();
    let columns = || cells.as_bytes().chunks_exact(width).take(4);
    let is_aligned =
        |column: &[u8]| column.starts_with(b" ") && !column.trim_ascii_start().contains(&b' ');
    // Single digits with one space between them are a log's, and no column.
    let is_whole = width == 2 || matches!(word.len(), 2 | 4 | 8 | 16);
    let is_hex = |column: &[u8]| is_whole && column.trim_ascii().len() == word.len();
    columns().filter(|it| is_aligned(it)).count() == 4 && !columns().all(is_hex)
}
