//! Settings, one register at a time (§2.4.1.6).

use modbus_rtu_core::point::Change;
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode};

use super::AsyncRef601;
use crate::ref601::points::CONFIGURATION;
use crate::ref601::rules::{self, Context};
use crate::ref601::{Cause, Error, Ref601Map, Step};
use crate::shared::Patience;

impl AsyncRef601 {
    /// Checks all of `changes`, then makes them in order and reads each back.
    ///
    /// Each must be valid when its turn comes, so put an external earth type before the low
    /// thresholds that need it, and an internal one behind the thresholds that it needs raised.
    ///
    /// # Errors
    /// The step that failed and why. The relay has no transactions, so the changes
    /// [before that one](Error::written) stay made.
    pub async fn set<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<Ref601Map>],
    ) -> Result<(), Error<B::Error>> {
        self.check(bus, changes).await?;
        for (written, change) in changes.iter().enumerate() {
            self.write_setting(bus, change).await.map_err(|error| Error { written, ..error })?;
        }
        Ok(())
    }

    async fn check<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<Ref601Map>],
    ) -> Result<(), Error<B::Error>> {
        let invalid =
            |index| move |error: ValueError| Error::new(Step::Check, Cause::Invalid(index, error));
        for (index, change) in changes.iter().enumerate() {
            rules::check(change.span(), word(change)).map_err(invalid(index))?;
        }
        if !changes.iter().any(|change| Context::matters_to(change.span())) {
            return Ok(());
        }
        let mut context = Context::default();
        for span in Context::SPANS {
            context.note(span, self.fetch(bus, span.start()).await.map_err(Step::Check.failed())?);
        }
        for (index, change) in changes.iter().enumerate() {
            context.check(change.span(), word(change)).map_err(invalid(index))?;
            context.note(change.span(), word(change));
        }
        Ok(())
    }

    async fn write_setting<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        change: &Change<Ref601Map>,
    ) -> Result<(), Error<B::Error>> {
        let (span, word) = (change.span(), word(change));
        let lost = match self.store(bus, span.start(), word).await {
            Err(BusError::Refused(ExceptionCode::ILLEGAL_FUNCTION))
                if CONFIGURATION.rows().iter().any(|row| row.span() == span) =>
            {
                return Err(Error::new(Step::Write, Cause::NoAdmin));
            }
            Err(error) if !error.is_outcome_unknown() => return Err(Step::Write.failed()(error)),
            sent => sent.err(),
        };
        // The value itself makes up for a lost reply.
        let failure = match self.fetch(bus, span.start()).await {
            Ok(shown) if shown == word => return Ok(()),
            Ok(_) => Cause::Differs,
            Err(error) => Cause::Bus(error),
        };
        Err(lost.map_or(Error::new(Step::ReadBack, failure), Step::Write.failed()))
    }

    /// Writes a register. Only a write that was refused as busy is sent again.
    ///
    /// While it stores a setting the relay may be busy, for a time that the manual does not give.
    pub(super) async fn store<B: AsyncBus>(
        &self,
        bus: &mut B,
        address: u16,
        word: u16,
    ) -> Result<(), BusError<B::Error>> {
        let patience = Patience::new(bus);
        loop {
            match bus.write_register(self.peer(), address, word).await {
                Err(BusError::Refused(ExceptionCode::DEVICE_BUSY)) if patience.pause(bus).await => {
                }
                sent => return sent,
            }
        }
    }

    async fn fetch<B: AsyncBus>(
        &self,
        bus: &mut B,
        address: u16,
    ) -> Result<u16, BusError<B::Error>> {
        let (patience, mut word) = (Patience::new(bus), [0]);
        loop {
            match bus.read_holding_registers(self.peer(), address, &mut word).await {
                Err(BusError::Refused(ExceptionCode::DEVICE_BUSY)) if patience.pause(bus).await => {
                }
                read => return read.map(|()| word[0]),
            }
        }
    }
}

/// Every setting is one whole register.
fn word(change: &Change<Ref601Map>) -> u16 {
    change.words().first().copied().unwrap_or(0)
}
