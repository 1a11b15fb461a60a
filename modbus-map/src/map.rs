//! A whole map: its points, and what follows from them for reads and writes.

use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use modbus_rtu_core::point::Span;
use modbus_rtu_core::wire::{MAX_READ_REGISTERS, Table};

use crate::addresses::Runs;
use crate::file::{self, Properties};
use crate::{Error, Point, Value};

/// A device's points, from a table with one to a row. A clone is cheap and shares them.
#[derive(Clone, PartialEq)]
pub struct Map(pub(crate) Arc<Contents>);

#[derive(PartialEq)]
pub(crate) struct Contents {
    pub(crate) properties: Properties,
    pub(crate) points: Vec<Point>,
    /// Each point's index by its name in lower case.
    pub(crate) by_name: HashMap<String, usize>,
    /// The points in the order of their addresses.
    pub(crate) by_address: Vec<Point>,
    /// A read stays inside one of these.
    pub(crate) readable: Runs,
    /// The addresses that exist, which include the write-only ones.
    pub(crate) blocks: Runs,
    pub(crate) cleared: Runs,
}

impl Map {
    /// Reads the map in a CSV or `.xlsx` file.
    ///
    /// # Errors
    /// As [`Self::from_bytes`], or the file cannot be read.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_bytes(&file::read(path.as_ref())?)
    }

    /// Reads a map from the contents of a CSV or `.xlsx` file.
    ///
    /// # Errors
    /// The first mistake, with its row and column. Contents over 16 MiB are refused, also once unpacked.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        file::parse(bytes)
    }

    /// Every point, in the order of the rows.
    pub fn points(&self) -> &[Point] {
        &self.0.points
    }

    /// The point called `name`, in any case.
    pub fn point(&self, name: &str) -> Option<&Point> {
        self.0.by_name.get(&name.to_lowercase()).map(|&index| &self.0.points[index])
    }

    /// The value of each point that lies wholly in `span`, in the order of their addresses.
    ///
    /// `words` are the registers of a reply or a write, or its bits as 0 and 1. A point with a
    /// scale of `10^NAME` is left out unless that point is there too.
    pub fn decode<'a>(
        &'a self,
        span: Span,
        words: &'a [u16],
    ) -> impl Iterator<Item = (&'a Point, Value)> {
        let points = self.starting_in(span.table(), span.start(), span.end());
        points.iter().filter_map(move |point| Some((point, point.decode_in(span, words)?)))
    }

    fn starting_in(&self, table: Table, start: u16, end: u32) -> &[Point] {
        let before = |address: u32| {
            self.0.by_address.partition_point(|point| {
                (point.span().table(), point.span().start().into()) < (table, address)
            })
        };
        &self.0.by_address[before(start.into())..before(end)]
    }

    /// The points that share an address with `span`, in the order of their addresses.
    pub(crate) fn overlapping(&self, span: Span) -> impl Iterator<Item = &Point> + Clone {
        let earliest = span.start().saturating_sub(MAX_READ_REGISTERS);
        let near = self.starting_in(span.table(), earliest, span.end());
        near.iter().filter(move |point| point.span().overlaps(span))
    }
}

impl Point {
    /// Its value, if `words`, which are those of `span`, hold it and its exponent.
    #[inline]
    pub(crate) fn decode_in(&self, span: Span, words: &[u16]) -> Option<Value> {
        let own = self.0.words_in(span, words)?;
        Some(match self.exponent() {
            Some(exponent) => self.0.decode(own, Some(&exponent.decode_in(span, words)?)),
            None => self.0.decode(own, None),
        })
    }
}

impl FromStr for Map {
    type Err = Error;

    fn from_str(csv: &str) -> Result<Self, Error> {
        Self::from_bytes(csv.as_bytes())
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Map").field("points", &self.points().len()).finish_non_exhaustive()
    }
}
