//! The digital outputs, which need no token (the manual's "Digital Outputs").

use modbus_rtu_core::AsyncBus;
use modbus_rtu_core::point::{Change, Span};
use modbus_rtu_core::quantity::{Limits, Seconds, ValueError};

use super::AsyncTpcm;
use super::flow::{Area, Look, Outcome};
use super::order::Order;
use super::watch::Sign;
use crate::map::registers;
use crate::points::{OUTPUT_1_MODE, OUTPUT_1_PULSES, OUTPUT_2};
use crate::{Cause, Error, Level, Output, OutputMode, Step, TpcmMap};

const PULSES: Limits = Limits::new(1, 65_535, 1, 3);
/// The modes of both outputs, and then their values.
const OUTPUTS: Span = registers(OUTPUT_1_MODE.span().start(), OUTPUT_2.span().start());
const PULSE_MODE: u16 = OutputMode::Pulse.code();

impl AsyncTpcm {
    /// Closes or opens `output`, and leaves it so. That ends a pulse.
    ///
    /// # Errors
    /// The step that failed, and why.
    pub async fn set_output<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        output: Output,
        closed: bool,
    ) -> Result<(), Error<B::Error>> {
        let changes =
            [output.mode().to(OutputMode::Continuous)?, output.value().to(closed.into())?];
        self.set(bus, &changes).await.map_err(|error| Error { written: 0, ..error })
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
        let changes =
            [output.mode().to(OutputMode::Pulse)?, output.value().to(duration.millis() as u16)?];
        let mut seen = Look::IDLE;
        self.prepare(bus, Area::of(OUTPUTS), &mut seen).await?;
        let (mode, value) = shown_output(&seen, output as u16);
        if mode != PULSE_MODE && value != 0 {
            return Err(Error::new(Step::Check, Cause::OutputClosed));
        }
        self.set(bus, &changes).await.map_err(|error| Error { written: 0, ..error })
    }

    /// Fails if one of `changes` gives an output that is not at rest a new mode, which would move it.
    pub(super) async fn ensure_outputs_rest<B: AsyncBus>(
        &self,
        bus: &mut B,
        changes: &[Change<TpcmMap>],
    ) -> Outcome<(), B> {
        let mut seen = Look::IDLE;
        for change in changes {
            let Some(output @ ..2) = index_of(change) else { continue };
            self.prepare(bus, Area::of(OUTPUTS), &mut seen).await?;
            if shown_output(&seen, output).1 != 0 {
                return Err(Error::new(Step::Check, Cause::OutputInUse));
            }
        }
        Ok(())
    }

    /// Makes `change` to an output's mode or value. It says whether that took a write, as it does
    /// unless the mode is already right.
    pub(super) async fn write_output<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        change: &Change<TpcmMap>,
    ) -> Outcome<bool, B> {
        let (Some(index), &[word]) = (index_of(change), change.words()) else {
            return Err(ValueError::ReadOnly.into());
        };
        let (mut order, mut seen) = (Order::plain(Area::of(change.span()), word), Look::IDLE);
        self.prepare(bus, Area::of(OUTPUTS), &mut seen).await?;
        let (mode, value) = shown_output(&seen, index % 2);
        if index < 2 && mode == word {
            return Ok(false);
        }
        // The new mode of a closed output starts or ends a pulse.
        order.lingers = index < 2 && value != 0;
        if index >= 2 && mode == PULSE_MODE && word != 0 {
            // A pulse may be over before it can be read back, but it stays counted.
            let counter = const { OUTPUT_1_PULSES.span().start() } + index % 2;
            (order.watched, order.sign) = (Area { start: counter, count: 1 }, Sign::Moved);
        }
        self.prepare(bus, order.watched, &mut seen).await?;
        self.deliver(bus, &mut order, &mut seen, Level::Zero).await.map(|()| true)
    }
}

/// The mode and the value of output 0 or 1, in a look at [`OUTPUTS`].
const fn shown_output(seen: &Look, output: u16) -> (u16, u16) {
    let [mode_1, mode_2, value_1, value_2, ..] = seen.registers;
    if output == 0 { (mode_1, value_1) } else { (mode_2, value_2) }
}

/// Which register of [`OUTPUTS`] it changes.
fn index_of(change: &Change<TpcmMap>) -> Option<u16> {
    OUTPUTS.covers(change.span()).then(|| change.span().start() - OUTPUTS.start())
}
