//! Frames on the virtual bus, and what can happen to one.

use std::vec::Vec;

use crate::time::{Duration, Instant};
use crate::wire::UnitId;

/// Who sent a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sender {
    /// The master.
    Master,
    /// The slave with this unit.
    Slave(UnitId),
    /// Some other node; see [`VirtualBus::inject`](super::VirtualBus::inject).
    Stranger,
}

/// A frame as its sender meant it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transmission {
    /// Who sent it.
    pub sender: Sender,
    /// When its first start bit began.
    pub start: Instant,
    /// When its last stop bit ended.
    pub end: Instant,
    /// Its bytes.
    pub bytes: Vec<u8>,
    /// What happened to it on the way.
    pub disturbance: Option<Disturbance>,
}

impl Transmission {
    /// Whether it is a reply that is late or doubled on its way, after its slave has heard it go.
    pub(super) const fn is_held_up(&self) -> bool {
        matches!(self.sender, Sender::Slave(_))
            && matches!(self.disturbance, Some(Disturbance::Delay(_) | Disturbance::Double(_)))
    }
}

/// What happens to one frame. Every listener hears the same. An index wraps at the frame's length.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Disturbance {
    /// Nothing arrives.
    Lose,
    /// These bytes arrive instead.
    Replace(Vec<u8>),
    /// Bits of one byte are inverted.
    Flip {
        /// The byte.
        index: usize,
        /// The bits.
        mask: u8,
    },
    /// The byte at this index is lost.
    DropByte(usize),
    /// A byte is added.
    Insert {
        /// Where: 0 is in front, and the frame's length behind it.
        index: usize,
        /// The byte.
        byte: u8,
    },
    /// Only this many bytes arrive.
    Truncate(usize),
    /// The byte at this index arrives with a parity error.
    ParityError(usize),
    /// The line is silent inside the frame.
    Pause {
        /// The byte that the silence comes before.
        index: usize,
        /// How long.
        duration: Duration,
    },
    /// The bytes are handed over in chunks, as by a USB adapter.
    Chunk {
        /// Bytes per chunk.
        size: usize,
        /// The least time between two chunks.
        interval: Duration,
    },
    /// The frame starts this much later.
    Delay(Duration),
    /// The frame is sent again after this much silence.
    Double(Duration),
    /// Its sender hears it too, although the line does not usually echo.
    Echo,
    /// Another node talks over it for three characters, from the byte at this index.
    Collide(usize),
    /// The slave that sends it, or that it is for, loses power half-way through it. Its engine
    /// starts afresh after this long, and its handler keeps what it holds.
    Reset(Duration),
}
