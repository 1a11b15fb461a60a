//! Typed Modbus maps, command flows and device models of ABB protection devices.
//!
//! Each device is a module behind a feature of the same name, and all are on by default. What the
//! three SACE trip units share is in `sace`. Nothing here has been tried on physical devices.
//!
//! ```
//! # #[cfg(feature = "pr112")] {
//! use abb_sace_maps::pr112::{Model, Pr112, points};
//! use modbus_rtu_core::{UnitId, framing::Line, virtual_bus::VirtualBus};
//!
//! // A model stands in for the unit. On a real line, `modbus_rtu_core::host::HostBus` is the bus.
//! let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::new(3).unwrap());
//! wire.attach(unit, Model::demo());
//! let mut bus = wire.master();
//!
//! let mut breaker = Pr112::connect(&mut bus, unit).unwrap();
//! let change = points::L_THRESHOLD.to("0.8 In".parse().unwrap()).unwrap();
//! breaker.set(&mut bus, &[change]).unwrap();
//! assert_eq!(breaker.read(&mut bus, points::L_THRESHOLD).unwrap().to_string(), "0.8 In");
//! # }
//! ```

#![no_std]
#![forbid(unsafe_code)]
// Labels each item with the features that it needs.
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(any(feature = "pr122vf", feature = "ref601"))]
mod drift;
#[cfg(any(feature = "pr122vf", feature = "ref601"))]
mod pages;
#[cfg(feature = "pr112")]
pub mod pr112;
#[cfg(feature = "pr122vf")]
pub mod pr122vf;
#[cfg(feature = "pr223ds")]
pub mod pr223ds;
#[cfg(feature = "ref601")]
pub mod ref601;
#[cfg(any(feature = "pr112", feature = "pr223ds", feature = "pr122vf"))]
pub mod sace;
