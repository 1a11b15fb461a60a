//! Our master and slave on a serial port, with the functions that `mbrtu` has no use for.

mod master;
mod slave;

use std::process::ExitCode;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const USAGE: &str = "usage: check-stack slave PORT | master PORT UNIT FUNCTION [NUMBER]...";

fn main() -> ExitCode {
    let args: Vec<_> = std::env::args().skip(1).collect();
    let result = match args.as_slice() {
        [role, port] if role == "slave" => slave::serve(port),
        [role, port, unit, numbers @ ..] if role == "master" => master::ask(port, unit, numbers),
        _ => Err(USAGE.into()),
    };
    result.inspect_err(|error| eprintln!("{error}")).map_or(ExitCode::FAILURE, |()| 0.into())
}
