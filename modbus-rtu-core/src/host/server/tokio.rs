//! The server on tokio.

use std::future::poll_fn;
use std::io::{self, ErrorKind, Read, Write};
use std::net::SocketAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Wake, Waker};
use std::vec::Vec;
use std::{fmt, mem};

use socket2::SockRef;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::{TcpListener, TcpStream, UdpSocket};

use super::channel::{Socket, tune};
use super::hub::{Hub, LISTENER, Reactor, Stopper, WAKER};
use super::listen::{Door, Listen};
use super::session::{Protocol, Served};
use crate::slave::{Counters, PduSlave, Units};
use crate::time::{Duration, Instant};

/// A [`Server`](super::Server) on tokio. It runs in the task that awaits it and spawns no other, so
/// the units need no lock. Its futures are `Send` if the units are.
///
/// ```
/// use modbus_rtu_core::host::{Listen, TokioServer};
/// use modbus_rtu_core::slave::{Arrays, Unit};
///
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut unit = Unit::new(1.try_into()?, Arrays::<0, 0, 8, 8>::new());
/// let mut server = TokioServer::bind(Listen::tcp("127.0.0.1:0"))?;
/// let stopper = server.stopper();
/// let serving = tokio::spawn(async move { server.serve(&mut unit).await });
/// stopper.stop();
/// serving.await??;
/// # Ok(()) }
/// ```
///
/// # Cancel safety
/// Any of its futures may be dropped, by `select!` for example. No request or reply is lost, and the
/// next call goes on where that one stopped.
pub struct TokioServer {
    hub: Hub<Woken, Protocol>,
    slave: PduSlave,
}

impl TokioServer {
    /// As [`Server::bind`](super::Server::bind).
    ///
    /// # Errors
    /// The address is unknown, in use or not allowed. The message names it and the cause.
    ///
    /// # Panics
    /// Panics outside a tokio runtime, as all of tokio's I/O does.
    pub fn bind(listen: Listen) -> io::Result<Self> {
        Ok(Self { hub: Hub::bind(listen, Woken::new)?, slave: PduSlave::new() })
    }

    /// The address, with the port that the system picked if it was 0.
    pub const fn local_addr(&self) -> SocketAddr {
        self.hub.address
    }

    /// A handle that ends [`serve`](Self::serve).
    pub fn stopper(&self) -> Stopper {
        self.hub.stopper.clone()
    }

    /// The time that the handlers are told, and by which deadlines count.
    pub fn now(&self) -> Instant {
        self.hub.now()
    }

    /// How many clients are connected.
    pub const fn connections(&self) -> usize {
        self.hub.connections()
    }

    /// What the server has seen, over all connections.
    pub const fn counters(&self) -> &Counters {
        self.slave.counters()
    }

    /// As [`Server::serve`](super::Server::serve).
    ///
    /// # Errors
    /// The system cannot wait for sockets. Nothing that a client does is an error.
    pub async fn serve(&mut self, units: &mut (impl Units + ?Sized)) -> io::Result<()> {
        self.hub.serve(&mut Served(&mut self.slave, units)).await
    }

    /// As [`Server::serve_until`](super::Server::serve_until).
    ///
    /// # Errors
    /// As [`Self::serve`].
    pub async fn serve_until(
        &mut self,
        units: &mut (impl Units + ?Sized),
        deadline: Instant,
    ) -> io::Result<()> {
        self.hub.serve_until(&mut Served(&mut self.slave, units), deadline).await
    }

    /// As [`Server::shut_down`](super::Server::shut_down).
    ///
    /// # Errors
    /// As [`Self::serve`].
    pub async fn shut_down(&mut self, units: &mut (impl Units + ?Sized)) -> io::Result<()> {
        let grace = self.hub.listen.request_timeout;
        self.hub.shut_down(&mut Served(&mut self.slave, units), grace).await
    }
}

impl fmt::Debug for TokioServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokioServer").field("listen", &self.hub.listen).finish_non_exhaustive()
    }
}

/// The tokens that tokio has woken, and the task that waits for them.
#[derive(Default)]
struct Mailbox(Mutex<(Vec<usize>, Option<Waker>)>);

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, (Vec<usize>, Option<Waker>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn waker(self: &Arc<Self>, token: usize) -> Waker {
        Arc::new(TokenWaker { token, mailbox: Arc::clone(self) }).into()
    }
}

