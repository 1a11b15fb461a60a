//! Random mixes of healthy, slow and dead units. `SCHEDULE_MIXES` says how many are run.

use std::hash::{DefaultHasher, Hasher};

use modbus_rtu_core::{Duration, Instant};

use crate::poller::Rig;
use crate::{PLAIN, TEMCOM, at, ms, shared};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Healthy,
    Slow,
    /// It comes back at [`Mix::revival`].
    Dead,
}

#[derive(Clone, Debug)]
struct Mix {
    /// The kind of each unit from 1 on, and whether it is a TemCom PRO.
    units: Vec<(Kind, bool)>,
    /// By then every unit has been tried twice.
    known: Instant,
    revival: Instant,
    end: Instant,
    seed: u8,
}

fn random(seed: u8) -> impl FnMut(u64) -> u64 + Send {
    let mut state = DefaultHasher::new();
    move |below| {
        state.write_u8(seed);
        state.finish() % below
    }
}

impl Mix {
    fn new(seed: u8) -> Self {
        let mut below = random(seed);
        let count = if seed == 7 { 247 } else { 2 + below(if seed % 8 == 7 { 246 } else { 20 }) };
        let (dead, slow, temcoms) = (below(100), below(30), below(3) * 5);
        let mut units: Vec<_> = (0..count)
            .map(|_| match (below(100) < dead, below(100) < slow) {
                (true, _) => Kind::Dead,
                (_, true) => Kind::Slow,
                _ => Kind::Healthy,
            })
            .map(|kind| (kind, false))
            .collect();
        units.iter_mut().for_each(|unit| unit.1 = below(100) < temcoms);
        units[below(count) as usize].0 = Kind::Healthy;
        let mut mix = Self { units, known: at(0), revival: at(0), end: at(0), seed };
        mix.known = at(20) + mix.round() + mix.round();
        mix.revival = mix.known + mix.round().max(ms(200_000));
        mix.end = mix.revival + mix.round() + mix.round() + ms(60_000);
        mix
    }

    /// How long the other half of the line takes to give each slow or dead unit one turn. Slow and
    /// dead units take turns, so the fewer kind gets more than one.
    fn round(&self) -> Duration {
        let total = |kind| {
            let units = self.units.iter().filter(|unit| unit.0 == kind);
            let (count, cost) = units
                .fold((0, 0), |sum, unit| (sum.0 + 1, sum.1 + if unit.1 { 8300 } else { 2050 }));
            (count, cost / count.max(1))
        };
        let (slow, dead) = (total(Kind::Slow), total(Kind::Dead));
        ms(slow.0.max(dead.0) * (slow.1 + dead.1) * 9 / 4)
    }

    fn kind(&self, number: u8) -> Kind {
        self.units[usize::from(number) - 1].0
    }

    fn habit(&self) -> impl FnMut(Instant, u8) -> Option<Duration> + Send + 'static {
        let (mix, mut below) = (self.clone(), random(self.seed));
        move |now, number| match mix.units[usize::from(number) - 1] {
            (Kind::Dead, _) if now < mix.revival => None,
            (Kind::Slow, true) => Some(ms(600 + below(6400))),
            (Kind::Slow, false) => Some(ms(600 + below(390))),
            _ => Some(ms(100 + below(300))),
        }
    }

    fn check(&self, plant: &crate::plant::Plant, successes: impl Fn(u8) -> Vec<Instant>) {
        let is_healthy = |number| self.kind(number) == Kind::Healthy;
        let (share, wait) = plant.service(self.known..self.revival, is_healthy);
        // The stretch may begin or end inside a turn that is repaid outside it.
        let cut = 8.3e6 / (self.revival - self.known).as_micros() as f64;
        let seed = self.seed;
        assert!(share >= 0.5 - cut / 2.0, "a share of {share} in mix {seed}: {self:?}");
        assert!(wait <= ms(7250 + 1000 + 50), "a wait of {wait:?} in mix {seed}: {self:?}");
        // A round of the units that have come back takes its time too.
        let allowed = ms(30_000).max(self.round() + ms(400 * self.units.len() as u64));
        for number in 1..=self.units.len() as u8 {
            let from = if self.kind(number) == Kind::Dead { self.revival } else { self.known };
            let is_read =
                successes(number).iter().any(|time| (from..from + allowed).contains(time));
            assert!(
                is_read,
                "unit {number} in mix {seed}: {self:?}, tried at {:?}",
                plant.times(number)
            );
        }
    }
}

fn mixes() -> impl Iterator<Item = Mix> {
    (0..std::env::var("SCHEDULE_MIXES").map_or(8, |count| count.parse().unwrap())).map(Mix::new)
}

#[test]
fn the_poller_keeps_its_promises() {
    for mix in mixes() {
        let mut rig = Rig::new(mix.habit());
        for (number, &(kind, is_temcom)) in (1..).zip(&mix.units) {
            let period =
                if kind == Kind::Healthy { ms(0) } else { ms(2000 + 30 * mix.units.len() as u64) };
            rig.watch(number, if is_temcom { TEMCOM } else { PLAIN }, period);
        }
        rig.run(mix.end);
        mix.check(&rig.plant, |number| rig.successes(number));
    }
}

#[test]
fn a_shared_bus_keeps_its_promises() {
    for mix in mixes() {
        let timings = mix.units.iter().map(|unit| (if unit.1 { TEMCOM } else { PLAIN }, ms(0)));
        let run = shared::poll(mix.habit(), at(0)..at(0), timings.collect(), mix.end);
        mix.check(&run.plant, |number| run.successes[usize::from(number) - 1].clone());
    }
}
