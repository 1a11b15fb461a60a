//! A transport that reopens its connection or port, with back-off.

use std::collections::BTreeMap;
use std::format;
use std::io::{self, ErrorKind};
use std::string::{String, ToString};
#[cfg(feature = "server")]
use std::sync::Arc;
use std::sync::{Mutex, PoisonError};

use super::endpoint::{Endpoint, Target};
#[cfg(feature = "server")]
use super::permit::Permit;
use crate::driver::{AsyncClock, AsyncTransport, Input};
use crate::time::{Duration, Instant};

/// A connection that has ignored requests for this long may be dead without having been closed.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

/// A frame is small, so only a gateway that has long stopped reading can hold up a write.
pub(super) const WRITE_TIMEOUT: Duration = Duration::from_secs(1);

/// Until when a late reply may come, for each target whose bus was dropped before that.
static UNSETTLED: Mutex<BTreeMap<String, std::time::Instant>> = Mutex::new(BTreeMap::new());

/// An open connection or port: all that differs between blocking I/O and tokio.
pub(super) trait Stream: Sized {
    type Clock: AsyncClock;

    async fn open(target: &Target, timeout: Duration) -> io::Result<Self>;

    /// As [`AsyncTransport::read_until`], for at most `wait`.
    async fn read(&mut self, buffer: &mut [u8], wait: Duration) -> io::Result<Input>;

    async fn write(&mut self, frame: &[u8]) -> io::Result<()>;
}

/// What a read of `len` bytes from a socket means.
pub(super) fn socket_input(len: Option<usize>) -> io::Result<Input> {
    match len {
        Some(0) => Err(io::Error::new(ErrorKind::UnexpectedEof, "the connection was closed")),
        Some(len) => Ok(Input::Bytes(len)),
        None => Ok(Input::Nothing),
    }
}

/// Sets up a new connection.
pub(super) fn tune(socket: &std::net::TcpStream) -> io::Result<()> {
    // Otherwise the kernel retransmits for a quarter of an hour, and a command that was given up
    // on still arrives when the cable is plugged back in.
    #[cfg(target_os = "linux")]
    socket2::SockRef::from(socket).set_tcp_user_timeout(Some(LONGEST_SILENCE.into()))?;
    socket.set_nodelay(true)
}

/// The error for an address that resolves to nothing.
pub(super) fn no_address() -> io::Error {
    io::Error::new(ErrorKind::NotFound, "the name has no address")
}

pub(super) struct Link<S: Stream> {
    target: Target,
    clock: S::Clock,
    stream: Option<S>,
    connect_timeout: Duration,
    connect_delay: Duration,
    backoff: (Duration, Duration),
    /// The pause after the last attempt to open, and when it is over.
    pause: Duration,
    next_attempt: Instant,
    /// Why there is no stream.
    loss: (ErrorKind, String),
    /// How long the present call may wait for a pause to end.
    patience: Duration,
    /// The stream is older than the present call, which has sent nothing: it can be swapped unseen.
    replaceable: bool,
    /// When the first request left that no byte has followed.
    ignored_since: Option<Instant>,
    replies: u32,
    /// Until then a late reply may come that its master was not told to guard against.
    pub(super) settled_at: Instant,
    /// If there is one, nothing is sent without it.
    #[cfg(feature = "server")]
    pub(super) permit: Option<Arc<Permit>>,
}

impl<S: Stream> Link<S> {
    pub(super) fn new(endpoint: &Endpoint, clock: S::Clock) -> Self {
        Self {
            target: endpoint.target.clone(),
            clock,
            stream: None,
            connect_timeout: endpoint.connect_timeout,
            connect_delay: endpoint.connect_delay,
            backoff: endpoint.backoff,
            pause: Duration::ZERO,
            next_attempt: Instant::ZERO,
            loss: (ErrorKind::NotConnected, format!("{endpoint} is not open")),
            patience: Duration::ZERO,
            replaceable: false,
            ignored_since: None,
            replies: 0,
            settled_at: Instant::ZERO,
            #[cfg(feature = "server")]
            permit: None,
        }
    }

    pub(super) const fn target(&self) -> &Target {
        &self.target
    }

    /// Starts a call whose timeout is `patience`, on a bus that has had `replies` so far.
    pub(super) fn begin(&mut self, patience: Duration, replies: u32) {
        // Only a reply shows that opening worked: a busy gateway may accept, greet and hang up.
        if core::mem::replace(&mut self.replies, replies) != replies {
            self.pause = Duration::ZERO;
            self.next_attempt = Instant::ZERO;
        }
        let now = self.now();
        if matches!(self.target, Target::Socket(_))
            && self.stream.is_some()
            && self.ignored_since.is_some_and(|since| now - since >= LONGEST_SILENCE)
        {
            self.close(&io::Error::new(ErrorKind::TimedOut, "the connection has gone silent"));
        }
        self.patience = patience;
        self.replaceable = self.stream.is_some();
    }

