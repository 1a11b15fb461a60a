//! Functions 1 to 6, 15 and 16: reading and writing the four tables (§6.1 to §6.6, §6.11, §6.12).
//!
//! They all start with an address and one more word, so they share one parser. That takes far less
//! flash than one for each; a test holds it to the verdicts of [`Request::parse`].
//!
//! [`Request::parse`]: crate::wire::Request::parse

use super::{Context, Functions as F, Handler, Profile};
use crate::wire::{Bits, BitsMut, ExceptionCode, Range, Registers, RegistersMut, Writer};

const MALFORMED: ExceptionCode = ExceptionCode::ILLEGAL_DATA_VALUE;
/// The address and the word behind it, which the reply to a write repeats.
const HEAD: usize = 4;

/// Whether `function` is one of this module's, and in `functions`.
#[inline]
pub(super) fn is_served(function: u8, functions: F) -> bool {
    function <= 16 && functions.intersection(F::BASIC).bits() >> function & 1 != 0
}

#[inline]
pub(super) fn access<H: Handler + ?Sized>(
    handler: &mut H,
    profile: &Profile,
    cx: &mut Context,
    data: &mut Writer<'_>,
) -> Result<(), ExceptionCode> {
    let function = cx.function().get();
    // Asking the profile again lets the compiler drop the code of what it leaves out.
    let is = |code: u8| function == code && is_served(code, profile.functions);
    let (head, tail) = data.as_bytes().split_first_chunk::<HEAD>().ok_or(MALFORMED)?;
    let [high, low, word @ ..] = head;
    let (start, quantity) = (u16::from_be_bytes([*high, *low]), u16::from_be_bytes(*word));

    let bits = is(1) || is(2) || is(5) || is(15);
    let count = if is(5) || is(6) { 1 } else { usize::from(quantity) };
    let size = if bits { count.div_ceil(8) } else { 2 * count };
    let values = match tail {
        [counted, values @ ..] if is(15) || is(16) => {
            Some(values).filter(|_| usize::from(*counted) == size && values.len() == size)
        }
        // A coil is FF00 or 0000, so its state is the lowest bit of the first byte.
        [] if is(5) => word.get(..1).filter(|_| matches!(quantity, 0xFF00 | 0x0000)),
        [] if function <= 6 => Some(&word[..]),
        _ => None,
    };
    let values = values.ok_or(MALFORMED)?;
    let max = match function {
        1 | 2 => profile.max_read_bits,
        3 => profile.max_read_holding,
        4 => profile.max_read_input,
        15 => profile.max_write_bits,
        16 => profile.max_write_registers,
        _ => 1,
    };
    let range = Range::limited(start, count, max).map_err(|error| profile.exception(error))?;

    if is(1) || is(2) || is(3) || is(4) {
        let out = data.restart_counted(size)?;
        return match (bits, function) {
            (true, 1) => handler.read_coils(cx, range, &mut BitsMut::new(out, count)),
            (true, _) => handler.read_discrete_inputs(cx, range, &mut BitsMut::new(out, count)),
            (false, 3) => handler.read_holding_registers(cx, range, &mut RegistersMut::new(out)),
            (false, _) => handler.read_input_registers(cx, range, &mut RegistersMut::new(out)),
        };
    }
    if bits {
        handler.write_coils(cx, range, Bits::checked(values, count))?;
    } else {
        handler.write_registers(cx, range, Registers::checked(values))?;
    }
    data.truncate(HEAD);
    Ok(())
}
