//! How far a caller has heard of one unit's events.

use core::fmt;
use core::str::FromStr;

use modbus_rtu_core::quantity::ValueError;

use crate::{Kind, Label, Status};

/// How far the events of one unit have been told. The default has never seen a unit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cursor {
    pub(super) kind: u16,
    pub(super) position: u16,
    pub(super) alarms: u16,
    pub(super) trip: u16,
}

impl Cursor {
    pub(super) fn of(kind: Kind, status: &Status) -> Self {
        let digest =
            |text: &str| text.bytes().fold(0u16, |sum, it| sum.rotate_left(5) ^ u16::from(it));
        Self {
            kind: digest(kind.name()),
            position: status.position as u16,
            alarms: status.alarms.bits(),
            trip: digest(&Label::<400>::of(format_args!("{:?}", status.last_trip))),
        }
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = [self.kind, self.position, self.alarms, self.trip];
        words.iter().try_for_each(|word| write!(f, "{word:04x}"))
    }
}

impl FromStr for Cursor {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let bits =
            u64::from_str_radix(text, 16).or(Err(ValueError::Syntax { expected: "a cursor" }))?;
        let [kind, position, alarms, trip] = [48, 32, 16, 0].map(|shift| (bits >> shift) as u16);
        Ok(Self { kind, position, alarms, trip })
    }
}
