//! Waiting for a unit, and asking a busy one again.

use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::{AsyncBus, Call, Duration, Error as BusError, ExceptionCode, Instant};

/// Paces a wait for something that a unit does in its own time.
#[derive(Clone, Copy, Debug)]
pub struct Patience {
    deadline: Instant,
    interval: Duration,
    is_last_look: bool,
}

/// A request that a busy unit may turn down, with whatever must be done anew before it.
///
/// This is a trait because a future that awaits an async closure cannot be shown to be `Send`.
pub trait Attempt<B: AsyncBus> {
    /// What it gives, whether it succeeds or not.
    type Output;

    /// Tries once.
    async fn attempt(&mut self, bus: &mut B) -> Self::Output;

    /// Whether `output` says that the unit was [busy](Patience::is_busy), and may be asked again.
    fn is_busy(&self, output: &Self::Output) -> bool;
}

impl Patience {
    /// A wait that starts now and lasts `limit`, with a look every 50 ms.
    pub fn new(bus: &mut impl AsyncBus, limit: Duration) -> Self {
        Self {
            deadline: bus.now() + limit,
            interval: Duration::from_millis(50),
            is_last_look: limit == Duration::ZERO,
        }
    }

    /// Sets the time between two looks.
    #[must_use]
    pub const fn every(mut self, interval: Duration) -> Self {
        self.interval = interval;
        self
    }

    /// Whether time is up.
    ///
    /// A slow reply shows the unit as it was when the request arrived. To be sure that a reading
    /// is from after the limit, ask this before making it, or use [`again`](Self::again).
    pub fn is_over(&self, bus: &mut impl AsyncBus) -> bool {
        bus.now() >= self.deadline
    }

    /// Waits before the next look, or returns `false` if time is up.
    pub fn pause<B: AsyncBus>(&self, bus: &mut B) -> impl Future<Output = bool> {
        B::subroutine(move || async move {
            let in_time = !self.is_over(bus);
            if in_time {
                bus.wait(self.interval).await;
            }
            in_time
        })
    }

    /// Waits before the next look at a result, or returns `false` if there is to be none.
    ///
    /// The last look is one that begins after the limit. If the one just made ended in a `failure`
    /// that asking again cannot mend, that was the last. A lost reply is no such failure.
    pub fn again<'a, B: AsyncBus>(
        &'a mut self,
        bus: &'a mut B,
        failure: Option<&BusError<B::Error>>,
    ) -> impl Future<Output = bool> + use<'a, B> {
        // The future must not keep the error, which need not be `Sync`.
        let is_last = self.is_last_look || failure.is_some_and(is_lasting);
        async move {
            if !is_last {
                self.pause(bus).await;
                self.is_last_look = self.is_over(bus);
            }
            !is_last
        }
    }

    /// Whether `error` is exception 06, with which a unit says that it did nothing for now.
    ///
    /// The request may then be sent again, even if it acts. [`insist`](Self::insist) does that.
    pub fn is_busy<E>(error: &BusError<E>) -> bool {
        matches!(error, BusError::Refused(ExceptionCode::DEVICE_BUSY))
    }

    /// Makes `attempt` until the unit is not busy or time is up, and returns the last output.
    pub async fn insist<B: AsyncBus, A: Attempt<B>>(
        self,
        bus: &mut B,
        attempt: &mut A,
    ) -> A::Output {
        loop {
            let output = attempt.attempt(bus).await;
            if !attempt.is_busy(&output) || !self.pause(bus).await {
                return output;
            }
        }
    }

    /// Sends `call` until the unit is not busy, and returns what `take` makes of the reply.
    ///
    /// A request that depends on the unit's state is an [`Order`](super::Order) instead.
    ///
    /// # Errors
    /// That of the last transaction.
    pub async fn ask<B: AsyncBus, T>(
        self,
        bus: &mut B,
        call: &Call<'_>,
        take: impl FnMut(Reply<'_>) -> T,
    ) -> Result<T, BusError<B::Error>> {
        self.insist(bus, &mut Question { call, take }).await
    }
}

fn is_lasting<E>(error: &BusError<E>) -> bool {
    match error {
        BusError::Refused(ExceptionCode::DEVICE_BUSY | ExceptionCode::GATEWAY_TARGET_FAILED) => {
            false
        }
        BusError::Invalid(_) | BusError::Refused(_) => true,
        error => matches!(error.fault(), Some(Fault::Transport(_) | Fault::NotLeased(_))),
    }
}

struct Question<'a, F> {
    call: &'a Call<'a>,
    take: F,
}

impl<B: AsyncBus, T, F: FnMut(Reply<'_>) -> T> Attempt<B> for Question<'_, F> {
    type Output = Result<T, BusError<B::Error>>;

    async fn attempt(&mut self, bus: &mut B) -> Self::Output {
        bus.transact(self.call).await.map(&mut self.take)
    }

    fn is_busy(&self, output: &Self::Output) -> bool {
        output.as_ref().is_err_and(Patience::is_busy)
    }
}
