//! `mbrtu set`: settings by name, as people type them.

use modbus_breaker::Verdict;

use super::Target;
use super::assignments::Wishes;
use super::reader::Reader;
use crate::devices::{Assignment, Device, Sample};
use crate::error::{Error, Result};
use crate::output::{self, Format, Row};
use crate::session::Session;
use crate::{interrupt, terminal};

#[derive(clap::Args)]
pub(crate) struct Set {
    /// The new values, such as l_threshold=0.8In, l_threshold=1280A, s_delay=100ms or s_enabled=on
    #[arg(value_name = "POINT=VALUE", required = true)]
    words: Vec<String>,
    /// Check the values and show old and new, but change nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    target: Target,
}

impl Set {
    pub(crate) fn run(self) -> Result {
        let chosen = self.target.choose()?;
        let device = chosen.device;
        let wishes = Wishes::parse(device, &self.words)?;
        let (assignments, old) = chosen.write(|session| {
            let assignments = wishes.settle(session)?;
            let old = self.change(session, device, &assignments)?;
            Ok((assignments, old))
        })?;

        let format = self.target.options.format;
        let rows = old.into_iter().zip(&assignments).map(|(old, one)| {
            let row = Row::new().text("name", old.name);
            match format {
                Format::Text => row.cell("old", old.value).cell("new", one.new.clone()),
                _ => row
                    .cell("old", old.value.bare())
                    .cell("new", one.new.clone().bare())
                    .text("unit", one.new.unit)
                    .value("written", &!self.dry_run),
            }
        });
        let printed = output::print(format, &rows.collect::<Vec<_>>());
        if self.dry_run {
            return printed.map(|()| terminal::note("dry run: nothing was changed"));
        }
        let done = "every setting was written";
        printed.map_err(output::despite(done, Verdict::Changed, assignments.len()))?;
        if interrupt::is_requested() {
            terminal::note(format_args!("mbrtu: interrupted too late to stop; {done}"));
        }
        Ok(())
    }

    /// Asks if need be, makes the changes, and gives the values from before.
    fn change(
        &self,
        session: &mut Session,
        device: &'static Device,
        assignments: &[Assignment],
    ) -> Result<Vec<Sample>> {
        let entries = assignments.iter().map(|one| one.entry.clone()).collect();
        let reader = Reader::of_settings(device, entries);
        let (old, _) = reader.read_raw(session)?;
        let flow = |session: &mut Session| (device.set)(session, assignments);
        if self.dry_run {
            return session.rehearse(flow).map(|()| old);
        }
        if assignments.iter().any(|one| one.asks) {
            let step = |(old, one): (&Sample, &Assignment)| {
                format!("{} from {} to {}", old.name, old.value, one.new)
            };
            let steps: Vec<_> = old.iter().zip(assignments).map(step).collect();
            session.obtain_consent(&format!("Change {}", steps.join(", ")), flow)?;
        }
        session.bus.interruptible = true;
        match flow(session) {
            Ok(()) => Ok(old),
            Err(error) => Err(with_aftermath(error, session, &reader, &old)),
        }
    }
}

/// Adds to the `error` of a flow that has begun to write what the unit holds now.
fn with_aftermath(error: Error, session: &mut Session, reader: &Reader, old: &[Sample]) -> Error {
    if !session.bus.has_written || session.bus.is_in_trouble() {
        return error;
    }
    let Ok((now, _)) = reader.read_raw(session) else { return error };
    let describe = |(now, old): (&Sample, &Sample)| {
        let remark = if now.value == old.value { "as before" } else { "changed" };
        format!("{} = {} ({remark})", now.name, now.value)
    };
    let held: Vec<_> = now.iter().zip(old).map(describe).collect();
    error.map(|message| format!("{message}; the unit now shows {}", held.join(", ")))
}
