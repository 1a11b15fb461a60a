//! The PR112/PD-M against RH0295.001.

#![cfg(feature = "pr112")]

#[path = "../support/mod.rs"]
mod support;
