//! A request, together with whom it goes to and whether it may be repeated.

use core::fmt;

use super::{Error, Fault};
use crate::time::Duration;
use crate::wire::{ExceptionCode, Request, UnitId};

/// A slave as its master sees it: its unit and the patience it needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer {
    unit: UnitId,
    retries: u8,
    // Microseconds. The type is copied into every flow, so it is kept small.
    timeout: u32,
    gap: u32,
    quiet: Option<u32>,
}

impl Peer {
    /// The slave at `unit`, with a timeout of one second, one retry and no extra gap.
    pub const fn new(unit: UnitId) -> Self {
        Self { unit, retries: 1, timeout: 1_000_000, gap: 0, quiet: None }
    }

    /// Sets how long the first byte of a reply may take. Wire time is added to it.
    #[must_use]
    pub const fn with_timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout.as_micros_u32();
        self
    }

    /// Sets how often a request is sent again when no good reply comes, if its [`Effect`] allows.
    #[must_use]
    pub const fn with_retries(mut self, retries: u8) -> Self {
        self.retries = retries;
        self
    }

    /// Sets how much longer than usual the line stays silent before each request.
    #[must_use]
    pub const fn with_gap(mut self, gap: Duration) -> Self {
        self.gap = gap.as_micros_u32();
        self
    }

    /// Sets how long the line is left alone after a timeout, so that a late reply is thrown away
    /// and not taken for the next one. By default it is as long as the timeout.
    #[must_use]
    pub const fn with_quiet_period(mut self, quiet: Duration) -> Self {
        self.quiet = Some(quiet.as_micros_u32());
        self
    }

    /// The unit.
    pub const fn unit(&self) -> UnitId {
        self.unit
    }

    /// See [`Self::with_timeout`].
    pub const fn timeout(&self) -> Duration {
        Duration::from_micros(self.timeout as u64)
    }

    /// See [`Self::with_retries`].
    pub const fn retries(&self) -> u8 {
        self.retries
    }

    /// See [`Self::with_gap`].
    pub const fn gap(&self) -> Duration {
        Duration::from_micros(self.gap as u64)
    }

    /// See [`Self::with_quiet_period`].
    pub const fn quiet_period(&self) -> Duration {
        match self.quiet {
            Some(quiet) => Duration::from_micros(quiet as u64),
            None => self.timeout(),
        }
    }
}

impl From<UnitId> for Peer {
    fn from(unit: UnitId) -> Self {
        Self::new(unit)
    }
}

/// What a request does to the slave. This decides whether it is repeated, and how it fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// Nothing changes. It is repeated, and fails as [`Error::Failed`].
    Reads,
    /// Reading clears what was read. It is sent once, and fails as [`Error::EventsMayBeLost`].
    ClearsEvents,
    /// Twice is the same as once. It is repeated, and fails as [`Error::OutcomeUnknown`].
    Idempotent,
    /// Something happens each time. It is sent once, and fails as [`Error::OutcomeUnknown`].
    Acts,
}

impl Effect {
    /// Whether the request may be sent again.
    pub const fn is_repeatable(self) -> bool {
        matches!(self, Self::Reads | Self::Idempotent)
    }

    /// The error for a request that was sent and got no good reply.
    pub(crate) fn failure<E>(self, fault: Fault<E>) -> Error<E> {
        match self {
            Self::Reads => Error::Failed(fault),
            Self::ClearsEvents => Error::EventsMayBeLost(fault),
            Self::Idempotent | Self::Acts => Error::OutcomeUnknown(fault),
        }
    }

    /// The error for an exception. `repeated` says that an earlier attempt may have got through.
    pub(crate) fn refusal<E>(self, code: ExceptionCode, repeated: bool) -> Error<E> {
        // These two do not say that nothing was done.
        let open =
            matches!(code, ExceptionCode::ACKNOWLEDGE | ExceptionCode::GATEWAY_TARGET_FAILED);
        if self != Self::Reads && (open || repeated) {
            self.failure(Fault::Exception(code))
        } else {
            Error::Refused(code)
        }
    }
}

/// One transaction to run.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    peer: Peer,
    request: Request<'a>,
    effect: Effect,
    reply_len: Option<u8>,
    secret: bool,
}

impl<'a> Call<'a> {
    /// `request` for `peer`. Standard reads may be repeated; everything else [acts](Effect::Acts).
    #[inline]
    pub fn new(peer: impl Into<Peer>, request: Request<'a>) -> Self {
        let effect = match request {
            Request::ReadCoils(_)
            | Request::ReadDiscreteInputs(_)
            | Request::ReadHoldingRegisters(_)
            | Request::ReadInputRegisters(_)
            | Request::ReadExceptionStatus
            | Request::Diagnostics { sub_function: 0 | 2 | 11..=18, .. }
            | Request::GetCommEventCounter
            | Request::GetCommEventLog
            | Request::ReportServerId
            | Request::ReadFileRecord(_)
            | Request::ReadFifoQueue { .. }
            | Request::ReadDeviceIdentification { .. } => Effect::Reads,
            _ => Effect::Acts,
        };
        Self { peer: peer.into(), request, effect, reply_len: None, secret: false }
    }

    /// Says what the request does, where the device's manual knows better than the function code.
    #[must_use]
    pub const fn with_effect(mut self, effect: Effect) -> Self {
        self.effect = effect;
        self
    }

    /// Gives the length of a custom function's reply PDU, function code included.
    ///
    /// Without it, or a [length rule](crate::wire::LengthRule), only silence ends the reply.
    #[must_use]
    pub const fn with_reply_len(mut self, len: u8) -> Self {
        self.reply_len = Some(len);
        self
    }

    /// Keeps the request and its reply out of traces and `Debug`.
    #[must_use]
    pub const fn secret(mut self) -> Self {
        self.secret = true;
        self
    }

    /// Whom it goes to.
    pub const fn peer(&self) -> Peer {
        self.peer
    }

    /// What it asks.
    pub const fn request(&self) -> &Request<'a> {
        &self.request
    }

    /// See [`Self::with_effect`].
    pub const fn effect(&self) -> Effect {
        self.effect
    }

    /// See [`Self::with_reply_len`].
    pub const fn reply_len(&self) -> Option<u8> {
        self.reply_len
    }

    /// See [`Self::secret`].
    pub const fn is_secret(&self) -> bool {
        self.secret
    }
}

impl fmt::Debug for Call<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut call = f.debug_struct("Call");
        call.field("peer", &self.peer).field("effect", &self.effect);
        if !self.secret {
            call.field("request", &self.request);
        }
        call.finish_non_exhaustive()
    }
}
