//! The async interface as a trait object.

use core::fmt::Display;
use core::pin::Pin;
use std::boxed::Box;

use modbus_rtu_core::quantity::DateTime;
use modbus_rtu_core::{AsyncBus, UnitId};

use crate::settings::{Plan, Snapshot};
use crate::{
    AsyncBreaker, Cursor, Error, Events, Kind, Measures, Nameplate, Operation, Review, Status,
    Trip, TripLog,
};

/// What the methods of [`DynAsyncBreaker`] return. Await it.
pub type BoxFuture<'a, T, E> = Pin<Box<dyn Future<Output = Result<T, Error<E>>> + 'a>>;

/// Any [`AsyncBreaker`] on the bus `B`, for a mixed list: `Vec<Box<dyn DynAsyncBreaker<B>>>`.
///
/// Each call allocates its future. The futures are not `Send`, so on tokio await them in `main`
/// or on a `LocalSet`. Calls on the trait object work without importing this trait.
pub trait DynAsyncBreaker<B: AsyncBus> {
    /// Its kind.
    fn kind(&self) -> Kind;

    /// Its address.
    fn unit(&self) -> UnitId;

    /// See [`AsyncBreaker::nameplate`].
    fn nameplate<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Nameplate, B::Error>;

    /// See [`AsyncBreaker::status`].
    fn status<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Status, B::Error>;

    /// See [`AsyncBreaker::measures`].
    fn measures<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Measures, B::Error>;

    /// See [`AsyncBreaker::last_trip`].
    fn last_trip<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Option<Trip>, B::Error>;

    /// See [`AsyncBreaker::trip_log`].
    fn trip_log<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, TripLog, B::Error>;

    /// See [`AsyncBreaker::events`].
    fn events<'a>(
        &'a mut self,
        _bus: &'a mut B,
        _since: &'a Cursor,
    ) -> BoxFuture<'a, Events, B::Error> {
        Box::pin(async { Err(Error::unsupported()) })
    }

    /// See [`AsyncBreaker::time`].
    fn time<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Option<DateTime>, B::Error>;

    /// See [`AsyncBreaker::set_time`].
    fn set_time<'a>(&'a mut self, bus: &'a mut B, time: DateTime) -> BoxFuture<'a, (), B::Error>;

    /// See [`AsyncBreaker::operate`].
    fn operate<'a>(
        &'a mut self,
        bus: &'a mut B,
        operation: Operation,
    ) -> BoxFuture<'a, (), B::Error>;

    /// See [`AsyncBreaker::snapshot`].
    fn snapshot<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Snapshot, B::Error>;

    /// See [`AsyncBreaker::abort_session`].
    fn abort_session<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, bool, B::Error>;

    /// See [`AsyncBreaker::restore`].
    fn restore<'a>(
        &'a mut self,
        bus: &'a mut B,
        wanted: &'a Snapshot,
    ) -> BoxFuture<'a, Snapshot, B::Error>;

    /// See [`AsyncBreaker::carry_out`].
    fn carry_out<'a>(
        &'a mut self,
        _bus: &'a mut B,
        _plan: &'a Plan<'_>,
    ) -> BoxFuture<'a, Snapshot, B::Error> {
        Box::pin(async { Err(Error::unsupported()) })
    }

    /// See [`AsyncBreaker::review`].
    fn review<'a>(
        &'a mut self,
        _bus: &'a mut B,
        _review: &'a mut Review<'_>,
    ) -> BoxFuture<'a, (), B::Error> {
        Box::pin(async { Ok(()) })
    }
}

impl<T: AsyncBreaker, B: AsyncBus<Error: Display>> DynAsyncBreaker<B> for T {
    fn kind(&self) -> Kind {
        T::KIND
    }

    fn unit(&self) -> UnitId {
        self.peer().unit()
    }

    fn nameplate<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Nameplate, B::Error> {
        Box::pin(AsyncBreaker::nameplate(self, bus))
    }

    fn status<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Status, B::Error> {
        Box::pin(AsyncBreaker::status(self, bus))
    }

    fn measures<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Measures, B::Error> {
        Box::pin(AsyncBreaker::measures(self, bus))
    }

    fn last_trip<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Option<Trip>, B::Error> {
        Box::pin(AsyncBreaker::last_trip(self, bus))
    }

    fn trip_log<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, TripLog, B::Error> {
        Box::pin(AsyncBreaker::trip_log(self, bus))
    }

    fn events<'a>(
        &'a mut self,
        bus: &'a mut B,
        since: &'a Cursor,
    ) -> BoxFuture<'a, Events, B::Error> {
        Box::pin(AsyncBreaker::events(self, bus, since))
    }

    fn time<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Option<DateTime>, B::Error> {
        Box::pin(AsyncBreaker::time(self, bus))
    }

    fn set_time<'a>(&'a mut self, bus: &'a mut B, time: DateTime) -> BoxFuture<'a, (), B::Error> {
        Box::pin(AsyncBreaker::set_time(self, bus, time))
    }

    fn operate<'a>(
        &'a mut self,
        bus: &'a mut B,
        operation: Operation,
    ) -> BoxFuture<'a, (), B::Error> {
        Box::pin(AsyncBreaker::operate(self, bus, operation))
    }

    fn snapshot<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, Snapshot, B::Error> {
        Box::pin(AsyncBreaker::snapshot(self, bus))
    }

    fn abort_session<'a>(&'a mut self, bus: &'a mut B) -> BoxFuture<'a, bool, B::Error> {
        Box::pin(AsyncBreaker::abort_session(self, bus))
    }

    fn restore<'a>(
        &'a mut self,
        bus: &'a mut B,
        wanted: &'a Snapshot,
    ) -> BoxFuture<'a, Snapshot, B::Error> {
        Box::pin(AsyncBreaker::restore(self, bus, wanted))
    }

    fn carry_out<'a>(
        &'a mut self,
        bus: &'a mut B,
        plan: &'a Plan<'_>,
    ) -> BoxFuture<'a, Snapshot, B::Error> {
        Box::pin(AsyncBreaker::carry_out(self, bus, plan))
    }

    fn review<'a>(
        &'a mut self,
        bus: &'a mut B,
        review: &'a mut Review<'_>,
    ) -> BoxFuture<'a, (), B::Error> {
        Box::pin(async { Ok(AsyncBreaker::review(self, bus, review).await?) })
    }
}
