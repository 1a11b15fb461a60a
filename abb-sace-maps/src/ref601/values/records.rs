//! The entries of the two logs (§2.5.9, §2.5.10).

use core::fmt;

use modbus_rtu_core::point::{Raw, RawMut, Reading, Value};
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::record;

use super::{EventKind, InternalFaults, SettingKind, Stage, Timestamp};

record! {
    /// One event.
    pub struct EventRecord: 8 words {
        /// What happened.
        code: EventCode = 0, U16;
        /// When it happened.
        time: Timestamp = 1, Words(4);
    }

    /// The currents at one moment of a fault, in raw counts: their scale is not stated.
    pub struct FaultCurrents: 4 words {
        /// In phase 1, in raw counts.
        i1: u16 = 0, U16;
        /// In phase 2, in raw counts.
        i2: u16 = 1, U16;
        /// In phase 3, in raw counts.
        i3: u16 = 2, U16;
        /// To earth, in raw counts.
        i0: u16 = 3, U16;
    }

    /// One fault. An unused slot is the default.
    pub struct FaultRecord: 28 words {
        /// 100 ms before the start.
        before: FaultCurrents = 0, Words(4);
        /// When the protection started.
        at_start: FaultCurrents = 4, Words(4);
        /// The time of the start.
        start_time: Timestamp = 8, Words(4);
        /// When it tripped.
        at_trip: FaultCurrents = 12, Words(4);
        /// The time of the trip.
        trip_time: Timestamp = 16, Words(4);
        /// 80 ms after the trip.
        after_80_ms: FaultCurrents = 20, Words(4);
        /// 200 ms after the trip.
        after_200_ms: FaultCurrents = 24, Words(4);
    }
}

impl EventRecord {
    /// A slot that was never written may hold zeros, or the ones of an erased memory.
    pub(crate) const fn is_empty(&self) -> bool {
        matches!(self.code.0, 0 | u16::MAX)
    }
}

impl FaultRecord {
    /// As for an [`EventRecord`].
    pub(crate) fn is_empty(&self) -> bool {
        let ones = FaultCurrents { i1: u16::MAX, i2: u16::MAX, i3: u16::MAX, i0: u16::MAX };
        *self == Self::default() || self.before == ones && self.trip_time.date_time().is_none()
    }
}

/// An event's word: its type in the low byte, and its sub-type in the high one.
///
/// That is what the manual's text says. If a relay's events make no sense, try [`swap_bytes`](Self::swap_bytes).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct EventCode(pub u16);

/// What an event's sub-type means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum EventDetail {
    /// The event has none.
    None,
    /// What the relay found wrong with itself.
    InternalFaults(InternalFaults),
    /// The setting that changed.
    Setting(SettingKind),
    /// The stage that started or tripped.
    Stage(Stage),
    /// A sub-type of an event that should have none.
    Unknown(u8),
}

impl EventCode {
    /// The word of `kind` with `sub_type`.
    pub const fn new(kind: EventKind, sub_type: u8) -> Self {
        Self(u16::from_be_bytes([sub_type, kind.code() as u8]))
    }

    /// The word with type and sub-type in the other order.
    #[must_use]
    pub const fn swap_bytes(self) -> Self {
        Self(self.0.swap_bytes())
    }

    /// The type.
    pub const fn kind(self) -> EventKind {
        EventKind::from_code(self.0 & 0xFF)
    }

    /// The sub-type.
    pub const fn detail(self) -> EventDetail {
        use EventKind::*;
        match (self.kind(), self.0 >> 8) {
            (InternalFault, bits) => {
                EventDetail::InternalFaults(InternalFaults::from_bits_retain(bits as u8))
            }
            (SettingChanged, code) => EventDetail::Setting(SettingKind::from_code(code)),
            (StageStartOn | StageStartOff | StageTripOn | StageTripOff, code) => {
                EventDetail::Stage(Stage::from_code(code))
            }
            (_, 0) => EventDetail::None,
            (_, other) => EventDetail::Unknown(other as u8),
        }
    }
}

impl fmt::Display for EventCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.kind(), self.detail()) {
            (kind, EventDetail::None) => kind.fmt(f),
            (kind, EventDetail::InternalFaults(faults)) => write!(f, "{kind}: {faults}"),
            (kind, EventDetail::Setting(setting)) => write!(f, "{kind}: {setting}"),
            (kind, EventDetail::Stage(stage)) => write!(f, "{kind}: {stage}"),
            (kind, EventDetail::Unknown(sub_type)) => write!(f, "{kind}: sub-type {sub_type}"),
        }
    }
}

impl Value for EventCode {
    const BITS: u32 = 16;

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
