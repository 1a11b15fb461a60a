//! `emulate` with scripts and quirks, and `status` as the way to see what they do.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::support::fake::{Fake, exception, is_write};
use crate::support::{ALL, Emulator, PATIENCE, mbrtu, units};
use crate::wire::{bytes, sealed};
use serde_json::{Value, json};
use tempfile::NamedTempFile;

fn file(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

fn status(bus: &Emulator, unit: &str) -> Value {
    bus.mbrtu(&format!("status --unit {unit}")).json().remove(0)
}

#[test]
fn status_finds_every_unit_and_its_kind_by_reads_that_clear_nothing() {
    let bus = Emulator::start(&format!("{ALL} --addressing abb"));
    bus.mbrtu("set --unit 3 l_delay=6s --yes").ok();
    let tap = Fake::tap(&bus);
    let rows = tap.mbrtu("status").json();
    assert_eq!(rows.len(), 5);
    for (row, (unit, device)) in rows.iter().zip(units()) {
        assert!(row["unit"] == unit.parse::<u8>().unwrap() && row["device"] == device, "{row}");
        assert!(row["position"] == "closed" && row["last_trip"]["cause"].is_string(), "{row}");
    }
    assert_eq!(
        [&rows[0]["i1"], &rows[0]["i2"], &rows[4]["i1"]],
        [&json!(142), &json!(138.5), &json!(412)]
    );
    assert_eq!(tap.writes(), []);
    assert_eq!(bus.get("--unit 3 new_events"), "SETTINGS_CHANGED");

    let table = bus.mbrtu("status --unit 1,3-5").ok();
    assert!(table.lines().count() == 5 && table.contains("142 A"), "{table}");
}

#[test]
fn status_has_a_line_for_a_silent_unit_and_for_one_of_another_kind() {
    let ran = Emulator::start("1=pr112 3=tpcm").mbrtu("status -u 1-3 --format json").run();
    let rows: Vec<Value> = serde_json::from_str(&ran.stdout).unwrap();
    let positions: Vec<_> = rows.iter().map(|row| &row["position"]).collect();
    assert_eq!(positions, ["closed", "unknown", "closed"]);
    assert!(ran.status == Some(1) && ran.stderr.contains("unit 2: ") && rows[1]["i1"].is_null());

    let meter = Fake::start(|_, pdu| exception(pdu, 2));
    let row = &meter.mbrtu("status -u 7").json()[0];
    assert!(row["device"].is_null() && row["position"] == "unknown" && row["last_trip"].is_null());
}

#[test]
fn a_typed_script_trips_and_operates_every_device() {
    let bus = Emulator::start(&format!("{ALL} --script -"));
    for (unit, device) in units() {
        let say = |line: &str, text| bus.tell(&format!("{unit} {line}"), text);
        say("set i1=400A i2 = 0.2 kA", "i2 is now 200 A");
        for cause in ["overload", "short-circuit", "earth-fault"] {
            // The PR122/VF has no earth-fault protection.
            if (device, cause) == ("pr122vf", "earth-fault") {
                continue;
            }
            let sentence = say(&format!("trip {cause}"), "tripped");
            assert!(sentence.starts_with("20") && sentence.contains(&format!(" unit {unit}: ")));
            let row = status(&bus, unit);
            assert!(row["position"] == "tripped" && row["last_trip"]["cause"] == cause, "{row}");
            say("trip overload", "cannot trip on overload: the breaker is not closed");
            say("reset", "reset the trip");
            say("close", "closed the breaker");
        }
        let row = status(&bus, unit);
        assert!(row["position"] == "closed" && row["i1"] == 400 && row["i2"] == 200, "{row}");

        // The REF601 has no register for an overload alarm.
        let (alarm, shown) = match device {
            "ref601" => ("internal-fault", "INTERNAL_FAULT"),
            _ => ("overload", "OVERLOAD"),
        };
        say(&format!("alarm {alarm}"), "began");
        assert_eq!(status(&bus, unit)["alarms"], shown, "{device}");
        say(&format!("clear {alarm}"), "ended");
        say("local", "local mode");
        assert_eq!(status(&bus, unit)["mode"], "local");
    }
    assert!(bus.mbrtu("command open --unit 2 --yes").fails(1).contains("Local"));
    bus.tell("2 explode\n2 remote", "remote mode");
    bus.running.stderr.wait_for("no action is called 'explode'");
    bus.mbrtu("command open --unit 2 --yes").ok();
    bus.running.stdout.wait_for("unit 2: the master opened the breaker");
}

#[test]
fn a_script_file_is_played_in_time_whatever_editor_saved_it() {
    let text = "\u{FEFF}# A bad day\r\n\r\n1-2\tSET I1 = 500,0 A\r\nWait 50 ms\r\n2 Trip Short circuit # L1\r\nwait 1h\r\n1 open";
    let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for script in [file(text), file(utf16)] {
        let bus = Emulator::start(&format!("1=pr112 2=pr112 --script {}", script.path().display()));
        bus.running.stdout.wait_for("unit 2: the breaker tripped");
        let (first, second) = (status(&bus, "1"), status(&bus, "2"));
        assert!(
            first["position"] == "closed" && first["i1"] == 500 && first["last_trip"].is_null()
        );
        assert_eq!(second["last_trip"]["i1"], 500);
    }
}

#[test]
fn a_mistake_in_a_script_file_is_named_with_its_line_before_anything_runs() {
    for (line, advice) in [
        ("2 trip overlaod", "did you mean overload"),
        ("2 trip", "cause is missing"),
        ("9 open", "no unit 9"),
        ("2 set u12=400V", "no such function"),
        ("2 set i1=400V", "i1 cannot be '400V'"),
        ("2 set i1=1,000A", "comma"),
        ("2 open now", "one word too many"),
        ("2 quirk lost-link unmapped-inputs", "no such function"),
        ("wait soon", "expected a time"),
        ("trip overload", "expected a unit"),
    ] {
        let script = file(format!("wait 1s\n\n{line}\n"));
        let call =
            format!("emulate 2=pr112 --tcp 127.0.0.1:0 --script {}", script.path().display());
        let message = mbrtu(&call).fails(2);
        assert!(message.contains("line 3: ") && message.contains(advice), "{message}");
    }
    let empty = file("# Nothing yet\n");
    let call = format!("emulate 2=pr112 --tcp 127.0.0.1:0 --script {}", empty.path().display());
    assert!(mbrtu(&call).fails(2).contains("no steps"));
}

#[test]
fn quirks_are_given_at_the_start_or_by_the_script() {
    let bus = Emulator::start("1=ref601 2=tpcm --quirk unmapped-inputs,lost-link --script -");
    assert_eq!(bus.mbrtu("command open --yes").json()[0]["outcome"], "sent");
    assert!(bus.mbrtu("get i1 --unit 2").run().stderr.contains("link"));
    bus.tell("2 quirk none", "none");
    assert_eq!(bus.get("i1 --unit 2"), 142);

    let call = "emulate 1=ref601 --tcp 127.0.0.1:0 --quirk";
    assert!(mbrtu(call).arg("strict-passwords").fails(2).contains("they have late-replies"));
    assert!(mbrtu(call).arg("grumpy").fails(2).contains("busy-spells"));
}

#[test]
fn a_breaker_that_does_not_move_is_never_done_and_is_told_once() {
    std::thread::scope(|scope| {
        for (_, device) in units().skip(1) {
            scope.spawn(move || {
                let bus = Emulator::start(&format!("1={device} --quirk stuck-breaker"));
                let tap = Fake::tap(&bus);
                tap.mbrtu("command open --yes").fails(1);
                assert_eq!(tap.requests().iter().filter(|(_, pdu)| is_write(pdu)).count(), 1);
            });
        }
    });
}

#[test]
fn the_emulators_report_their_line() {
    let bus = Emulator::start(&format!("{ALL} --baud 9600 --parity odd"));
    for unit in 1..=4 {
        let shown = bus.mbrtu(&format!("get --unit {unit}")).ok();
        let has = |name, value| shown.lines().any(|it| it.starts_with(name) && it.contains(value));
        assert!(has("baud_rate", "9600"), "{shown}");
        assert!(has("parity", "odd") || has("character_format", "8O1"), "{shown}");
    }
}

#[test]
fn a_unit_with_late_replies_holds_up_only_its_own_requests() {
    let bus = Emulator::listen("emulate 1=tpcm 2=pr112 --script -", "--rtu-over-tcp");
    bus.tell("1 quirk late-replies", "late-replies");
    let mut client = TcpStream::connect(&bus.address).unwrap();
    client.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut ask = |bodies: &[&str]| {
        bodies.iter().for_each(|body| client.write_all(&bytes(&sealed(body))).unwrap());
        let mut reply = [0; 7];
        bodies.iter().map(|_| client.read_exact(&mut reply).map(|()| reply[0]).unwrap()).collect()
    };
    // Not every reply is late.
    let is_overtaken = |order: Vec<u8>| order == [2, 2, 1];
    let (slow, quick) = ("01 03 20 00 00 01", "02 04 00 64 00 01");
    assert!((0..20).any(|_| is_overtaken(ask(&[slow, quick, quick]))));
}
