//! Commands, and waiting for their results (§6.2).

use modbus_breaker::flow::{self, Look};
use modbus_breaker::{Completion, Operation, Position};
use modbus_rtu_core::master::{Effect, Fault};
use modbus_rtu_core::quantity::Power;
use modbus_rtu_core::wire::Request;
use modbus_rtu_core::{AsyncBus, Call, Duration, Error as BusError, ExceptionCode, UnitId};

use super::{AsyncPr223ds, if_valid};
use crate::pr223ds::command::Order;
use crate::pr223ds::points::{CONTACT_SIGNAL, P_DEMAND_MAX};
use crate::pr223ds::rules::{Information, REPORTS, Situation};
use crate::pr223ds::{Command, Error, FailCode, Signal};
use crate::sace::flow::holding;
use crate::sace::{self, Cause, Inhibition, Step};

/// What shows the result of a command.
#[derive(Clone, Copy)]
struct Signs {
    situation: Situation,
    /// It is read only for the command that resets it.
    demand: Power,
}

impl AsyncPr223ds {
    /// Sends `command`, and waits up to five seconds for the unit to show its result.
    ///
    /// It is sent again only after the unit has answered that it is busy, and never onto a new
    /// trip. If its reply is lost, the unit's state decides.
    /// It clears no events. [`Command::completion`] says
    /// what success proves.
    ///
    /// # Errors
    /// - [`Cause::Inhibited`]: the unit refused, and its state says why.
    /// - [`Cause::Unconfirmed`]: it accepted, but shows no result. The motor operator may be on
    ///   manual or missing, or the breaker's position unknown.
    /// - [`Cause::Bus`]: ask [`is_outcome_unknown`](crate::sace::Error::is_outcome_unknown).
    pub async fn command<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        let executed = flow::execute(bus, &mut Sending::new(self, Order::Command(command))).await;
        executed.map(drop).map_err(Step::Command.halted())
    }

    /// Sends `command` once to **every device on the bus**, in this unit's addressing (§2.1.9).
    ///
    /// Nobody answers, so success means only that it was sent. **Devices of other kinds take the
    /// same register write as one of their own**: to a REF601, Open is a new curve for I>.
    ///
    /// # Errors
    /// The line could not be used.
    pub async fn broadcast<B: AsyncBus>(
        &mut self,
        bus: &mut B,
        command: Command,
    ) -> Result<(), Error<B::Error>> {
        let (address, value) = Order::Command(command).register();
        let everyone = self.peer().with_unit(UnitId::BROADCAST);
        let address = holding(&self.device, address).map_err(Step::Check.failed())?;
        bus.write_register(everyone, address, value).await.map_err(Step::Command.failed())
    }

    pub(super) async fn situation<B: AsyncBus>(
        &mut self,
        bus: &mut B,
    ) -> Result<Situation, BusError<B::Error>> {
        self.read(bus, REPORTS).await.map(Situation::new)
    }
}

/// An order on its way.
pub(super) struct Sending<'a> {
    unit: &'a mut AsyncPr223ds,
    order: Order,
    /// What the unit showed before the latest attempt.
    before: Option<Signs>,
}

impl<'a> Sending<'a> {
    pub(super) const fn new(unit: &'a mut AsyncPr223ds, order: Order) -> Self {
        Self { unit, order, before: None }
    }

    const fn switches_contact(&self) -> bool {
        matches!(self.order, Order::Command(Command::OpenContact | Command::CloseContact))
    }

    async fn read<B: AsyncBus, R>(&mut self, bus: &mut B) -> Result<Look<R>, BusError<B::Error>> {
        let Order::Command(command) = self.order else { return Ok(Look::showing(None)) };
        let demand = match command {
            Command::ResetDemand => self.unit.read(bus, P_DEMAND_MAX).await?,
            _ => Power::default(),
        };
        let now = Signs { situation: self.unit.situation(bus).await?, demand };
        let shown = shows_result(command, *self.before.get_or_insert(now), now);
        let mut look =
            Look::showing(Some(shown).filter(|_| command.completion() == Completion::Done));
        let position = now.situation.state.position();
        look.closed = (position != Position::Unknown).then_some(position == Position::Closed);
        look.tripped = now.situation.is_trip_latched();
        Ok(look)
    }
}

