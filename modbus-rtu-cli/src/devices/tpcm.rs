//! The Terasaki TemCom PRO.

use modbus_rtu_core::UnitId;
use modbus_rtu_core::point::Change;
use modbus_rtu_core::slave::Unit;
use modbus_rtu_core::wire::Range;
use terasaki_tpcm::points::{MODULE_PRODUCT_CODE, RATED_CURRENT};
use terasaki_tpcm::{Model, TpcmMap};

use super::{Adapter, Emulated, Log};
use crate::error::{Error, Result};
use crate::options::Options;
use crate::output::Row;
use crate::session::Session;

pub(super) struct Tpcm;

impl Adapter for Tpcm {
    type Map = TpcmMap;

    const NAME: &str = "tpcm";
    const TITLE: &str = "Terasaki TemCom PRO";
    const SECRET: Option<Range> = match Range::new(0x2200, 0x100) {
        Ok(registers) => Some(registers),
        Err(_) => None,
    };
    const LOGS: &[Log] = &[Log::new("trips", "The latest trips", trips)];

    fn emulate(unit: UnitId, _: &Options) -> Result<Box<Unit<dyn Emulated>>> {
        let entropy = || getrandom::u32().expect("the system has a source of random numbers");
        Ok(Box::new(Unit::new(unit, Model::demo(entropy))))
    }

    fn set(_: &mut Session, _: &[Change<TpcmMap>]) -> Result {
        Err(Error::usage("the TemCom PRO can only be read"))
    }

    fn recognize(session: &mut Session) -> Result<Option<String>> {
        let (code, rating) =
            module(session).read(&mut session.bus, (MODULE_PRODUCT_CODE, RATED_CURRENT))?;
        Ok(code.as_bytes().starts_with(b"TPCM").then(|| format!("{code}, {rating}")))
    }
}

impl<R: FnMut() -> u32 + Send> Emulated for Model<R> {}

fn module(session: &Session) -> terasaki_tpcm::Tpcm {
    terasaki_tpcm::Tpcm::new(session.peer)
}

fn trips(session: &mut Session) -> Result<Vec<Row>> {
    let trips = module(session).read_trip_log(&mut session.bus)?;
    let rows = trips.iter().map(|trip| {
        Row::new()
            .value("time", &trip.at.user)
            .value("cause", &trip.cause)
            .value("current", &trip.current)
            .value("duration", &trip.duration)
    });
    Ok(rows.collect())
}
