//! The readers of maps and register lists: they never panic, and what they take exports as itself
//! and can be served and read.

#![no_main]

use std::io::{Cursor, Write};

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use modbus_map::{Device, Import, Map, Model, Numbering, Order, Unread};
use modbus_rtu_core::UnitId;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::virtual_bus::VirtualBus;

const SAMPLE: &str = include_str!("../../modbus-map/tests/maps/files/format-1.csv");

#[derive(Arbitrary, Debug)]
enum Input<'a> {
    Bytes(&'a [u8]),
    /// Random bytes rarely get past the header, so these replace cells of a good file.
    Cells(Vec<(u8, u8, Cell<'a>)>),
    /// Nor do they get past an archive's checksums, so this is the text of one cell in a workbook.
    Workbook(&'a str),
}

#[derive(Arbitrary, Debug)]
enum Cell<'a> {
    Text(&'a str),
    Number(i64, u8),
    /// What the row of this number has in the same column.
    Copy(u8),
}

fn edited(edits: &[(u8, u8, Cell<'_>)]) -> String {
    let text = SAMPLE.replace("\"Flow temperature,", "").replace('"', "");
    let mut rows: Vec<Vec<String>> =
        text.lines().map(|row| row.split(',').map(String::from).collect()).collect();
    rows.retain(|row| row.concat().len() > 1);
    for (row, column, cell) in edits {
        let row = usize::from(*row) % rows.len();
        let column = usize::from(*column) % rows[row].len();
        rows[row][column] = match cell {
            Cell::Text(text) => (*text).into(),
            Cell::Number(digits, exponent) => format!("{digits}e-{}", exponent % 32),
            Cell::Copy(from) => {
                rows[usize::from(*from) % rows.len()].get(column).cloned().unwrap_or_default()
            }
        };
    }
    rows.iter().map(|row| row.join(",") + "\n").collect()
}

fn workbook(cell: &str) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let text = |text| format!("<c t=\"str\"><v>{text}</v></c>");
    let header = ["name", "table", "address", "type", "scale"].map(text).concat();
    let row = ["a", "input", "0", "u16"].map(text).concat();
    let link = |kind, target| {
        format!(
            "<Relationships><Relationship Id=\"r\" Type=\"{KINDS}/{kind}\" Target=\"{target}\"/></Relationships>"
        )
    };
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored =
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (path, text) in [
        ("_rels/.rels", link("officeDocument", "xl/workbook.xml")),
        ("xl/_rels/workbook.xml.rels", link("worksheet", "sheet.xml")),
        (
            "xl/workbook.xml",
            "<workbook><sheets><sheet name=\"a\" r:id=\"r\"/></sheets></workbook>".into(),
        ),
        (
            "xl/sheet.xml",
            format!(
                "<worksheet><sheetData><row>{header}</row><row>{row}<c><v>{cell}</v></c></row></sheetData></worksheet>"
            ),
        ),
    ] {
        zip.start_file(path, stored).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn check(map: &Map) {
    let csv = map.to_csv();
    assert_eq!(csv.parse().as_ref(), Ok(map), "{csv}");
    for text in
        [csv, map.to_markdown("a"), map.to_c("a").unwrap(), map.to_rust("a").unwrap_or_default()]
    {
        assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text}");
    }

    let (wire, unit) = (VirtualBus::new(Line::DEFAULT), UnitId::new(1).unwrap());
    let model = wire.attach(unit, Model::new(map));
    let values = Device::new(map, unit).read(&mut wire.master(), map.points()).unwrap();
    for (point, value) in map.points().iter().zip(values) {
        assert_ne!(value, Err(Unread::Unsteady));
        assert!(model.borrow().get(point).is_some() || value.is_err(), "{point:?}");
    }
}

fuzz_target!(|input: Input<'_>| {
    let bytes = match input {
        Input::Bytes(bytes) => bytes.into(),
        Input::Cells(edits) => edited(&edits).into(),
        Input::Workbook(cell) => workbook(cell),
    };
    let import = Import::new().numbering(Numbering::FromZero).table_by_access().order(Order::Cdab);
    let imported = import.scale_divides().convert(&bytes).map(|imported| imported.map);
    for result in [Map::from_bytes(&bytes), imported] {
        match result {
            Ok(map) => check(&map),
            Err(error) => assert!(!error.to_string().contains(char::is_control), "{error}"),
        }
    }
});
