//! The three parts of the report bits (Table 16).

use modbus_breaker::{Alarms as Common, Position};

modbus_rtu_core::flags! {
    /// The states and events, as the trip data keeps them.
    pub struct States: u32 {
        /// At least one alarm is on.
        const ANY_ALARM = 1 << 0;
        /// A protection has tripped.
        const ANY_TRIP = 1 << 1;
        /// A trip opened the breaker.
        const TRIPPED = 1 << 2;
        /// The breaker is closed.
        const CLOSED = 1 << 3;
        /// The position contacts contradict each other.
        const UNDEFINED = 1 << 4;
        /// The breaker is racked in.
        const CONNECTED = 1 << 5;
        /// The closing springs are charged.
        const SPRINGS_CHARGED = 1 << 6;
        /// A trip did not open the breaker.
        const TRIP_COMMAND_FAILED = 1 << 7;
        /// The trip was an electronic trip test.
        const TRIP_TEST = 1 << 8;
        /// The trip was simulated by a test unit.
        const SIMULATED_TRIP = 1 << 9;
        /// The communication unit cannot reach the protection unit.
        const INTERNAL_BUS_FAULT = 1 << 10;
        /// The unit is in Local mode.
        const LOCAL = 1 << 11;
        /// A test unit is connected.
        const TEST_UNIT = 1 << 12;
        /// The last session was accepted, or one is open.
        const PROGRAMMING_OK = 1 << 13;
        /// The last session failed, or one is open.
        const PROGRAMMING_FAIL = 1 << 14;
        /// A change of parameters has not been read yet.
        const SETTINGS_CHANGED = 1 << 15;
        /// The execution of a breaker command has not been read yet.
        const COMMAND_EXECUTED = 1 << 16;
        /// The trip data can be read.
        const TRIP_DATA_AVAILABLE = 1 << 17;
        /// Load controller 2 is timing to reconnect its load.
        const LC2_CLOSING = 1 << 18;
        /// Load controller 2 has reconnected its load.
        const LC2_CLOSED = 1 << 19;
    }

    /// The alarms.
    pub struct Alarms: u32 {
        /// The harmonic distortion is above 2.1.
        const HARMONIC_DISTORTION = 1 << 0;
        /// The phases are unbalanced.
        const UNBALANCE = 1 << 1;
        /// The contacts are nearly worn out.
        const CONTACT_WEAR_PRE_ALARM = 1 << 2;
        /// The contacts are worn out.
        const CONTACT_WEAR = 1 << 3;
        /// The current is close to the L threshold.
        const L_PRE_ALARM = 1 << 4;
        /// Protection L is timing.
        const L_TIMING = 1 << 5;
        /// Protection S is timing.
        const S_TIMING = 1 << 6;
        /// Protection G is timing.
        const G_TIMING = 1 << 7;
        /// Protection G would trip, but is set not to.
        const G_TRIP_BLOCKED = 1 << 8;
        /// The temperature is close to its limit.
        const T_PRE_ALARM = 1 << 9;
        /// The temperature is above its limit.
        const T_ALARM = 1 << 10;
        /// Protection T would trip, but is set not to.
        const T_TRIP_BLOCKED = 1 << 11;
        /// Load controller 1 is timing to shed its load.
        const LC1_TIMING = 1 << 12;
        /// Load controller 1 has shed its load.
        const LC1_OPEN = 1 << 13;
        /// Load controller 2 is timing to shed its load.
        const LC2_TIMING = 1 << 14;
        /// Load controller 2 has shed its load.
        const LC2_OPEN = 1 << 15;
        /// Load controller 2 has reconnected its load as often as it may.
        const LC2_RECLOSURES_EXHAUSTED = 1 << 16;
    }

    /// The protections that have tripped.
    pub struct Trips: u8 {
        /// Overload.
        const L = 1 << 0;
        /// Selective short circuit.
        const S = 1 << 1;
        /// Instantaneous short circuit.
        const I = 1 << 2;
        /// Ground fault.
        const G = 1 << 3;
        /// Overtemperature.
        const T = 1 << 4;
    }
}

impl States {
    /// Whether the breaker is closed, if its contacts agree. They need no protection unit (§3).
    pub(crate) const fn is_closed(self) -> Option<bool> {
        if self.contains(Self::UNDEFINED) { None } else { Some(self.contains(Self::CLOSED)) }
    }

    /// Whether a trip waits for a reset.
    pub(crate) const fn is_trip_latched(self) -> bool {
        self.intersects(Self::ANY_TRIP.union(Self::TRIPPED).union(Self::TRIP_COMMAND_FAILED))
    }

    /// Where the contacts are.
    pub(crate) const fn position(self) -> Position {
        if self.contains(Self::UNDEFINED) {
            Position::Unknown
        } else if self.contains(Self::CLOSED) {
            Position::Closed
        } else if self.intersects(Self::TRIPPED.union(Self::TRIP_COMMAND_FAILED)) {
            Position::Tripped
        } else {
            Position::Open
        }
    }
}

impl Alarms {
    /// The alarms that each common one stands for. A model raises the first of them.
    pub(crate) const COMMON: [(Common, Self); 7] = [
        (Common::OVERLOAD, Self::L_PRE_ALARM.union(Self::L_TIMING)),
        (Common::SHORT_CIRCUIT, Self::S_TIMING),
        (Common::EARTH_FAULT, Self::G_TIMING.union(Self::G_TRIP_BLOCKED)),
        (Common::UNBALANCE, Self::UNBALANCE),
        (Common::TEMPERATURE, Self::T_PRE_ALARM.union(Self::T_ALARM).union(Self::T_TRIP_BLOCKED)),
        (Common::WEAR, Self::CONTACT_WEAR_PRE_ALARM.union(Self::CONTACT_WEAR)),
        (Common::OTHER, Self::HARMONIC_DISTORTION.union(Self::LOAD_CONTROL)),
    ];
    const LOAD_CONTROL: Self = Self::LC1_TIMING
        .union(Self::LC1_OPEN)
        .union(Self::LC2_TIMING)
        .union(Self::LC2_OPEN)
        .union(Self::LC2_RECLOSURES_EXHAUSTED);

    /// These alarms and those among `states`, in the terms that all breakers share.
    pub(crate) fn common(self, states: States) -> Common {
        let raised = Self::COMMON.into_iter().filter(|&(_, own)| self.intersects(own));
        let mut common: Common = raised.map(|(common, _)| common).collect();
        common.set(Common::BREAKER_FAILURE, states.contains(States::TRIP_COMMAND_FAILED));
        common.set(
            Common::INTERNAL_FAULT,
            states.intersects(States::INTERNAL_BUS_FAULT | States::UNDEFINED),
        );
        common
    }
}
