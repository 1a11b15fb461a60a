//! From C's pointers to references. Each function needs the crate's contract for its pointer.

use core::ffi::c_int;
use core::slice;

use crate::status::{MBRTU_ERROR_LENGTH, MBRTU_ERROR_NULL, Status};

#[inline(always)]
pub(crate) unsafe fn borrow<'a, T>(pointer: *const T) -> Status<&'a T> {
    // SAFETY: by the contract it is null or good.
    unsafe { pointer.as_ref() }.ok_or(MBRTU_ERROR_NULL)
}

/// Writes without reading, since C may pass a variable that has no value yet.
#[inline(always)]
pub(crate) unsafe fn store<T>(pointer: *mut T, value: T) -> Status<()> {
    check(pointer, 1)?;
    // SAFETY: it is not null, so by the contract it is good.
    unsafe { pointer.write(value) };
    Ok(())
}

/// Refuses null, and a length that no array can have, such as the -1 of a failed `read`.
#[inline(always)]
pub(crate) fn check<T>(pointer: *const T, len: usize) -> Status<()> {
    if pointer.is_null() {
        Err(MBRTU_ERROR_NULL)
    } else if len > isize::MAX as usize / size_of::<T>() {
        Err(MBRTU_ERROR_LENGTH)
    } else {
        Ok(())
    }
}

#[inline(always)]
pub(crate) unsafe fn items<'a, T>(pointer: *const T, len: usize) -> Status<&'a [T]> {
    check(pointer, len)?;
    // SAFETY: it is not null, so by the contract it is good for `len` items.
    Ok(unsafe { slice::from_raw_parts(pointer, len) })
}

#[inline(always)]
pub(crate) unsafe fn items_mut<'a, T>(pointer: *mut T, len: usize) -> Status<&'a mut [T]> {
    check(pointer, len)?;
    // SAFETY: as in `items`, and nothing else reaches them during a call.
    Ok(unsafe { slice::from_raw_parts_mut(pointer, len) })
}

/// As [`items`], for a list that is null if it is empty.
#[inline]
pub(crate) unsafe fn list<'a, T>(pointer: *const T, len: usize) -> Status<&'a [T]> {
    // SAFETY: the caller has the same contract.
    if len == 0 { Ok(&[]) } else { unsafe { items(pointer, len) } }
}

/// Points `out` at the frame that `poll` gives, if any, and returns its length. With nowhere to put
/// a frame it does not poll, since an engine hands out each frame only once.
#[inline(always)]
pub(crate) unsafe fn hand_out<'a>(
    out: *mut *const u8,
    poll: impl FnOnce() -> Status<Option<&'a [u8]>>,
) -> Status {
    check(out, 1)?;
    let Some(frame) = poll()? else { return Ok(0) };
    // SAFETY: the caller has the same contract.
    unsafe { store(out, frame.as_ptr()) }?;
    Ok(frame.len() as c_int)
}
