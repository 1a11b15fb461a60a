//! Any Modbus device from its register list.
//!
//! A [`Map`] is a table with one point to a row, in a CSV file or a spreadsheet. A [`Device`]
//! reads and writes its points on any bus, and a [`Model`] serves them.
//!
//! ```
//! use modbus_map::{Device, Map, Model};
//! use modbus_rtu_core::{UnitId, framing::Line, virtual_bus::VirtualBus};
//!
//! // `Map::load` reads the same from a file.
//! let map: Map = "
//!     name,    table,   address, type, scale, unit, access, min, max, factory
//!     voltage, input,   0,       u32,  0.01,  V,    r,         ,    , 230.25
//!     limit,   holding, 0,       u16,  0.1,   V,    rw,     50,  300, 253
//! ".parse()?;
//!
//! let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::new(1).unwrap());
//! wire.attach(unit, Model::new(&map));
//! let (mut bus, mut meter) = (wire.master(), Device::new(&map, unit));
//!
//! let limit = map.point("limit").unwrap();
//! meter.write(&mut bus, &[limit.to("245.5 V")?])?;
//! assert!(limit.to("301").is_err());
//!
//! let values = meter.read(&mut bus, map.points())?;
//! assert_eq!(values[0].clone()?.to_string(), "230.25");
//! assert_eq!(values[1].clone()?.number(), Some("245.5".parse()?));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod addresses;
mod catalog;
mod change;
mod device;
mod error;
mod export;
mod file;
mod import;
mod kind;
mod layout;
mod map;
mod model;
mod number;
mod point;
mod text;
mod value;

pub use change::Change;
pub use device::{AsyncDevice, Device, Unread, WriteCause, WriteError};
pub use error::{Error, InvalidValue};
pub use import::{Import, Imported, Numbering};
pub use kind::Type;
pub use map::Map;
pub use modbus_rtu_core::point::{AccessKind, Order};
pub use model::Model;
pub use point::Point;
pub use value::Value;
