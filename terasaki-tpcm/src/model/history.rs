//! Trips, alarms and changed settings, and their logs. Each log has its latest entry first.

use modbus_rtu_core::point::{Row, Span};
use modbus_rtu_core::quantity::{Current, Seconds, ValueError};

use super::Model;
use crate::points::*;
use crate::{AlarmEvent, LogEntry, Priority, Slots, Trip, TripCause};

/// The settings that have a change log, in the order of [`SETTING_LOGS`].
const LOGGED: [Span; 15] = [
    L_THRESHOLD.span(),
    L_DELAY.span(),
    S_ENABLED.span(),
    S_THRESHOLD.span(),
    S_DELAY.span(),
    S_I2T.span(),
    I_THRESHOLD.span(),
    G_MODE.span(),
    G_THRESHOLD.span(),
    G_DELAY.span(),
    G_I2T.span(),
    N_ENABLED.span(),
    N_THRESHOLD.span(),
    S_ZSI.span(),
    G_ZSI.span(),
];

impl<R> Model<R> {
    /// Opens the breaker for `cause`, and logs and counts the trip.
    ///
    /// # Errors
    /// `cause` is no trip, or the log cannot hold exactly these values. Nothing changes then.
    pub fn trip(
        &mut self,
        cause: TripCause,
        current: Current,
        duration: Seconds,
    ) -> Result<(), ValueError> {
        let (counter, priority) = match cause.code() {
            1..=4 => (L_TRIPS, L_TRIP_PRIORITY),
            5..=8 => (S_TRIPS, S_TRIP_PRIORITY),
            9 => (G_TRIPS, G_TRIP_PRIORITY),
            10..=13 => (I_TRIPS, I_TRIP_PRIORITY),
            _ => return Err(ValueError::Undocumented),
        };
        let trip = Trip { cause, at: self.stamp(), duration, current };
        self.image.set(LAST_TRIP, trip)?;
        self.make_room(TRIP_LOG.row(), 10);
        self.put_row(TRIP_LOG.row(), &trip);
        self.trip_ranks.rotate_right(1);
        self.trip_ranks[0] = self.get(priority);
        self.add(counter.span(), 1);

        self.set_closed(false);
        if !self.get(AL_CLOSED) {
            [AL_COUNT, AL_COUNT_LIFETIME].into_iter().for_each(|count| self.add(count.span(), 1));
        }
        self.put(AL_CLOSED, true);
        self.put(TRIP_ALARM, true);
        Ok(())
    }

    /// Moves the breaker's handle, which also resets a trip.
    pub fn set_closed(&mut self, closed: bool) {
        if closed && !self.get(AX_CLOSED) {
            [AX_COUNT, AX_COUNT_LIFETIME].into_iter().for_each(|count| self.add(count.span(), 1));
        }
        self.put(AX_CLOSED, closed);
        self.put(AL_CLOSED, false);
        self.put(TRIP_ALARM, false);
    }

    /// Raises or ends the custom alarm in `slot`, from 1, and logs that if it is news.
    ///
    /// # Errors
    /// [`ValueError::NoSuchPoint`] if the slot holds no alarm.
    pub fn alarm(&mut self, slot: u8, raised: bool) -> Result<(), ValueError> {
        let index = usize::from(slot).wrapping_sub(1);
        let alarm =
            CUSTOM_ALARM.get(index).map(|slot| self.get(slot)).filter(|alarm| !alarm.is_empty());
        let (alarm, counter) =
            alarm.zip(CUSTOM_ALARM_COUNT.get(index)).ok_or(ValueError::NoSuchPoint)?;
        let (active, bit) = (self.get(CUSTOM_ALARMS_ACTIVE), Slots::from_bits_retain(1 << index));
        if active.contains(bit) != raised {
            self.put(CUSTOM_ALARMS_ACTIVE, active ^ bit);
            self.add(counter.span(), raised.into());
            self.make_room(ALARM_LOG.row(), 40);
            self.put_row(
                ALARM_LOG.row(),
                &AlarmEvent { kind: alarm.kind, at: self.stamp(), raised },
            );
            self.alarm_ranks.rotate_right(1);
            self.alarm_ranks[0] = alarm.priority;
        }
        Ok(())
    }

    pub(super) fn log_change(&mut self, span: Span, old: u16) {
        let log = LOGGED.iter().zip(SETTING_LOGS.rows()).find(|&(&setting, _)| setting == span);
        if let Some((_, &log)) = log.filter(|_| self.word(span) != old) {
            // The log of the ground-fault mode knows only on and off.
            let old = if span == G_MODE.span() { old.min(1) } else { old };
            let ([a, b], [c, d]) = (self.get(OPERATING_TIME.words()), self.get(CLOCK.words()));
            self.make_room(log, 5);
            self.put_row(log, &[old, a, b, c, d]);
        }
    }

    pub(super) fn erase_trips(&mut self, priority: Option<Priority>) {
        let log = self.image.words_mut(whole(TRIP_LOG.row(), 10)).unwrap_or_default();
        erase(log, &mut self.trip_ranks, priority);
    }

    pub(super) fn erase_alarms(&mut self, priority: Option<Priority>) {
        let log = self.image.words_mut(whole(ALARM_LOG.row(), 40)).unwrap_or_default();
        erase(log, &mut self.alarm_ranks, priority);
    }

    /// Moves each entry back by one, and the oldest to the front, where it is overwritten.
    fn make_room(&mut self, log: Row, entries: u16) {
        let words = self.words_mut(whole(log, entries));
        words.rotate_right(words.len().min(log.span().count().into()));
    }
}

const fn whole(log: Row, entries: u16) -> Span {
    Span::new(log.span().table(), log.span().start(), log.span().count() * entries)
}

/// Takes out the entries of `priority`, or all, and closes the gaps.
fn erase(log: &mut [u16], ranks: &mut [Priority], priority: Option<Priority>) {
    let width = log.len() / ranks.len().max(1);
    for index in (0..ranks.len()).rev() {
        if let Some(ranks @ [_, ..]) = ranks.get_mut(index..)
            && let Some(entries) = log.get_mut(index * width..)
            && priority.is_none_or(|priority| ranks.first() == Some(&priority))
        {
            entries.iter_mut().take(width).for_each(|word| *word = 0);
            entries.rotate_left(width);
            ranks.rotate_left(1);
        }
    }
}
