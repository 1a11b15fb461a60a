//! The points of a device or a map that a frame is about.

use abb_sace_maps::sace::Addressing;
use modbus_map::{Map, Point};
use modbus_rtu_core::point::{Chunk, Span};
use modbus_rtu_core::wire::{Request, Table};

use super::meaning::{Items, asked};
use crate::devices::{Catalog, Device};
use crate::error::Result;
use crate::mapped::{self, MapFile};
use crate::output::Cell;

pub(super) enum Points {
    Device(&'static Device, Catalog, Option<Addressing>),
    /// A map, and its write-only registers, which may take passwords.
    Map(&'static Map, Vec<Span>),
}

impl Points {
    pub(super) fn of(
        device: Option<&'static Device>,
        map: Option<&'static MapFile>,
        addressing: Option<Addressing>,
    ) -> Result<Option<Self>> {
        if let Some(MapFile { map, .. }) = map {
            let unreadable = map.points().iter().filter(|point| !point.is_readable());
            let secrets = unreadable.map(Point::span).filter(|span| span.table() == Table::Holding);
            return Ok(Some(Self::Map(map, secrets.collect())));
        }
        let Some(device) = device else { return Ok(None) };
        device.check_addressing(addressing)?;
        Ok(Some(Self::Device(device, Catalog::of(device), addressing)))
    }

    /// The points among `items`, each with its value if all of that is there.
    pub(super) fn name(&self, items: &Items) -> Vec<String> {
        match self {
            Self::Device(device, catalog, addressing) => {
                of_device(device, catalog, *addressing, items)
            }
            Self::Map(map, _) => of_map(map, items),
        }
    }

    /// Whether its map has write-only registers.
    pub(super) fn has_secrets(&self) -> bool {
        matches!(self, Self::Map(_, secrets) if !secrets.is_empty())
    }

    /// Whether `pdu` writes one of them, or is the reply that repeats such a write.
    pub(super) fn is_secret(&self, pdu: &[u8]) -> bool {
        let (Self::Map(_, secrets), Ok(request)) = (self, Request::parse(pdu)) else {
            return false;
        };
        let written = match request {
            Request::MaskWriteRegister { address, .. } => {
                Some(Span::new(Table::Holding, address, 1))
            }
            Request::ReadWriteMultipleRegisters { address, values, .. } => {
                Some(Span::new(Table::Holding, address, values.len() as u16))
            }
            _ => asked(&request).filter(|items| items.written).map(|items| items.span),
        };
        written.is_some_and(|written| secrets.iter().any(|secret| secret.overlaps(written)))
    }
}

fn of_map(map: &Map, items: &Items) -> Vec<String> {
    let values: Vec<_> = map.decode(items.span, &items.values).collect();
    let name = |point: &Point| match values.iter().find(|(it, _)| it.name() == point.name()) {
        Some((_, value)) => format!("{} = {}", point.name(), mapped::shown(point, value)),
        None => point.name().into(),
    };
    map.points().iter().filter(|point| point.span().overlaps(items.span)).map(name).collect()
}

fn of_device(
    device: &Device,
    catalog: &Catalog,
    addressing: Option<Addressing>,
    items: &Items,
) -> Vec<String> {
    let (table, start) = (items.span.table(), items.span.start());
    let is_abb = device.sace.is_some() && start >= 10_000;
    let addressing =
        addressing.unwrap_or(if is_abb { Addressing::Abb } else { Addressing::Standard });
    let Some(start) = start.checked_sub(addressing.offset(table)) else { return Vec::new() };
    let mut named = Vec::new();
    for entry in catalog.points.iter().map(|point| &point.entry) {
        let row = entry.row();
        // A SACE unit's settings are read as input registers, and staged in holding ones.
        let is_staged = device.sace.is_some() && row.is_writable() && table == Table::Holding;
        let span = Span::new(
            if is_staged { row.span().table() } else { table },
            start,
            items.span.count(),
        );
        // A written coil is a command, whatever is read at that address.
        if span.overlaps(row.span())
            && (row.is_writable() || !items.written || table != Table::Coils)
        {
            let chunk = Chunk::from_registers(span, items.values[..].into());
            let value = chunk.and_then(|chunk| Cell::read(entry, &chunk));
            named.push(
                value.map_or(entry.name().into(), |value| format!("{} = {value}", entry.name())),
            );
        }
    }
    named
}
