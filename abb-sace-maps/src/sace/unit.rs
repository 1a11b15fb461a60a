//! One driver for the three trip units. Each model adds its own flows in its module.

use modbus_breaker::ConnectError;
use modbus_rtu_core::bus::{Blocking, run_blocking};
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::point::{AsyncDevice, Chunk, Harmless, Map, Selection, Spans};
use modbus_rtu_core::{AsyncBus, Bus, Error as BusError, Peer, blocking_api};

use super::flow::{self, Programmable};
use super::{Addressing, AsyncProbe, Error, Identity, Product};

/// The map of one of the three trip units.
#[allow(private_bounds, reason = "they seal the trait, and keep the flows' hooks private")]
pub trait TripUnit: Map + Readable + Programmable {
    /// The model.
    const PRODUCT: Product;
    /// Why it fails a programming session.
    type FailCode;

    /// The fail code with this number.
    fn fail_code(code: u16) -> Self::FailCode;
}

/// The points in which reading the three units differs.
pub(crate) trait Readable: Map + Sized {
    /// Whether a unit that gives this model's ID also has its registers. Other makers use the
    /// same IDs.
    async fn is_genuine<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<bool, BusError<B::Error>>;

    async fn take_spans<B: AsyncBus, S: Spans<Self> + ?Sized>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
        spans: &S,
        visit: impl FnMut(&Chunk<'_>),
    ) -> Result<(), BusError<B::Error>> {
        device.take_spans(bus, spans, visit).await
    }
}

/// A trip unit with the map `M` on a bus, async. It borrows the bus for each call, so many devices
/// can share one. Each model's module has a name for it, such as `AsyncPr112`.
///
/// # Cancel safety
/// Any future may be dropped; what it had sent may have been carried out, and is not sent again.
/// A dropped `take` may lose events. A dropped `set` may leave its session open, which
/// [`recover`](Self::recover) closes.
#[derive(Clone, Debug)]
pub struct AsyncUnit<M> {
    pub(crate) device: AsyncDevice<M>,
}

impl<M: TripUnit> AsyncUnit<M> {
    /// Checks that the unit at `peer` is of this model, and finds its addressing.
    ///
    /// `peer` may be just a `UnitId`. Timing that it leaves unset is the device's own. It only
    /// reads, and clears no events.
    ///
    /// # Errors
    /// [`ConnectError::OtherKind`] for any other device, ABB's other trip units included.
    pub async fn connect<B: AsyncBus>(
        bus: &mut B,
        peer: impl Into<Peer>,
    ) -> Result<Self, ConnectError<B::Error>> {
        let mut unit = Self::new(peer);
        match unit.identify(bus).await {
            Ok(identity) if identity.product() == Some(M::PRODUCT) => {}
            Ok(_) | Err(BusError::Failed(Fault::Length)) => return Err(ConnectError::OtherKind),
            Err(error) => return Err(error.into()),
        }
        unit.detect_addressing(bus).await?;
        M::is_genuine(&mut unit.device, bus).await?.then_some(unit).ok_or(ConnectError::OtherKind)
    }

    /// The unit at `peer` in Standard addressing, unchecked. [`connect`](Self::connect) is safer.
    pub fn new(peer: impl Into<Peer>) -> Self {
        Self { device: AsyncDevice::new(peer.into().or(M::PRODUCT.timing())) }
    }

    /// The unit's address and the timing that is used with it.
    pub const fn peer(&self) -> Peer {
        self.device.peer()
    }

    /// The addressing in use.
    pub fn addressing(&self) -> Addressing {
        Addressing::of(&self.device)
    }

    /// Uses `addressing` from now on. It does not change the unit's.
    pub fn set_addressing(&mut self, addressing: Addressing) {
        addressing.apply(&mut self.device);
    }

    /// Finds the unit's addressing by harmless reads, and uses it from now on.
    ///
    /// # Errors
    /// As [`AsyncProbe::detect_addressing`].
    pub async fn detect_addressing<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Addressing, BusError<B::Error>> {
        let addressing = AsyncProbe::new(self.peer()).detect_addressing(bus).await?;
        self.set_addressing(addressing);
        Ok(addressing)
    }

    /// Asks the unit what it is, with function 17.
    ///
    /// # Errors
    /// As [`AsyncProbe::identify`].
    pub async fn identify<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Identity, BusError<B::Error>> {
        AsyncProbe::new(self.peer()).identify(bus).await
    }

