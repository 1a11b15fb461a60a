//! The handler that a table makes. Frames and registers are written out by hand.

mod encodings;
mod events;
mod flash;
mod mailbox;
mod requests;
mod run_time;
mod settings;
mod stores;

use modbus_rtu_core::point::{
    Application, Catalog, GroupInfo, Image, Locked, Map, Served, Span, Text, Write, image_len,
};
use modbus_rtu_core::quantity::{Current, DateTime, Energy, Temperature, Voltage};
use modbus_rtu_core::slave::{Context, Functions, Handler, Outcome, PduSlave, Profile, Unit};
use modbus_rtu_core::wire::{MAX_PDU, Table};
use modbus_rtu_core::{ExceptionCode, Instant, UnitId, coded, flags, layout, points, record};

#[derive(Debug)]
struct Meter;

const SETTING_BLOCK: Span = Span::new(Table::Holding, 0, 24);

impl Map for Meter {
    const BLOCKS: &[Span] = &[
        Span::new(Table::Input, 0, 32),
        SETTING_BLOCK,
        Span::new(Table::Holding, 100, 3),
        Span::new(Table::Coils, 0, 4),
    ];
    const CLEARED_BY_READ: &[Span] = &[Span::new(Table::Input, 31, 1)];
}

impl Catalog for Meter {
    const GROUPS: &[GroupInfo] = &[MEASURES.info(), SETTINGS.info(), CONTROL.info()];
}

coded! {
    enum Wiring {
        FourWire = 0 => "3P4W",
        Single = 5 => "1P2W",
    }
}

flags! {
    struct Alarms: u16 {
        const UNDER = 1;
        const LOST = 4;
    }
}

record! {
    struct Stage: 2 words {
        delay: u16 as ReadWrite = 0, U16, range 1..=9, factory 3;
        trips: u16 = 1, U16;
    }
}

points! {
    group MEASURES: Measures of Meter, "§1" {
        VOLTAGE: f32 = Input 0, F32, unit "V";
        ENERGY: Energy = Input 2, U64;
        TEMPERATURE: Option<Temperature> = Input 6, I16, scale 0.1, na 0x8000;
        OUTSIDE: Temperature = Input 7, U16, scale 0.5, offset -40, bits 4..=11;
        PULSES: i64 = Input 8, I48, order "dcba";
        DIAL: Option<u32> = Input 11, Bcd32, order "cdab", na 9999;
        TOTAL: u64 = Input 13, M10k48;
        NAME: Text<3> = Input 16, WideText(3), factory "a\"b";
        TURNED: Text<4> = Input 19, Text(2), order "badc";
        PRECISE: Option<f64> = Input 21, F64, order "badc", na -1;
        CLOCK: DateTime = Input 25, U32;
        BIG: Current = Input 27, U32LowFirst, scale 0.1;
    }
    group EVENTS: Events of Meter as ReadClears, "§2" {
        CHANGED: bool as ReadClears = Input 31, U16, bit 0;
    }
    group SETTINGS: Settings of Meter, "§3" {
        ADDRESS: u16 as ReadWrite = Holding 0, U16, range 1..=247, factory 1;
        WIRING: Wiring as ReadWrite = Holding 1, U16;
        TRIPS: u16 = Holding 2, U16;
        PRIMARY: Current as ReadWrite = Holding 3, U32, range 1..=100_000, factory 100;
        SECONDARY: Current as ReadWrite = Holding 5, U16, range 1..=5, step 4, factory 5;
        RATIO: f32 as ReadWrite = Holding 6, F32, range -0.5..=5000, factory 1;
        UNDER: Voltage as ReadWrite = Holding 8, U16, scale 0.1, range 50..=300, factory 207;
        OVER: Voltage as ReadWrite = Holding 9, U16, scale 0.1, range 50..=300, factory 253;
        TAG: Text<4> as ReadWrite = Holding 11, Words(2), factory "EM3";
        MASK: Alarms as ReadWrite = Holding 13, U16, bits 0..=3;
        LEVEL: u8 as ReadWrite = Holding 13, U16, bits 4..=7, range 0..=9;
        LIVE: bool = Holding 13, U16, bit 15;
        STAGES[2]: Stage as ReadWrite = Holding 14, Words(2);
        PASSWORD: u32 as WriteOnly = Holding 18, U32, factory 1234;
        CODE: u16 as ReadWrite = Holding 20, Bcd16;
        START: DateTime as ReadWrite = Holding 21, U32;
    }
    group CONTROL: Control of Meter, "§4" {
        TIME: DateTime as WriteOnly = Holding 100, U32;
        COMMAND: u16 as WriteOnly = Holding 102, U16;
        RELAYS[2]: bool as ReadWrite = Coils 0, Bit;
        FEEDBACK: bool = Coils 2, Bit;
    }
}
layout!(Meter: MEASURES, EVENTS, SETTINGS, CONTROL);

