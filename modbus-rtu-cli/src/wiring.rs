//! The options that fit the tool to an unusual adapter, gateway or server.

use modbus_rtu_core::driver::DriverEnable;
use modbus_rtu_core::host::Endpoint;
use modbus_rtu_core::tcp::Tolerance;
use modbus_rtu_core::{Duration, UnitId};

use crate::options::NETWORKS;
use crate::values;

const HEADING: &str = "Unusual hardware";

/// The address under which `--unit-zero` knows its device. Modbus TCP has it for "the server itself".
pub(crate) const UNIT_ZERO_ALIAS: UnitId = UnitId::including_reserved(255);

#[derive(clap::Args, Clone, Debug)]
pub(crate) struct Wiring {
    /// What switches the port's RS-485 transceiver, unless the adapter does so by itself
    #[arg(long, value_name = "HOW", ignore_case = true, help_heading = HEADING)]
    #[arg(conflicts_with_all = NETWORKS)]
    rs485: Option<Switch>,
    /// How many milliseconds the transceiver talks before and after each frame, such as 1,0.2
    #[arg(long, value_name = "BEFORE,AFTER", value_parser = delays, help_heading = HEADING)]
    #[arg(requires = "rs485")]
    rs485_delays: Option<(Duration, Duration)>,
    /// How much longer than usual the line stays silent before each request
    #[arg(long, value_name = "MS", value_parser = pause, help_heading = HEADING)]
    pub(crate) gap: Option<Duration>,
    /// How long to wait after connecting; what comes meanwhile is dropped
    #[arg(long, value_name = "MS", value_parser = pause, help_heading = HEADING)]
    connect_delay: Option<Duration>,
    /// How long connecting may take [default: 3000, or 60000 for a device to dial in at first]
    #[arg(long, value_name = "MS", value_parser = values::timeout, help_heading = HEADING)]
    pub(crate) connect_timeout: Option<Duration>,
    /// Also accept a Modbus ASCII reply that starts with this in place of the colon, such as '>'
    #[arg(long, value_name = "CHAR", value_parser = start, help_heading = HEADING)]
    pub(crate) ascii_start: Option<u8>,
    /// Accept a Modbus TCP reply whatever unit it names
    #[arg(long, help_heading = HEADING)]
    any_unit: bool,
    /// Accept a Modbus TCP reply whatever its transaction ID
    #[arg(long, help_heading = HEADING)]
    any_transaction: bool,
    /// The Modbus TCP server is itself a device at unit 0, which is then no broadcast
    #[arg(long, help_heading = HEADING)]
    #[arg(conflicts_with_all = ["unit", "port", "rtu_over_tcp", "rtu_over_udp", "ascii_over_tcp"])]
    pub(crate) unit_zero: bool,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Switch {
    /// This program sets RTS while it sends
    Rts,
    /// This program clears RTS while it sends
    RtsInverted,
    /// Linux's RS-485 mode sets RTS
    Kernel,
    /// Linux's RS-485 mode clears RTS
    KernelInverted,
}

impl Wiring {
    pub(crate) fn driver_enable(&self) -> DriverEnable {
        let (before, after) = self.rs485_delays.unwrap_or_default();
        let enable = match self.rs485 {
            None => DriverEnable::automatic(),
            Some(Switch::Rts) => DriverEnable::rts(),
            Some(Switch::RtsInverted) => DriverEnable::rts().inverted(),
            Some(Switch::Kernel) => DriverEnable::kernel(),
            Some(Switch::KernelInverted) => DriverEnable::kernel().inverted(),
        };
        enable.with_delays(before, after)
    }

    pub(crate) fn apply(&self, endpoint: Endpoint) -> Endpoint {
        let tolerance = Tolerance::STRICT
            .with_any_unit(self.any_unit)
            .with_any_transaction(self.any_transaction);
        let endpoint = endpoint
            .with_driver_enable(self.driver_enable())
            .with_connect_delay(self.connect_delay.unwrap_or_default())
            .with_tolerance(tolerance);
        let endpoint =
            self.connect_timeout.into_iter().fold(endpoint, Endpoint::with_connect_timeout);
        let endpoint = self.ascii_start.into_iter().fold(endpoint, Endpoint::with_ascii_start);
        if self.unit_zero { endpoint.with_unit_zero_as(UNIT_ZERO_ALIAS) } else { endpoint }
    }
}

/// A time as `--timeout` takes it, or zero.
pub(crate) fn pause(text: &str) -> Result<Duration, String> {
    if matches!(text, "0" | "0ms" | "0s") { Ok(Duration::ZERO) } else { values::timeout(text) }
}

fn start(text: &str) -> Result<u8, &'static str> {
    match *text.as_bytes() {
        [character] if character.is_ascii_graphic() && !character.is_ascii_hexdigit() => {
            Ok(character)
        }
        _ => Err("expected one character that is no hex digit, such as '>'"),
    }
}

fn delays(text: &str) -> Result<(Duration, Duration), String> {
    let delay = |text: &str| {
        let millis = text.parse::<f64>().ok().filter(|millis| (0.0..=100.0).contains(millis))?;
        Some(Duration::from_micros(f64::round(1000.0 * millis) as u64))
    };
    text.split_once(',')
        .and_then(|(before, after)| delay(before).zip(delay(after)))
        .ok_or_else(|| "expected two times of 0 to 100 milliseconds, such as 1,0.2".into())
}
