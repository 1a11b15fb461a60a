//! Seeded faults of every kind.

use super::{Disturbance, Sender, Transmission};
use crate::time::Duration;

/// Picks disturbances at random, the same ones for the same seed.
///
/// ```
/// use modbus_rtu_core::framing::Line;
/// use modbus_rtu_core::virtual_bus::{Noise, VirtualBus};
///
/// let wire = VirtualBus::new(Line::DEFAULT);
/// let mut noise = Noise::new(42, 10);
/// wire.disturb_with(move |frame| noise.pick(frame));
/// ```
#[derive(Clone, Debug)]
pub struct Noise {
    state: u64,
    percent: u8,
    lateness: Duration,
}

impl Noise {
    /// Disturbs `percent` of all frames.
    pub const fn new(seed: u64, percent: u8) -> Self {
        Self { state: seed, percent, lateness: Duration::from_millis(100) }
    }

    /// Sets how late a reply or its double can be, and how long a reset takes: 100 ms by default.
    ///
    /// Beyond a master's timeout and quiet period together, RTU cannot tell a late reply from the
    /// next one of the same shape.
    #[must_use]
    pub const fn with_lateness(mut self, lateness: Duration) -> Self {
        self.lateness = lateness;
        self
    }

    /// What happens to `frame`. Only replies are late or doubled: a line does not repeat requests.
    pub fn pick(&mut self, frame: &Transmission) -> Option<Disturbance> {
        if self.below(100) >= self.percent.into() {
            return None;
        }
        let len = frame.bytes.len() as u64;
        let (index, byte) = (self.below(len) as usize, self.below(256) as u8);
        let characters = |count: u64| {
            Duration::from_micros((frame.end - frame.start).as_micros() * count / len.max(1))
        };
        let late = Duration::from_micros(self.below(self.lateness.as_micros()));
        Some(match self.below(if frame.sender == Sender::Master { 12 } else { 14 }) {
            0 => Disturbance::Lose,
            1 => Disturbance::Flip { index, mask: byte.max(1) },
            2 => {
                let mut bytes = frame.bytes.clone();
                bytes.iter_mut().skip(index).for_each(|byte| *byte = self.below(256) as u8);
                Disturbance::Replace(bytes)
            }
            3 => Disturbance::DropByte(index),
            4 => Disturbance::Insert { index: self.below(len + 1) as usize, byte },
            5 => Disturbance::Truncate(index),
            6 => Disturbance::ParityError(index),
            7 => Disturbance::Pause { index, duration: characters(1 + self.below(8)) },
            8 => Disturbance::Chunk {
                size: 8 + self.below(56) as usize,
                interval: characters(self.below(32)),
            },
            9 => Disturbance::Echo,
            10 => Disturbance::Collide(index),
            11 => Disturbance::Reset(late),
            12 => Disturbance::Delay(late),
            _ => Disturbance::Double(late),
        })
    }

    /// SplitMix64, written out so that a seed means the same in every version of every dependency.
    fn below(&mut self, bound: u64) -> u64 {
        self.state = self.state.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.state ^ self.state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        (mixed ^ mixed >> 31) % bound.max(1)
    }
}
