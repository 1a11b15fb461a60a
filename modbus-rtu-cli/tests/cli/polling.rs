//! `get` on several units, and on units that fail.

use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use crate::support::fake::{Fake, exception};
use crate::support::scripted::Scripted;
use crate::support::{ALL, Emulator, mbrtu};
use serde_json::{Value, json};

/// The lines of CSV that `get --every` has printed, without their times.
fn untimed(csv: &str) -> Vec<&str> {
    csv.lines().map(|line| line.split_once(',').unwrap().1).collect()
}

#[test]
fn several_units_of_any_kind_are_read_in_one_call() {
    let bus = Emulator::start(ALL);
    let rows = bus.mbrtu("get i1 --unit 5,1-2").json();
    let slaves: Vec<_> = rows.iter().map(|row| &row["slave"]).collect();
    assert_eq!(slaves, [1, 2, 5]);
    assert_eq!([&rows[0]["value"], &rows[2]["primary"]], [142, 412]);
    assert_eq!(bus.mbrtu("get i1 --unit 4").json()[0]["slave"], 4);
    assert!(bus.mbrtu("get i1 --unit 1,2").ok().starts_with("slave"));
    assert!(bus.mbrtu("get i1 --format csv").ok().starts_with("name,table,address,value,unit\n"));

    assert!(bus.mbrtu("get i9 --unit 1-2").fails(2).contains("i9"));
    assert!(bus.mbrtu("command open --unit 2,3 --yes").fails(2).contains("one unit"));
    bus.mbrtu("get i1 --unit 0-2").fails(2);
}

#[test]
fn a_unit_that_fails_leaves_a_row_and_the_others_are_read() {
    let bus = Emulator::start(ALL);
    // Unit 2 measures no voltage, and there is no unit 9.
    let ran = bus.mbrtu("get u12 --unit 1,2,9 --format json").run();
    let rows: Vec<Value> = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!((ran.status, rows.len()), (Some(1), 3), "{ran:?}");
    assert!(rows[0]["value"].is_number() && rows[0].get("error").is_none());
    for (row, unit) in rows[1..].iter().zip([2, 9]) {
        assert!(row["slave"] == unit && row["value"].is_null() && row["error"].is_string());
        assert!(ran.stderr.contains(&format!("unit {unit}: ")));
    }
}

#[test]
fn a_failed_poll_leaves_a_row_under_the_same_header() {
    let bus = Emulator::start("1=ref601");
    let poll = |format| {
        let mut requests = 0;
        let late_starter = Fake::before(&bus, move |pdu, pass| {
            requests += 1;
            if requests == 1 { exception(pdu, 0x0B) } else { pass() }
        });
        let call = format!("get -d ref601 i1 --every 1ms --count 2 --retries 0 --format {format}");
        late_starter.mbrtu(&call).ok()
    };
    assert_eq!(untimed(&poll("csv")), ["i1 (In),i1 (A)", ",", "0.412,412"]);
    let table = poll("text");
    assert!(table.contains("n/a") && table.contains("0.412 In = 412 A"), "{table}");
    let rows: Vec<Value> =
        poll("json").lines().map(|it| serde_json::from_str(it).unwrap()).collect();
    assert_eq!([&rows[0]["name"], &rows[0]["value"]], [&json!("i1"), &json!(null)]);
    assert!(rows[0]["error"].is_string() && rows[1]["primary"] == 412);
}

#[test]
fn mixed_units_share_the_column_of_amperes() {
    let bus = Emulator::start(ALL);
    let poll = |units| bus.mbrtu(&format!("get i1 -u {units} --every 1ms --count 1 --format csv"));
    let expected = ["slave,i1 (A),i1 (In),error", "1,142,,", "5,412,0.412,"];
    assert_eq!(untimed(&poll("1,5").ok()), expected);
}

#[test]
fn the_columns_do_not_depend_on_which_units_are_up() {
    let poll = |units| {
        let call = "get i1 i2 u12 -u 2,3 --every 1ms --count 1 --format csv";
        Emulator::start(units).mbrtu(call).run().stdout
    };
    let [both, relay, first, one, none] =
        ["2=pr112 3=pr223ds", "2=pr112 3=ref601", "2=ref601 3=tpcm", "2=pr112", "1=pr112"]
            .map(poll);
    for csv in [&relay, &first, &one, &none] {
        assert_eq!(untimed(csv)[0], untimed(&both)[0]);
    }
    assert_eq!(untimed(&one)[..2], untimed(&both)[..2]);
    assert!(untimed(&one)[2].starts_with("3,,,,,,") && one.contains("exception"), "{one}");
}

