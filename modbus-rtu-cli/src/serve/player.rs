//! Playing a script to the emulated units, from a file or as it is typed.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use modbus_breaker::model::Rejected;
use modbus_breaker::quirk::{Quirk, Quirks};
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::{Instant, UnitId};

use super::script::{Deed, Effect, Step};
use crate::devices::Emulated;
use crate::error::{Error, Result};
use crate::source::Lines;
use crate::terminal;

pub(super) type Models = Vec<Box<Unit<dyn Emulated>>>;

pub(super) struct Player {
    steps: Receiver<Step>,
    /// When the next step is due, unless it has yet to be typed.
    due: Option<Instant>,
    seed: u64,
}

impl Player {
    /// Reads the script at `path`, or from standard input if that is `-`.
    ///
    /// Each step is first tried on `stand_ins`, which are models like the real ones. A file is
    /// checked whole, so a mistake in it stops the run before it begins. A typed mistake is only
    /// reported.
    pub(super) fn open(path: &Path, mut stand_ins: Models, seed: u64) -> Result<Self> {
        let (sender, steps) = mpsc::channel();
        if path == Path::new("-") {
            let complain =
                |error: Error| terminal::note(format_args!("mbrtu: {}", error.message()));
            thread::Builder::new().spawn(move || {
                let take = |step: Result<Step>| {
                    step.map_or_else(complain, |step| drop(sender.send(step)));
                    Ok(())
                };
                read(io::stdin(), &mut stand_ins, take).unwrap_or_else(complain);
            })?;
        } else {
            let mut is_empty = true;
            let take = |step: Result<Step>| {
                is_empty = false;
                step.map(|step| drop(sender.send(step)))
            };
            let outcome = File::open(path)
                .map_err(Error::from)
                .and_then(|file| read(file, &mut stand_ins, take));
            outcome.map_err(|error| {
                Error::Usage(format!("{}: {}", path.display(), error.message()))
            })?;
            if is_empty {
                return Err(Error::Usage(format!("{}: the script has no steps", path.display())));
            }
        }
        Ok(Self { steps, due: None, seed })
    }

    /// Carries out the steps that are due, and tells `say` what has become of each deed.
    pub(super) fn play(&mut self, now: Instant, models: &mut Models, say: fn(UnitId, &str)) {
        while self.due.is_none_or(|due| due <= now) {
            match self.steps.try_recv() {
                // Waits count from when the last one was to end, so that their errors do not add up.
                Ok(Step::Wait(time)) => self.due = Some(self.due.unwrap_or(now) + time),
                Ok(Step::Act(deeds)) => {
                    for (unit, deed) in deeds {
                        let Some(model) = models.iter_mut().find(|it| it.id() == unit) else {
                            continue;
                        };
                        match perform(model, now, &deed, self.seed) {
                            Ok(()) => say(unit, &deed.sentence),
                            Err(why) => say(unit, &format!("cannot {}: {why}", deed.order)),
                        }
                    }
                }
                Err(_) => return self.due = None,
            }
        }
    }
}

/// Gives each step of `input` to `take`, or what is wrong with it.
fn read(
    input: impl Read,
    stand_ins: &mut Models,
    mut take: impl FnMut(Result<Step>) -> Result,
) -> Result {
    let maps = stand_ins.iter_mut().filter_map(|it| Some((it.id(), it.mapped()?.map().clone())));
    let (maps, mut lines) = (maps.collect(), Lines::new(input)?);
    while let Some(line) = lines.next()? {
        let step = match line.is_part {
            true => Err(Error::usage("longer than 1 MiB")),
            false => Step::parse(&line.text, &maps),
        };
        let Some(step) = step.transpose() else { continue };
        let step = step.and_then(|step| check(&step, stand_ins).map(|()| step));
        take(step.map_err(|error| error.map(|why| format!("line {}: {why}", line.number))))?;
    }
    Ok(())
}

/// Refuses a step that could not be carried out in any state of its units.
fn check(step: &Step, stand_ins: &mut Models) -> Result {
    let Step::Act(deeds) = step else { return Ok(()) };
    for (unit, deed) in deeds {
        let model = stand_ins.iter_mut().find(|model| model.id() == *unit);
        let model = model.ok_or_else(|| Error::Usage(format!("there is no unit {unit}")))?;
        // A master may have changed the breaker's state by the time that the step is due.
        if let Err(why) = perform(model, Instant::ZERO, deed, 0)
            && !matches!(why.downcast_ref(), Some(Rejected::NotClosed | Rejected::Tripped))
        {
            return Err(Error::Usage(format!("unit {unit} cannot {}: {why}", deed.order)));
        }
    }
    Ok(())
}

fn perform(
    model: &mut Unit<dyn Emulated>,
    now: Instant,
    deed: &Deed,
    seed: u64,
) -> std::result::Result<(), Box<dyn std::error::Error>> {
    let unit = model.id();
    match (&deed.effect, model.breaker()) {
        (Effect::Stimulus(stimulus), Some(breaker)) => breaker.apply(now, *stimulus)?,
        (Effect::Quirks(quirks), Some(breaker))
            if quirks.iter().all(|it| breaker.known_quirks().contains(it)) =>
        {
            breaker.set_quirks(seeded(quirks, seed, unit));
        }
        (Effect::Point(point, text), _) => {
            model.mapped().ok_or(Rejected::Unsupported)?.set(point, text)?
        }
        _ => return Err(Rejected::Unsupported.into()),
    }
    model.follow_up();
    Ok(())
}

/// `quirks` for `unit`. Each unit gets its own randomness, so that they do not all act in step.
pub(super) fn seeded(quirks: &[Quirk], seed: u64, unit: UnitId) -> Quirks {
    quirks.iter().copied().fold(Quirks::seeded(seed ^ u64::from(unit.get()) << 56), Quirks::with)
}
