//! The way from what a person types to registers: parsing, checking and storing.

use std::fmt;

use modbus_rtu_core::point::{RawMut, Value as _};
use modbus_rtu_core::quantity::{Decimal, ValueError};

use crate::number::{self, ZERO};
use crate::point::{Meaning, Row};
use crate::value::{Datum, Names, mask_of, name_of};
use crate::{InvalidValue, Point, Type, Value};

/// A new value for one point, already checked against its row. [`Point::to`] makes one.
#[derive(Clone)]
pub struct Change {
    point: Point,
    value: Value,
}

impl Change {
    /// The point.
    pub const fn point(&self) -> &Point {
        &self.point
    }

    /// Its new value.
    pub const fn value(&self) -> &Value {
        &self.value
    }
}

/// Shows no value, which may be a password.
impl fmt::Debug for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Change").field("point", &self.point).finish_non_exhaustive()
    }
}

impl Point {
    /// Reads a value as a person types it, or as a [`Value`] displays. Access, range and step are
    /// not checked, so this takes whatever a device may report.
    ///
    /// # Errors
    /// The text is no value of this point.
    pub fn parse(&self, text: &str) -> Result<Value, InvalidValue> {
        self.0.parse(text)
    }

    /// Makes the change that gives this point the value `text`: a number with or without its
    /// unit, `on` or `off`, a choice, flags joined by `|`, or a text.
    ///
    /// # Errors
    /// The point is read-only, or the value is out of range, between two steps, not listed or
    /// finer than the registers. With a scale of `10^NAME`, only the write can tell the last.
    pub fn to(&self, text: &str) -> Result<Change, InvalidValue> {
        if !self.access().is_writable() {
            return Err(ValueError::ReadOnly.into());
        }
        let value = self.parse(text)?;
        self.0.check(&value)?;
        self.0.check_fit(&value)?;
        Ok(Change { point: self.clone(), value })
    }
}

impl Row {
    pub(crate) fn parse(&self, text: &str) -> Result<Value, InvalidValue> {
        let (kind, typed) = (self.layout.kind, text.trim());
        let datum = match &self.meaning {
            _ if kind.is_text() => Some(Datum::Text(text.into())),
            Meaning::Choices(names) => self.choice(typed, names)?,
            Meaning::Flags(names) => flags(typed, names),
            _ => None,
        };
        Ok(Value(match (datum, &self.meaning) {
            (Some(datum), _) => datum,
            _ if typed.eq_ignore_ascii_case("n/a") => Datum::Missing,
            (_, Meaning::Choices(_) | Meaning::Flags(_)) => return Err(self.refuse("not listed")),
            (_, Meaning::State { .. }) => Datum::Bool(bool::parse(typed)?),
            (_, Meaning::Plain) if kind.is_float() => float(kind, self.without_unit(typed))?,
            _ => Datum::Number(number::parse(self.without_unit(typed))?),
        }))
    }

