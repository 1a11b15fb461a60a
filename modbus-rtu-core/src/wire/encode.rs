//! The fields that requests and responses encode alike.

use super::{Error, FunctionCode, MAX_PDU, Range, Writer};

#[inline]
pub(super) fn check_function(function: FunctionCode) -> Result<FunctionCode, Error> {
    match function.get() {
        1..FunctionCode::EXCEPTION_BIT => Ok(function),
        code => Err(Error::Function(code)),
    }
}

/// Appends `code` and what `data` writes, or nothing if that fails or is too long for a PDU.
#[inline]
pub(super) fn encode_pdu(
    out: &mut Writer<'_>,
    code: u8,
    data: impl FnOnce(&mut Writer<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    let start = out.len();
    out.push(code)?;
    let result = match data(out) {
        Ok(()) if out.len() > start + MAX_PDU => Err(Error::TooLong),
        other => other,
    };
    result.inspect_err(|_| out.truncate(start))
}

#[inline]
pub(super) fn encode_words<const N: usize>(
    out: &mut Writer<'_>,
    words: [u16; N],
) -> Result<(), Error> {
    Ok(out.extend(words.map(u16::to_be_bytes).as_flattened())?)
}

#[inline]
pub(super) fn encode_range(
    out: &mut Writer<'_>,
    start: u16,
    count: usize,
    max: u16,
) -> Result<(), Error> {
    let range = Range::limited(start, count, max)?;
    encode_words(out, [range.start(), range.count()])
}

#[inline]
pub(super) fn encode_coil(out: &mut Writer<'_>, address: u16, on: bool) -> Result<(), Error> {
    encode_words(out, [address, if on { 0xFF00 } else { 0x0000 }])
}
