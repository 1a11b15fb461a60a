//! A [`Master`] on a transport, which makes it a bus.

use core::convert::Infallible;

use super::{AsyncTransport, CHUNK, Halt, Input, MasterEngine, Transport, bus, debug};
use crate::framing::{AnyFraming, Framing};
use crate::master::{Call, Counters, Error, Fault, Master, Reply};
use crate::time::Instant;
use crate::trace::Tracer;
use crate::wire::crc::{Crc, DefaultCrc};
use crate::wire::{self, MAX_FRAME};

/// A blocking [`Bus`](crate::Bus) over a [`Transport`].
#[repr(C)] // Keeps the transport within reach of the Cortex-M0's short offsets.
pub struct MasterDriver<T, C = DefaultCrc, R = (), F = AnyFraming, const N: usize = MAX_FRAME> {
    transport: T,
    chunk: [u8; CHUNK],
    master: Master<C, R, F, N>,
}

impl<T: Transport, C: Crc, R: Tracer, F: Framing, const N: usize> MasterDriver<T, C, R, F, N> {
    /// Runs `master` on `transport`.
    #[inline(always)]
    pub const fn new(transport: T, master: Master<C, R, F, N>) -> Self {
        Self { transport, chunk: [0; CHUNK], master }
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.master.counters()
    }

    /// The transport, for example to replace one that was unplugged.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }
}

/// An [`AsyncBus`](crate::AsyncBus) over an [`AsyncTransport`].
pub struct AsyncMasterDriver<T, C = DefaultCrc, R = (), F = AnyFraming, const N: usize = MAX_FRAME>
{
    transport: T,
    chunk: [u8; CHUNK],
    master: Master<C, R, F, N>,
}

impl<T: AsyncTransport, C: Crc, R: Tracer, F: Framing, const N: usize>
    AsyncMasterDriver<T, C, R, F, N>
{
    /// Runs `master` on `transport`.
    #[inline(always)]
    pub const fn new(transport: T, master: Master<C, R, F, N>) -> Self {
        Self { transport, chunk: [0; CHUNK], master }
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.master.counters()
    }

    /// The transport, for example to replace one that was unplugged.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }
}

/// A [`Bus`](crate::Bus) over a [`Transport`], or an [`AsyncBus`](crate::AsyncBus) over an [`AsyncTransport`], that borrows its
/// master.
///
/// The master holds both frame buffers. With this driver it can stay in a `static`, and is never
/// copied to the stack. Firmware would keep it in a `static_cell::ConstStaticCell` or the like.
///
/// ```
/// # #[cfg(feature = "std")] {
/// use std::sync::Mutex;
///
/// use modbus_rtu_core::driver::BorrowedMasterDriver;
/// use modbus_rtu_core::framing::{Line, Timed};
/// use modbus_rtu_core::master::Master;
/// use modbus_rtu_core::wire::crc::DefaultCrc;
/// use modbus_rtu_core::{Bus, UnitId};
/// # use modbus_rtu_core::{slave::Arrays, virtual_bus::VirtualBus};
///
/// static MASTER: Mutex<Master<DefaultCrc, (), Timed>> =
///     Mutex::new(Master::fixed(Timed::specification(Line::DEFAULT)));
///
/// let unit = UnitId::new(1).unwrap();
/// # let wire = VirtualBus::new(Line::DEFAULT);
/// # let slave = wire.attach(unit, Arrays::<0, 0, 0, 8>::new());
/// # let transport = wire.port();
/// let mut master = MASTER.lock().unwrap();
/// let mut bus = BorrowedMasterDriver::new(transport, &mut master);
/// bus.write_register(unit.into(), 2, 500).unwrap();
/// # assert_eq!(slave.borrow().holding[2], 500);
/// # }
/// ```
pub struct BorrowedMasterDriver<
    'a,
    T,
    C = DefaultCrc,
    R = (),
    F = AnyFraming,
    const N: usize = MAX_FRAME,
> {
    transport: T,
    master: &'a mut Master<C, R, F, N>,
    chunk: [u8; CHUNK],
}

impl<'a, T, C: Crc, R: Tracer, F: Framing, const N: usize> BorrowedMasterDriver<'a, T, C, R, F, N> {
    /// Runs `master` on `transport`. A master that has run before needs the same clock again.
    pub const fn new(transport: T, master: &'a mut Master<C, R, F, N>) -> Self {
        Self { transport, master, chunk: [0; CHUNK] }
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.master.counters()
    }

    /// The transport, for example to replace one that was unplugged.
    pub const fn transport_mut(&mut self) -> &mut T {
        &mut self.transport
    }
}

bus! {
    impl[T: Transport, C: Crc, R: Tracer, F: Framing, const N: usize] Bus<T::Error>
    for MasterDriver<T, C, R, F, N> => Master<C, R, F, N>
}
bus! {
    impl[T: AsyncTransport, C: Crc, R: Tracer, F: Framing, const N: usize] AsyncBus<T::Error>
    for AsyncMasterDriver<T, C, R, F, N> => Master<C, R, F, N>
}
bus! {
    impl[T: Transport, C: Crc, R: Tracer, F: Framing, const N: usize] Bus<T::Error>
    for BorrowedMasterDriver<'_, T, C, R, F, N> => Master<C, R, F, N>
}
bus! {
    impl[T: AsyncTransport, C: Crc, R: Tracer, F: Framing, const N: usize] AsyncBus<T::Error>
    for BorrowedMasterDriver<'_, T, C, R, F, N> => Master<C, R, F, N>
}
debug! {
    "MasterDriver", master:
    [T, C, R, F, const N: usize] MasterDriver<T, C, R, F, N>,
    [T, C, R, F, const N: usize] AsyncMasterDriver<T, C, R, F, N>,
    [T, C, R, F, const N: usize] BorrowedMasterDriver<'_, T, C, R, F, N>
}

// The loops tell the time before `begin` and `poll_transmit`, and telling it again takes flash.
impl<C: Crc, R: Tracer, F: Framing, const N: usize> MasterEngine for Master<C, R, F, N> {
    type Broken = Infallible;
    type Error<E> = E;

    #[inline]
    fn fault<E>(halt: Halt<E, Infallible>) -> Fault<E> {
        halt.on_a_line().map_or(Fault::Timeout, Fault::Transport)
    }

    #[inline]
    fn begin(&mut self, _: Instant, call: &Call<'_>) -> Result<(), wire::Error> {
        self.begin(call)
    }

    #[inline]
    fn poll_at(&self) -> Option<Instant> {
        self.poll_at()
    }

    #[inline]
    fn handle_read(&mut self, now: Instant, input: Input, chunk: &[u8]) {
        self.set_time(now);
        match input {
            Input::Bytes(_) => self.take_bytes(input.bytes(chunk)),
            Input::Damaged => self.take_line_error(),
            Input::Nothing => {}
        }
        self.run_timers(matches!(input, Input::Nothing));
    }

    #[inline]
    fn poll_transmit(&mut self, _: Instant) -> Option<&[u8]> {
        self.transmit()
    }

    #[inline]
    fn handle_sent(&mut self, now: Instant) {
        self.handle_sent(now);
    }

    #[inline]
    fn cancel(&mut self, now: Instant) {
        self.cancel(now);
    }

    #[inline]
    fn abort(&mut self, now: Instant) {
        self.abort(now);
    }

    #[inline]
    fn failure<E>(&self, fault: Fault<E>) -> Error<E> {
        self.failure(fault)
    }

    #[inline]
    fn take_result<E>(&mut self) -> Result<Reply<'_>, Error<E>> {
        self.take_result()
    }
}
