//! What settings and commands do to the breaker.

use modbus_rtu_core::point::Span;

use super::gate::Deed;
use super::{Event, Model};
use crate::map::registers;
use crate::points::*;
use crate::setting::Breaker;
use crate::{Command, LogEntry, Slots};

/// The energies on either side of the two that last a lifetime.
const PARTIAL_ENERGIES: [Span; 2] = [registers(0x12B8, 0x12C7), registers(0x12D0, 0x12E3)];

impl<R> Model<R> {
    pub(super) fn breaker(&self) -> Breaker {
        Breaker { topology: self.get(TOPOLOGY), rating: self.get(RATED_CURRENT) }
    }

    pub(super) fn carry_out(&mut self, deed: Deed) {
        match deed {
            Deed::Set(setting, registers) => {
                let old = self.word(setting.span);
                self.words_mut(setting.span)
                    .iter_mut()
                    .zip(registers)
                    .for_each(|(to, from)| *to = from);
                self.follow(setting.span, old);
                self.tell(Event::SettingsChanged);
            }
            Deed::Run(command) => {
                self.run(command);
                self.tell(Event::Command(command));
            }
            Deed::ChangePassword(level, password) => {
                self.gate.set_password(level, password);
                self.tell(Event::PasswordChanged(level));
            }
        }
    }

    /// Draws what follows from a new value at `span`, whose first register held `old`.
    pub(super) fn follow(&mut self, span: Span, old: u16) {
        self.track_extremes(span);
        self.log_change(span, old);
        if span == CLOCK.span() {
            self.put(CLOCK_SYNCHRONIZED, true);
        }
        if CUSTOM_ALARM.iter().any(|slot| slot.span().overlaps(span)) {
            let used = CUSTOM_ALARM.iter().map(|slot| !self.get(slot).is_empty());
            let used = Slots::from_bits_retain(
                used.rev().fold(0, |bits, used| bits << 1 | u16::from(used)),
            );
            self.put(CUSTOM_ALARMS_CONFIGURED, used);
            self.put(CUSTOM_ALARMS_ACTIVE, self.get(CUSTOM_ALARMS_ACTIVE) & used);
        }
    }

    fn run(&mut self, command: Command) {
        if let Some(counters) = command.counters() {
            self.words_mut(counters).fill(0);
        }
        if let Some(stamp) = command.stamp() {
            self.put(stamp, self.stamp());
        }
        match command {
            Command::EraseTrips(priority) => self.erase_trips(Some(priority)),
            Command::EraseAllTrips => self.erase_trips(None),
            Command::EraseAlarms(priority) => self.erase_alarms(Some(priority)),
            Command::EraseAllAlarms => self.erase_alarms(None),
            Command::ResetExtremes(measure) => self.reset_extremes(measure),
            Command::ResetEnergies => {
                PARTIAL_ENERGIES.into_iter().for_each(|span| self.words_mut(span).fill(0))
            }
            _ => {}
        }
    }
}
