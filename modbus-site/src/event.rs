//! What has happened to a unit, and its line in the journal.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use modbus_breaker::{Event as BreakerEvent, Trip};
use modbus_rtu_core::quantity::Current;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::Unit;

/// Something that has happened to a unit. It displays as one line for people.
#[derive(Clone, Debug)]
pub struct Event {
    unit: Unit,
    happening: Happening,
    pub(crate) line: Line,
}

/// What an [`Event`] is.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Happening {
    /// A trip, missed trips, a new position, an alarm, or another unit at the address.
    Breaker(BreakerEvent),
    /// These settings have changed.
    Settings(Vec<SettingChange>),
    /// The unit can be read, for the first time or again.
    Online,
    /// The unit cannot be read, for this reason.
    Offline(String),
}

/// One setting that has changed. The values are text, with their units.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SettingChange {
    /// Its name.
    pub setting: String,
    /// What it was.
    pub old: String,
    /// What it is.
    pub new: String,
}

impl Event {
    pub(crate) fn new(id: u64, time: SystemTime, unit: &Unit, happening: Happening) -> Self {
        let (event, details) = happening.describe();
        let (time, name) = (timestamp(time), unit.name().into());
        let json = json_text(&Fields { id, time, name, event: event.into(), details });
        Self { unit: unit.clone(), happening, line: Line { id, json: json.into() } }
    }

    /// A number that is higher than that of any earlier event of this monitor.
    pub const fn id(&self) -> u64 {
        self.line.id
    }

    /// The site's name for the unit.
    pub fn name(&self) -> &str {
        self.unit.name()
    }

    /// What has happened.
    pub const fn happening(&self) -> &Happening {
        &self.happening
    }

    /// Its line in the journal, without the line end.
    pub fn json(&self) -> &str {
        &self.line.json
    }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let fields = self.line.fields();
        write!(f, "{} {}: {}", fields.time, fields.name, fields.in_words())
    }
}

impl Happening {
    /// Its `event` in the journal, and the keys that follow.
    fn describe(&self) -> (&'static str, Value) {
        match self {
            Self::Breaker(BreakerEvent::Trip(trip)) => ("trip", trip_json(trip)),
            Self::Breaker(BreakerEvent::Missed(count)) => ("missed", json!({ "count": count })),
            Self::Breaker(BreakerEvent::Replaced) => ("replaced", json!({})),
            Self::Breaker(BreakerEvent::Position(position)) => {
                ("position", json!({ "position": position.name() }))
            }
            Self::Breaker(BreakerEvent::Alarm(alarm)) => {
                let details = json!({
                    "alarm": alarm.kind.to_string(),
                    "raised": alarm.raised,
                    "detail": *alarm.detail,
                    "unit_time": alarm.time.map(|time| time.to_string()),
                });
                ("alarm", details)
            }
            Self::Breaker(other) => ("other", json!({ "detail": format!("{other:?}") })),
            Self::Settings(changes) => {
                let json = |it: &SettingChange| json!({ "setting": it.setting, "old": it.old, "new": it.new });
                ("settings", json!({ "changes": Value::from_iter(changes.iter().map(json)) }))
            }
            Self::Online => ("online", json!({})),
            Self::Offline(reason) => ("offline", json!({ "reason": reason })),
        }
    }
}

pub(crate) fn trip_json(trip: &Trip) -> Value {
    let amperes = |current: Option<Current>| current.map(Current::to_f64);
    json!({
        "cause": trip.cause.name(),
        "detail": *trip.detail,
        "unit_time": trip.time.map(|time| time.to_string()),
        "i1": amperes(trip.currents.i1),
        "i2": amperes(trip.currents.i2),
        "i3": amperes(trip.currents.i3),
        "i_neutral": amperes(trip.currents.neutral),
        "ig": amperes(trip.currents.earth),
        "saturated": trip.currents.at_ceiling,
    })
}

/// An event as it is stored.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Line {
    pub(crate) id: u64,
    pub(crate) json: Arc<str>,
}

impl Line {
    pub(crate) fn fields(&self) -> Fields {
        serde_json::from_str(&self.json).unwrap_or_default()
    }
}

/// The keys of a line. The ID comes first, so that even a torn line can be told from any other.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Fields {
    pub(crate) id: u64,
    pub(crate) time: String,
    pub(crate) name: String,
    pub(crate) event: String,
    #[serde(flatten)]
    details: Value,
}

impl Fields {
    pub(crate) fn in_words(&self) -> String {
        let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
        let key = |key: &str| text(&self.details[key]);
        let detail = Some(key("detail")).filter(|it| !it.is_empty());
        let detail = detail.map(|it| format!(" ({it})")).unwrap_or_default();
        match self.event.as_str() {
            "trip" => format!("tripped: {}{detail}", key("cause")),
            "missed" => match self.details["count"].as_u64() {
                Some(1) => "1 trip that the unit no longer describes".into(),
                Some(count) => format!("{count} trips that the unit no longer describes"),
                None => "trips may have been missed".into(),
            },
            "position" => format!("now {}", key("position")),
            "alarm" if self.details["raised"] == true => format!("alarm: {}{detail}", key("alarm")),
            "alarm" => format!("alarm over: {}{detail}", key("alarm")),
            "settings" => {
                let changes = self.details["changes"].as_array().into_iter().flatten().map(|it| {
                    let [setting, old, new] = ["setting", "old", "new"].map(|key| text(&it[key]));
                    format!("{setting} from {old} to {new}")
                });
                format!("settings changed: {}", changes.collect::<Vec<_>>().join(", "))
            }
            "offline" => format!("offline: {}", key("reason")),
            "replaced" => "replaced by another unit".into(),
            other => other.into(),
        }
    }
}

/// `time` in UTC, as in RFC 3339.
pub(crate) fn timestamp(time: SystemTime) -> String {
    // The formatter takes only the years from 1970 to 9999, and a clock can show any.
    let latest = SystemTime::UNIX_EPOCH + Duration::from_secs(253_402_300_799);
    humantime::format_rfc3339_millis(time.clamp(SystemTime::UNIX_EPOCH, latest)).to_string()
}

/// Only a map with keys that are no text could fail to become JSON, and there is none here.
pub(crate) fn json_text(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default()
}
