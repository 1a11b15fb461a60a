//! Home Assistant's discovery: a retained message for each sensor, once it has had a value.

use modbus_map::Point;
use serde_json::{Value, json};

use super::topic;
use crate::quantities::{QUANTITIES, Quantity};
use crate::site::escape;
use crate::{Reading, Site};

/// Home Assistant's device classes, with the units that each allows.
const CLASSES: &[(&str, &[&str])] = &[
    ("current", &["A", "mA"]),
    ("voltage", &["V", "mV"]),
    ("power", &["W", "kW"]),
    ("energy", &["Wh", "kWh", "MWh"]),
    ("frequency", &["Hz"]),
    ("apparent_power", &["VA"]),
    ("reactive_power", &["var"]),
    ("temperature", &["°C", "°F"]),
];

pub(super) struct Sensor<'a> {
    /// No other sensor of its unit has it.
    pub(super) number: u32,
    source: Source<'a>,
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Online,
    Position,
    Tripped,
    Alarm,
    LastTrip,
    Quantity(&'a Quantity),
    Point(&'a Point, &'a modbus_map::Value),
}

/// The sensors for which `reading` has a value.
pub(super) fn sensors(reading: &Reading) -> impl Iterator<Item = Sensor<'_>> {
    let of_breaker = [Source::Position, Source::Tripped, Source::Alarm, Source::LastTrip];
    let of_breaker = of_breaker.map(|source| reading.status().map(|_| source));
    let quantities = QUANTITIES.iter().map(|it| (it.get)(reading).map(|_| Source::Quantity(it)));
    let points = reading.points().map(|(point, value)| Some(Source::Point(point, value?)));
    let all = [Some(Source::Online)].into_iter().chain(of_breaker).chain(quantities).chain(points);
    all.zip(0..).filter_map(|(source, number)| Some(Sensor { number, source: source? }))
}

impl Sensor<'_> {
    /// Its topic and its configuration.
    pub(super) fn announcement(&self, reading: &Reading, site: &Site) -> (String, String) {
        let (key, title, value) = self.source.names();
        let (component, mut config) = match self.source {
            Source::Online => binary(&value, Some("connectivity")),
            Source::Tripped | Source::Alarm => binary(&value, Some("problem")),
            Source::Point(_, it) if it.state().is_some() => binary(&value, None),
            Source::Quantity(it) => number(&value, it.sort.unit, Some(it.sort.class)),
            Source::Point(point, it) if it.to_f64().is_some() => {
                let class = CLASSES.iter().find(|(_, units)| units.contains(&point.unit()));
                number(&value, point.unit(), class.map(|&(class, _)| class))
            }
            _ => ("sensor", json!({ "value_template": format!("{{{{ {value} }}}}") })),
        };
        let (node, object) = (format!("mbrtu_{}", id(reading.name())), id(key));
        let state = topic(reading.name(), "state");
        let mut availability = vec![json!({ "topic": topic(site.name(), "status") })];
        if !matches!(self.source, Source::Online) {
            let template = "{{ 'online' if value_json.online else 'offline' }}";
            availability.push(json!({ "topic": state, "value_template": template }));
        }
        config["name"] = title.into();
        config["unique_id"] = format!("{node}--{object}").into();
        config["state_topic"] = state.into();
        config["availability"] = availability.into();
        config["availability_mode"] = "all".into();
        config["device"] = json!({ "identifiers": [node], "name": reading.name() });
        if let Some(kind) = reading.kind() {
            config["device"]["model"] = kind.title().into();
        }
        (format!("homeassistant/{component}/{node}/{object}/config"), config.to_string())
    }
}

impl Source<'_> {
    /// Its key, its title, and the template's expression for its value.
    fn names(&self) -> (&str, &str, String) {
        let plain = |key, title| (key, title, format!("value_json.{key}"));
        match self {
            Self::Online => ("_online", "Online", "value_json.online".into()),
            Self::Position => plain("position", "Position"),
            Self::Tripped => plain("tripped", "Tripped"),
            Self::Alarm => plain("alarms", "Alarm"),
            Self::LastTrip => {
                let cause = "value_json.last_trip.cause if value_json.last_trip else None";
                ("last_trip", "Last trip", cause.into())
            }
            Self::Quantity(quantity) => plain(quantity.key, quantity.title),
            // As a JSON string, no name can end the template's own.
            Self::Point(point, _) => {
                let name = point.name();
                (name, name, format!("value_json['values'][{}]", Value::from(name)))
            }
        }
    }
}

fn binary(value: &str, class: Option<&str>) -> (&'static str, Value) {
    let template = format!("{{{{ None if {value} is none else 'ON' if {value} else 'OFF' }}}}");
    ("binary_sensor", with(json!({ "value_template": template }), "device_class", class))
}

fn number(value: &str, unit: &str, class: Option<&str>) -> (&'static str, Value) {
    let config = json!({
        "value_template": format!("{{{{ {value} }}}}"),
        "state_class": if class == Some("energy") { "total_increasing" } else { "measurement" },
    });
    let config = with(config, "unit_of_measurement", Some(unit).filter(|unit| !unit.is_empty()));
    ("sensor", with(config, "device_class", class))
}

fn with(mut config: Value, key: &str, text: Option<&str>) -> Value {
    text.inspect(|&text| config[key] = text.into());
    config
}

/// `name` in the letters, digits, `_` and `-` that a discovery topic allows.
fn id(name: &str) -> String {
    escape(name, '-', |_, it| !it.is_ascii_alphanumeric() && it != '_')
}
