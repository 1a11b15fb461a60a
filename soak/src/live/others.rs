//! What the plant, a person and a second master do to the unit.

use std::collections::VecDeque;

use modbus_breaker::model::{Measure, Stimulus};
use modbus_breaker::{Mode, Operation, TripCause};
use modbus_rtu_core::Duration;
use modbus_rtu_core::point::Span;
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::wire::Table;

use super::Device;
use super::site::Site;
use crate::manual::{Order, Programming, Write};
use crate::settings::{Field, Settings};

/// How long the second master waits after each request, and how often it tries each.
const PACE: Duration = Duration::from_millis(150);
const TRIES: usize = 20;

enum Step {
    Order(Order),
    /// Writes these registers as they are in use by then, but for its change.
    Write(Span),
    /// TemCom PRO: enters the password, reads the token, and sends the command with this ID.
    Password,
    Token,
    Command(u16, Span),
}

/// What the second master is doing.
#[derive(Default)]
pub(super) struct Errand {
    steps: VecDeque<Step>,
    /// The setting that it changes, and settings that have the new value.
    change: Option<(Field, Settings)>,
    token: [u16; 2],
}

impl Errand {
    pub(super) fn is_done(&self) -> bool {
        self.steps.is_empty()
    }
}

impl<D: Device> Site<D> {
    /// Gives the unit a new state for the next flow. Mostly it is in Remote and has no trip.
    pub(super) fn stir(&mut self) {
        self.apply(Stimulus::Mode(Mode::Remote));
        self.change_load();
        match self.random.u8(..8) {
            0 => self.apply(Stimulus::Trip(TripCause::ShortCircuit)),
            1 => {}
            choice => {
                self.apply(Stimulus::Operate(Operation::Reset));
                let operation = if choice < 4 { Operation::Open } else { Operation::Close };
                self.apply(Stimulus::Operate(operation));
            }
        }
        self.now += Duration::from_secs(3);
        self.observe(false);
    }

    /// Lets one thing happen.
    pub(super) fn act(&mut self) {
        self.watch.seen.was_alone = false;
        match self.random.u8(..16) {
            0..3 => {
                // If the breaker is open, somebody closes it onto the fault.
                self.apply(Stimulus::Operate(Operation::Close));
                self.apply(Stimulus::Trip(TripCause::ShortCircuit));
            }
            3..5 => {
                let operation = Operation::ALL[self.random.usize(..3)];
                self.apply(Stimulus::Operate(operation));
            }
            5 => {
                let mode = if self.random.u8(..3) == 0 { Mode::Local } else { Mode::Remote };
                self.apply(Stimulus::Mode(mode));
            }
            6..8 => self.change_load(),
            8..11 => self.use_keypad(),
            _ if self.errand.is_done() => self.begin_errand(),
            _ => {}
        }
    }

    fn change_load(&mut self) {
        let heavy = u32::from(self.random.u8(..8) == 0);
        self.load = [self.random.u32(..200 + 1000 * heavy), self.random.u32(..10 + 300 * heavy)];
        let [phase, earth] = self.load.map(|thousandths| {
            Current::from_amperes(
                (D::RATING.milliamperes() * i64::from(thousandths) / 1_000_000) as i32,
            )
        });
        self.apply(Stimulus::Measure(Measure::I1(phase)));
        self.apply(Stimulus::Measure(Measure::Earth(earth)));
        self.scene = self.random.u8(..D::MANUAL.scenes);
        D::set_inputs(&mut self.unit, self.scene);
        self.protect();
    }

    /// One setting, and the settings in use with a new value for it.
    fn pick_change(&mut self) -> Option<(Field, Settings)> {
        let fields = (D::MANUAL.fields)();
        let mut field = fields[self.random.usize(..fields.len())];
        // A change next to ours is the one that our write may carry away.
        if let Some(index) = fields.iter().position(|&it| self.watch.is_asked(it))
            && self.random.bool()
        {
            field = fields[(index + self.random.usize(..5)).saturating_sub(2) % fields.len()];
        }
        let mut settings = self.watch.settings.clone();
        field.draw(&mut self.random, &mut settings);
        (D::MANUAL.allows)(&settings).then_some((field, settings))
    }

