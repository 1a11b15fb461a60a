//! A date and time as the value of a point.

use super::{Raw, RawMut, Reading, Value};
use crate::quantity::{DateTime, ValueError};

/// From the start of 1970 to that of 2000.
const SECONDS_TO_2000: i128 = 946_684_800;

fn time_in(raw: Raw<'_>) -> Option<DateTime> {
    let millis = i64::try_from((raw.counts() - SECONDS_TO_2000) * 1000).ok()?;
    DateTime::YEAR_2000.checked_add_millis(millis)
}

/// The registers hold whole seconds since the start of 1970.
impl Value for DateTime {
    fn decode(raw: Raw<'_>) -> Self {
        time_in(raw).unwrap_or(Self::YEAR_2000)
    }

    fn fits(raw: Raw<'_>) -> bool {
        raw.is_number() && time_in(raw).is_some()
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        if self.millisecond() != 0 {
            return Err(ValueError::Inexact);
        }
        raw.set_counts(i128::from(self.millis_since(Self::YEAR_2000) / 1000) + SECONDS_TO_2000)
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(Reading::Text(self));
    }

    fn parse(text: &str) -> Result<Self, ValueError> {
        text.parse()
    }
}
