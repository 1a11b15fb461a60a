//! Draws transactions, runs them, and judges each against the model.

use std::cell::Cell;
use std::rc::Rc;

use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::AnyFraming;
use modbus_rtu_core::master::Effect;
use modbus_rtu_core::virtual_bus::{
    Attached, Disturbance, Noise, Port, Sender, Transmission, VirtualBus,
};
use modbus_rtu_core::wire::{Frame, Range, Request};
use modbus_rtu_core::{Bus, Call, Duration, Error, ExceptionCode, Instant, Peer, UnitId};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::LINE;
use crate::slave::{ACTION, Breaker, ITEMS};

const SLAVES: u16 = 32;
const TIMEOUT: Duration = Duration::from_millis(150);
/// Further than timeout and quiet period reach, so that the limits of RTU show.
const LATENESS: Duration = Duration::from_millis(400);
/// Three attempts with their quiet periods and wire times fit easily.
const HANG: Duration = Duration::from_secs(3);

#[derive(Debug, Default)]
pub(crate) struct Tally {
    pub(crate) succeeded: u64,
    refused: u64,
    failed: u64,
    outcome_unknown: u64,
    pub(crate) faults: u64,
    clean_checks: u64,
    /// Wrong results that RTU cannot detect, by cause.
    undetectable_good_crc: u64,
    undetectable_late_reply: u64,
    undetectable_echo: u64,
}

/// What a request should do and return.
struct Expected {
    after: Vec<(usize, Breaker)>,
    reply: Result<Vec<u16>, ExceptionCode>,
}

pub(crate) struct Soak {
    wire: VirtualBus,
    bus: MasterDriver<Port>,
    slaves: Vec<Attached<Breaker>>,
    model: Vec<Breaker>,
    random: TestRng,
    noisy: Rc<Cell<bool>>,
    /// Disturbed frames whose effect may not be over.
    lingering: Vec<Transmission>,
    tally: Tally,
}

/// When the last trace of a disturbed frame has left the bus.
fn over_at(frame: &Transmission) -> Instant {
    match frame.disturbance {
        Some(Disturbance::Delay(late) | Disturbance::Reset(late)) => frame.end + late,
        Some(Disturbance::Double(late)) => frame.end + late + (frame.end - frame.start),
        _ => frame.end,
    }
}

