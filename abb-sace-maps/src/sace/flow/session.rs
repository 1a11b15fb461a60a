//! Opening a programming session, writing inside it, and aborting it.

use modbus_breaker::Verdict;
use modbus_breaker::flow::{self, Delivery, Look, Order, require_reply};
use modbus_rtu_core::master::Effect;
use modbus_rtu_core::point::{AsyncDevice, Span};
use modbus_rtu_core::wire::{Request, Table};
use modbus_rtu_core::{AsyncBus, Call, Duration, Error as BusError, ExceptionCode, Instant};

use super::request::{await_result, fetch, holding, is_pending, send};
use super::{Control, Failure, Status};
use crate::sace::{Cause, Error, Inhibition, SessionState, Step, TripUnit};

const FAIL_CODE: Span = Span::new(Table::Input, 50, 1);

/// How often Abort is sent to a session that still shows as open.
const ABORTS: usize = 3;

/// Opens a session, unless one is open: Start would drop or adopt what is staged there.
#[cfg(any(feature = "pr112", feature = "pr122vf"))]
pub(crate) async fn start<D: TripUnit, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<(), Failure<D, B>> {
    let status = D::status(device, bus).await.map_err(Step::Check.failed())?;
    ensure_ready(status)?;
    open(device, bus).await
}

/// Fails if the unit would refuse Start, or has a session open.
pub(super) fn ensure_ready<E, F>(status: Status) -> Result<(), Error<E, F>> {
    match (status.inhibition, status.session) {
        (Some(inhibition), _) => Err(Error::new(Step::Check, Cause::Inhibited(inhibition))),
        (None, SessionState::Open) => Err(Error::new(Step::Check, Cause::SessionOpen)),
        (None, _) => Ok(()),
    }
}

/// Sends Start to a unit that was seen to have no session, and waits for one to show.
pub(super) async fn open<D: TripUnit, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<(), Failure<D, B>> {
    let delivery = order(device, bus, Control::Start).await?;
    let cause = match settle(device, bus, &[Control::Start], Some(true)).await {
        Ok(Some(Status { session: SessionState::Open, .. })) => return Ok(()),
        Ok(Some(Status { inhibition: Some(inhibition), .. })) => Cause::Inhibited(inhibition),
        Ok(_) => delivery.into_error().map_or(Cause::Unconfirmed, Cause::Bus),
        Err(error) => Cause::Bus(error),
    };
    // A unit that took Start, and cannot say whether it is pending, may yet carry it out.
    let may_open = matches!(cause, Cause::Unconfirmed) && !D::SHOWS_PENDING;
    let session_left_open = !recover(device, bus).await.is_ok_and(|aborted| aborted || !may_open);
    Err(Error { session_left_open, ..Error::new(Step::Start, cause) })
}

/// Aborts the session if one is open, and says whether one was.
pub(crate) async fn recover<D: TripUnit, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
) -> Result<bool, Failure<D, B>> {
    require_reply(device.peer()).map_err(Step::Check.failed())?;
    let mut cause = Cause::Unconfirmed;
    let (mut was_open, mut awaited) = (false, None);
    for aborts_left in (0..=ABORTS).rev() {
        // A pending Start would open the session behind our back, and a pending Stop apply it.
        match settle(device, bus, &[Control::Start, Control::Stop], awaited).await {
            Ok(Some(status)) if status.session != SessionState::Open => return Ok(was_open),
            Ok(_) => was_open = true,
            Err(error) => cause = Cause::Bus(error),
        }
        if aborts_left > 0 {
            (awaited, cause) = match order(device, bus, Control::Abort).await {
                Ok(delivery) => {
                    was_open |= delivery.is_acknowledged();
                    (Some(false), delivery.into_error().map_or(Cause::Unconfirmed, Cause::Bus))
                }
                Err(error) => (None, error.cause),
            };
        }
    }
    Err(Error { session_left_open: true, ..Error::new(Step::Abort, cause) })
}

/// Aborts the session that `error` has cut short, and notes in it whether that worked.
///
/// It also says whether the session had ended already, by no doing of ours.
pub(crate) async fn close<D: TripUnit, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    mut error: Failure<D, B>,
) -> (Failure<D, B>, bool) {
    let was_open = recover(device, bus).await.ok();
    error.session_left_open = was_open.is_none();
    // Only the last request was not sent. The flow as a whole did send some.
    if error.judge() == Verdict::NotSent {
        error.verdict = Some(Verdict::Unchanged);
    }
    (error, was_open == Some(false))
}

/// Sends a command of the session. It is sent again only after the unit has said that it is busy.
pub(super) async fn order<D: TripUnit, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    control: Control,
) -> Result<Delivery<B::Error>, Failure<D, B>> {
    let (address, words) = D::control(control);
    let step = match control {
        Control::Start => Step::Start,
        Control::Abort => Step::Abort,
        Control::Stop => Step::Stop,
    };
    write(device, bus, step, address, |_| words).await
}

