//! The report bits, and what is kept of the last trip.

use modbus_rtu_core::points;
use modbus_rtu_core::quantity::Current;

use crate::pr112::{Alarms, FailCode, Pr112Map, States, Trips};
use crate::sace::{Mode, SessionState};

points! {
    /// The state of breaker and unit. Reading it clears no event.
    pub group STATUS: Status of Pr112Map, "§9.2.1" {
        /// At least one alarm is on.
        ANY_ALARM: bool = Discrete 0, Bit;
        /// A protection has tripped and has not been reset.
        ANY_TRIP: bool = Discrete 1, Bit;
        /// A trip opened the breaker and has not been reset.
        TRIPPED: bool = Discrete 2, Bit;
        /// The breaker is closed; while its position is undefined, the last one known.
        CLOSED: bool = Discrete 3, Bit;
        /// The position contacts contradict each other.
        UNDEFINED: bool = Discrete 4, Bit;
        /// The breaker is racked in.
        CONNECTED: bool = Discrete 5, Bit;
        /// The closing springs are charged.
        SPRINGS_CHARGED: bool = Discrete 6, Bit;
        /// A trip did not open the breaker, so the unit used the opening release.
        TRIP_COMMAND_FAILED: bool = Discrete 7, Bit;
        /// The trip was an electronic trip test.
        TRIP_TEST: bool = Discrete 8, Bit;
        /// The trip was simulated by a test unit.
        SIMULATED_TRIP: bool = Discrete 9, Bit;
        /// The communication unit cannot reach the protection unit.
        INTERNAL_BUS_FAULT: bool = Discrete 10, Bit;
        /// Whether the bus may operate and program the unit.
        MODE: Mode = Discrete 11, Bit;
        /// A test unit is connected.
        TEST_UNIT: bool = Discrete 12, Bit;
        /// Where remote programming stands.
        SESSION: SessionState = Discrete 13, Bits(2);
        /// The trip data can be read. It is off for about 350 ms after a trip.
        TRIP_DATA_AVAILABLE: bool = Discrete 17, Bit;
        /// Load controller 2 is timing to reconnect its load.
        LC2_CLOSING: bool = Discrete 18, Bit;
        /// Load controller 2 has reconnected its load.
        LC2_CLOSED: bool = Discrete 19, Bit;
        /// The alarms that are on.
        ALARMS: Alarms = Discrete 20, Bits(17);
        /// The protections that have tripped and have not been reset.
        TRIPS: Trips = Discrete 37, Bits(5);
        /// Why the last programming session failed.
        FAIL_CODE: FailCode = Input 50, U16, see "§9.3.2";
    }

    /// What has happened since it was last read. Reading an event clears it.
    pub group EVENTS: Events of Pr112Map as ReadClears, "§9.2.1" {
        /// A parameter was changed, over the bus or at the unit.
        SETTINGS_CHANGED: bool as ReadClears = Discrete 15, Bit;
        /// The unit has finished driving the opening or closing release.
        COMMAND_EXECUTED: bool as ReadClears = Discrete 16, Bit;
    }

    /// The reports and currents at the moment of the last trip. A reset leaves them.
    pub group TRIP_DATA: TripData of Pr112Map, "§9.2.2 and §9.3.4" {
        /// The states and events at the trip.
        TRIP_STATES: States = Discrete 200, Bits(20);
        /// The alarms at the trip.
        TRIP_ALARMS: Alarms = Discrete 220, Bits(17);
        /// The protections that tripped.
        TRIP_CAUSE: Trips = Discrete 237, Bits(5);
        /// The current of phase 1 at the trip.
        TRIP_I1: Option<Current> = Input 200, U32LowFirst, na 0xFFFF_FFFF;
        /// The current of phase 2 at the trip.
        TRIP_I2: Option<Current> = Input 202, U32LowFirst, na 0xFFFF_FFFF;
        /// The current of phase 3 at the trip.
        TRIP_I3: Option<Current> = Input 204, U32LowFirst, na 0xFFFF_FFFF;
        /// The neutral current at the trip.
        TRIP_I_NEUTRAL: Option<Current> = Input 206, U32LowFirst, na 0xFFFF_FFFF;
        /// The ground current at the trip.
        TRIP_IG: Option<Current> = Input 208, U32LowFirst, na 0xFFFF_FFFF;
    }
}
