//! The master's side.

mod breaker;
mod clock;
mod commands;
mod events;
mod layout;
mod logs;
mod recorder;
mod settings;
mod signs;

use heapless::Vec;
use modbus_breaker::{Completion, Currents, Position};
use modbus_rtu_core::point::{AsyncDevice, Change};
use modbus_rtu_core::quantity::{DateTime, Seconds};
use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, blocking_api};

use super::points::SLAVE_ID;
use super::{
    Command, Download, Error, EventRecord, FailCode, MeasureRecord, Pr122vfMap, Progress,
    Recording, Sample, SampleRate, Trigger, TripRecord,
};
use crate::sace::unit::Readable;
use crate::sace::{AsyncUnit, Outcome, Product, TripUnit, Unit};

/// A PR122/VF on a bus, async.
pub type AsyncPr122vf = AsyncUnit<Pr122vfMap>;

/// A PR122/VF on a bus, blocking.
pub type Pr122vf = Unit<Pr122vfMap>;

impl TripUnit for Pr122vfMap {
    const PRODUCT: Product = Product::Pr122vf;
    type FailCode = FailCode;

    fn fail_code(code: u16) -> FailCode {
        FailCode::new(code)
    }
}

impl Readable for Pr122vfMap {
    async fn is_genuine<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<bool, BusError<B::Error>> {
        Ok(device.read(bus, SLAVE_ID).await? == Self::PRODUCT.slave_id().into())
    }
}

blocking_api! {
    impl Pr122vf(AsyncPr122vf);
    /// Changes settings in one session, and reads them back.
    fn set(changes: &[Change<Pr122vfMap>]) -> Result<Outcome, Error<B::Error>>;
    /// Has a command carried out at most once.
    fn command(command: Command) -> Result<(), Error<B::Error>>;
    /// Has a command carried out at most once, and says whether its result could be seen.
    fn execute(command: Command) -> Result<Completion, Error<B::Error>>;
    /// Sends any command code, once.
    fn raw_command(code: u16, parameter: u16) -> Result<(), Error<B::Error>>;
    /// Reads the three phase currents.
    fn read_currents() -> Result<Currents, BusError<B::Error>>;
    /// Reads the breaker's position.
    fn read_position() -> Result<Position, BusError<B::Error>>;
    /// Reads the clock.
    fn read_clock() -> Result<Option<DateTime>, BusError<B::Error>>;
    /// Sets the clock.
    fn set_clock(time: DateTime) -> Result<(), Error<B::Error>>;
    /// Reads the trips, newest first.
    fn read_trip_log() -> Result<Vec<TripRecord, 20>, Error<B::Error>>;
    /// Reads the newest trip, in one request.
    fn read_last_trip() -> Result<Option<TripRecord>, Error<B::Error>>;
    /// Reads the measure records, newest first.
    fn read_measure_log() -> Result<Vec<MeasureRecord, 25>, Error<B::Error>>;
    /// Reads the events, newest first.
    fn read_event_log() -> Result<Vec<EventRecord, 80>, Error<B::Error>>;
    /// Switches the recorder on, sets it up and restarts it.
    fn arm_recorder(trigger: Trigger, rate: SampleRate, stop_delay: Seconds) -> Result<(), Error<B::Error>>;
    /// Reads what the unit says of its finished recording.
    fn read_recording() -> Result<Recording, Error<B::Error>>;
    /// Waits until the recorder has been triggered and has stopped.
    fn wait_for_recording(timeout: Duration) -> Result<Recording, Error<B::Error>>;
    /// Fetches the samples that `download` still lacks.
    fn download(download: &mut Download, visit: impl FnMut(Sample, Progress)) -> Result<(), Error<B::Error>>;
}
