//! The command line.

use abb_sace_maps::sace::Addressing;
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{CommandFactory, FromArgMatches};
use modbus_breaker::Operation;

use crate::commands::{command, get, log, operate, points, ports, raw, scan, set, status};
use crate::error::{Error, Result};
use crate::options::Baud;
use crate::values::Units;
use crate::{backup, decode, gateway, map, output, serve, site, waveform};

const OVERVIEW: &str = "\
Start with:
  mbrtu scan --port /dev/ttyUSB0
  mbrtu status --port /dev/ttyUSB0
  mbrtu get --unit 1 --port /dev/ttyUSB0
Or with no hardware:
  mbrtu emulate 1=tpcm --tcp 127.0.0.1:5020 &
  mbrtu get --device tpcm measures --tcp 127.0.0.1:5020

Options follow the subcommand; `mbrtu SUBCOMMAND --help` shows them, with examples.
Exit status: 0, 1 for a bus or device failure, 2 for a wrong call, 3 if settings differ.";

/// Reads, writes, decodes and emulates Modbus RTU devices and protection relays
#[derive(clap::Parser)]
#[command(name = "mbrtu", version, after_help = OVERVIEW)]
enum Cli {
    /// List this computer's serial ports
    #[command(after_help = "Examples:
  mbrtu ports --format json")]
    Ports(ports::Ports),
    /// Find the units on a bus and name those that are known, by harmless reads
    #[command(after_help = "Examples:
  mbrtu scan --port /dev/ttyUSB0 --baud 9600
  mbrtu scan --port COM3 --baud auto
  mbrtu scan 1-32 --tcp 192.0.2.10:502")]
    Scan(scan::Scan),
    /// Show each breaker's position, currents and last trip; without --unit, of the whole bus
    #[command(after_help = "Examples:
  mbrtu status --port /dev/ttyUSB0
  mbrtu status --unit 1,3-5 --format json --tcp 192.0.2.10:502
  mbrtu status --site site.toml")]
    Status(status::Overview),
    /// Watch a whole site: a journal of its trips, a page, Prometheus and MQTT
    #[command(after_help = "Examples:
  mbrtu monitor --site site.toml --journal events.jsonl --http 127.0.0.1:8080
  mbrtu monitor --site site.toml --journal events.jsonl --mqtt mqtts://hall-a@192.0.2.20

It never operates a breaker or changes a setting.
The broker's password is taken from MBRTU_MQTT_PASSWORD.")]
    Monitor(site::Monitor),
    /// List a device's points, with their addresses, units and allowed values
    #[command(after_help = "Examples:
  mbrtu points --device tpcm settings
  mbrtu points --device tpcm voltage")]
    Points(points::Points),
    /// Read a device's values by name, once or again and again
    #[command(after_help = "Examples:
  mbrtu get --device tpcm measures --port /dev/ttyUSB0 --unit 2
  mbrtu get --map meter.csv energies --port /dev/ttyUSB0 --unit 7
  mbrtu get i1 i2 i3 --unit 1,3-5 --every 1s --format csv --tcp 192.0.2.10:502")]
    Get(get::Get),
    /// Change a device's settings, and show old and new
    #[command(after_help = "Examples:
  mbrtu set --device pr112 l_threshold=0.8In --dry-run --port /dev/ttyUSB0
  mbrtu set --device tpcm s_enabled=on s_delay=100ms --port /dev/ttyUSB0
  mbrtu set --map meter.csv ct_primary=400A --port /dev/ttyUSB0 --unit 7

A password is taken from MBRTU_PASSWORD, or asked for.")]
    Set(set::Set),
    /// Save all of a unit's settings as a TOML file
    #[command(after_help = "Examples:
  mbrtu backup --out q1.toml --port /dev/ttyUSB0 --unit 2
  mbrtu backup --out settings --site site.toml")]
    Backup(backup::Backup),
    /// Compare a settings file with the unit, or with another file
    #[command(after_help = "Examples:
  mbrtu diff q1.toml --port /dev/ttyUSB0 --unit 2
  mbrtu diff q1.toml q2.toml
  mbrtu diff settings --site site.toml

The exit status is 3 if they differ.")]
    Diff(backup::Diff),
    /// Give a unit the settings of a file: show the differences, ask, write and read back
    #[command(after_help = "Examples:
  mbrtu restore q1.toml --dry-run --port /dev/ttyUSB0 --unit 2
  mbrtu restore q1.toml --port /dev/ttyUSB0 --unit 2

--force also takes a file from another rating or variant, but never from another kind of device.
The exit status is 3 if a value is left that the bus cannot change.
A password is taken from MBRTU_PASSWORD, or asked for.")]
    Restore(backup::Restore),
    /// Open a breaker, and wait until it shows open
    #[command(after_help = "Example:
  mbrtu open --port /dev/ttyUSB0 --unit 3")]
    Open(operate::Operate),
    /// Close a breaker, unless it has a trip that nobody has reset
    #[command(after_help = "Examples:
  mbrtu close --port /dev/ttyUSB0 --unit 3
  mbrtu close --yes --errors json --tcp 192.0.2.10:502")]
    Close(operate::Operate),
    /// Reset a breaker's trip, so that it can be closed
    #[command(after_help = "Example:
  mbrtu reset --port /dev/ttyUSB0 --unit 3")]
    Reset(operate::Operate),
    /// Send one of a device's own commands, such as wink or set-clock
    #[command(after_help = "Examples:
  mbrtu command --device pr112
  mbrtu command --device pr112 wink --port /dev/ttyUSB0 --unit 3
  mbrtu command set-clock --site site.toml

A password is taken from MBRTU_PASSWORD, or asked for.")]
    Command(command::Command),
    /// Read one of a device's logs, such as its trips
    #[command(after_help = "Examples:
  mbrtu log --device tpcm
  mbrtu log --device tpcm trips --format csv --port /dev/ttyUSB0")]
    Log(log::Log),
    /// Download a PR122/VF's waveform recording as CSV, COMTRADE or a plot
    #[command(after_help = "Examples:
  mbrtu waveform --device pr122vf --out fault.svg --port /dev/ttyUSB0
  mbrtu waveform --device pr122vf --out fault.cfg --wait 1h --tcp 192.0.2.10:502")]
    Waveform(waveform::Waveform),
    /// Decode a live bus without sending a byte, and sum up each unit at the end
    #[command(after_help = "Examples:
  mbrtu listen --port /dev/ttyUSB0 --baud 9600 --parity none
  mbrtu listen --port COM3 --device tpcm --for 5min --out capture.txt")]
    Listen(decode::Listen),
    /// Explain the frames in a log, a hex dump, a binary file or a timed capture
    #[command(after_help = "Examples:
  mbrtu decode --device tpcm 02 03 11 00 00 02 C1 04
  mbrtu decode scada.log --format csv
  mbrtu decode capture.txt --baud 9600 --parity none")]
    Decode(decode::Decode),
    /// Import a vendor's register list as a map, or export a map for other programs
    #[command(
        subcommand,
        after_help = "Examples:
  mbrtu map import sdm630.tsv --numbering modicon --out sdm630.csv
  mbrtu map export --device tpcm --to markdown"
    )]
    Map(map::Maps),
    /// Read registers or bits by address
    #[command(after_help = "Examples:
  mbrtu read holding 0x1100 2 --port /dev/ttyUSB0 --unit 2
  mbrtu read input 0 3 --type f32 --order cdab --every 1s --port /dev/ttyUSB0
  mbrtu read coils 0 16 --format json --tcp 192.0.2.10:502")]
    Read(raw::Read),
    /// Write registers or coils by address, once and without asking
    #[command(after_help = "Examples:
  mbrtu write holding 100 1 2 0xFFFF --port /dev/ttyUSB0
  mbrtu write holding 200 230.5 --type f32 --port /dev/ttyUSB0
  mbrtu write coils 7 on --rtu-over-tcp 192.0.2.10:4001")]
    Write(raw::Write),
    /// Send any PDU, once and without asking, and show the reply
    #[command(after_help = "Examples:
  mbrtu send 2B 0E 01 00 --port /dev/ttyUSB0 --unit 2
  mbrtu send 08 000B 0000 --tcp 192.0.2.10:502")]
    Send(raw::Send),
    /// Be a plain slave with four tables of 65536 zeroed items
    #[command(after_help = "Examples:
  mbrtu serve --port /dev/ttyUSB0 --unit 5 --trace
  mbrtu serve --tcp 127.0.0.1:5020")]
    Serve(serve::Serve),
    /// Be one or more of the known devices, or any device that a map describes
    #[command(after_help = "Examples:
  mbrtu emulate 1=tpcm 2=pr112 3=pr223ds 4=pr122vf 5=ref601 --tcp 127.0.0.1:5020
  mbrtu emulate 1=pr112 7=meter.csv --tcp 127.0.0.1:5020
  mbrtu emulate 1=pr112 --addressing abb --port /dev/ttyUSB0
  mbrtu emulate 1=tpcm --quirk late-replies --script - --tcp 127.0.0.1:5020

