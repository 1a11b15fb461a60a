//! Every item of §9, as typed constants and the groups to read them by.
//!
//! The protections go by their letters: L is overload, S selective short circuit, I instantaneous
//! short circuit, G ground fault and T overtemperature. LC1 and LC2 are the load controllers.
//!
//! A unit that has had an [`INTERNAL_BUS_FAULT`] since it started knows none of its parameters,
//! and reports them out of range (§3). Read that bit along with them.

mod measures;
mod parameters;
mod reports;

pub use measures::*;
pub use parameters::*;
pub use reports::*;
