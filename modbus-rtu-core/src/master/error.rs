//! How a transaction fails: first what that means for the caller, then the cause.

use core::convert::Infallible;

use crate::wire::{self, ExceptionCode, FunctionCode, UnitId};

/// A transaction that did not succeed. `E` is the transport's own error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(bound = "E: core::fmt::Display"))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Error<E = Infallible> {
    /// The request cannot be legal. Nothing was sent.
    #[error("request not sent: {0}")]
    Invalid(wire::Error),
    /// The line could not be used. Nothing was sent.
    #[error("request not sent: {0}")]
    NotSent(Fault<E>),
    /// The slave answered with an exception.
    #[error("refused with {0}")]
    Refused(ExceptionCode),
    /// A request that changes nothing got no good reply.
    #[error("{0}")]
    Failed(Fault<E>),
    /// A request that changes something got no good reply. It may or may not have been carried
    /// out: look at the device before sending it again.
    #[error("outcome unknown: {0}")]
    OutcomeUnknown(Fault<E>),
    /// A read that clears events did not deliver them. The slave may have cleared them.
    #[error("events may be lost: {0}")]
    EventsMayBeLost(Fault<E>),
}

impl<E> Error<E> {
    /// What went wrong on the line, if anything did.
    pub const fn fault(&self) -> Option<&Fault<E>> {
        match self {
            Self::Invalid(_) | Self::Refused(_) => None,
            Self::NotSent(fault)
            | Self::Failed(fault)
            | Self::OutcomeUnknown(fault)
            | Self::EventsMayBeLost(fault) => Some(fault),
        }
    }

    /// The transport's own error, if that is the cause. The errors of the devices' flows have the
    /// same method, through `modbus_breaker::FlowError`.
    pub const fn transport_error(&self) -> Option<&E> {
        match self.fault() {
            Some(Fault::Transport(error)) => Some(error),
            _ => None,
        }
    }

    /// Whether the request may have been carried out despite this error.
    pub const fn is_outcome_unknown(&self) -> bool {
        matches!(self, Self::OutcomeUnknown(_))
    }

    /// Converts the transport's error.
    pub fn map_transport<T>(self, convert: impl FnOnce(E) -> T) -> Error<T> {
        match self {
            Self::Invalid(error) => Error::Invalid(error),
            Self::Refused(code) => Error::Refused(code),
            Self::NotSent(fault) => Error::NotSent(fault.map_transport(convert)),
            Self::Failed(fault) => Error::Failed(fault.map_transport(convert)),
            Self::OutcomeUnknown(fault) => Error::OutcomeUnknown(fault.map_transport(convert)),
            Self::EventsMayBeLost(fault) => Error::EventsMayBeLost(fault.map_transport(convert)),
        }
    }

    /// Converts the error for a flow that has already cleared events by reading them, so that it
    /// says they may be lost.
    #[must_use]
    pub fn after_clearing_events(self) -> Self {
        match self {
            Self::Refused(code) => Self::EventsMayBeLost(Fault::Exception(code)),
            Self::NotSent(fault) | Self::Failed(fault) => Self::EventsMayBeLost(fault),
            other => other,
        }
    }
}

impl<E> From<wire::Error> for Error<E> {
    fn from(error: wire::Error) -> Self {
        Self::Invalid(error)
    }
}

