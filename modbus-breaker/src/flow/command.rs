//! The one command flow: look, check the interlocks, send, look again before every new attempt,
//! confirm.

use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode};

use super::{
    Attempt, Completion, Course, Delivery, Evidence, Failure, Look, Order, Patience, Verdict,
};
use crate::Operation;

type Outcome<T, B, O> = Result<T, Failure<<B as AsyncBus>::Error, <O as Order<B>>::Reason>>;

/// Sends `order` until the unit takes it, and does not wait for its result.
///
/// It is sent again only after the unit has said that it is busy, and only after a new look. A
/// Close or Reset is not sent onto a trip that has come since the first look. A Close is not sent
/// to a breaker that somebody has opened since, nor again once any trip has been seen.
///
/// # Errors
/// The order had no effect. One whose reply was lost is [`Delivery::Unanswered`].
pub async fn deliver<B: AsyncBus, O: Order<B>>(
    bus: &mut B,
    order: &mut O,
) -> Outcome<Delivery<B::Error>, B, O> {
    let sent = Offer::new(order, false).make(bus).await?;
    Ok(sent.map_or(Delivery::Acknowledged, |sent| sent.delivery))
}

/// As [`deliver`], and then waits for the unit to show the result.
///
/// # Errors
/// As [`deliver`], or the outcome is unknown.
pub async fn execute<B: AsyncBus, O: Order<B>>(
    bus: &mut B,
    order: &mut O,
) -> Outcome<Completion, B, O> {
    run(bus, order, false).await
}

/// As [`execute`], with the interlocks of [`operate`](crate::AsyncBreaker::operate).
///
/// A Close is not sent onto any trip that has not been reset. Nor is it sent to a breaker that is
/// closed already, where it could only meet a new trip.
///
/// # Errors
/// As [`execute`].
pub async fn operate<B: AsyncBus, O: Order<B>>(
    bus: &mut B,
    order: &mut O,
) -> Outcome<Completion, B, O> {
    run(bus, order, true).await
}

async fn run<B: AsyncBus, O: Order<B>>(
    bus: &mut B,
    order: &mut O,
    is_strict: bool,
) -> Outcome<Completion, B, O> {
    match Offer::new(order, is_strict).make(bus).await? {
        None => Ok(Completion::Done),
        Some(Sent { shown_before: Some(shown), delivery }) => {
            confirm(bus, order, Evidence::before(shown), delivery).await.map(|()| Completion::Done)
        }
        Some(Sent { delivery: Delivery::Acknowledged, .. }) => Ok(Completion::Sent),
        Some(Sent { delivery: Delivery::Unanswered(error), .. }) => Err(Failure::Send(error)),
    }
}

/// An order that may have reached the unit.
struct Sent<E> {
    shown_before: Option<bool>,
    delivery: Delivery<E>,
}

/// An order on its way to a unit that may be busy.
struct Offer<'a, O> {
    order: &'a mut O,
    is_strict: bool,
    /// Position and trip at the look before.
    earlier: Option<(Option<bool>, bool)>,
    was_refused: bool,
    /// A trip showed around an attempt that was refused.
    has_met_trip: bool,
    is_withdrawn: bool,
}

impl<'a, O> Offer<'a, O> {
    const fn new(order: &'a mut O, is_strict: bool) -> Self {
        Self {
            order,
            is_strict,
            earlier: None,
            was_refused: false,
            has_met_trip: false,
            is_withdrawn: false,
        }
    }

    /// Gives `None` if there was no need to send it.
    async fn make<B: AsyncBus>(mut self, bus: &mut B) -> Outcome<Option<Sent<B::Error>>, B, O>
    where
        O: Order<B>,
    {
        Patience::new(bus, self.order.patience()).insist(bus, &mut self).await
    }

