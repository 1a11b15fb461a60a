//! Any protocol on a link: what the blocking bus and the tokio bus both are.

use std::fmt;
use std::io::{self, ErrorKind};
use std::string::ToString;

use super::endpoint::{AnyTracer, Endpoint};
use super::link::Link;
use super::stream::Stream;
use crate::bus::AsyncBus;
use crate::driver::{AsyncClock, CHUNK, Halt, MasterEngine, complete_async, run};
use crate::master::{Call, Counters, Error, Fault, Master, Reply};
use crate::tcp::StreamError;
use crate::time::{Duration, Instant};
use crate::wire::crc::DefaultCrc;
use crate::{ascii, tcp};

#[allow(clippy::large_enum_variant, reason = "they differ by one frame, once per bus")]
enum Engine {
    Rtu(Master<DefaultCrc, AnyTracer>),
    Ascii(ascii::Master<AnyTracer>),
    Tcp(tcp::Master<AnyTracer>),
}

/// Evaluates `$body` with whichever master `$engine` holds.
macro_rules! with_master {
    ($engine:expr, |$master:ident| $body:expr) => {
        match $engine {
            Engine::Rtu($master) => $body,
            Engine::Ascii($master) => $body,
            Engine::Tcp($master) => $body,
        }
    };
}

pub(super) struct Protocol<S: Stream> {
    pub(super) link: Link<S>,
    engine: Engine,
    chunk: [u8; CHUNK],
    pub(super) linger: Duration,
    #[cfg(feature = "server")]
    pub(super) rtu_framing: Option<crate::framing::Buffered>,
}

impl<S: Stream> Protocol<S> {
    pub(super) fn new(endpoint: Endpoint, clock: S::Clock) -> Self {
        let (link, carrier) = (Link::new(&endpoint, clock), endpoint.carrier());
        let Endpoint { framing, echo, turnaround, tracer, tolerance, alias, linger, .. } = endpoint;
        let engine = match (framing, endpoint.ascii) {
            (_, Some(line)) => {
                let master = ascii::Master::with_tracer(line, tracer);
                let master =
                    endpoint.ascii_start.into_iter().fold(master, ascii::Master::with_reply_start);
                Engine::Ascii(master.with_echo(echo).with_turnaround(turnaround))
            }
            (Some(framing), None) => {
                let master = Master::with_parts(framing, DefaultCrc, tracer);
                Engine::Rtu(master.with_echo(echo).with_turnaround(turnaround))
            }
            (None, None) => {
                let master = tcp::Master::with_tracer(tracer).with_turnaround(turnaround);
                let master = master.with_tolerance(tolerance).with_carrier(carrier);
                Engine::Tcp(alias.into_iter().fold(master, tcp::Master::with_unit_zero_as))
            }
        };
        Self {
            link,
            engine,
            chunk: [0; CHUNK],
            linger,
            #[cfg(feature = "server")]
            rtu_framing: framing,
        }
    }

    pub(super) const fn counters(&self) -> &Counters {
        with_master!(&self.engine, |master| master.counters())
    }

    /// Gives up a dropped call, and says how long a reply to an earlier request may still come.
    pub(super) fn unsettled_for(&mut self) -> Duration {
        let now = self.link.now();
        with_master!(&mut self.engine, |master| master.abort(now));
        let settled_at = with_master!(&self.engine, |master| master.settled_at());
        settled_at.max(self.link.settled_at) - now
    }

    /// Throws away what comes until no late reply can, but for `longest` at most. Says whether none can.
    pub(super) async fn settle(&mut self, longest: Duration) -> bool {
        let unsettled = self.unsettled_for();
        let until = self.now() + unsettled.min(longest);
        while self.now() < until {
            let (input, now) = (self.link.overhear(&mut self.chunk, until).await, self.now());
            with_master!(&mut self.engine, |master| master.handle_read(now, input, &self.chunk));
        }
        unsettled <= longest
    }

