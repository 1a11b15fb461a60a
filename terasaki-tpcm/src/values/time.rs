//! The breaker's two clocks.

use core::fmt;
use core::str::FromStr;

use modbus_rtu_core::point::{Raw, RawMut, Reading, Value};
use modbus_rtu_core::quantity::{DateTime, ValueError};
use modbus_rtu_core::record;

/// Seconds since the start of 2000. It displays and parses as calendar time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Timestamp(u32);

impl Timestamp {
    /// The moment `secs` after the start of 2000.
    pub const fn from_secs(secs: u32) -> Self {
        Self(secs)
    }

    /// The seconds since the start of 2000.
    pub const fn secs(self) -> u32 {
        self.0
    }

    /// The time on the user clock, or `None` if that had not been set.
    ///
    /// A clock that has lost its power counts from 2000, and no module is older than 2019.
    pub fn if_set(self) -> Option<DateTime> {
        const YEAR_2019: u32 = 599_616_000;
        (self.0 >= YEAR_2019).then(|| self.into())
    }
}

impl From<Timestamp> for DateTime {
    fn from(time: Timestamp) -> Self {
        // The counter ends in 2136, well inside the calendar.
        Self::YEAR_2000.checked_add_millis(i64::from(time.0) * 1000).unwrap_or(Self::YEAR_2000)
    }
}

/// Fails for a fraction of a second, and outside 2000-01-01 to 2136-02-07 06:28:15.
impl TryFrom<DateTime> for Timestamp {
    type Error = ValueError;

    fn try_from(time: DateTime) -> Result<Self, ValueError> {
        if time.millisecond() != 0 {
            return Err(ValueError::Inexact);
        }
        let secs = time.millis_since(DateTime::YEAR_2000) / 1000;
        secs.try_into().map(Self).map_err(|_| ValueError::Overflow)
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        DateTime::from(*self).fmt(f)
    }
}

impl FromStr for Timestamp {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        text.parse::<DateTime>()?.try_into()
    }
}

impl Value for Timestamp {
    const BITS: u32 = 32;

    fn decode(raw: Raw<'_>) -> Self {
        Self(u32::decode(raw))
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        self.0.encode(raw)
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(Reading::Text(self));
    }

    fn parse(text: &str) -> Result<Self, ValueError> {
        text.parse()
    }
}

record! {
    /// One moment by both clocks.
    pub struct Stamp: 4 words {
        /// By the trip unit's own clock, which counts its time in service and cannot be set.
        ocr: Timestamp = 0, U32;
        /// By the clock that users set, which falls back to 2000 when power is lost.
        user: Timestamp = 2, U32;
    }
}
