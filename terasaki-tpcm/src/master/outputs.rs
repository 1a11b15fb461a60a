//! The digital outputs, which need no token ("Digital Outputs").

use modbus_rtu_core::AsyncBus;
use modbus_rtu_core::point::{Change, Span};
use modbus_rtu_core::quantity::{Limits, Seconds, ValueError};

use super::AsyncTpcm;
use super::order::Patience;
use crate::{Cause, Error, Output, OutputMode, Step, TpcmMap};

const PULSES: Limits = Limits::new(1, 65_535, 1, 3);

impl AsyncTpcm {
    /// Closes or opens `output` for good. That ends a pulse.
    ///
    /// # Errors
    /// The step that failed, and why.
    pub async fn set_output<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        output: Output,
        closed: bool,
    ) -> Result<(), Error<B::Error>> {
        self.set(
            bus,
            &[output.mode().to(OutputMode::Continuous)?, output.value().to(closed.into())?],
        )
        .await
        .map_err(|error| Error { written: 0, ..error })
    }

    /// Closes `output` for `duration`, up to 65.535 s, and returns once the module has counted the pulse.
    ///
    /// # Errors
    /// The step that failed, and why. The module ignores a pulse while the one before lasts, which
    /// gives [`Cause::Unconfirmed`].
    pub async fn pulse_output<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        output: Output,
        duration: Seconds,
    ) -> Result<(), Error<B::Error>> {
        PULSES.check(duration.millis())?;
        let read = self.read(bus, (output.mode(), output.value())).await;
        let (mode, value) = read.map_err(Step::Check.failed())?;
        if mode != OutputMode::Pulse && value != 0 {
            return Err(Error::new(Step::Check, Cause::OutputClosed));
        }
        self.set(
            bus,
            &[output.mode().to(OutputMode::Pulse)?, output.value().to(duration.millis() as u16)?],
        )
        .await
        .map_err(|error| Error { written: 0, ..error })
    }

    /// Writes a mode or a value once, and waits for it to show.
    pub(super) async fn write_output_register<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        change: &Change<TpcmMap>,
    ) -> Result<(), Error<B::Error>> {
        let span = change.span();
        let is_its =
            |output: &Output| [output.mode().span(), output.value().span()].contains(&span);
        let (Some(output), &[word]) = (Output::BOTH.into_iter().find(is_its), change.words())
        else {
            return Err(ValueError::ReadOnly.into());
        };
        let mode = self.read(bus, output.mode()).await.map_err(Step::Check.failed())?;
        let is_mode = span == output.mode().span();
        if is_mode && mode.code() == word {
            return Ok(());
        }
        // A pulse may be over before it can be read back, but it stays counted.
        let mut counted = None;
        if !is_mode && mode == OutputMode::Pulse && word != 0 {
            counted = Some(self.read(bus, output.pulses()).await.map_err(Step::Check.failed())?);
        }
        let lost = match bus.write_register(self.peer(), span.start(), word).await {
            Err(error) if !error.is_outcome_unknown() => return Err(Step::Command.failed()(error)),
            sent => sent.err(),
        };
        let shown = match counted {
            Some(count) => self.await_register(bus, output.pulses().span(), count, false).await,
            None => self.await_register(bus, span, word, true).await,
        };
        shown.map_err(|error| lost.map_or(error, Step::Command.failed()))
    }

    /// Waits until the register at `span` is `word`, or is no longer.
    async fn await_register<B: AsyncBus>(
        &self,
        bus: &mut B,
        span: Span,
        word: u16,
        equal: bool,
    ) -> Result<(), Error<B::Error>> {
        let patience = Patience::new(bus);
        loop {
            let cause = match self.fetch(bus, span).await {
                Ok(shown) if (shown == [word]) == equal => return Ok(()),
                Ok(_) => Cause::Unconfirmed,
                Err(error) => Cause::Bus(error),
            };
            if !patience.pause(bus).await {
                return Err(Error::new(Step::ReadBack, cause));
            }
        }
    }
}
