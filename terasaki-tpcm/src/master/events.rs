//! What tells of events: the counters, and the logs of trips and custom alarms (Annex A).

use core::cmp::Reverse;
use core::fmt::Display;

use heapless::Vec;
use modbus_breaker::events::{Log, Mark, Sight, Source, if_given};
use modbus_breaker::{Alarm, Alarms, AsyncBreaker, Error, Trip};
use modbus_rtu_core::AsyncBus;

use super::AsyncTpcm;
use super::breaker::{Build, CURRENTS, cut_off_status, status, trip};
use crate::points::*;
use crate::protocol::LAG;
use crate::{AlarmEvent, LogEntry, Stamp};

/// The module, and its breaker's build and last trip at the latest look.
pub(super) struct History<'a>(
    pub(super) &'a mut AsyncTpcm,
    pub(super) Option<(Build, crate::Trip)>,
);

/// The time of an entry, and what else it holds.
type Content = (Stamp, [i64; 2]);

fn trip_content(entry: &crate::Trip) -> Content {
    (entry.at, [entry.cause.code().into(), entry.current.milliamperes()])
}

fn alarm_content(entry: &AlarmEvent) -> Content {
    (entry.at, [entry.kind.code().into(), entry.raised.into()])
}

/// The mark of an entry that has `earlier` ones before it in the same second.
fn mark((at, [what, how]): Content, earlier: usize) -> Mark {
    let [ocr, user] = [at.ocr, at.user].map(|time| time.secs());
    Mark::of([ocr.into(), user.into(), what, how, earlier as i64]).at(ocr.saturating_add(1))
}

/// Puts the newest entry first. The manual gives no order, and only the trip unit's own clock never
/// goes back. Entries of one second keep the direction that most of the log has.
fn sort<T: Copy, const N: usize>(entries: &mut Vec<T, N>, content: fn(&T) -> Content) {
    let time = |entry: &T| content(entry).0.ocr;
    let step = |from: &T, to: &T| time(to).cmp(&time(from)) as i32;
    let along: i32 = entries.windows(2).map(|pair| step(&pair[0], &pair[1])).sum();
    // It may be a ring that starts anywhere, so the step from its end to its start counts too.
    let around = along + entries.last().zip(entries.first()).map_or(0, |(from, to)| step(from, to));
    if (around, along) > (0, 0) {
        entries.reverse();
    }
    let mut places: Vec<(usize, T), N> = entries.iter().copied().enumerate().collect();
    places.sort_unstable_by_key(|(place, entry)| (Reverse(time(entry)), *place));
    *entries = places.into_iter().map(|(_, entry)| entry).collect();
}

/// Adds the sorted `entries` to `log`. Erasing one priority can take the last one told and leave
/// older ones, so the time decides too.
fn add<T, U>(
    log: &mut Log<U>,
    entries: &[T],
    content: fn(&T) -> Content,
    item: impl Fn(&T) -> Option<U>,
) {
    let marks = entries.iter().enumerate().map(|(place, entry)| {
        let is_with_it = |it: &&T| content(it).0.ocr == content(entry).0.ocr;
        mark(content(entry), entries.iter().skip(place + 1).filter(is_with_it).count())
    });
    let last = log.last_told();
    let is_kept = marks.clone().any(|mark| mark == last);
    for (mark, entry) in marks.zip(entries).filter(|(it, _)| is_kept || it.time() > last.time()) {
        log.add(mark, item(entry));
    }
}

impl<B: AsyncBus<Error: Display>> Source<B> for History<'_> {
    async fn look(&mut self, bus: &mut B) -> Result<Sight, Error<B::Error>> {
        let last_trip = if_given(self.0.read(bus, LAST_TRIP).await)?;
        let identity = (SERIAL_NUMBER, RATED_CURRENT, POLES);
        let counters = ([L_TRIPS, S_TRIPS, I_TRIPS, G_TRIPS, TEST_TRIPS], CUSTOM_ALARM_COUNT);
        // The link has the highest address, so it is read last and vouches for the rest.
        let points = (identity, (CURRENTS, STATUS, WRITE_PROTECTED), counters, LINK);
        let ((serial_number, rating, poles), live, (trips, alarms), link) =
            self.0.read(bus, points).await?;
        let (build, active) = (Build::new(rating, poles), live.1.custom_alarms_active);
        // The breaker may be another than the one whose build was kept.
        self.0.build.take_if(|kept| *kept != build || link.is_down());
        if link.is_down() {
            let mut sight = Sight::new(AsyncTpcm::KIND, cut_off_status());
            sight.is_cut_off = true;
            return Ok(sight);
        }
        self.1 = last_trip.map(|last| (build, last));
        let mut sight = Sight::new(AsyncTpcm::KIND, status(live, last_trip, build));
        (sight.lag, sight.unit) = (LAG, Some(Mark::of([serial_number])));
        // Tests have a priority in the log of trips, so they count as logged.
        sight.counts = Some([trips.into_iter().fold(0, u16::wrapping_add), 0]);
        sight.trips = last_trip.map(|last| mark(trip_content(&last), 0));
        sight.alarms = Some(Mark::of(alarms.into_iter().chain([active.bits()])));
        Ok(sight)
    }

    async fn read_trips(
        &mut self,
        bus: &mut B,
        log: &mut Log<Trip>,
    ) -> Result<(), Error<B::Error>> {
        let Some((build, last)) = self.1 else { return Ok(()) };
        let mut entries: Vec<_, 11> = self.0.read_trip_log(bus).await?.into_iter().collect();
        sort(&mut entries, trip_content);
        // The last trip may outlast the erasure of its entry.
        let is_latest = entries.first().is_none_or(|newest| newest.at.ocr <= last.at.ocr);
        if is_latest && !last.is_empty() && !entries.contains(&last) {
            let _ = entries.insert(0, last);
        }
        add(log, &entries, trip_content, |entry| trip(entry, build));
        Ok(())
    }

    async fn read_alarms(
        &mut self,
        bus: &mut B,
        log: &mut Log<Alarm>,
    ) -> Result<(), Error<B::Error>> {
        let mut entries = self.0.read_alarm_log(bus).await?;
        // A memory that was erased may hold ones.
        entries.retain(|entry| entry.kind.code() != u16::MAX);
        sort(&mut entries, alarm_content);
        add(log, &entries, alarm_content, |entry| {
            Some(Alarm::new(Alarms::OTHER, entry.raised, entry.kind, entry.at.user.if_set()))
        });
        Ok(())
    }
}
