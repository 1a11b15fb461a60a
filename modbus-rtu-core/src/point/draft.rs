//! Building an [`Encoding`] from the clauses of a row. It runs as a map compiles, so a row that
//! contradicts itself is a compile error.

use super::encoding::Detail;
use super::{Encoding, Format, Kind, Order, Value};
use crate::quantity::{Decimal, Limits};

/// Each method is a clause of [`points!`](crate::points), and gets its numbers as they were written.
#[derive(Clone, Copy, Debug)]
pub struct Draft {
    encoding: Encoding,
    scaled: bool,
    capacity: u32,
    /// The value of the clause that comes next, if that is a string.
    string: &'static str,
    missing: Option<&'static str>,
    factory: Option<i64>,
    range: Option<(i64, i64)>,
    step: Option<u32>,
    gaps: u32,
}

#[allow(missing_docs)]
impl Draft {
    pub const fn new<T: Value>(format: Format) -> Self {
        assert!(format.count() > 0, "a point needs at least one address");
        let mut encoding = Encoding::new(format).expect("a number has at most 64 bits");
        assert!(
            matches!(encoding.kind, Kind::Float) == T::IS_FLOAT,
            "the types `f32` and `f64` go with the formats `F32` and `F64`, and no others do"
        );
        let words = match (encoding.kind, T::KIND) {
            (Kind::WideText, Some(Kind::Text)) => format.count().div_ceil(2),
            (Kind::Text | Kind::WideText, None | Some(Kind::Bool)) => {
                panic!("the formats `Text` and `WideText` go with the type `Text`")
            }
            (_, Some(kind)) => {
                encoding.kind = kind;
                format.count()
            }
            (_, None) => format.count(),
        };
        assert!(T::WORDS == 0 || T::WORDS == words, "the value's type has another width");
        if let Some(decimals) = T::DECIMALS {
            (encoding.scale, encoding.decimals) = (10u32.pow(decimals as u32), decimals);
        }
        encoding.detail = match (T::CODES, T::NAMED_BITS) {
            ([_, ..], _) => Detail::Codes(T::CODES),
            (_, Some(named)) => Detail::Flags(named),
            _ => Detail::None,
        };
        Self {
            encoding,
            scaled: T::DECIMALS.is_some(),
            capacity: T::BITS,
            string: "",
            missing: None,
            factory: None,
            range: None,
            step: None,
            gaps: 0,
        }
    }

    /// Comes before each clause, with its value without quotes and escapes.
    pub const fn next(mut self, string: &'static str) -> Self {
        self.string = string;
        self
    }

    const fn is_float(&self) -> bool {
        matches!(self.encoding.kind, Kind::Float)
    }

    const fn decimal(text: &str) -> Decimal {
        let Ok(number) = Decimal::parse(text) else { panic!("not a number") };
        number
    }

    const fn number(text: &str, decimals: u8) -> i128 {
        let Ok(number) = Self::decimal(text).to_fixed(decimals) else {
            panic!("finer than the value's type")
        };
        number
    }

    /// A number in the point's unit.
    const fn quantity(&self, text: &str) -> i64 {
        Self::number(text, self.encoding.decimals) as i64
    }

    pub const fn scale(mut self, scale: &str) -> Self {
        assert!(self.scaled, "only a quantity has a scale");
        let scale = self.quantity(scale);
        assert!(scale > 0 && scale <= u32::MAX as i64, "the scale is out of range");
        self.encoding.scale = scale as u32;
        self
    }

    pub const fn offset(mut self, offset: &str) -> Self {
        assert!(self.scaled, "only a quantity has an offset");
        self.encoding.detail = Detail::Offset(self.quantity(offset));
        self
    }

    pub const fn unit(self, _symbol: &str) -> Self {
        assert!(!self.scaled, "a quantity has its unit in its type");
        self
    }

    pub const fn order(mut self, _name: &str) -> Self {
        self.encoding = self.encoding.with_order(match self.string.as_bytes() {
            b"abcd" => Order::Abcd,
            b"cdab" => Order::Cdab,
            b"badc" => Order::Badc,
            b"dcba" => Order::Dcba,
            _ => panic!("the order is \"abcd\", \"cdab\", \"badc\" or \"dcba\""),
        });
        self
    }

    pub const fn overlaps(mut self, _row: &str) -> Self {
        self.encoding.has |= Encoding::OVERLAP;
        self
    }

