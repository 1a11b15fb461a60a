//! What `mbrtu` shows when a unit's registers hold something other than a plain value.

use crate::support::Emulator;
use crate::support::fake::{Fake, exception, is_write};
use crate::support::scripted::{INPUT, Scripted};
use serde_json::{Value, json};

/// Stands in front of `bus`, and passes each input register that is read through `edit`.
fn with_inputs(bus: &Emulator, edit: fn(u16, u16) -> u16) -> Fake {
    Fake::before(bus, move |pdu, pass| {
        let mut reply = pass()?;
        if reply[0] == 4 {
            let addresses = u16::from_be_bytes([pdu[1], pdu[2]])..;
            for (address, word) in addresses.zip(reply[2..].as_chunks_mut().0) {
                *word = edit(address, u16::from_be_bytes(*word)).to_be_bytes();
            }
        }
        Some(reply)
    })
}

#[test]
fn a_pr112_with_an_internal_fault_gives_no_values() {
    let bus = Emulator::start("1=pr112 --quirk lost-link");
    for point in ["s_enabled", "operations"] {
        bus.mbrtu(&format!("get {point}")).fails(1);
    }
    // The unit shows zeros for these (§3), which would read as Remote mode and no trip.
    for point in ["mode", "tripped", "any_alarm", "alarms", "trips", "trip_cause"] {
        assert_eq!(bus.get(point), Value::Null, "{point}");
    }
    // The contacts do not depend on the internal bus.
    for point in ["internal_bus_fault", "connected", "closed"] {
        assert_eq!(bus.get(point), true, "{point}");
    }
    assert_eq!(bus.mbrtu("status --unit 1").json()[0]["position"], "closed");
    assert!(bus.mbrtu("get mode").run().stderr.contains("link to the breaker is down"));
}

/// Stands in front of a PR112, and shows the discrete input at `address` as `on`.
fn with_bit(bus: &Emulator, address: u16, on: bool) -> Fake {
    Fake::before(bus, move |pdu, pass| {
        let mut reply = pass()?;
        if let &[2, high, low, 0, count] = pdu
            && let Some(place) = address.checked_sub(u16::from_be_bytes([high, low]))
            && place < count.into()
        {
            let (byte, mask) = (&mut reply[2 + usize::from(place / 8)], 1 << (place % 8));
            *byte = if on { *byte | mask } else { *byte & !mask };
        }
        Some(reply)
    })
}

fn values(unit: &Fake, names: &str) -> Vec<Value> {
    unit.mbrtu(&format!("get {names}")).json().iter().map(|row| row["value"].clone()).collect()
}

#[test]
fn what_a_pr112_still_shows_from_before_a_fault_is_no_value() {
    let bus = Emulator::start("1=pr112");
    let unit = with_bit(&bus, 10, true);
    assert_eq!(values(&unit, "i1 trip_i1 l_threshold"), vec![Value::Null; 3]);
}

#[test]
fn a_trip_that_a_pr112_is_still_storing_is_not_shown() {
    // "Trip data available" is discrete input 17 (§9.2.1).
    let bus = Emulator::start("1=pr112");
    assert_eq!(values(&with_bit(&bus, 17, false), "trip_cause trip_i1"), vec![Value::Null; 2]);
    assert!(!values(&with_bit(&bus, 17, true), "trip_cause trip_i1").contains(&Value::Null));
}

#[test]
fn a_trip_is_not_shown_if_its_storing_ends_or_begins_during_the_reading() {
    // "Trip data available" is bit 15 of register 33 (1SDH000658R0001 §8.3.3).
    for (before, after, shown) in
        [(1, 1, json!(900)), (0, 1, Value::Null), (1, 0, Value::Null), (0, 0, Value::Null)]
    {
        let mut unit = Scripted::of("pr223ds");
        unit.set(INPUT, 33, &[before << 15]);
        // An L trip at 900 A.
        unit.set(INPUT, 200, &[900]);
        unit.set(INPUT, 275, &[1]);
        let unit = Fake::start(move |_, pdu| {
            if pdu.starts_with(&[INPUT, 0, 200]) {
                unit.set(INPUT, 33, &[after << 15]);
            }
            unit.answer(pdu)
        });
        assert_eq!(values(&unit, "trip_currents.i1"), [shown], "{before} {after}");
    }
}

#[test]
fn a_pr112_current_at_its_ceiling_is_marked() {
    // Sixteen times the rated current of 1600 A (RH0295.001 §8.1.5).
    let at_ceiling = |address, word| if matches!(address, 100 | 200) { 25_600 } else { word };
    let bus = Emulator::start("1=pr112");
    let unit = with_inputs(&bus, at_ceiling);
    let rows = unit.mbrtu("get i1 i2").json();
    assert_eq!([&rows[0]["saturated"], &rows[1]["saturated"]], [&json!(true), &Value::Null]);
    assert_eq!(unit.mbrtu("log trips").json()[0]["saturated"], true);
}