impl Soak {
    pub(crate) fn new(framing: AnyFraming, echo: bool, seed: u64) -> Self {
        let wire = VirtualBus::with_framing(LINE, framing);
        wire.set_echo(echo);
        let noisy = Rc::new(Cell::new(true));
        let (mut noise, switch) = (Noise::new(seed, 10).with_lateness(LATENESS), noisy.clone());
        wire.disturb_with(move |frame| noise.pick(frame).filter(|_| switch.get()));
        Self {
            bus: wire.master(),
            slaves: (1..=SLAVES as u8)
                .map(|unit| wire.attach(UnitId::new(unit).unwrap(), Breaker::default()))
                .collect(),
            model: vec![Breaker::default(); SLAVES.into()],
            random: TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4)),
            noisy,
            lingering: Vec::new(),
            tally: Tally::default(),
            wire,
        }
    }

    pub(crate) fn run(mut self, transactions: u64) -> Tally {
        for _ in 0..transactions {
            let (unit, count, faults) =
                (1 + self.below(SLAVES) as u8, 1 + self.below(16), self.tally.faults);
            self.mixed(UnitId::new(unit).unwrap(), count);
            if self.tally.faults > faults {
                self.clean(UnitId::new(unit).unwrap(), count);
            }
        }
        for (slave, model) in self.slaves.iter().zip(&self.model) {
            assert_eq!(**slave.borrow(), *model);
        }
        self.tally
    }

    fn below(&mut self, bound: u16) -> u16 {
        (self.random.next_u32() % u32::from(bound)) as u16
    }

    fn mixed(&mut self, unit: UnitId, count: u16) {
        let peer = Peer::new(unit).with_timeout(TIMEOUT).with_retries(2);
        // About one range in twenty runs past the end.
        let address = self.below(ITEMS + 3 - count);
        let range = Range::new(address, count).unwrap();
        let words: Vec<_> = (0..count).map(|_| self.random.next_u32() as u16).collect();
        let bits: Vec<_> = words.iter().map(|word| word % 2 == 1).collect();
        let write = Request::WriteMultipleRegisters { address, values: words[..].into() };
        let call = match self.below(20) {
            0..8 => Call::new(peer, Request::ReadHoldingRegisters(range)),
            8..10 => Call::new(peer, Request::ReadCoils(range)),
            10..12 => Call::new(peer, write),
            12..14 => Call::new(peer, write).with_effect(Effect::Idempotent),
            14 => Call::new(peer, Request::WriteMultipleCoils { address, values: bits[..].into() }),
            15 => Call::new(peer, Request::WriteSingleCoil { address, value: bits[0] }),
            16 => Call::new(UnitId::BROADCAST, write),
            _ => Call::new(peer, Request::WriteSingleRegister { address: ACTION, value: 1 }),
        };
        match self.transact(&call) {
            Ok(()) => self.tally.succeeded += 1,
            Err(Error::Refused(_)) => self.tally.refused += 1,
            Err(Error::OutcomeUnknown(_)) => self.tally.outcome_unknown += 1,
            Err(_) => self.tally.failed += 1,
        }
    }

    /// Reads the same amount from the same unit, as a late reply likes it best, with no retry.
    fn clean(&mut self, unit: UnitId, count: u16) {
        self.noisy.set(false);
        let range = Range::new(self.below(ITEMS + 1 - count), count).unwrap();
        let call = Call::new(
            Peer::new(unit).with_timeout(TIMEOUT).with_retries(0),
            Request::ReadHoldingRegisters(range),
        );
        let over = self.lingering.iter().map(over_at).max().unwrap();
        if over > self.wire.now() {
            // The fault is still going on, so this one may fail, though it may not lie.
            let _ = self.transact(&call);
            self.wire.advance(over - self.wire.now());
        }
        let result = self.transact(&call);
        assert_eq!(result, Ok(()), "at {}, after {:?}", self.wire.now(), self.lingering);
        self.tally.clean_checks += 1;
        self.noisy.set(true);
    }

    fn expect(&self, call: &Call<'_>) -> Expected {
        let units = match usize::from(call.peer().unit().get()) {
            0 => 0..self.model.len(),
            unit => unit - 1..unit,
        };
        let mut reply = None;
        let after = units.map(|index| {
            let mut slave = self.model[index].clone();
            let tables = &mut slave.tables;
            let from = |address: u16, len: usize| usize::from(address)..usize::from(address) + len;
            let done = |()| Vec::new();
            reply = match *call.request() {
                Request::ReadHoldingRegisters(range) => {
                    tables.holding.get(range.indices()).map(<[u16]>::to_vec)
                }
                Request::ReadCoils(range) => tables
                    .coils
                    .get(range.indices())
                    .map(|bits| bits.iter().map(|bit| u16::from(*bit)).collect()),
                Request::WriteMultipleRegisters { address, values } => tables
                    .holding
                    .get_mut(from(address, values.len()))
                    .map(|words| values.copy_to(words))
                    .map(done),
                Request::WriteMultipleCoils { address, values } => tables
                    .coils
                    .get_mut(from(address, values.len()))
                    .map(|bits| values.copy_to(bits))
                    .map(done),
                Request::WriteSingleCoil { address, value } => {
                    tables.coils.get_mut(usize::from(address)).map(|bit| *bit = value).map(done)
                }
                _ => {
                    slave.actions += 1;
                    Some(Vec::new())
                }
            };
            (index, slave)
        });
        Expected { after: after.collect(), reply: reply.ok_or(ExceptionCode::ILLEGAL_DATA_ADDRESS) }
    }

    fn transact(
        &mut self,
        call: &Call<'_>,
    ) -> Result<(), Error<impl PartialEq + std::fmt::Debug + use<>>> {
        let (expected, started) = (self.expect(call), self.wire.now());
        let result = self.bus.transact(call).map(|reply| match (reply.registers(), reply.bits()) {
            (Some(words), _) => words.iter().collect(),
            (_, Some(bits)) => bits.iter().map(u16::from).collect(),
            _ => Vec::new(),
        });
        assert!(self.wire.now() - started < HANG, "{call:?} hangs");
        if call.effect() != Effect::Reads {
            // A slave that was misled by noise acts only once the line is silent.
            self.wire.advance(Duration::from_millis(if result.is_ok() { 3 } else { 100 }));
        }

        self.lingering.retain(|frame| over_at(frame) >= started - TIMEOUT);
        let known = self.lingering.len();
        self.lingering.extend(
            self.wire.take_transmissions().into_iter().filter(|frame| frame.disturbance.is_some()),
        );
        self.tally.faults += (self.lingering.len() - known) as u64;

        let broadcast = call.peer().unit().is_broadcast();
        let mut right = match &result {
            Ok(values) => broadcast || expected.reply.as_ref() == Ok(values),
            Err(Error::Refused(code)) => {
                expected.reply == Err(*code)
                    || *code == ExceptionCode::ILLEGAL_DATA_VALUE && self.lingering.len() > known
            }
            Err(_) => true,
        };
        for (index, after) in expected.after {
            let actual = (**self.slaves[index].borrow()).clone();
            assert!(actual.actions <= after.actions, "an action ran twice: {:?}", self.lingering);
            let (done, undone) = (actual == after, actual == self.model[index]);
            right &= match result {
                Ok(_) if !broadcast => done,
                Ok(_) | Err(Error::OutcomeUnknown(_)) => done || undone,
                Err(_) => undone,
            };
            self.model[index] = actual;
        }
        if !right {
            *self.excuse(call, started).unwrap_or_else(|frames| {
                panic!("{call:?} at {started} gave {result:?} after {frames}")
            }) += 1;
        }
        result.map(drop)
    }

    /// The count for a wrong result that no RTU master could have noticed, or the frames to blame.
    fn excuse(&mut self, call: &Call<'_>, started: Instant) -> Result<&mut u64, String> {
        let (unit, function) = (call.peer().unit(), call.request().function());
        for frame in &self.lingering {
            let same_shape = frame.sender == Sender::Slave(unit)
                && Frame::parse(&frame.bytes).unwrap().function() == function;
            match &frame.disturbance {
                Some(Disturbance::Replace(bytes))
                    if frame.start >= started
                        && *bytes != frame.bytes
                        && Frame::parse(bytes).is_ok() =>
                {
                    return Ok(&mut self.tally.undetectable_good_crc);
                }
                // A double may come at any time, but a late reply only past the quiet period.
                Some(Disturbance::Delay(late) | Disturbance::Double(late))
                    if same_shape
                        && (frame.start..over_at(frame)).contains(&started)
                        && (frame.disturbance == Some(Disturbance::Double(*late))
                            || *late >= TIMEOUT + TIMEOUT) =>
                {
                    return Ok(&mut self.tally.undetectable_late_reply);
                }
                Some(Disturbance::Echo)
                    if frame.start >= started && matches!(frame.bytes[1], 5 | 6) =>
                {
                    return Ok(&mut self.tally.undetectable_echo);
                }
                _ => {}
            }
        }
        Err(format!("{:02X?}", self.lingering))
    }
}
