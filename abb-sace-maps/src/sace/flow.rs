//! The master's side of commands and programming sessions (RH0295.001 §5.2, 1SDH000658R0001 §5.1,
//! 1SDH000922R0001 §11.1).

use modbus_rtu_core::master::Effect;
use modbus_rtu_core::point::{AsyncDevice, Change, Map, Span};
use modbus_rtu_core::wire::{Request, Table};
use modbus_rtu_core::{AsyncBus, Call, Error as BusError, ExceptionCode};

use super::settings::{pieces, staging};
use super::{Cause, Error, Inhibition, SessionState, Settings, Step};
use crate::shared::Patience;

const FAIL_CODE: Span = Span::new(Table::Input, 50, 1);
const BUSY: ExceptionCode = ExceptionCode::DEVICE_BUSY;

/// How a programming session that was not refused ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Outcome {
    /// The new settings are in use, and were read back.
    Accepted,
    /// The unit had these settings already.
    Unchanged,
}

/// The commands of a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Control {
    Start,
    Abort,
    Stop,
}

/// What a session needs to know of a unit's state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Status {
    pub(crate) session: SessionState,
    /// Why the unit would refuse the commands of a session now.
    pub(crate) inhibition: Option<Inhibition>,
}

/// Where the units' sessions differ.
pub(crate) trait Programmable: Map + Sized {
    /// The decoded fail code.
    type FailCode;
    /// The most registers in one write.
    const MAX_WRITE: u16;
    /// Whether a command's register can be read, and is 0 once the command is done.
    const SHOWS_PENDING: bool;
    /// Sets of addresses that are all written when the first one changes.
    const LINKED: &'static [&'static [u16]] = &[];

    /// The holding register that takes `control`, and what is written there.
    fn control(control: Control) -> (u16, &'static [u16]);

    fn fail_code(code: u16) -> Self::FailCode;

    /// Reads the state, without clearing events.
    async fn status<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<Status, BusError<B::Error>>;
}

type Failure<D, B> = Error<<B as AsyncBus>::Error, <D as Programmable>::FailCode>;

/// Writes a command once: one word with function 6, more with function 16.
pub(crate) async fn send<D: Map, B: AsyncBus>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    address: u16,
    words: &[u16],
) -> Result<(), BusError<B::Error>> {
    let address = device.range(Span::new(Table::Holding, address, 1))?.start();
    match words {
        &[word] => bus.write_register(device.peer(), address, word).await,
        words => bus.write_registers(device.peer(), address, words).await,
    }
}

/// Whether the command at `address` is still being carried out.
pub(crate) async fn is_pending<D: Map, B: AsyncBus>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    address: u16,
) -> Result<bool, BusError<B::Error>> {
    let mut word = [0];
    fetch(device, bus, Span::new(Table::Holding, address, 1), &mut word).await?;
    Ok(word != [0])
}

/// Reads registers, and waits while the unit is busy: its memory is, after a session.
async fn fetch<D: Map, B: AsyncBus>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    span: Span,
    out: &mut [u16],
) -> Result<(), BusError<B::Error>> {
    let call = Call::new(device.peer(), Request::read(span.table(), device.range(span)?));
    let patience = Patience::new(bus);
    loop {
        let read = bus.transact(&call).await.map(|reply| {
            reply.registers().into_iter().for_each(|words| words.copy_to(out));
        });
        if !matches!(read, Err(BusError::Refused(BUSY))) {
            return read;
        }
        drop(read);
        if !patience.pause(bus).await {
            return Err(BusError::Refused(BUSY));
        }
    }
}

/// Reads the settings in use. `N` is the size of all `areas` together.
pub(crate) async fn read_settings<D: Map, B: AsyncBus, const N: usize>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    areas: &'static [Span],
) -> Result<Settings<N>, BusError<B::Error>> {
    let mut settings = Settings::new(areas);
    for &area in areas {
        let input = area.table() == Table::Input;
        for span in pieces(area, if input { D::MAX_READ_INPUT } else { D::MAX_READ_HOLDING }) {
            fetch(device, bus, span, settings.words_mut(span)).await?;
        }
    }
    Ok(settings)
}

