//! Where a row's value lies, and whether it may be written.

use modbus_rtu_core::wire::Table;

use super::{Converter, HIGH, LOW, stem};
use crate::file::{Cells, Column, Line};
use crate::import::Numbering;
use crate::import::vocabulary::{self, Typed, has};
use crate::{AccessKind, Error, Type, kind, number};

// Each goes on from "the list does not say".
const NUMBERING: &str = "how it counts addresses: give --numbering 0 (as on the wire), 1, \
                         or modicon (30001 is input 0)";
const ORDER: &str = "the word order of its long numbers: give --order abcd (high word first), \
                     cdab, badc or dcba";
const RADIX: &str = "that its addresses are in hex, as some seem to be: put hex in their title";
const TABLE: &str = "its table: give --table coils, discrete, input, holding or by-access";

impl Converter<'_> {
    /// Fills in where the value lies, and its access.
    pub(super) fn place(
        &mut self,
        line: &Line,
        is_pair: bool,
        cells: &mut Cells,
    ) -> Result<(), Error> {
        let address = &cells[Column::Address];
        if number::is_bare_hex(address) && !self.title_says(Column::Address, "hex") {
            self.want(RADIX, ());
        }
        let (first, last, bit) = self
            .numbers(&cells[Column::Address])
            .ok_or_else(|| self.failure(line, Column::Address, "is no address"))?;
        let named = cells[Column::Type].clone();
        let (name, size) = named
            .split_once(['[', '('])
            .map_or((&*named, ""), |(name, size)| (name, size.trim_end_matches([']', ')'])));
        let typed = match name {
            "" if named.is_empty() => {
                self.assumed_type(line, cells, is_pair, bit.is_some(), last - first)?
            }
            name => vocabulary::kind(name)
                .filter(|it| size.is_empty() || it.kind.is_text())
                .ok_or_else(|| self.failure(line, Column::Type, "is no known type"))?,
        };
        // `40010.0` may be a bit, and then is not the whole register.
        if typed.kind == Type::Bool && bit.is_none() && cells[Column::Address].contains('.') {
            return Err(self.failure(
                line,
                Column::Address,
                "is no address; a bit is written as 11.b8",
            ));
        }
        cells[Column::Type] = typed.kind.to_string();
        cells[Column::Count] = match typed.kind.registers() {
            Some(len) if last > first && last - first != u32::from(len) - 1 => {
                return Err(self.failure(line, Column::Address, "is not as wide as the type"));
            }
            Some(len) if !is_pair && !self.fits(&cells[Column::Count], len) => {
                return Err(self.failure(line, Column::Count, "is not the length of the type"));
            }
            Some(_) => String::new(),
            None if last > first => (last - first).saturating_add(1).to_string(),
            None if cells[Column::Count].is_empty() => size.into(),
            None => self.registers(&cells[Column::Count]),
        };
        if cells[Column::Bits].is_empty() && (bit.is_some() || typed.bits.is_some()) {
            let (low, width) = (
                u16::from(bit.unwrap_or(0)),
                typed.bits.or((typed.kind == Type::Bool).then_some(1)),
            );
            let width = width.ok_or_else(|| {
                self.failure(line, Column::Type, "does not say how many bits it has")
            })?;
            cells[Column::Bits] = format!("{low}-{}", low + u16::from(width) - 1);
        }
        if cells[Column::Order].is_empty() {
            let has_words = typed.kind.registers().is_some_and(|len| len > 1);
            let order = typed.order.or(self.options.order.filter(|_| has_words));
            cells[Column::Order] = match order {
                None if has_words => self.want(ORDER, String::new()),
                order => order.map(|it| kind::order_name(it).into()).unwrap_or_default(),
            };
        }

        let mut access = self.access(&cells[Column::Access]);
        let is_bit = typed.kind == Type::Bool && cells[Column::Bits].is_empty();
        let (table, address) = self.address(line, first, is_bit, access)?;
        if access.is_writable() && matches!(table, Table::Input | Table::Discrete) {
            self.notes.push(
                Error::new(format!("it is made read-only, as {table} cannot be written"))
                    .in_row(line.number),
            );
            access = AccessKind::ReadOnly;
        }
        if table.holds_bits() && name.is_empty() {
            cells[Column::Type] = Type::Bool.to_string();
        }
        cells[Column::Table] = table.to_string();
        cells[Column::Address] = address.to_string();
        cells[Column::Access] = kind::access_name(access).into();
        Ok(())
    }

    /// The first and the last number of an address such as `150-159`, and the bit of `11.b8`.
    fn numbers(&self, cell: &str) -> Option<(u32, u32, Option<u8>)> {
        let (digits, bit) = match cell.split_once(".b") {
            Some((digits, bit)) => (digits, Some(bit.parse().ok()?)),
            None => (cell, None),
        };
        let is_hex = digits.ends_with(['h', 'H']) || self.title_says(Column::Address, "hex");
        let (first, last) = match is_hex && !number::is_hex(digits) {
            true => number::range(&format!(
                "0x{}",
                digits.replace(['h', 'H', ' '], "").replace('-', "-0x")
            ))?,
            false => number::range(digits)?,
        };
        Some((first, last, bit))
    }

    /// The registers of a text of this `length`, which may be in bytes.
    fn registers(&self, length: &str) -> String {
        let length = length.to_lowercase();
        let in_bytes = length.trim_end_matches('s').strip_suffix("byte");
        let in_bytes = in_bytes.or(self.title_says(Column::Count, "byte").then_some(&length));
        in_bytes
            .and_then(number::whole::<u16>)
            .map_or(length.clone(), |it| it.div_ceil(2).to_string())
    }

    /// Whether `length` can be that of a number of `len` registers, counted in those, bytes or bits.
    fn fits(&self, length: &str, len: u16) -> bool {
        let in_registers = ["register", "word"].iter().any(|it| self.title_says(Column::Count, it));
        number::whole::<u16>(&self.registers(length)).is_none_or(|count| {
            count == len || count == 0 || !in_registers && [2 * len, 16 * len].contains(&count)
        })
    }

    fn title_says(&self, column: Column, word: &str) -> bool {
        self.columns.title(column).to_lowercase().contains(word)
    }

    fn assumed_type(
        &mut self,
        line: &Line,
        cells: &Cells,
        is_pair: bool,
        is_bit: bool,
        more: u32,
    ) -> Result<Typed, Error> {
        let is_signed = [Column::Choices, Column::Min].iter().any(|&it| cells[it].starts_with('-'));
        let kind = match (is_pair, is_signed) {
            _ if more > 0
                || !is_pair && !["", "1", "2byte", "2bytes"].contains(&&*cells[Column::Count]) =>
            {
                return Err(Error::new("it has several registers and no type"));
            }
            (true, false) => Type::U32,
            (true, true) => Type::I32,
            _ if is_bit => Type::Bool,
            // The scale of half a number would give a wrong value.
            _ if !cells[Column::Unit].is_empty()
                && self.labels(line).any(|it| stem(it, HIGH).or(stem(it, LOW)).is_some()) =>
            {
                return Err(self.failure(
                    line,
                    Column::Name,
                    "seems to be half a number, and the other half is not beside it",
                ));
            }
            (false, false) => Type::U16,
            (false, true) => Type::I16,
        };
        self.untyped += usize::from(kind.registers() == Some(1) && !is_bit);
        Ok(Typed { kind, order: is_pair.then_some(crate::Order::Abcd), bits: None })
    }

    /// Nothing is writable unless the list says so in one of these ways.
    pub(super) fn access(&self, cell: &str) -> AccessKind {
        let title = self.columns.title(Column::Access);
        // A column that is called "read only" means the opposite by "yes".
        let asks_writable = !has("readonly ro", title)
            && (has("writable writeable", title) || self.columns.given[Column::Access]);
        match cell {
            _ if has("rw wr readwrite", cell) || asks_writable && has("yes y true 1", cell) => {
                AccessKind::ReadWrite
            }
            _ if has("wo writeonly", cell) || self.has_read_write && has("w write", cell) => {
                AccessKind::WriteOnly
            }
            _ if has("w write", cell) => AccessKind::ReadWrite,
            _ if has("rclears", cell) => AccessKind::ReadClears,
            _ => AccessKind::ReadOnly,
        }
    }

    fn address(
        &mut self,
        line: &Line,
        number: u32,
        is_bit: bool,
        access: AccessKind,
    ) -> Result<(Table, u32), Error> {
        const TABLES: [(Table, &str); 4] = [
            (Table::Coils, "1 01 0x01"),
            (Table::Discrete, "2 02 0x02"),
            (Table::Input, "4 04 0x04"),
            (Table::Holding, "3 03 0x03"),
        ];
        let cell = self.columns.cell(line, Column::Table);
        // Only under such a title is 3 a function. Elsewhere it may be the first digit of 30001.
        let by_function = TABLES.iter().find(|(_, codes)| {
            has("functioncode function fc", self.columns.title(Column::Table)) && has(codes, cell)
        });
        let listed = kind::table(cell).ok().or(by_function.map(|it| it.0));
        let Some(numbering) = self.options.numbering else {
            let table = listed.or(self.options.table).unwrap_or(Table::Holding);
            return Ok(self.want(NUMBERING, (table, 0)));
        };
        let (prefixed, address) = match numbering {
            Numbering::FromZero => (None, Some(number)),
            Numbering::FromOne => (None, number.checked_sub(1)),
            Numbering::Modicon => {
                // Six digits count, even if the first is the 0 of a coil.
                let digits = self
                    .columns
                    .cell(line, Column::Address)
                    .bytes()
                    .take_while(u8::is_ascii_digit)
                    .count();
                let section = if digits >= 6 { 100_000 } else { 10_000 };
                let index = [0, 1, 3, 4].iter().position(|&digit| digit == number / section);
                (index.map(|index| TABLES[index].0), index.and((number % section).checked_sub(1)))
            }
        };
        let address = address.ok_or_else(|| {
            self.failure(line, Column::Address, "is no address in this numbering")
        })?;
        let by_access = match (is_bit, access.is_writable()) {
            (true, true) => Table::Coils,
            (true, false) => Table::Discrete,
            (false, true) => Table::Holding,
            (false, false) => Table::Input,
        };
        let table = match (prefixed, listed) {
            (Some(a), Some(b)) if a != b => {
                return Err(self.failure(line, Column::Table, "disagrees with the address"));
            }
            (None, None) if !cell.is_empty() => {
                return Err(self.failure(
                    line,
                    Column::Table,
                    "is no known table; to pass over the column, give --column table= and --table",
                ));
            }
            _ => prefixed
                .or(listed)
                .or(self.options.table)
                .or(self.options.by_access.then_some(by_access)),
        };
        Ok((table.unwrap_or_else(|| self.want(TABLE, by_access)), address))
    }
}
