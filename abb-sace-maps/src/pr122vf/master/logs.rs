//! The three histories; §8.12 to §8.14.

use heapless::Vec;
use modbus_rtu_core::point::{Series, Value};
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode};

use super::AsyncPr122vf;
use crate::pr122vf::points::{EVENT_LOG, MEASURE_LOG, TRIP_LOG};
use crate::pr122vf::{Error, EventRecord, MeasureRecord, Pr122vfMap, TripRecord};
use crate::sace::flow::Patience;
use crate::sace::{Cause, Step};

impl AsyncPr122vf {
    /// Reads the trips, newest first, without the empty slots.
    ///
    /// A log takes several requests. If it gains a record meanwhile, or the unit's flash memory is
    /// busy, it is read again, for up to five seconds.
    ///
    /// # Errors
    /// A transaction's, or [`Cause::Changed`] if the log never held still.
    pub async fn read_trip_log<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Vec<TripRecord, 20>, Error<B::Error>> {
        self.read_log(bus, TRIP_LOG, |record| record.valid).await
    }

    /// Reads the measure records, as [`read_trip_log`](Self::read_trip_log) does the trips.
    ///
    /// # Errors
    /// As there.
    pub async fn read_measure_log<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Vec<MeasureRecord, 25>, Error<B::Error>> {
        self.read_log(bus, MEASURE_LOG, |record| record.valid).await
    }

    /// Reads the events, as [`read_trip_log`](Self::read_trip_log) does the trips.
    ///
    /// # Errors
    /// As there.
    pub async fn read_event_log<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Vec<EventRecord, 80>, Error<B::Error>> {
        self.read_log(bus, EVENT_LOG, |record| record.valid).await
    }

    async fn read_log<B: AsyncBus, T: Value + Copy + PartialEq, const N: usize>(
        &mut self,
        bus: &mut B,
        log: Series<Pr122vfMap, T, N>,
        is_valid: fn(&T) -> bool,
    ) -> Result<Vec<T, N>, Error<B::Error>> {
        let patience = Patience::new(bus);
        let mut records = Vec::new();
        loop {
            let cause = match self.read_slots(bus, log, &mut records).await {
                Ok(true) => break,
                Ok(false) => Cause::Changed,
                Err(busy @ BusError::Refused(ExceptionCode::DEVICE_BUSY)) => Cause::Bus(busy),
                Err(error) => return Err(Step::Log.failed()(error)),
            };
            if !patience.pause(bus).await {
                return Err(Error::new(Step::Log, cause));
            }
        }
        records.retain(is_valid);
        Ok(records)
    }

    /// Says whether the newest record is still the same. A new one moves all others down a slot.
    async fn read_slots<B: AsyncBus, T: Value + Copy + PartialEq, const N: usize>(
        &mut self,
        bus: &mut B,
        log: Series<Pr122vfMap, T, N>,
        slots: &mut Vec<T, N>,
    ) -> Result<bool, BusError<B::Error>> {
        slots.clear();
        self.take_spans(bus, &log, |chunk| {
            let room = N - slots.len();
            slots.extend(log.iter().filter_map(|slot| chunk.get(slot)).take(room));
        })
        .await?;
        let Some(newest) = log.get(0) else { return Ok(true) };
        Ok(slots.first() == Some(&self.read(bus, newest).await?))
    }
}
