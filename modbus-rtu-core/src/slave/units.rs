//! The units that one engine answers for.

use core::ops::{Deref, DerefMut};

use super::{Event, Handler};
use crate::time::Instant;
use crate::trace::{Trace, TraceKind, Tracer};
use crate::wire::{Range, UnitId};

/// What a Modbus TCP frame has in front of its unit: transaction, protocol and length.
pub(crate) const TCP_PREFIX: usize = 6;

/// A handler at an address. It dereferences to the handler.
#[derive(Debug)]
pub struct Unit<H: ?Sized> {
    id: UnitId,
    /// Set and cleared by function 8.
    pub(super) listen_only: bool,
    /// What function 11 reports.
    pub(super) event_count: u16,
    /// Whether the handler waits to be resumed.
    pub(super) deferred: bool,
    /// Whether it waits for [`Event::Finished`].
    pub(super) follows_up: bool,
    pub(super) handler: H,
}

impl<H> Unit<H> {
    /// Puts `handler` at the address `id`. At [`UnitId::BROADCAST`] it hears broadcasts only.
    pub const fn new(id: UnitId, handler: H) -> Self {
        Self { id, listen_only: false, event_count: 0, deferred: false, follows_up: false, handler }
    }

    /// Takes the handler back.
    pub fn into_handler(self) -> H {
        self.handler
    }
}

impl<H: ?Sized> Unit<H> {
    /// The address.
    pub const fn id(&self) -> UnitId {
        self.id
    }

    /// Moves to another address.
    pub const fn set_id(&mut self, id: UnitId) {
        self.id = id;
    }
}

impl<H: Handler + ?Sized> Unit<H> {
    /// Tells the handler that its request is over, as far as it waits for that.
    #[inline]
    pub(super) fn settle(&mut self, now: Instant) {
        if core::mem::take(&mut self.deferred) {
            self.handler.observe(now, Event::Abandoned);
        }
        if core::mem::take(&mut self.follows_up) {
            self.handler.observe(now, Event::Finished);
        }
    }
}

impl<H: ?Sized> Deref for Unit<H> {
    type Target = H;

    fn deref(&self) -> &H {
        &self.handler
    }
}

impl<H: ?Sized> DerefMut for Unit<H> {
    fn deref_mut(&mut self) -> &mut H {
        &mut self.handler
    }
}

/// One [`Unit`] or several.
///
/// Slices, arrays, references and, with `std`, boxes and vectors of them are `Units` too. Different
/// devices go together as `[&mut Unit<dyn Handler>; N]` or `Vec<Box<Unit<dyn Handler>>>`.
pub trait Units {
    /// The handler of every unit.
    type Handler: Handler + ?Sized;

    /// Calls `visit` with each unit.
    fn for_each(&mut self, visit: &mut impl FnMut(&mut Unit<Self::Handler>));

    /// Is given every byte on the line, including passwords. [`Traced`] is the safe way to use
    /// this.
    #[inline]
    fn trace(&mut self, _now: Instant, _kind: TraceKind, _bytes: &[u8]) {}

    /// As [`trace`](Self::trace), for Modbus TCP, whose frames have six more bytes in front of the
    /// unit and no CRC. By default it passes them on without those six.
    #[inline]
    fn trace_tcp(&mut self, now: Instant, kind: TraceKind, bytes: &[u8]) {
        self.trace(now, kind, bytes.get(TCP_PREFIX..).unwrap_or_default());
    }

    /// Is given the reply to a [secret](super::Profile::with_secret) request on a connection, in
    /// place of the two methods above. Frames of other connections may have come since the request,
    /// so only the connection knows that the reply is secret.
    #[inline]
    fn trace_secret_reply(&mut self, _now: Instant, _bytes: &[u8]) {}
}

impl<H: Handler + ?Sized> Units for Unit<H> {
    type Handler = H;

    #[inline]
    fn for_each(&mut self, visit: &mut impl FnMut(&mut Self)) {
        visit(self);
    }
}

macro_rules! collection {
    ($([$($generics:tt)*] $type:ty;)*) => {$(
        impl<U: Units, $($generics)*> Units for $type {
            type Handler = U::Handler;

            #[inline]
            fn for_each(&mut self, visit: &mut impl FnMut(&mut Unit<U::Handler>)) {
                self.iter_mut().for_each(|units| units.for_each(visit));
            }
        }
    )*};
}

