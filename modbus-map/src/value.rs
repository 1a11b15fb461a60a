//! What a point holds.

use std::fmt;
use std::sync::Arc;

use modbus_rtu_core::point::{Reading, Value as _};
use modbus_rtu_core::quantity::Decimal;

use crate::number;

/// The names of a point's codes or bits, in the order of their numbers.
pub(crate) type Names = Arc<[(i128, String)]>;

/// The value of a point, in its unit. It displays as [`Point::to`](crate::Point::to) reads it.
#[derive(Clone, PartialEq)]
pub struct Value(pub(crate) Datum);

#[derive(Clone, PartialEq)]
pub(crate) enum Datum {
    Missing,
    Bool(bool),
    Number(Decimal),
    F32(f32),
    F64(f64),
    Choice(i128, Names),
    Flags(u64, Names),
    Text(String),
    /// Bits that spell no number, such as a BCD digit above 9.
    Invalid(u64),
}

impl Value {
    /// Whether the device says "not available".
    pub const fn is_missing(&self) -> bool {
        matches!(self.0, Datum::Missing)
    }

    /// The state of a `bool`.
    pub const fn state(&self) -> Option<bool> {
        if let Datum::Bool(state) = self.0 { Some(state) } else { None }
    }

    /// The exact number. A float gives the fewest digits that tell it from its neighbours, or
    /// `None` below 1e-12 and from 1e21.
    pub fn number(&self) -> Option<Decimal> {
        match &self.0 {
            Datum::Number(number) => Some(*number),
            Datum::F32(float) => number::of_float(float),
            Datum::F64(float) => number::of_float(float),
            _ => None,
        }
    }

    /// The float nearest to a number of any size.
    pub fn to_f64(&self) -> Option<f64> {
        match self.0 {
            Datum::F64(float) => Some(float),
            Datum::F32(float) => Some(self.number().map_or(float.into(), Decimal::to_f64)),
            _ => self.number().map(Decimal::to_f64),
        }
    }

    /// The code of a choice, or the bits of flags.
    pub const fn code(&self) -> Option<i128> {
        match self.0 {
            Datum::Choice(code, _) => Some(code),
            Datum::Flags(bits, _) => Some(bits as i128),
            _ => None,
        }
    }

    /// As it displays, but in a form that names one value even where two codes share a name.
    pub(crate) fn to_cell(&self) -> String {
        match &self.0 {
            Datum::Choice(code, names) => {
                let name = name_of(*code, names);
                let is_shared =
                    names.iter().filter(|(_, it)| Some(it.as_str()) == name).count() > 1;
                if is_shared { format!("unknown ({code})") } else { self.to_string() }
            }
            _ => self.to_string(),
        }
    }

    /// Calls `visit` once, with the value as the core's name tables give theirs.
    pub fn describe(&self, mut visit: impl FnMut(Reading<'_>)) {
        match &self.0 {
            Datum::Missing => visit(Reading::Missing),
            Datum::Bool(state) => visit(Reading::Bool(*state)),
            Datum::Number(number) => visit(Reading::Number(*number)),
            Datum::F32(float) => float.describe(&mut visit),
            Datum::F64(float) => float.describe(&mut visit),
            _ => visit(Reading::Text(self)),
        }
    }
}

pub(crate) fn name_of(code: i128, names: &Names) -> Option<&str> {
    let at = names.binary_search_by_key(&code, |(code, _)| *code).ok()?;
    Some(&names[at].1)
}

/// The bits that `names` has.
pub(crate) fn mask_of(names: &Names) -> u64 {
    names.iter().fold(0, |mask, (bit, _)| mask | 1 << bit)
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Datum::Missing => f.pad("n/a"),
            Datum::Bool(state) => f.pad(if *state { "on" } else { "off" }),
            Datum::Number(number) => number.fmt(f),
            Datum::F32(_) | Datum::F64(_) => {
                let mut written = Ok(());
                self.describe(|reading| written = reading.fmt(f));
                written
            }
            Datum::Choice(code, names) => match name_of(*code, names) {
                Some(name) => f.pad(name),
                None => f.pad(&format!("unknown ({code})")),
            },
            Datum::Flags(0, _) => f.pad("none"),
            Datum::Flags(bits, names) => {
                let set = names.iter().filter(|(bit, _)| bits >> bit & 1 != 0);
                let unnamed = bits & !mask_of(names);
                let rest = (unnamed != 0).then(|| format!("{unnamed:#x}"));
                let all = set.map(|(_, name)| name.as_str()).chain(rest.as_deref());
                f.pad(&all.collect::<Vec<_>>().join(" | "))
            }
            Datum::Text(text) => f.pad(text),
            Datum::Invalid(bits) => f.pad(&format!("invalid ({bits:#x})")),
        }
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
