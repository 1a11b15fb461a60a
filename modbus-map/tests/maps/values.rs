//! Each type to and from its registers. The words come from Python's `struct`, or are plain to see.

use modbus_map::{Map, Model, Order, Type};
use proptest::prelude::*;

use crate::support::map;

fn decode(map: &Map, words: &[u16]) -> String {
    map.decode(map.points()[0].span(), words).next().unwrap().1.to_string()
}

#[test]
fn each_type_lies_in_its_registers_in_each_order() {
    let cases: &[(&str, &str, &[u16])] = &[
        ("u16", "65534", &[0xFFFE]),
        ("i16", "-2", &[0xFFFE]),
        ("u32", "305419896", &[0x1234, 0x5678]),
        ("i32", "-2147483648", &[0x8000, 0]),
        ("u48", "20015998343868", &[0x1234, 0x5678, 0x9ABC]),
        ("i48", "-65537", &[0xFFFF, 0xFFFE, 0xFFFF]),
        ("u64", "18446744073709551614", &[0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE]),
        ("i64", "-9223372036854775807", &[0x8000, 0, 0, 1]),
        ("f32", "0.1", &[0x3DCC, 0xCCCD]),
        ("f32", "3.4028235e38", &[0x7F7F, 0xFFFF]),
        ("f64", "-0.1", &[0xBFB9, 0x9999, 0x9999, 0x999A]),
        ("bcd16", "1234", &[0x1234]),
        ("bcd32", "90000012", &[0x9000, 0x0012]),
        ("m10k32", "12345678", &[1234, 5678]),
        ("m10k48", "100029999", &[1, 2, 9999]),
        ("m10k64", "9999000000000001", &[9999, 0, 0, 1]),
    ];
    for &(name, text, abcd) in cases {
        let kind: Type = name.parse().unwrap();
        let cdab: Vec<_> = abcd.iter().rev().copied().collect();
        let swapped =
            |words: &[u16]| words.iter().map(|word| word.swap_bytes()).collect::<Vec<_>>();
        let orders = [
            (Order::Abcd, abcd.into()),
            (Order::Badc, swapped(abcd)),
            (Order::Dcba, swapped(&cdab)),
            (Order::Cdab, cdab),
        ];
        for (order, words) in orders {
            assert_eq!(kind.decode(order, &words).unwrap().to_string(), text, "{name} {order:?}");
            assert_eq!(kind.encode(order, text).unwrap(), words, "{name} {order:?}");
        }
    }
    assert_eq!(Type::U32.decode(Order::Abcd, &[1]), None);
    for (kind, text) in [
        (Type::Bcd16, "10000"),
        (Type::M10k32, "-1"),
        (Type::I48, "140737488355328"),
        (Type::F32, "16777217"),
    ] {
        assert!(kind.encode(Order::Abcd, text).is_err(), "{kind} {text}");
    }
}

#[test]
fn a_row_gives_its_counts_their_meaning() {
    let cases: &[(&str, &str, &[u16], &str)] = &[
        ("scale", "u64,0.001", &[0xFFFF; 4], "18446744073709551.615"),
        ("scale,offset", "u16,0.1,-273.15", &[2981], "24.95"),
        ("scale", "i16,-0.1", &[5], "-0.5"),
        ("scale", "i16,10^-2", &[5], "0.05"),
        ("scale", "f32,1000", &[0x3DCC, 0xCCCD], "100"),
        ("bits", "u16,8-11", &[0xFA00], "10"),
        ("bits", "i16,4..7", &[0x00E0], "-2"),
        ("bits,order", "u32,12-19,cdab", &[0x4000, 0x0003], "52"),
        ("bits", "bcd16,8-15", &[0x59FF], "59"),
        ("bits", "bool,15", &[0x7FFF], "off"),
        ("", "bool", &[0x0100], "on"),
        ("choices", "bool,0=on|1=off", &[0], "on"),
        ("choices", "bool,0=open|1=closed", &[1], "closed"),
        ("choices", "bool,0=open|1=closed", &[0xFF00], "closed"),
        ("choices", "i16,-1=reverse|0x1=forward", &[0xFFFF], "reverse"),
        ("choices", "u16,0=off", &[7], "unknown (7)"),
        ("flags", "u16,0=under|1=over", &[0x13], "under | over | 0x10"),
        ("flags,bits", "u16,0=under,8-15", &[0x00FF], "none"),
        ("na", "i16,0x8000", &[0x8000], "n/a"),
        ("na", "i16,-32768", &[0x8000], "n/a"),
        ("na", "i16,65535", &[0xFFFF], "n/a"),
        ("na,scale", "u16,100,0.1", &[100], "n/a"),
        ("na,order", "i32,0x80000000,cdab", &[0, 0x8000], "n/a"),
        ("na,bits", "u16,0xFF00,8-15", &[0xFF12], "n/a"),
        ("na", "bcd16,9999", &[0x9999], "n/a"),
        ("na", "bcd16,0xFFFF", &[0xFFFF], "n/a"),
        ("na", "f32,-9999", &[0xC61C, 0x3C00], "n/a"),
        ("na", "f32,-9999", &[0xFFC0, 0x0001], "n/a"),
        ("scale", "f32,2", &[0x7FC0, 0], "n/a"),
        ("", "f32", &[0xFF80, 0], "-inf"),
        ("", "bcd16", &[0x12A4], "invalid (0x12a4)"),
        ("", "m10k32", &[0, 10000], "invalid (0x2710)"),
        ("count", "text,3", &[0x4142, 0x4300, 0x0B2A], "ABC"),
        ("count", "wide-text,4", &[0x50, 0x75, 0x6D, 0x70], "Pump"),
        ("count,order", "text,2,badc", &[0x4241, 0x0043], "ABC"),
        ("count,order", "text,2,cdab", &[0x4142, 0x4300], "ABC"),
        ("count", "text,3", &[0x1B5B, 0xC3BC, 0xB000], "\\x1B[ü\\xB0"),
    ];
    for &(more, row, words, expected) in cases {
        assert_eq!(decode(&map(more, &format!("a,input,0,{row}")), words), expected, "{row}");
    }
}

