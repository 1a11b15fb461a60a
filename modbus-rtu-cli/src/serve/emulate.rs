//! `mbrtu emulate`: the tool as one or more of the known devices, or of those in maps.

use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use modbus_breaker::quirk::Quirk;
use modbus_rtu_core::UnitId;
use modbus_rtu_core::slave::Unit;

use super::player::{Models, Player, seeded};
use super::station::Station;
use super::tcp::Clients;
use super::{listen, own_address};
use crate::devices::{Device, Emulated};
use crate::error::{Error, Result};
use crate::mapped::MapFile;
use crate::options::Options;
use crate::values;

#[derive(clap::Args)]
pub(crate) struct Emulate {
    /// The devices or the maps' files, and their addresses, such as 1=tpcm 2=pr112 7=meter.csv
    #[arg(value_name = "UNIT=DEVICE", required = true)]
    devices: Vec<String>,
    /// Play this script of trips, measures and local operation; - is standard input
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    /// Behave in an awkward way that the manuals allow; it may be given several times
    #[arg(long = "quirk", value_name = "NAME", value_parser = quirk_parser())]
    #[arg(value_delimiter = ',', ignore_case = true)]
    quirks: Vec<Quirk>,
    /// The seed of the quirks' random choices
    #[arg(long, value_name = "N", default_value = "1", value_parser = values::within(0, u64::MAX))]
    seed: u64,
    #[command(flatten)]
    clients: Clients,
    #[command(flatten)]
    options: Options,
}

fn quirk_parser() -> impl TypedValueParser<Value = Quirk> {
    let value = |quirk: &Quirk| PossibleValue::new(quirk.name()).help(quirk.summary());
    PossibleValuesParser::new(Quirk::ALL.iter().map(value)).try_map(|name| name.parse::<Quirk>())
}

/// What a unit is to be.
#[derive(Clone, Copy)]
enum Part {
    Device(&'static Device),
    Map(&'static MapFile),
}

impl Part {
    fn named(name: &str) -> Result<Self> {
        let (device, path) = (Device::named(name), Path::new(name));
        if device.is_ok() || !(path.is_file() || name.contains(['.', '/', '\\'])) {
            return device.map(Self::Device);
        }
        MapFile::load(path).map(Self::Map).map_err(|why| Error::Usage(format!("{name}: {why}")))
    }

    fn name(self) -> &'static str {
        match self {
            Self::Device(device) => device.name,
            Self::Map(file) => &file.name,
        }
    }

    fn model(self, unit: UnitId, options: &Options) -> Box<Unit<dyn Emulated>> {
        match self {
            Self::Device(device) => (device.emulate)(unit, options),
            Self::Map(file) => Box::new(Unit::new(unit, modbus_map::Model::new(&file.map))),
        }
    }
}

impl Emulate {
    pub(crate) fn run(self) -> Result {
        let devices = self.parse_devices()?;
        let make = || -> Models {
            devices.iter().map(|&(unit, part)| part.model(unit, &self.options)).collect()
        };
        let mut models = make();
        let player = self.script.as_ref().map(|path| Player::open(path, make(), self.seed));
        // A script's trips should be the only ones that a program under test finds.
        if player.is_none() {
            models.iter_mut().try_for_each(|model| model.add_past_trip())?;
        }
        self.give_quirks(&mut models)?;

        let rule = devices.iter().find_map(|(_, part)| match part {
            Part::Device(device) => device.length_rule,
            Part::Map(_) => None,
        });
        let station = Station::new(models, rule, &self.options).with_player(player.transpose()?);
        let names: Vec<_> =
            devices.iter().map(|(unit, part)| format!("{unit}={}", part.name())).collect();
        listen(station, &self.options, &self.clients, &names.join(" "))
    }

    fn parse_devices(&self) -> Result<Vec<(UnitId, Part)>> {
        let mut devices = Vec::new();
        for word in &self.devices {
            let wrong = |why| Error::Usage(format!("invalid value '{word}': {why}"));
            let (unit, name) = word
                .split_once('=')
                .ok_or_else(|| wrong("expected UNIT=DEVICE, such as 1=tpcm".into()))?;
            let unit = own_address(values::unit(unit).map_err(wrong)?)?;
            if devices.iter().any(|&(taken, _)| taken == unit) {
                return Err(Error::Usage(format!("unit {unit} is given twice")));
            }
            devices.push((unit, Part::named(name)?));
        }
        Ok(devices)
    }

    /// Each device takes the quirks that mean something on it. One that none takes is a mistake.
    fn give_quirks(&self, models: &mut Models) -> Result {
        let mut known = Vec::<Quirk>::new();
        for model in models {
            let quirks = seeded(&self.quirks, self.seed, model.id());
            let Some(breaker) = model.breaker() else { continue };
            known.extend(breaker.known_quirks());
            breaker.set_quirks(quirks);
        }
        let Some(idle) = self.quirks.iter().find(|quirk| !known.contains(quirk)) else {
            return Ok(());
        };
        if known.is_empty() {
            return Err(Error::usage("a map has no quirks"));
        }
        let known = Quirk::ALL.iter().filter(|quirk| known.contains(quirk)).map(|it| it.name());
        Err(Error::Usage(format!(
            "none of these devices has the quirk {idle}; they have {}",
            known.collect::<Vec<_>>().join(", ")
        )))
    }
}
