//! `serde` and `defmt` on what the table macros declare.

#![cfg(all(feature = "serde", feature = "defmt"))]
#![allow(dead_code, reason = "the macros declare more than the tests use")]

use std::fmt::Debug;

use modbus_rtu_core::master::Fault;
use modbus_rtu_core::point::{Image, Map, Raw, RawMut, Reading, Span, Text, Value, image_len};
use modbus_rtu_core::quantity::{Current, DateTime, Decimal, Energy, ValueError, Voltage};
use modbus_rtu_core::wire::Table;
use modbus_rtu_core::{Error, ExceptionCode, coded, flags, points, record};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;

struct Relay;

impl Map for Relay {
    const BLOCKS: &[Span] = &[Span::new(Table::Input, 0, 100)];
}

coded! {
    enum Cause { Overload = 1 => "overload" }
}

flags! {
    struct State: u16 { const OPEN = 1; const TRIPPED = 2; }
}

record! {
    struct Trip: 2 words {
        cause: Cause = 0, U16;
        current: Option<Current> = 1, U16, na 0xFFFF;
    }
}

/// A value type with neither trait. Its group must still compile.
#[derive(Clone, Debug, PartialEq)]
struct Opaque;

impl Value for Opaque {
    fn decode(_: Raw<'_>) -> Self {
        Self
    }

    fn encode(&self, raw: &mut RawMut<'_>) -> Result<(), ValueError> {
        raw.set_counts(0)
    }

    fn describe(&self, visit: &mut dyn FnMut(Reading<'_>)) {
        visit(Reading::Missing);
    }
}

points! {
    group LIVE: Live of Relay, "" {
        VOLTAGE: Voltage = Input 0, U16, scale 0.1;
        IN: Current = Input 1, U16;
        STATE: State = Input 2, U16;
    }
    group HISTORY: History of Relay, "" {
        TRIPS[40]: Trip = Input 10, Words(2);
    }
    group OTHER: Other of Relay, "" {
        OPAQUE: Opaque = Input 3, U16;
    }
}

type Registers = Image<Relay, { image_len::<Relay>() }>;

fn registers(start: u16, words: &[u16]) -> Registers {
    let mut image = Registers::new();
    let span = Span::new(Table::Input, start, words.len() as u16);
    image.words_mut(span).unwrap().copy_from_slice(words);
    image
}

/// Checks that `value` comes back from JSON and from a binary format, and gives the JSON.
fn round_trip<T>(value: T) -> serde_json::Value
where
    T: Serialize + DeserializeOwned + defmt::Format + PartialEq + Debug,
{
    let mut buffer = [0; 512];
    let binary = postcard::to_slice(&value, &mut buffer).unwrap();
    assert_eq!(postcard::from_bytes::<T>(binary).unwrap(), value);
    let text = serde_json::to_string(&value).unwrap();
    assert_eq!(serde_json::from_str::<T>(&text).unwrap(), value);
    serde_json::from_str(&text).unwrap()
}

#[test]
fn readings_keep_their_unit_and_unlisted_bits() {
    let live = registers(0, &[2582, 250, 0x83]).select(LIVE).unwrap();
    let expected = json!({"voltage": "258.2 V", "in": "250 A", "state": "OPEN | TRIPPED | 0x80"});
    assert_eq!(round_trip(live), expected);
    assert_eq!(round_trip(State::empty()), "none");
}

#[test]
fn long_series_of_records_keep_unlisted_codes() {
    let history = round_trip(registers(10, &[1, 400, 9, 0xFFFF]).select(HISTORY).unwrap());
    assert_eq!(history["trips"][0], json!({"cause": "overload", "current": "400 A"}));
    assert_eq!(history["trips"][1], json!({"cause": "unknown (9)", "current": null}));
    assert_eq!(history["trips"].as_array().unwrap().len(), 40);
    assert!(serde_json::from_value::<History>(json!({"trips": []})).is_err());
}

#[test]
fn scalars_are_exact() {
    assert_eq!(round_trip(Energy::from_watt_hours(u64::MAX.into())), "18446744073709551615 Wh");
    assert_eq!(round_trip(Decimal::new(-5, 3)), "-0.005");
    let time = DateTime::new(1999, 12, 31, 23, 59, 58).unwrap().with_millisecond(7).unwrap();
    assert_eq!(round_trip(time), "1999-12-31 23:59:58.007");
    assert_eq!(round_trip(Text::<6>::new(b"Q1\xE9\\").unwrap()), "Q1é\\");
    assert!(serde_json::from_value::<Voltage>(json!("230 A")).is_err());
}

#[test]
fn errors_serialise_whatever_the_transport() {
    let lost = Error::OutcomeUnknown(Fault::Transport(std::io::Error::other("unplugged")));
    assert_eq!(json!(lost), json!({"OutcomeUnknown": {"Transport": "unplugged"}}));
    let refused: Error = Error::Refused(ExceptionCode::DEVICE_BUSY);

    assert_eq!(json!(formattable(refused)), json!({"Refused": 6}));
}

fn formattable<T: defmt::Format>(value: T) -> T {
    value
}