#[test]
fn a_pr223ds_trip_report_without_a_cause_or_with_all_is_discarded() {
    // 1SDH000658R0001 §8.3.11; the trip bits are at 275, and at 1007 in the history.
    let edits: [fn(u16, u16) -> u16; 2] = [
        |address, word| if matches!(address, 275 | 1007) { 0 } else { word },
        |address, word| if matches!(address, 275 | 1007) { 0xFFFF } else { word },
    ];
    let bus = Emulator::start("1=pr223ds");
    for edit in edits {
        let shown = values(&with_inputs(&bus, edit), "trip_report trip_currents trip.report");
        assert!(shown.len() > 12 && shown.iter().all(Value::is_null), "{shown:?}");
    }
}

#[test]
fn a_pr223ds_frequency_at_its_limit_is_marked() {
    let bus = Emulator::start("1=pr223ds");
    let unit = with_inputs(&bus, |address, word| if address == 34 { word | 1 << 14 } else { word });
    assert_eq!(unit.mbrtu("get frequency").json()[0]["saturated"], true);
    assert_eq!(bus.mbrtu("get frequency").json()[0]["saturated"], Value::Null);
}

#[test]
fn a_status_does_not_deny_a_trip_that_it_could_not_read() {
    let table = Emulator::start("1=tpcm 2=pr112 --quirk lost-link").mbrtu("status --unit 1,2").ok();
    let last_words: Vec<_> =
        table.lines().filter_map(|row| row.split_whitespace().last()).collect();
    assert_eq!(last_words, ["last_trip", "n/a", "n/a"]);
}

#[test]
fn one_look_at_the_fault_serves_the_position_and_the_mode() {
    let bus = Emulator::start("1=pr112 --quirk lost-link");
    // A request for the fault's bit alone would be a second look.
    let fake = Fake::before(&bus, |pdu, pass| match pdu {
        [2, 0, 10, 0, 1] => exception(pdu, 4),
        _ => pass(),
    });
    let rows = fake.mbrtu("get closed mode -d pr112").json();
    let values: Vec<_> = rows.iter().map(|row| &row["value"]).collect();
    assert_eq!(values, [&json!(true), &Value::Null]);
}

#[test]
fn a_failed_look_at_the_fault_says_that_events_were_read() {
    let bus = Emulator::start("1=pr112");
    // The fault's bit is discrete input 10 (§9.2.1).
    let fake = Fake::before(&bus, |pdu, pass| match pdu {
        [2, 0, 10, 0, 1] => exception(pdu, 4),
        _ => pass(),
    });
    let said = |names| fake.mbrtu(&format!("get {names} -d pr112")).fails(1);
    assert!(said("settings_changed mode").contains("events may be lost"));
    assert!(!said("mode").contains("events may be lost"));
}

#[test]
fn a_pr223ds_trip_follows_the_flag_that_was_frozen_with_it() {
    let bus = Emulator::start("1=pr223ds");
    // 150 in the trip's first current, and "nominal current unknown" in its copy of the state.
    let unit = with_inputs(&bus, |address, word| match address {
        200 => 150,
        273 => word | 1 << 13,
        _ => word,
    });
    let got = &unit.mbrtu("get trip_currents.i1 i1").json();
    let logged = &unit.mbrtu("log last-trip").json()[0];
    assert_eq!([&got[0]["value"], &logged["i1"]], [1.5, 1.5]);
    assert_eq!([&got[0]["unit"], &logged["i1_unit"], &got[1]["unit"]], ["In", "In", "A"]);
}

#[test]
fn a_pr122vf_current_at_its_ceiling_is_marked() {
    let bus = Emulator::start("1=pr122vf");
    // Ten times the rated current of 1600 A (1SDH000922R0001 §11.10).
    let unit = with_inputs(&bus, |address, word| if address == 203 { 16_000 } else { word });
    let rows = unit.mbrtu("get i1 i2").json();
    assert_eq!([&rows[0]["saturated"], &rows[1]["saturated"]], [&json!(true), &Value::Null]);
    assert!(unit.mbrtu("get i1 --every 1ms --count 1").ok().contains("16000 A (saturated)"));
    assert_eq!(unit.mbrtu("status --unit 1").json()[0]["saturated"], true);
}

#[test]
fn a_position_that_the_unit_doubts_is_not_available() {
    let bus = Emulator::start("1=pr112 2=pr223ds 3=pr122vf --quirk undefined-position");
    // The PR122/VF's contacts come to disagree only as it tries to move.
    bus.mbrtu("command open --unit 3 --yes").fails(1);
    let rows = bus.mbrtu("get closed --unit 1-3").json();
    assert!(rows.len() == 3 && rows.iter().all(|row| row["value"].is_null()), "{rows:?}");
}

