//! A shared bus in tokio's virtual time, with the real master under it.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use modbus_rtu_core::driver::{AsyncClock, AsyncMasterDriver, AsyncTransport, Input};
use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::host::SharedBus;
use modbus_rtu_core::master::{Fault, Master};
use modbus_rtu_core::{AsyncBus, Duration, Error, Instant, Peer};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::plant::{Plant, value};
use crate::{PLAIN, TEMCOM, at, ms, unit};

#[derive(Clone)]
struct Port {
    plant: Arc<Mutex<Plant>>,
    origin: tokio::time::Instant,
    /// When the port itself is gone.
    outage: Range<Instant>,
}

#[derive(Debug, PartialEq)]
struct Unplugged;

impl AsyncClock for Port {
    fn now(&mut self) -> Instant {
        Instant::ZERO + self.origin.elapsed().into()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        if deadline > self.now() {
            sleep((deadline - self.now()).into()).await;
        }
    }
}

impl AsyncTransport for Port {
    type Error = Unplugged;

    async fn read_until(
        &mut self,
        buffer: &mut [u8],
        deadline: Instant,
    ) -> Result<Input, Unplugged> {
        let cut = if self.now() < self.outage.end { self.outage.start } else { Instant::NEVER };
        let reply_at = self.plant.lock().unwrap().reply_at();
        self.sleep_until(deadline.min(reply_at).min(cut)).await;
        let now = self.now();
        if self.outage.contains(&now) {
            // A host waits between its attempts to open a port.
            sleep(ms(100).into()).await;
            return Err(Unplugged);
        }
        let Some(reply) = self.plant.lock().unwrap().take_reply(now) else {
            return Ok(Input::Nothing);
        };
        buffer[..reply.len()].copy_from_slice(&reply);
        Ok(Input::Bytes(reply.len()))
    }

    async fn send(&mut self, frame: &[u8]) -> Result<(), Unplugged> {
        let now = self.now();
        self.plant.lock().unwrap().hear(now, frame);
        Ok(())
    }
}

type Bus = SharedBus<AsyncMasterDriver<Port>>;

fn bus(plant: Plant, outage: Range<Instant>) -> (Bus, Port) {
    let port =
        Port { plant: Arc::new(Mutex::new(plant)), origin: tokio::time::Instant::now(), outage };
    let master = Master::new(Buffered::new(Line::DEFAULT));
    (SharedBus::new(AsyncMasterDriver::new(port.clone(), master)), port)
}

/// Reads `peer` until `end`, with a `pause` after each read, and says when that worked.
async fn reader(bus: Bus, peer: Peer, pause: Duration, end: Instant) -> Vec<Instant> {
    let mut successes = Vec::new();
    for address in (0..200).cycle() {
        let (mut lease, mut word) = (bus.lease(peer.unit()).await, [0]);
        let left = end - lease.now();
        match timeout(left.into(), lease.read_holding_registers(peer, address, &mut word)).await {
            Ok(Ok(())) => {
                assert_eq!(word, [value(peer.unit().get(), address)]);
                successes.push(lease.now());
            }
            Ok(Err(_)) => {}
            Err(_) => break,
        }
        drop(lease);
        if pause > Duration::ZERO {
            sleep(pause.into()).await;
        }
    }
    successes
}

pub(crate) struct Run {
    pub(crate) plant: Plant,
    /// When each unit was read.
    pub(crate) successes: Vec<Vec<Instant>>,
}

/// Reads each unit from 1 on from a task of its own, with its timing and its pause.
pub(crate) fn poll(
    habit: impl FnMut(Instant, u8) -> Option<Duration> + Send + 'static,
    outage: Range<Instant>,
    units: Vec<(Peer, Duration)>,
    end: Instant,
) -> Run {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_time().start_paused(true).build();
    runtime.unwrap().block_on(async {
        let (bus, port) = bus(Plant::new(habit), outage);
        let read = |(number, (timing, pause)): (u8, (Peer, _))| {
            tokio::spawn(reader(bus.clone(), timing.with_unit(unit(number)), pause, end))
        };
        let mut successes = Vec::new();
        for task in (1..).zip(units).map(read).collect::<Vec<_>>() {
            successes.push(task.await.unwrap());
        }
        let plant = std::mem::replace(&mut *port.plant.lock().unwrap(), Plant::new(|_, _| None));
        Run { plant, successes }
    })
}

impl Run {
    /// The longest time without a read of `number`, from its first.
    fn longest_gap(&self, number: usize) -> Duration {
        self.successes[number - 1].windows(2).map(|pair| pair[1] - pair[0]).max().unwrap()
    }

    /// How long after `time` the last of `numbers` was read again.
    fn resumed(&self, numbers: impl Iterator<Item = usize>, time: Instant) -> Duration {
        let first = |number: usize| self.successes[number - 1].iter().find(|&&read| read >= time);
        numbers.map(|number| *first(number).unwrap() - time).max().unwrap()
    }
}

