//! Typed points: one declaration serves the master, the device side and the tools.
//!
//! [`Device`] reads a table over a bus, as below, and [`Served`] serves it.
//!
//! ```
//! use modbus_rtu_core::point::{Device, Map, Span};
//! use modbus_rtu_core::quantity::{Current, Voltage};
//! use modbus_rtu_core::wire::Table;
//! use modbus_rtu_core::{Bus, Error, UnitId, points};
//!
//! /// A made-up meter.
//! #[derive(Debug)]
//! pub struct Meter;
//!
//! impl Map for Meter {
//!     const BLOCKS: &[Span] = &[Span::new(Table::Input, 0, 8)];
//! }
//!
//! points! {
//!     /// Live values.
//!     pub group MEASURES: Measures of Meter, "§4.1" {
//!         /// The line voltage.
//!         VOLTAGE: Voltage = Input 0, U16, scale 0.1;
//!         /// The line current.
//!         CURRENT: Option<Current> = Input 2, U32, scale 0.001, na 0xFFFF_FFFF;
//!     }
//! }
//!
//! fn show<B: Bus>(bus: &mut B, unit: UnitId) -> Result<(), Error<B::Error>> {
//!     let mut meter = Device::<Meter>::new(unit);
//!     let (voltage, current) = meter.read(bus, (VOLTAGE, CURRENT))?;
//!     let all: Measures = meter.read(bus, MEASURES)?;
//!     println!("{voltage} {current:?} {}", all.voltage);
//!     Ok(())
//! }
//! ```

mod access;
mod catalog;
mod change;
mod coded;
mod declare;
mod device;
mod draft;
mod encoding;
mod float;
mod format;
mod image;
mod locked;
mod map;
mod measure;
mod number;
mod plan;
mod raw;
mod selection;
mod served;
#[cfg(feature = "critical-section")]
mod shared;
mod text;
mod time;
mod typed;
mod value;

pub use access::{
    Access, AccessKind, Harmless, ReadClears, ReadOnly, ReadWrite, Writable, WriteOnly,
};
pub use catalog::{Catalog, Entry, GroupInfo, PointInfo};
pub use change::Change;
pub use device::{AsyncDevice, Device, WriteError};
pub use encoding::Encoding;
pub use format::{Format, Kind, Order};
pub use image::{Image, Miss, image_len, locate};
pub use locked::Locked;
pub use map::{Map, Row, Span};
pub use measure::Number;
pub use plan::{Addresses, Plan};
pub use raw::{Chunk, Raw, RawMut};
pub use selection::{Selection, Spans};
use served::Offer;
pub use served::{Application, Layout, LoadError, Loaded, Rule, Saved, Served, Settings, Write};
#[cfg(feature = "embedded-storage")]
pub use served::{FlashError, SettingsFlash};
#[cfg(feature = "critical-section")]
pub use shared::SharedImage;
pub use text::Text;
pub use typed::{Group, GroupValues, Point, Series};
pub use value::{Reading, Value};

/// What the macros expand to. Not part of the API.
#[doc(hidden)]
pub mod __private {
    pub use bitflags;
    pub use pastey::paste;

    pub use super::coded::{parse_choice, parse_flags, write_flags};
    pub use super::draft::Draft;
    pub use super::served::{Factory, Offer, Rules, functions};
    pub use super::typed::{Cursor, Slot, check_group, group_words, lies_in_a_block};
}
