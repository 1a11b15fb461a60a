//! The master's side.

mod breaker;
mod commands;
mod events;
mod flow;
mod layout;
mod logs;
mod order;
mod outputs;
mod settings;
mod token;
mod watch;

use modbus_breaker::flow::require_reply;
use modbus_breaker::{ConnectError, Currents};
use modbus_rtu_core::bus::{Blocking, run_blocking};
use modbus_rtu_core::point::{AsyncDevice, Change, Chunk, Harmless, Selection, Series, Spans};
use modbus_rtu_core::quantity::{DateTime, Seconds};
use modbus_rtu_core::{
    AsyncBus, Bus, Duration, Error as BusError, Instant, Peer, UnitId, blocking_api,
};

use self::breaker::Build;
use self::token::Key;
use crate::points::{CLOCK, IDENTITY, Identity, MODULE_PRODUCT_CODE};
use crate::security::Token;
use crate::{
    AlarmEvent, Command, CustomAlarm, Error, Level, LogEntry, Output, Password, TpcmMap, Trip,
};

/// The 7 s that the manual allows for a reply, and a little for adapters on the way.
const LATEST_REPLY: Duration = Duration::from_millis(7250);

/// The timing that a TemCom PRO gets, wherever its [`Peer`] does not say otherwise.
pub const TIMING: Peer = Peer::new(UnitId::BROADCAST)
    .with_timeout(LATEST_REPLY)
    .with_reply_limit(LATEST_REPLY)
    .with_patience(flow::PATIENCE);

/// A TemCom PRO on a bus, async. It borrows the bus for each call, so many can share one.
///
/// It keeps a token between calls, with its time by the bus's clock, so use it with one bus.
///
/// # Cancel safety
/// Any future may be dropped; what it had sent may have been carried out, and is not sent again.
/// After a dropped `change_password` either password may be the valid one.
#[derive(Debug)]
pub struct AsyncTpcm {
    device: AsyncDevice<TpcmMap>,
    build: Option<Build>,
    key: Option<Key>,
    token: Option<Token>,
    /// Until then, a write whose result was not seen may still take effect.
    settled: Instant,
    /// Until then, the status of the latest command may still be on its way.
    status_due: Instant,
}

impl AsyncTpcm {
    /// Checks that the unit at `peer` is a TemCom PRO, by reading its product code.
    ///
    /// `peer` may be just a [`UnitId`]. What it leaves open is taken from [`TIMING`].
    ///
    /// # Errors
    /// The unit is another kind of device or does not answer, or `peer` is the broadcast address.
    pub async fn connect<B: AsyncBus>(
        bus: &mut B,
        peer: impl Into<Peer>,
    ) -> Result<Self, ConnectError<B::Error>> {
        let mut module = Self::new(peer);
        require_reply(module.peer())?;
        let code = module.read(bus, MODULE_PRODUCT_CODE).await?;
        if code.as_bytes().starts_with(b"TPCM") { Ok(module) } else { Err(ConnectError::OtherKind) }
    }

    /// As [`connect`](Self::connect), but it sends nothing and takes the unit's kind on trust.
    pub fn new(peer: impl Into<Peer>) -> Self {
        Self {
            device: AsyncDevice::new(peer.into().or(TIMING)),
            build: None,
            key: None,
            token: None,
            settled: Instant::ZERO,
            status_due: Instant::ZERO,
        }
    }

    /// The unit's address and the timing that is used with it.
    pub const fn peer(&self) -> Peer {
        self.device.peer()
    }

    /// Reads a point, a series, a group, or a tuple or array of those, in the fewest requests.
    ///
    /// The module answers from its copy of the breaker's registers, even if its link to the breaker
    /// is down. Read [`LINK`](crate::points::LINK) along with them to know that they are current.
    ///
    /// # Errors
    /// Returns the error of the first request that fails.
    pub async fn read<B: AsyncBus, S: Selection<TpcmMap> + Harmless>(
        &mut self,
        bus: &mut B,
        selection: S,
    ) -> Result<S::Output, BusError<B::Error>> {
        self.device.read(bus, selection).await
    }

