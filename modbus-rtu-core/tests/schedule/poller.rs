//! The poller, with the real master under it.

use modbus_rtu_core::framing::{Buffered, Line};
use modbus_rtu_core::master::{Fault, Master};
use modbus_rtu_core::point::{Device, Map, Point, Span};
use modbus_rtu_core::schedule::{Event, Health, Poller, Watch};
use modbus_rtu_core::wire::{self, Request, Table};
use modbus_rtu_core::{Call, Duration, Error, Instant, Peer, points};

use crate::plant::{Plant, value};
use crate::{PLAIN, TEMCOM, at, ms, unit};

#[derive(Debug)]
pub(crate) struct Meter;

impl Map for Meter {
    const BLOCKS: &[Span] = &[Span::new(Table::Holding, 0, 8), Span::new(Table::Holding, 100, 8)];
}

points! {
    /// Two blocks, so that reading both takes two requests.
    pub(crate) group VALUES: Values of Meter, "§1" {
        /// In the first block.
        NEAR: u16 = Holding 1, U16;
        /// Beside it.
        WIDE: u32 = Holding 2, U32;
        /// In the second block.
        FAR: u16 = Holding 102, U16;
    }
}

type Word = Point<Meter, u16>;

const FRAMING: Buffered = Buffered::new(Line::DEFAULT);

/// A poller, its plant and the time.
pub(crate) struct Rig {
    pub(crate) poller: Box<Poller<256>>,
    pub(crate) plant: Plant,
    pub(crate) now: Instant,
    watches: Vec<(u8, Word, Watch<Meter, Word>)>,
    /// When each read ended, for which unit, and its error.
    pub(crate) reads: Vec<(Instant, u8, Option<Error>)>,
    commands: Vec<(Instant, Option<Error>)>,
}

impl Rig {
    pub(crate) fn new(habit: impl FnMut(Instant, u8) -> Option<Duration> + Send + 'static) -> Self {
        Self {
            poller: Box::new(Poller::new(Master::new(FRAMING))),
            plant: Plant::new(habit),
            now: Instant::ZERO,
            watches: Vec::new(),
            reads: Vec::new(),
            commands: Vec::new(),
        }
    }

    pub(crate) fn watch(&mut self, number: u8, timing: Peer, period: Duration) {
        let is_second = self.watches.iter().any(|(watched, ..)| *watched == number);
        let (device, point) =
            (Device::new(timing.with_unit(unit(number))), if is_second { FAR } else { NEAR });
        self.watches.push((number, point, self.poller.watch(&device, point, period).unwrap()));
    }

    /// Runs until `end`, and checks every value.
    pub(crate) fn run(&mut self, end: Instant) {
        let (watches, reads, commands) = (&mut self.watches, &mut self.reads, &mut self.commands);
        drive(&mut self.poller, &mut self.plant, &mut self.now, end, |now, event| match event {
            Event::Read(part) => {
                let mut results = watches.iter_mut().filter_map(|(number, point, watch)| {
                    Some((*number, point.span().start(), watch.update(&part)?))
                });
                let (number, address, result) = results.next().unwrap();
                assert!(result.is_err() || result == Ok(value(number, address)), "{result:?}");
                reads.push((now, number, result.err()));
            }
            Event::Command(result) => commands.push((now, result.err())),
            other => panic!("{other:?}"),
        });
    }

    /// When `number` was read.
    pub(crate) fn successes(&self, number: u8) -> Vec<Instant> {
        self.reads
            .iter()
            .filter(|read| read.1 == number && read.2.is_none())
            .map(|read| read.0)
            .collect()
    }

    fn write(&mut self, timing: Peer, number: u8) -> Result<(), Error> {
        let write = Request::WriteMultipleRegisters { address: 0, values: [7, 8][..].into() };
        self.poller.command(self.now, &Call::new(timing.with_unit(unit(number)), write))
    }
}

