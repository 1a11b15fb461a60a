//! `mbrtu waveform`: downloading a PR122/VF's recording into a file.

mod capture;
mod comtrade;
mod csv;
mod svg;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use abb_sace_maps::pr122vf::points::{NOMINAL_FREQUENCY, SERIAL_NUMBER, TAG_NAME};
use abb_sace_maps::pr122vf::{Download, Pr122vf};
use abb_sace_maps::sace::{Cause, Product};
use modbus_rtu_core::{Bus, Duration};

use self::capture::Capture;
use crate::commands::Target;
use crate::error::{Error, Result};
use crate::files::{Draft, check, complaint};
use crate::output::{self, Row};
use crate::session::Session;
use crate::{terminal, values};

/// How often in a row the download may fail without getting any further.
const SETBACKS: u32 = 4;

type Writer = fn(&Capture, &mut dyn Write) -> io::Result<()>;

#[derive(clap::Args)]
pub(crate) struct Waveform {
    /// The file, by its extension: .csv, .svg, or COMTRADE's .cfg and .dat
    #[arg(long, short, value_name = "FILE")]
    out: PathBuf,
    /// Wait this long for the recorder to be triggered and stop, such as 30s or 2h
    #[arg(long, value_name = "TIME", value_parser = values::interval)]
    wait: Option<Duration>,
    #[command(flatten)]
    target: Target,
}

impl Waveform {
    pub(crate) fn run(self) -> Result {
        let (chosen, options) = (self.target.choose()?, &self.target.options);
        let device = chosen.device;
        if device.sace != Some(Product::Pr122vf) {
            return Err(Error::Usage(format!("the {} has no waveform recorder", device.title)));
        }
        let files = files(&self.out)?;
        // A folder that cannot be written to should not show only after five minutes.
        files.iter().try_for_each(|(path, _)| check(path))?;
        let capture = chosen.read(|session| download(session, self.wait.unwrap_or_default()))?;
        save(&capture, &files).map_err(|error| Error::Failed(complaint(&self.out, &error)))?;

        for warning in capture.warnings() {
            terminal::note(format_args!("mbrtu: {warning}"));
        }
        let recording = capture.recording;
        let rows = files.iter().map(|(path, _)| {
            Row::new()
                .text("file", path.display())
                .value("samples", &recording.samples)
                .value("rate", &recording.rate)
                .value("cause", &recording.cause)
                .value("time", &recording.trigger_time)
                .value("trigger_sample", &capture.trigger)
        });
        let printed = output::print(options.format, &rows.collect::<Vec<_>>());
        printed.map_err(|error| error.map(|why| format!("the recording was saved, but {why}")))
    }
}

fn files(out: &Path) -> Result<Vec<(PathBuf, Writer)>> {
    let extension = out.extension().and_then(|extension| extension.to_str()).unwrap_or_default();
    let [cfg, dat] =
        if extension.starts_with(char::is_uppercase) { ["CFG", "DAT"] } else { ["cfg", "dat"] };
    Ok(match extension.to_lowercase().as_str() {
        "csv" => vec![(out.into(), csv::write)],
        "svg" => vec![(out.into(), svg::write)],
        "cfg" | "dat" => vec![
            (out.with_extension(cfg), comtrade::write_cfg),
            (out.with_extension(dat), comtrade::write_dat),
        ],
        _ => return Err(Error::usage("--out must end in .csv, .svg, or .cfg for COMTRADE")),
    })
}

/// No file is replaced before all are complete.
fn save(capture: &Capture, files: &[(PathBuf, Writer)]) -> io::Result<()> {
    let mut drafts = Vec::new();
    for (path, write) in files {
        let mut draft = Draft::new(path)?;
        write(capture, &mut draft)?;
        draft.flush()?;
        drafts.push(draft);
    }
    drafts.into_iter().try_for_each(Draft::commit)
}

fn download(session: &mut Session, wait: Duration) -> Result<Capture> {
    let mut unit = Pr122vf::new(session.peer);
    unit.set_addressing(session.addressing);
    let bus = &mut session.bus;
    let recording = unit.wait_for_recording(bus, wait).map_err(|error| match error.cause {
        Cause::StillRecording => {
            Error::Failed(format!("{error}; add --wait, or send the command stop-recorder"))
        }
        _ => Error::flow(&error),
    })?;
    let (tag, serial_number, frequency) =
        unit.read(bus, (TAG_NAME, SERIAL_NUMBER, NOMINAL_FREQUENCY))?;

    let bar = terminal::progress("downloading", recording.samples.into());
    let (mut download, mut samples, mut setbacks) = (Download::new(recording), Vec::new(), 0);
    while !download.is_finished() {
        let before = download.progress();
        let result = unit.download(bus, &mut download, |sample, progress| {
            samples.push(sample);
            bar.set_position(progress.done.into());
        });
        setbacks = if download.progress() == before { setbacks + 1 } else { 0 };
        match result {
            Err(error) if setbacks < SETBACKS && matches!(&error.cause, Cause::Bus(_)) => {
                bar.suspend(|| terminal::note(format_args!("mbrtu: {error}; resuming")));
                bus.wait(Duration::from_millis(250));
            }
            result => result.map_err(|error| Error::flow(&error))?,
        }
    }
    Ok(Capture {
        recording,
        samples,
        trigger: download.trigger_index(),
        is_estimated: !download.shows_trigger(),
        line_frequency: frequency.frequency(),
        tag: tag.to_string(),
        serial_number: serial_number.to_string(),
    })
}

#[cfg(test)]
mod tests {
    use abb_sace_maps::pr122vf::{Model, Sample};
    use modbus_rtu_core::UnitId;
    use modbus_rtu_core::framing::Line;
    use modbus_rtu_core::virtual_bus::VirtualBus;

    use super::*;

    #[test]
    fn every_format_says_when_the_trigger_is_unknown() {
        let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::new(1).unwrap());
        wire.attach(unit, Model::demo([Sample::default(); 4]));
        let recording = Pr122vf::new(unit).read_recording(&mut wire.master()).unwrap();
        for trigger in [None, Some(2)] {
            let capture = Capture {
                recording,
                samples: vec![Sample::default(); 4],
                trigger,
                is_estimated: false,
                line_frequency: None,
                tag: "Q1".into(),
                serial_number: "4711".into(),
            };
            assert_eq!(capture.warnings().count(), usize::from(trigger.is_none()));
            for write in [csv::write as Writer, comtrade::write_cfg, svg::write] {
                let mut out = Vec::new();
                write(&capture, &mut out).unwrap();
                assert_eq!(String::from_utf8(out).unwrap().contains("unknown"), trigger.is_none());
            }
        }
    }
}
