//! A map's rows as the core's served handler wants them.

use std::sync::Arc;

use modbus_rtu_core::point::{Layout, Rule, Span};
use modbus_rtu_core::slave::Functions;
use modbus_rtu_core::wire::{MAX_WRITE_REGISTERS, Range, Table};

use crate::addresses::hull;
use crate::{AccessKind, Map, Point};

#[derive(Clone)]
pub(super) struct Rows(pub(super) Arc<Placed>);

/// The map at the addresses that the handler sees.
///
/// The handler knows only registers of 16 bits. So in a map that has wide ones, the blocks are
/// moved to lie back to back, with two addresses for each wide register.
pub(super) struct Placed {
    pub(super) map: Map,
    /// One for each of the map's blocks.
    pub(super) blocks: Vec<Span>,
    rules: Vec<Rule>,
    /// The writable points in the order of their spans.
    pub(super) writable: Vec<(Span, Point)>,
    /// From the first write-only register to the last.
    pub(super) secret: Option<Range>,
}

impl Placed {
    pub(super) fn new(map: &Map) -> Self {
        let hidden = map.points().iter().filter(|it| it.access() == AccessKind::WriteOnly);
        let hidden = hidden.map(Point::span).filter(|it| it.table() == Table::Holding);
        let secret = hidden.reduce(|a, b| hull(a, b).unwrap_or(a)).and_then(|it| it.range().ok());
        let mut placed = Self {
            map: map.clone(),
            blocks: Vec::new(),
            rules: Vec::new(),
            writable: Vec::new(),
            secret,
        };
        for &block in map.0.blocks.all() {
            let previous = placed.blocks.last().filter(|it| it.table() == block.table());
            let start = previous.map_or(0, |it| it.end()).min(u16::MAX.into()) as u16;
            let count = block.count().saturating_mul(map.0.properties.stride(block));
            let moved = Span::new(block.table(), start, count.min(u16::MAX - start));
            placed.blocks.push(if placed.is_moved(block.table()) { moved } else { block });
        }
        for point in &map.0.by_address {
            let Some(span) = placed.span(point.span()) else { continue };
            placed.rules.push(Rule::new(span, &point.0.layout.encoding, point.access()));
            if point.access().is_writable() {
                placed.writable.push((span, point.clone()));
            }
        }
        placed
    }

    pub(super) fn is_moved(&self, table: Table) -> bool {
        !table.holds_bits() && !self.map.0.properties.wide.all().is_empty()
    }

    /// Where the handler has `span`, if that lies in one block.
    pub(super) fn span(&self, span: Span) -> Option<Span> {
        let blocks = &self.map.0.blocks;
        let block = blocks.covering(span)?;
        let moved = self.blocks[blocks.all().binary_search(&block).ok()?];
        let stride = self.map.0.properties.stride(span);
        let start =
            (span.start() - block.start()).checked_mul(stride)?.checked_add(moved.start())?;
        Some(Span::new(span.table(), start, span.count().checked_mul(stride)?))
            .filter(|it| moved.covers(*it))
    }

    /// The writable points that share an address with `span`, each with its index.
    pub(super) fn writable_in(&self, span: Span) -> impl Iterator<Item = (usize, &(Span, Point))> {
        let earliest = Span::new(span.table(), span.start().saturating_sub(MAX_WRITE_REGISTERS), 0);
        let first = self.writable.partition_point(|(it, _)| *it < earliest);
        let near = (first..).zip(&self.writable[first..]);
        near.take_while(move |(_, (it, _))| {
            it.table() == span.table() && u32::from(it.start()) < span.end()
        })
        .filter(move |(_, (it, _))| it.overlaps(span))
    }
}

impl Layout for Rows {
    fn blocks(&self) -> &[Span] {
        &self.0.blocks
    }

    fn rules(&self) -> &[Rule] {
        &self.0.rules
    }

    /// A value that another point scales needs the registers, so the store judges it.
    fn accepts(&self, span: Span, words: &[u16]) -> bool {
        let points = self.0.writable_in(span).filter(|(_, (it, _))| *it == span);
        let mut rows = points.map(|(_, (_, point))| point).filter(|it| it.exponent().is_none());
        rows.all(|point| point.0.check(&point.0.decode(words, None)).is_ok())
    }

    fn functions(&self) -> Functions {
        let tables = self.0.blocks.iter().map(|block| block.table());
        tables.filter(|&table| !self.0.is_moved(table)).fold(Functions::empty(), |all, table| {
            all | match table {
                Table::Coils => Functions::COILS,
                Table::Discrete => Functions::READ_DISCRETE_INPUTS,
                Table::Input => Functions::READ_INPUT_REGISTERS,
                Table::Holding => Functions::HOLDING_REGISTERS,
            }
        })
    }
}
