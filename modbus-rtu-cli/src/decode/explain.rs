//! What a frame says, in words and in a device's points.

use std::fmt::Display;

use abb_sace_maps::sace::Addressing;
use modbus_rtu_core::Instant;
use modbus_rtu_core::monitor::Message;
use modbus_rtu_core::point::{Chunk, Reading, Span};
use modbus_rtu_core::quantity::Decimal;
use modbus_rtu_core::wire::{Range, Request, Response, Table};

use crate::commands::Catalog;
use crate::devices::Device;
use crate::error::Result;
use crate::options::Options;
use crate::output::{self, Cell, Format, Row, Stream};

/// Where in the input a frame is.
#[derive(Clone, Copy)]
pub(super) enum Place {
    Line(u64),
    Time(Instant),
}

/// The items that a frame is about, and their values if it carries any. Bits are 0 and 1.
struct Items {
    span: Span,
    values: Vec<u16>,
    written: bool,
}

pub(super) struct Explainer {
    device: Option<(&'static Device, Catalog)>,
    addressing: Option<Addressing>,
    format: Format,
    stream: Stream,
    count: u64,
}

impl Explainer {
    pub(super) fn new(device: Option<&'static Device>, options: &Options) -> Result<Self> {
        device.iter().try_for_each(|device| device.check_addressing(options.addressing))?;
        Ok(Self {
            device: device.map(|device| (device, Catalog::of(device))),
            addressing: options.addressing,
            format: options.format,
            stream: Stream::new(options.format),
            count: 0,
        })
    }

    /// Returns how many frames there were.
    pub(super) fn finish(self) -> Result<u64> {
        self.stream.finish().map(|()| self.count)
    }

    pub(super) fn invalid(&mut self, place: Place, bytes: &[u8], why: impl Display) -> Result {
        // Damage may have hit the address that says whether the frame is secret.
        let hidden = self.device.as_ref().is_some_and(|(device, _)| device.secret.is_some())
            && bytes.len() > 8;
        self.print(place, "invalid", None, &shown(bytes, hidden), &why.to_string(), &[])
    }

    pub(super) fn message(&mut self, place: Place, message: Message<'_>) -> Result {
        let (frame, kind, items, detail) = match message {
            Message::Request { frame, request, .. } => {
                (frame, "request", asked(&request), describe(&request))
            }
            Message::Response {
                frame,
                response: Response::Exception { code, .. },
                request,
                ..
            } => {
                let items = request
                    .as_ref()
                    .and_then(asked)
                    .map(|items| Items { values: Vec::new(), ..items });
                (frame, "exception", items, format!(": {code}"))
            }
            Message::Response { frame, response, request, .. } => {
                let values = carried(&response);
                let items = request
                    .as_ref()
                    .and_then(asked)
                    .map(|items| Items { values: values.clone(), ..items });
                (
                    frame,
                    "response",
                    items,
                    if values.is_empty() { String::new() } else { format!(": {}", list(&values)) },
                )
            }
            Message::Malformed { frame, error, .. } => {
                return self.invalid(
                    place,
                    frame.as_bytes(),
                    format_args!("good CRC, but {error}"),
                );
            }
            Message::Damaged { bytes, damage, .. } => return self.invalid(place, bytes, damage),
            other => return self.invalid(place, other.bytes(), "no frame"),
        };
        let secret = self.device.as_ref().and_then(|(device, _)| device.secret);
        let hidden = secret.is_some_and(|secret| match &items {
            // A lone register there is a status.
            Some(items) => {
                items.values.len() > 1 && items.span.overlaps(Span::of(Table::Holding, secret))
            }
            // Without its request, a reply the size of a token may be one.
            None => kind == "response" && frame.pdu().starts_with(&[3, 6]),
        });
        let range = items.as_ref().map(|Items { span, .. }| match span.count() {
            1 => format!(", {} {}", span.table(), span.start()),
            _ => format!(", {} {} to {}", span.table(), span.start(), span.end() - 1),
        });
        let detail = if hidden { ": hidden" } else { &detail };
        let meaning = format!(
            "unit {}, {}{}{detail}",
            frame.unit(),
            frame.function(),
            range.unwrap_or_default()
        );
        let points = items.map(|items| self.points(&items)).unwrap_or_default();
        let header = Some((frame.unit().get(), frame.function().get()));
        self.print(place, kind, header, &shown(frame.as_bytes(), hidden), &meaning, &points)
    }

