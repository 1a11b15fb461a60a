//! `open`, `close` and `reset`, and the clock.

use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::json;

use crate::support::fake::Fake;
use crate::support::{ALL, Emulator, units};

fn position(bus: &Emulator, unit: &str) -> String {
    bus.mbrtu(&format!("status -u {unit}")).json()[0]["position"].as_str().unwrap().into()
}

#[test]
fn a_tripped_breaker_is_closed_only_after_a_reset() {
    let bus = Emulator::start(&format!("{ALL} --script -"));
    let tap = Fake::tap(&bus);
    for (unit, device) in units().skip(1) {
        let call = |operation| tap.mbrtu(&format!("{operation} -u {unit} --yes"));
        assert_eq!(call("open").ok(), "open: done\n");
        assert_eq!(position(&bus, unit), "open");
        assert_eq!(call("close").json(), [json!({"name": "close", "outcome": "done"})]);
        bus.tell(&format!("{unit} trip short-circuit"), "tripped");

        tap.requests();
        for close in ["close", "close --dry-run"] {
            let error = call(close).error(1);
            assert_eq!(error["verdict"], "refused", "{device}: {error}");
            assert!(error["message"].as_str().unwrap().contains("trip"), "{device}: {error}");
        }
        assert_eq!(tap.writes(), [], "{device}");
        call("reset").ok();
        call("close").ok();
        assert_eq!(position(&bus, unit), "closed");
    }
}

#[test]
fn the_devices_own_close_names_the_trip_that_it_closes_onto() {
    let bus = Emulator::start("1=ref601 2=pr122vf 3=pr112 --script -");
    for unit in ["1", "2"] {
        let close = |rest| bus.mbrtu(&format!("command close -u {unit} {rest}"));
        bus.mbrtu(&format!("open -u {unit} --yes")).ok();
        assert_eq!(close("--yes").run().stderr, "");
        bus.tell(&format!("{unit} trip short-circuit"), "tripped");
        assert!(close("").fails(2).contains("onto a trip that nobody has reset (short-circuit"));
        let ran = close("--yes").run();
        assert_eq!((ran.status, ran.stdout.as_str()), (Some(0), "close: done\n"), "{ran:?}");
        assert!(ran.stderr.contains("warning") && ran.stderr.contains("short-circuit"), "{ran:?}");
    }
    bus.tell("3 trip short-circuit", "tripped");
    assert_eq!(bus.mbrtu("command close -u 3 --yes").error(1)["verdict"], "refused");
}

#[test]
fn nothing_moves_without_consent_or_the_means() {
    let bus = Emulator::start(ALL);
    let tap = Fake::tap(&bus);
    assert!(tap.mbrtu("open -u 2").fails(2).contains("Open the breaker (unit 2"));
    assert_eq!(tap.mbrtu("open -u 2 --dry-run").ok(), "open: not sent (dry run)\n");
    assert!(tap.mbrtu("open -u 1 --yes").fails(2).contains("TemCom PRO cannot open"));
    assert!(tap.mbrtu("open -u 0 -d pr223ds --yes").fails(2).contains("broadcast"));
    assert!(tap.mbrtu("open -u 2,3 --yes").fails(2).contains("one unit"));
    assert!(tap.mbrtu("open -u 2 -d ref601 --yes").fails(1).contains("--device pr112"));
    assert_eq!(tap.writes(), []);
}

#[test]
fn a_relay_that_cannot_show_its_position_is_not_called_done() {
    let bus = Emulator::start("1=ref601");
    bus.mbrtu("set open_input=none closed_input=none --yes").ok();
    assert_eq!(bus.mbrtu("open --yes").error(1)["verdict"], "unknown");
}

#[test]
fn a_clock_is_set_to_local_time_that_has_begun_and_is_new() {
    let now = || SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs_f64();
    let bus = Emulator::start(ALL);
    for unit in [1, 4, 5] {
        let began = now();
        let rows = bus.mbrtu(&format!("command set-clock -u {unit}")).env("TZ", "XXX-3").json();
        let time: modbus_rtu_core::quantity::DateTime =
            rows[0]["time"].as_str().unwrap().parse().unwrap();
        let epoch = "1970-01-01 03:00:00".parse().unwrap();
        // A time without its fraction would lie before the call.
        let set = time.millis_since(epoch) as f64 / 1000.0;
        assert!((began..now()).contains(&set), "{began} {set}");
    }
}
