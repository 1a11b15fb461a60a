//! The rules that hold at every moment of a flow.
//!
//! No master can know of what happens between its last look and its request. The watch counts such
//! a race, and fails on whatever the master could have seen.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use modbus_breaker::{Operation, Position, Verdict};
use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Table;

use crate::judge::Judge;
use crate::manual::{Manual, Order, Write};
use crate::round::Remarks;
use crate::settings::{Field, Settings};

const AFTER_A_SEEN_TRIP: &str = "Close follows a trip that the master has seen";

/// What a flow is meant to do.
#[derive(Clone, Debug)]
pub enum Intent {
    /// It changes no setting, and does not close the breaker.
    Other,
    /// It operates the breaker, and never closes it onto a trip.
    Operate(Operation),
    /// It sends a command, which may close the breaker onto a trip from before the call.
    Command(Operation),
    /// It gives the bits that are set in `asked` those of `wanted`, in the caller's order.
    Set {
        /// The new values.
        wanted: Settings,
        /// The bits to change.
        asked: Settings,
    },
    /// It gives the unit `wanted`, by a safe way.
    Restore {
        /// The new values.
        wanted: Settings,
        /// The settings that the caller compared them with, unless the flow reads them itself.
        shown: Option<Settings>,
    },
}

/// What became of the unit during a flow.
#[derive(Clone, Debug, Default)]
pub struct Seen {
    /// Nobody else did anything.
    pub was_alone: bool,
    /// How many requests to write our master sent.
    pub writes: usize,
    /// Whether our master changed a setting.
    pub has_changed: bool,
    /// Every position that the breaker had.
    pub positions: Vec<Position>,
    /// How often the unit took our command to open, close or reset.
    operations: usize,
    /// The bits that were asked for, and have had their new value.
    reached: BTreeMap<u16, u16>,
}

/// What the master can know of trips.
#[derive(Default)]
struct Trips {
    /// Its last frame was an answered look at them, and it has not paused since.
    has_just_looked: bool,
    /// It has neither looked nor sent Close.
    is_unaware: bool,
    /// The latched trip is one that this flow may close onto.
    is_tolerated: bool,
    /// It sent its latest Close without having just looked.
    is_blind: bool,
    /// There has been such a trip in this flow.
    had_old_trip: bool,
    /// A look has shown a trip that it may not close onto.
    has_seen: bool,
}

pub(super) struct Watch {
    manual: &'static Manual,
    remarks: Remarks,
    races: Vec<&'static str>,
    intent: Intent,
    pub(super) seen: Seen,
    pub(super) settings: Settings,
    position: Position,
    trips: Trips,
    /// The number of our master's latest frame, and of its latest two writes.
    frame: u64,
    write_frames: [u64; 2],
    /// The answered reads since its last write or pause, and those before that write.
    look: Vec<(Span, u64)>,
    last_look: Vec<(Span, u64)>,
    /// The bits that this flow may change.
    asked: Settings,
    /// For each register that somebody else has changed, our frame after which they did.
    foreign: BTreeMap<u16, u64>,
    /// The registers that our master was the last to change.
    ours: BTreeSet<u16>,
    /// Each address and value that the second master has sent, and that has yet to take effect.
    theirs: Vec<(u16, u16)>,
    /// The last Stop that the unit took was the second master's.
    is_their_stop: bool,
    /// The ends of a restore, and their judge.
    way: Option<(Settings, Judge)>,
    /// Somebody has moved the ends since the flow could have read them.
    is_way_moved: bool,
    is_unsafe: bool,
    /// Our frame after which the breaker last closed.
    closed_at: u64,
}

impl Watch {
    pub(super) fn new(
        manual: &'static Manual,
        settings: Settings,
        position: Position,
        remarks: Remarks,
    ) -> Self {
        Self {
            manual,
            remarks,
            races: Vec::new(),
            intent: Intent::Other,
            seen: Seen::default(),
            settings,
            position,
            trips: Trips::default(),
            frame: 0,
            write_frames: [0; 2],
            look: Vec::new(),
            last_look: Vec::new(),
            asked: Settings::zeros(manual.areas),
            foreign: BTreeMap::new(),
            ours: BTreeSet::new(),
            theirs: Vec::new(),
            is_their_stop: true,
            way: None,
            is_way_moved: false,
            is_unsafe: false,
            closed_at: 0,
        }
    }

