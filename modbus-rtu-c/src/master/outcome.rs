//! How a master's transaction ends.

use core::ffi::c_int;

use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::master::{Cause, Error};

/// The transaction is still running.
pub const MBRTU_PENDING: c_int = -10;
/// No frame has left, so nothing has changed.
pub const MBRTU_NOT_SENT: c_int = -11;
/// The slave answered with an exception, and nothing has changed.
pub const MBRTU_REFUSED: c_int = -12;
/// A request that changes nothing got no good reply.
pub const MBRTU_FAILED: c_int = -13;
/// A request that changes something got no good reply. It may have been carried out, so look at the
/// device before you send it again.
pub const MBRTU_OUTCOME_UNKNOWN: c_int = -14;
/// A read that clears events did not deliver them. The slave may have cleared them.
pub const MBRTU_EVENTS_MAY_BE_LOST: c_int = -15;

/// The slave sent an exception.
pub const MBRTU_CAUSE_EXCEPTION: u8 = 1;
/// Nothing came back in time.
pub const MBRTU_CAUSE_TIMEOUT: u8 = 2;
/// What came was noise, was cut short, or had a bad CRC or a parity error.
pub const MBRTU_CAUSE_DAMAGED: u8 = 3;
/// A good frame came that is no answer to the request.
pub const MBRTU_CAUSE_WRONG_REPLY: u8 = 4;
/// The line echoes and `echo` is false, or it is true and the echo is wrong.
pub const MBRTU_CAUSE_ECHO: u8 = 5;
/// The line never fell silent for long enough to send.
pub const MBRTU_CAUSE_LINE_BUSY: u8 = 6;
/// The caller gave up, with `mbrtu_master_abort`.
pub const MBRTU_CAUSE_ABORTED: u8 = 7;

/// The details of a result.
#[derive(Default)]
#[repr(C)]
pub struct mbrtu_outcome {
    /// One of the MBRTU_CAUSE codes if the transaction failed, and otherwise 0.
    pub cause: u8,
    /// The code of the slave's exception, if it sent one.
    pub exception: u8,
    /// The length of the reply's PDU, with its function code. A broadcast has none.
    pub reply_len: u8,
}

impl mbrtu_outcome {
    /// The details of a transaction that has failed.
    #[inline]
    pub(crate) fn of_failure(exception_or_cause: Result<ExceptionCode, Cause>) -> Self {
        match exception_or_cause {
            Ok(code) => Self { cause: MBRTU_CAUSE_EXCEPTION, exception: code.get(), reply_len: 0 },
            Err(cause) => Self { cause: code_of(cause), ..Self::default() },
        }
    }
}

// On its own it becomes a small table.
#[inline(never)]
const fn code_of(cause: Cause) -> u8 {
    use Cause::*;
    match cause {
        Timeout => MBRTU_CAUSE_TIMEOUT,
        Noise | Truncated | Crc | SwappedCrc | Line => MBRTU_CAUSE_DAMAGED,
        OtherUnit | OtherFunction | Length | Mismatch | Malformed | ByteCount => {
            MBRTU_CAUSE_WRONG_REPLY
        }
        UnexpectedEcho | BadEcho => MBRTU_CAUSE_ECHO,
        LineBusy => MBRTU_CAUSE_LINE_BUSY,
    }
}

/// What `error` means for the caller.
#[inline]
pub(crate) const fn verdict<E>(error: &Error<E>) -> c_int {
    match error {
        Error::Refused(_) => MBRTU_REFUSED,
        Error::NotSent(_) => MBRTU_NOT_SENT,
        Error::Failed(_) => MBRTU_FAILED,
        Error::EventsMayBeLost(_) => MBRTU_EVENTS_MAY_BE_LOST,
        // Only the start of a transaction has yet another error. This is safe to say of any.
        _ => MBRTU_OUTCOME_UNKNOWN,
    }
}
