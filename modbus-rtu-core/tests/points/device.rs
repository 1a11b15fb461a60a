//! A made-up device, declared once and used from both sides.

use modbus_rtu_core::framing::Line;
use modbus_rtu_core::master::Fault;
use modbus_rtu_core::point::{
    Catalog, Change, Device, Entry, GroupInfo, Image, Map, Plan, Span, Text, WriteError, image_len,
};
use modbus_rtu_core::quantity::{Current, Energy, Power, TimesIn, ValueError, Voltage};
use modbus_rtu_core::slave::{Context, Functions, Handler, Profile};
use modbus_rtu_core::virtual_bus::{Attached, Disturbance, Sender, VirtualBus};
use modbus_rtu_core::wire::{BitsMut, Range, Registers, RegistersMut, Table};
use modbus_rtu_core::{Error, ExceptionCode, UnitId, coded, flags, points, record};

#[derive(Debug)]
struct Meter;

impl Map for Meter {
    const BLOCKS: &[Span] = &[
        Span::new(Table::Discrete, 0, 12),
        Span::new(Table::Input, 0, 40),
        Span::new(Table::Input, 100, 12),
        Span::new(Table::Holding, 10, 8),
    ];
    const CLEARED_BY_READ: &[Span] = &[Span::new(Table::Input, 10, 1)];
    const MAX_READ_INPUT: u16 = 10;
}

impl Catalog for Meter {
    const GROUPS: &[GroupInfo] = &[MEASURES.info(), SETTINGS.info(), EVENTS.info()];
    const LOGS: &[GroupInfo] = &[HISTORY.info()];
}

coded! {
    enum Curve {
        Definite = 0 => "definite",
        VeryInverse = 2 => "very-inverse",
    }
}

flags! {
    struct Alarms: u16 {
        const HOT = 1;
        const WORN = 4;
    }
}

record! {
    struct Trip: 3 words {
        curve: Curve = 0, U16;
        current: Current = 1, U32LowFirst, scale 0.1;
    }
}

points! {
    group MEASURES: Measures of Meter, "§1" {
        /// The line voltage.
        VOLTAGE: Voltage = Input 0, U32, scale 0.001;
        CURRENT: Option<Current> = Input 2, U16, na 0xFFFF;
        IN: Current = Input 3, U16;
        POWER: Power = Input 8, I32LowFirst, scale 100;
        ENERGY: Energy = Input 11, U64;
        NAME: Text<4> = Input 15, Words(2);
        CLOSED: bool = Discrete 1, Bit;
        ALARMS: Alarms = Discrete 8, Bits(4);
    }

    group EVENTS: Events of Meter as ReadClears, "§2" {
        CHANGED: bool as ReadClears = Input 10, U16, bit 0;
    }

    group HISTORY: History of Meter, "§3" {
        TRIPS[4]: Trip = Input 100, Words(3);
    }

    group SETTINGS: Settings of Meter, "§4" {
        THRESHOLD: TimesIn as ReadWrite = Holding 10, U16, scale 0.01, range 0.4..=1, step 0.05, factory 0.8;
        ENABLED: bool as ReadWrite = Holding 11, U16, bit 3, true_when 0;
        CURVE: Curve as ReadWrite = Holding 11, U16, bits 4..=5;
        OFFSET: i16 as ReadWrite = Holding 12, I16, range -5..=5;
    }
}

#[derive(Default)]
struct Model {
    image: Image<Meter, { image_len::<Meter>() }>,
    forgetful: bool,
}

type Served = Result<(), ExceptionCode>;

impl Handler for Model {
    fn profile(&self) -> Profile {
        Profile::new(Functions::BASIC).with_max_registers(10, 125, 123)
    }

    fn read_discrete_inputs(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut BitsMut<'_>,
    ) -> Served {
        let bits = self.image.words(Span::of(Table::Discrete, range))?;
        bits.iter().enumerate().for_each(|(index, bit)| out.set(index, *bit != 0));
        Ok(())
    }

    fn read_input_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Served {
        out.copy_from(self.image.words(Span::of(Table::Input, range))?);
        if range.covers(Range::single(10)) {
            self.image.set(CHANGED, false).unwrap();
        }
        Ok(())
    }

    fn read_holding_registers(
        &mut self,
        _: &mut Context,
        range: Range,
        out: &mut RegistersMut<'_>,
    ) -> Served {
        out.copy_from(self.image.words(Span::of(Table::Holding, range))?);
        Ok(())
    }

