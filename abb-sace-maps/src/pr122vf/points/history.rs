//! The logs, newest record first. The `read_…_log` methods leave the empty slots out.

use modbus_rtu_core::points;

use crate::pr122vf::{EventRecord, MeasureRecord, Pr122vfMap, TripRecord};

points! {
    /// The log of trips.
    pub group TRIP_HISTORY: TripHistory of Pr122vfMap, "§8.12" {
        /// The latest trips, newest first.
        TRIP_LOG[20]: TripRecord = Input 2000, Words(19);
    }

    /// The log of measures.
    pub group MEASURE_HISTORY: MeasureHistory of Pr122vfMap, "§8.13" {
        /// The highest current of the latest periods, newest first.
        MEASURE_LOG[25]: MeasureRecord = Input 2500, Words(24);
    }

    /// The log of events.
    pub group EVENT_HISTORY: EventHistory of Pr122vfMap, "§8.14" {
        /// The latest events, newest first.
        EVENT_LOG[80]: EventRecord = Input 3300, Words(6);
    }
}
