//! The device's side of a map, on the core's served handler.

mod rows;
mod store;

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::point::{Served, Span};
use modbus_rtu_core::slave::{Context, Handler, Profile};
use modbus_rtu_core::wire::{Bits, BitsMut, Range, Registers, RegistersMut, Table, Writer};

use self::rows::{Placed, Rows};
use self::store::Store;
use crate::{InvalidValue, Map, Point, Value};

type Answer = Result<(), ExceptionCode>;

const ADDRESS: ExceptionCode = ExceptionCode::ILLEGAL_DATA_ADDRESS;
const MALFORMED: ExceptionCode = ExceptionCode::ILLEGAL_DATA_VALUE;

/// A unit that behaves as its [`Map`] says: a [`Handler`] for any slave, server or virtual bus.
///
/// It starts with the factory values, and zeros elsewhere. It answers as the core's [`Served`]
/// does for a table in Rust, so a write outside a row's access, range, step or codes is refused.
#[derive(Clone)]
pub struct Model(Served<Rows, Store>);

impl Model {
    /// A unit as it leaves the factory.
    pub fn new(map: &Map) -> Self {
        let rows = Rows(Arc::new(Placed::new(map)));
        let len = rows.0.blocks.iter().map(|block| usize::from(block.count())).sum();
        let mut store = Store { rows: rows.clone(), words: vec![0; len], written: BTreeSet::new() };
        let mut points: Vec<_> = map.points().iter().collect();
        points.sort_by_key(|point| point.exponent().is_some());
        for point in points {
            // Loading has checked all but those whose exponent then turns out not to suit them.
            let _ = point.0.factory.as_ref().map(|value| store.set(point, value));
        }
        Self(Served::new(rows, store))
    }

    /// Its map.
    pub fn map(&self) -> &Map {
        &self.0.rows.0.map
    }

    /// What `point` holds, or `None` if it is not of this map. This clears nothing.
    pub fn get(&self, point: &Point) -> Option<Value> {
        self.0.get(point)
    }

    /// Gives any `point` the value `text`, as the unit itself would: access and range do not bind it.
    ///
    /// # Errors
    /// The text is no value of the point, or its registers cannot hold exactly that.
    pub fn set(&mut self, point: &Point, text: &str) -> Result<(), InvalidValue> {
        self.0.set(point, &point.parse(text)?)
    }

    /// The points that masters have written since the last call, in the order of their addresses.
    pub fn take_written(&mut self) -> Vec<Point> {
        let written = std::mem::take(&mut self.0.written);
        written.into_iter().map(|index| self.0.rows.0.writable[index].1.clone()).collect()
    }

    /// Its blocks, back to back.
    pub(crate) fn words(&self) -> &[u16] {
        &self.0.words
    }

    /// Refuses a read of a part of what must be read whole.
    fn check_read(&self, table: Table, range: Range) -> Answer {
        let span = Span::of(table, range);
        let wholes = self.map().0.properties.read_whole.overlapping(span);
        if wholes.iter().all(|whole| span.covers(*whole)) { Ok(()) } else { Err(ADDRESS) }
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Model").field(self.map()).finish()
    }
}

impl Handler for Model {
    /// Traces leave out the write-only registers, which may hold passwords.
    fn profile(&self) -> Profile {
        let profile = self.0.profile();
        self.0.rows.0.secret.map_or(profile, |secret| profile.with_secret(secret))
    }

    fn read_coils(&mut self, cx: &mut Context, range: Range, out: &mut BitsMut<'_>) -> Answer {
        self.check_read(Table::Coils, range)?;
        self.0.read_coils(cx, range, out)
    }

    fn read_discrete_inputs(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut BitsMut<'_>,
    ) -> Answer {
        self.check_read(Table::Discrete, range)?;
        self.0.read_discrete_inputs(cx, range, out)
    }

    fn read_holding_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Answer {
        self.check_read(Table::Holding, range)?;
        self.0.read_holding_registers(cx, range, out)
    }

    fn read_input_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Answer {
        self.check_read(Table::Input, range)?;
        self.0.read_input_registers(cx, range, out)
    }

    fn write_coils(&mut self, cx: &mut Context, range: Range, values: Bits<'_>) -> Answer {
        self.0.write_coils(cx, range, values)
    }

    fn write_registers(&mut self, cx: &mut Context, range: Range, values: Registers<'_>) -> Answer {
        self.0.write_registers(cx, range, values)
    }

    /// Serves the registers of a map that has wide ones, for which the specification has no frames.
    fn custom(&mut self, cx: &mut Context, data: &mut Writer<'_>) -> Answer {
        let (function, rows) = (cx.function().get(), self.0.rows.clone());
        if !rows.0.is_moved(Table::Holding) || !matches!(function, 3 | 4 | 6 | 16) {
            return Err(ExceptionCode::ILLEGAL_FUNCTION);
        }
        let request = data.as_bytes().to_vec();
        let (&[a, b, c, d], rest) = request.split_first_chunk().ok_or(MALFORMED)?;
        let table = if function == 4 { Table::Input } else { Table::Holding };
        let count = if function == 6 { 1 } else { u16::from_be_bytes([c, d]) };
        let span = Span::new(table, u16::from_be_bytes([a, b]), count);
        if count == 0
            || function <= 4 && (count > rows.0.map.0.properties.most(span) || !rest.is_empty())
        {
            return Err(MALFORMED);
        }
        let range = rows.0.span(span).and_then(|it| it.range().ok()).ok_or(ADDRESS)?;
        if function <= 4 {
            self.check_read(table, span.range().or(Err(ADDRESS))?)?;
            data.clear();
            data.push(2 * range.count() as u8)?;
            let out = &mut data.registers(range.count())?;
            return match table {
                Table::Input => self.0.read_input_registers(cx, range, out),
                _ => self.0.read_holding_registers(cx, range, out),
            };
        }
        let bytes = match rest {
            _ if function == 6 => &request[2..],
            [counted, bytes @ ..] if usize::from(*counted) == bytes.len() => bytes,
            _ => return Err(MALFORMED),
        };
        let values =
            Registers::from_bytes(bytes).ok().filter(|it| it.len() == range.count().into());
        self.0.write_registers(cx, range, values.ok_or(MALFORMED)?)?;
        data.truncate(if function == 6 { request.len() } else { 4 });
        Ok(())
    }
}
