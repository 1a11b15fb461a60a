//! Checking the rows against each other, and joining them into a map.

use std::collections::HashMap;
use std::sync::Arc;

use modbus_rtu_core::point::Span;

use super::{Column, Properties};
use crate::addresses::{Runs, TakenBits};
use crate::error::quoted;
use crate::map::Contents;
use crate::point::{Meaning, Row};
use crate::{AccessKind, Error, Map, Order, Point};

/// Makes the map of `rows`, each with its number. `refuse` is told of a row that does not go with
/// the others, which is left out unless that gives an error.
pub(crate) fn link(
    mut rows: Vec<(usize, Arc<Row>)>,
    mut properties: Properties,
    refuse: &mut dyn FnMut(Error) -> Result<(), Error>,
) -> Result<Map, Error> {
    let of = |is: fn(&Row) -> bool| {
        Runs::apart(rows.iter().filter(|(_, row)| is(row)).map(|(_, row)| row.span))
    };
    let (cleared, read) = (of(|row| row.access == AccessKind::ReadClears), of(Row::is_readable));
    let mut numbers = HashMap::with_capacity(rows.len());
    retain(&mut rows, refuse, |number, row| {
        place(row, &properties, &cleared, &read)?;
        let first = *numbers.entry(row.name.to_lowercase()).or_insert(number);
        let taken = || format!("{} is the name of row {first} too", quoted(&row.name));
        if first == number { Ok(()) } else { Err(Error::new(taken()).in_column(Column::Name)) }
    })?;
    let index_of = |rows: &[(usize, Arc<Row>)], name: &str| {
        rows.binary_search_by_key(numbers.get(&name.to_lowercase())?, |(number, _)| *number).ok()
    };

    if rows.is_empty() {
        return Err(no_points());
    }
    let (number, names) = std::mem::take(&mut properties.not_restored);
    for name in names {
        let unknown = || Error::new(format!("not_restored: no point is called {}", quoted(&name)));
        let index = index_of(&rows, &name).ok_or_else(|| unknown().in_row(number))?;
        Arc::make_mut(&mut rows[index].1).links.not_restored = true;
    }
    let mut spared = TakenBits::default();
    rows.iter().filter(|(_, row)| row.links.not_restored).for_each(|(_, row)| spared.add(row));
    if let Some((_, row)) = rows.iter().find(|(_, row)| row.is_restored() && spared.overlaps(row)) {
        let why = "has bits of one of these points, so list it too";
        return Err(Error::new(format!("not_restored: {} {why}", quoted(&row.name))).in_row(number));
    }

    let mut exponents = HashMap::new();
    for (_, row) in &rows {
        if let Meaning::Powered { exponent, .. } = &row.meaning
            && !exponents.contains_key(exponent)
            && let Some(index) = index_of(&rows, exponent)
        {
            exponents.insert(exponent.clone(), Point(rows[index].1.clone()));
        }
    }
    retain(&mut rows, refuse, |_, row| scale(row, &exponents))?;
    if rows.is_empty() {
        return Err(no_points());
    }

    properties.order = Order::Abcd;
    // From here on a name leads to its point's index, and no longer to its row's number.
    let kept: Vec<_> = rows.iter().map(|(number, _)| *number).collect();
    numbers.retain(|_, number| kept.binary_search(number).map(|index| *number = index).is_ok());
    let points: Vec<_> = rows.into_iter().map(|(_, row)| Point(row)).collect();
    let mut by_address = points.clone();
    by_address.sort_by_cached_key(Point::span);
    let readable = by_address.iter().filter(|point| point.is_readable());
    Ok(Map(Arc::new(Contents {
        by_name: numbers,
        readable: blocks(readable.map(Point::extent), &properties),
        blocks: blocks(by_address.iter().map(Point::extent), &properties),
        cleared,
        by_address,
        points,
        properties,
    })))
}

fn no_points() -> Error {
    Error::new("the table has no points")
}

fn retain(
    rows: &mut Vec<(usize, Arc<Row>)>,
    refuse: &mut dyn FnMut(Error) -> Result<(), Error>,
    mut check: impl FnMut(usize, &mut Row) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut verdict = Ok(());
    rows.retain_mut(|(number, row)| match check(*number, Arc::make_mut(row)) {
        Err(error) if verdict.is_ok() => {
            verdict = refuse(error.in_row(*number));
            false
        }
        _ => true,
    });
    verdict
}

/// Works out what a read or a write of `row` has to touch.
fn place(row: &mut Row, properties: &Properties, cleared: &Runs, read: &Runs) -> Result<(), Error> {
    let mistake = |column, why: &str| Err(Error::new(why).in_column(column));
    row.links.whole = properties.read_whole.covering(row.span);
    let extent = row.links.whole.unwrap_or(row.span);
    if properties.read_whole.cuts(row.span) {
        return mistake(Column::Address, "the value lies partly in a span of read_whole");
    }
    let block = properties.blocks.covering(row.span).unwrap_or(extent);
    if properties.wide.cuts(extent) || properties.wide.cuts(block) || !block.covers(extent) {
        return mistake(Column::Address, "blocks, read_whole and wide cut across each other here");
    }
    if extent.count() > properties.most(extent) && row.is_readable() {
        return mistake(Column::Count, "the value takes more than one read may hold (max_read)");
    }
    // The other bits of a register that nobody can read are written as 0.
    row.links.keeps_bits = row.layout.field().is_some() && read.overlaps(row.span);
    let is_read = row.is_readable() || row.links.keeps_bits;
    row.links.clears = is_read && cleared.overlaps(extent);
    if row.links.clears && row.access.is_writable() {
        return mistake(Column::Access, "a write would read its register, and that clears events");
    }
    Ok(())
}

/// Gives `row` the point that its scale names.
fn scale(row: &mut Row, exponents: &HashMap<String, Point>) -> Result<(), Error> {
    let Meaning::Powered { exponent: name, .. } = &mut row.meaning else { return Ok(()) };
    let why = match exponents.get(name) {
        None => "is the name of no point",
        Some(it)
            if it.0.meaning != Meaning::Plain || it.kind().is_text() || it.kind().is_float() =>
        {
            "must be a plain whole number"
        }
        Some(it) if it.clears() || !it.is_readable() => "must be harmless to read",
        Some(exponent) => {
            exponent.name().clone_into(name);
            row.links.exponent = Some(exponent.clone());
            return Ok(());
        }
    };
    Err(Error::new(format!("{} {why}", quoted(name))).in_column(Column::Scale))
}

/// The blocks that the map declares, or else the runs of `spans` with the gaps that it allows.
fn blocks(spans: impl Iterator<Item = Span>, properties: &Properties) -> Runs {
    if !properties.blocks.all().is_empty() {
        return properties.blocks.clone();
    }
    Runs::new(spans, |gap, joined| {
        gap <= properties.max_gap.into() && !properties.wide.cuts(joined)
    })
}
