//! `mbrtu decode`: explaining frames that were captured elsewhere.

mod explain;
mod hex;
mod lines;

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use modbus_rtu_core::Instant;
use modbus_rtu_core::framing::Buffered;
use modbus_rtu_core::monitor::{Conversation, Monitor};
use modbus_rtu_core::wire::Frame;

use self::explain::{Explainer, Place};
use self::hex::Content;
use self::lines::Lines;
use crate::devices::Device;
use crate::error::{Error, Result};
use crate::options::Options;
use crate::terminal;

#[derive(clap::Args)]
pub(crate) struct Decode {
    /// Hex frames, one to a line, or a capture with a microsecond and a byte on each line;
    /// standard input if left out
    file: Option<PathBuf>,
    /// Name this device's points in each frame, and hide its passwords and tokens
    #[arg(long, short, value_parser = Device::parser(), ignore_case = true)]
    device: Option<&'static Device>,
    #[command(flatten)]
    options: Options,
}

impl Decode {
    pub(crate) fn run(self) -> Result {
        let path = self.file.as_deref().filter(|path| path.as_os_str() != "-");
        let name = path.map_or("standard input".into(), |path| path.display().to_string());
        let unreadable = |error| Error::Usage(format!("cannot read {name}: {error}"));
        let source: Box<dyn Read> = match path {
            Some(path) => Box::new(File::open(path).map_err(unreadable)?),
            None => Box::new(io::stdin()),
        };
        let mut lines = Lines::new(source).map_err(unreadable)?;

        let framing = Buffered::new(self.options.line());
        let rule = self.device.and_then(|device| device.length_rule);
        let mut decoder = Decoder {
            explainer: Explainer::new(self.device, &self.options)?,
            conversation: Conversation::new(),
            monitor: Monitor::new(rule.map_or(framing, |rule| framing.with_length_rule(rule))),
            time: self.options.baud.map(|_| Instant::ZERO),
        };
        let (mut faulty, mut skipped) = (0, 0);
        for number in 1.. {
            let Some(line) = lines.next().map_err(unreadable)? else { break };
            let complaint = match line.map(|line| hex::read(&line, decoder.time.is_some())) {
                Ok(Content::Nothing) => continue,
                Ok(Content::Frames(frames)) => {
                    frames.iter().try_for_each(|bytes| decoder.frame(number, bytes))?;
                    continue;
                }
                Ok(Content::Sample(time, byte)) => {
                    decoder.sample(time, &[byte])?;
                    continue;
                }
                Ok(Content::Prose) => {
                    skipped += 1;
                    terminal::note(format_args!("mbrtu: line {number}: no hex; skipped"));
                    continue;
                }
                Ok(Content::Faulty(why)) => why,
                Err(too_long) => too_long.to_string(),
            };
            faulty += 1;
            terminal::note(format_args!("mbrtu: line {number}: {complaint}"));
        }
        decoder.sample(Instant::NEVER, &[])?;
        match (decoder.explainer.finish()?, faulty) {
            (0, 0) if skipped > 0 => Err(Error::failed(format_args!("no frame in {name}"))),
            (_, 0) => Ok(()),
            _ => Err(Error::failed(format_args!("lines that could not be read: {faulty}"))),
        }
    }
}

struct Decoder {
    explainer: Explainer,
    conversation: Conversation,
    monitor: Monitor<Buffered>,
    /// The latest time, once the input is known or expected to be a timed capture.
    time: Option<Instant>,
}

impl Decoder {
    fn frame(&mut self, line: u64, bytes: &[u8]) -> Result {
        match Frame::parse(bytes) {
            Ok(frame) => self.explainer.message(Place::Line(line), self.conversation.follow(frame)),
            Err(error) => self.explainer.invalid(Place::Line(line), bytes, error),
        }
    }

    fn sample(&mut self, time: Instant, bytes: &[u8]) -> Result {
        let time = *self.time.insert(self.time.map_or(time, |latest| latest.max(time)));
        let mut result = Ok(());
        let mut report = |end, message: modbus_rtu_core::monitor::Message<'_>| {
            if result.is_ok() {
                result = self.explainer.message(Place::Time(end), message);
            }
        };
        match bytes {
            [] => self.monitor.poll(time, &mut report),
            _ => self.monitor.handle_bytes(time, bytes, &mut report),
        }
        result
    }
}
