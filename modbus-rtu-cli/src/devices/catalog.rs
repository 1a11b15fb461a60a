//! The points of a device or a map, by the names that people type.

use std::collections::HashSet;

use modbus_rtu_core::point::{Entry, Span};
use modbus_rtu_core::quantity::Decimal;

use super::Device;
use crate::error::{Error, Result};
use crate::names::{self, plain};

pub(crate) struct Catalog<E = Entry> {
    /// The option that names it, such as `--device tpcm`.
    option: String,
    pub(crate) points: Vec<Point<E>>,
}

pub(crate) struct Point<E = Entry> {
    pub(crate) entry: E,
    pub(crate) group: &'static str,
    /// Reading it clears it, or something else in its registers.
    pub(crate) clears: bool,
    pub(crate) in_log: bool,
}

/// What a row of a device's table and a row of a map's file both say.
pub(crate) trait Listed {
    fn name(&self) -> &str;
    fn span(&self) -> Span;
    fn unit(&self) -> &'static str;
    fn description(&self) -> &str;
    /// What one count is worth, if that is fixed.
    fn scale(&self) -> Option<Decimal>;
    fn is_readable(&self) -> bool;
    fn is_writable(&self) -> bool;
    /// The values that it can be set to, if its row says.
    fn allowed(&self) -> Option<String>;
}

impl Catalog {
    pub(crate) fn of(device: &'static Device) -> Self {
        let mut points = Vec::new();
        for (groups, in_log) in [(device.groups, false), (device.log_groups, true)] {
            for group in groups {
                group.for_each_entry(&mut |entry| {
                    let row = entry.row();
                    let clears = row.clears()
                        || device.cleared_by_read.iter().any(|span| span.overlaps(row.span()));
                    points.push(Point { entry, group: group.name(), clears, in_log });
                });
            }
        }
        Self::new(format!("--device {}", device.name), points)
    }

    /// The name of the point whose registers are `span`.
    pub(super) fn name_at(&self, span: Span) -> &str {
        let point = self.points.iter().find(|point| point.entry.row().span() == span);
        point.map_or("", |point| point.entry.name())
    }
}

impl<E: Listed> Catalog<E> {
    pub(crate) const fn new(option: String, points: Vec<Point<E>>) -> Self {
        Self { option, points }
    }

    /// What `get` reads for `names`, each point once. Events are among them only if a name
    /// stands for nothing else.
    pub(crate) fn to_read(&self, names: &[String]) -> Result<Vec<&Point<E>>> {
        if names.is_empty() {
            let is_live = |it: &&Point<E>| !it.in_log && !it.clears && it.entry.is_readable();
            return Ok(self.points.iter().filter(is_live).collect());
        }
        let mut chosen = Vec::new();
        for name in names::listed(names) {
            let mut points = self.select(name)?;
            points.retain(|point| point.entry.is_readable());
            if points.is_empty() {
                return Err(Error::Usage(format!("{name} is write-only")));
            }
            let only_events = points.iter().all(|point| point.clears);
            chosen.extend(points.into_iter().filter(|point| only_events || !point.clears));
        }
        let mut seen = HashSet::new();
        chosen.retain(|point| seen.insert(point.entry.name()));
        Ok(chosen)
    }

    /// The points that `name` stands for: one, or those of a record, a series or a group.
    pub(crate) fn select(&self, name: &str) -> Result<Vec<&Point<E>>> {
        let points = self.called(name, Point::names);
        if points.is_empty() {
            let known = self.points.iter().flat_map(Point::names);
            return Err(names::unknown("point or group", name, known, &self.advice()));
        }
        Ok(points)
    }

    /// The one writable point called `name`.
    pub(crate) fn setting(&self, name: &str) -> Result<&E> {
        match self.called(name, |point| [point.entry.name()].into_iter()).as_slice() {
            [Point { entry, .. }] if entry.is_writable() => Ok(entry),
            [Point { entry, .. }] => Err(Error::Usage(format!("{} is read-only", entry.name()))),
            _ => {
                let entries = self.points.iter().map(|point| &point.entry);
                let settings = entries.filter(|entry| entry.is_writable());
                Err(names::unknown("setting", name, settings.map(E::name), &self.advice()))
            }
        }
    }

    /// The points that have `typed` among their `names`. A map may have both `u_12` and `u1_2`, so
    /// the spelling is forgiven only if none has it as it stands.
    fn called<'a, N: Iterator<Item = &'a str>>(
        &'a self,
        typed: &str,
        names: impl Fn(&'a Point<E>) -> N,
    ) -> Vec<&'a Point<E>> {
        let spelled = |spell: fn(&str) -> String| {
            let wanted = spell(typed);
            let is_meant = |point: &&'a Point<E>| names(point).any(|name| spell(name) == wanted);
            Some(self.points.iter().filter(is_meant).collect::<Vec<_>>())
                .filter(|it| !it.is_empty())
        };
        spelled(str::to_lowercase).or_else(|| spelled(plain)).unwrap_or_default()
    }

    fn advice(&self) -> String {
        format!("`mbrtu points {}` lists them", self.option)
    }
}

impl<E: Listed> Point<E> {
    /// For `trip_log.3.cause`: that, its group, `trip_log` and `trip_log.3`.
    fn names(&self) -> impl Iterator<Item = &str> {
        let name = self.entry.name();
        let records = name.match_indices('.').map(|(at, _)| &name[..at]);
        [name, self.group].into_iter().chain(records).filter(|name| !name.is_empty())
    }
}

impl Listed for Entry {
    fn name(&self) -> &str {
        self.name()
    }

    fn span(&self) -> Span {
        self.row().span()
    }

    fn unit(&self) -> &'static str {
        self.unit()
    }

    fn description(&self) -> &str {
        self.doc()
    }

    fn scale(&self) -> Option<Decimal> {
        Some(self.row().encoding().scale())
    }

    fn is_readable(&self) -> bool {
        true
    }

    fn is_writable(&self) -> bool {
        self.row().is_writable()
    }

    fn allowed(&self) -> Option<String> {
        allowed(self)
    }
}

/// The values that `entry` can be set to, if its row says.
pub(crate) fn allowed(entry: &Entry) -> Option<String> {
    let unit = if entry.unit().is_empty() { String::new() } else { format!(" {}", entry.unit()) };
    match (entry.row().encoding().limits(), entry.choices()) {
        (Some(limits), []) if limits.is_list() => Some(format!("{limits}{unit}")),
        (Some(limits), []) => {
            let (min, max, step) = (limits.min(), limits.max(), limits.step());
            Some(format!("{min} to {max}{unit} in steps of {step}{unit}"))
        }
        (None, []) => None,
        (_, choices) => Some(choices.join(", ")),
    }
}