#[test]
fn a_name_that_a_unit_lacks_costs_only_that_value() {
    let rows = Emulator::start(ALL).mbrtu("get i1 u12 i2 --unit 1-2").json();
    let found: Vec<_> = rows.iter().map(|row| json!([row["name"], row["value"]])).collect();
    assert_eq!(found[1], json!(["u12", 400.2]));
    assert_eq!(found[3..], [json!(["i1", 1012]), json!(["u12", null]), json!(["i2", 987])]);
}

#[test]
fn polling_outlasts_a_gateway_that_is_down_at_the_start() {
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let call = |line| mbrtu(line).arg("--format=json").arg("--tcp").arg(&address);
    call("get i1 --every 50ms").fails(1);
    let calls = ["get -d pr112 i1 --every 50ms", "read input 100 --every 50ms"];
    let polling = calls.map(|line| call(line).start());
    for one in &polling {
        assert!(one.stdout.wait_for("error").contains(r#""value": null"#));
    }
    let _gateway = call("emulate 1=pr112").start();
    for one in &polling {
        while one.stdout.wait_for("value").contains("error") {}
    }
}

#[test]
fn a_tpcm_without_its_link_gives_no_values_and_says_why() {
    let bus = Emulator::start("1=tpcm");
    // Register 0x2000 is 0 while no breaker is connected (TemCom_PRO-UM-001-EN, Annex A).
    let cut_off = Fake::before(&bus, |pdu, pass| {
        let mut reply = pass()?;
        if pdu.starts_with(&[3, 0x20, 0x00]) {
            reply[2..4].fill(0);
        }
        Some(reply)
    });
    let ran = cut_off.mbrtu("get i1 unit_address --format json").run();
    let rows: Vec<Value> = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!([&rows[0]["value"], &rows[1]["value"]], [&json!(null), &json!(1)]);
    assert!(ran.stderr.contains("link to the breaker is down"), "{ran:?}");
    assert!(cut_off.mbrtu("log trips").run().stderr.contains("link to the breaker is down"));
}

#[test]
fn a_silent_unit_does_not_hold_up_the_others() {
    let bus = Emulator::listen("emulate 1=tpcm", "--rtu-over-tcp");
    let call = bus.mbrtu("get -d tpcm i1 --unit 1,9 --every 1ms --timeout 500 --format json");
    let polling = call.start();
    polling.stderr.wait_for("unit 9: timeout");
    assert!(polling.stderr.wait_for("passed over").contains("unit 9"));
    polling.stdout.wait_for(r#""value": 142"#);
    assert!(polling.stdout.wait_for("passed over").contains(r#""value": null"#));
}

#[test]
fn a_healthy_unit_is_read_between_the_requests_of_a_slow_one() {
    let mut units = [1, 2].map(|_| Scripted::of("pr223ds"));
    let bus = Fake::start(move |unit, pdu| {
        thread::sleep(Duration::from_millis(if unit == 2 { 600 } else { 0 }));
        units[usize::from(unit) - 1].answer(pdu)
    });
    let call = bus.mbrtu("get -d pr223ds i1 l_threshold -u 1,2 --every 1ms --format json");
    let polling = call.start();
    assert!(polling.stdout.wait_for(r#""slave": 2"#).contains(r#""value": 150"#));
    let order: Vec<_> = bus.requests().into_iter().map(|(unit, _)| unit).collect();
    let slow_turns = order.split(|&unit| unit == 1).filter(|turns| !turns.is_empty()).count();
    assert!(slow_turns >= 3, "{order:?}");
}

#[test]
fn a_dead_unit_is_seldom_asked_and_is_read_again_once_it_is_back() {
    let (mut unit, is_back) = (Scripted::of("pr223ds"), Arc::new(AtomicBool::new(false)));
    let switch = Arc::clone(&is_back);
    let bus = Fake::start(move |address, pdu| match address == 1 || switch.load(Relaxed) {
        true => unit.answer(pdu),
        false => exception(pdu, 0x0B),
    });
    let polling = bus.with_defaults("get -d pr223ds i1 -u 1,2 --every 10ms --format json").start();
    (0..50).for_each(|_| drop(polling.stdout.wait_for("error")));
    let tries = bus.requests().into_iter().filter(|&(address, _)| address == 2).count();
    assert!(tries < 10, "{tries}");
    is_back.store(true, Relaxed);
    while polling.stdout.wait_for(r#""slave": 2"#).contains("error") {}
}