    /// The interlocks. They say whether `operation` is still to be sent after `look`.
    fn check<E, R>(
        &mut self,
        operation: Option<Operation>,
        look: Look<R>,
    ) -> Result<bool, Failure<E, R>> {
        let Look { closed, tripped, .. } = look;
        let (was_closed, was_tripped) =
            self.earlier.replace((closed, tripped)).unwrap_or((closed, tripped));
        let has_opened = closed != was_closed && closed != Some(true);
        let is_new_trip = tripped && (!was_tripped || has_opened);
        match (operation, look.reason) {
            (_, Some(reason)) => Err(Failure::Forbidden(reason)),
            (Some(Operation::Close), _) if self.is_strict && closed == Some(true) => Ok(false),
            (Some(Operation::Close), _) if self.is_strict && tripped => Err(Failure::Tripped),
            // That trip may be reset by now, and the next one would pass for the same.
            (Some(Operation::Close), _) if self.has_met_trip => Err(Failure::Tripped),
            // A Reset would hide the new trip from the Close that follows it.
            (Some(Operation::Close | Operation::Reset), _) if is_new_trip => Err(Failure::Tripped),
            // The Close would undo what somebody else has just done.
            (Some(Operation::Close), _) if has_opened => {
                self.is_withdrawn = true;
                Err(Failure::Send(BusError::Refused(ExceptionCode::DEVICE_BUSY)))
            }
            _ => Ok(true),
        }
    }
}

impl<B: AsyncBus, O: Order<B>> Attempt<B> for Offer<'_, O> {
    type Output = Outcome<Option<Sent<B::Error>>, B, O>;

    async fn attempt(&mut self, bus: &mut B) -> Self::Output {
        let so_far = if self.was_refused { Verdict::Refused } else { Verdict::NotSent };
        let unseen = |error| Failure::Look(error, so_far);
        let mut is_prepared = false;
        let (shown_before, was_tripped) = loop {
            let look = self.order.look(bus).await.map_err(unseen)?;
            let seen = (look.result, look.tripped);
            if !self.check(self.order.operation(), look)? {
                return Ok(None);
            }
            if is_prepared || !self.order.prepare(bus).await.map_err(unseen)? {
                break seen;
            }
            is_prepared = true;
        };
        let code = match Delivery::of(self.order.send(bus).await) {
            Ok(delivery) => return Ok(Some(Sent { shown_before, delivery })),
            Err(BusError::Refused(code)) => code,
            Err(error) => return Err(Failure::Send(error)),
        };
        self.was_refused = true;
        match self.order.explain(bus, code).await {
            Ok(Look { reason: Some(reason), .. }) => return Err(Failure::Refused(reason)),
            Ok(Look { tripped, .. }) => self.has_met_trip = was_tripped || tripped,
            // Some units say "busy" for "forbidden" too, and only their state tells the two apart.
            Err(_) => self.is_withdrawn = true,
        }
        Err(Failure::Send(BusError::Refused(code)))
    }

    fn is_busy(&self, output: &Self::Output) -> bool {
        !self.is_withdrawn
            && matches!(output, Err(Failure::Send(error)) if Patience::is_busy(error))
    }
}

/// Waits for a result that belongs to the order.
async fn confirm<B: AsyncBus, O: Order<B>>(
    bus: &mut B,
    order: &mut O,
    mut evidence: Evidence,
    delivery: Delivery<B::Error>,
) -> Outcome<(), B, O> {
    let opens = order.operation() == Some(Operation::Open);
    let (mut is_taken, mut has_other_cause) = (delivery.is_acknowledged(), false);
    let mut is_done = |look: &Look<O::Reason>| {
        is_taken |= matches!(look.course, Course::Pending | Course::Executed);
        // A trip opens the breaker too, so it is no proof that a lost Open has arrived.
        has_other_cause |= look.has_other_cause || opens && look.tripped;
        let Some(shown) = look.result.filter(|_| look.course != Course::Pending) else {
            return false;
        };
        let is_new = evidence.proves(shown) && (is_taken || !has_other_cause);
        // Where the result showed before, the order's own course is all there is to see.
        is_new || shown && is_taken && look.course != Course::MayBeDropped
    };
    let mut patience = Patience::new(bus, order.lag());
    let last_look = loop {
        let look = order.watch(bus).await;
        if look.as_ref().is_ok_and(&mut is_done) {
            return Ok(());
        }
        if !patience.again(bus, look.as_ref().err()).await {
            break look;
        }
    };
    Err(match (last_look, delivery.into_error()) {
        (Ok(Look { reason: reason @ Some(_), .. }), _) if is_taken => Failure::Unconfirmed(reason),
        (_, Some(unanswered)) => Failure::Send(unanswered),
        (Err(error), None) => Failure::Watch(error),
        (Ok(_), None) => Failure::Unconfirmed(None),
    })
}
