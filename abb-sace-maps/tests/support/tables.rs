//! Checking a map against addresses and values that were taken from its manual.

use std::collections::BTreeSet;

use modbus_rtu_core::point::{Catalog, Change, Chunk, Entry, Span};
use modbus_rtu_core::wire::Table;

/// Checks that `table` has every point of `D` but those of its logs, each at its place.
///
/// A line is an item number such as 30101, then the points that follow one another from there,
/// separated by `;`. A point may have `= registers > how that reads`. One that starts with `+`
/// shares its register with the one before, and `_` is an unused item.
pub(crate) fn check_map<D: Catalog>(table: &str) {
    let mut unseen = BTreeSet::new();
    for group in D::GROUPS {
        group.for_each_entry(&mut |entry| unseen.extend([entry.name().to_owned()]));
    }
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (item, points) = line.split_once(' ').unwrap();
        let item: u16 = item.parse().unwrap();
        let table = [Table::Coils, Table::Discrete, Table::Discrete, Table::Input, Table::Holding]
            [usize::from(item / 10_000)];
        let (mut start, mut next) = (0, item % 10_000 - 1);
        for point in points.split(';').map(str::trim) {
            let (name, example) = point
                .split_once(" = ")
                .map_or((point, None), |(name, rest)| (name, rest.split_once(" > ")));
            if !name.starts_with('+') {
                start = next;
            }
            if name == "_" {
                next += 1;
                continue;
            }
            let name = name.trim_start_matches('+');
            let entry = Entry::find::<D>(name).unwrap_or_else(|| panic!("no {name}"));
            let span = entry.row().span();
            assert_eq!((span.table(), span.start()), (table, start), "{name}");
            next = start + span.count();
            unseen.remove(name);
            if let Some((words, text)) = example {
                assert_eq!(shown(&entry, span, words), text, "{name}");
            }
        }
    }
    assert_eq!(unseen, BTreeSet::new(), "points that the table lacks");
}

fn shown(entry: &Entry, span: Span, words: &str) -> String {
    let number = |word: &str| {
        word.strip_prefix("0x").map_or(word.parse(), |hex| u16::from_str_radix(hex, 16))
    };
    let mut words: Vec<_> = words.split(' ').map(|word| number(word).unwrap()).collect();
    words.resize(span.count().into(), 0);
    let mut shown = String::new();
    let chunk = Chunk::from_registers(span, words[..].into()).unwrap();
    entry.read(&chunk, |reading| shown = format!("{reading} {}", entry.unit()));
    shown.trim_end().into()
}

/// Checks lines of `name lowest highest step`, in counts, for settings of one register.
pub(crate) fn check_ranges<D: Catalog>(table: &str) {
    for line in table.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (name, counts) = line.split_once(' ').unwrap();
        let row = Entry::find::<D>(name).unwrap_or_else(|| panic!("no {name}")).row();
        let (limits, scale) = (row.encoding().limits().unwrap(), row.encoding().scale().to_f64());
        let ours = [limits.min(), limits.max(), limits.step()]
            .map(|it| (it.to_f64() / scale).round().to_string());
        assert_eq!((ours.join(" ").as_str(), row.is_writable()), (counts, true), "{name}");
    }
}

/// The changes that `text` says, such as `l_delay=6s; s_enabled=on`.
#[track_caller]
pub(crate) fn changes<D: Catalog>(text: &str) -> Vec<Change<D>> {
    let pairs = text.split("; ").map(|pair| pair.split_once('=').unwrap());
    pairs.map(|(name, value)| Change::parse(name, value).unwrap()).collect()
}
