//! What the ABB SACE trip units share: addressing, identification and programming sessions.
//!
//! [`Unit`] and [`AsyncUnit`] drive a PR112/PD-M, PR223DS or PR122/VF, and [`Probe`] talks to a unit
//! whose model is not known yet. The other types are those that the three modules have in common.
//!
//! ```
//! # #[cfg(feature = "pr112")] {
//! use abb_sace_maps::sace::{Addressing, Probe, Product};
//! use modbus_rtu_core::UnitId;
//! use modbus_rtu_core::framing::Line;
//! use modbus_rtu_core::virtual_bus::VirtualBus;
//!
//! let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::try_from(1)?);
//! wire.attach(unit, abb_sace_maps::pr112::Model::demo());
//! let (mut bus, mut probe) = (wire.master(), Probe::new(unit));
//!
//! assert_eq!(probe.identify(&mut bus)?.product(), Some(Product::Pr112));
//! assert_eq!(probe.detect_addressing(&mut bus)?, Addressing::Standard);
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod addressing;
mod common;
mod error;
pub(crate) mod flow;
pub(crate) mod model;
mod probe;
#[cfg(any(feature = "pr112", feature = "pr223ds"))]
mod range;
mod settings;
#[cfg(any(feature = "pr112", feature = "pr223ds"))]
pub(crate) mod stimulus;
pub(crate) mod unit;
mod values;
pub(crate) mod words;

use modbus_rtu_core::framing::{Line, Timed};

pub use addressing::Addressing;
pub(crate) use common::unit_mark;
#[cfg(any(feature = "pr112", feature = "pr122vf"))]
pub(crate) use common::up_to;
pub use error::{Cause, Error, Inhibition, Step};
pub use flow::Outcome;
pub use modbus_breaker::{Mode, Operation};
pub use probe::{AsyncProbe, Identity, Probe, Product};
pub(crate) use settings::Settings;
pub use unit::{AsyncUnit, TripUnit, Unit};
pub use values::{Curve, Date, Language, SessionState, Version};
#[cfg(any(feature = "pr112", feature = "pr223ds"))]
pub(crate) use {common::currents, common::other_trip, range::Range};

/// The units' framing: only a gap of four characters ends a frame (RH0295.001 §2.1.2).
///
/// Run the device models with it. A master that uses it keeps the gap that the units need.
pub const fn framing(line: Line) -> Timed {
    Timed::relaxed(line)
}
