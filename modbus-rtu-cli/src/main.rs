//! `mbrtu`: reads, writes, decodes and emulates Modbus RTU devices and protection relays.

#![forbid(unsafe_code)]

mod cli;
mod commands;
mod decode;
mod devices;
mod error;
mod link;
mod names;
mod options;
mod output;
mod serve;
mod session;
mod terminal;
mod values;
mod waveform;

use std::process::ExitCode;

fn main() -> ExitCode {
    cli::run().map_or_else(error::Error::report, |()| ExitCode::SUCCESS)
}
