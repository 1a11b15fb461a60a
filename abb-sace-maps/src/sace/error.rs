//! How a flow fails: at which step, why, and what that leaves behind.

use core::fmt;

use modbus_breaker::flow::{Failure, write_error};
use modbus_breaker::{FlowError, Verdict};
use modbus_rtu_core::Error as BusError;
use modbus_rtu_core::quantity::ValueError;

/// A flow that did not succeed. `E` is the transport's error, `F` the unit's fail code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize),
    serde(bound = "E: fmt::Display, F: serde::Serialize")
)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Error<E, F> {
    /// What the flow was doing.
    pub step: Step,
    /// What went wrong.
    pub cause: Cause<E, F>,
    /// Whether the flow's programming session may still be open, because aborting it failed too.
    /// `recover` closes it.
    pub session_left_open: bool,
    /// What the flow found out, where step and cause do not tell.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) verdict: Option<Verdict>,
    /// One bit for each change that was read back as in effect, the first change being bit 0.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) in_effect: Option<u64>,
}

impl<E, F> Error<E, F> {
    pub(crate) const fn new(step: Step, cause: Cause<E, F>) -> Self {
        Self { step, cause, session_left_open: false, verdict: None, in_effect: None }
    }

    pub(crate) fn with_verdict(self, verdict: Verdict) -> Self {
        Self { verdict: Some(verdict), ..self }
    }

    /// The same error for a unit that has changed, with whether each change is in effect.
    pub(crate) fn with_changes_in_effect(self, in_effect: impl Iterator<Item = bool>) -> Self {
        let bits = (0..u64::BITS).zip(in_effect).map(|(bit, holds)| u64::from(holds) << bit);
        Self { verdict: Some(Verdict::Changed), in_effect: Some(bits.sum()), ..self }
    }

    /// Whether the command or the new settings may have taken effect, wholly or in part, despite
    /// this error. Look at the unit before trying again.
    ///
    /// [`FlowError::verdict`] tells more.
    pub const fn is_outcome_unknown(&self) -> bool {
        !self.judge().is_unchanged()
    }

    /// After a `set` that was [partly done](Verdict::Changed): whether the unit holds the change
    /// with this index, as read back.
    ///
    /// It is `None` after any other error, and from the 65th change on.
    pub const fn is_in_effect(&self, index: usize) -> Option<bool> {
        match self.in_effect {
            Some(bits) if index < u64::BITS as usize => Some(bits >> index & 1 == 1),
            _ => None,
        }
    }

    /// The verdict, also in a `const fn`.
    pub(crate) const fn judge(&self) -> Verdict {
        if let Some(verdict) = self.verdict {
            return verdict;
        }
        match (&self.cause, self.step) {
            (_, Step::Outcome | Step::ReadBack | Step::Confirm) => Verdict::Unknown,
            (Cause::Inhibited(_) | Cause::Rejected(_) | Cause::SessionOpen, _) => Verdict::Refused,
            (Cause::Bus(BusError::Invalid(_) | BusError::NotSent(_)), _) | (_, Step::Check) => {
                Verdict::NotSent
            }
            (Cause::Bus(BusError::Refused(_)), _) => Verdict::Refused,
            // Nothing that is staged takes effect before Stop.
            (_, Step::Start | Step::Write) => Verdict::Unchanged,
            (
                Cause::Bus(BusError::OutcomeUnknown(_)) | Cause::Unconfirmed | Cause::NotInPosition,
                _,
            ) => Verdict::Unknown,
            _ => Verdict::Unchanged,
        }
    }
}

impl<E, F> FlowError for Error<E, F> {
    type Transport = E;

    fn verdict(&self) -> Verdict {
        self.judge()
    }

    fn bus_error(&self) -> Option<&BusError<E>> {
        match &self.cause {
            Cause::Bus(error) => Some(error),
            _ => None,
        }
    }

    /// A session applies its changes together, so later ones may be in effect too: see
    /// [`Error::is_in_effect`].
    fn written(&self) -> usize {
        self.in_effect.map_or(0, |bits| bits.trailing_ones() as usize)
    }

    fn session_left_open(&self) -> bool {
        self.session_left_open
    }
}

impl<E: fmt::Display, F: fmt::Display> fmt::Display for Error<E, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            // A flow that has already changed something was not refused as a whole.
            Cause::Inhibited(reason) if self.is_outcome_unknown() => {
                write_error(f, &self.step, reason, self)
            }
            Cause::Rejected(code) if self.is_outcome_unknown() => {
                write_error(f, &self.step, code, self)
            }
            cause => write_error(f, &self.step, cause, self),
        }
    }
}

impl<E: fmt::Debug + fmt::Display, F: fmt::Debug + fmt::Display> core::error::Error
    for Error<E, F>
{
}

