//! One row of a map, and the way from its registers to its value.

use std::fmt;
use std::sync::Arc;

use modbus_rtu_core::point::{Raw, Span};
use modbus_rtu_core::quantity::{Decimal, ValueError};
use modbus_rtu_core::wire::Table;

use crate::layout::Layout;
use crate::number::{self, ONE, ZERO};
use crate::value::{Datum, Names};
use crate::{AccessKind, InvalidValue, Order, Type, Value};

/// One point of a [`Map`](crate::Map). A clone is cheap and shares the row.
#[derive(Clone, PartialEq)]
pub struct Point(pub(crate) Arc<Row>);

#[derive(Clone, PartialEq)]
pub(crate) struct Row {
    pub(crate) name: String,
    pub(crate) span: Span,
    pub(crate) layout: Layout,
    pub(crate) meaning: Meaning,
    pub(crate) access: AccessKind,
    pub(crate) min: Option<Decimal>,
    pub(crate) max: Option<Decimal>,
    pub(crate) step: Option<Decimal>,
    pub(crate) factory: Option<Value>,
    pub(crate) unit: String,
    pub(crate) group: String,
    pub(crate) description: String,
    pub(crate) links: Links,
}

/// What a row's counts stand for.
#[derive(Clone, PartialEq)]
pub(crate) enum Meaning {
    /// A number or a text as it is.
    Plain,
    Scaled {
        scale: Decimal,
        offset: Decimal,
    },
    /// The scale is ten to the power of the point called `exponent`.
    Powered {
        exponent: String,
        offset: Decimal,
    },
    State {
        inverted: bool,
    },
    Choices(Names),
    Flags(Names),
}

/// What the properties and the other rows of its map say about a row.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct Links {
    pub(crate) exponent: Option<Point>,
    /// The larger span that must be read to get it.
    pub(crate) whole: Option<Span>,
    pub(crate) clears: bool,
    /// A write must first read the other bits of its registers.
    pub(crate) keeps_bits: bool,
    pub(crate) not_restored: bool,
}

impl Point {
    /// Its name.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its addresses.
    pub fn span(&self) -> Span {
        self.0.span
    }

    /// What its registers hold.
    pub fn kind(&self) -> Type {
        self.0.layout.kind
    }

    /// The order of its bytes.
    pub fn order(&self) -> Order {
        self.0.layout.encoding.order()
    }

    /// What one count is worth, or `None` if [another point](Self::exponent) says.
    pub fn scale(&self) -> Option<Decimal> {
        match self.0.meaning {
            Meaning::Scaled { scale, .. } => Some(scale),
            Meaning::Powered { .. } => None,
            _ => Some(ONE),
        }
    }

    /// The point that a scale of `10^NAME` names.
    pub fn exponent(&self) -> Option<&Self> {
        self.0.links.exponent.as_ref()
    }

    /// Its unit's symbol, which is empty if it has none.
    pub fn unit(&self) -> &str {
        &self.0.unit
    }

    /// Its group, which is empty if it has none.
    pub fn group(&self) -> &str {
        &self.0.group
    }

    /// Its description. Like all text of a map, it is one line with no control character.
    pub fn description(&self) -> &str {
        &self.0.description
    }

    /// What may be done with it.
    pub fn access(&self) -> AccessKind {
        self.0.access
    }

    /// Whether reading it clears it, or something else in its registers.
    pub fn clears(&self) -> bool {
        self.0.links.clears
    }

    /// Whether a backup holds it: it is in `rw` holding registers, and `not_restored` does not name it.
    pub fn is_restored(&self) -> bool {
        self.0.is_restored()
    }

    /// What may be written, in words, if its row sets any bounds.
    pub fn allowed(&self) -> Option<String> {
        self.0.allowed()
    }

    /// Whether it can be read at all: its access is not `w`.
    pub fn is_readable(&self) -> bool {
        self.0.is_readable()
    }

    /// The addresses that a read of it must cover.
    pub(crate) fn extent(&self) -> Span {
        self.0.links.whole.unwrap_or(self.0.span)
    }
}

impl fmt::Debug for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Point").field("name", &self.name()).field("span", &self.span()).finish()
    }
}

impl Row {
    pub(crate) fn is_restored(&self) -> bool {
        self.access == AccessKind::ReadWrite
            && self.span.table() == Table::Holding
            && !self.links.not_restored
    }

    /// A read-only row that says no more than where its value lies.
    pub(crate) fn new(name: &str, span: Span, layout: Layout) -> Self {
        let is_bool = layout.kind == Type::Bool;
        Self {
            name: name.into(),
            span,
            layout,
            meaning: if is_bool { Meaning::State { inverted: false } } else { Meaning::Plain },
            access: AccessKind::ReadOnly,
            min: None,
            max: None,
            step: None,
            factory: None,
            unit: String::new(),
            group: String::new(),
            description: String::new(),
            links: Links::default(),
        }
    }

    pub(crate) fn is_readable(&self) -> bool {
        self.access != AccessKind::WriteOnly
    }

