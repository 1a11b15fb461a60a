//! The calls that start a transaction.

use core::ffi::{c_int, c_void};

use modbus_rtu_core::master::{Call, Effect, Error, Peer, Reply};
use modbus_rtu_core::wire::{self, FunctionCode, MAX_PDU, Range, Request};
use modbus_rtu_core::{Duration, UnitId};

use super::{Delivery, mbrtu_master};
use crate::object::with;
use crate::pointer::{borrow, check, items};
use crate::status::{
    MBRTU_ERROR_LENGTH, MBRTU_ERROR_STATE, MBRTU_ERROR_VALUE, MBRTU_OK, Status, status,
};

/// The longest PDU: a function code and 252 bytes.
pub const MBRTU_MAX_PDU: usize = 253;
const _: () = assert!(MBRTU_MAX_PDU == MAX_PDU);

/// The request changes nothing. It is repeated, and fails as MBRTU_FAILED.
pub const MBRTU_READS: u8 = 1;
/// Reading clears what was read. It is sent once, and fails as MBRTU_EVENTS_MAY_BE_LOST.
pub const MBRTU_CLEARS_EVENTS: u8 = 2;
/// Carrying it out twice does no harm. It is repeated, and fails as MBRTU_OUTCOME_UNKNOWN.
pub const MBRTU_IDEMPOTENT: u8 = 3;
/// The slave acts each time. It is sent once, and fails as MBRTU_OUTCOME_UNKNOWN.
pub const MBRTU_ACTS: u8 = 4;

/// Whom a request goes to, and how. The master does not keep it.
#[repr(C)]
pub struct mbrtu_peer {
    /// The slave's address. With 0, a write goes to all, and ends as MBRTU_OK after 100 ms.
    pub unit: u8,
    /// How often to send again when no good reply comes, if the effect allows.
    pub retries: u8,
    /// What the request does. With 0, the four reads are MBRTU_READS and all else is MBRTU_ACTS.
    /// The four writes refuse MBRTU_READS and MBRTU_CLEARS_EVENTS.
    pub effect: u8,
    /// How long the first byte of the reply may take. Zero means a second. After a timeout the line
    /// is left alone for as long again, so that a late reply is not taken for the next one.
    pub timeout_us: u32,
    /// How much longer than usual the line stays silent before the request.
    pub gap_us: u32,
    /// The latest that the slave's manual lets a reply begin, or 0. After a request that went
    /// unanswered, that slave gets no new one until this is over.
    pub reply_limit_us: u32,
}

impl mbrtu_peer {
    #[inline(always)]
    fn effect(&self, usual: Effect, is_write: bool) -> Status<Effect> {
        use Effect::{Acts, ClearsEvents, Idempotent, Reads};
        const EFFECTS: [Effect; 4] = [Reads, ClearsEvents, Idempotent, Acts];
        // A peer that is kept for reads must not have a write repeated.
        let lowest = if is_write { MBRTU_IDEMPOTENT } else { MBRTU_READS };
        match self.effect {
            0 => Ok(usual),
            code @ 1..=MBRTU_ACTS if code >= lowest => Ok(EFFECTS[usize::from(code - 1)]),
            _ => Err(MBRTU_ERROR_VALUE),
        }
    }

    #[inline(always)]
    fn timing(&self) -> Peer {
        let micros = |micros: u32| Duration::from_micros(micros.into());
        let peer = Peer::new(UnitId::including_reserved(self.unit));
        peer.with_timeout(if self.timeout_us == 0 {
            peer.timeout()
        } else {
            micros(self.timeout_us)
        })
        .with_retries(self.retries)
        .with_gap(micros(self.gap_us))
        .with_reply_limit(micros(self.reply_limit_us))
    }
}

/// Queues `request`. The pointers need the contract.
// Always inlined, so that the compiler sees which function this is and leaves out the others.
#[inline(always)]
unsafe fn start(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    request: Request<'_>,
    delivery: Option<Delivery>,
) -> Status {
    let call = &mut Call::new(UnitId::BROADCAST, request);
    // SAFETY: the caller has the same contract.
    Ok(unsafe { queue(master, now, peer, call, &delivery) })
}

#[inline(never)]
unsafe fn queue(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    call: &mut Call<'_>,
    delivery: &Option<Delivery>,
) -> c_int {
    // SAFETY: the caller has the same contract.
    unsafe {
        with(master, Some(now), |engine, clock| {
            let peer = borrow(peer)?;
            // Only the four writes deliver nothing.
            let effect = peer.effect(call.effect(), delivery.is_none())?;
            *call = call.with_peer(peer.timing()).with_effect(effect);
            // The engine would drop a result that nobody has taken, and it may be "outcome unknown".
            if engine.master.is_finished() {
                return Err(MBRTU_ERROR_STATE);
            }
            engine.master.start(clock.now(), call).map_err(|error| match error {
                Error::Invalid(wire::Error::BroadcastRead) => MBRTU_ERROR_VALUE,
                Error::Invalid(_) => MBRTU_ERROR_LENGTH,
                _ => MBRTU_ERROR_STATE,
            })?;
            engine.delivery = *delivery;
            Ok(MBRTU_OK)
        })
    }
}

#[inline(always)]
fn range<T>(address: u16, values: *mut T, count: usize) -> Status<Range> {
    check(values, 0)?;
    let count = count.try_into().or(Err(MBRTU_ERROR_LENGTH))?;
    Range::new(address, count).or(Err(MBRTU_ERROR_LENGTH))
}

