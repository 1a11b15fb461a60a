//! How a flow fails: at which step, why, and what that leaves behind.

use core::fmt;

use modbus_breaker::flow::{Failure, FlowError, Verdict, write_error};
use modbus_rtu_core::Error as BusError;
use modbus_rtu_core::quantity::ValueError;

/// A flow that did not succeed. `E` is the transport's error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(bound = "E: fmt::Display"))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Error<E> {
    /// What the flow was doing.
    pub step: Step,
    /// What went wrong.
    pub cause: Cause<E>,
    /// How many of the changes given to `set`, from the first, are in effect and were read back.
    /// The next one is the one that failed, and none behind it was sent.
    pub written: usize,
    /// The relay had turned the request down before the look that failed.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(super) was_refused: bool,
}

impl<E> Error<E> {
    pub(super) const fn new(step: Step, cause: Cause<E>) -> Self {
        Self { step, cause, written: 0, was_refused: false }
    }

    /// Whether the command, or the change that failed, may have taken effect despite this error.
    /// Look at the relay before trying again.
    pub const fn is_outcome_unknown(&self) -> bool {
        match (self.step, &self.cause) {
            (Step::Confirm | Step::ReadBack | Step::Clock, _) => true,
            (Step::Write | Step::Command, Cause::Bus(error)) => error.is_outcome_unknown(),
            _ => false,
        }
    }
}

impl<E> FlowError for Error<E> {
    type Transport = E;

    fn verdict(&self) -> Verdict {
        let last_step = match (self.step, &self.cause) {
            _ if self.is_outcome_unknown() => Verdict::Unknown,
            (_, Cause::Local | Cause::NoAdmin | Cause::Tripped) => Verdict::Refused,
            _ if self.was_refused => Verdict::Refused,
            (Step::Write | Step::Command, Cause::Bus(error)) => error.verdict(),
            _ => Verdict::NotSent,
        };
        last_step.after(self.written)
    }

    fn bus_error(&self) -> Option<&BusError<E>> {
        match &self.cause {
            Cause::Bus(error) => Some(error),
            _ => None,
        }
    }

    fn written(&self) -> usize {
        self.written
    }
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_error(f, &self.step, &self.cause, self)
    }
}

impl<E: fmt::Debug + fmt::Display> core::error::Error for Error<E> {}

/// What went wrong in a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(bound = "E: fmt::Display"))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Cause<E> {
    /// A transaction failed.
    #[error("{0}")]
    Bus(BusError<E>),
    /// An argument cannot be sent.
    #[error("{0}")]
    Value(ValueError),
    /// This relay cannot take the change with this index. Nothing was written.
    #[error("{1}")]
    Invalid(usize, ValueError),
    /// The relay is in [`Mode::Local`](super::Mode::Local).
    #[error("refused: the relay is in Local mode")]
    Local,
    /// The relay refused to change its configuration, as it does without "COM Admin Level".
    #[error("refused: turn COM Admin Level on at the relay")]
    NoAdmin,
    /// The relay took the command, but did not show its result in time.
    #[error("the relay took the command but does not show its result")]
    Unconfirmed,
    /// The relay shows another value than the one written.
    #[error("the relay shows another value than the one written")]
    Differs,
    /// A trip has not been reset, or has come while the relay was too busy to take the command.
    #[error("refused: a trip has not been reset")]
    Tripped,
}

/// What a flow was doing when it failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Step {
    /// Checking the arguments and reading the relay's state. Nothing has been written.
    Check,
    /// Writing a setting, or the first field of the clock.
    Write,
    /// Reading back what was written.
    ReadBack,
    /// Sending a command.
    Command,
    /// Waiting for a command's result.
    Confirm,
    /// Setting the clock, of which some fields may be set and others not.
    Clock,
}

impl Step {
    /// For `map_err`: a transaction's error as that of this step.
    pub(super) fn failed<E>(self) -> impl Fn(BusError<E>) -> Error<E> {
        move |error| Error::new(self, Cause::Bus(error))
    }

    /// For `map_err`: the failure of a command, or at [`Write`](Self::Write) of a setting.
    pub(super) fn halted<E>(self) -> impl Fn(Failure<E, Cause<E>>) -> Error<E> {
        let watching = if self == Self::Write { Self::ReadBack } else { Self::Confirm };
        move |failure| match failure {
            Failure::Look(error, verdict) => {
                Error { was_refused: verdict == Verdict::Refused, ..Self::Check.failed()(error) }
            }
            Failure::Forbidden(cause) => Error::new(Self::Check, cause),
            Failure::Tripped => Error::new(Self::Check, Cause::Tripped),
            Failure::Refused(cause) => Error::new(self, cause),
            Failure::Send(error) => self.failed()(error),
            Failure::Watch(error) => watching.failed()(error),
            Failure::Unconfirmed(Some(cause)) => Error::new(watching, cause),
            _ => Error::new(watching, Cause::Unconfirmed),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Check => "checking",
            Self::Write => "writing the setting",
            Self::ReadBack => "reading back",
            Self::Command => "sending the command",
            Self::Confirm => "confirming the command",
            Self::Clock => "setting the clock",
        })
    }
}
