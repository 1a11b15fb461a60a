//! Replies that come by something other than a clean stream.

use std::hash::{BuildHasher, RandomState};

use super::{Master, State, add};
use crate::master::{Error, Fault};
use crate::tcp::Adu;
use crate::time::Instant;
use crate::trace::{Trace, TraceKind, Tracer};

/// What brings a master its replies.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Carrier {
    /// A connection that holds nothing but frames.
    Stream,
    /// Each read is one datagram. Part of a frame must never be completed by the next one.
    Datagrams,
    /// A connection on which a modem puts its greeting and heartbeats between the frames.
    Modem,
}

impl<T: Tracer> Master<T> {
    pub(crate) fn with_carrier(mut self, carrier: Carrier) -> Self {
        if carrier == Carrier::Datagrams {
            // An earlier program may have had our port, and a server knows a copy by port and ID.
            self.transaction = RandomState::new().hash_one(()) as u16;
        }
        Self { carrier, ..self }
    }

    /// Ends the transaction because the server closed the connection without reading from it.
    pub(crate) fn handle_unseen<E>(&mut self, now: Instant, error: E) -> Error<E> {
        self.discard(now);
        self.state = State::Idle;
        Error::NotSent(Fault::Transport(error))
    }

    /// Takes the `bytes` of one read.
    pub(super) fn handle_carried(&mut self, now: Instant, bytes: &[u8]) {
        match self.carrier {
            Carrier::Stream => self.handle_bytes(now, bytes),
            Carrier::Datagrams => match Adu::split(bytes) {
                Ok(Some((frame, padding))) => {
                    self.handle_bytes(now, frame.as_bytes());
                    self.pass_over(now, padding);
                }
                _ => self.pass_over(now, bytes),
            },
            Carrier::Modem => self.handle_chatter(now, bytes),
        }
    }

    /// Takes the awaited reply out of `bytes`, and passes over all else.
    fn handle_chatter(&mut self, now: Instant, bytes: &[u8]) {
        let joined = [self.inbox.bytes(), bytes].concat();
        self.inbox.clear();
        let mut rest = &joined[..];
        while !rest.is_empty() {
            let start = (0..rest.len()).find(|&start| self.may_start_reply(&rest[start..]));
            let (chatter, reply) = rest.split_at(start.unwrap_or(rest.len()));
            self.pass_over(now, chatter);
            rest = Adu::split(reply).ok().flatten().map_or(&[], |(_, behind)| behind);
            self.handle_bytes(now, &reply[..reply.len() - rest.len()]);
        }
    }

    /// Whether `bytes` agree with the header of the awaited reply, as far as they go.
    fn may_start_reply(&self, bytes: &[u8]) -> bool {
        let [high, low] = self.transaction.to_be_bytes();
        let mut header = [high, low, 0, 0, 0, 2];
        header.iter_mut().zip(bytes).for_each(|(to, from)| *to = *from);
        Adu::length(&header).is_ok() && self.has_awaited_id(Adu::checked(&header))
    }

    fn pass_over(&mut self, now: Instant, bytes: &[u8]) {
        if !bytes.is_empty() {
            add(&mut self.counters.skipped_bytes, bytes.len() as u32);
            self.tracer.trace(Trace::new(now, TraceKind::Discarded, bytes, self.strays_are_secret));
        }
    }
}
