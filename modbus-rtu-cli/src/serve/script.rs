//! The language of `emulate --script`: one step to a line, such as `2 trip overload` or `wait 5s`.

use std::collections::BTreeMap;
use std::str::FromStr;

use modbus_breaker::model::{Measure, Stimulus};
use modbus_breaker::quirk::Quirk;
use modbus_breaker::{Alarms, Mode, Operation, TripCause};
use modbus_map::{Map, Point};
use modbus_rtu_core::point::Value;
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::{Duration, UnitId};

use crate::error::{Error, Result};
use crate::{mapped, names, values};

pub(super) enum Step {
    Wait(Duration),
    Act(Vec<(UnitId, Deed)>),
}

/// Something that happens to one unit.
pub(super) struct Deed {
    pub(super) effect: Effect,
    /// What the emulator says once it has happened, such as "i1 is now 400 A".
    pub(super) sentence: String,
    /// What was asked for, such as "set i1", to say what could not be done.
    pub(super) order: String,
}

pub(super) enum Effect {
    Stimulus(Stimulus),
    /// The unit has these quirks from now on, and no others.
    Quirks(Vec<Quirk>),
    /// A point of a map gets the value that is typed here.
    Point(Point, String),
}

type Verb = fn(&str) -> Result<Vec<Deed>>;

const VERBS: &[(&str, Verb)] = &[
    ("trip", trip),
    ("set", set),
    ("alarm", |rest| alarm(rest, true)),
    ("clear", |rest| alarm(rest, false)),
    ("open", |rest| by_hand(rest, Operation::Open, "somebody opened the breaker by hand")),
    ("close", |rest| by_hand(rest, Operation::Close, "somebody closed the breaker by hand")),
    ("reset", |rest| by_hand(rest, Operation::Reset, "somebody reset the trip by hand")),
    ("local", |rest| switch(rest, Mode::Local)),
    ("remote", |rest| switch(rest, Mode::Remote)),
    ("quirk", quirk),
];

/// Parses a value, and gives it as a measure and as text.
type Quantity = fn(&str) -> std::result::Result<(Measure, String), ValueError>;

const MEASURES: &[(&str, Quantity)] = &[
    ("i1", |text| measure(text, Measure::I1)),
    ("i2", |text| measure(text, Measure::I2)),
    ("i3", |text| measure(text, Measure::I3)),
    ("i_neutral", |text| measure(text, Measure::Neutral)),
    ("ig", |text| measure(text, Measure::Earth)),
    ("i0", |text| measure(text, Measure::Earth)),
    ("u12", |text| measure(text, Measure::U12)),
    ("u23", |text| measure(text, Measure::U23)),
    ("u31", |text| measure(text, Measure::U31)),
    ("frequency", |text| measure(text, Measure::Frequency)),
    ("p_total", |text| measure(text, Measure::Power)),
    ("active_energy_in", |text| measure(text, Measure::EnergyIn)),
];

impl Step {
    /// The step on `line`, or `None` if that is blank or only a comment. Some units have `maps`.
    pub(super) fn parse(line: &str, maps: &BTreeMap<UnitId, Map>) -> Result<Option<Self>> {
        let line = split_outside_quotes(line, |it| it == '#').next().unwrap_or_default();
        // Text that was pasted or joined from several files may hold these invisible characters.
        let line = line.replace(['\u{FEFF}', '\u{200B}', '\u{1A}'], "");
        let (first, rest) = next_word(&line);
        if first.is_empty() {
            return Ok(None);
        }
        if first.eq_ignore_ascii_case("wait") {
            return values::interval(rest).map(|time| Some(Self::Wait(time))).map_err(Error::Usage);
        }
        let values::Units(units) = values::units(first).map_err(|_| {
            Error::Usage(format!("expected a unit or wait, as in `2 trip overload`, not '{first}'"))
        })?;
        let (verb, rest) = next_word(rest);
        let (verb, deeds) = choose("action", verb, VERBS, |(name, _)| name)?;
        let mut all = Vec::new();
        for unit in units {
            let own = match maps.get(&unit) {
                Some(map) if *verb == "set" => set_points(map, rest)?,
                _ => deeds(rest)?,
            };
            all.extend(own.into_iter().map(|deed| (unit, deed)));
        }
        Ok(Some(Self::Act(all)))
    }
}

/// The parts of `text` between separators. Those in a value like `tag="Panel #3"` are its own.
fn split_outside_quotes(text: &str, separates: fn(char) -> bool) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut follows_equals) = (false, false);
    text.split(move |it: char| {
        is_quoted = if is_quoted { it != '"' } else { it == '"' && follows_equals };
        follows_equals = it == '=' || follows_equals && it.is_whitespace();
        !is_quoted && separates(it)
    })
}

fn next_word(text: &str) -> (&str, &str) {
    let text = text.trim();
    text.split_once(char::is_whitespace).map_or((text, ""), |(word, rest)| (word, rest.trim()))
}

/// The one of `items` that is called `typed`.
fn choose<'a, T>(
    kind: &str,
    typed: &str,
    items: &'a [T],
    name: fn(&'a T) -> &'a str,
) -> Result<&'a T> {
    let known = format!("known are {}", items.iter().map(name).collect::<Vec<_>>().join(", "));
    if typed.is_empty() {
        return Err(Error::Usage(format!("the {kind} is missing; {known}")));
    }
    names::find(kind, typed, items, name, &known)
}

