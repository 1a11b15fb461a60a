//! One unit on one faulty line.

use std::cell::RefCell;
use std::fmt::Write;
use std::rc::Rc;

use fastrand::Rng;
use modbus_breaker::quirk::{Quirks, Quirky};
use modbus_breaker::{FlowError, Verdict};
use modbus_rtu_core::framing::{AnyFraming, Line};
use modbus_rtu_core::virtual_bus::{Disturbance, Sender, VirtualBus};
use modbus_rtu_core::{Duration, UnitId};

use crate::live::Diary;

/// The address to attach the model at.
pub const UNIT: UnitId = UnitId::including_reserved(7);

pub(crate) const SUCCEEDED: &str = "ok";
pub(crate) const FAILURES: [(Verdict, &str); 5] = [
    (Verdict::NotSent, "not sent"),
    (Verdict::Refused, "refused"),
    (Verdict::Unchanged, "nothing changed"),
    (Verdict::Changed, "partly done"),
    (Verdict::Unknown, "outcome unknown"),
];

/// Things that are counted, each as its topic and what happened.
pub(crate) type Remarks = Rc<RefCell<Vec<(&'static str, &'static str)>>>;

/// A new bus, and the randomness of one round.
pub struct Round {
    /// The line. It is clean until [`Round::disturb`].
    pub wire: VirtualBus,
    /// Seeded for this round.
    pub random: Rng,
    quirks: Quirks,
    pub(crate) results: Vec<(&'static str, &'static str)>,
    pub(crate) remarks: Remarks,
    pub(crate) diary: Diary,
}

impl Round {
    pub(crate) fn new(seed: u64, framing: AnyFraming) -> Self {
        Self {
            wire: VirtualBus::with_framing(Line::DEFAULT, framing),
            random: Rng::with_seed(seed),
            quirks: Quirks::NONE,
            results: Vec::new(),
            remarks: Remarks::default(),
            diary: Diary::default(),
        }
    }

    /// Gives `model` each of its quirks one time in four, and returns those that it got.
    pub fn give_quirks(&mut self, model: &mut impl Quirky) -> Quirks {
        let seeded = Quirks::seeded(self.random.u64(..));
        let chosen = model.known_quirks().iter().filter(|_| self.random.u8(..4) == 0);
        self.quirks = chosen.copied().fold(seeded, Quirks::with);
        model.set_quirks(self.quirks.clone());
        self.quirks.clone()
    }

    /// From now on loses or damages frames at a random rate, and now and then a run of them.
    ///
    /// Some replies are held back by up to `lateness`. Together with the model's own delay, that
    /// must stay within what the manual allows.
    pub fn disturb(&mut self, lateness: Duration) {
        let mut random = self.random.fork();
        let percent = [0, 2, 5, 15][random.usize(..4)];
        let mut outage = 0_u8;
        self.wire.disturb_with(move |frame| {
            if outage > 0 {
                outage -= 1;
                return Some(Disturbance::Lose);
            }
            if random.u8(..100) >= percent {
                return None;
            }
            let index = random.usize(..frame.bytes.len());
            Some(match random.u8(..10) {
                0 => {
                    outage = random.u8(1..12);
                    Disturbance::Lose
                }
                1 => Disturbance::Flip { index, mask: random.u8(1..) },
                2 => Disturbance::ParityError(index),
                3..=5 if frame.sender != Sender::Master => {
                    Disturbance::Delay(Duration::from_micros(random.u64(..=lateness.as_micros())))
                }
                _ => Disturbance::Lose,
            })
        });
    }

    /// Makes the line clean again, and lets `duration` pass so that late replies are over.
    pub fn calm(&mut self, duration: Duration) {
        self.wire.disturb_with(|_| None);
        self.wire.advance(duration);
    }

    /// Counts the result of one flow.
    pub fn record<T, E: FlowError>(&mut self, flow: &'static str, result: &Result<T, E>) {
        let name = |error: &E| FAILURES.iter().find(|it| it.0 == error.verdict()).unwrap().1;
        self.results.push((flow, result.as_ref().err().map_or(SUCCEEDED, name)));
    }

    /// Counts something that stands for one flow, such as a trip in the soak of events.
    pub fn count(&mut self, topic: &'static str, what: &'static str) {
        self.results.push((topic, what));
    }

    /// Counts something that is no flow.
    pub fn remark(&self, topic: &'static str, what: &'static str) {
        self.remarks.borrow_mut().push((topic, what));
    }

    /// The quirks, the results so far and the last frames, for a round that failed.
    pub(crate) fn story(&self) -> String {
        let mut story = format!("quirks {:?}, results {:?}\n", self.quirks, self.results);
        let frames = self.wire.take_transmissions();
        for frame in &frames[frames.len().saturating_sub(60)..] {
            let bytes = &frame.bytes[..frame.bytes.len().min(24)];
            let fate = frame.disturbance.as_ref().map(|fate| format!("{fate:?}"));
            let (start, sender, fate) = (frame.start, frame.sender, fate.unwrap_or_default());
            writeln!(story, "{start} {sender:?} {bytes:02X?} {fate}").unwrap();
        }
        story + &self.diary.to_string()
    }
}
