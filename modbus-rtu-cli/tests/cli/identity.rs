//! What `mbrtu` does when a unit is not the device that it was told, or cannot be told apart.

use std::time::Duration;

use crate::support::fake::{Fake, exception, is_write, registers};
use crate::support::scripted::{Scripted, sace_identity};
use crate::support::{ALL, Emulator, units};
use serde_json::json;

/// A command and a setting of each device.
fn changes(device: &str) -> [&'static str; 2] {
    match device {
        "tpcm" => ["command output 1 on", "set l_threshold=200A"],
        "ref601" => ["command set-clock", "set group_1.i_low_threshold=1.5In"],
        _ => ["command open", "set l_threshold=0.8In"],
    }
}

/// A SACE unit that gives `id` to function 17, and takes whatever is written.
fn sace_unit(id: u8) -> Fake {
    Fake::start(move |_, pdu| match pdu[0] {
        0x11 => Some([vec![0x11, 22], sace_identity(id)].concat()),
        3 | 4 => registers(pdu, |_| 0),
        6 | 16 => Some(pdu[..5].to_vec()),
        _ => exception(pdu, 1),
    })
}

/// Calls `unit` of `bus` by the name of each device but its `actual` one.
fn check_other_names(bus: &Fake, unit: &str, actual: &str) {
    for (_, named) in units().filter(|&(_, named)| named != actual) {
        for call in changes(named).into_iter().chain(["get i1"]) {
            let call = format!("{call} --device {named} --unit {unit} --yes");
            let message = bus.mbrtu(&call).env("MBRTU_PASSWORD", "Level2").fails(1);
            assert!(message.contains(&format!("use --device {actual}")), "{call}: {message}");
            assert_eq!(bus.writes(), [], "{call}");
        }
    }
}

#[test]
fn no_emulator_is_written_or_read_as_another_device() {
    let bus = Emulator::start(ALL);
    let tap = Fake::tap(&bus);
    units().for_each(|(unit, actual)| check_other_names(&tap, unit, actual));
}

#[test]
fn no_scripted_unit_is_written_or_read_as_another_device() {
    for (unit, actual) in units() {
        for is_strict in [true, false] {
            let mut scripted = Scripted::of(actual);
            scripted.is_strict = is_strict;
            check_other_names(&scripted.start(), unit, actual);
        }
    }
}

#[test]
fn a_sibling_model_is_neither_closed_nor_programmed() {
    for (id, device) in [(0x03, "pr112"), (0x43, "pr223ds"), (0x12, "pr122vf")] {
        let unit = sace_unit(id);
        for call in ["command close", "set l_threshold=0.8In"] {
            let message = unit.mbrtu(&format!("{call} -d {device} --yes")).fails(1);
            assert!(message.contains("cannot be identified") && message.contains("--force"));
            assert_eq!(unit.writes(), []);
        }
    }
}

#[test]
fn an_unknown_unit_is_read_with_a_warning_and_written_only_by_force() {
    let plain = Emulator::listen("serve", "--tcp");
    let tap = Fake::tap(&plain);
    for (_, device) in units() {
        let ran = tap.mbrtu(&format!("get i1 -d {device}")).run();
        assert!(ran.status == Some(0) && ran.stderr.contains("cannot be identified"), "{ran:?}");
        for call in changes(device) {
            tap.mbrtu(&format!("{call} -d {device} --yes")).fails(1);
        }
    }
    assert!(tap.mbrtu("get i1").fails(1).contains("any known device"));
    assert_eq!(tap.writes(), []);

    tap.mbrtu("set -d ref601 group_1.i_low_threshold=1.5In --yes --force").ok();
    assert_eq!(tap.writes().len(), 1);
    assert!(!tap.mbrtu("get -d ref601 i1 --force").run().stderr.contains("identified"));
}

#[test]
fn the_device_may_be_left_out() {
    let bus = Emulator::start(&format!("{ALL} --addressing abb"));
    for (unit, device) in units() {
        for call in ["get i1", "points", "command", "log"] {
            let found = bus.mbrtu(&format!("{call} --unit {unit}")).json();
            assert_eq!(found, bus.mbrtu(&format!("{call} -u {unit} -d {device}")).json());
        }
    }
    bus.mbrtu("set l_delay=6s --unit 3 --yes").ok();
    assert_eq!(bus.get("l_delay --unit 3"), 6);
    bus.mbrtu("command open --unit 5 --yes").ok();
    assert_eq!(bus.get("closed --unit 5 -d rej601"), false);
    assert!(crate::support::mbrtu("points").fails(2).contains("--device"));
}

