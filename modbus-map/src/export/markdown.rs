//! A map as the register list of a manual.

use crate::file::Column;
use crate::point::Meaning;
use crate::text::one_line;
use crate::{Map, Point};

const TITLES: [&str; 10] = [
    "Name",
    "Table",
    "Address",
    "Type",
    "Scale",
    "Unit",
    "Access",
    "Values",
    "Factory",
    "Description",
];

impl Map {
    /// The map as Markdown under the heading `title`, with a table for each group.
    pub fn to_markdown(&self, title: &str) -> String {
        let properties = &self.0.properties;
        let mut text = format!(
            "# {}\n\nAddresses count from 0, as on the wire. A value is its counts times its scale, \
             plus its offset. In an order such as `cdab`, `a` is the most significant byte. Bit 0 \
             is the lowest. A read holds at most {} registers.\n",
            escape(&one_line(title)),
            properties.max_read,
        );
        for (runs, rule) in [
            (&properties.blocks, "A read stays inside one of these blocks"),
            (&properties.read_whole, "These are read whole or not at all"),
            (&properties.wide, "Each of these registers holds 32 bits"),
        ] {
            if !runs.all().is_empty() {
                text += &format!("\n{rule}: {}.\n", runs.to_string().replace('|', ", "));
            }
        }
        for (group, points) in self.grouped(Point::group) {
            text += &format!(
                "\n## {}\n\n",
                if group.is_empty() { "Points".into() } else { escape(group) }
            );
            let rows: Vec<_> = points.into_iter().map(row).collect();
            let is_used = |&at: &usize| rows.iter().any(|row| !row[at].is_empty());
            let used: Vec<_> = (0..TITLES.len()).filter(is_used).collect();
            let line = |cell: &dyn Fn(usize) -> String| {
                format!("| {} |\n", used.iter().map(|&at| cell(at)).collect::<Vec<_>>().join(" | "))
            };
            text += &(line(&|at| TITLES[at].into()) + &line(&|_| "---".into()));
            text.extend(rows.iter().map(|row| line(&|at| escape(&row[at]))));
        }
        text
    }
}

fn row(point: &Point) -> [String; TITLES.len()] {
    let (cells, span) = (point.cells(), point.span());
    let join = |parts: &[(&str, &str)]| {
        let given = parts.iter().filter(|(_, part)| !part.is_empty());
        given.map(|(label, part)| format!("{label}{part}")).collect::<Vec<_>>().join(", ")
    };
    let is_number = matches!(
        point.0.meaning,
        Meaning::Plain | Meaning::Scaled { .. } | Meaning::Powered { .. }
    );
    let range = point.allowed().filter(|_| is_number).unwrap_or_default();
    let bits = if cells[Column::Bits].contains('-') { "bits " } else { "bit " };
    [
        point.name().into(),
        span.table().to_string(),
        match span.count() {
            1 => span.start().to_string(),
            _ => format!("{}-{}", span.start(), span.end() - 1),
        },
        join(&[
            ("", &cells[Column::Type]),
            ("", &cells[Column::Order]),
            (bits, &cells[Column::Bits]),
        ]),
        join(&[("", &cells[Column::Scale]), ("offset ", &cells[Column::Offset])]),
        point.unit().into(),
        cells[Column::Access].clone(),
        join(&[
            ("", &range),
            ("", &cells[Column::Choices].replace('|', ", ")),
            ("bit ", &cells[Column::Flags].replace('|', ", bit ")),
            ("not available: ", &cells[Column::Na]),
        ]),
        cells[Column::Factory].clone(),
        point.description().into(),
    ]
}

/// One line of `text` with no markup, link or HTML left in it.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
        let is_in_word =
            || before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric);
        match c {
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '&' => escaped += "&amp;",
            '_' if is_in_word() => escaped.push(c),
            ':' if after.starts_with("//") => escaped += "\\:",
            '\\' | '`' | '*' | '_' | '[' | ']' | '|' | '#' | '~' | '$' => escaped.extend(['\\', c]),
            _ => escaped.push(c),
        }
    }
    escaped
}
