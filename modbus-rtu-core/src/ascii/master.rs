//! The master: ASCII framing around the rules of the RTU master.

use core::convert::Infallible;
use core::fmt;

use super::frame::{MAX_BYTES, Text, lrc};
use super::receiver::Receiver;
use super::{Damage, Segment};
use crate::driver::{Halt, Input, MasterEngine};
use crate::framing::{Buffered, Line, is_filler};
use crate::master::{self, Call, Counters, Error, Fault, Reply};
use crate::time::{Duration, Instant};
use crate::trace::{Trace, TraceKind, Tracer};
use crate::wire;
use crate::wire::crc::Crc;

/// The RTU master decides when to send, what answers a request and what a failure means.
type Rules = master::Master<NoCrc, Watchful, Buffered>;

/// Leaves the place of the CRC at zero, and its code out of the program.
struct NoCrc;

impl Crc for NoCrc {
    fn checksum(&mut self, _: &[u8]) -> u16 {
        0
    }
}

/// Drops the RTU master's traces. Unlike `()`, it has that master keep track of what is secret.
struct Watchful;

impl Tracer for Watchful {
    fn trace(&mut self, _: Trace<'_>) {}
}

/// The ASCII master's state machine.
///
/// It is called like the [RTU master](master::Master), and keeps the same rules for timeouts,
/// retries, late replies and echoes. A reply that has begun within the timeout may finish, however
/// slowly its characters come. It may end in LF or CR alone.
///
/// Its traces hold the bytes that a frame's digits stand for: unit, PDU and LRC. Characters
/// outside a frame are traced as they came.
pub struct Master<T = ()> {
    rules: Rules,
    /// When the master was last told what the line had brought.
    informed: Instant,
    /// The frame under way began after this. A loop that stalled may hand it over much later.
    began_after: Instant,
    tracer: T,
    receiver: Receiver,
    request: Text,
}

impl Master {
    /// A master for `line`, with no trace.
    pub const fn new(line: Line) -> Self {
        Self::with_tracer(line, ())
    }
}

impl<T: Tracer> Master<T> {
    /// A master for `line` that reports each frame to `tracer`.
    pub const fn with_tracer(line: Line, tracer: T) -> Self {
        // Each byte takes two characters, so its times are those of RTU at half the rate.
        let framing = Buffered::new(line.at_half_rate());
        Self {
            rules: master::Master::fixed_with_parts(framing, NoCrc, Watchful),
            informed: Instant::ZERO,
            began_after: Instant::ZERO,
            tracer,
            receiver: Receiver::new(line),
            request: Text::EMPTY,
        }
    }

    /// Expects each request to come back before its reply, as on some two-wire adapters.
    #[must_use]
    pub fn with_echo(self, echo: bool) -> Self {
        Self { rules: self.rules.with_echo(echo), ..self }
    }

    /// Sets how long slaves get to carry out a broadcast: 100 ms by default.
    #[must_use]
    pub fn with_turnaround(self, turnaround: Duration) -> Self {
        Self { rules: self.rules.with_turnaround(turnaround), ..self }
    }

    /// Sets the longest pause inside a frame: 1 s by default.
    #[must_use]
    pub const fn with_character_timeout(mut self, timeout: Duration) -> Self {
        self.receiver.character_timeout = timeout;
        self
    }

    /// Also takes replies that start with `character` in place of the colon, such as the `>` of
    /// some wallboxes. It must not be a hex digit, CR or LF.
    #[must_use]
    pub const fn with_reply_start(mut self, character: u8) -> Self {
        self.receiver.other_start = character;
        self
    }

    /// What this master has seen. A wrong LRC counts as a CRC error.
    pub const fn counters(&self) -> &Counters {
        self.rules.counters()
    }

    /// Whether a transaction is running.
    pub const fn is_busy(&self) -> bool {
        self.rules.is_busy()
    }

    /// Whether [`poll_result`](Self::poll_result) has a result to return.
    pub const fn is_finished(&self) -> bool {
        self.rules.is_finished()
    }

