//! The master's side.

mod order;
mod outputs;
mod write;

use modbus_rtu_core::point::{AsyncDevice, Change, Chunk, Harmless, Selection, Series, Spans};
use modbus_rtu_core::quantity::{DateTime, Seconds};
use modbus_rtu_core::{AsyncBus, Error as BusError, Instant, Peer, blocking_api};

use crate::points::{ALARM_LOG, CLOCK, CUSTOM_ALARM, IDENTITY, Identity, LAST_TRIP, TRIP_LOG};
use crate::security::Token;
use crate::{
    AlarmEvent, Command, CustomAlarm, Error, Level, LogEntry, Output, Password, TpcmMap, Trip,
};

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
    password: Option<(Level, Password)>,
    token: Option<Token>,
    /// Until then, a command whose status was not seen may still move the status.
    settled: Instant,
}

impl AsyncTpcm {
    /// The module at `peer`, which may be just a [`UnitId`](modbus_rtu_core::UnitId).
    pub fn new(peer: impl Into<Peer>) -> Self {
        Self { device: AsyncDevice::new(peer), password: None, token: None, settled: Instant::ZERO }
    }

    /// Its unit and timing.
    pub const fn peer(&self) -> Peer {
        self.device.peer()
    }

    /// Reads a point, a series, a group, or a tuple or array of those, in the fewest requests.
    ///
    /// # Errors
    /// That of the first request to fail.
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

    /// Reads the used entries of any log, such as [`L_DELAY_LOG`](crate::points::L_DELAY_LOG), in
    /// the device's order.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub async fn read_log<B: AsyncBus, T: LogEntry, const N: usize>(
        &mut self,
        bus: &mut B,
        log: Series<TpcmMap, T, N>,
    ) -> Result<heapless::Vec<T, N>, BusError<B::Error>> {
        self.device.read_log(bus, log, |entry| !entry.is_empty()).await
    }

    /// Reads the logged trips.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub async fn read_trip_log<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<heapless::Vec<Trip, 10>, BusError<B::Error>> {
        self.read_log(bus, TRIP_LOG).await
    }

    /// Reads the latest trip, if there was one.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub async fn read_last_trip<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<Trip>, BusError<B::Error>> {
        Ok(Some(self.read(bus, LAST_TRIP).await?).filter(|trip| !trip.is_empty()))
    }

    /// Reads the logged custom alarms.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub async fn read_alarm_log<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<heapless::Vec<AlarmEvent, 40>, BusError<B::Error>> {
        self.read_log(bus, ALARM_LOG).await
    }

    /// Reads the custom alarms that are set up, each with its slot number from 1.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub async fn read_custom_alarms<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<heapless::Vec<(u8, CustomAlarm), 12>, BusError<B::Error>> {
        let slots = (1..).zip(self.read(bus, CUSTOM_ALARM).await?);
        Ok(slots.filter(|(_, alarm)| !alarm.is_empty()).collect())
    }
}

blocking_api! {
    /// A TemCom PRO on a bus, blocking. It borrows the bus for each call, so many can share one.
    pub struct Tpcm(AsyncTpcm);
    /// Reads a point, a series, a group, or a tuple or array of those.
    fn read[S: Selection<TpcmMap> + Harmless](selection: S) -> Result<S::Output, BusError<B::Error>>;
    /// Reads addresses chosen at run time.
    fn take_spans[S: Spans<TpcmMap> + ?Sized](spans: &S, visit: impl FnMut(&Chunk<'_>)) -> Result<(), BusError<B::Error>>;
    /// Reads who the module and its breaker are.
    fn identify() -> Result<Identity, BusError<B::Error>>;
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
    /// Checks, makes and reads back `changes`.
    fn set(changes: &[Change<TpcmMap>]) -> Result<(), Error<B::Error>>;
    /// Sets the user clock.
    fn set_clock(time: DateTime) -> Result<(), Error<B::Error>>;
    /// Sends `command` once, and waits until it is done.
    fn command(command: Command) -> Result<(), Error<B::Error>>;
    /// Makes `new` the password of `level`.
    fn change_password(level: Level, new: Password) -> Result<(), Error<B::Error>>;
    /// Closes or opens `output` for good.
    fn set_output(output: Output, closed: bool) -> Result<(), Error<B::Error>>;
    /// Closes `output` for `duration`.
    fn pulse_output(output: Output, duration: Seconds) -> Result<(), Error<B::Error>>;
}

impl Tpcm {
    /// The module at `peer`, which may be just a [`UnitId`](modbus_rtu_core::UnitId).
    pub fn new(peer: impl Into<Peer>) -> Self {
        AsyncTpcm::new(peer).into()
    }
}
