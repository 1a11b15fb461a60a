//! A monitor follows one unit through trips, outages and restarts. It must lose and double none.

mod journal;
mod units;

use std::cell::RefCell;

use abb_sace_maps::{pr112, pr122vf, pr223ds, ref601};
use fastrand::Rng;
use flow_soak::{Round, UNIT, soak_briefly};
use journal::{Fault, Journal};
use modbus_breaker::model::{Measure, Stimulus};
use modbus_breaker::quirk::Quirks;
use modbus_breaker::{Alarms, Cursor, Event, Mode, Operation, TripCause};
use modbus_rtu_core::bus::Blocking;
use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::quantity::{Current, DateTime};
use modbus_rtu_core::virtual_bus::{Attached, Disturbance, Port, Unplugged};
use modbus_rtu_core::{Bus, Duration, Instant};
use units::{Master, Unit};

use crate::results::meddler::Meddler;

/// The trips of each kind of unit in a plain `cargo test`.
const SHORT_RUN: u64 = 150;

/// The unit, and all that happens to it.
struct Plant<U> {
    unit: Attached<U>,
    random: Rng,
    journal: Journal,
    serial_number: u32,
    is_local: bool,
    amperes: i32,
}

impl<U: Unit> Plant<U> {
    fn apply(&self, now: Instant, stimulus: Stimulus) -> bool {
        self.unit.borrow_mut().apply(now, stimulus).is_ok()
    }

    /// Closes the breaker and trips it. One time in three, the current is that of the trip before.
    fn trip(&mut self, now: Instant) {
        self.amperes += i32::from(self.random.u8(..3) > 0);
        let current = Current::from_amperes(self.amperes);
        let cause = [TripCause::Overload, TripCause::ShortCircuit][self.random.usize(..2)];
        assert!(self.apply(now, Stimulus::Measure(Measure::I1(current))));
        self.reclose(now);
        if self.random.u8(..10) == 0 && self.unit.borrow_mut().trip_otherwise(now) {
            self.journal.untold[1] += 1;
            // It takes the place of the only trip that such a unit keeps.
            self.journal.may_miss |= U::DEPTH[0] == 1;
        } else {
            assert!(self.apply(now, Stimulus::Trip(cause)));
            self.journal.happen(Fault { cause, current, time: self.unit.borrow().time_of_trip() });
        }
    }

    fn reclose(&self, now: Instant) {
        assert!(self.apply(now, Stimulus::Operate(Operation::Reset)));
        assert!(self.apply(now, Stimulus::Operate(Operation::Close)));
    }

    /// Lets one thing happen. A new unit is left alone until it has been seen.
    fn stir(&mut self, now: Instant) {
        let alarm = self.random.choice(Alarms::all().iter().collect::<Vec<_>>()).unwrap();
        match self.random.u8(..24) {
            _ if self.journal.awaits_replaced => {}
            0..14 => self.trip(now),
            14 | 15 => self.reclose(now),
            16 => _ = self.apply(now, Stimulus::Operate(Operation::Open)),
            17 => _ = self.apply(now, Stimulus::Raise(alarm)),
            18 | 19 => _ = self.apply(now, Stimulus::Clear(alarm)),
            20 | 21 => {
                self.is_local = self.random.u8(..3) == 0;
                self.apply(
                    now,
                    Stimulus::Mode([Mode::Remote, Mode::Local][self.is_local as usize]),
                );
            }
            22 => {
                let (year, second) = (self.random.u16(2020..2040), self.random.u8(..60));
                self.unit.borrow_mut().set_time(DateTime::new(year, 6, 1, 0, 0, second).unwrap());
            }
            _ => self.journal.may_miss |= self.unit.borrow_mut().erase(&mut self.random),
        }
        self.journal.may_miss |= self.journal.untold[0] > U::DEPTH[self.is_local as usize];
    }

    /// Puts in another unit, which has trips of its own.
    fn replace(&mut self, now: Instant) {
        self.serial_number += 1;
        let count = self.random.choice([0, 7, 40_000, 65_530]).unwrap();
        **self.unit.borrow_mut() = U::new(self.serial_number, count);
        (0..self.random.u8(..4)).for_each(|_| self.trip(now));
        self.journal.replace_unit();
        self.is_local = false;
    }
}

/// A program that stores each event with its cursor, and may be killed between any two.
struct Monitor {
    bus: MasterDriver<Port>,
    master: Master,
    stored: String,
}

