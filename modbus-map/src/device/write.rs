//! Writing points: checked first, sent once, and read back.

use std::collections::{HashMap, HashSet};

use modbus_rtu_core::master::Fault;
use modbus_rtu_core::point::{RawMut, Span};
use modbus_rtu_core::wire::{self, FunctionCode, Request, Table};
use modbus_rtu_core::{AsyncBus, Call, Error};

use super::AsyncDevice;
use crate::addresses::TakenBits;
use crate::{Change, InvalidValue, Point, Value};

/// Why [`AsyncDevice::write`] stopped, and how far it had come.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}: {cause}", point.name())]
#[non_exhaustive]
pub struct WriteError<E> {
    /// How many of the changes had been made.
    pub written: usize,
    /// The point that failed.
    pub point: Point,
    /// The step that failed, and why.
    pub cause: WriteCause<E>,
}

/// What went wrong with one change. `E` is the transport's own error.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum WriteCause<E> {
    /// The value does not suit the scale that the unit reports. It was not sent.
    #[error(transparent)]
    Value(InvalidValue),
    /// Its exponent, or the other bits of its register, could not be read. It was not sent.
    #[error("reading before the write: {0}")]
    Read(Error<E>),
    /// The write itself failed. The error says whether it may have been carried out.
    #[error("writing: {0}")]
    Write(Error<E>),
    /// The unit accepted the write, but the value could not be read back.
    #[error("the unit accepted the value, but reading it back failed: {0}")]
    ReadBack(Error<E>),
    /// The unit accepted the write, but shows this other value.
    #[error("the unit accepted the value, but shows {0}")]
    Differs(Value),
}

