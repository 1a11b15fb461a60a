//! From registers to a point's bits, from those to counts, and back.
//!
//! [`Raw`](super::Raw) runs this code on any encoding. For a constant point it is inlined instead,
//! and then all but a few instructions fall away: storing an `f32` on a Cortex-M0 takes a fiftieth
//! of the time. That is why it has no loops, and is always inlined.

use super::encoding::Detail;
use super::float::{is_finite, is_nan, ordinal};
use super::{Encoding, Kind};
use crate::quantity::ValueError;

/// The first four registers of a point, filled up with zeros.
pub(super) type Head = [u16; 4];

/// A [`ValueError`] without the limits that it quotes.
#[derive(Clone, Copy)]
pub(super) enum Objection {
    Range,
    Step,
    Unlisted,
}

impl Encoding {
    #[inline(always)]
    pub(super) const fn mask(&self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    /// How many bits of a [`Head`] lie behind the point's registers.
    #[inline(always)]
    const fn spare_bits(&self) -> u32 {
        4u16.saturating_sub(self.count) as u32 * 16 % 64
    }

    /// The point's own bits, out of its registers. `swapped` takes the words in the other order.
    #[inline(always)]
    pub(super) const fn gather(&self, [a, b, c, d]: Head, swapped: bool) -> u64 {
        let order = self.order;
        let [a, b, c, d] = [order.turn(a), order.turn(b), order.turn(c), order.turn(d)];
        let number = match order.is_low_word_first() != swapped {
            true => join([d, c, b, a]),
            false => join([a, b, c, d]) >> self.spare_bits(),
        };
        number >> self.shift & self.mask()
    }

    /// The registers that hold `bits` as the point's own, and zeros in all others.
    #[inline(always)]
    pub(super) const fn scatter(&self, bits: u64) -> Head {
        let (number, order) = ((bits & self.mask()) << self.shift, self.order);
        let [a, b, c, d] = if order.is_low_word_first() {
            let [d, c, b, a] = split(number);
            [a, b, c, d]
        } else {
            split(number << self.spare_bits())
        };
        [order.turn(a), order.turn(b), order.turn(c), order.turn(d)]
    }

    /// The number that `bits` spell, before scaling.
    #[doc(hidden)]
    #[inline(always)]
    pub const fn counts(&self, bits: u64) -> i128 {
        match (self.kind, self.digits()) {
            (Kind::Signed, _) if bits > self.mask() / 2 => (bits | !self.mask()) as i64 as i128,
            (_, Some(digits)) => digits.read(bits) as i128,
            _ => bits as i128,
        }
    }

    /// The bits that spell `counts`, unless there are none or they mean "not available".
    #[doc(hidden)]
    #[inline(always)]
    pub const fn spell(&self, counts: i128) -> Option<u64> {
        let bits = self.spell_low_part(counts as u64);
        if self.counts(bits) != counts || self.is_missing(bits) { None } else { Some(bits) }
    }

    #[inline(always)]
    pub(super) const fn spell_low_part(&self, counts: u64) -> u64 {
        self.mask() & if let Some(digits) = self.digits() { digits.write(counts) } else { counts }
    }

    /// The lowest and the highest counts that the point can hold.
    #[inline(always)]
    pub(super) const fn extremes(&self) -> (i128, i128) {
        let mask = self.mask();
        match (self.kind, self.digits()) {
            (Kind::Signed, _) => (-1 - (mask / 2) as i128, (mask / 2) as i128),
            (_, Some(digits)) => (0, digits.highest(mask) as i128),
            _ => (0, mask as i128),
        }
    }

    #[inline(always)]
    pub(super) const fn is_missing(&self, bits: u64) -> bool {
        matches!(self.missing(), Some(code) if code == bits)
            || matches!(self.kind, Kind::Float) && is_nan(bits, self.bits)
    }

    /// Whether every digit of a decimal format is one.
    #[inline(always)]
    pub(super) const fn has_only_digits(&self, bits: u64) -> bool {
        !matches!(self.digits(), Some(digits) if !digits.are_all_in(bits))
    }

    /// Why `bits` may not be written to the point, if there is a reason.
    #[inline(always)]
    pub(super) fn objection(&self, bits: u64) -> Option<Objection> {
        let (counts, is_float) = (self.counts(bits), matches!(self.kind, Kind::Float));
        if self.has_limits() && !is_float {
            let counts = if counts > i64::MAX as i128 { i64::MAX } else { counts as i64 };
            if !self.limits.spans(counts) {
                return Some(Objection::Range);
            }
            if !self.limits.has_step_at(counts) {
                return Some(Objection::Step);
            }
        }
        let is_listed = match self.detail {
            Detail::Codes(codes) => is_among(codes, counts as u16),
            Detail::Flags(named) => bits & !named == 0,
            Detail::Bounds(min, max) => {
                let rank = ordinal(bits, self.bits);
                if rank < min || rank > max {
                    return Some(Objection::Range);
                }
                true
            }
            _ => self.has_only_digits(bits) && (!is_float || is_finite(bits, self.bits)),
        };
        match is_listed {
            false => Some(Objection::Unlisted),
            true if self.is_missing(bits) => Some(Objection::Range),
            true => None,
        }
    }

    pub(super) const fn error(&self, objection: Objection) -> ValueError {
        match (objection, self.limits()) {
            (Objection::Unlisted, _) => ValueError::Undocumented,
            (Objection::Range, Some(limits)) => ValueError::OutOfRange(limits),
            (Objection::Step, Some(limits)) => ValueError::OffStep(limits),
            (_, None) => ValueError::Overflow,
        }
    }

    #[inline(always)]
    const fn digits(&self) -> Option<Digits> {
        match self.kind {
            Kind::Bcd => Some(Digits { bits: 4, base: 10 }),
            Kind::Base10000 => Some(Digits { bits: 16, base: 10_000 }),
            _ => None,
        }
    }
}

fn is_among(codes: &[u16], code: u16) -> bool {
    let mut rest = codes;
    while let [first, later @ ..] = rest
        && *first != code
    {
        rest = later;
    }
    !rest.is_empty()
}

#[inline(always)]
const fn join([a, b, c, d]: Head) -> u64 {
    (a as u64) << 48 | (b as u64) << 32 | (c as u64) << 16 | d as u64
}

#[inline(always)]
const fn split(number: u64) -> Head {
    [(number >> 48) as u16, (number >> 32) as u16, (number >> 16) as u16, number as u16]
}

/// A decimal format: so many `bits` hold one digit of `base`.
#[derive(Clone, Copy)]
struct Digits {
    bits: u32,
    base: u32,
}

impl Digits {
    const fn read(self, mut bits: u64) -> u64 {
        let (mut number, mut weight) = (0u64, 1u64);
        while bits != 0 {
            number = number.wrapping_add(weight.wrapping_mul(self.lowest(bits) as u64));
            weight = weight.wrapping_mul(self.base as u64);
            bits >>= self.bits;
        }
        number
    }

