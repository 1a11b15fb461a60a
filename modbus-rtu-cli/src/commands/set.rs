//! `mbrtu set`: settings by name, as people type them.

use modbus_breaker::Verdict;

use super::Target;
use super::assignments::{self, Wishes};
use super::reader::Reader;
use crate::devices::Sample;
use crate::error::{Error, Result};
use crate::mapped::{self, MapFile, MapReader};
use crate::output::{self, Cell, Format, Row};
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

/// Each setting as it was, and its new value.
type Steps = Vec<(Sample, Cell)>;

/// The changes of one call, to a known device or through a map.
struct Job<'a> {
    new: Vec<Cell>,
    asks: bool,
    /// Reads the settings that are changed.
    read: &'a dyn Fn(&mut Session) -> Result<Vec<Sample>>,
    write: &'a dyn Fn(&mut Session) -> Result,
}

impl Set {
    pub(crate) fn run(self) -> Result {
        let steps = self.target.map.map_or_else(|| self.of_device(), |file| self.of_map(file))?;
        let options = &self.target.options;
        let rows = steps.iter().cloned().map(|(old, new)| {
            let row = Row::new().text("name", old.name);
            match options.format {
                Format::Text => row.cell("old", old.value).cell("new", new),
                _ => row
                    .cell("old", old.value.bare())
                    .cell("new", new.clone().bare())
                    .text("unit", new.unit)
                    .value("written", &!self.dry_run),
            }
        });
        let printed = output::print(options.format, &rows.collect::<Vec<_>>());
        if self.dry_run {
            return printed.map(|()| terminal::note("dry run: nothing was changed"));
        }
        let (done, verdict, written) = match options.peer().unit().is_broadcast() {
            true => ("every value was broadcast", Verdict::Unknown, 0),
            false => ("every setting was written", Verdict::Changed, steps.len()),
        };
        printed.map_err(output::despite(done, verdict, written))?;
        if interrupt::is_requested() {
            terminal::note(format_args!("mbrtu: interrupted too late to stop; {done}"));
        }
        Ok(())
    }

    fn of_device(&self) -> Result<Steps> {
        let chosen = self.target.choose()?;
        let device = chosen.device;
        let wishes = Wishes::parse(device, &self.words)?;
        chosen.write(|session| {
            let assignments = wishes.settle(session)?;
            let entries = assignments.iter().map(|one| one.entry.clone()).collect();
            let reader = Reader::of_settings(device, entries);
            let job = Job {
                new: assignments.iter().map(|one| one.new.clone()).collect(),
                asks: assignments.iter().any(|one| one.asks),
                read: &|session| Ok(reader.read_raw(session)?.0),
                write: &|session| (device.set)(session, &assignments),
            };
            self.change(session, job)
        })
    }

    fn of_map(&self, file: &'static MapFile) -> Result<Steps> {
        let (points, changes): (Vec<_>, Vec<_>) =
            assignments::of_map(file, &self.words)?.into_iter().unzip();
        let new = |(&point, change): (&&'static _, &modbus_map::Change)| match mapped::is_secret(
            point,
            change.value(),
        ) {
            true => Cell::text(mapped::HIDDEN),
            false => mapped::cell(change.value(), point.unit()),
        };
        let job = Job {
            new: points.iter().zip(&changes).map(new).collect(),
            asks: true,
            read: &|session| {
                MapReader::new(file, session.peer, points.clone()).look(&mut session.bus)
            },
            write: &|session| mapped::write(session, file, &changes),
        };
        mapped::change(&self.target, file, |session| self.change(session, job))
    }

    /// Asks if need be, and makes the changes.
    fn change(&self, session: &mut Session, job: Job<'_>) -> Result<Steps> {
        let steps: Steps = (job.read)(session)?.into_iter().zip(job.new.iter().cloned()).collect();
        if self.dry_run {
            return session.rehearse(job.write).map(|()| steps);
        }
        if job.asks {
            let step =
                |(old, new): &(Sample, Cell)| format!("{} from {} to {new}", old.name, old.value);
            let listed: Vec<_> = steps.iter().map(step).collect();
            session.obtain_consent(&format!("Change {}", listed.join(", ")), job.write)?;
        }
        session.bus.interruptible = true;
        match (job.write)(session) {
            Ok(()) => Ok(steps),
            Err(error) => Err(with_aftermath(error, session, &job, &steps)),
        }
    }
}

/// Adds to the `error` of a flow that has begun to write what the unit holds now.
fn with_aftermath(error: Error, session: &mut Session, job: &Job<'_>, steps: &Steps) -> Error {
    if !session.bus.has_written || session.bus.is_in_trouble() {
        return error;
    }
    let Ok(now) = (job.read)(session) else { return error };
    let describe = |(now, (old, _)): (&Sample, &(Sample, Cell))| {
        let remark = if now.value == old.value { "as before" } else { "changed" };
        format!("{} = {} ({remark})", now.name, now.value)
    };
    let held: Vec<_> = now.iter().zip(steps).map(describe).collect();
    error.map(|message| format!("{message}; the unit now shows {}", held.join(", ")))
}
