//! The common interface, blocking.

use core::fmt::Display;
use core::ops::{Deref, DerefMut};

use modbus_rtu_core::bus::{Blocking, run_blocking};
use modbus_rtu_core::quantity::DateTime;
use modbus_rtu_core::{Bus, Error as BusError, UnitId};

use crate::settings::{Plan, Snapshot};
use crate::{
    AsyncBreaker, Cursor, Error, Events, Kind, Measures, Nameplate, Operation, Review, Status,
    Trip, TripLog,
};

/// What is known of a [`Breaker`] without asking it.
pub trait Named {
    /// Its kind.
    fn kind(&self) -> Kind;

    /// Its address.
    fn unit(&self) -> UnitId;
}

/// Any protection device, blocking, on a bus whose transport fails with `E`.
///
/// It can be a trait object, so devices of all makes go into one `Vec<Box<dyn Breaker<E>>>`.
/// Every blocking device has it, since each dereferences to an [`AsyncBreaker`].
///
/// No read clears an event. A call that the device has no means for fails as
/// [`Unsupported`](crate::Cause::Unsupported), with nothing sent.
#[allow(clippy::missing_errors_doc, reason = "they all fail with the one `Error`")]
pub trait Breaker<E>: Named {
    /// Reads its variant, rating and serial number.
    fn nameplate(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Nameplate, Error<E>>;

    /// Reads position, mode, alarms, currents and last trip, in the fewest requests.
    fn status(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Status, Error<E>>;

    /// Reads currents, and voltage, power and energy where they are measured.
    fn measures(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Measures, Error<E>>;

    /// Reads the latest trip, if the unit remembers one.
    fn last_trip(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Option<Trip>, Error<E>>;

    /// Reads the trips, newest first. A device without a history gives its last trip.
    fn trip_log(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<TripLog, Error<E>>;

    /// Reads the status, and what has happened since a cursor, as [`AsyncBreaker::events`] describes.
    fn events(
        &mut self,
        _bus: &mut dyn Bus<Error = E>,
        _since: &Cursor,
    ) -> Result<Events, Error<E>> {
        Err(Error::unsupported())
    }

    /// Reads the clock. It gives `None` if the clock holds no valid time.
    fn time(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Option<DateTime>, Error<E>>;

    /// Sets the clock, and reads it back.
    fn set_time(&mut self, bus: &mut dyn Bus<Error = E>, time: DateTime) -> Result<(), Error<E>>;

    /// Opens, closes or resets the breaker, as [`AsyncBreaker::operate`] describes.
    fn operate(
        &mut self,
        bus: &mut dyn Bus<Error = E>,
        operation: Operation,
    ) -> Result<(), Error<E>>;

    /// Reads the nameplate and every setting.
    fn snapshot(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Snapshot, Error<E>>;

    /// Aborts a programming session that was left open, as [`AsyncBreaker::abort_session`] describes.
    fn abort_session(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<bool, Error<E>>;

    /// Gives the unit the settings of `wanted`, as [`AsyncBreaker::restore`] describes.
    fn restore(
        &mut self,
        bus: &mut dyn Bus<Error = E>,
        wanted: &Snapshot,
    ) -> Result<Snapshot, Error<E>>;

    /// Writes what `plan` shows, as [`AsyncBreaker::carry_out`] describes.
    fn carry_out(
        &mut self,
        _bus: &mut dyn Bus<Error = E>,
        _plan: &Plan<'_>,
    ) -> Result<Snapshot, Error<E>> {
        Err(Error::unsupported())
    }

    /// Finds out how far some points can be trusted, as [`AsyncBreaker::review`] describes.
    fn review(
        &mut self,
        _bus: &mut dyn Bus<Error = E>,
        _review: &mut Review<'_>,
    ) -> Result<(), BusError<E>> {
        Ok(())
    }

    /// Opens the breaker, and waits until it shows open.
    fn open(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<(), Error<E>> {
        self.operate(bus, Operation::Open)
    }

    /// Closes the breaker, and waits until it shows closed.
    fn close(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<(), Error<E>> {
        self.operate(bus, Operation::Close)
    }

    /// Resets a trip, and waits until none shows.
    fn reset(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<(), Error<E>> {
        self.operate(bus, Operation::Reset)
    }
}

impl<T: Deref<Target: AsyncBreaker>> Named for T {
    fn kind(&self) -> Kind {
        T::Target::KIND
    }

    fn unit(&self) -> UnitId {
        self.peer().unit()
    }
}

impl<T: DerefMut<Target: AsyncBreaker>, E: Display> Breaker<E> for T {
    fn nameplate(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Nameplate, Error<E>> {
        run_blocking(AsyncBreaker::nameplate(&mut **self, &mut Blocking::new(bus)))
    }

    fn status(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Status, Error<E>> {
        run_blocking(AsyncBreaker::status(&mut **self, &mut Blocking::new(bus)))
    }

    fn measures(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Measures, Error<E>> {
        run_blocking(AsyncBreaker::measures(&mut **self, &mut Blocking::new(bus)))
    }

    fn last_trip(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Option<Trip>, Error<E>> {
        run_blocking(AsyncBreaker::last_trip(&mut **self, &mut Blocking::new(bus)))
    }

    fn trip_log(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<TripLog, Error<E>> {
        run_blocking(AsyncBreaker::trip_log(&mut **self, &mut Blocking::new(bus)))
    }

    fn events(&mut self, bus: &mut dyn Bus<Error = E>, since: &Cursor) -> Result<Events, Error<E>> {
        run_blocking(AsyncBreaker::events(&mut **self, &mut Blocking::new(bus), since))
    }

    fn time(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Option<DateTime>, Error<E>> {
        run_blocking(AsyncBreaker::time(&mut **self, &mut Blocking::new(bus)))
    }

    fn set_time(&mut self, bus: &mut dyn Bus<Error = E>, time: DateTime) -> Result<(), Error<E>> {
        run_blocking(AsyncBreaker::set_time(&mut **self, &mut Blocking::new(bus), time))
    }

    fn operate(
        &mut self,
        bus: &mut dyn Bus<Error = E>,
        operation: Operation,
    ) -> Result<(), Error<E>> {
        run_blocking(AsyncBreaker::operate(&mut **self, &mut Blocking::new(bus), operation))
    }

    fn snapshot(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<Snapshot, Error<E>> {
        run_blocking(AsyncBreaker::snapshot(&mut **self, &mut Blocking::new(bus)))
    }

    fn abort_session(&mut self, bus: &mut dyn Bus<Error = E>) -> Result<bool, Error<E>> {
        run_blocking(AsyncBreaker::abort_session(&mut **self, &mut Blocking::new(bus)))
    }

    fn restore(
        &mut self,
        bus: &mut dyn Bus<Error = E>,
        wanted: &Snapshot,
    ) -> Result<Snapshot, Error<E>> {
        run_blocking(AsyncBreaker::restore(&mut **self, &mut Blocking::new(bus), wanted))
    }

    fn carry_out(
        &mut self,
        bus: &mut dyn Bus<Error = E>,
        plan: &Plan<'_>,
    ) -> Result<Snapshot, Error<E>> {
        run_blocking(AsyncBreaker::carry_out(&mut **self, &mut Blocking::new(bus), plan))
    }

    fn review(
        &mut self,
        bus: &mut dyn Bus<Error = E>,
        review: &mut Review<'_>,
    ) -> Result<(), BusError<E>> {
        run_blocking(AsyncBreaker::review(&mut **self, &mut Blocking::new(bus), review))
    }
}
