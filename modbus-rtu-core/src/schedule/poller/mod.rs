//! A master that polls by itself, for firmware.

mod command;
mod watch;

use core::fmt;

pub use watch::{Part, Watch};

use self::command::Command;
use super::{Ask, Health, Next, Outcome, Scheduler, Turn};
use crate::framing::{AnyFraming, Framing};
use crate::master::{Call, Counters, Effect, Error, Fault, Master, Peer, Reply};
use crate::point::{AsyncDevice, Harmless, Map, Plan, Selection, Span};
use crate::time::{Duration, Instant};
use crate::trace::Tracer;
use crate::wire::crc::{Crc, DefaultCrc};
use crate::wire::{self, MAX_FRAME, Range, Request, UnitId};

/// A read that was refused is not due again for this long, or refusals could fill the loop's time.
const REFUSAL_PAUSE: Duration = Duration::from_millis(100);

/// One request of a watch. Those of a watch lie side by side, and one of them is due at a time.
struct Read {
    peer: Peer,
    span: Span,
    range: Range,
    /// The place of the watch's first request.
    watch: usize,
    period: Duration,
    /// When the round was due, or `NEVER` while it is not this request's time.
    due: Instant,
}

/// Whose turn it is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Job {
    Read(usize),
    Command,
}

/// What a [`Poller`] has for its caller.
#[non_exhaustive]
pub enum Event<'a> {
    /// Send this frame, and then call [`Poller::handle_sent`].
    Transmit(&'a [u8]),
    /// A read has ended. Give it to [`Watch::update`].
    Read(Part<'a>),
    /// The [command](Poller::command) has ended.
    Command(Result<Reply<'a>, Error>),
}

/// Shows no frame: it may hold a password.
impl fmt::Debug for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Transmit(_) => f.debug_tuple("Transmit").finish_non_exhaustive(),
            Self::Read(part) => f.debug_tuple("Read").field(part).finish(),
            Self::Command(result) => f.debug_tuple("Command").field(result).finish(),
        }
    }
}

/// Reads typed points from many units, each at its own rate, by the [scheduler's](super) rules.
///
/// It has room for `READS` requests, and for as many units. It does no I/O and never blocks, so a
/// superloop can run it beside a slave. Give it the bytes that have come, and call
/// [`poll`](Self::poll) after that and at [`poll_at`](Self::poll_at).
///
/// A read that fails is not retried before its next period. One for a dead unit fails at once, as
/// [`Fault::Resting`], unless it is time for another try.
///
/// ```
/// use modbus_rtu_core::framing::{Line, Timed};
/// use modbus_rtu_core::master::Master;
/// use modbus_rtu_core::point::{Device, Map, Span};
/// use modbus_rtu_core::quantity::Voltage;
/// use modbus_rtu_core::schedule::{Event, Poller};
/// use modbus_rtu_core::wire::Table;
/// use modbus_rtu_core::{Duration, UnitId, points};
///
/// # #[derive(Debug)]
/// # pub struct Meter;
/// # impl Map for Meter {
/// #     const BLOCKS: &[Span] = &[Span::new(Table::Holding, 0, 8)];
/// # }
/// points! {
///     /// Live values.
///     pub group MEASURES: Measures of Meter, "§4.1" {
///         /// The line voltage.
///         VOLTAGE: Voltage = Holding 0, U16, scale 0.1;
///     }
/// }
///
/// let mut poller = Poller::<8, _, _, _>::new(Master::fixed(Timed::specification(Line::DEFAULT)));
/// let meter = Device::<Meter>::new(UnitId::try_from(1)?);
/// let mut voltage = poller.watch(&meter, VOLTAGE, Duration::from_millis(500))?;
///
/// let shown = loop {
///     let now = poller.poll_at().unwrap();
///     match poller.poll(now) {
///         Some(Event::Transmit(frame)) => {
///             assert_eq!(frame, [1, 3, 0, 0, 0, 1, 0x84, 0x0A]);
///             poller.handle_sent(now);
///             poller.handle_bytes(now + Duration::from_millis(20), &[1, 3, 2, 0, 42, 0x39, 0x9B]);
///         }
///         Some(Event::Read(part)) => break voltage.update(&part),
///         _ => {}
///     }
/// };
/// assert_eq!(shown.unwrap()?.to_string(), "4.2 V");
/// # Ok::<(), Box<dyn core::error::Error>>(())
/// ```
pub struct Poller<
    const READS: usize,
    C = DefaultCrc,
    T = (),
    F = AnyFraming,
    const N: usize = MAX_FRAME,