    pub const fn range(mut self, min: &str, max: &str) -> Self {
        if !self.is_float() {
            self.range = Some((self.quantity(min), self.quantity(max)));
            return self;
        }
        let (low, high) = (Self::decimal(min), Self::decimal(max));
        let decimals = if low.decimals() > high.decimals() { low } else { high }.decimals();
        let (min, max) = (Self::number(min, decimals), Self::number(max, decimals));
        assert!(min <= max, "the range is empty");
        assert!(
            i64::MIN as i128 <= min && max <= i64::MAX as i128,
            "the range has too many digits"
        );
        let limits = Limits::new(min as i64, max as i64, 0, decimals);
        self.encoding =
            self.encoding.with_limits(limits).with_float_range(low.to_f64(), high.to_f64());
        self
    }

    pub const fn step(mut self, step: &str) -> Self {
        self.step = Some(self.quantity(step) as u32);
        self
    }

    /// `list` is a string literal with its quotes, such as `"1 2.5 4"`.
    pub const fn only(mut self, mut list: &str) -> Self {
        let (Some((min, max)), Some(step)) = (self.range, self.step) else {
            panic!("`only` comes after `range` and `step`")
        };
        let last = (max - min) / step as i64;
        assert!(last < 32, "`only` picks from at most 32 values");
        self.gaps = u32::MAX >> (31 - last);
        while !list.is_empty() {
            let mut len = 0;
            while len < list.len() && !matches!(list.as_bytes()[len], b' ' | b'"') {
                len += 1;
            }
            if len > 0 {
                let value = self.quantity(list.split_at(len).0);
                assert!(
                    min <= value && value <= max && (value - min) % step as i64 == 0,
                    "a value of `only` is no step of the range"
                );
                self.gaps &= !(1 << ((value - min) / step as i64));
            }
            list = list.split_at(len + 1).1;
        }
        assert!(self.gaps & (1 | 1 << last) == 0, "`only` must list both ends of the range");
        self
    }

    pub const fn factory(mut self, value: &str) -> Self {
        let encoding = &mut self.encoding;
        match encoding.kind {
            Kind::Text | Kind::WideText => {
                let room =
                    encoding.count as usize * (1 + matches!(encoding.kind, Kind::Text) as usize);
                assert!(self.string.len() <= room, "the factory text is too long");
                encoding.detail = Detail::FactoryText(self.string);
            }
            Kind::Float => {
                let bits = encoding.float_bits(Self::decimal(value).to_f64());
                *encoding = encoding.with_factory(bits as i64);
            }
            _ => self.factory = Some(self.quantity(value)),
        }
        self
    }

    pub const fn na(mut self, code: &'static str) -> Self {
        self.missing = Some(code);
        self
    }

    pub const fn bit(self, bit: &str) -> Self {
        self.bits(bit, bit)
    }

    pub const fn bits(mut self, low: &str, high: &str) -> Self {
        let (low, high) = (Self::number(low, 0), Self::number(high, 0));
        assert!(0 <= low && low <= high && high < 64, "no such bits");
        self.encoding = self.encoding.with_bits(low as u8, high as u8).expect("no such bits");
        self
    }

    pub const fn true_when(mut self, bit: &str) -> Self {
        if Self::number(bit, 0) == 0 {
            self.encoding.has |= Encoding::INVERSION;
        }
        self
    }

    pub const fn see(self, _section: &str) -> Self {
        self
    }

    pub const fn finish(self) -> Encoding {
        let mut encoding = self.encoding;
        let (scale, origin) = (encoding.scale as i64, encoding.origin());
        let scale_bits = if scale > 1 { scale.ilog2() + 1 } else { 0 };
        assert!(
            !encoding.is_number() || encoding.bits as u32 + scale_bits <= self.capacity,
            "the value's type cannot hold everything that the registers can"
        );
        if let Some(code) = self.missing {
            // Hex gives the bits, and a decimal number the value.
            encoding = encoding.with_missing(match code.as_bytes() {
                [b'0', b'x', ..] => Self::number(code, 0) as u64,
                _ if self.is_float() => encoding.float_bits(Self::decimal(code).to_f64()),
                _ => encoding.spell_low_part(Self::number(code, 0) as u64),
            });
        }
        if let Some((min, max)) = self.range {
            let step = if let Some(step) = self.step { step } else { encoding.scale };
            assert!(min <= max && step > 0, "the range is empty");
            assert!(
                (min - origin) % scale == 0
                    && (max - origin) % scale == 0
                    && step as i64 % scale == 0,
                "the range is finer than the scale"
            );
            encoding = encoding
                .with_limits(Limits::new(min, max, step, encoding.decimals).without(self.gaps));
        } else {
            assert!(self.step.is_none(), "a step needs a range, and a float has none");
        }
        if let Some(factory) = self.factory {
            assert!((factory - origin) % scale == 0, "the factory setting is finer than the scale");
            encoding = encoding.with_factory((factory - origin) / scale);
        }
        encoding
    }
}
