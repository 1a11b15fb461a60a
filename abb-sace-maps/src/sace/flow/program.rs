//! Changing settings: checking them, and staging exactly those in a session.

use modbus_breaker::Verdict;
use modbus_rtu_core::point::{AsyncDevice, Change, Span};
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode};

use super::request::fetch;
use super::session::{close, ensure_ready, open, write};
use super::stop::stop;
use super::{Failure, Outcome};
use crate::sace::settings::{Marks, pieces, staging};
use crate::sace::{Cause, Error, Settings, Step, TripUnit};

/// How often staged values are written before the unit is taken not to hold them.
const STAGINGS: usize = 4;

/// What a session is to change.
pub(super) struct Job<'a, D, const N: usize> {
    pub(super) old: Settings<N>,
    pub(super) new: Settings<N>,
    pub(super) changes: &'a [Change<D>],
}

impl<D: TripUnit, const N: usize> Job<'_, D, N> {
    /// Whether it changes something that is not staged, and so may take effect without Stop.
    pub(super) fn writes_directly(&self) -> bool {
        let due = self.old.differences(&self.new, D::SETTINGS);
        self.new.runs(&due).any(|run| run.table() == Table::Holding)
    }

    /// Notes in `error` that the unit now holds `shown`, which is not what it held before.
    pub(super) fn partly_done<E>(
        &self,
        error: Error<E, D::FailCode>,
        shown: &Settings<N>,
    ) -> Error<E, D::FailCode> {
        let in_effect = self.changes.iter().map(|change| shown.holds(change));
        error.with_changes_in_effect(in_effect)
    }

    /// Aborts the session before its Stop, and finds out whether anything has changed all the same.
    pub(super) async fn give_up<B: AsyncBus>(
        &self,
        device: &mut AsyncDevice<D>,
        bus: &mut B,
        error: Failure<D, B>,
    ) -> Failure<D, B> {
        // Another master's Stop may have applied what we had staged.
        let (error, had_ended) = close(device, bus, error).await;
        if !self.writes_directly() && !had_ended {
            return error;
        }
        let Ok(shown) = read_settings(device, bus, self.old.areas()).await else {
            return error.with_verdict(Verdict::Unknown);
        };
        let has_changed = match self.writes_directly() {
            true => !shown.agrees(&self.old, D::SETTINGS),
            false => self.changes.iter().any(|it| shown.holds(it) && !self.old.holds(it)),
        };
        if has_changed { self.partly_done(error, &shown) } else { error }
    }
}

/// Makes `changes` to the settings in `areas`, if `check` passes the old and the new settings.
pub(crate) async fn program<D: TripUnit, B: AsyncBus, const N: usize>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    areas: &'static [Span],
    changes: &[Change<D>],
    check: impl Fn(&Settings<N>, &Settings<N>) -> Result<(), D::FailCode>,
) -> Result<Outcome, Failure<D, B>> {
    let unfit = |cause| Error::new(Step::Check, cause);
    let old = read_settings(device, bus, areas).await.map_err(Step::Check.failed())?;
    let new = old.with(changes).map_err(|error| unfit(Cause::Value(error)))?;
    let status = D::status(device, bus).await.map_err(Step::Check.failed())?;
    if new == old && !status.is_cut_off {
        return Ok(Outcome::Unchanged);
    }
    // The state comes first: a unit with an internal fault shows settings that break every rule.
    ensure_ready(status)?;
    if old.is_invalid() && !old.is_replaced_by(changes, D::SETTINGS) {
        return Err(unfit(Cause::SettingsInvalid));
    }
    check(&old, &new).map_err(|code| unfit(Cause::Invalid(code)))?;

    let mut job = Job { old, new, changes };
    open(device, bus).await?;
    if let Err(error) = stage(device, bus, &mut job, check).await {
        return Err(job.give_up(device, bus, error).await);
    }
    stop(device, bus, &job).await.map(|()| Outcome::Accepted)
}

/// Writes the values that differ, and makes sure that nothing else is staged.
///
/// Stop applies whatever is staged. That may include the edits of an aborted session, and values
/// that the unit swapped in with a curve, so the staged values are read and put right.
///
/// Another master may have changed a setting since they were first read. That is not to be put
/// right, so the job is then based on the settings in use anew.
async fn stage<D: TripUnit, B: AsyncBus, const N: usize>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    Job { old, new, changes }: &mut Job<'_, D, N>,
    check: impl Fn(&Settings<N>, &Settings<N>) -> Result<(), D::FailCode>,
) -> Result<(), Failure<D, B>> {
    let unfit = |cause| Error::new(Step::Write, cause);
    let mut due = old.differences(new, D::SETTINGS);
    new.mark_linked(&mut due, D::LINKED);
    for _ in 0..STAGINGS {
        write_marked(device, bus, new, &due).await?;
        if !old.is_invalid() {
            *old = reread(device, bus, old, |span| span).await.map_err(Step::Write.failed())?;
            *new = old.with(changes).map_err(|error| unfit(Cause::Value(error)))?;
            check(old, new).map_err(|code| unfit(Cause::Invalid(code)))?;
        }
        let staged = match reread(device, bus, new, staging).await {
            // Every value was written, so nothing can be left over.
            Err(BusError::Refused(ExceptionCode::DEVICE_FAILURE)) if old.is_invalid() => {
                return Ok(());
            }
            staged => staged.map_err(Step::Write.failed())?,
        };
        due = staged.differences(new, D::SETTINGS);
        if !due.contains(&true) {
            return Ok(());
        }
    }
    Err(unfit(Cause::Differs))
}

/// Writes the registers of `new` that are `due`, neighbours in one request.
async fn write_marked<D: TripUnit, B: AsyncBus, const N: usize>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    new: &Settings<N>,
    due: &Marks<N>,
) -> Result<(), Failure<D, B>> {
    for run in new.runs(due) {
        for span in pieces(run, D::MAX_WRITE) {
            let words = new.words(span);
            let delivery = write(device, bus, Step::Write, span.start(), |_| words).await?;
            delivery.into_error().map_or(Ok(()), |error| Err(Step::Write.failed()(error)))?;
        }
    }
    Ok(())
}

/// Reads the settings in use. `N` is at least the size of all `areas` together.
pub(super) async fn read_settings<D: TripUnit, B: AsyncBus, const N: usize>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    areas: &'static [Span],
) -> Result<Settings<N>, BusError<B::Error>> {
    let mut settings = Settings::new(areas);
    for &area in areas {
        match fetch(device, bus, area, settings.words_mut(area)).await {
            Err(BusError::Refused(ExceptionCode::DEVICE_FAILURE))
                if D::HIDES_INVALID && area.table() == Table::Input =>
            {
                settings.invalidate(area)
            }
            fetched => fetched?,
        }
    }
    Ok(settings)
}

/// Reads the settings that a session stages, from where `place` says: as they are in use, or as Stop
/// would put them into use. The others are taken from `rest`.
pub(super) async fn reread<D: TripUnit, B: AsyncBus, const N: usize>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    rest: &Settings<N>,
    place: fn(Span) -> Span,
) -> Result<Settings<N>, BusError<B::Error>> {
    let mut settings = rest.clone();
    for &span in D::STAGED {
        fetch(device, bus, place(span), settings.words_mut(span)).await?;
    }
    Ok(settings)
}
