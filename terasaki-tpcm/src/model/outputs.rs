//! The digital outputs ("Digital Outputs").

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::Registers;
use modbus_rtu_core::{Duration, ExceptionCode};

use super::{Event, Model, Variant};
use crate::{Output, OutputMode};

impl<R> Model<R> {
    /// Whether the contact of `output` is closed.
    pub fn is_output_closed(&self, output: Output) -> bool {
        self.get(output.value()) != 0
    }

    /// The registers are written one at a time.
    pub(super) fn write_output(
        &mut self,
        span: Span,
        values: Registers<'_>,
    ) -> Result<(), ExceptionCode> {
        let is_its =
            |output: &Output| [output.mode().span(), output.value().span()].contains(&span);
        let output =
            Output::BOTH.into_iter().find(is_its).filter(|_| self.variant == Variant::WithIo);
        let (output, word) =
            output.zip(values.get(0)).ok_or(ExceptionCode::ILLEGAL_DATA_ADDRESS)?;
        let (mode, value) = (self.get(output.mode()), self.get(output.value()));
        if span == output.value().span() {
            if mode == OutputMode::Continuous || value == 0 {
                self.drive(output, word);
            }
            return Ok(());
        }
        match OutputMode::from_code(word) {
            OutputMode::Unknown(_) => return Err(ExceptionCode::ILLEGAL_DATA_VALUE),
            new if new == mode => {}
            new => {
                self.put(output.mode(), new);
                self.drive(output, if new == OutputMode::Pulse { value } else { 0 });
            }
        }
        Ok(())
    }

    pub(super) fn end_pulses(&mut self) {
        for (output, end) in Output::BOTH.into_iter().zip(self.pulse_ends) {
            if end.is_some_and(|end| self.now >= end) {
                self.drive(output, 0);
            }
        }
    }

    fn drive(&mut self, output: Output, value: u16) {
        if self.is_output_closed(output) != (value != 0) {
            self.tell(Event::OutputChanged(output));
        }
        self.put(output.value(), value);
        let pulses = value != 0 && self.get(output.mode()) == OutputMode::Pulse;
        self.add(output.pulses().span(), pulses.into());
        self.pulse_ends[output as usize] =
            pulses.then(|| self.now + Duration::from_millis(value.into()));
    }
}
