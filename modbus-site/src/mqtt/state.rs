//! A unit's state as JSON. A value that is stale or not available is `null`.

use modbus_map::Value as PointValue;
use serde_json::{Map, Value, json};

use crate::Reading;
use crate::event::{timestamp, trip_json};
use crate::quantities::{QUANTITIES, alarms, is_tripped};

pub(super) fn json(reading: &Reading) -> String {
    let mut state = match reading.0.unit.map() {
        Some(_) => mapped(reading),
        None => breaker(reading),
    };
    state["name"] = reading.name().into();
    state["online"] = reading.is_up().into();
    state["time"] = reading.time().map(timestamp).into();
    state["error"] = reading.failure().into();
    state.to_string()
}

fn breaker(reading: &Reading) -> Value {
    let status = reading.status();
    let mut state = json!({
        "device": reading.kind().map(|kind| kind.name()),
        "rating": reading.nameplate().and_then(|it| Some(it.rating?.to_f64())),
        "position": status.map(|it| it.position.name()),
        "tripped": status.and_then(is_tripped),
        "withdrawn": status.and_then(|it| it.withdrawn),
        "mode": status.and_then(|it| Some(it.mode?.name())),
        "alarms": status.map(|it| alarms(it).collect::<Vec<_>>()),
        "saturated": status.map(|it| it.currents.at_ceiling),
        "last_trip": status.and_then(|it| it.last_trip.as_ref()).map(trip_json),
    });
    QUANTITIES.iter().for_each(|quantity| state[quantity.key] = (quantity.get)(reading).into());
    state
}

fn mapped(reading: &Reading) -> Value {
    let watched = reading.0.unit.watched_points();
    let mut values: Map<_, _> = watched.map(|(_, it, _)| (it.name().into(), Value::Null)).collect();
    values.extend(reading.values().map(|(point, value)| (point.name().into(), point_json(value))));
    json!({ "values": values })
}

fn point_json(value: &PointValue) -> Value {
    match (value.state(), value.to_f64()) {
        (Some(state), _) => state.into(),
        // A whole number keeps all its digits, which a float would not.
        (_, Some(float)) => value.to_string().parse().map_or(float.into(), Value::Number),
        _ => value.to_string().into(),
    }
}
