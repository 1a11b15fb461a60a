//! `f32` and `f64` points. The registers are written out from IEEE 754: 230.5 is 0x43668000 as an
//! `f32`, and 0.1 is 0x3FB999999999999A as an `f64`.

use modbus_rtu_core::point::{Catalog, Change, Chunk, Entry, GroupInfo, Map, Point, Raw, RawMut};
use modbus_rtu_core::point::{Span, Value};
use modbus_rtu_core::quantity::ValueError;
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::{points, record};

#[derive(Debug)]
struct Meter;

impl Map for Meter {
    const BLOCKS: &[Span] = &[Span::new(Table::Holding, 0, 30)];
}

impl Catalog for Meter {
    const GROUPS: &[GroupInfo] = &[ALL.info()];
}

record! {
    struct Peak: 3 words {
        minute: u16 = 0, U16;
        power: Option<f32> = 1, F32;
    }
}

points! {
    group ALL: All of Meter, "§1" {
        VOLTAGE: f32 as ReadWrite = Holding 0, F32;
        CURRENT: Option<f32> as ReadWrite = Holding 2, F32LowFirst;
        ENERGY: Option<f64> as ReadWrite = Holding 4, F64;
        EXPORT: Option<f64> as ReadWrite = Holding 8, F64LowFirst, na -1;
        ANGLE: Option<f32> as ReadWrite = Holding 12, F32, na -9999;
        FACTOR: f32 = Holding 14, F32, na 0xFF7F_FFFF;
        PEAK: Peak = Holding 16, Words(3);
    }
}

fn get<T: Value, A>(point: Point<Meter, T, A>, words: &[u16]) -> Option<T> {
    Chunk::from_registers(point.span(), words.into()).unwrap().get(point)
}

fn shown(name: &str, words: &[u16]) -> String {
    let (entry, mut text) = (Entry::find::<Meter>(name).unwrap(), String::new());
    let chunk = Chunk::from_registers(entry.row().span(), words.into()).unwrap();
    entry.read(&chunk, |reading| text = reading.to_string());
    text
}

#[test]
fn both_widths_are_read_and_written_in_both_word_orders() {
    let (high_first, low_first) =
        ([0x3FB9, 0x9999, 0x9999, 0x999A], [0x999A, 0x9999, 0x9999, 0x3FB9]);
    assert_eq!(get(VOLTAGE, &[0x4366, 0x8000]), Some(230.5));
    assert_eq!(get(CURRENT, &[0x8000, 0x4366]), Some(Some(230.5)));
    assert_eq!(get(ENERGY, &high_first), Some(Some(0.1)));
    assert_eq!(get(EXPORT, &low_first), Some(Some(0.1)));
    assert_eq!(get(PEAK, &[7, 0x4366, 0x8000]).unwrap().power, Some(230.5));

    assert_eq!(VOLTAGE.to(230.5).unwrap().words(), [0x4366, 0x8000]);
    assert_eq!(CURRENT.to(Some(230.5)).unwrap().words(), [0x8000, 0x4366]);
    assert_eq!(ENERGY.to(Some(0.1)).unwrap().words(), high_first);
    assert_eq!(EXPORT.to(Some(0.1)).unwrap().words(), low_first);
}

#[test]
fn any_nan_is_not_available() {
    for nan in [[0, 0x7FC0], [0, 0xFFC0], [0xFFFF, 0xFFFF], [1, 0x7F80]] {
        assert_eq!(get(CURRENT, &nan), Some(None));
    }
    assert_eq!(get(CURRENT, &[0, 0x7F80]), Some(Some(f32::INFINITY)));
    assert_eq!(get(ENERGY, &[0x7FF8, 0, 0, 0]), Some(None));
    assert_eq!(get(EXPORT, &[0, 0, 0, 0xFFF8]), Some(None));
    assert!(get(VOLTAGE, &[0x7FC0, 0]).unwrap().is_nan());
    assert_eq!(shown("voltage", &[0x7FC0, 0]), "not available");
}

#[test]
fn a_row_may_name_another_code_for_that() {
    // -9999 is 0xC61C3C00, and -1 as an `f64` 0xBFF0000000000000.
    assert_eq!(get(ANGLE, &[0xC61C, 0x3C00]), Some(None));
    assert_eq!(get(ANGLE, &[0x7FC0, 0]), Some(None));
    assert_eq!(get(EXPORT, &[0, 0, 0, 0xBFF0]), Some(None));
    assert_eq!(get(FACTOR, &[0xFF7F, 0xFFFF]), None, "it is no `Option`, so the read fails");
    assert_eq!(ANGLE.to(Some(-9999.0)).unwrap_err(), ValueError::Overflow);
}

#[test]
fn a_device_stores_none_as_its_code() {
    fn stored<T: Value, A>(point: Point<Meter, Option<T>, A>) -> Vec<u16> {
        let mut words = vec![0; point.span().count().into()];
        None::<T>.encode(&mut RawMut::new(&mut words, point.encoding())).unwrap();
        assert!(Option::<T>::decode(Raw::new(&words, point.encoding())).is_none());
        words
    }
    assert_eq!(stored(CURRENT), [0, 0x7FC0]);
    assert_eq!(stored(ENERGY), [0x7FF8, 0, 0, 0]);
    assert_eq!(stored(EXPORT), [0, 0, 0, 0xBFF0]);
    assert_eq!(stored(ANGLE), [0xC61C, 0x3C00]);
}

#[test]
fn text_has_the_fewest_digits_and_reads_back() {
    for (words, text) in [
        ([0x4366, 0x8000], "230.5"),
        ([0xBDCC, 0xCCCD], "-0.1"),
        ([0x4B80, 0x0000], "16777216"),
        ([0x5015, 0x02F9], "10000000000"),
        ([0x0000, 0x0000], "0"),
        ([0x7F7F, 0xFFFF], "3.4028235e38"),
        ([0x0000, 0x0001], "1e-45"),
    ] {
        assert_eq!(shown("voltage", &words), text);
        assert_eq!(Change::<Meter>::parse("voltage", text).unwrap().words(), words);
    }
    assert_eq!(f32::parse(" 230,50 "), Ok(230.5));
}

#[test]
fn a_setting_is_never_rounded_and_always_a_number() {
    assert_eq!(f32::parse("16777217"), Err(ValueError::Inexact));
    assert_eq!(f32::parse("1e-50"), Err(ValueError::Inexact));
    assert_eq!(f32::parse("1e39"), Err(ValueError::Overflow));
    assert!(f32::parse("nan").is_err() && f64::parse("1e").is_err());
    for odd in [f32::NAN, f32::INFINITY] {
        assert_eq!(VOLTAGE.to(odd).unwrap_err(), ValueError::Undocumented);
    }
}
