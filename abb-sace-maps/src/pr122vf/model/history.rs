//! Writing the three logs; §8.12 to §8.14 and §11.3.

use modbus_rtu_core::point::{Series, Span, Value};
use modbus_rtu_core::quantity::{Current, Seconds};
use modbus_rtu_core::{Duration, Instant};

use super::{Model, Storage};
use crate::pr122vf::points::*;
use crate::pr122vf::{
    EventFlags, EventKind as E, EventRecord, MeasureKind, MeasureRecord, Phase, Pr122vfMap,
    Timestamp,
};

/// What erased flash reads as, which is no valid marker.
const ERASED: u16 = 0xFFFF;

/// The state bits that are logged: word from 1, bit, and the events of its rise and its fall.
const TRACED: &[(u8, u8, E, Option<E>)] = &[
    (2, 3, E::Connected, Some(E::Isolated)),
    (2, 4, E::Closed, Some(E::Opened)),
    (2, 5, E::PositionUndefined, Some(E::PositionDefined)),
    (2, 8, E::TripCommandFailed, None),
    (2, 9, E::RemoteMode, Some(E::LocalMode)),
    (3, 0, E::TestSessionOpened, Some(E::TestSessionClosed)),
    (3, 1, E::TestUnitConnected, Some(E::TestUnitRemoved)),
    (4, 1, E::WearPreAlarmOn, Some(E::WearPreAlarmOff)),
    (4, 2, E::WearAlarmOn, Some(E::WearAlarmOff)),
    (4, 3, E::LPreAlarmOn, Some(E::LPreAlarmOff)),
    (4, 4, E::LTimingOn, Some(E::LTimingOff)),
    (4, 11, E::OtPreAlarmOn, Some(E::OtPreAlarmOff)),
    (4, 12, E::OtAlarmOn, Some(E::OtAlarmOff)),
    (4, 13, E::OtAlarmBlockedOn, Some(E::OtAlarmBlockedOff)),
    (5, 14, E::IwOn, Some(E::IwOff)),
    (5, 15, E::Lc1On, Some(E::Lc1Off)),
    (6, 0, E::Lc2On, Some(E::Lc2Off)),
    (6, 5, E::DeviceFaultOn, Some(E::DeviceFaultOff)),
    (6, 6, E::TripCoilFaultOn, Some(E::TripCoilFaultOff)),
    (6, 7, E::RatingPlugFaultOn, Some(E::RatingPlugFaultOff)),
    (6, 8, E::KeyPlugFaultOn, Some(E::KeyPlugFaultOff)),
    (6, 14, E::BreakerStatusFaultOn, Some(E::BreakerStatusFaultOff)),
    (8, 0, E::LTrip, None),
    (8, 3, E::ITrip, None),
    (8, 7, E::OtTrip, None),
    (9, 0, E::TestTrip, None),
    (9, 1, E::SimulatedTrip, None),
    (9, 2, E::ExternalTrip, None),
    (9, 3, E::HardwareTrip, None),
];

/// The period of the measure log that is running.
#[derive(Clone)]
pub(super) struct Period {
    start: Instant,
    length: Option<Duration>,
    highest: (Option<Current>, Option<Phase>),
}

impl Period {
    pub(super) const fn new() -> Self {
        Self { start: Instant::ZERO, length: None, highest: (None, None) }
    }
}

impl<S: Storage> Model<S> {
    pub(super) fn clear_log<T, const N: usize>(&mut self, log: Series<Pr122vfMap, T, N>) {
        self.slots(log).fill(ERASED);
    }

    pub(super) fn log<T: Value, const N: usize>(
        &mut self,
        log: Series<Pr122vfMap, T, N>,
        record: T,
    ) {
        let slots = self.slots(log);
        let width = slots.len() / N;
        slots.rotate_right(width);
        slots.iter_mut().take(width).for_each(|word| *word = 0);
        if let Some(newest) = log.get(0) {
            self.put(newest, record);
        }
    }

    pub(super) fn log_event(&mut self, kind: E) {
        self.log(EVENT_LOG, EventRecord { valid: true, kind, time: self.get(CLOCK) });
    }

    /// Logs the traced state bits that have changed.
    pub(super) fn log_changes(&mut self) {
        let now = self.state();
        let before = core::mem::replace(&mut self.logged, now);
        for &(word, bit, rise, fall) in TRACED {
            let [was, is] = [before, now].map(|state| state[usize::from(word) - 1] >> bit & 1 != 0);
            if was != is
                && let Some(kind) = if is { Some(rise) } else { fall }
            {
                self.log_event(kind);
            }
        }
    }

    /// Keeps the highest current of the period.
    pub(super) fn note_current(&mut self) {
        if self.get(I_HIGHEST) > self.period.highest.0 {
            self.period.highest = (self.get(I_HIGHEST), self.get(HIGHEST_PHASE));
        }
    }

    /// Logs the periods that have ended.
    pub(super) fn log_periods(&mut self) {
        let Some(length) = self.period.length.filter(|length| *length > Duration::ZERO) else {
            return;
        };
        let mut due = (self.now - self.period.start).as_micros() / length.as_micros();
        while due > 0 {
            self.end_period(MeasureKind::Normal, self.period.start + length);
            // Skip those that would be pushed out again.
            let skipped = (due - 1).saturating_sub(MEASURE_LOG.iter().len() as u64);
            self.period.start += Duration::from_micros(skipped * length.as_micros());
            due -= 1 + skipped;
        }
    }

    /// A new length ends the running period.
    pub(super) fn adopt_period(&mut self) {
        let length = Duration::from_millis(self.get(MEASURE_PERIOD).millis().unsigned_abs());
        if self.period.length.replace(length).is_some_and(|old| old != length) {
            self.end_period(MeasureKind::NewPeriod, self.now);
        }
    }

    pub(super) fn end_period(&mut self, kind: MeasureKind, end: Instant) {
        let minutes = ((end - self.period.start).as_secs() / 60).min(u16::MAX.into());
        let [day, hour_and_minute, ..] = self.time_at(end).words();
        let (i_highest, highest_phase) = self.period.highest;
        let record = MeasureRecord {
            valid: true,
            kind,
            period: Seconds::from_secs(60 * minutes as i32),
            time: Timestamp::from_words([day, hour_and_minute, 0, 0]),
            highest_phase,
            i_highest,
        };
        self.log(MEASURE_LOG, record);
        self.switch(EVENT_FLAGS, EventFlags::MEASURE_LOGGED, true);
        self.period.start = end;
        self.period.highest = (self.get(I_HIGHEST), self.get(HIGHEST_PHASE));
    }

    fn slots<T, const N: usize>(&mut self, log: Series<Pr122vfMap, T, N>) -> &mut [u16] {
        let Some(first) = log.get(0).map(|slot| slot.span()) else { return &mut [] };
        let all = Span::new(first.table(), first.start(), first.count() * N as u16);
        self.image.words_mut(all).unwrap_or_default()
    }
}