A script has one step to a line, and # starts a comment:
  2 set i1=400A u12=398V     also i2, i3, i_neutral, ig, u23, u31, frequency, p_total
  7 set u_l1=231V            any point of a map
  2 trip overload            or short-circuit, earth-fault, ...
  2 alarm temperature        until `2 clear temperature`
  2 open                     or close or reset, by hand
  2 local                    or remote
  2 quirk busy-spells        until `2 quirk none`
  wait 5s")]
    Emulate(serve::Emulate),
    /// Let Modbus TCP clients share a serial bus
    #[command(after_help = "Examples:
  mbrtu gateway --listen 127.0.0.1:5020 --port /dev/ttyUSB0 --baud 9600
  mbrtu gateway --listen 192.0.2.5:502 --port /dev/ttyS1 --rs485 kernel --read-only
  mbrtu gateway --listen-tls 192.0.2.5 --cert gw.pem --key gw.key --ca ca.pem --writer-role operator --port COM3")]
    Gateway(gateway::Gateway),
    /// Print a script with which a shell completes subcommands, options and devices
    #[command(after_help = "Examples:
  mbrtu completions bash > ~/.local/share/bash-completion/completions/mbrtu
  mbrtu completions powershell | Out-String | Invoke-Expression")]
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

/// Every subcommand takes every option, so that a script can keep them in one variable. Its help
/// shows only those that it has a use for.
fn is_of_use(subcommand: &str, option: &str) -> bool {
    let (is_slave, is_offline) =
        (matches!(subcommand, "serve" | "emulate"), matches!(subcommand, "points" | "decode"));
    match option {
        _ if subcommand == "ports" => option == "format",
        "tcp" | "echo" | "trace" | "timeout" | "retries" | "unit" | "force"
            if subcommand == "listen" =>
        {
            false
        }
        "map" => !matches!(subcommand, "command" | "log" | "waveform" | "open" | "close" | "reset"),
        "addressing" if subcommand == "send" => false,
        "retries" | "unit" | "unit_zero" | "addressing" | "format" | "force"
            if subcommand == "gateway" =>
        {
            false
        }
        "rs485" | "rs485_delays" => !is_offline,
        "unit_zero" if subcommand == "scan" => false,
        "gap" | "connect_delay" | "connect_timeout" | "dial_in" | "ascii_start" | "any_unit"
        | "any_transaction" | "unit_zero" => !is_offline && !is_slave && subcommand != "listen",
        "port" | "tcp" | "rtu_over_tcp" | "echo" | "trace" => !is_offline,
        "tls" | "cert" | "key" | "ca" | "udp" | "rtu_over_udp" | "ascii_over_tcp" => {
            !is_offline && subcommand != "listen"
        }
        "baud" | "parity" | "stop_bits" => subcommand != "points",
        "timeout" | "retries" => !is_offline && !is_slave,
        "unit" => !is_offline && !matches!(subcommand, "emulate" | "scan"),
        "addressing" => !matches!(subcommand, "points" | "serve" | "scan"),
        "swap_words" => matches!(subcommand, "get" | "log"),
        "format" => !is_slave && subcommand != "backup",
        "yes" => matches!(subcommand, "set" | "command" | "restore" | "open" | "close" | "reset"),
        "force" => {
            !is_offline && !is_slave && !matches!(subcommand, "scan" | "read" | "write" | "status")
        }
        _ => true,
    }
}