> {
    /// When to ask the scheduler again.
    wake: Instant,
    /// The latest time that it was told.
    now: Instant,
    running: Option<(Job, Turn)>,
    command: Option<Command>,
    reads: heapless::Vec<Read, READS>,
    scheduler: Scheduler<READS>,
    master: Master<C, T, F, N>,
}

impl<const READS: usize, C: Crc, T: Tracer, F: Framing, const N: usize> Poller<READS, C, T, F, N> {
    /// A poller with nothing to read yet. It can be the initial value of a `static`.
    #[inline(always)]
    pub const fn new(master: Master<C, T, F, N>) -> Self {
        Self {
            wake: Instant::NEVER,
            now: Instant::ZERO,
            running: None,
            command: None,
            reads: heapless::Vec::new(),
            scheduler: Scheduler::with_capacity().guarding(),
            master,
        }
    }

    /// Reads `selection` from `device` once in each `period`, starting now, in the fewest requests.
    /// Rounds that were missed are not made up for.
    ///
    /// # Errors
    /// [`wire::Error::TooLong`] if there is no room for those requests, or why one of them cannot
    /// be legal. Nothing is added.
    pub fn watch<D: Map, S: Selection<D> + Harmless>(
        &mut self,
        device: &AsyncDevice<D>,
        selection: S,
        period: Duration,
    ) -> Result<Watch<D, S>, wire::Error> {
        let (watch, peer) = (self.reads.len(), device.peer());
        if peer.unit().is_broadcast() {
            return Err(wire::Error::BroadcastRead);
        }
        let added = Plan::<D, S>::new(&selection).try_for_each(|span| {
            let due = if self.reads.len() == watch { self.now } else { Instant::NEVER };
            let read = Read { peer, span, range: device.range(span)?, watch, period, due };
            self.reads.push(read).map_err(|_| wire::Error::TooLong)
        });
        if let Err(error) = added {
            self.reads.truncate(watch);
            return Err(error);
        }
        self.wake = Instant::ZERO;
        // A selection of nothing has no request, and must not take those of the next watch.
        let place = if self.reads.len() > watch { watch } else { READS };
        Ok(Watch::new(place, device.swapped, selection))
    }

    /// Sends `call` once, ahead of the reads that are waiting. [`Event::Command`] brings its result.
    /// If it changes something and has had no turn after 10 s, it fails unsent.
    ///
    /// # Errors
    /// [`Fault::Busy`] while another command waits or runs, and [`Error::Invalid`] if the request
    /// cannot be legal or its PDU is longer than 64 bytes. Nothing is sent.
    pub fn command(&mut self, now: Instant, call: &Call<'_>) -> Result<(), Error> {
        if self.command.is_some() {
            return Err(Error::NotSent(Fault::Busy));
        }
        (self.command, self.wake) = (Some(Command::new(now, call)?), Instant::ZERO);
        self.now = now;
        Ok(())
    }

    /// See [`Master::handle_bytes`].
    pub fn handle_bytes(&mut self, now: Instant, bytes: &[u8]) {
        self.now = now;
        self.master.handle_bytes(now, bytes);
    }

    /// See [`Master::handle_line_error`].
    pub fn handle_line_error(&mut self, now: Instant) {
        self.master.handle_line_error(now);
    }

    /// See [`Master::sending`].
    pub fn sending(&self) -> Option<&[u8]> {
        self.master.sending()
    }

    /// See [`Master::handle_sent`].
    pub fn handle_sent(&mut self, now: Instant) {
        self.master.handle_sent(now);
    }

