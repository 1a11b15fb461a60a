//! The master engine: one transaction at a time, with no I/O and no clock of its own.
//!
//! Most programs use it through a [driver](crate::driver), as a [`Bus`](crate::Bus). Firmware
//! that lives on interrupts can drive a [`Master`] itself:
//!
//! ```
//! use modbus_rtu_core::framing::{Line, Timed};
//! use modbus_rtu_core::master::{Call, Master};
//! use modbus_rtu_core::wire::{Range, Request};
//! use modbus_rtu_core::{Instant, UnitId};
//!
//! let mut master = Master::fixed(Timed::specification(Line::DEFAULT));
//! let read = Request::ReadHoldingRegisters(Range::single(0));
//! master.start(Instant::ZERO, &Call::new(UnitId::try_from(1)?, read))?;
//!
//! // The request waits until the line has been silent for 3.5 characters.
//! let free = master.poll_at().unwrap();
//! assert_eq!(master.poll_transmit(free).unwrap(), [1, 3, 0, 0, 0, 1, 0x84, 0x0A]);
//! master.handle_sent(Instant::from_millis(7));
//!
//! master.handle_bytes(Instant::from_millis(20), &[1, 3, 2, 0, 42, 0x39, 0x9B]);
//! let reply = master.poll_result().unwrap()?;
//! assert_eq!(reply.registers().unwrap().get(0), Some(42));
//! # Ok::<(), Box<dyn core::error::Error>>(())
//! ```

mod call;
mod cause;
mod counters;
mod engine;
mod error;
mod overdue;
mod peer;
mod pending;
mod prepare;
mod reply;
mod timeline;

pub use call::{Call, Effect};
#[doc(hidden)]
pub use cause::Cause;
pub use counters::Counters;
pub use engine::Master;
pub use error::{Error, Fault};
pub use peer::Peer;
#[cfg(feature = "std")]
pub use reply::KeptReply;
pub use reply::Reply;

pub(crate) use overdue::Overdue;
pub(crate) use reply::check_reply;