    pub(super) fn begin(&mut self, intent: Intent) {
        let (settings, remarks) = (self.settings.clone(), self.remarks.clone());
        *self = Self {
            is_their_stop: false,
            ..Self::new(self.manual, settings, self.position, remarks)
        };
        self.seen = Seen { was_alone: true, positions: vec![self.position], ..Seen::default() };
        self.trips.is_unaware = true;
        match &intent {
            Intent::Command(_) => self.trips.is_tolerated = self.position == Position::Tripped,
            Intent::Set { asked, .. } => self.asked = asked.clone(),
            Intent::Restore { wanted, shown } => {
                let shown = shown.clone().unwrap_or_else(|| self.settings.clone());
                self.ask(&shown, wanted);
            }
            _ => {}
        }
        self.intent = intent;
        self.way = self.ends(self.settings.clone());
        self.note_reached();
    }

    /// Lets the flow change the settings in which `held` and `wanted` differ.
    fn ask(&mut self, held: &Settings, wanted: &Settings) {
        for field in (self.manual.fields)().into_iter().filter(|it| it.differs(held, wanted)) {
            field.addresses().for_each(|at| self.asked[at] |= field.mask());
        }
    }

    fn ends(&self, old: Settings) -> Option<(Settings, Judge)> {
        let Intent::Restore { wanted, .. } = &self.intent else { return None };
        let mut new = old.clone();
        old.addresses().for_each(|at| new[at] ^= (new[at] ^ wanted[at]) & self.asked[at]);
        let judge = Judge::new(self.manual, &old, &new);
        Some((old, judge))
    }

    pub(super) fn is_asked(&self, field: Field) -> bool {
        self.asked[field.0] & field.mask() != 0
    }

    /// Counts a race, once in a flow.
    fn race(&mut self, what: &'static str) {
        if !self.races.contains(&what) {
            self.races.push(what);
            self.remarks.borrow_mut().push(("races", what));
        }
    }

    pub(super) fn pause(&mut self) {
        self.trips.has_just_looked = false;
        self.look.clear();
    }

    pub(super) fn position(&mut self, position: Position) {
        if position == Position::Closed && self.position != position {
            self.closed_at = self.frame;
        }
        if !self.seen.positions.contains(&position) {
            self.seen.positions.push(position);
        }
        self.position = position;
    }

    fn order(&self, write: &Write) -> Option<Order> {
        let orders = [Order::Open, Order::Close, Order::Reset, Order::Stop];
        orders.into_iter().find(|&order| (self.manual.request)(order).as_ref() == Some(write))
    }

    /// Our master sends `pdu`.
    pub(super) fn request(&mut self, pdu: &[u8]) {
        self.frame += 1;
        let has_just_looked = std::mem::take(&mut self.trips.has_just_looked);
        let Some(write) = Write::parse(pdu) else { return };
        self.seen.writes += 1;
        self.write_frames = [self.frame, self.write_frames[0]];
        self.last_look = std::mem::take(&mut self.look);
        if self.order(&write) != Some(Order::Close) {
            return;
        }
        let is_command = matches!(self.intent, Intent::Command(Operation::Close));
        assert!(
            is_command || matches!(self.intent, Intent::Operate(Operation::Close)),
            "Close was not asked for"
        );
        // A new trip that has replaced an old one is judged below, if the unit takes the Close.
        assert!(!self.trips.has_seen || self.trips.had_old_trip, "{AFTER_A_SEEN_TRIP}");
        self.trips.is_blind = !(has_just_looked || is_command && self.frame == 1);
        self.trips.is_unaware = false;
    }

