//! The options that every subcommand takes.

use std::path::PathBuf;

use abb_sace_maps::sace::Addressing;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use modbus_rtu_core::framing::{DataBits, Line, Parity, StopBits};
use modbus_rtu_core::host::Credentials;
use modbus_rtu_core::{Duration, Peer, UnitId};

use crate::error::{Error, Result};
use crate::output::Format;
use crate::values::{self, Units};
use crate::wiring::{UNIT_ZERO_ALIAS, Wiring};

const BUS: &str = "Bus";
const GENERAL: &str = "General";
pub(crate) const TLS: &str = "TLS";

/// The options that put the bus on a network.
pub(crate) const NETWORKS: [&str; 6] =
    ["tcp", "tls", "udp", "rtu_over_tcp", "rtu_over_udp", "ascii_over_tcp"];

#[derive(clap::Args, Clone, Debug)]
#[command(group = clap::ArgGroup::new("secured").multiple(true).requires_all(["cert", "key", "ca"]))]
pub(crate) struct Options {
    /// A serial port, such as /dev/ttyUSB0 or COM3
    #[arg(long, value_name = "PATH", group = "place", help_heading = BUS)]
    port: Option<String>,
    /// Modbus TCP; the port is 502 if left out
    #[arg(long, value_name = "HOST:PORT", group = "place", help_heading = BUS)]
    #[arg(value_parser = |text: &str| values::socket(text, Some(502)))]
    tcp: Option<String>,
    /// RTU frames over TCP, as a transparent gateway passes them on
    #[arg(long, value_name = "HOST:PORT", group = "place", help_heading = BUS)]
    #[arg(value_parser = |text: &str| values::socket(text, None))]
    rtu_over_tcp: Option<String>,
    /// Modbus ASCII over TCP, as a transparent gateway passes it on
    #[arg(long, value_name = "HOST:PORT", group = "place", help_heading = BUS)]
    #[arg(value_parser = |text: &str| values::socket(text, None))]
    ascii_over_tcp: Option<String>,
    /// Modbus TCP frames over UDP; the port is 502 if left out
    #[arg(long, value_name = "HOST:PORT", group = "place", help_heading = BUS)]
    #[arg(value_parser = |text: &str| values::socket(text, Some(502)))]
    udp: Option<String>,
    /// RTU frames over UDP
    #[arg(long, value_name = "HOST:PORT", group = "place", help_heading = BUS)]
    #[arg(value_parser = |text: &str| values::socket(text, None))]
    rtu_over_udp: Option<String>,
    /// Listen at the address of --tcp, --rtu-over-tcp or --ascii-over-tcp for the device to connect
    #[arg(long, conflicts_with_all = ["port", "tls", "udp", "rtu_over_udp"], help_heading = BUS)]
    pub(crate) dial_in: bool,
    /// Modbus/TCP Security, with --cert, --key and --ca; the port is 802 if left out
    #[arg(long, value_name = "HOST:PORT", groups = ["place", "secured"], help_heading = TLS)]
    #[arg(value_parser = |text: &str| values::socket(text, Some(802)))]
    tls: Option<String>,
    /// Our certificate as PEM, followed by any intermediate ones
    #[arg(long, value_name = "FILE", requires = "secured", help_heading = TLS)]
    cert: Option<PathBuf>,
    /// Its private key as PEM
    #[arg(long, value_name = "FILE", requires = "secured", help_heading = TLS)]
    key: Option<PathBuf>,
    /// The authorities, as PEM, of which one must have signed the other side's certificate
    #[arg(long, value_name = "FILE", requires = "secured", help_heading = TLS)]
    ca: Option<PathBuf>,
    /// Speak Modbus ASCII on the serial port, instead of RTU
    #[arg(long, conflicts_with_all = NETWORKS, help_heading = BUS)]
    pub(crate) ascii: bool,
    /// The data bits of Modbus ASCII; RTU always has 8 [default: 7]
    #[arg(long, value_name = "N", requires = "ascii", help_heading = BUS)]
    #[arg(value_parser = one_of(&[("7", DataBits::Seven), ("8", DataBits::Eight)]))]
    data_bits: Option<DataBits>,
    /// Bits per second [default: 19200]
    #[arg(long, short, value_parser = Baud::parse, help_heading = BUS)]
    baud: Option<Baud>,
    /// The parity bit, by its name or its first letter [default: even]
    #[arg(long, ignore_case = true, value_parser = parity(), help_heading = BUS)]
    pub(crate) parity: Option<Parity>,
    /// The stop bits [default: 1]
    #[arg(long, value_name = "N", help_heading = BUS)]
    #[arg(value_parser = one_of(&[("1", StopBits::One), ("2", StopBits::Two)]))]
    pub(crate) stop_bits: Option<StopBits>,
    /// The slave's address; 0 broadcasts a write; get and status take a list, as 1,3-5 [default: 1]
    #[arg(long, short, value_parser = values::units, help_heading = BUS)]
    pub(crate) unit: Option<Units>,
    /// How long the first byte of a reply may take [default: 1000, or the device's own]
    #[arg(long, value_name = "MS", value_parser = values::timeout, help_heading = BUS)]
    pub(crate) timeout: Option<Duration>,
    /// How often an unanswered read is repeated; an action never is [default: 1]
    #[arg(long, value_name = "N", value_parser = values::within(0, u8::MAX), help_heading = BUS)]
    pub(crate) retries: Option<u8>,
    /// The adapter hears what it sends, as some two-wire ones do
    #[arg(long, help_heading = BUS)]
    pub(crate) echo: bool,
    /// How an ABB SACE unit numbers its items; with --device it is found out if left out
    #[arg(long, value_name = "MODE", ignore_case = true, help_heading = BUS)]
    #[arg(value_parser = one_of(&[("standard", Addressing::Standard), ("abb", Addressing::Abb)]))]
    pub(crate) addressing: Option<Addressing>,
    /// Take the two words of 32-bit values in the order opposite to the map's
    #[arg(long, help_heading = BUS)]
    pub(crate) swap_words: bool,
    /// The form of the output
    #[arg(long, default_value = "text", ignore_case = true, help_heading = GENERAL)]
    pub(crate) format: Format,
    /// Print each frame on standard error, without the passwords and tokens of the known devices
    #[arg(long, help_heading = GENERAL)]
    pub(crate) trace: bool,
    /// Do not ask before moving a breaker, changing a setting or erasing data
    #[arg(long, short, help_heading = GENERAL)]
    pub(crate) yes: bool,
    /// Take the unit for what --device or --map says, without checking what it is
    #[arg(long, help_heading = GENERAL)]
    pub(crate) force: bool,
    #[command(flatten)]
    pub(crate) wiring: Wiring,
    /// The bus is opened by the first request, and not before.
    #[arg(skip)]
    pub(crate) opens_late: bool,
    /// The timing in a site file, for what the command line leaves open.
    #[arg(skip)]
    pub(crate) timing: Option<Peer>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Baud {
    Fixed(u32),
    /// Only `scan` takes this.
    Auto,
}

impl Baud {
    fn parse(text: &str) -> std::result::Result<Self, String> {
        if text.eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        values::within(Line::MIN_BAUD, u32::MAX)(text).map(Self::Fixed)
    }
}

/// Takes the letter of a nameplate's `8N1` too.
fn parity() -> impl TypedValueParser<Value = Parity> {
    let names = ["even", "odd", "none"].map(|name| PossibleValue::new(name).alias(&name[..1]));
    PossibleValuesParser::new(names).map(|name| match name.as_bytes().first() {
        Some(b'e' | b'E') => Parity::Even,
        Some(b'o' | b'O') => Parity::Odd,
        _ => Parity::None,
    })
}

/// Where the bus is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Place<'a> {
    Serial(&'a str),
    Tcp(&'a str),
    Tls(&'a str),
    Udp(&'a str),
    RtuOverTcp(&'a str),
    RtuOverUdp(&'a str),
    AsciiOverTcp(&'a str),
}

impl Options {
    pub(crate) fn place(&self) -> Result<Place<'_>> {
        (self.port.as_deref().map(Place::Serial))
            .or(self.tcp.as_deref().map(Place::Tcp))
            .or(self.rtu_over_tcp.as_deref().map(Place::RtuOverTcp))
            .or(self.tls.as_deref().map(Place::Tls))
            .or(self.udp.as_deref().map(Place::Udp))
            .or(self.rtu_over_udp.as_deref().map(Place::RtuOverUdp))
            .or(self.ascii_over_tcp.as_deref().map(Place::AsciiOverTcp))
            .ok_or_else(|| {
                Error::usage(
                    "say where the bus is: --port PATH, --tcp HOST:PORT, --rtu-over-tcp HOST:PORT, \
                     or --tls, --udp, --rtu-over-udp or --ascii-over-tcp",
                )
            })
    }

    /// Whether the frames are those of Modbus TCP, whatever carries them.
    pub(crate) const fn is_modbus_tcp(&self) -> bool {
        self.tcp.is_some() || self.tls.is_some() || self.udp.is_some()
    }

    /// Whether the frames are those of Modbus ASCII, on a port or over TCP.
    pub(crate) const fn is_ascii(&self) -> bool {
        self.ascii || self.ascii_over_tcp.is_some()
    }

    /// Reads the files of `--cert`, `--key` and `--ca`.
    pub(crate) fn credentials(&self) -> Result<Credentials> {
        let (Some(cert), Some(key), Some(ca)) = (&self.cert, &self.key, &self.ca) else {
            return Err(Error::usage("TLS needs --cert, --key and --ca"));
        };
        Credentials::from_files(cert, key, ca).map_err(Error::usage)
    }

    pub(crate) fn line(&self) -> Line {
        let baud =
            if let Some(Baud::Fixed(baud)) = self.baud { baud } else { Line::DEFAULT.baud() };
        let usual = if self.is_ascii() { DataBits::Seven } else { DataBits::Eight };
        Line::new(baud, self.parity.unwrap_or_default(), self.stop_bits.unwrap_or_default())
            .unwrap_or_default()
            .with_data_bits(self.data_bits.unwrap_or(usual))
    }

    /// The same options on another `line`.
    pub(crate) fn with_line(&self, line: Line) -> Self {
        let (parity, stop_bits) = (Some(line.parity()), Some(line.stop_bits()));
        Self { baud: Some(Baud::Fixed(line.baud())), parity, stop_bits, ..self.clone() }
    }

    /// The same options for polling, which outlasts a gateway that is down at the start. A serial
    /// port that is missing is more likely mistyped.
    pub(crate) fn for_polling(&self) -> Self {
        Self { opens_late: self.port.is_none(), ..self.clone() }
    }

    pub(crate) const fn has_baud(&self) -> bool {
        self.baud.is_some()
    }

    pub(crate) const fn finds_baud(&self) -> bool {
        matches!(self.baud, Some(Baud::Auto))
    }

    /// The line as it is written on a nameplate: `19200 8E1`.
    pub(crate) fn line_name(&self) -> String {
        let parity = match self.line().parity() {
            Parity::Even => 'E',
            Parity::Odd => 'O',
            Parity::None => 'N',
        };
        let stop_bits = if self.line().stop_bits() == StopBits::One { 1 } else { 2 };
        let data_bits = if self.line().data_bits() == DataBits::Seven { 7 } else { 8 };
        let mode = if self.ascii { " ASCII" } else { "" };
        format!("{} {data_bits}{parity}{stop_bits}{mode}", self.line().baud())
    }

    /// What `--unit` names, or else unit 1.
    pub(crate) fn units(&self) -> &[UnitId] {
        if self.wiring.unit_zero {
            return &[UNIT_ZERO_ALIAS];
        }
        self.unit.as_ref().map_or(const { &[UnitId::including_reserved(1)] }, |units| &units.0)
    }

    /// What to add when unit 0 is refused as a broadcast.
    pub(crate) const fn unit_zero_advice(&self) -> &'static str {
        if self.is_modbus_tcp() {
            "; for a server that is itself unit 0, use --unit-zero"
        } else {
            ""
        }
    }

    /// The first unit, with only the timing that the user has given. A device fills in the rest.
    pub(crate) fn peer(&self) -> Peer {
        let peer = Peer::new(self.units()[0]);
        let peer = self.timeout.map_or(peer, |timeout| peer.with_timeout(timeout));
        let peer = self.wiring.gap.map_or(peer, |gap| peer.with_gap(gap));
        let peer = self.retries.map_or(peer, |retries| peer.with_retries(retries));
        self.timing.into_iter().fold(peer, Peer::or)
    }
}

/// A parser for a library's enum, which lists its names in `--help`.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).try_map(|text| {
        let choice = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text));
        choice.map(|&(_, value)| value).ok_or("no such choice")
    })
}
