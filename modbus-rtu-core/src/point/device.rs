//! The master's side of any [`Map`]: typed reads, and plain writes.

use core::fmt;
use core::marker::PhantomData;

use super::change::MAX_WORDS;
use super::{Change, Chunk, Harmless, Map, Plan, Selection, Series, Span, Spans, Value};
use crate::bus::AsyncBus;
use crate::master::{Call, Effect, Error, Fault, Peer};
use crate::time::Duration;
use crate::wire::{self, ExceptionCode, Range, Request, Table};

/// How long a busy unit is left alone before it is asked again.
const BUSY_PAUSE: Duration = Duration::from_millis(50);

/// A device of kind `D` on a bus, async. It borrows the bus for each call, so many can share one.
///
/// # Cancel safety
/// As [`AsyncBus`]. Dropping a [`take`](Self::take) may lose events.
pub struct AsyncDevice<D> {
    peer: Peer,
    offsets: [u16; 4],
    pub(crate) swapped: bool,
    map: PhantomData<fn() -> D>,
}

/// Why [`AsyncDevice::write`] failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(bound = "E: core::fmt::Display"))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum WriteError<E> {
    /// The register around a bit field could not be read. Nothing was written.
    #[error("reading the old value: {0}")]
    Read(Error<E>),
    /// The write itself failed.
    #[error("writing: {0}")]
    Write(Error<E>),
    /// The device accepted the write, but the value could not be read back.
    #[error("reading back: {0}")]
    ReadBack(Error<E>),
    /// The device accepted the write, but shows another value.
    #[error("the device accepted the value but shows another")]
    Differs,
    /// The setting is in a table that cannot be written, so it needs its device's own flow.
    #[error("the setting cannot be written directly")]
    Unwritable,
}

impl<D: Map> AsyncDevice<D> {
    /// The device at `peer`, which may be just a [`UnitId`](crate::UnitId).
    pub fn new(peer: impl Into<Peer>) -> Self {
        Self { peer: peer.into(), offsets: [0; 4], swapped: false, map: PhantomData }
    }

    /// The unit's address and the timing that is used with it.
    pub const fn peer(&self) -> Peer {
        self.peer
    }

    /// Adds `offset` to every address of `table` on the wire, for devices with several addressing modes.
    pub const fn set_offset(&mut self, table: Table, offset: u16) {
        self.offsets[table as usize] = offset;
    }

    /// Takes the words of every number wider than a register in the order opposite to the map's.
    pub const fn set_swapped_words(&mut self, swapped: bool) {
        self.swapped = swapped;
    }

    /// The addresses of `span` on the wire.
    ///
    /// # Errors
    /// Fails if the span is empty or runs past address 65535.
    pub fn range(&self, span: Span) -> Result<Range, wire::Error> {
        let start = span.start().checked_add(self.offsets[span.table() as usize]);
        Range::new(start.ok_or(wire::Error::AddressOverflow)?, span.count())
    }

    /// Reads a point, a series, a group, or a tuple or array of those, in the fewest requests.
    ///
    /// # Errors
    /// Returns the error of the first request that fails, or [`Fault::Unrepresentable`]. There are
    /// no partial results. A busy unit is asked again for as long as the peer's
    /// [patience](Peer::patience).
    pub async fn read<B: AsyncBus, S: Selection<D> + Harmless>(
        &mut self,
        bus: &mut B,
        selection: S,
    ) -> Result<S::Output, Error<B::Error>> {
        self.take(bus, selection).await
    }

    /// As [`read`](Self::read), and also for events, **which the device clears as it sends them**.
    ///
    /// # Errors
    /// [`Error::EventsMayBeLost`] if any request fails once one for events has been sent.
    pub async fn take<B: AsyncBus, S: Selection<D>>(
        &mut self,
        bus: &mut B,
        selection: S,
    ) -> Result<S::Output, Error<B::Error>> {
        let mut partial = selection.begin();
        self.take_spans(bus, &selection, |chunk| selection.absorb(&mut partial, chunk)).await?;
        selection.finish(partial).ok_or_else(|| {
            let mut effect = Effect::Reads;
            if !D::CLEARED_BY_READ.is_empty() {
                selection.for_each_span(&mut |span| {
                    if clears_events::<D>(span) {
                        effect = Effect::ClearsEvents;
                    }
                });
            }
            effect.failure(Fault::Unrepresentable)
        })
    }

