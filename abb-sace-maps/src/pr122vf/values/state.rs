//! The nine state words of §8.4.

use modbus_rtu_core::flags;

use crate::sace::{Mode, SessionState};

flags! {
    /// STATE 1: what has happened since this word was last read.
    pub struct EventFlags: u16 {
        /// A setting has changed.
        const SETTINGS_CHANGED = 1 << 0;
        /// The measure log has a new record.
        const MEASURE_LOGGED = 1 << 1;
        /// The signalling relays were reset.
        const SIGNALLING_RESET = 1 << 3;
        /// A trip reset was carried out.
        const TRIP_RESET = 1 << 4;
        /// A breaker reset was carried out.
        const BREAKER_RESET = 1 << 5;
        /// The dummy command was carried out.
        const DUMMY_COMMAND = 1 << 6;
    }

    /// STATE 2: the breaker and the programming sessions.
    pub struct BreakerFlags: u16 {
        /// Some alarm, timing or warning is on.
        const ANY_ALARM = 1 << 0;
        /// Some trip is latched.
        const ANY_TRIP = 1 << 1;
        /// The breaker has tripped.
        const TRIPPED = 1 << 2;
        /// The breaker is racked in.
        const CONNECTED = 1 << 3;
        /// The breaker is closed.
        const CLOSED = 1 << 4;
        /// The position contacts disagree.
        const UNDEFINED = 1 << 5;
        /// The local bus is silent.
        const LOCAL_BUS_FAULT = 1 << 6;
        /// The springs are charged.
        const SPRINGS_CHARGED = 1 << 7;
        /// A trip did not open the breaker.
        const TRIP_COMMAND_FAILED = 1 << 8;
        /// The unit is in Remote mode.
        const REMOTE = 1 << 9;
        /// The last session stored its settings.
        const PROGRAMMING_OK = 1 << 10;
        /// The last session's settings were rejected.
        const PROGRAMMING_FAIL = 1 << 11;
        /// A session is open on the internal bus.
        const INTERNAL_BUS_SESSION = 1 << 12;
        /// A session is open on the test bus.
        const TEST_BUS_SESSION = 1 << 13;
        /// A session is open on the system bus, which is the one that Modbus masters use.
        const SYSTEM_BUS_SESSION = 1 << 15;
    }

    /// STATE 3: the unit, its modules and its recorder.
    pub struct UnitFlags: u16 {
        /// A test session is open.
        const TEST_SESSION = 1 << 0;
        /// A test unit is plugged in.
        const TEST_UNIT = 1 << 1;
        /// The signalling module is fitted.
        const SIGNALLING_MODULE = 1 << 3;
        /// The communication module is fitted.
        const DIALOG_UNIT = 1 << 4;
        /// The display is off because the unit is hot.
        const DISPLAY_OFF = 1 << 6;
        /// The recorder runs and waits for its trigger.
        const RECORDER_WAITING = 1 << 7;
        /// The recorder was triggered and runs out its stop delay.
        const RECORDER_TRIGGERED = 1 << 8;
        /// The recorder has stopped and can be read.
        const RECORDER_STOPPED = 1 << 9;
        /// The backlight winks.
        const WINK = 1 << 11;
        /// The signalling module's input is active.
        const INPUT_ACTIVE = 1 << 12;
        /// The KK function is on.
        const KK_FUNCTION = 1 << 13;
        /// The digital input on the local bus is on.
        const LOCAL_BUS_INPUT = 1 << 15;
    }

    /// STATE 4: the protections' alarms.
    pub struct Alarms: u16 {
        /// The unit needs its auxiliary supply.
        const AUX_SUPPLY_REQUIRED = 1 << 0;
        /// The contacts are nearly worn out.
        const WEAR_PRE_ALARM = 1 << 1;
        /// The contacts are worn out.
        const WEAR_ALARM = 1 << 2;
        /// The current is near the L threshold.
        const L_PRE_ALARM = 1 << 3;
        /// Protection L is timing.
        const L_TIMING = 1 << 4;
        /// The unit is warm.
        const OT_PRE_ALARM = 1 << 11;
        /// The unit is too hot.
        const OT_ALARM = 1 << 12;
        /// The unit is too hot, and may not trip for it.
        const OT_ALARM_BLOCKED = 1 << 13;
    }

    /// STATE 5: load warnings. That of LC2 is in [`Faults`].
    pub struct Warnings: u16 {
        /// The current is above Iw.
        const IW = 1 << 14;
        /// The current is above LC1.
        const LC1 = 1 << 15;
    }

    /// STATE 6: the unit's own faults, and one load warning.
    pub struct Faults: u16 {
        /// The current is above LC2.
        const LC2 = 1 << 0;
        /// The breaker has a device error.
        const DEVICE = 1 << 5;
        /// The trip coil is faulty.
        const TRIP_COIL = 1 << 6;
        /// The rating plug is faulty.
        const RATING_PLUG = 1 << 7;
        /// The key plug is faulty.
        const KEY_PLUG = 1 << 8;
        /// The unit has an internal error.
        const INTERNAL = 1 << 9;
        /// The clock needs setting.
        const INVALID_DATE = 1 << 12;
        /// The configuration is wrong.
        const CONFIGURATION = 1 << 13;
        /// Current flows although the breaker shows open.
        const BREAKER_STATUS = 1 << 14;
    }

    /// STATE 7: the signalling relays whose contact is closed.
    pub struct Contacts: u16 {
        /// Relay P1.
        const P1 = 1 << 8;
        /// Relay P2.
        const P2 = 1 << 9;
        /// Relay P3.
        const P3 = 1 << 10;
        /// Relay P4.
        const P4 = 1 << 11;
    }

    /// STATE 8: the protections that have tripped. They stay set until a reset.
    pub struct Trips: u16 {
        /// Overload.
        const L = 1 << 0;
        /// Short circuit.
        const I = 1 << 3;
        /// Overtemperature.
        const OT = 1 << 7;
    }

    /// STATE 9: trips that no protection caused. They stay set until a reset.
    pub struct OtherTrips: u16 {
        /// A trip test.
        const TEST = 1 << 0;
        /// A trip simulated by the test unit.
        const SIMULATED = 1 << 1;
        /// The programmable input.
        const EXTERNAL = 1 << 2;
        /// A hardware error.
        const HARDWARE = 1 << 3;
        /// The trip did not open the breaker.
        const TRIP_COMMAND_FAILED = 1 << 15;
    }
}