#[test]
fn a_recorder_that_a_setting_has_stopped_is_pointed_out() {
    let unit = Scripted::of("pr122vf").start();
    for (change, warns) in [("recorder_rate=600Hz", true), ("l_threshold=0.8In", false)] {
        let ran = unit.mbrtu(&format!("set {change} --yes")).run();
        assert_eq!(
            (ran.status, ran.stderr.contains("restart-recorder")),
            (Some(0), warns),
            "{ran:?}"
        );
    }
}

#[test]
fn a_full_set_of_values_repairs_a_pr223ds_that_refuses_to_show_its_own() {
    let bus = Emulator::start("1=pr223ds");
    let pair = |row: &Value| {
        let value = row["value"].as_str().map_or_else(|| row["value"].to_string(), String::from);
        format!("{}={value}", row["name"].as_str().unwrap())
    };
    bus.mbrtu("set test_date=2025-01-01 --yes").ok();
    let pairs: Vec<_> = bus.mbrtu("get settings").json().iter().map(pair).collect();
    // Until Stop has been written, "parameters invalid" is set and reads of them get exception 04.
    let mut is_repaired = false;
    let unit = Fake::before(&bus, move |pdu, pass| {
        let address = if pdu.len() > 2 { u16::from_be_bytes([pdu[1], pdu[2]]) } else { 0 };
        is_repaired |= is_write(pdu) && address == 10;
        if !is_repaired && matches!(pdu[0], 3 | 4) && (326..348).contains(&address) {
            return exception(pdu, 4);
        }
        let mut reply = pass()?;
        if !is_repaired && pdu[0] == 4 && address == 33 {
            reply[2] |= 1 << 3;
        }
        Some(reply)
    });
    let rows = pairs.iter().fold(unit.mbrtu("set --yes"), |call, pair| call.arg(pair)).json();
    assert!(rows.iter().all(|row| row["old"].is_null() && row["written"] == true), "{rows:?}");
}

#[test]
fn a_status_shows_a_withdrawn_breaker_and_an_earth_fault_at_the_ceiling() {
    // RH0295.001: "connected" is discrete input 5, and the trip's currents are at 200.
    let bus = Emulator::start("1=pr112");
    assert_eq!(bus.mbrtu("status --unit 1").json()[0]["withdrawn"], false);
    let unit = with_bit(&bus, 5, false);
    let row = &unit.mbrtu("status --unit 1").json()[0];
    assert_eq!([&row["withdrawn"], &row["trip_latched"]], [true, false]);
    assert!(unit.mbrtu("status --unit 1").ok().contains("closed, withdrawn"));

    let unit = with_inputs(&bus, |address, word| match address {
        106 | 206 => 120,
        108 | 208 => 700,
        200 => 25_600,
        _ => word,
    });
    let row = &unit.mbrtu("status --unit 1").json()[0];
    for shown in [row, &row["last_trip"]] {
        assert_eq!([&shown["i_neutral"], &shown["ig"]], [120, 700]);
    }
    assert_eq!([&row["saturated"], &row["last_trip"]["saturated"]], [false, true]);
}

#[test]
fn a_status_marks_a_trip_that_the_unit_does_not_give() {
    let bus = Emulator::start("1=ref601");
    let unit = Fake::before(&bus, |pdu, pass| match pdu {
        [4, 0, 0, 0, 28] => exception(pdu, 8),
        _ => pass(),
    });
    let row = &unit.mbrtu("status --unit 1").json()[0];
    assert_eq!([&row["position"], &row["trip_unreadable"]], [&json!("closed"), &json!(true)]);
    assert!(unit.mbrtu("status --unit 1").ok().trim_end().ends_with("unreadable"));
}

#[test]
fn a_pr223ds_log_keeps_its_numbers_around_an_invalid_place() {
    // 1SDH000658R0001 §8.3.20: register 24 moves the window, whose trip bits are at 1007.
    let mut unit = Scripted::of("pr223ds");
    let unit = Fake::start(move |_, pdu| {
        if let [6, 0, 24, 0, place] = *pdu {
            let index = if place <= 3 { place.into() } else { 127 };
            unit.set(INPUT, 999, &[100 * index]);
            unit.set(INPUT, 1007, &[u16::from(place != 2), 0, 0, 0, index]);
        }
        unit.answer(pdu)
    });
    let rows = unit.mbrtu("log trips").json();
    let numbered: Vec<_> = rows.iter().map(|row| [&row["entry"], &row["i1"]]).collect();
    assert_eq!(numbered, [[1, 100], [3, 300]]);
}
