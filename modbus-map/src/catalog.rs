//! The map of a device whose table is written in Rust.

use std::fmt::Display;

use modbus_rtu_core::point::{Catalog, Chunk, Entry, Format, Kind, Reading, Span};
use modbus_rtu_core::quantity::Decimal;
use modbus_rtu_core::wire::Table;

use crate::addresses::Runs;
use crate::file::{self, Cells, Column, Notation, Properties};
use crate::kind::{access_name, order_name};
use crate::text::one_line;
use crate::{AccessKind, Error, Map, Type};

impl Map {
    /// The map of a table in Rust, with a point for each single value of its groups and logs.
    ///
    /// A setting that [needs more than a plain write](Catalog::HOW_TO_WRITE) becomes read-only, and
    /// its description says how it is written. A value that only its Rust type can show, such as a
    /// time, becomes its registers as a number, or one point for each if there are more than four.
    ///
    /// # Errors
    /// The table has something that a map cannot, such as two points of one name.
    pub fn of<D: Catalog>() -> Result<Self, Error> {
        let mut rows = Vec::new();
        for group in D::GROUPS.iter().chain(D::LOGS) {
            group.for_each_entry(&mut |entry| {
                let span = entry.row().span();
                rows.extend(
                    cells(&entry, group.name(), D::HOW_TO_WRITE).into_iter().map(|it| (span, it)),
                );
            });
        }
        let spans = Runs::apart(rows.iter().map(|(span, _)| *span));
        let used = |all: &[Span]| Runs::apart(all.iter().copied().filter(|it| spans.overlaps(*it)));
        let limits = [(Table::Input, D::MAX_READ_INPUT), (Table::Holding, D::MAX_READ_HOLDING)];
        let limits = limits
            .into_iter()
            .filter(|(table, _)| spans.all().iter().any(|it| it.table() == *table));
        let mut properties = Properties::default();
        properties.max_read = limits.fold(properties.max_read, |most, (_, limit)| most.min(limit));
        properties.read_whole = used(D::READ_WHOLE);
        properties.blocks = used(D::BLOCKS);

        let named = |name: &str, error: Error| Error::new(format!("{name}: {error}"));
        let rows = rows.iter().zip(1..).map(|((_, cells), number)| {
            let row = file::parse_row(cells, &properties, Notation::POINT);
            Ok((number, row.map_err(|error| named(&cells[Column::Name], error))?))
        });
        file::link(rows.collect::<Result<_, Error>>()?, properties.clone(), &mut Err)
    }
}

/// The rows for `entry`: one, or one for each register.
fn cells(entry: &Entry, group: &str, how_to_write: Option<&str>) -> Vec<Cells> {
    let (row, mut cells) = (entry.row(), Cells::<String>::default());
    let (span, encoding) = (row.span(), row.encoding());
    let mut remarks = vec![entry.doc().to_owned()];
    let is_plain = how_to_write.is_none() && matches!(span.table(), Table::Holding | Table::Coils);
    let access = match row.access() {
        access if access.is_writable() && !is_plain => {
            remarks.push(how_to_write.unwrap_or("Only the device's own flow writes it.").into());
            AccessKind::ReadOnly
        }
        access => access,
    };
    let mut put =
        |column: Column, cell: &dyn Display| cells[column] = one_line(&cell.to_string()).into();
    put(Column::Name, &entry.name());
    put(Column::Table, &span.table());
    put(Column::Address, &span.start());
    put(Column::Access, &access_name(access));
    put(Column::Group, &group);

    let kind = kind(entry);
    if let Some(kind) = kind {
        put(Column::Type, &kind);
        put(Column::Order, &order_name(encoding.order()));
        put(Column::Unit, &entry.unit());
        if kind.is_text() || span.table().holds_bits() {
            put(Column::Count, &span.count());
        }
        if encoding.is_bit_field() {
            let (low, high) = encoding.bits().into_inner();
            put(Column::Bits, &format_args!("{low}-{high}"));
        }
        // A time or a date says for itself that zeros are "not available".
        let is_blank = || !kind.is_text() && shows(entry, 0, |it| matches!(it, Reading::Missing));
        let blank = || is_blank().then_some(0);
        if let Some(bits) =
            encoding.missing().filter(|_| !kind.is_text() && !is_nan(entry)).or_else(blank)
        {
            put(Column::Na, &format_args!("{bits:#x}"));
        }
        meaning(entry, kind, &mut cells, &mut remarks);
    } else {
        remarks
            .push("This is one of its registers, which the device's library puts together.".into());
    }
    cells[Column::Description] = one_line(&remarks.join(" ")).into();
    if kind.is_some() {
        return vec![cells];
    }
    let register = |index: u16| {
        let mut part = cells.clone();
        part[Column::Name] += &format!(".{}", index + 1);
        part[Column::Address] = (span.start() + index).to_string();
        part[Column::Type] = Type::U16.to_string();
        part
    };
    (0..span.count()).map(register).collect()
}

fn kind(entry: &Entry) -> Option<Type> {
    let (span, encoding) = (entry.row().span(), entry.row().encoding());
    let len = if span.table().holds_bits() { span.count().div_ceil(16) } else { span.count() };
    let family: &[Type] = match encoding.kind() {
        Kind::Text => return Some(Type::Text),
        Kind::WideText => return Some(Type::WideText),
        Kind::Bool if span.count() == 1 => return Some(Type::Bool),
        _ if encoding.format() == Format::Bit && !entry.choices().is_empty() => {
            return Some(Type::Bool);
        }
        Kind::Signed => &[Type::I16, Type::I32, Type::I48, Type::I64],
        Kind::Float => &[Type::F32, Type::F64],
        Kind::Bcd => &[Type::Bcd16, Type::Bcd32],
        Kind::Base10000 => &[Type::M10k32, Type::M10k48, Type::M10k64],
        _ => &[Type::U16, Type::U32, Type::U48, Type::U64],
    };
    family.iter().copied().find(|kind| kind.registers() == Some(len))
}