    /// The unit gives `reply` to our master's `pdu`, and the reply `arrives` or not.
    pub(super) fn reply(&mut self, pdu: &[u8], reply: Option<&[u8]>, arrives: bool) {
        let Some(reply) = reply.filter(|reply| reply[0] < 0x80) else { return };
        match Write::parse(pdu).and_then(|write| self.order(&write)) {
            Some(Order::Stop) => self.is_their_stop = false,
            Some(order) => {
                self.seen.operations += 1;
                assert!(order != Order::Close || !self.trips.has_seen, "{AFTER_A_SEEN_TRIP}");
                // Only a Close that is taken counts, since two of the units refuse it by themselves.
                if (order, self.position) == (Order::Close, Position::Tripped)
                    && !self.trips.is_tolerated
                {
                    assert!(
                        !self.trips.is_blind,
                        "Close follows a trip that a look would have shown"
                    );
                    self.race("a trip between the last look and Close");
                }
            }
            None => {}
        }
        let (&[function @ 2..=4, a, b, c, d], true) = (pdu, arrives) else { return };
        let table = [Table::Discrete, Table::Holding, Table::Input][usize::from(function - 2)];
        let span = Span::new(table, u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
        self.look.push((span, self.frame));
        if let Some((sign, bits)) = self.manual.trip_sign.filter(|(sign, _)| span.covers(*sign)) {
            let (data, index) = (&reply[2..], usize::from(sign.start() - span.start()));
            let shown = match table {
                Table::Discrete => u16::from(data[index / 8] >> (index % 8)),
                _ => u16::from_be_bytes([data[2 * index], data[2 * index + 1]]),
            };
            let is_tripped = shown & bits != 0 && self.position == Position::Tripped;
            let trips = &mut self.trips;
            // The first look cannot tell whether a trip came before the call.
            let is_first = std::mem::take(&mut trips.is_unaware);
            trips.is_tolerated |= is_first && matches!(self.intent, Intent::Command(_));
            trips.is_tolerated &= shown & bits != 0;
            trips.had_old_trip |= trips.is_tolerated;
            trips.has_seen |= is_tripped && !trips.is_tolerated;
            trips.has_just_looked = true;
        }
    }

    /// The unit has taken the second master's write of `span`, which holds `values`.
    pub(super) fn their_write(&mut self, span: Span, values: &Settings) {
        for at in (span.start()..).take(span.count().into()) {
            if values[at] != self.settings[at] || span.count() <= 2 {
                self.theirs.push((at, values[at]));
            }
        }
    }

    pub(super) fn their_stop(&mut self) {
        self.is_their_stop = true;
    }

    /// Somebody else has given the unit `settings`.
    pub(super) fn keypad(&mut self, settings: Settings) {
        let before = std::mem::replace(&mut self.settings, settings);
        self.ours.retain(|&at| before[at] == self.settings[at]);
        self.foreign.extend(before.differences(&self.settings).map(|at| (at, self.frame)));
        self.note_reached();
        let Some((mut old, _)) = self.way.take() else { return };
        // A flow that reads the settings itself may do so until its first write.
        if let Intent::Restore { wanted, shown: None } = self.intent.clone()
            && self.seen.writes == 0
        {
            self.ask(&self.settings.clone(), &wanted);
        }
        before.differences(&self.settings).for_each(|at| old[at] = self.settings[at]);
        self.is_way_moved |= self.frame > 0;
        self.way = self.ends(old);
    }

    /// A write has given the unit `settings`.
    pub(super) fn settings(&mut self, settings: Settings) {
        if self.is_their_stop {
            return self.keypad(settings);
        }
        let mut theirs = self.settings.clone();
        for at in self.settings.differences(&settings) {
            if let Some(index) = self.theirs.iter().position(|&it| it == (at, settings[at])) {
                theirs[at] = settings[at];
                self.theirs.remove(index);
            }
        }
        if theirs != self.settings {
            self.keypad(theirs);
        }
        if settings == self.settings {
            return;
        }
        for at in self.settings.clone().differences(&settings) {
            self.ours.insert(at);
            if (self.settings[at] ^ settings[at]) & !self.asked[at] != 0 {
                let (old, new) = (self.settings[at], settings[at]);
                assert!(
                    self.is_race(at),
                    "a setting changes that nobody asked for\n  {at}: {old} to {new}"
                );
                self.race("a change between the last look and a write that carries its old value");
            }
        }
        self.settings = settings;
        self.seen.has_changed = true;
        self.note_reached();
        self.judge();
    }

    /// Whether somebody changed the register at `address` too late for our last write to know.
    fn is_race(&self, address: u16) -> bool {
        let item = self.settings.item(address);
        let read = self.last_look.iter().rfind(|(span, _)| span.covers(item));
        let known_until = read.map_or(self.write_frames[0], |&(_, frame)| frame);
        self.foreign.get(&address).is_some_and(|&changed| changed >= known_until)
    }

    fn judge(&mut self) {
        let Some((old, judge)) = &self.way else { return };
        let fault = judge.fault(&self.settings);
        let was_unsafe = std::mem::replace(&mut self.is_unsafe, fault.is_some());
        let Some(fault) = fault else { return };
        if self.is_way_moved {
            return self.race("a change by somebody else that makes a restore's order unsafe");
        }
        let was_open = self.seen.positions.iter().any(|&it| it != Position::Closed);
        let is_closed = self.position == Position::Closed;
        if fault.closes() || is_closed && !(was_open && was_unsafe) {
            let is_late = was_open && self.closed_at >= self.write_frames[1] && !fault.closes();
            let how = if was_open { "once open" } else { "closed" };
            assert!(
                is_late,
                "on the way ({how}), {fault}\n  written: {}",
                self.settings.since(old)
            );
            self.race("a breaker that is closed during a restore without a safe order");
        }
    }

    fn note_reached(&mut self) {
        let (Intent::Set { wanted, .. } | Intent::Restore { wanted, .. }) = &self.intent else {
            return;
        };
        for at in self.asked.differences(&Settings::zeros(self.manual.areas)) {
            *self.seen.reached.entry(at).or_default() |= !(self.settings[at] ^ wanted[at]);
        }
    }

    /// Judges the result, once the unit is at rest. `at_return` is what the flow could know.
    pub(super) fn end(&mut self, at_return: &Seen, failure: Option<(Verdict, &dyn Debug)>) -> Seen {
        let Seen { operations, has_changed, writes, .. } = self.seen;
        assert!(operations <= 1, "a command was taken {operations} times");
        match (failure, &self.intent) {
            (Some((verdict, error)), _) => {
                // The unit is as it was, if somebody has put back all that the flow changed.
                let has_acted = operations > 0 || has_changed && !self.ours.is_empty();
                assert!(!verdict.is_unchanged() || !has_acted, "the unit changed\n  {error:?}");
                let is_late = has_changed && !at_return.has_changed;
                assert!(
                    verdict == Verdict::Unknown || !is_late,
                    "a write was under way\n  {error:?}"
                );
                let is_direct = matches!(self.intent, Intent::Operate(_) | Intent::Command(_));
                assert!(
                    verdict != Verdict::NotSent || writes == 0 || !is_direct,
                    "it was sent\n  {error:?}"
                );
            }
            (None, Intent::Command(_)) if operations == 1 => {}
            // The second master may have given the same command.
            (None, Intent::Operate(operation) | Intent::Command(operation)) => {
                let is_reached = at_return.positions.iter().any(|&it| operation.is_reached_in(it));
                assert!(is_reached, "{operation} is not done");
            }

            (None, Intent::Set { .. }) => {
                for (&at, &bits) in &at_return.reached {
                    assert!(self.asked[at] & !bits == 0, "a setting was never made\n  {at}");
                }
            }
            (None, _) => {}
        }
        // Until the next flow, any change is somebody else's.
        (self.intent, self.way, self.is_their_stop) = (Intent::Other, None, true);
        self.seen.clone()
    }
}
