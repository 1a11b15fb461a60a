//! What a row's counts mean: its unit, scale, codes and limits.

use modbus_rtu_core::quantity::Decimal;

use super::{Converter, slug};
use crate::Error;
use crate::error::quoted;
use crate::file::{Cells, Column, Line};
use crate::number::{self, ONE, ZERO};

impl Converter<'_> {
    /// Fills in the unit, the scale and what else gives the counts their meaning.
    pub(super) fn scale(
        &mut self,
        line: &Line,
        cells: &mut Cells,
        remarks: &mut Vec<String>,
    ) -> Result<(), Error> {
        let mut lists = vec![std::mem::take(&mut cells[Column::Choices])];
        if cells[Column::Unit].contains(['=', ':']) {
            lists.push(std::mem::take(&mut cells[Column::Unit]));
        }
        let decimal = |column, text: &str| {
            let number = self.notation.clear(text).ok().and_then(|it| number::parse(&it).ok());
            number.ok_or_else(|| {
                self.failure(line, column, "is no plain number; a map has no formula")
            })
        };
        let (factor, unit) = split_unit(&cells[Column::Unit]);
        let (in_unit, unit) = match factor {
            "" => (ONE, unit.to_owned()),
            _ if factor.ends_with('.') || goes_on_with_a_number(unit) => {
                return Err(self.failure(line, Column::Unit, "has no clear scale"));
            }
            _ => (decimal(Column::Unit, factor)?, unit.to_owned()),
        };
        let exponent = slug(cells[Column::Scale].trim_start_matches("10^"));
        let scale = match &*cells[Column::Scale] {
            "" => Some(in_unit),
            text if text.contains(char::is_alphabetic)
                && self.names.contains(&exponent)
                && in_unit == ONE =>
            {
                None
            }
            text => {
                let listed = decimal(Column::Scale, text)?;
                let title = self.columns.title(Column::Scale);
                let divides = match self.divides {
                    None if listed != ONE => self.want(which_way(title), false),
                    divides => divides == Some(true),
                };
                let scale = if divides { ONE.checked_div(listed) } else { Some(listed) };
                let scale = scale
                    .ok_or_else(|| self.failure(line, Column::Scale, "gives no exact decimal"))?;
                if scale != ONE && in_unit != ONE {
                    return Err(self.failure(line, Column::Unit, "has a scale too"));
                }
                scale.checked_mul(in_unit)
            }
        };
        cells[Column::Scale] = scale.map_or(format!("10^{exponent}"), |it: Decimal| it.to_string());
        let is_text = cells[Column::Type].ends_with("text");
        cells[Column::Unit] = if is_text { String::new() } else { unit };
        for column in Column::DECIMAL.into_iter().filter(|&it| it != Column::Scale) {
            cells[column] = self
                .notation
                .clear(&cells[column])
                .unwrap_or_else(|_| format!("{}?", cells[column]));
        }

        let is_plain = scale == Some(ONE)
            && (cells[Column::Offset].is_empty()
                || number::parse(&cells[Column::Offset]) == Ok(ZERO));
        for list in lists.into_iter().filter(|list| !list.is_empty()) {
            match codes(&list)
                .filter(|_| is_plain && !is_text && !cells[Column::Type].starts_with('f'))
            {
                Some(codes) => cells[Column::Choices] = codes,
                None => remarks.push(list),
            }
        }
        self.limits(cells, is_plain, remarks);
        Ok(())
    }

    /// Moves the limits among the `remarks` unless it is clear whether they are counts or values.
    fn limits(&mut self, cells: &mut Cells, is_plain: bool, remarks: &mut Vec<String>) {
        for column in [Column::Min, Column::Max, Column::Step, Column::Factory] {
            let is_clear = is_plain && number::parse(&cells[column]).is_ok();
            if !cells[column].is_empty() && !is_clear && !self.columns.given[column] {
                remarks.push(format!("{column} {}", std::mem::take(&mut cells[column])));
                let note = format!(
                    "it is kept only in the description; if it is in the point's unit, give --column {column}={}",
                    quoted(self.columns.title(column))
                );
                let note = Error::new(note).in_column(self.columns.title(column));
                if !self.notes.contains(&note) {
                    self.notes.push(note);
                }
            }
        }
    }
}

fn which_way(title: &str) -> String {
    let multiplies = format!("--column scale={}", quoted(title));
    format!(
        "which way its scale goes: give --scale-divides, or {multiplies} if it multiplies (powers of ten need rewriting as factors)"
    )
}

/// `0.1` and `V` of `0.1V`. The 1 of `1/min` is no scale.
pub(super) fn split_unit(unit: &str) -> (&str, &str) {
    let rest = unit.trim_start_matches(|c: char| c.is_ascii_digit() || matches!(c, '.' | ','));
    if rest.starts_with('/') {
        ("", unit)
    } else {
        (&unit[..unit.len() - rest.len()], rest.trim_start())
    }
}

/// Whether the number before `rest` is the start of a power or a range, as in `10E-1 V` or `4–20 mA`.
fn goes_on_with_a_number(rest: &str) -> bool {
    let signs = ['-', '+', '\u{2212}', '\u{2013}', '\u{207B}'];
    let is_exponent = |it: &str| it.starts_with(signs) || it.starts_with(char::is_numeric);
    is_exponent(rest)
        || rest.starts_with(['^', '*', '~', '\u{2026}'])
        || rest.starts_with("to ")
        || rest.strip_prefix(['e', 'E']).is_some_and(is_exponent)
}

/// `0=Off|1=On` of `0=Off;1=On` or `0:Off, 1:On`, if it is nothing but two or more such codes.
fn codes(list: &str) -> Option<String> {
    let separator = ['|', ';', ','].into_iter().find(|&it| list.contains(it))?;
    let code = |item: &str| {
        let (code, name) = item.split_once(['=', ':'])?;
        let is_one = !name.trim().is_empty() && !name.contains(['=', '|']);
        Some(format!("{}={}", number::whole::<i64>(code)?, name.trim())).filter(|_| is_one)
    };
    let codes: Vec<_> = list
        .split(separator)
        .filter(|it| !it.trim().is_empty())
        .map(code)
        .collect::<Option<_>>()?;
    (codes.len() > 1).then(|| codes.join("|"))
}
