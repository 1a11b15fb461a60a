//! Values are text in formats that people read, so that they stay exact and keep their unit, and
//! plain integers in binary ones.

use core::fmt;
use core::str::FromStr;

use bitflags::Flags;
pub use serde as api;
use serde::de::{Error, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[doc(hidden)]
#[macro_export]
macro_rules! __serde {
    (quantity $name:ident($repr:ty)) => {
        $crate::__serde!(scalar $name($repr), |value: &Self| value.0, Self, |text| text.parse().ok());
    };
    (coded $name:ident) => {
        $crate::__serde!(
            scalar $name(u16), |value: &Self| value.code(), Self::from_code,
            |text| $crate::__interop::serde::parse_coded(text, Self::from_code)
        );
    };
    (flags $name:ident($repr:ty)) => {
        $crate::__serde!(scalar $name($repr), Self::bits, Self::from_bits_retain, $crate::__interop::serde::parse_flags);
    };
    (scalar $name:ident($repr:ty), $to_raw:expr, $from_raw:expr, $from_text:expr) => {
        const _: () = {
            use $crate::__interop::serde::{api, deserialize_either, serialize_either};

            impl api::Serialize for $name {
                fn serialize<S: api::Serializer>(&self, to: S) -> ::core::result::Result<S::Ok, S::Error> {
                    serialize_either(to, self, ($to_raw)(self))
                }
            }

            impl<'de> api::Deserialize<'de> for $name {
                fn deserialize<D: api::Deserializer<'de>>(from: D) -> ::core::result::Result<Self, D::Error> {
                    deserialize_either(from, stringify!($name), $from_text, |raw: $repr| Some(($from_raw)(raw)))
                }
            }
        };
    };
    // The derives run on a generic twin, because they cannot be given these bounds from a macro.
    (struct $name:ident { $($field:ident $parameter:ident: $type:ty [$($count:literal)?],)* }) => {
        const _: () = {
            use $crate::__interop::serde::api;

            #[allow(non_camel_case_types)]
            mod twin {
                use $crate::__interop::serde::api;

                #[derive(api::Serialize, api::Deserialize)]
                #[serde(crate = "api")]
                pub(super) struct $name<$($parameter),*> { $(pub(super) $field: $parameter,)* }
            }

            impl api::Serialize for $name where $(for<'any> $type: api::Serialize,)* {
                fn serialize<S: api::Serializer>(&self, to: S) -> ::core::result::Result<S::Ok, S::Error> {
                    api::Serialize::serialize(&twin::$name { $($field: &self.$field $([..$count])?,)* }, to)
                }
            }

            impl<'de> api::Deserialize<'de> for $name where $($type: api::Deserialize<'de>,)* {
                fn deserialize<D: api::Deserializer<'de>>(from: D) -> ::core::result::Result<Self, D::Error> {
                    let twin: twin::$name<$($crate::__serde!(field $type $(, $count)?)),*> =
                        api::Deserialize::deserialize(from)?;
                    ::core::result::Result::Ok(Self { $($field: twin.$field.into(),)* })
                }
            }
        };
    };
    (field $type:ty) => { $type };
    (field $type:ty, $count:literal) => { $crate::__interop::serde::Array<$type, $count> };
}

/// Writes `text` for people and `raw` for machines.
pub fn serialize_either<S: Serializer>(
    to: S,
    text: &impl fmt::Display,
    raw: impl Serialize,
) -> Result<S::Ok, S::Error> {
    if to.is_human_readable() { to.collect_str(text) } else { raw.serialize(to) }
}

/// Reads what [`serialize_either`] wrote.
pub fn deserialize_either<'de, D: Deserializer<'de>, R: Deserialize<'de>, T>(
    from: D,
    name: &'static str,
    from_text: fn(&str) -> Option<T>,
    from_raw: fn(R) -> Option<T>,
) -> Result<T, D::Error> {
    if from.is_human_readable() {
        from.deserialize_str(FromText(name, from_text))
    } else {
        from_raw(R::deserialize(from)?).ok_or_else(|| Error::custom(format_args!("invalid {name}")))
    }
}

/// Writes a transport's error as its message, since `std::io::Error` is not `Serialize`.
pub(crate) fn as_text<S: Serializer>(value: &impl fmt::Display, to: S) -> Result<S::Ok, S::Error> {
    to.collect_str(value)
}

pub(crate) struct FromText<T>(pub(crate) &'static str, pub(crate) fn(&str) -> Option<T>);

impl<T> Visitor<'_> for FromText<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} as text", self.0)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        self.1(text).ok_or_else(|| E::invalid_value(Unexpected::Str(text), &self))
    }
}

/// As `FromStr`, which is for settings, but also for a code that the manual does not list.
pub fn parse_coded<T: FromStr>(text: &str, from_code: fn(u16) -> T) -> Option<T> {
    let unlisted = || text.strip_prefix("unknown (")?.strip_suffix(')')?.parse().ok();
    text.parse().ok().or_else(|| unlisted().map(from_code))
}

/// As `FromStr`, but also for bits that the manual does not list.
pub fn parse_flags<F: Flags + FromStr>(text: &str) -> Option<F>
where
    F::Bits: bitflags::parser::ParseHex,
{
    bitflags::parser::from_str(text).ok().or_else(|| text.parse().ok())
}

/// An array of any length; serde's own stop at 32.
pub struct Array<T, const N: usize>([T; N]);

impl<'de, T: Deserialize<'de>, const N: usize> Deserialize<'de> for Array<T, N> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let items = heapless::Vec::<T, N>::deserialize(from)?.into_array();
        items.map(Self).map_err(|items| Error::invalid_length(items.len(), &"the whole series"))
    }
}

impl<T, const N: usize> From<Array<T, N>> for [T; N] {
    fn from(array: Array<T, N>) -> Self {
        array.0
    }
}
