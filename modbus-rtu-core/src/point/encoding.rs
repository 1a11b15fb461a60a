//! How a value lies in registers or bits.

use core::ops::RangeInclusive;

use super::float::ordinal;
use super::{Format, Kind, Order};
use crate::quantity::{Decimal, Limits};

/// How a point's value is stored: its format, scale, range and the other clauses of its
/// [`points!`](crate::points) row.
///
/// A table that is read at run time builds its own.
///
/// ```
/// use modbus_rtu_core::point::{Encoding, Format, Order, Raw};
///
/// let encoding = Encoding::new(Format::Bcd32).unwrap().with_order(Order::Cdab);
/// assert_eq!(Raw::new(&[0x5678, 0x1234], &encoding).counts(), 12_345_678);
/// ```
// Firmware holds one for each kind of row, so what is optional has a bit in `has`, and no `Option`
// of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub(super) format: Format,
    pub(super) count: u16,
    pub(super) kind: Kind,
    pub(super) order: Order,
    /// The lowest bit of the number, and how many it has: 1 to 64.
    pub(super) shift: u8,
    pub(super) bits: u8,
    pub(super) has: u8,
    /// What one count is worth, in steps of 0.1 to the power of `decimals`. With 3 decimals, 10
    /// means 0.01.
    pub(super) scale: u32,
    pub(super) decimals: u8,
    missing: u64,
    factory: i64,
    /// In counts, so that a check needs no multiplication.
    pub(super) limits: Limits,
    pub(super) detail: Detail,
}

