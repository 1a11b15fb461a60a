//! The PR223DS, the trip unit of Tmax T4, T5 and T6 breakers.
//!
//! [`Pr223ds`] and [`AsyncPr223ds`] are the master's side, [`Model`] is the unit's, and [`points`]
//! has the registers. Sections and tables are cited from 1SDH000658R0001.

mod command;
mod map;
mod master;
mod model;
pub mod points;
mod rules;
mod values;

pub use command::{Adjustment, Command, Phase};
pub use map::Pr223dsMap;
pub use master::{AsyncPr223ds, Pr223ds};
pub use model::{Event, Model};
pub use values::*;

/// A flow of the PR223DS that did not succeed. `E` is the transport's error.
pub type Error<E> = crate::sace::Error<E, FailCode>;