/// Whether the "not available" code is a float's NaN, which needs no mention.
fn is_nan(entry: &Entry) -> bool {
    let encoding = entry.row().encoding();
    encoding.kind() == Kind::Float
        && encoding.missing().is_some_and(|bits| float(entry, bits).is_nan())
}

fn float(entry: &Entry, bits: u64) -> f64 {
    match entry.row().span().count() {
        // By way of its digits, so that 0.1 stays 0.1.
        2 => f32::from_bits(bits as u32).to_string().parse().unwrap_or(f64::NAN),
        _ => f64::from_bits(bits),
    }
}

/// Fills in the names or the scale, the range and the factory setting.
fn meaning(entry: &Entry, kind: Type, cells: &mut Cells, remarks: &mut Vec<String>) {
    let encoding = entry.row().encoding();
    let list = |names: Vec<(i128, String)>| {
        let items =
            names.iter().map(|(code, name)| format!("{code}={}", one_line(name).replace('|', "/")));
        items.collect::<Vec<_>>().join("|")
    };
    let mut codes: Vec<_> = entry.codes().map(|(name, code)| (code, name.to_owned())).collect();
    let is_spelt = !kind.is_float() && !kind.is_text() && is_spelt(entry);
    if is_spelt && encoding.format() == Format::U16 && !encoding.is_bit_field() {
        codes = spelt_codes(entry);
    }
    codes.retain(|(code, _)| encoding.missing().is_none_or(|missing| *code != missing.into()));
    codes.sort_by_key(|(code, _)| *code);
    codes.dedup_by_key(|(code, _)| *code);
    let flags = entry.flags().filter(|(_, mask)| mask.is_power_of_two());
    let flags: Vec<_> = flags.map(|(name, mask)| (mask.ilog2().into(), name.to_owned())).collect();
    let is_number = codes.is_empty() && flags.is_empty() && kind != Type::Bool && !kind.is_text();
    cells[Column::Choices] = if encoding.kind() == Kind::Bool && encoding.is_inverted() {
        "0=on|1=off".into()
    } else {
        list(codes)
    };
    cells[Column::Flags] = list(flags);

    if is_number {
        cells[Column::Scale] = encoding.scale().to_string();
        cells[Column::Offset] = encoding.offset().to_string();
        if is_spelt {
            remarks.push(
                "This is the number in its registers, which the device's library spells out."
                    .into(),
            );
        }
    }
    if let Some(limits) = encoding.limits().filter(|_| kind != Type::Bool) {
        cells[Column::Min] = limits.min().to_string();
        cells[Column::Max] = limits.max().to_string();
        if !kind.is_float() && limits.step() != encoding.scale() {
            cells[Column::Step] = limits.step().to_string();
        }
        if limits.is_list() {
            remarks.push(format!("It takes only {limits}."));
        }
    }
    let factory = |counts: i64| match kind {
        _ if encoding.kind() == Kind::Bool => {
            Some(if (counts != 0) != encoding.is_inverted() { "on" } else { "off" }.into())
        }
        _ if kind.is_float() => Some(float(entry, counts as u64).to_string()),
        _ if !cells[Column::Choices].is_empty() => Some(format!("unknown ({counts})")),
        _ if !cells[Column::Flags].is_empty() => Some(format!("{counts:#x}")),
        _ if encoding.missing() == Some(counts as u64) => Some("n/a".into()),
        _ => Some(
            Decimal::new(counts.into(), 0)
                .checked_mul(encoding.scale())?
                .checked_add(encoding.offset())?
                .to_string(),
        ),
    };
    let factory = encoding
        .factory()
        .and_then(factory)
        .or(encoding.factory_text().map(|it| one_line(it).into()));
    cells[Column::Factory] = factory.unwrap_or_default();
}

/// Calls `visit` with what `entry` shows when each of its registers holds `word`.
fn probe(entry: &Entry, word: u16, visit: impl FnMut(Reading<'_>)) {
    let span = entry.row().span();
    let words = vec![word; span.count().into()];
    if let Some(chunk) = Chunk::from_registers(span, words[..].into()) {
        entry.read(&chunk, visit);
    }
}

fn shows(entry: &Entry, word: u16, is: fn(Reading<'_>) -> bool) -> bool {
    let mut found = false;
    probe(entry, word, |reading| found = is(reading));
    found
}

/// Whether its type spells out in its own way what is neither a number nor a listed code.
fn is_spelt(entry: &Entry) -> bool {
    // Of two samples, at most one is the code for "not available".
    let is_number =
        |word| shows(entry, word, |it| matches!(it, Reading::Number(_) | Reading::Bool(_)));
    entry.choices().is_empty() && !is_number(0x0001) && !is_number(0x0101)
}

/// The names that such a type has for the codes of one register, unless they are too many to list.
fn spelt_codes(entry: &Entry) -> Vec<(i128, String)> {
    const MOST: usize = 256;
    let mut names = Vec::new();
    for code in 0..=u16::MAX {
        probe(entry, code, |reading| {
            let name = Some(reading.to_string()).filter(|it| !it.starts_with("unknown"));
            names.extend(name.map(|name| (code.into(), name)));
        });
        if names.len() > MOST {
            return Vec::new();
        }
    }
    names
}