/// What only some types have. No type has two of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Detail {
    None,
    Codes(&'static [u16]),
    /// The bits that have a name.
    Flags(u64),
    /// A float's lowest and highest [`ordinal`].
    Bounds(i64, i64),
    /// What zero counts are worth, in the steps of `scale`.
    Offset(i64),
    FactoryText(&'static str),
}

impl Encoding {
    const MISSING: u8 = 1;
    const LIMITS: u8 = 2;
    const FACTORY: u8 = 4;
    pub(super) const INVERSION: u8 = 8;
    /// The row may share its bits with a writable one.
    pub(super) const OVERLAP: u8 = 16;
    /// The registers are text or a record, and do not make up one number.
    const NO_NUMBER: u8 = 32;

    /// Plain counts in `format`, or `None` if that has no address or more than 64 coils.
    pub const fn new(format: Format) -> Option<Self> {
        let (count, kind, order) = format.parts();
        let bits = count as u32 * format.item_bits();
        let is_number = !matches!(kind, Kind::Text | Kind::WideText | Kind::Other);
        if bits == 0 || bits > 64 && is_number {
            return None;
        }
        let encoding = Self {
            format,
            count,
            kind,
            order,
            shift: 0,
            bits: if bits > 64 { 64 } else { bits as u8 },
            has: if is_number { 0 } else { Self::NO_NUMBER },
            scale: 1,
            decimals: 0,
            missing: 0,
            factory: 0,
            limits: Limits::new(0, 0, 0, 0),
            detail: Detail::None,
        };
        // Unless another code is named, a float that is not available is the usual quiet NaN.
        Some(match (kind, bits) {
            (Kind::Float, 32) => encoding.with_missing(0x7FC0_0000),
            (Kind::Float, _) => encoding.with_missing(0x7FF8_0000_0000_0000),
            _ => encoding,
        })
    }

    /// Sets the order of words and bytes. Text heeds only that of the bytes, and coils neither.
    #[must_use]
    pub const fn with_order(mut self, order: Order) -> Self {
        if self.format.item_bits() > 1 {
            self.order = order;
        }
        self
    }

    /// Keeps only the bits `low` to `high` of the number, or returns `None` if it has no such bits.
    pub const fn with_bits(mut self, low: u8, high: u8) -> Option<Self> {
        if low > high || high >= self.bits || matches!(self.kind, Kind::Float) {
            return None;
        }
        self.shift += low;
        self.bits = high - low + 1;
        self.missing &= self.mask();
        Some(self)
    }

    /// Sets the [bits](super::Raw::bits) that mean "not available".
    #[must_use]
    pub const fn with_missing(mut self, bits: u64) -> Self {
        self.has |= Self::MISSING;
        self.missing = bits & self.mask();
        self
    }

    /// Sets the values that may be written. A float only quotes them in its errors, and is bound by
    /// [`with_float_range`](Self::with_float_range).
    #[must_use]
    pub const fn with_limits(mut self, limits: Limits) -> Self {
        self.has |= Self::LIMITS;
        self.limits = limits.in_counts(self.scale, self.origin());
        self
    }

    /// Lets a float be written only from `min` to `max`, each taken as the nearest float of its
    /// width. Any other format stays as it is.
    #[must_use]
    pub const fn with_float_range(mut self, min: f64, max: f64) -> Self {
        if matches!(self.kind, Kind::Float) {
            let (min, max) = (self.float_bits(min), self.float_bits(max));
            self.detail = Detail::Bounds(ordinal(min, self.bits), ordinal(max, self.bits));
        }
        self
    }

    pub(super) const fn with_factory(mut self, counts: i64) -> Self {
        self.has |= Self::FACTORY;
        self.factory = counts;
        self
    }

    /// Width and sign, and the word order unless the row has an [`order`](Self::order) of its own.
    pub const fn format(&self) -> Format {
        self.format
    }

    /// What the bits mean.
    pub const fn kind(&self) -> Kind {
        self.kind
    }

    /// The order of words and bytes.
    pub const fn order(&self) -> Order {
        self.order
    }

    /// The bits of the number that the value takes.
    pub const fn bits(&self) -> RangeInclusive<u8> {
        self.shift..=self.shift + (self.bits - 1)
    }

    /// Whether the value takes only some bits of its registers.
    #[inline(always)]
    pub const fn is_bit_field(&self) -> bool {
        self.is_number() && (self.bits as u32) < self.count as u32 * self.format.item_bits()
    }

    /// Whether a `bool` is true when its bit is 0.
    #[inline(always)]
    pub const fn is_inverted(&self) -> bool {
        self.has & Self::INVERSION != 0
    }

    /// The [bits](super::Raw::bits) that mean "not available".
    #[inline(always)]
    pub const fn missing(&self) -> Option<u64> {
        if self.has & Self::MISSING != 0 { Some(self.missing) } else { None }
    }

    /// What one count is worth in the point's unit.
    pub const fn scale(&self) -> Decimal {
        Decimal::new(self.scale as i128, self.decimals)
    }

    /// What zero counts are worth in the point's unit.
    pub const fn offset(&self) -> Decimal {
        Decimal::new(self.origin() as i128, self.decimals)
    }

    /// The values that may be written. A device may report other values. A float's step is 0.
    pub const fn limits(&self) -> Option<Limits> {
        if self.has_limits() { Some(self.limits.scaled(self.scale, self.origin())) } else { None }
    }

    #[inline(always)]
    pub(super) const fn has_limits(&self) -> bool {
        self.has & Self::LIMITS != 0
    }

    /// The factory setting, in counts. For a float those are its bits.
    pub const fn factory(&self) -> Option<i64> {
        if self.has & Self::FACTORY != 0 { Some(self.factory) } else { None }
    }

    /// The factory setting of a text.
    pub const fn factory_text(&self) -> Option<&'static str> {
        if let Detail::FactoryText(text) = self.detail { Some(text) } else { None }
    }

    /// Whether the registers make up one number.
    #[inline(always)]
    pub(super) const fn is_number(&self) -> bool {
        self.has & Self::NO_NUMBER == 0
    }

    /// The offset, in the steps of `scale`.
    #[doc(hidden)]
    #[inline(always)]
    pub const fn origin(&self) -> i64 {
        if let Detail::Offset(offset) = self.detail { offset } else { 0 }
    }
}
