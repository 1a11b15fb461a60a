//! Units, tables and ranges of addresses.

use core::fmt;

use super::Error;

/// A slave's address on the bus (serial line guide §2.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct UnitId(u8);

impl UnitId {
    /// Every slave at once. None of them replies.
    pub const BROADCAST: Self = Self(0);

    /// The unit `number`, or `None` above 247.
    pub const fn new(number: u8) -> Option<Self> {
        if number <= 247 { Some(Self(number)) } else { None }
    }

    /// Any number, for devices and gateways that use the reserved 248 to 255.
    pub const fn including_reserved(number: u8) -> Self {
        Self(number)
    }

    /// The number on the wire.
    pub const fn get(self) -> u8 {
        self.0
    }

    /// Whether this is [`Self::BROADCAST`].
    pub const fn is_broadcast(self) -> bool {
        self.0 == 0
    }
}

impl TryFrom<u8> for UnitId {
    type Error = Error;

    fn try_from(number: u8) -> Result<Self, Error> {
        Self::new(number).ok_or(Error::Unit(number))
    }
}

/// Reads a decimal number from 0 to 247.
impl core::str::FromStr for UnitId {
    type Err = ParseUnitError;

    fn from_str(text: &str) -> Result<Self, ParseUnitError> {
        text.trim().parse().ok().and_then(Self::new).ok_or(ParseUnitError)
    }
}

/// The text is not a unit's number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("expected a unit from 1 to 247, or 0 for broadcast")]
#[non_exhaustive]
pub struct ParseUnitError;

impl fmt::Display for UnitId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One of the four address spaces (§4.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Table {
    /// Bits that can be written.
    Coils,
    /// Read-only bits.
    Discrete,
    /// Read-only registers.
    Input,
    /// Registers that can be written.
    Holding,
}

impl Table {
    /// Whether the items are bits rather than registers.
    pub const fn holds_bits(self) -> bool {
        matches!(self, Self::Coils | Self::Discrete)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Coils => "coils",
            Self::Discrete => "discrete",
            Self::Input => "input",
            Self::Holding => "holding",
        })
    }
}

/// One or more consecutive zero-based addresses, ending at 65535 or before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Range {
    start: u16,
    count: u16,
}

impl Range {
    /// `count` addresses from `start`.
    ///
    /// # Errors
    /// [`Error::Quantity`] if `count` is zero, [`Error::AddressOverflow`] past address 65535.
    #[inline]
    pub const fn new(start: u16, count: u16) -> Result<Self, Error> {
        Self::limited(start, count as usize, u16::MAX)
    }

    /// The range that holds only `address`.
    pub const fn single(address: u16) -> Self {
        Self { start: address, count: 1 }
    }

    /// Checks the quantity before the address, as the state diagrams of §6 do.
    #[inline]
    pub(crate) const fn limited(start: u16, count: usize, max: u16) -> Result<Self, Error> {
        if count == 0 || count > max as usize {
            Err(Error::Quantity { max })
        } else if start as u32 + count as u32 > 0x1_0000 {
            Err(Error::AddressOverflow)
        } else {
            Ok(Self { start, count: count as u16 })
        }
    }

    /// The first address.
    pub const fn start(self) -> u16 {
        self.start
    }

    /// The last address.
    pub const fn last(self) -> u16 {
        self.start + (self.count - 1)
    }

    /// How many addresses there are.
    pub const fn count(self) -> u16 {
        self.count
    }

    /// Every address, in order.
    pub const fn addresses(self) -> core::ops::RangeInclusive<u16> {
        self.start..=self.last()
    }

    /// The addresses as indices, for `array.get(range.indices())`.
    pub const fn indices(self) -> core::ops::RangeInclusive<usize> {
        self.start as usize..=self.last() as usize
    }

    /// Whether every address of `other` is in this range.
    pub const fn covers(self, other: Self) -> bool {
        self.start <= other.start && other.last() <= self.last()
    }

    /// Whether the two ranges share an address.
    pub const fn overlaps(self, other: Self) -> bool {
        self.start <= other.last() && other.start <= self.last()
    }
}
