//! What joins a device's library to the tool.

use std::ops::DerefMut;

use abb_sace_maps::sace::{Addressing, Product};
use modbus_breaker::model::{BreakerModel, Measure, Rejected, Stimulus};
use modbus_breaker::settings::Snapshot;
use modbus_breaker::{AsyncBreaker, Breaker, Operation, TripCause};
use modbus_rtu_core::point::{Catalog, Change, Chunk, Span};
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::slave::{Handler, Unit};
use modbus_rtu_core::wire::LengthRule;
use modbus_rtu_core::{Instant, Peer, UnitId};

use super::{Command, Log, Sample};
use crate::error::{BusError, Result};
use crate::options::Options;
use crate::session::Session;

/// The async driver behind the blocking driver `A`, which has its kind and its constructor.
pub(super) type Twin<A> = <A as std::ops::Deref>::Target;

/// The names and the presentation of a kind of device, implemented on its blocking driver.
///
/// Identification, timing, status, backup, secrets and the trust in each value come from the library's [`AsyncBreaker`].
///
/// For `--dry-run`, and before a question, [`change`](Self::change) and commands are first run on a
/// bus that fails every request with a side effect. So they must do nothing but use the session.
pub(super) trait Adapter: DerefMut<Target: AsyncBreaker> + Sized + 'static {
    /// Its points, for `points`, `get`, `set` and `decode`.
    type Map: Catalog;

    /// Other names that `--device` takes for it.
    const ALIASES: &[&str] = &[];
    /// For a SACE unit: which. Only those have two ways of addressing.
    const SACE: Option<Product> = None;
    /// The length rule of its own functions.
    const LENGTH_RULE: Option<LengthRule> = None;
    /// The currents that are multiples of a rating, which `get` also gives in amperes.
    const RELATIVE_CURRENTS: &[Span] = &[];
    /// The settings that change how many amperes In is.
    const RATINGS: &[Span] = &[];
    /// Whether `get` judges values even in a unit that has not shown that it is this device.
    const REVIEWS_STRANGERS: bool = true;
    /// What `command` can do.
    const COMMANDS: &[Command];
    /// What `log` can read.
    const LOGS: &[Log];

    /// The driver for `peer`. Nothing is sent.
    fn at(peer: Peer, addressing: Addressing) -> Self;

    /// The driver for the session's unit.
    fn of(session: &Session) -> Self {
        Self::at(session.peer, session.addressing)
    }

    /// Its model at `unit`, in the state for a demonstration, on the line that `options` give.
    fn emulate(unit: UnitId, options: &Options) -> Box<Unit<dyn Emulated>>;

    /// Reads `span` for `get`. If events lie there, that clears them.
    fn read_span(
        session: &mut Session,
        span: Span,
        visit: &mut dyn FnMut(&Chunk<'_>),
    ) -> std::result::Result<(), BusError> {
        session.read::<Self::Map>(span, visit)
    }

    /// Puts into words what `get` has read, where a code's name depends on other points.
    fn present(_session: &mut Session, _samples: &mut [Sample]) -> Result {
        Ok(())
    }

    /// Checks, writes and reads back `changes`, all in one flow.
    fn change(session: &mut Session, changes: &[Change<Self::Map>]) -> Result;

    /// Whether `set` asks before it makes `change`.
    fn asks_before(_change: &Change<Self::Map>) -> bool {
        true
    }

    /// The amperes that In stands for in `setting`, if the unit shows them.
    fn rating(session: &mut Session, _setting: Span) -> Result<Option<Current>> {
        Ok(Self::of(session).nameplate(&mut session.bus)?.rating)
    }

    /// The driver, with any password that it needs to turn the settings `held` into those `wanted`.
    fn for_restore(session: &mut Session, _held: &Snapshot, _wanted: &Snapshot) -> Result<Self> {
        Ok(Self::of(session))
    }

    /// What the user should know of the unit after a restore, although its settings are right.
    fn caution(_session: &mut Session) -> std::result::Result<Option<&'static str>, BusError> {
        Ok(None)
    }
}

/// A slave, as `serve` and `emulate` run it.
pub(crate) trait Emulated: Handler + Send {
    /// Itself, if it is the model of a breaker.
    fn breaker(&mut self) -> Option<&mut dyn BreakerModel> {
        None
    }

    /// Itself, if it is the model of a map.
    fn mapped(&mut self) -> Option<&mut modbus_map::Model> {
        None
    }

    /// Does what a device's firmware would do after the master or the script has changed something.
    fn follow_up(&mut self) {}

    /// Gives a model that has just been made a trip in its past, so that its log is not empty.
    fn add_past_trip(&mut self) -> std::result::Result<(), Rejected> {
        Ok(())
    }
}

/// Overloads phase 1 of `model` until it trips, and puts it back into service with its `load`.
pub(super) fn overload_once(
    model: &mut dyn BreakerModel,
    load: Current,
) -> std::result::Result<(), Rejected> {
    let overload = Current::from_milliamperes(3 * load.milliamperes());
    [
        Stimulus::Measure(Measure::I1(overload)),
        Stimulus::Trip(TripCause::Overload),
        Stimulus::Measure(Measure::I1(load)),
        Stimulus::Operate(Operation::Reset),
        Stimulus::Operate(Operation::Close),
    ]
    .into_iter()
    .try_for_each(|stimulus| model.apply(Instant::ZERO, stimulus))
}
