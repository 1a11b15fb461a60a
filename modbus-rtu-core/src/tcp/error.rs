//! Why a connection cannot be used any more.

use crate::driver::Halt;

/// Why the next frame cannot be found in a connection's bytes.
///
/// A stream has no gaps that mark the start of a frame, so the only cure is a new connection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum StreamError {
    /// A header has another protocol than 0, or an impossible length.
    #[error("what came is not Modbus TCP")]
    NotModbusTcp,
    /// Only part of a frame came or went.
    #[error("a frame stopped short")]
    Incomplete,
    /// Transaction IDs are [ignored](super::Tolerance::with_any_transaction), and a request went
    /// unanswered. Its reply would be taken for that of the next one.
    #[error("a late reply may still come")]
    ReplyOutstanding,
    /// A frame has not been taken in time, so the other end may be gone.
    #[error("the other end takes no data")]
    Stalled,
}

/// Why a driver cannot go on with its connection. Close it, and make a new one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ConnectionError<E> {
    /// The transport's own error.
    #[error("{0}")]
    Transport(E),
    /// The two ends are out of step.
    #[error("{0}")]
    Stream(StreamError),
}

impl<E> ConnectionError<E> {
    pub(super) fn of(halt: Halt<E, StreamError>) -> Self {
        match halt {
            Halt::Transport(error) => Self::Transport(error),
            Halt::Stalled => Self::Stream(StreamError::Stalled),
            Halt::Broken(cause) => Self::Stream(cause),
        }
    }
}
