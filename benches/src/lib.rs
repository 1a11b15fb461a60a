//! The same work done by this library, by its peers, and by a CRC and a copy alone.
//!
//! Every contender takes whole frames and gives whole frames, checks the CRC of what comes in and
//! computes that of what goes out.

pub mod floor;
pub mod modbus_core;
pub mod ours;
pub mod rmodbus;

use crc::{CRC_16_MODBUS, Crc, Table};

/// The slave's address.
pub const UNIT: u8 = 1;
/// The size of the slave's table of holding registers.
pub const REGISTERS: usize = 128;

static CRC: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_MODBUS);

/// A slave with a table of holding registers.
pub trait Slave {
    /// Its name in the results.
    const NAME: &str;

    /// A slave whose table holds `holding`.
    fn new(holding: [u16; REGISTERS]) -> Self;

    /// Serves `request`, and passes the reply to `send`.
    fn serve(&mut self, request: &[u8], send: impl FnOnce(&[u8]));

    /// The table.
    fn holding(&self) -> &[u16];
}

/// A master that reads holding registers from address 0.
pub trait Master: Default {
    /// Its name in the results.
    const NAME: &str;

    /// Passes a request for `count` registers to `send`, and returns the registers in `reply`.
    fn read(&mut self, count: u16, send: impl FnOnce(&[u8]), reply: &[u8]) -> &[u16];
}

/// A request and its right reply, put together without any of the contenders.
pub struct Exchange {
    /// The request frame.
    pub request: Vec<u8>,
    /// The reply frame.
    pub reply: Vec<u8>,
    /// The slave's table afterwards, if it held [`table`] before.
    pub table: [u16; REGISTERS],
}

impl Exchange {
    /// Function 3 for the first `count` registers.
    pub fn read(count: u8) -> Self {
        Self {
            request: frame(&[3, 0, 0, 0, count], &[]),
            reply: frame(&[3, 2 * count], &table()[..count.into()]),
            table: table(),
        }
    }

    /// Function 16, which inverts the first `count` registers.
    pub fn write(count: u8) -> Self {
        let mut table = table();
        table[..count.into()].iter_mut().for_each(|word| *word = !*word);
        Self {
            request: frame(&[16, 0, 0, 0, count, 2 * count], &table[..count.into()]),
            reply: frame(&[16, 0, 0, 0, count], &[]),
            table,
        }
    }
}

/// What every slave's table starts with: no two registers alike.
pub fn table() -> [u16; REGISTERS] {
    std::array::from_fn(|index| (index as u16 + 1).wrapping_mul(0x9E37))
}

fn frame(head: &[u8], words: &[u16]) -> Vec<u8> {
    let mut frame = [&[UNIT], head].concat();
    frame.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    frame.extend(CRC.checksum(&frame).to_le_bytes());
    frame
}
