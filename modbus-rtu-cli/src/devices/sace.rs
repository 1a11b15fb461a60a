//! What the adapters of the three SACE trip units share.

use std::fmt::Display;
use std::io;

use abb_sace_maps::sace::{self, Cause};
use modbus_breaker::Breaker;

use super::adapter::Adapter;
use super::tables::{Command, action};
use crate::error::Error;

/// For `map_err` on a flow: what its checks refuse is a wrong call, not a failure.
pub(super) fn explain<F: Display>(error: sace::Error<io::Error, F>) -> Error {
    match error.cause {
        Cause::Value(_) | Cause::Invalid(_) => Error::usage(&error).because_of(&error),
        _ if error.session_left_open || matches!(error.cause, Cause::SessionOpen) => {
            Error::flow(&error).map(|why| format!("{why}; the command abort-session closes it"))
        }
        _ => Error::flow(&error),
    }
}

pub(super) const fn abort_session<A: Adapter>() -> Command {
    Command::new("abort-session", "Abort an open programming session", |_| {
        action(|session| Ok(A::of(session).abort_session(&mut session.bus).map(drop)?))
    })
}
