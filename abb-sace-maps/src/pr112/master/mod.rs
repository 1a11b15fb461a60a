//! The master's side.

mod breaker;
mod commands;
mod events;
mod layout;
mod logs;
mod placeholders;
mod settings;

use modbus_rtu_core::point::Change;
use modbus_rtu_core::{AsyncBus, Error as BusError, blocking_api};

use super::points::{MEASURES, Measures, TripData};
use super::{Command, FailCode, Pr112Map};
use crate::sace::{self, AsyncUnit, Outcome, Product, TripUnit, Unit};

/// A flow that did not succeed. `E` is the transport's error.
pub type Error<E> = sace::Error<E, FailCode>;

/// A PR112/PD-M on a bus, async.
pub type AsyncPr112 = AsyncUnit<Pr112Map>;

/// A PR112/PD-M on a bus, blocking.
pub type Pr112 = Unit<Pr112Map>;

impl TripUnit for Pr112Map {
    const PRODUCT: Product = Product::Pr112;
    type FailCode = FailCode;

    fn fail_code(code: u16) -> FailCode {
        FailCode::from_code(code)
    }
}

blocking_api! {
    impl Pr112(AsyncPr112);
    /// Changes settings in one programming session.
    fn set(changes: &[Change<Pr112Map>]) -> Result<Outcome, Error<B::Error>>;
    /// Has a command carried out at most once, and waits for its result.
    fn command(command: Command) -> Result<(), Error<B::Error>>;
    /// Reads the five currents.
    fn read_currents() -> Result<Measures, BusError<B::Error>>;
    /// Reads what the unit has kept of its last trip.
    fn read_last_trip() -> Result<Option<TripData>, Error<B::Error>>;
}

impl AsyncPr112 {
    /// Takes the currents high word first from now on. The manual gives no order; low word first
    /// is assumed, as on the other SACE units.
    pub const fn set_swapped_words(&mut self, swapped: bool) {
        self.device.set_swapped_words(swapped);
    }

    /// Reads the five currents.
    ///
    /// # Errors
    /// As [`read`](Self::read).
    pub async fn read_currents<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Measures, BusError<B::Error>> {
        self.read(bus, MEASURES).await
    }
}
