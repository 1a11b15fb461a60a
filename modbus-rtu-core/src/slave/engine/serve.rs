//! From a frame in the buffer to its reply in the same place.

use super::{Slave, State};
use crate::framing::{Cut, Damage, Framing};
use crate::slave::counters::count;
use crate::slave::step::{Answer, ask, count_exception, count_success, is_request};
use crate::slave::{Context, Event, Handler, Unit, Units};
use crate::time::Instant;
use crate::trace::TraceKind;
use crate::wire::crc::Crc;
use crate::wire::{FunctionCode, MIN_FRAME, UnitId, seal};

/// Unit and function code, in front of a frame's data.
const HEADER: usize = 2;

impl<F: Framing, C: Crc, const N: usize> Slave<F, C, N> {
    /// Resumes the deferred reply, or else deals with the segment that is due after `idle`
    /// microseconds of silence. Says whether there was one.
    ///
    /// The two cases share their code, so deferring costs almost no flash in a handler that never
    /// uses it.
    #[inline]
    pub(super) fn advance(
        &mut self,
        now: Instant,
        idle: u32,
        units: &mut (impl Units + ?Sized),
    ) -> bool {
        let resumed = self.state == State::Deferred;
        self.state = State::Listening;
        let len = if resumed {
            usize::from(self.reply_len)
        } else {
            let Some(cut) = self.framer.cut_due(idle) else { return false };
            if !self.screen(now, cut, units) {
                return true;
            }
            cut.len
        };
        let (id, function) = self.head();
        let (id, function) = (UnitId::including_reserved(id), FunctionCode::new(function));
        let mut served = false;
        units.for_each(&mut |unit| {
            let addressed = if resumed {
                core::mem::take(&mut unit.deferred)
            } else if id.is_broadcast() {
                unit.handler.profile().broadcast
            } else {
                !served && unit.id() == id
            };
            if addressed {
                served = true;
                let mut cx = Context::new(now, id, function);
                if !resumed {
                    self.framer.forget_request();
                }
                let for_speed = self.framer.framing.buffered().is_some();
                let pdu = &mut self.framer.window.buffer[1..N - 2];
                if let Some(answer) =
                    ask(unit, &mut self.counters, &mut cx, pdu, len, resumed, for_speed)
                {
                    self.conclude(unit, &cx, answer);
                }
            }
        });
        true
    }

    /// The unit and the function of the frame in the buffer.
    #[inline(always)]
    pub(super) fn head(&self) -> (u8, u8) {
        (self.framer.window.buffer[0], self.framer.window.buffer[1])
    }

    /// Counts and traces a segment, and says whether it is a request that some unit could serve.
    #[inline(always)]
    fn screen(&mut self, now: Instant, cut: Cut, units: &mut (impl Units + ?Sized)) -> bool {
        let kind = if cut.damage.is_some() { TraceKind::Discarded } else { TraceKind::Received };
        units.trace(now, kind, self.framer.window.front(cut.len));

        let (id, function) = self.head();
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
        is_request(function)
    }

    /// Turns `answer` into the reply.
    #[inline]
    fn conclude<H: Handler + ?Sized>(&mut self, unit: &mut Unit<H>, cx: &Context, answer: Answer) {
        let counters = &mut self.counters;
        let len = usize::from(answer.unwrap_or(1) as u8);
        let reply_len = (len + MIN_FRAME) as u16;
        if cx.follows_up {
            (unit.follows_up, self.owes_event) = (true, true);
        }
        if let (Ok(_), Some(delay)) = (answer, cx.deferred) {
            unit.deferred = true;
            // At 71 minutes the timer has reached its limit, and no master waits that long.
            let idle = self.framer.idle(cx.now());
            if idle < u32::MAX && (!cx.silent || cx.unit().is_broadcast()) {
                // The delay is at least a microsecond, so that time passes even if a handler keeps
                // deferring. A broadcast waits for the slowest of its units.
                let due = idle.saturating_add(delay.as_micros_u32().max(1));
                let others = if self.state == State::Deferred { self.delay } else { 0 };
                self.reply_len = reply_len;
                return self.wait(State::Deferred, due.max(others));
            }
            // The next `poll` tells the handler.
            self.owes_event = true;
            if !cx.silent {
                return count(&mut counters.unanswered, 1);
            }
        }
        match answer {
            Ok(_) => count_success(unit, cx),
            Err(code) => count_exception(counters, code),
        }
        if cx.silent {
            return count(&mut counters.unanswered, 1);
        }
        self.reply_len = reply_len;
        let buffer = &mut self.framer.window.buffer;
        if let Err(code) = answer {
            buffer[1] |= FunctionCode::EXCEPTION_BIT;
            buffer[HEADER] = code.get();
        }
        if let Some(frame) = buffer.get_mut(..len + MIN_FRAME) {
            seal(&mut self.framer.crc, frame);
        }
        unit.handler.observe(cx.now(), Event::Replied { exception: answer.err() });
        let gap = self.framer.framing.timed().frame_gap();
        self.wait(State::Holding, gap.max(unit.handler.profile().reply_delay).as_micros_u32());
    }
}