impl BreakerFlags {
    pub(crate) const OTHER_SESSIONS: Self =
        Self::INTERNAL_BUS_SESSION.union(Self::TEST_BUS_SESSION);

    /// Where programming over the system bus stands.
    pub const fn session(self) -> SessionState {
        if self.contains(Self::SYSTEM_BUS_SESSION) {
            SessionState::Open
        } else if self.contains(Self::PROGRAMMING_FAIL) {
            SessionState::Failed
        } else if self.contains(Self::PROGRAMMING_OK) {
            SessionState::Accepted
        } else {
            SessionState::Idle
        }
    }

    pub(crate) const fn mode(self) -> Mode {
        if self.contains(Self::REMOTE) { Mode::Remote } else { Mode::Local }
    }
}

/// One of the nine state words, for building a [`Condition`](super::Condition).
pub trait StateWord: Copy + sealed::Sealed {}

pub(super) mod sealed {
    pub trait Sealed {
        /// From 0.
        const INDEX: u8;
        fn word(self) -> u16;
    }
}

macro_rules! state_words {
    ($($index:literal $type:ty),*) => {$(
        impl StateWord for $type {}

        impl sealed::Sealed for $type {
            const INDEX: u8 = $index;

            fn word(self) -> u16 {
                self.bits()
            }
        }
    )*};
}

state_words!(
    0 EventFlags, 1 BreakerFlags, 2 UnitFlags, 3 Alarms, 4 Warnings, 5 Faults, 6 Contacts, 7 Trips,
    8 OtherTrips
);
