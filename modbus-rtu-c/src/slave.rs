//! The slave on a serial line.

use core::ffi::{c_int, c_void};

use modbus_rtu_core::slave::{Slave, Unit};

use crate::line::{Framing, mbrtu_line};
use crate::object::{Storage, init, with};
use crate::pointer::{borrow, hand_out, items, store};
use crate::status::{MBRTU_OK, status};
use crate::unit::{Callbacks, adopt, current, mbrtu_unit};

/// A slave on a serial line, with its frame buffer.
#[repr(C)]
pub struct mbrtu_slave {
    words_: [u64; 45],
    pointers_: [*mut c_void; 4],
}

#[repr(C)] // The frame buffer comes last, so that a Cortex-M0 reaches the rest in one instruction.
pub(crate) struct Engine {
    unit: Unit<Callbacks<mbrtu_slave>>,
    slave: Slave<Framing>,
}

impl Storage for mbrtu_slave {
    type Engine = Engine;
}

/// What a slave has seen. Each count wraps.
#[repr(C)]
pub struct mbrtu_counters {
    /// Good frames, for any unit.
    pub bus_messages: u16,
    /// Frames with a bad CRC, a parity error or a gap, or cut short.
    pub crc_errors: u16,
    /// Frames that were too long.
    pub overruns: u16,
    /// Requests for this unit, broadcasts included.
    pub requests: u16,
    /// Those that were refused.
    pub exceptions: u16,
    /// Those that got no reply, which includes every broadcast.
    pub unanswered: u16,
}

/// Makes `slave` serve `unit` on `line`. Call it again to change the line's speed, once the slave
/// is not replying, and never from a callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_slave_init(
    slave: *mut mbrtu_slave,
    line: *const mbrtu_line,
    unit: *const mbrtu_unit,
) -> c_int {
    // SAFETY: the contract.
    status(|| unsafe {
        let (line, unit) = (borrow(line)?, adopt(unit)?);
        let (framing, echo) = (line.framing()?, line.echo);
        init(slave, |it| it.write(Engine { unit, slave: Slave::new(framing).with_echo(echo) }))
    })
}

/// Takes bytes from the line, the last of which arrived at `now`. It may run a callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_slave_receive(
    slave: *mut mbrtu_slave,
    now: u32,
    bytes: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(slave, Some(now), |Engine { unit, slave }, clock| {
            slave.handle_bytes(clock.now(), items(bytes, len)?, current(unit));
            Ok(MBRTU_OK)
        })
    }
}

/// Takes the place of `mbrtu_slave_receive` for a byte with a parity or framing error. Its frame
/// is dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_slave_line_error(slave: *mut mbrtu_slave, now: u32) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(slave, Some(now), |Engine { unit, slave }, clock| {
            slave.handle_line_error(clock.now(), current(unit));
            Ok(MBRTU_OK)
        })
    }
}

/// Runs the timers and the callbacks. It returns 0, or the length of a reply that `*frame` then
/// points to. Send that now; it stays in place until `mbrtu_slave_sent`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_slave_poll(
    slave: *mut mbrtu_slave,
    now: u32,
    frame: *mut *const u8,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(slave, Some(now), |Engine { unit, slave }, clock| {
            hand_out(frame, || Ok(slave.poll(clock.now(), current(unit))))
        })
    }
}

/// Tells the slave that the last bit of its reply has left. Until then it takes no request.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_slave_sent(slave: *mut mbrtu_slave, now: u32) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(slave, Some(now), |engine, clock| {
            engine.slave.handle_sent(clock.now());
            Ok(MBRTU_OK)
        })
    }
}

/// Returns in how many microseconds to poll if no byte comes before, or MBRTU_NEVER.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_slave_poll_in(slave: *mut mbrtu_slave, now: u32) -> c_int {
    // SAFETY: the contract.
    unsafe { with(slave, Some(now), |engine, clock| Ok(clock.until(engine.slave.poll_at()))) }
}

/// Returns 1 while a reply waits for its turn or is on the line, and otherwise 0. A change of
/// speed, a restart or a write to flash should wait for 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_slave_is_replying(slave: *mut mbrtu_slave) -> c_int {
    // SAFETY: the contract.
    unsafe { with(slave, None, |engine, _| Ok(engine.slave.is_replying().into())) }
}

/// Fills `counters` with what the slave has seen since `mbrtu_slave_init`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_slave_counters(
    slave: *mut mbrtu_slave,
    counters: *mut mbrtu_counters,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(slave, None, |engine, _| {
            let seen = engine.slave.counters();
            let seen = mbrtu_counters {
                bus_messages: seen.bus_messages,
                crc_errors: seen.crc_errors,
                overruns: seen.overruns,
                requests: seen.requests,
                exceptions: seen.exceptions,
                unanswered: seen.unanswered,
            };
            store(counters, seen).map(|()| MBRTU_OK)
        })
    }
}
