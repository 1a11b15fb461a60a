//! What goes into a scheduler and what comes out: a request, its turn, and how that ended.

use super::record::Lane;
use crate::master::{Effect, Error, Fault, Peer};
use crate::time::{Duration, Instant};
use crate::wire::{ExceptionCode, FunctionCode};

/// A turn that can take longer than this waits while the link comes back.
pub(super) const LONG_TURN: Duration = Duration::from_millis(2500);

/// What a request waits for before it is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Waits {
    /// Only for the line.
    Line,
    /// Also for a unit that has missed one reply.
    LateReply,
    /// Also for a dead unit's next try.
    NextTry,
}

/// A request that waits for the line.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Ask {
    pub(super) peer: Peer,
    pub(super) effect: Effect,
    pub(super) since: Instant,
    pub(crate) deadline: Instant,
    pub(crate) waits: Waits,
    /// Given by a caller that can tell a late reply to another function from its own.
    pub(crate) function: Option<FunctionCode>,
}

impl Ask {
    /// How long a command may wait for the line by default.
    pub const COMMAND_TIMEOUT: Duration = Duration::from_secs(10);

    /// A request for `peer` that has waited `since` then.
    ///
    /// It is a command if its `effect` changes something. Only [`Effect::Reads`] may get a
    /// [trial](Turn::is_trial).
    pub fn new(peer: Peer, effect: Effect, since: Instant) -> Self {
        let (deadline, waits) = (Instant::NEVER, Waits::Line);
        let poll = Self { peer, effect, since, deadline, waits, function: None };
        if !poll.is_command() {
            return poll;
        }
        Self { deadline: since + Self::COMMAND_TIMEOUT, waits: Waits::LateReply, ..poll }
    }

    /// Sets when it is refused if it has had no turn. By default only a command ever is.
    pub const fn with_deadline(mut self, deadline: Instant) -> Self {
        self.deadline = deadline;
        self
    }

    /// Has it wait for a dead unit's next try. By default it is refused meanwhile.
    pub const fn patient(mut self) -> Self {
        self.waits = Waits::NextTry;
        self
    }

    pub(crate) const fn is_command(&self) -> bool {
        matches!(self.effect, Effect::Idempotent | Effect::Acts)
    }
}

/// What to do next. `K` is whatever the caller knows its requests by.
#[derive(Debug)]
#[must_use]
pub enum Next<K> {
    /// This request has the line. Run it, and hand the turn back.
    Send(K, Turn),
    /// This request fails as [not sent](Error::NotSent). Ask again without it.
    Refuse(K, Fault),
    /// Ask again at this time, or when a request comes or a turn ends.
    Wait(Instant),
}

/// The use of the line for one attempt. Nobody else gets it until it is
/// [handed back](super::Scheduler::finish).
#[derive(Debug)]
#[must_use]
pub struct Turn {
    pub(super) ask: Ask,
    pub(super) peer: Peer,
    pub(super) lane: Lane,
    pub(super) begun: Instant,
    /// Whether healthy units were using the line when it began.
    pub(super) contended: bool,
}

impl Turn {
    /// The timing to use. It has no retries, since each attempt needs a turn of its own.
    pub const fn peer(&self) -> Peer {
        self.peer
    }

    /// Whether the timeout was cut short, to find quickly which units are there. If no reply
    /// comes, the request has not failed: ask for another turn.
    pub fn is_trial(&self) -> bool {
        self.peer.timeout() < self.ask.peer.timeout()
    }

    pub(super) fn is_short(&self) -> bool {
        self.peer.timeout() + self.peer.quiet_period() <= LONG_TURN
    }
}

/// How a turn ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// The unit's reply or exception came, or a broadcast went out.
    Answered,
    /// The reply came with a bad CRC or LRC.
    Damaged,
    /// Nothing came in the whole timeout.
    Silent,
    /// Something came, but not the reply. A gateway's exception 0B is such a thing.
    Unanswered,
    /// The caller stopped waiting, and the bus will see the request out.
    Abandoned,
    /// The port or connection failed after the request had gone out.
    LinkLost,
    /// The port or connection could not be used.
    LinkDown,
    /// Nothing was sent, for another reason.
    NotSent,
}

impl Outcome {
    /// The outcome of a transaction with this `result`.
    pub fn of<T, E>(result: &Result<T, Error<E>>) -> Self {
        const NO_ANSWER: ExceptionCode = ExceptionCode::GATEWAY_TARGET_FAILED;
        let Err(error) = result else { return Self::Answered };
        match (error, error.fault()) {
            (Error::NotSent(Fault::Transport(_)), _) => Self::LinkDown,
            (Error::NotSent(_) | Error::Invalid(_), _) => Self::NotSent,
            (Error::Refused(NO_ANSWER), _) | (_, Some(Fault::Exception(NO_ANSWER))) => {
                Self::Unanswered
            }
            (_, None | Some(Fault::Exception(_))) => Self::Answered,
            (_, Some(Fault::Transport(_))) => Self::LinkLost,
            (_, Some(Fault::Crc | Fault::SwappedCrc | Fault::Lrc)) => Self::Damaged,
            (_, Some(Fault::Timeout)) => Self::Silent,
            _ => Self::Unanswered,
        }
    }

    /// Whether the request went out and nothing like its reply came.
    pub const fn is_miss(self) -> bool {
        matches!(self, Self::Silent | Self::Unanswered)
    }
}
