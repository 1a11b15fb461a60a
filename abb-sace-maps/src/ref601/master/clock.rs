//! Setting a running clock one field at a time (Table 24).

use modbus_rtu_core::quantity::{DateTime, ValueError};
use modbus_rtu_core::{AsyncBus, Error as BusError, Instant};

use super::AsyncRef601;
use crate::ref601::points::CLOCK;
use crate::ref601::{Cause, Error, Step, Timestamp};

const DAY: usize = 0;
const MONTH: usize = 1;
const YEAR: usize = 2;
const HOUR: usize = 3;
const MINUTE: usize = 4;
const SECOND: usize = 5;

const ATTEMPTS: usize = 3;
/// The milliseconds cannot be written, and a write takes time.
const TOLERANCE_MILLIS: u64 = 2000;

impl AsyncRef601 {
    /// Sets the clock to `time`, plus what the writes take, and reads it back to within two seconds.
    ///
    /// A lost frame, or a minute that ends meanwhile, makes it start again.
    ///
    /// # Errors
    /// [`Cause::Value`] outside the years 2011 to 2099. After any other, the clock may be wrong.
    pub async fn set_clock<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        time: DateTime,
    ) -> Result<(), Error<B::Error>> {
        if Timestamp::new(time).is_none() {
            let expected = "a time in the years 2011 to 2099";
            return Err(Error::new(Step::Check, Cause::Value(ValueError::Syntax { expected })));
        }
        let began = bus.now();
        let wanted = |now: Instant| {
            time.checked_add_millis((now - began).as_millis() as i64).unwrap_or(time)
        };
        let mut cause = Cause::Differs;
        for _ in 0..ATTEMPTS {
            cause = match self.write_clock(bus, wanted).await {
                Ok(Some(shown))
                    if shown.millis_since(wanted(bus.now())).unsigned_abs() <= TOLERANCE_MILLIS =>
                {
                    return Ok(());
                }
                Ok(_) => Cause::Differs,
                Err(error @ (BusError::Failed(_) | BusError::OutcomeUnknown(_))) => {
                    Cause::Bus(error)
                }
                Err(error) => return Err(Step::Clock.failed()(error)),
            };
        }
        Err(Error::new(Step::Clock, cause))
    }

    /// Returns what the clock shows afterwards.
    async fn write_clock<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        wanted: impl Fn(Instant) -> DateTime,
    ) -> Result<Option<DateTime>, BusError<B::Error>> {
        let first = CLOCK.span().start();
        // With the seconds at zero, nothing rolls over for a minute.
        self.store(bus, first + SECOND as u16, 0).await?;
        let mut shown = self.read(bus, CLOCK).await?.fields();
        // Two rounds, in case the wanted time enters its next minute during the first.
        for _ in 0..2 {
            let new = Timestamp::wrapping(wanted(bus.now())).fields();
            // Every month has a first day, so no write makes a date that does not exist.
            let stays = new[MONTH] == shown[MONTH] && new[YEAR] == shown[YEAR];
            let meanwhile = if stays || shown[DAY] <= 28 { shown[DAY] } else { 1 };
            let rest = [YEAR, MONTH, DAY, HOUR, MINUTE].map(|field| (field, new[field]));
            for (field, value) in [(DAY, meanwhile)].into_iter().chain(rest) {
                if core::mem::replace(&mut shown[field], value) != value {
                    self.store(bus, first + field as u16, value).await?;
                }
            }
        }
        let second = wanted(bus.now()).second().into();
        self.store(bus, first + SECOND as u16, second).await?;
        self.read_clock(bus).await
    }
}
