//! One row of a `points!` table, and the type that it needs.

use std::collections::{BTreeSet, HashMap};

use modbus_rtu_core::point::{Format, Rule, Value};
use modbus_rtu_core::quantity::{self, Decimal};

use super::Identifiers;
use super::markdown::escape;
use crate::file::Column;
use crate::kind::order_name;
use crate::number::{ONE, ZERO};
use crate::point::{Meaning, Row};
use crate::value::{Datum, Names};
use crate::{AccessKind, Map, Order, Point, Type};

macro_rules! quantities {
    ($($name:ident)*) => {
        /// The core's quantities, each with its unit, its decimals and its bits.
        const QUANTITIES: &[(&str, &str, Option<u8>, u32)] = &[$(
            (stringify!($name), quantity::$name::UNIT, quantity::$name::DECIMALS, quantity::$name::BITS)
        ),*];
    };
}

quantities! {
    Current Voltage Power ReactivePower ApparentPower Energy ReactiveEnergy ApparentEnergy
    Frequency Temperature Seconds Percent TimesIn
}

pub(super) struct Writer<'a> {
    map: &'a Map,
    pub(super) names: Identifiers,
    constants: HashMap<&'a str, String>,
    /// The source of the types that rows have needed.
    pub(super) types: String,
    /// Their names by what they declare, so that like rows share one.
    declared: HashMap<String, String>,
    quantities: BTreeSet<&'static str>,
    has_text: bool,
}

/// A row on its way.
#[derive(Default)]
struct Parts {
    kind: String,
    clauses: Vec<String>,
    /// The columns that the table cannot say.
    unsaid: Vec<Column>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(
        map: &'a Map,
        names: Identifiers,
        constants: HashMap<&'a str, String>,
    ) -> Self {
        let (types, declared, quantities) = Default::default();
        Self { map, names, constants, types, declared, quantities, has_text: false }
    }

    pub(super) fn imports(&self) -> String {
        let text = if self.has_text { ", Text" } else { "" };
        let quantities = match Vec::from_iter(self.quantities.iter().copied()).as_slice() {
            [] => String::new(),
            names => format!("use modbus_rtu_core::quantity::{{{}}};\n", names.join(", ")),
        };
        format!(
            "use modbus_rtu_core::point::{{Catalog, GroupInfo, Map, Span{text}}};\n{quantities}use modbus_rtu_core::wire::Table;\n"
        )
    }

    pub(super) fn row(&mut self, point: &Point) -> String {
        let (row, layout) = (&*point.0, &point.0.layout);
        let mut parts = Parts::default();
        if point.order() != Order::Abcd {
            parts.clauses.push(format!("order \"{}\"", order_name(point.order())));
        }
        parts.clauses.extend(layout.field().map(|(low, high)| match low == high {
            true => format!("bit {low}"),
            false => format!("bits {low}..={high}"),
        }));
        match &row.meaning {
            _ if layout.kind.is_text() => self.text(row, &mut parts),
            _ if layout.kind.is_float() => float(row, &mut parts),
            Meaning::State { inverted } => {
                parts.kind = "bool".into();
                parts.clauses.extend(inverted.then(|| "true_when 0".into()));
                parts.clauses.extend(factory_counts(row).map(|counts| format!("factory {counts}")));
            }
            _ => self.number(point, &mut parts),
        }
        if let Some(bits) = layout.missing() {
            parts.clauses.push(format!("na {bits:#X}"));
        }
        // A read of NaN gives `None`, as through the map. A setting stays a plain float.
        if layout.missing().is_some() || layout.kind.is_float() && !row.access.is_writable() {
            parts.kind = format!("Option<{}>", parts.kind);
        }
        let rule = |it: &Point| Rule::new(it.span(), &it.0.layout.encoding, it.access());
        let mut others = self.map.overlapping(row.span).filter(|it| it.name() != row.name);
        if row.access.is_writable()
            && let Some(other) = others.find(|it| rule(it).collides(&rule(point)))
        {
            parts.clauses.push(format!("overlaps \"{}\"", self.constants[other.name()]));
        }

        let about = if row.description.is_empty() { &row.name } else { &row.description };
        let mut doc = format!("        /// {}\n", escape(about));
        if let Some(unsaid) = point.must_apply(&parts.unsaid) {
            doc += &format!("        /// {}\n", escape(&unsaid));
        }
        let access = match row.access {
            _ if point.clears() => " as ReadClears",
            AccessKind::ReadWrite => " as ReadWrite",
            AccessKind::WriteOnly => " as WriteOnly",
            _ => "",
        };
        let format = match layout.encoding.format() {
            Format::F32 => "F32".into(),
            Format::F64 => "F64".into(),
            format => format!("{format:?}"),
        };
        let clauses: String = parts.clauses.iter().map(|clause| format!(", {clause}")).collect();
        let (name, table, address) =
            (&self.constants[point.name()], row.span.table(), row.span.start());
        format!(
            "{doc}        {name}: {}{access} = {table:?} {address}, {format}{clauses};\n",
            parts.kind
        )
    }

