//! The PR112/PD-M against RH0295.001.

#![cfg(feature = "pr112")]

mod common;
mod events;
mod flows;
mod live;
mod manual;
mod map;
mod model;
#[path = "../support/mod.rs"]
mod support;

use abb_sace_maps::pr112::{Model, Pr112};
use abb_sace_maps::sace::Addressing;

type Rig = support::Rig<Model>;

fn rig(addressing: Addressing) -> Rig {
    let mut model = Model::demo();
    model.set_addressing(addressing);
    Rig::new(model, addressing)
}

fn master(rig: &Rig) -> Pr112 {
    let mut master = Pr112::new(support::UNIT);
    master.set_addressing(rig.addressing);
    master
}
