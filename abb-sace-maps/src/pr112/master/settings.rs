//! Changing settings in a programming session (§5.2).

use modbus_rtu_core::point::{AsyncDevice, Change, Row, Span};
use modbus_rtu_core::wire::MAX_WRITE_REGISTERS;
use modbus_rtu_core::{AsyncBus, Error as BusError};

use super::{AsyncPr112, Error};
use crate::pr112::command::STATES;
use crate::pr112::map::{PARAMETERS, PROGRAMMABLE};
use crate::pr112::points::*;
use crate::pr112::{Command, FailCode, Pr112Map, States, rules};
use crate::sace::flow::{self, Control, Programmable};
use crate::sace::{self, Outcome};

type Parameters = sace::Settings<{ PARAMETERS.count() as usize }>;

impl AsyncPr112 {
    /// Changes settings in one programming session.
    ///
    /// It checks what changes, writes that, makes sure that nothing else is staged, and reads the
    /// settings back. If none differs, no session is opened.
    ///
    /// # Errors
    /// [`Invalid`](sace::Cause::Invalid) for settings that break a rule, and
    /// [`Rejected`](sace::Cause::Rejected) if the unit fails the session. The unit stores its
    /// settings in two places, so it can also [fail half-way](sace::Cause::SessionFailed). The
    /// error's [verdict](modbus_breaker::FlowError::verdict) says what the unit holds.
    pub async fn set<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        changes: &[Change<Pr112Map>],
    ) -> Result<Outcome, Error<B::Error>> {
        let check = |old: &Parameters, new: &Parameters| {
            rules::check(old.words(PARAMETERS), new.words(PARAMETERS)).map_err(FailCode::from_code)
        };
        flow::program(&mut self.device, bus, &[PARAMETERS], changes, check).await
    }
}

impl Programmable for Pr112Map {
    const SETTINGS: &[&[Row]] = &[CONFIGURATION.rows(), SETTINGS.rows()];
    const STAGED: &[Span] = &[PROGRAMMABLE];
    const MAX_WRITE: u16 = MAX_WRITE_REGISTERS;
    const SHOWS_PENDING: bool = true;
    /// The unit keeps a set of values for each curve and load management type (§8.1.7).
    const LINKED: &[&[u16]] = &[
        &[S_CURVE.span().start(), S_THRESHOLD.span().start(), S_DELAY.span().start()],
        &[G_CURVE.span().start(), G_THRESHOLD.span().start(), G_DELAY.span().start()],
        &[LOAD_MANAGEMENT.span().start(), LC2_THRESHOLD.span().start()],
    ];

    fn control(control: Control) -> (u16, &'static [u16]) {
        let command = match control {
            Control::Start => Command::StartSession,
            Control::Abort => Command::AbortSession,
            Control::Stop => Command::StopSession,
        };
        (command.register().start(), &[1])
    }

    async fn status<B: AsyncBus>(
        device: &mut AsyncDevice<Self>,
        bus: &mut B,
    ) -> Result<flow::Status, BusError<B::Error>> {
        let (states, session) = device.read(bus, (STATES, SESSION)).await?;
        Ok(flow::Status {
            session,
            inhibition: Command::StartSession.inhibition(states),
            is_cut_off: states.contains(States::INTERNAL_BUS_FAULT),
        })
    }
}
