//! Maps from a few rows, a unit that shares no code with them, and workbooks.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::io::{Cursor, Write};

use modbus_map::{Device, Map, Point, Unread, Value};
use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::wire::Writer;
use modbus_rtu_core::{Bus, Call, Duration, Error, Instant, UnitId};

pub(crate) const METER: &str = include_str!("files/meter.csv");
pub(crate) const FORMAT_1: &str = include_str!("files/format-1.csv");
pub(crate) const UNIT: UnitId = UnitId::new(1).unwrap();

/// The text of a map whose header has `more` behind the four columns that are needed.
pub(crate) fn table(more: &str, rows: &str) -> String {
    let (properties, rows): (Vec<_>, Vec<_>) =
        rows.lines().partition(|row| row.trim().starts_with('#'));
    [properties, vec![&format!("name,table,address,type,{more}")], rows].concat().join("\n")
}

#[track_caller]
pub(crate) fn map(more: &str, rows: &str) -> Map {
    table(more, rows).parse().unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
pub(crate) fn points(map: &Map, names: &str) -> Vec<Point> {
    names.split(' ').map(|name| map.point(name).expect(name).clone()).collect()
}

pub(crate) fn shown(results: &[Result<Value, Unread>]) -> Vec<String> {
    results.iter().map(|it| it.as_ref().map_or_else(Unread::to_string, Value::to_string)).collect()
}

/// What a unit does in place of its usual answer, given a request's function, address and quantity.
type Habit = Box<dyn FnMut(&mut Registers, (u8, u16, u16)) -> Option<Vec<u8>>>;
pub(crate) type Registers = BTreeMap<u16, u16>;

/// A bus with one unit, written from the specification. Its four tables are the same registers,
/// and it refuses any other address. An empty answer from its habit is a timeout.
pub(crate) struct Unit {
    pub(crate) registers: Registers,
    /// Each request's function, address and next word.
    pub(crate) requests: Vec<(u8, u16, u16)>,
    pub(crate) secrets: usize,
    habit: Habit,
    reply: Vec<u8>,
    now: Instant,
}

impl Unit {
    pub(crate) fn new(registers: impl IntoIterator<Item = (u16, u16)>) -> Self {
        let (registers, habit) = (registers.into_iter().collect(), Box::new(|_: &mut _, _| None));
        Self {
            registers,
            requests: Vec::new(),
            secrets: 0,
            habit,
            reply: Vec::new(),
            now: Instant::ZERO,
        }
    }

    /// Each register holds its own address.
    pub(crate) fn counting(addresses: impl IntoIterator<Item = u16>) -> Self {
        Self::new(addresses.into_iter().map(|address| (address, address)))
    }

    pub(crate) fn with(
        self,
        habit: impl FnMut(&mut Registers, (u8, u16, u16)) -> Option<Vec<u8>> + 'static,
    ) -> Self {
        Self { habit: Box::new(habit), ..self }
    }

    /// The address and the quantity of each request since the last call.
    pub(crate) fn reads(&mut self) -> Vec<(u16, u16)> {
        self.requests.drain(..).map(|(_, address, count)| (address, count)).collect()
    }

    #[track_caller]
    pub(crate) fn read(&mut self, device: &mut Device, names: &str) -> Vec<String> {
        let points = points(device.map(), names);
        shown(&device.read(self, &points).unwrap())
    }

    fn answer(&mut self, pdu: &[u8]) -> Option<Vec<u8>> {
        let word = |at: usize| u16::from_be_bytes([pdu[at], pdu[at + 1]]);
        let (function, address, count) = (pdu[0], word(1), word(3));
        self.requests.push((function, address, count));
        if let Some(reply) = (self.habit)(&mut self.registers, (function, address, count)) {
            return Some(reply);
        }
        let values: Vec<u16> = match function {
            1..=4 => (0..count)
                .map(|at| self.registers.get(&(address + at)).copied())
                .collect::<Option<_>>()?,
            5 => vec![u16::from(count == 0xFF00)],
            6 => vec![count],
            15 => (0..usize::from(count))
                .map(|at| u16::from(pdu[6 + at / 8] >> (at % 8) & 1))
                .collect(),
            _ => (0..usize::from(count)).map(|at| word(6 + 2 * at)).collect(),
        };
        let bytes: Vec<u8> = match function {
            1 | 2 => values
                .chunks(8)
                .map(|bits| bits.iter().rev().fold(0, |byte, bit| byte << 1 | *bit as u8 & 1))
                .collect(),
            3 | 4 => values.iter().flat_map(|word| word.to_be_bytes()).collect(),
            _ => {
                self.registers.extend((address..).zip(values));
                return Some(pdu[..5].into());
            }
        };
        Some([vec![function, bytes.len() as u8], bytes].concat())
    }
}

impl Bus for Unit {
    type Error = Infallible;

    fn transact(&mut self, call: &Call<'_>) -> Result<Reply<'_>, Error> {
        let mut buffer = [0; 253];
        let mut pdu = Writer::new(&mut buffer);
        call.request().encode(&mut pdu)?;
        let pdu = pdu.as_bytes();
        self.secrets += usize::from(call.is_secret());
        self.reply = self.answer(pdu).unwrap_or(vec![pdu[0] | 0x80, 2]);
        match Reply::check(pdu, &self.reply) {
            _ if self.reply.is_empty() => Err(call.effect().failure(Fault::Timeout)),
            Err(Fault::Exception(code)) => Err(call.effect().refusal(code, false)),
            checked => checked.map_err(|fault| call.effect().failure(fault)),
        }
    }

    fn wait(&mut self, duration: Duration) {
        self.now += duration;
    }

    fn now(&mut self) -> Instant {
        self.now
    }
}

/// The rows of a sheet with the cells of `csv`, which has no quotes. Numbers are stored as numbers.
pub(crate) fn sheet(csv: &str) -> String {
    let cell = |(text, column): (&str, char), row| match text.parse::<f64>() {
        _ if text.is_empty() => String::new(),
        _ if text.starts_with('<') => format!("<c r=\"{column}{row}\"{}</c>", &text[1..]),
        Ok(number) => format!("<c r=\"{column}{row}\"><v>{number:.17}</v></c>"),
        Err(_) => format!("<c r=\"{column}{row}\" t=\"inlineStr\"><is><t>{text}</t></is></c>"),
    };
    let row = |(line, row): (&str, usize)| {
        format!(
            "<row r=\"{row}\">{}</row>",
            line.split(',').zip('A'..).map(|it| cell(it, row)).collect::<String>()
        )
    };
    csv.lines().zip(1..).map(row).collect()
}

/// An `.xlsx` file (ECMA-376, part 1, §18) with these sheets and shared strings. Style 1 is a date.
pub(crate) fn workbook(sheets: &[(&str, &str)], strings: &str) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |path: &str, text: &str| {
        zip.start_file(path, zip::write::SimpleFileOptions::default().compression_level(Some(1)))
            .unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    };
    let (mut names, mut links) = (String::new(), String::new());
    for ((name, rows), id) in sheets.iter().zip(1..) {
        let (rows, merged) = rows.split_at(rows.find("<mergeCells>").unwrap_or(rows.len()));
        add(
            &format!("xl/worksheets/sheet{id}.xml"),
            &format!("<worksheet><sheetData>{rows}</sheetData>{merged}</worksheet>"),
        );
        names += &format!("<sheet name=\"{name}\" sheetId=\"{id}\" r:id=\"r{id}\"/>");
        links += &format!(
            "<Relationship Id=\"r{id}\" Type=\"{KINDS}/worksheet\" Target=\"worksheets/sheet{id}.xml\"/>"
        );
    }
    add(
        "_rels/.rels",
        &format!(
            "<Relationships><Relationship Id=\"r1\" Type=\"{KINDS}/officeDocument\" Target=\"xl/workbook.xml\"/></Relationships>"
        ),
    );
    add(
        "xl/workbook.xml",
        &format!("<workbook xmlns:r=\"{KINDS}\"><sheets>{names}</sheets></workbook>"),
    );
    add("xl/_rels/workbook.xml.rels", &format!("<Relationships>{links}</Relationships>"));
    add(
        "xl/styles.xml",
        "<styleSheet><cellXfs><xf numFmtId=\"0\"/><xf numFmtId=\"14\"/></cellXfs></styleSheet>",
    );
    add("xl/sharedStrings.xml", if strings.is_empty() { "<sst></sst>" } else { strings });
    zip.finish().unwrap().into_inner()
}

/// A workbook of one [`sheet`], in which `ranges` such as `E2:E4` are merged.
pub(crate) fn merged(csv: &str, ranges: &[&str]) -> Vec<u8> {
    let ranges: String = ranges.iter().map(|it| format!("<mergeCell ref=\"{it}\"/>")).collect();
    workbook(&[("List", &format!("{}<mergeCells>{ranges}</mergeCells>", sheet(csv)))], "")
}
