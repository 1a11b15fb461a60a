//! An [`Adapter`] without its type, so that the subcommands are written and compiled once.

use std::io;

use abb_sace_maps::sace::{Addressing, Product};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use modbus_breaker::settings::{Layout, Snapshot};
use modbus_breaker::{AsyncBreaker, Breaker};
use modbus_rtu_core::point::{Catalog, Change, Chunk, Entry, GroupInfo, Map, Plan, Row, Span};
use modbus_rtu_core::quantity::{Current, ValueError};
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::wire::LengthRule;
use modbus_rtu_core::{Peer, UnitId};

use super::adapter::{Adapter, Twin};
use super::{Command, DEVICES, Emulated, Log, Sample};
use crate::error::{BusError, Error, Result};
use crate::names;
use crate::options::Options;
use crate::output::Cell;
use crate::session::Session;

type Read = fn(&mut Session, Span, &mut dyn FnMut(&Chunk<'_>)) -> std::result::Result<(), BusError>;
type Driver = Box<dyn Breaker<io::Error>>;
type Emulate = fn(UnitId, &Options) -> Box<Unit<dyn Emulated>>;

/// A known kind of device. The [`Adapter`] describes most fields.
pub(crate) struct Device {
    pub(crate) name: &'static str,
    aliases: &'static [&'static str],
    pub(crate) title: &'static str,
    pub(crate) sace: Option<Product>,
    pub(crate) secrets: &'static [Span],
    pub(crate) length_rule: Option<LengthRule>,
    pub(crate) commands: &'static [Command],
    pub(crate) logs: &'static [Log],
    pub(crate) groups: &'static [GroupInfo],
    pub(crate) log_groups: &'static [GroupInfo],
    pub(crate) map: fn() -> std::result::Result<modbus_map::Map, modbus_map::Error>,
    pub(crate) cleared_by_read: &'static [Span],
    pub(crate) relative_currents: &'static [Span],
    pub(crate) ratings: &'static [Span],
    pub(crate) rating: fn(&mut Session, Span) -> Result<Option<Current>>,
    /// Adds the device's own timing wherever the user has given none.
    pub(crate) timing: fn(Peer) -> Peer,
    pub(crate) plan: fn(&[Span]) -> Vec<Span>,
    pub(crate) read: Read,
    pub(crate) trip_points: &'static [Row],
    pub(crate) reviews_strangers: bool,
    pub(crate) assign: fn(&Entry, &str) -> std::result::Result<Assignment, ValueError>,
    pub(crate) set: fn(&mut Session, &[Assignment]) -> Result,
    pub(crate) present: fn(&mut Session, &mut [Sample]) -> Result,
    /// For `scan`: a few words on the unit, such as its rating.
    pub(crate) describe: fn(&mut Session) -> Result<String>,
    /// The session's unit behind the common interface, with no password. Nothing is sent.
    pub(crate) breaker: fn(&Session) -> Driver,
    pub(crate) settings: &'static Layout,
    pub(crate) for_restore: fn(&mut Session, held: &Snapshot, wanted: &Snapshot) -> Result<Driver>,
    pub(crate) caution: fn(&mut Session) -> std::result::Result<Option<&'static str>, BusError>,
    pub(crate) emulate: Emulate,
}

/// A new value that its setting can take.
pub(crate) struct Assignment {
    pub(crate) entry: Entry,
    pub(crate) new: Cell,
    pub(crate) asks: bool,
    text: String,
}

impl Device {
    pub(super) const fn of<A: Adapter>() -> Self {
        Self {
            name: Twin::<A>::KIND.name(),
            aliases: A::ALIASES,
            title: Twin::<A>::KIND.title(),
            sace: A::SACE,
            secrets: Twin::<A>::SECRETS,
            length_rule: A::LENGTH_RULE,
            commands: A::COMMANDS,
            logs: A::LOGS,
            groups: A::Map::GROUPS,
            log_groups: <A::Map as Catalog>::LOGS,
            map: modbus_map::Map::of::<A::Map>,
            cleared_by_read: A::Map::CLEARED_BY_READ,
            relative_currents: A::RELATIVE_CURRENTS,
            ratings: A::RATINGS,
            rating: A::rating,
            timing: |peer| A::at(peer, Addressing::Standard).peer(),
            plan: |spans| Plan::<A::Map, _>::new(spans).collect(),
            read: A::read_span,
            trip_points: Twin::<A>::TRIP_DATA,
            reviews_strangers: A::REVIEWS_STRANGERS,
            assign: assign::<A>,
            set: set::<A>,
            present: A::present,
            describe: describe::<A>,
            breaker: |session| Box::new(A::of(session)),
            settings: Twin::<A>::SETTINGS,
            for_restore: |session, held, wanted| {
                Ok(Box::new(A::for_restore(session, held, wanted)?))
            },
            caution: A::caution,
            emulate: A::emulate,
        }
    }

    pub(crate) fn named(name: &str) -> Result<&'static Self> {
        let is_alias = |device: &&Self| device.aliases.contains(&names::plain(name).as_str());
        if let Some(device) = DEVICES.iter().find(is_alias) {
            return Ok(device);
        }
        let all: Vec<_> = DEVICES.iter().map(|device| device.name).collect();
        let otherwise = format!("known are {}", all.join(", "));
        names::find("device", name, DEVICES, |device| device.name, &otherwise)
    }

    /// The parser of `--device`.
    pub(crate) fn parser() -> impl TypedValueParser<Value = &'static Self> {
        let names =
            DEVICES.iter().map(|device| PossibleValue::new(device.name).aliases(device.aliases));
        PossibleValuesParser::new(names).try_map(|name| Self::named(&name).or(Err("unknown")))
    }

    /// Whether `row` is part of one of its logs.
    pub(crate) fn logs_row(&self, row: Row) -> bool {
        let mut is_logged = false;
        for group in self.log_groups {
            group.for_each_entry(&mut |entry| is_logged |= entry.row().span() == row.span());
        }
        is_logged
    }

    /// Its title for the middle of a sentence: "an ABB PR223DS".
    pub(crate) fn with_article(&self) -> String {
        let is_vowel = self.title.starts_with(['A', 'E', 'I', 'O', 'U']);
        format!("{} {}", if is_vowel { "an" } else { "a" }, self.title)
    }

    pub(crate) fn check_addressing(&self, addressing: Option<Addressing>) -> Result {
        if self.sace.is_none() && addressing == Some(Addressing::Abb) {
            return Err(Error::Usage(format!("the {} has no ABB SACE addressing", self.title)));
        }
        Ok(())
    }
}

