//! What has happened to a breaker since a [`Cursor`], with each trip once.
//!
//! ```
//! use modbus_breaker::{Breaker, Cursor, Error, Event};
//! use modbus_rtu_core::Bus;
//!
//! /// Prints the new trips. A program that must not lose one stores the cursor with each.
//! fn poll<B: Bus>(
//!     bus: &mut B,
//!     breaker: &mut dyn Breaker<B::Error>,
//!     cursor: &mut Cursor,
//! ) -> Result<(), Error<B::Error>> {
//!     let events = breaker.events(bus, cursor)?;
//!     for (event, after) in &events {
//!         match event {
//!             Event::Trip(trip) => println!("{} {after}", trip.cause),
//!             Event::Missed(count) => println!("missed {count:?} {after}"),
//!             _ => {}
//!         }
//!     }
//!     *cursor = events.cursor().clone();
//!     Ok(())
//! }
//! ```
//!
//! The other items here are for drivers. A driver states what its device shows as a [`Source`], and
//! [`collect`] applies the rules.

mod account;
mod cursor;
mod gather;
mod log;
mod plain;
mod source;
mod tell;

pub use cursor::Cursor;
pub use gather::collect;
pub use log::{Log, Mark};
use modbus_rtu_core::quantity::DateTime;
pub(crate) use plain::Plain;
pub use source::{Sight, Source, if_given};

use crate::{Alarms, Label, Position, Status, Trip};

/// The most events that one call gives.
const ROOM: usize = 8;

/// Something that has happened to a breaker.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Event {
    /// It tripped.
    Trip(Trip),
    /// It tripped so many times, and the unit no longer describes those trips. With `None` the
    /// unit cannot say how many there were, and there may have been none.
    Missed(Option<u32>),
    /// Another unit answers at this address. What that one held before is no event.
    Replaced,
    /// It shows this position, and showed another before.
    Position(Position),
    /// An alarm came or went.
    Alarm(Alarm),
}

/// An alarm that came or went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Alarm {
    /// What it warns of: one of the flags. Several of a device's own alarms may share it.
    pub kind: Alarms,
    /// Whether it came, rather than went.
    pub raised: bool,
    /// The alarm in the device's own terms. It is empty unless it comes from the unit's log.
    pub detail: Label,
    /// When it happened, by the unit's clock.
    pub time: Option<DateTime>,
}

impl Alarm {
    /// For a driver: an alarm from the unit's log.
    pub fn new(
        kind: Alarms,
        raised: bool,
        detail: impl core::fmt::Display,
        time: Option<DateTime>,
    ) -> Self {
        Self { kind, raised, detail: Label::of(detail), time }
    }
}

/// The events since a cursor, oldest first, each with the cursor that stands just after it. It
/// dereferences to a slice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Events {
    list: heapless::Vec<(Event, Cursor), ROOM>,
    cursor: Cursor,
    status: Status,
    has_more: bool,
}

impl Events {
    /// The status that was read on the way.
    pub const fn status(&self) -> &Status {
        &self.status
    }

    /// The cursor after all of these events, which is that of the last one. It can move without an
    /// event, as at first sight. If nothing has changed it equals the one that was given.
    pub const fn cursor(&self) -> &Cursor {
        &self.cursor
    }

    /// Whether more events wait than fitted. The next call gives them.
    pub const fn has_more(&self) -> bool {
        self.has_more
    }
}

impl core::ops::Deref for Events {
    type Target = [(Event, Cursor)];

    fn deref(&self) -> &Self::Target {
        &self.list
    }
}

impl<'a> IntoIterator for &'a Events {
    type Item = &'a (Event, Cursor);
    type IntoIter = core::slice::Iter<'a, (Event, Cursor)>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
