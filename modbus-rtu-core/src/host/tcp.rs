//! The master's side of Modbus TCP, one transaction at a time.

use std::io::{self, ErrorKind};

use super::endpoint::AnyTracer;
use super::link::{Link, Stream};
use super::mbap::{Adu, Progress};
use crate::driver::{AsyncClock, AsyncTransport, Input};
use crate::master::{Call, Counters, Error, Fault, Peer, Reply, check_reply};
use crate::time::{Duration, Instant};
use crate::trace::{Trace, TraceKind, Tracer};
use crate::wire::ExceptionCode;

/// The request that is on its way. It outlives a future that is dropped.
#[derive(Clone, Copy)]
struct Awaited {
    deadline: Instant,
    secret: bool,
}

pub(super) struct TcpMaster<S: Stream> {
    pub(super) link: Link<S>,
    pub(super) counters: Counters,
    tracer: AnyTracer,
    turnaround: Duration,
    request: Adu,
    reply: Adu,
    /// `reply` is complete and has been dealt with.
    reply_seen: bool,
    /// The ID of the last request sent.
    transaction: u16,
    awaited: Option<Awaited>,
    /// When a frame last went out or came in.
    last: Instant,
    /// A secret request has gone out, so any stray frame may be a late or doubled reply to it.
    strays_are_secret: bool,
}

impl<S: Stream> TcpMaster<S> {
    pub(super) fn new(link: Link<S>, turnaround: Duration, tracer: AnyTracer) -> Self {
        Self {
            link,
            counters: Counters::default(),
            tracer,
            turnaround,
            request: Adu::EMPTY,
            reply: Adu::EMPTY,
            reply_seen: false,
            transaction: 0,
            awaited: None,
            last: Instant::ZERO,
            strays_are_secret: false,
        }
    }

