//! The frame check (serial line guide §6.2.2), as a choice between flash and speed.
//!
//! ```
//! use modbus_rtu_core::wire::crc::{Bitwise, ByteTable, Crc};
//!
//! // The example of the serial line guide. The low byte is sent first.
//! assert_eq!(Bitwise.checksum(&[0x02, 0x07]), 0x1241);
//! assert_eq!(ByteTable.checksum(&[0x02, 0x07]), 0x1241);
//! ```

use crc::{CRC_16_MODBUS, Table};

const INITIAL: u16 = CRC_16_MODBUS.init;
/// The polynomial is (x + 1)(x^15 + x + 1). This is the second factor, reflected.
const TRINOMIAL: u16 = 0xC001;

/// Computes CRC-16/MODBUS. Implement it to use a hardware CRC unit.
pub trait Crc {
    /// The CRC of `bytes`: reflected polynomial 0xA001, initial value 0xFFFF, no final XOR.
    fn checksum(&mut self, bytes: &[u8]) -> u16;
}

/// Uses no table, and so takes the least flash.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bitwise;

impl Crc for Bitwise {
    #[inline]
    fn checksum(&mut self, bytes: &[u8]) -> u16 {
        // For this polynomial, eight shifts come to two shifted copies of the low byte, and to
        // the trinomial if that byte's parity is odd. Later shifts leave a trinomial as it is, so
        // all of them can be added at the end.
        let (crc, mut parity) =
            bytes.iter().fold((u32::from(INITIAL), 0), |(crc, parity), &byte| {
                let low = (crc ^ u32::from(byte)) & 0xFF;
                ((crc >> 8) ^ (low << 6) ^ (low << 7), parity ^ low)
            });
        parity ^= parity >> 4;
        parity ^= parity >> 2;
        parity ^= parity >> 1;
        crc as u16 ^ ((parity as u16 & 1) * TRINOMIAL)
    }
}

/// A table of 512 bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct ByteTable;

impl Crc for ByteTable {
    #[inline]
    fn checksum(&mut self, bytes: &[u8]) -> u16 {
        static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&CRC_16_MODBUS);
        CRC.checksum(bytes)
    }
}

/// Tables of 8 KiB and wide arithmetic: the fastest.
#[derive(Clone, Copy, Debug, Default)]
pub struct SliceTable;

/// `TABLES[n][byte]` is what `byte` adds to the CRC when `n` more bytes follow it.
static TABLES: [[u16; 256]; 16] = *crc::Crc::<u16, Table<16>>::new(&CRC_16_MODBUS).table();

impl Crc for SliceTable {
    #[inline]
    fn checksum(&mut self, bytes: &[u8]) -> u16 {
        // A frame was just written in small pieces, and a wide load has to wait for those.
        if bytes.len() < 32 { finish(INITIAL, bytes) } else { long_checksum(bytes) }
    }
}

/// Not inlined, so that short frames do not pay for saving the registers that this needs.
#[inline(never)]
fn long_checksum(bytes: &[u8]) -> u16 {
    let (crc, left) = fold(bytes);
    finish(crc, left)
}

/// Takes fewer than 32 more `bytes` into `crc`.
#[inline(always)]
fn finish(mut crc: u16, mut bytes: &[u8]) -> u16 {
    crc = advance::<16>(crc, &mut bytes);
    crc = advance::<8>(crc, &mut bytes);
    // The rest goes in one step, because each step has to wait for the one before.
    match bytes {
        [] => crc,
        &[byte] => (crc >> 8) ^ look_up([crc as u8 ^ byte]),
        [_, _] => advance::<2>(crc, &mut bytes),
        [_, _, _] => advance::<3>(crc, &mut bytes),
        [_, _, _, _] => advance::<4>(crc, &mut bytes),
        [_, _, _, _, _] => advance::<5>(crc, &mut bytes),
        [_, _, _, _, _, _] => advance::<6>(crc, &mut bytes),
        _ => advance::<7>(crc, &mut bytes),
    }
}

