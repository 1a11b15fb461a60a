//! The reports.

use modbus_rtu_core::points;

use crate::pr223ds::{Alarms, Events, FailCode, Outputs, Pr223dsMap, Trips};
use crate::sace::{Mode, SessionState};

points! {
    /// What has happened since this was last read. **Reading it clears it.**
    pub group EVENTS: TakenEvents of Pr223dsMap as ReadClears, "§8.3.3" {
        /// The events since the last read, which clears them.
        NEW_EVENTS: Events as ReadClears = Input 32, U16;
    }

    /// The state of unit and breaker. Reading it clears no events.
    pub group STATUS: Status of Pr223dsMap, "§8.3.3, §8.3.4" {
        /// Whether any of `alarms` is set.
        ANY_ALARM: bool = Input 33, U16, bit 0;
        /// Whether any of `trips` is set.
        ANY_TRIP: bool = Input 33, U16, bit 1;
        /// Whether the breaker is in its tripped position, which only a breaker reset ends.
        TRIPPED: bool = Input 33, U16, bit 2;
        /// Whether the breaker is closed. It says nothing while `position_unknown` is set.
        CLOSED: bool = Input 33, U16, bit 3;
        /// Whether a trip failed to open the breaker at the first attempt.
        TRIP_COMMAND_FAILED: bool = Input 33, U16, bit 4;
        /// Whether a test, the undervoltage release or the shunt release tripped the breaker.
        OTHER_TRIP: bool = Input 33, U16, bit 5;
        /// Whether the bus may operate and program the unit.
        MODE: Mode = Input 33, U16, bit 6;
        /// Where remote programming stands.
        SESSION: SessionState = Input 33, U16, bits 7..=8;
        /// Whether the stored settings are invalid.
        SETTINGS_INVALID: bool = Input 33, U16, bit 11;
        /// Whether the AUX-E module, which senses the breaker's position, is missing or mute.
        POSITION_UNKNOWN: bool = Input 33, U16, bit 12;
        /// Whether no bus settings are stored, so that the defaults are in use.
        COMMUNICATION_UNKNOWN: bool = Input 33, U16, bit 14;
        /// Whether the trip data are valid, and not being stored just now.
        TRIP_DATA_AVAILABLE: bool = Input 33, U16, bit 15, factory 1;
        /// The alarms that stand now.
        ALARMS: Alarms = Input 34, U16;
        /// The protections that have tripped since the last reset.
        TRIPS: Trips = Input 35, U16;
        /// The outputs that are set.
        OUTPUTS: Outputs = Input 36, U16;
        /// Whether the LED is winking.
        WINKING: bool = Input 37, U16, bit 0;
        /// Whether the MOE-E motor operator is missing.
        MOTOR_ABSENT: bool = Input 37, U16, bit 1;
        /// Whether the I²C bus to the accessories has failed.
        ACCESSORY_BUS_FAULT: bool = Input 37, U16, bit 2;
        /// Whether the auxiliary supply is on, as it is whenever the unit answers.
        AUXILIARY_SUPPLY: bool = Input 37, U16, bit 3, factory 1;
        /// Whether the stored statistics are valid.
        STATISTICS_VALID: bool = Input 37, U16, bit 4, factory 1;
        /// Whether the remote signalling contact is closed.
        CONTACT_CLOSED: bool = Input 37, U16, bit 5;
        /// Why the last programming session failed.
        FAIL_CODE: FailCode = Input 50, U16;
    }
}
