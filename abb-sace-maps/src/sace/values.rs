//! Values that more than one unit has.

use core::fmt;
use core::str::FromStr;

use modbus_rtu_core::coded;
use modbus_rtu_core::point::{Raw, RawMut, Reading, Value};
use modbus_rtu_core::quantity::ValueError;

coded! {
    /// Where remote programming stands: the bits "Programming OK" and "Programming Fail".
    pub enum SessionState {
        /// No session is open, and the last one was aborted or changed nothing.
        Idle = 0 => "idle",
        /// The last session's settings are in use.
        Accepted = 1 => "accepted",
        /// The last session failed; the fail code says why.
        Failed = 2 => "failed",
        /// A session is open.
        Open = 3 => "open",
    }

    /// How a protection's delay depends on the current.
    pub enum Curve {
        /// It is the same at any current.
        Definite = 0 => "definite",
        /// It falls as the current rises.
        Inverse = 1 => "inverse",
    }

    /// The language of a unit's display.
    pub enum Language {
        /// English.
        English = 0 => "english",
        /// Italian.
        Italian = 1 => "italian",
        /// French.
        French = 2 => "french",
        /// German.
        German = 3 => "german",
        /// Spanish.
        Spanish = 4 => "spanish",
    }
}

/// A software version, its major number in the register's high byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Version {
    /// The number before the point.
    pub major: u8,
    /// The number behind it.
    pub minor: u8,
}

impl Version {
    /// The version `major.minor`.
    pub const fn new(major: u8, minor: u8) -> Self {
        Self { major, minor }
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{:02}", self.major, self.minor)
    }
}

impl Value for Version {
    const WORDS: u16 = 1;

    fn decode(raw: Raw<'_>) -> Self {
        let [major, minor] = raw.word(0).to_be_bytes();
        Self { major, minor }
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        [u16::from_be_bytes([self.major, self.minor])].encode(raw)
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(Reading::Text(self));
    }
}

/// A day, in three registers: day, month, year. It displays and parses as `2024-02-29`.
///
/// A unit leaves the factory with all three zero. Only days of the calendar are written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Date {
    /// The year.
    pub year: u16,
    /// The month, from 1.
    pub month: u16,
    /// The day of the month, from 1.
    pub day: u16,
}

impl Date {
    /// The date with these fields, in the calendar or not.
    pub const fn new(year: u16, month: u16, day: u16) -> Self {
        Self { year, month, day }
    }

    /// Whether the calendar has this day.
    pub const fn is_valid(self) -> bool {
        if self.month < 1 || self.month > 12 {
            return false;
        }
        let month = time::Month::January.nth_next(self.month as u8 - 1);
        1 <= self.day && self.day <= month.length(self.year as i32) as u16
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04}-{:02}-{:02}", self.year, self.month, self.day)
    }
}

impl FromStr for Date {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let parse = || {
            let (year, rest) = text.trim().split_once('-').filter(|(year, _)| year.len() >= 4)?;
            let (month, day) = rest.split_once('-')?;
            Some(Self::new(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?))
        };
        let date = parse().filter(|date| date.is_valid());
        date.ok_or(ValueError::Syntax { expected: "a day of the calendar, as YYYY-MM-DD" })
    }
}

impl Value for Date {
    const WORDS: u16 = 3;

    fn decode(raw: Raw<'_>) -> Self {
        Self::new(raw.word(2), raw.word(1), raw.word(0))
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        [self.day, self.month, self.year].encode(raw)
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(if *self == Self::default() { Reading::Missing } else { Reading::Text(self) });
    }

    fn parse(text: &str) -> Result<Self, ValueError> {
        text.parse()
    }

    fn is_documented(&self) -> bool {
        self.is_valid()
    }
}
