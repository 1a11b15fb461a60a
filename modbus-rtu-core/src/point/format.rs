//! The widths, signs and orders that a value can have.

/// Width, sign and word order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One coil or discrete input.
    Bit,
    /// Up to 64 coils or discrete inputs as one number, the first being its lowest bit.
    Bits(u16),
    /// One register.
    U16,
    /// One register, two's complement.
    I16,
    /// Two registers, high word first.
    U32,
    /// Two registers, high word first, two's complement.
    I32,
    /// Two registers, low word first.
    U32LowFirst,
    /// Two registers, low word first, two's complement.
    I32LowFirst,
    /// Four registers, high word first.
    U64,
    /// Four registers, high word first, two's complement.
    I64,
    /// Registers that the value's type reads itself: text, a time or a record.
    Words(u16),
    /// Three registers, high word first.
    U48,
    /// Three registers, high word first, two's complement.
    I48,
    /// An `f32` in two registers, high word first.
    Float32,
    /// An `f32` in two registers, low word first.
    Float32LowFirst,
    /// An `f64` in four registers, high word first.
    Float64,
    /// An `f64` in four registers, low word first.
    Float64LowFirst,
    /// Four decimal digits in one register.
    Bcd16,
    /// Eight decimal digits in two registers, high word first.
    Bcd32,
    /// Two registers of 0 to 9999, high word first.
    M10k32,
    /// Three registers of 0 to 9999, high word first.
    M10k48,
    /// Four registers of 0 to 9999, high word first.
    M10k64,
    /// So many registers of text, with two characters in each.
    Text(u16),
    /// So many registers of text, with one character in each.
    WideText(u16),
}

#[allow(non_upper_case_globals, reason = "a row names them as it names the variants")]
impl Format {
    /// How a row spells [`Self::Float32`].
    pub const F32: Self = Self::Float32;
    /// How a row spells [`Self::Float32LowFirst`].
    pub const F32LowFirst: Self = Self::Float32LowFirst;
    /// How a row spells [`Self::Float64`].
    pub const F64: Self = Self::Float64;
    /// How a row spells [`Self::Float64LowFirst`].
    pub const F64LowFirst: Self = Self::Float64LowFirst;
}

impl Format {
    /// How many registers or bits.
    pub const fn count(self) -> u16 {
        self.parts().0
    }

    /// Its count, its kind and its order.
    pub(super) const fn parts(self) -> (u16, Kind, Order) {
        use Kind::*;
        use Order::{Abcd, Cdab};

        match self {
            Self::Bit | Self::U16 => (1, Unsigned, Abcd),
            Self::Bits(count) => (count, Unsigned, Abcd),
            Self::I16 => (1, Signed, Abcd),
            Self::U32 => (2, Unsigned, Abcd),
            Self::I32 => (2, Signed, Abcd),
            Self::U32LowFirst => (2, Unsigned, Cdab),
            Self::I32LowFirst => (2, Signed, Cdab),
            Self::U48 => (3, Unsigned, Abcd),
            Self::I48 => (3, Signed, Abcd),
            Self::U64 => (4, Unsigned, Abcd),
            Self::I64 => (4, Signed, Abcd),
            Self::Float32 => (2, Float, Abcd),
            Self::Float32LowFirst => (2, Float, Cdab),
            Self::Float64 => (4, Float, Abcd),
            Self::Float64LowFirst => (4, Float, Cdab),
            Self::Bcd16 => (1, Bcd, Abcd),
            Self::Bcd32 => (2, Bcd, Abcd),
            Self::M10k32 => (2, Base10000, Abcd),
            Self::M10k48 => (3, Base10000, Abcd),
            Self::M10k64 => (4, Base10000, Abcd),
            Self::Words(count) => (count, Other, Abcd),
            Self::Text(count) => (count, Text, Abcd),
            Self::WideText(count) => (count, WideText, Abcd),
        }
    }

    /// The bits that each address contributes.
    #[inline(always)]
    pub(super) const fn item_bits(self) -> u32 {
        if matches!(self, Self::Bit | Self::Bits(_)) { 1 } else { 16 }
    }
}

/// What a point's bits mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// On or off.
    Bool,
    /// A binary number.
    Unsigned,
    /// A binary number in two's complement.
    Signed,
    /// An IEEE 754 number.
    Float,
    /// A number with a decimal digit in every four bits.
    Bcd,
    /// A number with four decimal digits in every register.
    Base10000,
    /// Text, with two characters in a register.
    Text,
    /// Text, with one character in a register.
    WideText,
    /// Registers that only the value's type can read.
    Other,
}

/// The order on the wire of a number whose bytes are `abcd`, highest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// High word first, high byte first.
    Abcd,
    /// Low word first, high byte first.
    Cdab,
    /// High word first, low byte first.
    Badc,
    /// Low word first, low byte first.
    Dcba,
}

impl Order {
    #[inline(always)]
    pub(super) const fn is_low_word_first(self) -> bool {
        matches!(self, Self::Cdab | Self::Dcba)
    }

    /// A register with its high byte where this order has it, or back again.
    #[inline(always)]
    pub(super) const fn turn(self, word: u16) -> u16 {
        if matches!(self, Self::Badc | Self::Dcba) { word.swap_bytes() } else { word }
    }
}
