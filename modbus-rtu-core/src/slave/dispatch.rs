//! From a request's data to its reply's data, in one buffer.

use super::{
    Context, Counters, Functions as F, Handler, Profile, Unit, diagnostics, identification, tables,
};
use crate::wire::{
    ExceptionCode, FileRead, Full, List, MAX_FIFO, MAX_PDU, MEI_IDENTIFICATION, RegistersMut,
    Writer, parse,
};

/// Serves the request whose data `data` holds, and leaves the reply's data there.
#[inline]
pub(super) fn dispatch<H: Handler + ?Sized>(
    unit: &mut Unit<H>,
    counters: &mut Counters,
    cx: &mut Context,
    data: &mut Writer<'_>,
    for_speed: bool,
) -> Result<(), ExceptionCode> {
    let profile = unit.handler.profile();
    let serves = |function| profile.functions.contains(function);
    let refuse = |error| profile.exception(error);
    let handler = &mut unit.handler;
    let request = data.as_bytes();

    match cx.function().get() {
        function if tables::is_served(function, profile.functions) => {
            tables::access(handler, &profile, cx, data, for_speed)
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
            let out = data.restart_counted(2 * usize::from(read.count()))?;
            handler.read_holding_registers(cx, read, &mut RegistersMut::new(out))
        }
        24 if serves(F::READ_FIFO_QUEUE) => {
            let queue = handler
                .read_fifo_queue(cx, parse::whole(request, parse::be_u16).map_err(refuse)?)?;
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
            && matches!(request, [] | [MEI_IDENTIFICATION, ..]) =>
        {
            identification::identify(handler, data)
        }
        _ => handler.custom(cx, data),
    }
}

/// It is not inlined, so that its copy of the request takes stack only when this function is
/// served.
#[inline(never)]
fn read_files<H: Handler + ?Sized>(
    handler: &mut H,
    profile: &Profile,
    cx: &mut Context,
    data: &mut Writer<'_>,
) -> Result<(), ExceptionCode> {
    // The reply is written over the request, so the reads are copied out first.
    let (mut reads, mut len) = (heapless::Vec::<FileRead, { MAX_PDU / 7 }>::new(), 0);
    let refuse = |error| profile.exception(error);
    let mut request = parse::counted(data.as_bytes()).map_err(refuse)?;
    while len == 0 || !request.is_empty() {
        let read = FileRead::take(&mut request).map_err(refuse)?;
        len += read.answer_len();
        reads.push(read).map_err(|_| Full)?;
    }
    let mut out = data.restart_counted(len)?;
    for &read in &reads {
        let Some([count, kind, records @ ..]) = out.split_off_mut(..read.answer_len()) else {
            break;
        };
        (*count, *kind) = (records.len() as u8 + 1, FileRead::REFERENCE_TYPE);
        handler.read_file_record(cx, read, &mut RegistersMut::new(records))?;
    }
    Ok(())
}
