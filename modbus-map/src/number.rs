//! Numbers as people and spreadsheets write them.

use modbus_rtu_core::point::{Reading, Value};
use modbus_rtu_core::quantity::{Decimal, ValueError};

pub(crate) const ZERO: Decimal = Decimal::new(0, 0);
pub(crate) const ONE: Decimal = Decimal::new(1, 0);

/// Ten to the power of `exponent`, within what leaves room for a register's digits.
pub(crate) fn power_of_ten(exponent: i128) -> Option<Decimal> {
    match exponent {
        -30..0 => Some(Decimal::new(1, -exponent as u8)),
        0..=30 => Some(Decimal::new(10i128.pow(exponent as u32), 0)),
        _ => None,
    }
}

/// Reads what [`Decimal::parse`] does, and also `1E-05` and a typographic minus.
pub(crate) fn parse(text: &str) -> Result<Decimal, ValueError> {
    if let Some(magnitude) = text.strip_prefix('\u{2212}') {
        return parse(&format!("-{magnitude}"));
    }
    let Some((digits, exponent)) = text.split_once(['e', 'E']).filter(|_| !is_hex(text)) else {
        return Decimal::parse(text);
    };
    let exponent = exponent.parse().or(Err(ValueError::Syntax { expected: "a number" }))?;
    // Nobody groups the digits before an exponent.
    let digits = Decimal::parse(&digits.replace(',', "."))?;
    power_of_ten(exponent).and_then(|power| digits.checked_mul(power)).ok_or(ValueError::Overflow)
}

/// `number`, unless an export would write it with more digits than [`parse`] takes.
pub(crate) fn exportable(number: Decimal) -> Result<Decimal, String> {
    parse(&number.to_string()).or(Err("it has more than 30 digits when written out".into()))
}

pub(crate) fn is_hex(text: &str) -> bool {
    text.contains(['x', 'X'])
}

/// Whether `text` is like `1.234` or `40,001`, whose mark may be for decimals or for thousands.
pub(crate) fn may_be_grouped(text: &str) -> bool {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    text.trim_start_matches(['-', '+', '\u{2212}']).split_once(['.', ',']).is_some_and(
        |(before, after)| {
            matches!((before.as_bytes(), after.len()), ([b'1'..=b'9', ..], 3))
                && before.len() <= 3
                && is_digits(after)
        },
    )
}

/// A whole number that fits `T`.
pub(crate) fn whole<T: TryFrom<i128>>(text: &str) -> Option<T> {
    let text = text.trim();
    parse(text).ok().filter(|_| !may_be_grouped(text))?.to_fixed(0).ok()?.try_into().ok()
}

/// Whether `text` is like `00E1`, which is hex without its `0x` and no power of ten.
pub(crate) fn is_bare_hex(text: &str) -> bool {
    let has = |is: fn(&u8) -> bool| text.as_bytes().iter().any(is);
    text.bytes().all(|it| it.is_ascii_hexdigit())
        && has(u8::is_ascii_digit)
        && has(u8::is_ascii_alphabetic)
}

/// Both ends of `8-11` or `8..11`, or `3` twice.
pub(crate) fn range<T: TryFrom<i128> + PartialOrd>(text: &str) -> Option<(T, T)> {
    let ends = text.split_once("..").or(text.split_once(['-', '\u{2013}']));
    let (first, last) = ends.unwrap_or((text, text));
    Some((whole(first)?, whole(last)?)).filter(|(first, last)| first <= last)
}

/// The fewest digits that tell `float` from its neighbours, unless it is huge or tiny.
pub(crate) fn of_float(float: &impl Value) -> Option<Decimal> {
    let mut number = None;
    float.describe(&mut |reading| {
        if let Reading::Number(digits) = reading {
            number = Some(digits);
        }
    });
    number
}
