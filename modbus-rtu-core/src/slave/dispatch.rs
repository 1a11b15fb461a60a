//! From a request's data to its reply's data, in one buffer.

use nom::number::complete::be_u16;

use super::{
    Context, Counters, Functions as F, Handler, Profile, Unit, diagnostics, identification,
};
use crate::wire::{
    Bits, ExceptionCode, FileRead, List, MAX_FIFO, MAX_PDU, MEI_IDENTIFICATION, Range, Registers,
    Writer, parse,
};

/// Serves the request whose data `data` holds, and leaves the reply's data there.
#[inline]
pub(super) fn dispatch<H: Handler + ?Sized>(
    unit: &mut Unit<H>,
    counters: &mut Counters,
    cx: &mut Context,
    data: &mut Writer<'_>,
) -> Result<(), ExceptionCode> {
    let profile = unit.handler.profile();
    let serves = |function| profile.functions.contains(function);
    let refuse = |error| profile.exception(error);
    let handler = &mut unit.handler;
    let request = data.as_bytes();

    match cx.function().get() {
        function @ (1 | 2)
            if serves(if function == 1 { F::READ_COILS } else { F::READ_DISCRETE_INPUTS }) =>
        {
            let range = parse::range(request, profile.max_read_bits).map_err(refuse)?;
            data.clear();
            data.counted(|data| {
                let out = &mut data.bits(range.count())?;
                match function {
                    1 => handler.read_coils(cx, range, out),
                    _ => handler.read_discrete_inputs(cx, range, out),
                }
            })
        }
        function @ (3 | 4)
            if serves(if function == 3 {
                F::READ_HOLDING_REGISTERS
            } else {
                F::READ_INPUT_REGISTERS
            }) =>
        {
            let max = if function == 3 { profile.max_read_holding } else { profile.max_read_input };
            let range = parse::range(request, max).map_err(refuse)?;
            read_registers(handler, cx, range, data)
        }
        5 if serves(F::WRITE_SINGLE_COIL) => {
            let (address, value) = parse::single_coil(request).map_err(refuse)?;
            let packed = [value.into()];
            handler.write_coils(
                cx,
                Range::single(address),
                Bits::from_bytes(&packed, 1).map_err(refuse)?,
            )
        }
        6 if serves(F::WRITE_SINGLE_REGISTER) => {
            let (address, value) = parse::two_words(request).map_err(refuse)?;
            let bytes = value.to_be_bytes();
            handler.write_registers(
                cx,
                Range::single(address),
                Registers::from_bytes(&bytes).map_err(refuse)?,
            )
        }
        15 if serves(F::WRITE_MULTIPLE_COILS) => {
            let (range, values) = parse::coils(request, profile.max_write_bits).map_err(refuse)?;
            handler.write_coils(cx, range, values).map(|()| data.truncate(4))
        }
        16 if serves(F::WRITE_MULTIPLE_REGISTERS) => {
            let (range, values) =
                parse::registers(request, profile.max_write_registers).map_err(refuse)?;
            handler.write_registers(cx, range, values).map(|()| data.truncate(4))
        }
        7 if serves(F::READ_EXCEPTION_STATUS) => {
            parse::nothing(request).map_err(refuse)?;
            Ok(data.push(handler.read_exception_status(cx)?)?)
        }
        8 if serves(F::DIAGNOSTICS) => diagnostics::diagnose(unit, counters, cx, data),
        11 if serves(F::GET_COMM_EVENT_COUNTER) => {
            parse::nothing(request).map_err(refuse)?;
            diagnostics::event_counter(unit, data)
        }
        12 if serves(F::GET_COMM_EVENT_LOG) => {
            parse::nothing(request).map_err(refuse)?;
            diagnostics::event_log(unit, counters, data)
        }
        17 if serves(F::REPORT_SERVER_ID) => {
            parse::nothing(request).map_err(refuse)?;
            data.counted(|out| handler.report_server_id(cx, out))
        }
        20 if serves(F::READ_FILE_RECORD) => read_files(handler, &profile, cx, data),
        21 if serves(F::WRITE_FILE_RECORD) => {
            handler.write_file_records(cx, List::parse_counted(request).map_err(refuse)?)
        }
        22 if serves(F::MASK_WRITE_REGISTER) => {
            let (address, and, or) = parse::three_words(request).map_err(refuse)?;
            handler.mask_write_register(cx, address, and, or)
        }
        23 if serves(F::READ_WRITE_MULTIPLE_REGISTERS) => {
            let (read, write, values) =
                parse::read_write(request, profile.max_read_holding, profile.max_write_registers)
                    .map_err(refuse)?;
            // A reply that cannot fit must be refused before anything is written.
            if 2 * usize::from(read.count()) >= data.len() + data.remaining() {
                return Err(ExceptionCode::ILLEGAL_DATA_VALUE);
            }
            handler.write_before_read(cx, write, values, read)?;
            read_registers(handler, cx, read, data)
        }
        24 if serves(F::READ_FIFO_QUEUE) => {
            let queue =
                handler.read_fifo_queue(cx, parse::whole(request, be_u16).map_err(refuse)?)?;
            if queue.len() > MAX_FIFO {
                return Err(ExceptionCode::ILLEGAL_DATA_VALUE);
            }
            let count = queue.len() as u16;
            data.clear();
            Ok([2 + 2 * count, count]
                .iter()
                .chain(queue)
                .try_for_each(|word| data.push_u16(*word))?)
        }
        43 if serves(F::READ_DEVICE_IDENTIFICATION)
            && request.first() == Some(&MEI_IDENTIFICATION) =>
        {
            identification::identify(handler, data)
        }
        _ => handler.custom(cx, data),
    }
}

#[inline]
fn read_registers<H: Handler + ?Sized>(
    handler: &mut H,
    cx: &mut Context,
    range: Range,
    data: &mut Writer<'_>,
) -> Result<(), ExceptionCode> {
    data.clear();
    data.counted(|data| {
        let out = &mut data.registers(range.count())?;
        match cx.function().get() {
            4 => handler.read_input_registers(cx, range, out),
            _ => handler.read_holding_registers(cx, range, out),
        }
    })
}

/// Not inlined, so that only this function pays for its copy of the request.
#[inline(never)]
fn read_files<H: Handler + ?Sized>(
    handler: &mut H,
    profile: &Profile,
    cx: &mut Context,
    data: &mut Writer<'_>,
) -> Result<(), ExceptionCode> {
    // The first answer overwrites the reads behind it.
    let mut copy = [0; MAX_PDU];
    let mut request = Writer::new(&mut copy);
    request.extend(data.as_bytes())?;
    let reads = List::<FileRead>::parse_counted(request.as_bytes())
        .and_then(List::answerable)
        .map_err(|error| profile.exception(error))?;
    data.clear();
    data.counted(|data| {
        reads.iter().try_for_each(|read| {
            data.counted(|data| {
                data.push(FileRead::REFERENCE_TYPE)?;
                handler.read_file_record(cx, read, &mut data.registers(read.count)?)
            })
        })
    })
}
