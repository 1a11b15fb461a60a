//! The five devices as their manuals describe them. They share no code or table with the models.
//!
//! Addresses are those on the wire, and a table goes by the function that reads it.

use std::collections::BTreeMap;

use super::fake::{Fake, exception, registers};

pub(crate) const HOLDING: u8 = 3;
pub(crate) const INPUT: u8 = 4;

/// A unit that answers reads, stores writes, and leaves the rest to `on_write`.
pub(crate) struct Scripted {
    words: BTreeMap<(u8, u16), u16>,
    /// What follows the byte count in its reply to function 17, if it has that function.
    identity: Option<Vec<u8>>,
    on_write: fn(&mut Self, u16, &[u16]),
    /// Whether a read of a register that was never set gets exception 02, and not a zero.
    pub(crate) is_strict: bool,
}

impl Scripted {
    /// The unit that `--device` calls `name`.
    pub(crate) fn of(name: &str) -> Self {
        let mut unit = Self {
            words: BTreeMap::new(),
            identity: None,
            on_write: |_, _, _| {},
            is_strict: false,
        };
        match name {
            "pr112" => pr112(&mut unit),
            "pr223ds" => pr223ds(&mut unit),
            "pr122vf" => pr122vf(&mut unit),
            "ref601" => ref601(&mut unit),
            "tpcm" => tpcm(&mut unit),
            _ => panic!("no device is called {name}"),
        }
        unit
    }

    pub(crate) fn set(&mut self, table: u8, address: u16, words: &[u16]) {
        self.words.extend((address..).map(|address| (table, address)).zip(words.iter().copied()));
    }

    fn get(&self, table: u8, address: u16) -> u16 {
        self.words.get(&(table, address)).copied().unwrap_or(0)
    }

    fn copy(&mut self, from: u8, to: u8, addresses: std::ops::Range<u16>) {
        addresses.for_each(|address| self.set(to, address, &[self.get(from, address)]));
    }

    /// Its reply to `pdu`.
    pub(crate) fn answer(&mut self, pdu: &[u8]) -> Option<Vec<u8>> {
        let word = |at: usize| u16::from_be_bytes([pdu[at], pdu[at + 1]]);
        match (pdu[0], &self.identity) {
            (17, Some(data)) => Some([&[17, data.len() as u8], &data[..]].concat()),
            (1..=4, _) if self.is_strict && !self.words.contains_key(&(pdu[0], word(1))) => {
                exception(pdu, 2)
            }
            (HOLDING | INPUT, _) => registers(pdu, |address| self.get(pdu[0], address)),
            (function @ (6 | 16), _) => {
                let first = if function == 6 { 3 } else { 6 };
                let values: Vec<_> = (first..pdu.len()).step_by(2).map(word).collect();
                self.set(HOLDING, word(1), &values);
                (self.on_write)(self, word(1), &values);
                Some(pdu[..5].to_vec())
            }
            _ => exception(pdu, 1),
        }
    }

    pub(crate) fn start(mut self) -> Fake {
        Fake::start(move |_, pdu| self.answer(pdu))
    }
}

/// A running SACE unit's long reply to function 17 (1SDH000658R0001 Table 6).
pub(crate) fn sace_identity(id: u8) -> Vec<u8> {
    [&[id, 0xFF, 1, 0, 0, 32][..], b"0123456789ABCDEF"].concat()
}

/// It has just enough to be told from the others (RH0295.001 Table 23).
fn pr112(unit: &mut Scripted) {
    unit.identity = Some(vec![0x02, 0xFF]);
    unit.set(INPUT, 0, &[0; 17]);
    unit.set(INPUT, 300, &[2, 1]);
}

