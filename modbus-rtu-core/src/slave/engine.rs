use core::fmt;

use super::counters::count;
use super::diagnostics::is_restart;
use super::dispatch::dispatch;
use super::{Context, Counters, Event, Functions, Handler, Unit, Units};
use crate::framing::{Damage, Framer, Framing, is_filler};
use crate::time::{Duration, Instant};
use crate::trace::TraceKind;
use crate::wire::crc::{Crc, DefaultCrc};
use crate::wire::{ExceptionCode, FunctionCode, MAX_FRAME, MIN_FRAME, UnitId, Writer, seal};

/// Unit and function code, in front of a frame's data.
const HEADER: usize = 2;

/// In every state but `Listening`, the framer's buffer holds the reply.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Listening,
    /// The handler wants to be asked again.
    Deferred,
    /// The reply waits for its turn.
    Holding,
    /// The caller has the reply and has not reported it sent.
    Sending,
    /// The reply is out, and its echo is due.
    Echoing,
}

/// The slave's state machine. It owns one frame buffer and answers in place.
///
/// Give received bytes to [`handle_bytes`](Self::handle_bytes). Call [`poll`](Self::poll) after
/// that and at [`poll_at`](Self::poll_at); when it returns a reply, send that and call
/// [`handle_sent`](Self::handle_sent). Either of the first two may call a handler.
#[derive(Clone)]
pub struct Slave<F, C = DefaultCrc> {
    framer: Framer<F, C>,
    counters: Counters,
    /// Microseconds from the latest byte until the state's timer runs out.
    delay: u32,
    reply_len: u16,
    /// How much of the reply has come back, in echo mode.
    echoed: u16,
    state: State,
    echo: bool,
}

impl<F: Framing> Slave<F> {
    /// A slave with the default CRC.
    pub const fn new(framing: F) -> Self {
        Self::with_crc(framing, DefaultCrc)
    }
}

impl<F: Framing, C: Crc> Slave<F, C> {
    /// A slave that checks and seals frames with `crc`.
    pub const fn with_crc(framing: F, crc: C) -> Self {
        Self {
            framer: Framer::with_crc(framing, crc),
            counters: Counters::ZERO,
            delay: 0,
            reply_len: 0,
            echoed: 0,
            state: State::Listening,
            echo: false,
        }
    }

    /// Expects each reply to come back, as on some two-wire adapters, and ignores it when it does.
    #[must_use]
    pub const fn with_echo(mut self, echo: bool) -> Self {
        self.echo = echo;
        self
    }

    /// What this slave has seen.
    pub const fn counters(&self) -> &Counters {
        &self.counters
    }

    /// Takes bytes from the line, the last of which arrived at `now`.
    #[inline]
    pub fn handle_bytes(
        &mut self,
        now: Instant,
        mut bytes: &[u8],
        units: &mut (impl Units + ?Sized),
    ) {
        while !bytes.is_empty() {
            if self.state != State::Listening {
                bytes = self.interrupt(now, bytes, units);
            }
            let taken = self.framer.push(now, bytes);
            bytes = bytes.get(taken..).unwrap_or_default();
            if !bytes.is_empty() {
                self.receive(now, units);
            }
        }
    }

    /// Takes the place of [`handle_bytes`](Self::handle_bytes) for a byte with a parity or
    /// framing error. The frame it belongs to is dropped.
    pub fn handle_line_error(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        while self.state != State::Sending {
            self.drop_reply();
            if self.framer.push_error(now) {
                break;
            }
            self.receive(now, units);
        }
    }

    /// Runs the timers, serves a request that has ended, and returns a reply to send now.
    #[inline]
    pub fn poll(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) -> Option<&[u8]> {
        // Only buffered framing can have noise and a frame ready at once.
        while self.state == State::Listening
            && self.receive(now, units)
            && self.framer.framing.buffered().is_some()
        {}
        if self.state == State::Deferred && now >= self.due() {
            self.resume(now, units);
        }
        match self.state {
            State::Holding if now >= self.due() => {
                self.state = State::Sending;
                self.echoed = 0;
                units.trace(now, TraceKind::Sent, self.reply());
                return Some(self.reply());
            }
            State::Echoing if now >= self.due() => self.state = State::Listening,
            _ => {}
        }
        None
    }