/// Writes `values` from `to` on, which must have room for them. It may have no values yet.
#[inline(always)]
unsafe fn deliver<T>(values: impl Iterator<Item = T>, to: *mut c_void) {
    // SAFETY: the caller has made sure of the room.
    values.enumerate().for_each(|(index, value)| unsafe { to.cast::<T>().add(index).write(value) });
}

unsafe fn copy_registers(reply: &Reply<'_>, to: *mut c_void) {
    let pairs = reply.pdu().get(2..).unwrap_or_default().as_chunks().0;
    // SAFETY: the caller has made sure of the room.
    unsafe { deliver(pairs.iter().copied().map(u16::from_be_bytes), to) }
}

unsafe fn copy_bits(reply: &Reply<'_>, to: *mut c_void) {
    if let Some(bits) = reply.bits() {
        // SAFETY: the caller has made sure of the room.
        unsafe { deliver(bits.iter(), to) }
    }
}

/// Starts a read of 1 to 125 holding registers: function 3. As for every read, `values` must last
/// until `mbrtu_master_result` has given the result.
///
/// No function that starts a transaction sends anything, and after an error nothing will be sent.
/// Until the result of the one before has been taken, each returns MBRTU_ERROR_STATE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_read_holding(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    address: u16,
    values: *mut u16,
    count: usize,
) -> c_int {
    let delivery = Some(Delivery { copy: copy_registers, to: values.cast() });
    // SAFETY: the contract.
    status(|| unsafe {
        start(
            master,
            now,
            peer,
            Request::ReadHoldingRegisters(range(address, values, count)?),
            delivery,
        )
    })
}

/// Starts a read of 1 to 125 input registers: function 4.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_read_input(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    address: u16,
    values: *mut u16,
    count: usize,
) -> c_int {
    let delivery = Some(Delivery { copy: copy_registers, to: values.cast() });
    // SAFETY: the contract.
    status(|| unsafe {
        start(
            master,
            now,
            peer,
            Request::ReadInputRegisters(range(address, values, count)?),
            delivery,
        )
    })
}

/// Starts a read of 1 to 2000 coils: function 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_read_coils(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    address: u16,
    values: *mut bool,
    count: usize,
) -> c_int {
    let delivery = Some(Delivery { copy: copy_bits, to: values.cast() });
    // SAFETY: the contract.
    status(|| unsafe {
        start(master, now, peer, Request::ReadCoils(range(address, values, count)?), delivery)
    })
}

/// Starts a read of 1 to 2000 discrete inputs: function 2.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_read_discrete(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    address: u16,
    values: *mut bool,
    count: usize,
) -> c_int {
    let delivery = Some(Delivery { copy: copy_bits, to: values.cast() });
    // SAFETY: the contract.
    status(|| unsafe {
        start(
            master,
            now,
            peer,
            Request::ReadDiscreteInputs(range(address, values, count)?),
            delivery,
        )
    })
}

/// Starts a write of one coil: function 5.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_write_coil(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    address: u16,
    value: bool,
) -> c_int {
    let request = Request::WriteSingleCoil { address, value };
    // SAFETY: the contract.
    status(|| unsafe { start(master, now, peer, request, None) })
}

/// Starts a write of one register: function 6.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_write_register(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    address: u16,
    value: u16,
) -> c_int {
    let request = Request::WriteSingleRegister { address, value };
    // SAFETY: the contract.
    status(|| unsafe { start(master, now, peer, request, None) })
}

/// Starts a write of 1 to 1968 coils, which it copies at once: function 15.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_write_coils(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    address: u16,
    values: *const bool,
    count: usize,
) -> c_int {
    // SAFETY: the contract.
    status(|| unsafe {
        let values = items(values, count)?.into();
        start(master, now, peer, Request::WriteMultipleCoils { address, values }, None)
    })
}

/// Starts a write of 1 to 123 registers, which it copies at once: function 16.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_write_registers(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    address: u16,
    values: *const u16,
    count: usize,
) -> c_int {
    // SAFETY: the contract.
    status(|| unsafe {
        let values = items(values, count)?.into();
        start(master, now, peer, Request::WriteMultipleRegisters { address, values }, None)
    })
}

/// Starts any other request. `pdu` is its function code and data, which it copies at once. `reply`
/// gets the reply's, so `capacity` is at least MBRTU_MAX_PDU, and it must last until
/// `mbrtu_master_result` has given the result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mbrtu_master_request(
    master: *mut mbrtu_master,
    now: u32,
    peer: *const mbrtu_peer,
    pdu: *const u8,
    len: usize,
    reply: *mut u8,
    capacity: usize,
) -> c_int {
    unsafe fn copy(reply: &Reply<'_>, to: *mut c_void) {
        // SAFETY: the caller has made sure of the room.
        unsafe { deliver(reply.pdu().iter().copied(), to) }
    }

    // SAFETY: the contract.
    status(|| unsafe {
        check(reply, capacity)?;
        let request = match items(pdu, len)? {
            [0 | 0x80..=0xFF, ..] => return Err(MBRTU_ERROR_VALUE),
            [function, data @ ..] if capacity >= MAX_PDU => {
                Request::Custom { function: FunctionCode::new(*function), data }
            }
            _ => return Err(MBRTU_ERROR_LENGTH),
        };
        start(master, now, peer, request, Some(Delivery { copy, to: reply.cast() }))
    })
}
