//! What a PDU says, in words.

use std::fmt;

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::{Range, Request, Response, Table};

/// The items that a frame is about, and their values if it carries any. Bits are 0 and 1.
pub(super) struct Items {
    pub(super) span: Span,
    pub(super) values: Vec<u16>,
    pub(super) written: bool,
}

impl fmt::Display for Items {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let span = self.span;
        write!(f, "{} {}", span.table(), span.start())?;
        if span.count() > 1 { write!(f, " to {}", span.end() - 1) } else { Ok(()) }
    }
}

pub(super) fn asked(request: &Request<'_>) -> Option<Items> {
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
pub(super) fn describe_request(request: &Request<'_>) -> String {
    match *request {
        Request::Diagnostics { sub_function, .. } => format!(", sub-function {sub_function}"),
        Request::ReadDeviceIdentification { object, .. } => {
            format!(", device identification from object {object}")
        }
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

/// What a reply says besides its function and items.
pub(crate) fn describe_response(response: &Response<'_>) -> String {
    match *response {
        Response::Exception { code, .. } => format!(": {code}"),
        Response::ReadExceptionStatus(status) => format!(": {status:#04X}"),
        Response::Diagnostics { sub_function, data: &[high, low] } => {
            format!(", sub-function {sub_function}: {}", u16::from_be_bytes([high, low]))
        }
        Response::GetCommEventCounter { event_count, .. }
        | Response::GetCommEventLog { event_count, .. } => format!(": event count {event_count}"),
        Response::ReadDeviceIdentification(found) => {
            let texts = found.objects.iter().map(|object| String::from_utf8_lossy(object.value));
            format!(": {}", texts.collect::<Vec<_>>().join(", "))
        }
        _ => match carried(response).as_slice() {
            [] => String::new(),
            values => format!(": {}", list(values)),
        },
    }
}

/// What the `data` of a read's reply says if each register has 32 bits.
pub(super) fn describe_wide(data: &[u8]) -> String {
    let values = data.as_chunks().0.iter().map(|&bytes| u32::from_be_bytes(bytes).to_string());
    format!(", with 32 bits to a register: {}", values.collect::<Vec<_>>().join(" "))
}

pub(super) fn carried(response: &Response<'_>) -> Vec<u16> {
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

/// `bytes` as `01 03 00`.
pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}
