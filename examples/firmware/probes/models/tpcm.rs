//! The slave of `bare_slave.rs` with the TemCom PRO model in place of the arrays.

#![no_std]
#![no_main]

#[path = "../probe.rs"]
mod probe;

serve_model!(terasaki_tpcm::Model::new(unknown(), unknown(), unknown(), unknown::<u32>));
