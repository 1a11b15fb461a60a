//! `mbrtu decode` and `listen`: explaining traffic in which the tool takes no part.

mod explain;
mod find;
mod listen;
mod meaning;
mod packets;
mod piece;
mod points;
mod print;
pub(crate) mod secrets;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use self::explain::Explainer;
use self::find::Hints;
pub(crate) use self::find::spell;
pub(crate) use self::listen::Listen;
pub(crate) use self::meaning::{describe_response, hex};
use self::piece::Finding;
use self::points::Points;
use self::secrets::Guard;
use crate::devices::Device;
use crate::error::{Error, Result};
use crate::mapped::MapFile;
use crate::options::Options;
use crate::output::{self, Stream};
use crate::source::Source;
use crate::terminal;

const NO_BUS: &str = "decode reads a file or standard input; `mbrtu listen` decodes a live bus";
/// How a compressed file begins. Wireshark can save captures so.
const GZIP: &[u8] = b"\x1F\x8B\x08";

#[derive(clap::Args)]
pub(crate) struct Decode {
    /// A log, a hex dump, a pcap or pcapng file, a binary file or a timed capture, or the bytes
    /// themselves in hex; standard input if left out
    #[arg(value_name = "FILE|HEX")]
    input: Vec<OsString>,
    /// Name this device's points in each frame, and hide whatever may be its password or token;
    /// without it, nothing is hidden
    #[arg(long, short, value_parser = Device::parser(), ignore_case = true)]
    device: Option<&'static Device>,
    /// A register map in a CSV or .xlsx file, in place of --device
    #[arg(long, value_name = "FILE", value_parser = MapFile::parser(), conflicts_with = "device")]
    map: Option<&'static MapFile>,
    #[command(flatten)]
    options: Options,
}

impl Decode {
    pub(crate) fn run(self) -> Result {
        let Self { input, device, map, options } = &self;
        // A script may pass the same options to every subcommand, so a bus alone is no error.
        let expects_bus = options.place().is_ok();
        if expects_bus && input.is_empty() && terminal::is_attended() {
            return Err(Error::usage(NO_BUS));
        }
        let points = Points::of(*device, *map, options.addressing)?;
        let mut explainer = Explainer::new(points, Guard::of(*device), options.line());
        let hints = Hints {
            line: options.line(),
            expects_times: options.has_baud(),
            rule: device.and_then(|device| device.length_rule),
        };

        let (name, source) = open(input)?;
        let (mut stream, mut rows, mut faulty) = (Stream::new(options.format), 0u64, 0u64);
        let unreadable = |error| Error::Usage(format!("cannot read {name}: {error}"));
        let mut source = Source::open(source).map_err(unreadable)?;
        if source.head().starts_with(GZIP) {
            return Err(Error::failed(format_args!(
                "{name} is compressed; unpack it with gzip -d"
            )));
        }
        let mut broken = None;
        let report = |finding| {
            let (place, remark) = match finding {
                Finding::Piece(piece) => {
                    rows += 1;
                    return print::print(options.format, &mut stream, &explainer.explain(&piece));
                }
                Finding::Skipped(place, remark) => (place, remark),
                Finding::Lost(place, remark) => {
                    explainer.miss();
                    (place, remark)
                }
                Finding::Unreadable(place, why) => {
                    explainer.miss();
                    faulty += 1;
                    (place, why)
                }
                Finding::Broken(place, why) => {
                    broken = Some(Error::failed(format_args!("{place}: {why}")));
                    return Ok(());
                }
            };
            terminal::note(format_args!("mbrtu: {place}: {remark}"));
            Ok(())
        };
        let searched = match packets::is_capture(&mut source).map_err(unreadable)? {
            true => packets::search(source, hints.rule, unreadable, report),
            false => find::search(source, hints, unreadable, report),
        };
        output::unless_closed(searched)?;
        stream.finish()?;
        broken.map_or(Ok(()), Err)?;
        match (rows, faulty) {
            (0, 0) if expects_bus && input.is_empty() => return Err(Error::usage(NO_BUS)),
            (0, 0) => return Err(Error::failed(format_args!("no frame in {name}"))),
            (_, 0) => {}
            _ => return Err(Error::failed(format_args!("lines that could not be read: {faulty}"))),
        }
        if expects_bus {
            terminal::note(format_args!("mbrtu: the bus was not used: {NO_BUS}"));
        }
        Ok(())
    }
}

/// What the `arguments` name, and its name in a message.
fn open(arguments: &[OsString]) -> Result<(String, Box<dyn Read>)> {
    let path = match arguments {
        [] => return Ok(("standard input".into(), Box::new(io::stdin()))),
        [path] if path == "-" => return open(&[]),
        [path, ..] => Path::new(path),
    };
    let words: Vec<_> = arguments.iter().map(|word| word.to_string_lossy()).collect();
    let text = words.join(" ");
    let is_hex = spell(&text).is_ok_and(|bytes| bytes.len() >= 4);
    match File::open(path) {
        Ok(file) if arguments.len() == 1 => Ok((path.display().to_string(), Box::new(file))),
        _ if is_hex => Ok(("the arguments".into(), Box::new(Cursor::new(text)))),
        Err(error) if arguments.len() == 1 => {
            Err(Error::Usage(format!("cannot read {}: {error}", path.display())))
        }
        _ => Err(Error::usage(
            "expected one file, or a frame in hex such as 01 03 00 00 00 01 84 0A",
        )),
    }
}
