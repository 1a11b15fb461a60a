//! A site: its buses, and the units on each.

mod bus;
mod keys;
mod read;

use std::fmt::{self, Write};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

pub use bus::Bus;
use modbus_breaker::Kind;
use modbus_map::{Map, Point};
use modbus_rtu_core::Peer;

/// The most bytes that a site file may have.
const MAX_LEN: u64 = 16 << 20;

/// What a site file says. Reading it opens no bus.
///
/// ```
/// let site: modbus_site::Site = r#"
///     format = 1
///
///     [[bus]]
///     name = "hall-a"
///     rtu_over_tcp = "192.0.2.10:4001"
///     baud = 9600
///
///     [[bus.unit]]
///     name = "Q1"
///     unit = 1
///     device = "pr112"
/// "#.parse()?;
/// assert_eq!(site.buses()[0].units()[0].name(), "Q1");
/// # Ok::<(), modbus_site::SiteError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Site {
    name: String,
    buses: Vec<Bus>,
}

impl Site {
    /// Reads the site file at `path`, with the maps and certificates that it names. Their paths
    /// count from its folder.
    ///
    /// # Errors
    /// The first mistake, with its line. A file of more than 16 MiB is refused.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, SiteError> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        let whole = |message| SiteError { line: None, message };
        File::open(path)
            .and_then(|file| file.take(MAX_LEN + 1).read_to_end(&mut bytes))
            .map_err(|error| whole(format!("cannot read it: {error}")))?;
        if bytes.len() as u64 > MAX_LEN {
            return Err(whole("it is larger than 16 MiB".into()));
        }
        match encoding_rs::UTF_8.decode(&bytes) {
            (text, _, false) => read::parse(&text, path.parent().unwrap_or(path)),
            (text, _, true) => {
                let at = text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
                Err(SiteError::at(&text, (at, "this is not UTF-8; save the file as that".into())))
            }
        }
    }

    /// Its name, or that of its first bus if it has none.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its buses, in the order of the file.
    pub fn buses(&self) -> &[Bus] {
        &self.buses
    }

    /// The units of all buses, in the order of the file.
    pub fn units(&self) -> impl Iterator<Item = &Unit> {
        self.buses.iter().flat_map(Bus::units)
    }
}

/// Paths in the text count from the working directory.
impl FromStr for Site {
    type Err = SiteError;

    fn from_str(text: &str) -> Result<Self, SiteError> {
        read::parse(text, Path::new(""))
    }
}

/// One breaker or mapped device of a site. A clone is cheap.
#[derive(Clone, Debug)]
pub struct Unit(pub(crate) Arc<Facts>);

#[derive(Debug)]
pub(crate) struct Facts {
    name: String,
    peer: Peer,
    kind: Option<Kind>,
    map: Option<(PathBuf, Map)>,
    pub(crate) every: Duration,
    /// The groups with a period of their own. `None` is never.
    rates: Vec<(String, Option<Duration>)>,
}

impl Unit {
    /// A breaker's group of voltages, power and energy.
    pub(crate) const MEASURES: &str = "measures";
    /// A breaker's group of settings.
    pub(crate) const SETTINGS: &str = "settings";

    /// Its name, which no other unit of the site has, in any case.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// Its name as that of one file on any system, without an extension. A character that could
    /// mean something else there is written as in a URL: `a/b` gives `a%2Fb`.
    pub fn file_stem(&self) -> String {
        let name = self.name();
        let stem = name.split('.').next().unwrap_or(name).trim_end().to_ascii_lowercase();
        // Windows takes these for devices, whatever the extension.
        let is_reserved = matches!(stem.as_str(), "con" | "prn" | "aux" | "nul")
            || matches!(stem.as_bytes(), [b'c', b'o', b'm', b'0'..=b'9'])
            || matches!(stem.as_bytes(), [b'l', b'p', b't', b'0'..=b'9']);
        escape(name, '%', |at, it| {
            it.is_control()
                || r#"/\:*?"<>|"#.contains(it)
                || at == 0 && (is_reserved || matches!(it, '.' | '-'))
        })
    }

    /// Its address, with the timing that its bus sets. A device fills in the rest.
    pub fn peer(&self) -> Peer {
        self.0.peer
    }

    /// The kind of breaker that the file says it is.
    pub fn kind(&self) -> Option<Kind> {
        self.0.kind
    }

    /// Its map, if it has one, and where that was read.
    pub fn map(&self) -> Option<(&Path, &Map)> {
        self.0.map.as_ref().map(|(path, map)| (path.as_path(), map))
    }

    /// The points of its map that are polled, each with its index and period. Those that a read
    /// clears are left for another master.
    pub(crate) fn watched_points(&self) -> impl Iterator<Item = (usize, &Point, Duration)> {
        let points = self.map().into_iter().flat_map(|(_, map)| map.points()).enumerate();
        let safe = points.filter(|(_, point)| point.is_readable() && !point.clears());
        safe.filter_map(|(index, point)| Some((index, point, self.period(point.group())?)))
    }

    /// How often `group` is read, if ever.
    pub(crate) fn period(&self, group: &str) -> Option<Duration> {
        let own = self.0.rates.iter().find(|(name, _)| name.eq_ignore_ascii_case(group));
        // Each takes several requests, and they change slowly or seldom.
        let polls = match group {
            _ if self.0.map.is_some() => 1,
            Self::SETTINGS => 30,
            _ => 5,
        };
        own.map_or(Some(self.0.every * polls), |&(_, period)| period)
    }
}

/// `text` with `mark` and two hex digits for each byte of a character that `is_special` at its
/// offset. The mark itself always is, so no two texts give the same.
pub(crate) fn escape(text: &str, mark: char, is_special: impl Fn(usize, char) -> bool) -> String {
    let mut escaped = String::new();
    for (at, character) in text.char_indices() {
        if character == mark || is_special(at, character) {
            for byte in character.encode_utf8(&mut [0; 4]).bytes() {
                let _ = write!(escaped, "{mark}{byte:02X}");
            }
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// A mistake in a site file. It displays as `line 7: ...`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SiteError {
    line: Option<usize>,
    message: String,
}

impl SiteError {
    fn at(text: &str, (offset, message): keys::Mistake) -> Self {
        let line = text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        Self { line: Some(line), message }
    }

    /// The line, counted from 1, unless the whole file is at fault.
    pub const fn line(&self) -> Option<usize> {
        self.line
    }
}

impl fmt::Display for SiteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line.map_or(Ok(()), |line| write!(f, "line {line}: "))?;
        f.write_str(&self.message)
    }
}

impl std::error::Error for SiteError {}
