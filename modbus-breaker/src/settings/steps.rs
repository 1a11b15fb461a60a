//! Following a safe order on a unit that takes its settings one by one.

use core::fmt::{self, Display};
use core::ops::Deref;

use modbus_rtu_core::AsyncBus;
use modbus_rtu_core::point::{AsyncDevice, Change, Map, Span};

use super::Snapshot;
use super::function::Harm;
use super::planner::{MAX_WRITES, Planner, Route};
use crate::{AsyncBreaker, Cause, Error, Label, Position, Verdict};

/// The most settings in one write.
const TOGETHER: usize = 8;

/// For a driver: the writes of [`write_settings`](crate::AsyncBreaker::write_settings), in the
/// order that a [`Plan`](super::Plan) shows.
pub struct Steps<'a, D> {
    device: AsyncDevice<D>,
    planner: Planner<'a>,
    route: Route,
    wanted: &'a Snapshot,
    /// What the unit holds once the steps given so far are made.
    state: Snapshot,
    /// Where the order is not safe, unless it is forced.
    unsafe_from: Option<Label<96>>,
    given: usize,
    /// How many settings have been given before the latest step, and with it.
    settings: (usize, usize),
}

impl<'a, D: Map> Steps<'a, D> {
    /// The steps from `held` to `wanted`, on the unit that `device` reads.
    ///
    /// # Errors
    /// [`Cause::Setting`] for the first value that may not be written.
    pub fn new<E>(
        device: &AsyncDevice<D>,
        held: &'a Snapshot,
        wanted: &'a Snapshot,
    ) -> Result<Self, Error<E>> {
        wanted.try_each_change::<(), E>(held, |_| Ok(()))?;
        let planner = Planner::new(held, wanted);
        let route = planner.route(wanted)?;
        let unsafe_from = route.unsafe_from(held, wanted).filter(|_| !wanted.is_forced);
        let (device, state) = (device.clone(), held.clone());
        Ok(Self { device, planner, route, wanted, state, unsafe_from, given: 0, settings: (0, 0) })
    }

    /// The registers that each step writes.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        self.route.writes.iter().map(|write| write.span)
    }

    /// The changes of the next step, which go in one write. Make them before you ask again.
    ///
    /// The order is safe only for the settings that it was made for. So it first reads those that
    /// the step depends on, which somebody at the keypad or another master may have changed.
    ///
    /// # Errors
    /// [`Cause::NoSafeOrder`], [`Cause::Meddled`], or the error of a read.
    pub async fn next<U: AsyncBreaker, B: AsyncBus<Error: Display>>(
        &mut self,
        unit: &mut U,
        bus: &mut B,
    ) -> Result<Option<impl Deref<Target = [Change<D>]> + use<D, U, B>>, Error<B::Error>> {
        self.settings.0 = self.settings.1;
        let Some(&write) = self.route.writes.get(self.given) else { return Ok(None) };
        self.ensure_open(unit, bus).await.map_err(|error| self.failed(error))?;
        let mut related = heapless::Vec::<Span, MAX_WRITES>::new();
        self.state.for_each(|setting| {
            let span = setting.entry().row().span();
            if write.span.overlaps(span) || self.planner.are_related(write.span, span) {
                let _ = related.push(span);
            }
        });
        let mut shown = self.state.clone();
        let read =
            self.device.take_spans(bus, related.as_slice(), |chunk| shown.absorb(chunk)).await;
        let meddled = || shown.first_difference(&self.state, None).map(Cause::Meddled);
        if let Some(cause) = read.map_or_else(|error| Some(Cause::Bus(error)), |()| meddled()) {
            return Err(self.failed(Error::new("checking", cause, Verdict::NotSent)));
        }

        let next = write.applied(&self.state, self.wanted);
        let changes = next.changes_from::<D, _, TOGETHER>(&self.state);
        let changes = changes.map_err(|error| self.failed(error))?;
        (self.state, self.given) = (next, self.given + 1);
        self.settings.1 += changes.len();
        Ok(Some(changes))
    }

    /// An order that is not safe needs an open breaker from the start, and somebody may close it
    /// before any step.
    async fn ensure_open<B: AsyncBus<Error: Display>>(
        &mut self,
        unit: &mut impl AsyncBreaker,
        bus: &mut B,
    ) -> Result<(), Error<B::Error>> {
        let Some(name) = &self.unsafe_from else { return Ok(()) };
        let status =
            unit.status(bus).await.map_err(|error| error.at("checking", Verdict::NotSent))?;
        let is_open = matches!(status.position, Position::Open | Position::Tripped);
        if is_open && self.route.hazard.is_some_and(|(harm, _)| harm != Harm::Forbidden) {
            return Ok(());
        }
        Err(Error::new("checking", Cause::NoSafeOrder(name.clone()), Verdict::NotSent))
    }

    /// The `error` of the latest step, as that of the whole restore.
    pub fn failed<E>(&self, error: impl Into<Error<E>>) -> Error<E> {
        error.into().after(self.settings.0)
    }
}

impl<D> fmt::Debug for Steps<'_, D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Steps").field("given", &self.given).finish_non_exhaustive()
    }
}
