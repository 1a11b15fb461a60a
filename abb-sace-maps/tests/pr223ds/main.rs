//! The PR223DS against 1SDH000658R0001.

#![cfg(feature = "pr223ds")]

mod common;
mod events;
mod flows;
mod live;
mod manual;
mod map;
mod model;
#[path = "../support/mod.rs"]
mod support;

use abb_sace_maps::pr223ds::{Model, Pr223ds};
use abb_sace_maps::sace::Addressing;

type Rig = support::Rig<Model>;

fn rig(addressing: Addressing) -> Rig {
    let mut model = Model::demo();
    model.set_addressing(addressing);
    Rig::new(model, addressing)
}

fn master(rig: &Rig) -> Pr223ds {
    let mut master = Pr223ds::new(support::UNIT);
    master.set_addressing(rig.addressing);
    master
}
