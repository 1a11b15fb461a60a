//! Scaling, rounding and clamping. It is inlined for the reason given in `number.rs`.

use super::{Encoding, Value};

/// A [`Value`] that a device can store as a measurement: an integer, a float, a quantity, a `bool`,
/// flags, or an `Option` of one.
///
/// It is rounded to the nearest count, halves away from zero, and clamped to what the registers
/// hold. It never becomes the "not available" code, but the count next to that. A point's `range`
/// binds only the master. Flags lose the bits that have no room, and `None` leaves a point without an `na` code as it is.
#[diagnostic::on_unimplemented(note = "a value that cannot be rounded is stored with `set`")]
pub trait Number: Value {
    #[doc(hidden)]
    fn nearest_point_bits(&self, encoding: &Encoding) -> Option<u64>;
}

// A quantity's `value` is in the smallest unit of its type.
#[doc(hidden)]
impl Encoding {
    /// What `counts` are worth.
    #[inline(always)]
    pub const fn scaled(&self, counts: i128) -> i128 {
        counts.wrapping_mul(self.scale as i128).wrapping_add(self.origin() as i128)
    }

    /// The bits that spell `value` exactly, if they can be found without a wide division.
    #[inline(always)]
    pub const fn spell_scaled(&self, value: i128) -> Option<u64> {
        let Some(above) = value.checked_sub(self.origin() as i128) else { return None };
        match (self.scale as i32, above as i32) {
            (1, _) => self.spell(above),
            (scale @ 2.., narrow) if narrow as i128 == above && narrow % scale == 0 => {
                self.spell((narrow / scale) as i128)
            }
            _ => None,
        }
    }

    /// The bits that come nearest to `value`.
    #[inline(always)]
    pub const fn spell_nearest_scaled(&self, value: i128) -> u64 {
        let (lowest, highest) = self.extremes();
        let (lowest, highest) = (self.scaled(lowest), self.scaled(highest));
        let above = clamp(value, lowest, highest) - self.origin() as i128;
        let (magnitude, half) = (above.unsigned_abs(), self.scale as u128 / 2);
        let counts = match self.scale {
            0 | 1 => return self.spell_nearest(above),
            // A small processor divides 32 bits in a fraction of the time and the flash.
            scale if (highest - lowest) as u128 + half <= u32::MAX as u128 => {
                ((magnitude as u32 + half as u32) / scale) as i128
            }
            scale => ((magnitude + half) / scale as u128) as i128,
        };
        self.spell_nearest(if above < 0 { -counts } else { counts })
    }

    /// The bits that come nearest to `counts`.
    #[inline(always)]
    pub const fn spell_nearest(&self, counts: i128) -> u64 {
        let (lowest, highest) = self.extremes();
        let counts = clamp(counts, lowest, highest);
        let bits = self.spell_low_part(counts as u64);
        match self.missing() {
            Some(code) if code == bits => {
                let missing = self.counts(code);
                self.spell_low_part(if missing > 0 { missing - 1 } else { missing + 1 } as u64)
            }
            _ => bits,
        }
    }
}

#[inline(always)]
const fn clamp(value: i128, lowest: i128, highest: i128) -> i128 {
    if value < lowest {
        lowest
    } else if value > highest {
        highest
    } else {
        value
    }
}