#[test]
fn a_live_unit_keeps_half_of_the_line_from_the_start() {
    for dead in [&[PLAIN][..], &[PLAIN; 4], &[TEMCOM], &[TEMCOM; 2], &[PLAIN; 100]] {
        let units = [PLAIN].iter().chain(dead).map(|&timing| (timing, ms(0))).collect();
        let run = poll(|_, number| (number == 1).then_some(ms(50)), at(0)..at(0), units, at(18));
        let (share, wait) = run.plant.service(at(0)..at(18), |number| number == 1);
        assert!(share >= 0.5, "{share} beside {dead:?}");
        assert!(wait <= dead[0].timeout() + dead[0].quiet_period() + ms(50), "{wait:?}");
    }
}

#[test]
fn so_does_one_that_is_first_asked_behind_four_dead_ones() {
    let habit = |_, number| (number == 5).then_some(ms(50));
    let run = poll(habit, at(0)..at(0), vec![(PLAIN, ms(0)); 5], at(18));
    let (share, _) = run.plant.service(at(0)..at(18), |number| number == 5);
    assert!(share >= 0.5, "{share}");
}

#[test]
fn quick_units_resume_within_three_seconds_of_the_link() {
    for (others, seconds) in [(PLAIN, 4), (TEMCOM, 4), (PLAIN, 60), (TEMCOM, 60)] {
        for start in (0..10).map(|step| at(10) + ms(step * 111)) {
            // Units 1 and 2 do not come back.
            let back = start + Duration::from_secs(seconds);
            let habit =
                move |now, number| (now < start || now >= back && number > 2).then_some(ms(20));
            let units = [TEMCOM; 2].into_iter().chain([others; 8]).map(|it| (it, ms(1000)));
            let run = poll(habit, start..back, units.collect(), back + ms(40_000));
            // One of them may owe the reply to a request that was cut off.
            let mut delays: Vec<_> = (3..=10).map(|it| run.resumed(it..=it, back)).collect();
            delays.sort();
            assert!(delays[6] <= ms(3000) && delays[7] <= ms(8250 - 4000 + 50), "{delays:?}");
        }
    }
}

#[test]
fn a_unit_that_was_cut_off_resumes_once_its_reply_can_no_longer_come() {
    for (outage, delay) in [(500, 3000), (4000, 4100), (4000, 7000), (5300, 7000)] {
        // The first request after 10 s is answered when the link is back. Readers check each value.
        let mut cut_off = true;
        let habit = move |now, number| {
            let is_late = number == 1 && now >= at(10) && std::mem::take(&mut cut_off);
            Some(ms(if is_late { delay } else { 20 }))
        };
        let (lost, back) = (at(10) + ms(100), at(10) + ms(100 + outage));
        let run = poll(habit, lost..back, vec![(TEMCOM, ms(0)); 3], at(30));
        let sent = run.plant.times(1).into_iter().find(|&time| time >= at(10)).unwrap();
        assert!(sent < lost);
        let owed_until = sent + TEMCOM.timeout() + TEMCOM.quiet_period();
        let resumed = back + run.resumed(1..=1, back);
        assert!((owed_until..(owed_until + ms(200)).max(back + ms(3000))).contains(&resumed));
        assert!(run.resumed(2..=3, back) <= ms(3000), "{:?}", run.resumed(2..=3, back));
    }
}

#[test]
fn after_a_cut_cable_a_long_timeout_is_waited_out_and_repaid() {
    for seconds in [1, 4, 9, 17, 18, 20, 120] {
        let back = at(10 + seconds);
        let habit = move |now, _| (now < at(10) || now >= back).then_some(ms(20));
        let run = poll(habit, at(0)..at(0), vec![(TEMCOM, ms(500)); 10], back + ms(40_000));
        let mut delays: Vec<_> = (1..=10).map(|it| run.resumed(it..=it, back)).collect();
        delays.sort();
        // Two turns at most take their whole 8.25 s, and each is repaid with a quarter more.
        assert!(delays[9] <= ms(2 * 8250 * 5 / 4 + 500), "after {seconds} s: {delays:?}");
    }
}

#[test]
fn a_cable_that_was_cut_counts_as_a_lost_link_too() {
    for seconds in [4, 5, 20, 120] {
        let back = at(10 + seconds);
        let habit = move |now, _| (now < at(10) || now >= back).then_some(ms(20));
        let run = poll(habit, at(0)..at(0), vec![(PLAIN, ms(500)); 10], back + ms(20_000));
        assert!(run.resumed(1..=10, back) <= ms(3000), "{:?}", run.resumed(1..=10, back));
    }
}

