//! The one error of the common interface.

use core::fmt;

use modbus_rtu_core::Error as BusError;
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::quantity::ValueError;

use crate::flow::write_error;
use crate::{FlowError, Label, Verdict};

/// A call of the common interface that did not succeed. `E` is the transport's error.
///
/// Ask [`verdict`](FlowError::verdict) what it did to the unit.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(bound = "E: fmt::Display"))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Error<E> {
    step: Label<40>,
    cause: Cause<E>,
    verdict: Verdict,
    written: usize,
    session_left_open: bool,
}

/// What went wrong in a call of the common interface.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(bound = "E: fmt::Display"))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Cause<E> {
    /// A transaction failed.
    #[error("{0}")]
    Bus(BusError<E>),
    /// A reason that only this kind of device has. Its own API gives it as a value.
    #[error("{0}")]
    Device(Label<160>),
    /// This kind of device, or this unit, cannot do that.
    #[error("the device cannot do this")]
    Unsupported,
    /// The command went out, but the unit is not wired to show its result.
    #[error("the command was sent, but the unit cannot show the breaker's position")]
    Unconfirmable,
    /// A programming session is open already: another master's, or one that was cut short.
    /// [`abort_session`](crate::AsyncBreaker::abort_session) ends it.
    #[error("a programming session is open already")]
    SessionOpen,
    /// The settings are those of another kind of device.
    #[error("the settings are for another kind of device")]
    OtherKind,
    /// The settings come from a unit with another rated current, where they mean other amperes.
    #[error("the settings are for another rated current")]
    OtherRating,
    /// The settings come from another variant of the device.
    #[error("the settings are for another variant of the device")]
    OtherVariant,
    /// The setting with this name cannot be given its value.
    #[error("{0}: {1}")]
    Setting(Label<96>, ValueError),
    /// The setting with this name shows another value than the one written.
    #[error("{0} shows another value than the one written")]
    Differs(Label<96>),
    /// No order of writing is safe, from the setting with this name on. Open the breaker first, or
    /// [force](crate::settings::Plan::forced) the restore. Opening it is not enough if the order could
    /// close it, or if the unit would refuse it.
    #[error(
        "no order of writing is safe: from {0} on, the unit could act where neither the old nor \
         the new settings would, or protect less than both"
    )]
    NoSafeOrder(Label<96>),
    /// The setting with this name has changed during the restore, which did not write it.
    #[error("{0} has changed meanwhile, at the unit or by another master")]
    Meddled(Label<96>),
}

impl<E> Cause<E> {
    /// For a driver: a reason of its own, as text.
    pub fn device(reason: impl fmt::Display) -> Self {
        Self::Device(Label::of(reason))
    }
}

impl<E> Error<E> {
    /// For a driver: an error at `step`, which reads like "sending the command".
    pub fn new(step: impl fmt::Display, cause: Cause<E>, verdict: Verdict) -> Self {
        Self { step: Label::of(step), cause, verdict, written: 0, session_left_open: false }
    }

    /// For a driver: the answer to a call that the device has no means for.
    pub fn unsupported() -> Self {
        Self::new("checking", Cause::Unsupported, Verdict::NotSent)
    }

    /// For a driver: its own flow's `error`, which `cause` takes apart.
    pub fn from_flow<F: FlowError<Transport = E>>(
        step: impl fmt::Display,
        error: F,
        cause: impl FnOnce(F) -> Cause<E>,
    ) -> Self {
        let (verdict, written) = (error.verdict(), error.written());
        let session_left_open = error.session_left_open();
        Self { written, session_left_open, ..Self::new(step, cause(error), verdict) }
    }

    /// The same error in a flow that had made `written` changes before.
    #[must_use]
    pub fn after(mut self, written: usize) -> Self {
        self.written += written;
        self.verdict = self.verdict.after(written);
        self
    }

    /// What went wrong.
    pub const fn cause(&self) -> &Cause<E> {
        &self.cause
    }

    /// Whether the unit answered, but did not give what was asked for.
    pub(crate) fn is_answer(&self) -> bool {
        match self.bus_error() {
            Some(BusError::Refused(code)) => !code.is_from_gateway(),
            Some(BusError::Failed(Fault::Unsteady | Fault::Unrepresentable)) | None => true,
            Some(_) => false,
        }
    }

    pub(crate) fn at(self, step: &str, verdict: Verdict) -> Self {
        Self { step: Label::of(step), verdict, ..self }
    }
}

/// Converts the error of a read. A write's error needs its step, so it goes through [`Error::new`].
impl<E> From<BusError<E>> for Error<E> {
    fn from(error: BusError<E>) -> Self {
        Self::from_flow("reading", error, Cause::Bus)
    }
}

impl<E> FlowError for Error<E> {
    type Transport = E;

    fn verdict(&self) -> Verdict {
        self.verdict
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

    fn session_left_open(&self) -> bool {
        self.session_left_open
    }
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_error(f, &self.step, &self.cause, self)
    }
}

impl<E: fmt::Debug + fmt::Display> core::error::Error for Error<E> {}
