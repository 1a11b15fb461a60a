//! Waiting for sockets without a runtime.

use std::io::{self, ErrorKind, Read, Write};
use std::net::SocketAddr;
use std::sync::Arc;
use std::task::{Wake, Waker};

use mio::net::{TcpListener, TcpStream, UdpSocket};
use mio::{Events, Interest, Poll, Registry, Token};
use socket2::SockRef;

use super::channel::{Socket, tune};
use super::hub::{LISTENER, Reactor, WAKER};
use super::listen::Door;
use crate::time::Duration;

/// What a connection waits for while a reply does not fit. Windows would report unread bytes again
/// after each write that fails.
const WHILE_FULL: Interest =
    if cfg!(windows) { Interest::WRITABLE } else { Interest::WRITABLE.add(Interest::READABLE) };

/// Waits with the operating system's own poller.
pub(in crate::host) struct Polled {
    poll: Poll,
    events: Events,
    registry: Arc<Registry>,
    door: Option<Door<TcpListener, UdpSocket>>,
    waker: Waker,
}

struct PollWaker(mio::Waker);

impl Wake for PollWaker {
    fn wake(self: Arc<Self>) {
        // It fails only if the poller is gone, and then nobody waits.
        let _ = self.0.wake();
    }
}

impl Polled {
    pub(in crate::host) fn new(door: Door) -> io::Result<Self> {
        let poll = Poll::new()?;
        let registry = Arc::new(poll.registry().try_clone()?);
        let mut door = match door {
            Door::Connections(listener) => Door::Connections(TcpListener::from_std(listener)),
            Door::Datagrams(port) => Door::Datagrams(UdpSocket::from_std(port)),
        };
        let source: &mut dyn mio::event::Source = match &mut door {
            Door::Connections(listener) => listener,
            Door::Datagrams(port) => port,
        };
        registry.register(source, Token(LISTENER), Interest::READABLE)?;
        let waker = Arc::new(PollWaker(mio::Waker::new(&registry, Token(WAKER))?)).into();
        Ok(Self { poll, events: Events::with_capacity(1024), registry, door: Some(door), waker })
    }
}

impl Reactor for Polled {
    type Socket = PolledStream;

    fn accept(&mut self, token: usize) -> io::Result<(PolledStream, SocketAddr)> {
        let Some(Door::Connections(listener)) = &self.door else {
            return Err(ErrorKind::WouldBlock.into());
        };
        let (mut stream, client) = listener.accept()?;
        tune(&SockRef::from(&stream))?;
        let (registry, token) = (Arc::clone(&self.registry), Token(token));
        registry.register(&mut stream, token, Interest::READABLE)?;
        Ok((PolledStream { stream, registry, token, is_full: false }, client))
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<(usize, SocketAddr)> {
        let Some(Door::Datagrams(port)) = &self.door else {
            return Err(ErrorKind::WouldBlock.into());
        };
        port.recv_from(buffer)
    }

    fn stop_listening(&mut self) {
        self.door = None;
    }

    fn waker(&self) -> Waker {
        self.waker.clone()
    }

    async fn wait(
        &mut self,
        timeout: Option<Duration>,
        mut ready: impl FnMut(usize, bool),
    ) -> io::Result<()> {
        match self.poll.poll(&mut self.events, timeout.map(Into::into)) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(()),
            result => result?,
        }
        self.events.iter().for_each(|event| ready(event.token().0, event.is_read_closed()));
        Ok(())
    }
}

/// A connection that waits for room only while it has none.
///
/// On Windows mio reports every interest again after each read that would block. With room among
/// them, which an idle connection always has, the server would spin.
pub(in crate::host) struct PolledStream {
    stream: TcpStream,
    registry: Arc<Registry>,
    token: Token,
    is_full: bool,
}

impl Socket for PolledStream {
    const WAKES_AFTER_SHORT_READ: bool = cfg!(target_os = "linux");
}

impl PolledStream {
    /// Notes whether the write that had this `result` found room.
    fn note_room(&mut self, result: io::Result<usize>) -> io::Result<usize> {
        let is_full = result.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock);
        if core::mem::replace(&mut self.is_full, is_full) != is_full {
            let interest = if is_full { WHILE_FULL } else { Interest::READABLE };
            self.registry.reregister(&mut self.stream, self.token, interest)?;
        }
        result
    }
}

impl Read for PolledStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.read(buffer)
    }
}

impl Write for PolledStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let result = self.stream.write(bytes);
        self.note_room(result)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