    /// The reply from [`poll`](Self::poll) again, for a transmit interrupt, until it is reported sent.
    pub fn sending(&self) -> Option<&[u8]> {
        (self.state == State::Sending).then(|| self.reply())
    }

    /// The reply's last byte left at `now`. Until this call the slave takes no request.
    #[inline]
    pub fn handle_sent(&mut self, now: Instant) {
        if self.state != State::Sending {
            return;
        }
        self.state = State::Listening;
        if self.echo && self.echoed < self.reply_len {
            let framing = &self.framer.framing;
            // A buffered transport reports "sent" when it has queued the bytes.
            let queued = if framing.buffered().is_some() { self.reply_len } else { 0 };
            let wait = framing.silence() + framing.timed().characters(queued.into());
            self.framer.last = now;
            self.wait(State::Echoing, wait);
        }
    }

    /// When to call [`poll`](Self::poll) if no byte comes before.
    #[inline]
    pub fn poll_at(&self) -> Option<Instant> {
        match self.state {
            State::Listening => self.framer.poll_at(),
            State::Sending => None,
            State::Deferred | State::Holding | State::Echoing => Some(self.due()),
        }
    }

    #[inline]
    fn due(&self) -> Instant {
        self.framer.last + Duration::from_micros(self.delay.into())
    }

    #[inline]
    fn wait(&mut self, state: State, delay: Duration) {
        self.state = state;
        self.delay = delay.as_micros_u32();
    }

    #[inline]
    fn reply(&self) -> &[u8] {
        self.framer.window.front(self.reply_len.into())
    }

    fn drop_reply(&mut self) {
        let unsent = matches!(self.state, State::Deferred | State::Holding);
        count(&mut self.counters.unanswered, unsent.into());
        self.state = State::Listening;
    }

