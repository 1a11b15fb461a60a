//! The types of the points.

mod choices;
mod current;
mod fail_code;
mod reports;
mod trip;

pub use choices::*;
pub use current::{Currents, RawCurrent, Rms};
pub use fail_code::FailCode;
pub use reports::{Alarms, Events, Outputs, State, Trips};
pub use trip::{Trip, TripCurrents, TripKind, TripReport};
