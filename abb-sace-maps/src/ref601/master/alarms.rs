//! The conditions that no register shows: the trip circuit, the thermal level and breaker failure.
//!
//! Their events tell of them until newer ones push those out of the log. An output or an LED tells
//! for as long as they last, if nothing else is mapped to it.

use modbus_breaker::{Alarm, Alarms};
use modbus_rtu_core::point::Span;
use modbus_rtu_core::{AsyncBus, Error as BusError, points};

use super::AsyncRef601;
use crate::pages::pages;
use crate::ref601::points::*;
use crate::ref601::{EventCode, EventKind, EventRecord, Ref601Map};

/// Each condition's events at its start and its end, its alarm, and its mappings to outputs and LEDs.
const CONDITIONS: [([EventKind; 2], Alarms, [Span; 2]); 6] = {
    use EventKind::*;
    [
        (
            [TcsFaultOn, TcsFaultOff],
            Alarms::INTERNAL_FAULT,
            [TCS_FAULT_OUTPUTS.span(), TCS_FAULT_LEDS.span()],
        ),
        (
            [ThermalAlarmOn, ThermalAlarmOff],
            Alarms::OVERLOAD,
            [THERMAL_ALARM_OUTPUTS.span(), THERMAL_ALARM_LEDS.span()],
        ),
        (
            [ThermalInhibitOn, ThermalInhibitOff],
            Alarms::OVERLOAD,
            [THERMAL_INHIBIT_OUTPUTS.span(), THERMAL_INHIBIT_LEDS.span()],
        ),
        (
            [FailureRetripOn, FailureRetripOff],
            Alarms::BREAKER_FAILURE,
            [FAILURE_RETRIP_OUTPUTS.span(), FAILURE_RETRIP_LEDS.span()],
        ),
        (
            [FailureBackupOn, FailureBackupOff],
            Alarms::BREAKER_FAILURE,
            [FAILURE_BACKUP_OUTPUTS.span(), FAILURE_BACKUP_LEDS.span()],
        ),
        (
            [FailureOutputOn, FailureOutputOff],
            Alarms::BREAKER_FAILURE,
            [FAILURE_RECEIVED_OUTPUTS.span(), FAILURE_RECEIVED_LEDS.span()],
        ),
    ]
};

points! {
    /// The mappings of all signals, as plain words.
    pub(super) group MASKS: Masks of Ref601Map, "Table 26" {
        /// How each output behaves. The high byte inverts it.
        OUTPUT_MODES: [u16; 6] = Holding 6400, Words(6);
        /// For each signal, a bit for each output that it drives.
        OUTPUT_MASKS: [u16; 31] = Holding 6420, Words(31);
        /// The same for the LEDs.
        LED_MASKS: [u16; 28] = Holding 7188, Words(28);
    }
}

/// Which of the [`CONDITIONS`] stood after the event `newest`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Logged {
    pub(super) newest: EventRecord,
    stands: [bool; CONDITIONS.len()],
}

/// Whether `event` is of a `kind` that has no sub-type, so that either order of its bytes will do.
fn is_of(event: &EventRecord, kind: EventKind) -> bool {
    [event.code, event.code.swap_bytes()].contains(&EventCode::new(kind, 0))
}

/// The alarm whose start or end `event` is, if any. No event tells of an internal fault's end.
pub(super) fn alarm(event: &EventRecord) -> Option<Alarm> {
    let time = event.time.date_time();
    if event.code.kind() == EventKind::InternalFault {
        return Some(Alarm::new(Alarms::INTERNAL_FAULT, true, event.code, time));
    }
    CONDITIONS.iter().find_map(|&(edges @ [start, _], kind, _)| {
        let edge = edges.into_iter().find(|&edge| is_of(event, edge))?;
        Some(Alarm::new(kind, edge == start, edge, time))
    })
}

impl AsyncRef601 {
    /// What the relay refuses to show counts as no alarm, so that it still has a status.
    pub(super) async fn read_alarms<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Alarms, BusError<B::Error>> {
        let unless_refused = |read| match read {
            Err(BusError::Refused(_)) => Ok(Alarms::empty()),
            read => read,
        };
        let logged = unless_refused(self.read_logged_alarms(bus).await)?;
        Ok(logged | unless_refused(self.read_signalled_alarms(bus).await)?)
    }

    /// Only the events that are new since the last call are read.
    async fn read_logged_alarms<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Alarms, BusError<B::Error>> {
        let (known, newest) =
            (self.logged, self.read(bus, const { EVENT_LOG.get(0).unwrap() }).await?);
        let (mut found, mut before) = ([None; CONDITIONS.len()], None);
        for page in pages(EVENT_LOG).filter(|_| newest != known.newest) {
            self.take_spans(bus, &[page][..], |chunk| {
                for event in EVENT_LOG.iter().filter_map(|slot| chunk.get(slot)) {
                    let is = |kind| is_of(&event, kind);
                    if event == known.newest {
                        before.get_or_insert(known.stands);
                    } else if event.is_empty() || is(EventKind::PowerOff) {
                        before.get_or_insert_default();
                    }
                    for (found, ([start, end], ..)) in found.iter_mut().zip(CONDITIONS) {
                        if before.is_none() && (is(start) || is(end)) {
                            found.get_or_insert(is(start));
                        }
                    }
                }
            })
            .await?;
            if before.is_some() {
                break;
            }
        }
        let before = before.unwrap_or(known.stands);
        let stands = core::array::from_fn(|index| found[index].unwrap_or(before[index]));
        self.logged = Logged { newest, stands };
        let standing = CONDITIONS.iter().zip(stands).filter(|&(_, stands)| stands);
        Ok(standing.map(|((_, alarm, _), _)| *alarm).collect())
    }

    async fn read_signalled_alarms<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Alarms, BusError<B::Error>> {
        let (mut outputs, leds) = self.read(bus, (OUTPUT, LED)).await?;
        // BO4 shows only that the relay is ready.
        outputs[3] = false;
        if !outputs.contains(&true) && !leds.contains(&true) {
            return Ok(Alarms::empty());
        }
        let Masks { output_modes, output_masks, led_masks } = self.read(bus, MASKS).await?;
        // The manual does not say whether an inverted output shows its signal or its contact.
        outputs.iter_mut().zip(output_modes).for_each(|(is_on, mode)| *is_on &= mode <= 0xFF);
        Ok(signalled(&outputs, OUTPUT_MASKS.span(), &output_masks)
            | signalled(&leds, LED_MASKS.span(), &led_masks))
    }
}

/// The alarms of those `channels` that are on and stand for one alarm, by the `masks` at `span`.
fn signalled(channels: &[bool], span: Span, masks: &[u16]) -> Alarms {
    let alarm_at = |address| {
        let is_its = |mappings: &[Span; 2]| mappings.iter().any(|it| it.start() == address);
        CONDITIONS.iter().find(|(.., mappings)| is_its(mappings)).map(|&(_, alarm, _)| alarm)
    };
    let alarm_of = |channel: usize| {
        let mapped = (span.start()..).zip(masks).filter(|&(_, mask)| mask >> channel & 1 == 1);
        let mut alarms = mapped.map(|(address, _)| alarm_at(address));
        let first = alarms.next()?;
        first.filter(|_| alarms.all(|alarm| alarm == first))
    };
    (0..channels.len()).filter(|&channel| channels[channel]).filter_map(alarm_of).collect()
}