/// The CRC of all but fewer than 16 of `bytes`, and those that are left.
///
/// x^120 + x^8 + 1 is the eighth power of [`TRINOMIAL`]. So a byte can be taken out of a message
/// and XORed onto the bytes 14 and 15 places behind it, and the remainder by that factor stays
/// the same. The remainder by x + 1 is the parity, which is put right at the end.
#[inline]
fn fold(mut bytes: &[u8]) -> (u16, &[u8]) {
    const STEP: usize = 14;
    const MASK: u128 = (1 << (8 * STEP)) - 1;

    let Some(&first) = bytes.first_chunk() else { return (INITIAL, bytes) };
    let mut block = u128::from_le_bytes(first);
    let (mut carry, mut moved) = (u128::from(INITIAL), 0);
    while let Some(later) = bytes.get(STEP..)
        && let Some(&next) = later.first_chunk()
    {
        let taken = (block ^ carry) & MASK;
        carry = (carry >> (8 * STEP)) ^ taken ^ (taken << 8);
        moved ^= taken;
        (block, bytes) = (u128::from_le_bytes(next), later);
    }
    let parity = (moved as u64 ^ (moved >> 64) as u64).count_ones() as u16 & 1;
    let crc = look_up((block ^ carry).to_le_bytes()) ^ (parity * TRINOMIAL);
    (crc, bytes.get(16..).unwrap_or_default())
}

/// Takes `N` more bytes into `crc`, if there are that many. `N` is at least 2.
#[inline]
fn advance<const N: usize>(crc: u16, bytes: &mut &[u8]) -> u16 {
    let Some((block, left)) = bytes.split_first_chunk::<N>() else { return crc };
    *bytes = left;
    let crc = crc.to_le_bytes();
    look_up::<N>(core::array::from_fn(|at| block.get(at).unwrap_or(&0) ^ crc.get(at).unwrap_or(&0)))
}

/// The CRC of `block` from an initial value of zero.
#[inline]
fn look_up<const N: usize>(block: [u8; N]) -> u16 {
    block.iter().rev().zip(&TABLES).fold(0, |crc, (&byte, table)| crc ^ table[usize::from(byte)])
}

/// [`Bitwise`] on bare-metal targets, [`SliceTable`] where there is an operating system.
#[derive(Clone, Copy, Debug, Default)]
pub struct DefaultCrc;

impl Crc for DefaultCrc {
    #[inline]
    fn checksum(&mut self, bytes: &[u8]) -> u16 {
        // The tests run a slave on each, and hold both to the `crc` crate.
        if cfg!(target_os = "none") { Bitwise.checksum(bytes) } else { SliceTable.checksum(bytes) }
    }
}

/// Whether `frame` is long enough to be one and ends in its own CRC, low byte first.
#[inline]
pub(crate) fn is_intact(crc: &mut impl Crc, frame: &[u8]) -> bool {
    match frame.split_last_chunk() {
        Some((body @ [_, _, ..], sent)) => crc.checksum(body) == u16::from_le_bytes(*sent),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn all(bytes: &[u8]) -> [u16; 3] {
        [Bitwise.checksum(bytes), ByteTable.checksum(bytes), SliceTable.checksum(bytes)]
    }

    #[test]
    fn the_serial_line_guides_example() {
        assert_eq!(all(&[0x02, 0x07]), [0x1241; 3]);
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(32))]

        #[test]
        fn every_length_agrees_with_the_crc_crate(bytes in prop::collection::vec(any::<u8>(), 300)) {
            let reference = crc::Crc::<u16, crc::NoTable>::new(&CRC_16_MODBUS);
            for len in 0..=bytes.len() {
                prop_assert_eq!(all(&bytes[..len]), [reference.checksum(&bytes[..len]); 3]);
            }
        }
    }
}
