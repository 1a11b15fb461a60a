//! `--errors json`: what a failure has done to the unit.

use serde_json::{Value, json};

use crate::support::fake::{Fake, exception, is_write};
use crate::support::scripted::Scripted;
use crate::support::{ALL, Emulator, mbrtu, units};

/// The verdict, the exception and the count of values written.
fn facts(error: Value) -> Value {
    json!([error["verdict"], error["exception"], error["written"]])
}

#[test]
fn a_wrong_call_is_not_sent_wherever_the_option_stands() {
    for call in ["--errors json read nothing", "read --errors=JSON", "close --bad --errors json"] {
        let error: Value = serde_json::from_str(&mbrtu(call).fails(2)).unwrap();
        assert_eq!(facts(error), json!(["not-sent", null, 0]), "{call}");
    }
    let error = mbrtu("set -d pr112").arg("l_threshold=\"\n\u{1B}").error(2);
    assert!(error["message"].as_str().unwrap().contains("l_threshold cannot be"));
    assert!(mbrtu("read --errors text").fails(2).starts_with("mbrtu: "));
    assert_eq!(mbrtu("open --port no-such-port --yes").error(1)["verdict"], "not-sent");
}

#[test]
fn a_raw_request_has_the_verdict_of_its_transaction() {
    let unit = Fake::start(|_, pdu| exception(pdu, pdu[2]).filter(|_| pdu[2] != 0));
    for (call, expected) in [
        ("read holding 2", json!(["refused", 2, 0])),
        ("write holding 3 1", json!(["refused", 3, 0])),
        ("read holding 2 --every 1ms --count 2", json!(["refused", 2, 0])),
        // The gateway's target has not answered, and may have carried it out.
        ("write holding 11 1", json!(["unknown", 11, 0])),
    ] {
        assert_eq!(facts(unit.mbrtu(call).error(1)), expected, "{call}");
    }
    for (call, verdict) in [("read holding 0", "unchanged"), ("write holding 0 1", "unknown")] {
        let error = unit.with_defaults(&format!("{call} --timeout 50 --trace")).error(1);
        assert_eq!(facts(error), json!([verdict, null, 0]), "{call}");
    }
}

#[test]
fn a_command_that_is_refused_differs_from_one_that_is_lost() {
    let bus = Emulator::start(ALL);
    for (unit, device) in units().skip(1) {
        for call in ["open", "command open"] {
            let error = |code| {
                let line = Fake::before(&bus, move |pdu, pass| match is_write(pdu) {
                    true => exception(pdu, code),
                    false => pass(),
                });
                facts(line.mbrtu(&format!("{call} -u {unit} --yes")).error(1))
            };
            assert_eq!(error(3), json!(["refused", 3, 0]), "{device}: {call}");
            assert_eq!(error(11)[0], "unknown", "{device}: {call}");
        }
    }
    assert_eq!(facts(bus.mbrtu("open -u 9 --yes").error(1))[0], "not-sent");
    assert_eq!(facts(bus.mbrtu("open -u 2").error(2)), json!(["not-sent", null, 0]));
}

#[test]
fn a_set_that_stops_part_way_counts_what_it_wrote() {
    let (mut relay, mut writes) = (Scripted::of("ref601"), 0);
    let relay = Fake::start(move |_, pdu| {
        writes += usize::from(is_write(pdu));
        if is_write(pdu) && writes > 1 { exception(pdu, 3) } else { relay.answer(pdu) }
    });
    let call = relay.mbrtu("set group_1.i_low_threshold=1.7In group_1.i_high_delay=0.5s --yes");
    assert_eq!(facts(call.error(1)), json!(["changed", 3, 1]));
}

#[test]
fn a_session_that_is_aborted_has_changed_nothing() {
    let mut unit = Scripted::of("pr223ds");
    // The threshold is register 340 (1SDH000658R0001 Table 37).
    let unit = Fake::start(move |_, pdu| match is_write(pdu) && pdu[1..3] == [1, 84] {
        true => exception(pdu, 3),
        false => unit.answer(pdu),
    });
    let error = unit.mbrtu("set l_threshold=0.8In --yes").error(1);
    assert!(error["verdict"] == "refused" || error["verdict"] == "unchanged", "{error}");
    assert_eq!([&error["exception"], &error["written"]], [3, 0]);
}

#[test]
fn a_difference_has_a_line_too() {
    let (bus, folder) = (Emulator::start("1=pr112"), tempfile::tempdir().unwrap());
    let file = folder.path().join("q1.toml");
    let on_file = |call| bus.mbrtu(call).arg(file.to_str().unwrap());
    bus.mbrtu("backup").arg(&format!("--out={}", file.display())).ok();
    bus.mbrtu("set l_threshold=0.8In --yes").ok();
    assert_eq!(facts(on_file("diff").error(3)), json!(["not-sent", null, 0]));
    assert_eq!(on_file("diff").run().stderr, "");
}
