//! The known devices. Each is one [`Adapter`](adapter::Adapter) and one line in [`DEVICES`],
//! and a variant of [`modbus_site::AnyBreaker`], which identifies it.
//!
//! Reading points, finding names, parsing values, addressing, asking first, old and new values,
//! dry runs and output are done for all of them alike.

mod adapter;
mod catalog;
mod device;
mod identify;
mod outcome;
mod sample;
mod tables;

mod pr112;
mod pr122vf;
mod pr223ds;
mod ref601;
mod sace;
mod tpcm;

pub(crate) use adapter::Emulated;
pub(crate) use catalog::{Catalog, Listed, Point, allowed};
pub(crate) use device::{Assignment, Device};
pub(crate) use identify::{Access, Kind, ask_each, greet, identify};
pub(crate) use outcome::Outcome;
pub(crate) use sample::{Sample, warn_of_lost_link};
pub(crate) use tables::{Args, Command, Log};

pub(crate) const DEVICES: &[Device] = &[
    Device::of::<abb_sace_maps::pr112::Pr112>(),
    Device::of::<abb_sace_maps::pr223ds::Pr223ds>(),
    Device::of::<abb_sace_maps::pr122vf::Pr122vf>(),
    Device::of::<abb_sace_maps::ref601::Ref601>(),
    Device::of::<terasaki_tpcm::Tpcm>(),
];