#[test]
fn a_broadcast_warns_of_other_devices_and_is_refused_where_it_needs_a_reply() {
    let silent = Fake::start(|_, _| None);
    for call in [
        "command close -d pr122vf",
        "command open -d pr112",
        "command set-clock -d ref601",
        "command output 1 on -d tpcm",
        "command abort-session -d pr223ds",
        "set l_delay=6s -d pr223ds",
        "get i1 -d pr223ds",
        "command open",
    ] {
        let message = silent.mbrtu(&format!("{call} --unit 0 --yes")).fails(2);
        assert!(message.contains("broadcast"), "{call}: {message}");
    }
    assert_eq!(silent.requests(), []);
    // Command 11 at register 0 (1SDH000922R0001 §8.1).
    assert_eq!(silent.with_defaults("command wink -d pr122vf -u 0").ok(), "wink: broadcast\n");
    assert_eq!(silent.requests(), [(0, vec![16, 0, 0, 0, 2, 4, 0, 11, 0, 0])]);

    let bus = Emulator::listen("emulate 1=pr223ds", "--rtu-over-tcp");
    let ran = bus.mbrtu("command open -d pr223ds --unit 0 --yes").run();
    assert_eq!((ran.status, ran.stdout.as_str()), (Some(0), "open: broadcast\n"));
    assert!(ran.stderr.contains("other kinds of device") && ran.stderr.contains("setting"));
    bus.running.stdout.wait_for("unit 1");
}

#[test]
fn a_command_whose_effect_cannot_show_is_sent_and_not_done() {
    let bus = Emulator::start("1=ref601");
    assert_eq!(bus.mbrtu("command open --yes").json()[0]["outcome"], "done");
    bus.mbrtu("set open_input=none closed_input=none --yes").ok();
    assert_eq!(bus.mbrtu("command close --yes").json()[0]["outcome"], "sent");
    assert_eq!(bus.get("closed"), json!(null));
}

#[test]
fn a_slow_tpcm_gets_its_own_timeout_unless_one_is_given() {
    let bus = Emulator::start("1=tpcm");
    let mut is_first = true;
    let slow = Fake::before(&bus, move |_, pass| {
        if std::mem::take(&mut is_first) {
            std::thread::sleep(Duration::from_millis(2400));
        }
        pass()
    });
    assert_eq!(slow.with_defaults("get i1 --retries 0").json()[0]["value"], 142);

    let never = Fake::start(|_, _| None);
    assert!(
        never.with_defaults("get i1 -d tpcm --timeout 50 --retries 0").fails(1).contains("timeout")
    );
}

#[test]
fn a_busy_unit_is_waited_for() {
    let bus = Emulator::start(ALL);
    let mut is_busy = false;
    let fitful = Fake::before(&bus, move |pdu, pass| {
        is_busy = !is_busy;
        if is_busy && !is_write(pdu) { exception(pdu, 6) } else { pass() }
    });
    for (unit, device) in units() {
        let log = if device == "ref601" { "log faults" } else { "log trips" };
        for call in ["get i1", log, &format!("{} --dry-run", changes(device)[1])] {
            fitful.mbrtu(&format!("{call} -d {device} --unit {unit}")).ok();
        }
    }
}

#[test]
fn one_exception_06_at_any_read_fails_no_call() {
    for call in ["get i1", "log last-trip", "set l_threshold=0.8In --yes"] {
        // Gives what the call printed and wrote, and the number of its reads.
        let with_busy_read = |nth: usize| {
            let (mut unit, mut reads) = (Scripted::of("pr223ds"), 0);
            let fake = Fake::start(move |_, pdu| {
                reads += usize::from(!is_write(pdu));
                if !is_write(pdu) && reads == nth { exception(pdu, 6) } else { unit.answer(pdu) }
            });
            let printed = fake.mbrtu(&format!("{call} -d pr223ds")).ok();
            let (writes, reads): (Vec<_>, _) =
                fake.requests().into_iter().partition(|(_, pdu)| is_write(pdu));
            ((printed, writes), reads.len())
        };
        let (undisturbed, reads) = with_busy_read(0);
        assert!(reads > 2, "{call}");
        for nth in 1..=reads {
            assert_eq!(with_busy_read(nth).0, undisturbed, "{call}: read {nth}");
        }
    }
}
