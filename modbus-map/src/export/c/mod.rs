//! A map as constants for a C program, and as a table for its slave.

mod limits;
mod table;

use modbus_rtu_core::quantity::Decimal;
use modbus_rtu_core::wire::Table;

use super::{Identifiers, words};
use crate::error::quoted;
use crate::file::Column;
use crate::point::Meaning;
use crate::value::Datum;
use crate::{Error, Map, Point};

impl Map {
    /// The map as a C header, with macros that start with `prefix`, such as `METER_U_L1_ADDRESS`.
    ///
    /// Behind the `mbrtu.h` of `modbus-rtu-c`, it also declares a table for that library to serve.
    ///
    /// # Errors
    /// `prefix` has no ASCII letter or digit, or is that library's own.
    pub fn to_c(&self, prefix: &str) -> Result<String, Error> {
        if words(prefix).next().is_none_or(|first| first.eq_ignore_ascii_case("mbrtu")) {
            let why = "it needs an ASCII letter or digit, and cannot start with mbrtu";
            return Err(Error::new(format!("{} is no prefix for C: {why}", quoted(prefix))));
        }
        // With the wrong macro a program would still compile, so none gets a name that two want.
        let mut names = Identifiers::numbering_repeats(self.points().iter().flat_map(|point| {
            let suffixes = constants(point).into_iter().map(|(suffix, _)| suffix).chain([""]);
            suffixes.map(move |suffix| format!("{prefix} {} {suffix}", point.name()))
        }));
        let guard = names.constant(&format!("{prefix} map h"));
        let mut text = format!(
            "/* Addresses count from 0, as on the wire. FUNCTION reads a point, and COUNT is its\n \
             * number of addresses. Its counts are (registers & MASK) >> SHIFT, and its value is\n \
             * counts * SCALE + OFFSET. MIN, MAX, STEP and FACTORY are values, and NA is counts. */\n\n\
             #ifndef {guard}\n#define {guard}\n"
        );
        for point in self.points() {
            text += &format!("\n/* {} */\n", comment(&summary(point)));
            for (suffix, value) in constants(point) {
                let name = names.constant(&format!("{prefix} {} {suffix}", point.name()));
                text += &format!("#define {name} {value}\n");
            }
        }
        Ok(text + &format!("\n#endif /* {guard} */\n") + &self.c_table(prefix, &mut names))
    }
}

fn summary(point: &Point) -> String {
    let cells = point.cells();
    let power =
        point.exponent().map(|_| format!("scale {}", cells[Column::Scale])).unwrap_or_default();
    let inverted =
        if point.0.meaning == (Meaning::State { inverted: true }) { "0 is on" } else { "" };
    let facts = [Column::Table, Column::Type, Column::Order, Column::Access].map(|it| &*cells[it]);
    let facts: Vec<_> =
        facts.into_iter().chain([&*power, inverted]).filter(|it| !it.is_empty()).collect();
    format!("{}: {}. {}", point.name(), facts.join(", "), point.description()).trim_end().into()
}

fn constants(point: &Point) -> Vec<(&str, String)> {
    let (row, span) = (&*point.0, point.span());
    let function = match span.table() {
        Table::Coils => 1,
        Table::Discrete => 2,
        Table::Holding => 3,
        Table::Input => 4,
    };
    let hex = |bits: u64| format!("{bits:#X}u");
    let whole = |number: i128| literal(Decimal::new(number, 0));
    let field = row.layout.field();
    let scaling = match row.meaning {
        Meaning::Scaled { scale, offset } => (Some(scale), Some(offset)),
        Meaning::Powered { offset, .. } => (None, Some(offset)),
        _ => (None, None),
    };
    let factory = row.factory.as_ref().and_then(|value| match &value.0 {
        Datum::Text(text) => Some(string(text)),
        Datum::Bool(state) => {
            Some(whole((*state != (row.meaning == Meaning::State { inverted: true })).into()))
        }
        _ => value.code().map(whole).or(value.number().map(literal)),
    });
    let facts = [
        ("function", Some(function.to_string())),
        ("address", Some(format!("{}u", span.start()))),
        ("count", Some(format!("{}u", span.count()))),
        ("mask", field.map(|(low, _)| hex(u64::MAX >> (64 - row.layout.width()) << low))),
        ("shift", field.map(|(low, _)| low.to_string())),
        ("scale", scaling.0.map(literal)),
        ("offset", scaling.1.map(literal)),
        ("unit", Some(string(&row.unit)).filter(|_| !row.unit.is_empty())),
        (
            "na",
            row.layout.missing().map(|bits| match row.layout.kind.is_signed() {
                true => whole(
                    ((bits << (64 - row.layout.width())) as i64 >> (64 - row.layout.width()))
                        .into(),
                ),
                false => hex(bits),
            }),
        ),
        ("min", row.min.map(literal)),
        ("max", row.max.map(literal)),
        ("step", row.step.map(literal)),
        ("factory", factory),
    ];
    let mut constants: Vec<_> =
        facts.into_iter().filter_map(|(name, it)| Some((name, it?))).collect();
    match &row.meaning {
        Meaning::Choices(names) => {
            constants.extend(names.iter().map(|(code, it)| (&**it, whole(*code))))
        }
        Meaning::Flags(names) => {
            constants.extend(names.iter().map(|(bit, it)| (&**it, hex(1 << bit))))
        }
        _ => {}
    }
    constants
}

/// `number` as a constant of a type that holds it.
fn literal(number: Decimal) -> String {
    const LOWEST: i128 = i64::MIN as i128;
    let digits = match number.to_fixed(0) {
        // C has no negative constants, and the magnitude of this one fits no signed type.
        Ok(LOWEST) => format!("-{} - 1", i64::MAX),
        Ok(whole) if i64::try_from(whole).is_ok() => whole.to_string(),
        Ok(whole) if u64::try_from(whole).is_ok() => format!("{whole}u"),
        Ok(whole) => format!("{whole}.0"),
        Err(_) => number.to_string(),
    };
    if digits.starts_with('-') { format!("({digits})") } else { digits }
}

/// `text` with nothing that ends a comment, starts one or is a trigraph.
fn comment(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        if matches!(
            (safe.chars().next_back(), c),
            (Some('*'), '/') | (Some('/'), '*') | (Some('?'), '?')
        ) {
            safe.push(' ');
        }
        safe.push(c);
    }
    safe
}

fn string(text: &str) -> String {
    let escape = |byte: u8| match byte {
        b'"' | b'\\' | b'?' => format!("\\{}", char::from(byte)),
        b' '..=b'~' => char::from(byte).into(),
        // Unlike hex, an octal escape ends after three digits.
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escape).collect::<String>())
}
