//! The keywords of a map: types, tables, byte orders and access.

use std::fmt;
use std::str::FromStr;

use modbus_rtu_core::point::Format;
use modbus_rtu_core::wire::Table;

use crate::text::plain;
use crate::{AccessKind, InvalidValue, Order};

/// What a point's registers hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Type {
    /// A coil, a discrete input, or a register or some of its bits: on unless it is 0.
    Bool,
    /// One register.
    U16,
    /// One register, two's complement.
    I16,
    /// Two registers.
    U32,
    /// Two registers, two's complement.
    I32,
    /// Three registers.
    U48,
    /// Three registers, two's complement.
    I48,
    /// Four registers.
    U64,
    /// Four registers, two's complement.
    I64,
    /// An IEEE 754 float in two registers.
    F32,
    /// An IEEE 754 float in four registers.
    F64,
    /// Four decimal digits of four bits each.
    Bcd16,
    /// Eight decimal digits of four bits each.
    Bcd32,
    /// Two registers that each hold 0 to 9999.
    M10k32,
    /// Three registers that each hold 0 to 9999.
    M10k48,
    /// Four registers that each hold 0 to 9999.
    M10k64,
    /// Two bytes to a register, up to the first NUL.
    Text,
    /// One character to a register, up to the first NUL.
    WideText,
}

const TYPES: &[(Type, &str)] = &[
    (Type::Bool, "bool"),
    (Type::U16, "u16"),
    (Type::I16, "i16"),
    (Type::U32, "u32"),
    (Type::I32, "i32"),
    (Type::U48, "u48"),
    (Type::I48, "i48"),
    (Type::U64, "u64"),
    (Type::I64, "i64"),
    (Type::F32, "f32"),
    (Type::F64, "f64"),
    (Type::Bcd16, "bcd16"),
    (Type::Bcd32, "bcd32"),
    (Type::M10k32, "m10k32"),
    (Type::M10k48, "m10k48"),
    (Type::M10k64, "m10k64"),
    (Type::Text, "text"),
    (Type::WideText, "wide-text"),
];
const ORDERS: &[(Order, &str)] =
    &[(Order::Abcd, "abcd"), (Order::Cdab, "cdab"), (Order::Badc, "badc"), (Order::Dcba, "dcba")];
const ACCESS: &[(AccessKind, &str)] = &[
    (AccessKind::ReadOnly, "r"),
    (AccessKind::ReadWrite, "rw"),
    (AccessKind::WriteOnly, "w"),
    (AccessKind::ReadClears, "r-clears"),
];

/// The one of `all` that is called `text`, in any case and with any punctuation.
fn find<T: Copy>(all: &[(T, &str)], text: &str) -> Result<T, InvalidValue> {
    let exact = all.iter().find(|(_, name)| *name == text);
    let found = exact.or_else(|| all.iter().find(|(_, name)| plain(name).eq(plain(text))));
    found.map(|(it, _)| *it).ok_or_else(|| {
        let names: Vec<_> = all.iter().map(|(_, name)| *name).collect();
        InvalidValue::new(format!("expected one of {}", names.join(", ")))
    })
}

fn name<T: PartialEq>(all: &[(T, &'static str)], wanted: &T) -> &'static str {
    all.iter().find(|(it, _)| it == wanted).map_or("", |(_, name)| name)
}

pub(crate) fn order(text: &str) -> Result<Order, InvalidValue> {
    find(ORDERS, text)
}

pub(crate) fn order_name(order: Order) -> &'static str {
    name(ORDERS, &order)
}

pub(crate) fn access(text: &str) -> Result<AccessKind, InvalidValue> {
    find(ACCESS, text)
}

pub(crate) fn access_name(access: AccessKind) -> &'static str {
    name(ACCESS, &access)
}

/// The table called `text`, also as in "Holding Registers".
pub(crate) fn table(text: &str) -> Result<Table, InvalidValue> {
    let word: String = plain(text).collect();
    match word.trim_end_matches('s') {
        "coil" => Ok(Table::Coils),
        "discrete" | "discreteinput" => Ok(Table::Discrete),
        "input" | "inputregister" => Ok(Table::Input),
        "holding" | "holdingregister" => Ok(Table::Holding),
        _ => Err(InvalidValue::new("expected coils, discrete, input or holding")),
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(name(TYPES, self))
    }
}

impl FromStr for Type {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        find(TYPES, text)
    }
}

impl Type {
    /// How many registers a value takes. A text takes any number.
    pub const fn registers(self) -> Option<u16> {
        if self.is_text() { None } else { Some(self.format(0).count()) }
    }

    /// Its format in registers, of which a text has `len`.
    pub(crate) const fn format(self, len: u16) -> Format {
        match self {
            Self::Bool | Self::U16 => Format::U16,
            Self::I16 => Format::I16,
            Self::U32 => Format::U32,
            Self::I32 => Format::I32,
            Self::U48 => Format::U48,
            Self::I48 => Format::I48,
            Self::U64 => Format::U64,
            Self::I64 => Format::I64,
            Self::F32 => Format::F32,
            Self::F64 => Format::F64,
            Self::Bcd16 => Format::Bcd16,
            Self::Bcd32 => Format::Bcd32,
            Self::M10k32 => Format::M10k32,
            Self::M10k48 => Format::M10k48,
            Self::M10k64 => Format::M10k64,
            Self::Text => Format::Text(len),
            Self::WideText => Format::WideText(len),
        }
    }

    pub(crate) const fn is_unsigned(self) -> bool {
        matches!(self, Self::U16 | Self::U32 | Self::U48 | Self::U64)
    }

    pub(crate) const fn is_signed(self) -> bool {
        matches!(self, Self::I16 | Self::I32 | Self::I48 | Self::I64)
    }

    pub(crate) const fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub(crate) const fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::WideText)
    }

    /// Whether it is stored digit by digit, so that some bits spell no number.
    pub(crate) const fn has_digits(self) -> bool {
        matches!(self, Self::Bcd16 | Self::Bcd32 | Self::M10k32 | Self::M10k48 | Self::M10k64)
    }
}