impl PartialEq for Device {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

fn describe<A: Adapter>(session: &mut Session) -> Result<String> {
    let plate = A::of(session).nameplate(&mut session.bus)?;
    let rating = plate.rating.map(|rating| rating.to_string()).unwrap_or_default();
    let facts = [
        ("", &*plate.variant),
        ("", &rating),
        ("version ", &plate.software),
        ("serial number ", &plate.serial_number),
    ];
    let known = facts.iter().filter(|(_, fact)| !fact.is_empty());
    Ok(known.map(|(label, fact)| format!("{label}{fact}")).collect::<Vec<_>>().join(", "))
}

fn assign<A: Adapter>(entry: &Entry, text: &str) -> std::result::Result<Assignment, ValueError> {
    let change = Change::<A::Map>::parse(entry.name(), text)?;
    let new = change.chunk().and_then(|chunk| Cell::read(entry, &chunk));
    Ok(Assignment {
        entry: entry.clone(),
        new: new.ok_or(ValueError::Overflow)?,
        asks: A::asks_before(&change),
        text: text.into(),
    })
}

fn set<A: Adapter>(session: &mut Session, assignments: &[Assignment]) -> Result {
    let changes = assignments.iter().map(|one| Change::parse(one.entry.name(), &one.text));
    A::change(session, &changes.collect::<std::result::Result<Vec<_>, _>>()?)
}
