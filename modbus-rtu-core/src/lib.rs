//! Modbus RTU without allocation: codec, framing, master and slave engines, and typed points.
//!
//! ```
//! # #[cfg(feature = "std")] {
//! use modbus_rtu_core::{Bus, Peer, UnitId, framing::Line, slave::Arrays};
//! use modbus_rtu_core::virtual_bus::VirtualBus;
//!
//! // A slave with eight holding registers. On a real line, `host::HostBus` is the bus.
//! let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::new(1).unwrap());
//! wire.attach(unit, Arrays::<0, 0, 0, 8>::new());
//! let (mut bus, peer) = (wire.master(), Peer::new(unit));
//!
//! bus.write_registers(peer, 2, &[230, 50]).unwrap();
//! let mut values = [0; 3];
//! bus.read_holding_registers(peer, 1, &mut values).unwrap();
//! assert_eq!(values, [0, 230, 50]);
//! # }
//! ```
//!
//! Each layer uses only those listed before it.
//!
//! | Module | Job |
//! |---|---|
//! | [`wire`] | requests and responses as borrowed views |
//! | [`framing`] | bytes and timestamps in, frames out |
//! | [`master`], [`slave`], [`monitor`] | state machines that do no I/O and read no clock |
//! | [`bus`], [`driver`] | engines joined to transports, blocking and async |
//! | [`tcp`] | Modbus TCP: its frames, engines and drivers |
//! | [`ascii`] | Modbus ASCII: its frames, engines and drivers |
//! | [`quantity`](mod@quantity), [`point`] | values with units, device maps and the read planner |
//! | [`schedule`] | who has the line next when units are slow or dead, and a poller for firmware |
//! | `host` | a bus on a serial port or an Ethernet gateway, servers and a gateway of our own |
//! | `virtual_bus` | a bus in virtual time, with faults, for tests |
//!
//! The default build is `no_std`. The features `std`, `serial`, `server`, `tls`, `tokio`,
//! `serde`, `defmt`, `critical-section`, `embassy-time` and `embedded-storage` only add.
//!
//! With `serde`, readings and records are `Serialize` and `Deserialize`, and errors `Serialize`.
//! In JSON and the like a quantity is exact text with its unit, such as `"258.2 V"`; in binary
//! formats it is its integer count. With `defmt` they are all `defmt::Format`.

#![no_std]
#![forbid(unsafe_code)]
// Labels each item with the features that it needs.
#![cfg_attr(docsrs, feature(doc_cfg))]

#[cfg(feature = "std")]
extern crate std;

#[doc(hidden)]
#[path = "interop/mod.rs"]
pub mod __interop;
pub mod ascii;
pub mod bus;
pub mod driver;
pub mod framing;
#[cfg(feature = "std")]
pub mod host;
pub mod master;
pub mod monitor;
pub mod point;
pub mod quantity;
pub mod schedule;
pub mod slave;
pub mod tcp;
pub mod time;
pub mod trace;
#[cfg(feature = "std")]
pub mod virtual_bus;
pub mod wire;

pub use bus::{AsyncBus, Bus};
/// The crate whose `Vec` holds the records of a log.
pub use heapless;
pub use master::{Call, Error, Peer};
pub use time::{Duration, Instant};
pub use wire::{ExceptionCode, UnitId};
