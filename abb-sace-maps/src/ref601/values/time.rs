//! Times, in the clock's seven registers (Table 24) or a record's four (Table 28).

use core::fmt;

use modbus_rtu_core::point::{Raw, RawMut, Reading, Value};
use modbus_rtu_core::quantity::{DateTime, ValueError};

/// A moment on the relay's clock, field by field, in the calendar or not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Timestamp([u16; 7]);

impl Timestamp {
    /// The timestamp of `time`, or `None` outside the years 2011 to 2099.
    pub fn new(time: DateTime) -> Option<Self> {
        (2011..=2099).contains(&time.year()).then(|| Self::wrapping(time))
    }

    pub(in crate::ref601) fn wrapping(time: DateTime) -> Self {
        let [day, month, hour, minute, second] =
            [time.day(), time.month(), time.hour(), time.minute(), time.second()].map(u16::from);
        Self([day, month, time.year() % 100, hour, minute, second, time.millisecond()])
    }

    pub(in crate::ref601) const fn from_fields(fields: [u16; 7]) -> Self {
        Self(fields)
    }

    /// Day, month, year of the century, hour, minute, second and millisecond.
    pub const fn fields(self) -> [u16; 7] {
        self.0
    }

    /// The calendar time, if the fields make one.
    pub fn date_time(self) -> Option<DateTime> {
        let [day, month, year, hour, minute, second, _] =
            self.0.map(|field| u8::try_from(field).ok());
        let year = 2000 + u16::from(year.filter(|&year| year < 100)?);
        DateTime::new(year, month?, day?, hour?, minute?, second?)?.with_millisecond(self.0[6])
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.date_time() {
            Some(time) => time.fmt(f),
            None => write!(f, "no time {:?}", self.0),
        }
    }
}

/// A record packs two fields into each of three registers; the first is assumed to be the high byte.
impl Value for Timestamp {
    fn decode(raw: Raw<'_>) -> Self {
        if raw.words().len() != 4 {
            return Self(Value::decode(raw));
        }
        let [[a, b], [c, d], [e, f]] =
            [0, 1, 2].map(|at| raw.word(at).to_be_bytes().map(u16::from));
        Self([a, b, c, d, e, f, raw.word(3)])
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        match self.0 {
            _ if raw.words().len() != 4 => self.0.encode(raw),
            [a, b, c, d, e, f, millis] if a | b | c | d | e | f <= 0xFF => {
                [a << 8 | b, c << 8 | d, e << 8 | f, millis].encode(raw)
            }
            _ => Err(ValueError::Overflow),
        }
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(if *self == Self::default() { Reading::Missing } else { Reading::Text(self) });
    }
}