    fn text(&mut self, row: &Row, parts: &mut Parts) {
        self.has_text = true;
        let per_register = if row.layout.kind == Type::Text { 2 } else { 1 };
        parts.kind = format!("Text<{}>", per_register * row.layout.len);
        match row.factory.as_ref().map(ToString::to_string) {
            Some(text) if text.is_ascii() && !text.contains('\\') => {
                parts.clauses.push(format!("factory {text:?}"))
            }
            _ => parts.unsaid.push(Column::Factory),
        }
    }

    fn number(&mut self, point: &Point, parts: &mut Parts) {
        let (row, layout) = (&*point.0, &point.0.layout);
        let bits = layout.width().next_power_of_two().max(16);
        let scaling = row
            .scaling(None)
            .filter(|_| !matches!(row.meaning, Meaning::Choices(_) | Meaning::Flags(_)));
        let is_quantity = scaling.is_some_and(|it| it != (ONE, ZERO) || !row.unit.is_empty());
        let quantity = scaling
            .filter(|_| is_quantity)
            .and_then(|(scale, offset)| self.quantity(row, scale, offset));
        let (scale, offset) = scaling.filter(|_| quantity.is_some()).unwrap_or((ONE, ZERO));
        let decimals = quantity.as_ref().map_or(0, |(_, decimals)| *decimals);
        parts.kind = match (&row.meaning, quantity) {
            (_, Some((name, _))) => name,
            (Meaning::Choices(names), _) if bits == 16 && names[0].0 >= 0 => {
                self.coded(point, names)
            }
            (Meaning::Flags(names), _) => self.flags(point, names, bits),
            _ => {
                parts.unsaid.extend([Column::Scale, Column::Offset, Column::Unit, Column::Choices]);
                format!("{}{bits}", if layout.kind.is_signed() { 'i' } else { 'u' })
            }
        };
        parts.clauses.extend((scale != ONE).then(|| format!("scale {scale}")));
        parts.clauses.extend((offset != ZERO).then(|| format!("offset {offset}")));

        let is_in_unit = row.scaling(None) == Some((scale, offset));
        let value = |counts: i128| Decimal::new(counts, 0).checked_mul(scale)?.checked_add(offset);
        let fits = |number: &Decimal| number.to_fixed(decimals).is_ok_and(|it| it.abs() < 1 << 62);
        let is_held = |number: &Decimal| {
            let counts = number.checked_sub(offset).and_then(|it| it.checked_div(scale));
            fits(number) && counts.is_some_and(|it| it.to_fixed(0).is_ok())
        };
        let size = 1 << layout.width();
        let (lowest, highest) =
            if layout.kind.is_signed() { (-size / 2, size / 2 - 1) } else { (0, size - 1) };
        let range = || {
            // A step counts from the minimum, or else from zero.
            let first = row.min.or(value(lowest).filter(|it| row.step.is_none() || *it == ZERO));
            let (min, max) = (first.filter(is_held)?, row.max.or(value(highest)).filter(is_held)?);
            let steps = |step: Decimal| step.checked_div(scale)?.to_fixed(0).ok();
            let step = match row.step {
                Some(step)
                    if steps(step).is_some()
                        && step.to_fixed(decimals).ok()? <= u32::MAX.into() =>
                {
                    format!(", step {step}")
                }
                Some(_) => return None,
                None => String::new(),
            };
            (is_in_unit && min <= max).then(|| format!("range {min}..={max}{step}"))
        };
        match range().filter(|_| row.min.or(row.max).or(row.step).is_some()) {
            Some(range) => parts.clauses.push(range),
            None => parts.unsaid.extend([Column::Min, Column::Max, Column::Step]),
        }
        match factory_counts(row).and_then(value).filter(fits) {
            Some(factory) => parts.clauses.push(format!("factory {factory}")),
            None => parts.unsaid.push(Column::Factory),
        }
    }

