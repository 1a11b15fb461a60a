//! What the soaks of the PR112/PD-M and the PR223DS share.

use std::fmt::Debug;

use abb_sace_maps::sace::{Addressing, Cause, Error, Outcome};
use flow_soak::{Round, UNIT};
use modbus_breaker::model::{BreakerModel, Measure, Stimulus};
use modbus_breaker::{FlowError, Mode, Operation, Position, Status, TripCause, Verdict};
use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::master::Reply;
use modbus_rtu_core::point::{Catalog, Change, Span};
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::virtual_bus::{Attached, Port, Unplugged, VirtualBus};
use modbus_rtu_core::wire::{Request, Table};
use modbus_rtu_core::{Bus, Call, Duration, Error as BusError, Instant};

/// With the model's own 600 ms, a reply stays within the second that the master allows.
const LATENESS: Duration = Duration::from_millis(300);

/// A trip's cause and its current in phase 1.
pub(crate) type Tripped = (TripCause, Current);

/// The master's bus to one model, where somebody may trip the breaker or switch to Local just
/// before any request.
pub(crate) struct Site<M> {
    pub(crate) model: Attached<M>,
    /// The trips so far, the latest first.
    pub(crate) trips: Vec<Tripped>,
    /// Whether anything happened at the breaker during the flow.
    pub(crate) was_meddled_with: bool,
    /// How many requests to write the flow has made.
    pub(crate) writes: usize,
    wire: VirtualBus,
    bus: MasterDriver<Port>,
    /// What is to happen, after how many more requests. `None` stands for a trip.
    mishap: Option<(usize, Option<Mode>)>,
    /// How many trips there were when the flow began.
    earlier_trips: usize,
}

impl<M: BreakerModel + 'static> Site<M> {
    pub(crate) fn new(round: &Round, model: M) -> Self {
        let wire = round.wire.clone();
        Self {
            model: wire.attach(UNIT, model),
            bus: wire.master(),
            wire,
            trips: Vec::new(),
            was_meddled_with: false,
            writes: 0,
            mishap: None,
            earlier_trips: 0,
        }
    }

    pub(crate) fn apply(&self, stimulus: Stimulus) -> bool {
        self.model.borrow_mut().apply(self.wire.now(), stimulus).is_ok()
    }

    /// Trips a closed breaker, with a current that no earlier trip had.
    pub(crate) fn trip(&mut self) {
        let number = self.trips.len();
        let cause = [TripCause::Overload, TripCause::ShortCircuit][number / 2 % 2];
        let current = Current::from_amperes(2000 + number as i32);
        self.apply(Stimulus::Measure(Measure::I1(current)));
        if self.apply(Stimulus::Trip(cause)) {
            self.trips.insert(0, (cause, current));
        }
    }

    /// Resets and closes the breaker by hand.
    pub(crate) fn reclose(&self) {
        assert!(self.apply(Stimulus::Operate(Operation::Reset)));
        assert!(self.apply(Stimulus::Operate(Operation::Close)));
    }

    /// Leaves an aborted session behind that had staged `word` at `address`.
    pub(crate) fn abandon_an_edit(&self, addressing: Addressing, address: u16, word: u16) {
        const START: u16 = 6;
        const ABORT: u16 = 8;
        for (address, word) in [(START, 1), (address, word), (ABORT, 1)] {
            let address = address + addressing.offset(Table::Holding);
            let pdu = [&[6][..], &address.to_be_bytes(), &word.to_be_bytes()].concat();
            assert_eq!(self.wire.exchange_pdu(UNIT, &pdu), Some(pdu));
            self.wire.advance(Duration::from_secs(1));
        }
        assert!(self.apply(Stimulus::Mode(Mode::Remote)));
    }

    /// Gives the breaker a random state, and makes the line faulty.
    pub(crate) fn begin(&mut self, round: &mut Round) {
        let mode = if round.random.u8(..12) == 0 { Mode::Local } else { Mode::Remote };
        self.apply(Stimulus::Mode(mode));
        match round.random.u8(..6) {
            0 => self.trip(),
            1 => _ = self.apply(Stimulus::Operate(Operation::Open)),
            2..=4 => self.reclose(),
            _ => {}
        }
        let mishap = (round.random.usize(..12), round.random.bool().then_some(Mode::Local));
        self.mishap = (round.random.u8(..3) == 0).then_some(mishap);
        (self.was_meddled_with, self.writes, self.earlier_trips) = (false, 0, self.trips.len());
        round.disturb(LATENESS);
    }

    /// Lets the model finish what it has begun, and checks what holds for every flow.
    pub(crate) fn end<T, E: FlowError + Debug>(
        &mut self,
        round: &mut Round,
        flow: &'static str,
        result: &Result<T, E>,
    ) {
        round.record(flow, result);
        round.calm(Duration::from_secs(10));
        // A stimulus that changes nothing brings the model up to date, and leaves its events.
        assert!(self.apply(Stimulus::Clear(modbus_breaker::Alarms::empty())));
        if let Err(error) = result {
            assert!(error.verdict() != Verdict::NotSent || self.writes == 0, "{error:?}");
        }
    }

    /// The lists of trips that were true at some time during the flow.
    pub(crate) fn histories(&self) -> impl Iterator<Item = &[Tripped]> {
        (0..=self.trips.len() - self.earlier_trips).map(|later| &self.trips[later..])
    }

    /// Checks that `shown` was the latest trip at some time during the flow.
    pub(crate) fn check_last_trip(&self, shown: Option<&modbus_breaker::Trip>) {
        let shown = shown.map(tripped);
        assert!(
            self.histories().any(|trips| trips.first() == shown.as_ref()),
            "{shown:?} of {:?}",
            self.trips
        );
    }

    /// Checks the position and the last trip of a unit whose link is up. `i1` is its current.
    pub(crate) fn check_status(&self, status: &Status, i1: Option<Current>) {
        self.check_last_trip(status.last_trip.as_ref());
        if !self.was_meddled_with {
            assert!([Position::Unknown, self.model.borrow().position()].contains(&status.position));
            assert_eq!(status.currents.i1, i1);
        }
    }

    /// Checks the result of a command that the model carried out `times` times.
    pub(crate) fn check_command<E: FlowError + Debug>(
        &self,
        result: &Result<(), E>,
        times: usize,
        operation: Option<Operation>,
    ) {
        assert!(times <= 1, "carried out {times} times");
        match (result, operation) {
            (Err(error), _) => assert!(times == 0 || !error.verdict().is_unchanged(), "{error:?}"),
            (Ok(()), Some(operation)) if !self.was_meddled_with || operation == Operation::Open => {
                assert!(
                    operation.is_reached_in(self.model.borrow().position()),
                    "{operation} is not done"
                );
            }
            _ => {}
        }
    }
}

