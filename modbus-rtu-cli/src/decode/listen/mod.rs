//! `mbrtu listen`: decoding a live bus without sending a byte.

mod capture;
mod summary;
mod tap;

use std::path::PathBuf;

use modbus_rtu_core::driver::Input;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::{Duration, Instant};

use self::capture::Capture;
use self::summary::Summary;
use self::tap::Tap;
use super::explain::Explainer;
use super::find::Timeline;
use super::points::Points;
use super::print::print;
use super::secrets::Guard;
use crate::devices::Device;
use crate::error::{Error, Result};
use crate::mapped::MapFile;
use crate::options::Options;
use crate::output::{Format, Stream};
use crate::{interrupt, terminal, values};

/// How long a read waits before the loop looks for Ctrl-C and for frames that silence has ended.
const GLANCE: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub(crate) struct Listen {
    /// Also record the bus as a timed capture, which `decode` reads; hidden bytes become zeros
    #[arg(long, short, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Name this device's points in each frame, and hide whatever may be its password or token;
    /// without it, hiding begins with the first whole frame that writes one
    #[arg(long, short, value_parser = Device::parser(), ignore_case = true)]
    device: Option<&'static Device>,
    /// A register map in a CSV or .xlsx file, in place of --device
    #[arg(long, value_name = "FILE", value_parser = MapFile::parser(), conflicts_with = "device")]
    map: Option<&'static MapFile>,
    /// Stop after this many frames, damaged ones included
    #[arg(long, value_name = "N", value_parser = values::within(1, u64::MAX))]
    count: Option<u64>,
    /// Stop after this long, such as 30s or 5min
    #[arg(long = "for", value_name = "TIME", value_parser = values::interval)]
    duration: Option<Duration>,
    #[command(flatten)]
    options: Options,
}

impl Listen {
    pub(crate) fn run(self) -> Result {
        let (options, line) = (&self.options, self.options.line());
        let points = Points::of(self.device, self.map, options.addressing)?;
        let mut tap = Tap::open(options)?;
        // Ctrl-C is the usual way to end this, and the summary must still come.
        interrupt::postpone();
        let mut listener = Listener {
            line,
            format: options.format,
            timeline: Timeline::new(line, self.device.and_then(|device| device.length_rule)),
            explainer: Explainer::new(points, Guard::of(self.device).watchful(), line),
            stream: Stream::endless(options.format),
            capture: self.out.as_deref().map(Capture::create).transpose()?,
            summary: Summary::default(),
            left: self.count.unwrap_or(u64::MAX),
        };
        terminal::note(format_args!(
            "listening on {tap} since {}; Ctrl-C ends",
            values::timestamp()
        ));

        let end = self.duration.map_or(Instant::NEVER, |duration| Instant::ZERO + duration);
        let heard = listener.hear(&mut tap, end);
        listener.timeline.flush();
        let reported = listener.report();
        listener.summary.print(options);
        interrupt::accept();
        heard.and(reported).and_then(|()| listener.stream.finish())
    }
}

struct Listener {
    line: Line,
    format: Format,
    timeline: Timeline,
    explainer: Explainer,
    stream: Stream,
    capture: Option<Capture>,
    summary: Summary,
    /// How many more frames are wanted.
    left: u64,
}

impl Listener {
    fn hear(&mut self, tap: &mut Tap, end: Instant) -> Result {
        let mut buffer = [0; 1024];
        while self.left > 0 && tap.now() < end && !interrupt::is_requested() {
            let input = tap.read(&mut buffer, GLANCE);
            let now = tap.now();
            match input.map_err(|error| Error::Failed(format!("{tap}: {error}")))? {
                Input::Bytes(len) => self.push(now, &buffer[..len]),
                Input::Damaged => {
                    self.summary.count_line_error();
                    // Its value is lost, but it has taken a place in its frame.
                    self.push(now, &[0]);
                }
                Input::Nothing => self.timeline.poll(now),
            }
            self.report()?;
        }
        Ok(())
    }

    /// Takes `bytes` that have come together, as if the last had just ended and none had paused.
    fn push(&mut self, now: Instant, bytes: &[u8]) {
        for (behind, &byte) in (0..bytes.len()).rev().zip(bytes) {
            let micros = now.as_micros().saturating_sub(self.line.wire_time(behind).as_micros());
            self.timeline.push(Instant::from_micros(micros), byte);
        }
    }

    fn report(&mut self) -> Result {
        for piece in self.timeline.pieces().take(self.left.try_into().unwrap_or(usize::MAX)) {
            self.left -= 1;
            let explanation = self.explainer.explain(&piece);
            self.summary.count(&explanation);
            if let Some(capture) = &mut self.capture {
                capture.record(&piece, explanation.harmless)?;
            }
            print(self.format, &mut self.stream, &explanation)?;
        }
        Ok(())
    }
}
