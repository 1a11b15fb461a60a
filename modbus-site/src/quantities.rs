//! The numbers of a breaker, as every output names them.

use modbus_breaker::{Position, Status};

use crate::Reading;

/// A number, with all that Prometheus and Home Assistant need to know of it.
#[allow(dead_code, reason = "each feature uses some fields")]
pub(crate) struct Quantity {
    /// Its key in JSON.
    pub(crate) key: &'static str,
    pub(crate) title: &'static str,
    pub(crate) sort: &'static Sort,
    /// What tells it from the others of its sort in the metrics.
    pub(crate) label: Option<(&'static str, &'static str)>,
    pub(crate) get: fn(&Reading) -> Option<f64>,
}

/// What the quantities of one metric share.
#[derive(PartialEq)]
pub(crate) struct Sort {
    pub(crate) metric: &'static str,
    pub(crate) unit: &'static str,
    /// Home Assistant's device class.
    pub(crate) class: &'static str,
}

const fn sort(metric: &'static str, unit: &'static str, class: &'static str) -> Sort {
    Sort { metric, unit, class }
}

const CURRENT: Sort = sort("current_amperes", "A", "current");
const NEUTRAL: Sort = sort("neutral_current_amperes", "A", "current");
const EARTH: Sort = sort("earth_current_amperes", "A", "current");
const VOLTAGE: Sort = sort("voltage_volts", "V", "voltage");
const FREQUENCY: Sort = sort("frequency_hertz", "Hz", "frequency");
const POWER: Sort = sort("power_watts", "W", "power");
const REACTIVE: Sort = sort("reactive_power_vars", "var", "reactive_power");
const APPARENT: Sort = sort("apparent_power_voltamperes", "VA", "apparent_power");
const FACTOR: Sort = sort("power_factor", "", "power_factor");
const ENERGY: Sort = sort("energy_watthours", "Wh", "energy");

macro_rules! quantities {
    ($($key:ident, $title:literal, $sort:ident, $label:expr, $part:ident.$($field:ident).+;)*) => {
        /// Those of one sort stand together.
        pub(crate) const QUANTITIES: &[Quantity] = &[$(Quantity {
            key: stringify!($key),
            title: $title,
            sort: &$sort,
            label: $label,
            get: |reading| Some(reading.$part()?.$($field).+?.to_f64()),
        }),*];
    };
}

quantities! {
    i1, "Current L1", CURRENT, Some(("phase", "1")), status.currents.i1;
    i2, "Current L2", CURRENT, Some(("phase", "2")), status.currents.i2;
    i3, "Current L3", CURRENT, Some(("phase", "3")), status.currents.i3;
    i_neutral, "Neutral current", NEUTRAL, None, status.currents.neutral;
    ig, "Earth current", EARTH, None, status.currents.earth;
    u12, "Voltage L1-L2", VOLTAGE, Some(("phases", "12")), measures.u12;
    u23, "Voltage L2-L3", VOLTAGE, Some(("phases", "23")), measures.u23;
    u31, "Voltage L3-L1", VOLTAGE, Some(("phases", "31")), measures.u31;
    frequency, "Frequency", FREQUENCY, None, measures.frequency;
    power, "Power", POWER, None, measures.power;
    reactive_power, "Reactive power", REACTIVE, None, measures.reactive_power;
    apparent_power, "Apparent power", APPARENT, None, measures.apparent_power;
    power_factor, "Power factor", FACTOR, None, measures.power_factor;
    energy_in, "Energy in", ENERGY, Some(("direction", "in")), measures.energy_in;
    energy_out, "Energy out", ENERGY, Some(("direction", "out")), measures.energy_out;
}

/// Whether a trip waits for a reset, if the unit can tell.
pub(crate) fn is_tripped(status: &Status) -> Option<bool> {
    match status.position {
        Position::Tripped => Some(true),
        Position::Unknown => status.trip_latched,
        _ => status.trip_latched.or(Some(false)),
    }
}

/// The name of each alarm that is raised.
pub(crate) fn alarms(status: &Status) -> impl Iterator<Item = String> {
    status.alarms.iter().map(|alarm| alarm.to_string())
}
