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

const BITS: F = F::COILS.union(F::READ_DISCRETE_INPUTS);
const SINGLE_WRITES: F = F::WRITE_SINGLE_COIL.union(F::WRITE_SINGLE_REGISTER);
const MULTIPLE_WRITES: F = F::WRITE_MULTIPLE_COILS.union(F::WRITE_MULTIPLE_REGISTERS);
const READS: F = F::BASIC.difference(SINGLE_WRITES).difference(MULTIPLE_WRITES);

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
    for_speed: bool,
) -> Result<(), ExceptionCode> {
    // The commonest functions get copies that are compiled for them alone, which saves a tenth of the
    // instructions of a short read.
    match cx.function().get() {
        3 if for_speed => access_as(3, handler, profile, cx, data),
        4 if for_speed => access_as(4, handler, profile, cx, data),
        function => access_as(function, handler, profile, cx, data),
    }
}

#[inline(always)]
fn access_as<H: Handler + ?Sized>(
    function: u8,
    handler: &mut H,
    profile: &Profile,
    cx: &mut Context,
    data: &mut Writer<'_>,
) -> Result<(), ExceptionCode> {
    let served = profile.functions.intersection(F::BASIC).bits();
    // If the profile has all of a set or none of it, the compiler drops the other case's code.
    let is =
        |set: F| served & !set.bits() == 0 || (served & set.bits()) >> (function % 32) & 1 != 0;
    let (head, tail) = data.as_bytes().split_first_chunk::<HEAD>().ok_or(MALFORMED)?;
    let [high, low, word @ ..] = head;
    let (start, quantity) = (u16::from_be_bytes([*high, *low]), u16::from_be_bytes(*word));

    let bits = is(BITS);
    let count = if is(SINGLE_WRITES) { 1 } else { usize::from(quantity) };
    let size = if bits { count.div_ceil(8) } else { 2 * count };
    let (values, max) = match tail {
        [counted, values @ ..] if is(MULTIPLE_WRITES) => {
            if usize::from(*counted) != size || values.len() != size {
                return Err(MALFORMED);
            }
            (values, if bits { profile.max_write_bits } else { profile.max_write_registers })
        }
        [] if is(READS) => match (bits, function) {
            (true, _) => (tail, profile.max_read_bits),
            (false, 3) => (tail, profile.max_read_holding),
            (false, _) => (tail, profile.max_read_input),
        },
        // A coil is FF00 or 0000, so its state is the lowest bit of the first byte.
        [] if is(SINGLE_WRITES) && (!bits || matches!(quantity, 0xFF00 | 0x0000)) => {
            (word.get(..size).unwrap_or_default(), 1)
        }
        _ => return Err(MALFORMED),
    };
    let range = Range::limited(start, count, max).map_err(|error| profile.exception(error))?;

    if is(READS) {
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