pub(crate) fn run() -> Result {
    let mut command = Cli::command().mut_subcommands(|subcommand| {
        let name = subcommand.get_name().to_owned();
        subcommand.mut_args(|arg| {
            let hidden = !is_of_use(&name, arg.get_id().as_str());
            arg.hide(hidden)
        })
    });
    command = command.arg(errors_option());
    let matches = command.try_get_matches_from_mut(std::env::args_os()).map_err(one_line)?;
    check_units(&matches)?;
    check_baud(&matches)?;
    check_map(&matches)?;
    check_site(&command, &matches)?;
    match Cli::from_arg_matches(&matches).map_err(one_line)? {
        Cli::Ports(ports) => ports.run(),
        Cli::Scan(scan) => scan.run(),
        Cli::Status(status) => status.run(),
        Cli::Monitor(monitor) => monitor.run(),
        Cli::Points(points) => points.run(),
        Cli::Get(get) => get.run(),
        Cli::Set(set) => set.run(),
        Cli::Backup(backup) => backup.run(),
        Cli::Diff(diff) => diff.run(),
        Cli::Restore(restore) => restore.run(),
        Cli::Open(operate) => operate.run(Operation::Open),
        Cli::Close(operate) => operate.run(Operation::Close),
        Cli::Reset(operate) => operate.run(Operation::Reset),
        Cli::Command(command) => command.run(),
        Cli::Log(log) => log.run(),
        Cli::Waveform(waveform) => waveform.run(),
        Cli::Listen(listen) => listen.run(),
        Cli::Decode(decode) => decode.run(),
        Cli::Map(maps) => maps.run(),
        Cli::Read(read) => read.run(),
        Cli::Write(write) => write.run(),
        Cli::Send(send) => send.run(),
        Cli::Serve(serve) => serve.run(),
        Cli::Emulate(emulate) => emulate.run(),
        Cli::Gateway(gateway) => gateway.run(),
        Cli::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command, "mbrtu", &mut script);
            output::write(&String::from_utf8_lossy(&script))
        }
    }
}

