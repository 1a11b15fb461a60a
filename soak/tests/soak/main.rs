//! The flow soak. It is one program, so that the devices' flows are compiled once.

#![allow(clippy::result_large_err, reason = "the common error holds its message")]

mod events;
mod faults;
mod judge;
mod live;
mod results;
