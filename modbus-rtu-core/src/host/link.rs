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
use super::socket::has_input;
use super::stream::{Channel, Stream, TurnedAway};
#[cfg(feature = "tls")]
use super::tls::{Credentials, Secured};
use crate::driver::{AsyncClock, AsyncTransport, Input};
use crate::time::{Duration, Instant};

/// A connection that has ignored requests for this long may be dead without having been closed.
pub(super) const LONGEST_SILENCE: Duration = Duration::from_secs(10);

/// A modem that has dialled in gets this long to greet before it is sent anything.
const GREETING: Duration = Duration::from_millis(200);

/// Until when a late reply may come, for each target whose bus was dropped before that.
static UNSETTLED: Mutex<BTreeMap<String, std::time::Instant>> = Mutex::new(BTreeMap::new());

pub(super) struct Link<S: Stream> {
    target: Target,
    clock: S::Clock,
    stream: Option<Channel<S>>,
    #[cfg(feature = "tls")]
    credentials: Option<Credentials>,
    /// Over UDP, only the port that a reply comes to shows which request it answers.
    changes_port: bool,
    connect_timeout: Duration,
    connect_delay: Duration,
    backoff: (Duration, Duration),
    /// The pause after the last attempt to open, and when it is over.
    pause: Duration,
    next_attempt: Instant,
    /// Why there is no stream.
    loss: (ErrorKind, String),
    /// The latest connection ended because the server did not take our certificate.
    pub(super) was_turned_away: bool,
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
        let dials_in = matches!(endpoint.target, Target::DialIn(..));
        Self {
            target: endpoint.target.clone(),
            clock,
            stream: None,
            #[cfg(feature = "tls")]
            credentials: endpoint.credentials.clone(),
            changes_port: !endpoint.checks_ids(),
            connect_timeout: endpoint.connect_timeout,
            connect_delay: endpoint.connect_delay.max(if dials_in {
                GREETING
            } else {
                Duration::ZERO
            }),
            backoff: endpoint.backoff,
            pause: Duration::ZERO,
            next_attempt: Instant::ZERO,
            loss: (ErrorKind::NotConnected, format!("{endpoint} is not open")),
            was_turned_away: false,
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
        if self.stream.is_some() && self.seems_dead() {
            self.close(&io::Error::new(ErrorKind::TimedOut, "the connection has gone silent"));
        }
        self.patience = patience;
        self.replaceable = self.stream.is_some();
    }

    /// Whether the stream ignores requests, and a new one is worth a try.
    fn seems_dead(&mut self) -> bool {
        let Some(since) = self.ignored_since else { return false };
        match &self.target {
            #[cfg(feature = "serial")]
            Target::Serial(..) => false,
            Target::Socket(_) | Target::Datagrams(_) => self.now() - since >= LONGEST_SILENCE,
            // A modem that has lost its network closes nothing, and dials again.
            Target::DialIn(_, listener) => has_input(&**listener, Duration::ZERO).unwrap_or(false),
        }
    }

    /// Opens the stream unless it is open.
    pub(super) async fn open(&mut self) -> io::Result<&mut Channel<S>> {
        let stream = match self.stream.take() {
            Some(stream) => stream,
            // A box ends the nesting of futures. Without it, that of a flow on a `SharedBus` goes
            // past the compiler's recursion limit in the user's crate.
            None => std::boxed::Box::pin(self.reopen()).await?,
        };
        Ok(self.stream.insert(stream))
    }

    async fn reopen(&mut self) -> io::Result<Channel<S>> {
        (self.replaceable, self.was_turned_away) = (false, false);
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
                Target::DialIn(address, _) => {
                    format!("no device has dialled in to {address}: {error}")
                }
                address if error.kind() == ErrorKind::InvalidInput => {
                    format!("cannot connect to {address}: {error}; expected HOST:PORT")
                }
                address => format!("cannot connect to {address}: {error}"),
            };
            self.loss = (error.kind(), message);
            self.last_loss()
        })
    }

    /// Opens a stream that is ready for requests.
    async fn connect(&mut self) -> io::Result<Channel<S>> {
        let give_up = self.now() + self.connect_timeout;
        loop {
            let timeout = give_up - self.now();
            let stream = S::open(&self.target, timeout).await?;
            let mut stream = self.secure(stream).await?;
            match self.let_settle(&mut stream).await {
                // A caller may have given up long ago, with the next one waiting behind it.
                Err(_) if matches!(self.target, Target::DialIn(..)) && self.now() < give_up => {}
                result => return result.map(|()| stream),
            }
        }
    }

    /// Shakes hands, if the endpoint has credentials.
    async fn secure(&mut self, stream: S) -> io::Result<Channel<S>> {
        #[cfg(feature = "tls")]
        if let Some(credentials) = &self.credentials {
            let mut secured = Secured::new(stream, credentials, &self.target.to_string())?;
            // This rare step is boxed, so that it does not enlarge every future that can reconnect.
            std::boxed::Box::pin(secured.shake_hands(&mut self.clock, self.connect_timeout))
                .await?;
            return Ok(Channel::Secured(secured));
        }
        Ok(Channel::Plain(stream))
    }

    /// Drops the input of a new stream until the connect delay is over, and until no reply to an
    /// earlier bus can come.
    async fn let_settle(&mut self, stream: &mut Channel<S>) -> io::Result<()> {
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
        Ok(())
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
        self.was_turned_away = cause.get_ref().is_some_and(|cause| cause.is::<TurnedAway>());
        self.loss = (cause.kind(), format!("{}: {cause}", self.target));
        self.last_loss()
    }

    /// Whether the request that is about to leave is too old, or its client has gone.
    fn is_too_late(&self) -> bool {
        #[cfg(feature = "tokio")]
        if !super::shared::LastCheck::allows() {
            return true;
        }
        #[cfg(feature = "server")]
        if let Some(permit) = &self.permit {
            return !permit.redeem();
        }
        false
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
        if self.is_too_late() {
            return Err(io::Error::new(ErrorKind::TimedOut, "the request is too old to be sent"));
        }
        // The future owns the stream while it writes. If it is dropped the stream closes, or the
        // next request would complete the half that was sent, with values that nobody chose.
        let mut stream = self.stream.take().ok_or_else(|| self.last_loss())?;
        stream.write(frame, self.changes_port).await.map_err(|error| self.close(&error))?;
        self.stream = Some(stream);
        let now = self.now();
        self.ignored_since.get_or_insert(now);
        Ok(())
    }
}

#[cfg(test)]
mod tests;
