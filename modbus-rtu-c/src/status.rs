//! What the functions return.

use core::ffi::c_int;

/// Success.
pub const MBRTU_OK: c_int = 0;
/// A pointer is null.
pub const MBRTU_ERROR_NULL: c_int = -1;
/// A length, a count or an index is out of range.
pub const MBRTU_ERROR_LENGTH: c_int = -2;
/// Another argument or field has a value that is not allowed.
pub const MBRTU_ERROR_VALUE: c_int = -3;
/// The object is not initialised, is running a callback, or is in no state for this call.
pub const MBRTU_ERROR_STATE: c_int = -4;
/// The library was built without what this needs.
pub const MBRTU_ERROR_UNSUPPORTED: c_int = -5;
/// The client does not speak Modbus TCP, or has stalled in a request. Close the connection.
pub const MBRTU_ERROR_STREAM: c_int = -6;

/// The `poll_in` functions return this when no timer runs.
pub const MBRTU_NEVER: c_int = 0x7FFF_FFFF;

const _: () = assert!(c_int::BITS == 32, "results need an int of 32 bits");

/// A code for C as the error, so that `?` can return it.
pub(crate) type Status<T = c_int> = Result<T, c_int>;

/// Runs `work`, and gives its result or its error to C.
#[inline(always)]
pub(crate) fn status(work: impl FnOnce() -> Status) -> c_int {
    let (Ok(code) | Err(code)) = work();
    code
}
