//! Units on a line, which answer when the test says so.

use std::collections::BTreeMap;
use std::ops::Range;

use modbus_rtu_core::wire::Frame;
use modbus_rtu_core::{Duration, Instant};

use crate::unit;

/// A request that has gone out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sent {
    pub(crate) at: Instant,
    pub(crate) unit: u8,
    pub(crate) function: u8,
}

/// How long a unit takes to answer a request at some time, if it does.
pub(crate) type Habit = Box<dyn FnMut(Instant, u8) -> Option<Duration> + Send>;

pub(crate) struct Plant {
    habit: Habit,
    replies: BTreeMap<Instant, Vec<u8>>,
    pub(crate) log: Vec<Sent>,
}

/// What a register holds. No two are alike, so a reply that is taken for another shows.
pub(crate) fn value(unit: u8, address: u16) -> u16 {
    u16::from_be_bytes([unit, address as u8])
}

impl Plant {
    pub(crate) fn new(habit: impl FnMut(Instant, u8) -> Option<Duration> + Send + 'static) -> Self {
        Self { habit: Box::new(habit), replies: BTreeMap::new(), log: Vec::new() }
    }

    pub(crate) fn hear(&mut self, now: Instant, frame: &[u8]) {
        let frame = Frame::parse(frame).unwrap();
        let (number, request) = (frame.unit().get(), frame.pdu());
        self.log.push(Sent { at: now, unit: number, function: request[0] });
        let Some(delay) = (self.habit)(now, number).filter(|_| number != 0) else { return };
        let pdu = match *request {
            [3, high, low, 0, count] => {
                let addresses = (u16::from_be_bytes([high, low])..).take(count.into());
                let data = addresses.flat_map(|address| value(number, address).to_be_bytes());
                [3, 2 * count].into_iter().chain(data).collect()
            }
            _ => request[..5].to_vec(),
        };
        let reply = Frame::encode(unit(number), &pdu, &mut [0; 256]).unwrap().to_vec();
        self.replies.entry(now + delay).or_default().extend(reply);
    }

    /// When the next reply comes.
    pub(crate) fn reply_at(&self) -> Instant {
        self.replies.keys().next().copied().unwrap_or(Instant::NEVER)
    }

    pub(crate) fn take_reply(&mut self, now: Instant) -> Option<Vec<u8>> {
        self.replies.first_entry().filter(|reply| *reply.key() <= now).map(|reply| reply.remove())
    }

    /// When each request to `unit` went out.
    pub(crate) fn times(&self, unit: u8) -> Vec<Instant> {
        self.log.iter().filter(|sent| sent.unit == unit).map(|sent| sent.at).collect()
    }

    /// The part of `time` that went to units that are `healthy`, and the longest stretch without
    /// them. They must want the line all the time, so that each turn lasts until the next.
    pub(crate) fn service(
        &self,
        time: Range<Instant>,
        healthy: impl Fn(u8) -> bool,
    ) -> (f64, Duration) {
        let (mut theirs, mut without, mut longest) = (0, Duration::ZERO, Duration::ZERO);
        let ends = self.log.iter().skip(1).map(|next| next.at).chain([time.end]);
        for (sent, end) in self.log.iter().zip(ends) {
            let turn = end.min(time.end) - sent.at.max(time.start);
            if healthy(sent.unit) {
                theirs += turn.as_micros();
                without = Duration::ZERO;
            } else {
                without = without + turn;
                longest = longest.max(without);
            }
        }
        (theirs as f64 / (time.end - time.start).as_micros() as f64, longest)
    }
}
