use core::fmt;

use modbus_rtu_core::point::{Raw, RawMut, Reading, Value};
use modbus_rtu_core::quantity::{Percent, ValueError};

/// The wear of the main contacts, at 650 counts to the percent; §11.11.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ContactWear(u16);

impl ContactWear {
    /// The wear of `counts`, where 65000 is 100 %.
    pub const fn from_counts(counts: u16) -> Self {
        Self(counts)
    }

    /// The exact value.
    pub const fn counts(self) -> u16 {
        self.0
    }

    /// The nearest thousandth of a percent, which is finer than one count.
    pub const fn percent(self) -> Percent {
        Percent::from_thousandths(((self.0 as u32 * 1000 + 325) / 650) as i64)
    }
}

impl fmt::Display for ContactWear {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.percent().fmt(f)
    }
}

impl Value for ContactWear {
    const UNIT: &'static str = "%";
    // No decimal holds 1/650. The rows give it to nine places, for name tables only.
    const DECIMALS: Option<u8> = Some(9);

    fn decode(raw: Raw<'_>) -> Self {
        Self(raw.word(0))
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        raw.set_counts(self.0.into())
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        self.percent().describe(visit);
    }
}