macro_rules! pointer {
    ($($type:ty),*) => {$(
        impl<U: Units + ?Sized> Units for $type {
            type Handler = U::Handler;

            #[inline]
            fn for_each(&mut self, visit: &mut impl FnMut(&mut Unit<U::Handler>)) {
                U::for_each(self, visit);
            }

            #[inline]
            fn trace(&mut self, now: Instant, kind: TraceKind, bytes: &[u8]) {
                U::trace(self, now, kind, bytes);
            }

            #[inline]
            fn trace_tcp(&mut self, now: Instant, kind: TraceKind, bytes: &[u8]) {
                U::trace_tcp(self, now, kind, bytes);
            }

            #[inline]
            fn trace_secret_reply(&mut self, now: Instant, bytes: &[u8]) {
                U::trace_secret_reply(self, now, bytes);
            }
        }
    )*};
}

collection! { [] [U]; [const N: usize] [U; N]; }
pointer!(&mut U);
#[cfg(feature = "std")]
collection! { [] std::vec::Vec<U>; }
#[cfg(feature = "std")]
pointer!(std::boxed::Box<U>);

/// [`Units`] whose traffic goes to a [`Tracer`], without what their profiles call
/// [secret](super::Profile::with_secret).
///
/// Keep one for as long as the slave runs: it knows a secret reply only by the request before it.
#[derive(Debug)]
pub struct Traced<U, T> {
    units: U,
    tracer: T,
    /// The unit and function of the latest secret frame: whatever starts like it may be its reply.
    exchange: Option<[u8; 2]>,
}

impl<U: Units, T: Tracer> Traced<U, T> {
    /// Traces the traffic of `units`.
    pub const fn new(units: U, tracer: T) -> Self {
        Self { units, tracer, exchange: None }
    }

    /// The units.
    pub const fn units_mut(&mut self) -> &mut U {
        &mut self.units
    }

    /// Whether `bytes`, which start with the unit, may hold a secret.
    fn is_secret(&mut self, kind: TraceKind, bytes: &[u8]) -> bool {
        let touches = match kind {
            TraceKind::Received => names_a_secret(&mut self.units, bytes),
            // Damaged bytes may have been meant for the secret registers, so they are hidden too.
            TraceKind::Discarded => any_secret(&mut self.units, |_| true),
            TraceKind::Sent => false,
        };
        let head = bytes.first_chunk().copied();
        let secret = touches || head.is_some() && head == self.exchange;
        if kind != TraceKind::Discarded {
            self.exchange = head.filter(|_| touches);
        }
        secret
    }
}

impl<U: Units, T: Tracer> Units for Traced<U, T> {
    type Handler = U::Handler;

    fn for_each(&mut self, visit: &mut impl FnMut(&mut Unit<U::Handler>)) {
        self.units.for_each(visit);
    }

    fn trace(&mut self, now: Instant, kind: TraceKind, bytes: &[u8]) {
        let secret = self.is_secret(kind, bytes);
        self.tracer.trace(Trace::new(now, kind, bytes, secret));
    }

    fn trace_tcp(&mut self, now: Instant, kind: TraceKind, bytes: &[u8]) {
        let secret = self.is_secret(kind, bytes.get(TCP_PREFIX..).unwrap_or_default());
        self.tracer.trace(Trace::new(now, kind, bytes, secret));
    }

    fn trace_secret_reply(&mut self, now: Instant, bytes: &[u8]) {
        self.exchange = None;
        self.tracer.trace(Trace::new(now, TraceKind::Sent, bytes, true));
    }
}

/// Whether the request in `frame`, which starts with the unit, names any unit's secret registers.
pub(crate) fn names_a_secret(units: &mut (impl Units + ?Sized), frame: &[u8]) -> bool {
    any_secret(units, |secret| names(frame, secret))
}

/// Whether any unit has secret registers that pass `test`.
fn any_secret(units: &mut (impl Units + ?Sized), test: impl Fn(Range) -> bool) -> bool {
    let mut found = false;
    units.for_each(&mut |unit| found |= unit.handler.profile().secret.is_some_and(&test));
    found
}

/// Whether `frame`, read as a request, names a holding register in `secret`.
fn names(frame: &[u8], secret: Range) -> bool {
    let word = |index: usize| Some(u16::from_be_bytes(*frame.get(index..)?.first_chunk()?));
    let range = |index: usize| Range::new(word(index)?, word(index + 2)?).ok();
    let ranges = match frame.get(1) {
        Some(6 | 22) => [word(2).map(Range::single), None],
        Some(3 | 16) => [range(2), word(2).map(Range::single)],
        Some(23) => [range(2), range(6)],
        _ => [None, None],
    };
    ranges.into_iter().flatten().any(|range| range.overlaps(secret))
}