    /// Asks the unit to send `data` back, with function 8.
    ///
    /// # Errors
    /// As [`AsyncProbe::echo`].
    pub async fn echo<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        data: &[u8],
    ) -> Result<(), BusError<B::Error>> {
        AsyncProbe::new(self.peer()).echo(bus, data).await
    }

    /// Reads a point, a group, or a tuple or array of those, in the fewest requests.
    ///
    /// # Errors
    /// Returns the error of the first request that fails. After an internal bus fault a PR112/PD-M
    /// shows placeholders for its parameters, and a read of one fails as
    /// [`Fault::Unrepresentable`].
    pub async fn read<B: AsyncBus, S: Selection<M> + Harmless>(
        &mut self,
        bus: &mut B,
        selection: S,
    ) -> Result<S::Output, BusError<B::Error>> {
        self.take(bus, selection).await
    }

    /// As [`read`](Self::read), and also for events, **which the unit clears as it sends them**.
    ///
    /// # Errors
    /// `EventsMayBeLost` if any request fails once one for events has been sent.
    pub async fn take<B: AsyncBus, S: Selection<M>>(
        &mut self,
        bus: &mut B,
        selection: S,
    ) -> Result<S::Output, BusError<B::Error>> {
        let (mut partial, mut cleared) = (selection.begin(), false);
        let absorb = |chunk: &Chunk<'_>| {
            cleared |= has_events::<M>(chunk);
            selection.absorb(&mut partial, chunk);
        };
        self.take_spans(bus, &selection, absorb).await?;
        let unfit = BusError::Failed(Fault::Unrepresentable);
        selection.finish(partial).ok_or(if cleared { unfit.after_clearing_events() } else { unfit })
    }

    /// As [`take`](Self::take), for addresses chosen at run time. `visit` gets each reply.
    ///
    /// # Errors
    /// As [`read`](Self::read) and [`take`](Self::take). Discard what `visit` has got by then.
    pub async fn take_spans<B: AsyncBus, S: Spans<M> + ?Sized>(
        &mut self,
        bus: &mut B,
        spans: &S,
        visit: impl FnMut(&Chunk<'_>),
    ) -> Result<(), BusError<B::Error>> {
        M::take_spans(&mut self.device, bus, spans, visit).await
    }

    /// Aborts a programming session that was left open, and says whether there was one.
    ///
    /// The settings staged in it are not applied, whoever staged them.
    ///
    /// # Errors
    /// The session may still be open.
    pub async fn recover<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<bool, Error<B::Error, M::FailCode>> {
        flow::recover(&mut self.device, bus).await
    }
}

/// Whether reading `chunk` has cleared events.
pub(crate) fn has_events<M: Map>(chunk: &Chunk<'_>) -> bool {
    M::CLEARED_BY_READ.iter().any(|events| events.overlaps(chunk.span()))
}

blocking_api! {
    /// A trip unit with the map `M` on a bus, blocking. It borrows the bus for each call, so many
    /// devices can share one. Each model's module has a name for it, such as `Pr112`.
    pub struct Unit<M: TripUnit>(AsyncUnit);
    /// Finds the unit's addressing, and uses it from now on.
    fn detect_addressing() -> Result<Addressing, BusError<B::Error>>;
    /// Asks the unit what it is.
    fn identify() -> Result<Identity, BusError<B::Error>>;
    /// Asks the unit to send `data` back.
    fn echo(data: &[u8]) -> Result<(), BusError<B::Error>>;
    /// Reads a point, a group, or a tuple or array of those.
    fn read[S: Selection<M> + Harmless](selection: S) -> Result<S::Output, BusError<B::Error>>;
    /// Reads events too, which clears them.
    fn take[S: Selection<M>](selection: S) -> Result<S::Output, BusError<B::Error>>;
    /// Reads addresses chosen at run time.
    fn take_spans[S: Spans<M> + ?Sized](spans: &S, visit: impl FnMut(&Chunk<'_>)) -> Result<(), BusError<B::Error>>;
    /// Aborts a programming session that was left open.
    fn recover() -> Result<bool, Error<B::Error, M::FailCode>>;
}

impl<M: TripUnit> Unit<M> {
    /// Checks that the unit at `peer` is of this model, and finds its addressing.
    ///
    /// # Errors
    /// As [`AsyncUnit::connect`], of which this is the blocking form.
    pub fn connect<B: Bus + ?Sized>(
        bus: &mut B,
        peer: impl Into<Peer>,
    ) -> Result<Self, ConnectError<B::Error>> {
        run_blocking(AsyncUnit::connect(&mut Blocking::new(bus), peer)).map(Self)
    }

    /// The unit at `peer` in Standard addressing, unchecked. [`connect`](Self::connect) is safer.
    pub fn new(peer: impl Into<Peer>) -> Self {
        Self(AsyncUnit::new(peer))
    }
}
