//! The application behind a slave: C's callbacks as a [`Handler`].

use core::ffi::{CStr, c_char, c_int, c_void};
use core::marker::PhantomData;
use core::ptr;

use modbus_rtu_core::slave::{Context, Functions, Handler, Profile, Unit};
use modbus_rtu_core::wire::{Bits, BitsMut, Range, Registers, RegistersMut, Writer};
use modbus_rtu_core::{Duration, ExceptionCode, UnitId};

use crate::functions::SERVED;
use crate::pointer::borrow;
use crate::request::{
    MBRTU_COILS, MBRTU_DISCRETE, MBRTU_HOLDING, MBRTU_INPUT, OTHER, READ, WRITE, mbrtu_request,
};
use crate::status::{MBRTU_ERROR_VALUE, MBRTU_OK, Status};

/// Serves a request whose length and quantity have been checked. It returns MBRTU_OK, or the code
/// of an exception, and then it must have changed nothing. A negative result is exception 04.
pub type mbrtu_callback =
    Option<unsafe extern "C" fn(context: *mut c_void, request: *const mbrtu_request) -> c_int>;

/// A device on the bus. It must outlive the slaves that serve it, and they look at it anew for each
/// request. A callback that is null answers exception 01.
#[repr(C)]
pub struct mbrtu_unit {
    /// From 1 to 247. A callback may change it, and its reply still comes from the old one.
    pub address: u8,
    /// Serves functions 1 to 4: your own, `mbrtu_arrays_read` or `mbrtu_map_read`.
    pub read: mbrtu_callback,
    /// Serves functions 5, 6, 15 and 16: your own, `mbrtu_arrays_write` or `mbrtu_map_write`.
    pub write: mbrtu_callback,
    /// The first argument of each callback.
    pub context: *mut c_void,
    /// Serves every function that is not among the build's FUNCTIONS.
    pub other: mbrtu_callback,
    /// With 43 among the FUNCTIONS, gives the text of an identification object, or null if there is
    /// none. The text must outlast the request. Objects 0 to 2 are vendor, product and revision.
    pub identify: Option<unsafe extern "C" fn(context: *mut c_void, object: u8) -> *const c_char>,
    /// The least time from a request to its reply, for a master that is slow to start listening.
    pub reply_delay_us: u32,
}

type Answer = Result<(), ExceptionCode>;

/// It keeps a pointer and no reference, because a callback may write to the unit.
///
/// `S` is the kind of slave. With a type for each, the serial one is compiled without the speed-ups
/// of TCP, which saves a tenth of its flash.
pub(crate) struct Callbacks<S>(*const mbrtu_unit, PhantomData<S>);

/// Makes the engines' unit of `unit`, which needs the contract.
#[inline(always)]
pub(crate) unsafe fn adopt<S>(unit: *const mbrtu_unit) -> Status<Unit<Callbacks<S>>> {
    // SAFETY: the caller has the same contract.
    let address = unsafe { borrow(unit) }?.address;
    UnitId::new(address).filter(|id| !id.is_broadcast()).ok_or(MBRTU_ERROR_VALUE)?;
    // It gets its address from `current`.
    Ok(Unit::new(UnitId::BROADCAST, Callbacks(unit, PhantomData)))
}

/// Moves `unit` to the address that C has given it by now.
#[inline(always)]
pub(crate) fn current<S>(unit: &mut Unit<Callbacks<S>>) -> &mut Unit<Callbacks<S>> {
    unit.set_id(UnitId::including_reserved(unit.field(|it| it.address)));
    unit
}

impl<S> Callbacks<S> {
    #[inline(always)]
    fn field<T>(&self, pick: impl FnOnce(&mbrtu_unit) -> T) -> T {
        // SAFETY: `adopt` has refused null, and by the contract the unit outlives its slave.
        pick(unsafe { &*self.0 })
    }

    /// Runs the callback of this `kind`, with an address and a count.
    // The context goes no further, so the compiler sees that no reply is ever deferred.
    #[inline(always)]
    fn call(&self, cx: &Context, kind: u8, table: u8, at: (u16, u16), data: *mut c_void) -> Answer {
        let head = [table, cx.function().get(), cx.unit().get(), kind];
        self.run(head, u32::from(at.0) | u32::from(at.1) << 16, data)
    }