type MeterImage = Image<Meter, { image_len::<Meter>() }>;

const FACTORY: MeterImage =
    Image::new().with_factory(SETTINGS.rows()).with_factory(MEASURES.rows());

struct Product {
    image: MeterImage,
    locked: bool,
    written: Vec<Span>,
}

impl Handler for Product {
    fn profile(&self) -> Profile {
        Profile::new(Functions::MASK_WRITE_REGISTER | Functions::READ_WRITE_MULTIPLE_REGISTERS)
    }
}

impl Application<Meter> for Product {
    fn lock<R>(&mut self, access: impl FnOnce(Locked<'_, Meter>) -> R) -> R {
        self.image.lock(access)
    }

    fn permit(&mut self, _: &mut Context, write: &Write<'_, Meter>) -> Result<(), ExceptionCode> {
        let is_refused = self.locked && write.touches(SETTING_BLOCK);
        if is_refused { Err(ExceptionCode::ILLEGAL_FUNCTION) } else { Ok(()) }
    }

    fn check(&mut self, write: &Write<'_, Meter>) -> Result<(), ExceptionCode> {
        let is_sound = self.lock(|image| image.after(write, UNDER) < image.after(write, OVER));
        if is_sound { Ok(()) } else { Err(ExceptionCode::ILLEGAL_DATA_VALUE) }
    }

    fn written(&mut self, _: &mut Context, write: &Write<'_, Meter>) {
        self.written.extend(write.values().map(|values| values.span()));
    }
}

const UNIT: UnitId = UnitId::new(1).unwrap();

fn meter() -> Unit<Served<Meter, Product>> {
    Unit::new(UNIT, Served::new(Meter, Product { image: FACTORY, locked: false, written: vec![] }))
}

/// The reply to a PDU.
fn ask(unit: &mut Unit<impl Handler>, request: &[u8]) -> Vec<u8> {
    let mut pdu = [0; MAX_PDU];
    pdu[..request.len()].copy_from_slice(request);
    match PduSlave::new().serve(Instant::ZERO, UNIT, &mut pdu, request.len(), unit) {
        Outcome::Reply { len, .. } => pdu[..len].into(),
        other => panic!("{other:?}"),
    }
}

/// The exception that function 16 gets, if any.
fn write(unit: &mut Unit<impl Handler>, start: u8, words: &[u16]) -> Option<u8> {
    let mut request = vec![16, 0, start, 0, words.len() as u8, 2 * words.len() as u8];
    request.extend(words.iter().flat_map(|word| word.to_be_bytes()));
    let reply = ask(unit, &request);
    (reply[0] == 0x90).then_some(reply[1])
}

/// The registers that function 3 or 4 gives, or its exception.
fn read(unit: &mut Unit<impl Handler>, function: u8, start: u8, count: u8) -> Result<Vec<u16>, u8> {
    match &ask(unit, &[function, 0, start, 0, count])[..] {
        &[0x80..=0xFF, code] => Err(code),
        reply => {
            Ok(reply[2..].chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect())
        }
    }
}
