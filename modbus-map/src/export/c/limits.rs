//! What may be written to a row, in whole numbers, so that firmware needs no decimals or floats.

use modbus_rtu_core::quantity::Decimal;

use crate::file::Column;
use crate::layout::Layout;
use crate::number::ZERO;
use crate::point::{Meaning, Row};
use crate::value::{Datum, mask_of};
use crate::{Order, Type, Value};

/// The fields of `mbrtu_limits`. Its numbers are ranks: an integer's counts, or a float's bits
/// without the sign, times the sign.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Limits {
    pub(super) min: i128,
    pub(super) max: i128,
    pub(super) step: u64,
    pub(super) unnamed: u64,
    pub(super) na: Option<u64>,
    pub(super) codes: Vec<i128>,
}

impl Limits {
    /// The limits of `row`, unless it takes all that its bits can spell. `unsaid` gets the columns
    /// that they leave out.
    pub(super) fn of(row: &Row, unsaid: &mut Vec<Column>) -> Option<Self> {
        let (kind, size) = (row.layout.kind, 1i128 << row.layout.width());
        let (min, max) = match kind {
            _ if kind.is_text() || !row.access.is_writable() => return None,
            Type::F32 => (-i128::from(f32::MAX.to_bits()), f32::MAX.to_bits().into()),
            Type::F64 => (-i128::from(f64::MAX.to_bits()), f64::MAX.to_bits().into()),
            _ if kind.is_signed() => (-size / 2, size / 2 - 1),
            _ => (0, size - 1),
        };
        let open = Self { min, max, ..Self::default() };
        let limits = Self { na: row.layout.missing(), ..open.clone() }.narrowed(row, unsaid);
        // Only zero has none of its bits set, and that is called "not available".
        let nothing = Self { unnamed: u64::MAX, na: Some(0), ..Self::default() };
        Some(limits.unwrap_or(nothing))
            .filter(|limits| *limits != open || kind.is_float() || kind.has_digits())
    }

    /// Returns `None` if the row takes no value at all.
    fn narrowed(mut self, row: &Row, unsaid: &mut Vec<Column>) -> Option<Self> {
        match &row.meaning {
            Meaning::State { .. } => return Some(self),
            Meaning::Powered { .. } => {
                unsaid.extend([Column::Min, Column::Max, Column::Step]);
                return Some(self);
            }
            Meaning::Choices(names) => {
                let suits = |code: &i128| row.check(&Value(Datum::Choice(*code, names.clone())));
                self.codes = names.iter().map(|it| it.0).filter(|it| suits(it).is_ok()).collect();
                let (&first, &last) = self.codes.first().zip(self.codes.last())?;
                // A bool is on unless all its bits are 0.
                if row.layout.kind == Type::Bool {
                    return Some(Self { min: first, max: last * self.max, codes: vec![], ..self });
                }
                return Some(self);
            }
            Meaning::Flags(names) => self.unnamed = self.max as u64 & !mask_of(names),
            Meaning::Plain | Meaning::Scaled { .. } => {}
        }

        // The row's own check is the judge, one bound at a time. A scaled float may overflow.
        let plain = plain(row)?;
        let takes = |row: &Row, rank| row.check(&value_at(row, rank)).is_ok();
        let zero = 0.clamp(self.min, self.max);
        self.min = passing(self.min, zero, |rank| takes(&plain, rank))?.0;
        self.max = passing(zero, self.max, |rank| takes(&plain, rank))?.1;
        for bound in [Row { min: row.min, ..plain.clone() }, Row { max: row.max, ..plain }] {
            (self.min, self.max) = passing(self.min, self.max, |rank| takes(&bound, rank))?;
        }

        let Some(step) = row.step else { return Some(self) };
        match Steps::of(row, step).filter(|_| !row.layout.kind.is_float()) {
            Some(steps) => {
                self.min += (steps.first()? - self.min).rem_euclid(steps.period);
                self.step = if steps.period > 1 { steps.period as u64 } else { 0 };
            }
            None => unsaid.push(Column::Step),
        }
        Some(self).filter(|it| it.min <= it.max)
    }
}

/// The number of `row` alone, with no limits, in registers of its own.
fn plain(row: &Row) -> Option<Row> {
    let kind = match row.layout.kind {
        kind if kind.is_float() => kind,
        kind if kind.is_signed() => Type::I64,
        _ => Type::U64,
    };
    let layout = Layout::in_registers(kind, Order::Cdab, kind.registers()?)?;
    let mut plain = Row::new("", row.span, layout);
    if let Meaning::Scaled { .. } = row.meaning {
        plain.meaning = row.meaning.clone();
    }
    Some(plain)
}

fn value_at(plain: &Row, rank: i128) -> Value {
    let bits = match plain.layout.kind.is_float() && rank < 0 {
        true => -rank | 1 << (plain.layout.width() - 1),
        false => rank,
    };
    plain.decode(&[0, 16, 32, 48].map(|shift| (bits >> shift) as u16), None)
}

/// The ranks from `low` to `high` that pass a test whose verdict changes at most once among them.
fn passing(low: i128, high: i128, passes: impl Fn(i128) -> bool) -> Option<(i128, i128)> {
    let (mut good, mut bad) = match (passes(low), passes(high)) {
        (true, true) => return Some((low, high)),
        (true, false) => (low, high),
        (false, true) => (high, low),
        (false, false) => return None,
    };
    while good.abs_diff(bad) > 1 {
        let middle = good.midpoint(bad);
        *(if passes(middle) { &mut good } else { &mut bad }) = middle;
    }
    Some(if good < bad { (low, good) } else { (good, high) })
}

/// The counts that lie on a row's steps: those for which counts × scale + rest is a multiple of
/// the step.
struct Steps {
    rest: i128,
    /// The greatest common divisor of scale and step.
    divisor: i128,
    /// Times the scale, it comes to `divisor` and a multiple of the step.
    inverse: i128,
    /// The counts from one to the next.
    period: i128,
}

impl Steps {
    /// Returns `None` if the numbers have too many digits.
    fn of(row: &Row, step: Decimal) -> Option<Self> {
        let (scale, offset) = row.scaling(None)?;
        let numbers = [scale, offset.checked_sub(row.min.unwrap_or(ZERO))?, step];
        let [scale, rest, step] = (0..=38).find_map(|decimals| {
            let [a, b, c] = numbers.map(|number| number.to_fixed(decimals).ok());
            Some([a?, b?, c?])
        })?;
        // The extended algorithm of Euclid.
        let (mut this, mut next) = ((step, 0i128), (scale.rem_euclid(step), 1));
        while next.0 != 0 {
            let times = this.0 / next.0;
            (this, next) = (next, (this.0 % next.0, this.1 - times * next.1));
        }
        let (divisor, inverse) = this;
        let period = u64::try_from(step / divisor).ok()?.into();
        Some(Self { rest, divisor, inverse, period })
    }

    /// The lowest such counts from zero on, if there are any.
    fn first(&self) -> Option<i128> {
        let reduced = |number: i128| number.rem_euclid(self.period) as u128;
        let product = reduced(self.rest / self.divisor) * reduced(-self.inverse);
        (self.rest % self.divisor == 0).then_some((product % self.period as u128) as i128)
    }
}
