//! Explanations as text, CSV or JSON.

use modbus_rtu_core::Duration;
use modbus_rtu_core::point::Reading;
use modbus_rtu_core::quantity::Decimal;

use super::explain::{Explanation, Kind};
use super::find::{Framing, Place};
use super::meaning::hex;
use crate::error::Result;
use crate::output::{self, Cell, Format, Row, Stream};

pub(super) fn print(format: Format, stream: &mut Stream, it: &Explanation) -> Result {
    if format == Format::Text { output::feed(&text(it)) } else { stream.push(&row(it)) }
}

fn text(it: &Explanation) -> String {
    let place = match it.place {
        Place::Line(line) => line.to_string(),
        Place::Offset(offset) => format!("{offset:#X}"),
        Place::Time(time) => time.to_string(),
    };
    let framing = match it.framing {
        Some(Framing::Tcp) => "Modbus TCP, ",
        Some(Framing::Ascii) => "Modbus ASCII, ",
        _ => "",
    };
    let after = it.reply_time.map(|time| format!(" (after {})", milliseconds(time)));
    let meaning = format!("{framing}{}{}", it.meaning, after.unwrap_or_default());
    let details = [&meaning].into_iter().chain(&it.points);
    let details: String =
        details.map(|detail| format!("{:12}{}\n", "", output::printable(detail))).collect();
    let heading = format!("{place:>10}  {:9} {}", kind(it.kind), hex(&it.bytes));
    format!("{}\n{details}", heading.trim_end())
}

fn row(it: &Explanation) -> Row {
    let (line, offset, time) = match it.place {
        Place::Line(line) => (Some(line), None, None),
        Place::Offset(offset) => (None, Some(offset), None),
        Place::Time(time) => (None, None, Some(time.as_micros())),
    };
    let framing = it.framing.map(|framing| match framing {
        Framing::Rtu => "rtu",
        Framing::Tcp => "tcp",
        Framing::Ascii => "ascii",
    });
    Row::new()
        .text("kind", kind(it.kind))
        .value("unit", &it.header.map(|(unit, _)| unit))
        .value("function", &it.header.map(|(_, function)| function))
        .text("bytes", hex(&it.bytes))
        .value("line", &line)
        .cell("time", seconds(time))
        .text("meaning", &it.meaning)
        .text("points", it.points.join("; "))
        .optional("framing", framing)
        .value("offset", &offset)
        .cell("reply_time", seconds(it.reply_time.map(Duration::as_micros)))
}

const fn kind(kind: Kind) -> &'static str {
    match kind {
        Kind::Request => "request",
        Kind::Response => "response",
        Kind::Exception => "exception",
        Kind::Invalid => "invalid",
    }
}

fn seconds(micros: Option<u64>) -> Cell {
    let number = micros.map(|micros| Reading::Number(Decimal::new(micros.into(), 6)));
    Cell::new(number.unwrap_or(Reading::Missing), "")
}

/// To a tenth of a millisecond, which is finer than a computer's clock and adapter can tell.
pub(super) fn milliseconds(time: Duration) -> Cell {
    let tenths = (i128::from(time.as_micros()) + 50) / 100;
    Cell::new(Reading::Number(Decimal::new(tenths, 1)), "ms")
}
