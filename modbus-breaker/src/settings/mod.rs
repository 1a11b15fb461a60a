//! All of a unit's settings as one value, to save, compare and restore.
//!
//! ```
//! use modbus_breaker::{Breaker, Error};
//! use modbus_rtu_core::Bus;
//!
//! /// Gives a new trip unit the settings of the one that it replaces.
//! fn replace<E>(
//!     bus: &mut dyn Bus<Error = E>,
//!     old: &mut dyn Breaker<E>,
//!     new: &mut dyn Breaker<E>,
//! ) -> Result<(), Error<E>> {
//!     let wanted = old.snapshot(bus)?;
//!     let held = new.restore(bus, &wanted)?;
//!     held.for_each_difference(&wanted, |held, wanted| {
//!         println!("set {} at the unit: it is {held}, not {wanted}", held.name());
//!     });
//!     Ok(())
//! }
//! ```
//!
//! A [`Plan`] shows beforehand what a restore would write, and in which order.
//! With the feature `file`, `SettingsFile` keeps a snapshot as TOML.

#[cfg(feature = "file")]
mod file;
mod function;
mod layout;
mod plan;
mod planner;
mod setting;
mod snapshot;
mod steps;

#[cfg(feature = "file")]
pub use file::{FileError, SettingsFile};
pub use function::{Describe, Function, View};
pub use layout::{Layout, Role};
pub use plan::Plan;
pub(crate) use plan::{carry_out, restore};
pub use setting::Setting;
pub use snapshot::Snapshot;
pub use steps::Steps;