    const fn are_all_in(self, mut bits: u64) -> bool {
        while bits != 0 && self.lowest(bits) < self.base {
            bits >>= self.bits;
        }
        bits == 0
    }

    /// Divides bit by bit, because the routine for 64 bits takes 900 bytes on a Cortex-M0.
    const fn write(self, mut number: u64) -> u64 {
        let (mut bits, mut shift) = (0, 0);
        while number != 0 && shift < 64 {
            let (mut digit, mut round) = (0, 0);
            while round < 64 {
                digit = digit << 1 | (number >> 63) as u32;
                number <<= 1;
                if digit >= self.base {
                    digit -= self.base;
                    number |= 1;
                }
                round += 1;
            }
            bits |= (digit as u64) << shift;
            shift += self.bits;
        }
        bits
    }

    /// The highest number in the bits of `mask`.
    const fn highest(self, mask: u64) -> u64 {
        let (mut bits, mut shift) = (0, 0);
        while shift < 64 {
            let (room, nine) = (self.lowest(mask >> shift), self.base - 1);
            bits |= (if room < nine { room } else { nine } as u64) << shift;
            shift += self.bits;
        }
        self.read(bits)
    }

    const fn lowest(self, bits: u64) -> u32 {
        bits as u32 & ((1 << self.bits) - 1)
    }
}
