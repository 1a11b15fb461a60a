//! Reading the points of a map.

use modbus_map::{Device, Point, Unread, Value};
use modbus_rtu_core::Peer;
use modbus_rtu_core::point::Reading;

use super::{MapFile, cell};
use crate::commands::Gap;
use crate::devices::Sample;
use crate::error::{BusError, Error, Result};
use crate::link::Link;
use crate::output::Cell;

/// Some points of one unit. It remembers which reads the unit has refused.
pub(crate) struct MapReader {
    file: &'static MapFile,
    device: Device,
    points: Vec<&'static Point>,
}

impl MapReader {
    pub(crate) fn new(file: &'static MapFile, peer: Peer, points: Vec<&'static Point>) -> Self {
        Self { file, device: Device::new(&file.map, peer), points }
    }

    /// The points that `names` stand for, or with no names all that are safe to read.
    pub(crate) fn by_names(file: &'static MapFile, peer: Peer, names: &[String]) -> Result<Self> {
        let points = file.catalog().to_read(names)?.iter().map(|point| point.entry).collect();
        Ok(Self::new(file, peer, points))
    }

    /// Whether [`take`](Self::take) clears some of them.
    pub(crate) fn clears(&self) -> bool {
        self.points.iter().any(|point| point.clears())
    }

    /// A sample for each point, with no value available.
    pub(crate) fn blanks(&self) -> Vec<Sample> {
        let blank = |point: &&'static Point| Sample {
            name: point.name().into(),
            span: point.span(),
            value: Cell::new(Reading::Missing, point.unit()),
            primary: None,
            mark: None,
        };
        self.points.iter().map(blank).collect()
    }

    /// The value of each point, or why it has none. It clears nothing.
    pub(crate) fn values(
        &mut self,
        bus: &mut Link,
    ) -> Result<Vec<std::result::Result<Value, Unread>>> {
        let points = self.owned();
        Ok(self.device.read(bus, &points)?)
    }

    /// A sample for each point, with its value if the unit gives that. It clears nothing.
    pub(crate) fn look(&mut self, bus: &mut Link) -> Result<Vec<Sample>> {
        let values = self.values(bus)?;
        Ok(self.samples(values).0)
    }

    /// Reads events too. A point that the unit refuses is a gap, unless it refuses them all.
    pub(crate) fn take(&mut self, bus: &mut Link) -> Result<(Vec<Sample>, Vec<Gap>)> {
        let points = self.owned();
        let values = self.device.take(bus, &points)?;
        match self.samples(values) {
            (samples, gaps) if !gaps.is_empty() && gaps.len() == samples.len() => {
                let advise = |why| {
                    format!("{why}; check --unit, and that {} is this unit's map", self.file.name)
                };
                Err(Error::from(BusError::Refused(gaps[0].code)).map(advise))
            }
            read => Ok(read),
        }
    }

    fn owned(&self) -> Vec<Point> {
        self.points.iter().copied().cloned().collect()
    }

    fn samples(&self, values: Vec<std::result::Result<Value, Unread>>) -> (Vec<Sample>, Vec<Gap>) {
        let (mut samples, mut gaps) = (self.blanks(), Vec::new());
        for (sample, value) in samples.iter_mut().zip(values) {
            match value {
                Ok(value) => sample.value = cell(&value, sample.value.unit),
                Err(why @ Unread::Refused(code)) => {
                    gaps.push(Gap { code, message: format!("{}: {why}", sample.name) });
                }
                Err(Unread::Unsteady) => sample.mark = Some("unsteady"),
                Err(_) => {}
            }
        }
        (samples, gaps)
    }
}
