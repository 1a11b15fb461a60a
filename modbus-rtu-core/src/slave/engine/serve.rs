//! From a frame in the buffer to its reply in the same place.

use super::{Slave, State};
use crate::framing::{Cut, Damage, Framing};
use crate::slave::counters::count;
use crate::slave::diagnostics::is_restart;
use crate::slave::dispatch::dispatch;
use crate::slave::{Context, Event, Functions, Handler, Unit, Units};
use crate::time::Instant;
use crate::trace::TraceKind;
use crate::wire::crc::Crc;
use crate::wire::{ExceptionCode, FunctionCode, MAX_FRAME, MIN_FRAME, UnitId, Writer, seal};

/// Unit and function code, in front of a frame's data.
const HEADER: usize = 2;

/// A handler's answer: the length of its data, or an exception.
type Answer = Result<usize, ExceptionCode>;

impl<F: Framing, C: Crc> Slave<F, C> {
    /// Resumes the deferred reply, or else deals with the next segment. Says whether there was one.
    ///
    /// Both take one path, so that a handler that never defers pays next to no flash for it.
    #[inline]
    pub(super) fn advance(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) -> bool {
        let resumed = self.state == State::Deferred;
        self.state = State::Listening;
        let len = if resumed {
            usize::from(self.reply_len)
        } else {
            let Some(cut) = self.framer.cut(now) else { return false };
            if !self.screen(now, cut, units) {
                return true;
            }
            cut.len
        };
        let [id, function, ..] = self.framer.window.buffer;
        let (id, function) = (UnitId::including_reserved(id), FunctionCode::new(function));
        let mut served = false;
        units.for_each(&mut |unit| {
            let addressed = if id.is_broadcast() {
                unit.handler.profile().broadcast
            } else {
                !served && unit.id() == id
            };
            if addressed {
                served = true;
                let mut cx = Context::new(now, id, function);
                if let Some(answer) = self.ask(unit, &mut cx, len, resumed) {
                    self.conclude(unit, &cx, answer);
                }
            }
        });
        true
    }

    /// Counts and traces a segment, and says whether it is a request that some unit could serve.
    #[inline]
    fn screen(&mut self, now: Instant, cut: Cut, units: &mut (impl Units + ?Sized)) -> bool {
        let kind = if cut.damage.is_some() { TraceKind::Discarded } else { TraceKind::Received };
        units.trace(now, kind, self.framer.window.front(cut.len));

        let [id, function, ..] = self.framer.window.buffer;
        let counters = &mut self.counters;
        if let Some(damage) = cut.damage {
            let overrun = damage == Damage::Overrun;
            count(if overrun { &mut counters.overruns } else { &mut counters.crc_errors }, 1);
            count(&mut counters.skipped_bytes, cut.len.wrapping_add(cut.overflow.into()));
            units.for_each(&mut |unit| {
                let addressed = unit.id().get() == id;
                unit.handler.observe(now, Event::Damaged { addressed });
            });
            return false;
        }
        count(&mut counters.bus_messages, 1);
        let broadcast = UnitId::including_reserved(id).is_broadcast();
        // Answering an exception could set two slaves talking to each other for ever.
        function < FunctionCode::EXCEPTION_BIT
            && !(broadcast && FunctionCode::new(function).needs_reply())
    }

    /// Puts the `len`-byte frame in the buffer to `unit`, unless the unit is not to hear it.
    #[inline]
    fn ask<H: Handler + ?Sized>(
        &mut self,
        unit: &mut Unit<H>,
        cx: &mut Context,
        len: usize,
        resumed: bool,
    ) -> Option<Answer> {
        let profile = unit.handler.profile();
        let broadcast = cx.unit().is_broadcast();
        let len = len.clamp(MIN_FRAME, MAX_FRAME);
        if !resumed {
            self.framer.forget_request();
            if len > profile.max_frame.into() {
                count(&mut self.counters.overruns, 1);
                return None;
            }
            count(&mut self.counters.requests, 1);
            unit.handler.observe(cx.now(), Event::Received { broadcast });

            let pdu = self.framer.window.buffer.get(1..len - 2).unwrap_or_default();
            let muted = profile.functions.contains(Functions::DIAGNOSTICS) && unit.listen_only;
            cx.silent = broadcast || muted;
            if muted && !is_restart(pdu) {
                count(&mut self.counters.unanswered, 1);
                return None;
            }
            if let Err(code) = unit.handler.admit(cx, pdu) {
                return Some(Err(code));
            }
        }
        let [_, _, data @ .., _, _] = &mut self.framer.window.buffer;
        let room = usize::from(profile.max_frame).min(MAX_FRAME).saturating_sub(MIN_FRAME);
        // A broadcast must reach the next unit unchanged.
        let data = &mut Writer::holding(data, len - MIN_FRAME, if broadcast { 0 } else { room });
        let result = if resumed {
            unit.handler.resume(cx, data)
        } else {
            dispatch(unit, &mut self.counters, cx, data)
        };
        Some(result.map(|()| data.len()))
    }

    /// Turns `answer` into the reply.
    #[inline]
    fn conclude<H: Handler + ?Sized>(&mut self, unit: &mut Unit<H>, cx: &Context, answer: Answer) {
        let counters = &mut self.counters;
        self.reply_len = (answer.unwrap_or(1) + MIN_FRAME) as u16;
        match (answer, cx.deferred) {
            (Ok(_), Some(delay)) if !cx.silent => {
                let idle = self.framer.idle(cx.now());
                if idle == u32::MAX {
                    // The timer can run no further, and no master waits so long.
                    return count(&mut counters.unanswered, 1);
                }
                // At least a microsecond, so that a handler that keeps deferring lets time pass.
                return self
                    .wait(State::Deferred, idle.saturating_add(delay.as_micros_u32().max(1)));
            }
            (Ok(_), _) if cx.function() == FunctionCode::GET_COMM_EVENT_COUNTER => {}
            (Ok(_), _) => count(&mut unit.event_count, 1),
            (Err(code), _) => {
                count(&mut counters.exceptions, 1);
                count(&mut counters.busy, (code == ExceptionCode::DEVICE_BUSY).into());
                let negative = code == ExceptionCode::NEGATIVE_ACKNOWLEDGE;
                count(&mut counters.negative_acknowledges, negative.into());
            }
        }
        if cx.silent {
            return count(&mut counters.unanswered, 1);
        }
        let buffer = &mut self.framer.window.buffer;
        if let Err(code) = answer {
            buffer[1] |= FunctionCode::EXCEPTION_BIT;
            buffer[HEADER] = code.get();
        }
        seal(&mut self.framer.crc, buffer.get_mut(..self.reply_len.into()).unwrap_or_default());
        unit.handler.observe(cx.now(), Event::Replied { exception: answer.err() });
        let gap = self.framer.framing.timed().frame_gap();
        self.wait(State::Holding, gap.max(unit.handler.profile().reply_delay).as_micros_u32());
    }
}
