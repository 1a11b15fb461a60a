//! Ready-made callbacks for plain memory.

use core::ffi::{c_int, c_void};

use crate::pointer::borrow;
use crate::request::{MBRTU_ILLEGAL_ADDRESS, READ, WRITE, mbrtu_request};
use crate::status::{MBRTU_ERROR_NULL, MBRTU_OK, status};

/// An array of coils or discrete inputs.
#[repr(C)]
pub struct mbrtu_bits {
    /// One for each address.
    pub values: *mut bool,
    /// How many there are.
    pub count: usize,
    /// The address of the first.
    pub start: u16,
}

/// An array of registers, in the processor's own byte order.
#[repr(C)]
pub struct mbrtu_registers {
    /// One for each address.
    pub values: *mut u16,
    /// How many there are.
    pub count: usize,
    /// The address of the first.
    pub start: u16,
}

/// The four tables as plain memory. Any address outside them is exception 02.
#[repr(C)]
pub struct mbrtu_arrays {
    /// For functions 1, 5 and 15.
    pub coils: mbrtu_bits,
    /// For function 2.
    pub discrete: mbrtu_bits,
    /// For functions 3, 6 and 16.
    pub holding: mbrtu_registers,
    /// For function 4.
    pub input: mbrtu_registers,
}

/// One copy serves all tables in both directions. The pointers need the contract.
#[inline(never)]
unsafe fn serve(arrays: *mut c_void, request: *const mbrtu_request, callback: u8) -> c_int {
    // SAFETY: the caller has the same contract. The four arrays have one layout and lie in the order
    // of the tables' numbers, of which a read or a write has one. The items are checked to lie inside.
    status(|| unsafe {
        let arrays = borrow::<[mbrtu_registers; 4]>(arrays.cast())?;
        let request = borrow(request)?.in_callback(callback)?;
        let array = &arrays[usize::from(request.table).wrapping_sub(1) % 4];
        let first = usize::from(request.address).checked_sub(array.start.into());
        let count = usize::from(request.count);
        let first =
            first.filter(|first| first + count <= array.count).ok_or(MBRTU_ILLEGAL_ADDRESS)?;
        if array.values.is_null() {
            return Err(MBRTU_ERROR_NULL);
        }
        let (values, frame) = (array.values.cast::<u8>(), request.data_.cast::<u8>());
        if request.is_trial() {
            return Ok(MBRTU_OK);
        } else if request.holds_bits() {
            for index in 0..count {
                let (value, byte, bit) =
                    (values.add(first + index), frame.add(index / 8), index % 8);
                match callback {
                    READ => *byte = *byte & !(1 << bit) | u8::from(*value != 0) << bit,
                    _ => *value = *byte >> bit & 1,
                }
            }
        } else {
            let values = values.add(2 * first);
            let (from, to) = if callback == READ { (values, frame) } else { (frame, values) };
            // A frame has the high byte of each register first.
            for index in 0..2 * count {
                *to.add(index) = *from.add(index ^ usize::from(cfg!(target_endian = "little")));
            }
        }
        Ok(MBRTU_OK)
    })
}

/// The `read` of a unit whose context is a `mbrtu_arrays`. Your own `read` may call it too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_arrays_read(
    arrays: *mut c_void,
    request: *const mbrtu_request,
) -> c_int {
    // SAFETY: the contract.
    unsafe { serve(arrays, request, READ) }
}

/// The `write` of a unit whose context is a `mbrtu_arrays`. Your own `write` may call it too.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_arrays_write(
    arrays: *mut c_void,
    request: *const mbrtu_request,
) -> c_int {
    // SAFETY: the contract.
    unsafe { serve(arrays, request, WRITE) }
}
