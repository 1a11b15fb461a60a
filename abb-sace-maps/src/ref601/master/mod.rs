//! The master API and its reads.

mod alarms;
mod breaker;
mod clock;
mod commands;
mod connect;
mod events;
mod layout;
mod logs;
mod position;
mod settings;
mod trips;

use heapless::Vec;
use modbus_breaker::{Completion, Position};
use modbus_rtu_core::point::{AsyncDevice, Change, Chunk, Harmless, Selection, Spans};
use modbus_rtu_core::quantity::DateTime;
use modbus_rtu_core::wire::Request;
use modbus_rtu_core::{AsyncBus, Call, Duration, Error as BusError, Peer, UnitId, blocking_api};

use super::points::*;
use super::{
    Command, Currents, Error, EventCode, EventRecord, FaultRecord, InputType, Ratings, Ref601Map,
    Timestamp,
};

/// The manual gives no times, so these are assumed. They fill in what the user's `Peer` leaves open.
const TIMING: Peer = Peer::new(UnitId::BROADCAST)
    .with_reply_limit(Duration::from_secs(1))
    .with_patience(Duration::from_secs(5));

/// A REF601 or REJ601 on a bus, async. It borrows the bus for each call, so many can share one.
///
/// # Cancel safety
/// Any future may be dropped; what it had sent may have been carried out, and is not sent again.
/// A dropped `set` or `set_clock` may have done a part of its work.
#[derive(Clone, Debug)]
pub struct AsyncRef601 {
    device: AsyncDevice<Ref601Map>,
    /// The time of the last fault whose event was searched for, and the code that was found.
    explained: Option<(Timestamp, Option<EventCode>)>,
    logged: alarms::Logged,
}

#[allow(clippy::missing_errors_doc, reason = "each fails as its first request to fail does")]
impl AsyncRef601 {
    /// The relay at `peer`, which may be just a [`UnitId`].
    ///
    /// It sends nothing, and so trusts that the unit is a relay. [`connect`](Self::connect) checks.
    pub fn new(peer: impl Into<Peer>) -> Self {
        let device = AsyncDevice::new(peer.into().or(TIMING));
        Self { device, explained: None, logged: Default::default() }
    }

    /// The unit's address and the timing that is used with it.
    pub const fn peer(&self) -> Peer {
        self.device.peer()
    }

    /// Reads a point, a group, or a tuple or array of those, in the fewest requests.
    ///
    /// # Errors
    /// Returns the error of the first request that fails, as all the reads here do.
    pub async fn read<B: AsyncBus, S: Selection<Ref601Map> + Harmless>(
        &mut self,
        bus: &mut B,
        selection: S,
    ) -> Result<S::Output, BusError<B::Error>> {
        self.device.read(bus, selection).await
    }

    /// Reads addresses chosen at run time. `visit` gets each reply. No read clears anything here.
    pub async fn take_spans<B: AsyncBus, S: Spans<Ref601Map> + ?Sized>(
        &mut self,
        bus: &mut B,
        spans: &S,
        visit: impl FnMut(&Chunk<'_>),
    ) -> Result<(), BusError<B::Error>> {
        self.device.take_spans(bus, spans, visit).await
    }

    /// Reads the relay's product, variant and software versions.
    pub async fn identify<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Identity, BusError<B::Error>> {
        self.read(bus, IDENTITY).await
    }

    /// Asks the relay to send `data` back, with function 8. It takes 2 to 14 bytes.
    pub async fn echo<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        data: &[u8],
    ) -> Result<(), BusError<B::Error>> {
        bus.transact(&Call::new(self.peer(), Request::Diagnostics { sub_function: 0, data }))
            .await
            .map(drop)
    }