    async fn complete(&mut self, call: &Call<'_>) -> Result<(), Error<io::Error>> {
        // A gateway has left a reply owed, which the master knows nothing of.
        if self.link.settled_at > Instant::ZERO {
            let owed = self.link.settled_at - self.now();
            std::boxed::Box::pin(self.settle(owed)).await;
            self.link.settled_at = Instant::ZERO;
        }
        self.link.begin(call.peer().timeout(), self.counters().replies);
        let (link, chunk) = (&mut self.link, &mut self.chunk);
        match &mut self.engine {
            Engine::Rtu(master) => complete_async(link, master, chunk, call).await,
            Engine::Ascii(master) => complete_async(link, master, chunk, call).await,
            Engine::Tcp(master) => complete_reconnecting(link, master, chunk, call).await,
        }
    }
}

/// As [`complete_async`], but replaces the connection when the two ends are out of step, once for
/// each attempt.
async fn complete_reconnecting<S: Stream>(
    link: &mut Link<S>,
    master: &mut tcp::Master<AnyTracer>,
    chunk: &mut [u8; CHUNK],
    call: &Call<'_>,
) -> Result<(), Error<io::Error>> {
    // What becomes of a request whose future was dropped is not this call's concern.
    master.cancel(link.now());
    for is_ours in [false, true] {
        if is_ours {
            master.begin(link.now(), call)?;
        }
        let (earlier, mut replaced_for) = (master.counters().requests, None);
        while let Err(halt) = run(link, master, chunk).await {
            let attempt = Some(master.counters().requests);
            let is_curable =
                matches!(halt, Halt::Broken(_)) && master.is_queued() && replaced_for != attempt;
            let error = match halt {
                Halt::Transport(error) => error,
                Halt::Stalled => link.close(&explain(StreamError::Stalled)),
                Halt::Broken(cause) => link.close(&explain(cause)),
            };
            // In TLS 1.3 a server turns a client away only after that has sent its first request.
            let is_its_first = attempt == Some(earlier.wrapping_add(1)) && replaced_for != attempt;
            let is_unseen = link.was_turned_away && is_its_first;
            let failure = match is_unseen {
                true => Some(master.handle_unseen(link.now(), error)),
                false => (!is_curable).then(|| master.handle_transport_error(link.now(), error)),
            };
            // The link has closed its connection, so whatever is sent next goes on a new one.
            master.handle_connected(link.now());
            replaced_for = attempt;
            failure.filter(|_| is_ours).map_or(Ok(()), Err)?;
        }
    }
    Ok(())
}

fn explain(cause: StreamError) -> io::Error {
    let advice = match cause {
        StreamError::NotModbusTcp => {
            "; the gateway may use RTU over TCP, or greet first and need a connect delay"
        }
        _ => "",
    };
    io::Error::new(ErrorKind::InvalidData, cause.to_string() + advice)
}

impl<S: Stream> AsyncBus for Protocol<S> {
    type Error = io::Error;

    async fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error<io::Error>> {
        match self.complete(call).await {
            // Only a plain read fails in this way, so it can go out again on the reopened bus.
            Err(Error::Failed(Fault::Transport(_))) if call.peer().retries() > 0 => {
                self.complete(call).await.map_err(|error| match error {
                    Error::NotSent(fault) => Error::Failed(fault),
                    error => error,
                })?;
            }
            result => result?,
        }
        with_master!(&mut self.engine, |master| master.take_result())
    }

    async fn wait(&mut self, duration: Duration) {
        let deadline = self.now() + duration;
        self.link.sleep_until(deadline).await;
    }

    fn now(&mut self) -> Instant {
        self.link.now()
    }
}

impl<S: Stream> Drop for Protocol<S> {
    fn drop(&mut self) {
        let unsettled = self.unsettled_for().min(self.linger);
        self.link.bequeath(unsettled);
    }
}

/// Shows no frames: they may hold a password.
impl<S: Stream> fmt::Debug for Protocol<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.engine {
            Engine::Rtu(_) => "Rtu",
            Engine::Ascii(_) => "Ascii",
            Engine::Tcp(_) => "Tcp",
        };
        f.debug_struct(name)
            .field("endpoint", &self.link.target().to_string())
            .field("counters", self.counters())
            .finish_non_exhaustive()
    }
}