/// A closed T4 of 250 A that runs sessions as in 1SDH000658R0001 §5.1.1.
fn pr223ds(unit: &mut Scripted) {
    // Bits of the status (Table 23). "Programming OK" and "Fail" together mean an open session.
    const IDLE: u16 = 1 << 15 | 1 << 3;
    const OK: u16 = 1 << 7;
    const FAIL: u16 = 1 << 8;
    unit.identity = Some(sace_identity(0x42));
    unit.set(INPUT, 0, &[0; 18]);
    unit.set(INPUT, 32, &[0, IDLE, 0, 0, 0, 0x18]);
    unit.set(INPUT, 100, &[150; 5]);
    // The defaults of Table 37.
    unit.set(INPUT, 326, &[0, 11, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2001]);
    unit.set(INPUT, 340, &[100, 1200, 300, 5, 400, 100, 80, 0x0C16]);
    unit.set(INPUT, 364, &[250, 0, 0]);
    unit.set(INPUT, 1011, &[127]);
    unit.on_write = |unit, address, _| match address {
        6 => {
            unit.copy(INPUT, HOLDING, 326..348);
            unit.set(INPUT, 33, &[IDLE | OK | FAIL]);
        }
        8 => unit.set(INPUT, 33, &[IDLE]),
        10 => {
            unit.copy(HOLDING, INPUT, 326..348);
            unit.set(INPUT, 33, &[IDLE | OK]);
        }
        _ => {}
    };
}

/// A breaker of 1600 A in Remote mode that runs sessions as in 1SDH000922R0001 §11.1.
fn pr122vf(unit: &mut Scripted) {
    // Bits of STATE 2.
    const REMOTE: u16 = 1 << 9;
    const SESSION: u16 = 1 << 15;
    unit.identity = Some(sace_identity(0x11));
    unit.set(INPUT, 0, &[0; 12]);
    unit.set(INPUT, 101, &[REMOTE]);
    unit.set(INPUT, 700, &[0x11]);
    unit.set(INPUT, 704, &[1600]);
    for table in [INPUT, HOLDING] {
        // The recorder is on, and samples at 4800 Hz (§8.10).
        unit.set(table, 1079, &[1, 0, 0, 3]);
        unit.set(table, 1104, &[100]);
    }
    unit.on_write = |unit, address, values| match (address, values[0]) {
        (0, 5) => unit.set(INPUT, 101, &[REMOTE | SESSION]),
        (0, 6) => unit.set(INPUT, 101, &[REMOTE]),
        (0, 7) => {
            unit.copy(HOLDING, INPUT, 1050..1176);
            unit.set(INPUT, 101, &[REMOTE]);
        }
        _ => {}
    };
}

/// A CT relay (1MDU07222-YN B Tables 23, 25 and 27).
fn ref601(unit: &mut Scripted) {
    // The first setting group is at its old address too, where the trip units have their commands.
    for address in [0, 4096] {
        unit.set(HOLDING, address, &[1, 100, 1500, 1000, 4000, 300, 10_000, 30]);
    }
    unit.set(HOLDING, 4861, &[4, 220, 0, 1]);
    unit.set(HOLDING, 4866, &[0, 1, 220, 0, 0, 0, 100, 0, 5]);
    unit.set(HOLDING, 4876, &[0, 31, 1, 24, 23, 59, 40, 0, 1, 1000, 1, 1000]);
    unit.set(INPUT, 288, &[4, 1]);
}

/// A module on a linked 250 A breaker that takes any password (TemCom_PRO-UM-001-EN Annexes A, E).
fn tpcm(unit: &mut Scripted) {
    unit.set(HOLDING, 0x1010, &[0x5450, 0x434D, 0x3030, 0x4430, 0x3257, 0x4100]);
    unit.set(HOLDING, 0x109E, &[250]);
    unit.set(HOLDING, 0x1B03, &[2]);
    unit.set(HOLDING, 0x1B5D, &[250, 20, 1]);
    unit.set(HOLDING, 0x2000, &[3]);
    unit.on_write = |unit, address, values| match (address, values) {
        (0x2202, _) => unit.set(HOLDING, 0x2208, &[0, 0xA3A6, 0xE38D]),
        (0x2221, &[_, _, 202, _, amperes]) => unit.set(HOLDING, 0x1B5D, &[amperes]),
        // Slot 7 of the custom alarms.
        (0x2221, [_, _, 107, _, 7, alarm @ ..]) => unit.set(HOLDING, 0x1B2E, alarm),
        _ => {}
    };
}
