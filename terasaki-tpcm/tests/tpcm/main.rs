//! The TemCom PRO against TemCom_PRO-UM-001-EN.

mod common;
mod events;
mod flow;
mod frames;
mod live;
mod map;
mod model;
mod outputs;
mod scripted;
mod slow;
mod verdicts;

use std::cell::RefMut;

use modbus_rtu_core::driver::MasterDriver;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::point::Change;
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::virtual_bus::{Attached, Port, Sender, Unplugged, VirtualBus};
use modbus_rtu_core::{Bus, Duration, Peer, UnitId};
use terasaki_tpcm::{Command, Level, Model, Tpcm, TpcmMap};

/// The address in the manual's examples.
const UNIT: UnitId = UnitId::new(2).unwrap();
const PEER: Peer = Peer::new(UNIT);

type Result<T = ()> = std::result::Result<T, terasaki_tpcm::Error<Unplugged>>;

struct Rig {
    wire: VirtualBus,
    bus: MasterDriver<Port>,
    tpcm: Tpcm,
    model: Attached<Model>,
}

impl Rig {
    /// The demo breaker with the token of Annex E, and a master that knows the level 2 password.
    fn new() -> Self {
        Self::of(Model::demo(|| 0xAABB_CCDD))
    }

    fn of(model: Model) -> Self {
        let wire = VirtualBus::new(Line::DEFAULT);
        let mut tpcm = Tpcm::new(UNIT);
        tpcm.use_password(Level::Two, "Level2".parse().unwrap());
        Self { model: wire.attach(UNIT, model), bus: wire.master(), tpcm, wire }
    }

    fn model(&self) -> RefMut<'_, Unit<Model>> {
        self.model.borrow_mut()
    }

    /// Sets what `text` says, such as `l_delay=5s; s_i2t=on`.
    fn set(&mut self, text: &str) -> Result {
        let pairs = text.split("; ").map(|pair| pair.split_once('=').unwrap());
        let changes = pairs.map(|(name, value)| Change::<TpcmMap>::parse(name, value));
        self.tpcm.set(&mut self.bus, &changes.collect::<std::result::Result<Vec<_>, _>>()?)
    }

    fn command(&mut self, command: Command) -> Result {
        self.tpcm.command(&mut self.bus, command)
    }

    fn read(&mut self, address: u16, count: usize) -> Vec<u16> {
        let mut words = vec![0; count];
        self.bus.read_holding_registers(PEER, address, &mut words).unwrap();
        words
    }

    fn wait_millis(&self, millis: u64) {
        self.wire.advance(Duration::from_millis(millis));
    }

    /// The master's frames that start with `prefix`, since the last look at any.
    fn take_requests(&self, prefix: &str) -> Vec<Vec<u8>> {
        let sent = self.wire.take_transmissions().into_iter();
        let sent = sent.filter(|frame| frame.sender == Sender::Master).map(|frame| frame.bytes);
        sent.filter(|bytes| bytes.starts_with(&hex(prefix))).collect()
    }
}

const PASSWORD_ENTRY: &str = "02 10 22 02";
const SEND_DATA: &str = "02 10 22 21";

fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace().map(|byte| u8::from_str_radix(byte, 16).unwrap()).collect()
}

/// The rows of a table from the manual.
fn rows(table: &str) -> impl Iterator<Item = &str> {
    table.lines().filter(|line| !line.starts_with('#'))
}
