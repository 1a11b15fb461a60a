//! The slave of `bare_slave.rs` with the PR122/VF model, less its samples, in place of the arrays.

#![no_std]
#![no_main]

#[path = "../probe.rs"]
mod probe;

serve_model!(
    abb_sace_maps::pr122vf::Model::new(unknown::<&mut [abb_sace_maps::pr122vf::Sample]>())
);
