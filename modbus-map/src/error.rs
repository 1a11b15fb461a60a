//! What can be wrong with a file, or with a value that a person gives.

use std::fmt::{self, Display};

use modbus_rtu_core::quantity::ValueError;

/// A mistake in a map or a register list. It displays as `row 7, column scale: ...`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    row: Option<usize>,
    column: Option<String>,
    message: String,
}

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        Self { row: None, column: None, message: message.to_string() }
    }

    pub(crate) fn in_row(self, row: usize) -> Self {
        Self { row: Some(row), ..self }
    }

    pub(crate) fn in_column(self, column: impl Display) -> Self {
        Self { column: Some(column.to_string()), ..self }
    }

    /// The row, counted from 1 as a spreadsheet does.
    pub const fn row(&self) -> Option<usize> {
        self.row
    }

    /// The column's name.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.row, &self.column) {
            (Some(row), Some(column)) => write!(f, "row {row}, column {column}: ")?,
            (Some(row), None) => write!(f, "row {row}: ")?,
            (None, Some(column)) => write!(f, "column {column}: ")?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Why a point cannot take a value. Nothing is ever rounded, and the message never repeats the
/// value, which may be a password.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InvalidValue(String);

impl InvalidValue {
    pub(crate) fn new(message: impl Display) -> Self {
        Self(message.to_string())
    }
}

impl From<ValueError> for InvalidValue {
    fn from(error: ValueError) -> Self {
        Self::new(error)
    }
}

/// `text` in quotes for a message, cut short if it is long.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("'{}...'", &text[..end]),
        None => format!("'{text}'"),
    }
}