    /// As [`take`](Self::take), for addresses chosen at run time. `visit` gets each reply.
    ///
    /// # Errors
    /// As [`take`](Self::take).
    pub async fn take_spans<B: AsyncBus, S: Spans<D> + ?Sized>(
        &mut self,
        bus: &mut B,
        spans: &S,
        mut visit: impl FnMut(&Chunk<'_>),
    ) -> Result<(), Error<B::Error>> {
        let mut cleared = false;
        for span in Plan::<D, S>::new(spans) {
            let clears = clears_events::<D>(span);
            let effect = if clears { Effect::ClearsEvents } else { Effect::Reads };
            if let Err(error) = self.fetch(bus, spans, span, effect, &mut visit).await {
                let cleared = cleared && !D::CLEARED_BY_READ.is_empty();
                return Err(if cleared { error.after_clearing_events() } else { error });
            }
            cleared |= clears;
        }
        Ok(())
    }

    /// Reads the records of a log that are `in_use`, where each new one pushes the others back.
    ///
    /// If that takes several requests, the first record is read once more, and the whole log again
    /// if it has changed. So no record shows twice, and none is left out.
    ///
    /// # Errors
    /// Returns the error of the first request that fails, or [`Fault::Unsteady`] if the log changed
    /// during each of five readings.
    pub async fn read_log<B: AsyncBus, T: Value + PartialEq, const N: usize>(
        &mut self,
        bus: &mut B,
        log: Series<D, T, N>,
        in_use: fn(&T) -> bool,
    ) -> Result<heapless::Vec<T, N>, Error<B::Error>> {
        let mut records = heapless::Vec::new();
        for _ in 0..5 {
            records.clear();
            let mut requests = 0;
            self.take_spans(bus, &log, |chunk| {
                requests += 1;
                let room = N - records.len();
                records.extend(log.iter().filter_map(|slot| chunk.get(slot)).take(room));
            })
            .await?;
            if let Some(first) = log.get(0).filter(|_| requests > 1)
                && records.first() != Some(&self.read(bus, first).await?)
            {
                continue;
            }
            if !records.is_full() {
                return Err(Error::Failed(Fault::Unrepresentable));
            }
            records.retain(in_use);
            return Ok(records);
        }
        Err(Error::Failed(Fault::Unsteady))
    }

    /// Writes one setting with a standard function, once, and reads it back unless it is
    /// [write-only](super::WriteOnly).
    ///
    /// # Errors
    /// The step that failed, and why. A broadcast cannot be read back, so it is sent only for a
    /// write-only point that has its registers to itself.
    pub async fn write<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        change: &Change<D>,
    ) -> Result<(), WriteError<B::Error>> {
        let (span, encoding) = (change.span(), change.encoding());
        if self.peer.unit().is_broadcast() && (!change.is_write_only || encoding.is_bit_field()) {
            return Err(WriteError::Write(wire::Error::BroadcastRead.into()));
        }
        let mut words = [0; MAX_WORDS];
        let words = words.get_mut(..change.words().len()).unwrap_or_default();
        let reversed = self.swapped && span.table() == Table::Holding && encoding.is_number();
        if encoding.is_bit_field() {
            let mut keep = |old: &Chunk<'_>| {
                let old = old.raw(span, encoding).into_iter().flat_map(|raw| raw.words());
                words.iter_mut().zip(old).for_each(|(to, from)| *to = from);
            };
            self.fetch(bus, [span].as_slice(), span, Effect::Reads, &mut keep)
                .await
                .map_err(WriteError::Read)?;
        }
        let order = |words: &mut [u16]| reversed.then(|| words.reverse());
        order(words);
        change.apply(span, words);
        order(words);

        let address = self.range(span).map_err(|error| WriteError::Write(error.into()))?.start();
        let bits: [bool; MAX_WORDS] = core::array::from_fn(|index| words.get(index) == Some(&1));
        let written = match (span.table(), &*words) {
            (Table::Holding, &[word]) => bus.write_register(self.peer, address, word).await,
            (Table::Holding, words) => bus.write_registers(self.peer, address, words).await,
            (Table::Coils, &[bit]) => bus.write_coil(self.peer, address, bit == 1).await,
            (Table::Coils, words) => {
                bus.write_coils(self.peer, address, bits.get(..words.len()).unwrap_or_default())
                    .await
            }
            _ => return Err(WriteError::Unwritable),
        };
        written.map_err(WriteError::Write)?;
        if change.is_write_only {
            return Ok(());
        }

