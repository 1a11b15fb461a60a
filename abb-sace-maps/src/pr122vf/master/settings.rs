//! Changing settings in a programming session (§11.1).

use modbus_rtu_core::point::{AsyncDevice, Change, Row, Span};
use modbus_rtu_core::wire::MAX_WRITE_REGISTERS;
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode};

use super::AsyncPr122vf;
use crate::pr122vf::map::{COMMAND, PROGRAMMABLE, PROGRAMMABLE_LEN};
use crate::pr122vf::points::*;
use crate::pr122vf::{Command, Error, FailCode, Pr122vfMap};
use crate::sace::flow::{self, Control, Programmable, Status};
use crate::sace::{self, Cause, Outcome};

impl Programmable for Pr122vfMap {
    const MAX_WRITE: u16 = MAX_WRITE_REGISTERS;
    const SETTINGS: &[&[Row]] =
        &[SETTINGS.rows(), SIGNALLING.rows(), RECORDER_SETTINGS.rows(), SITE.rows()];
    const STAGED: &[Span] = PROGRAMMABLE;
    /// The manual does not say when the bit clears.
    const FAILURE_STICKS: bool = true;

    fn control(control: Control) -> (u16, &'static [u16]) {
        let words = match control {
            Control::Start => const { &[Command::StartSession.code(), 0] },
            Control::Abort => const { &[Command::AbortSession.code(), 0] },
            Control::Stop => const { &[Command::StopSession.code(), 0] },
        };
        (COMMAND.start(), words)
    }

    async fn status<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<Status, BusError<B::Error>> {
        let (breaker, unit) = device.read(bus, (BREAKER_FLAGS, UNIT_FLAGS)).await?;
        let inhibition = Command::StartSession.inhibition(breaker, unit);
        Ok(Status { session: breaker.session(), inhibition, is_cut_off: false })
    }
}

impl AsyncPr122vf {
    /// Changes settings in one session, and reads them back. Of two changes to one, the later wins.
    ///
    /// Edits that an aborted session has left in the unit are put right first, and not applied.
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
        let check = |_: &sace::Settings<PROGRAMMABLE_LEN>, _: &_| Ok(());
        flow::program(&mut self.device, bus, PROGRAMMABLE, changes, check).await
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