impl<M: BreakerModel + 'static> Bus for Site<M> {
    type Error = Unplugged;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, BusError<Unplugged>> {
        match self.mishap.take() {
            Some((0, mode)) => {
                self.was_meddled_with = true;
                match mode {
                    Some(mode) => _ = self.apply(Stimulus::Mode(mode)),
                    None => self.trip(),
                }
            }
            later => self.mishap = later.map(|(requests, mode)| (requests - 1, mode)),
        }
        self.writes += usize::from(matches!(
            call.request(),
            Request::WriteSingleRegister { .. } | Request::WriteMultipleRegisters { .. }
        ));
        self.bus.transact(call)
    }

    fn wait(&mut self, duration: Duration) {
        self.bus.wait(duration);
    }

    fn now(&mut self) -> Instant {
        self.bus.now()
    }
}

pub(crate) fn tripped(trip: &modbus_breaker::Trip) -> Tripped {
    (trip.cause, trip.currents.i1.expect("the trip has a current"))
}

pub(crate) fn any_addressing(round: &mut Round) -> Addressing {
    if round.random.bool() { Addressing::Standard } else { Addressing::Abb }
}

/// Changes of `count` random settings of `D`, each to a random value in its range.
pub(crate) fn random_changes<D: Catalog>(round: &mut Round, count: usize) -> Vec<Change<D>> {
    let (random, mut entries) = (&mut round.random, Vec::new());
    for group in D::GROUPS {
        group.for_each_entry(&mut |entry| {
            entries.extend(entry.row().is_writable().then_some(entry))
        });
    }
    random.shuffle(&mut entries);
    let change = |entry: &modbus_rtu_core::point::Entry| loop {
        let words = match (entry.row().span().count(), random.u8(..4)) {
            (3, _) => vec![random.u16(1..=28), random.u16(1..=12), random.u16(2000..2040)],
            (5, _) => vec![0x5100 + random.u16(0x30..=0x39), 0, 0, 0, 0],
            (_, 0) => vec![random.u16(..2) << random.u16(..13)],
            (_, 1) => vec![10 * random.u16(..200)],
            _ => vec![random.u16(..160)],
        };
        if let Ok(change) = entry.change(&words) {
            break change;
        }
    };
    entries.iter().take(count).map(change).collect()
}

/// A model's settings, as the registers of each area, and whether a session is open.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Held {
    pub(crate) areas: Vec<(Span, Vec<u16>)>,
    pub(crate) is_open: bool,
}

impl Held {
    fn with<D>(&self, changes: &[Change<D>]) -> Self {
        let mut changed = self.clone();
        for change in changes {
            assert!(changed.areas.iter_mut().any(|(span, words)| change.apply(*span, words)));
        }
        changed
    }

    fn words(&self) -> impl Iterator<Item = u16> {
        self.areas.iter().flat_map(|(_, words)| words).copied()
    }
}

/// Checks the `result` of making `changes` against what the model held `before` and `after`.
pub(crate) fn check_set<D, F: Debug>(
    result: &Result<Outcome, Error<Unplugged, F>>,
    changes: &[Change<D>],
    before: &Held,
    after: &Held,
) {
    let wanted = before.with(changes);
    for ((old, new), now) in before.words().zip(wanted.words()).zip(after.words()) {
        assert!(now == old || now == new, "nobody asked for this: {before:?} became {after:?}");
    }
    let error = match result {
        Ok(outcome) => {
            assert_eq!(after.areas, wanted.areas);
            assert!(*outcome == Outcome::Accepted || after.areas == before.areas);
            return assert!(!after.is_open || *outcome == Outcome::Unchanged);
        }
        Err(error) => error,
    };
    assert!(!after.is_open || before.is_open || error.session_left_open, "{error:?}");
    assert!(!matches!(error.cause, Cause::SessionOpen) || before.is_open, "{error:?}");
    assert!(!error.verdict().is_unchanged() || after.areas == before.areas, "{error:?}");
    if error.verdict() == Verdict::Changed {
        for (index, change) in changes.iter().enumerate() {
            assert_eq!(
                error.is_in_effect(index),
                Some(after.with(&[*change]) == *after),
                "{error:?}"
            );
        }
    }
}

/// Checks the `result` of `recover` against what the model held `before` and `after`.
pub(crate) fn check_recover<F: Debug>(
    result: &Result<bool, Error<Unplugged, F>>,
    before: &Held,
    after: &Held,
) {
    assert_eq!(after.areas, before.areas);
    match result {
        Ok(was_open) => assert!(!after.is_open && (before.is_open || !was_open)),
        Err(error) => assert!(error.session_left_open, "{error:?}"),
    }
}
