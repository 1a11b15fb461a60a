//! Programming sessions (§5.1).

use modbus_rtu_core::point::{AsyncDevice, Change, Span};
use modbus_rtu_core::{AsyncBus, Error as BusError};

use super::{AsyncPr223ds, if_valid};
use crate::pr223ds::command::Order;
use crate::pr223ds::map::{LABELS_BUFFER, MAX_WRITE, PARAMETERS_BUFFER};
use crate::pr223ds::points::{BREAKER_TYPE, RATED_CURRENT, SESSION};
use crate::pr223ds::rules::{self, Ceilings, Situation};
use crate::pr223ds::{Error, FailCode, Pr223dsMap};
use crate::sace::flow::{self, Control, Programmable, Status};
use crate::sace::{Outcome, Step};

impl Programmable for Pr223dsMap {
    type FailCode = FailCode;
    const MAX_WRITE: u16 = MAX_WRITE;
    const SHOWS_PENDING: bool = false;

    fn control(control: Control) -> (u16, &'static [u16]) {
        (Order::Session(control).register().0, &[1])
    }

    fn fail_code(code: u16) -> FailCode {
        FailCode::from_code(code)
    }

    async fn status<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<Status, BusError<B::Error>> {
        let (session, reports) = device.read(bus, (SESSION, Situation::POINTS)).await?;
        let inhibition = Situation::new(reports).inhibition(Order::Session(Control::Start));
        Ok(Status { session, inhibition })
    }
}

impl AsyncPr223ds {
    /// Changes settings and labels in one programming session, and reads them back.
    ///
    /// The breaker's limits and the rules between the protections are checked before anything is
    /// written. Only what differs is written, and of two changes to one setting the later wins.
    ///
    /// # Errors
    /// The step that failed, and why. The session is aborted where the unit allows it. The unit
    /// may store a label as soon as it is written, so that can outlast a failed session.
    pub async fn set<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<Pr223dsMap>],
    ) -> Result<Outcome, Error<B::Error>> {
        let touches = |span: Span| changes.iter().any(|change| change.span().overlaps(span));
        let areas: &[Span] = match (touches(PARAMETERS_BUFFER), touches(LABELS_BUFFER)) {
            (true, true) => &[PARAMETERS_BUFFER, LABELS_BUFFER],
            (false, true) => &[LABELS_BUFFER],
            (_, false) => &[PARAMETERS_BUFFER],
        };
        let mut ceilings = None;
        if touches(PARAMETERS_BUFFER) {
            ceilings = Some(self.ceilings(bus).await.map_err(Step::Check.failed())?);
        }
        // An odd value that the unit holds already is for the unit to judge.
        let check =
            |new: &_| ceilings.map_or(Ok(()), |ceilings| rules::check(new, ceilings, touches));
        flow::program(&mut self.device, bus, areas, changes, check).await
    }

    async fn ceilings<B: AsyncBus>(&mut self, bus: &mut B) -> Result<Ceilings, BusError<B::Error>> {
        let breaker = self.read(bus, BREAKER_TYPE).await?;
        Ok(Ceilings::of(breaker, if_valid(self.read(bus, RATED_CURRENT).await)?))
    }
}
