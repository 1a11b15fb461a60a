//! The master's side of commands and programming sessions (RH0295.001 §5.2, 1SDH000658R0001 §5.1,
//! 1SDH000922R0001 §11.1).
//!
//! `request` has the single requests, `session` opens and aborts a session,
//! `program` stages new settings in one, and `stop` applies them and finds out what came of it.

mod program;
mod request;
mod session;
mod stop;

use modbus_rtu_core::point::{AsyncDevice, Map, Row, Span};
use modbus_rtu_core::{AsyncBus, Error as BusError};

pub(crate) use program::program;
#[cfg(any(feature = "pr112", feature = "pr223ds"))]
pub(crate) use request::await_result;
#[cfg(feature = "pr223ds")]
pub(crate) use request::holding;
#[cfg(feature = "pr112")]
pub(crate) use request::is_pending;
pub(crate) use request::send;
pub(crate) use session::recover;
#[cfg(feature = "pr122vf")]
pub(crate) use session::{close, write};
#[cfg(any(feature = "pr112", feature = "pr122vf"))]
pub(crate) use {session::start, stop::stop_staged};

use super::{Error, Inhibition, SessionState, TripUnit};

/// How a programming session that was not refused ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Outcome {
    /// The new settings are in use, and were read back.
    Accepted,
    /// The unit had these settings already.
    Unchanged,
}

/// The commands of a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    Start,
    Abort,
    Stop,
}

/// What a session needs to know of a unit's state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Status {
    pub(crate) session: SessionState,
    /// Why the unit would refuse the commands of a session now.
    pub(crate) inhibition: Option<Inhibition>,
    /// The unit cannot reach its protection unit, so the settings that it shows prove nothing.
    pub(crate) is_cut_off: bool,
}

/// The points in which the three units' sessions differ.
pub(crate) trait Programmable: Map + Sized {
    /// The groups that have the settings. Their read-only rows are ignored.
    const SETTINGS: &'static [&'static [Row]];
    /// The input registers whose new values wait for Stop in the same holding registers.
    const STAGED: &'static [Span];
    /// The most registers in one write.
    const MAX_WRITE: u16;
    /// Whether a command's register can be read, and is 0 once the command is done.
    const SHOWS_PENDING: bool = false;
    /// Whether "Programming Fail" may be left over from an earlier session.
    const FAILURE_STICKS: bool = false;
    /// Whether the unit answers exception 04 for stored settings that it finds invalid.
    const HIDES_INVALID: bool = false;
    /// Sets of addresses that are all written when the first one changes.
    const LINKED: &'static [&'static [u16]] = &[];

    /// The holding register that takes `control`, and what is written there.
    fn control(control: Control) -> (u16, &'static [u16]);

    /// Reads the state, without clearing events.
    async fn status<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<Status, BusError<B::Error>>;
}

type Failure<D, B> = Error<<B as AsyncBus>::Error, <D as TripUnit>::FailCode>;
