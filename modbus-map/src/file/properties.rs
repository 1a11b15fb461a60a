//! The rows above the header that say something of the whole device, such as `# max_gap = 4`.

use std::fmt::Display;

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::{MAX_READ_BITS, MAX_READ_REGISTERS};

use super::Line;
use crate::addresses::Runs;
use crate::error::quoted;
use crate::text::plain;
use crate::{Error, Order, kind, number};

const FORMAT: u32 = 1;
const KEYS: [&str; 8] =
    ["format", "max_read", "max_gap", "order", "not_restored", "blocks", "read_whole", "wide"];

#[derive(Clone, PartialEq)]
pub(crate) struct Properties {
    pub(crate) max_read: u16,
    pub(crate) max_gap: u16,
    pub(crate) blocks: Runs,
    pub(crate) read_whole: Runs,
    /// The registers of 32 bits.
    pub(crate) wide: Runs,
    /// The rows take this over, and then it is `abcd` again.
    pub(crate) order: Order,
    /// Its row and its names, which the rows take over too.
    pub(crate) not_restored: (usize, Vec<String>),
}

impl Default for Properties {
    fn default() -> Self {
        Self {
            max_read: MAX_READ_REGISTERS,
            max_gap: 0,
            blocks: Runs::default(),
            read_whole: Runs::default(),
            wide: Runs::default(),
            order: Order::Abcd,
            not_restored: (0, Vec::new()),
        }
    }
}

impl Properties {
    pub(crate) fn parse<'a>(titles: impl IntoIterator<Item = &'a Line>) -> Result<Self, Error> {
        let (mut properties, mut seen) = (Self::default(), Vec::new());
        for line in titles {
            let Some((key, value)) = property(line)? else { continue };
            let mistake =
                |why: &dyn Display| Error::new(format!("{key}: {why}")).in_row(line.number);
            if seen.contains(&key) {
                return Err(mistake(&"it is given twice"));
            }
            seen.push(key);
            properties.set(key, &value, line.number).map_err(|why| mistake(&why))?;
        }
        Ok(properties)
    }

    pub(super) fn refuse_below_header(line: &Line) -> Result<(), Error> {
        match property(line) {
            Ok(Some((key, _))) => {
                Err(Error::new(format!("{key} belongs above the header")).in_row(line.number))
            }
            _ => Ok(()),
        }
    }

    fn set(&mut self, key: &str, value: &str, row: usize) -> Result<(), String> {
        let items = value.split('|').map(str::trim).filter(|item| !item.is_empty());
        let spans = || items.clone().map(span).collect::<Result<Vec<_>, _>>();
        match key {
            "format" if number::whole(value) == Some(FORMAT) => {}
            "format" => return Err(format!("this version reads {FORMAT}, not {}", quoted(value))),
            "max_read" => {
                let count = number::whole(value).filter(|it| (1..=MAX_READ_REGISTERS).contains(it));
                self.max_read = count.ok_or("expected 1 to 125")?;
            }
            "max_gap" => self.max_gap = number::whole(value).ok_or("expected 0 to 65535")?,
            "order" => self.order = kind::order(value).map_err(|error| error.to_string())?,
            "not_restored" => self.not_restored = (row, items.map(String::from).collect()),
            "blocks" => self.blocks = Runs::apart(spans()?),
            "read_whole" => self.read_whole = Runs::apart(spans()?),
            _ if spans()?.iter().any(|span| span.table().holds_bits()) => {
                return Err("only registers can be wide".into());
            }
            _ => self.wide = Runs::new(spans()?, |gap, _| gap == 0),
        }
        Ok(())
    }

    /// How many words each address of `span` holds: two in wide registers.
    pub(crate) fn stride(&self, span: Span) -> u16 {
        if self.wide.overlaps(span) { 2 } else { 1 }
    }

    /// The most addresses in a read that starts with `span`.
    pub(crate) fn most(&self, span: Span) -> u16 {
        match span.table().holds_bits() {
            true => MAX_READ_BITS,
            false => self.max_read.min(MAX_READ_REGISTERS / self.stride(span)),
        }
    }

    /// The rows that say the same, but for `not_restored`, which is `names`.
    pub(crate) fn rows(&self, names: &[&str]) -> Vec<String> {
        let unless =
            |value: u16, default| if value == default { String::new() } else { value.to_string() };
        let values = [
            FORMAT.to_string(),
            unless(self.max_read, MAX_READ_REGISTERS),
            unless(self.max_gap, 0),
            String::new(),
            names.join("|"),
            self.blocks.to_string(),
            self.read_whole.to_string(),
            self.wide.to_string(),
        ];
        let given = KEYS.iter().zip(values).filter(|(_, value)| !value.is_empty());
        given.map(|(key, value)| format!("# {key} = {value}")).collect()
    }
}

/// The key and the value in `line`, unless it is a mere title.
fn property(line: &Line) -> Result<Option<(&'static str, String)>, Error> {
    let text = line.cells().filter(|cell| !cell.is_empty()).collect::<Vec<_>>().join(" ");
    let halves = text.split_once('=').or(text.split_once(':').filter(|_| text.starts_with('#')));
    // `Word order: CDAB` and `# order cdab` were meant as that property.
    let unless_meant = || match text.rsplit([' ', ',', ':', '=']).next().map(str::to_lowercase) {
        Some(order) if ["cdab", "badc", "dcba"].contains(&order.as_str()) => {
            Err(Error::new(format!("write this title as # order = {order}")).in_row(line.number))
        }
        _ => Ok(None),
    };
    let Some((typed, value)) = halves else { return unless_meant() };
    let letters: String = plain(typed).take(20).collect();
    let slips = |key: &&str| strsim::osa_distance(&letters, &key.replace('_', ""));
    // To take a misspelt `order` for a title would give wrong values.
    let synonym = ["wordorder", "byteorder"].contains(&letters.as_str()).then_some("order");
    match KEYS.into_iter().find(|key| slips(key) <= 1).or(synonym) {
        // A file that was saved with another separator may keep the old one behind the value.
        Some(key) if slips(&key) == 0 => {
            Ok(Some((key, value.trim_matches([' ', ',', ';']).into())))
        }
        Some(key) => {
            let message = format!(
                "no property is called {}; did you mean {key}?",
                quoted(typed.trim_matches(['#', ' ']))
            );
            Err(Error::new(message).in_row(line.number))
        }
        None => unless_meant(),
    }
}

/// Reads `input 100-111`.
fn span(text: &str) -> Result<Span, String> {
    let read = || {
        let (table, addresses) = text.split_once(' ')?;
        let (first, last): (u16, u16) = number::range(addresses)?;
        Some(Span::new(kind::table(table).ok()?, first, (last - first).checked_add(1)?))
    };
    read().ok_or_else(|| format!("expected addresses like 'input 100-111', not {}", quoted(text)))
}