/// Writes a command, or at [`Step::Write`] new values. `words` gives them for each attempt's time.
pub(crate) async fn write<D: TripUnit, B: AsyncBus, W: AsRef<[u16]>>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    step: Step,
    address: u16,
    words: impl FnMut(Instant) -> W,
) -> Result<Delivery<B::Error>, Failure<D, B>> {
    let mut write = Write { device, step, address, words, was_sent: false };
    flow::deliver(bus, &mut write).await.map_err(step.halted())
}

struct Write<'a, D, F> {
    device: &'a mut AsyncDevice<D>,
    step: Step,
    address: u16,
    words: F,
    was_sent: bool,
}

impl<D: TripUnit, B: AsyncBus, W: AsRef<[u16]>, F: FnMut(Instant) -> W> Order<B>
    for Write<'_, D, F>
{
    type Reason = Cause<B::Error, D::FailCode>;

    fn patience(&self) -> Duration {
        self.device.peer().patience()
    }

    /// The caller has looked before the first Start. Another master may have opened a session since.
    async fn look(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let mut look = Look::showing(None);
        if self.step == Step::Start && self.was_sent {
            let status = D::status(self.device, bus).await?;
            look.reason = ensure_ready(status).err().map(|error| error.cause);
        }
        Ok(look)
    }

    async fn send(&mut self, bus: &mut B) -> Result<(), BusError<B::Error>> {
        self.was_sent = true;
        let words = (self.words)(bus.now());
        if self.step != Step::Write {
            return send(self.device, bus, self.address, words.as_ref()).await;
        }
        // Twice is the same as once, so values are sent again if their reply is lost.
        let (address, values) = (holding(self.device, self.address)?, words.as_ref().into());
        let call =
            Call::new(self.device.peer(), Request::WriteMultipleRegisters { address, values });
        bus.transact(&call.with_effect(Effect::Idempotent)).await.map(drop)
    }

    async fn explain(
        &mut self,
        bus: &mut B,
        code: ExceptionCode,
    ) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        let step = self.step;
        if step == Step::Stop && is_rejection(code) {
            return Ok(Look::because(None));
        }
        let status = D::status(self.device, bus).await?;
        // Outside our own session, a failure that the unit shows belongs to an earlier session.
        let is_ours = !matches!(step, Step::Start | Step::Abort) && !D::FAILURE_STICKS;
        if is_ours
            && status.session == SessionState::Failed
            && let Some(code) = fail_code(self.device, bus).await
        {
            return Ok(Look::because(Some(Cause::Rejected(D::fail_code(code)))));
        }
        let reason =
            match (status.inhibition, step == Step::Start, status.session == SessionState::Open) {
                (Some(inhibition), ..) => Some(Cause::Inhibited(inhibition)),
                (None, true, true) => Some(Cause::SessionOpen),
                (None, false, false) => Some(Cause::Inhibited(Inhibition::NoSession)),
                _ => None,
            };
        Ok(Look::because(reason))
    }
}

/// Whether Stop, answered with `code`, was carried out and found the settings wrong.
pub(super) fn is_rejection(code: ExceptionCode) -> bool {
    code == ExceptionCode::DEVICE_FAILURE || code == ExceptionCode::ILLEGAL_DATA_VALUE
}

/// Waits until none of `controls` is pending and, if `open` is given, until the session is so.
///
/// When time is up it returns the last state all the same, or `None` if one is still pending.
pub(super) async fn settle<D: TripUnit, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    controls: &[Control],
    open: Option<bool>,
) -> Result<Option<Status>, BusError<B::Error>> {
    let mut patience = await_result(bus);
    loop {
        let seen = look(device, bus, controls).await;
        let has_arrived =
            |status: Status| open.is_none_or(|open| open == (status.session == SessionState::Open));
        if matches!(seen, Ok(Some(status)) if has_arrived(status))
            || !patience.again(bus, seen.as_ref().err()).await
        {
            return seen;
        }
    }
}

/// The unit's state, or `None` while one of `controls` is pending.
async fn look<D: TripUnit, B: AsyncBus>(
    device: &mut AsyncDevice<D>,
    bus: &mut B,
    controls: &[Control],
) -> Result<Option<Status>, BusError<B::Error>> {
    for &control in controls {
        if D::SHOWS_PENDING && is_pending(device, bus, D::control(control).0).await? {
            return Ok(None);
        }
    }
    D::status(device, bus).await.map(Some)
}

/// The fail code, unless it is 0 or cannot be read.
pub(super) async fn fail_code<D: TripUnit, B: AsyncBus>(
    device: &AsyncDevice<D>,
    bus: &mut B,
) -> Option<u16> {
    let mut code = [0];
    fetch(device, bus, FAIL_CODE, &mut code).await.ok()?;
    Some(code[0]).filter(|&code| code != 0)
}
