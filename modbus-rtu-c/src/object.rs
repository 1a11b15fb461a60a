//! An engine in the caller's storage, with its clock and a guard against use at the wrong time.

use core::ffi::c_int;

use modbus_rtu_core::Instant;

use crate::pointer::check;
use crate::status::{MBRTU_ERROR_NULL, MBRTU_ERROR_STATE, MBRTU_NEVER, MBRTU_OK, Status, status};

/// How far the time may step back, in microseconds. A byte that an interrupt has stamped can reach
/// an engine after a poll with a later time.
const BACK: u32 = 1 << 20;

/// The storage that the header declares for an engine.
pub(crate) trait Storage: Sized {
    type Engine;
}

#[repr(C)]
struct Object<T> {
    head: Head,
    engine: T,
}

struct Head {
    /// The caller's 32 bits, with their wraps counted.
    micros: u64,
    /// It is false in zeroed storage, and during a call, so that a callback cannot enter again.
    is_ready: bool,
}

#[inline(always)]
fn object<S: Storage>(storage: *mut S) -> *mut Object<S::Engine> {
    const {
        assert!(size_of::<Object<S::Engine>>() <= size_of::<S>(), "the header's size is too small");
        assert!(align_of::<Object<S::Engine>>() <= align_of::<S>(), "the header aligns too little");
    }
    storage.cast()
}

/// Has `make` write an engine into `storage`, which needs the contract.
#[inline(always)]
pub(crate) unsafe fn init<S: Storage>(
    storage: *mut S,
    make: impl FnOnce(*mut S::Engine),
) -> Status {
    check(storage, 1)?;
    let object = object(storage);
    // SAFETY: it is not null, and has room for an object. Nothing is read from it.
    unsafe {
        // The first wrap is counted already, which leaves room to step back.
        (&raw mut (*object).head).write(Head { micros: 1 << 32, is_ready: true });
        make(&raw mut (*object).engine);
    }
    Ok(MBRTU_OK)
}

/// Runs `work` on the engine in `storage`, which needs the contract. Without a `now`, the time stays.
#[inline(always)]
pub(crate) unsafe fn with<S: Storage>(
    storage: *mut S,
    now: Option<u32>,
    work: impl FnOnce(&mut S::Engine, &Clock) -> Status,
) -> c_int {
    let object = object(storage);
    // SAFETY: the head comes first, and the caller has the same contract.
    let entered = unsafe {
        match now {
            Some(now) => enter_at(object.cast(), now),
            None => enter(object.cast()).map_or_else(|error| error, |_| MBRTU_OK),
        }
    };
    if entered != MBRTU_OK {
        return entered;
    }
    // SAFETY: it was ready, so `init` has made the engine. No other call gets this far until it is
    // ready again, and one that tries reads only the head.
    unsafe {
        let code = status(|| work(&mut (*object).engine, &Clock(object.cast())));
        (*object).head.is_ready = true;
        code
    }
}

#[inline(always)]
unsafe fn enter<'a>(head: *mut Head) -> Status<&'a mut Head> {
    // SAFETY: by the contract it is null, zeros or a head, and no reference to a head is kept.
    let head = unsafe { head.as_mut() }.ok_or(MBRTU_ERROR_NULL)?;
    if core::mem::take(&mut head.is_ready) { Ok(head) } else { Err(MBRTU_ERROR_STATE) }
}

/// All functions that are told the time share this one copy.
#[inline(never)]
unsafe fn enter_at(head: *mut Head, now: u32) -> c_int {
    status(|| {
        // SAFETY: the caller has the same contract.
        let head = unsafe { enter(head) }?;
        let ahead = now.wrapping_sub(head.micros as u32).wrapping_add(BACK);
        head.micros = head.micros.wrapping_add(ahead.into()).wrapping_sub(BACK.into());
        Ok(MBRTU_OK)
    })
}

/// The time of a call.
pub(crate) struct Clock(*const Head);

impl Clock {
    #[inline(always)]
    pub(crate) fn now(&self) -> Instant {
        // SAFETY: `with` makes a clock only of a good head, and lends it for one call.
        Instant::from_micros(unsafe { (*self.0).micros })
    }

    /// The microseconds until `deadline`, as the `poll_in` functions give them.
    pub(crate) fn until(&self, deadline: Option<Instant>) -> c_int {
        let longest = MBRTU_NEVER as u64 - 1;
        deadline.map_or(MBRTU_NEVER, |at| (at - self.now()).as_micros().min(longest) as c_int)
    }
}
