//! The subcommands that act as a master.

mod assignments;
pub(crate) mod command;
pub(crate) mod get;
pub(crate) mod log;
pub(crate) mod operate;
mod pace;
pub(crate) mod points;
mod poll;
pub(crate) mod ports;
pub(crate) mod raw;
mod reader;
pub(crate) mod scan;
mod series;
pub(crate) mod set;
pub(crate) mod status;
mod target;
mod watch;

pub(crate) use reader::Gap;
pub(crate) use target::Target;
