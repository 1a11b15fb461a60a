//! What a device says of one of its commands. The rules that use it are in `command.rs`.

use core::fmt::Display;

use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, ExceptionCode};

use super::Verdict;
use crate::{Cause, Error, Operation};

/// A request that acts: how to look, what to send and what shows its result.
///
/// [`deliver`](super::deliver), [`execute`](super::execute) and [`operate`](super::operate) run it.
#[allow(clippy::missing_errors_doc, reason = "each fails as its first request to fail does")]
pub trait Order<B: AsyncBus> {
    /// The device's own reason for a refusal, or for a result that does not show.
    type Reason;

    /// How long it is offered to a busy unit.
    fn patience(&self) -> Duration;

    /// How long its result may take to show.
    fn lag(&self) -> Duration {
        Duration::from_secs(5)
    }

    /// What it does to the breaker or its trip, which decides the interlocks.
    fn operation(&self) -> Option<Operation> {
        None
    }

    /// Looks at the unit before each attempt. Read the trip last, so that it is the freshest.
    async fn look(&mut self, _bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        Ok(Look::showing(None))
    }

    /// Readies the unit for an attempt that the interlocks have let pass. If it gives `true`, the
    /// unit is looked at once more, so that the trip is the last thing read.
    async fn prepare(&mut self, _bus: &mut B) -> Result<bool, BusError<B::Error>> {
        Ok(false)
    }

    /// Makes one attempt.
    async fn send(&mut self, bus: &mut B) -> Result<(), BusError<B::Error>>;

    /// Looks for the reason why the unit has answered with `code`, and passes on a trip that it
    /// sees. With a reason, even a unit that says "busy" is not asked again.
    async fn explain(
        &mut self,
        _bus: &mut B,
        _code: ExceptionCode,
    ) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        Ok(Look::because(None))
    }

    /// Looks at the unit after it may have got the order.
    async fn watch(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        self.look(bus).await
    }
}

/// What a unit shows at one moment, as far as it bears on an [`Order`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Look<R> {
    /// Whether the unit is as the order leaves it, or `None` if it has no way to show that.
    pub result: Option<bool>,
    /// Whether the breaker is closed, if that is certain.
    pub closed: Option<bool>,
    /// Whether a trip waits for a reset.
    pub tripped: bool,
    /// Before the order is sent, what forbids it. Afterwards, why it was refused, or why its result
    /// does not show.
    pub reason: Option<R>,
    /// Something other than the order, and other than a trip, may have brought its result about.
    pub has_other_cause: bool,
    /// What the unit tells of the order itself.
    pub course: Course,
}

impl<R> Look<R> {
    /// A look that found `result`, and nothing else.
    pub const fn showing(result: Option<bool>) -> Self {
        Self {
            result,
            closed: None,
            tripped: false,
            reason: None,
            has_other_cause: false,
            course: Course::Untold,
        }
    }

    /// A look that found `reason`, and nothing else.
    pub fn because(reason: Option<R>) -> Self {
        Self { reason, ..Self::showing(None) }
    }
}

/// What a unit tells of an order that was sent to it, apart from its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Course {
    /// Nothing, so an order that it has acknowledged is taken to be carried out.
    Untold,
    /// It is still at work on it.
    Pending,
    /// It has carried it out.
    Executed,
    /// It may have dropped it, even after acknowledging it.
    MayBeDropped,
}

/// Why an [`Order`] did not succeed. `E` is the transport's error, and `R` the device's reason.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure<E, R> {
    /// The look before an attempt failed. The verdict says whether an earlier one was refused.
    Look(BusError<E>, Verdict),
    /// The look before an attempt showed what forbids it.
    Forbidden(R),
    /// The look before an attempt showed a trip that the order must not pass over.
    Tripped,
    /// The unit refused it, and its state says why.
    Refused(R),
    /// It was not sent, or was refused, or got no reply and nothing proves that it arrived.
    Send(BusError<E>),
    /// The unit took it, but the last look at its result failed.
    Watch(BusError<E>),
    /// The unit took it, but does not show its result.
    Unconfirmed(Option<R>),
}

/// For a driver that has no error of its own.
impl<E, R: Display> From<Failure<E, R>> for Error<E> {
    fn from(failure: Failure<E, R>) -> Self {
        let (checking, sending) = ("checking", "sending the command");
        let unknown = |cause| Self::new("confirming the command", cause, Verdict::Unknown);
        let refused = |step, reason: &dyn Display| {
            Self::new(step, Cause::device(format_args!("refused: {reason}")), Verdict::Refused)
        };
        match failure {
            Failure::Look(error, verdict) => Self::new(checking, Cause::Bus(error), verdict),
            Failure::Forbidden(reason) => refused(checking, &reason),
            Failure::Tripped => refused(checking, &"a trip has not been reset"),
            Failure::Refused(reason) => refused(sending, &reason),
            Failure::Send(error) => Self::from_flow(sending, error, Cause::Bus),
            Failure::Watch(error) => unknown(Cause::Bus(error)),
            Failure::Unconfirmed(Some(reason)) => unknown(Cause::device(reason)),
            Failure::Unconfirmed(None) => {
                unknown(Cause::device("the unit took the command but does not show its result"))
            }
        }
    }
}