    /// Opens the stream unless it is open.
    pub(super) async fn open(&mut self) -> io::Result<&mut S> {
        let stream = match self.stream.take() {
            Some(stream) => stream,
            None => self.reopen().await?,
        };
        Ok(self.stream.insert(stream))
    }

    async fn reopen(&mut self) -> io::Result<S> {
        self.replaceable = false;
        let give_up = self.now() + self.patience;
        self.clock.sleep_until(self.next_attempt.min(give_up)).await;
        if self.next_attempt > give_up {
            return Err(self.last_loss());
        }
        let (first, longest) = self.backoff;
        self.pause = (self.pause + self.pause).clamp(first, longest);
        // The time is set before and after opening, so that an attempt counts even if its future is
        // dropped.
        self.next_attempt = self.now() + self.pause;
        let opened = self.connect().await;
        self.next_attempt = self.now() + self.pause;
        self.ignored_since = None;
        opened.map_err(|error| {
            let message = match &self.target {
                #[cfg(feature = "serial")]
                Target::Serial(..) => error.to_string(),
                Target::Socket(address) if error.kind() == ErrorKind::InvalidInput => {
                    format!("cannot connect to {address}: {error}; expected HOST:PORT")
                }
                Target::Socket(address) => format!("cannot connect to {address}: {error}"),
            };
            self.loss = (error.kind(), message);
            self.last_loss()
        })
    }

    /// Opens a stream, and drops its input until the connect delay is over, and until no reply to
    /// an earlier bus can come.
    async fn connect(&mut self) -> io::Result<S> {
        let mut stream = S::open(&self.target, self.connect_timeout).await?;
        let left = UNSETTLED
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .get(&self.target.to_string())
            .copied();
        let left = left.map(|until| until.saturating_duration_since(std::time::Instant::now()));
        let ready_at = self.now() + self.connect_delay.max(left.unwrap_or_default().into());
        while self.now() < ready_at {
            stream.read(&mut [0; 32], ready_at - self.now()).await?;
        }
        Ok(stream)
    }

    /// Has the next link to this target wait for `time`, in which a late reply may come.
    pub(super) fn bequeath(&self, time: Duration) {
        let mut unsettled = UNSETTLED.lock().unwrap_or_else(PoisonError::into_inner);
        let now = std::time::Instant::now();
        unsettled.retain(|_, until| *until > now);
        if let Some(until) = now.checked_add(time.into()).filter(|&until| until > now) {
            unsettled.insert(self.target.to_string(), until);
        }
    }

    /// Reads until `deadline` if the stream is open, and only lets the time pass otherwise.
    pub(super) async fn overhear(&mut self, buffer: &mut [u8], deadline: Instant) -> Input {
        let wait = deadline - self.now();
        if let Some(stream) = &mut self.stream {
            match stream.read(buffer, wait).await {
                Ok(input) => return input,
                Err(error) => _ = self.close(&error),
            }
        }
        self.clock.sleep_until(deadline).await;
        Input::Nothing
    }

    /// Gives up the stream because of `cause`, and returns that with the stream's name in it.
    pub(super) fn close(&mut self, cause: &io::Error) -> io::Error {
        self.stream = None;
        self.loss = (cause.kind(), format!("{}: {cause}", self.target));
        self.last_loss()
    }

    fn last_loss(&self) -> io::Error {
        io::Error::new(self.loss.0, self.loss.1.to_string())
    }
}

impl<S: Stream> AsyncClock for Link<S> {
    fn now(&mut self) -> Instant {
        self.clock.now()
    }

    async fn sleep_until(&mut self, deadline: Instant) {
        self.clock.sleep_until(deadline).await;
    }
}

/// Only a read opens the stream. Masters read before they send, so a failure to open, or a stream
/// that was already dead, is known while the request is still unsent.
impl<S: Stream> AsyncTransport for Link<S> {
    type Error = io::Error;

    async fn read_until(&mut self, buffer: &mut [u8], deadline: Instant) -> io::Result<Input> {
        loop {
            let wait = deadline - self.now();
            match self.open().await?.read(buffer, wait).await {
                Ok(Input::Nothing) => return Ok(Input::Nothing),
                Ok(input) => {
                    self.ignored_since = None;
                    return Ok(input);
                }
                Err(error) => {
                    let error = self.close(&error);
                    if !self.replaceable {
                        return Err(error);
                    }
                }
            }
        }
    }

    async fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        self.replaceable = false;
        #[cfg(feature = "server")]
        if self.permit.as_ref().is_some_and(|permit| !permit.redeem()) {
            return Err(io::Error::new(ErrorKind::TimedOut, "the request is too old to be sent"));
        }
        // The future owns the stream while it writes. If it is dropped the stream closes, or the
        // next request would complete the half that was sent, with values that nobody chose.
        let mut stream = self.stream.take().ok_or_else(|| self.last_loss())?;
        stream.write(frame).await.map_err(|error| self.close(&error))?;
        self.stream = Some(stream);
        let now = self.now();
        self.ignored_since.get_or_insert(now);
        Ok(())
    }
}

#[cfg(test)]
mod tests;
