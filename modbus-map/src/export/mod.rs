//! Writing a map for people and for compilers. Text from the map stays text in each format.

mod c;
mod csv;
mod markdown;
mod rust;
mod rust_row;

use std::collections::{HashMap, HashSet};

use crate::file::{Cells, Column};
use crate::kind::{access_name, order_name};
use crate::number::ZERO;
use crate::point::Meaning;
use crate::value::Names;
use crate::{Map, Order, Point};

impl Point {
    /// Its row, as a file has it.
    fn cells(&self) -> Cells {
        let (row, layout) = (&*self.0, &self.0.layout);
        let list = |names: &Names| {
            names.iter().map(|(code, name)| format!("{code}={name}")).collect::<Vec<_>>().join("|")
        };
        let in_bits = row.span.table().holds_bits();
        let cell = |column| match (column, &row.meaning) {
            (Column::Name, _) => Some(row.name.clone()),
            (Column::Table, _) => Some(row.span.table().to_string()),
            (Column::Address, _) => Some(row.span.start().to_string()),
            (Column::Type, _) => Some(layout.kind.to_string()),
            (Column::Count, _) => {
                let is_counted = layout.kind.is_text() || in_bits && layout.kind.is_unsigned();
                is_counted.then(|| layout.len.to_string())
            }
            (Column::Order, _) => {
                let has_words = layout.len > 1 && !in_bits && !layout.kind.is_text();
                (has_words || self.order() != Order::Abcd).then(|| order_name(self.order()).into())
            }
            (Column::Bits, _) => layout.field().map(|(low, high)| match low == high {
                true => low.to_string(),
                false => format!("{low}-{high}"),
            }),
            (Column::Scale, Meaning::Scaled { scale, .. }) => Some(scale.to_string()),
            (Column::Scale, Meaning::Powered { exponent, .. }) => Some(format!("10^{exponent}")),
            (Column::Offset, Meaning::Scaled { offset, .. } | Meaning::Powered { offset, .. }) => {
                (*offset != ZERO).then(|| offset.to_string())
            }
            (Column::Unit, _) => Some(row.unit.clone()),
            (Column::Na, _) => layout.missing().map(|bits| {
                format!("0x{bits:0digits$X}", digits = usize::from(layout.width()).div_ceil(4))
            }),
            (Column::Choices, Meaning::Choices(names)) => Some(list(names)),
            (Column::Choices, Meaning::State { inverted: true }) => Some("0=on|1=off".into()),
            (Column::Flags, Meaning::Flags(names)) => Some(list(names)),
            (Column::Access, _) => Some(access_name(row.access).into()),
            (Column::Min, _) => row.min.map(|it| it.to_string()),
            (Column::Max, _) => row.max.map(|it| it.to_string()),
            (Column::Step, _) => row.step.map(|it| it.to_string()),
            (Column::Factory, _) => row.factory.as_ref().map(|it| it.to_cell()),
            (Column::Group, _) => Some(row.group.clone()),
            (Column::Description, _) => Some(row.description.clone()),
            _ => None,
        };
        Cells::new(|column| cell(column).unwrap_or_default())
    }

    /// The sentence for those of `columns` that the row fills, and that a table cannot say.
    fn must_apply(&self, columns: &[Column]) -> Option<String> {
        let cells = self.cells();
        let filled = columns.iter().filter(|&&column| !cells[column].is_empty());
        let facts: Vec<_> = filled.map(|&column| format!("{column} {}", cells[column])).collect();
        (!facts.is_empty())
            .then(|| format!("The program must apply the map's {}.", facts.join(", ")))
    }
}

impl Map {
    /// The points by `key`, with the keys in the order in which they first occur.
    fn grouped<'a, K: Copy + Eq + std::hash::Hash>(
        &'a self,
        key: impl Fn(&'a Point) -> K,
    ) -> Vec<(K, Vec<&'a Point>)> {
        let (mut groups, mut places) = (Vec::<(K, Vec<_>)>::new(), HashMap::new());
        for point in self.points() {
            let place = *places.entry(key(point)).or_insert_with(|| {
                groups.push((key(point), Vec::new()));
                groups.len() - 1
            });
            groups[place].1.push(point);
        }
        groups
    }
}

/// Hands out identifiers that are valid in C and Rust, each once.
#[derive(Default)]
struct Identifiers {
    taken: HashSet<String>,
    /// How often each has been asked for.
    repeats: HashMap<String, usize>,
}

impl Identifiers {
    fn without(reserved: &str) -> Self {
        Self { taken: reserved.split_whitespace().map(String::from).collect(), ..Self::default() }
    }

    /// Constants that several of `names` would share are numbered from the first on.
    fn numbering_repeats(names: impl Iterator<Item = String>) -> Self {
        let mut seen = HashSet::new();
        let stems = names.map(|name| lettered(shouted(&name)));
        let taken: HashSet<_> = stems.filter(|stem| !seen.insert(stem.clone())).collect();
        Self { repeats: taken.iter().map(|stem| (stem.clone(), 0)).collect(), taken }
    }

    fn constant(&mut self, name: &str) -> String {
        self.unique(shouted(name), "_")
    }

    fn camel(&mut self, name: &str) -> String {
        let capital = |word: &str| word[..1].to_ascii_uppercase() + &word[1..].to_ascii_lowercase();
        self.unique(words(name).map(capital).collect(), "")
    }

    fn unique(&mut self, stem: String, joint: &str) -> String {
        let stem = lettered(stem);
        let repeats = self.repeats.entry(stem.clone()).or_insert(1);
        let mut name = stem.clone();
        while !self.taken.insert(name.clone()) {
            *repeats += 1;
            name = format!("{stem}{joint}{repeats}");
        }
        name
    }
}

fn lettered(stem: String) -> String {
    if stem.starts_with(|c: char| c.is_ascii_alphabetic()) { stem } else { format!("N{stem}") }
}

fn shouted(name: &str) -> String {
    words(name).map(str::to_ascii_uppercase).collect::<Vec<_>>().join("_")
}

fn words(name: &str) -> impl Iterator<Item = &str> {
    name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}
