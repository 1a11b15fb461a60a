//! `--map FILE`: what joins a register map to the subcommands that otherwise take `--device`.

pub(crate) mod backup;
mod file;
mod reader;
mod writer;

use std::path::Path;

use clap::builder::{PathBufValueParser, TypedValueParser};
use modbus_map::{Map, Model, Point, Value};
use modbus_rtu_core::point::Span;
use modbus_rtu_core::quantity::Decimal;

pub(crate) use self::reader::MapReader;
pub(crate) use self::writer::{change, write};
use crate::devices::{self, Catalog, Emulated, Listed};
use crate::output::Cell;

/// A map that has been loaded. It lasts for the whole run, as a device's table does.
pub(crate) struct MapFile {
    /// Its path, as it was typed.
    pub(crate) name: String,
    pub(crate) map: Map,
}

impl MapFile {
    pub(crate) fn load(path: &Path) -> Result<&'static Self, modbus_map::Error> {
        Ok(Self::keep(path, Map::load(path)?))
    }

    /// The `map` that was read at `path`.
    pub(crate) fn keep(path: &Path, map: Map) -> &'static Self {
        Box::leak(Box::new(Self { name: path.display().to_string(), map }))
    }

    pub(crate) fn has_settings(&self) -> bool {
        self.settings().next().is_some()
    }

    /// The parser of `--map`. So a mistake in the file is found before anything is sent.
    pub(crate) fn parser() -> impl TypedValueParser<Value = &'static Self> {
        PathBufValueParser::new().try_map(|path| Self::load(&path))
    }

    /// The points that a backup holds.
    fn settings(&self) -> impl Iterator<Item = &Point> {
        self.map.points().iter().filter(|point| point.is_restored())
    }

    pub(crate) fn catalog(&'static self) -> Catalog<&'static Point> {
        let listed = |entry: &'static Point| devices::Point {
            entry,
            group: entry.group(),
            clears: entry.clears(),
            in_log: false,
        };
        Catalog::new(format!("--map {}", self.name), self.map.points().iter().map(listed).collect())
    }
}

impl Listed for &'static Point {
    fn name(&self) -> &str {
        Point::name(self)
    }

    fn span(&self) -> Span {
        Point::span(self)
    }

    fn unit(&self) -> &'static str {
        Point::unit(self)
    }

    fn description(&self) -> &str {
        Point::description(self)
    }

    fn scale(&self) -> Option<Decimal> {
        Point::scale(self)
    }

    fn is_readable(&self) -> bool {
        Point::is_readable(self)
    }

    fn is_writable(&self) -> bool {
        self.access().is_writable()
    }

    fn allowed(&self) -> Option<String> {
        Point::allowed(self)
    }
}

impl Emulated for Model {
    fn mapped(&mut self) -> Option<&mut Model> {
        Some(self)
    }
}

pub(crate) fn cell(value: &Value, unit: &'static str) -> Cell {
    let mut cell = Cell::text("");
    match (value.number(), value.to_f64()) {
        (None, Some(_)) => cell = Cell::float(value, unit),
        _ => value.describe(|reading| cell = Cell::new(reading, unit)),
    }
    cell
}

/// `value` as it may be shown. That of a write-only point may be a password, unless it has a name.
pub(crate) fn shown(point: &Point, value: &Value) -> String {
    match value.to_f64() {
        _ if is_secret(point, value) => HIDDEN.into(),
        Some(_) => format!("{value} {}", point.unit()).trim_end().into(),
        None => value.to_string(),
    }
}

pub(crate) const HIDDEN: &str = "hidden";

pub(crate) fn is_secret(point: &Point, value: &Value) -> bool {
    !point.is_readable() && value.code().is_none() && value.state().is_none()
}