/// What went wrong on the line. It holds no frame data, so it cannot leak a password.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(bound = "E: core::fmt::Display"))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Fault<E = Infallible> {
    /// Nothing came back in time.
    #[error("timeout: no reply")]
    Timeout,
    /// Bytes came back, but nothing like the reply.
    #[error("only noise came back")]
    Noise,
    /// The line never fell silent for long enough to send.
    #[error("the line is never silent")]
    LineBusy,
    /// The reply's CRC is wrong.
    #[error("the reply has a bad CRC")]
    Crc,
    /// The reply's CRC is right but sent high byte first.
    #[error("the reply has its CRC bytes swapped")]
    SwappedCrc,
    /// The UART reported a parity or framing error.
    #[error("a parity or framing error in the reply")]
    Line,
    /// The reply stopped short.
    #[error("the reply is truncated after {received} bytes")]
    Truncated {
        /// How many bytes came.
        received: u16,
    },
    /// The reply's byte count is not the one that the request calls for.
    #[error("the reply's byte count is {actual}, but the request needs {expected}")]
    ByteCount {
        /// What the request calls for.
        expected: u8,
        /// What the reply says.
        actual: u8,
    },
    /// The reply's CRC is good, but its length disagrees with its byte count or its function.
    #[error("the reply's length disagrees with its byte count or function")]
    Length,
    /// A field that the reply must repeat from the request differs.
    #[error("the reply does not echo the request's address, quantity or value")]
    Mismatch,
    /// The reply breaks a rule of its function.
    #[error("malformed reply: {0}")]
    Malformed(wire::Error),
    /// The only frame that came was from another unit. Some Modbus TCP servers always answer as
    /// unit 0 or 255; see [`Tolerance`](crate::tcp::Tolerance).
    #[error("the only reply came from unit {0}{hint}", hint = any_unit_hint(*.0))]
    OtherUnit(UnitId),
    /// The only frame that came was for another function.
    #[error("the only reply was for {0}")]
    OtherFunction(FunctionCode),
    /// The only Modbus TCP reply that came was for another transaction. It was late, or the
    /// server does not repeat IDs; see [`Tolerance`](crate::tcp::Tolerance).
    #[error(
        "the only reply had another transaction ID, which only the any-transaction tolerance accepts"
    )]
    OtherTransaction,
    /// The request is for this unit, but the lease on a shared bus is for another.
    #[error("the lease is not for unit {0}")]
    NotLeased(UnitId),
    /// The request itself came back, outside echo mode.
    #[error("the request came back as an echo; turn echo mode on")]
    UnexpectedEcho,
    /// In echo mode, what came back first was not the request.
    #[error("the echo differs from the request: a collision, or the adapter does not echo")]
    BadEcho,
    /// The slave sent an exception that does not say whether the request was carried out.
    #[error("{0}")]
    Exception(ExceptionCode),
    /// Data that takes several requests changed between them, again and again.
    #[error("the data kept changing while it was being read")]
    Unsteady,
    /// The engine was still running another transaction.
    #[error("another transaction is running")]
    Busy,
    /// The transport failed.
    #[error("I/O error: {0}")]
    #[cfg_attr(feature = "serde", serde(serialize_with = "crate::__interop::serde::as_text"))]
    Transport(E),
    /// A point's type cannot hold what the device reports: a negative number, one that is too
    /// large, or the "not available" code of a point that is no `Option`.
    #[error("the device reports a value that the point's type cannot hold")]
    Unrepresentable,
    /// A Modbus ASCII reply has a wrong LRC, or a character that does not belong in it.
    #[error("the reply has a bad LRC or a bad character")]
    Lrc,
    /// The unit has missed replies, and the [scheduler](crate::schedule) has no try for it yet.
    #[error("passed over, as the unit has not been answering")]
    Resting,
    /// The request has waited for the line for too long.
    #[error("it waited too long for the line")]
    Expired,
}

/// No slave on a serial line is unit 0 or 255, so such a reply is a Modbus TCP server's habit.
const fn any_unit_hint(unit: UnitId) -> &'static str {
    if matches!(unit.get(), 0 | 255) { ", which only the any-unit tolerance accepts" } else { "" }
}

impl<E> Fault<E> {
    /// Converts the transport's error.
    pub fn map_transport<T>(self, convert: impl FnOnce(E) -> T) -> Fault<T> {
        match self {
            Self::Timeout => Fault::Timeout,
            Self::Noise => Fault::Noise,
            Self::LineBusy => Fault::LineBusy,
            Self::Crc => Fault::Crc,
            Self::Lrc => Fault::Lrc,
            Self::SwappedCrc => Fault::SwappedCrc,
            Self::Line => Fault::Line,
            Self::Truncated { received } => Fault::Truncated { received },
            Self::ByteCount { expected, actual } => Fault::ByteCount { expected, actual },
            Self::Length => Fault::Length,
            Self::Mismatch => Fault::Mismatch,
            Self::Malformed(error) => Fault::Malformed(error),
            Self::OtherUnit(unit) => Fault::OtherUnit(unit),
            Self::OtherFunction(function) => Fault::OtherFunction(function),
            Self::OtherTransaction => Fault::OtherTransaction,
            Self::NotLeased(unit) => Fault::NotLeased(unit),
            Self::UnexpectedEcho => Fault::UnexpectedEcho,
            Self::BadEcho => Fault::BadEcho,
            Self::Exception(code) => Fault::Exception(code),
            Self::Unsteady => Fault::Unsteady,
            Self::Busy => Fault::Busy,
            Self::Resting => Fault::Resting,
            Self::Expired => Fault::Expired,
            Self::Unrepresentable => Fault::Unrepresentable,
            Self::Transport(error) => Fault::Transport(convert(error)),
        }
    }
}
