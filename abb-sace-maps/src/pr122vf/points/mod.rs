//! Every documented register, as typed constants and the groups to read them by.
//!
//! Addresses are the manual's relative ones.

mod history;
mod identity;
mod live;
mod settings;

pub use history::*;
pub use identity::*;
pub use live::*;
pub use settings::*;
