//! From the text of a site file to its buses and units.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use modbus_map::Map;
use modbus_rtu_core::UnitId;
use toml::de::DeTable;

use super::keys::{self, Keys, Mistake};
use super::{Bus, Facts, Site, SiteError, Unit, bus};
use crate::AnyBreaker;

const FORMAT: &str = "1";
/// Escaped, the longest name still fits that of a file.
const LONGEST_NAME: usize = 80;
const UNIT_KEYS: &[&str] = &["name", "unit", "device", "map", "every", "rates"];

pub(super) fn parse(text: &str, folder: &Path) -> Result<Site, SiteError> {
    let mut reader = Reader { folder, maps: HashMap::new(), taken: HashSet::new() };
    reader.site(text).map_err(|mistake| SiteError::at(text, mistake))
}

struct Reader<'a> {
    folder: &'a Path,
    /// Units with the same map share it.
    maps: HashMap<PathBuf, Map>,
    /// What may stand only once, by its sort and in lower case.
    taken: HashSet<(&'static str, String)>,
}

impl Reader<'_> {
    fn site(&mut self, text: &str) -> Result<Site, Mistake> {
        let root = DeTable::parse(text).map_err(|error| {
            let at = error.span().map_or(text.len(), |span| span.start);
            (at, format!("not valid TOML: {}", error.message()))
        })?;
        // A later format may have keys that this one lacks, so its number is looked at first.
        if let Some(format) = root.get_ref().get("format")
            && text.get(format.span()).is_none_or(|it| it.trim_matches(['"', '\'']) != FORMAT)
        {
            return Err((format.span().start, format!("this program reads only format {FORMAT}")));
        }
        let root = Keys::new(root.get_ref(), 0, &["format", "name", "bus"])?;
        if !root.has("format") {
            return Err((0, format!("a site file begins with `format = {FORMAT}`")));
        }
        let buses = root.tables("bus", "[[bus]]", bus::KEYS)?.into_iter().map(|it| self.bus(it));
        let buses = buses.collect::<Result<Vec<_>, _>>()?;
        if buses.iter().all(|bus| bus.units().is_empty()) {
            return Err((text.trim_end().len(), "the site has no [[bus.unit]]".into()));
        }
        let name = root.get("name", name)?.unwrap_or_else(|| buses[0].name().into());
        Ok(Site { name, buses })
    }

    fn bus(&mut self, keys: Keys<'_>) -> Result<Bus, Mistake> {
        let name = keys.need("the bus", "name", name)?;
        self.claim("the name of a bus", &name).map_err(|why| keys.mistake("name", why))?;
        let mut bus = Bus::read(name, keys, self.folder)?;
        // A gateway may take several clients, but a port opens only once.
        if let Some(port) = &bus.port {
            self.claim("the port of a bus", port).map_err(|why| keys.mistake("port", why))?;
        }
        if let Some(address) = bus.listen().filter(|address| !address.ends_with(":0")) {
            self.claim("an address to listen at", address)
                .map_err(|why| keys.mistake("listen", why))?;
        }
        let every = keys.get("every", keys::period)?.unwrap_or(Duration::from_secs(1));
        for keys in keys.tables("unit", "[[bus.unit]]", UNIT_KEYS)? {
            let unit = self.unit(keys, &bus, every)?;
            if let Some(twin) = bus.units.iter().find(|it| it.peer().unit() == unit.peer().unit()) {
                return Err(keys.mistake("unit", format!("{} has this address too", twin.name())));
            }
            bus.units.push(unit);
        }
        Ok(bus)
    }

    fn unit(&mut self, keys: Keys<'_>, bus: &Bus, every: Duration) -> Result<Unit, Mistake> {
        let name = keys.need("the unit", "name", name)?;
        self.claim("the name of a unit", &name).map_err(|why| keys.mistake("name", why))?;
        let unit = match bus.unit_zero {
            true => keys.get("unit", keys::within(0..=0)).map(|_| bus::UNIT_ZERO_ALIAS)?,
            false => {
                UnitId::including_reserved(keys.need(&name, "unit", keys::within(1..=255))? as u8)
            }
        };
        let peer = bus.timing.with_unit(unit);
        if keys.has("device") && keys.has("map") {
            return Err(keys.mistake("map", "a unit has a `device` or a `map`, not both"));
        }
        let kinds = AnyBreaker::each(peer).map(|it| (it.kind().name(), it.kind()));
        let kind = keys.get("device", |text| {
            keys::one_of(&kinds)(if text.eq_ignore_ascii_case("rej601") { "ref601" } else { text })
        })?;
        let map = keys.get("map", |path| self.map(path))?;

        let mut groups = match &map {
            Some((_, map)) => map.points().iter().map(|it| it.group()).collect(),
            None => vec![Unit::MEASURES, Unit::SETTINGS],
        };
        groups.sort_unstable();
        groups.dedup();
        let mut rates = Vec::new();
        if let Some(table) = keys.table("rates", &groups)? {
            let period = |text: &str| (text != "never").then(|| keys::period(text)).transpose();
            for group in groups {
                rates.extend(table.get(group, period)?.map(|period| (group.into(), period)));
            }
        }
        let every = keys.get("every", keys::period)?.unwrap_or(every);
        let unit = Unit(Arc::new(Facts { name, peer, kind, map, every, rates }));
        if unit.map().is_some() && unit.watched_points().next().is_none() {
            return Err(keys.mistake("map", "the map has no point that would be read"));
        }
        Ok(unit)
    }

    fn map(&mut self, path: &str) -> Result<(PathBuf, Map), String> {
        let path = self.folder.join(path);
        if !self.maps.contains_key(&path) {
            let map = Map::load(&path).map_err(|error| format!("{}: {error}", path.display()))?;
            self.maps.insert(path.clone(), map);
        }
        Ok((path.clone(), self.maps[&path].clone()))
    }

    /// Case does not count, because it does not in the names of some systems' files and ports.
    fn claim(&mut self, sort: &'static str, text: &str) -> Result<(), String> {
        let is_new = self.taken.insert((sort, text.to_lowercase()));
        if is_new { Ok(()) } else { Err(format!("{text:?} is {sort} already")) }
    }
}

fn name(text: &str) -> Result<String, String> {
    match text.len() {
        ..=LONGEST_NAME => keys::text(text),
        _ => Err(format!("it has more than {LONGEST_NAME} bytes")),
    }
}
