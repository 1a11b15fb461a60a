//! What the targets of the three SACE units share.

use std::fmt::Debug;

use abb_sace_maps::sace::{Error, Outcome};
use arbitrary::Arbitrary;
use modbus_rtu_core::Duration;
use modbus_rtu_core::virtual_bus::{Unplugged, VirtualBus};

use crate::{ask, write};

/// One thing that happens to a unit.
#[derive(Arbitrary, Debug)]
pub enum Step {
    /// Any PDU.
    Raw(Vec<u8>),
    /// The command with this index, which the unit gets time for.
    Command(u8),
    /// Registers from this far into the settings.
    Stage(u8, Vec<u16>),
    /// Some milliseconds, or with the flag as many seconds.
    Wait(u16, bool),
    /// Something that firmware does, by its index.
    Firmware(u8),
}

/// Plays `steps` on `wire`. The settings are staged from the holding register `settings`.
pub fn play(
    wire: &VirtualBus,
    steps: Vec<Step>,
    settings: u16,
    command: fn(u16) -> (u16, Vec<u16>),
    mut firmware: impl FnMut(u8),
) {
    for step in steps.into_iter().take(32) {
        match step {
            Step::Raw(pdu) => drop(ask(wire, &pdu)),
            Step::Command(index) => {
                let (address, words) = command(index.into());
                write(wire, address, &words);
                wire.advance(Duration::from_millis(200));
            }
            Step::Stage(offset, words) => drop(write(wire, settings + u16::from(offset), &words)),
            Step::Wait(time, long) => {
                wire.advance(Duration::from_millis(u64::from(time) * if long { 1000 } else { 1 }));
            }
            Step::Firmware(index) => firmware(index),
        }
    }
    wire.advance(Duration::from_secs(1));
}

/// Asserts that the `result` of setting `wanted` tells the truth about the value that it `left`.
pub fn check_session<T: PartialEq + Debug, F: Debug>(
    result: Result<Outcome, Error<Unplugged, F>>,
    [before, wanted, left]: [T; 3],
) {
    match result {
        Ok(_) => assert_eq!(left, wanted),
        Err(error) => {
            assert!(left == before || left == wanted && error.is_outcome_unknown(), "{error:?}")
        }
    }
}
