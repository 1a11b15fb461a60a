//! Explanations as text, CSV or JSON.

use modbus_rtu_core::point::Reading;
use modbus_rtu_core::quantity::Decimal;
use modbus_rtu_core::{Duration, Instant};
use time::UtcDateTime;

use super::explain::{Explanation, Kind};
use super::meaning::hex;
use super::piece::{Framing, Place};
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
        Place::Packet(number, _) => number.to_string(),
    };
    let framing = match it.framing {
        Some(Framing::Tcp) => "Modbus TCP, ",
        Some(Framing::Ascii) => "Modbus ASCII, ",
        _ => "",
    };
    let after = it.reply_time.map(|time| format!(" (after {})", milliseconds(time)));
    let meaning = format!("{framing}{}{}", it.meaning, after.unwrap_or_default());
    let packet = packet(it);
    let details = packet.iter().chain([&meaning]).chain(&it.points);
    let details: String =
        details.map(|detail| format!("{:12}{}\n", "", output::printable(detail))).collect();
    let heading = format!("{place:>10}  {:9} {}", kind(it.kind), hex(&it.bytes));
    format!("{}\n{details}", heading.trim_end())
}

/// When a packet was taken, and which way it went.
fn packet(it: &Explanation) -> Option<String> {
    let Place::Packet(_, time) = it.place else { return None };
    let nanos = time.map(|time| i128::from(time.as_micros()) * 1000);
    let time = nanos.and_then(|nanos| UtcDateTime::from_unix_timestamp_nanos(nanos).ok());
    let time = time.map(|time| {
        let ((hour, minute, second), micros) = (time.as_hms(), time.microsecond());
        format!("{}T{hour:02}:{minute:02}:{second:02}.{micros:06}Z", time.date())
    });
    let route = it.route.map(|route| format!("{} > {}", route.from, route.to));
    time.into_iter().chain(route).reduce(|time, route| format!("{time}  {route}"))
}

fn row(it: &Explanation) -> Row {
    let (line, offset) = match it.place {
        Place::Line(line) => (Some(line), None),
        Place::Offset(offset) => (None, Some(offset)),
        Place::Time(_) | Place::Packet(..) => (None, None),
    };
    let framing = it.framing.map(|framing| match framing {
        Framing::Rtu => "rtu",
        Framing::Tcp => "tcp",
        Framing::Ascii => "ascii",
    });
    let row = Row::new()
        .text("kind", kind(it.kind))
        .value("unit", &it.header.map(|(unit, _)| unit))
        .value("function", &it.header.map(|(_, function)| function))
        .text("bytes", hex(&it.bytes))
        .value("line", &line)
        .cell("time", seconds(it.place.time().map(Instant::as_micros)))
        .text("meaning", &it.meaning)
        .text("points", it.points.join("; "))
        .optional("framing", framing)
        .value("offset", &offset)
        .cell("reply_time", seconds(it.reply_time.map(Duration::as_micros)));
    let Place::Packet(number, _) = it.place else { return row };
    row.value("packet", &number)
        .optional("source", it.route.map(|route| route.from))
        .optional("destination", it.route.map(|route| route.to))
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
