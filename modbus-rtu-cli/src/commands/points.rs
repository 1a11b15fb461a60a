//! `mbrtu points`: what a device has.

use modbus_rtu_core::point::Reading;

use super::Target;
use crate::devices::{Catalog, Listed, Point};
use crate::error::Result;
use crate::output::{self, Cell, Format, Row};

#[derive(clap::Args)]
pub(crate) struct Points {
    /// List only these points or groups, or those with this word in their name or description
    #[arg(value_name = "WORD")]
    words: Vec<String>,
    #[command(flatten)]
    target: Target,
}

/// A longer list of allowed values is left out of the table.
const MOST_CHOICES: usize = 12;

impl Points {
    pub(crate) fn run(self) -> Result {
        match self.target.map {
            Some(file) => self.list(&file.catalog()),
            None => self.list(&Catalog::of(self.target.choose()?.device)),
        }
    }

    fn list(&self, catalog: &Catalog<impl Listed>) -> Result {
        let mut points = Vec::new();
        for word in &self.words {
            points.extend(
                catalog.select(word).or_else(|unknown| search(catalog, word).ok_or(unknown))?,
            );
        }
        if self.words.is_empty() {
            points.extend(&catalog.points);
        }
        let format = self.target.options.format;
        let row = if format == Format::Text { for_people } else { for_programs };
        output::print(format, &points.into_iter().map(row).collect::<Vec<_>>())
    }
}

fn search<'a, E: Listed>(catalog: &'a Catalog<E>, word: &str) -> Option<Vec<&'a Point<E>>> {
    let word = word.to_lowercase();
    let mentions = |Point { entry, .. }: &&Point<E>| {
        [entry.name(), entry.description()].iter().any(|text| text.to_lowercase().contains(&word))
    };
    Some(catalog.points.iter().filter(mentions).collect::<Vec<_>>())
        .filter(|found| !found.is_empty())
}

fn place(point: &Point<impl Listed>) -> Row {
    let span = point.entry.span();
    Row::new()
        .text("name", point.entry.name())
        .text("group", point.group)
        .text("table", span.table())
        .value("address", &span.start())
}

fn for_people(point: &Point<impl Listed>) -> Row {
    let (entry, writable) = (&point.entry, point.entry.is_writable());
    let access = match (point.clears, writable) {
        (true, _) => "clears",
        _ if !entry.is_readable() => "write-only",
        (_, true) => "write",
        _ => "read",
    };
    let is_shown = |allowed: &String| writable && allowed.split(", ").count() <= MOST_CHOICES;
    let description = match entry.allowed().filter(is_shown) {
        Some(allowed) => format!("{} [{allowed}]", entry.description()).trim_start().into(),
        None => entry.description().to_owned(),
    };
    place(point).text("unit", entry.unit()).text("access", access).text("description", description)
}

fn for_programs(point: &Point<impl Listed>) -> Row {
    let entry = &point.entry;
    place(point)
        .value("count", &entry.span().count())
        .text("unit", entry.unit())
        .cell("scale", Cell::new(entry.scale().map_or(Reading::Missing, Reading::Number), ""))
        .value("writable", &entry.is_writable())
        .value("clears", &point.clears)
        .optional("allowed", entry.allowed().filter(|_| entry.is_writable()))
        .text("description", entry.description())
}