    fn write_registers(&mut self, _: &mut Context, range: Range, values: Registers<'_>) -> Served {
        if !self.forgetful {
            values.copy_to(self.image.words_mut(Span::of(Table::Holding, range))?);
        }
        Ok(())
    }
}

fn setup() -> (VirtualBus, Attached<Model>, Device<Meter>) {
    let wire = VirtualBus::new(Line::DEFAULT);
    let unit = UnitId::new(7).unwrap();
    let model = wire.attach(unit, Model::default());
    (wire, model, Device::new(unit))
}

fn store(model: &Attached<Model>, table: Table, start: u16, words: &[u16]) {
    let span = Span::new(table, start, words.len() as u16);
    model.borrow_mut().image.words_mut(span).unwrap().copy_from_slice(words);
}

/// Function, address and quantity of each request since the last call.
fn requests(wire: &VirtualBus) -> Vec<(u8, u8, u8)> {
    let sent = wire.take_transmissions().into_iter().filter(|frame| frame.sender == Sender::Master);
    sent.map(|frame| (frame.bytes[1], frame.bytes[3], frame.bytes[5])).collect()
}

#[test]
fn a_group_decodes_every_format() {
    let (wire, model, mut meter) = setup();
    store(&model, Table::Input, 0, &[0x0003, 0xF098, 0xFFFF]);
    store(&model, Table::Input, 8, &[0xFFFE, 0xFFFF]);
    store(&model, Table::Input, 11, &[0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF, 0x411B, 0x4200]);
    store(&model, Table::Discrete, 0, &[0, 1, 0, 0, 0, 0, 0, 0, 1, 1, 1, 0]);

    let measures = meter.read(&mut wire.master(), MEASURES).unwrap();
    assert_eq!(measures.voltage.to_string(), "258.2 V");
    assert_eq!((measures.current, measures.r#in), (None, Current::from_amperes(0)));
    assert_eq!(measures.power, Power::from_watts(-200));
    assert_eq!(measures.energy.to_string(), "18446744073709551615 Wh");
    assert_eq!(measures.name.to_string(), r"A\x1BB");
    assert!(measures.closed);
    assert_eq!(measures.alarms.to_string(), "HOT | WORN | 0x2");
    assert_eq!(requests(&wire), [(2, 1, 11), (4, 0, 10), (4, 11, 6)]);
    assert_eq!(model.borrow().image.select(MEASURES), Some(measures));
}

#[test]
fn raw_words_stay_reachable() {
    let (wire, model, mut meter) = setup();
    store(&model, Table::Input, 0, &[1, 2, 0xFFFF]);
    let read = meter.read(&mut wire.master(), (VOLTAGE.words(), CURRENT.counts()));
    assert_eq!(read, Ok(([1, 2], 0xFFFF)));
}

#[test]
fn neighbours_do_not_clear_events() {
    let (wire, model, mut meter) = setup();
    let mut bus = wire.master();
    model.borrow_mut().image.set(CHANGED, true).unwrap();

    meter.read(&mut bus, (POWER, ENERGY)).unwrap();
    assert_eq!(requests(&wire), [(4, 8, 2), (4, 11, 4)]);
    assert!(meter.take(&mut bus, (POWER, EVENTS, ENERGY)).unwrap().1.changed);
    assert_eq!(requests(&wire), [(4, 8, 7)]);
    assert_eq!(meter.take(&mut bus, CHANGED), Ok(false));
}

#[test]
fn lost_events_are_reported_and_not_asked_for_again() {
    let (wire, _model, mut meter) = setup();
    let mut bus = wire.master();
    wire.disturb_reply(0, Disturbance::Lose);
    assert_eq!(meter.take(&mut bus, CHANGED), Err(Error::EventsMayBeLost(Fault::Timeout)));
    assert_eq!(requests(&wire).len(), 1);

    (1..=2).for_each(|skip| wire.disturb_reply(skip, Disturbance::Lose));
    assert_eq!(
        meter.take(&mut bus, (CHANGED, THRESHOLD)),
        Err(Error::EventsMayBeLost(Fault::Timeout))
    );
}

#[test]
fn a_series_is_split_between_records() {
    let (wire, model, mut meter) = setup();
    store(&model, Table::Input, 109, &[9, 15, 1]);
    let trips = meter.read(&mut wire.master(), TRIPS).unwrap();
    assert_eq!(trips[0], Trip::default());
    assert_eq!(
        trips[3],
        Trip { curve: Curve::Unknown(9), current: Current::from_milliamperes(6_555_100) }
    );
    assert_eq!(requests(&wire), [(4, 100, 9), (4, 109, 3)]);
    assert_eq!(TRIPS.get(3).unwrap().field(Trip::CURRENT).span(), Span::new(Table::Input, 110, 2));
    assert!(TRIPS.get(4).is_none());
}

#[test]
fn offsets_and_word_order_can_be_changed() {
    let (wire, model, mut meter) = setup();
    store(&model, Table::Input, 100, &[0xF098, 0x0003]);
    meter.set_offset(Table::Input, 100);
    meter.set_swapped_words(true);
    assert_eq!(meter.read(&mut wire.master(), VOLTAGE), Ok(Voltage::from_millivolts(258_200)));
}

#[test]
fn a_setting_is_checked_before_it_is_sent() {
    let refusal =
        |thousandths| THRESHOLD.to(TimesIn::from_thousandths(thousandths)).unwrap_err().to_string();
    assert_eq!(refusal(1050), "out of range: allowed are 0.4 to 1 in steps of 0.05");
    assert_eq!(refusal(-400), refusal(1050));
    assert_eq!(refusal(420), "between two steps: allowed are 0.4 to 1 in steps of 0.05");
    assert_eq!(refusal(451), refusal(420));
    assert_eq!(CURVE.to(Curve::Unknown(1)).unwrap_err(), ValueError::Undocumented);
    assert_eq!(OFFSET.to(-5).unwrap().words(), [0xFFFB]);
}

#[test]
fn a_write_keeps_the_other_bits_and_reads_back() {
    let (wire, model, mut meter) = setup();
    let mut bus = wire.master();
    store(&model, Table::Holding, 11, &[0x8019]);
    meter.write(&mut bus, &ENABLED.to(true).unwrap()).unwrap();
    meter.write(&mut bus, &CURVE.to(Curve::VeryInverse).unwrap()).unwrap();
    assert_eq!(model.borrow().image.get(CURVE.words()), [0x8021]);

    model.borrow_mut().forgetful = true;
    assert_eq!(meter.write(&mut bus, &OFFSET.to(1).unwrap()), Err(WriteError::Differs));
}

#[test]
fn an_image_takes_factory_settings_and_refuses_what_it_cannot_hold() {
    let mut image = Model::default().image;
    image.load_factory(SETTINGS.rows());
    assert_eq!(image.get(THRESHOLD.counts()), 80);

    let before = image.clone();
    assert_eq!(image.set(CURRENT, Some(Current::from_amperes(0xFFFF))), Err(ValueError::Overflow));
    let trip = Trip { curve: Curve::VeryInverse, current: Current::from_milliamperes(1) };
    assert_eq!(image.set(TRIPS.get(0).unwrap(), trip), Err(ValueError::Inexact));
    assert_eq!(image, before);
}

#[test]
fn points_have_names() {
    let entry = Entry::find::<Meter>("Trips.2.Current").unwrap();
    assert_eq!((entry.name(), entry.unit()), ("trips.2.current", "A"));
    assert_eq!(entry.row().span(), Span::new(Table::Input, 104, 2));
    assert_eq!(entry.row().encoding().scale().to_string(), "0.1");
    assert_eq!(Entry::find::<Meter>("voltage").unwrap().doc(), "The line voltage.");

    let parse =
        |name, value| Change::<Meter>::parse(name, value).map(|change| change.words().to_vec());
    assert_eq!(parse("threshold", "0,8 In"), Ok(vec![80]));
    assert_eq!(parse("curve", "Very Inverse"), Ok(vec![0x20]));
    assert_eq!(parse("enabled", "OFF"), Ok(vec![0x08]));
    assert_eq!(parse("voltage", "1"), Err(ValueError::ReadOnly));
    assert_eq!(parse("nothing", "1"), Err(ValueError::NoSuchPoint));
}

#[test]
fn a_span_that_must_be_read_whole_is() {
    struct Whole;
    impl Map for Whole {
        const BLOCKS: &[Span] = &[Span::new(Table::Input, 100, 5)];
        const READ_WHOLE: &[Span] = Self::BLOCKS;
    }
    let spans = [Span::new(Table::Input, 102, 1)];
    assert_eq!(Plan::<Whole, _>::new(&spans[..]).collect::<Vec<_>>(), Whole::BLOCKS);
}
