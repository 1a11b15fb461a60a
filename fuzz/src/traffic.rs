//! Arbitrary bytes with arbitrary timing, for the engines.

use arbitrary::Arbitrary;
use modbus_rtu_core::Duration;
use modbus_rtu_core::framing::{AnyFraming, Buffered, Line, Timed};
use modbus_rtu_core::wire::crc::{Crc, DefaultCrc};

/// A framing policy.
#[derive(Arbitrary, Clone, Copy, Debug)]
pub enum Policy {
    /// See [`Timed::specification`].
    Specification,
    /// See [`Timed::relaxed`].
    Relaxed,
    /// See [`Buffered`].
    Buffered,
}

impl Policy {
    /// The policy on the default line.
    pub fn framing(self) -> AnyFraming {
        match self {
            Self::Specification => Timed::specification(Line::DEFAULT).into(),
            Self::Relaxed => Timed::relaxed(Line::DEFAULT).into(),
            Self::Buffered => Buffered::new(Line::DEFAULT).into(),
        }
    }
}

#[derive(Arbitrary, Clone, Debug)]
enum Bytes {
    Raw(Vec<u8>),
    /// A unit from 0 to 2 and a PDU, with the CRC that a fuzzer would hardly find.
    Frame(u8, Vec<u8>),
    /// The same, from this index up to that one.
    Part(u8, Vec<u8>, u8, u8),
    LineError,
}

/// A pause, and what arrives at its end.
#[derive(Arbitrary, Clone, Debug)]
pub struct Traffic {
    pause: u8,
    stalled: u8,
    bytes: Bytes,
}

impl Traffic {
    /// From nothing to 1.7 s, in fine steps around the length of a character.
    pub fn pause(&self) -> Duration {
        Duration::from_micros(u64::from(self.pause).pow(3) / 10)
    }

    /// Whether the engine's timers run during the pause, as they do unless its loop stalls.
    pub fn is_polled(&self) -> bool {
        self.stalled < 224
    }

    /// The bytes, or `None` for a parity error.
    pub fn bytes(&self) -> Option<Vec<u8>> {
        let frame = |unit: &u8, pdu: &[u8]| {
            let body = [&[unit % 3], pdu].concat();
            [&body[..], &DefaultCrc.checksum(&body).to_le_bytes()].concat()
        };
        Some(match &self.bytes {
            Bytes::Raw(bytes) => bytes.clone(),
            Bytes::Frame(unit, pdu) => frame(unit, pdu),
            Bytes::Part(unit, pdu, from, to) => {
                frame(unit, pdu).into_iter().take((*to).into()).skip((*from).into()).collect()
            }
            Bytes::LineError => return None,
        })
    }
}
