//! The slave of `bare_slave.rs` with the PR223DS model in place of the arrays.

#![no_std]
#![no_main]

#[path = "../probe.rs"]
mod probe;

serve_model!(abb_sace_maps::pr223ds::Model::new(unknown(), unknown()).unwrap());
