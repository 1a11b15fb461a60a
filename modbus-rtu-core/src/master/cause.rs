//! What came instead of the reply, in a form that takes little code to keep and compare.

use super::Fault;
use crate::wire::{self, FunctionCode, UnitId};

/// The kinds of [`Fault`] that the engine finds, from the least telling to the most.
///
/// If an attempt meets several, the most telling one is reported.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Timeout,
    Noise,
    // A good frame that was meant for another request.
    OtherUnit,
    OtherFunction,
    // A good frame with our unit and function that does not fit the request.
    Length,
    Mismatch,
    Malformed,
    ByteCount,
    // What looks like the reply, but was damaged on its way.
    Truncated,
    Crc,
    SwappedCrc,
    Line,
    // An echo explains everything after it.
    UnexpectedEcho,
    BadEcho,
    LineBusy,
}

/// A cause, and the numbers that its fault reports.
pub(super) type Finding = (Cause, usize);

impl Cause {
    #[inline]
    pub(super) fn is_damage(self) -> bool {
        (Self::Truncated..=Self::Line).contains(&self)
    }

    /// Sets `fault` from this cause and its `detail`, or the rule that a `malformed` reply broke.
    ///
    /// Writing it in place takes less flash than returning it.
    #[inline(never)]
    pub(super) fn describe<E>(self, detail: usize, malformed: wire::Error, fault: &mut Fault<E>) {
        let [low, high] = (detail as u16).to_le_bytes();
        match self {
            Self::OtherUnit => *fault = Fault::OtherUnit(UnitId::including_reserved(low)),
            Self::OtherFunction => *fault = Fault::OtherFunction(FunctionCode::new(low)),
            Self::Malformed => *fault = Fault::Malformed(malformed),
            Self::ByteCount => *fault = Fault::ByteCount { expected: low, actual: high },
            Self::Truncated => *fault = Fault::Truncated { received: detail as u16 },
            Self::Noise => *fault = Fault::Noise,
            Self::Length => *fault = Fault::Length,
            Self::Mismatch => *fault = Fault::Mismatch,
            Self::Crc => *fault = Fault::Crc,
            Self::SwappedCrc => *fault = Fault::SwappedCrc,
            Self::Line => *fault = Fault::Line,
            Self::UnexpectedEcho => *fault = Fault::UnexpectedEcho,
            Self::BadEcho => *fault = Fault::BadEcho,
            Self::LineBusy => *fault = Fault::LineBusy,
            Self::Timeout => *fault = Fault::Timeout,
        }
    }
}
