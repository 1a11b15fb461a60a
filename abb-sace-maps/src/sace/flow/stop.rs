//! Applying a session's settings, and finding out what the unit holds afterwards.
//!
//! Neither the reply to Stop nor the result bits settle that. The reply may be lost, a bit may be
//! left over, and a unit may fail after it has stored a part. So the settings are always read back.

use core::ops::RangeInclusive;

use modbus_breaker::Verdict;
use modbus_breaker::flow::Delivery;
use modbus_rtu_core::point::AsyncDevice;
use modbus_rtu_core::{AsyncBus, Error as BusError};

use super::program::{Job, read_settings};
use super::request::await_result;
use super::session::{fail_code, is_rejection, order, recover, settle};
use super::{Control, Failure, Status};
use crate::sace::{Cause, Error, SessionState, Settings, Step, TripUnit};

/// The fail codes of the checks that a unit makes before it stores anything.
const CHECK_CODES: RangeInclusive<u16> = 1..=2000;

/// Stops a session that the user has opened and filled, and confirms what was staged in it.
#[cfg(any(feature = "pr112", feature = "pr122vf"))]
pub(crate) async fn stop_staged<D: TripUnit, B: AsyncBus, const N: usize>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<(), Failure<D, B>> {
    // Outside a session, the unit shows how an earlier one ended.
    let status = D::status(device, bus).await.map_err(Step::Check.failed())?;
    if status.session != SessionState::Open {
        return Err(Error::new(Step::Check, Cause::Inhibited(crate::sace::Inhibition::NoSession)));
    }
    let old: Settings<N> =
        read_settings(device, bus, D::STAGED).await.map_err(Step::Check.failed())?;
    let new = super::program::reread(device, bus, &old, crate::sace::settings::staging).await;
    let new = new.map_err(Step::Check.failed())?;
    stop(device, bus, &Job { old, new, changes: &[] }).await
}

/// Has Stop carried out at most once, and succeeds if the unit then holds the new settings.
pub(super) async fn stop<D: TripUnit, B: AsyncBus, const N: usize>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    job: &Job<'_, D, N>,
) -> Result<(), Failure<D, B>> {
    // What came back in place of the normal reply: an exception that rejects, or nothing.
    let reply = match order(device, bus, Control::Stop).await.map(Delivery::into_error) {
        Ok(reply) => reply,
        Err(Error { cause: Cause::Bus(BusError::Refused(code)), .. }) if is_rejection(code) => {
            Some(BusError::Refused(code))
        }
        Err(error) => return Err(job.give_up(device, bus, error).await),
    };
    let is_rejected = matches!(reply, Some(BusError::Refused(_)));
    let (status, was_aborted) = await_end(device, bus).await?;

    let shows_failure = status.session == SessionState::Failed;
    let has_failed = is_rejected || shows_failure && !D::FAILURE_STICKS;
    let mut code = if has_failed { fail_code(device, bus).await } else { None };
    let failed_a_check = code.is_some_and(|code| CHECK_CODES.contains(&code));
    let shown = read_back(device, bus, &job.new, failed_a_check).await;
    if !has_failed && shown.as_ref().is_ok_and(|shown| shown.agrees(&job.new, D::SETTINGS)) {
        return Ok(());
    }
    // A bit that may be left over proves nothing, but can explain what the read-back has shown.
    if !has_failed && shows_failure && !was_aborted && shown.is_ok() {
        code = fail_code(device, bus).await;
    }

    let is_untouched = match &shown {
        Ok(shown) => !status.is_cut_off && shown.agrees(&job.old, D::SETTINGS),
        Err(_) => failed_a_check && !job.writes_directly(),
    };
    let verdict = match &shown {
        _ if is_untouched && (has_failed || code.is_some()) => Verdict::Refused,
        // The Stop was lost on its way, as the session stayed open.
        _ if is_untouched && was_aborted && reply.is_some() => Verdict::Unchanged,
        Ok(_) if !is_untouched && !status.is_cut_off => Verdict::Changed,
        _ => Verdict::Unknown,
    };
    let (shown, unread) = match shown {
        Ok(shown) => (Some(shown), None),
        Err(error) => (None, Some(error)),
    };
    let error = match (code.map(D::fail_code), reply, unread) {
        (Some(code), ..) if verdict == Verdict::Refused => {
            Error::new(Step::Stop, Cause::Rejected(code))
        }
        (Some(code), ..) => Error::new(Step::Stop, Cause::SessionFailed(code)),
        (None, Some(error), _) => Step::Stop.failed()(error),
        (None, None, Some(error)) => Step::ReadBack.failed()(error),
        (None, None, None) if was_aborted => Error::new(Step::Stop, Cause::Unconfirmed),
        (None, None, None) => Error::new(Step::ReadBack, Cause::Differs),
    };
    Err(match shown {
        Some(shown) if verdict == Verdict::Changed => job.partly_done(error, &shown),
        _ => error.with_verdict(verdict),
    })
}

/// Waits for the session to end, or else aborts it. Returns the state then, and whether it did.
async fn await_end<D: TripUnit, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<(Status, bool), Failure<D, B>> {
    if let Ok(Some(status)) = settle(device, bus, &[Control::Stop], Some(false)).await
        && status.session != SessionState::Open
    {
        return Ok((status, false));
    }
    let was_aborted =
        recover(device, bus).await.map_err(|error| error.with_verdict(Verdict::Unknown))?;
    Ok((D::status(device, bus).await.map_err(Step::Outcome.failed())?, was_aborted))
}

/// Reads the settings until they are `new`, since the unit may show them late, or just `once`.
async fn read_back<D: TripUnit, B: AsyncBus, const N: usize>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    new: &Settings<N>,
    once: bool,
) -> Result<Settings<N>, BusError<B::Error>> {
    let mut patience = await_result(bus);
    loop {
        let shown = read_settings(device, bus, new.areas()).await;
        let is_final = shown.as_ref().is_ok_and(|shown| once || shown.agrees(new, D::SETTINGS));
        if is_final || !patience.again(bus, shown.as_ref().err()).await {
            return shown;
        }
    }
}
