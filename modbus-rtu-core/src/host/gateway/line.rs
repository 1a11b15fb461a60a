//! The gateway's side of the bus: one job after another.

use std::sync::Arc;
use std::thread;
use std::vec::Vec;

use super::Rules;
use super::queue::{Job, Next, Queue};
use crate::bus::Bus;
use crate::driver::{Clock, Input, SystemClock};
use crate::framing::{Framer, Framing};
use crate::host::HostBus;
use crate::host::permit::Permit;
use crate::master::{Call, Effect, Error, Fault, Peer};
use crate::schedule::Outcome;
use crate::time::Duration;
use crate::wire::{ExceptionCode, Frame, FunctionCode, MAX_FRAME, Request};

/// While a job waits or a reply is owed, the line is listened to for this long between two looks at the queue.
const GLANCE: Duration = Duration::from_millis(2);

/// A bus, and a way to pass the time on it.
pub(super) trait Line {
    type Bus: Bus + ?Sized;

    fn bus(&mut self) -> &mut Self::Bus;

    /// Has the bus check `permit` just before it sends, if it can.
    fn require(&mut self, _permit: Option<Arc<Permit>>) {}

    /// Lets at least `time` pass, and reports the frames that come meanwhile if it can.
    fn overhear(&mut self, time: Duration, heard: impl FnMut(Frame<'_>));
}

/// A bus that shows nothing between its transactions.
pub(super) struct Deaf<'a, B: ?Sized>(pub(super) &'a mut B);

impl<B: Bus + ?Sized> Line for Deaf<'_, B> {
    type Bus = B;

    fn bus(&mut self) -> &mut B {
        self.0
    }

    fn overhear(&mut self, time: Duration, _: impl FnMut(Frame<'_>)) {
        // The bus may have a time of its own, which must pass as well as the real one.
        let started = std::time::Instant::now();
        self.0.wait(time);
        thread::sleep((time - started.elapsed().into()).into());
    }
}

/// A host's bus, on which RTU frames can be heard between transactions.
pub(super) struct Overhearing<'a>(&'a mut HostBus);

impl<'a> Overhearing<'a> {
    pub(super) const fn new(bus: &'a mut HostBus) -> Self {
        Self(bus)
    }

    fn listen(&mut self, framing: impl Framing, time: Duration, mut heard: impl FnMut(Frame<'_>)) {
        let (mut framer, mut chunk) = (Framer::new(framing), [0; MAX_FRAME]);
        let mut until = self.0.now() + time;
        // A frame that has begun is heard to its end, but babble must not keep the line for good.
        let give_up = until + framing.timed().characters(MAX_FRAME) + framing.silence();
        loop {
            let input = self.0.overhear(&mut chunk, framer.poll_at().unwrap_or(until));
            let now = self.0.now();
            let mut bytes = if let Input::Bytes(len) = input { &chunk[..len] } else { &[] };
            if input != Input::Nothing {
                until = until.max(now + framing.timed().frame_gap());
            }
            loop {
                bytes = &bytes[framer.push(now, bytes)..];
                while let Some(segment) = framer.poll(now) {
                    segment.frame().into_iter().for_each(&mut heard);
                }
                if bytes.is_empty() {
                    break;
                }
            }
            if now >= give_up || now >= until && framer.poll_at().is_none() {
                return;
            }
        }
    }
}

impl Line for Overhearing<'_> {
    type Bus = HostBus;

    fn bus(&mut self) -> &mut HostBus {
        self.0
    }

    fn require(&mut self, permit: Option<Arc<Permit>>) {
        self.0.require(permit);
    }

    fn overhear(&mut self, time: Duration, heard: impl FnMut(Frame<'_>)) {
        match self.0.rtu_framing() {
            Some(framing) => self.listen(framing, time, heard),
            None => self.0.wait(time),
        }
    }
}

/// Runs the queue's jobs on `line` until the queue is closed.
pub(super) fn run(mut line: impl Line, rules: &Rules, queue: &Queue, mut clock: SystemClock) {
    loop {
        match queue.next(|| clock.now()) {
            Next::Stop => return,
            Next::Listen => line.overhear(GLANCE, |frame| queue.overhear(clock.now(), frame)),
            Next::Send(job, turn) => {
                line.require(Some(Arc::clone(&job.permit)));
                let (reply, outcome) = transact(line.bus(), rules, turn.peer(), &job);
                line.require(None);
                queue.finish(clock.now(), &job, turn, outcome, reply);
            }
        }
    }
}

/// Sends `job` once, and returns the PDU for its client.
fn transact(
    bus: &mut (impl Bus + ?Sized),
    rules: &Rules,
    peer: Peer,
    job: &Job,
) -> (Vec<u8>, Outcome) {
    // The scheduler guards against late replies, and does so for each function apart.
    let peer = peer.with_quiet_period(Duration::ZERO).with_reply_limit(Duration::ZERO);
    let request = Request::Custom { function: FunctionCode::new(job.pdu[0]), data: &job.pdu[1..] };
    let call = Call::new(peer, request).with_effect(Effect::Acts).with_any_reply();
    let call = if (rules.is_secret)(&job.pdu) { call.secret() } else { call };
    let result = bus.transact(&call);
    let outcome = if job.permit.was_refused() { Outcome::NotSent } else { Outcome::of(&result) };
    let code = match result {
        Ok(reply) => return (reply.pdu().into(), outcome),
        Err(Error::Refused(code) | Error::OutcomeUnknown(Fault::Exception(code))) => code,
        // A shared bus has a scheduler of its own.
        Err(Error::NotSent(Fault::Resting)) if !job.ask.is_command() => {
            ExceptionCode::GATEWAY_TARGET_FAILED
        }
        _ if matches!(outcome, Outcome::NotSent | Outcome::LinkDown) => {
            ExceptionCode::GATEWAY_PATH_UNAVAILABLE
        }
        // After a broadcast, clients take 0B for success. Only 05 is neither that nor a refusal.
        _ if job.unit.is_broadcast() => ExceptionCode::ACKNOWLEDGE,
        _ => ExceptionCode::GATEWAY_TARGET_FAILED,
    };
    (job.exception(code), outcome)
}