#[test]
fn units_with_late_replies_and_the_others_are_all_served() {
    for timing in [TEMCOM, TEMCOM.with_timeout(ms(300))] {
        let mut turn = 0;
        let habit = move |_, number| {
            turn += u64::from(number <= 2);
            Some(if number <= 2 { ms(1 + turn * 2371 % 7000) } else { ms(20) })
        };
        let units = [timing; 2].into_iter().chain([PLAIN; 8]).map(|it| (it, ms(200)));
        let run = poll(habit, at(0)..at(0), units.collect(), at(300));
        assert!((3..=10).all(|number| run.longest_gap(number) <= ms(8250)));
        assert!(
            run.successes[..2].iter().all(|reads| reads.len() >= 12),
            "{:?}",
            &run.successes[..2]
        );
    }
}

#[test]
fn many_units_that_die_at_once_hold_up_a_proven_one_for_one_turn() {
    let habit = |now, number| (number % 10 == 1 || now < at(5)).then_some(ms(50));
    let run = poll(habit, at(0)..at(0), vec![(PLAIN, ms(0)); 40], at(120));
    // Nothing tells them from the living but a try, which is short once two have missed.
    assert!(run.resumed([1, 11, 21, 31].into_iter(), at(5)) < ms(40_000));
    let (share, wait) = run.plant.service(at(15)..at(120), |number| number % 10 == 1);
    assert!(share >= 0.5 && wait <= ms(2050), "{share}, {wait:?}");
}

#[tokio::test(start_paused = true)]
async fn a_command_overtakes_polls_also_for_a_slow_unit() {
    let (bus, mut port) =
        bus(Plant::new(|_, it| Some(ms(if it <= 3 { 6000 } else { 100 }))), at(0)..at(0));
    let mut readers = JoinSet::new();
    for number in (2..=20).filter(|&number| number != 4) {
        readers.spawn(reader(bus.clone(), TEMCOM.with_unit(unit(number)), ms(0), at(400)));
    }
    for (round, number) in (1..=12).zip([1, 4].into_iter().cycle()) {
        port.sleep_until(at(30 * round + round % 7)).await;
        let asked = port.now();
        let peer = TEMCOM.with_unit(unit(number));
        bus.lease(peer.unit()).await.write_register(peer, 0, 1).await.unwrap();
        let plant = port.plant.lock().unwrap();
        let since = plant.log.iter().filter(|sent| sent.at > asked + ms(5));
        let ahead: Vec<_> = since.take_while(|sent| sent.function != 6).collect();
        // A slow unit's command lets only the healthy go first that have just waited for another.
        let is_known_healthy = number == 4 && round > 2;
        assert!(ahead.iter().all(|sent| !is_known_healthy && sent.unit > 4), "{ahead:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn a_flood_of_commands_does_not_shut_out_the_polls() {
    let (bus, port) = bus(Plant::new(|_, _| Some(ms(10))), at(0)..at(0));
    let mut writers = JoinSet::new();
    for number in 2..=4 {
        let mut lease = bus.lease(unit(number)).await;
        writers.spawn(async move {
            loop {
                lease.write_register(unit(number).into(), 0, 1).await.unwrap();
            }
        });
    }
    let reads = reader(bus.clone(), unit(1).into(), ms(0), at(10)).await;
    assert!((8..=12).contains(&reads.len()), "{reads:?}");
    assert!(port.plant.lock().unwrap().log.len() > 600);
}

#[tokio::test(start_paused = true)]
async fn a_command_that_has_waited_for_ten_seconds_is_never_sent() {
    let (bus, mut port) =
        bus(Plant::new(|_, it| Some(ms(if it == 1 { 15_000 } else { 10 }))), at(0)..at(0));
    let hog = tokio::spawn(reader(
        bus.clone(),
        PLAIN.with_unit(unit(1)).with_timeout(ms(20_000)),
        ms(0),
        at(16),
    ));
    port.sleep_until(at(1)).await;
    let written = bus.lease(unit(2)).await.write_register(unit(2).into(), 0, 1).await;
    assert_eq!(written, Err(Error::NotSent(Fault::Expired)));
    assert!((at(11)..at(11) + ms(5)).contains(&port.now()));
    hog.await.unwrap();
    assert_eq!(port.plant.lock().unwrap().times(2), []);
}

#[tokio::test(start_paused = true)]
async fn a_task_that_keeps_giving_up_on_a_dead_unit_gets_no_more_of_the_line() {
    let (bus, port) = bus(Plant::new(|_, number| (number == 1).then_some(ms(50))), at(0)..at(0));
    let live = tokio::spawn(reader(bus.clone(), unit(1).into(), ms(0), at(100)));
    let mut dead = bus.lease(unit(2)).await;
    while !live.is_finished() {
        let mut word = [0];
        let read = dead.read_holding_registers(unit(2).into(), 0, &mut word);
        assert!(timeout(ms(300).into(), read).await.is_err());
    }
    let (share, _) = port.plant.lock().unwrap().service(at(0)..at(100), |number| number == 1);
    assert!(share >= 0.48, "{share}");
}
