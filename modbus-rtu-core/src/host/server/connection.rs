//! One client: its socket, and the bytes on their way in and out.

use std::io::{self, ErrorKind, Read, Write};
use std::net::SocketAddr;
use std::ops::Range;

use socket2::{SockRef, TcpKeepalive};

use super::{HangUp, Listen};
use crate::tcp::{MAX_ADU, StreamError};
use crate::time::{Duration, Instant};

/// How long a connection is silent before the system checks that its client still exists.
const KEEP_ALIVE: Duration = Duration::from_secs(60);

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
    fn poll(&mut self, session: &mut S, turn: Turn) -> Result<(), StreamError>;

    /// The connection of `session` has ended.
    fn close(&mut self, session: &mut S);

    /// A request is over, with or without its reply.
    fn finish(&mut self, _now: Instant) {}

    /// Names the connections whose replies have become ready on another thread.
    fn collect(&mut self, _ready: impl FnMut(usize)) {}
}

/// The circumstances in which a session is polled.
#[derive(Clone, Copy)]
pub(in crate::host) struct Turn {
    pub(in crate::host) now: Instant,
    /// The connection's number.
    pub(in crate::host) token: usize,
    /// The client has closed the connection, or at least its own direction.
    pub(in crate::host) hung_up: bool,
}

/// A socket that never blocks. After it has said that it would, the hub hears when it is ready.
pub(in crate::host) trait Socket: Read + Write {
    /// Whether the hub also hears of new bytes after a read that merely did not fill its buffer.
    const WAKES_AFTER_SHORT_READ: bool;
}

/// Sets up a connection that was accepted (TCP/IP implementation guide §4.3.2).
pub(super) fn tune(socket: &SockRef<'_>) -> io::Result<()> {
    socket.set_tcp_nodelay(true)?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEP_ALIVE.into()))
}

/// Why a connection ends: `None` if the client has left.
pub(super) type End = Option<HangUp>;

pub(super) struct Connection<T, S> {
    socket: T,
    pub(super) client: SocketAddr,
    pub(super) session: S,
    /// A read may bring something.
    pub(super) readable: bool,
    pub(super) hung_up: bool,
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
    pub(super) fn new(socket: T, client: SocketAddr, listen: &Listen, now: Instant) -> Self {
        Self {
            socket,
            client,
            session: S::new(listen),
            readable: true,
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
        if self.unread.is_empty() && self.readable && !self.exhausted {
            self.read()?;
        }
        if self.session.takes_bytes() {
            self.unread.start += self.session.handle_bytes(now, &self.chunk[self.unread.clone()]);
        }
        let had_request = self.session.is_busy();
        let turn = Turn { now, token, hung_up: self.hung_up };
        service.poll(&mut self.session, turn).map_err(|error| match error {
            StreamError::NotModbusTcp => Some(HangUp::NotModbusTcp),
            _ => (!turn.hung_up).then_some(HangUp::Stalled),
        })?;
        let sent = self.write(now, listen.request_timeout)?;
        let finished = sent || had_request && !self.session.is_busy();
        if finished {
            self.active = now;
            service.finish(now);
        } else if self.exhausted && !self.session.is_busy() {
            return Err(None);
        }
        Ok(finished)
    }

    /// Whether another turn would get further without anything new happening.
    pub(super) fn has_work(&self) -> bool {
        if !self.unread.is_empty() {
            return self.session.takes_bytes();
        }
        // Reading ahead is what notices a client that leaves while it waits.
        self.readable && !(self.exhausted && self.session.is_busy())
    }

    pub(super) fn poll_at(&self) -> Option<Instant> {
        self.write_deadline.or_else(|| self.session.poll_at())
    }

    /// Whether closing it now would cost a client the reply that it is waiting for.
    pub(super) fn awaits_reply(&self) -> bool {
        self.session.is_busy() && self.write_deadline.is_none()
    }

    /// Throws away what the client has sent. Closing a socket with unread bytes resets the
    /// connection, and that can destroy a reply that is still on its way.
    pub(super) fn drain(&mut self) {
        for _ in 0..64 {
            if !self.socket.read(&mut self.chunk).is_ok_and(|len| len > 0) {
                return;
            }
        }
    }

    fn read(&mut self) -> Result<(), End> {
        match self.socket.read(&mut self.chunk) {
            Ok(0) => (self.exhausted, self.hung_up) = (true, true),
            Ok(len) => {
                self.unread = 0..len;
                // This saves the system call that would only say that nothing more is there.
                self.readable = len == MAX_ADU || self.hung_up || !T::WAKES_AFTER_SHORT_READ;
            }
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.readable = false,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(_) => return Err(None),
        }
        Ok(())
    }

    /// Sends what the socket takes of the reply, and says whether that was the last of it.
    fn write(&mut self, now: Instant, timeout: Duration) -> Result<bool, End> {
        let Some(reply) = self.session.sending() else { return Ok(false) };
        while self.written < reply.len() {
            match self.socket.write(&reply[self.written..]) {
                Ok(len @ 1..) => self.written += len,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    let in_time = now < *self.write_deadline.get_or_insert(now + timeout);
                    return if in_time { Ok(false) } else { Err(Some(HangUp::Stalled)) };
                }
                _ => return Err(None),
            }
        }
        (self.written, self.write_deadline) = (0, None);
        self.session.handle_sent(now);
        Ok(true)
    }
}
