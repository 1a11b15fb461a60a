//! `mbrtu serve` and `emulate`: the tool as a slave.

mod emulate;
mod event_log;
mod plain;
mod player;
mod script;
mod station;
pub(crate) mod tcp;
mod traffic;

use modbus_rtu_core::UnitId;
use modbus_rtu_core::host::{Listen, Server};
use modbus_rtu_core::slave::Unit;

pub(crate) use self::emulate::Emulate;
use self::plain::Plain;
use self::station::Station;
use self::tcp::{Clients, naming_writers};
use crate::error::{Error, Result};
use crate::options::{Options, Place};
use crate::{interrupt, link, output};

#[derive(clap::Args)]
pub(crate) struct Serve {
    #[command(flatten)]
    clients: Clients,
    #[command(flatten)]
    options: Options,
}

impl Serve {
    pub(crate) fn run(self) -> Result {
        let unit = own_address(self.options.peer().unit())?;
        let station =
            Station::new(vec![Box::new(Unit::new(unit, Plain::new()))], None, &self.options)
                .showing_damage();
        listen(station, &self.options, &self.clients, &format!("unit {unit}"))
    }
}

fn own_address(unit: UnitId) -> Result<UnitId> {
    if unit.is_broadcast() {
        Err(Error::usage("0 is broadcast, and no slave's address"))
    } else {
        Ok(unit)
    }
}

fn listen(mut station: Station, options: &Options, clients: &Clients, units: &str) -> Result {
    let announce = |place: &str, manner: &str| {
        output::write(
            &(output::printable(&format!("listening on {place} ({manner}) as {units}")) + "\n"),
        )
    };
    if options.dial_in {
        return Err(Error::usage("--dial-in is for a master; a slave listens anyway"));
    }
    // A signal must leave the port unlocked, and the clients with the replies that are on their way.
    interrupt::postpone();
    let (listen, manner) = match options.place()? {
        Place::Serial(path) => {
            let port = link::open_serial(options, path)?;
            announce(path, &options.line_name())?;
            let served = match options.ascii {
                true => station.serve_ascii(port, options.line()),
                false => station.serve_rtu(port),
            };
            return served.map_err(|error| Error::Failed(format!("{path}: {error}")));
        }
        Place::Tcp(address) => (Listen::tcp(address), "Modbus TCP"),
        Place::Tls(address) => (
            naming_writers(Listen::tls(address, &options.credentials()?), options),
            "Modbus/TCP Security",
        ),
        Place::Udp(address) => (Listen::udp(address), "Modbus over UDP"),
        Place::RtuOverUdp(address) => {
            (Listen::rtu_over_udp(address, station.framing), "RTU over UDP")
        }
        Place::AsciiOverTcp(_) if options.echo => {
            return Err(Error::usage("a slave on --ascii-over-tcp takes no --echo"));
        }
        Place::AsciiOverTcp(address) => (Listen::ascii_over_tcp(address), "ASCII over TCP"),
        Place::RtuOverTcp(address) => {
            (Listen::rtu_over_tcp(address, station.framing).with_echo(options.echo), "RTU over TCP")
        }
    };
    let listen = clients.limit(listen).with_silence_reported(true).with_clock(station.clock);
    let server = Server::bind(listen)?;
    announce(&server.local_addr().to_string(), manner)?;
    Ok(station.serve_clients(server)?)
}
