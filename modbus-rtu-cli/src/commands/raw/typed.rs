//! Integers, floats and text in registers, in any of the four byte orders.

use std::str::FromStr;

use modbus_map::{Order, Type};
use modbus_rtu_core::quantity::Decimal;
use modbus_rtu_core::wire::Table;

use crate::error::{Error, Result};
use crate::mapped;
use crate::options::one_of;
use crate::output::Cell;
use crate::values::within;

/// Longer values follow the same rule: `cdab` reverses all words, and `badc` the bytes of each.
const ORDERS: &[(&str, Order)] =
    &[("abcd", Order::Abcd), ("cdab", Order::Cdab), ("badc", Order::Badc), ("dcba", Order::Dcba)];

#[derive(clap::Args, Clone, Copy)]
pub(super) struct Layout {
    /// What the registers hold: u16, u32, u48, u64 or their i twins, f32, f64, bcd16, bcd32, m10k32,
    /// m10k48, m10k64, bool, or text or wide-text, which take them all
    #[arg(long = "type", value_name = "TYPE", value_parser = Type::from_str)]
    kind: Option<Type>,
    /// The order of a value's bytes on the wire, with `a` the most significant [default: abcd]
    #[arg(long, ignore_case = true, value_parser = one_of(ORDERS))]
    order: Option<Order>,
}

impl Layout {
    pub(super) fn check(self, table: Table, swap_words: bool) -> Result {
        let is_given = self.kind.is_some_and(|kind| kind != Type::Bool) || self.order.is_some();
        if is_given && table.holds_bits() {
            return Err(Error::Usage(format!("--type and --order are for registers, not {table}")));
        }
        if swap_words && self.width().is_none_or(|width| width > 1) {
            return Err(Error::usage(
                "--swap-words is for a device's map; here it is --order cdab",
            ));
        }
        Ok(())
    }

    /// Makes `u32` the default type, for registers of 32 bits. A text takes `text_len` words.
    pub(super) fn widen(&mut self, table: Table, text_len: u16) -> Result {
        let words = self.kind.get_or_insert(Type::U32).registers();
        if table.holds_bits() || words.unwrap_or(text_len) % 2 == 1 {
            return Err(Error::usage("--wide is for registers, and for values of 32 or 64 bits"));
        }
        Ok(())
    }

    /// How many registers a value takes. Text takes any number.
    pub(super) fn width(self) -> Option<u16> {
        self.kind.unwrap_or(Type::U16).registers()
    }

    /// The value of `registers`, of which there are as many as it takes.
    pub(super) fn decode(self, registers: &[u16]) -> Cell {
        let mut bytes: Vec<_> = registers.iter().flat_map(|word| word.to_be_bytes()).collect();
        self.reorder(&mut bytes);
        let bits = bytes.iter().fold(0u64, |bits, &byte| bits << 8 | u64::from(byte));
        match self.kind.unwrap_or(Type::U16) {
            // Unlike a map's, these keep the sign of a zero and what follows a NUL.
            Type::F32 => Cell::float(f32::from_bits(bits as u32), ""),
            Type::F64 => Cell::float(f64::from_bits(bits), ""),
            Type::Text => Cell::text(text(&bytes)),
            kind => (kind.decode(self.order.unwrap_or(Order::Abcd), registers))
                .map_or(Cell::of(&None::<u8>), |value| mapped::cell(&value, "")),
        }
    }

    /// The registers that hold the value `text`.
    pub(super) fn encode(self, text: &str) -> std::result::Result<Vec<u16>, String> {
        let mut bytes: Vec<u8> = match self.kind {
            // With no type, a negative number goes out as its two's complement.
            None => (within(-0x8000, 0xFFFF_i32)(text)? as u16).to_be_bytes().into(),
            Some(Type::U16) => within(0, u16::MAX)(text)?.to_be_bytes().into(),
            Some(Type::I16) => within(i16::MIN, i16::MAX)(text)?.to_be_bytes().into(),
            Some(Type::U32) => within(0, u32::MAX)(text)?.to_be_bytes().into(),
            Some(Type::I32) => within(i32::MIN, i32::MAX)(text)?.to_be_bytes().into(),
            Some(Type::U64) => within(0, u64::MAX)(text)?.to_be_bytes().into(),
            Some(Type::I64) => within(i64::MIN, i64::MAX)(text)?.to_be_bytes().into(),
            Some(Type::F32) => float::<f32>(text)?.to_be_bytes().into(),
            Some(Type::F64) => float::<f64>(text)?.to_be_bytes().into(),
            Some(Type::Text) if text.is_empty() => vec![0],
            Some(Type::Text) => text.into(),
            Some(kind) => {
                // `40.001` may be forty thousand and one, and `1.000` a thousand.
                if kind.registers().is_some() && text.contains(['.', ',']) {
                    return Err("expected a whole number".into());
                }
                let words = kind.encode(self.order.unwrap_or(Order::Abcd), text);
                return words.map_err(|why| why.to_string());
            }
        };
        bytes.resize(bytes.len().next_multiple_of(2), 0);
        self.reorder(&mut bytes);
        Ok(bytes.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect())
    }

    /// Turns the order on the wire into `abcd`, or back.
    fn reorder(self, bytes: &mut [u8]) {
        if matches!(self.order, Some(Order::Cdab | Order::Dcba)) {
            bytes.reverse();
        }
        if matches!(self.order, Some(Order::Cdab | Order::Badc)) {
            bytes.chunks_mut(2).for_each(<[u8]>::reverse);
        }
    }
}

/// `bytes` without their padding, as UTF-8 or else as Latin-1.
fn text(bytes: &[u8]) -> String {
    let text = String::from_utf8(bytes.into())
        .unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect());
    text.trim_end_matches(['\0', ' ']).into()
}

/// The nearest float, unless the number is too large or too small to have one.
fn float<F: FromStr + Copy + Into<f64>>(text: &str) -> std::result::Result<F, String> {
    const EXPECTED: &str = "expected a number such as 230.5 or 1.2e-3, or nan";

    let mut plain = text.trim().to_owned();
    if plain.contains(',') {
        plain = Decimal::parse(text).map_err(|error| error.to_string())?.to_string();
    }
    let number: F = plain.parse().or(Err(EXPECTED))?;
    let digits = plain.split(['e', 'E']).next().unwrap_or_default();
    let is_named = !digits.contains(|c: char| c.is_ascii_digit());
    let is_zero = !digits.contains(|c| ('1'..='9').contains(&c));
    match number.into() {
        wide if wide.is_infinite() && !is_named => Err("it is too large for this type".into()),
        0.0 if !is_zero => Err("it is too small for this type".into()),
        _ => Ok(number),
    }
}
