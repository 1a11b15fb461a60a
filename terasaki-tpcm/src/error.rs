//! How a flow fails: at which step, why, and what that leaves behind.

use core::fmt;

use modbus_rtu_core::Error as BusError;
use modbus_rtu_core::quantity::ValueError;

use crate::Level;

/// A flow that did not succeed. `E` is the transport's error. It holds no password and no token.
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
    pub written: usize,
}

impl<E> Error<E> {
    pub(crate) const fn new(step: Step, cause: Cause<E>) -> Self {
        Self { step, cause, written: 0 }
    }

    /// Whether the command or setting may have taken effect although this error came of it. Look
    /// at the breaker before trying again.
    pub const fn is_outcome_unknown(&self) -> bool {
        match (&self.cause, self.step) {
            (Cause::Refused(_), _) | (_, Step::Check | Step::Password | Step::Token) => false,
            (Cause::Bus(error), Step::Command) => error.is_outcome_unknown(),
            _ => true,
        }
    }
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            // The request's outcome may be unknown where the flow's is not, and the reverse.
            Cause::Bus(BusError::OutcomeUnknown(fault)) => write!(f, "{}: {fault}", self.step)?,
            cause => write!(f, "{}: {cause}", self.step)?,
        }
        if self.is_outcome_unknown() {
            f.write_str("; outcome unknown")?;
        }
        match self.written {
            0 => Ok(()),
            written => write!(f, "; changes made before that: {written}"),
        }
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
    /// No password of this level or above has been given, or the one given proved wrong.
    #[error("a password of {0} is needed")]
    NeedsPassword(Level),
    /// The module gave no token.
    #[error("refused: {0}")]
    NoToken(TokenRefusal),
    /// The module refused the command.
    #[error("refused: {0}")]
    Refused(ProcessRefusal),
    /// An earlier command is still in progress.
    #[error("an earlier command is still in progress")]
    Pending,
    /// The output is closed for good, and pulse mode would open it.
    #[error("the output is closed in continuous mode; open it first")]
    OutputClosed,
    /// The module took the command, but did not show its result in time.
    #[error("the module took the command but does not show its result")]
    Unconfirmed,
    /// The module reports success, but shows another value than the one written.
    #[error("the module shows another value than the one written")]
    Differs,
}

macro_rules! refusals {
    ($($(#[$doc:meta])* $name:ident { $($variant:ident = $code:literal => $text:literal,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        #[cfg_attr(feature = "defmt", derive(defmt::Format))]
        #[non_exhaustive]
        pub enum $name {
            $(
                #[doc = concat!("Status ", $code, ": ", $text, ".")]
                #[error($text)]
                $variant,
            )*
            /// A status that the manual does not list.
            #[error("status {0}")]
            Unknown(u16),
        }

        impl $name {
            pub(crate) const fn from_code(code: u16) -> Self {
                match code {
                    $($code => Self::$variant,)*
                    other => Self::Unknown(other),
                }
            }

            /// The status on the wire.
            pub const fn code(self) -> u16 {
                match self {
                    $(Self::$variant => $code,)*
                    Self::Unknown(code) => code,
                }
            }
        }
    )*};
}

refusals! {
    /// Why a password entry gave no token ("Token acquisition").
    TokenRefusal {
        BadLevel = 1 => "there is no such security level",
        WriteProtected = 2 => "remote writing is turned off at the breaker",
        WrongPassword = 3 => "the password is wrong",
        BadCharacters = 4 => "the password has characters other than letters and digits",
        TooShort = 5 => "the password is too short",
        TooLong = 6 => "the password is too long",
    }

    /// Why a command was not carried out ("Process confirmation").
    ProcessRefusal {
        BadToken = 1 => "the token is wrong or has expired",
        BadCommand = 2 => "there is no such command",
        LevelTooLow = 3 => "the token's level is too low",
        BadLength = 4 => "the parameters have the wrong length",
        Failed = 5 => "the breaker could not carry it out, as with a value out of its range",
    }
}

/// What a flow was doing when it failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Step {
    /// Checking the arguments and reading the breaker's state.
    Check,
    /// Entering the password.
    Password,
    /// Reading the token.
    Token,
    /// Sending the command.
    Command,
    /// Waiting for the command's status.
    Confirm,
    /// Reading back what was written.
    ReadBack,
}

impl Step {
    /// For `map_err`: a transaction's error as that of this step.
    pub(crate) fn failed<E>(self) -> impl Fn(BusError<E>) -> Error<E> {
        move |error| Error::new(self, Cause::Bus(error))
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Check => "checking",
            Self::Password => "entering the password",
            Self::Token => "getting a token",
            Self::Command => "sending the command",
            Self::Confirm => "confirming the command",
            Self::ReadBack => "reading back",
        })
    }
}

impl<E> From<ValueError> for Error<E> {
    fn from(error: ValueError) -> Self {
        Self::new(Step::Check, Cause::Value(error))
    }
}
