//! The types that a point can have.

use core::fmt;

use super::{Encoding, Kind, Number, PointInfo, Raw, RawMut, Row};
use crate::quantity::{Decimal, ValueError};

/// A type that lies in registers or bits.
///
/// [`quantity!`](macro@crate::quantity), [`coded!`](crate::coded), [`flags!`](crate::flags) and
/// [`record!`](crate::record) implement it. Only name tables use [`describe`](Self::describe),
/// [`parse`](Self::parse) and the texts, so typed code carries none of them.
pub trait Value: Sized {
    /// The unit's symbol.
    const UNIT: &'static str = "";
    /// For a quantity: how many decimals of its unit it holds.
    const DECIMALS: Option<u8> = None;
    /// How many bits of a number it holds. A point with more does not compile.
    const BITS: u32 = 64;
    /// How many registers it needs, or 0 if that is the point's choice.
    const WORDS: u16 = 0;
    /// Whether it is an `f32` or an `f64`.
    #[doc(hidden)]
    const IS_FLOAT: bool = false;
    /// For a coded value or flags: the names that [`parse`](Self::parse) takes.
    const CHOICES: &'static [&'static str] = &[];
    /// What its bits mean, where the format does not say.
    #[doc(hidden)]
    const KIND: Option<Kind> = None;
    /// For a coded value: the codes that may be written.
    #[doc(hidden)]
    const CODES: &'static [u16] = &[];
    /// For flags: the bits that have a name.
    #[doc(hidden)]
    const NAMED_BITS: Option<u64> = None;
    /// For a record: its fields.
    const ROWS: &'static [Row] = &[];
    /// For a record: the names of its fields.
    const FIELDS: &'static [PointInfo] = &[];

    /// Reads the value. It cannot fail: whatever a device reports is passed on.
    fn decode(raw: Raw<'_>) -> Self;

    /// Whether [`decode`](Self::decode) gives the value that the device means. If not, as for
    /// 40000 in an `i16`, a read of the point fails.
    fn fits(_raw: Raw<'_>) -> bool {
        true
    }

    /// Writes the value.
    ///
    /// # Errors
    /// The registers cannot hold exactly this value.
    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError>;

    /// Calls `visit` once, with the value as a tool shows it.
    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>));

    /// Reads the value as a person types it.
    ///
    /// # Errors
    /// What is wrong with `text`. By default no text is accepted.
    fn parse(_text: &str) -> Result<Self, ValueError> {
        Err(ValueError::Syntax { expected: "a value given field by field" })
    }

    /// Whether the manual gives this value a meaning. Other values are read, but never written.
    fn is_documented(&self) -> bool {
        true
    }

    /// A short cut for [`decode`](Self::decode), which compiles to next to nothing for a constant
    /// point. A type that has it is documented wherever [`Raw::check`] passes.
    #[doc(hidden)]
    #[inline(always)]
    fn from_point_bits(_bits: u64, _encoding: &Encoding) -> Option<Self> {
        None
    }

    /// The same short cut for [`encode`](Self::encode), which is asked if this gives `None`.
    #[doc(hidden)]
    #[inline(always)]
    fn to_point_bits(&self, _encoding: &Encoding) -> Option<u64> {
        None
    }
}

/// A value of any type, as a tool shows it.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Reading<'a> {
    /// The device has no value.
    Missing,
    /// A state.
    Bool(bool),
    /// A number in the point's unit.
    Number(Decimal),
    /// A name, a time or text.
    Text(&'a dyn fmt::Display),
}

impl fmt::Display for Reading<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Missing => f.pad("not available"),
            Self::Bool(state) => state.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

impl fmt::Debug for Reading<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Plain integers are raw counts: they have no unit and no scale.
macro_rules! integers {
    ($($type:ty),*) => {$(
        impl Value for $type {
            const BITS: u32 = <$type>::BITS;

            fn decode(raw: Raw<'_>) -> Self {
                raw.counts() as Self
            }

            fn fits(raw: Raw<'_>) -> bool {
                // `i128` is the type of `Point::counts`, which leaves "not available" in.
                Self::BITS == 128 || raw.is_number() && Self::try_from(raw.counts()).is_ok()
            }

            fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
                raw.set_counts((*self).into())
            }

            fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
                visit(Reading::Number(Decimal::new((*self).into(), 0)));
            }

            fn parse(text: &str) -> Result<Self, ValueError> {
                Self::try_from(Decimal::parse(text)?.to_fixed(0)?).map_err(|_| ValueError::Overflow)
            }

            #[inline(always)]
            fn from_point_bits(bits: u64, encoding: &Encoding) -> Option<Self> {
                Some(encoding.counts(bits) as Self)
            }

            #[inline(always)]
            fn to_point_bits(&self, encoding: &Encoding) -> Option<u64> {
                encoding.spell(*self as i128)
            }
        }

        impl Number for $type {
            #[inline(always)]
            fn nearest_point_bits(&self, encoding: &Encoding) -> Option<u64> {
                Some(encoding.spell_nearest(*self as i128))
            }
        }
    )*};
}