/// What went wrong in a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize),
    serde(bound = "E: fmt::Display, F: serde::Serialize")
)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Cause<E, F> {
    /// A transaction failed.
    #[error("{0}")]
    Bus(BusError<E>),
    /// An argument cannot be sent.
    #[error("{0}")]
    Value(ValueError),
    /// The settings break a rule, and the unit would answer with this code. Nothing was written.
    #[error("not sent: {0}")]
    Invalid(F),
    /// The unit failed the session with this code, and kept its old parameters.
    #[error("refused by the unit: {0}")]
    Rejected(F),
    /// The unit's state forbids the command.
    #[error("refused: {0}")]
    Inhibited(Inhibition),
    /// A session is open already: another master's, or one that was cut short. `recover` aborts it.
    #[error("a programming session is open already")]
    SessionOpen,
    /// The unit took the command, but did not show its result in time.
    #[error("the unit took the command but does not show its result")]
    Unconfirmed,
    /// The unit drove the breaker's release, but the breaker is not in the position asked for.
    #[error("the unit drove the release but the breaker is not in position")]
    NotInPosition,
    /// The unit shows other values than those written.
    #[error("the unit shows other values than those written")]
    Differs,
    /// The waveform recorder has not stopped yet, or a trip is still being stored.
    #[error("the unit is still recording")]
    StillRecording,
    /// The waveform recorder holds nothing.
    #[error("the unit has no recording")]
    NoRecording,
    /// The recording changed between two of the requests that read it.
    #[error("the recording changed while it was being read")]
    Changed,
    /// The unit failed the session with this code, but has stored some of its settings, or may
    /// have. [`Error::is_in_effect`] says which.
    #[error("the unit failed the session: {0}")]
    SessionFailed(F),
    /// The unit finds its stored settings invalid, and the changes do not replace them all.
    #[error("not sent: the stored settings are invalid, so every one of them must be given")]
    SettingsInvalid,
}

/// Why a unit refuses a command, as its state shows right after the refusal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Inhibition {
    /// The unit is in [`Mode::Local`](super::Mode::Local).
    #[error("the unit is in Local mode")]
    Local,
    /// The communication unit cannot reach the protection unit.
    #[error("the unit has an internal bus fault")]
    InternalBusFault,
    /// A test unit is connected.
    #[error("a test unit is connected")]
    TestUnit,
    /// The unit cannot tell whether the breaker is open or closed.
    #[error("the breaker's position is undefined")]
    Undefined,
    /// The breaker is racked out.
    #[error("the breaker is isolated")]
    Isolated,
    /// A trip has not been reset.
    #[error("a trip has not been reset")]
    Tripped,
    /// There is no trip to reset.
    #[error("the breaker has not tripped")]
    NotTripped,
    /// The breaker is closed.
    #[error("the breaker is closed")]
    Closed,
    /// A protection is timing.
    #[error("a protection is timing")]
    Alarm,
    /// Current flows.
    #[error("current is flowing")]
    CurrentFlowing,
    /// The function that the command acts on is turned off or not fitted.
    #[error("the function is not enabled")]
    Disabled,
    /// A session is open on another of the unit's buses.
    #[error("a programming session is open on another bus")]
    OtherSession,
    /// The command needs an open programming session.
    #[error("no programming session is open")]
    NoSession,
    /// An earlier command is still being carried out.
    #[error("an earlier command is still pending")]
    Pending,
}

/// What a flow was doing when it failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Step {
    /// Reading the unit's state and checking the arguments. Nothing has been written.
    Check,
    /// Opening the programming session.
    Start,
    /// Staging the new settings.
    Write,
    /// Closing the session, which applies them.
    Stop,
    /// Reading how the session ended.
    Outcome,
    /// Reading back what was written.
    ReadBack,
    /// Aborting a session.
    Abort,
    /// Sending a command.
    Command,
    /// Waiting for a command's result.
    Confirm,
    /// Reading or setting the clock.
    Clock,
    /// Reading a log.
    Log,
    /// Waiting for the waveform recorder.
    Recorder,
    /// Downloading a recording.
    Download,
}

impl Step {
    /// For `map_err`: a transaction's error as that of this step.
    pub(crate) fn failed<E, F>(self) -> impl Fn(BusError<E>) -> Error<E, F> {
        move |error| Error::new(self, Cause::Bus(error))
    }

    /// For `map_err`: the failure of an order that is sent at this step.
    pub(crate) fn halted<E, F>(self) -> impl Fn(Failure<E, Cause<E, F>>) -> Error<E, F> {
        move |failure| match failure {
            Failure::Look(error, verdict) => Self::Check.failed()(error).with_verdict(verdict),
            Failure::Forbidden(cause) => Error::new(Self::Check, cause),
            Failure::Tripped => Error::new(Self::Check, Cause::Inhibited(Inhibition::Tripped)),
            Failure::Refused(cause) => Error::new(self, cause),
            Failure::Send(error) => self.failed()(error),
            Failure::Watch(error) => Self::Confirm.failed()(error),
            Failure::Unconfirmed(Some(cause)) => Error::new(Self::Confirm, cause),
            _ => Error::new(Self::Confirm, Cause::Unconfirmed),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Check => "checking",
            Self::Start => "starting the session",
            Self::Write => "writing the settings",
            Self::Stop => "stopping the session",
            Self::Outcome => "reading the session's outcome",
            Self::ReadBack => "reading back",
            Self::Abort => "aborting the session",
            Self::Command => "sending the command",
            Self::Confirm => "confirming the command",
            Self::Clock => "accessing the clock",
            Self::Log => "reading the log",
            Self::Recorder => "waiting for the recorder",
            Self::Download => "downloading the recording",
        })
    }
}
