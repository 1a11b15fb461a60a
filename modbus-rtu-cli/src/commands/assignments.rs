//! The `POINT=VALUE` words of `mbrtu set`, as people type them.

use modbus_map::{Change, Point};
use modbus_rtu_core::point::Entry;
use modbus_rtu_core::quantity::{Current, TimesIn, ValueError};

use crate::devices::{Assignment, Catalog, Device, allowed};
use crate::error::{Error, Result};
use crate::mapped::MapFile;
use crate::session::Session;
use crate::{names, values};

/// New values that have been checked as far as is possible without the unit.
pub(super) struct Wishes {
    device: &'static Device,
    wishes: Vec<(Entry, Wish)>,
}

enum Wish {
    Ready(Box<Assignment>),
    /// A multiple of In that was given in amperes, so the unit's rating is needed.
    Amperes(Current),
}

impl Wishes {
    pub(super) fn parse(device: &'static Device, words: &[String]) -> Result<Self> {
        let catalog = Catalog::of(device);
        let mut wishes = Vec::<(Entry, Wish)>::new();
        for pair in names::pairs(words) {
            let (name, text) = names::split_pair(&pair)?;
            let entry = catalog.setting(name)?;
            if wishes.iter().any(|(earlier, _)| earlier.name() == entry.name()) {
                return Err(Error::Usage(format!("{} is given twice", entry.name())));
            }
            let assign = |text: &str| (device.assign)(entry, text);
            let as_time = |error| {
                values::date_time(text).map_or(Err(error), |time| assign(&time.to_string()))
            };
            let wish = match entry.unit() == "In" && text.ends_with(['A', 'a']) {
                true => text.parse().map(Wish::Amperes),
                false => assign(text).or_else(as_time).map(Box::new).map(Wish::Ready),
            };
            wishes.push((entry.clone(), wish.map_err(|error| refusal(entry, text, error))?));
        }
        let rating = wishes.iter().find(|(entry, _)| device.ratings.contains(&entry.row().span()));
        if let Some((rating, _)) = rating
            && wishes.iter().any(|(_, wish)| matches!(wish, Wish::Amperes(_)))
        {
            return Err(Error::Usage(format!(
                "{} changes what In is; set it on its own first, or give the thresholds in In",
                rating.name()
            )));
        }
        Ok(Self { device, wishes })
    }

    /// The assignments, for which it reads the unit's rating if that is needed.
    pub(super) fn settle(self, session: &mut Session) -> Result<Vec<Assignment>> {
        let settle = |(entry, wish): (Entry, Wish)| match wish {
            Wish::Ready(assignment) => Ok(*assignment),
            Wish::Amperes(current) => from_amperes(self.device, session, &entry, current),
        };
        self.wishes.into_iter().map(settle).collect()
    }
}

/// The changes that `words` ask of the points of a map.
pub(super) fn of_map(
    file: &'static MapFile,
    words: &[String],
) -> Result<Vec<(&'static Point, Change)>> {
    let (catalog, mut changes) = (file.catalog(), Vec::new());
    for pair in names::pairs(words) {
        let (name, text) = names::split_pair(&pair)?;
        let &point = catalog.setting(name)?;
        let name = point.name();
        if changes.iter().any(|&(earlier, _)| earlier == point) {
            return Err(Error::Usage(format!("{name} is given twice")));
        }
        let change = point.to(text).map_err(|why| match point.is_readable() {
            true => Error::Usage(format!("{name} cannot be '{text}': {why}")),
            // It may be a password.
            false => Error::Usage(format!("{name}: {why}")),
        });
        changes.push((point, change?));
    }
    Ok(changes)
}

fn from_amperes(
    device: &Device,
    session: &mut Session,
    entry: &Entry,
    current: Current,
) -> Result<Assignment> {
    let (name, span) = (entry.name(), entry.row().span());
    let Some(rating) = (device.rating)(session, span)?.filter(|it| it.milliamperes() > 0) else {
        return Err(Error::Usage(format!(
            "the unit does not show how many amperes In is for {name}; give it in In, as 0.8In"
        )));
    };
    let (scaled, base) = (current.milliamperes().saturating_mul(1000), rating.milliamperes());
    let multiple = TimesIn::from_thousandths(scaled / base);
    let is_exact = scaled % base == 0;
    let about = if is_exact { "" } else { "about " };
    let why = match (device.assign)(entry, &multiple.to_string()) {
        Ok(assignment) if is_exact => return Ok(assignment),
        Err(ValueError::OutOfRange(_)) => "out of range".into(),
        Ok(_) | Err(ValueError::OffStep(_)) => "between two steps".into(),
        Err(error) => error.to_string(),
    };
    Err(Error::Usage(format!(
        "{name} cannot be {current}, which is {about}{multiple} where In is {rating}: {why}; \
         allowed: {}",
        allowed(entry).unwrap_or_else(|| entry.doc().into())
    )))
}

fn refusal(entry: &Entry, text: &str, error: ValueError) -> Error {
    let (why, limits) = match error {
        ValueError::OutOfRange(limits) => ("out of range".into(), Some(limits)),
        ValueError::OffStep(limits) => ("between two steps".into(), Some(limits)),
        error => (error.to_string(), None),
    };
    let advice = match allowed(entry).or(limits.map(|limits| limits.to_string())) {
        Some(allowed) => format!("allowed: {allowed}"),
        None => entry.doc().into(),
    };
    Error::Usage(format!("{} cannot be '{}': {why}; {advice}", entry.name(), text.trim()))
}