    fn without_unit<'a>(&self, text: &'a str) -> &'a str {
        let unit = self.unit.as_str();
        // Case is forgiven, except where it tells milli from mega.
        let is_unit = |typed: &str| {
            typed.eq_ignore_ascii_case(unit) && typed.starts_with('m') == unit.starts_with('m')
        };
        match text.len().checked_sub(unit.len()).and_then(|at| text.split_at_checked(at)) {
            // The A of `0x1A` is a digit, and not amperes.
            Some((digits, _)) if number::is_hex(digits) && !digits.ends_with(' ') => text,
            Some((digits, typed)) if is_unit(typed) => digits.trim_end(),
            _ => text,
        }
    }

    fn choice(&self, typed: &str, names: &Names) -> Result<Option<Datum>, InvalidValue> {
        let code = match (codes_of(typed, names).as_slice(), self.without_unit(typed)) {
            (&[code], _) => Some(code),
            ([], bare) if bare != typed => return self.choice(bare, names),
            ([], _) => match typed.strip_prefix("unknown (").and_then(|it| it.strip_suffix(')')) {
                Some(code) => number::whole(code),
                // Among names such as 9600 or 5A, a number that is no name is a mistake and not a code.
                None if names.iter().any(|(_, name)| self.is_number(name)) => None,
                None => number::whole(typed),
            },
            _ => {
                return Err(InvalidValue::new(
                    "several codes have this name; give the code, as in 'unknown (3)'",
                ));
            }
        };
        Ok(code.map(|code| Datum::Choice(code, names.clone())))
    }

    fn is_number(&self, name: &str) -> bool {
        name.starts_with(|c: char| c.is_ascii_digit())
            || name
                .split(' ')
                .next()
                .is_some_and(|word| number::parse(self.without_unit(word)).is_ok())
    }

    /// Checks `value` against the row's range, step, codes and flags.
    pub(crate) fn check(&self, value: &Value) -> Result<(), InvalidValue> {
        let number = match &value.0 {
            Datum::Missing | Datum::Invalid(_) => return Err(ValueError::Overflow.into()),
            Datum::Bool(_) | Datum::Text(_) => return Ok(()),
            Datum::Choice(code, names) if name_of(*code, names).is_some() => {
                Some(Decimal::new(*code, 0))
            }
            Datum::Flags(bits, names) if bits & !mask_of(names) == 0 => {
                Some(Decimal::new((*bits).into(), 0))
            }
            Datum::Choice(..) | Datum::Flags(..) => return Err(self.refuse("not listed")),
            Datum::Number(_) | Datum::F32(_) | Datum::F64(_) => value.number(),
        };
        let float = value.to_f64().unwrap_or_default();
        let compared = |limit: Option<Decimal>| match number {
            Some(number) => Some(number.cmp(&limit?)),
            None => float.partial_cmp(&limit?.to_f64()),
        };
        if float.is_infinite()
            || compared(self.min).is_some_and(|order| order.is_lt())
            || compared(self.max).is_some_and(|order| order.is_gt())
        {
            return Err(self.refuse("out of range"));
        }
        let steps = |step| {
            number?.checked_sub(self.min.unwrap_or(ZERO))?.checked_div(step)?.to_fixed(0).ok()
        };
        match self.step.map(steps) {
            Some(None) => Err(self.refuse("between two steps")),
            _ => Ok(()),
        }
    }

    /// Checks that the registers can hold `value`, as far as that is known without the device.
    pub(crate) fn check_fit(&self, value: &Value) -> Result<(), InvalidValue> {
        match self.meaning {
            Meaning::Powered { .. } => Ok(()),
            _ => self.store(value, None, &mut vec![0; self.layout.len.into()]),
        }
    }

    /// Puts `value` into the row's own `words`, and leaves their other bits alone.
    pub(crate) fn store(
        &self,
        value: &Value,
        exponent: Option<&Value>,
        words: &mut [u16],
    ) -> Result<(), InvalidValue> {
        let layout = &self.layout;
        let counts = match &value.0 {
            Datum::Text(text) => {
                return layout.set_text(text, words).map_err(|error| match error {
                    ValueError::Overflow => self.refuse("too long"),
                    other => other.into(),
                });
            }
            Datum::Missing => {
                let stored = RawMut::new(words, &layout.encoding).set_missing();
                return stored.map_err(|_| InvalidValue::new("the point has no code for n/a"));
            }
            Datum::Bool(state) => {
                Some((*state != (self.meaning == Meaning::State { inverted: true })).into())
            }
            Datum::Choice(code, _) => Some(*code),
            Datum::Flags(bits, _) => Some((*bits).into()),
            Datum::Invalid(_) => None,
            Datum::F32(_) | Datum::F64(_) => float_bits(&value.0),
            Datum::Number(number) => self.counts_of(*number, exponent)?,
        };
        Ok(RawMut::new(words, &layout.encoding).set_counts(counts.ok_or(ValueError::Overflow)?)?)
    }

    fn counts_of(
        &self,
        number: Decimal,
        exponent: Option<&Value>,
    ) -> Result<Option<i128>, InvalidValue> {
        let no_scale = || InvalidValue::new("the point that gives its scale has no usable value");
        let (scale, offset) = self.scaling(exponent).ok_or_else(no_scale)?;
        let too_fine = || InvalidValue::new(format!("{}, which is {scale}", ValueError::Inexact));
        let above = number.checked_sub(offset).ok_or(ValueError::Overflow)?;
        let counts = above.checked_div(scale).ok_or_else(too_fine)?;
        if self.layout.kind.is_float() {
            return Ok(float_bits(&float(self.layout.kind, &counts.to_string())?));
        }
        Ok(Some(counts.to_fixed(0).map_err(|_| too_fine())?))
    }

    fn refuse(&self, why: &str) -> InvalidValue {
        match self.allowed() {
            Some(allowed) => InvalidValue::new(format!("{why}: allowed are {allowed}")),
            None => InvalidValue::new(why),
        }
    }

    pub(crate) fn allowed(&self) -> Option<String> {
        match (&self.meaning, self.layout.kind) {
            (Meaning::Choices(names) | Meaning::Flags(names), _) => {
                return Some(names.iter().map(|(_, name)| &**name).collect::<Vec<_>>().join(", "));
            }
            (Meaning::State { .. }, _) => return Some("off, on".into()),
            (_, Type::Text) => return Some(format!("up to {} bytes", 2 * self.layout.len)),
            (_, Type::WideText) => return Some(format!("up to {} characters", self.layout.len)),
            _ => {}
        }
        let unit = if self.unit.is_empty() { String::new() } else { format!(" {}", self.unit) };
        let range = match (self.min, self.max) {
            (Some(min), Some(max)) => format!("{min} to {max}{unit}"),
            (Some(min), None) => format!("at least {min}{unit}"),
            (None, Some(max)) => format!("at most {max}{unit}"),
            (None, None) => return self.step.map(|step| format!("steps of {step}{unit}")),
        };
        let scale = self.scaling(None).map(|(scale, _)| scale).filter(|scale| *scale > ZERO);
        Some(match self.step.or(scale.filter(|_| !self.layout.kind.is_float())) {
            Some(step) => format!("{range} in steps of {step}{unit}"),
            None => range,
        })
    }
}

