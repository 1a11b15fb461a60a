//! Serving a bare PDU, for any framing other than RTU.

use super::counters::count;
use super::step::{Answer, ask, count_exception, count_success, is_request};
use super::{Context, Counters, Event, Handler, Unit, Units};
use crate::time::{Duration, Instant};
use crate::wire::{ENVELOPE, FunctionCode, MAX_PDU, UnitId};

/// How many units can be working on a deferred reply at once.
const SLOTS: usize = 8;
/// A deferred reply that nobody has resumed this long after it was due gives way to a new request.
const FORGOTTEN_AFTER: Duration = Duration::from_secs(5);

/// Serves requests that come without RTU framing, with the same handlers, profiles and counters
/// as [`Slave`](super::Slave). Modbus TCP is built on it, and so can any framing of your own be.
///
/// It holds no buffer, so one of them serves any number of connections. A unit works on one request
/// at a time: while its reply is deferred, other requests for it are [pending](Outcome::Pending).
/// Once eight units have a deferred reply, so are the requests for all others.
///
/// ```
/// use modbus_rtu_core::slave::{Arrays, Outcome, PduSlave, Unit};
/// use modbus_rtu_core::wire::MAX_PDU;
/// use modbus_rtu_core::{Instant, UnitId};
///
/// let id = UnitId::new(1).unwrap();
/// let mut unit = Unit::new(id, Arrays::<0, 0, 0, 4>::new());
/// unit.holding[1] = 0x1234;
///
/// let mut pdu = [0; MAX_PDU];
/// pdu[..5].copy_from_slice(&[0x03, 0x00, 0x01, 0x00, 0x01]);
/// match PduSlave::new().serve(Instant::ZERO, id, &mut pdu, 5, &mut unit) {
///     Outcome::Reply { len, .. } => assert_eq!(pdu[..len], [0x03, 0x02, 0x12, 0x34]),
///     other => panic!("{other:?}"),
/// }
/// ```
#[derive(Clone, Debug)]
pub struct PduSlave {
    counters: Counters,
    /// The replies that handlers have deferred.
    deferred: [Option<Pending>; SLOTS],
    /// The role of the client whose request is served next.
    #[cfg(feature = "tls")]
    pub(crate) role: Option<std::sync::Arc<str>>,
}

/// What became of a request given to a [`PduSlave`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
#[non_exhaustive]
pub enum Outcome {
    /// The buffer holds the reply, which may be an exception.
    #[non_exhaustive]
    Reply {
        /// Its length, function code included.
        len: usize,
        /// The end of the profile's [reply delay](super::Profile::with_reply_delay).
        not_before: Instant,
    },
    /// There is no reply yet. Leave the buffer as it is, and [resume](PduSlave::resume) later.
    Pending(Pending),
    /// There will be no reply: it was a broadcast or no request, or the unit stays silent.
    Silent,
    /// No unit has the address.
    NoUnit,
}

/// A request whose handler has deferred the reply, or whose unit is still busy with another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pending {
    received: Instant,
    due: Instant,
    unit: UnitId,
    /// How much of the buffer is in use.
    len: u8,
    /// Whether the handler has seen the request.
    started: bool,
}

impl Pending {
    /// When to call [`PduSlave::resume`].
    pub const fn poll_at(&self) -> Instant {
        self.due
    }
}

impl PduSlave {
    /// A slave whose counters are zero.
    pub const fn new() -> Self {
        Self {
            counters: Counters::ZERO,
            deferred: [None; SLOTS],
            #[cfg(feature = "tls")]
            role: None,
        }
    }

    /// What this slave has seen. Function 8 reports the same.
    pub const fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Serves the request for `unit` in the first `len` bytes of `pdu`, and answers in its place.
    ///
    /// Unit 0 is a broadcast, as on a serial line.
    #[inline]
    pub fn serve(
        &mut self,
        now: Instant,
        unit: UnitId,
        pdu: &mut [u8; MAX_PDU],
        len: usize,
        units: &mut (impl Units + ?Sized),
    ) -> Outcome {
        if !(1..=MAX_PDU).contains(&len) {
            self.handle_damage(now, Some(unit), len + ENVELOPE, units);
            return Outcome::Silent;
        }
        count(&mut self.counters.bus_messages, 1);
        if !is_request(pdu[0]) {
            return Outcome::Silent;
        }
        let request = Pending { received: now, due: now, unit, len: len as u8, started: false };
        self.resume(now, request, pdu, units)
    }