fn one(stimulus: Stimulus, order: impl ToString, sentence: impl ToString) -> Vec<Deed> {
    let (order, sentence) = (order.to_string(), sentence.to_string());
    vec![Deed { effect: Effect::Stimulus(stimulus), sentence, order }]
}

fn expect_end(rest: &str) -> Result {
    if rest.is_empty() {
        Ok(())
    } else {
        Err(Error::Usage(format!("'{rest}' is one word too many")))
    }
}

fn trip(rest: &str) -> Result<Vec<Deed>> {
    let &cause = choose("cause", rest, TripCause::ALL, |cause| cause.name())?;
    let sentence = format!("the breaker tripped ({cause})");
    Ok(one(Stimulus::Trip(cause), format_args!("trip on {cause}"), sentence))
}

fn by_hand(rest: &str, operation: Operation, sentence: &str) -> Result<Vec<Deed>> {
    expect_end(rest).map(|()| one(Stimulus::Operate(operation), operation, sentence))
}

fn switch(rest: &str, mode: Mode) -> Result<Vec<Deed>> {
    expect_end(rest)?;
    let sentence = format!("somebody switched it to {mode} mode");
    Ok(one(Stimulus::Mode(mode), format_args!("switch to {mode} mode"), sentence))
}

fn alarm(rest: &str, begins: bool) -> Result<Vec<Deed>> {
    let spell = |name: &str| name.to_lowercase().replace('_', "-");
    let known: Vec<_> = Alarms::CHOICES.iter().map(|name| spell(name)).collect();
    let name = choose("alarm", rest, &known, |name| name)?;
    let (stimulus, order, event) = match begins {
        true => (Stimulus::Raise(name.parse()?), "raise", "began"),
        false => (Stimulus::Clear(name.parse()?), "clear", "ended"),
    };
    Ok(one(stimulus, format!("{order} the {name} alarm"), format!("the {name} alarm {event}")))
}

fn set(rest: &str) -> Result<Vec<Deed>> {
    assign(rest, |name, text| {
        let (name, parse) = choose("measure", name, MEASURES, |(name, _)| name)?;
        let (measure, shown) = parse(text).map_err(|why| refusal(name, text, why))?;
        Ok(assigned(Effect::Stimulus(Stimulus::Measure(measure)), name, &shown))
    })
}

fn set_points(map: &Map, rest: &str) -> Result<Vec<Deed>> {
    assign(rest, |name, text| {
        let otherwise = "`mbrtu points --map` lists them";
        let alike = || names::find("point", name, map.points(), Point::name, otherwise);
        let point = map.point(name).map_or_else(alike, Ok)?;
        let unclosed = || refusal(point.name(), text, "its quote is not closed");
        let text = text
            .strip_prefix('"')
            .map_or(Some(text), |it| it.strip_suffix('"'))
            .ok_or_else(unclosed)?;
        let value = point.parse(text).map_err(|why| refusal(point.name(), text, why))?;
        let effect = Effect::Point(point.clone(), text.into());
        Ok(assigned(effect, point.name(), &mapped::shown(point, &value)))
    })
}

/// The `deed` for each `NAME=VALUE` in `rest`.
fn assign(rest: &str, deed: impl Fn(&str, &str) -> Result<Deed>) -> Result<Vec<Deed>> {
    let words: Vec<_> = split_outside_quotes(rest, char::is_whitespace)
        .filter(|it| !it.is_empty())
        .map(String::from)
        .collect();
    if words.is_empty() {
        return Err(Error::usage("set needs a measure, as in i1=400A"));
    }
    let pairs = names::pairs(&words);
    pairs
        .iter()
        .map(|pair| names::split_pair(pair).and_then(|(name, text)| deed(name, text)))
        .collect()
}

fn assigned(effect: Effect, name: &str, shown: &str) -> Deed {
    Deed {
        effect,
        sentence: format!("{name} is now {shown}"),
        order: format!("set {name} to {shown}"),
    }
}

fn refusal(name: &str, text: &str, why: impl std::fmt::Display) -> Error {
    Error::Usage(format!("{name} cannot be '{text}': {why}"))
}

fn measure<T: FromStr<Err = ValueError> + ToString>(
    text: &str,
    wrap: fn(T) -> Measure,
) -> std::result::Result<(Measure, String), ValueError> {
    let value: T = text.parse()?;
    let shown = value.to_string();
    Ok((wrap(value), shown))
}

fn quirk(rest: &str) -> Result<Vec<Deed>> {
    let mut quirks = Vec::new();
    if !rest.eq_ignore_ascii_case("none") {
        let listed = rest.replace(',', " ");
        let mut words = listed.split_whitespace();
        // With no word at all, the first one is reported as missing.
        for word in [words.next().unwrap_or_default()].into_iter().chain(words) {
            quirks.push(*choose("quirk", word, Quirk::ALL, |quirk| quirk.name())?);
        }
    }
    let listed: Vec<_> = quirks.iter().map(|quirk| quirk.name()).collect();
    let listed = if listed.is_empty() { "none".into() } else { listed.join(", ") };
    let (order, sentence) =
        (format!("take the quirks {listed}"), format!("its quirks are now: {listed}"));
    Ok(vec![Deed { effect: Effect::Quirks(quirks), sentence, order }])
}
