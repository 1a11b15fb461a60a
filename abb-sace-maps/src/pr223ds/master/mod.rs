//! The master's side.

mod breaker;
mod commands;
mod events;
mod layout;
mod logs;
mod settings;

use modbus_rtu_core::point::{AsyncDevice, Change};
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode, blocking_api};

use super::map::TRIP_LOG_LEN;
use super::points::{I_NEUTRAL, I1, I2, I3, IG, RATED_CURRENT_UNKNOWN};
use super::rules::{Information, REPORTS, Situation};
use super::{Command, Currents, Error, FailCode, Pr223dsMap, State, Trip};
use crate::sace::unit::Readable;
use crate::sace::{AsyncUnit, Outcome, Product, TripUnit, Unit};

/// A PR223DS on a bus, async.
pub type AsyncPr223ds = AsyncUnit<Pr223dsMap>;

/// A PR223DS on a bus, blocking.
pub type Pr223ds = Unit<Pr223dsMap>;

impl TripUnit for Pr223dsMap {
    const PRODUCT: Product = Product::Pr223ds;
    type FailCode = FailCode;

    fn fail_code(code: u16) -> FailCode {
        FailCode::from_code(code)
    }
}

impl Readable for Pr223dsMap {
    /// A unit that answers has its auxiliary supply, and the unused state bits are 0 (Table 23).
    async fn is_genuine<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<bool, BusError<B::Error>> {
        let Situation { state, information, .. } = Situation::new(device.read(bus, REPORTS).await?);
        Ok(information.contains(Information::AUXILIARY_SUPPLY) && State::all().contains(state))
    }
}

blocking_api! {
    impl Pr223ds(AsyncPr223ds);
    /// Reads the five currents, with their unit.
    fn read_currents() -> Result<Currents, BusError<B::Error>>;
    /// Changes settings in one programming session, and reads them back.
    fn set(changes: &[Change<Pr223dsMap>]) -> Result<Outcome, Error<B::Error>>;
    /// Has a command carried out at most once, and waits for its result.
    fn command(command: Command) -> Result<(), Error<B::Error>>;
    /// Sends a command to every device on the bus, unconfirmed.
    fn broadcast(command: Command) -> Result<(), Error<B::Error>>;
    /// Reads the latest trip, also in Local mode.
    fn read_last_trip() -> Result<Option<Trip>, Error<B::Error>>;
    /// Reads one of the 20 latest trips, counted from 1.
    fn read_trip(index: u16) -> Result<Option<Trip>, Error<B::Error>>;
    /// Reads the 20 latest trips, the latest first.
    fn read_trip_log() -> Result<heapless::Vec<Trip, TRIP_LOG_LEN>, Error<B::Error>>;
}

impl AsyncPr223ds {
    /// Reads the five currents, and the status bit that gives them their unit.
    ///
    /// # Errors
    /// Returns the error of the first request that fails.
    pub async fn read_currents<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Currents, BusError<B::Error>> {
        let points = (RATED_CURRENT_UNKNOWN, [I1, I2, I3, I_NEUTRAL, IG]);
        let (unknown, raw) = self.read(bus, points).await?;
        Ok(Currents::new(raw.map(|current| current.resolve(unknown))))
    }
}

/// Turns exception 04, with which the unit answers for invalid stored data, into `None`.
fn if_valid<T, E>(result: Result<T, BusError<E>>) -> Result<Option<T>, BusError<E>> {
    match result {
        Err(BusError::Refused(ExceptionCode::DEVICE_FAILURE)) => Ok(None),
        result => result.map(Some),
    }
}
