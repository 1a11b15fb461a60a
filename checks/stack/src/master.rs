//! Sends one request, given as its function and fields, and prints the reply's fields.

use modbus_rtu_core::framing::Line;
use modbus_rtu_core::host::{Endpoint, HostBus};
use modbus_rtu_core::wire::{FileRead, FileWrite, Range, Request, Response};
use modbus_rtu_core::{Bus, Call, Duration, Peer, UnitId};

use crate::{Result, USAGE};

pub(crate) fn ask(port: &str, unit: &str, numbers: &[String]) -> Result {
    let peer = Peer::new(UnitId::try_from(unit.parse::<u8>()?)?);
    let peer = peer.with_timeout(Duration::from_secs(30)).with_retries(0);
    let numbers = numbers.iter().map(|number| Ok(number.parse()?)).collect::<Result<Vec<u16>>>()?;
    let (bits, bytes, reads, writes): (Vec<_>, _, Vec<_>, _);
    let request = match *numbers {
        [1, address, count] => Request::ReadCoils(Range::new(address, count)?),
        [2, address, count] => Request::ReadDiscreteInputs(Range::new(address, count)?),
        [3, address, count] => Request::ReadHoldingRegisters(Range::new(address, count)?),
        [4, address, count] => Request::ReadInputRegisters(Range::new(address, count)?),
        [5, address, value] => Request::WriteSingleCoil { address, value: value != 0 },
        [6, address, value] => Request::WriteSingleRegister { address, value },
        [7] => Request::ReadExceptionStatus,
        [8, sub_function, data] => {
            bytes = data.to_be_bytes();
            Request::Diagnostics { sub_function, data: &bytes }
        }
        [11] => Request::GetCommEventCounter,
        [12] => Request::GetCommEventLog,
        [15, address, ref values @ ..] => {
            bits = values.iter().map(|&value| value != 0).collect();
            Request::WriteMultipleCoils { address, values: bits.as_slice().into() }
        }
        [16, address, ref values @ ..] => {
            Request::WriteMultipleRegisters { address, values: values.into() }
        }
        [17] => Request::ReportServerId,
        [20, ref fields @ ..] => {
            let read = |&[file, record, count]: &[u16; 3]| FileRead { file, record, count };
            reads = fields.as_chunks().0.iter().map(read).collect();
            Request::ReadFileRecord(reads.as_slice().into())
        }
        [21, file, record, ref values @ ..] => {
            writes = [FileWrite { file, record, values: values.into() }];
            Request::WriteFileRecord((&writes).into())
        }
        [22, address, and, or] => Request::MaskWriteRegister { address, and, or },
        [23, start, count, address, ref values @ ..] => {
            let read = Range::new(start, count)?;
            Request::ReadWriteMultipleRegisters { read, address, values: values.into() }
        }
        [24, address] => Request::ReadFifoQueue { address },
        [43, scope, object] => Request::ReadDeviceIdentification {
            scope: u8::try_from(scope)?.try_into()?,
            object: object.try_into()?,
        },
        _ => return Err(USAGE.into()),
    };
    let mut bus = HostBus::open(Endpoint::serial(port, Line::DEFAULT))?;
    let reply = bus.transact(&Call::new(peer, request))?;
    let numbers = match reply.bits() {
        // Only the reply knows which bits are padding.
        Some(bits) => bits.iter().map(u16::from).collect(),
        None => reply.response().map(fields).transpose()?.unwrap_or_default(),
    };
    println!("{numbers:?}");
    Ok(())
}

fn fields(response: Response<'_>) -> Result<Vec<u16>> {
    let with_bytes = |head: &[u16], bytes: &[u8]| -> Vec<u16> {
        head.iter().copied().chain(bytes.iter().map(|&byte| byte.into())).collect()
    };
    Ok(match response {
        Response::ReadHoldingRegisters(values)
        | Response::ReadInputRegisters(values)
        | Response::ReadWriteMultipleRegisters(values)
        | Response::ReadFifoQueue(values) => values.iter().collect(),
        Response::WriteSingleCoil { address, value } => vec![address, value.into()],
        Response::WriteSingleRegister { address, value } => vec![address, value],
        Response::ReadExceptionStatus(status) => vec![status.into()],
        Response::Diagnostics { sub_function, data } => with_bytes(&[sub_function], data),
        Response::GetCommEventCounter { status, event_count } => vec![status, event_count],
        Response::GetCommEventLog { status, event_count, message_count, events } => {
            with_bytes(&[status, event_count, message_count], events)
        }
        Response::WriteMultipleCoils(range) | Response::WriteMultipleRegisters(range) => {
            vec![range.start(), range.count()]
        }
        Response::ReportServerId(bytes) => with_bytes(&[], bytes),
        Response::ReadFileRecord(records) => records.iter().flat_map(|read| read.iter()).collect(),
        Response::WriteFileRecord(writes) => writes
            .iter()
            .flat_map(|write| [write.file, write.record].into_iter().chain(write.values.iter()))
            .collect(),
        Response::MaskWriteRegister { address, and, or } => vec![address, and, or],
        Response::ReadDeviceIdentification(identification) => identification
            .objects
            .iter()
            .flat_map(|object| with_bytes(&[object.id.into()], object.value))
            .collect(),
        other => return Err(format!("an unexpected reply: {other:?}").into()),
    })
}
