//! A request, together with whom it goes to and whether it may be repeated.

use core::fmt;

use super::peer::Unpacked;
use super::prepare::{self, Prepare, routine_for};
use super::{Error, Fault, Peer};
use crate::wire::{ExceptionCode, FunctionCode, Request};

/// What a request does to the slave. This decides whether it is repeated, and how it fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effect {
    /// Nothing changes. It is repeated, and fails as [`Error::Failed`].
    Reads,
    /// Reading clears what was read. It is sent once, and fails as [`Error::EventsMayBeLost`].
    ClearsEvents,
    /// Carrying it out twice does no harm. It is repeated, and fails as [`Error::OutcomeUnknown`].
    Idempotent,
    /// The slave acts each time that it gets the request. It is sent once, and fails as
    /// [`Error::OutcomeUnknown`].
    Acts,
}

impl Effect {
    /// Whether the request may be sent again.
    pub const fn is_repeatable(self) -> bool {
        matches!(self, Self::Reads | Self::Idempotent)
    }

    /// The error for a request with this effect that was sent and got no good reply.
    ///
    /// A [`Bus`](crate::Bus) of your own uses this and [`Self::refusal`] to fail as ours do.
    ///
    /// ```
    /// use modbus_rtu_core::master::{Effect, Error, Fault};
    ///
    /// let error: Error = Effect::Acts.failure(Fault::Timeout);
    /// assert_eq!(error, Error::OutcomeUnknown(Fault::Timeout));
    /// ```
    pub fn failure<E>(self, fault: Fault<E>) -> Error<E> {
        match self {
            Self::Reads => Error::Failed(fault),
            Self::ClearsEvents => Error::EventsMayBeLost(fault),
            Self::Idempotent | Self::Acts => Error::OutcomeUnknown(fault),
        }
    }

    /// The error for a request with this effect that was answered with the exception `code`.
    ///
    /// That is [`Error::Refused`] if the exception proves that nothing changed, and a
    /// [failure](Self::failure) otherwise. Exceptions 05 (acknowledge) and 11 (the gateway's target
    /// did not answer) prove nothing. Nor does any exception if the request was `repeated`, because
    /// an earlier attempt may have got through.
    ///
    /// ```
    /// use modbus_rtu_core::wire::ExceptionCode;
    /// use modbus_rtu_core::master::{Effect, Error};
    ///
    /// let error: Error = Effect::Acts.refusal(ExceptionCode::GATEWAY_TARGET_FAILED, false);
    /// assert!(error.is_outcome_unknown());
    /// ```
    pub fn refusal<E>(self, code: ExceptionCode, repeated: bool) -> Error<E> {
        if self.is_refused_by(code, repeated) {
            Error::Refused(code)
        } else {
            self.failure(Fault::Exception(code))
        }
    }

    /// Whether the exception `code` proves that nothing changed.
    #[inline]
    pub(super) fn is_refused_by(self, code: ExceptionCode, repeated: bool) -> bool {
        let open =
            matches!(code, ExceptionCode::ACKNOWLEDGE | ExceptionCode::GATEWAY_TARGET_FAILED);
        self == Self::Reads || !(open || repeated)
    }
}

/// One transaction to run.
#[derive(Clone, Copy)]
pub struct Call<'a> {
    peer: Unpacked,
    request: Request<'a>,
    effect: Effect,
    reply_len: Option<u8>,
    secret: bool,
    any_reply: bool,
    pub(super) function: FunctionCode,
    pub(super) prepare: Prepare,
}

impl<'a> Call<'a> {
    /// Makes a call that sends `request` to `peer`. Standard reads may be repeated; everything else
    /// [acts](Effect::Acts).
    // Always inlined, so that the compiler sees which function this is and leaves out the others.
    #[inline(always)]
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
        Self::with_known_effect(peer.into(), request, effect)
    }

    /// As [`Self::new`] and then [`Self::with_effect`], without a copy of the call.
    #[inline(always)]
    pub(crate) const fn with_known_effect(
        peer: Peer,
        request: Request<'a>,
        effect: Effect,
    ) -> Self {
        let (function, prepare) = (request.function(), routine_for(&request));
        let (reply_len, secret, any_reply) = (None, false, false);
        let peer = Unpacked::of(peer);
        Self { peer, request, effect, reply_len, secret, any_reply, function, prepare }
    }

    /// The same call as a custom request with no data yet.
    pub(crate) const fn as_custom(&self) -> Call<'static> {
        let prepare = if self.any_reply { prepare::unchecked } else { prepare::any };
        Call { prepare, ..self.with_data(&[]) }
    }

    /// Gives its data to a call from [`Self::as_custom`]. This alone links no code for requests.
    pub(crate) const fn with_data<'b>(&self, data: &'b [u8]) -> Call<'b> {
        let Self { peer, effect, reply_len, secret, any_reply, function, prepare, .. } = *self;
        let request = Request::Custom { function, data };
        Call { peer, request, effect, reply_len, secret, any_reply, function, prepare }
    }

    /// The same request for another unit, or with other timing.
    #[must_use]
    pub const fn with_peer(mut self, peer: Peer) -> Self {
        self.peer = Unpacked::of(peer);
        self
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
        self.prepare = if self.any_reply { prepare::unchecked } else { prepare::any };
        self
    }

    /// Takes any good frame with the request's unit and function as the reply, whatever its
    /// length, byte count or echoed fields. The caller checks those.
    ///
    /// It is for a gateway, and for devices that bend the rules, as with 32-bit ("Enron") registers.
    #[must_use]
    pub const fn with_any_reply(mut self) -> Self {
        self.any_reply = true;
        self.prepare = prepare::unchecked;
        self
    }

    /// Keeps the request and its reply out of traces and `Debug`.
    #[must_use]
    pub const fn secret(mut self) -> Self {
        self.secret = true;
        self
    }

    /// The slave that the request goes to.
    pub const fn peer(&self) -> Peer {
        self.peer.peer()
    }

    /// The request.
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

    /// See [`Self::with_any_reply`].
    pub const fn takes_any_reply(&self) -> bool {
        self.any_reply
    }

    /// See [`Self::secret`].
    pub const fn is_secret(&self) -> bool {
        self.secret
    }
}

impl fmt::Debug for Call<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut call = f.debug_struct("Call");
        call.field("peer", &self.peer()).field("effect", &self.effect);
        if !self.secret {
            call.field("request", &self.request);
        }
        call.finish_non_exhaustive()
    }
}
