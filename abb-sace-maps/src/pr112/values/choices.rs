//! Parameters that are one of a list (Tables 23 and 25).

use core::fmt;

use modbus_rtu_core::coded;
use modbus_rtu_core::point::{Raw, RawMut, Reading, Value};
use modbus_rtu_core::quantity::{Decimal, ValueError};

coded! {
    /// The protections fitted.
    pub enum Execution {
        /// No ground-fault protection.
        Lsi = 0 => "LSI",
        /// With ground-fault protection.
        Lsig = 1 => "LSIG",
    }

    /// The standard that a unit is built to. It narrows some settings and names the breaker types.
    pub enum Standard {
        /// IEC.
        Iec = 0 => "IEC",
        /// UL and ANSI.
        Ul = 1 => "UL",
    }

    /// The line's parity. There is always one stop bit.
    pub enum Parity {
        /// Even.
        Even = 0 => "even",
        /// Odd.
        Odd = 1 => "odd",
    }

    /// Where the ground current is measured.
    pub enum Toroid {
        /// From the breaker's own sensors.
        Internal = 0 => "internal",
        /// By a toroid outside the breaker.
        External = 1 => "external",
    }

    /// How the two load controllers work.
    pub enum LoadManagement {
        /// LM1: each sheds a load.
        OpenOpen = 0 => "open-open",
        /// LM2: the second also reconnects its load.
        OpenClose = 1 => "open-close",
    }

    /// What closes relay K51.
    pub enum K51Function {
        /// The current is close to the L threshold.
        LPreAlarm = 0 => "L pre-alarm",
        /// Protection L is timing.
        LTiming = 1 => "L timing",
        /// Protection S is timing.
        STiming = 2 => "S timing",
        /// Protection G is timing.
        GTiming = 3 => "G timing",
        /// Protection G raises its alarm.
        GAlarm = 4 => "G alarm",
        /// Protection L has tripped.
        LTrip = 5 => "L trip",
        /// Protection S has tripped.
        STrip = 6 => "S trip",
        /// Protection I has tripped.
        ITrip = 7 => "I trip",
        /// Protection G has tripped.
        GTrip = 8 => "G trip",
        /// Protection T has tripped.
        TTrip = 9 => "T trip",
        /// The temperature is above 70 °C.
        Above70 = 10 => "above 70 C",
        /// The temperature is above 85 °C.
        Above85 = 11 => "above 85 C",
    }
}

/// The line's speed.
///
/// The manual does not say whether the register holds the rate or its place in the list, so 0 and 1
/// are read as 9600 and 19200.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct BaudRate(u16);

impl BaudRate {
    /// 9600 bit/s.
    pub const B9600: Self = Self(9600);
    /// 19200 bit/s.
    pub const B19200: Self = Self(19_200);

    /// The rate in bit/s.
    pub const fn get(self) -> u32 {
        self.0 as u32
    }
}

impl fmt::Display for BaudRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Value for BaudRate {
    const UNIT: &'static str = "bit/s";
    const WORDS: u16 = 1;

    fn decode(raw: Raw<'_>) -> Self {
        match raw.word(0) {
            0 => Self::B9600,
            1 => Self::B19200,
            rate => Self(rate),
        }
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        self.0.encode(raw)
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(Reading::Number(Decimal::new(self.0.into(), 0)));
    }
}
