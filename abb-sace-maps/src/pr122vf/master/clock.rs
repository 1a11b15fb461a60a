//! The clock, which is set inside a programming session (§8.5).

use modbus_breaker::flow::{Delivery, Verdict};
use modbus_rtu_core::quantity::{DateTime, ValueError};
use modbus_rtu_core::{AsyncBus, Duration, Error as BusError, Instant};

use super::AsyncPr122vf;
use crate::drift::{Drift, PROMPT, TRIES};
use crate::pr122vf::points::{CLOCK, FAULTS};
use crate::pr122vf::{Error, Faults, Timestamp};
use crate::sace::{Cause, Step, flow};

/// How far a clock that was just set may be from where the bus's time puts it.
const TOLERANCE_MILLIS: i64 = 1000;

impl AsyncPr122vf {
    /// Reads the clock. `None` if it shows no time of the calendar, or the unit calls it invalid.
    ///
    /// # Errors
    /// Returns the error of the first request that fails.
    pub async fn read_clock<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<DateTime>, BusError<B::Error>> {
        let is_valid = !self.read(bus, FAULTS).await?.contains(Faults::INVALID_DATE);
        Ok(self.read(bus, CLOCK).await?.date_time().filter(|_| is_valid))
    }

    /// Sets the clock to `time`, plus what opening its session takes, and reads it back.
    ///
    /// The clock changes at once, so the session is aborted and no setting is stored anew.
    ///
    /// # Errors
    /// [`Cause::Value`] outside 2000-01-01 to 2179-06-05, or the step that failed. At
    /// [`Step::Abort`] and [`Step::ReadBack`] the unit may have taken the time.
    ///
    /// # Cancel safety
    /// As [`set`](Self::set).
    pub async fn set_clock<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        time: DateTime,
    ) -> Result<(), Error<B::Error>> {
        let called = bus.now();
        let wanted = |now: Instant| {
            time.checked_add_millis((now - called).as_millis() as i64).unwrap_or(time)
        };
        let stamp = Timestamp::new(time)
            .ok_or_else(|| Error::new(Step::Check, Cause::Value(ValueError::Overflow)))?;

        flow::start(&mut self.device, bus).await?;
        let stamp = |now| Timestamp::new(wanted(now)).unwrap_or(stamp);
        let (delivery, mut took) = match self.write_clock(bus, stamp).await {
            Ok(written) => written,
            Err(error) => return Err(flow::close(&mut self.device, bus, error).await.0),
        };
        // If a further write fails, the first one stands, and the read-back judges that.
        let mut is_acknowledged = delivery.is_acknowledged();
        for _ in 1..TRIES {
            if !is_acknowledged || took <= PROMPT {
                break;
            }
            match self.write_clock(bus, stamp).await {
                Ok((Delivery::Acknowledged, again)) => took = again,
                _ => is_acknowledged = false,
            }
        }
        let aborted = flow::recover(&mut self.device, bus).await;
        aborted.map_err(|error| error.with_verdict(Verdict::Unknown))?;

        // Only a clock that is certainly right makes up for a lost reply.
        let cause = match self.is_clock_right(bus, wanted).await {
            Ok(Some(true)) => return Ok(()),
            // A time that the unit took is behind by no more than its write lasted.
            Ok(None) if is_acknowledged && took.as_millis() <= TOLERANCE_MILLIS as u64 => {
                return Ok(());
            }
            Ok(None) => Cause::Unconfirmed,
            Ok(Some(false)) => Cause::Differs,
            Err(error) => Cause::Bus(error),
        };
        Err(delivery.into_error().map_or(Error::new(Step::ReadBack, cause), Step::Clock.failed()))
    }

    /// Writes the time of the moment, and again only if the unit said that it was busy.
    /// It also returns how long the last attempt took.
    async fn write_clock<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        time: impl Fn(Instant) -> Timestamp,
    ) -> Result<(Delivery<B::Error>, Duration), Error<B::Error>> {
        let mut began = bus.now();
        let words = |now| {
            began = now;
            time(now).words()
        };
        let delivery =
            flow::write(&mut self.device, bus, Step::Clock, CLOCK.span().start(), words).await?;
        Ok((delivery, bus.now() - began))
    }

    /// `None` if the line is too slow to tell.
    async fn is_clock_right<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        wanted: impl Fn(Instant) -> DateTime,
    ) -> Result<Option<bool>, BusError<B::Error>> {
        let mut drift = Drift::UNKNOWN;
        for _ in 0..TRIES {
            let asked = wanted(bus.now());
            let Some(shown) = self.read(bus, CLOCK).await?.date_time() else {
                return Ok(Some(false));
            };
            drift.narrow(shown, asked, wanted(bus.now()));
            if let Some(is_right) = drift.is_within(TOLERANCE_MILLIS) {
                return Ok(Some(is_right));
            }
        }
        Ok(None)
    }
}