    /// The reply to `call`, once that is complete.
    pub(super) fn reply(&self, call: &Call<'_>) -> Reply<'_> {
        if call.peer().unit().is_broadcast() {
            return Reply::NONE;
        }
        Reply::checked(self.request.pdu(), self.reply.pdu())
    }

    pub(super) async fn complete(&mut self, call: &Call<'_>) -> Result<(), Error<io::Error>> {
        self.request.encode(call)?;
        let (peer, effect) = (call.peer(), call.effect());
        let mut attempts = 0_u16;
        loop {
            if let Err(fault) = self.clear_line(peer).await {
                return Err(if attempts == 0 {
                    Error::NotSent(fault)
                } else {
                    effect.failure(fault)
                });
            }
            add(&mut self.counters.retries, (attempts > 0).into());
            attempts += 1;
            match self.attempt(call).await {
                Ok(()) => return Ok(()),
                Err(Fault::Exception(code)) => return Err(effect.refusal(code, attempts > 1)),
                Err(fault @ Fault::Transport(_)) => return Err(effect.failure(fault)),
                Err(_) if effect.is_repeatable() && attempts <= peer.retries().into() => {}
                Err(fault) => return Err(effect.failure(fault)),
            }
        }
    }

    /// Leaves the connection open, between two frames, and with no request pending.
    async fn clear_line(&mut self, peer: Peer) -> Result<(), Fault<io::Error>> {
        // Many gateways take one request at a time, so one whose future was dropped is seen out.
        match self.await_reply().await {
            Err(fault @ Fault::Transport(_)) if !is_foreign(&fault) => return Err(fault),
            _ => {}
        }
        let free_at = self.last + peer.gap();
        let give_up = self.link.now().max(free_at) + peer.timeout();
        let mut replaced = false;
        loop {
            match self.receive(free_at).await {
                Ok(true) => self.note_stray(),
                Ok(false) if self.reply.bytes().is_empty() => return Ok(()),
                Ok(false) if replaced => return Err(Fault::LineBusy),
                // The rest may never come, and our reply would then be taken for it.
                Ok(false) => {
                    self.resynchronise("a frame stopped short");
                    replaced = true;
                    continue;
                }
                Err(fault) if is_foreign(&fault) && !replaced => {
                    replaced = true;
                    continue;
                }
                Err(fault) => return Err(fault),
            }
            if self.link.now() > give_up {
                return Err(Fault::LineBusy);
            }
        }
    }

    /// Sends the request under a new ID. On success `self.reply` answers it, unless it is a broadcast.
    async fn attempt(&mut self, call: &Call<'_>) -> Result<(), Fault<io::Error>> {
        let (peer, secret) = (call.peer(), call.is_secret());
        let broadcast = peer.unit().is_broadcast();
        self.transaction = self.transaction.wrapping_add(1);
        self.request.set_transaction(self.transaction);
        self.strays_are_secret |= secret;
        add(&mut self.counters.requests, 1);
        let now = self.link.now();
        self.tracer.trace(Trace::new(now, TraceKind::Sent, self.request.bytes(), secret));
        self.link.send(self.request.bytes()).await.map_err(Fault::Transport)?;
        self.last = self.link.now();
        let deadline = self.last + if broadcast { self.turnaround } else { peer.timeout() };
        self.awaited = Some(Awaited { deadline, secret });

        let result = self.await_reply().await.and_then(|()| self.judge(call));
        match result {
            Err(Fault::Transport(_)) => result,
            // A gateway that waits for an answer to a broadcast reports that none came.
            Err(Fault::Exception(code)) if code != ExceptionCode::GATEWAY_TARGET_FAILED => result,
            _ if broadcast => {
                self.link.sleep_until(deadline).await;
                Ok(())
            }
            Err(Fault::Timeout) => {
                add(&mut self.counters.timeouts, 1);
                result
            }
            Err(Fault::Truncated { .. }) => {
                add(&mut self.counters.crc_errors, 1);
                result
            }
            _ => result,
        }
    }

    /// Waits for the frame with the pending request's ID, if a request is pending.
    async fn await_reply(&mut self) -> Result<(), Fault<io::Error>> {
        let Some(Awaited { deadline, secret }) = self.awaited else { return Ok(()) };
        let mut missing = Fault::Timeout;
        // A task that was held up finds its reply behind a late one, but a flood must end.
        let mut overtime = 0..8;
        let result = loop {
            match self.receive(deadline).await {
                Ok(true) if self.reply.transaction() == self.transaction => {
                    self.trace(TraceKind::Received, secret);
                    break Ok(());
                }
                Ok(true) => self.note_stray(),
                Ok(false) => match self.reply.bytes().len() as u16 {
                    0 => break Err(missing),
                    received => break Err(Fault::Truncated { received }),
                },
                Err(fault) => break Err(fault),
            }
            missing = Fault::OtherTransaction;
            if self.link.now() > deadline && overtime.next().is_none() {
                break Err(missing);
            }
        };
        self.awaited = None;
        result
    }

    /// Checks and counts the frame that has the request's ID.
    fn judge(&mut self, call: &Call<'_>) -> Result<(), Fault<io::Error>> {
        let (request, reply) = (self.request.pdu(), self.reply.pdu());
        let exception = Reply::checked(request, reply).exception();
        let verdict = if self.reply.unit() != self.request.unit() {
            Err(Fault::OtherUnit(self.reply.unit()))
        } else if exception.is_none()
            && call.reply_len().is_some_and(|len| usize::from(len) != reply.len())
        {
            Err(Fault::Length)
        } else {
            check_reply(request, reply)
        };
        if let Err(fault) = verdict {
            add(&mut self.counters.stray_frames, 1);
            return Err(fault.map_transport(|never| match never {}));
        }
        add(&mut self.counters.replies, 1);
        add(&mut self.counters.exceptions, exception.is_some().into());
        exception.map_or(Ok(()), |code| Err(Fault::Exception(code)))
    }

    /// Reads until `self.reply` is the next frame, and says whether that was before `deadline`.
    async fn receive(&mut self, deadline: Instant) -> Result<bool, Fault<io::Error>> {
        if core::mem::take(&mut self.reply_seen) {
            self.reply.clear();
        }
        loop {
            let total = match self.reply.progress() {
                Progress::Needs(total) => total,
                Progress::Complete => {
                    self.reply_seen = true;
                    self.last = self.link.now();
                    return Ok(true);
                }
                Progress::Foreign => {
                    let cause = "what came is not Modbus TCP; the gateway may use RTU over TCP";
                    return Err(Fault::Transport(self.resynchronise(cause)));
                }
            };
            match self.link.read_until(self.reply.room(total), deadline).await {
                Ok(Input::Bytes(len)) => self.reply.grow(len),
                Ok(Input::Nothing | Input::Damaged) => return Ok(false),
                Err(error) => {
                    self.discard();
                    return Err(Fault::Transport(error));
                }
            }
        }
    }

    /// A stream has no gaps to find a frame's start by, so only a new connection will do.
    fn resynchronise(&mut self, cause: &str) -> io::Error {
        self.discard();
        self.link.close(&io::Error::new(ErrorKind::InvalidData, cause))
    }

    fn discard(&mut self) {
        if !self.reply.bytes().is_empty() {
            add(&mut self.counters.skipped_bytes, self.reply.bytes().len() as u32);
            self.trace(TraceKind::Discarded, self.strays_are_secret);
            self.reply.clear();
        }
    }

    fn note_stray(&mut self) {
        add(&mut self.counters.stray_frames, 1);
        self.trace(TraceKind::Received, self.strays_are_secret);
    }

    fn trace(&mut self, kind: TraceKind, secret: bool) {
        self.tracer.trace(Trace::new(self.link.now(), kind, self.reply.bytes(), secret));
    }
}

/// Whether the connection was closed by [`TcpMaster::resynchronise`].
fn is_foreign(fault: &Fault<io::Error>) -> bool {
    matches!(fault, Fault::Transport(error) if error.kind() == ErrorKind::InvalidData)
}

const fn add(counter: &mut u32, by: u32) {
    *counter = counter.wrapping_add(by);
}
