//! What needs a programming session: the settings (§11.1) and the clock (§8.5).

use modbus_rtu_core::point::{AsyncDevice, Change};
use modbus_rtu_core::quantity::{DateTime, ValueError};
use modbus_rtu_core::wire::MAX_WRITE_REGISTERS;
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode};

use super::AsyncPr122vf;
use crate::pr122vf::map::{COMMAND, PROGRAMMABLE, PROGRAMMABLE_LEN};
use crate::pr122vf::points::{BREAKER_FLAGS, CLOCK, FAIL_CODE, UNIT_FLAGS};
use crate::pr122vf::{Command, Error, FailCode, Pr122vfMap, Timestamp};
use crate::sace::flow::{self, Control, Programmable, Status};
use crate::sace::{Cause, Outcome, Settings, Step};

/// How far a clock that was just set may be from where the bus's time puts it, in milliseconds.
const CLOCK_TOLERANCE: i64 = 1000;

impl Programmable for Pr122vfMap {
    type FailCode = FailCode;
    const MAX_WRITE: u16 = MAX_WRITE_REGISTERS;
    const SHOWS_PENDING: bool = false;

    fn control(control: Control) -> (u16, &'static [u16]) {
        let words = match control {
            Control::Start => const { &[Command::StartSession.code(), 0] },
            Control::Abort => const { &[Command::AbortSession.code(), 0] },
            Control::Stop => const { &[Command::StopSession.code(), 0] },
        };
        (COMMAND.start(), words)
    }

    fn fail_code(code: u16) -> FailCode {
        FailCode::new(code)
    }

    async fn status<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<Status, BusError<B::Error>> {
        let (breaker, unit) = device.read(bus, (BREAKER_FLAGS, UNIT_FLAGS)).await?;
        let inhibition = Command::StartSession.inhibition(breaker, unit);
        Ok(Status { session: breaker.session(), inhibition })
    }
}

impl AsyncPr122vf {
    /// Changes settings in one session, and reads them back. Of two changes to one, the later wins.
    ///
    /// # Errors
    /// The step that failed, with the unit's [`FailCode`] if it rejected the settings. The session
    /// has been closed unless the error says otherwise.
    pub async fn set<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<Pr122vfMap>],
    ) -> Result<Outcome, Error<B::Error>> {
        // §10 has no rule between settings, and each change is inside its range.
        let check = |_: &Settings<PROGRAMMABLE_LEN>| Ok(());
        match flow::program(&mut self.device, bus, PROGRAMMABLE, changes, check).await {
            Err(error) if error.step == Step::Stop => Err(self.add_fail_code(bus, error).await),
            result => result,
        }
    }

    /// Reads the clock. `None` if it shows no time of the calendar.
    ///
    /// # Errors
    /// The transaction's.
    pub async fn read_clock<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Option<DateTime>, BusError<B::Error>> {
        self.read(bus, CLOCK).await.map(Timestamp::date_time)
    }

    /// Sets the clock to `time`, plus what opening its session takes, and reads it back.
    ///
    /// The clock changes at once, so the session is aborted and no setting is stored anew.
    ///
    /// # Errors
    /// [`Cause::Value`] outside 2000-01-01 to 2179-06-05, or the step that failed. At
    /// [`Step::Abort`] and [`Step::ReadBack`] the unit has taken the time.
    ///
    /// # Cancel safety
    /// As [`set`](Self::set).
    pub async fn set_clock<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        time: DateTime,
    ) -> Result<(), Error<B::Error>> {
        let called = bus.now();
        let elapsed = |bus: &mut B| (bus.now() - called).as_millis() as i64;
        let stamp = Timestamp::new(time)
            .ok_or_else(|| Error::new(Step::Check, Cause::Value(ValueError::Overflow)))?;

        flow::start(&mut self.device, bus).await?;
        let sent = elapsed(bus);
        let words = time.checked_add_millis(sent).and_then(Timestamp::new).unwrap_or(stamp).words();
        if let Err(error) = flow::send(&self.device, bus, CLOCK.span().start(), &words).await {
            return Err(flow::abandon(&mut self.device, bus, Step::Clock, error).await);
        }
        flow::recover(&mut self.device, bus).await?;

        let shown = self.read_clock(bus).await.map_err(Step::ReadBack.failed())?;
        let expected = sent - CLOCK_TOLERANCE..=elapsed(bus) + CLOCK_TOLERANCE;
        match shown {
            Some(shown) if expected.contains(&shown.millis_since(time)) => Ok(()),
            _ => Err(Error::new(Step::ReadBack, Cause::Differs)),
        }
    }

    /// Turns a refused Stop into its fail code. §6.8.6 has exception 04 for it and §10 has 03, and
    /// neither says that the session ends.
    pub(super) async fn add_fail_code<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        error: Error<B::Error>,
    ) -> Error<B::Error> {
        let rejections = [ExceptionCode::DEVICE_FAILURE, ExceptionCode::ILLEGAL_DATA_VALUE];
        if matches!(&error.cause, Cause::Bus(BusError::Refused(code)) if rejections.contains(code))
            && let Ok(code) = self.read(bus, FAIL_CODE).await
            && code != FailCode::NONE
        {
            return Error { cause: Cause::Rejected(code), ..error };
        }
        error
    }
}
