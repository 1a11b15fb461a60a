//! `mbrtu read`, `write` and `send`: any device, by address or by PDU.

mod read;
mod send;
mod typed;
mod write;

use modbus_rtu_core::master::Fault;
use modbus_rtu_core::wire::{self, MAX_FRAME, Request, Table};
use modbus_rtu_core::{Bus, Call, ExceptionCode, UnitId};

pub(crate) use self::read::Read;
pub(crate) use self::send::Send;
pub(crate) use self::write::Write;
use crate::decode::secrets;
use crate::error::{BusError, Error, Result};
use crate::link::Link;
use crate::options::Options;
use crate::values::within;

const TABLES: &[(&str, Table)] = &[
    ("holding", Table::Holding),
    ("coils", Table::Coils),
    ("input", Table::Input),
    ("discrete", Table::Discrete),
];

/// An address on the wire. One in the six-digit numbering of many manuals gets a translation.
fn address(text: &str) -> std::result::Result<u16, String> {
    within(0, u16::MAX)(text).map_err(|why| {
        let number = text.parse::<u32>().unwrap_or(0);
        let table = match (number / 100_000, number % 100_000) {
            (1, 1..=0x1_0000) => Table::Discrete,
            (3, 1..=0x1_0000) => Table::Input,
            (4, 1..=0x1_0000) => Table::Holding,
            _ => return why,
        };
        let address = number % 100_000 - 1;
        format!("{why}; addresses start at 0, so a manual's {number} is `{table} {address}`")
    })
}

fn on_the_wire(options: &Options, table: Table, address: u16) -> Result<u16> {
    let offset = options.addressing.unwrap_or_default().offset(table);
    address.checked_add(offset).ok_or_else(|| {
        let overflow = wire::Error::AddressOverflow;
        Error::Usage(format!("{overflow}: --addressing abb adds {offset} to {address}"))
    })
}

/// The call for `request`, which is kept out of the trace if it may carry a password or token.
///
/// It comes before the bus is opened: an illegal request is a wrong call even if the port is wrong.
fn prepare<'a>(options: &Options, request: Request<'a>) -> Result<Call<'a>> {
    // Over Modbus TCP, unit 0 may be the server itself.
    let is_tcp = options.is_modbus_tcp();
    let unit = if is_tcp { UnitId::including_reserved(u8::MAX) } else { options.peer().unit() };
    let buffer = &mut [0; MAX_FRAME];
    let pdu = wire::Frame::parse(request.encode_frame(unit, buffer)?)?.pdu();
    let call = Call::new(options.peer(), request);
    Ok(if secrets::touches(pdu) { call.secret() } else { call })
}

/// The PDU of the reply, which is empty after a broadcast.
fn transact(link: &mut Link, call: &Call<'_>) -> Result<Vec<u8>> {
    let error = match link.transact(call) {
        Ok(reply) => return Ok(reply.pdu().into()),
        Err(error) => error,
    };
    let advice = match (&error, call.request()) {
        (_, Request::Custom { .. }) => "",
        (BusError::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS), _) => {
            "; addresses start at 0, so 40001 is `holding 0`, and an ABB unit may need --addressing"
        }
        (BusError::Refused(ExceptionCode::ILLEGAL_FUNCTION), request) => match request {
            Request::WriteSingleRegister { .. } => "; --multiple writes by function 16",
            Request::WriteSingleCoil { .. } => "; --multiple writes by function 15",
            Request::ReadHoldingRegisters(_) => "; try the table `input`",
            Request::ReadInputRegisters(_) => "; try the table `holding`",
            _ => "",
        },
        (
            BusError::Failed(Fault::ByteCount { expected, actual }),
            Request::ReadHoldingRegisters(_) | Request::ReadInputRegisters(_),
        ) if actual / 2 == *expected => "; if its registers hold 32 bits each, add --wide",
        _ => "",
    };
    Err(link.explain(Error::from(error).map(|message| message + advice)))
}
