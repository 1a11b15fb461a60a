//! The slave's side of one connection that carries RTU or ASCII frames.
//!
//! The serial engine would keep counters for each connection, and let two of them interleave their
//! deferred replies. So this cuts the frames itself and serves them through the shared [`PduSlave`].
//! As on a bus, a unit that is slow holds up only its own requests.

use std::vec::Vec;

use super::codec::Codec;
use crate::slave::{Outcome, PduSlave, Pending, Units, names_a_secret};
use crate::time::{Duration, Instant};
use crate::trace::TraceKind;
use crate::wire::{MAX_FRAME, MAX_PDU, UnitId};

/// With this many requests in hand, the connection is not read.
const MOST_IN_HAND: usize = 256;
/// A request that has waited this long for its unit is dropped, since its master has given up.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// No unit has seen the request, which came at this time.
    Queued(Instant),
    Pending(Pending),
    /// The reply waits until this time.
    Holding(Instant),
    Sending,
    Finished,
}

/// A request in hand.
struct Exchange {
    state: State,
    unit: UnitId,
    /// The request, and then its reply, whose PDU has `len` bytes.
    frame: [u8; MAX_FRAME],
    len: usize,
    /// Whether the request named secret registers.
    is_secret: bool,
}

/// Its methods are those of [`crate::tcp::Slave`].
pub(super) struct Tunnel {
    /// Oldest first. At most one is being sent.
    in_hand: Vec<Exchange>,
    codec: Codec,
    /// The bytes of the reply that is being sent.
    outgoing: Vec<u8>,
}

impl Tunnel {
    pub(super) const fn new(codec: Codec) -> Self {
        Self { in_hand: Vec::new(), codec, outgoing: Vec::new() }
    }

    pub(super) fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) -> usize {
        self.codec.push(now, bytes)
    }

    pub(super) fn is_busy(&self) -> bool {
        !self.in_hand.is_empty()
    }

    pub(super) fn takes_bytes(&self) -> bool {
        self.sending().is_none() && self.in_hand.len() < MOST_IN_HAND
    }

    pub(super) fn poll(
        &mut self,
        now: Instant,
        shared: &mut PduSlave,
        units: &mut (impl Units + ?Sized),
    ) {
        for index in 0..self.in_hand.len() {
            self.advance(index, now, shared, units);
        }
        self.in_hand.retain(|exchange| exchange.state != State::Finished);
        while self.takes_bytes()
            && let Some(cut) = self.codec.poll(now)
        {
            let (bytes, frame) = (cut.bytes(), cut.frame);
            let len = match cut.verdict {
                Ok(len) => len,
                Err(len) => {
                    units.trace(now, TraceKind::Discarded, bytes);
                    let unit = bytes.first().copied().map(UnitId::including_reserved);
                    shared.handle_damage(now, unit, len, units);
                    continue;
                }
            };
            units.trace(now, TraceKind::Received, bytes);
            let unit = UnitId::including_reserved(frame[0]);
            let is_secret = names_a_secret(units, bytes);
            self.in_hand.push(Exchange { state: State::Queued(now), unit, frame, len, is_secret });
            // The connection may lead to a bus on which another slave answers.
            if self.advance(self.in_hand.len() - 1, now, shared, units) != Some(Outcome::NoUnit) {
                self.codec.forget_request();
            }
            self.in_hand.pop_if(|exchange| exchange.state == State::Finished);
        }
    }

    /// Takes the request at `index` as far as it goes now. Gives its unit's answer, if it was asked.
    fn advance(
        &mut self,
        index: usize,
        now: Instant,
        shared: &mut PduSlave,
        units: &mut (impl Units + ?Sized),
    ) -> Option<Outcome> {
        let exchange = &self.in_hand[index];
        let outcome = match exchange.state {
            State::Queued(since) if now - since > LONGEST_WAIT => {
                shared.count_unanswered();
                Some(Outcome::Silent)
            }
            State::Queued(_) if self.is_next(index) => {
                let Exchange { unit, frame, len, .. } = &mut self.in_hand[index];
                Some(shared.serve(now, *unit, pdu_of(frame), *len, units))
            }
            State::Pending(pending) => {
                Some(shared.resume(now, pending, pdu_of(&mut self.in_hand[index].frame), units))
            }
            _ => None,
        };
        outcome.inspect(|&outcome| self.in_hand[index].settle(outcome));
        if matches!(self.in_hand[index].state, State::Holding(until) if now >= until)
            && self.sending().is_none()
        {
            self.release(index, now, units);
        }
        outcome
    }

    /// Whether no earlier request in hand concerns the unit of that at `index`.
    fn is_next(&self, index: usize) -> bool {
        let unit = self.in_hand[index].unit;
        let is_in_the_way = |other: &Exchange| {
            other.state != State::Finished
                && (other.unit == unit || other.unit.is_broadcast() || unit.is_broadcast())
        };
        !self.in_hand[..index].iter().any(is_in_the_way)
    }

    /// Lets the reply at `index` go out.
    fn release(&mut self, index: usize, now: Instant, units: &mut (impl Units + ?Sized)) {
        let exchange = &mut self.in_hand[index];
        exchange.state = State::Sending;
        let reply = self.codec.wrap(&mut exchange.frame, exchange.len, &mut self.outgoing);
        if exchange.is_secret {
            units.trace_secret_reply(now, reply);
        } else {
            units.trace(now, TraceKind::Sent, reply);
        }
    }

    pub(super) fn sending(&self) -> Option<&[u8]> {
        self.in_hand
            .iter()
            .any(|exchange| exchange.state == State::Sending)
            .then_some(&self.outgoing)
    }

    pub(super) fn handle_sent(&mut self, now: Instant) {
        self.codec.handle_sent(now, self.outgoing.len());
        self.in_hand.retain(|exchange| exchange.state != State::Sending);
    }

    pub(super) fn handle_closed(&mut self, shared: &mut PduSlave) {
        for exchange in &self.in_hand {
            if let State::Pending(pending) = exchange.state {
                shared.abandon(pending);
            }
        }
    }

    pub(super) fn poll_at(&self) -> Option<Instant> {
        if self.sending().is_some() {
            return None;
        }
        let due = |(index, exchange): (usize, &Exchange)| match exchange.state {
            State::Queued(since) => self.is_next(index).then_some(since),
            State::Pending(pending) => Some(pending.poll_at()),
            State::Holding(until) => Some(until),
            State::Sending | State::Finished => None,
        };
        let next_frame = self.codec.poll_at().filter(|_| self.takes_bytes());
        self.in_hand.iter().enumerate().filter_map(due).chain(next_frame).min()
    }
}

impl Exchange {
    fn settle(&mut self, outcome: Outcome) {
        self.state = match outcome {
            Outcome::Reply { len, not_before } => {
                self.len = len;
                State::Holding(not_before)
            }
            Outcome::Pending(pending) => State::Pending(pending),
            Outcome::Silent | Outcome::NoUnit => State::Finished,
        };
    }
}

const fn pdu_of(frame: &mut [u8; MAX_FRAME]) -> &mut [u8; MAX_PDU] {
    let [_, pdu @ .., _, _] = frame;
    pdu
}
