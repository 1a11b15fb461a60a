//! What closes a signalling relay (§11.4.1.2) or triggers the recorder (§11.2.3.4).

use core::fmt;
use core::str::FromStr;

use modbus_rtu_core::point::{Raw, RawMut, Reading, Value};
use modbus_rtu_core::quantity::{Decimal, ValueError};

use super::{Alarms, BreakerFlags, Condition, Faults, Trips, Warnings};

const HOLD_SHIFT: u32 = 13;

/// The least time for which a relay with a custom function stays active.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Hold {
    /// Only while the condition holds.
    None = 0,
    /// 50 ms.
    Ms50 = 1,
    /// 100 ms.
    Ms100 = 2,
    /// 200 ms.
    Ms200 = 3,
}

impl Hold {
    pub(crate) const fn micros(self) -> u32 {
        if let Self::None = self { 0 } else { 25_000 << self as u32 }
    }
}

/// Declares an enum of standard codes, with a custom form from code 256 on.
macro_rules! function {
    (
        $(#[$doc:meta])*
        $name:ident, also $unnamed:expr, {
            $($(#[$variant_doc:meta])* $variant:ident = $code:literal => $text:literal,)*
            ..$(#[$custom_doc:meta])* Custom($($field:ty),*)
        }
    ) => {
        $(#[$doc])*
        ///
        /// It parses from a standard choice's name or from a code such as `0x0F2B`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "serde", serde(from = "u16", into = "u16"))]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        pub enum $name {
            $($(#[$variant_doc])* $variant,)*
            $(#[$custom_doc])*
            Custom($($field),*),
            /// A code that is neither standard nor a condition on a state byte.
            Unknown(u16),
        }

        impl $name {
            /// The value with this code.
            pub const fn from_code(code: u16) -> Self {
                match code {
                    $($code => Self::$variant,)*
                    _ => Self::custom(code),
                }
            }

            /// The code on the wire.
            pub const fn code(self) -> u16 {
                match self {
                    $(Self::$variant => $code,)*
                    Self::Custom(condition, ..) => condition.code() | self.extra_bits(),
                    Self::Unknown(code) => code,
                }
            }
        }

        impl From<u16> for $name {
            fn from(code: u16) -> Self {
                Self::from_code(code)
            }
        }

        impl From<$name> for u16 {
            fn from(value: $name) -> Self {
                value.code()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$variant => f.pad($text),)*
                    Self::Custom(condition, ..) => write_custom(f, self.code(), *condition),
                    Self::Unknown(code) => write!(f, "unknown ({code:#06X})"),
                }
            }
        }

        impl FromStr for $name {
            type Err = ValueError;

            fn from_str(text: &str) -> Result<Self, ValueError> {
                let value = Self::from_code(parse_code(text, &[$(($text, $code)),*])?);
                if value.is_documented() { Ok(value) } else { Err(ValueError::Undocumented) }
            }
        }

        impl Value for $name {
            const BITS: u32 = 16;
            const CHOICES: &'static [&'static str] = &[$($text,)* "0x0F2B"];

            fn decode(raw: Raw<'_>) -> Self {
                Self::from_code(raw.word(0))
            }

            fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
                raw.set_counts(self.code().into())
            }

            fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
                visit(Reading::Text(self));
            }

            fn parse(text: &str) -> Result<Self, ValueError> {
                text.parse()
            }

            fn is_documented(&self) -> bool {
                !matches!(self, Self::Unknown(code) if !$unnamed.contains(code))
            }
        }
    };
}

function! {
    /// What activates a signalling relay; Table 8.
    ///
    /// The codes 3 and 5 are choices only by §11.4.1.2.1, which numbers the others differently too.
    /// So they stay [`Unknown`](Self::Unknown), but can be written.
    RelayFunction, also [3, 5], {
        /// Nothing.
        None = 0 => "none",
        /// The L pre-alarm.
        LPreAlarm = 1 => "l-pre-alarm",
        /// Protection L timing.
        LTiming = 2 => "l-timing",
        /// An L trip.
        LTrip = 4 => "l-trip",
        /// An I trip.
        ITrip = 6 => "i-trip",
        /// Any trip.
        AnyTrip = 8 => "any-trip",
        /// Any alarm.
        AnyAlarm = 9 => "any-alarm",
        /// Load control 1.
        Lc1 = 10 => "lc1",
        /// Load control 2.
        Lc2 = 11 => "lc2",
        ..
        /// A condition on the state words.
        Custom(Condition, Hold)
    }
}

function! {
    /// What triggers the recorder.
    Trigger, also [], {
        /// Nothing: it runs until it is told to stop.
        None = 0 => "none",
        /// Any alarm.
        AnyAlarm = 1 => "any-alarm",
        /// Protection L timing.
        LTiming = 2 => "l-timing",
        /// Any trip.
        AnyTrip = 3 => "any-trip",
        ..
        /// A condition on the state words.
        Custom(Condition)
    }
}

impl RelayFunction {
    /// The state bits that activate the relay, if any do.
    pub fn condition(self) -> Option<Condition> {
        match self {
            Self::None | Self::Unknown(_) => None,
            Self::LPreAlarm => Condition::any_of(Alarms::L_PRE_ALARM),
            Self::LTiming => Condition::any_of(Alarms::L_TIMING),
            Self::LTrip => Condition::any_of(Trips::L),
            Self::ITrip => Condition::any_of(Trips::I),
            Self::AnyTrip => Condition::any_of(BreakerFlags::ANY_TRIP),
            Self::AnyAlarm => Condition::any_of(BreakerFlags::ANY_ALARM),
            Self::Lc1 => Condition::any_of(Warnings::LC1),
            Self::Lc2 => Condition::any_of(Faults::LC2),
            Self::Custom(condition, _) => Some(condition),
        }
    }

    const fn custom(code: u16) -> Self {
        let hold = [Hold::None, Hold::Ms50, Hold::Ms100, Hold::Ms200][hold_bits(code)];
        match Condition::from_code(code) {
            Some(condition) => Self::Custom(condition, hold),
            None => Self::Unknown(code),
        }
    }

    const fn extra_bits(self) -> u16 {
        if let Self::Custom(_, hold) = self { (hold as u16) << HOLD_SHIFT } else { 0 }
    }
}

impl Trigger {
    /// The state bits that trigger the recorder, if any do.
    pub fn condition(self) -> Option<Condition> {
        match self {
            Self::None | Self::Unknown(_) => None,
            Self::AnyAlarm => Condition::any_of(BreakerFlags::ANY_ALARM),
            Self::LTiming => Condition::any_of(Alarms::L_TIMING),
            Self::AnyTrip => Condition::any_of(BreakerFlags::ANY_TRIP),
            Self::Custom(condition) => Some(condition),
        }
    }

    const fn custom(code: u16) -> Self {
        match Condition::from_code(code) {
            Some(condition) if hold_bits(code) == 0 => Self::Custom(condition),
            _ => Self::Unknown(code),
        }
    }

    const fn extra_bits(self) -> u16 {
        0
    }
}

const fn hold_bits(code: u16) -> usize {
    (code >> HOLD_SHIFT & 0b11) as usize
}

fn write_custom(f: &mut fmt::Formatter<'_>, code: u16, condition: Condition) -> fmt::Result {
    match hold_bits(code) {
        0 => write!(f, "{code:#06X} ({condition})"),
        bits => write!(f, "{code:#06X} ({condition}, held {} ms)", 25 << bits),
    }
}

/// One of `names`, or a number. What `Display` explains behind a number is skipped.
fn parse_code(text: &str, names: &[(&str, u16)]) -> Result<u16, ValueError> {
    fn letters(name: &str) -> impl Iterator<Item = u8> {
        name.bytes().filter(|byte| !b" -_".contains(byte)).map(|byte| byte.to_ascii_lowercase())
    }
    if let Some((_, code)) = names.iter().find(|(name, _)| letters(name).eq(letters(text))) {
        return Ok(*code);
    }
    let number = text.split_once('(').map_or(text, |(number, _)| number).trim();
    let number = Decimal::parse(number).and_then(|number| number.to_fixed(0));
    number.ok().and_then(|number| number.try_into().ok()).ok_or(ValueError::Undocumented)
}
