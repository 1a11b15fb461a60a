//! Every register of Annex A, as typed constants and the groups to read them by.
//!
//! The protections go by their letters: L is long time (LTD), S short time (STD), I instantaneous
//! (INST), G ground fault (GF) and N neutral (NP). `HIGHEST` and `LOWEST` compare the phases now;
//! `MIN` and `MAX` look back to the last reset.

mod history;
mod identity;
mod indicators;
mod maxima;
mod measures;
mod metering;
mod minima;
mod module;
mod settings;

pub use history::*;
pub use identity::*;
pub use indicators::*;
pub use maxima::*;
pub use measures::*;
pub use metering::*;
pub use minima::*;
pub use module::*;
pub use settings::*;
