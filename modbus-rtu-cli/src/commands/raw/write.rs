//! `mbrtu write`: registers or coils by address.

use modbus_breaker::Verdict;
use modbus_rtu_core::point::Value;
use modbus_rtu_core::wire::{FunctionCode, MAX_WRITE_REGISTERS, Range, Request, Table};

use super::typed::Layout;
use super::{TABLES, on_the_wire, prepare, transact};
use crate::error::{Error, Result};
use crate::link::Link;
use crate::options::{Options, one_of};
use crate::output::{self, Format, Row};

#[derive(clap::Args)]
pub(crate) struct Write {
    /// The table
    #[arg(value_parser = one_of(&TABLES[..2]), ignore_case = true)]
    table: Table,
    /// The first address, from 0, in decimal or 0x hex
    #[arg(value_parser = super::address, allow_negative_numbers = true)]
    address: u16,
    /// -32768 to 65535 or 0x hex for a register, or a value of --type; 0, 1, off or on for a coil
    #[arg(value_name = "VALUE", required = true, allow_negative_numbers = true)]
    values: Vec<String>,
    /// Use function 15 or 16 even for one coil or register, not 5 or 6
    #[arg(long)]
    multiple: bool,
    #[command(flatten)]
    layout: Layout,
    /// Each address holds 32 bits, as in Enron Modbus; --type is then u32 by default
    #[arg(long)]
    wide: bool,
    #[command(flatten)]
    options: Options,
}

impl Write {
    pub(crate) fn run(mut self) -> Result {
        if self.wide {
            self.layout.widen(self.table, 0)?;
        }
        self.layout.check(self.table, self.options.swap_words)?;
        if self.layout.width().is_none() && self.values.len() > 1 {
            return Err(Error::usage("text is one value; put it in quotes"));
        }
        let address = on_the_wire(&self.options, self.table, self.address)?;
        let (bits, words, data);
        let request = if self.table.holds_bits() {
            bits = self.parse(|text| {
                <bool as Value>::parse(text).or(Err("expected 0, 1, off or on".into()))
            })?;
            match *bits {
                [value] if !self.multiple => Request::WriteSingleCoil { address, value },
                _ => Request::WriteMultipleCoils { address, values: bits.as_slice().into() },
            }
        } else {
            words = self.parse(|text| self.layout.encode(text))?.concat();
            match *words {
                _ if self.wide => {
                    data = wide_data(address, &words)?;
                    Request::Custom {
                        function: FunctionCode::WRITE_MULTIPLE_REGISTERS,
                        data: &data,
                    }
                }
                [value] if !self.multiple => Request::WriteSingleRegister { address, value },
                _ => Request::WriteMultipleRegisters { address, values: words.as_slice().into() },
            }
        };
        let call = prepare(&self.options, request)?;
        let reply = transact(&mut Link::open(&self.options, None)?, &call)?;

        let (table, address, count) = (self.table, self.address, self.values.len() as u64);
        let plural = if count == 1 { "" } else { "s" };
        let verb = if reply.is_empty() { "broadcast" } else { "wrote" };
        let done = format!("{verb} {count} value{plural} to {table} {address}");
        let printed = match self.options.format {
            Format::Text => output::write(&format!("{done}\n")),
            format => {
                let row = Row::new().text("table", table).value("address", &address);
                output::print(format, &[row.value("count", &count)])
            }
        };
        printed.map_err(match reply.is_empty() {
            true => output::despite(done, Verdict::Unknown, 0),
            false => output::despite(done, Verdict::Changed, self.values.len()),
        })
    }

    fn parse<T>(&self, parse: impl Fn(&str) -> std::result::Result<T, String>) -> Result<Vec<T>> {
        let value = |text: &String| {
            parse(text).map_err(|why| Error::Usage(format!("invalid value '{text}': {why}")))
        };
        self.values.iter().map(value).collect()
    }
}

/// The data of function 16 for registers of 32 bits, whose quantity counts four bytes to each.
fn wide_data(address: u16, words: &[u16]) -> Result<Vec<u8>> {
    let (count, most) = (words.len().div_ceil(2), MAX_WRITE_REGISTERS / 2);
    if count > most.into() {
        return Err(Error::Usage(format!("one write takes 1 to {most} registers of 32 bits")));
    }
    let range = Range::new(address, count as u16)?;
    let mut data = [address.to_be_bytes(), range.count().to_be_bytes()].concat();
    data.push(4 * count as u8);
    // A text is padded to fill its last register.
    let padded = words.iter().chain(&[0]).take(2 * count);
    data.extend(padded.flat_map(|word| word.to_be_bytes()));
    Ok(data)
}
