//! One connection of the gateway. Its requests are read as they come, so that their age is known.

use std::collections::VecDeque;
use std::sync::Arc;
use std::vec::Vec;

use super::queue::Job;
use crate::host::Listen;
use crate::host::server::Session;
use crate::tcp::{Adu, Inbox, MAX_ADU};
use crate::time::{Duration, Instant};
use crate::wire::UnitId;

/// How many requests are read ahead. Any more stay with the operating system.
const BACKLOG: usize = 128;

/// A request as the client sent it.
pub(super) struct Request {
    /// It arrived no earlier than this.
    pub(super) arrived: Instant,
    /// It is known to have only just arrived.
    pub(super) is_fresh: bool,
    /// Its client may send it.
    pub(super) is_allowed: bool,
    pub(super) transaction: u16,
    pub(super) unit: UnitId,
    pub(super) pdu: Vec<u8>,
}

pub(super) enum State {
    Idle,
    /// The first request is in the queue or on the line. The flag says that it found the line free.
    Waiting(Arc<Job>, bool),
    Sending(Vec<u8>),
}

pub(super) struct Client {
    pub(super) state: State,
    /// The requests that have no reply yet, in order.
    pub(super) requests: VecDeque<Request>,
    /// The unit that it asked last.
    pub(super) unit: Option<UnitId>,
    /// It has asked several units or been told of a silent one, so it has better to do than wait.
    pub(super) is_polling: bool,
    pub(super) inbox: Inbox,
    /// When the first byte in the inbox came.
    pub(super) started: Instant,
    /// Since when its bytes have been left unread, because the backlog was full.
    unread_since: Option<Instant>,
    request_timeout: Duration,
}

impl Client {
    /// Moves a complete request from the inbox to the backlog. The network has gone unwatched
    /// since `blind`, if that is given.
    pub(super) fn collect(
        &mut self,
        now: Instant,
        blind: Option<Instant>,
        may_send: impl FnOnce(Adu<'_>) -> bool,
    ) {
        let Ok(Some(frame)) = self.inbox.frame() else { return };
        if !self.inbox.is_foreign() {
            let earliest = blind.into_iter().chain(self.unread_since).min();
            self.requests.push_back(Request {
                arrived: earliest.unwrap_or(now),
                is_fresh: earliest.is_none() && self.requests.is_empty(),
                is_allowed: may_send(frame),
                transaction: frame.transaction(),
                unit: frame.unit(),
                pdu: frame.pdu().into(),
            });
        }
        self.inbox.clear();
        if self.requests.len() == BACKLOG {
            self.unread_since.get_or_insert(now);
        }
    }

    /// Ends the first request with the reply `pdu`. An empty one is not sent.
    pub(super) fn reply(&mut self, pdu: &[u8]) {
        let mut buffer = [0; MAX_ADU];
        let request = self.requests.pop_front();
        let frame =
            request.and_then(|it| Adu::encode(it.transaction, it.unit, pdu, &mut buffer).ok());
        self.state = frame.map_or(State::Idle, |frame| State::Sending(frame.into()));
    }
}

impl Session for Client {
    fn new(listen: &Listen) -> Self {
        Self {
            state: State::Idle,
            requests: VecDeque::new(),
            unit: None,
            is_polling: false,
            inbox: Inbox::FOR_REQUESTS,
            started: Instant::ZERO,
            unread_since: None,
            request_timeout: listen.request_timeout,
        }
    }

    fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) -> usize {
        if bytes.is_empty() {
            self.unread_since = None;
        }
        if self.inbox.bytes().is_empty() {
            self.started = now;
        }
        self.inbox.fill(bytes)
    }

    fn takes_bytes(&self) -> bool {
        self.inbox.frame() == Ok(None) && self.requests.len() < BACKLOG
    }

    fn is_busy(&self) -> bool {
        !self.takes_bytes() || !self.requests.is_empty() || self.sending().is_some()
    }

    fn sending(&self) -> Option<&[u8]> {
        let State::Sending(frame) = &self.state else { return None };
        Some(frame)
    }

    fn handle_sent(&mut self, _: Instant) {
        self.state = State::Idle;
    }

    fn poll_at(&self) -> Option<Instant> {
        match self.state {
            State::Idle if self.is_busy() => Some(Instant::ZERO),
            State::Idle if !self.inbox.bytes().is_empty() => {
                Some(self.started + self.request_timeout)
            }
            _ => None,
        }
    }
}
