//! The loop that accepts connections and gives each of them its turn.

use std::boxed::Box;
use std::collections::{BTreeSet, VecDeque};
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Waker;
use std::vec::Vec;

use super::channel::{Channel, End, Socket};
use super::connection::{Connection, Service, Session};
use super::datagram::Port;
use super::listen::Door;
use super::{HangUp, Listen};
use crate::driver::Clock;
use crate::time::{Duration, Instant};

/// The token of the listener. Those of connections count from zero.
pub(super) const LISTENER: usize = usize::MAX - 1;
/// The token of [`Reactor::waker`].
pub(super) const WAKER: usize = usize::MAX - 2;

/// A flood of new connections must not hold up the open ones.
const ACCEPTS_PER_ROUND: usize = 32;
/// The pause after the system has refused to accept.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// After the process has run out of file descriptors, this many are left to the rest of it.
const SPARE_DESCRIPTORS: usize = 4;
/// How long that lower limit on connections holds.
const SHORTAGE: Duration = Duration::from_secs(60);

/// A listener and a way to wait for sockets: all that differs between blocking I/O and tokio.
pub(in crate::host) trait Reactor {
    type Socket: Socket;

    /// Takes the next connection, whose events will carry `token`. It does not block.
    fn accept(&mut self, token: usize) -> io::Result<(Self::Socket, SocketAddr)>;

    /// Takes the next datagram. It does not block.
    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<(usize, SocketAddr)>;

    fn stop_listening(&mut self);

    /// Ends a wait, from any thread.
    fn waker(&self) -> Waker;

    /// Waits for events, and gives each one's token and whether its client has hung up.
    async fn wait(
        &mut self,
        timeout: Option<Duration>,
        ready: impl FnMut(usize, bool),
    ) -> io::Result<()>;
}

/// Asks a server or gateway to shut down, from any thread or task.
#[derive(Clone, Debug)]
pub struct Stopper {
    stopped: Arc<AtomicBool>,
    pub(in crate::host) waker: Waker,
}

impl Stopper {
    /// Asks for the shutdown, and returns at once.
    pub fn stop(&self) {
        self.stopped.store(true, Ordering::SeqCst);
        self.waker.wake_by_ref();
    }

    /// Whether the shutdown has been asked for.
    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::SeqCst)
    }
}

pub(in crate::host) struct Hub<R: Reactor, S> {
    reactor: R,
    /// It is `None` over TCP, and after a shutdown.
    port: Option<Port>,
    pub(in crate::host) listen: Listen,
    pub(in crate::host) address: SocketAddr,
    pub(in crate::host) stopper: Stopper,
    table: Table<R::Socket, S>,
    timers: BTreeSet<(Instant, usize)>,
    /// When to accept again, if a connection may be waiting.
    accept_at: Option<Instant>,
    /// A lower limit on connections, and until when it holds.
    shortage: (usize, Instant),
    closing: bool,
}

/// The connections by their tokens, and the order of their next turns.
struct Table<T, S> {
    slots: Vec<Option<Box<Connection<T, S>>>>,
    free: Vec<usize>,
    queue: VecDeque<usize>,
}

impl<T, S> Table<T, S> {
    fn get(&mut self, token: usize) -> Option<&mut Connection<T, S>> {
        self.slots.get_mut(token)?.as_deref_mut()
    }

    /// Queues a turn for the connection, unless it has one coming.
    fn schedule(&mut self, token: usize) {
        if self.get(token).is_some_and(|open| !core::mem::replace(&mut open.queued, true)) {
            self.queue.push_back(token);
        }
    }
}

impl<R: Reactor, S: Session> Hub<R, S> {
    pub(in crate::host) fn bind(
        listen: Listen,
        reactor: impl FnOnce(Door) -> io::Result<R>,
    ) -> io::Result<Self> {
        let (door, address) = listen.bind()?;
        let port = match &door {
            Door::Connections(_) => None,
            Door::Datagrams(socket) => Some(Port::new(socket.try_clone()?, listen.envelope)),
        };
        let reactor = reactor(door)?;
        Ok(Self {
            stopper: Stopper { stopped: Arc::default(), waker: reactor.waker() },
            reactor,
            port,
            listen,
            address,
            table: Table { slots: Vec::new(), free: Vec::new(), queue: VecDeque::new() },
            timers: BTreeSet::new(),
            accept_at: Some(Instant::ZERO),
            shortage: (0, Instant::ZERO),
            closing: false,
        })
    }

