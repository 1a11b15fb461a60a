//! Reading the cells of one row.

use std::fmt::Display;
use std::sync::Arc;

use modbus_rtu_core::point::Span;
use modbus_rtu_core::quantity::Decimal;
use modbus_rtu_core::wire::{MAX_READ_REGISTERS, MAX_WRITE_REGISTERS, Table};

use super::workbook::DATE;
use super::{Cells, Column, Notation, Properties};
use crate::change::{float, float_bits};
use crate::error::quoted;
use crate::layout::Layout;
use crate::number::{self, ONE, ZERO};
use crate::point::{Meaning, Row};
use crate::value::{Datum, Names};
use crate::{AccessKind, Error, Order, Type, Value, kind};

/// The row that `cells` describe. An error names its column.
pub(crate) fn parse_row(
    cells: &Cells<impl AsRef<str>>,
    properties: &Properties,
    notation: Notation,
) -> Result<Arc<Row>, Error> {
    let cells = Cells::new(|column| cells[column].as_ref());
    // A point shares this very row, so a large map is not held twice while it is linked.
    Reader { cells, properties, notation }.row().map(Arc::new)
}

struct Reader<'a> {
    cells: Cells<&'a str>,
    properties: &'a Properties,
    notation: Notation,
}

impl Reader<'_> {
    fn mistake(&self, column: Column, why: impl Display) -> Error {
        let message = match self.cells[column] {
            "" => format!("it is empty; {why}"),
            DATE => "the spreadsheet made a date of it; format the cell as text".into(),
            text => format!("{}: {why}", quoted(text)),
        };
        Error::new(message).in_column(column)
    }

    /// Reads a cell that may be empty.
    fn get<T, E: Display>(
        &self,
        column: Column,
        read: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<Option<T>, Error> {
        let text = Some(self.cells[column]).filter(|text| !text.is_empty());
        text.map(read).transpose().map_err(|why| self.mistake(column, why))
    }

    fn need<T, E: Display>(
        &self,
        column: Column,
        read: impl FnOnce(&str) -> Result<T, E>,
    ) -> Result<T, Error> {
        read(self.cells[column]).map_err(|why| self.mistake(column, why))
    }

    /// Refuses whichever of `columns` is not empty.
    fn forbid(&self, columns: &[Column], why: impl Display) -> Result<(), Error> {
        let given = columns.iter().find(|&&column| !self.cells[column].is_empty());
        given.map_or(Ok(()), |&column| Err(self.mistake(column, why)))
    }

    fn decimal(&self, column: Column) -> Result<Option<Decimal>, Error> {
        self.get(column, |text| {
            let number = number::parse(&self.notation.clear(text)?);
            number::exportable(number.map_err(|error| error.to_string())?)
        })
    }

    fn row(&self) -> Result<Row, Error> {
        let name = self.cells[Column::Name];
        if name.is_empty() || name.starts_with('#') || name.contains('|') {
            return Err(
                self.mistake(Column::Name, "expected a name, with no | in it or # before it")
            );
        }
        let table = self.need(Column::Table, kind::table)?;
        let address = self.need(Column::Address, |text| {
            let whole = number::whole(text).filter(|_| !number::is_bare_hex(text));
            whole.ok_or("expected 0 to 65535, with no mark for thousands, and 0x before hex")
        })?;
        let layout = self.layout(table)?;
        let mut row = Row::new(name, self.span(table, address, &layout)?, layout);
        row.unit = self.cells[Column::Unit].into();
        if row.unit != "1" && number::whole::<u64>(&row.unit).is_some() {
            let why = "a number is no unit; a cell with a decimal comma may need quotes";
            return Err(self.mistake(Column::Unit, why));
        }
        row.group = self.cells[Column::Group].into();
        row.description = self.cells[Column::Description].into();
        row.meaning = self.meaning(&row)?;
        if let Some(bits) = self.get(Column::Na, |text| missing(text, &row.layout))?.flatten() {
            row.layout = row.layout.with_missing(bits);
        }
        row.access = self.access(&row)?;
        self.limits(&mut row)?;
        row.factory = self.get(Column::Factory, |text| self.factory(text, &row))?;
        Ok(row)
    }

    fn layout(&self, table: Table) -> Result<Layout, Error> {
        let kind: Type = self.need(Column::Type, str::parse)?;
        let order: Option<Order> = self.get(Column::Order, kind::order)?;
        let count = self.get(Column::Count, |text| {
            let count = number::whole(text).filter(|it| (1..=MAX_READ_REGISTERS).contains(it));
            count.ok_or("expected 1 to 125")
        })?;
        if table.holds_bits() {
            self.forbid(&[Column::Bits], format_args!("{table} has no bits to choose from"))?;
            let most = 16 * kind.registers().unwrap_or(0);
            let layout = match (kind, count) {
                (Type::Bool, None | Some(1)) => Layout::in_bits(kind, 1),
                (_, Some(len)) if kind.is_unsigned() && len <= most => Layout::in_bits(kind, len),
                _ => None,
            };
            let why = || format!("{table} holds a bool, or an unsigned type with a count of bits");
            return layout.ok_or_else(|| self.mistake(Column::Type, why()));
        }
        let len = match (kind.registers(), count) {
            (Some(len), count) if count.is_none_or(|count| count == len) => len,
            (Some(len), _) => {
                return Err(self.mistake(Column::Count, format_args!("{kind} takes {len}")));
            }
            (None, Some(count)) => count,
            (None, None) => return Err(self.mistake(Column::Count, "a text needs its registers")),
        };
        if kind.is_text() || kind.is_float() || kind.has_digits() && len > 1 && kind != Type::Bcd32
        {
            self.forbid(&[Column::Bits], format_args!("{kind} has no bits to choose from"))?;
        }
        // One register or a text has no word order, so two maps that differ only in that are equal.
        let order = match order.unwrap_or(self.properties.order) {
            order if len > 1 && !kind.is_text() => order,
            Order::Badc | Order::Dcba => Order::Badc,
            Order::Abcd | Order::Cdab => Order::Abcd,
        };
        let layout = Layout::in_registers(kind, order, len);
        let mut layout = layout.ok_or_else(|| self.mistake(Column::Count, "expected 1 to 125"))?;
        let field = self.get(Column::Bits, |text| {
            let field =
                number::range(text).and_then(|(low, high)| layout.encoding.with_bits(low, high));
            field.ok_or_else(|| format!("expected 3 or 8-11, among bits 0 to {}", 16 * len - 1))
        })?;
        layout.encoding = field.unwrap_or(layout.encoding);
        Ok(layout)
    }

    fn span(&self, table: Table, address: u16, layout: &Layout) -> Result<Span, Error> {
        let wide = &self.properties.wide;
        let is_wide = wide.overlaps(Span::new(table, address, 1));
        if is_wide && layout.len % 2 == 1 {
            return Err(self.mistake(Column::Type, "a wide register holds 32 bits"));
        }
        let span = Span::new(table, address, if is_wide { layout.len / 2 } else { layout.len });
        let blocks = &self.properties.blocks;
        let why = if span.range().is_err() {
            "the value runs past address 65535"
        } else if wide.cuts(span) {
            "the value lies partly in wide registers"
        } else if !blocks.all().is_empty() && blocks.covering(span).is_none() {
            "the value lies in none of the blocks"
        } else {
            return Ok(span);
        };
        Err(self.mistake(Column::Address, why))
    }

    fn meaning(&self, row: &Row) -> Result<Meaning, Error> {
        let (layout, kind) = (&row.layout, row.layout.kind);
        let scaling = self.scaling(layout)?;
        if kind.is_text() || kind.is_float() {
            self.forbid(&[Column::Choices, Column::Flags], format_args!("{kind} has no codes"))?;
        } else if !kind.is_unsigned() {
            self.forbid(&[Column::Flags], "flags need an unsigned type")?;
        }
        let choices = self.get(Column::Choices, |text| {
            names(text, |code| layout.bits_of(code).is_some() && (kind != Type::Bool || code < 2))
        })?;
        let flags = self.get(Column::Flags, |text| {
            names(text, |bit| (0..layout.width().into()).contains(&bit))
        })?;
        if scaling != Meaning::Plain
            && (kind.is_text() || kind == Type::Bool || choices.is_some() || flags.is_some())
        {
            self.forbid(&[Column::Scale, Column::Offset], "only a number without names is scaled")?;
        }
        Ok(match (choices, flags) {
            (Some(_), Some(_)) => {
                return Err(self.mistake(Column::Flags, "the row has choices too"));
            }
            (None, Some(flags)) => Meaning::Flags(flags),
            (Some(names), None) if kind == Type::Bool => match &*names {
                [(0, off), (1, on)] if is_on_off(off) && is_on_off(on) && off != on => {
                    Meaning::State { inverted: off == "on" }
                }
                _ => Meaning::Choices(names),
            },
            (Some(names), None) => Meaning::Choices(names),
            (None, None) if kind == Type::Bool => Meaning::State { inverted: false },
            (None, None) => scaling,
        })
    }

    fn scaling(&self, layout: &Layout) -> Result<Meaning, Error> {
        let offset = self.decimal(Column::Offset)?.unwrap_or(ZERO);
        let scale = match self.cells[Column::Scale].strip_prefix("10^").map(str::trim) {
            Some(name) => match number::whole(name) {
                Some(exponent) => number::power_of_ten(exponent)
                    .and_then(|it| number::exportable(it).ok())
                    .unwrap_or(ZERO),
                None => return Ok(Meaning::Powered { exponent: name.into(), offset }),
            },
            None => self.decimal(Column::Scale)?.unwrap_or(ONE),
        };
        if (scale, offset) == (ONE, ZERO) {
            return Ok(Meaning::Plain);
        }
        let largest = Decimal::new(1 << layout.width(), 0).checked_mul(scale);
        if scale == ZERO || largest.and_then(|it| it.checked_add(offset)).is_none() {
            return Err(self.mistake(Column::Scale, "it is zero, or has too many digits"));
        }
        Ok(Meaning::Scaled { scale, offset })
    }

    fn access(&self, row: &Row) -> Result<AccessKind, Error> {
        let access = self.get(Column::Access, kind::access)?.unwrap_or(AccessKind::ReadOnly);
        match (access.is_writable(), row.span.table()) {
            (true, table @ (Table::Input | Table::Discrete)) => {
                Err(self.mistake(Column::Access, format_args!("{table} cannot be written")))
            }
            (true, _) if row.layout.len > MAX_WRITE_REGISTERS => {
                Err(self.mistake(Column::Count, "one write holds at most 123 registers"))
            }
            _ => Ok(access),
        }
    }

    fn limits(&self, row: &mut Row) -> Result<(), Error> {
        let kind = row.layout.kind;
        if kind.is_text() {
            self.forbid(&[Column::Min, Column::Max, Column::Step], "a text has no range")?;
        }
        row.min = self.decimal(Column::Min)?;
        row.max = self.decimal(Column::Max)?;
        row.step = self.decimal(Column::Step)?;
        if row.min.zip(row.max).is_some_and(|(min, max)| min > max) {
            return Err(self.mistake(Column::Max, "it is below min"));
        }
        if row.step.is_some_and(|step| step <= ZERO) {
            return Err(self.mistake(Column::Step, "it must be above zero"));
        }
        Ok(())
    }

    fn factory(&self, text: &str, row: &Row) -> Result<Value, String> {
        let is_number = !row.layout.kind.is_text() && !matches!(row.meaning, Meaning::Choices(_));
        let text = if is_number { self.notation.clear(text)? } else { text.into() };
        let value = row.parse(&text).map_err(|error| error.to_string())?;
        row.check_fit(&value).map_err(|error| error.to_string())?;
        if let Datum::Number(number) = value.0 {
            number::exportable(number)?;
        }
        Ok(value)
    }
}