    /// Reads the rated currents, or gives `None` if the relay describes its inputs in a way that
    /// the manual does not.
    pub async fn read_ratings<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<Ratings>, BusError<B::Error>> {
        let points = (INPUT_TYPE, PHASE_CT_PRIMARY, EARTH_TYPE, EARTH_CT_PRIMARY);
        let (input, primary, earth_type, earth_primary) = self.read(bus, points).await?;
        let phase = Ratings::of_phases(input, primary, self.read_sensor_range(bus, input).await?);
        let earth = Ratings::of_earth(earth_type, phase, earth_primary);
        Ok(phase.zip(earth).map(|(phase, earth)| Ratings { phase, earth }))
    }

    /// Gives 0 for a relay without sensors, which refuses to be asked.
    async fn read_sensor_range<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        input: InputType,
    ) -> Result<u16, BusError<B::Error>> {
        if input == InputType::Sensor { self.read(bus, SENSOR_RANGE).await } else { Ok(0) }
    }

    /// Reads the currents in primary amperes, or `None` where [`read_ratings`](Self::read_ratings) gives none.
    ///
    /// To poll with one request, keep the ratings and use [`Measures::currents`].
    pub async fn read_currents<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<Currents>, BusError<B::Error>> {
        let Some(ratings) = self.read_ratings(bus).await? else { return Ok(None) };
        Ok(Some(self.read(bus, MEASURES).await?.currents(&ratings)))
    }
}

blocking_api! {
    /// A REF601 or REJ601 on a bus, blocking. It borrows the bus for each call, so many can share one.
    pub struct Ref601(AsyncRef601);
    /// Reads a point, a group, or a tuple or array of those.
    fn read[S: Selection<Ref601Map> + Harmless](selection: S) -> Result<S::Output, BusError<B::Error>>;
    /// Reads addresses chosen at run time.
    fn take_spans[S: Spans<Ref601Map> + ?Sized](spans: &S, visit: impl FnMut(&Chunk<'_>)) -> Result<(), BusError<B::Error>>;
    /// Reads the relay's product, variant and software versions.
    fn identify() -> Result<Identity, BusError<B::Error>>;
    /// Asks the relay to send `data` back.
    fn echo(data: &[u8]) -> Result<(), BusError<B::Error>>;
    /// Reads the rated currents.
    fn read_ratings() -> Result<Option<Ratings>, BusError<B::Error>>;
    /// Reads the currents in primary amperes.
    fn read_currents() -> Result<Option<Currents>, BusError<B::Error>>;
    /// Reads the clock.
    fn read_clock() -> Result<Option<DateTime>, BusError<B::Error>>;
    /// Reads the events, newest first.
    fn read_event_log() -> Result<Vec<EventRecord, 100>, BusError<B::Error>>;
    /// Reads the faults, newest first.
    fn read_fault_log() -> Result<Vec<FaultRecord, 5>, BusError<B::Error>>;
    /// Reads the faults, under the name that the other devices have for them.
    fn read_trip_log() -> Result<Vec<FaultRecord, 5>, BusError<B::Error>>;
    /// Reads the newest fault, in one request.
    fn read_last_trip() -> Result<Option<FaultRecord>, BusError<B::Error>>;
    /// Reads the breaker's position.
    fn read_position() -> Result<Position, BusError<B::Error>>;
    /// Checks `changes`, writes them and reads them back.
    fn set(changes: &[Change<Ref601Map>]) -> Result<(), Error<B::Error>>;
    /// Sets the clock.
    fn set_clock(time: DateTime) -> Result<(), Error<B::Error>>;
    /// Has `command` carried out at most once.
    fn command(command: Command) -> Result<(), Error<B::Error>>;
    /// Has `command` carried out at most once, and says whether the relay shows its result.
    fn execute(command: Command) -> Result<Completion, Error<B::Error>>;
    /// Has `command` carried out at most once, and waits up to `timeout` for its result.
    fn command_and_wait(command: Command, timeout: Duration) -> Result<(), Error<B::Error>>;
}

impl Ref601 {
    /// The relay at `peer`, which may be just a [`UnitId`].
    ///
    /// It sends nothing, and so trusts that the unit is a relay. [`connect`](Self::connect) checks.
    pub fn new(peer: impl Into<Peer>) -> Self {
        AsyncRef601::new(peer).into()
    }
}
