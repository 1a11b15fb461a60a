//! What protection devices on Modbus have in common, whoever makes them.
//!
//! The vendor crates implement these traits, so one program serves a switchboard of mixed makes:
//!
//! ```
//! use modbus_breaker::{Breaker, Error, Position};
//! use modbus_rtu_core::Bus;
//!
//! /// Prints every breaker's state, and resets those that have tripped.
//! fn patrol<B: Bus>(
//!     bus: &mut B,
//!     breakers: &mut [Box<dyn Breaker<B::Error>>],
//! ) -> Result<(), Error<B::Error>> {
//!     for breaker in breakers {
//!         let status = breaker.status(bus)?;
//!         println!("{}: {}, {:?}", breaker.kind(), status.position, status.currents.i1);
//!         if status.position == Position::Tripped {
//!             breaker.reset(bus)?;
//!         }
//!     }
//!     Ok(())
//! }
//! ```
//!
//! | Item | For |
//! |---|---|
//! | [`Breaker`], [`AsyncBreaker`] | reading and operating any device |
//! | [`events`] | hearing of each trip once |
//! | [`settings`] | saving, comparing and restoring its settings |
//! | [`model`], [`quirk`] | driving any device model, and making it awkward |
//! | [`flow`], `conformance` | writing and testing the driver of a new device |
//!
//! The default build is `no_std` and never allocates. The features only add:
//!
//! | Feature | Adds |
//! |---|---|
//! | `quirks` | the means to switch quirks on |
//! | `std` | that, the conformance suite, and `DynAsyncBreaker` |
//! | `file` | settings as a TOML file; needs `std` |
//! | `serde`, `defmt` | those traits on readings and errors |

#![no_std]
#![forbid(unsafe_code)]
// Labels each item with the features that it needs.
#![cfg_attr(docsrs, feature(doc_cfg))]
#![allow(clippy::result_large_err, reason = "`Error` holds its message, since nothing allocates")]

#[cfg(feature = "std")]
extern crate std;

mod blocking;
#[cfg(feature = "std")]
mod boxed;
mod breaker;
#[cfg(feature = "std")]
pub mod conformance;
mod connect;
mod error;
pub mod events;
pub mod flow;
mod kind;
mod label;
pub mod model;
mod named;
pub mod quirk;
mod readings;
pub mod settings;
mod state;
mod trust;

pub use blocking::{Breaker, Named};
#[cfg(feature = "std")]
pub use boxed::{BoxFuture, DynAsyncBreaker};
pub use breaker::AsyncBreaker;
pub use connect::ConnectError;
pub use error::{Cause, Error};
pub use events::{Alarm, Cursor, Event, Events};
pub use flow::{Completion, FlowError, Verdict};
pub use kind::{Abilities, Kind, Nameplate};
pub use label::Label;
pub use readings::{Currents, Measures, Status, Trip, TripLog};
pub use state::{Alarms, Mode, Operation, Position, TripCause};
pub use trust::{Review, Trust};
