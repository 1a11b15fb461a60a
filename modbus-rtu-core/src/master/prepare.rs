//! Turning a request into the PDU to send and a description of its reply.
//!
//! [`Call::new`](super::Call::new) picks one of these routines for its request. The choice is made
//! where the request is built, so a program links only the routines for the requests that it makes.
//! The common functions have short ones of their own, and the rest share the general codec.

use super::cause::{Cause, Finding};
use super::pending::{LENGTH_TO_COME, Pending, UNKNOWN_LENGTH};
use super::reply::{byte_count, check_counted, check_data, check_echo, is_mirrored};
use crate::wire::{
    Direction, ENVELOPE, Error, Frame, FunctionCode, Length, MAX_FRAME, MAX_READ_BITS,
    MAX_READ_REGISTERS, MAX_WRITE_REGISTERS, Range, RegistersMut, Request, UnitId, Writer,
    frame_length,
};

/// Writes the request's PDU into the frame, which already has its unit and function code.
///
/// The `Pending` comes set up for a request of two words whose reply repeats them, and the routine
/// changes what differs from that.
pub(super) type Prepare = fn(&Request<'_>, &mut Pending, &mut [u8]) -> Result<(), Error>;

/// The length of a frame that holds a function code and two words.
pub(super) const SHORT_FRAME: usize = 5 + ENVELOPE;
/// The length of an exception, or of a read's reply without its data.
pub(super) const EMPTY_REPLY: usize = 2 + ENVELOPE;

/// What a routine returns for a request that [`routine_for`] never gives it.
const WRONG_ROUTINE: Result<(), Error> = Err(Error::Truncated);

/// The routine for `request`.
#[inline(always)]
pub(super) const fn routine_for(request: &Request<'_>) -> Prepare {
    match request {
        Request::ReadCoils(_) | Request::ReadDiscreteInputs(_) => read_bits,
        Request::ReadHoldingRegisters(_) | Request::ReadInputRegisters(_) => read_registers,
        Request::WriteSingleCoil { .. } | Request::WriteSingleRegister { .. } => write_single,
        Request::WriteMultipleRegisters { values, .. } if values.native().is_some() => {
            write_registers
        }
        _ => any,
    }
}

fn read_bits(request: &Request<'_>, pending: &mut Pending, frame: &mut [u8]) -> Result<(), Error> {
    let (Request::ReadCoils(range) | Request::ReadDiscreteInputs(range)) = *request else {
        return WRONG_ROUTINE;
    };
    pending.expected_len = EMPTY_REPLY + usize::from(range.count()).div_ceil(8);
    read(pending, frame, range, MAX_READ_BITS)
}

fn read_registers(
    request: &Request<'_>,
    pending: &mut Pending,
    frame: &mut [u8],
) -> Result<(), Error> {
    let (Request::ReadHoldingRegisters(range) | Request::ReadInputRegisters(range)) = *request
    else {
        return WRONG_ROUTINE;
    };
    pending.expected_len = EMPTY_REPLY + 2 * usize::from(range.count());
    read(pending, frame, range, MAX_READ_REGISTERS)
}

#[inline(always)]
fn read(pending: &mut Pending, frame: &mut [u8], range: Range, max: u16) -> Result<(), Error> {
    two_words(frame, range.start(), range.count());
    pending.check = Some(check_read);
    if frame.first() == Some(&UnitId::BROADCAST.get()) {
        Err(Error::BroadcastRead)
    } else if range.count() > max {
        Err(Error::Quantity { max })
    } else {
        Ok(())
    }
}

fn write_single(
    request: &Request<'_>,
    pending: &mut Pending,
    frame: &mut [u8],
) -> Result<(), Error> {
    let (address, value) = match *request {
        Request::WriteSingleCoil { address, value } => (address, u16::from(value) * 0xFF00),
        Request::WriteSingleRegister { address, value } => (address, value),
        _ => return WRONG_ROUTINE,
    };
    two_words(frame, address, value);
    pending.may_be_mirrored = true;
    pending.check = Some(check_write);
    Ok(())
}

fn write_registers(
    request: &Request<'_>,
    pending: &mut Pending,
    frame: &mut [u8],
) -> Result<(), Error> {
    let Request::WriteMultipleRegisters { address, values } = *request else {
        return WRONG_ROUTINE;
    };
    let values = values.native().unwrap_or_default();
    let count = Range::limited(address, values.len(), MAX_WRITE_REGISTERS)?.count();
    two_words(frame, address, count);
    pending.len = SHORT_FRAME + 1 + 2 * values.len();
    pending.check = Some(check_write);
    if let [_, _, _, _, _, _, byte_count, data @ ..] = frame {
        *byte_count = 2 * count as u8;
        RegistersMut::new(data).copy_from(values);
    }
    Ok(())
}

#[inline]
fn two_words(frame: &mut [u8], first: u16, second: u16) {
    if let [_, _, a, b, c, d, ..] = frame {
        ([*a, *b], [*c, *d]) = (first.to_be_bytes(), second.to_be_bytes());
    }
}

fn check_read(pending: &mut Pending, _: &[u8], reply: &[u8]) -> Result<(), Finding> {
    check_counted((pending.expected_len - EMPTY_REPLY) as u8, reply)
}

fn check_write(_: &mut Pending, request: &[u8], reply: &[u8]) -> Result<(), Finding> {
    check_echo(request.get(1..SHORT_FRAME - 2).unwrap_or_default(), reply)
}

/// The routine that takes every request.
pub(super) fn any(
    request: &Request<'_>,
    pending: &mut Pending,
    frame: &mut [u8],
) -> Result<(), Error> {
    let [unit, room @ .., _, _] = frame else { return Err(Error::TooLong) };
    request.check_unit(UnitId::including_reserved(*unit))?;
    let mut out = Writer::new(room);
    request.encode(&mut out)?;
    let len = out.len();
    let head = frame.get(..len + 1).unwrap_or_default();
    let pdu = head.get(1..).unwrap_or_default();
    pending.len = len + ENVELOPE;
    pending.expected_len = match (pending.reply_len, byte_count(pdu), pdu) {
        (Some(len), ..) => (usize::from(len) + ENVELOPE).min(MAX_FRAME),
        (_, Some(count), _) => EMPTY_REPLY + usize::from(count),
        (.., [15 | 16, ..]) => SHORT_FRAME,
        _ if is_mirrored(pdu) => pending.len,
        _ => MAX_FRAME,
    };
    pending.may_be_mirrored = is_mirrored(pdu)
        || predict_any(pending, frame, head) == UNKNOWN_LENGTH
        || pending.reply_len.is_some_and(|reply_len| usize::from(reply_len) == len)
        || pending.rule.is_some_and(|rule| rule(Direction::Response, pdu) == Length::Exactly(len));
    pending.predict = Some(predict_any);
    pending.check = Some(check_any);
    Ok(())
}

/// As [`any`], for a call that takes whatever has its unit and function.
pub(super) fn unchecked(
    request: &Request<'_>,
    pending: &mut Pending,
    frame: &mut [u8],
) -> Result<(), Error> {
    any(request, pending, frame)?;
    pending.predict = Some(predict_unchecked);
    pending.check = Some(|_, _, _| Ok(()));
    Ok(())
}

/// As [`predict_any`], but where the CRC speaks against that length, only silence ends the frame.
fn predict_unchecked(pending: &Pending, request: &[u8], head: &[u8]) -> usize {
    let len = predict_any(pending, request, head);
    let is_whole = |frame| Frame::parse(frame).is_ok();
    let is_wrong = match head.get(..len) {
        Some(predicted) => !is_whole(predicted) && is_whole(head),
        // A frame that lacks only a last CRC byte of zero passes the CRC too.
        None => len > head.len() + 1 && is_whole(head),
    };
    if is_wrong { UNKNOWN_LENGTH } else { len }
}

/// The length of a reply to any function, from any unit, that starts with `head`.
pub(super) fn predict_any(pending: &Pending, request: &[u8], head: &[u8]) -> usize {
    let is_ours = head.first_chunk::<2>() == request.first_chunk();
    let length = match pending.reply_len {
        Some(len) if is_ours => Length::Exactly(len.into()).framed(),
        _ if is_ours && head.get(1) == Some(&FunctionCode::DIAGNOSTICS.get()) => {
            return pending.len;
        }
        _ => frame_length(pending.rule, Direction::Response, head),
    };
    match length {
        Length::Exactly(len) => len,
        Length::AtLeast(len) if len > head.len() => LENGTH_TO_COME,
        _ => UNKNOWN_LENGTH,
    }
}

fn check_any(pending: &mut Pending, request: &[u8], reply: &[u8]) -> Result<(), Finding> {
    let request = Frame::checked(request.get(..pending.len).unwrap_or_default()).pdu();
    check_data(request, reply, &mut pending.malformed)?;
    let is_as_long = pending.reply_len.is_none_or(|len| reply.len() == len.into());
    if is_as_long { Ok(()) } else { Err((Cause::Length, 0)) }
}
