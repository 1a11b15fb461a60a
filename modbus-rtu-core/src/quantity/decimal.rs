//! Exact decimal numbers.

use core::cmp::Ordering;
use core::fmt::{self, Write};
use core::str::FromStr;

use super::ValueError;

/// An exact decimal number. Equal numbers compare equal however they were written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Decimal {
    // Never a multiple of ten while there are decimals.
    mantissa: i128,
    decimals: u8,
}

impl Decimal {
    /// `mantissa` divided by ten to the power of `decimals`.
    pub const fn new(mut mantissa: i128, mut decimals: u8) -> Self {
        while decimals > 0 && mantissa % 10 == 0 {
            mantissa /= 10;
            decimals -= 1;
        }
        Self { mantissa, decimals }
    }

    /// The number as an integer with `decimals` decimal places: 1.5 with 3 places is 1500.
    ///
    /// # Errors
    /// [`ValueError::Inexact`] if it has more decimals, [`ValueError::Overflow`] if it is too large.
    pub const fn to_fixed(self, decimals: u8) -> Result<i128, ValueError> {
        let Some(shift) = decimals.checked_sub(self.decimals) else {
            return Err(ValueError::Inexact);
        };
        let Some(factor) = 10i128.checked_pow(shift as u32) else {
            return Err(ValueError::Overflow);
        };
        match self.mantissa.checked_mul(factor) {
            Some(fixed) => Ok(fixed),
            None => Err(ValueError::Overflow),
        }
    }

    /// The nearest floating-point number.
    pub const fn to_f64(self) -> f64 {
        let (mut divisor, mut decimals) = (1.0, self.decimals);
        while decimals > 0 {
            (divisor, decimals) = (divisor * 10.0, decimals - 1);
        }
        self.mantissa as f64 / divisor
    }

    /// How many decimal places it needs.
    pub(crate) const fn decimals(self) -> u8 {
        self.decimals
    }

    /// The exact sum, or `None` if it has too many digits.
    pub fn checked_add(self, other: Self) -> Option<Self> {
        let decimals = self.decimals.max(other.decimals);
        let (a, b) = (self.to_fixed(decimals).ok()?, other.to_fixed(decimals).ok()?);
        Some(Self::new(a.checked_add(b)?, decimals))
    }

    /// The exact difference, or `None` if it has too many digits.
    pub fn checked_sub(self, other: Self) -> Option<Self> {
        self.checked_add(Self { mantissa: other.mantissa.checked_neg()?, ..other })
    }

    /// The exact product, or `None` if it has too many digits.
    pub fn checked_mul(self, other: Self) -> Option<Self> {
        let mantissa = self.mantissa.checked_mul(other.mantissa)?;
        Some(Self::new(mantissa, self.decimals.checked_add(other.decimals)?))
    }

    /// The exact quotient, or `None` if it has too many digits, as a third has, or `other` is zero.
    pub fn checked_div(self, other: Self) -> Option<Self> {
        let mut decimals = self.decimals.max(other.decimals);
        let mut dividend = self.to_fixed(decimals).ok()?;
        while dividend.checked_rem(other.mantissa)? != 0 {
            (dividend, decimals) = (dividend.checked_mul(10)?, decimals.checked_add(1)?);
        }
        Some(Self::new(dividend.checked_div(other.mantissa)?, decimals - other.decimals))
    }

