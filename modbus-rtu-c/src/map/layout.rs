//! What `mbrtu map export --to c` writes. Headers that users have exported list these fields in
//! order, so no struct here may gain or lose one.

use modbus_rtu_core::point::{AccessKind, Encoding, Format, Kind, Order, Raw, Rule, Span};

use crate::pointer::{borrow, list};
use crate::request::table;
use crate::status::{MBRTU_ERROR_VALUE, Status};

/// Consecutive addresses. This and the next four structs are for `mbrtu map export --to c` to fill.
#[repr(C)]
pub struct mbrtu_span {
    /// MBRTU_COILS, MBRTU_DISCRETE, MBRTU_HOLDING or MBRTU_INPUT.
    pub table: u8,
    /// The first address.
    pub address: u16,
    /// How many there are.
    pub count: u16,
}

/// Where a value of a map lies.
#[repr(C)]
pub struct mbrtu_point {
    /// Its addresses.
    pub span: mbrtu_span,
    /// Unsigned (0), signed, float, BCD, base 10000, text or wide text (6).
    pub kind: u8,
    /// abcd (0), cdab, badc or dcba (3).
    pub order: u8,
    /// The lowest bit of a bit field.
    pub low_bit: u8,
    /// The bits of a bit field, or 0 if the value has them all.
    pub bits: u8,
}

/// What a master may write to a point.
#[repr(C)]
pub struct mbrtu_limits {
    /// The lowest counts, cast to this type. For a float, its bits without the sign, times the sign.
    pub min: i64,
    /// The highest.
    pub max: i64,
    /// The step from `min`, or 0.
    pub step: u64,
    /// The bits that must be 0.
    pub unnamed: u64,
    /// The bits that mean "not available", if `has_na`.
    pub na: u64,
    /// The only counts that are allowed, if there are any.
    pub codes: *const i64,
    /// How many of them.
    pub code_count: u32,
    /// See `na`.
    pub has_na: bool,
}

/// What a master may do with a point, and with those like it that follow it.
#[repr(C)]
pub struct mbrtu_row {
    /// The first point.
    pub point: *const mbrtu_point,
    /// Its limits, or null.
    pub limits: *const mbrtu_limits,
    /// How many points.
    pub repeats: u16,
    /// r (0), rw, w or r-clears (3).
    pub access: u8,
}

/// A device's map, as constants.
#[repr(C)]
pub struct mbrtu_layout {
    /// The addresses that exist. The registers hold them back to back, a word for each.
    pub blocks: *const mbrtu_span,
    /// How many blocks.
    pub block_count: usize,
    /// The spans that are read whole or not at all.
    pub wholes: *const mbrtu_span,
    /// How many of those.
    pub whole_count: usize,
    /// The rows. An address that has none is read-only.
    pub rows: *const mbrtu_row,
    /// How many rows.
    pub row_count: usize,
    /// The index of each register that does not start as 0, and its value.
    pub factory: *const [u32; 2],
    /// How many pairs.
    pub factory_count: usize,
    /// The most registers in one read.
    pub max_read: u16,
}

impl mbrtu_span {
    pub(super) fn get(&self) -> Status<Span> {
        let span = Span::new(table(self.table)?, self.address, self.count);
        span.range().map(|_| span).or(Err(MBRTU_ERROR_VALUE))
    }
}

impl mbrtu_point {
    pub(super) fn encoding(&self) -> Status<Encoding> {
        let format = match (self.kind, self.span.count) {
            (0, count) if table(self.span.table)?.holds_bits() => Format::Bits(count),
            (0, 1) => Format::U16,
            (0, 2) => Format::U32,
            (0, 3) => Format::U48,
            (0, 4) => Format::U64,
            (1, 1) => Format::I16,
            (1, 2) => Format::I32,
            (1, 3) => Format::I48,
            (1, 4) => Format::I64,
            (2, 2) => Format::F32,
            (2, 4) => Format::F64,
            (3, 1) => Format::Bcd16,
            (3, 2) => Format::Bcd32,
            (4, 2) => Format::M10k32,
            (4, 3) => Format::M10k48,
            (4, 4) => Format::M10k64,
            (5, count) => Format::Text(count),
            (6, count) => Format::WideText(count),
            _ => return Err(MBRTU_ERROR_VALUE),
        };
        let order =
            [Order::Abcd, Order::Cdab, Order::Badc, Order::Dcba].get(usize::from(self.order));
        let whole = Encoding::new(format).zip(order).map(|(it, order)| it.with_order(*order));
        let encoding = match self.bits.checked_sub(1) {
            Some(more) => {
                whole.and_then(|it| it.with_bits(self.low_bit, self.low_bit.saturating_add(more)))
            }
            None => whole,
        };
        encoding.ok_or(MBRTU_ERROR_VALUE)
    }
}

/// Rows come only from a layout that C has given, so their pointers have the contract.
impl mbrtu_row {
    pub(super) fn rule(&self) -> Status<Rule> {
        use AccessKind::{ReadClears, ReadOnly, ReadWrite, WriteOnly};

        // SAFETY: the contract.
        let point = unsafe { borrow(self.point) }?;
        let (mut span, encoding) = (point.span.get()?, point.encoding()?);
        let access = [ReadOnly, ReadWrite, WriteOnly, ReadClears].get(usize::from(self.access));
        let access = *access.ok_or(MBRTU_ERROR_VALUE)?;
        let mut rule = Rule::new(span, &encoding, access);
        for _ in 1..self.repeats {
            span = Span::new(span.table(), span.end() as u16, span.count());
            if !rule.join(&Rule::new(span, &encoding, access)) {
                return Err(MBRTU_ERROR_VALUE);
            }
        }
        Ok(rule)
    }

    /// Whether `words` are for another point, or suit this one.
    pub(super) fn accepts(&self, span: Span, words: &[u16]) -> bool {
        // SAFETY: the contract.
        let (point, limits) = unsafe { (borrow(self.point), borrow(self.limits)) };
        match point.and_then(|point| Ok((point, limits?))) {
            Ok((point, limits)) if point.span.get() == Ok(span) => {
                point.encoding().is_ok_and(|encoding| limits.allow(words, &encoding))
            }
            _ => true,
        }
    }
}

impl mbrtu_limits {
    fn allow(&self, words: &[u16], encoding: &Encoding) -> bool {
        let raw = Raw::new(words, encoding);
        let (bits, sign) = (raw.bits(), 1 << (encoding.bits().end() % 64));
        let counts = match encoding.kind() {
            Kind::Float if bits & sign != 0 => ((bits ^ sign) as i64).wrapping_neg(),
            _ => raw.counts() as i64,
        };
        // As distances from the minimum, signed and unsigned counts compare alike.
        let above = counts.wrapping_sub(self.min) as u64;
        // SAFETY: limits come only from a row, whose pointers have the contract.
        let codes = unsafe { list(self.codes, self.code_count as usize) };
        raw.is_number()
            && above <= self.max.wrapping_sub(self.min) as u64
            && above.checked_rem(self.step).unwrap_or(0) == 0
            && bits & self.unnamed == 0
            && !(self.has_na && bits == self.na)
            && codes.is_ok_and(|codes| codes.is_empty() || codes.contains(&counts))
    }
}
