//! One client: its socket, and the bytes on their way in and out.

use std::net::SocketAddr;
use std::ops::Range;

use super::access::Sender;
use super::channel::{Channel, End, Socket};
use super::{HangUp, Listen};
use crate::tcp::{MAX_ADU, StreamError};
use crate::time::{Duration, Instant};

/// The protocol's state for one connection. The methods are those of [`crate::tcp::Slave`].
pub(in crate::host) trait Session {
    fn new(listen: &Listen) -> Self;
    fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) -> usize;
    fn is_busy(&self) -> bool;
    /// Whether it takes bytes now. A session that reads ahead does so while it is busy too.
    fn takes_bytes(&self) -> bool {
        !self.is_busy()
    }
    fn sending(&self) -> Option<&[u8]>;
    fn handle_sent(&mut self, now: Instant);
    fn poll_at(&self) -> Option<Instant>;
}

/// What answers the requests of all sessions.
pub(in crate::host) trait Service<S> {
    /// Moves `session` on. A reply then shows in [`Session::sending`].
    fn poll(&mut self, session: &mut S, turn: Turn<'_>) -> Result<(), StreamError>;

    /// The connection of `session` has ended.
    fn close(&mut self, session: &mut S);

    /// A request is over, with or without its reply.
    fn finish(&mut self, _now: Instant) {}

    /// Names the connections whose replies have become ready on another thread.
    fn collect(&mut self, _ready: impl FnMut(usize)) {}
}

/// The circumstances in which a session is polled.
#[derive(Clone, Copy)]
pub(in crate::host) struct Turn<'a> {
    pub(in crate::host) now: Instant,
    /// The connection's number.
    pub(in crate::host) token: usize,
    /// The client has closed the connection, or at least its own direction.
    pub(in crate::host) hung_up: bool,
    pub(in crate::host) sender: &'a Sender,
    pub(in crate::host) listen: &'a Listen,
}

pub(super) struct Connection<T, S> {
    pub(super) channel: Channel<T>,
    pub(super) sender: Sender,
    pub(super) session: S,
    hung_up: bool,
    /// The end of the client's bytes has been read.
    exhausted: bool,
    /// It is in the hub's queue for a turn.
    pub(super) queued: bool,
    /// Its entry among the hub's timers.
    pub(super) timer: Option<Instant>,
    /// When it was opened, or last finished a request.
    pub(super) active: Instant,
    /// When the client must have taken the reply that the socket had no room for.
    write_deadline: Option<Instant>,
    /// How much of the reply has left.
    written: usize,
    /// The part of `chunk` that the session has yet to take.
    unread: Range<usize>,
    chunk: [u8; MAX_ADU],
}

impl<T: Socket, S: Session> Connection<T, S> {
    pub(super) fn new(
        channel: Channel<T>,
        address: SocketAddr,
        listen: &Listen,
        now: Instant,
    ) -> Self {
        Self {
            channel,
            sender: Sender { address, subject: None, role: None },
            session: S::new(listen),
            hung_up: false,
            exhausted: false,
            queued: false,
            timer: None,
            active: now,
            write_deadline: None,
            written: 0,
            unread: 0..0,
            chunk: [0; MAX_ADU],
        }
    }

    /// Does one read and one request at most, so that no client holds up another. Says whether a
    /// request was finished.
    pub(super) fn take_turn(
        &mut self,
        service: &mut impl Service<S>,
        listen: &Listen,
        token: usize,
        now: Instant,
    ) -> Result<bool, End> {
        if self.unread.is_empty() && self.channel.is_readable() && !self.exhausted {
            match self.channel.read(&mut self.chunk, &mut self.sender)? {
                Some(0) => (self.exhausted, self.hung_up) = (true, true),
                Some(len) => self.unread = 0..len,
                None => {}
            }
        }
        if self.channel.is_handshaking() && now >= self.active + listen.request_timeout {
            return Err(Some(HangUp::StalledHandshake));
        }
        if self.session.takes_bytes() {
            self.unread.start += self.session.handle_bytes(now, &self.chunk[self.unread.clone()]);
        }
        let had_request = self.session.is_busy();
        let turn = Turn { now, token, hung_up: self.hung_up, sender: &self.sender, listen };
        service.poll(&mut self.session, turn).map_err(|error| match error {
            StreamError::NotModbusTcp => Some(HangUp::NotModbusTcp),
            _ => (!turn.hung_up).then_some(HangUp::Stalled),
        })?;
        let sent = self.write(now, listen.request_timeout)?;
        let finished = sent || had_request && !self.session.is_busy();
        if finished {
            self.active = now;
            service.finish(now);
        } else if self.is_over() {
            return Err(None);
        }
        Ok(finished)
    }

    /// Whether no request is in hand, and none can come any more.
    fn is_over(&self) -> bool {
        // An RTU frame of unknown length becomes a request only after a silence.
        let is_spent = || {
            self.channel.is_spent() && self.unread.is_empty() && self.session.poll_at().is_none()
        };
        (self.exhausted || is_spent()) && !self.session.is_busy()
    }

    /// Whether another turn would get further without anything new happening.
    pub(super) fn has_work(&self) -> bool {
        if !self.unread.is_empty() {
            return self.session.takes_bytes();
        }
        // Reading ahead is what notices a client that leaves while it waits.
        self.channel.is_readable() && !(self.exhausted && self.session.is_busy()) || self.is_over()
    }

    pub(super) fn poll_at(&self, listen: &Listen) -> Option<Instant> {
        if self.channel.is_handshaking() {
            return Some(self.active + listen.request_timeout);
        }
        self.write_deadline.or_else(|| self.session.poll_at())
    }

    /// Whether closing it now would cost a client the reply that it is waiting for.
    pub(super) fn awaits_reply(&self) -> bool {
        self.session.is_busy() && self.write_deadline.is_none()
    }

    /// The system has reported an event.
    pub(super) fn wake(&mut self, hung_up: bool) {
        self.hung_up |= hung_up;
        self.channel.wake(hung_up);
    }

    /// Sends what the socket takes of the reply, and says whether that was the last of it.
    fn write(&mut self, now: Instant, timeout: Duration) -> Result<bool, End> {
        let Some(reply) = self.session.sending() else { return Ok(false) };
        if !self.channel.write(reply, &mut self.written)? {
            let in_time = now < *self.write_deadline.get_or_insert(now + timeout);
            return if in_time { Ok(false) } else { Err(Some(HangUp::Stalled)) };
        }
        (self.written, self.write_deadline) = (0, None);
        self.session.handle_sent(now);
        Ok(true)
    }
}