    /// Reads `12`, `-0.5`, `0,8` or `0x1F`. It is `const` so that maps can be checked as they compile.
    ///
    /// # Errors
    /// [`ValueError::Syntax`], [`ValueError::Overflow`], and [`ValueError::AmbiguousComma`] for a
    /// number like `1,000`.
    pub const fn parse(text: &str) -> Result<Self, ValueError> {
        const NOT_A_NUMBER: ValueError = ValueError::Syntax { expected: "a number" };

        let (negative, unsigned) = match text.as_bytes().trim_ascii() {
            [b'-', rest @ ..] => (true, rest.trim_ascii()),
            [b'+', rest @ ..] | rest => (false, rest),
        };
        let (radix, mut rest) = match unsigned {
            [b'0', b'x' | b'X', rest @ ..] => (16, rest),
            rest => (10, rest),
        };
        let (mut mantissa, mut digits, mut decimals, mut separator) = (0i128, 0u8, 0u8, None);
        while let [byte, tail @ ..] = rest {
            match (*byte, (*byte as char).to_digit(radix), separator) {
                (_, Some(digit), _) => {
                    // Thirty digits are more than any register holds, and too few to overflow the
                    // mantissa.
                    if digits == 30 {
                        return Err(ValueError::Overflow);
                    }
                    mantissa = mantissa * radix as i128 + digit as i128;
                    digits += 1;
                    decimals += separator.is_some() as u8;
                }
                (b'.' | b',', _, None) if radix == 10 => separator = Some(*byte),
                (b'_', ..) if digits > 0 => {}
                _ => return Err(NOT_A_NUMBER),
            }
            rest = tail;
        }
        if digits == 0 {
            return Err(NOT_A_NUMBER);
        }
        if matches!(separator, Some(b',')) && decimals == 3 && mantissa >= 1000 {
            return Err(ValueError::AmbiguousComma);
        }
        Ok(Self::new(if negative { -mantissa } else { mantissa }, decimals))
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let decimals = self.decimals.max(other.decimals);
        match (self.to_fixed(decimals), other.to_fixed(decimals)) {
            (Ok(a), Ok(b)) => a.cmp(&b),
            // Only one of them gains digits. Unless it is zero, it is then the larger in size.
            (Err(_), _) if self.mantissa != 0 => self.mantissa.cmp(&0),
            (_, Err(_)) if other.mantissa != 0 => 0.cmp(&other.mantissa),
            _ => self.mantissa.cmp(&other.mantissa),
        }
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl FromStr for Decimal {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        Self::parse(text)
    }
}

/// It is exact, unless a precision such as `{:.1}` asks for rounding. Halves round away from zero.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let wanted =
            f.precision().map_or(self.decimals, |digits| digits.try_into().unwrap_or(u8::MAX));
        let (mut magnitude, decimals) = (self.mantissa.unsigned_abs(), self.decimals.min(wanted));
        if decimals < self.decimals {
            let dropped = 10u128.checked_pow((self.decimals - decimals).into());
            magnitude = dropped.map_or(0, |dropped| (magnitude + dropped / 2) / dropped);
        }
        let (whole, fraction) = match 10u128.checked_pow(decimals.into()) {
            Some(one) => (magnitude / one, magnitude % one),
            None => (0, magnitude),
        };
        let mut text = heapless::String::<{ 40 + u8::MAX as usize }>::new();
        write!(text, "{whole}{}", if wanted > 0 { "." } else { "" })?;
        if decimals > 0 {
            write!(text, "{fraction:0width$}", width = decimals.into())?;
        }
        (decimals..wanted).try_for_each(|_| text.write_char('0'))?;
        f.pad_integral(self.mantissa >= 0 || magnitude == 0, "", &text)
    }
}

#[cfg(feature = "serde")]
const _: () = {
    use crate::__interop::serde::{deserialize_either, serialize_either};

    impl serde::Serialize for Decimal {
        fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
            serialize_either(to, self, (self.mantissa, self.decimals))
        }
    }

    impl<'de> serde::Deserialize<'de> for Decimal {
        fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            let from_raw = |(mantissa, decimals)| Some(Self::new(mantissa, decimals));
            deserialize_either(from, "Decimal", |text| text.parse().ok(), from_raw)
        }
    }
};

#[cfg(feature = "defmt")]
impl defmt::Format for Decimal {
    fn format(&self, f: defmt::Formatter<'_>) {
        let magnitude = self.mantissa.unsigned_abs();
        let shifted = |by: u8| 10u128.checked_pow(by.into()).map_or(0, |power| magnitude / power);
        let sign = if self.mantissa < 0 { "-" } else { "" };
        let point = if self.decimals > 0 { "." } else { "" };
        defmt::write!(f, "{=str}{=u128}{=str}", sign, shifted(self.decimals), point);
        // A format's width is fixed as it compiles, so the decimals go one by one.
        for place in (0..self.decimals).rev() {
            defmt::write!(f, "{=u8}", (shifted(place) % 10) as u8);
        }
    }
}
