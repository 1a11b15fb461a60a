//! The breaker's position, which the relay knows only through the inputs that are mapped to it.

use modbus_breaker::Position;
use modbus_rtu_core::quantity::TimesIn;
use modbus_rtu_core::{AsyncBus, Error as BusError, ExceptionCode};

use super::AsyncRef601;
use crate::ref601::points::*;
use crate::ref601::{BinaryInput, rules};

/// An open breaker may show a little current, from the measurement's own error.
pub(super) const LEAST_LOAD: TimesIn = TimesIn::from_thousandths(50);

/// Which of the two positions have a binary input mapped to them (Table 26).
#[derive(Clone, Copy, Debug)]
pub(super) struct Wiring {
    open: bool,
    closed: bool,
}

impl Wiring {
    pub(super) const NONE: Self = Self { open: false, closed: false };

    pub(super) const fn has_input_for(self, closed: bool) -> bool {
        if closed { self.closed } else { self.open }
    }

    /// Whether the breaker is closed, by the bits of the mapped inputs alone. `None` if no input
    /// is mapped, or if the two contradict each other.
    pub(super) fn is_closed(self, [open, closed]: [bool; 2]) -> Option<bool> {
        // A bit that is on is mapped.
        match (self.open || open, self.closed || closed) {
            (true, true) => (open != closed).then_some(closed),
            (true, false) => Some(!open),
            (false, true) => Some(closed),
            (false, false) => None,
        }
    }
}

/// `closed`, unless it says open while current flows: a wire may then be broken.
pub(super) fn unless_loaded(closed: Option<bool>, carries_load: bool) -> Option<bool> {
    closed.filter(|&closed| closed || !carries_load)
}

impl AsyncRef601 {
    /// Reads the breaker's position from the inputs that are mapped to it.
    ///
    /// It is [`Position::Unknown`] if none is, if the two contradict each other, or if they show
    /// the breaker open while current flows.
    ///
    /// # Errors
    /// Returns the error of the first request that fails.
    pub async fn read_position<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Position, BusError<B::Error>> {
        let bits = self.read(bus, [OPEN, CLOSED]).await?;
        let closed = self.is_closed(bus, bits).await?;
        let closed = unless_loaded(closed, closed == Some(false) && self.carries_load(bus).await?);
        Ok(rules::position(closed, self.read(bus, RELAY_STATE).await?))
    }

    /// What the position's `bits` say. The mapping matters only while both are off.
    pub(super) async fn is_closed<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        bits: [bool; 2],
    ) -> Result<Option<bool>, BusError<B::Error>> {
        let wiring = if bits == [false; 2] { self.read_wiring(bus).await? } else { Wiring::NONE };
        Ok(wiring.is_closed(bits))
    }

    /// Whether the bit `IN_SERVICE` means anything.
    pub(super) async fn shows_withdrawal<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<bool, BusError<B::Error>> {
        match self.read(bus, MAINTENANCE_INPUT).await {
            Err(BusError::Refused(ExceptionCode::ILLEGAL_DATA_ADDRESS)) => Ok(false),
            input => Ok(input? != BinaryInput::None),
        }
    }

    pub(super) async fn carries_load<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<bool, BusError<B::Error>> {
        Ok(self.read(bus, [I1, I2, I3]).await?.iter().any(|&current| current >= LEAST_LOAD))
    }

    pub(super) async fn read_wiring<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Wiring, BusError<B::Error>> {
        let inputs = self.read(bus, [OPEN_INPUT, CLOSED_INPUT]).await?;
        let [open, closed] = inputs.map(|input| input != BinaryInput::None);
        Ok(Wiring { open, closed })
    }
}
