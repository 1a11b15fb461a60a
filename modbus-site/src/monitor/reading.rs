//! What one unit has shown last.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use modbus_breaker::{Kind, Measures, Nameplate, Status};
use modbus_map::{Point, Value};
use tokio::time::Instant;

use crate::Unit;

/// A value is stale after three of its periods, but not before this. One slow unit can keep the
/// line for 8 s.
const LEAST_LIFE: Duration = Duration::from_secs(10);
/// A unit that has not been read for so long, or for three periods, is no longer up. On a bus that
/// has fallen silent, its poll may wait minutes for a turn to fail.
const LEAST_SILENCE: Duration = Duration::from_secs(30);

/// What a poll of one unit has found. A clone is cheap.
///
/// It gives no value from before a failed poll, and none that has gone stale since it was read.
#[derive(Clone, Debug)]
pub struct Reading(pub(crate) Arc<Findings>);

#[derive(Clone, Debug)]
pub(crate) struct Findings {
    pub(crate) unit: Unit,
    pub(super) identity: Option<Arc<(Kind, Nameplate)>>,
    /// Why the latest poll has failed.
    pub(super) failure: Option<String>,
    /// When the latest good poll ended.
    pub(crate) read_at: Option<(Instant, SystemTime)>,
    /// By how much more than the period that came after the one before.
    pub(crate) lateness: Duration,
    /// How often the unit is polled.
    pub(super) period: Duration,
    pub(super) status: Option<Fresh<Status>>,
    pub(super) measures: Option<Arc<Fresh<Measures>>>,
    /// For each point of the map.
    pub(super) values: Vec<Option<Fresh<Value>>>,
}

/// A value, and when it goes stale.
#[derive(Clone, Debug)]
pub(super) struct Fresh<T>(T, Instant);

impl<T> Fresh<T> {
    /// A `value` that has just been read, and is read every `period`.
    pub(super) fn new(value: T, period: Duration) -> Self {
        Self(value, Instant::now() + LEAST_LIFE.max(3 * period))
    }

    pub(super) fn get(&self) -> Option<&T> {
        (Instant::now() < self.1).then_some(&self.0)
    }
}

impl Reading {
    pub(super) fn blank(unit: &Unit) -> Self {
        Self(Arc::new(Findings {
            unit: unit.clone(),
            identity: None,
            failure: None,
            read_at: None,
            lateness: Duration::ZERO,
            period: Duration::ZERO,
            status: None,
            measures: None,
            values: Vec::new(),
        }))
    }

    /// The site's name for the unit.
    pub fn name(&self) -> &str {
        self.0.unit.name()
    }

    /// Whether the unit has answered the poll, and that was within 30 s or three periods.
    pub fn is_up(&self) -> bool {
        let is_recent = |at: Instant| at.elapsed() < LEAST_SILENCE.max(3 * self.0.period);
        self.0.failure.is_none() && self.0.read_at.is_some_and(|(at, _)| is_recent(at))
    }

    /// Why the poll has failed, if it has.
    pub fn failure(&self) -> Option<&str> {
        self.0.failure.as_deref()
    }

    /// When the unit was last read.
    pub fn time(&self) -> Option<SystemTime> {
        self.0.read_at.map(|(_, time)| time)
    }

    /// The kind of breaker that it has last shown itself to be.
    pub fn kind(&self) -> Option<Kind> {
        self.0.identity.as_ref().map(|it| it.0)
    }

    /// That breaker's rating and serial number.
    pub fn nameplate(&self) -> Option<&Nameplate> {
        self.0.identity.as_ref().map(|it| &it.1)
    }

    /// A breaker's position, alarms, currents and last trip.
    pub fn status(&self) -> Option<&Status> {
        self.0.status.as_ref()?.get()
    }

    /// The voltages, power and energy of a breaker that measures any.
    pub fn measures(&self) -> Option<&Measures> {
        self.0.measures.as_ref()?.get()
    }

    /// Each point of a mapped device that has a value, in the order of its map.
    pub fn values(&self) -> impl Iterator<Item = (&Point, &Value)> {
        self.points().filter_map(|(point, value)| Some((point, value?)))
    }

    /// Each point of its map, with its value if it has one.
    pub(crate) fn points(&self) -> impl Iterator<Item = (&Point, Option<&Value>)> {
        let points = self.0.unit.map().into_iter().flat_map(|(_, map)| map.points());
        let values = self.0.values.iter().map(|value| value.as_ref()?.get());
        points.zip(values.map(|value| value.filter(|value| !value.is_missing())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Site;

    #[tokio::test(start_paused = true)]
    async fn a_unit_whose_poll_never_ends_does_not_stay_up() {
        let site =
            "format = 1\n[[bus]]\nname = 'a'\nport = 'p'\n[[bus.unit]]\nname = 'Q'\nunit = 1";
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("site.toml"), site).unwrap();
        let site = Site::load(folder.path().join("site.toml")).unwrap();
        let blank = Findings::clone(&Reading::blank(site.units().next().unwrap()).0);
        let read_at = Some((Instant::now(), SystemTime::now()));
        let [quick, slow] = [1, 60].map(|seconds| {
            Reading(
                Findings { read_at, period: Duration::from_secs(seconds), ..blank.clone() }.into(),
            )
        });
        for (seconds, expected) in [(29, [true, true]), (2, [false, true]), (150, [false, false])] {
            tokio::time::advance(Duration::from_secs(seconds)).await;
            assert_eq!([quick.is_up(), slow.is_up()], expected);
        }
    }
}
