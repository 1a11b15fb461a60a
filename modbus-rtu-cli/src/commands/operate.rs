//! `mbrtu open`, `close` and `reset`: the operations of the common interface, with its interlocks.

use modbus_breaker::{Cause, Operation};

use super::Target;
use super::command::report;
use crate::devices::Outcome;
use crate::error::{Error, Result};
use crate::session::Session;

#[derive(clap::Args)]
pub(crate) struct Operate {
    /// Check the interlocks, but send no command
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    target: Target,
}

impl Operate {
    pub(crate) fn run(self, operation: Operation) -> Result {
        let chosen = self.target.choose()?;
        let device = chosen.device;
        let flow = |session: &mut Session| {
            let result = (device.breaker)(session).operate(&mut session.bus, operation);
            result.map_err(|error| match error.cause() {
                Cause::Unsupported => {
                    let title = device.title;
                    Error::Usage(format!("the {title} cannot {operation} its breaker on command"))
                }
                _ => error.into(),
            })
        };
        let deed = match operation {
            Operation::Open => "Open the breaker",
            Operation::Close => "Close the breaker",
            _ => "Reset the breaker's trip",
        };
        let outcome = chosen.write(|session| {
            if self.dry_run {
                return session.rehearse(flow).map(|()| None);
            }
            session.obtain_consent(deed, flow)?;
            flow(session).map(|()| Some(Outcome::Done))
        })?;
        report(self.target.options.format, operation.name(), outcome)
    }
}
