//! The Terasaki TemCom PRO (TPCM), the Modbus module of TemBreak PRO Smart Energy breakers.
//!
//! Sections are cited from the user manual TemCom_PRO-UM-001-EN 1.0.0.

#![no_std]
#![forbid(unsafe_code)]

mod map;
mod master;
mod model;
pub mod points;
mod values;

pub use map::TpcmMap;
pub use master::{AsyncTpcm, Tpcm};
pub use model::{Model, Poles, Rating, Variant};
pub use values::*;
