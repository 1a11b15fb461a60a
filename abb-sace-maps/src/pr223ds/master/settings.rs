//! Changing settings in a programming session (§5.1).

use modbus_rtu_core::point::{AsyncDevice, Change, Row, Span};
use modbus_rtu_core::{AsyncBus, Error as BusError};

use super::{AsyncPr223ds, if_valid};
use crate::pr223ds::command::Order;
use crate::pr223ds::map::{LABELS_BUFFER, MAX_WRITE, PARAMETERS_BUFFER};
use crate::pr223ds::points::*;
use crate::pr223ds::rules::{self, Ceilings, REPORTS, Situation};
use crate::pr223ds::{Error, FailCode, Pr223dsMap};
use crate::sace::flow::{self, Control, Programmable};
use crate::sace::{self, Outcome, Step};

type Registers = sace::Settings<{ (PARAMETERS_BUFFER.count() + LABELS_BUFFER.count()) as usize }>;

impl AsyncPr223ds {
    /// Changes settings and labels in one programming session, and reads them back.
    ///
    /// What changes is checked against the breaker's limits and the rules between the protections
    /// before anything is written. Of two changes to one setting the later wins. While the unit
    /// shows [`SETTINGS_INVALID`], a change for every point of [`SETTINGS`] repairs it.
    ///
    /// # Errors
    /// The step that failed, and why. The session is aborted where the unit allows it. The unit
    /// may store a label as soon as it is written, so that can outlast a failed session. The
    /// error's [verdict](modbus_breaker::FlowError::verdict) says what the unit holds.
    pub async fn set<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<Pr223dsMap>],
    ) -> Result<Outcome, Error<B::Error>> {
        let touches = |span: Span| changes.iter().any(|change| change.span().overlaps(span));
        let mut ceilings = None;
        // Stop applies the staged parameters too, so they are watched even if only a label changes.
        let mut areas: &[Span] = &[PARAMETERS_BUFFER, LABELS_BUFFER];
        if touches(PARAMETERS_BUFFER) {
            ceilings = Some(self.ceilings(bus).await.map_err(Step::Check.failed())?);
            if !touches(LABELS_BUFFER) {
                areas = &[PARAMETERS_BUFFER];
            }
        } else if self.read(bus, SETTINGS_INVALID).await.map_err(Step::Check.failed())? {
            areas = &[LABELS_BUFFER];
        }
        let check = |old: &Registers, new: &Registers| {
            let Some(ceilings) = ceilings else { return Ok(()) };
            let old = (!old.is_invalid()).then(|| old.words(PARAMETERS_BUFFER));
            rules::check(old, new.words(PARAMETERS_BUFFER), ceilings).map_err(FailCode::from_code)
        };
        flow::program(&mut self.device, bus, areas, changes, check).await
    }

    async fn ceilings<B: AsyncBus>(&mut self, bus: &mut B) -> Result<Ceilings, BusError<B::Error>> {
        let breaker = self.read(bus, BREAKER_TYPE).await?;
        let [amperes] = if_valid(self.read(bus, RATED_CURRENT.words()).await)?.unwrap_or_default();
        Ok(Ceilings::of(breaker, amperes))
    }
}

impl Programmable for Pr223dsMap {
    const SETTINGS: &[&[Row]] = &[SETTINGS.rows(), LABELS.rows()];
    const STAGED: &[Span] = &[PARAMETERS_BUFFER];
    const MAX_WRITE: u16 = MAX_WRITE;
    const HIDES_INVALID: bool = true;

    fn control(control: Control) -> (u16, &'static [u16]) {
        (Order::Session(control).register().0, &[1])
    }

    async fn status<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<flow::Status, BusError<B::Error>> {
        let (session, reports) = device.read(bus, (SESSION, REPORTS)).await?;
        let inhibition = Situation::new(reports).inhibition(Order::Session(Control::Start));
        Ok(flow::Status { session, inhibition, is_cut_off: false })
    }
}
