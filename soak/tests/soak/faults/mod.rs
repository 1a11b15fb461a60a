//! What the live soak looks for, case by case, on units that are scripted from the manuals.
//!
//! They share nothing with the models or with the judge.

mod meanwhile;
mod order;
#[allow(dead_code, reason = "the tests of that crate use the rest")]
#[path = "../../../../abb-sace-maps/tests/support/scripted.rs"]
mod scripted;
mod units;