fn is_on_off(name: &str) -> bool {
    matches!(name, "on" | "off")
}

/// Reads `0=off|1=on`, whose numbers must be such that `fits`.
fn names(text: &str, fits: impl Fn(i128) -> bool) -> Result<Names, String> {
    let mut names = Vec::new();
    for item in text.split('|').filter(|item| !item.trim().is_empty()) {
        // In `0=off;1=on`, the second code would pass for part of a name.
        let is_code =
            |it: &str| it.split_once('=').and_then(|it| number::whole::<i128>(it.0)).is_some();
        let is_one =
            |name: &str| !name.trim().is_empty() && !name.split([';', ',']).skip(1).any(is_code);
        let halves = item.split_once('=').filter(|(_, name)| is_one(name));
        let (code, name) = halves
            .and_then(|(code, name)| Some((number::whole::<i128>(code)?, name.trim())))
            .ok_or("expected numbers with their names, as in 0=off|1=on")?;
        if !fits(code) {
            return Err(format!("the point's bits cannot hold {code}"));
        }
        names.push((code, name.to_owned()));
    }
    names.sort_by_key(|(code, _)| *code);
    match names.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(format!("{} has two names", pair[0].0)),
        None if names.is_empty() => Err("it names nothing".into()),
        None => Ok(names.into()),
    }
}