    /// Runs the timers, and returns the next thing to do or to know.
    pub fn poll(&mut self, now: Instant) -> Option<Event<'_>> {
        self.now = now;
        self.master.handle_timeout(now);
        if let Some((job, turn)) = self.running.take_if(|_| self.master.is_finished()) {
            let result = self.master.take_result();
            let outcome = Outcome::of(&result);
            let goes_again = outcome.is_miss() && turn.is_trial();
            self.scheduler.finish(now, turn, outcome);
            self.wake = now;
            return (!goes_again)
                .then(|| end(&mut self.reads, &mut self.command, job, now, result));
        }
        if now >= self.wake
            && let Err((job, error)) = self.choose(now)
        {
            return Some(end(&mut self.reads, &mut self.command, job, now, Err(error)));
        }
        // The line may not have been silent, or this loop not running, since the turn began.
        if let Some((job, turn)) =
            self.running.take_if(|(_, turn)| now > turn.ask.deadline && self.master.is_queued())
        {
            self.master.cancel(now);
            self.scheduler.finish(now, turn, Outcome::NotSent);
            self.wake = now;
            let expired = Err(Error::NotSent(Fault::Expired));
            return Some(end(&mut self.reads, &mut self.command, job, now, expired));
        }
        self.master.poll_transmit(now).map(Event::Transmit)
    }

    /// When to call [`poll`](Self::poll) if no byte comes before.
    pub fn poll_at(&self) -> Option<Instant> {
        let own = if self.master.is_finished() { Instant::ZERO } else { self.wake };
        let at = self.master.poll_at().map_or(own, |at| at.min(own));
        (at != Instant::NEVER).then_some(at.max(self.now))
    }

    /// How `unit` has behaved lately.
    pub fn health(&self, unit: UnitId) -> Health {
        self.scheduler.health(unit)
    }

    /// What the master has seen.
    pub const fn counters(&self) -> &Counters {
        self.master.counters()
    }

    /// Starts the job whose turn it is, or returns one that fails unsent.
    fn choose(&mut self, now: Instant) -> Result<(), (Job, Error)> {
        let running = self.running.as_ref().map(|&(job, _)| job);
        let due = self.reads.iter().enumerate().filter(|(_, read)| read.due <= now);
        let reads =
            due.map(|(at, read)| (Job::Read(at), Ask::new(read.peer, Effect::Reads, read.due)));
        let asks = reads.chain(self.command.as_ref().map(|command| (Job::Command, command.ask)));
        let (job, turn) =
            match self.scheduler.next(now, asks.filter(|&(job, _)| Some(job) != running)) {
                Next::Send(job, turn) => (job, turn),
                Next::Refuse(job, fault) => return Err((job, Error::NotSent(fault))),
                Next::Wait(until) => {
                    let coming = self.reads.iter().map(|read| read.due).filter(|&due| due > now);
                    self.wake = coming.fold(until, Instant::min);
                    return Ok(());
                }
            };
        // The scheduler guards against late replies, and keeps units apart that the master's table
        // would not. The master needs a limit only to keep a late secret out of its trace.
        let guarded = turn.peer().with_quiet_period(Duration::ZERO);
        let peer = guarded.with_reply_limit(Duration::ZERO);
        let call = match job {
            Job::Read(at) => self
                .reads
                .get(at)
                .map(|read| Call::new(peer, Request::read(read.span.table(), read.range))),
            Job::Command => self
                .command
                .as_ref()
                .map(|command| command.call(if command.is_secret() { guarded } else { peer })),
        };
        if let Err(error) =
            call.map_or(Err(Error::NotSent(Fault::Busy)), |call| self.master.start(now, &call))
        {
            self.scheduler.finish(now, turn, Outcome::NotSent);
            return Err((job, error));
        }
        self.running = Some((job, turn));
        Ok(())
    }
}

/// Moves on from `job`, and makes the event of its `result`.
fn end<'a>(
    reads: &mut [Read],
    command: &mut Option<Command>,
    job: Job,
    now: Instant,
    result: Result<Reply<'a>, Error>,
) -> Event<'a> {
    let (at, read) = match job {
        Job::Read(at) => (at, reads.get_mut(at)),
        Job::Command => (0, None),
    };
    let Some(read) = read else {
        *command = None;
        return Event::Command(result);
    };
    let (watch, span, period) = (read.watch, read.span, read.period);
    let due = core::mem::replace(&mut read.due, Instant::NEVER);
    let is_last = result.is_err() || reads.get(at + 1).is_none_or(|next| next.watch != watch);
    let earliest = if let Err(Error::NotSent(_)) = result { now + REFUSAL_PAUSE } else { now };
    let (next, due) = if is_last { (watch, earliest.max(due + period)) } else { (at + 1, due) };
    if let Some(next) = reads.get_mut(next) {
        next.due = due;
    }
    Event::Read(Part { watch, span, is_last, result })
}

/// Shows no frames: they may hold a password.
impl<const READS: usize, C, T, F, const N: usize> fmt::Debug for Poller<READS, C, T, F, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Poller")
            .field("units", &self.scheduler)
            .field("master", &self.master)
            .finish_non_exhaustive()
    }
}
