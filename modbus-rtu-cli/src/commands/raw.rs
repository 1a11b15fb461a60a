//! `mbrtu read` and `write`: registers and bits by address.

use modbus_rtu_core::point::Value;
use modbus_rtu_core::wire::{self, MAX_FRAME, Range, Request, Table};
use modbus_rtu_core::{Bus, Call, ExceptionCode};

use crate::error::{BusError, Error, Result};
use crate::link::Link;
use crate::options::{Options, one_of};
use crate::output::{self, Format, Row};
use crate::values::within;

const TABLES: &[(&str, Table)] = &[
    ("holding", Table::Holding),
    ("coils", Table::Coils),
    ("input", Table::Input),
    ("discrete", Table::Discrete),
];

#[derive(clap::Args)]
pub(crate) struct Read {
    /// The table
    #[arg(value_parser = one_of(TABLES), ignore_case = true)]
    table: Table,
    /// The first address, from 0, in decimal or 0x hex
    #[arg(value_parser = within(0, u16::MAX), allow_negative_numbers = true)]
    address: u16,
    /// How many: up to 125 registers or 2000 bits
    #[arg(value_parser = within(1, u16::MAX), default_value = "1")]
    count: u16,
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
pub(crate) struct Write {
    /// The table
    #[arg(value_parser = one_of(&TABLES[..2]), ignore_case = true)]
    table: Table,
    /// The first address, from 0, in decimal or 0x hex
    #[arg(value_parser = within(0, u16::MAX), allow_negative_numbers = true)]
    address: u16,
    /// -32768 to 65535 or 0x hex for a register; 0, 1, off or on for a coil
    #[arg(value_name = "VALUE", required = true, allow_negative_numbers = true)]
    values: Vec<String>,
    /// Use function 15 or 16 even for one value, not 5 or 6
    #[arg(long)]
    multiple: bool,
    #[command(flatten)]
    options: Options,
}

impl Read {
    pub(crate) fn run(self) -> Result {
        let Self { table, address, count, options } = self;
        let range = Range::new(on_the_wire(&options, table, address)?, count)?;
        let values = transact(&options, Request::read(table, range))?;
        let rows = (address..=u16::MAX).zip(values).map(|(address, value)| {
            let row = Row::new().value("address", &address).value("value", &value);
            match options.format == Format::Text && !table.holds_bits() {
                true => row.text("hex", format_args!("0x{value:04X}")),
                false => row,
            }
        });
        output::print(options.format, &rows.collect::<Vec<_>>())
    }
}

impl Write {
    pub(crate) fn run(self) -> Result {
        let address = on_the_wire(&self.options, self.table, self.address)?;
        let (bits, words);
        let request = if self.table.holds_bits() {
            bits = self.parse(|text| {
                <bool as Value>::parse(text).or(Err("expected 0, 1, off or on".into()))
            })?;
            match *bits {
                [value] if !self.multiple => Request::WriteSingleCoil { address, value },
                _ => Request::WriteMultipleCoils { address, values: bits.as_slice().into() },
            }
        } else {
            // A negative number goes out as its two's complement.
            words =
                self.parse(|text| within(-0x8000, 0xFFFF_i32)(text).map(|number| number as u16))?;
            match *words {
                [value] if !self.multiple => Request::WriteSingleRegister { address, value },
                _ => Request::WriteMultipleRegisters { address, values: words.as_slice().into() },
            }
        };
        transact(&self.options, request)?;

        let (table, address, count) = (self.table, self.address, self.values.len() as u64);
        let plural = if count == 1 { "" } else { "s" };
        let verb = if self.options.peer().unit().is_broadcast() { "broadcast" } else { "wrote" };
        match self.options.format {
            Format::Text => {
                output::write(&format!("{verb} {count} value{plural} to {table} {address}\n"))
            }
            format => {
                let row = Row::new().text("table", table).value("address", &address);
                output::print(format, &[row.value("count", &count)])
            }
        }
    }

    fn parse<T>(&self, parse: impl Fn(&str) -> std::result::Result<T, String>) -> Result<Vec<T>> {
        let value = |text: &String| {
            parse(text).map_err(|why| Error::Usage(format!("invalid value '{text}': {why}")))
        };
        self.values.iter().map(value).collect()
    }
}

fn on_the_wire(options: &Options, table: Table, address: u16) -> Result<u16> {
    let offset = options.addressing.unwrap_or_default().offset(table);
    address.checked_add(offset).ok_or_else(|| {
        let overflow = wire::Error::AddressOverflow;
        Error::Usage(format!("{overflow}: --addressing abb adds {offset} to {address}"))
    })
}

/// The registers or bits of the reply, if it has any.
fn transact(options: &Options, request: Request<'_>) -> Result<Vec<u16>> {
    // A request that cannot be legal is a wrong call even if the port is wrong too.
    request.encode_frame(options.peer().unit(), &mut [0; MAX_FRAME])?;
    let mut link = Link::open(options, None)?;
    let error = match link.transact(&Call::new(options.peer(), request)) {
        Ok(reply) => {
            let bits = reply.bits().into_iter().flat_map(|bits| bits.iter().map(u16::from));
            return Ok(reply
                .registers()
                .into_iter()
                .flat_map(|words| words.iter())
                .chain(bits)
                .collect());
        }
        Err(error @ BusError::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS)) => {
            Error::Failed(format!(
                "{error}; addresses start at 0, so 40001 is `holding 0`, and an ABB unit may need --addressing"
            ))
        }
        Err(error) => error.into(),
    };
    Err(link.explain(error))
}
