//! `mbrtu`: reads, writes, decodes and emulates Modbus RTU devices and protection relays.

#![forbid(unsafe_code)]

mod backup;
mod cli;
mod commands;
mod decode;
mod devices;
mod error;
mod files;
mod gateway;
mod interrupt;
mod link;
mod map;
mod mapped;
mod names;
mod options;
mod output;
mod serve;
mod session;
mod site;
mod source;
mod terminal;
mod turns;
mod values;
mod waveform;
mod wiring;

use std::process::ExitCode;

use crate::error::Error;
use crate::output::spool;

fn main() -> ExitCode {
    let result = interrupt::install().map_err(Error::from).and_then(|()| cli::run());
    let status = result.map_or_else(|error| complain(&error), |()| 0);
    let _ = (spool::OUT.drain(), spool::ERR.drain());
    interrupt::obey();
    ExitCode::from(status)
}

/// Writes the last line of standard error, and gives the exit status.
fn complain(error: &Error) -> u8 {
    let line = match error.status() {
        0 => return 0,
        _ if cli::wants_json_errors() => error.to_json(),
        // The differences have been shown.
        3 => return 3,
        _ => output::printable(&format!("mbrtu: {}", error.message())),
    };
    // Unlike a note, it is never dropped.
    let _ = spool::ERR.feed(&(line + "\n"));
    error.status()
}
