//! How a flow ended, in the tool's terms.

use std::fmt::Display;

use modbus_breaker::{Completion, FlowError, Verdict};
use modbus_rtu_core::quantity::DateTime;

use crate::error::Error;

/// How a command that did not fail has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The unit has shown its effect.
    Done,
    /// The unit took it, but has no way to show its effect.
    Sent,
    /// It went to every unit, and none answers that.
    Broadcast,
    /// The clock was set to this time, and read back.
    ClockSet(DateTime),
}

/// For flows that succeed only once they have seen their effect.
impl From<()> for Outcome {
    fn from((): ()) -> Self {
        Self::Done
    }
}

impl From<Completion> for Outcome {
    fn from(completion: Completion) -> Self {
        if completion == Completion::Done { Self::Done } else { Self::Sent }
    }
}

/// Names the settings that a device without transactions had taken before `error`.
///
/// `names` are those of all the changes, in the order in which they were to be made.
pub(super) fn with_written(error: &(impl FlowError + Display), names: &[&str]) -> Error {
    let (written, rest) = names.split_at(error.written().min(names.len()));
    // The step that failed may have taken effect, and so may others that went in the same command.
    let doubt = if error.verdict() == Verdict::Unknown { "not confirmed" } else { "not written" };
    let list = |names: &[&str]| if names.is_empty() { "none".into() } else { names.join(", ") };
    Error::Failed(format!("{error}; written: {}; {doubt}: {}", list(written), list(rest)))
        .because_of(error)
}
