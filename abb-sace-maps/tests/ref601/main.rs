//! The REF601 against 1MDU07222-YN B.

#![cfg(feature = "ref601")]

mod common;
mod events;
mod flows;
#[path = "../support/follower.rs"]
mod follower;
mod live;
mod manual;
mod map;
mod model;
#[allow(dead_code, reason = "the trip units use the rest")]
#[path = "../support/scripted.rs"]
mod scripted;
#[path = "../support/strangers.rs"]
mod strangers;
#[path = "../support/tables.rs"]
mod tables;

use std::cell::RefMut;

use abb_sace_maps::ref601::{Model, Ref601};
use modbus_rtu_core::UnitId;
use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::virtual_bus::{Attached, Port, Sender, VirtualBus};

const UNIT: UnitId = UnitId::new(1).unwrap();

struct Rig {
    wire: VirtualBus,
    bus: MasterDriver<Port>,
    relay: Ref601,
    model: Attached<Model>,
}

impl Rig {
    fn new() -> Self {
        Self::of(Model::demo())
    }

    fn of(model: Model) -> Self {
        let wire = VirtualBus::new(Line::DEFAULT);
        Self { model: wire.attach(UNIT, model), bus: wire.master(), relay: Ref601::new(UNIT), wire }
    }

    fn model(&self) -> RefMut<'_, Unit<Model>> {
        self.model.borrow_mut()
    }

    /// Sends a function with two words, and returns the words of the reply or its exception.
    fn ask(&self, function: u8, address: u16, word: u16) -> Result<Vec<u16>, u8> {
        let pdu = [&[function][..], &address.to_be_bytes(), &word.to_be_bytes()].concat();
        match &self.wire.exchange_pdu(UNIT, &pdu).unwrap()[..] {
            [0x80..=0xFF, code] => Err(*code),
            [1 | 2, _, bits @ ..] => Ok(bits.iter().copied().map(u16::from).collect()),
            [3 | 4, _, data @ ..] => {
                Ok(data.chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect())
            }
            echo => {
                assert_eq!(echo, pdu);
                Ok(Vec::new())
            }
        }
    }

    /// The PDUs that the master has sent with `function`, since the last look at any.
    fn take_requests(&self, function: u8) -> Vec<Vec<u8>> {
        let frames = self.wire.take_transmissions().into_iter();
        let sent =
            frames.filter(|frame| frame.sender == Sender::Master && frame.bytes[1] == function);
        sent.map(|frame| frame.bytes[1..frame.bytes.len() - 2].into()).collect()
    }
}