    /// A unit with sessions takes no settings at its keys while the bus has one open.
    pub(super) fn use_keypad(&mut self) {
        let Some((_, settings)) = self.pick_change().filter(|_| !D::has_session(&self.unit)) else {
            return;
        };
        self.diary.note(self.now, format!("keypad {}", settings.since(&self.watch.settings)));
        D::adopt(&mut self.unit, &settings);
        self.watch.keypad(D::settings(&self.unit));
        self.protect();
    }

    /// Mostly the second master has the line until it is done, and keeps out of an open session.
    fn begin_errand(&mut self) {
        let order = [Order::Open, Order::Close, Order::Reset][self.random.usize(..3)];
        if self.random.u8(..4) == 0 && (D::MANUAL.request)(order).is_some() {
            self.errand.steps.push_back(Step::Order(order));
        } else if !D::has_session(&self.unit) || self.random.u8(..4) == 0 {
            let Some((field, settings)) = self.pick_change() else { return };
            let span =
                Span::new(settings.item(field.0).table(), field.0, field.addresses().len() as u16);
            self.errand.steps = match D::MANUAL.programming {
                Programming::Session(areas) if areas.iter().any(|area| area.covers(span)) => {
                    let writes = areas.iter().map(|&area| Step::Write(area));
                    let start = [Step::Order(Order::Start)].into_iter();
                    start.chain(writes).chain([Step::Order(Order::Stop)]).collect()
                }
                Programming::Session(_) if span.table() != Table::Holding => return,
                Programming::Token(command) => {
                    let Some(id) = command(field.0) else { return };
                    // Command 106 takes the demand window's mode as well.
                    let span = Span::new(span.table(), field.0, 1 + u16::from(id == 106));
                    [Step::Password, Step::Token, Step::Command(id, span)].into()
                }
                _ => [Step::Write(span)].into(),
            };
            self.errand.change = Some((field, settings));
        }
        let steps = if self.random.u8(..3) == 0 { 1 } else { usize::MAX };
        self.run_errand(steps);
    }

    /// Lets the second master take up to `steps` steps. It gives up at a refusal.
    pub(super) fn run_errand(&mut self, steps: usize) {
        for _ in 0..steps {
            let Some(step) = self.errand.steps.pop_front() else { return };
            if !(0..TRIES).any(|_| self.try_step(&step)) {
                self.errand.steps.clear();
                if matches!(step, Step::Write(_) | Step::Order(Order::Stop))
                    && (D::MANUAL.request)(Order::Abort).is_some()
                    && D::has_session(&self.unit)
                {
                    self.errand.steps.push_back(Step::Order(Order::Abort));
                }
            }
        }
    }

    fn try_step(&mut self, step: &Step) -> bool {
        self.observe(false);
        let mut wanted = self.watch.settings.clone();
        if let Some((field, from)) = &self.errand.change {
            field.copy(from, &mut wanted);
        }
        let pdu = match *step {
            Step::Order(order) => (D::MANUAL.request)(order).expect("an order of this unit").pdu(),
            Step::Write(span) => Write::Registers(span.start(), wanted.words(span).into()).pdu(),
            // "Level2", as in the manual's example.
            Step::Password => Write::Registers(0x2202, vec![2, 6, 0x4C65, 0x7665, 0x6C32, 0]).pdu(),
            Step::Token => vec![3, 0x22, 0x08, 0, 3],
            Step::Command(id, span) => {
                let head = [self.errand.token[0], self.errand.token[1], id, 2 * span.count()];
                Write::Registers(0x2221, [&head, wanted.words(span)].concat()).pdu()
            }
        };
        let reply = self.serve(&pdu).map(|(reply, _)| reply);
        self.diary.exchange(self.now, "theirs", &pdu, reply.as_deref());
        let reply = reply.filter(|reply| reply[0] < 0x80);
        match (step, reply.as_deref()) {
            (Step::Token, Some(&[.., a, b, c, d])) => {
                self.errand.token = [u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d])];
            }
            (Step::Write(span) | Step::Command(_, span), Some(_)) => {
                self.watch.their_write(*span, &wanted)
            }
            (Step::Order(Order::Stop), Some(_)) => self.watch.their_stop(),
            _ => {}
        }
        self.now += PACE;
        self.observe(false);
        reply.is_some() && (!matches!(step, Step::Token) || self.errand.token != [0; 2])
    }
}
