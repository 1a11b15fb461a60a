//! `mbrtu gateway`: Modbus TCP clients share one bus.

use std::thread;

use modbus_rtu_core::host::{self, HostBus, Listen};
use modbus_rtu_core::wire::{Direction, Length};
use modbus_rtu_core::{Duration, Peer, UnitId};

use crate::decode::secrets;
use crate::devices::DEVICES;
use crate::error::{Error, Result};
use crate::options::{Options, TLS};
use crate::serve::tcp::{Clients, naming_writers};
use crate::values::{self, Units};
use crate::{interrupt, link, output, wiring};

/// How often the gateway looks whether it has been asked to stop.
const WATCH: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub(crate) struct Gateway {
    /// Where clients connect; whoever can reach it can use the bus, as Modbus has no authentication
    #[arg(long, value_name = "HOST:PORT", required_unless_present = "listen_tls")]
    #[arg(conflicts_with_all = ["listen_tls", "writer_role"])]
    #[arg(value_parser = |text: &str| values::socket(text, Some(502)))]
    listen: Option<String>,
    /// Where clients with a certificate connect, in place of --listen; the port is 802 if left out
    #[arg(long, value_name = "HOST:PORT", group = "secured", help_heading = TLS)]
    #[arg(value_parser = |text: &str| values::socket(text, Some(802)))]
    listen_tls: Option<String>,
    /// Let through only the functions that read
    #[arg(long)]
    read_only: bool,
    /// How late a reply may come; a unit that missed one gets no like request before that [default: 7500]
    #[arg(long, value_name = "MS", value_parser = wiring::pause)]
    reply_limit: Option<Duration>,
    /// Units whose timeout is the whole reply limit, as a TemCom PRO needs; such as 1,3-5
    #[arg(long, value_name = "UNITS", value_parser = values::units)]
    slow: Option<Units>,
    /// Send the requests for one unit to another, for a client that cannot choose; such as 255=1
    #[arg(long, value_name = "ASKED=UNIT", value_delimiter = ',', value_parser = mapping)]
    map_unit: Vec<(UnitId, UnitId)>,
    /// How many requests may wait for the line
    #[arg(long, value_name = "N", default_value_t = host::Gateway::QUEUE_LIMIT)]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..=1_000_000))]
    queue: usize,
    #[command(flatten)]
    clients: Clients,
    #[command(flatten)]
    options: Options,
}

impl Gateway {
    pub(crate) fn run(self) -> Result {
        for (index, (asked, unit)) in self.map_unit.iter().enumerate() {
            if self.map_unit[..index]
                .iter()
                .any(|earlier| earlier.0 == *asked && earlier.1 != *unit)
            {
                return Err(Error::Usage(format!("--map-unit sends unit {asked} to two units")));
            }
        }
        let (listen, protocol) = match (&self.listen_tls, self.listen) {
            (Some(address), _) => {
                (Listen::tls(address, &self.options.credentials()?), "Modbus/TCP Security")
            }
            (None, address) => (Listen::tcp(address.unwrap_or_default()), "Modbus TCP"),
        };
        let listen = naming_writers(self.clients.limit(listen), &self.options);
        let endpoint = link::endpoint(&self.options, Some(known_functions))?;
        let bus_name = endpoint.to_string();
        interrupt::postpone();
        // Until a device has dialled in, the clients get exception 0A.
        let mut bus =
            if self.options.dial_in { HostBus::new(endpoint) } else { HostBus::open(endpoint)? };

        let limit = self.reply_limit.unwrap_or(host::Gateway::REPLY_LIMIT);
        let timing = self.options.peer().with_reply_limit(limit);
        let mut gateway = host::Gateway::bind(listen)?
            .with_timing(timing)
            .with_read_only(self.read_only)
            .with_queue_limit(self.queue)
            .with_secrets(secrets::touches);
        for &unit in self.slow.iter().flat_map(|units| &units.0) {
            gateway = gateway.with_peer(Peer::new(unit).with_timeout(limit.max(timing.timeout())));
        }
        for &(asked, unit) in &self.map_unit {
            gateway = gateway.with_unit_mapped(asked, unit);
        }

        let manner = protocol.to_owned() + if self.read_only { ", read-only" } else { "" };
        let line = format!("listening on {} ({manner}) for {bus_name}", gateway.local_addr());
        output::write(&(output::printable(&line) + "\n"))?;
        let stopper = gateway.stopper();
        thread::Builder::new().spawn(move || {
            while !interrupt::is_requested() {
                thread::sleep(WATCH.into());
            }
            stopper.stop();
        })?;
        gateway.serve(&mut bus).map_err(Error::from)
    }
}

/// The unit that a client asks for, and the one on the bus that it means.
fn mapping(text: &str) -> std::result::Result<(UnitId, UnitId), String> {
    let (asked, unit) = text.split_once('=').ok_or("expected ASKED=UNIT, such as 255=1")?;
    match (values::unit(asked.trim())?, values::unit(unit.trim())?) {
        (_, UnitId::BROADCAST) => {
            Err("a request that is mapped to unit 0 would reach every unit".into())
        }
        mapping => Ok(mapping),
    }
}

/// The lengths of the known devices' own functions. Any other ends with a silence on the line.
fn known_functions(direction: Direction, head: &[u8]) -> Length {
    let mut lengths =
        DEVICES.iter().filter_map(|device| Some(device.length_rule?(direction, head)));
    lengths.find(|&length| length != Length::Unknown).unwrap_or(Length::Unknown)
}
