//! The common interface, async. Drivers implement this one.

use core::fmt::Display;

use modbus_rtu_core::point::{Row, Span};
use modbus_rtu_core::quantity::DateTime;
use modbus_rtu_core::{AsyncBus, Error as BusError, Peer};

use crate::events::{self, Plain};
use crate::settings::{self, Layout, Plan, Snapshot};
use crate::{
    ConnectError, Cursor, Error, Events, Kind, Measures, Nameplate, Operation, Review, Status,
    Trip, TripLog,
};

/// Any protection device, async. [`Breaker`](crate::Breaker) is its blocking form.
///
/// No read clears an event. A call that the device has no means for fails as
/// [`Unsupported`](crate::Cause::Unsupported), with nothing sent.
///
/// # Cancel safety
/// Any future may be dropped. What it had sent may have been carried out, and is not sent again.
#[allow(clippy::missing_errors_doc, reason = "they all fail with the one `Error`")]
pub trait AsyncBreaker: Sized {
    /// The kind of device.
    const KIND: Kind;

    /// Which of its points are settings.
    const SETTINGS: &'static Layout;

    /// The registers that carry passwords or tokens. Keep their frames out of any log.
    const SECRETS: &'static [Span] = &[];

    /// The points that hold parts of two trips while the unit stores a new one.
    /// [`review`](Self::review) them before they are read as well as afterwards.
    const TRIP_DATA: &'static [Row] = &[];

    /// The device at `peer`, once harmless reads have shown that the unit is of this kind.
    async fn connect<B: AsyncBus>(bus: &mut B, peer: Peer) -> Result<Self, ConnectError<B::Error>>;

    /// Its unit and timing.
    fn peer(&self) -> Peer;

    /// Reads its variant, rating and serial number.
    async fn nameplate<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Nameplate, Error<B::Error>>;

    /// Reads position, mode, alarms, currents and last trip, in the fewest requests.
    async fn status<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Status, Error<B::Error>>;

    /// Reads currents, and voltage, power and energy where they are measured.
    async fn measures<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Measures, Error<B::Error>>;

    /// Reads the latest trip, if the unit remembers one.
    async fn last_trip<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<Trip>, Error<B::Error>>;

    /// Reads the trips, newest first. A device without a history gives its last trip.
    async fn trip_log<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<TripLog, Error<B::Error>> {
        Ok(self.last_trip(bus).await?.into_iter().collect())
    }

    /// Reads the status, and what has happened since the cursor `since`. A failed call changes
    /// nothing, and any number of cursors can follow one unit.
    ///
    /// Where a unit's counters and its log disagree, the call waits as long as the one may lag the
    /// other. The default knows only the nameplate, the status and the trip log, and so cannot count
    /// what it misses. A driver does better with [`events::collect`].
    async fn events<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        since: &Cursor,
    ) -> Result<Events, Error<B::Error>> {
        events::collect(bus, &mut Plain(self), since).await
    }

    /// Finds out how far some points that have just been read can be trusted.
    ///
    /// A typed read gives what the registers hold. Whether that means anything can depend on other
    /// points, which this reads. It clears no events.
    async fn review<B: AsyncBus>(
        &mut self,
        _bus: &mut B,
        _review: &mut Review<'_>,
    ) -> Result<(), BusError<B::Error>> {
        Ok(())
    }

    /// Reads the clock. It gives `None` if the clock holds no valid time.
    async fn time<B: AsyncBus<Error: Display>>(
        &mut self,
        _bus: &mut B,
    ) -> Result<Option<DateTime>, Error<B::Error>> {
        Err(Error::unsupported())
    }

    /// Sets the clock, and reads it back.
    async fn set_time<B: AsyncBus<Error: Display>>(
        &mut self,
        _bus: &mut B,
        _time: DateTime,
    ) -> Result<(), Error<B::Error>> {
        Err(Error::unsupported())
    }

    /// Opens, closes or resets the breaker. The unit carries the command out at most once.
    ///
    /// Success means that the unit shows the breaker [as asked](Operation::is_reached_in), which
    /// it may have been before. A tripped breaker is not closed until it has been reset. If the
    /// unit is not wired to show the position, the command is sent and the call fails as
    /// [`Unconfirmable`](crate::Cause::Unconfirmable).
    async fn operate<B: AsyncBus<Error: Display>>(
        &mut self,
        _bus: &mut B,
        _operation: Operation,
    ) -> Result<(), Error<B::Error>> {
        Err(Error::unsupported())
    }

    /// Opens the breaker, and waits until it shows open.
    async fn open<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<(), Error<B::Error>> {
        self.operate(bus, Operation::Open).await
    }

    /// Closes the breaker, and waits until it shows closed.
    async fn close<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<(), Error<B::Error>> {
        self.operate(bus, Operation::Close).await
    }

    /// Resets a trip, and waits until none shows.
    async fn reset<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<(), Error<B::Error>> {
        self.operate(bus, Operation::Reset).await
    }

    /// Reads the nameplate and every setting.
    async fn snapshot<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
    ) -> Result<Snapshot, Error<B::Error>>;

    /// Writes the restorable settings in which `wanted` differs from `held`, the unit's present
    /// ones. It checks them all before it writes any.
    ///
    /// Drivers implement it, with [`Steps`](settings::Steps) unless the unit takes them all at once.
    /// Programs call [`restore`](Self::restore), which makes the checks
    /// around it.
    async fn write_settings<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        held: &Snapshot,
        wanted: &Snapshot,
    ) -> Result<(), Error<B::Error>>;

    /// Aborts a programming session that was left open, and says whether there was one.
    ///
    /// The settings staged in it are dropped, whoever staged them. A device that has no sessions
    /// sends nothing.
    async fn abort_session<B: AsyncBus<Error: Display>>(
        &mut self,
        _bus: &mut B,
    ) -> Result<bool, Error<B::Error>> {
        Ok(false)
    }

    /// Gives the unit the settings of `wanted`, and returns all its settings as read back.
    ///
    /// Only those that differ are written, so calling it again after a failure finishes the job.
    /// Those that its [`Plan`] skips still differ in the result. A snapshot that does not
    /// [suit](Snapshot::check_suits) the unit is refused. So is one that cannot be reached in a safe
    /// order, unless the breaker shows open. An order that could close the breaker, or that the unit
    /// would refuse, must be [forced](Plan::forced) even then.
    async fn restore<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        wanted: &Snapshot,
    ) -> Result<Snapshot, Error<B::Error>> {
        settings::restore(self, bus, wanted).await
    }

    /// As [`restore`](Self::restore), for a `plan` that was made from this unit's
    /// [`snapshot`](Self::snapshot). It writes nothing that the plan does not show.
    async fn carry_out<B: AsyncBus<Error: Display>>(
        &mut self,
        bus: &mut B,
        plan: &Plan<'_>,
    ) -> Result<Snapshot, Error<B::Error>> {
        settings::carry_out(self, bus, plan).await
    }
}
