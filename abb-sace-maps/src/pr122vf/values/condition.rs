//! The custom form of relay functions and recorder triggers.

use core::fmt;

use super::StateWord;

const STATE_BYTES: u8 = 18;
const ALL_BIT: u16 = 1 << 15;

/// Some bits of one byte of the state words, of which any or all must be set.
///
/// ```
/// use abb_sace_maps::pr122vf::{Condition, Trigger, Trips};
///
/// let tripped = Condition::any_of(Trips::L | Trips::I).unwrap();
/// assert_eq!(Trigger::Custom(tripped).code(), 0x0F09);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Condition {
    byte: u8,
    mask: u8,
    all: bool,
}

impl Condition {
    /// Any of `mask` in state byte `byte`: 1 is the low byte of STATE 1, 18 the high byte of
    /// STATE 9. `None` for another byte or an empty mask.
    pub const fn any(byte: u8, mask: u8) -> Option<Self> {
        Self::new(byte, mask, false)
    }

    /// As [`any`](Self::any), with all of `mask`.
    pub const fn all(byte: u8, mask: u8) -> Option<Self> {
        Self::new(byte, mask, true)
    }

    /// Any of `flags`. `None` unless they lie in one byte of their word.
    pub fn any_of(flags: impl StateWord) -> Option<Self> {
        Self::of(flags, false)
    }

    /// All of `flags`. `None` unless they lie in one byte of their word.
    pub fn all_of(flags: impl StateWord) -> Option<Self> {
        Self::of(flags, true)
    }

    /// The state byte, from 1.
    pub const fn byte(self) -> u8 {
        self.byte
    }

    /// The bits watched in it.
    pub const fn mask(self) -> u8 {
        self.mask
    }

    /// Whether they must all be set.
    pub const fn needs_all(self) -> bool {
        self.all
    }

    /// Whether it holds in the nine state words.
    pub fn holds(self, state: &[u16; 9]) -> bool {
        let mut bytes = state.iter().flat_map(|word| word.to_le_bytes());
        let set = bytes.nth(usize::from(self.byte).wrapping_sub(1)).unwrap_or(0) & self.mask;
        if self.all { set == self.mask } else { set != 0 }
    }

    const fn new(byte: u8, mask: u8, all: bool) -> Option<Self> {
        if matches!(byte, 1..=STATE_BYTES) && mask != 0 {
            Some(Self { byte, mask, all })
        } else {
            None
        }
    }

    fn of<W: StateWord>(flags: W, all: bool) -> Option<Self> {
        match flags.word().to_le_bytes() {
            [mask, 0] => Self::new(2 * W::INDEX + 1, mask, all),
            [0, mask] => Self::new(2 * W::INDEX + 2, mask, all),
            _ => None,
        }
    }

    pub(super) const fn from_code(code: u16) -> Option<Self> {
        Self::new((code >> 8) as u8 & 0x1F, code as u8, code & ALL_BIT != 0)
    }

    pub(super) const fn code(self) -> u16 {
        u16::from_be_bytes([self.byte, self.mask]) | if self.all { ALL_BIT } else { 0 }
    }
}

impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let which = if self.all { "all" } else { "any" };
        write!(f, "{which} of {:#04X} in state byte {}", self.mask, self.byte)
    }
}
