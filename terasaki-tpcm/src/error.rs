//! How a flow fails: at which step, why, and what that leaves behind.

use core::fmt;

use modbus_breaker::flow::write_error;
use modbus_breaker::{FlowError, Label, Verdict};
use modbus_rtu_core::Error as BusError;
use modbus_rtu_core::point::Span;
use modbus_rtu_core::quantity::{Limits, ValueError};

use crate::map::registers;
use crate::rules::Setting;
use crate::{AlarmKind, CustomAlarm, Level, Link, ProcessRefusal, TokenRefusal};

/// A flow that did not succeed. `E` is the transport's error. It holds no password and no token.
///
/// [`FlowError::verdict`] says what the flow did to the breaker.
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
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) context: Context,
}

/// What a flow was working on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub(crate) struct Context {
    /// The first address of the setting.
    pub(crate) setting: Option<u16>,
    /// The first register of the setting's new value. For a custom alarm that is its kind.
    pub(crate) first_word: u16,
    /// The level at which the password was entered.
    pub(crate) level: Level,
    /// An earlier step changed the unit. A setting that was already right counts as written, but
    /// changes nothing.
    pub(crate) changed: bool,
    /// A password or a command has been sent, although the flow failed at a check.
    pub(crate) has_sent: bool,
}

impl Context {
    const NONE: Self =
        Self { setting: None, first_word: 0, level: Level::Zero, changed: false, has_sent: false };

    fn setting(self) -> Option<Setting> {
        self.setting.and_then(|start| Setting::at(registers(start, start)))
    }

    /// The unit of `limits`, which the setting's new value has broken.
    fn unit(self, limits: Limits) -> &'static str {
        match (self.setting(), AlarmKind::from_code(self.first_word).scale()) {
            (None, _) => "",
            (Some(setting), _) if !setting.is_alarm() => setting.unit(),
            (_, Some(scale)) if limits != CustomAlarm::DELAYS => scale.unit(),
            _ => "s",
        }
    }
}

impl<E> Error<E> {
    pub(crate) const fn new(step: Step, cause: Cause<E>) -> Self {
        Self { step, cause, written: 0, context: Context::NONE }
    }

    /// The same error, as that of `setting`.
    pub(crate) fn at(mut self, setting: Option<Setting>) -> Self {
        self.context.setting = setting.map(|setting| setting.span.start());
        self
    }

    /// The same error, for a password that was entered at `level`.
    pub(crate) const fn at_level(mut self, level: Level) -> Self {
        self.context.level = level;
        self
    }

    /// The same error behind `written` changes, of which some have `changed` the unit.
    pub(crate) const fn after(mut self, written: usize, changed: bool) -> Self {
        (self.written, self.context.changed) = (written, changed);
        self
    }

    /// The same error, in a flow that has sent a password or had its command turned down.
    pub(crate) const fn after_sending(mut self) -> Self {
        self.context.has_sent = true;
        self
    }

    /// Whether the command or setting may have taken effect despite this error. Look at the breaker
    /// before trying again.
    pub const fn is_outcome_unknown(&self) -> bool {
        match (&self.cause, self.step) {
            (Cause::Refused(_), _) | (_, Step::Check | Step::Password | Step::Token) => false,
            (Cause::Bus(error), Step::Command) => error.is_outcome_unknown(),
            _ => true,
        }
    }

    /// The registers of the setting that `set` failed at.
    pub fn setting(&self) -> Option<Span> {
        self.context.setting().map(|setting| setting.span)
    }
}

impl<E> FlowError for Error<E> {
    type Transport = E;

    fn verdict(&self) -> Verdict {
        let last = match (&self.cause, self.step) {
            _ if self.is_outcome_unknown() => Verdict::Unknown,
            (Cause::Refused(_) | Cause::NoToken(_), _) => Verdict::Refused,
            (Cause::Bus(BusError::Refused(_)), Step::Command) => Verdict::Refused,
            (_, Step::Check) if !self.context.has_sent => Verdict::NotSent,
            _ => Verdict::Unchanged,
        };
        last.after(self.context.changed.into())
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
        if let Some(setting) = self.context.setting() {
            write!(f, "{setting}: ")?;
        }
        write_error(f, &self.step, &Explained(&self.cause, self.context), self)
    }
}

impl<E: fmt::Display> From<Error<E>> for modbus_breaker::Error<E> {
    fn from(error: Error<E>) -> Self {
        let step = match error.context.setting() {
            Some(setting) => Label::<40>::of(format_args!("setting {setting}")),
            None => Label::of(error.step),
        };
        Self::from_flow(step, error, |error| match error.cause {
            Cause::Bus(error) => modbus_breaker::Cause::Bus(error),
            cause => modbus_breaker::Cause::device(Explained(&cause, error.context)),
        })
    }
}

/// A cause with the unit of its value, or the level of its password.
struct Explained<'a, E>(&'a Cause<E>, Context);

impl<E: fmt::Display> fmt::Display for Explained<'_, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(cause, context) = *self;
        match cause {
            Cause::NoToken(TokenRefusal::WrongPassword) => {
                write!(f, "{cause} for {}", context.level)
            }
            Cause::Value(ValueError::OutOfRange(limits) | ValueError::OffStep(limits)) => {
                match context.unit(*limits) {
                    "" => cause.fmt(f),
                    unit if limits.is_list() => write!(f, "{cause} {unit}"),
                    // Each range that a flow checks has every value that its registers can hold.
                    unit => write!(
                        f,
                        "out of range: allowed are {} to {} {unit}",
                        limits.min(),
                        limits.max()
                    ),
                }
            }
            _ => cause.fmt(f),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> core::error::Error for Error<E> {}

impl<E> From<ValueError> for Error<E> {
    fn from(error: ValueError) -> Self {
        Self::new(Step::Check, Cause::Value(error))
    }
}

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
    /// The module has finished with the command, but shows another value than the one written.
    #[error("the module shows another value than the one written")]
    Differs,
    /// The module has no link to its breaker, so its registers say nothing about the breaker.
    #[error("the module's link to the breaker is down ({0})")]
    LinkDown(Link),
    /// The module took the password, but showed neither a token nor a refusal in time.
    #[error("the module shows neither a token nor a refusal")]
    TokenMissing,
    /// Another field of the setting has changed meanwhile, and the command would have undone that.
    #[error("it has changed meanwhile, at the breaker or by another master")]
    Meddled,
    /// A restore would give an output that is closed or pulsing a new mode, which would move it.
    #[error("an output whose mode is to change is not at rest; switch it off first")]
    OutputInUse,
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
