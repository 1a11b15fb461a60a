//! The registers of a served map.

use std::collections::BTreeSet;

use modbus_rtu_core::ExceptionCode;
use modbus_rtu_core::point::{Application, Locked, Write, locate};
use modbus_rtu_core::slave::{Context, Functions, Handler, Profile};
use modbus_rtu_core::wire::MAX_WRITE_REGISTERS;

use super::Answer;
use super::rows::Rows;
use crate::{InvalidValue, Point, Value};

#[derive(Clone)]
pub(super) struct Store {
    pub(super) rows: Rows,
    pub(super) words: Vec<u16>,
    /// The indices of the writable points that a master has written.
    pub(super) written: BTreeSet<usize>,
}

impl Store {
    fn slot(&self, point: &Point) -> Option<std::ops::Range<usize>> {
        let span = self.rows.0.span(point.span()).filter(|it| it.count() == point.0.layout.len)?;
        let start = locate(&self.rows.0.blocks, span).ok()?;
        Some(start..start + usize::from(span.count()))
    }

    pub(super) fn get(&self, point: &Point) -> Option<Value> {
        self.get_after(point, None)
    }

    /// The value of `point` once `write` is stored.
    fn get_after(&self, point: &Point, write: Option<&Write<'_, Rows>>) -> Option<Value> {
        let exponent = point.exponent().and_then(|it| self.get_after(it, write));
        let (span, encoding) = (self.rows.0.span(point.span())?, &point.0.layout.encoding);
        let words: Vec<_> = match write.and_then(|it| it.values()?.raw(span, encoding)) {
            Some(raw) => raw.words().collect(),
            None => self.words[self.slot(point)?].into(),
        };
        Some(point.0.decode(&words, exponent.as_ref()))
    }

    pub(super) fn set(&mut self, point: &Point, value: &Value) -> Result<(), InvalidValue> {
        let exponent = point.exponent().and_then(|it| self.get(it));
        let slot =
            self.slot(point).ok_or_else(|| InvalidValue::new("the point is not of this map"))?;
        point.0.store(value, exponent.as_ref(), &mut self.words[slot])
    }
}

impl Handler for Store {
    fn profile(&self) -> Profile {
        let map = &self.rows.0.map;
        let most = map.0.properties.max_read;
        Profile::new(Functions::empty()).with_max_registers(most, most, MAX_WRITE_REGISTERS)
    }
}

impl Application<Rows> for Store {
    fn lock<R>(&mut self, access: impl FnOnce(Locked<'_, Rows>) -> R) -> R {
        access(Locked::new(&mut self.words))
    }

    fn check(&mut self, write: &Write<'_, Rows>) -> Answer {
        let points = write.values().into_iter().flat_map(|it| self.rows.0.writable_in(it.span()));
        let mut scaled = points.map(|(_, (_, point))| point).filter(|it| it.exponent().is_some());
        let suits = |point: &Point| {
            self.get_after(point, Some(write)).is_some_and(|it| point.0.check(&it).is_ok())
        };
        if scaled.all(suits) { Ok(()) } else { Err(ExceptionCode::ILLEGAL_DATA_VALUE) }
    }

    fn written(&mut self, _: &mut Context, write: &Write<'_, Rows>) {
        let points = write.values().into_iter().flat_map(|it| self.rows.0.writable_in(it.span()));
        self.written.extend(points.map(|(index, _)| index));
    }
}