/// Each socket has a waker of its own, so that the hub need not ask all of them which is ready.
struct TokenWaker {
    token: usize,
    mailbox: Arc<Mailbox>,
}

impl Wake for TokenWaker {
    fn wake(self: Arc<Self>) {
        let task = {
            let (tokens, task) = &mut *self.mailbox.lock();
            tokens.push(self.token);
            task.take()
        };
        task.into_iter().for_each(Waker::wake);
    }
}

/// Waits by letting tokio wake the task.
struct Woken {
    door: Option<Door<TcpListener, UdpSocket>>,
    listener_waker: Waker,
    mailbox: Arc<Mailbox>,
}

impl Woken {
    fn new(door: Door) -> io::Result<Self> {
        let door = Some(match door {
            Door::Connections(listener) => Door::Connections(TcpListener::from_std(listener)?),
            Door::Datagrams(port) => Door::Datagrams(UdpSocket::from_std(port)?),
        });
        let mailbox = Arc::<Mailbox>::default();
        Ok(Self { door, listener_waker: mailbox.waker(LISTENER), mailbox })
    }
}

impl Reactor for Woken {
    type Socket = WakingStream;

    fn accept(&mut self, token: usize) -> io::Result<(WakingStream, SocketAddr)> {
        let Some(Door::Connections(listener)) = &self.door else {
            return Err(ErrorKind::WouldBlock.into());
        };
        let (stream, client) = try_now(&self.listener_waker, |cx| listener.poll_accept(cx))?;
        tune(&SockRef::from(&stream))?;
        Ok((WakingStream { stream, waker: self.mailbox.waker(token) }, client))
    }

    fn receive(&mut self, buffer: &mut [u8]) -> io::Result<(usize, SocketAddr)> {
        let Some(Door::Datagrams(port)) = &self.door else {
            return Err(ErrorKind::WouldBlock.into());
        };
        let mut buffer = ReadBuf::new(buffer);
        let sender = try_now(&self.listener_waker, |cx| port.poll_recv_from(cx, &mut buffer))?;
        Ok((buffer.filled().len(), sender))
    }

    fn stop_listening(&mut self) {
        self.door = None;
    }

    fn waker(&self) -> Waker {
        self.mailbox.waker(WAKER)
    }

    async fn wait(
        &mut self,
        timeout: Option<Duration>,
        mut ready: impl FnMut(usize, bool),
    ) -> io::Result<()> {
        let mail = poll_fn(|cx| {
            let (tokens, task) = &mut *self.mailbox.lock();
            if tokens.is_empty() {
                *task = Some(cx.waker().clone());
                return Poll::Pending;
            }
            Poll::Ready(())
        });
        match timeout {
            Some(Duration::ZERO) => yield_once().await,
            Some(timeout) => _ = tokio::time::timeout(timeout.into(), mail).await,
            None => mail.await,
        }
        let tokens = mem::take(&mut self.mailbox.lock().0);
        tokens.into_iter().for_each(|token| ready(token, false));
        Ok(())
    }
}

/// Lets the runtime look at the sockets and run other tasks, even while a client floods this one.
async fn yield_once() {
    let mut yielded = false;
    poll_fn(|cx| {
        if mem::replace(&mut yielded, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

/// Polls once. If that would have to wait, `waker` hears when to try again.
fn try_now<T>(
    waker: &Waker,
    poll: impl FnOnce(&mut Context<'_>) -> Poll<io::Result<T>>,
) -> io::Result<T> {
    match poll(&mut Context::from_waker(waker)) {
        Poll::Ready(result) => result,
        Poll::Pending => Err(ErrorKind::WouldBlock.into()),
    }
}

struct WakingStream {
    stream: TcpStream,
    waker: Waker,
}

impl Socket for WakingStream {
    const WAKES_AFTER_SHORT_READ: bool = false;
}

impl Read for WakingStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut buffer = ReadBuf::new(buffer);
        try_now(&self.waker, |cx| Pin::new(&mut self.stream).poll_read(cx, &mut buffer))?;
        Ok(buffer.filled().len())
    }
}

impl Write for WakingStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        try_now(&self.waker, |cx| Pin::new(&mut self.stream).poll_write(cx, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
