//! Typed reads and writes, against units that are busy or report what a type cannot hold.

use modbus_rtu_core::framing::Line;
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::point::{Device, Image, Map, Span, WriteError, image_len};
use modbus_rtu_core::quantity::Current;
use modbus_rtu_core::slave::{Context, Functions, Handler, Profile};
use modbus_rtu_core::virtual_bus::VirtualBus;
use modbus_rtu_core::wire::{Range, RegistersMut, Table};
use modbus_rtu_core::{Duration, Error, ExceptionCode, Instant, Peer, UnitId, points, record};

#[derive(Debug)]
struct Meter;

impl Map for Meter {
    const BLOCKS: &[Span] = &[Span::new(Table::Input, 0, 8), Span::new(Table::Holding, 0, 4)];
    const CLEARED_BY_READ: &[Span] = &[Span::new(Table::Input, 7, 1)];
}

record! {
    struct Sample: 1 words {
        value: i16 = 0, U16, factory 9;
    }
}

points! {
    group VALUES: Values of Meter, "§1" {
        SIGNED: i16 = Input 0, U16;
        UNSIGNED: u32 = Input 1, I16;
        CURRENT: Current = Input 2, U16, na 0xFFFF;
        LOG[2]: Sample = Input 3, Words(1);
    }

    group EVENTS: Events of Meter as ReadClears, "§2" {
        EVENT: i16 as ReadClears = Input 7, U16;
    }

    group SETTINGS: Settings of Meter, "§3" {
        LIMIT: u16 as ReadWrite = Holding 0, U16, bits 4..=7, factory 3;
        WIDE: i32 as ReadWrite = Holding 1, I32LowFirst, factory -2;
    }
}

struct Unit {
    inputs: [u16; 8],
    busy_until: Instant,
}

impl Handler for Unit {
    fn profile(&self) -> Profile {
        Profile::new(Functions::READ_INPUT_REGISTERS)
    }

    fn read_input_registers(
        &mut self,
        cx: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Result<(), ExceptionCode> {
        if cx.now() < self.busy_until {
            return Err(ExceptionCode::DEVICE_BUSY);
        }
        out.copy_from(&self.inputs[range.start().into()..][..range.count().into()]);
        Ok(())
    }
}

const UNIT: UnitId = UnitId::including_reserved(1);

fn wire(inputs: [u16; 8], busy_millis: u64) -> VirtualBus {
    let wire = VirtualBus::new(Line::DEFAULT);
    wire.attach(UNIT, Unit { inputs, busy_until: Instant::from_millis(busy_millis) });
    wire
}

#[test]
fn a_value_that_its_type_cannot_hold_fails_the_read() {
    let unfit = Some(Error::Failed(Fault::Unrepresentable));
    let mut meter = Device::<Meter>::new(UNIT);
    let bus = &mut wire([40_000, 0xFFFF, 0xFFFF, 1, 40_000, 0, 0, 40_000], 0).master();

    assert_eq!(meter.read(bus, SIGNED).err(), unfit);
    assert_eq!(meter.read(bus, UNSIGNED).err(), unfit);
    assert_eq!(meter.read(bus, CURRENT).err(), unfit);
    assert_eq!(meter.read(bus, VALUES).err(), unfit);
    assert_eq!(meter.read_log(bus, LOG, |_| true).err(), unfit);
    assert_eq!(meter.take(bus, EVENT), Err(Error::EventsMayBeLost(Fault::Unrepresentable)));

    let raw = (SIGNED.counts(), UNSIGNED.counts(), CURRENT.counts());
    assert_eq!(meter.read(bus, raw), Ok((40_000, -1, 0xFFFF)));
}

#[test]
fn the_same_rows_give_the_values_that_fit() {
    let bus = &mut wire([32_767, 32_767, 65_534, 1, 2, 0, 0, 0], 0).master();
    let values = Device::<Meter>::new(UNIT).read(bus, VALUES).unwrap();
    assert_eq!((values.signed, values.unsigned), (32_767, 32_767));
    assert_eq!(values.current, Current::from_amperes(65_534));
}

#[test]
fn reads_wait_out_a_busy_unit_within_the_peers_patience() {
    let read = |patience, busy| {
        let peer = Peer::new(UNIT).with_patience(Duration::from_millis(patience));
        Device::<Meter>::new(peer).read(&mut wire([5; 8], busy).master(), SIGNED)
    };
    assert_eq!(read(1000, 1000), Ok(5));
    assert_eq!(read(1000, 1200), Err(Error::Refused(ExceptionCode::DEVICE_BUSY)));
    assert_eq!(read(0, 30), Err(Error::Refused(ExceptionCode::DEVICE_BUSY)));
}

#[test]
fn a_write_that_cannot_be_read_back_is_not_broadcast() {
    let wire = wire([0; 8], 0);
    let written =
        Device::<Meter>::new(UnitId::BROADCAST).write(&mut wire.master(), &WIDE.to(1).unwrap());
    assert!(matches!(written, Err(WriteError::Write(Error::Invalid(_)))), "{written:?}");
    assert_eq!(wire.take_transmissions(), []);
}

#[test]
fn an_image_is_filled_as_the_program_compiles() {
    static IMAGE: Image<Meter, { image_len::<Meter>() }> = {
        let mut image = Image::new();
        image.load_factory(VALUES.rows());
        image.load_factory(SETTINGS.rows());
        assert!(image.set_counts(UNSIGNED, -3).is_ok() && image.set_counts(LIMIT, 16).is_err());
        image
    };
    assert_eq!(IMAGE.words(Span::new(Table::Input, 0, 5)), Ok(&[0, 0xFFFD, 0, 9, 9][..]));
    assert_eq!(IMAGE.words(Span::new(Table::Holding, 0, 3)), Ok(&[0x30, 0xFFFE, 0xFFFF][..]));
}
