//! The serial line's settings, and the times that follow from them.

use crate::time::Duration;

/// The parity bit of each character.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Parity {
    /// Even, the specification's default.
    #[default]
    Even,
    /// Odd.
    Odd,
    /// No parity bit.
    None,
}

/// The stop bits of each character.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum StopBits {
    /// One.
    #[default]
    One,
    /// Two, which the specification asks for when there is no parity.
    Two,
}

/// The data bits of each character.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DataBits {
    /// Seven, which only [Modbus ASCII](crate::ascii) can use.
    Seven,
    /// Eight.
    #[default]
    Eight,
}

/// Baud rate and character format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Line {
    baud: u32,
    data_bits: DataBits,
    parity: Parity,
    stop_bits: StopBits,
}

impl Line {
    /// 19200 baud, eight data bits, even parity, one stop bit (serial line guide §3.2).
    pub const DEFAULT: Self = Self {
        baud: 19_200,
        data_bits: DataBits::Eight,
        parity: Parity::Even,
        stop_bits: StopBits::One,
    };
    /// The slowest rate supported.
    pub const MIN_BAUD: u32 = 50;

    /// A line with these settings and eight data bits, or `None` below [`Self::MIN_BAUD`].
    pub const fn new(baud: u32, parity: Parity, stop_bits: StopBits) -> Option<Self> {
        if baud < Self::MIN_BAUD {
            None
        } else {
            Some(Self { baud, parity, stop_bits, ..Self::DEFAULT })
        }
    }

    /// The same line with other data bits.
    #[must_use]
    pub const fn with_data_bits(mut self, data_bits: DataBits) -> Self {
        self.data_bits = data_bits;
        self
    }

    /// The line on which a character takes as long as two on this one.
    pub(crate) const fn at_half_rate(mut self) -> Self {
        self.baud /= 2;
        self
    }

    /// The data bits.
    pub const fn data_bits(self) -> DataBits {
        self.data_bits
    }

    /// Bits per second.
    pub const fn baud(self) -> u32 {
        self.baud
    }

    /// The parity.
    pub const fn parity(self) -> Parity {
        self.parity
    }

    /// The stop bits.
    pub const fn stop_bits(self) -> StopBits {
        self.stop_bits
    }

    /// Start, data, parity and stop bits together.
    pub const fn bits_per_character(self) -> u32 {
        9 + matches!(self.data_bits, DataBits::Eight) as u32
            + !matches!(self.parity, Parity::None) as u32
            + matches!(self.stop_bits, StopBits::Two) as u32
    }

    /// How long `bytes` take on the wire, rounded up.
    pub const fn wire_time(self, bytes: usize) -> Duration {
        let bits = (bytes as u64).saturating_mul(self.bits_per_character() as u64);
        Duration::from_micros(bits.saturating_mul(1_000_000).div_ceil(self.divisor() as u64))
    }

    /// How many microseconds `halves` half characters take, rounded up.
    pub(crate) const fn half_characters(self, halves: u32) -> u32 {
        (halves * self.bits_per_character() * 500_000).div_ceil(self.divisor())
    }

    /// The rate. It is never zero, but the compiler has to see that, or it links a division's panic.
    const fn divisor(self) -> u32 {
        if self.baud == 0 { 1 } else { self.baud }
    }
}

impl Default for Line {
    fn default() -> Self {
        Self::DEFAULT
    }
}