    /// The name and the decimals of a quantity that holds the row's values, if one can.
    fn quantity(&mut self, row: &Row, scale: Decimal, offset: Decimal) -> Option<(String, u8)> {
        // How many bits its values need at so many decimals.
        let needs = |decimals: u8| {
            let scale = u32::try_from(scale.to_fixed(decimals).ok()?).ok().filter(|&it| it > 0)?;
            i32::try_from(offset.to_fixed(decimals).ok()?).ok()?;
            Some(u32::from(row.layout.width()) + scale.ilog2() + 2)
        };
        let ours = QUANTITIES.iter().find(|(_, unit, ..)| *unit == row.unit);
        if let Some(&(name, _, Some(decimals), bits)) = ours
            && needs(decimals).is_some_and(|needed| needed <= bits)
        {
            self.quantities.insert(name);
            return Some((name.into(), decimals));
        }
        let (decimals, bits) = (0..=9).find_map(|decimals| Some((decimals, needs(decimals)?)))?;
        let (repr, unit) = (if bits < 64 { "i64" } else { "i128" }, &row.unit);
        let body = format!("({repr}): {unit:?}, decimals {decimals}, from_steps / steps;");
        let about = format!(
            "A value{}{}, in steps of {}.",
            if unit.is_empty() { "" } else { " in " },
            escape(unit),
            Decimal::new(1, decimals)
        );
        Some((
            self.declare(&format!("{} value", row.name), "quantity", &about, "struct", body),
            decimals,
        ))
    }

    fn coded(&mut self, point: &Point, names: &Names) -> String {
        let mut variants = Identifiers::without("Self Unknown ALL");
        let variant = |(code, name): &(i128, String)| {
            format!("        {} = {code} => {name:?},\n", variants.camel(name))
        };
        let body = format!(" {{\n{}    }}", names.iter().map(variant).collect::<String>());
        self.declare(
            point.name(),
            "coded",
            &format!("The choices of {}.", escape(point.name())),
            "enum",
            body,
        )
    }

    fn flags(&mut self, point: &Point, names: &Names, bits: u8) -> String {
        let mut constants = Identifiers::without("FLAGS");
        let flag = |(bit, name): &(i128, String)| {
            format!(
                "        /// {}\n        const {} = 1 << {bit};\n",
                escape(name),
                constants.constant(name)
            )
        };
        let body = format!(": u{bits} {{\n{}    }}", names.iter().map(flag).collect::<String>());
        self.declare(
            point.name(),
            "flags",
            &format!("The flags of {}.", escape(point.name())),
            "struct",
            body,
        )
    }

    /// The name of the type with this `body`, which is declared with `by` if it is new.
    fn declare(
        &mut self,
        name: &str,
        by: &str,
        about: &str,
        keyword: &str,
        body: String,
    ) -> String {
        let declare = |body: &String| {
            let name = self.names.camel(name);
            self.types += &format!(
                "modbus_rtu_core::{by}! {{\n    /// {about}\n    pub {keyword} {name}{body}\n}}\n\n"
            );
            name
        };
        self.declared.entry(body).or_insert_with_key(declare).clone()
    }
}

fn float(row: &Row, parts: &mut Parts) {
    parts.kind = row.layout.kind.to_string();
    parts.unsaid.push(Column::Step);
    if row.meaning != Meaning::Plain {
        use Column::{Factory, Max, Min, Offset, Scale, Unit};
        return parts.unsaid.extend([Scale, Offset, Unit, Min, Max, Factory]);
    }
    parts.clauses.extend((!row.unit.is_empty()).then(|| format!("unit {:?}", row.unit)));
    let is_short = |number: &Decimal| number.to_fixed(6).is_ok_and(|it| i64::try_from(it).is_ok());
    match row.min.filter(is_short).zip(row.max.filter(is_short)) {
        Some((min, max)) => parts.clauses.push(format!("range {min}..={max}")),
        None => parts.unsaid.extend([Column::Min, Column::Max]),
    }
    match row.factory.as_ref().and_then(|value| value.number()) {
        Some(factory) => parts.clauses.push(format!("factory {factory}")),
        None => parts.unsaid.push(Column::Factory),
    }
}

/// The counts of the factory value, if the row alone says what they are.
fn factory_counts(row: &Row) -> Option<i128> {
    let mut words = vec![0; row.layout.len.into()];
    row.store(row.factory.as_ref().filter(|it| it.0 != Datum::Missing)?, None, &mut words).ok()?;
    Some(modbus_rtu_core::point::Raw::new(&words, &row.layout.encoding).counts())
}