/// The float that shows as `text`.
pub(crate) fn float(kind: Type, text: &str) -> Result<Datum, ValueError> {
    Ok(if kind == Type::F32 {
        Datum::F32(f32::parse(text)?)
    } else {
        Datum::F64(f64::parse(text)?)
    })
}

pub(crate) fn float_bits(float: &Datum) -> Option<i128> {
    match float {
        Datum::F32(float) => Some(float.to_bits().into()),
        Datum::F64(float) => Some(float.to_bits().into()),
        _ => None,
    }
}

/// The codes called `typed`: those spelt just so, or else those in another case or spacing.
fn codes_of(typed: &str, names: &Names) -> Vec<i128> {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        // A leading hyphen is a sign, and not spelling.
        let kept = name.char_indices().filter(|&(at, c)| at == 0 || !matches!(c, ' ' | '-' | '_'));
        kept.flat_map(|(_, c)| c.to_lowercase())
    }
    let find = |same: &dyn Fn(&str) -> bool| -> Vec<_> {
        names.iter().filter(|(_, name)| same(name)).map(|(code, _)| *code).collect()
    };
    let exact = find(&|name| name == typed);
    if exact.is_empty() { find(&|name| letters(name).eq(letters(typed))) } else { exact }
}

fn flags(typed: &str, names: &Names) -> Option<Datum> {
    let one = |name: &str| match (codes_of(name.trim(), names).as_slice(), name.trim()) {
        ([bit], _) => Some(1 << bit),
        ([], name) if name.eq_ignore_ascii_case("none") => Some(0),
        ([], name) if number::is_hex(name) => number::whole::<u64>(name),
        _ => None,
    };
    // A name may have a comma or a plus sign in it, so those split only what is no name.
    let some = |part: &str| {
        one(part)
            .or_else(|| part.split([',', '+']).try_fold(0, |bits, name| Some(bits | one(name)?)))
    };
    let bits = typed.split('|').try_fold(0, |bits, part| Some(bits | some(part)?))?;
    Some(Datum::Flags(bits, names.clone()))
}