    /// Queues a transaction. A result that was not taken is dropped.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the request cannot be legal, and [`Fault::Busy`] while another
    /// transaction runs. Nothing is sent.
    #[inline]
    pub fn start(&mut self, now: Instant, call: &Call<'_>) -> Result<(), Error> {
        self.rules.start(now, call)
    }

    /// The text to send now, once per attempt.
    pub fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        let [body @ .., _, _] = self.rules.poll_transmit(now)? else { return None };
        let mut frame = [0; MAX_BYTES];
        let frame = frame.get_mut(..=body.len())?;
        frame.iter_mut().zip(body.iter().chain(&[lrc(body)])).for_each(|(to, from)| *to = *from);
        self.request.set(frame);

        // What began before the request is no reply to it.
        self.receiver.decoder.abandon();
        self.tracer.trace(Trace::new(now, TraceKind::Sent, frame, self.rules.is_secret()));
        Some(self.request.as_bytes())
    }

    /// The text from [`poll_transmit`](Self::poll_transmit) again, until it is reported sent.
    pub fn sending(&self) -> Option<&[u8]> {
        self.rules.sending().map(|_| self.request.as_bytes())
    }

    /// The text's last character left at `now`.
    pub fn handle_sent(&mut self, now: Instant) {
        self.rules.handle_sent(now);
    }

    /// Takes characters from the line, the last of which arrived at `now`. Call it at any time.
    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        let mut noise = 0..0;
        for (index, &byte) in bytes.iter().enumerate() {
            self.rules.handle_activity(now);
            if self.receiver.is_start(byte) {
                self.began_after = self.informed;
            }
            if self.receiver.is_noise(byte) {
                self.rules.handle_discarded(1, (!is_filler(byte)).then_some(Fault::Noise));
                noise.end = index + 1;
                continue;
            }
            self.trace_noise(now, bytes.get(core::mem::replace(&mut noise, index + 1..index + 1)));
            if self.receiver.is_line_feed(byte) {
                self.receiver.decoder.assume_return();
            }
            if let Some(segment) = self.receiver.push(now, byte) {
                judge(now, segment, &mut self.rules, &mut self.tracer);
            }
        }
        self.trace_noise(now, bytes.get(noise));
        self.informed = now;
    }

    fn trace_noise(&mut self, now: Instant, noise: Option<&[u8]>) {
        if let Some(noise @ [_, ..]) = noise {
            self.tracer.trace(Trace::new(now, TraceKind::Discarded, noise, self.rules.is_secret()));
        }
    }

    /// Takes the place of [`handle_bytes`](Self::handle_bytes) for a character with a parity or
    /// framing error.
    pub fn handle_line_error(&mut self, now: Instant) {
        self.rules.handle_activity(now);
        match self.receiver.decoder.push_error() {
            Some(segment) => judge(now, segment, &mut self.rules, &mut self.tracer),
            None => self.rules.handle_discarded(1, Some(Fault::Line)),
        }
    }

    /// Runs the timers. Calling it early or often does no harm.
    pub fn handle_timeout(&mut self, now: Instant) {
        // Some devices end their replies with CR alone.
        let is_over = self.receiver.gives_up_at().is_some_and(|at| now >= at);
        let segment = match is_over && self.receiver.decoder.awaits_line_feed() {
            true => self.receiver.decoder.push(b'\n'),
            false => self.receiver.expire(now),
        };
        if let Some(segment) = segment {
            judge(now, segment, &mut self.rules, &mut self.tracer);
        }
        if self.reply_under_way().is_none() {
            self.rules.handle_timeout(now);
        }
    }

    /// When to call [`handle_timeout`](Self::handle_timeout) and
    /// [`poll_transmit`](Self::poll_transmit) if no character comes before.
    pub fn poll_at(&self) -> Option<Instant> {
        self.reply_under_way().or(self.rules.poll_at())
    }

    /// Takes the result of a finished transaction. A second call returns `None`.
    #[inline]
    pub fn poll_result(&mut self) -> Option<Result<Reply<'_>, Error>> {
        self.is_finished().then(|| self.take_result())
    }

    /// See the [RTU master's](master::Master::cancel).
    pub fn cancel(&mut self, now: Instant) {
        self.rules.cancel(now);
    }

    /// Ends the transaction because the transport failed, and says what that means for it.
    pub fn handle_transport_error<E>(&mut self, now: Instant, error: E) -> Error<E> {
        self.rules.handle_transport_error(now, error)
    }

    /// From when on no reply to an earlier request can come.
    #[cfg(feature = "std")]
    pub(crate) fn settled_at(&self) -> Instant {
        self.rules.settled_at()
    }

    /// If a frame began before the timeout and is still coming, when it will be given up.
    ///
    /// A frame's length is limited, so babble cannot keep the wait open.
    fn reply_under_way(&self) -> Option<Instant> {
        let timeout = self.rules.reply_due()?;
        self.receiver.gives_up_at().filter(|_| self.began_after <= timeout)
    }
}

