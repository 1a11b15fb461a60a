//! What tells of events: the trip counters (Table 27), and the logs of events and faults.

use core::fmt::Display;

use modbus_breaker::events::{Log, Mark, Sight, Source, if_given};
use modbus_breaker::{Alarm, AsyncBreaker, Error, Trip};
use modbus_rtu_core::AsyncBus;

use super::AsyncRef601;
use super::alarms::alarm;
use super::trips::{explain, trips_both};
use crate::pages::read_new;
use crate::ref601::points::*;
use crate::ref601::{EventRecord, FaultCurrents, FaultRecord};

/// The manual does not say whether a counter stops here or starts again.
const HIGHEST_COUNT: u16 = 9999;

pub(super) struct History<'a>(pub(super) &'a mut AsyncRef601);

/// The currents after the trip are left out, because they may be filled in later.
fn fault_mark(fault: &FaultRecord) -> Mark {
    let FaultCurrents { i1, i2, i3, i0 } = fault.at_trip;
    Mark::of(fault.trip_time.fields().into_iter().chain([i1, i2, i3, i0]))
}

fn event_words(event: &EventRecord) -> impl Iterator<Item = u16> + use<> {
    event.time.fields().into_iter().chain([event.code.0])
}

impl<B: AsyncBus<Error: Display>> Source<B> for History<'_> {
    async fn look(&mut self, bus: &mut B) -> Result<Sight, Error<B::Error>> {
        let (status, fault) = self.0.read_status(bus).await?;
        let mut sight = Sight::new(AsyncRef601::KIND, status);
        sight.trips = fault.map(|fault| fault.as_ref().map_or(Mark::EMPTY, fault_mark));
        let alarms = sight.status.alarms.bits();
        sight.alarms = Some(Mark::of(event_words(&self.0.logged.newest).chain([alarms])));
        let (counters, product) = self.0.read(bus, ([PHASE_TRIPS, EARTH_TRIPS], PRODUCT)).await?;
        (sight.unit, sight.is_nameless) = (Some(Mark::of([product.code()])), true);
        sight.highest_count = HIGHEST_COUNT;
        if let [phase @ ..HIGHEST_COUNT, earth @ ..HIGHEST_COUNT] = counters {
            sight.counts = Some([(phase + earth) % (HIGHEST_COUNT + 1), 0]);
        }
        Ok(sight)
    }

    async fn read_trips(
        &mut self,
        bus: &mut B,
        log: &mut Log<Trip>,
    ) -> Result<(), Error<B::Error>> {
        let faults = self.0.read_fault_log(bus).await?;
        let is_new = |fault| log.wanted() > 0 && fault_mark(fault) != log.last_told();
        let mut events = heapless::Vec::new();
        if faults.first().is_some_and(is_new) {
            events = if_given(self.0.read_event_log(bus).await)?.unwrap_or_default();
        }
        for (fault, trip) in faults.iter().zip(explain(&faults, &events)) {
            let counts = 1 + u16::from(trips_both(fault, &events));
            log.add_counted(fault_mark(fault), Some(trip), counts);
        }
        Ok(())
    }

    async fn read_alarms(
        &mut self,
        bus: &mut B,
        log: &mut Log<Alarm>,
    ) -> Result<(), Error<B::Error>> {
        let entry =
            |it: EventRecord| (!it.is_empty()).then(|| (Mark::of(event_words(&it)), alarm(&it)));
        Ok(read_new(&mut self.0.device, bus, EVENT_LOG, log, entry).await?)
    }
}
