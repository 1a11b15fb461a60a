//! The options that every subcommand takes.

use abb_sace_maps::sace::Addressing;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use modbus_rtu_core::framing::{Line, Parity, StopBits};
use modbus_rtu_core::{Duration, Peer, UnitId};

use crate::error::{Error, Result};
use crate::output::Format;
use crate::values;

const BUS: &str = "Bus";
const GENERAL: &str = "General";

#[derive(clap::Args, Clone, Debug)]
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
    /// Bits per second [default: 19200]
    #[arg(long, value_parser = values::within(Line::MIN_BAUD, u32::MAX), help_heading = BUS)]
    pub(crate) baud: Option<u32>,
    /// The parity bit
    #[arg(long, default_value = "even", ignore_case = true, help_heading = BUS)]
    #[arg(value_parser = one_of(&[("even", Parity::Even), ("odd", Parity::Odd), ("none", Parity::None)]))]
    parity: Parity,
    /// The stop bits
    #[arg(long, value_name = "N", default_value = "1", help_heading = BUS)]
    #[arg(value_parser = one_of(&[("1", StopBits::One), ("2", StopBits::Two)]))]
    stop_bits: StopBits,
    /// The slave's address; 0 broadcasts a write [default: 1]
    #[arg(long, value_parser = values::unit, help_heading = BUS)]
    pub(crate) unit: Option<UnitId>,
    /// How long the first byte of a reply may take [default: 1000]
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
    /// Print each frame on standard error, without passwords or tokens
    #[arg(long, help_heading = GENERAL)]
    pub(crate) trace: bool,
    /// Do not ask before moving a breaker, changing a setting or erasing data
    #[arg(long, short, help_heading = GENERAL)]
    pub(crate) yes: bool,
}

/// Where the bus is.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Place<'a> {
    Serial(&'a str),
    Tcp(&'a str),
    RtuOverTcp(&'a str),
}

impl Options {
    pub(crate) fn place(&self) -> Result<Place<'_>> {
        (self.port.as_deref().map(Place::Serial))
            .or(self.tcp.as_deref().map(Place::Tcp))
            .or(self.rtu_over_tcp.as_deref().map(Place::RtuOverTcp))
            .ok_or_else(|| {
                Error::usage(
                    "say where the bus is: --port PATH, --tcp HOST:PORT or --rtu-over-tcp HOST:PORT",
                )
            })
    }

    pub(crate) fn line(&self) -> Line {
        let baud = self.baud.unwrap_or(Line::DEFAULT.baud());
        Line::new(baud, self.parity, self.stop_bits).unwrap_or_default()
    }

    /// The line as it is written on a nameplate: `19200 8E1`.
    pub(crate) fn line_name(&self) -> String {
        let parity = match self.parity {
            Parity::Even => 'E',
            Parity::Odd => 'O',
            Parity::None => 'N',
        };
        let stop_bits = if self.stop_bits == StopBits::One { 1 } else { 2 };
        format!("{} 8{parity}{stop_bits}", self.line().baud())
    }

    pub(crate) fn peer(&self) -> Peer {
        let peer = Peer::new(self.unit.unwrap_or(UnitId::including_reserved(1)));
        peer.with_timeout(self.timeout.unwrap_or(peer.timeout()))
            .with_retries(self.retries.unwrap_or(peer.retries()))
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
