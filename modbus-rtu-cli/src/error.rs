//! How a run ends badly: its exit status, and what it has done to the unit.

use std::any::Any;
use std::fmt::Display;
use std::io;

use modbus_breaker::{FlowError, Verdict};
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::{ExceptionCode, wire};

use crate::output::Row;

pub(crate) type Result<T = ()> = std::result::Result<T, Error>;
pub(crate) type BusError = modbus_rtu_core::Error<io::Error>;

/// `?` makes one of any error: a wrong call of a bad value or an illegal request, else a failure.
/// It keeps the verdict of a transaction and of the common interface. For a device's own flow,
/// [`Error::flow`] does.
#[derive(Clone, Debug)]
pub(crate) enum Error {
    /// A wrong call: exit status 2.
    Usage(String),
    /// A bus or device failure: exit status 1.
    Failed(String),
    /// Settings differ, and the differences have been shown: exit status 3.
    Differs,
    /// Nobody reads the output any more.
    Closed,
    /// One of the others, with what became of the unit. Without that, nothing was sent to change it.
    Judged(Box<Self>, Aftermath),
}

/// What a failed run has left in the unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Aftermath {
    pub(crate) verdict: Verdict,
    /// The unit's own answer, if that is why the run failed.
    pub(crate) exception: Option<ExceptionCode>,
    /// How many of the values asked for are known to have been written.
    pub(crate) written: usize,
}

impl Aftermath {
    fn of(error: &impl FlowError) -> Self {
        use modbus_rtu_core::master::Fault;

        let exception = error.bus_error().and_then(|error| match (error, error.fault()) {
            (modbus_rtu_core::Error::Refused(code), _) | (_, Some(Fault::Exception(code))) => {
                Some(*code)
            }
            _ => None,
        });
        Self { verdict: error.verdict(), exception, written: error.written() }
    }
}

impl Error {
    pub(crate) fn usage(message: impl Display) -> Self {
        Self::Usage(message.to_string())
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self::Failed(message.to_string())
    }

    /// The failure of a device's flow, in its own words and with its verdict.
    pub(crate) fn flow(error: &(impl FlowError + Display)) -> Self {
        Self::failed(error).because_of(error)
    }

    /// The same error, with the verdict of the flow that `cause` has ended.
    pub(crate) fn because_of(self, cause: &impl FlowError) -> Self {
        self.leaving(Aftermath::of(cause))
    }

    /// The same error, with another verdict and count of values written.
    pub(crate) fn judged(self, verdict: Verdict, written: usize) -> Self {
        let exception = self.aftermath().exception;
        self.leaving(Aftermath { verdict, exception, written })
    }

    pub(crate) fn leaving(self, aftermath: Aftermath) -> Self {
        match self {
            Self::Judged(error, _) => Self::Judged(error, aftermath),
            error => Self::Judged(Box::new(error), aftermath),
        }
    }

    /// Fits the verdict to whether the run `has_written`, that is, sent a request with a side effect.
    pub(crate) fn settled(self, has_written: bool) -> Self {
        match (&self, has_written) {
            (Self::Judged(_, Aftermath { verdict: Verdict::Unchanged, .. }), false) => {
                self.judged(Verdict::NotSent, 0)
            }
            (Self::Judged(..), _) | (_, false) => self,
            // Nobody has said what became of the request.
            (_, true) => self.judged(Verdict::Unknown, 0),
        }
    }

    /// The same kind of error, with its message reworded.
    pub(crate) fn map(self, reword: impl FnOnce(String) -> String) -> Self {
        match self {
            Self::Usage(message) => Self::Usage(reword(message)),
            Self::Failed(message) => Self::Failed(reword(message)),
            Self::Judged(mut error, aftermath) => {
                *error = error.map(reword);
                Self::Judged(error, aftermath)
            }
            Self::Differs | Self::Closed => self,
        }
    }

    /// Whether the bus or the device has failed, so that another try may succeed.
    pub(crate) fn is_failure(&self) -> bool {
        self.status() == 1
    }

    /// The exit status.
    pub(crate) fn status(&self) -> u8 {
        match self {
            Self::Closed => 0,
            Self::Failed(_) => 1,
            Self::Usage(_) => 2,
            Self::Differs => 3,
            Self::Judged(error, _) => error.status(),
        }
    }

    pub(crate) fn message(&self) -> &str {
        match self {
            Self::Usage(message) | Self::Failed(message) => message,
            Self::Differs => "the settings differ",
            Self::Closed => "the output is closed",
            Self::Judged(error, _) => error.message(),
        }
    }

    pub(crate) const fn aftermath(&self) -> Aftermath {
        match self {
            Self::Judged(_, aftermath) => *aftermath,
            _ => Aftermath { verdict: Verdict::NotSent, exception: None, written: 0 },
        }
    }

    /// The line of `--errors json`.
    pub(crate) fn to_json(&self) -> String {
        let Aftermath { verdict, exception, written } = self.aftermath();
        let verdict = match verdict {
            Verdict::NotSent => "not-sent",
            Verdict::Refused => "refused",
            Verdict::Unchanged => "unchanged",
            Verdict::Changed => "changed",
            _ => "unknown",
        };
        Row::new()
            .text("verdict", verdict)
            .text("message", self.message())
            .value("exception", &exception.map(ExceptionCode::get))
            .value("written", &(written as u64))
            .to_json()
    }
}

impl<E: std::error::Error + 'static> From<E> for Error {
    fn from(error: E) -> Self {
        let any: &dyn Any = &error;
        match (any.downcast_ref(), any.downcast_ref::<modbus_breaker::Error<io::Error>>()) {
            (Some(BusError::Invalid(_)), _) => Self::usage(error),
            (Some(transaction), _) => Self::flow(transaction),
            (_, Some(flow)) => Self::flow(flow),
            _ if any.is::<ValueError>() || any.is::<wire::Error>() => Self::usage(error),
            _ => Self::failed(error),
        }
    }
}