    /// All functions share this copy. Its arguments are packed, so that they fit into registers.
    #[inline(never)]
    fn run(&self, [table, function, unit, kind]: [u8; 4], at: u32, data: *mut c_void) -> Answer {
        let request = &mbrtu_request {
            address: at as u16,
            count: (at >> 16) as u16,
            table,
            function,
            broadcast: unit == 0,
            trial: SERVED.contains(Functions::READ_WRITE_MULTIPLE_REGISTERS) && data.is_null(),
            callback_: kind,
            data_: data,
        };
        let callback = self.field(|unit| match request.callback_ {
            READ => unit.read,
            WRITE => unit.write,
            _ => unit.other,
        });
        let callback = callback.ok_or(ExceptionCode::ILLEGAL_FUNCTION)?;
        // SAFETY: by the contract it is a function of this type, and the request outlasts the call.
        match unsafe { callback(self.field(|it| it.context), request) } {
            MBRTU_OK => Ok(()),
            code @ 1..=255 => Err(ExceptionCode::new(code as u8)),
            _ => Err(ExceptionCode::DEVICE_FAILURE),
        }
    }

    #[inline(always)]
    fn read(&self, cx: &mut Context, table: u8, range: Range, out: *mut u8) -> Answer {
        self.call(cx, READ, table, (range.start(), range.count()), out.cast())
    }

    /// The engines write only what lies in a frame, so there are always `bytes`.
    #[inline(always)]
    fn write(&self, cx: &mut Context, table: u8, range: Range, bytes: Option<&[u8]>) -> Answer {
        let data = bytes.ok_or(ExceptionCode::DEVICE_FAILURE)?.as_ptr().cast_mut();
        self.call(cx, WRITE, table, (range.start(), range.count()), data.cast())
    }
}

impl<S> Handler for Callbacks<S> {
    #[inline(always)]
    fn profile(&self) -> Profile {
        let delay = Duration::from_micros(self.field(|it| it.reply_delay_us).into());
        Profile::new(SERVED).with_reply_delay(delay)
    }

    #[inline(always)]
    fn read_coils(&mut self, cx: &mut Context, range: Range, out: &mut BitsMut<'_>) -> Answer {
        self.read(cx, MBRTU_COILS, range, out.as_mut_ptr())
    }

    #[inline(always)]
    fn read_discrete_inputs(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut BitsMut<'_>,
    ) -> Answer {
        self.read(cx, MBRTU_DISCRETE, range, out.as_mut_ptr())
    }

    #[inline(always)]
    fn read_holding_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Answer {
        self.read(cx, MBRTU_HOLDING, range, out.pairs().as_mut_ptr().cast())
    }

    #[inline(always)]
    fn read_input_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Answer {
        self.read(cx, MBRTU_INPUT, range, out.pairs().as_mut_ptr().cast())
    }

    #[inline(always)]
    fn write_coils(&mut self, cx: &mut Context, range: Range, values: Bits<'_>) -> Answer {
        self.write(cx, MBRTU_COILS, range, values.as_bytes())
    }

    #[inline(always)]
    fn write_registers(&mut self, cx: &mut Context, range: Range, values: Registers<'_>) -> Answer {
        self.write(cx, MBRTU_HOLDING, range, values.as_bytes())
    }

    fn write_before_read(
        &mut self,
        cx: &mut Context,
        write: Range,
        values: Registers<'_>,
        read: Range,
    ) -> Answer {
        self.read(cx, MBRTU_HOLDING, read, ptr::null_mut())?;
        self.write_registers(cx, write, values)
    }

    fn identification_object(&self, id: u8) -> Option<&[u8]> {
        let (identify, context) = self.field(|it| (it.identify, it.context));
        // SAFETY: by the contract it is a function of this type, which gives null or a string that
        // outlasts the request.
        unsafe {
            let text = identify?(context, id);
            (!text.is_null()).then(|| CStr::from_ptr(text).to_bytes())
        }
    }

    #[inline(always)]
    fn custom(&mut self, cx: &mut Context, data: &mut Writer<'_>) -> Answer {
        let count = data.len() as u16;
        self.call(cx, OTHER, 0, (0, count), ptr::from_mut(data).cast())
    }
}