/// Makes `changes` to the settings in `areas`, if the result passes `check`.
pub(crate) async fn program<D: Programmable, B: AsyncBus, const N: usize>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    areas: &'static [Span],
    changes: &[Change<D>],
    check: impl FnOnce(&Settings<N>) -> Result<(), D::FailCode>,
) -> Result<Outcome, Failure<D, B>> {
    let unfit = |cause| Error::new(Step::Check, cause);
    let old = read_settings(device, bus, areas).await.map_err(Step::Check.failed())?;
    let new = old.with(changes).map_err(|error| unfit(Cause::Value(error)))?;
    if new == old {
        return Ok(Outcome::Unchanged);
    }
    // The state comes first: a unit with an internal fault shows settings that break every rule.
    ensure_ready(device, bus).await?;
    check(&new).map_err(|code| unfit(Cause::Invalid(code)))?;

    open(device, bus).await?;
    if let Err(error) = stage(device, bus, &old, &new, changes).await {
        return Err(abandon(device, bus, Step::Write, error).await);
    }
    stop(device, bus).await?;

    let shown = read_settings(device, bus, areas).await.map_err(Step::ReadBack.failed())?;
    if shown == new {
        Ok(Outcome::Accepted)
    } else {
        Err(Error::new(Step::ReadBack, Cause::Differs))
    }
}

/// Writes the values that differ, each whole, neighbours in one request.
async fn stage<D: Programmable, B: AsyncBus, const N: usize>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    old: &Settings<N>,
    new: &Settings<N>,
    changes: &[Change<D>],
) -> Result<(), BusError<B::Error>> {
    let differs = |span| old.words(span) != new.words(span);
    let is_due = |register: Span| {
        let leads = |&address| differs(Span::new(register.table(), address, 1));
        changes.iter().any(|change| change.span().covers(register) && differs(change.span()))
            || D::LINKED
                .iter()
                .any(|set| set.contains(&register.start()) && set.first().is_some_and(leads))
    };
    for &area in new.areas() {
        let mut registers = pieces(area, 1);
        while let Some(first) = registers.find(|&register| is_due(register)) {
            let more = registers.by_ref().take_while(|&register| is_due(register)).count();
            let run = Span::new(area.table(), first.start(), 1 + more as u16);
            for span in pieces(run, D::MAX_WRITE) {
                let address = device.range(staging(span))?.start();
                let values = new.words(span).into();
                let call =
                    Call::new(device.peer(), Request::WriteMultipleRegisters { address, values });
                bus.transact(&call.with_effect(Effect::Idempotent)).await?;
            }
        }
    }
    Ok(())
}

/// Opens a session, unless one is open: Start would drop or adopt what is staged there.
pub(crate) async fn start<D: Programmable, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<(), Failure<D, B>> {
    ensure_ready(device, bus).await?;
    open(device, bus).await
}

async fn ensure_ready<D: Programmable, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<(), Failure<D, B>> {
    let status = D::status(device, bus).await.map_err(Step::Check.failed())?;
    if let Some(inhibition) = status.inhibition {
        return Err(Error::new(Step::Check, Cause::Inhibited(inhibition)));
    }
    if status.session == SessionState::Open {
        return Err(Error::new(Step::Check, Cause::SessionOpen));
    }
    Ok(())
}

async fn open<D: Programmable, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<(), Failure<D, B>> {
    let lost = match control(device, bus, Control::Start).await {
        Err(error) if !error.is_outcome_unknown() => {
            return Err(explain(device, bus, Step::Start, error).await);
        }
        sent => sent.err(),
    };
    let cause = match settle(device, bus, Control::Start, lost.is_none()).await {
        Ok(Some(SessionState::Open)) => return Ok(()),
        Ok(_) => lost.map_or(Cause::Unconfirmed, Cause::Bus),
        Err(error) => Cause::Bus(error),
    };
    Err(close(device, bus, Error::new(Step::Start, cause)).await)
}

/// Stops the session and reads how it ended. A lost reply is made up for by the unit's state.
pub(crate) async fn stop<D: Programmable, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<(), Failure<D, B>> {
    let lost = match control(device, bus, Control::Stop).await {
        Err(error) if !error.is_outcome_unknown() => {
            return Err(abandon(device, bus, Step::Stop, error).await);
        }
        sent => sent.err(),
    };
    let error = match settle(device, bus, Control::Stop, lost.is_none()).await {
        Ok(Some(SessionState::Accepted | SessionState::Idle)) => return Ok(()),
        Ok(Some(SessionState::Failed)) => match fail_code(device, bus).await {
            Ok(code) => Error::new(Step::Stop, Cause::Rejected(code)),
            Err(error) => Step::Outcome.failed()(error),
        },
        Ok(_) => Error::new(Step::Stop, lost.map_or(Cause::Unconfirmed, Cause::Bus)),
        Err(error) => Step::Outcome.failed()(error),
    };
    Err(close(device, bus, error).await)
}

