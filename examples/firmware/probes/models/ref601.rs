//! The slave of `bare_slave.rs` with the REF601 model in place of the arrays.

#![no_std]
#![no_main]

#[path = "../probe.rs"]
mod probe;

serve_model!(abb_sace_maps::ref601::Model::new(unknown()));
