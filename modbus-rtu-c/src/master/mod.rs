//! The master on a serial line: its storage, and the calls that run a transaction to its end.

pub mod outcome;
pub mod start;

use core::ffi::{c_int, c_void};

use modbus_rtu_core::master::{Master, Reply};
use modbus_rtu_core::wire::crc::DefaultCrc;

use self::outcome::{MBRTU_CAUSE_ABORTED, MBRTU_PENDING, mbrtu_outcome, verdict};
use crate::line::{Framing, mbrtu_line};
use crate::object::{Storage, init, with};
use crate::pointer::{borrow, hand_out, items, store};
use crate::status::{MBRTU_ERROR_STATE, MBRTU_OK, status};

/// Private. On a host, a master minds late replies for each unit on its own.
#[cfg(any(target_os = "linux", windows, target_pointer_width = "64"))]
pub const MBRTU_MASTER_WORDS_: usize = 221;
/// Private.
#[cfg(not(any(target_os = "linux", windows, target_pointer_width = "64")))]
pub const MBRTU_MASTER_WORDS_: usize = 101;

/// A master on a serial line, with its two frame buffers. It runs one transaction at a time.
#[repr(C)]
pub struct mbrtu_master {
    words_: [u64; MBRTU_MASTER_WORDS_],
    pointers_: [*mut c_void; 14],
}

#[repr(C)] // The frame buffers come last, so that a Cortex-M0 reaches the rest in one instruction.
pub(crate) struct Engine {
    delivery: Option<Delivery>,
    master: Master<DefaultCrc, (), Framing>,
}

impl Storage for mbrtu_master {
    type Engine = Engine;
}

/// Where the values of a good reply go. Only the routines that a program names are linked.
#[derive(Clone, Copy)]
struct Delivery {
    /// Needs room at `to` for all that the request has asked for.
    copy: unsafe fn(&Reply<'_>, *mut c_void),
    to: *mut c_void,
}

/// Makes `master` a master on `line`. It forgets the wait for late replies, so do not call it to
/// recover from a failure. `mbrtu_master_abort` is for that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_init(
    master: *mut mbrtu_master,
    line: *const mbrtu_line,
) -> c_int {
    // SAFETY: the contract.
    status(|| unsafe {
        let line = borrow(line)?;
        let (framing, echo) = (line.framing()?, line.echo);
        init(master, |it| {
            // In one step, the master would be built on the stack and copied.
            let master = &raw mut (*it).master;
            master.write(Master::fixed(framing));
            master.write(master.read().with_echo(echo));
            (&raw mut (*it).delivery).write(None);
        })
    })
}

/// Takes bytes from the line, the last of which arrived at `now`. Give it all, also those that
/// come between transactions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_receive(
    master: *mut mbrtu_master,
    now: u32,
    bytes: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(master, Some(now), |engine, clock| {
            engine.master.handle_bytes(clock.now(), items(bytes, len)?);
            Ok(MBRTU_OK)
        })
    }
}

/// Takes the place of `mbrtu_master_receive` for a byte with a parity or framing error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_line_error(master: *mut mbrtu_master, now: u32) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(master, Some(now), |engine, clock| {
            engine.master.handle_line_error(clock.now());
            Ok(MBRTU_OK)
        })
    }
}

/// Runs the timers. It returns 0, or the length of a request that `*frame` then points to. Send
/// that now; it stays in place until `mbrtu_master_sent`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_poll(
    master: *mut mbrtu_master,
    now: u32,
    frame: *mut *const u8,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(master, Some(now), |Engine { master, .. }, clock| {
            hand_out(frame, || {
                master.handle_timeout(clock.now());
                Ok(master.poll_transmit(clock.now()))
            })
        })
    }
}

/// Tells the master that the last bit of its request has left, which starts the timeout.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_sent(master: *mut mbrtu_master, now: u32) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(master, Some(now), |engine, clock| {
            engine.master.handle_sent(clock.now());
            Ok(MBRTU_OK)
        })
    }
}

/// Returns in how many microseconds to poll if no byte comes before, or MBRTU_NEVER. It is 0 while
/// a result waits to be taken.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_poll_in(master: *mut mbrtu_master, now: u32) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(master, Some(now), |Engine { master, .. }, clock| {
            Ok(if master.is_finished() { 0 } else { clock.until(master.poll_at()) })
        })
    }
}

/// Returns MBRTU_PENDING, or once the result: MBRTU_OK, MBRTU_NOT_SENT, MBRTU_REFUSED, MBRTU_FAILED,
/// MBRTU_OUTCOME_UNKNOWN or MBRTU_EVENTS_MAY_BE_LOST. With MBRTU_OK, and only then, it stores what
/// was read. `outcome` gets the details of a result, and may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_result(
    master: *mut mbrtu_master,
    outcome: *mut mbrtu_outcome,
) -> c_int {
    // SAFETY: the contract. The delivery was set with the request, and a good reply has no more
    // than that asked for.
    unsafe {
        with(master, None, |Engine { master, delivery }, _| {
            if master.is_busy() {
                return Err(MBRTU_PENDING);
            }
            let exception_or_cause = master.exception_or_cause();
            let (result, details) = match master.poll_result().ok_or(MBRTU_ERROR_STATE)? {
                Ok(reply) => {
                    if let Some(Delivery { copy, to }) = *delivery {
                        copy(&reply, to);
                    }
                    let reply_len = reply.pdu().len() as u8;
                    (MBRTU_OK, mbrtu_outcome { reply_len, ..Default::default() })
                }
                Err(error) => (verdict(&error), mbrtu_outcome::of_failure(exception_or_cause)),
            };
            _ = store(outcome, details);
            Ok(result)
        })
    }
}

/// Ends the transaction now, as when the port has failed, and returns its result as
/// `mbrtu_master_result` does. The next request still keeps clear of a late reply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_abort(
    master: *mut mbrtu_master,
    now: u32,
    outcome: *mut mbrtu_outcome,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        match mbrtu_master_result(master, outcome) {
            MBRTU_PENDING => with(master, Some(now), |engine, clock| {
                _ = store(
                    outcome,
                    mbrtu_outcome { cause: MBRTU_CAUSE_ABORTED, ..Default::default() },
                );
                Ok(verdict(&engine.master.handle_transport_error(clock.now(), ())))
            }),
            result => result,
        }
    }
}
