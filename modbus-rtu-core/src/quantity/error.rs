use core::fmt;

use super::Decimal;

/// Why a value cannot be read from text or written to a point. Nothing is ever rounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum ValueError {
    /// The text is not a value of this kind.
    #[error("expected {expected}")]
    Syntax {
        /// What it should have been.
        expected: &'static str,
    },
    /// The text could be meant with a decimal comma or with a thousands separator.
    #[error("the comma could mark decimals or thousands; use a point or leave it out")]
    AmbiguousComma,
    /// The value lies between two that can be held.
    #[error("too fine for the device's resolution")]
    Inexact,
    /// The value does not fit the point's registers, or is their "not available" code.
    #[error("outside what the device can hold")]
    Overflow,
    /// The value is outside the point's range.
    #[error("out of range: allowed are {0}")]
    OutOfRange(Limits),
    /// The value is inside the point's range, but between two steps.
    #[error("between two steps: allowed are {0}")]
    OffStep(Limits),
    /// The code, or one of the bits, has no documented meaning.
    #[error("not one of the documented choices")]
    Undocumented,
    /// No point has this name.
    #[error("no such point")]
    NoSuchPoint,
    /// The point cannot be written.
    #[error("the point is read-only")]
    ReadOnly,
}

/// The values that a point accepts, in its unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct Limits {
    min: i64,
    max: i64,
    step: u32,
    decimals: u8,
    /// Bit `n` is set if the value `n` steps above `min` is left out.
    #[cfg_attr(feature = "serde", serde(skip))]
    gaps: u32,
}

impl Limits {
    /// From `min` to `max` in steps of `step`, each given as an integer with `decimals` decimal
    /// places.
    pub const fn new(min: i64, max: i64, step: u32, decimals: u8) -> Self {
        Self { min, max, step, decimals, gaps: 0 }
    }

    /// The same range without some of its first 32 values, which are the bits set in `gaps`.
    pub(crate) const fn without(mut self, gaps: u32) -> Self {
        self.gaps = gaps;
        self
    }

    /// Whether only some steps of the range are allowed. `Display` then lists them.
    pub const fn is_list(&self) -> bool {
        self.gaps != 0
    }

    #[inline(always)]
    const fn is_gap(&self, steps: u64) -> bool {
        steps < 32 && self.gaps >> steps as u32 & 1 != 0
    }

    /// The lowest value.
    pub const fn min(&self) -> Decimal {
        Decimal::new(self.min as i128, self.decimals)
    }

    /// The highest value.
    pub const fn max(&self) -> Decimal {
        Decimal::new(self.max as i128, self.decimals)
    }

    /// The distance between two values, or 0 if any value in the range is allowed.
    pub const fn step(&self) -> Decimal {
        Decimal::new(self.step as i128, self.decimals)
    }

    /// Checks `value`, which is an integer with as many decimal places as the limits have.
    ///
    /// # Errors
    /// [`ValueError::OutOfRange`] or [`ValueError::OffStep`].
    pub const fn check(&self, value: i64) -> Result<(), ValueError> {
        match self.spans(value) {
            false => Err(ValueError::OutOfRange(*self)),
            true if self.has_step_at(value) => Ok(()),
            true => Err(ValueError::OffStep(*self)),
        }
    }

    // For constant limits, these two compile to a comparison or two.

    #[inline(always)]
    pub(crate) const fn spans(&self, value: i64) -> bool {
        self.min <= value && value <= self.max
    }

    #[inline(always)]
    pub(crate) const fn has_step_at(&self, value: i64) -> bool {
        let (above, step) = (value.wrapping_sub(self.min) as u64, self.step as u64);
        !matches!(above.checked_div(step), Some(steps) if steps * step != above || self.is_gap(steps))
    }

    /// The same in counts that are worth `scale` each, where zero counts are worth `origin`.
    pub(crate) const fn in_counts(self, scale: u32, origin: i64) -> Self {
        let (min, max) = (self.min.wrapping_sub(origin), self.max.wrapping_sub(origin));
        Self { min: min / scale as i64, max: max / scale as i64, step: self.step / scale, ..self }
    }

    /// The reverse of [`Self::in_counts`].
    pub(crate) const fn scaled(mut self, scale: u32, origin: i64) -> Self {
        self.min = self.min.wrapping_mul(scale as i64).wrapping_add(origin);
        self.max = self.max.wrapping_mul(scale as i64).wrapping_add(origin);
        self.step = self.step.wrapping_mul(scale);
        self
    }
}

impl fmt::Display for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.step == 0 {
            return write!(f, "{} to {}", self.min(), self.max());
        }
        if !self.is_list() {
            return write!(f, "{} to {} in steps of {}", self.min(), self.max(), self.step());
        }
        write!(f, "{}", self.min())?;
        for steps in (1..32).filter(|&steps| !self.is_gap(steps)) {
            let value = i128::from(self.min) + i128::from(steps) * i128::from(self.step);
            if value < self.max.into() {
                write!(f, ", {}", Decimal::new(value, self.decimals))?;
            }
        }
        write!(f, " or {}", self.max())
    }
}
