//! `mbrtu read`: registers or bits by address, once or again and again.

use modbus_breaker::Verdict;
use modbus_rtu_core::wire::{MAX_READ_REGISTERS, Range, Request, Response, Table};
use modbus_rtu_core::{Call, Duration};

use super::typed::Layout;
use super::{TABLES, on_the_wire, prepare, transact};
use crate::commands::pace::{Pace, Tally};
use crate::error::{Error, Result};
use crate::link::Link;
use crate::options::{Options, one_of};
use crate::output::{self, Cell, Format, Row, Stream};
use crate::values::{self, within};
use crate::{interrupt, terminal};

#[derive(clap::Args)]
pub(crate) struct Read {
    /// The table
    #[arg(value_parser = one_of(TABLES), ignore_case = true)]
    table: Table,
    /// The first address, from 0, in decimal or 0x hex
    #[arg(value_parser = super::address, allow_negative_numbers = true)]
    address: u16,
    /// How many values, in up to 125 registers or 2000 bits; for text, how many registers
    #[arg(value_parser = within(1, u16::MAX), default_value = "1")]
    count: u16,
    #[command(flatten)]
    layout: Layout,
    /// Each address holds 32 bits, as in Enron Modbus; --type is then u32 by default
    #[arg(long)]
    wide: bool,
    /// Poll until interrupted, such as every 500ms, 1s or 5min; JSON is then one object a line
    #[arg(long, value_name = "INTERVAL", value_parser = values::interval)]
    every: Option<Duration>,
    /// Stop after this many polls
    #[arg(long = "count", value_name = "N", requires = "every", value_parser = within(1, u32::MAX))]
    polls: Option<u32>,
    #[command(flatten)]
    options: Options,
}

impl Read {
    pub(crate) fn run(mut self) -> Result {
        if self.wide {
            self.layout.widen(self.table, self.count)?;
        }
        let Self { table, address, count, layout, ref options, .. } = self;
        layout.check(table, options.swap_words)?;
        let width = layout.width().unwrap_or(1);
        if width > 1 && count > MAX_READ_REGISTERS / width {
            let most = MAX_READ_REGISTERS / width;
            return Err(Error::Usage(format!("one read takes 1 to {most} values of this type")));
        }
        let range =
            Range::new(on_the_wire(options, table, address)?, count * width / self.stride())?;
        let call = prepare(options, Request::read(table, range))?;
        let call = if self.wide { call.with_any_reply() } else { call };
        match self.every {
            Some(interval) => {
                self.poll(&mut Link::open(&options.for_polling(), None)?, &call, interval)
            }
            None => {
                let items = self.read(&mut Link::open(options, None)?, &call)?;
                output::print(options.format, &self.rows(Some(&items)))
            }
        }
    }

    /// How many words each address holds.
    const fn stride(&self) -> u16 {
        if self.wide { 2 } else { 1 }
    }

    /// A poll that fails leaves rows without values, so that a gap shows where it is.
    fn poll(&self, link: &mut Link, call: &Call<'_>, interval: Duration) -> Result {
        let format = self.options.format;
        let (mut pace, mut stream) = (Pace::new(interval, self.polls), Stream::endless(format));
        let mut tally = Tally::default();
        while pace.wait(link, interrupt::is_requested) {
            let time = values::timestamp();
            let (rows, failure) = match self.read(link, call) {
                Ok(items) => (self.rows(Some(&items)), None),
                Err(error) if error.is_failure() => (self.rows(None), Some(error)),
                Err(error) => return Err(error),
            };
            tally.count(failure.as_ref());
            let failure = failure.as_ref().map(Error::message);
            failure.iter().for_each(|message| terminal::note(format_args!("{time} {message}")));
            let reason = failure.filter(|_| format == Format::Json);
            let error = reason.map_or_else(Row::new, |reason| Row::new().text("error", reason));
            let stamp = |row| Row::new().text("time", &time).join(row).join(error.clone());
            let rows: Vec<_> = rows.into_iter().map(stamp).collect();
            if let Err(error) = stream.push_all(&rows) {
                return output::unless_closed(Err(error)).and(tally.result());
            }
        }
        stream.finish().and(tally.result())
    }

    /// The registers, or the bits as 0 and 1.
    fn read(&self, link: &mut Link, call: &Call<'_>) -> Result<Vec<u16>> {
        match Response::parse(&transact(link, call)?) {
            Ok(Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits)) => {
                Ok(bits.iter().take(self.count.into()).map(u16::from).collect())
            }
            Ok(Response::ReadHoldingRegisters(words) | Response::ReadInputRegisters(words)) => {
                let expected = self.count * self.layout.width().unwrap_or(1);
                if words.len() != usize::from(expected) {
                    let why = format!("the reply has {} words, not {expected}", words.len());
                    return Err(
                        Error::Failed(why + "; try without --wide").judged(Verdict::Unchanged, 0)
                    );
                }
                Ok(words.iter().collect())
            }
            _ => Err(Error::failed("no reply")),
        }
    }

    /// A row for each value, even if there are no `items`.
    fn rows(&self, items: Option<&[u16]>) -> Vec<Row> {
        let (count, width) = self.layout.width().map_or((1, self.count), |it| (self.count, it));
        let shows_hex = self.options.format == Format::Text && !self.table.holds_bits();
        let row = |index: u16| {
            let (start, len) = (usize::from(index * width), usize::from(width));
            let items = items.and_then(|items| items.get(start..start + len));
            let value = items.map_or(Cell::of(&None::<u8>), |items| self.layout.decode(items));
            let row = Row::new().value("address", &(self.address + index * width / self.stride()));
            let row = row.cell("value", value);
            let hex = items.unwrap_or_default().iter().map(|word| format!("0x{word:04X}"));
            if shows_hex { row.text("hex", hex.collect::<Vec<_>>().join(" ")) } else { row }
        };
        (0..count).map(row).collect()
    }
}