fn errors_option() -> clap::Arg {
    clap::Arg::new("errors")
        .long("errors")
        .global(true)
        .value_name("FORM")
        .value_parser(["text", "json"])
        .ignore_case(true)
        .help_heading("General")
        .help("With json, a failure's last line says what became of the unit [default: text]")
}

/// Whether `--errors json` was given. The parser cannot tell, since it stops at a wrong call.
pub(crate) fn wants_json_errors() -> bool {
    let words: Vec<_> = std::env::args_os().take_while(|word| word != "--").collect();
    words.iter().any(|word| word.eq_ignore_ascii_case("--errors=json"))
        || words
            .windows(2)
            .any(|pair| pair[0] == "--errors" && pair[1].eq_ignore_ascii_case("json"))
}

/// Refuses `--baud auto` where it would stand for the default speed.
fn check_baud(matches: &clap::ArgMatches) -> Result {
    match matches.subcommand() {
        Some((name, matches))
            if name != "scan" && matches!(matches.try_get_one("baud"), Ok(Some(Baud::Auto))) =>
        {
            Err(Error::Usage(format!("{name} needs a speed; `mbrtu scan --baud auto` finds it")))
        }
        _ => Ok(()),
    }
}

/// Refuses what would be ignored with a map, and so give other values than were meant.
fn check_map(matches: &clap::ArgMatches) -> Result {
    let Some((_, matches)) = matches.subcommand() else { return Ok(()) };
    let shifts = matches!(matches.try_get_one("addressing"), Ok(Some(Addressing::Abb)));
    let swaps = matches!(matches.try_get_one("swap_words"), Ok(Some(true)));
    if (shifts || swaps) && matches.try_contains_id("map").unwrap_or(false) {
        return Err(Error::usage(
            "a map gives its own addresses and order, so it takes no --addressing abb or --swap-words",
        ));
    }
    Ok(())
}

/// Refuses what a site file says for itself, and so would be ignored.
fn check_site(command: &clap::Command, matches: &clap::ArgMatches) -> Result {
    let Some((name, matches)) = matches.subcommand() else { return Ok(()) };
    if !matches.try_contains_id("site").unwrap_or(false) {
        return Ok(());
    }
    let is_ignored = |arg: &&clap::Arg| match arg.get_id().as_str() {
        "timeout" | "retries" | "gap" => false,
        "device" | "map" => true,
        _ => arg.get_help_heading().is_some_and(|heading| heading != "General"),
    };
    let is_given = |arg: &&clap::Arg| {
        matches.value_source(arg.get_id().as_str()) == Some(ValueSource::CommandLine)
    };
    let args = command.find_subcommand(name).into_iter().flat_map(clap::Command::get_arguments);
    match args.filter(is_ignored).find(is_given).and_then(clap::Arg::get_long) {
        Some(option) => {
            Err(Error::Usage(format!("with --site, --{option} belongs in the site file")))
        }
        None => Ok(()),
    }
}

/// Refuses a list of units where all but the first would be ignored.
fn check_units(matches: &clap::ArgMatches) -> Result {
    match matches.subcommand() {
        Some((name, matches))
            if !matches!(name, "get" | "scan" | "status")
                && is_of_use(name, "unit")
                && matches!(matches.try_get_one("unit"), Ok(Some(Units(units))) if units.len() > 1) =>
        {
            Err(Error::Usage(format!("{name} takes one unit; only get and status take several")))
        }
        _ => Ok(()),
    }
}

/// Shows help and exits, or puts the parser's complaint on one line.
fn one_line(error: clap::Error) -> Error {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        error.exit();
    }
    let text = error.to_string();
    let lines = text.trim_start_matches("error: ").lines().map(str::trim);
    let said =
        lines.take_while(|line| !line.starts_with("Usage:") && !line.starts_with("For more"));
    let said: Vec<_> =
        said.filter(|line| !line.is_empty() && !line.starts_with("tip: to pass")).collect();
    Error::Usage(said.join(" ").replace(" tip:", ";"))
}