    fn points(&self, items: &Items) -> Vec<String> {
        let Some((device, catalog)) = &self.device else { return Vec::new() };
        let (table, start) = (items.span.table(), items.span.start());
        let is_abb = device.sace.is_some() && start >= 10_000;
        let addressing =
            self.addressing.unwrap_or(if is_abb { Addressing::Abb } else { Addressing::Standard });
        let Some(start) = start.checked_sub(addressing.offset(table)) else { return Vec::new() };
        let mut named = Vec::new();
        for entry in catalog.points.iter().map(|point| &point.entry) {
            let row = entry.row();
            // A SACE unit's settings are read as input registers, and staged in holding ones.
            let is_staged = device.sace.is_some() && row.is_writable() && table == Table::Holding;
            let span = Span::new(
                if is_staged { row.span().table() } else { table },
                start,
                items.span.count(),
            );
            // A written coil is a command, whatever is read at that address.
            if span.overlaps(row.span())
                && (row.is_writable() || !items.written || table != Table::Coils)
            {
                let chunk = Chunk::from_registers(span, items.values[..].into());
                let value = chunk.and_then(|chunk| Cell::read(entry, &chunk));
                named
                    .push(value.map_or(entry.name().into(), |value| {
                        format!("{} = {value}", entry.name())
                    }));
            }
        }
        named
    }

    fn print(
        &mut self,
        place: Place,
        kind: &str,
        header: Option<(u8, u8)>,
        bytes: &str,
        meaning: &str,
        points: &[String],
    ) -> Result {
        self.count += 1;
        let (line, time) = match place {
            Place::Line(line) => (Some(line), None),
            Place::Time(time) => (None, Some(time)),
        };
        if self.format == Format::Text {
            let place = time
                .map(|time| time.to_string())
                .or(line.map(|line| line.to_string()))
                .unwrap_or_default();
            let details = [meaning].into_iter().chain(points.iter().map(String::as_str));
            let details: String =
                details.map(|detail| format!("{:12}{}\n", "", output::printable(detail))).collect();
            return output::write(&format!("{place:>10}  {kind:9} {bytes}\n{details}"));
        }
        let seconds = time.map(|time| Reading::Number(Decimal::new(time.as_micros().into(), 6)));
        let row = Row::new()
            .text("kind", kind)
            .value("unit", &header.map(|(unit, _)| unit))
            .value("function", &header.map(|(_, function)| function))
            .text("bytes", bytes)
            .value("line", &line)
            .cell("time", Cell::new(seconds.unwrap_or(Reading::Missing), ""))
            .text("meaning", meaning)
            .text("points", points.join("; "));
        self.stream.push(&row)
    }
}

fn asked(request: &Request<'_>) -> Option<Items> {
    let read = |table, range: Range| Items {
        span: Span::of(table, range),
        values: Vec::new(),
        written: false,
    };
    let write = |table, address, values: Vec<u16>| Items {
        span: Span::new(table, address, values.len() as u16),
        values,
        written: true,
    };
    Some(match *request {
        Request::ReadCoils(range) => read(Table::Coils, range),
        Request::ReadDiscreteInputs(range) => read(Table::Discrete, range),
        Request::ReadInputRegisters(range) => read(Table::Input, range),
        Request::ReadHoldingRegisters(range)
        | Request::ReadWriteMultipleRegisters { read: range, .. } => read(Table::Holding, range),
        Request::WriteSingleCoil { address, value } => {
            write(Table::Coils, address, vec![value.into()])
        }
        Request::WriteMultipleCoils { address, values } => {
            write(Table::Coils, address, values.iter().map(u16::from).collect())
        }
        Request::WriteSingleRegister { address, value } => {
            write(Table::Holding, address, vec![value])
        }
        Request::WriteMultipleRegisters { address, values } => {
            write(Table::Holding, address, values.iter().collect())
        }
        Request::MaskWriteRegister { address, .. } | Request::ReadFifoQueue { address } => {
            read(Table::Holding, Range::single(address))
        }
        _ => return None,
    })
}

/// What a request says besides its function and items.
fn describe(request: &Request<'_>) -> String {
    match *request {
        Request::Diagnostics { sub_function, .. } => format!(", sub-function {sub_function}"),
        Request::MaskWriteRegister { and, or, .. } => format!(": and {and:#06X}, or {or:#06X}"),
        Request::ReadWriteMultipleRegisters { address, values, .. } => {
            format!(", after writing from {address}: {}", list(&values.iter().collect::<Vec<_>>()))
        }
        _ => asked(request)
            .filter(|items| items.written)
            .map(|items| format!(": {}", list(&items.values)))
            .unwrap_or_default(),
    }
}

fn carried(response: &Response<'_>) -> Vec<u16> {
    match *response {
        Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits) => {
            bits.iter().map(u16::from).collect()
        }
        Response::ReadHoldingRegisters(words)
        | Response::ReadInputRegisters(words)
        | Response::ReadWriteMultipleRegisters(words)
        | Response::ReadFifoQueue(words) => words.iter().collect(),
        Response::WriteSingleCoil { value, .. } => vec![value.into()],
        Response::WriteSingleRegister { value, .. } => vec![value],
        _ => Vec::new(),
    }
}

fn list(values: &[u16]) -> String {
    values.iter().map(u16::to_string).collect::<Vec<_>>().join(" ")
}

/// Of a `hidden` frame, only unit and function.
fn shown(bytes: &[u8], hidden: bool) -> String {
    let bytes = bytes.iter().take(if hidden { 2 } else { usize::MAX });
    bytes.map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}
