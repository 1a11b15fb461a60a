//! The firmware's own access to the points of a map.

use core::ffi::{CStr, c_char, c_int};

use modbus_rtu_core::point::{Encoding, Format, Kind, Raw, RawMut, Span};

use super::layout::mbrtu_point;
use super::mbrtu_map;
use crate::pointer::{borrow, check, items_mut, store};
use crate::request::mbrtu_request;
use crate::status::{MBRTU_ERROR_LENGTH, MBRTU_ERROR_VALUE, MBRTU_OK, Status, status};

/// The first register of `point`, and how many it has. The pointers need the contract.
unsafe fn locate(map: *const mbrtu_map, point: *const mbrtu_point) -> Status<(*mut u16, usize)> {
    // SAFETY: the caller has the same contract.
    let (map, span) = unsafe { (borrow(map)?, borrow(point)?.span.get()?) };
    let (block, first) = map.block_of(span)?.ok_or(MBRTU_ERROR_VALUE)?;
    Ok((first.wrapping_add((span.start() - block.start()).into()), span.count().into()))
}

/// The registers of `point`, and their encoding if that `suits`. The pointers need the contract.
#[inline(always)]
unsafe fn open<'a>(
    map: *const mbrtu_map,
    point: *const mbrtu_point,
    suits: impl FnOnce(&Encoding) -> bool,
) -> Status<(&'a mut [u16], Encoding)> {
    // SAFETY: the caller has the same contract, and `mbrtu_map_init` has seen room for each block.
    unsafe {
        let ((first, len), encoding) = (locate(map, point)?, borrow(point)?.encoding()?);
        if suits(&encoding) {
            Ok((items_mut(first, len)?, encoding))
        } else {
            Err(MBRTU_ERROR_VALUE)
        }
    }
}

fn is_text(encoding: &Encoding) -> bool {
    matches!(encoding.kind(), Kind::Text | Kind::WideText)
}

/// An f32 has functions of its own, so that its bits are not taken for a number by mistake.
fn has_counts(encoding: &Encoding) -> bool {
    !is_text(encoding) && !is_f32(encoding)
}

fn is_f32(encoding: &Encoding) -> bool {
    matches!(encoding.format(), Format::F32)
}

/// Only a NaN is refused as the counts of a float, and it is stored as "not available".
fn set(words: &mut [u16], encoding: &Encoding, counts: i128) -> Status {
    let mut raw = RawMut::new(words, encoding);
    match raw.set_counts(counts) {
        Err(_) if encoding.kind() == Kind::Float => raw.set_missing(),
        other => other,
    }
    .map(|()| MBRTU_OK)
    .or(Err(MBRTU_ERROR_VALUE))
}

/// Gives `*counts` the number that a point holds, before any scale. For a u64 or an f64 these are
/// its 64 bits. It does not take an f32 or a text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_map_get(
    map: *const mbrtu_map,
    point: *const mbrtu_point,
    counts: *mut i64,
) -> c_int {
    // SAFETY: the contract.
    status(|| unsafe {
        let (words, encoding) = open(map, point, has_counts)?;
        store(counts, Raw::new(words, &encoding).counts() as i64).map(|()| MBRTU_OK)
    })
}

/// Stores `counts` in a point, in its type, order and bits. Access and limits bind only masters.
/// A number that does not fit is MBRTU_ERROR_VALUE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_map_set(
    map: *mut mbrtu_map,
    point: *const mbrtu_point,
    counts: i64,
) -> c_int {
    status(|| {
        // SAFETY: the contract.
        let (words, encoding) = unsafe { open(map, point, has_counts) }?;
        let is_cast =
            matches!(encoding.kind(), Kind::Unsigned | Kind::Float) && encoding.bits() == (0..=63);
        let counts = if is_cast { (counts as u64).into() } else { counts.into() };
        set(words, &encoding, counts)
    })
}

/// As `mbrtu_map_get`, for an f32.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_map_get_float(
    map: *const mbrtu_map,
    point: *const mbrtu_point,
    value: *mut f32,
) -> c_int {
    // SAFETY: the contract.
    status(|| unsafe {
        let (words, encoding) = open(map, point, is_f32)?;
        store(value, f32::from_bits(Raw::new(words, &encoding).bits() as u32)).map(|()| MBRTU_OK)
    })
}

/// As `mbrtu_map_set`, for an f32.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_map_set_float(
    map: *mut mbrtu_map,
    point: *const mbrtu_point,
    value: f32,
) -> c_int {
    status(|| {
        // SAFETY: the contract.
        let (words, encoding) = unsafe { open(map, point, is_f32) }?;
        set(words, &encoding, value.to_bits().into())
    })
}

/// Stores the bytes of `text` in a text, and fills it up with zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_map_set_text(
    map: *mut mbrtu_map,
    point: *const mbrtu_point,
    text: *const c_char,
) -> c_int {
    status(|| {
        check(text, 1)?;
        // SAFETY: the contract, and the text is not null.
        let ((words, encoding), text) =
            unsafe { (open(map, point, is_text)?, CStr::from_ptr(text)) };
        let characters = text.to_bytes().iter().map(|&byte| byte.into());
        RawMut::new(words, &encoding).set_characters(characters).or(Err(MBRTU_ERROR_LENGTH))?;
        Ok(MBRTU_OK)
    })
}

/// Points `*registers` at the registers of a point, to read or write them as they are, and returns how
/// many there are. A coil or discrete input has a register to itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_map_registers(
    map: *mut mbrtu_map,
    point: *const mbrtu_point,
    registers: *mut *mut u16,
) -> c_int {
    // SAFETY: the contract.
    status(|| unsafe {
        let (first, len) = locate(map, point)?;
        store(registers, first).map(|()| len as c_int)
    })
}

/// Returns 1 if `request` reads or writes an address of `point`, and otherwise 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_touches(
    request: *const mbrtu_request,
    point: *const mbrtu_point,
) -> c_int {
    status(|| {
        // SAFETY: the contract.
        let (request, own) = unsafe { (borrow(request)?, &borrow(point)?.span) };
        let span = own.get()?;
        let asked = Span::new(span.table(), request.address, request.count);
        Ok((request.table == own.table && asked.overlaps(span)).into())
    })
}