    pub(in crate::host) fn now(&self) -> Instant {
        let mut clock = self.listen.clock;
        clock.now()
    }

    pub(in crate::host) const fn connections(&self) -> usize {
        self.table.slots.len() - self.table.free.len()
    }

    /// Serves until a request has been finished, `deadline` has come, or the stopper was used.
    pub(in crate::host) async fn serve_until(
        &mut self,
        service: &mut impl Service<S>,
        deadline: Instant,
    ) -> io::Result<()> {
        while !self.stopper.is_stopped()
            && !self.round(service, deadline).await?
            && self.now() < deadline
        {}
        Ok(())
    }

    /// Serves until the stopper is used, and then shuts down.
    pub(in crate::host) async fn serve(&mut self, service: &mut impl Service<S>) -> io::Result<()> {
        while !self.stopper.is_stopped() {
            self.round(service, Instant::NEVER).await?;
        }
        self.shut_down(service, self.listen.request_timeout).await
    }

    /// Takes no more clients or requests, and closes each connection once its reply has left or
    /// `grace` is over.
    pub(in crate::host) async fn shut_down(
        &mut self,
        service: &mut impl Service<S>,
        grace: Duration,
    ) -> io::Result<()> {
        self.stopper.stop();
        self.reactor.stop_listening();
        (self.port, self.closing) = (None, true);
        let deadline = self.now() + grace;
        (0..self.table.slots.len()).for_each(|token| self.table.schedule(token));
        while self.connections() > 0 && self.now() < deadline {
            self.round(service, deadline).await?;
        }
        (0..self.table.slots.len()).for_each(|token| self.close(service, token, None));
        Ok(())
    }

    /// Waits for something to do, and gives one turn to each connection that has some. Says whether
    /// a request was finished.
    async fn round(
        &mut self,
        service: &mut impl Service<S>,
        deadline: Instant,
    ) -> io::Result<bool> {
        let wake = [
            (!self.table.queue.is_empty()).then_some(Instant::ZERO),
            self.timers.first().map(|&(at, _)| at),
            self.accept_at,
            (deadline != Instant::NEVER).then_some(deadline),
        ];
        let timeout = wake.into_iter().flatten().min().map(|at| at - self.now());
        let (table, accept_at) = (&mut self.table, &mut self.accept_at);
        let ready = |token, hung_up| {
            if let Some(connection) = table.get(token) {
                connection.wake(hung_up);
                table.schedule(token);
            } else if token == LISTENER {
                accept_at.get_or_insert(Instant::ZERO);
            }
        };
        self.reactor.wait(timeout, ready).await?;
        service.collect(|token| self.table.schedule(token));

        // Timers go first, so that a request that has waited for its unit is ahead of new ones.
        let (now, mut finished) = (self.now(), false);
        let mut due: Vec<_> = self.timers.range(..=(now, usize::MAX)).copied().collect();
        // Of those that wait for the same unit, the one that was served longest ago goes first.
        due.sort_by_key(|&(at, token)| (at, self.table.get(token).map(|open| open.active)));
        for (_, token) in due {
            finished |= self.give_turn(service, token);
        }
        for _ in 0..self.table.queue.len() {
            let Some(token) = self.table.queue.pop_front() else { break };
            if let Some(connection) = self.table.get(token) {
                connection.queued = false;
                finished |= self.give_turn(service, token);
            }
        }
        if self.accept_at.is_some_and(|at| at <= now) {
            self.accept(service);
        }
        Ok(finished)
    }