/// The bits that the cell `na` gives, unless it only says NaN.
fn missing(text: &str, layout: &Layout) -> Result<Option<u64>, String> {
    let (kind, is_hex) = (layout.kind, number::is_hex(text));
    if kind.is_text() {
        return Err("a text has no such code".into());
    } else if kind.is_float() && text.eq_ignore_ascii_case("nan") {
        return Ok(None);
    } else if kind.is_float() && !is_hex {
        return Ok(
            float_bits(&float(kind, text).map_err(|error| error.to_string())?).map(|it| it as u64)
        );
    } else if !is_hex && text.contains(['e', 'E']) && number::parse(text).is_ok() {
        return Err("the spreadsheet has rounded it; give it in hex".into());
    }
    let code: i128 = number::whole(text).ok_or("expected a whole number, in decimal or 0x hex")?;
    let size = 1 << layout.width();
    let raw = match layout.field() {
        _ if kind.has_digits() && !is_hex => layout.bits_of(code).map(i128::from),
        // The bits may be given as they lie in the register.
        Some((low, _)) if is_hex && code >= size && code.trailing_zeros() >= low.into() => {
            Some(code >> low)
        }
        _ => Some(code),
    };
    // Lists write -1 for an unsigned number and 65535 for a signed one, and mean the same bits.
    let raw = raw
        .filter(|raw| (-size / 2..size).contains(raw))
        .ok_or("the point's bits cannot hold it")?;
    Ok(Some(raw.rem_euclid(size) as u64))
}