    /// Reads addresses chosen at run time. `visit` gets each reply. No read clears anything here.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub async fn take_spans<B: AsyncBus, S: Spans<TpcmMap> + ?Sized>(
        &mut self,
        bus: &mut B,
        spans: &S,
        visit: impl FnMut(&Chunk<'_>),
    ) -> Result<(), BusError<B::Error>> {
        self.device.take_spans(bus, spans, visit).await
    }

    /// Reads who the module and its breaker are.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub async fn identify<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Identity, BusError<B::Error>> {
        self.read(bus, IDENTITY).await
    }

    /// Reads the user clock.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub async fn read_clock<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<DateTime, BusError<B::Error>> {
        self.read(bus, CLOCK).await.map(DateTime::from)
    }
}

blocking_api! {
    #![awaits_only_the_bus]
    /// A TemCom PRO on a bus, blocking. It borrows the bus for each call, so many can share one.
    pub struct Tpcm(AsyncTpcm);
    /// Reads a point, a series, a group, or a tuple or array of those.
    fn read[S: Selection<TpcmMap> + Harmless](selection: S) -> Result<S::Output, BusError<B::Error>>;
    /// Reads addresses chosen at run time.
    fn take_spans[S: Spans<TpcmMap> + ?Sized](spans: &S, visit: impl FnMut(&Chunk<'_>)) -> Result<(), BusError<B::Error>>;
    /// Reads who the module and its breaker are.
    fn identify() -> Result<Identity, BusError<B::Error>>;
    /// Reads the currents.
    fn read_currents() -> Result<Currents, BusError<B::Error>>;
    /// Reads the user clock.
    fn read_clock() -> Result<DateTime, BusError<B::Error>>;
    /// Reads the used entries of any log.
    fn read_log[T: LogEntry, const N: usize](log: Series<TpcmMap, T, N>) -> Result<heapless::Vec<T, N>, BusError<B::Error>>;
    /// Reads the logged trips.
    fn read_trip_log() -> Result<heapless::Vec<Trip, 10>, BusError<B::Error>>;
    /// Reads the latest trip.
    fn read_last_trip() -> Result<Option<Trip>, BusError<B::Error>>;
    /// Reads the logged custom alarms.
    fn read_alarm_log() -> Result<heapless::Vec<AlarmEvent, 40>, BusError<B::Error>>;
    /// Reads the custom alarms that are set up.
    fn read_custom_alarms() -> Result<heapless::Vec<(u8, CustomAlarm), 12>, BusError<B::Error>>;
    /// Checks `changes`, writes them and reads them back.
    fn set(changes: &[Change<TpcmMap>]) -> Result<(), Error<B::Error>>;
    /// Sets the user clock.
    fn set_clock(time: DateTime) -> Result<(), Error<B::Error>>;
    /// Has `command` carried out at most once, and waits until it is done.
    fn command(command: Command) -> Result<(), Error<B::Error>>;
    /// Makes `new` the password of `level`.
    fn change_password(level: Level, new: Password) -> Result<(), Error<B::Error>>;
    /// Closes or opens `output`, and leaves it so.
    fn set_output(output: Output, closed: bool) -> Result<(), Error<B::Error>>;
    /// Closes `output` for `duration`.
    fn pulse_output(output: Output, duration: Seconds) -> Result<(), Error<B::Error>>;
}

impl Tpcm {
    /// Checks that the unit at `peer` is a TemCom PRO. The blocking form of [`AsyncTpcm::connect`].
    ///
    /// # Errors
    /// The unit is another kind of device or does not answer, or `peer` is the broadcast address.
    pub fn connect<B: Bus + ?Sized>(
        bus: &mut B,
        peer: impl Into<Peer>,
    ) -> Result<Self, ConnectError<B::Error>> {
        run_blocking(AsyncTpcm::connect(&mut Blocking::new(bus), peer)).map(Self)
    }

    /// As [`connect`](Self::connect), but it sends nothing and takes the unit's kind on trust.
    pub fn new(peer: impl Into<Peer>) -> Self {
        AsyncTpcm::new(peer).into()
    }
}
