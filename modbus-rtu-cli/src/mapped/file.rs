//! The settings of a map's unit as a TOML file, laid out like that of a known device.

use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use modbus_map::{Change, Point, Value};
use modbus_rtu_core::quantity::DateTime;
use toml::de::{DeTable, DeValue};
use toml_writer::{ToTomlKey, ToTomlValue};

use super::{MapFile, cell, shown};
use crate::error::{Error, Result};
use crate::names;
use crate::output::{Cell, printable};
use crate::source::Lines;

const FORMAT: &str = "1";
const MAX_LEN: u64 = 16 << 20;
const RESTORED: &str = "settings";
const COMPARED: &str = "not_writable";

/// The value of one setting.
#[derive(Clone)]
pub(super) enum Setting {
    Writable(Change),
    /// What a unit has shown but no master may write, such as a value outside its range.
    Odd(String),
}

/// Settings in the order of their map.
pub(super) type Settings = Vec<(&'static Point, Setting)>;

impl Setting {
    /// The `value` that a unit holds, if it has given one.
    pub(super) fn held(point: &Point, value: Option<&Value>) -> Self {
        let Some(value) = value else { return Self::Odd("n/a".into()) };
        let text = spelt(point, value);
        let change = point.to(&text).ok().filter(|change| change.value() == value);
        change.map_or(Self::Odd(text), Self::Writable)
    }

    pub(super) fn cell(&self, point: &'static Point) -> Cell {
        match self {
            Self::Writable(change) => cell(change.value(), point.unit()),
            Self::Odd(text) => {
                point.parse(text).map_or(Cell::text(text), |it| cell(&it, point.unit()))
            }
        }
    }
}

/// `value` as it is shown, or by its code if its name is that of another too.
fn spelt(point: &Point, value: &Value) -> String {
    let text = shown(point, value);
    value
        .code()
        .filter(|_| point.parse(&text).is_err())
        .map_or(text, |it| format!("unknown ({it})"))
}

impl PartialEq for Setting {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Writable(ours), Self::Writable(theirs)) => ours.value() == theirs.value(),
            (Self::Odd(ours), Self::Odd(theirs)) => ours == theirs,
            _ => false,
        }
    }
}

pub(super) fn to_text(file: &MapFile, settings: &Settings, saved: DateTime) -> String {
    let (mut restored, mut compared) = (String::new(), String::new());
    for (point, setting) in settings {
        let (table, text) = match setting {
            Setting::Writable(change) => (&mut restored, spelt(point, change.value())),
            Setting::Odd(text) => (&mut compared, text.clone()),
        };
        *table += &format!("{} = {}\n", point.name().to_toml_key(), text.to_toml_value());
    }
    if !compared.is_empty() {
        compared =
            format!("\n# The map does not let these values be written.\n[{COMPARED}]\n{compared}");
    }
    let name = Path::new(&file.name).file_name().unwrap_or_default().to_string_lossy();
    format!(
        "# Settings of one unit. `mbrtu diff` and `restore` need its map too.\n\
         format = {FORMAT}\nmap = {}\nsaved = \"{}Z\"\n\n\
         # A restore writes these.\n[{RESTORED}]\n{restored}{compared}",
        printable(&name).to_toml_value(),
        saved.to_string().replace(' ', "T"),
    )
}

/// Reads and checks a whole file. It has all of the map's settings, unless it says that it is partial.
pub(super) fn load(path: &Path, file: &'static MapFile) -> Result<Settings> {
    let name = path.display();
    let text = read(path).map_err(|error| Error::Usage(format!("cannot read {name}: {error}")))?;
    parse(&text, file).map_err(|(offset, why)| {
        let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        Error::Usage(format!("{name}: line {line}: {why}"))
    })
}

fn read(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    if File::open(path)?.take(MAX_LEN + 1).read_to_end(&mut bytes)? as u64 > MAX_LEN {
        return Err(io::Error::other("it is larger than 16 MiB"));
    }
    let (mut lines, mut text) = (Lines::new(bytes.as_slice())?, Vec::new());
    while let Some(line) = lines.next()? {
        text.push(line.text);
    }
    Ok(text.join("\n"))
}

/// Where a mistake is, and what.
type Mistake = (usize, String);

fn parse(text: &str, file: &'static MapFile) -> std::result::Result<Settings, Mistake> {
    let root = DeTable::parse(text).map_err(|error| {
        (
            error.span().map_or(text.len(), |it| it.start),
            format!("not valid TOML: {}", error.message()),
        )
    })?;
    let root = root.get_ref();
    let typed = |item: &toml::Spanned<DeValue<'_>>| {
        item.get_ref().as_str().or(text.get(item.span())).unwrap_or_default().to_owned()
    };
    match root.get("format") {
        Some(item) if typed(item) == FORMAT => {}
        Some(item) => {
            return Err((item.span().start, format!("this program reads only format {FORMAT}")));
        }
        None => return Err((0, "no `format` at the top: it is no settings file".into())),
    }
    if let Some(item) = root.get("device") {
        return Err((item.span().start, "the file is for a known device; leave out --map".into()));
    }

    let mut found = HashMap::new();
    for (key, item) in root {
        let (table, entries) = match (key.get_ref().as_ref(), item.get_ref()) {
            (table @ (RESTORED | COMPARED), DeValue::Table(entries)) => (table, entries),
            ("format" | "map" | "saved" | "partial", _) => continue,
            (other, _) => {
                return Err((key.span().start, format!("`{other}` does not belong here")));
            }
        };
        for (key, item) in entries {
            let mistake = |why: &dyn Display| (key.span().start, why.to_string());
            let point = setting_called(key.get_ref(), file).map_err(|it| mistake(&it.message()))?;
            let (name, value) = (point.name(), typed(item));
            let setting = match item.get_ref() {
                DeValue::Array(_) | DeValue::Table(_) => Err(format!("{name} takes one value")),
                _ if table == COMPARED => Ok(Setting::Odd(value)),
                _ if value.contains(char::REPLACEMENT_CHARACTER) => {
                    Err(format!("{name} is no UTF-8; save the file as that"))
                }
                _ => {
                    point.to(&value).map(Setting::Writable).map_err(|why| format!("{name}: {why}"))
                }
            };
            if found.insert(name, setting.map_err(|why| mistake(&why))?).is_some() {
                return Err(mistake(&format_args!("{name} is given twice")));
            }
        }
    }
    let is_partial = root.get("partial").is_some_and(|item| typed(item) == "true");
    let mut settings = Vec::new();
    for point in file.settings() {
        match found.remove(point.name()) {
            Some(setting) => settings.push((point, setting)),
            None if is_partial => {}
            None => {
                let why = "it is cut, or for another map; `partial = true` at its top allows that";
                return Err((text.len(), format!("the file ends without {}: {why}", point.name())));
            }
        }
    }
    Ok(settings)
}

fn setting_called(name: &str, file: &'static MapFile) -> Result<&'static Point> {
    match file.map.point(name) {
        Some(point) if point.is_restored() => Ok(point),
        Some(point) => Err(Error::Usage(format!("the map does not restore {}", point.name()))),
        None => {
            let otherwise = format!("is {} the right map?", file.name);
            Err(names::unknown("setting", name, file.settings().map(Point::name), &otherwise))
        }
    }
}