#[test]
fn a_change_is_checked_and_never_rounded() {
    let map = map(
        "count,scale,unit,na,choices,flags,min,max,step,access",
        "volts,holding,0,u16,,0.1,V,,,,50,300,0.5,rw
         milli,holding,1,u16,,,mA,0xFFFF,,,,,,rw
         amps,holding,2,u16,,,A,,,,,,,rw
         ratio,holding,3,f32,,,,,,,0.1,5000,,rw
         baud,holding,5,u16,,,,,1=9600|2=19200,,,,,rw
         mode,holding,6,u16,,,,,0=Stand by|1=run|2=run,,,,,rw
         mask,holding,7,u16,,,,,,0=a|3=b+c,,,,rw
         tag,holding,8,text,2,,,,,,,,,rw
         seen,holding,10,u16",
    );
    let change = |name: &str, text: &str| match map.point(name).unwrap().to(text) {
        Ok(change) => change.value().to_string(),
        Err(error) => format!("{error}"),
    };
    for (name, text, expected) in [
        ("volts", " 207,5 v", "207.5"),
        ("volts", "300.5", "out of range: allowed are 50 to 300 V in steps of 0.5 V"),
        ("volts", "207.1", "between two steps: allowed are 50 to 300 V in steps of 0.5 V"),
        ("volts", "0.2 kV", "expected a number"),
        ("milli", "5 MA", "expected a number"),
        ("milli", "0.5", "too fine for the device's resolution, which is 1"),
        ("milli", "65535", "outside what the device can hold"),
        ("milli", "n/a", "outside what the device can hold"),
        (
            "milli",
            "1,000",
            "the comma could mark decimals or thousands; use a point or leave it out",
        ),
        ("amps", "0x1A", "26"),
        ("ratio", "0.1", "0.1"),
        ("ratio", "1e30", "out of range: allowed are 0.1 to 5000"),
        ("ratio", "1.00000001", "too fine for the device's resolution"),
        ("baud", "19200", "19200"),
        ("baud", "2", "not listed: allowed are 9600, 19200"),
        ("mode", "stand-by", "Stand by"),
        ("mode", "run", "several codes have this name; give the code, as in 'unknown (3)'"),
        ("mode", "2", "run"),
        ("mode", "3", "not listed: allowed are Stand by, run, run"),
        ("mask", "B+C | a", "a | b+c"),
        ("mask", "0x2", "not listed: allowed are a, b+c"),
        ("tag", "EM34", "EM34"),
        ("tag", "EM345", "too long: allowed are up to 4 bytes"),
        ("seen", "1", "the point is read-only"),
    ] {
        assert_eq!(change(name, text), expected, "{name}={text}");
    }
}

proptest! {
    /// A backup holds what was displayed, so that must bring back the same value.
    #[test]
    fn what_is_displayed_is_stored_as_the_same_value(words: [u16; 4], row in prop::sample::select(&[
        "u64,,0.001,-7.5", "i48,,-0.25", "f32", "f64", "text,4", "wide-text,4", "u16,,,,1=a|2=b", "u32,,,,,0=a|31=b",
    ][..])) {
        let map = map("count,scale,offset,choices,flags", &format!("a,holding,0,{row}"));
        let point = &map.points()[0];
        let (_, value) = map.decode(point.span(), &words[..point.span().count().into()]).next().unwrap();
        prop_assume!(!value.to_f64().is_some_and(f64::is_infinite));
        let mut model = Model::new(&map);
        model.set(point, &value.to_string()).unwrap();
        prop_assert_eq!(model.get(point), Some(value));
    }
}
