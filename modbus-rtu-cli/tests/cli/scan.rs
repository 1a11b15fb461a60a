//! `scan`, on units that are slow or of no known kind.

use std::time::Duration;

use crate::support::mbrtu;
use crate::wire::{Gateway, hex};
use serde_json::Value;

/// The answer of a unit that has no register and no other function.
fn refusal(request: &str) -> String {
    let function = u8::from_str_radix(&request[3..5], 16).unwrap();
    format!("{} {:02X} {}", &request[..2], function | 0x80, if function <= 4 { "02" } else { "01" })
}

fn units(rows: &[Value]) -> Vec<u64> {
    rows.iter().map(|row| row["unit"].as_u64().unwrap()).collect()
}

#[test]
fn several_lists_make_one() {
    let bus = Gateway::start(|request| Some(refusal(request)));
    let rows = mbrtu(&format!("scan 4 1 2-4,250 --timeout 20000 {}", bus.options)).json();
    assert_eq!(units(&rows), [1, 2, 3, 4, 250]);
}

#[test]
fn a_unit_that_is_slower_than_the_first_timeout_is_found() {
    // The last unit's reply comes after the last request.
    for (range, slow) in [("1-12", 2), ("1-12", 12), ("2", 2)] {
        let answer = move |it: &str| it.starts_with(&hex(&[slow])).then(|| refusal(it));
        let bus = Gateway::slow(Duration::from_millis(400), answer);
        assert_eq!(
            units(&mbrtu(&format!("scan {range} {}", bus.options)).json()),
            [u64::from(slow)]
        );
    }
    assert!(mbrtu("scan --help").ok().contains("[default: 150"));
}

#[test]
fn function_43_describes_an_unknown_unit() {
    // As in §6.21 of the specification, the objects take two replies.
    let bus = Gateway::start(|request| {
        Some(match request {
            "01 2B 0E 01 00" => format!("01 2B 0E 01 01 FF 01 01 00 05 {}", hex(b"Acme\x1B")),
            "01 2B 0E 01 01" => {
                format!("01 2B 0E 01 01 00 00 02 01 03 {} 02 04 {}", hex(b"M-7"), hex(b"V2.1"))
            }
            other => refusal(other),
        })
    });
    let rows = mbrtu(&format!("scan 1 --timeout 20000 {}", bus.options)).json();
    assert_eq!(
        (&rows[0]["device"], &rows[0]["details"]),
        (&Value::Null, &"Acme\\x1B, M-7, V2.1".into())
    );
}

#[test]
fn only_scan_finds_a_speed_and_only_on_a_port() {
    assert!(mbrtu("scan --baud auto --tcp 127.0.0.1:0").fails(2).contains("needs --port"));
    assert!(mbrtu("read holding 0 --baud auto --port none").fails(2).contains("scan --baud auto"));
    assert!(mbrtu("scan --baud auto --port none").fails(1).contains("cannot open none"));
}
