//! Formats, orders and clauses, and what the name table says of them.

use modbus_rtu_core::point::{AccessKind, Chunk, Entry, Format, Kind, Order, Point, Raw, Value};
use modbus_rtu_core::quantity::ValueError;

use super::*;

/// Checks that `words` read as `value`, and that it is stored as them.
#[track_caller]
fn both_ways<T: Value + PartialEq + Copy + std::fmt::Debug>(
    point: Point<Meter, T>,
    value: T,
    words: &[u16],
) {
    assert_eq!(Chunk::from_registers(point.span(), words.into()).unwrap().get(point), Some(value));
    let mut image = MeterImage::new();
    image.set(point, value).unwrap();
    assert_eq!((image.words(point.span()).unwrap(), image.get(point)), (words, value));
}

#[test]
fn every_format_and_order_is_read_and_stored() {
    both_ways(PULSES, -2, &[0xFEFF, 0xFFFF, 0xFFFF]);
    both_ways(PULSES, 0x0102_0304_0506, &[0x0605, 0x0403, 0x0201]);
    both_ways(DIAL, Some(12_345_678), &[0x5678, 0x1234]);
    both_ways(DIAL, None, &[0x9999, 0]);
    both_ways(TOTAL, 1_0002_9999, &[1, 2, 9999]);
    both_ways(NAME, "xy".parse().unwrap(), &[0x78, 0x79, 0]);
    both_ways(TURNED, "abc".parse().unwrap(), &[0x6261, 0x0063]);
    both_ways(PRECISE, Some(0.1), &[0xB93F, 0x9999, 0x9999, 0x9A99]);
    both_ways(OUTSIDE, "-39.5".parse().unwrap(), &[0x0010]);
    both_ways(CLOCK, "2001-09-09 01:46:40".parse().unwrap(), &[0x3B9A, 0xCA00]);
}

#[test]
fn what_a_format_cannot_hold_is_an_error() {
    assert_eq!(Chunk::from_registers(DIAL.span(), (&[0x000A, 0]).into()).unwrap().get(DIAL), None);
    assert_eq!(
        Chunk::from_registers(TOTAL.span(), (&[0, 10_000, 0]).into()).unwrap().get(TOTAL),
        None
    );
    assert_eq!(
        Chunk::from_registers(NAME.span(), (&[0x100, 0, 0]).into()).unwrap().get(NAME),
        None
    );
    let mut image = MeterImage::new();
    assert_eq!(image.set(DIAL, Some(100_000_000)), Err(ValueError::Overflow));
    assert_eq!(image.set(TOTAL, 1_000_000_000_000), Err(ValueError::Overflow));
    assert_eq!(image.set(PULSES, 1 << 47), Err(ValueError::Overflow));
    assert_eq!(image.set(CLOCK, "1969-12-31 23:59:59".parse().unwrap()), Err(ValueError::Overflow));
    assert_eq!(
        image.set(CLOCK, "2020-01-01 00:00:00.5".parse().unwrap()),
        Err(ValueError::Inexact)
    );
    assert!(image == MeterImage::new());
}

#[test]
fn a_float_has_a_range_and_a_factory_setting() {
    assert_eq!(FACTORY.get(RATIO), 1.0);
    assert!(RATIO.to(-0.5).is_ok() && RATIO.to(5000.0).is_ok());
    assert_eq!(RATIO.to(5000.5).unwrap_err().to_string(), "out of range: allowed are -0.5 to 5000");
}

#[test]
fn a_loop_over_rows_finds_an_unlisted_code() {
    let check = |word| Raw::new(&[word], WIRING.row().encoding()).check();
    assert_eq!([5, 4].map(check), [Ok(()), Err(ValueError::Undocumented)]);
}

#[test]
fn the_name_table_has_all_that_a_row_says() {
    let entry = |name| Entry::find::<Meter>(name).unwrap();
    let encoding = |name| entry(name).row().encoding();
    assert_eq!((encoding("voltage").format(), entry("voltage").unit()), (Format::F32, "V"));
    assert_ne!(Format::F32, Format::U32);
    assert_eq!(
        ["voltage", "live", "pulses", "dial", "tag", "name"].map(|name| encoding(name).kind()),
        [Kind::Float, Kind::Bool, Kind::Signed, Kind::Bcd, Kind::Text, Kind::WideText]
    );
    assert_eq!((encoding("pulses").order(), encoding("big").order()), (Order::Dcba, Order::Cdab));
    assert_eq!(
        (encoding("outside").bits(), encoding("outside").offset().to_string()),
        (4..=11, "-40".into())
    );
    assert_eq!(encoding("temperature").missing(), Some(0x8000));
    assert_eq!(encoding("tag").factory_text(), Some("EM3"));
    assert_eq!(entry("password").row().access(), AccessKind::WriteOnly);
    assert!(entry("wiring").codes().eq([("3P4W", 0), ("1P2W", 5)]));
    assert!(entry("mask").flags().eq([("UNDER", 1), ("LOST", 4)]));
    assert_eq!(entry("mask").codes().count() + entry("live").codes().count(), 0);
}
