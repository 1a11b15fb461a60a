//! The PR122/VF against 1SDH000922R0001.

#![cfg(feature = "pr122vf")]

mod common;
mod events;
mod flows;
mod live;
mod manual;
mod map;
mod model;
mod recorder;
mod sessions;
#[path = "../support/mod.rs"]
mod support;

use abb_sace_maps::pr122vf::{Pr122vf, Sample};
use abb_sace_maps::sace::Addressing;

type Model = abb_sace_maps::pr122vf::Model<Vec<Sample>>;
type Rig = support::Rig<Model>;

fn rig(addressing: Addressing) -> Rig {
    let mut model = Model::demo(vec![Sample::default(); 480]);
    model.set_addressing(addressing);
    Rig::new(model, addressing)
}

fn master(rig: &Rig) -> Pr122vf {
    let mut master = Pr122vf::new(support::UNIT);
    master.set_addressing(rig.addressing);
    master
}
