//! The cause of a trip. A fault record lacks it, so it comes from the event of the same moment.

use modbus_breaker::{Trip, TripCause, TripLog};
use modbus_rtu_core::{AsyncBus, Error as BusError};

use super::AsyncRef601;
use crate::pages::pages;
use crate::ref601::points::EVENT_LOG;
use crate::ref601::{EventCode, EventDetail, EventKind, EventRecord, FaultRecord, Stage};

/// How far apart a fault record and its event may be stamped. Reclosing takes longer than this.
const SAME_MOMENT_MILLIS: u64 = 100;

/// The common cause and the relay's own name of the protection, if `code` tells of a trip.
fn protection(code: EventCode) -> Option<(TripCause, &'static str)> {
    Some(match (code.kind(), code.detail()) {
        (EventKind::StageTripOn, EventDetail::Stage(stage)) => match stage {
            Stage::ILow => (TripCause::Overload, "I>"),
            Stage::IHigh => (TripCause::ShortCircuit, "I>>"),
            Stage::IInstant => (TripCause::ShortCircuit, "I>>>"),
            Stage::I0Low => (TripCause::EarthFault, "I0>"),
            Stage::I0High => (TripCause::EarthFault, "I0>>"),
            Stage::Unknown(_) => return None,
        },
        (EventKind::ThermalTripOn, EventDetail::None) => (TripCause::Overload, "3Ith>"),
        (EventKind::NegativeTripOn, EventDetail::None) => (TripCause::Unbalance, "I2>"),
        (EventKind::UnbalanceTripOn, EventDetail::None) => (TripCause::Unbalance, "I2/I1>"),
        _ => return None,
    })
}

/// An event that may be the trip of a fault. Slower stages can trip while the breaker is still
/// clearing the fault, so the nearest of them is the cause.
#[derive(Clone, Copy)]
struct Candidate {
    millis_apart: u64,
    code: EventCode,
}

/// How long after `fault` `event` is stamped, if both times are valid.
fn millis_after(event: &EventRecord, fault: &FaultRecord) -> Option<i64> {
    Some(event.time.date_time()?.millis_since(fault.trip_time.date_time()?))
}

/// How far apart `event` and `fault` are, if they are of the same moment.
fn millis_apart(event: &EventRecord, fault: &FaultRecord) -> Option<u64> {
    millis_after(event, fault).map(i64::unsigned_abs).filter(|&apart| apart <= SAME_MOMENT_MILLIS)
}

/// Whether `event` is stamped after the moment of `fault`.
fn is_later(event: &EventRecord, fault: &FaultRecord) -> bool {
    millis_after(event, fault).is_some_and(|after| after > SAME_MOMENT_MILLIS as i64)
}

/// `event`, if it is a trip at the moment of `fault`. Either order of its code's bytes will do.
fn candidate(event: &EventRecord, fault: &FaultRecord) -> Option<Candidate> {
    let mut codes = [event.code, event.code.swap_bytes()].into_iter();
    let code = codes.find(|&code| protection(code).is_some())?;
    Some(Candidate { millis_apart: millis_apart(event, fault)?, code })
}

/// The record's currents have no stated scale, so the trip has none.
fn trip(fault: &FaultRecord, code: Option<EventCode>) -> Trip {
    let unknown = (TripCause::Other, "not in the event log");
    let (cause, detail) = code.and_then(protection).unwrap_or(unknown);
    let mut trip = Trip::new(cause, detail);
    trip.time = fault.trip_time.date_time();
    trip
}

impl AsyncRef601 {
    /// The newest `fault` with its cause. The events are searched only once for each fault.
    pub(super) async fn explain_fault<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        fault: &FaultRecord,
    ) -> Result<Trip, BusError<B::Error>> {
        if let Some((_, code)) = self.explained.filter(|(time, _)| *time == fault.trip_time) {
            return Ok(trip(fault, code));
        }
        // New events push the wanted one further back, so reading from the front cannot miss it.
        let (mut nearest, mut is_full, mut ends_in_the_moment) = (None, true, false);
        let mut has_moved_on = None;
        for page in pages(EVENT_LOG) {
            self.take_spans(bus, &[page][..], |chunk| {
                for event in EVENT_LOG.iter().filter_map(|slot| chunk.get(slot)) {
                    let both = [nearest, candidate(&event, fault)].into_iter().flatten();
                    nearest = both.min_by_key(|it| it.millis_apart);
                    ends_in_the_moment = millis_apart(&event, fault).is_some();
                    has_moved_on.get_or_insert_with(|| is_later(&event, fault));
                    is_full &= !event.is_empty();
                }
            })
            .await?;
            if nearest.is_some() && !ends_in_the_moment || !is_full {
                break;
            }
        }
        let code = nearest.map(|it| it.code);
        // A missing event may be yet to come, until later ones have filled the log.
        if code.is_some() || is_full && has_moved_on == Some(true) {
            self.explained = Some((fault.trip_time, code));
        }
        Ok(trip(fault, code))
    }

    pub(super) async fn explain_trips<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<TripLog, BusError<B::Error>> {
        let faults = self.read_fault_log(bus).await?;
        if faults.is_empty() {
            return Ok(TripLog::default());
        }
        let events = self.read_event_log(bus).await?;
        Ok(explain(&faults, &events).collect())
    }
}

/// The trip of each of `faults`. Both logs are newest first, and an event explains one fault at most.
pub(super) fn explain(
    faults: &[FaultRecord],
    events: &[EventRecord],
) -> impl Iterator<Item = Trip> {
    let mut used = 0;
    faults.iter().map(move |fault| {
        let rest = events.iter().enumerate().skip(used);
        let found = rest.filter_map(|(place, event)| Some((place, candidate(event, fault)?)));
        let nearest = found.min_by_key(|(_, it)| it.millis_apart);
        used = nearest.map_or(used, |(place, _)| place + 1);
        trip(fault, nearest.map(|(_, it)| it.code))
    })
}

/// Whether a phase and an earth stage both tripped on `fault`, so that both counters may have moved.
pub(super) fn trips_both(fault: &FaultRecord, events: &[EventRecord]) -> bool {
    let stages = events.iter().filter_map(|event| protection(candidate(event, fault)?.code));
    let mut to_earth = stages.map(|(cause, _)| cause == TripCause::EarthFault);
    to_earth.next().is_some_and(|first| to_earth.any(|other| other != first))
}