        let mut shown = None;
        let mut compare = |chunk: &Chunk<'_>| shown = change.is_shown_by(chunk);
        self.fetch(bus, [span].as_slice(), span, Effect::Reads, &mut compare)
            .await
            .map_err(WriteError::ReadBack)?;
        if shown == Some(true) { Ok(()) } else { Err(WriteError::Differs) }
    }

    /// Reads `span` with one request, which is sent again while the unit answers that it is busy.
    ///
    /// `wanted` is all that the caller reads, of which `span` is a part.
    async fn fetch<B: AsyncBus, S: Spans<D> + ?Sized>(
        &self,
        bus: &mut B,
        wanted: &S,
        span: Span,
        effect: Effect,
        visit: &mut impl FnMut(&Chunk<'_>),
    ) -> Result<(), Error<B::Error>> {
        // This is known at compile time, so a device of registers alone links no code for bits.
        let only_registers = || const { !has_bits(D::BLOCKS) } && wanted.lies_in_blocks();
        let range = self.range(span)?;
        let request = match span.table() {
            table if !only_registers() => Request::read(table, range),
            Table::Input => Request::ReadInputRegisters(range),
            _ => Request::ReadHoldingRegisters(range),
        };
        let call = Call::with_known_effect(self.peer, request, effect);
        let deadline = bus.now() + self.peer.patience();
        loop {
            match bus.transact(&call).await {
                Ok(reply) => {
                    let chunk = match reply.registers() {
                        Some(words) => Chunk::from_registers(span, words),
                        None if only_registers() => None,
                        None => reply.bits().and_then(|bits| Chunk::from_bits(span, bits)),
                    };
                    visit(
                        &chunk
                            .ok_or_else(|| call.effect().failure(Fault::Mismatch))?
                            .swapped(self.swapped),
                    );
                    return Ok(());
                }
                Err(Error::Refused(ExceptionCode::DEVICE_BUSY)) => {}
                Err(error) => return Err(error),
            }
            if bus.now() >= deadline {
                return Err(Error::Refused(ExceptionCode::DEVICE_BUSY));
            }
            bus.wait(BUSY_PAUSE).await;
        }
    }
}

const fn has_bits(mut blocks: &[Span]) -> bool {
    while let [block, rest @ ..] = blocks {
        if block.table().holds_bits() {
            return true;
        }
        blocks = rest;
    }
    false
}

fn clears_events<D: Map>(span: Span) -> bool {
    D::CLEARED_BY_READ.iter().any(|events| events.overlaps(span))
}

impl<D> Clone for AsyncDevice<D> {
    fn clone(&self) -> Self {
        Self { map: PhantomData, ..*self }
    }
}

impl<D> fmt::Debug for AsyncDevice<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Device").field("peer", &self.peer).finish_non_exhaustive()
    }
}

crate::blocking_api! {
    #![awaits_only_the_bus]
    /// A device of kind `D` on a bus, blocking. It borrows the bus for each call, so many can share one.
    pub struct Device<D: Map>(AsyncDevice);
    /// Reads a point, a series, a group, or a tuple or array of those.
    fn read[S: Selection<D> + Harmless](selection: S) -> Result<S::Output, Error<B::Error>>;
    /// Reads events too, which clears them.
    fn take[S: Selection<D>](selection: S) -> Result<S::Output, Error<B::Error>>;
    /// Reads addresses chosen at run time.
    fn take_spans[S: Spans<D> + ?Sized](spans: &S, visit: impl FnMut(&Chunk<'_>)) -> Result<(), Error<B::Error>>;
    /// Reads the records of a log that are `in_use`.
    fn read_log[T: Value + PartialEq, const N: usize](log: Series<D, T, N>, in_use: fn(&T) -> bool) -> Result<heapless::Vec<T, N>, Error<B::Error>>;
    /// Writes one setting and reads it back.
    fn write(change: &Change<D>) -> Result<(), WriteError<B::Error>>;
}

impl<D: Map> Device<D> {
    /// The device at `peer`, which may be just a [`UnitId`](crate::UnitId).
    pub fn new(peer: impl Into<Peer>) -> Self {
        Self(AsyncDevice::new(peer))
    }
}
