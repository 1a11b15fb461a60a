//! The master's side of a map.

mod plan;
mod read;
mod write;

use modbus_rtu_core::master::{Effect, Fault};
use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Request;
use modbus_rtu_core::{AsyncBus, Call, Duration, Error, ExceptionCode, Peer};

pub use read::Unread;
pub use write::{WriteCause, WriteError};

use self::plan::Refusals;
use crate::{Change, Map, Point, Value};

/// How long a busy unit is left alone before it is asked again.
const BUSY_PAUSE: Duration = Duration::from_millis(50);

/// A unit that a [`Map`] describes, async. It borrows the bus for each call, so many can share one.
///
/// It remembers which reads the unit has refused, so keep it for as long as you poll.
///
/// # Cancel safety
/// As [`AsyncBus`]. Dropping a [`take`](Self::take) may lose events, and dropping a
/// [`write`](Self::write) may leave some of its changes made.
#[derive(Clone, Debug)]
pub struct AsyncDevice {
    map: Map,
    peer: Peer,
    refusals: Refusals,
}

impl AsyncDevice {
    /// The unit at `peer`, which may be just a [`UnitId`](modbus_rtu_core::UnitId).
    pub fn new(map: &Map, peer: impl Into<Peer>) -> Self {
        Self { map: map.clone(), peer: peer.into(), refusals: Refusals::default() }
    }

    /// Its map.
    pub const fn map(&self) -> &Map {
        &self.map
    }

    /// The unit's address and the timing that is used with it.
    pub const fn peer(&self) -> Peer {
        self.peer
    }

    /// Reads `span` with one request, which is sent again while the unit answers that it is busy.
    async fn fetch<B: AsyncBus>(
        &self,
        bus: &mut B,
        span: Span,
    ) -> Result<Vec<u16>, Error<B::Error>> {
        let effect =
            if self.map.0.cleared.overlaps(span) { Effect::ClearsEvents } else { Effect::Reads };
        let call =
            Call::new(self.peer, Request::read(span.table(), span.range()?)).with_effect(effect);
        let stride = self.map.0.properties.stride(span);
        let call = if stride > 1 { call.with_any_reply() } else { call };
        let deadline = bus.now() + self.peer.patience();
        loop {
            match bus.transact(&call).await {
                Ok(reply) => {
                    let words: Vec<_> = match (reply.registers(), reply.bits()) {
                        (Some(words), _) => words.iter().collect(),
                        (_, bits) => {
                            bits.into_iter().flat_map(|it| it.iter().map(u16::from)).collect()
                        }
                    };
                    return match words.len() == usize::from(stride * span.count()) {
                        true => Ok(words),
                        false => Err(effect.failure(Fault::Length)),
                    };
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

modbus_rtu_core::blocking_api! {
    /// A unit that a [`Map`] describes, blocking. It borrows the bus for each call, so many can share one.
    pub struct Device(AsyncDevice);
    /// Reads `points` in the fewest requests, but for those that a read clears.
    fn read(points: &[Point]) -> Result<Vec<Result<Value, Unread>>, Error<B::Error>>;
    /// Reads events too, which clears them.
    fn take(points: &[Point]) -> Result<Vec<Result<Value, Unread>>, Error<B::Error>>;
    /// Makes each of `changes` in turn, and reads it back.
    fn write(changes: &[Change]) -> Result<Vec<Option<Value>>, WriteError<B::Error>>;
}

impl Device {
    /// The unit at `peer`, which may be just a [`UnitId`](modbus_rtu_core::UnitId).
    pub fn new(map: &Map, peer: impl Into<Peer>) -> Self {
        Self(AsyncDevice::new(map, peer))
    }
}