    fn give_turn(&mut self, service: &mut impl Service<S>, token: usize) -> bool {
        let now = self.now();
        let Some(connection) = self.table.get(token) else { return false };
        let result = if self.closing && !connection.session.is_busy() {
            Ok(false)
        } else {
            connection.take_turn(service, &self.listen, token, now)
        };
        match result {
            Err(end) => self.close(service, token, end),
            Ok(_) if self.closing && !connection.session.is_busy() => {
                connection.channel.part();
                self.close(service, token, None);
            }
            Ok(_) => {
                let timer = connection.poll_at(&self.listen);
                if let Some(old) = core::mem::replace(&mut connection.timer, timer) {
                    self.timers.remove(&(old, token));
                }
                self.timers.extend(timer.map(|at| (at, token)));
                if connection.has_work() {
                    self.table.schedule(token);
                }
            }
        }
        result == Ok(true)
    }

    fn accept(&mut self, service: &mut impl Service<S>) {
        for _ in 0..ACCEPTS_PER_ROUND {
            let token = self.table.free.last().copied().unwrap_or(self.table.slots.len());
            let now = self.now();
            match self.next_client(token, now) {
                Ok((channel, client)) => {
                    if self.table.free.pop().is_none() {
                        self.table.slots.push(None);
                    }
                    let (lower, until) = self.shortage;
                    let limit = if now < until { lower } else { self.listen.max_connections };
                    // The new connection's slot is counted, but still empty and so not displaced.
                    let admitted = self.reduce_to(service, limit);
                    let connection = Connection::new(channel, client, &self.listen, now);
                    self.table.slots[token] = Some(Box::new(connection));
                    self.table.schedule(token);
                    if !admitted {
                        self.close(service, token, Some(HangUp::NoRoom));
                    }
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    return self.accept_at = None;
                }
                Err(error) if is_out_of_descriptors(&error) => {
                    let before = self.connections();
                    let limit = before.saturating_sub(SPARE_DESCRIPTORS).max(1);
                    self.shortage = (limit, now + SHORTAGE);
                    self.reduce_to(service, limit.min(before.saturating_sub(1)));
                    if self.connections() == before {
                        return self.accept_at = Some(now + ACCEPT_PAUSE);
                    }
                }
                // The client gave up before it was accepted, or before its datagram was answered.
                Err(error)
                    if matches!(
                        error.kind(),
                        ErrorKind::ConnectionAborted | ErrorKind::ConnectionReset
                    ) => {}
                Err(_) => return self.accept_at = Some(now + ACCEPT_PAUSE),
            }
        }
    }

    fn next_client(
        &mut self,
        token: usize,
        now: Instant,
    ) -> io::Result<(Channel<R::Socket>, SocketAddr)> {
        let Some(port) = &mut self.port else {
            let (socket, client) = self.reactor.accept(token)?;
            return Ok((Channel::accepted(socket, &self.listen)?, client));
        };
        let (datagram, client) = port.take(now, |buffer| self.reactor.receive(buffer))?;
        Ok((Channel::Datagram(datagram.into()), client))
    }

    /// Closes the longest idle connections until `limit` are left, and says whether it could.
    /// Those that have shown no certificate yet go first, so that they cannot push out the others.
    fn reduce_to(&mut self, service: &mut impl Service<S>, limit: usize) -> bool {
        while self.connections() > limit {
            let idle = self.table.slots.iter().enumerate().filter_map(|(token, slot)| {
                let open = slot.as_ref().filter(|open| !open.awaits_reply())?;
                Some((!open.channel.is_handshaking(), open.active, token))
            });
            let Some((.., token)) = idle.min() else { return false };
            self.close(service, token, Some(HangUp::Displaced));
        }
        true
    }

    fn close(&mut self, service: &mut impl Service<S>, token: usize, end: End) {
        let Some(mut connection) = self.table.slots[token].take() else { return };
        self.table.free.push(token);
        if let Some(at) = connection.timer {
            self.timers.remove(&(at, token));
        }
        service.close(&mut connection.session);
        service.finish(self.now());
        if let Some(cause) = end {
            self.listen.report(connection.sender.address, cause);
        }
    }
}

/// `ErrorKind` has no name for these: `ENFILE` and `EMFILE`, or `WSAEMFILE` on Windows.
fn is_out_of_descriptors(error: &io::Error) -> bool {
    let codes: &[i32] = if cfg!(windows) { &[10_024] } else { &[23, 24] };
    error.raw_os_error().is_some_and(|code| codes.contains(&code))
}