    /// Goes on with a pending request, whose buffer is `pdu`. Called too early, it changes nothing.
    pub fn resume(
        &mut self,
        now: Instant,
        pending: Pending,
        pdu: &mut [u8; MAX_PDU],
        units: &mut (impl Units + ?Sized),
    ) -> Outcome {
        if now < pending.due {
            return Outcome::Pending(pending);
        }
        if pending.started {
            if !self.release(pending) {
                return Outcome::Silent;
            }
        } else if let Some(free_at) = self.busy_until(now, pending.unit) {
            // It is due just after the deferred reply, so that it finds the unit free.
            let due = free_at.max(now) + Duration::from_micros(1);
            return Outcome::Pending(Pending { due, ..pending });
        }

        let (id, function) = (pending.unit, FunctionCode::new(pdu[0]));
        let mut outcome = id.is_broadcast().then_some(Outcome::Silent);
        units.for_each(&mut |unit| {
            let addressed = if id.is_broadcast() {
                unit.handler.profile().broadcast
            } else {
                outcome.is_none() && unit.id() == id
            };
            if addressed {
                if !pending.started {
                    // The caller may not have called `finish` since the unit's last request.
                    unit.settle(now);
                }
                unit.deferred = false;
                let mut cx = Context::new(now, id, function);
                #[cfg(feature = "tls")]
                cx.role.clone_from(&self.role);
                let len = usize::from(pending.len) + ENVELOPE;
                let answer =
                    ask(unit, &mut self.counters, &mut cx, pdu, len, pending.started, true);
                outcome = Some(match answer {
                    Some(answer) => self.conclude(unit, &cx, answer, pending, pdu),
                    None => Outcome::Silent,
                });
                if outcome == Some(Outcome::Silent) {
                    unit.settle(now);
                }
            }
        });
        outcome.unwrap_or(Outcome::NoUnit)
    }

    /// Gives up a pending request whose master has gone, so that its unit is free at once.
    pub fn abandon(&mut self, pending: Pending) {
        if self.release(pending) {
            count(&mut self.counters.unanswered, 1);
        }
    }

    /// Tells the handlers that their requests are over: [`Event::Finished`] and
    /// [`Event::Abandoned`]. Call it once a reply has left, and after [`abandon`](Self::abandon).
    /// Without this call, a handler is told just before its next request.
    pub fn finish(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        units.for_each(&mut |unit| {
            if self.deferred.iter().flatten().all(|pending| pending.unit != unit.id()) {
                unit.settle(now);
            }
        });
    }

    /// Counts a damaged frame of `len` bytes, and tells the handlers. `unit` is the address that
    /// it seemed to have. A frame that would be too long for RTU counts as an overrun.
    pub fn handle_damage(
        &mut self,
        now: Instant,
        unit: Option<UnitId>,
        len: usize,
        units: &mut (impl Units + ?Sized),
    ) {
        let counters = &mut self.counters;
        let overrun = len > MAX_PDU + ENVELOPE;
        count(if overrun { &mut counters.overruns } else { &mut counters.crc_errors }, 1);
        count(&mut counters.skipped_bytes, len);
        units.for_each(&mut |listener| {
            let addressed = Some(listener.id()) == unit;
            listener.handler.observe(now, Event::Damaged { addressed });
        });
    }

    /// Counts bytes that came between frames.
    pub(crate) fn count_skipped(&mut self, len: usize) {
        count(&mut self.counters.skipped_bytes, len);
    }

    /// Counts a reply that was ready and could not be sent.
    pub(crate) fn count_unanswered(&mut self) {
        count(&mut self.counters.unanswered, 1);
    }

    /// Turns a handler's `answer` into the reply.
    fn conclude<H: Handler + ?Sized>(
        &mut self,
        unit: &mut Unit<H>,
        cx: &Context,
        answer: Answer,
        request: Pending,
        pdu: &mut [u8; MAX_PDU],
    ) -> Outcome {
        let len = 1 + answer.unwrap_or(1);
        unit.follows_up |= cx.follows_up;
        unit.deferred = answer.is_ok() && cx.deferred.is_some();
        if let (Ok(_), Some(delay), false) = (answer, cx.deferred, cx.silent) {
            // The delay is at least a microsecond, so that time passes even if a handler keeps
            // deferring.
            let due = cx.now() + delay.max(Duration::from_micros(1));
            let pending = Pending { due, len: len as u8, started: true, ..request };
            let in_time = (due - request.received).as_micros() < u32::MAX.into();
            if in_time && let Some(slot) = self.deferred.iter_mut().find(|slot| slot.is_none()) {
                *slot = Some(pending);
                return Outcome::Pending(pending);
            }
            count(&mut self.counters.unanswered, 1);
            return Outcome::Silent;
        }
        match answer {
            Ok(_) => count_success(unit, cx),
            Err(code) => count_exception(&mut self.counters, code),
        }
        if cx.silent {
            count(&mut self.counters.unanswered, 1);
            return Outcome::Silent;
        }
        if let Err(code) = answer {
            pdu[0] |= FunctionCode::EXCEPTION_BIT;
            pdu[1] = code.get();
        }
        unit.handler.observe(cx.now(), Event::Replied { exception: answer.err() });
        Outcome::Reply { len, not_before: request.received + unit.handler.profile().reply_delay }
    }

    /// When to ask again, if a new request for `unit` has to wait for a deferred reply.
    #[inline]
    fn busy_until(&mut self, now: Instant, unit: UnitId) -> Option<Instant> {
        for slot in &mut self.deferred {
            if slot.take_if(|other| now - other.due > FORGOTTEN_AFTER).is_some() {
                count(&mut self.counters.unanswered, 1);
            }
        }
        let full = self.deferred.iter().all(Option::is_some);
        let in_the_way = |other: &&Pending| full || other.unit == unit || unit.is_broadcast();
        self.deferred.iter().flatten().filter(in_the_way).map(|other| other.due).min()
    }

    /// Frees the slot of a deferred reply, and says whether it still had one.
    fn release(&mut self, pending: Pending) -> bool {
        self.deferred.iter_mut().any(|slot| slot.take_if(|held| *held == pending).is_some())
    }
}

impl Default for PduSlave {
    fn default() -> Self {
        Self::new()
    }
}
