//! What tells of events: the counters (§8.2), and the logs of trips (§8.12) and events (§8.14).

use core::fmt::Display;

use modbus_breaker::events::{Log, Mark, Sight, Source, if_given};
use modbus_breaker::{Alarm, Alarms, AsyncBreaker, Error, Trip, TripCause};
use modbus_rtu_core::AsyncBus;

use super::AsyncPr122vf;
use super::breaker::{test_trip, trip};
use crate::pages::read_new;
use crate::pr122vf::points::*;
use crate::pr122vf::{EventKind, EventRecord, TripRecord};
use crate::sace;

pub(super) struct History<'a>(pub(super) &'a mut AsyncPr122vf);

/// The number tells two trips apart, whatever the clock was set to.
fn trip_mark(record: &TripRecord) -> Mark {
    Mark::of([record.number, record.kind.code()].into_iter().chain(record.time.words()))
}

fn event_words(record: &EventRecord) -> impl Iterator<Item = u16> + use<> {
    record.time.words().into_iter().chain([record.kind.code()])
}

/// The alarm whose start or end `record` is, if any (Table 11).
fn alarm(record: &EventRecord) -> Option<Alarm> {
    use EventKind::*;
    // The code of an end is odd, and that of its start is the next one.
    let code = record.kind.code();
    let kind = match EventKind::from_code(code.checked_next_multiple_of(2)?) {
        WearPreAlarmOn | WearAlarmOn => Alarms::WEAR,
        LPreAlarmOn | LTimingOn => Alarms::OVERLOAD,
        OtPreAlarmOn | OtAlarmOn | OtAlarmBlockedOn => Alarms::TEMPERATURE,
        IwOn | Lc1On | Lc2On => Alarms::OTHER,
        DeviceFaultOn | TripCoilFaultOn | RatingPlugFaultOn | KeyPlugFaultOn => {
            Alarms::INTERNAL_FAULT
        }
        BreakerStatusFaultOn => Alarms::BREAKER_FAILURE,
        _ if record.kind == TripCommandFailed => Alarms::BREAKER_FAILURE,
        _ => return None,
    };
    Some(Alarm::new(kind, code.is_multiple_of(2), record.kind, record.time.date_time()))
}

impl<B: AsyncBus<Error: Display>> Source<B> for History<'_> {
    async fn look(&mut self, bus: &mut B) -> Result<Sight, Error<B::Error>> {
        let (status, record) = self.0.read_status(bus).await?;
        let mut sight = Sight::new(AsyncPr122vf::KIND, status);
        let newest = record.as_ref().map_or(Mark::EMPTY, trip_mark);
        sight.trips = Some(newest).filter(|_| !sight.status.trip_unreadable);
        let event = if_given(self.0.read(bus, const { EVENT_LOG.get(0).unwrap() }).await)?;
        let alarms = sight.status.alarms.bits();
        sight.alarms = event.map(|event| Mark::of(event_words(&event).chain([alarms])));
        // Of the counts of protection trips, only this one goes on without the supply (§11.7).
        let (counts, serial_number) =
            self.0.read(bus, ([TOTAL_TRIPS, TRIP_TESTS], SERIAL_NUMBER)).await?;
        (sight.counts, sight.unit) = (Some(counts), Some(sace::unit_mark(&serial_number)));
        sight.other_trip = Some(test_trip());
        sight.shows_other_trip =
            sight.status.last_trip.as_ref().is_some_and(|trip| trip.cause == TripCause::Test);
        Ok(sight)
    }

    async fn read_trips(
        &mut self,
        bus: &mut B,
        log: &mut Log<Trip>,
    ) -> Result<(), Error<B::Error>> {
        let rating = self.0.read(bus, RATED_CURRENT).await?;
        let entry = |it: TripRecord| it.valid.then(|| (trip_mark(&it), Some(trip(&it, rating))));
        Ok(read_new(&mut self.0.device, bus, TRIP_LOG, log, entry).await?)
    }

    async fn read_alarms(
        &mut self,
        bus: &mut B,
        log: &mut Log<Alarm>,
    ) -> Result<(), Error<B::Error>> {
        let entry = |it: EventRecord| it.valid.then(|| (Mark::of(event_words(&it)), alarm(&it)));
        Ok(read_new(&mut self.0.device, bus, EVENT_LOG, log, entry).await?)
    }
}