integers!(u8, u16, u32, u64, i16, i32, i64, i128);

impl Value for bool {
    const CHOICES: &'static [&'static str] = &["off", "on"];
    const KIND: Option<Kind> = Some(Kind::Bool);

    fn decode(raw: Raw<'_>) -> Self {
        (raw.counts() != 0) != raw.encoding().is_inverted()
    }

    fn fits(raw: Raw<'_>) -> bool {
        !raw.is_missing()
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        raw.set_counts((*self != raw.encoding().is_inverted()).into())
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(Reading::Bool(*self));
    }

    fn parse(text: &str) -> Result<Self, ValueError> {
        let is_one_of =
            |words: [&str; 5]| words.iter().any(|word| word.eq_ignore_ascii_case(text.trim()));
        if is_one_of(["on", "true", "yes", "enabled", "1"]) {
            Ok(true)
        } else if is_one_of(["off", "false", "no", "disabled", "0"]) {
            Ok(false)
        } else {
            Err(ValueError::Syntax { expected: "on or off" })
        }
    }

    #[inline(always)]
    fn from_point_bits(bits: u64, encoding: &Encoding) -> Option<Self> {
        Some((bits != 0) != encoding.is_inverted())
    }

    #[inline(always)]
    fn to_point_bits(&self, encoding: &Encoding) -> Option<u64> {
        encoding.spell((*self != encoding.is_inverted()) as i128)
    }
}

impl Number for bool {
    #[inline(always)]
    fn nearest_point_bits(&self, encoding: &Encoding) -> Option<u64> {
        self.to_point_bits(encoding)
    }
}

/// `None` is the point's "not available" code.
impl<T: Value> Value for Option<T> {
    const UNIT: &'static str = T::UNIT;
    const DECIMALS: Option<u8> = T::DECIMALS;
    const BITS: u32 = T::BITS;
    const WORDS: u16 = T::WORDS;
    const IS_FLOAT: bool = T::IS_FLOAT;
    const CHOICES: &'static [&'static str] = T::CHOICES;
    const KIND: Option<Kind> = T::KIND;
    const CODES: &'static [u16] = T::CODES;
    const NAMED_BITS: Option<u64> = T::NAMED_BITS;
    const ROWS: &'static [Row] = T::ROWS;
    const FIELDS: &'static [PointInfo] = T::FIELDS;

    fn decode(raw: Raw<'_>) -> Self {
        (!raw.is_missing()).then(|| T::decode(raw))
    }

    fn fits(raw: Raw<'_>) -> bool {
        raw.is_missing() || T::fits(raw)
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        match self {
            Some(value) => value.encode(raw),
            None => raw.set_missing(),
        }
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        match self {
            Some(value) => value.describe(visit),
            None => visit(Reading::Missing),
        }
    }

    fn parse(text: &str) -> Result<Self, ValueError> {
        T::parse(text).map(Some)
    }

    fn is_documented(&self) -> bool {
        self.as_ref().is_some_and(T::is_documented)
    }

    #[inline(always)]
    fn from_point_bits(bits: u64, encoding: &Encoding) -> Option<Self> {
        let value = T::from_point_bits(bits, encoding)?;
        Some(if encoding.is_missing(bits) { None } else { Some(value) })
    }

    #[inline(always)]
    fn to_point_bits(&self, encoding: &Encoding) -> Option<u64> {
        match self {
            Some(value) => value.to_point_bits(encoding),
            None => encoding.missing(),
        }
    }
}

impl<T: Number> Number for Option<T> {
    #[inline(always)]
    fn nearest_point_bits(&self, encoding: &Encoding) -> Option<u64> {
        match self {
            Some(value) => value.nearest_point_bits(encoding),
            None => encoding.missing(),
        }
    }
}

/// The registers as they are, shown in hex.
impl<const N: usize> Value for [u16; N] {
    const WORDS: u16 = N as u16;

    fn decode(raw: Raw<'_>) -> Self {
        core::array::from_fn(|index| raw.word(index as u16))
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        *<&mut Self>::try_from(raw.words()).map_err(|_| ValueError::Overflow)? = *self;
        Ok(())
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(Reading::Text(&format_args!("{self:04X?}")));
    }
}
