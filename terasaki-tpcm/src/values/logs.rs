//! The entries of the logs.

use modbus_rtu_core::point::Value;
use modbus_rtu_core::quantity::{Current, Seconds, TimesIn};
use modbus_rtu_core::record;

use crate::{AlarmKind, GroundDelay, NeutralThreshold, ShortDelay, Stamp, TimesIr, TripCause};

/// A record of which the device keeps a fixed number, used or not.
pub trait LogEntry: Value + PartialEq {
    /// Whether this one is unused.
    fn is_empty(&self) -> bool;
}

record! {
    /// A custom alarm that was raised or ended.
    pub struct AlarmEvent: 6 words {
        /// What the alarm watches.
        kind: AlarmKind = 0, U16;
        /// When it happened.
        at: Stamp = 1, Words(4);
        /// The alarm was raised, rather than ended.
        raised: bool = 5, U16;
    }

    /// One trip.
    pub struct Trip: 7 words {
        /// The protection and the pole.
        cause: TripCause = 0, U16;
        /// When it happened.
        at: Stamp = 1, Words(4);
        /// How long the fault lasted.
        duration: Seconds = 5, U16;
        /// The fault current: RMS for a long-time trip, otherwise the peak.
        current: Current = 6, U16;
    }
}

impl LogEntry for AlarmEvent {
    fn is_empty(&self) -> bool {
        self.kind == AlarmKind::None
    }
}

impl LogEntry for Trip {
    fn is_empty(&self) -> bool {
        // A memory that was erased may hold ones.
        matches!(self.cause.code(), 0 | u16::MAX)
    }
}

macro_rules! setting_changes {
    ($($(#[$doc:meta])* $name:ident: $type:ty $(, scale $scale:literal)?;)*) => {$(
        record! {
            $(#[$doc])*
            pub struct $name: 5 words {
                /// The value before the change.
                previous: $type = 0, U16 $(, scale $scale)?;
                /// When it was changed.
                at: Stamp = 1, Words(4);
            }
        }

        // Zero is a value that most settings can have, so the times decide.
        impl LogEntry for $name {
            fn is_empty(&self) -> bool {
                *self == Self::default()
            }
        }
    )*};
}

setting_changes! {
    /// A protection or option was switched on or off.
    SwitchChange: bool;
    /// A change of Ir.
    LongThresholdChange: Current;
    /// A change of tr.
    LongDelayChange: Seconds, scale 0.25;
    /// A change of Isd.
    ShortThresholdChange: TimesIr, scale 0.5;
    /// A change of tsd.
    ShortDelayChange: ShortDelay;
    /// A change of Ii.
    InstantThresholdChange: TimesIn, scale 0.5;
    /// A change of Ig.
    GroundThresholdChange: TimesIn, scale 0.05;
    /// A change of tg.
    GroundDelayChange: GroundDelay;
    /// A change of the neutral's threshold.
    NeutralThresholdChange: NeutralThreshold;
}
