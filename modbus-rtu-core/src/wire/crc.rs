//! The frame check (serial line guide §6.2.2), as a choice between flash and speed.

use crc::{CRC_16_MODBUS, NoTable, Table};

/// Computes CRC-16/MODBUS. Implement it to use a hardware CRC unit.
pub trait Crc {
    /// The CRC of `bytes`: reflected polynomial 0xA001, initial value 0xFFFF, no final XOR.
    fn checksum(&mut self, bytes: &[u8]) -> u16;
}

macro_rules! software {
    ($($(#[$doc:meta])* $name:ident: $table:ty;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name;

        impl Crc for $name {
            #[inline]
            fn checksum(&mut self, bytes: &[u8]) -> u16 {
                static CRC: crc::Crc<u16, $table> = crc::Crc::<u16, $table>::new(&CRC_16_MODBUS);
                CRC.checksum(bytes)
            }
        }
    )*};
}

software! {
    /// No table: the smallest and slowest.
    Bitwise: NoTable;
    /// A table of 512 bytes.
    ByteTable: Table<1>;
    /// Tables of 8 KiB: the fastest.
    SliceTable: Table<16>;
}

/// [`Bitwise`] on bare-metal targets, [`SliceTable`] where there is an operating system.
#[derive(Clone, Copy, Debug, Default)]
pub struct DefaultCrc;

impl Crc for DefaultCrc {
    #[inline]
    fn checksum(&mut self, bytes: &[u8]) -> u16 {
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
