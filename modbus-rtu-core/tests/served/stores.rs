//! A device's own stores: rounded and clamped, and by the short cut that a constant point takes.

use modbus_rtu_core::point::{Point, Raw, RawMut, Value};
use modbus_rtu_core::quantity::ValueError;
use proptest::prelude::*;

use super::*;

#[test]
fn a_measurement_is_rounded_and_clamped() {
    let mut image = MeterImage::new();
    let degrees = |text: &str| text.parse::<Temperature>().unwrap();
    assert_eq!(image.set(TEMPERATURE, Some(degrees("25.04"))), Err(ValueError::Inexact));
    for (measured, shown) in [
        ("25.04", "25"),
        ("25.05", "25.1"),
        ("-25.05", "-25.1"),
        ("99999999999", "3276.7"),
        // One count lower is "not available".
        ("-99999999999", "-3276.7"),
    ] {
        image.store(TEMPERATURE, Some(degrees(measured)));
        assert_eq!(image.get(TEMPERATURE), Some(degrees(shown)));
    }
    image.store(TEMPERATURE, None);
    assert_eq!(image.words(TEMPERATURE.span()).unwrap(), [0x8000]);

    for (measured, shown) in [("-50", "-40"), ("20.2", "20"), ("500", "87.5")] {
        image.store(OUTSIDE, degrees(measured));
        assert_eq!(image.get(OUTSIDE), degrees(shown));
    }
    image.store(BIG, "400000000.06".parse().unwrap());
    assert_eq!(image.get(BIG).to_string(), "400000000.1 A");
    image.store(ENERGY, Energy::from_watt_hours(-1));
    image.store(TOTAL, u64::MAX);
    image.store(DIAL, Some(9999));
    image.store(PRECISE, Some(-1.0));
    assert_eq!((image.get(ENERGY).watt_hours(), image.get(TOTAL)), (0, 9999_9999_9999));
    assert_eq!(image.get(DIAL), Some(9998));
    assert_eq!(image.get(PRECISE), Some(-1.0 - f64::EPSILON));
}

#[test]
fn a_record_of_a_series_and_its_field_have_their_own_registers() {
    let mut image = MeterImage::new();
    image.store(STAGES.get(1).unwrap().field(Stage::TRIPS), 9);
    assert_eq!(image.words(Span::new(Table::Holding, 14, 4)).unwrap(), [0, 0, 0, 9]);
}

/// The short cut must do what `decode` and `encode` do, with `old` in the registers before.
fn agrees<T: Value + std::fmt::Debug, A>(point: Point<Meter, T, A>, old: [u16; 4], new: [u16; 4]) {
    let (count, encoding) = (usize::from(point.span().count()), point.encoding());
    let (mut image, mut words) = (MeterImage::new(), old[..count].to_vec());
    image.words_mut(point.span()).unwrap().copy_from_slice(&words);
    assert_eq!(
        format!("{:?}", image.lock(|it| it.get(point))),
        format!("{:?}", T::decode(Raw::new(&words, encoding)))
    );
    let value = T::decode(Raw::new(&new, encoding));
    let encoded = value.encode(&mut RawMut::new(&mut words, encoding));
    assert_eq!(
        (image.lock(|it| it.set(point, value)), image.words(point.span()).unwrap()),
        (encoded, &words[..])
    );
}

proptest! {
    #[test]
    fn the_short_cut_agrees_with_the_general_code(
        old: [u16; 4],
        new in prop::array::uniform4(prop_oneof![any::<u16>(), Just(0), Just(0x8000), Just(0xFFFF)]),
    ) {
        macro_rules! all { ($($point:ident)*) => { $(agrees($point, old, new);)* } }
        all!(VOLTAGE ENERGY TEMPERATURE OUTSIDE PULSES DIAL TOTAL PRECISE BIG WIRING MASK LEVEL LIVE);
    }
}
