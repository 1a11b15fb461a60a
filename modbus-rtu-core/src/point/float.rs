//! IEEE 754 floats as the values of points.
//!
//! The rest of the module handles a float as the integer with the same bits, and compares it as
//! one. So a processor without a floating-point unit links no routine for it.

use core::fmt::{LowerExp, Write};
use core::str::FromStr;

use super::{Encoding, Number, Raw, RawMut, Reading, Value};
use crate::quantity::{Decimal, ValueError};

/// An integer that orders floats of `width` bits as their values do. Both zeros give 0.
#[inline(always)]
pub(super) const fn ordinal(bits: u64, width: u8) -> i64 {
    let (magnitude, _) = magnitude_and_infinity(bits, width);
    if magnitude == bits { magnitude as i64 } else { -(magnitude as i64) }
}

#[inline(always)]
const fn magnitude_and_infinity(bits: u64, width: u8) -> (u64, u64) {
    match width {
        32 => (bits & u32::MAX as u64 >> 1, f32::INFINITY.to_bits() as u64),
        _ => (bits & u64::MAX >> 1, f64::INFINITY.to_bits()),
    }
}

#[inline(always)]
pub(super) const fn is_nan(bits: u64, width: u8) -> bool {
    let (magnitude, infinity) = magnitude_and_infinity(bits, width);
    magnitude > infinity
}

#[inline(always)]
pub(super) const fn is_finite(bits: u64, width: u8) -> bool {
    let (magnitude, infinity) = magnitude_and_infinity(bits, width);
    magnitude < infinity
}

impl Encoding {
    /// The bits of the float of this width that is nearest to `value`.
    pub(super) const fn float_bits(&self, value: f64) -> u64 {
        if self.bits == 32 { (value as f32).to_bits() as u64 } else { value.to_bits() }
    }
}

macro_rules! floats {
    ($($type:ty: $bits:ty;)*) => {$(
        impl Value for $type {
            const BITS: u32 = <$bits>::BITS;
            const WORDS: u16 = <$bits>::BITS as u16 / 16;
            const IS_FLOAT: bool = true;

            fn decode(raw: Raw<'_>) -> Self {
                Self::from_bits(raw.bits() as $bits)
            }

            fn fits(raw: Raw<'_>) -> bool {
                is_nan(raw.bits(), <$bits>::BITS as u8) || !raw.is_missing()
            }

            fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
                match is_nan(self.to_bits().into(), <$bits>::BITS as u8) {
                    true => raw.set_missing(),
                    false => raw.set_counts(self.to_bits().into()),
                }
            }

            fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
                describe(self, self.is_nan(), visit);
            }

            fn parse(text: &str) -> Result<Self, ValueError> {
                parse(text)
            }

            fn is_documented(&self) -> bool {
                is_finite(self.to_bits().into(), <$bits>::BITS as u8)
            }

            #[inline(always)]
            fn from_point_bits(bits: u64, _: &Encoding) -> Option<Self> {
                Some(Self::from_bits(bits as $bits))
            }

            #[inline(always)]
            fn to_point_bits(&self, encoding: &Encoding) -> Option<u64> {
                let bits = self.to_bits().into();
                if is_nan(bits, <$bits>::BITS as u8) { encoding.missing() } else { encoding.spell(bits.into()) }
            }
        }

        impl Number for $type {
            #[inline(always)]
            fn nearest_point_bits(&self, encoding: &Encoding) -> Option<u64> {
                let bits = self.to_bits().into();
                match encoding.missing() {
                    // Any NaN reads as "not available", so one is as good as another.
                    Some(code) if is_nan(code, <$bits>::BITS as u8) => Some(bits),
                    Some(code) if code == bits => Some(bits ^ 1),
                    _ => self.to_point_bits(encoding),
                }
            }
        }
    )*};
}

floats! {
    f32: u32;
    f64: u64;
}

/// Shows `float` with the fewest digits that tell it from its neighbours.
fn describe(float: &impl LowerExp, is_nan: bool, visit: &mut dyn FnMut(Reading<'_>)) {
    match decimal(float) {
        _ if is_nan => visit(Reading::Missing),
        Some(number) => visit(Reading::Number(number)),
        None => visit(Reading::Text(&format_args!("{float:e}"))),
    }
}

/// Those digits as a [`Decimal`], if there are few enough for one.
fn decimal(float: &impl LowerExp) -> Option<Decimal> {
    let mut text = heapless::String::<32>::new();
    write!(text, "{float:e}").ok()?;
    let (digits, exponent) = text.split_once('e')?;
    let decimals = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len() as u8);
    let mantissa = Decimal::parse(digits).ok()?.to_fixed(decimals).ok()?;
    let exponent = exponent.parse::<i32>().ok().filter(|exponent| (-12..21).contains(exponent))?;
    Some(match exponent - i32::from(decimals) {
        shift @ 0.. => Decimal::new(mantissa * 10i128.pow(shift as u32), 0),
        shift => Decimal::new(mantissa, -shift as u8),
    })
}

/// The float that shows as `text`. Digits that it cannot keep are an error, as for any setting.
fn parse<F: FromStr + LowerExp + Value>(text: &str) -> Result<F, ValueError> {
    let (digits, exponent) = text.trim().split_once(['e', 'E']).unwrap_or((text, "0"));
    let (typed, mut plain) = (Decimal::parse(digits)?, heapless::String::<48>::new());
    write!(plain, "{typed}e{exponent}").map_err(|_| ValueError::Overflow)?;
    let float: F = plain.parse().map_err(|_| ValueError::Syntax { expected: "a number" })?;
    if !float.is_documented() {
        return Err(ValueError::Overflow);
    }
    let mut kept = heapless::String::<32>::new();
    write!(kept, "{float:e}").map_err(|_| ValueError::Overflow)?;
    if significant(&plain).eq(significant(&kept)) { Ok(float) } else { Err(ValueError::Inexact) }
}

/// The digits of a number such as `-0.0120e3` from the first to the last that is not zero.
fn significant(number: &str) -> impl Iterator<Item = u8> {
    let digits = number.split('e').next().unwrap_or_default().trim_matches(['-', '0', '.']);
    digits.bytes().filter(u8::is_ascii_digit)
}
