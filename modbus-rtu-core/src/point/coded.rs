//! Declaring values that are one of a list, or a set of bits.

use core::fmt;

use bitflags::Flags;

use crate::quantity::{Seconds, ValueError};

/// Declares an enum of 16-bit codes, usable as the value of a point.
///
/// A code that is not listed is read as `Unknown(code)`, and is never written. Each variant's
/// text is what it displays as and parses from. A text that is a time, such as `200 ms`, also
/// parses from the same time in another unit.
///
/// With this crate's feature `serde` or `defmt` on, the macro implements those traits for the type.
/// Any crate in a build can turn a feature on, so do not derive or implement them yourself: turn
/// the feature on.
///
/// ```
/// modbus_rtu_core::coded! {
///     /// A tripping curve.
///     pub enum Curve {
///         /// A fixed delay.
///         Definite = 0 => "definite",
///         /// Faster at higher currents.
///         Inverse = 1 => "inverse",
///     }
/// }
/// assert_eq!(Curve::from_code(7), Curve::Unknown(7));
/// assert_eq!("Inverse".parse(), Ok(Curve::Inverse));
/// ```
#[macro_export]
macro_rules! coded {
    ($(
        $(#[$doc:meta])*
        $vis:vis enum $name:ident {
            $($(#[$variant_doc:meta])* $variant:ident = $code:literal => $text:literal),* $(,)?
        }
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        $vis enum $name {
            $(
                $(#[$variant_doc])*
                #[doc = ""]
                #[doc = concat!("Code ", stringify!($code), ", `", $text, "`.")]
                $variant,
            )*
            /// A code that the manual does not list.
            Unknown(u16),
        }

        impl $name {
            /// Every listed value.
            pub const ALL: &'static [Self] = &[$(Self::$variant),*];

            /// The value with this code.
            #[deny(unreachable_patterns)]
            pub const fn from_code(code: u16) -> Self {
                match code {
                    $($code => Self::$variant,)*
                    other => Self::Unknown(other),
                }
            }

            /// The code on the wire.
            pub const fn code(self) -> u16 {
                match self {
                    $(Self::$variant => $code,)*
                    Self::Unknown(code) => code,
                }
            }
        }

        $crate::__serde!(coded $name);
        $crate::__defmt!(coded $name { $($variant)* });

        impl ::core::fmt::Display for $name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                match self {
                    $(Self::$variant => f.pad($text),)*
                    Self::Unknown(code) => write!(f, "unknown ({code})"),
                }
            }
        }

        impl ::core::str::FromStr for $name {
            type Err = $crate::quantity::ValueError;

            fn from_str(text: &str) -> ::core::result::Result<Self, Self::Err> {
                $crate::point::__private::parse_choice(text, <Self as $crate::point::Value>::CHOICES, Self::ALL)
            }
        }

        impl $crate::point::Value for $name {
            const BITS: u32 = 16;
            const CHOICES: &'static [&'static str] = &[$($text),*];
            const CODES: &'static [u16] = &[$($code),*];

            fn decode(raw: $crate::point::Raw<'_>) -> Self {
                Self::from_code(raw.counts() as u16)
            }

            fn encode(&self, raw: &mut $crate::point::RawMut<'_>) -> ::core::result::Result<(), $crate::quantity::ValueError> {
                raw.set_counts(self.code().into())
            }

            fn describe(&self, visit: &mut dyn FnMut($crate::point::Reading<'_>)) {
                visit($crate::point::Reading::Text(self));
            }

            fn parse(text: &str) -> ::core::result::Result<Self, $crate::quantity::ValueError> {
                text.parse()
            }

            fn is_documented(&self) -> bool {
                !matches!(self, Self::Unknown(_))
            }

            #[inline(always)]
            fn from_point_bits(bits: u64, encoding: &$crate::point::Encoding) -> ::core::option::Option<Self> {
                ::core::option::Option::Some(Self::from_code(encoding.counts(bits) as u16))
            }

            #[inline(always)]
            fn to_point_bits(&self, encoding: &$crate::point::Encoding) -> ::core::option::Option<u64> {
                encoding.spell(self.code() as i128)
            }
        }
    )*};
}

/// Declares `bitflags`, usable as the value of a point.
///
/// Bits that are not listed are kept when read, and never written. The set displays as
/// `OPEN | TRIPPED` or `none`, and parses from that in any case, also with commas or plus signs.
///
/// With this crate's feature `serde` or `defmt` on, the macro implements those traits for the type.
/// Any crate in a build can turn a feature on, so do not derive or implement them yourself: turn
/// the feature on.
///
/// ```
/// modbus_rtu_core::flags! {
///     /// A breaker's state.
///     pub struct State: u16 {
///         /// The contacts are open.
///         const OPEN = 1 << 0;
///         /// A protection opened them.
///         const TRIPPED = 1 << 1;
///     }
/// }
/// assert_eq!("open, tripped".parse(), Ok(State::all()));
/// ```
#[macro_export]
macro_rules! flags {
    ($(
        $(#[$doc:meta])*
        $vis:vis struct $name:ident: $repr:ty {
            $($(#[doc = $flag_doc:literal])* const $flag:ident = $value:expr;)*
        }
    )*) => {$(
        $crate::point::__private::bitflags::bitflags! {
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
            $vis struct $name: $repr {
                $($(#[doc = $flag_doc])* const $flag = $value;)*
            }
        }

        $crate::__serde!(flags $name($repr));
        $crate::__defmt!(flags $name { $($flag)* });

        impl ::core::fmt::Display for $name {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                $crate::point::__private::write_flags(self, f)
            }
        }

        impl ::core::str::FromStr for $name {
            type Err = $crate::quantity::ValueError;

            fn from_str(text: &str) -> ::core::result::Result<Self, Self::Err> {
                $crate::point::__private::parse_flags(text)
            }
        }

        impl $crate::point::Value for $name {
            const BITS: u32 = <$repr>::BITS;
            const CHOICES: &'static [&'static str] = &[$(stringify!($flag)),*];
            const NAMED_BITS: ::core::option::Option<u64> = ::core::option::Option::Some(Self::all().bits() as u64);

            fn decode(raw: $crate::point::Raw<'_>) -> Self {
                Self::from_bits_retain(raw.counts() as $repr)
            }

            fn fits(raw: $crate::point::Raw<'_>) -> bool {
                !raw.is_missing()
            }

            fn encode(&self, raw: &mut $crate::point::RawMut<'_>) -> ::core::result::Result<(), $crate::quantity::ValueError> {
                raw.set_counts(self.bits().into())
            }

            fn describe(&self, visit: &mut dyn FnMut($crate::point::Reading<'_>)) {
                visit($crate::point::Reading::Text(self));
            }

            fn parse(text: &str) -> ::core::result::Result<Self, $crate::quantity::ValueError> {
                text.parse()
            }

            fn is_documented(&self) -> bool {
                Self::all().contains(*self)
            }

            #[inline(always)]
            fn from_point_bits(bits: u64, encoding: &$crate::point::Encoding) -> ::core::option::Option<Self> {
                ::core::option::Option::Some(Self::from_bits_retain(encoding.counts(bits) as $repr))
            }

            #[inline(always)]
            fn to_point_bits(&self, encoding: &$crate::point::Encoding) -> ::core::option::Option<u64> {
                encoding.spell(self.bits() as i128)
            }
        }

        impl $crate::point::Number for $name {
            #[inline(always)]
            fn nearest_point_bits(&self, _: &$crate::point::Encoding) -> ::core::option::Option<u64> {
                ::core::option::Option::Some(self.bits() as u64)
            }
        }
    )*};
}

/// Whether two names are the same but for case, spaces, hyphens and underscores.
pub(super) fn same_name(a: &str, b: &str) -> bool {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|c| !matches!(c, ' ' | '-' | '_')).map(|c| c.to_ascii_lowercase())
    }
    // A leading hyphen is a sign, not spelling.
    a.starts_with('-') == b.starts_with('-') && letters(a).eq(letters(b))
}

/// Whether two texts are the same time, each with its unit.
fn same_time(a: &str, b: &str) -> bool {
    let time = |text: &str| {
        text.parse::<Seconds>().ok().filter(|_| text.ends_with(|c: char| c.is_ascii_alphabetic()))
    };
    time(a).is_some_and(|a| time(b) == Some(a))
}

/// `FromStr` for [`coded!`].
pub fn parse_choice<T: Copy>(text: &str, names: &[&str], values: &[T]) -> Result<T, ValueError> {
    let find = |same: fn(&str, &str) -> bool| {
        names.iter().zip(values).find(|(name, _)| same(name, text.trim()))
    };
    find(|a, b| a == b)
        .or_else(|| find(same_name))
        .or_else(|| find(same_time))
        .map(|(_, value)| *value)
        .ok_or(ValueError::Undocumented)
}

/// `Display` for [`flags!`].
pub fn write_flags<F: Flags>(flags: &F, f: &mut fmt::Formatter<'_>) -> fmt::Result
where
    F::Bits: bitflags::parser::WriteHex,
{
    if flags.is_empty() { f.write_str("none") } else { bitflags::parser::to_writer(flags, f) }
}

/// `FromStr` for [`flags!`].
pub fn parse_flags<F: Flags>(text: &str) -> Result<F, ValueError> {
    if same_name(text.trim(), "none") {
        return Ok(F::empty());
    }
    text.split(['|', ',', '+']).try_fold(F::empty(), |flags, name| {
        let flag = F::FLAGS
            .iter()
            .find(|flag| same_name(flag.name(), name.trim()))
            .ok_or(ValueError::Undocumented)?;
        Ok(flags.union(F::from_bits_retain(flag.value().bits())))
    })
}