/// Ends the session in which a request failed, and returns the flow's error.
pub(crate) async fn abandon<D: Programmable, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    step: Step,
    error: BusError<B::Error>,
) -> Failure<D, B> {
    let error = explain(device, bus, step, error).await;
    close(device, bus, error).await
}

async fn close<D: Programmable, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    error: Failure<D, B>,
) -> Failure<D, B> {
    let session_left_open = recover(device, bus).await.is_err();
    Error { session_left_open, ..error }
}

/// Aborts the session if one is open, and says whether one was.
pub(crate) async fn recover<D: Programmable, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<bool, Failure<D, B>> {
    let mut cause = Cause::Unconfirmed;
    let mut was_open = false;
    // Abort is sent again only if the session is not seen closed, so it never acts twice.
    for attempts_left in (0..=2).rev() {
        // A Start that is still pending would open the session behind our back.
        let awaited = if was_open { Control::Abort } else { Control::Start };
        match settle(device, bus, awaited, was_open && matches!(cause, Cause::Unconfirmed)).await {
            Ok(Some(SessionState::Open) | None) => was_open = true,
            Ok(Some(_)) => return Ok(was_open),
            Err(error) => cause = Cause::Bus(error),
        }
        if attempts_left > 0 {
            match control(device, bus, Control::Abort).await {
                Ok(()) => (was_open, cause) = (true, Cause::Unconfirmed),
                Err(error) => cause = explain(device, bus, Step::Abort, error).await.cause,
            }
        }
    }
    Err(Error { step: Step::Abort, cause, session_left_open: true })
}

async fn control<D: Programmable, B: AsyncBus>(
    device: &AsyncDevice<D>,
    bus: &mut B,
    control: Control,
) -> Result<(), BusError<B::Error>> {
    let (address, words) = D::control(control);
    send(device, bus, address, words).await
}

/// The session's state once `control` is no longer pending, or `None` if it stays so.
///
/// If it is known to have been `taken`, the state that it leads to is waited for as well.
async fn settle<D: Programmable, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    control: Control,
    taken: bool,
) -> Result<Option<SessionState>, BusError<B::Error>> {
    let patience = Patience::new(bus);
    loop {
        let mut state = None;
        if !(D::SHOWS_PENDING && is_pending(device, bus, D::control(control).0).await?) {
            state = match D::status(device, bus).await {
                Err(BusError::Refused(BUSY)) => None,
                status => Some(status?.session),
            };
        }
        let arrived = |state| (state == SessionState::Open) == (control == Control::Start);
        if state.is_some_and(|state| !taken || arrived(state)) || !patience.pause(bus).await {
            return Ok(state);
        }
    }
}

async fn fail_code<D: Programmable, B: AsyncBus>(
    device: &AsyncDevice<D>,
    bus: &mut B,
) -> Result<D::FailCode, BusError<B::Error>> {
    let mut code = [0];
    fetch(device, bus, FAIL_CODE, &mut code).await?;
    Ok(D::fail_code(code[0]))
}

/// Looks for the reason behind an exception in the unit's state.
async fn explain<D: Programmable, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    step: Step,
    error: BusError<B::Error>,
) -> Failure<D, B> {
    let mut status = None;
    if matches!(error, BusError::Refused(_)) {
        status = D::status(device, bus).await.ok();
    }
    // Outside our own session, a failure on show is an older one's.
    let ours = !matches!(step, Step::Start | Step::Abort);
    if ours
        && status.is_some_and(|status| status.session == SessionState::Failed)
        && let Ok(code) = fail_code(device, bus).await
    {
        return Error::new(step, Cause::Rejected(code));
    }
    let inhibition = status.and_then(|status| status.inhibition);
    Error::new(step, inhibition.map_or(Cause::Bus(error), Cause::Inhibited))
}