fn drive<const READS: usize>(
    poller: &mut Poller<READS>,
    plant: &mut Plant,
    now: &mut Instant,
    end: Instant,
    mut visit: impl FnMut(Instant, Event<'_>),
) {
    while *now < end {
        if let Some(reply) = plant.take_reply(*now) {
            poller.handle_bytes(*now, &reply);
        }
        match poller.poll(*now) {
            Some(Event::Transmit(frame)) => {
                let frame = frame.to_vec();
                assert_eq!(poller.sending(), Some(&frame[..]));
                plant.hear(*now, &frame);
                poller.handle_sent(*now);
            }
            Some(event) => visit(*now, event),
            None => {}
        }
        *now = poller.poll_at().unwrap_or(end).min(plant.reply_at()).min(end).max(*now);
    }
}

#[test]
fn an_event_shows_no_frame() {
    assert_eq!(format!("{:?}", Event::Transmit(b"password")), "Transmit(..)");
}

#[test]
fn a_selection_of_several_requests_comes_whole_at_its_own_rate() {
    // The second request of the second round is lost.
    let mut requests = 0;
    let mut plant = Plant::new(move |_, number| {
        requests += u8::from(number == 1);
        (number != 1 || requests != 4).then_some(ms(10))
    });
    let mut poller = Poller::<3>::new(Master::new(FRAMING));
    let [first, mut second] =
        [1, 2].map(|it| Device::<Meter>::new(PLAIN.with_unit(unit(it)).with_timeout(ms(50))));
    second.set_swapped_words(true);
    second.set_offset(Table::Holding, 10);
    let mut both = poller.watch(&first, (FAR, NEAR), ms(1000)).unwrap();
    assert_eq!(poller.watch(&second, VALUES, ms(1)).err(), Some(wire::Error::TooLong));
    let mut wide = poller.watch(&second, WIDE, ms(250)).unwrap();

    let (mut pairs, mut numbers, mut now) = (Vec::new(), Vec::new(), Instant::ZERO);
    drive(&mut poller, &mut plant, &mut now, at(3), |_, event| {
        let Event::Read(part) = event else { panic!("{event:?}") };
        pairs.extend(both.update(&part));
        numbers.extend(wide.update(&part));
    });
    let pair = Ok((0x0166, 0x0101));
    assert_eq!(pairs, [pair, Err(Error::Failed(Fault::Timeout)), pair]);
    assert_eq!(numbers, [Ok(0x020D_020C); 12]);
}

#[test]
fn a_dead_unit_among_eight_backs_off_fails_at_once_and_comes_back() {
    let mut rig = Rig::new(|now, number| (number != 5 || now >= at(100)).then_some(ms(25)));
    (1..=8).for_each(|number| rig.watch(number, PLAIN.with_timeout(ms(100)), ms(250)));
    rig.run(at(100));
    let pauses: Vec<_> =
        rig.plant.times(5).windows(2).map(|it| (it[1] - it[0]).as_secs()).collect();
    assert_eq!(pauses[..8], [0, 1, 2, 4, 8, 16, 16, 16]);
    assert_eq!(rig.poller.health(unit(5)), Health::Dead);
    let resting = Some(Error::NotSent(Fault::Resting));
    assert!(rig.reads.iter().filter(|read| read.1 == 5 && read.2 == resting).count() > 380);
    assert!(rig.successes(1).len() > 390);

    rig.run(at(130));
    assert_eq!(rig.poller.health(unit(5)), Health::Healthy);
}

#[test]
fn every_dead_unit_gets_its_tries_although_they_are_always_asked_in_one_order() {
    let mut rig = Rig::new(|_, number| (number == 1).then_some(ms(200)));
    rig.watch(1, PLAIN, ms(0));
    (2..=31).for_each(|number| rig.watch(number, PLAIN, ms(1000)));
    rig.run(at(700));
    for number in 2..=31 {
        // The other half of the line allows a try of two seconds for each in two minutes.
        let times = rig.plant.times(number);
        assert!(times.len() >= 4, "unit {number}: {times:?}");
        assert!(times[2..].windows(2).all(|it| it[1] - it[0] < ms(155_000)), "{times:?}");
    }
}

#[test]
fn a_slow_unit_is_read_even_with_a_short_timeout() {
    for timing in [TEMCOM, TEMCOM.with_timeout(ms(300))] {
        let mut rig = Rig::new(|_, number| Some(if number == 1 { ms(100) } else { ms(6000) }));
        rig.watch(1, PLAIN, ms(0));
        (0..2).for_each(|_| rig.watch(2, timing, ms(1000)));
        rig.run(at(150));
        assert!(rig.successes(2).len() >= 8, "{:?}", rig.successes(2));
        assert_eq!(rig.poller.health(unit(2)), Health::Slow);
        assert!(rig.plant.service(at(0)..at(150), |number| number == 1).0 > 0.47);
    }
}

#[test]
fn a_command_goes_ahead_of_the_polls_and_only_once() {
    let mut rig = Rig::new(|now, number| (number != 9 || now < at(3)).then_some(ms(100)));
    (1..=9).for_each(|number| rig.watch(number, PLAIN, ms(0)));
    rig.run(at(2));
    let before = rig.plant.log.len();
    rig.write(PLAIN, 3).unwrap();
    assert_eq!(rig.write(PLAIN, 4), Err(Error::NotSent(Fault::Busy)));
    rig.run(at(3));
    assert!(rig.plant.log[before..before + 2].iter().any(|sent| sent.function == 16));

    // Unit 9 has died by now, but only this finds that out.
    rig.write(PLAIN.with_retries(5), 9).unwrap();
    rig.run(at(20));
    rig.write(PLAIN, 9).unwrap();
    rig.run(at(21));
    rig.write(PLAIN, 0).unwrap();
    rig.run(at(30));
    let errors: Vec<_> = rig.commands.iter().map(|command| command.1).collect();
    let unknown = Some(Error::OutcomeUnknown(Fault::Timeout));
    assert_eq!(errors, [None, unknown, Some(Error::NotSent(Fault::Resting)), None]);
    assert_eq!(rig.plant.log.iter().filter(|sent| sent.function == 16).count(), 3);
}

#[test]
fn a_command_is_not_sent_after_the_loop_has_stalled() {
    for has_had_its_turn in [false, true] {
        let mut rig = Rig::new(|_, _| Some(ms(10)));
        rig.write(PLAIN, 1).unwrap();
        // The line has not been silent for long enough yet.
        assert!(!has_had_its_turn || rig.poller.poll(rig.now).is_none());
        rig.now = at(11);
        rig.run(at(20));
        assert_eq!(rig.commands, [(at(11), Some(Error::NotSent(Fault::Expired)))]);
        assert!(rig.plant.log.is_empty());
    }
}
