//! What a restore writes, what it leaves out, and in which order.

use core::fmt::Display;

use modbus_rtu_core::AsyncBus;

use super::planner::{Planner, Route};
use super::{Setting, Snapshot};
use crate::{AsyncBreaker, Cause, Error, Label, Verdict};

/// The way from the settings that a unit holds to those that are wanted. Making one sends nothing.
///
/// No state on the way picks up, operates or signals where neither end would, and none protects
/// less than both ends do. So the unit is safe wherever the restore stops. Where there is no such
/// order, [`unsafe_from`](Self::unsafe_from) says so.
///
/// Show it to the user, and give it to [`carry_out`](crate::Breaker::carry_out).
#[derive(Clone, Debug)]
pub struct Plan<'a> {
    held: &'a Snapshot,
    wanted: &'a Snapshot,
    target: Snapshot,
    route: Route,
}

impl<'a> Plan<'a> {
    /// The plan for a unit that holds `held`.
    ///
    /// # Errors
    /// `wanted` does not [suit](Snapshot::check_suits) that unit.
    pub fn new<E>(held: &'a Snapshot, wanted: &'a Snapshot) -> Result<Self, Error<E>> {
        wanted.check_suits(held)?;
        let planner = Planner::new(held, wanted);
        let target = planner.target(wanted);
        Ok(Self { held, wanted, route: planner.route(&target)?, target })
    }

    /// Lets it be carried out although it has no safe order, even with the breaker closed.
    #[must_use]
    pub const fn forced(mut self) -> Self {
        self.target.is_forced = true;
        self
    }

    /// The settings that the unit holds afterwards.
    pub const fn target(&self) -> &Snapshot {
        &self.target
    }

    /// Calls `visit` with the old and the new value of each setting, in the order of writing.
    pub fn for_each_write(&self, mut visit: impl FnMut(Setting<'_>, Setting<'_>)) {
        if self.held.layout.write_of.is_none() {
            return self.held.for_each_difference(&self.target, visit);
        }
        let mut state = self.held.clone();
        for write in &self.route.writes {
            let next = write.applied(&state, &self.target);
            state.for_each_difference(&next, &mut visit);
            state = next;
        }
    }

    /// Calls `visit` with the value that stays and the one that is wanted, for each setting that is
    /// skipped: no master can write its value, or it would be unsafe without such a one.
    pub fn for_each_skipped(&self, visit: impl FnMut(Setting<'_>, Setting<'_>)) {
        self.target.for_each_difference(self.wanted, visit);
    }

    /// If no order is safe, the name of the first setting whose writing is not.
    pub fn unsafe_from(&self) -> Option<Label<96>> {
        self.route.unsafe_from(self.held, &self.target)
    }
}

pub(crate) async fn restore<D: AsyncBreaker, B: AsyncBus<Error: Display>>(
    device: &mut D,
    bus: &mut B,
    wanted: &Snapshot,
) -> Result<Snapshot, Error<B::Error>> {
    let held =
        device.snapshot(bus).await.map_err(|error| error.at("checking", Verdict::NotSent))?;
    let plan = Plan::new(&held, wanted)?;
    device.carry_out(bus, &plan).await
}

pub(crate) async fn carry_out<D: AsyncBreaker, B: AsyncBus<Error: Display>>(
    device: &mut D,
    bus: &mut B,
    plan: &Plan<'_>,
) -> Result<Snapshot, Error<B::Error>> {
    let Plan { held, target, .. } = plan;
    if held.kind() != D::KIND {
        return Err(Error::new("checking", Cause::OtherKind, Verdict::NotSent));
    }
    if target == *held {
        return Ok((*held).clone());
    }
    device.write_settings(bus, held, target).await?;

    // Each write was read back, but one setting can move another, so all are read once more.
    let step = "reading back";
    let now = device.snapshot(bus).await.map_err(|error| error.at(step, Verdict::Unknown))?;
    let mut cause = None;
    target.for_each_difference(&now, |target, _| {
        if target.is_restorable() && cause.is_none() {
            let was_written = held.setting(target.entry(), target.role()) != target;
            let name = Label::of(target.name());
            cause = Some(if was_written { Cause::Differs(name) } else { Cause::Meddled(name) });
        }
    });
    cause.map_or(Ok(now), |cause| Err(Error::new(step, cause, Verdict::Changed)))
}