impl<B: AsyncBus> flow::Order<B> for Sending<'_> {
    type Reason = Cause<B::Error, FailCode>;

    fn patience(&self) -> Duration {
        self.unit.peer().patience()
    }

    fn operation(&self) -> Option<Operation> {
        match self.order {
            Order::Command(Command::Open) => Some(Operation::Open),
            Order::Command(Command::Close) => Some(Operation::Close),
            Order::Command(Command::Reset | Command::TripReset) => Some(Operation::Reset),
            _ => None,
        }
    }

    async fn look(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        self.before = None;
        self.read(bus).await
    }

    async fn send(&mut self, bus: &mut B) -> Result<(), BusError<B::Error>> {
        let (device, (address, value)) = (&self.unit.device, self.order.register());
        if !matches!(self.order, Order::Acquire(_)) {
            return sace::flow::send(device, bus, address, &[value]).await;
        }
        // Moving the window on the log changes nothing else, so it is repeated and fails like a read.
        let request = Request::WriteSingleRegister { address: holding(device, address)?, value };
        let call = Call::new(device.peer(), request).with_effect(Effect::Idempotent);
        bus.transact(&call).await.map(drop).map_err(|error| match error {
            BusError::OutcomeUnknown(Fault::Exception(code)) => BusError::Refused(code),
            BusError::OutcomeUnknown(fault) => BusError::Failed(fault),
            error => error,
        })
    }

    async fn explain(
        &mut self,
        bus: &mut B,
        code: ExceptionCode,
    ) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        if code != ExceptionCode::DEVICE_BUSY {
            return Ok(Look::because(None));
        }
        let situation = self.unit.situation(bus).await?;
        let inhibition = situation.inhibition(self.order);
        let is_disabled = inhibition.is_none()
            && self.switches_contact()
            && self.unit.read(bus, CONTACT_SIGNAL).await? != Signal::None;
        let inhibition = inhibition.or(is_disabled.then_some(Inhibition::Disabled));
        let mut look = Look::because(inhibition.map(Cause::Inhibited));
        look.tripped = situation.is_trip_latched();
        Ok(look)
    }

    async fn watch(&mut self, bus: &mut B) -> Result<Look<Self::Reason>, BusError<B::Error>> {
        // A contact that follows a signal moves by itself.
        let follows = self.switches_contact()
            && if_valid(self.unit.read(bus, CONTACT_SIGNAL).await)? != Some(Signal::None);
        let mut look = self.read(bus).await?;
        look.has_other_cause = follows;
        Ok(look)
    }
}

/// Whether the unit is `now` as `command` leaves it (Table 17).
fn shows_result(command: Command, before: Signs, now: Signs) -> bool {
    let Situation { state, information, .. } = now.situation;
    match command {
        Command::Open => Operation::Open.is_reached_in(state.position()),
        Command::Close => state.position() == Position::Closed,
        Command::Reset => {
            Operation::Reset.is_reached_in(state.position()) && !now.situation.is_trip_signalled()
        }
        Command::TripReset => !now.situation.is_trip_signalled(),
        Command::Wink => {
            (information ^ before.situation.information).contains(Information::WINKING)
        }
        Command::OpenContact => !information.contains(Information::CONTACT_CLOSED),
        Command::CloseContact => information.contains(Information::CONTACT_CLOSED),
        // Only a reset lowers it, but the end of a period may raise it again at once.
        Command::ResetDemand => now.demand == Power::default() || now.demand < before.demand,
        Command::ResetCounters | Command::AdjustCurrent(..) => false,
    }
}