impl AsyncDevice {
    /// Makes each of `changes` in turn, once, and gives the values that the unit then shows.
    ///
    /// A write-only point gives `None`, and is kept out of traces, since it may be a password.
    /// Only such a point can be broadcast. The other bits of a register are read and kept.
    ///
    /// # Errors
    /// The first change that fails; the later ones are not sent. None is sent unless all suit the
    /// scales that the unit reports, and each exponent comes before the points that it scales.
    pub async fn write<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change],
    ) -> Result<Vec<Option<Value>>, WriteError<B::Error>> {
        let failure = |change: &Change, written, cause| WriteError {
            written,
            point: change.point().clone(),
            cause,
        };
        let mut earlier = HashMap::new();
        let last: HashMap<_, _> = changes.iter().map(|it| it.point().name()).zip(0..).collect();
        for (change, place) in changes.iter().zip(0..) {
            let exponent = change.point().exponent().map(Point::name);
            if let Some(name) = exponent.filter(|name| last.get(name) > Some(&place)) {
                let why =
                    InvalidValue::new(format!("{name} would then rescale it; give that first"));
                return Err(failure(change, 0, WriteCause::Value(why)));
            }
            self.check(bus, change, &earlier).await.map_err(|cause| failure(change, 0, cause))?;
            earlier.insert(change.point().name(), change.value());
        }
        let mut shown = Vec::new();
        for change in changes {
            let result = self.write_one(bus, change).await;
            shown.push(result.map_err(|cause| failure(change, shown.len(), cause))?);
        }
        for place in overwritten(changes) {
            let Some(expected) = &shown[place] else { continue };
            let result = self.read_back(bus, changes[place].point(), expected).await;
            result.map_err(|cause| failure(&changes[place], changes.len(), cause))?;
        }
        Ok(shown)
    }

    /// Checks what [`Point::to`] could not. `earlier` are the values that are written before it.
    async fn check<B: AsyncBus>(
        &self,
        bus: &mut B,
        change: &Change,
        earlier: &HashMap<&str, &Value>,
    ) -> Result<(), WriteCause<B::Error>> {
        let point = change.point();
        let reads = point.is_readable() || point.0.links.keeps_bits;
        if self.peer.unit().is_broadcast() && reads {
            return Err(WriteCause::Write(wire::Error::BroadcastRead.into()));
        }
        let exponent = match point.exponent().and_then(|it| earlier.get(it.name())) {
            Some(&value) => Some(value.clone()),
            None => self.exponent(bus, point).await.map_err(WriteCause::Read)?,
        };
        let mut words = vec![0; point.0.layout.len.into()];
        point.0.store(change.value(), exponent.as_ref(), &mut words).map_err(WriteCause::Value)
    }

    async fn write_one<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        change: &Change,
    ) -> Result<Option<Value>, WriteCause<B::Error>> {
        let (point, row) = (change.point(), &change.point().0);
        let exponent = self.exponent(bus, point).await.map_err(WriteCause::Read)?;
        let mut words = match row.links.keeps_bits {
            true => self.words(bus, point).await.map_err(WriteCause::Read)?,
            false => vec![0; row.layout.len.into()],
        };
        // A unit may read a command's bit as it was last written. Sent back, it would act again.
        for other in self.map.overlapping(point.span()).filter(|it| it.span() == point.span()) {
            if !other.is_readable() && other.0.layout.field().is_some() {
                let _ = RawMut::new(&mut words, &other.0.layout.encoding).set_counts(0);
            }
        }
        row.store(change.value(), exponent.as_ref(), &mut words).map_err(WriteCause::Value)?;
        self.send(bus, point, &words).await.map_err(WriteCause::Write)?;
        if !point.is_readable() {
            return Ok(None);
        }
        let sent = row.decode(&words, exponent.as_ref());
        self.read_back(bus, point, &sent).await.map(Some)
    }

    async fn read_back<B: AsyncBus>(
        &self,
        bus: &mut B,
        point: &Point,
        expected: &Value,
    ) -> Result<Value, WriteCause<B::Error>> {
        let words = self.words(bus, point).await.map_err(WriteCause::ReadBack)?;
        let exponent = self.exponent(bus, point).await.map_err(WriteCause::ReadBack)?;
        match point.0.decode(&words, exponent.as_ref()) {
            shown if shown == *expected => Ok(shown),
            shown => Err(WriteCause::Differs(shown)),
        }
    }

    async fn exponent<B: AsyncBus>(
        &self,
        bus: &mut B,
        point: &Point,
    ) -> Result<Option<Value>, Error<B::Error>> {
        let Some(exponent) = point.exponent() else { return Ok(None) };
        Ok(Some(exponent.0.decode(&self.words(bus, exponent).await?, None)))
    }

    /// Reads the registers or bits of `point`.
    async fn words<B: AsyncBus>(
        &self,
        bus: &mut B,
        point: &Point,
    ) -> Result<Vec<u16>, Error<B::Error>> {
        let words = self.fetch(bus, point.extent()).await?;
        let own = point.0.words_in(point.extent(), &words);
        Ok(own.ok_or(Error::Failed(Fault::Length))?.into())
    }

    async fn send<B: AsyncBus>(
        &self,
        bus: &mut B,
        point: &Point,
        words: &[u16],
    ) -> Result<(), Error<B::Error>> {
        let (span, address) = (point.span(), point.span().start());
        let bits: Vec<_> = words.iter().map(|&word| word != 0).collect();
        let data;
        let request = match (span.table(), words) {
            (Table::Coils, &[bit]) => Request::WriteSingleCoil { address, value: bit != 0 },
            (Table::Coils, _) => Request::WriteMultipleCoils { address, values: bits[..].into() },
            (_, &[value]) => Request::WriteSingleRegister { address, value },
            _ if point.0.stride() == 1 => {
                Request::WriteMultipleRegisters { address, values: words.into() }
            }
            _ => {
                data = wide_write(span, words);
                Request::Custom { function: FunctionCode::WRITE_MULTIPLE_REGISTERS, data: &data }
            }
        };
        let call = Call::new(self.peer, request);
        bus.transact(&if point.is_readable() { call } else { call.secret() }).await?;
        Ok(())
    }
}

/// The places of those changes whose bits a later change of another point writes too.
fn overwritten(changes: &[Change]) -> Vec<usize> {
    let (mut later, mut names, mut places) = (TakenBits::default(), HashSet::new(), Vec::new());
    for (place, change) in changes.iter().enumerate().rev() {
        let row = &change.point().0;
        if names.insert(change.point().name()) && later.overlaps(row) {
            places.push(place);
        }
        later.add(row);
    }
    places
}

/// The data of function 16 for wide registers, whose quantity counts four bytes to each.
fn wide_write(span: Span, words: &[u16]) -> Vec<u8> {
    let bytes =
        |words: &[u16]| words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>();
    [bytes(&[span.start(), span.count()]), vec![2 * words.len() as u8], bytes(words)].concat()
}