    /// Bytes came while the buffer holds a reply. Returns those that the framer should get.
    fn interrupt<'a>(
        &mut self,
        now: Instant,
        bytes: &'a [u8],
        units: &mut (impl Units + ?Sized),
    ) -> &'a [u8] {
        if matches!(self.state, State::Sending | State::Echoing) {
            return self.consume_echo(now, bytes);
        }
        if self.state == State::Holding
            && self.framer.framing.buffered().is_some()
            && bytes.iter().all(|&byte| is_filler(byte))
        {
            // The master's turnaround, not a new frame.
            count(&mut self.counters.skipped_bytes, bytes.len());
            units.trace(now, TraceKind::Discarded, bytes);
            self.framer.last = now;
            return &[];
        }
        // Someone else is talking, so the reply would collide.
        self.drop_reply();
        bytes
    }

    fn consume_echo<'a>(&mut self, now: Instant, mut bytes: &'a [u8]) -> &'a [u8] {
        // Counted, not compared: what a spoilt echo leaves over lacks its front, and is no request.
        let [unit, ..] = self.framer.window.buffer;
        while let [byte, left @ ..] = bytes {
            let started = self.echoed > 0 || *byte == unit || !is_filler(*byte);
            self.echoed = self.echoed.saturating_add(started.into());
            self.framer.last = now;
            bytes = left;
            if self.state == State::Echoing && self.echoed >= self.reply_len {
                self.state = State::Listening;
                break;
            }
        }
        bytes
    }

    /// Deals with the next segment, and says whether there was one.
    #[inline]
    fn receive(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) -> bool {
        let Some(cut) = self.framer.cut(now) else { return false };
        let [id, function, ..] = self.framer.window.buffer;
        let kind = if cut.damage.is_some() { TraceKind::Discarded } else { TraceKind::Received };
        units.trace(now, kind, self.framer.window.front(cut.len));

        if let Some(damage) = cut.damage {
            let counters = &mut self.counters;
            let overrun = damage == Damage::Overrun;
            count(if overrun { &mut counters.overruns } else { &mut counters.crc_errors }, 1);
            count(&mut counters.skipped_bytes, cut.len + usize::from(cut.overflow));
            units.for_each(&mut |unit| {
                let addressed = unit.id().get() == id;
                unit.handler.observe(now, Event::Damaged { addressed });
            });
            return true;
        }
        count(&mut self.counters.bus_messages, 1);
        let (id, function) = (UnitId::including_reserved(id), FunctionCode::new(function));
        // Answering an exception could set two slaves talking to each other for ever.
        if function.get() >= FunctionCode::EXCEPTION_BIT
            || id.is_broadcast() && function.needs_reply()
        {
            return true;
        }
        let mut served = false;
        units.for_each(&mut |unit| {
            let addressed = if id.is_broadcast() {
                unit.handler.profile().broadcast
            } else {
                !served && unit.id() == id
            };
            if addressed {
                served = true;
                self.serve(unit, Context::new(now, id, function), cut.len);
            }
        });
        true
    }

    #[inline]
    fn serve<H: Handler + ?Sized>(&mut self, unit: &mut Unit<H>, mut cx: Context, len: usize) {
        let profile = unit.handler.profile();
        let broadcast = cx.unit().is_broadcast();
        self.framer.forget_request();
        if len > profile.max_frame.into() {
            return count(&mut self.counters.overruns, 1);
        }
        count(&mut self.counters.requests, 1);
        unit.handler.observe(cx.now(), Event::Received { broadcast });

        let pdu = self.framer.window.buffer.get(1..len.saturating_sub(2)).unwrap_or_default();
        let muted = profile.functions.contains(Functions::DIAGNOSTICS) && unit.listen_only;
        cx.silent = broadcast || muted;
        if muted && !is_restart(pdu) {
            return count(&mut self.counters.unanswered, 1);
        }
        let admitted = unit.handler.admit(&mut cx, pdu);
        // A broadcast must reach the next unit unchanged.
        let limit = if broadcast { 0 } else { profile.max_frame };
        let mut data = data(&mut self.framer.window.buffer, len, limit);
        let result = admitted.and_then(|()| dispatch(unit, &mut self.counters, &mut cx, &mut data));
        let result = result.map(|()| data.len());
        self.conclude(unit, &cx, result);
    }

    #[cold]
    fn resume(&mut self, now: Instant, units: &mut (impl Units + ?Sized)) {
        let [id, function, ..] = self.framer.window.buffer;
        let id = UnitId::including_reserved(id);
        let mut resumed = false;
        self.state = State::Listening;
        units.for_each(&mut |unit| {
            if unit.id() == id && !core::mem::replace(&mut resumed, true) {
                let mut cx = Context::new(now, id, FunctionCode::new(function));
                let limit = unit.handler.profile().max_frame;
                let mut data = data(&mut self.framer.window.buffer, self.reply_len.into(), limit);
                let result = unit.handler.resume(&mut cx, &mut data).map(|()| data.len());
                self.conclude(unit, &cx, result);
            }
        });
    }

    /// Turns a handler's result, the length of its data or an exception, into the reply.
    #[inline]
    fn conclude<H: Handler + ?Sized>(
        &mut self,
        unit: &mut Unit<H>,
        cx: &Context,
        result: Result<usize, ExceptionCode>,
    ) {
        let (counters, buffer) = (&mut self.counters, &mut self.framer.window.buffer);
        self.reply_len = (result.unwrap_or(1) + MIN_FRAME) as u16;
        match (result, cx.deferred) {
            (Ok(_), Some(delay)) if !cx.silent => {
                // At least a microsecond, so that a handler that keeps deferring lets time pass.
                let delay = delay.max(Duration::from_micros(1));
                return self.wait(State::Deferred, cx.now() - self.framer.last + delay);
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
        if let Err(code) = result {
            buffer[1] |= FunctionCode::EXCEPTION_BIT;
            buffer[HEADER] = code.get();
        }
        seal(&mut self.framer.crc, buffer.get_mut(..self.reply_len.into()).unwrap_or_default());
        unit.handler.observe(cx.now(), Event::Replied { exception: result.err() });
        let gap = self.framer.framing.timed().frame_gap();
        self.wait(State::Holding, gap.max(unit.handler.profile().reply_delay));
    }
}

/// The data of the `len`-byte frame in `buffer`, which may grow to a frame of `max_frame`.
#[inline]
fn data(buffer: &mut [u8; MAX_FRAME], len: usize, max_frame: u16) -> Writer<'_> {
    let [_, _, data @ .., _, _] = buffer;
    let limit = usize::from(max_frame).min(MAX_FRAME).saturating_sub(MIN_FRAME);
    Writer::holding(data, len.saturating_sub(MIN_FRAME), limit)
}

/// Shows no frames: they may hold a password.
impl<F, C> fmt::Debug for Slave<F, C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Slave")
            .field("state", &self.state)
            .field("counters", &self.counters)
            .finish_non_exhaustive()
    }
}
