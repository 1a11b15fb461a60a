//! Polling a device that a map describes.

use std::time::Duration;

use modbus_map::{AsyncDevice, Map, Point, Unread, Value};
use tokio::time::Instant;

use super::line::Seat;
use super::pace::Pace;
use super::reading::Fresh;
use super::settings::Settings;
use crate::Unit;

pub(super) struct Mapped {
    device: AsyncDevice,
    /// The most frequent one comes first.
    groups: Vec<Group>,
}

/// The points with one period, which are read together.
struct Group {
    pace: Pace,
    /// Their indices in the map.
    indices: Vec<usize>,
    points: Vec<Point>,
}

impl Mapped {
    pub(super) fn new(unit: &Unit, map: &Map) -> Self {
        let mut groups = Vec::<Group>::new();
        for (index, point, period) in unit.watched_points() {
            let at = groups.iter().position(|it| it.pace.period == period).unwrap_or_else(|| {
                groups.push(Group { pace: Pace::new(period), indices: vec![], points: vec![] });
                groups.len() - 1
            });
            groups[at].indices.push(index);
            groups[at].points.push(point.clone());
        }
        groups.sort_by_key(|group| group.pace.period);
        Self { device: AsyncDevice::new(map, unit.peer()), groups }
    }

    pub(super) fn shortest_period(&self) -> Option<Duration> {
        self.groups.first().map(|group| group.pace.period)
    }

    /// Reads the groups that are due into `values`, and gives the settings among them.
    pub(super) async fn poll(
        &mut self,
        seat: &mut Seat,
        now: Instant,
        values: &mut Vec<Option<Fresh<Value>>>,
    ) -> Result<Settings, String> {
        // There are none at the start, and after a failed poll.
        let mut reads_all = values.is_empty();
        values.resize(self.device.map().points().len(), None);
        let (mut settings, mut refusal) = (Settings::default(), None);
        let shortest = self.shortest_period();
        for Group { pace, indices, points } in &mut self.groups {
            if !(pace.take_turn(now) || reads_all || Some(pace.period) == shortest) {
                continue;
            }
            let has_values = |values: &[Option<_>]| indices.iter().any(|&at| values[at].is_some());
            let had_values = has_values(values);
            let read = self.device.read(seat, points).await.map_err(|error| error.to_string())?;
            for ((&index, point), value) in indices.iter().zip(&*points).zip(read) {
                match &value {
                    Ok(value) if point.is_restored() && !value.is_missing() => {
                        let text = format!("{value} {}", point.unit());
                        settings.0.insert(point.name().into(), text.trim_end().into());
                    }
                    Err(why @ Unread::Refused(_)) => refusal = Some(*why),
                    _ => {}
                }
                values[index] = value.ok().map(|value| Fresh::new(value, pace.period));
            }
            // A unit that has begun to refuse must not pass for up by its slower groups' old values.
            reads_all |= had_values && !has_values(values) && refusal.is_some();
        }
        match refusal {
            Some(why) if values.iter().all(Option::is_none) => {
                Err(format!("every point is {why}; is this the unit's map?"))
            }
            _ => Ok(settings),
        }
    }
}
