//! The slave on one Modbus TCP connection.

use core::ffi::{c_int, c_void};

use modbus_rtu_core::slave::{PduSlave, Unit};
use modbus_rtu_core::tcp::Slave;

use crate::object::{Storage, init, with};
use crate::pointer::{hand_out, items};
use crate::status::{MBRTU_ERROR_STREAM, MBRTU_OK, status};
use crate::unit::{Callbacks, adopt, current, mbrtu_unit};

/// A slave on one Modbus TCP connection, with its frame buffer. Any number of these and of
/// `mbrtu_slave` may serve one unit.
#[repr(C)]
pub struct mbrtu_tcp {
    words_: [u64; 69],
    pointers_: [*mut c_void; 6],
}

pub(crate) struct Engine {
    unit: Unit<Callbacks<mbrtu_tcp>>,
    shared: PduSlave,
    slave: Slave,
}

impl Storage for mbrtu_tcp {
    type Engine = Engine;
}

/// Makes `tcp` serve `unit` on a new connection. The unit also answers as 0 and 255, and a request
/// for any other gets exception 0B. Never call it from a callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_tcp_init(tcp: *mut mbrtu_tcp, unit: *const mbrtu_unit) -> c_int {
    // SAFETY: the contract.
    status(|| unsafe {
        let unit = adopt(unit)?;
        init(tcp, |it| it.write(Engine { unit, shared: PduSlave::new(), slave: Slave::new() }))
    })
}

/// Takes bytes up to the end of one request, and returns how many it took. Poll, and then offer
/// the rest again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_tcp_receive(
    tcp: *mut mbrtu_tcp,
    now: u32,
    bytes: *const u8,
    len: usize,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(tcp, Some(now), |engine, clock| {
            Ok(engine.slave.handle_bytes(clock.now(), items(bytes, len)?) as c_int)
        })
    }
}

/// Runs the timers and the callbacks. It returns 0, MBRTU_ERROR_STREAM, or the length of a reply
/// that `*frame` then points to. That stays in place until `mbrtu_tcp_sent`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_tcp_poll(
    tcp: *mut mbrtu_tcp,
    now: u32,
    frame: *mut *const u8,
) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(tcp, Some(now), |Engine { unit, shared, slave }, clock| {
            hand_out(frame, || {
                slave.poll(clock.now(), shared, current(unit)).or(Err(MBRTU_ERROR_STREAM))
            })
        })
    }
}

/// Tells the slave that the connection has taken all of its reply.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_tcp_sent(tcp: *mut mbrtu_tcp) -> c_int {
    // SAFETY: the contract.
    unsafe {
        with(tcp, None, |engine, _| {
            engine.slave.handle_sent();
            Ok(MBRTU_OK)
        })
    }
}

/// Returns in how many microseconds to poll if no byte comes before, or MBRTU_NEVER.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_tcp_poll_in(tcp: *mut mbrtu_tcp, now: u32) -> c_int {
    // SAFETY: the contract.
    unsafe { with(tcp, Some(now), |engine, clock| Ok(clock.until(engine.slave.poll_at()))) }
}
