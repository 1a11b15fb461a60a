//! A request as a callback sees it.

use core::ffi::{c_int, c_void};

use modbus_rtu_core::slave::Functions;
use modbus_rtu_core::wire::{Table, Writer};

use crate::functions::SERVED;
use crate::pointer::{borrow, list};
use crate::status::{
    MBRTU_ERROR_LENGTH, MBRTU_ERROR_STATE, MBRTU_ERROR_VALUE, MBRTU_OK, Status, status,
};

/// The table of bits that can be written.
pub const MBRTU_COILS: u8 = 1;
/// The table of read-only bits.
pub const MBRTU_DISCRETE: u8 = 2;
/// The table of registers that can be written.
pub const MBRTU_HOLDING: u8 = 3;
/// The table of read-only registers.
pub const MBRTU_INPUT: u8 = 4;

/// Exception 01.
pub const MBRTU_ILLEGAL_FUNCTION: c_int = 1;
/// Exception 02.
pub const MBRTU_ILLEGAL_ADDRESS: c_int = 2;
/// Exception 03.
pub const MBRTU_ILLEGAL_VALUE: c_int = 3;
/// Exception 04.
pub const MBRTU_DEVICE_FAILURE: c_int = 4;
/// Exception 06.
pub const MBRTU_DEVICE_BUSY: c_int = 6;

pub(crate) fn table(number: u8) -> Status<Table> {
    match number {
        MBRTU_COILS => Ok(Table::Coils),
        MBRTU_DISCRETE => Ok(Table::Discrete),
        MBRTU_HOLDING => Ok(Table::Holding),
        MBRTU_INPUT => Ok(Table::Input),
        _ => Err(MBRTU_ERROR_VALUE),
    }
}

/// What a master asks. It lasts until the callback returns, and must not be changed or copied. Its
/// values stay in the frame, where `mbrtu_get` and `mbrtu_set` reach them.
#[repr(C)]
pub struct mbrtu_request {
    /// The first address, counted from 0 as on the wire.
    pub address: u16,
    /// How many registers or bits, none of them beyond address 65535. For `other`, how many bytes
    /// came behind the function code.
    pub count: u16,
    /// MBRTU_COILS, MBRTU_DISCRETE, MBRTU_HOLDING or MBRTU_INPUT. For `other` it is 0.
    pub table: u8,
    /// The function code.
    pub function: u8,
    /// Whether it went to all units, so that there will be no reply.
    pub broadcast: bool,
    /// Function 23 tries its read before it writes. Such a read must check the addresses and
    /// change nothing. The values that it sets go nowhere.
    pub trial: bool,
    pub(crate) callback_: u8,
    pub(crate) data_: *mut c_void,
}

// Which callback has a request. In `read` and `write`, its data are its items in the frame, or null
// in a trial. In `other`, they are a `Writer`.
pub(crate) const READ: u8 = 1;
pub(crate) const WRITE: u8 = 2;
pub(crate) const OTHER: u8 = 3;

/// By the contract, a request whose private fields are not zero is one that a unit has made, and
/// whose callback is running.
impl mbrtu_request {
    /// Refuses a request that another callback has.
    #[inline(always)]
    pub(crate) fn in_callback(&self, callback: u8) -> Status<&Self> {
        if self.callback_ == callback { Ok(self) } else { Err(MBRTU_ERROR_STATE) }
    }

    #[inline(always)]
    pub(crate) fn holds_bits(&self) -> bool {
        self.table <= MBRTU_DISCRETE
    }

    /// Whether it is a trial. In a build without function 23, the compiler sees that it is not.
    #[inline(always)]
    pub(crate) fn is_trial(&self) -> bool {
        SERVED.contains(Functions::READ_WRITE_MULTIPLE_REGISTERS) && self.trial
    }

    /// The bytes that the items of a read or a write take in the frame.
    pub(crate) fn size(&self) -> usize {
        let count = usize::from(self.count);
        if self.holds_bits() { count.div_ceil(8) } else { 2 * count }
    }
}

/// In `write`, returns the value for the address `request->address + index`: a register, or 0 or 1
/// for a coil. In `other`, returns a byte of the request's data.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_get(request: *const mbrtu_request, index: usize) -> c_int {
    status(|| {
        // SAFETY: the contract. The kind of callback says what the data are.
        let value = unsafe {
            let request = borrow(request)?;
            match request.callback_ {
                WRITE if index >= request.count.into() => None,
                WRITE if request.holds_bits() => {
                    Some((*request.data_.cast::<u8>().add(index / 8) >> (index % 8) & 1).into())
                }
                WRITE => Some(u16::from_be_bytes(*request.data_.cast::<[u8; 2]>().add(index))),
                OTHER => {
                    let data = borrow::<Writer<'_>>(request.data_.cast())?;
                    data.as_bytes().get(index).copied().map(u16::from)
                }
                _ => return Err(MBRTU_ERROR_STATE),
            }
        };
        value.map(c_int::from).ok_or(MBRTU_ERROR_LENGTH)
    })
}

/// In `read`, gives the value of the address `request->address + index`. A bit is on unless `value`
/// is 0. What is not set is sent as 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_set(
    request: *const mbrtu_request,
    index: usize,
    value: u16,
) -> c_int {
    status(|| {
        // SAFETY: the contract.
        let request = unsafe { borrow(request) }?.in_callback(READ)?;
        if index >= request.count.into() {
            return Err(MBRTU_ERROR_LENGTH);
        }
        // SAFETY: in a read that is no trial, the engine has lent `count` items to the callback.
        unsafe {
            match request.holds_bits() {
                _ if request.is_trial() => {}
                true => {
                    let byte = request.data_.cast::<u8>().add(index / 8);
                    *byte = *byte & !(1 << (index % 8)) | u8::from(value != 0) << (index % 8);
                }
                false => *request.data_.cast::<[u8; 2]>().add(index) = value.to_be_bytes(),
            }
        }
        Ok(MBRTU_OK)
    })
}

/// In `other`, gives the up to 252 bytes to send behind the function code. They replace the
/// request's data, which is sent back if this is not called. In a broadcast it does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_reply(
    request: *const mbrtu_request,
    data: *const u8,
    len: usize,
) -> c_int {
    status(|| {
        // SAFETY: the contract.
        let (request, data) = unsafe { (borrow(request)?.in_callback(OTHER)?, list(data, len)?) };
        // SAFETY: in this callback it is a writer, which the engine has lent to it.
        let out = unsafe { &mut *request.data_.cast::<Writer<'_>>() };
        if request.broadcast {
            return Ok(MBRTU_OK);
        } else if len > out.len() + out.remaining() {
            return Err(MBRTU_ERROR_LENGTH);
        }
        out.clear();
        out.extend(data).map(|()| MBRTU_OK).or(Err(MBRTU_ERROR_LENGTH))
    })
}
