//! `mbrtu serve` and `emulate`: the tool as a slave.

mod plain;
mod station;
mod tcp;

use modbus_rtu_core::UnitId;
use modbus_rtu_core::driver::SerialPort;
use modbus_rtu_core::slave::Unit;

use self::plain::Plain;
use self::station::Station;
use crate::devices::Device;
use crate::error::{Error, Result};
use crate::options::{Options, Place};
use crate::{output, values};

#[derive(clap::Args)]
pub(crate) struct Serve {
    #[command(flatten)]
    options: Options,
}

#[derive(clap::Args)]
pub(crate) struct Emulate {
    /// The devices and their addresses, such as 1=tpcm 2=pr112
    #[arg(value_name = "UNIT=DEVICE", required = true)]
    devices: Vec<String>,
    #[command(flatten)]
    options: Options,
}

impl Serve {
    pub(crate) fn run(self) -> Result {
        let unit = own_address(self.options.peer().unit())?;
        let station =
            Station::new(vec![Box::new(Unit::new(unit, Plain::new()))], None, &self.options);
        listen(&station, &self.options, &format!("unit {unit}"))
    }
}

impl Emulate {
    pub(crate) fn run(self) -> Result {
        let mut devices = Vec::<(UnitId, &Device)>::new();
        for word in &self.devices {
            let wrong = |why| Error::Usage(format!("invalid value '{word}': {why}"));
            let (unit, name) = word
                .split_once('=')
                .ok_or_else(|| wrong("expected UNIT=DEVICE, such as 1=tpcm".into()))?;
            let unit = own_address(values::unit(unit).map_err(wrong)?)?;
            if devices.iter().any(|&(taken, _)| taken == unit) {
                return Err(Error::Usage(format!("unit {unit} is given twice")));
            }
            devices.push((unit, Device::named(name)?));
        }
        let units = devices.iter().map(|&(unit, device)| (device.emulate)(unit, &self.options));
        let rule = devices.iter().find_map(|(_, device)| device.length_rule);
        let station = Station::new(units.collect::<Result<_>>()?, rule, &self.options);
        let names: Vec<_> =
            devices.iter().map(|(unit, device)| format!("{unit}={}", device.name)).collect();
        listen(&station, &self.options, &names.join(" "))
    }
}

fn own_address(unit: UnitId) -> Result<UnitId> {
    if unit.is_broadcast() {
        Err(Error::usage("0 is broadcast, and no slave's address"))
    } else {
        Ok(unit)
    }
}

fn listen(station: &Station, options: &Options, units: &str) -> Result {
    let announce = |place: &str, manner: &str| {
        output::write(
            &(output::printable(&format!("listening on {place} ({manner}) as {units}")) + "\n"),
        )
    };
    match options.place()? {
        Place::Serial(path) => {
            let port = SerialPort::open(path, options.line())?;
            announce(path, &options.line_name())?;
            station.serve_rtu(port).map_err(|error| Error::Failed(format!("{path}: {error}")))
        }
        Place::Tcp(address) => {
            let listener = tcp::bind(address)?;
            announce(&listener.local_addr()?.to_string(), "Modbus TCP")?;
            tcp::accept(&listener, station, tcp::serve_modbus_tcp)
        }
        Place::RtuOverTcp(address) => {
            let listener = tcp::bind(address)?;
            announce(&listener.local_addr()?.to_string(), "RTU over TCP")?;
            tcp::accept(&listener, station, tcp::serve_rtu)
        }
    }
}
