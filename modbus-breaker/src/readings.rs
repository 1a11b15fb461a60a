//! What every device reports. A value that a unit does not have, or not now, is `None`.

use core::ops::Deref;

use modbus_rtu_core::quantity::{
    ApparentPower, Current, DateTime, Energy, Frequency, Power, Ratio, ReactivePower, Voltage,
};

use crate::{Alarms, Error, Label, Mode, Position, TripCause};

/// Currents in primary amperes. One that the unit gives only as a share of an unknown rating, or
/// in counts of an unknown scale, is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Currents {
    /// The current in phase 1.
    pub i1: Option<Current>,
    /// The current in phase 2.
    pub i2: Option<Current>,
    /// The current in phase 3.
    pub i3: Option<Current>,
    /// The current in the neutral.
    pub neutral: Option<Current>,
    /// The current to earth.
    pub earth: Option<Current>,
    /// One of them is at the top of what the unit can measure, so the real current may be higher.
    pub at_ceiling: bool,
}

impl Currents {
    /// The currents of the three phases.
    pub const fn phases(&self) -> [Option<Current>; 3] {
        [self.i1, self.i2, self.i3]
    }
}

/// What an overview of a switchboard shows of one breaker.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Status {
    /// Where the contacts are.
    pub position: Position,
    /// Whether the bus may change anything.
    pub mode: Option<Mode>,
    /// What the unit warns of.
    pub alarms: Alarms,
    /// The currents now.
    pub currents: Currents,
    /// The latest trip that the unit remembers, whether or not it has been reset. A unit that has
    /// lost its protection unit gives neither this nor its `mode`.
    pub last_trip: Option<Trip>,
    /// Whether the breaker is racked out, so that it feeds nothing whatever its `position`.
    #[cfg_attr(feature = "serde", serde(default))]
    pub withdrawn: Option<bool>,
    /// Whether a trip waits for a reset. A unit may know that without knowing its `position`.
    #[cfg_attr(feature = "serde", serde(default))]
    pub trip_latched: Option<bool>,
    /// The unit does not give its record of the last trip now, so it may have one although
    /// `last_trip` is `None`.
    #[cfg_attr(feature = "serde", serde(default))]
    pub trip_unreadable: bool,
}

impl Status {
    /// For a driver: takes the result of reading the last trip. A unit that answers, but does not
    /// give its trip, still has a status.
    ///
    /// # Errors
    /// That of `read`, if the unit did not answer.
    pub fn set_last_trip<E>(
        &mut self,
        read: Result<Option<Trip>, Error<E>>,
    ) -> Result<(), Error<E>> {
        (self.last_trip, self.trip_unreadable) = match read {
            Err(error) if error.is_answer() => (None, true),
            read => (read?, false),
        };
        Ok(())
    }
}

/// The electrical values now.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Measures {
    /// The currents.
    pub currents: Currents,
    /// The voltage between phases 1 and 2.
    pub u12: Option<Voltage>,
    /// The voltage between phases 2 and 3.
    pub u23: Option<Voltage>,
    /// The voltage between phases 3 and 1.
    pub u31: Option<Voltage>,
    /// The network's frequency.
    pub frequency: Option<Frequency>,
    /// The active power of all phases.
    pub power: Option<Power>,
    /// The reactive power of all phases.
    pub reactive_power: Option<ReactivePower>,
    /// The apparent power of all phases.
    pub apparent_power: Option<ApparentPower>,
    /// The power factor of all phases, with the device's own sign.
    pub power_factor: Option<Ratio>,
    /// The active energy that has gone to the load.
    pub energy_in: Option<Energy>,
    /// The active energy that has come from the load.
    pub energy_out: Option<Energy>,
}

/// One trip.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Trip {
    /// Why it tripped.
    pub cause: TripCause,
    /// The cause in the device's own terms, such as `S` or `I>>`.
    pub detail: Label,
    /// When it tripped, by the unit's clock.
    pub time: Option<DateTime>,
    /// The currents at that moment.
    pub currents: Currents,
}

impl Trip {
    /// For a driver: a trip whose time and currents are not known yet.
    pub fn new(cause: TripCause, detail: impl core::fmt::Display) -> Self {
        Self { cause, detail: Label::of(detail), time: None, currents: Currents::default() }
    }
}

const LOG_LEN: usize = 20;

/// A unit's trips, newest first. It dereferences to a slice.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(transparent))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TripLog(heapless::Vec<Trip, LOG_LEN>);

/// Keeps the first 20 trips, which is as many as any supported device stores.
impl FromIterator<Trip> for TripLog {
    fn from_iter<I: IntoIterator<Item = Trip>>(trips: I) -> Self {
        Self(trips.into_iter().take(LOG_LEN).collect())
    }
}

impl Deref for TripLog {
    type Target = [Trip];

    fn deref(&self) -> &[Trip] {
        &self.0
    }
}

impl<'a> IntoIterator for &'a TripLog {
    type Item = &'a Trip;
    type IntoIter = core::slice::Iter<'a, Trip>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