    /// How many words each of its addresses holds: two in wide registers.
    pub(crate) fn stride(&self) -> usize {
        if self.layout.len == self.span.count() { 1 } else { 2 }
    }

    /// Its own part of `words`, which are those of `span`, if all of it is there.
    #[inline]
    pub(crate) fn words_in<'a>(&self, span: Span, words: &'a [u16]) -> Option<&'a [u16]> {
        let stride = self.stride();
        if !span.covers(self.span) || words.len() != stride * usize::from(span.count()) {
            return None;
        }
        words
            .get(stride * usize::from(self.span.start() - span.start())..)?
            .get(..self.layout.len.into())
    }

    /// The value in its own `words`. `exponent` is the value of the point that scales it.
    #[inline]
    pub(crate) fn decode(&self, words: &[u16], exponent: Option<&Value>) -> Value {
        let layout = &self.layout;
        if layout.kind.is_text() {
            return Value(Datum::Text(layout.text(words)));
        }
        let raw = Raw::new(words, &layout.encoding);
        let invalid = || Datum::Invalid(raw.bits());
        if (layout.missing().is_some() || layout.kind.has_digits()) && !raw.is_number() {
            return Value(if raw.is_missing() { Datum::Missing } else { invalid() });
        }
        let counts = raw.counts();
        let unscaled =
            || match (layout.kind, f32::from_bits(counts as u32), f64::from_bits(counts as u64)) {
                (Type::F32, float, _) if !float.is_nan() => Datum::F32(float),
                (Type::F64, _, float) if !float.is_nan() => Datum::F64(float),
                (Type::F32 | Type::F64, ..) => Datum::Missing,
                _ => Datum::Number(Decimal::new(counts, 0)),
            };
        Value(match &self.meaning {
            Meaning::Plain => unscaled(),
            Meaning::State { inverted } => Datum::Bool((counts != 0) != *inverted),
            Meaning::Choices(names) if layout.kind == Type::Bool => {
                Datum::Choice((counts != 0).into(), names.clone())
            }
            Meaning::Choices(names) => Datum::Choice(counts, names.clone()),
            Meaning::Flags(names) => Datum::Flags(counts as u64, names.clone()),
            Meaning::Powered { .. } if exponent.is_none_or(Value::is_missing) => Datum::Missing,
            Meaning::Scaled { .. } | Meaning::Powered { .. } => self
                .scaling(exponent)
                .and_then(|(scale, offset)| scaled(Value(unscaled()), scale, offset))
                .unwrap_or_else(invalid),
        })
    }

    /// Its scale and offset, or `None` if `exponent` gives no scale.
    pub(crate) fn scaling(&self, exponent: Option<&Value>) -> Option<(Decimal, Decimal)> {
        match self.meaning {
            Meaning::Scaled { scale, offset } => Some((scale, offset)),
            Meaning::Powered { offset, .. } => {
                Some((number::power_of_ten(exponent?.number()?.to_fixed(0).ok()?)?, offset))
            }
            _ => Some((ONE, ZERO)),
        }
    }
}

fn scaled(counts: Value, scale: Decimal, offset: Decimal) -> Option<Datum> {
    let exact = counts.number().and_then(|counts| counts.checked_mul(scale)?.checked_add(offset));
    match (exact, &counts.0) {
        (Some(number), _) => Some(Datum::Number(number)),
        (None, Datum::Missing) => Some(Datum::Missing),
        (None, Datum::Number(_)) => None,
        // The float is too large or too small for a decimal.
        (None, _) => Some(Datum::F64(counts.to_f64()? * scale.to_f64() + offset.to_f64())),
    }
}

/// Registers that belong to no map.
impl Type {
    fn bare(self, order: Order, len: usize) -> Option<Row> {
        let len =
            u16::try_from(len).ok().filter(|&len| self.registers().is_none_or(|it| it == len))?;
        Some(Row::new(
            "",
            Span::new(Table::Holding, 0, len),
            Layout::in_registers(self, order, len)?,
        ))
    }

    /// The value in `words`, or `None` if this type takes another number of registers.
    pub fn decode(self, order: Order, words: &[u16]) -> Option<Value> {
        Some(self.bare(order, words.len())?.decode(words, None))
    }

    /// The registers that hold the value `text`. A text takes as few as it can.
    ///
    /// # Errors
    /// This type cannot hold exactly that value.
    pub fn encode(self, order: Order, text: &str) -> Result<Vec<u16>, InvalidValue> {
        let len = match (self.registers(), self) {
            (Some(len), _) => len.into(),
            (None, Self::Text) => crate::text::encode(self, text)?.len().div_ceil(2).max(1),
            (None, _) => crate::text::encode(self, text)?.len().max(1),
        };
        let (row, mut words) = (self.bare(order, len).ok_or(ValueError::Overflow)?, vec![0; len]);
        row.store(&row.parse(text)?, None, &mut words)?;
        Ok(words)
    }
}