impl Monitor {
    /// Calls `meddle` before each request. Says whether there was nothing new.
    fn poll<U: Unit>(
        &mut self,
        round: &mut Round,
        plant: &RefCell<Plant<U>>,
        mut meddle: impl FnMut(&mut Plant<U>, Instant),
    ) -> bool {
        let since: Cursor = self.stored.parse().unwrap();
        let mut bus = Meddler(&mut self.bus, |now| meddle(&mut plant.borrow_mut(), now));
        let events = self.master.events(&mut bus, &since);
        round.remark("polls", if events.is_ok() { "answered" } else { "failed" });
        let Ok(events) = events else { return false };
        let journal = &mut plant.borrow_mut().journal;
        if since == Cursor::default() || matches!(events[..], [(Event::Replaced, _)]) {
            (journal.position, journal.alarms) = (events.status().position, events.status().alarms);
        }
        for (event, after) in &events {
            journal.store(event).into_iter().for_each(|name| round.count("trips", name));
            self.stored = after.to_string();
            if *event == Event::Replaced {
                round.remark("units", "replaced");
            }
            if round.random.u8(..8) == 0 {
                round.remark("monitors", "restarted");
                self.master = U::master();
                return false;
            }
        }
        self.stored = events.cursor().to_string();
        let is_quiet = *events.cursor() == since;
        if is_quiet && !journal.awaits_replaced && journal.untold == [0, 0] {
            assert_eq!(journal.position, events.status().position);
        }
        is_quiet
    }

    /// Polls a unit that is left in peace until nothing is new. All must have been told by then.
    fn catch_up<U: Unit>(&mut self, round: &mut Round, plant: &RefCell<Plant<U>>) {
        round.calm(Duration::from_secs(10));
        plant.borrow().unit.borrow_mut().set_quirks(Quirks::NONE);
        plant.borrow().apply(round.wire.now(), Stimulus::Clear(Alarms::INTERNAL_FAULT));
        assert!((0..200).any(|_| self.poll(round, plant, |_, _| {})), "the events do not end");
        let journal = &plant.borrow().journal;
        assert!(journal.untold == [0, 0] && !journal.awaits_replaced, "lost: {journal:?}");
        assert_eq!(journal.alarms, self.master.status(&mut self.bus).unwrap().alarms);
    }
}

fn play<U: Unit>(round: &mut Round) {
    let unit = round.wire.attach(UNIT, U::new(1, 65_500));
    let (random, journal) = (round.random.fork(), Journal::default());
    let plant = Plant { unit, random, journal, serial_number: 1, is_local: false, amperes: 1300 };
    let (plant, stored) = (&RefCell::new(plant), Cursor::default().to_string());
    let mut monitor = Monitor { bus: round.wire.master(), master: U::master(), stored };
    monitor.catch_up(round, plant);
    // The round must count a trip.
    plant.borrow_mut().trip(round.wire.now());
    for _ in 0..4 {
        round.give_quirks(&mut **plant.borrow().unit.borrow_mut());
        round.disturb(Duration::from_millis(100));
        let percent = round.random.choice([0, 1, 4]).unwrap();
        for _ in 0..8 {
            let is_outage = round.random.u8(..16) == 0;
            for _ in 0..round.random.u8(..if is_outage { 45 } else { 3 }) {
                round.wire.advance(Duration::from_millis(round.random.u64(200..3000)));
                plant.borrow_mut().stir(round.wire.now());
            }
            if is_outage {
                round.remark("outages", "over");
                round.wire.disturb_with(|_| Some(Disturbance::Lose));
                assert!(!monitor.poll(round, plant, |_, _| {}));
                round.disturb(Duration::from_millis(100));
            }
            let mut stirred = round.wire.now();
            monitor.poll(round, plant, |plant, now| {
                // No breaker trips again before it has had the time to close.
                if now - stirred > Duration::from_millis(200) && plant.random.u8(..100) < percent {
                    plant.stir(now);
                    stirred = now;
                }
            });
        }
        monitor.catch_up(round, plant);
        if round.random.u8(..4) == 0 {
            // It is swapped before any one of the poll's requests, or after the last.
            let mut wait = Some(round.random.u8(..12));
            monitor.poll(round, plant, |plant, now| {
                if wait == Some(0) {
                    plant.replace(now);
                }
                wait = wait.and_then(|wait| wait.checked_sub(1));
            });
        }
    }
    monitor.catch_up(round, plant);
}

/// This compiles only while every driver's events can be spawned on an executor with threads.
const _: fn(&mut Blocking<&mut (dyn Bus<Error = Unplugged> + Send)>, &Cursor) = |bus, since| {
    use modbus_breaker::AsyncBreaker;
    fn is_send(_: impl Send) {}
    is_send(pr112::AsyncPr112::new(UNIT).events(bus, since));
    is_send(pr223ds::AsyncPr223ds::new(UNIT).events(bus, since));
    is_send(pr122vf::AsyncPr122vf::new(UNIT).events(bus, since));
    is_send(ref601::AsyncRef601::new(UNIT).events(bus, since));
    is_send(terasaki_tpcm::AsyncTpcm::new(UNIT).events(bus, since));
};

fn soak<U: Unit>() {
    soak_briefly(U::master().kind().title(), SHORT_RUN, U::FRAMING, play::<U>);
}

#[test]
fn pr112() {
    soak::<pr112::Model>();
}

#[test]
fn pr223ds() {
    soak::<pr223ds::Model>();
}

#[test]
fn pr122vf() {
    soak::<pr122vf::Model<[pr122vf::Sample; 16]>>();
}

#[test]
fn ref601() {
    soak::<ref601::Model>();
}

#[test]
fn tpcm() {
    soak::<terasaki_tpcm::Model>();
}
