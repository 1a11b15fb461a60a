use core::fmt;

use modbus_rtu_core::point::{Raw, RawMut, Reading, Value};
use modbus_rtu_core::quantity::ValueError;

use super::Standard;

const IEC: [&str; 32] = [
    "E1B800", "E1B1250", "E2B1600", "E2B2000", "E2N1250", "E2N1600", "E2N2000", "E2L1250",
    "E2L1600", "E3N2500", "E3N3200", "E3S1250", "E3S1600", "E3S2000", "E3S2500", "E3S3200",
    "E3H1200", "E3H1600", "E3H2000", "E3H2500", "E3H3200", "E3L2000", "E3L2500", "E4S4000",
    "E4H3200", "E4H4000", "E6H5000", "E6H6300", "E6V3200", "E6V4000", "E6V5000", "E6V6300",
];

#[rustfmt::skip]
const UL: [&str; 29] = [
    "E1B-A800", "E1B-A1200", "E2B-A1600", "E2N-A1200", "E2N-A1600", "E3N-A2000", "E3N-A2500",
    "E3S-A1200", "E3S-A1600", "E3S-A2000", "E3S-A2500", "E3H-A1200", "E3H-A1600", "E3H-A2000",
    "E3H-A2500", "E3V-A1200", "E3V-A1600", "E3V-A2000", "E3V-A2500", "E4S-A3200", "E4S-A3600",
    "E4H-A3200", "E4H-A3600", "E4V-A3200", "E4V-A3600", "E6H-A4000", "E6H-A5000", "E6V-A4000",
    "E6V-A5000",
];

/// A breaker's type (Table 24). One code has a name under each [`Standard`], and it displays both.
///
/// ```
/// use abb_sace_maps::pr112::{BreakerType, Standard};
///
/// let kind = BreakerType::from_code(3);
/// assert_eq!(kind.name(Standard::Ul), Some("E2N-A1200"));
/// assert_eq!(kind.to_string(), "E2B2000 (IEC) or E2N-A1200 (UL)");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct BreakerType(u16);

impl BreakerType {
    /// The type with this code.
    pub const fn from_code(code: u16) -> Self {
        Self(code)
    }

    /// The code on the wire.
    pub const fn code(self) -> u16 {
        self.0
    }

    /// Its name under the unit's [`STANDARD`](crate::pr112::points::STANDARD), if it has one.
    pub fn name(self, standard: Standard) -> Option<&'static str> {
        let names: &[_] = match standard {
            Standard::Iec => &IEC,
            Standard::Ul => &UL,
            Standard::Unknown(_) => &[],
        };
        names.get(usize::from(self.0)).copied()
    }
}

impl fmt::Display for BreakerType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.name(Standard::Iec), self.name(Standard::Ul)) {
            (Some(iec), Some(ul)) => write!(f, "{iec} (IEC) or {ul} (UL)"),
            (Some(iec), None) => write!(f, "{iec} (IEC)"),
            (None, _) => write!(f, "unknown ({})", self.0),
        }
    }
}

impl Value for BreakerType {
    const WORDS: u16 = 1;

    fn decode(raw: Raw<'_>) -> Self {
        Self(raw.word(0))
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        self.0.encode(raw)
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(Reading::Text(self));
    }
}
