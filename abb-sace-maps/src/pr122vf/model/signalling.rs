//! The signalling module: four relays (§11.4) and one input (§11.5).

use modbus_rtu_core::quantity::Seconds;
use modbus_rtu_core::{Duration, Instant};

use super::{Event, Model, Storage};
use crate::pr122vf::points::*;
use crate::pr122vf::{
    Contacts, EventFlags, EventKind, InputFunction, InputLevel, RelayFunction, TripKind, UnitFlags,
};

/// When something began that must last for a delay.
#[derive(Clone, Copy)]
struct Timer(Option<Instant>);

impl Timer {
    /// When the delay ended, if it has and `holds` ever since.
    fn run(&mut self, holds: bool, now: Instant, delay: Seconds) -> Option<Instant> {
        self.0 = holds.then(|| self.0.unwrap_or(now));
        let end = self.0? + Duration::from_millis(delay.millis().unsigned_abs());
        (end <= now).then_some(end)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Relay {
    timer: Timer,
    /// Once activated, it stays so until then at least.
    held_until: Option<Instant>,
}

impl Relay {
    pub(super) const REST: Self = Self { timer: Timer(None), held_until: None };
}

#[derive(Clone)]
pub(super) struct Input {
    /// `None` while nothing is wired to it.
    level: Option<InputLevel>,
    timer: Timer,
    acted: bool,
}

impl Input {
    pub(super) const REST: Self = Self { level: None, timer: Timer(None), acted: false };
}

impl<S: Storage> Model<S> {
    /// Gives the level at the programmable input. Until the first call, it is not active.
    pub fn set_input(&mut self, level: InputLevel) {
        self.input.level = Some(level);
        self.refresh();
    }

    pub(super) fn input_forces_local(&self) -> bool {
        self.input.acted && self.get(INPUT_FUNCTION) == InputFunction::ForceLocal
    }

    pub(super) fn run_input(&mut self) {
        let active = self.input.level == Some(self.get(INPUT_LEVEL));
        self.switch(UNIT_FLAGS, UnitFlags::INPUT_ACTIVE, active);
        let due = self.input.timer.run(active, self.now, self.image.get(INPUT_DELAY)).is_some();
        if core::mem::replace(&mut self.input.acted, due) || !due {
            return;
        }
        let function = self.get(INPUT_FUNCTION);
        match function {
            InputFunction::ExternalTrip => self.latch_trip(TripKind::External),
            InputFunction::TripReset => self.reset_trips(EventFlags::TRIP_RESET),
            InputFunction::SignallingReset => self.reset_signalling(),
            _ => {}
        }
        self.notify(Event::Input(function));
    }

    pub(super) fn run_relays(&mut self) {
        let points = [
            (Contacts::P1, P1_FUNCTION, P1_DELAY, P1_LATCHED, P1_NORMALLY_CLOSED),
            (Contacts::P2, P2_FUNCTION, P2_DELAY, P2_LATCHED, P2_NORMALLY_CLOSED),
            (Contacts::P3, P3_FUNCTION, P3_DELAY, P3_LATCHED, P3_NORMALLY_CLOSED),
            (Contacts::P4, P4_FUNCTION, P4_DELAY, P4_LATCHED, P4_NORMALLY_CLOSED),
        ];
        let (state, now, image) = (self.state(), self.now, &self.image);
        let mut contacts = Contacts::empty();
        for (relay, (contact, function, delay, latched, inverted)) in
            self.relays.iter_mut().zip(points)
        {
            let function = image.get(function);
            let holds = function.condition().is_some_and(|condition| condition.holds(&state));
            let hold =
                if let RelayFunction::Custom(_, hold) = function { hold.millis() } else { 0 };
            relay.held_until = match relay.timer.run(holds, now, image.get(delay)) {
                Some(activated) => Some(activated + Duration::from_millis(hold)),
                None => relay.held_until.filter(|&until| image.get(latched) || now < until),
            };
            contacts.set(contact, relay.held_until.is_some() != image.get(inverted));
        }
        self.put(CONTACTS, contacts);
    }

    /// A relay whose condition still holds is active again at once.
    pub(super) fn reset_signalling(&mut self) {
        self.relays.iter_mut().for_each(|relay| relay.held_until = None);
        self.switch(EVENT_FLAGS, EventFlags::SIGNALLING_RESET, true);
        self.log_event(EventKind::SignallingReset);
    }
}