impl<T: Tracer> MasterEngine for Master<T> {
    type Broken = Infallible;
    type Error<E> = E;

    fn fault<E>(halt: Halt<E, Infallible>) -> Fault<E> {
        Rules::fault(halt)
    }

    fn begin(&mut self, now: Instant, call: &Call<'_>) -> Result<(), wire::Error> {
        self.rules.set_time(now);
        self.rules.begin(call)
    }

    fn poll_at(&self) -> Option<Instant> {
        self.poll_at()
    }

    fn handle_read(&mut self, mut now: Instant, input: Input, chunk: &[u8]) {
        match input {
            Input::Bytes(_) => self.handle_bytes(now, input.bytes(chunk)),
            Input::Damaged => self.handle_line_error(now),
            // The line is known to be silent only up to the read's deadline.
            Input::Nothing => now = self.poll_at().map_or(now, |deadline| deadline.min(now)),
        }
        self.handle_timeout(now);
    }

    fn poll_transmit(&mut self, now: Instant) -> Option<&[u8]> {
        self.poll_transmit(now)
    }

    fn handle_sent(&mut self, now: Instant) {
        self.handle_sent(now);
    }

    fn cancel(&mut self, now: Instant) {
        self.cancel(now);
    }

    fn abort(&mut self, now: Instant) {
        self.rules.abort(now);
    }

    fn failure<E>(&self, fault: Fault<E>) -> Error<E> {
        self.rules.failure(fault)
    }

    fn take_result<E>(&mut self) -> Result<Reply<'_>, Error<E>> {
        // The rules know a failed check only as a bad CRC.
        self.rules.take_result().map_err(|error| match error {
            Error::Failed(Fault::Crc) => Error::Failed(Fault::Lrc),
            Error::OutcomeUnknown(Fault::Crc) => Error::OutcomeUnknown(Fault::Lrc),
            Error::EventsMayBeLost(Fault::Crc) => Error::EventsMayBeLost(Fault::Lrc),
            error => error,
        })
    }
}

fn judge(now: Instant, segment: Segment<'_>, rules: &mut Rules, tracer: &mut impl Tracer) {
    let (bytes, frame) = (segment.bytes(), segment.frame());
    let kind = if frame.is_ok() { TraceKind::Received } else { TraceKind::Discarded };
    tracer.trace(Trace::new(now, kind, bytes, rules.is_secret()));
    let fault = match frame {
        Ok(frame) => return rules.handle_frame(frame.unit(), frame.pdu()),
        // As on RTU, only a frame from the unit that was asked counts as its damaged reply.
        Err(Damage::Lrc | Damage::Character) if rules.is_for_another(bytes) => Fault::Noise,
        Err(Damage::Lrc | Damage::Character) => Fault::Crc,
        Err(Damage::Line) => Fault::Line,
        Err(Damage::Truncated) if !bytes.is_empty() => {
            Fault::Truncated { received: bytes.len() as u16 }
        }
        Err(Damage::Truncated | Damage::Overrun) => Fault::Noise,
    };
    rules.handle_discarded(bytes.len(), Some(fault));
}

/// Shows no frames: they may hold a password.
impl<T> fmt::Debug for Master<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rules.fmt(f)
    }
}
