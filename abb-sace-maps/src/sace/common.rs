//! What the units' drivers share on their way to the common interface of `modbus-breaker`.

use core::fmt::Display;

use modbus_breaker::events::Mark;
use modbus_rtu_core::point::Text;
use modbus_rtu_core::quantity::Current;

use super::{Cause, Error};

impl<E: Display, F: Display> From<Error<E, F>> for modbus_breaker::Error<E> {
    fn from(error: Error<E, F>) -> Self {
        let may_have_changed = error.is_outcome_unknown();
        Self::from_flow(error.step, error, |error| match error.cause {
            Cause::Bus(error) => modbus_breaker::Cause::Bus(error),
            Cause::SessionOpen => modbus_breaker::Cause::SessionOpen,
            Cause::Inhibited(reason) if may_have_changed => modbus_breaker::Cause::device(reason),
            Cause::Rejected(code) if may_have_changed => modbus_breaker::Cause::device(code),
            cause => modbus_breaker::Cause::device(cause),
        })
    }
}

/// The currents in the order in which the units keep them: three phases, neutral, earth.
#[cfg(any(feature = "pr112", feature = "pr223ds"))]
pub(crate) fn currents(values: [Option<Current>; 5]) -> modbus_breaker::Currents {
    let mut currents = modbus_breaker::Currents::default();
    [currents.i1, currents.i2, currents.i3, currents.neutral, currents.earth] = values;
    currents
}

/// The trust in a current that the unit measures up to `ceiling` times its `rating`, if it has one.
#[cfg(any(feature = "pr112", feature = "pr122vf"))]
pub(crate) fn up_to(ceiling: u32, rating: Current) -> modbus_breaker::Trust {
    match rating.milliamperes().saturating_mul(ceiling.into()) {
        ..=0 => modbus_breaker::Trust::Good,
        top => modbus_breaker::Trust::UpTo(Current::from_milliamperes(top)),
    }
}

/// What tells a unit from another: its serial number.
pub(crate) fn unit_mark<const N: usize>(serial_number: &Text<N>) -> Mark {
    Mark::of(serial_number.as_bytes().iter().copied())
}

/// A trip that no protection caused, as far as the counter of such trips describes it.
#[cfg(any(feature = "pr112", feature = "pr223ds"))]
pub(crate) fn other_trip() -> modbus_breaker::Trip {
    let cause = modbus_breaker::TripCause::External;
    modbus_breaker::Trip::new(cause, "test, undervoltage or shunt release")
}
