//! `scan`, `points`, `get`, `set`, `command` and `log`, against `emulate`.

use std::io::Read;

use crate::support::scripted::{HOLDING, Scripted};
use crate::support::{ALL, Emulator, mbrtu, units};
use serde_json::json;

#[test]
fn scan_names_the_devices_and_their_addressing_by_harmless_reads() {
    let bus = Emulator::listen(&format!("emulate {ALL} --addressing abb"), "--rtu-over-tcp");
    bus.mbrtu("set -d pr223ds --unit 3 l_delay=6s --yes").ok();
    let ran = bus.mbrtu("scan 1-6 --timeout 2000 --trace --format json").run();
    let found: Vec<serde_json::Value> = serde_json::from_str(&ran.stdout).unwrap();
    let found: Vec<_> = found
        .iter()
        .map(|row| format!("{} {}", row["device"], row["addressing"]).replace('"', ""))
        .collect();
    assert_eq!(
        found,
        ["tpcm standard", "pr112 abb", "pr223ds abb", "pr122vf abb", "ref601 standard"]
    );
    let functions =
        ran.stderr.lines().filter_map(|line| line.split_once(" > ")).map(|(_, frame)| &frame[3..5]);
    assert!(
        functions.clone().count() > 6
            && functions.into_iter().all(|function| ["03", "04", "11"].contains(&function))
    );
    assert_eq!(bus.get("-d pr223ds --unit 3 new_events"), "SETTINGS_CHANGED");
}

#[test]
fn get_reads_every_listed_point_but_logs_and_events() {
    let bus = Emulator::start(ALL);
    for (unit, device) in units() {
        let points = mbrtu(&format!("points --device {device}")).json();
        for key in ["name", "table", "address", "count", "unit", "scale", "writable"] {
            assert!(points.iter().all(|point| point.get(key).is_some()), "{device} {key}");
        }
        let values = bus.mbrtu(&format!("get --device {device} --unit {unit}")).json();
        for value in &values {
            let point = points.iter().find(|point| point["name"] == value["name"]).unwrap();
            assert!(
                ["table", "address", "unit"].iter().all(|&key| point[key] == value[key]),
                "{value}"
            );
            assert_eq!(point["clears"], false);
        }
        let settings = points.iter().filter(|point| point["writable"] == true);
        assert!(
            settings
                .into_iter()
                .all(|point| values.iter().any(|value| value["name"] == point["name"]))
        );
    }
    let current = &bus.mbrtu("get -d ref601 --unit 5 i1").json()[0];
    assert_eq!(
        [&current["value"], &current["unit"], &current["primary"]],
        [&json!(0.412), &json!("In"), &json!(412)]
    );
    assert!(bus.mbrtu("get -d pr112 --unit 3").fails(1).contains("use --device pr223ds"));
}

#[test]
fn set_takes_values_as_people_type_them_and_shows_old_and_new() {
    let bus = Emulator::start("1=pr112");
    for (typed, address, counts) in [
        ("l_threshold=0.8In", 333, 80),
        ("L-Threshold = 0,7 In", 333, 70),
        ("s_delay=100ms", 339, 10),
        ("l_thermal_memory=ON", 335, 1),
    ] {
        bus.mbrtu(&format!("set -d pr112 --yes {typed}")).ok();
        assert_eq!(
            bus.mbrtu(&format!("read input {address}")).json()[0]["value"],
            counts,
            "{typed}"
        );
    }
    let shown = bus.mbrtu("set -d pr112 l_delay=6s --dry-run").ok();
    assert!(shown.contains("144 s") && shown.contains("6 s"), "{shown}");
    assert!(bus.mbrtu("set -d pr112 l_delay=6s").fails(2).contains("--yes"));
    assert_eq!(bus.get("-d pr112 l_delay"), 144);

    for (typed, advice) in [
        ("l_treshold=0.8In", "did you mean l_threshold"),
        ("l_threshold=1.2In", "0.4 to 1 In in steps of 0.01 In"),
        ("l_delay=4s", "3 to 144 s in steps of 3 s"),
        ("s_enabled=on", "s_threshold must be above l_threshold"),
        ("i1=5A", "read-only"),
    ] {
        let message = bus.mbrtu(&format!("set -d pr112 --yes {typed}")).fails(2);
        assert!(message.contains(advice), "{message}");
    }
}

#[test]
fn moving_a_breaker_needs_consent() {
    let bus = Emulator::start(ALL);
    for (unit, device) in units().skip(1) {
        let target = format!("--device {device} --unit {unit}");
        assert!(
            bus.mbrtu(&format!("command open {target}")).input("y\n").fails(2).contains("--yes")
        );
        assert_eq!(bus.get(&format!("closed {target}")), true);
        for (command, closed) in [("open", false), ("close", true)] {
            bus.mbrtu(&format!("command {command} {target} --yes")).ok();
            assert_eq!(bus.get(&format!("closed {target}")), closed, "{device}");
        }
        bus.mbrtu(&format!("log {} {target}", if device == "ref601" { "faults" } else { "trips" }))
            .json();
    }
    let events = bus.mbrtu("log events -d ref601 --unit 5").json();
    assert_eq!(events[2]["event"], "close-command");
    assert_eq!(bus.mbrtu("log trips -d pr122vf --unit 4").json()[0]["i1"], 9600);
}

#[test]
fn the_tpcm_takes_its_password_from_the_environment_and_never_shows_it() {
    let bus = Emulator::start("1=tpcm");
    let with = |password, line: &str| bus.mbrtu(line).env("MBRTU_PASSWORD", password);
    assert!(bus.mbrtu("set -d tpcm l_threshold=200A --yes").fails(2).contains("MBRTU_PASSWORD"));
    assert!(
        with("Level1", "set -d tpcm l_threshold=200A --yes").fails(1).contains("password is wrong")
    );
    assert!(with("Level2", "set -d tpcm l_threshold=200A").fails(2).contains("--yes"));
    assert!(with("Level2", "command -d tpcm erase-trips all").fails(2).contains("--yes"));

    let ran = with("Level2", "set -d tpcm l_threshold=200A --yes --trace").run();
    assert!(
        ran.status == Some(0) && ran.stderr.contains("hidden") && !ran.stderr.contains("4C 65"),
        "{ran:?}"
    );
    let change = &bus.mbrtu("log -d tpcm settings").json()[0];
    assert_eq!([&change["setting"], &change["previous"]], [&json!("l_threshold"), &json!(250)]);

    with("Level1", "command -d tpcm set-alarm 7 under-frequency high 45 1s 55 10s --yes").ok();
    let slot: Vec<_> =
        bus.mbrtu("read holding 0x1B2E 6").json().iter().map(|row| row["value"].clone()).collect();
    assert_eq!(slot, [105, 3, 4500, 1, 5500, 10]);
    bus.mbrtu("command -d tpcm pulse 2 100ms --yes").ok();
    assert_eq!(bus.get("-d tpcm output_2_pulses"), 1);
}

#[test]
fn text_from_a_device_stays_text() {
    let bus = Emulator::start("1=pr223ds");
    // "=1+1" and an escape sequence.
    bus.mbrtu("write holding 376 0x3D31 0x2B31 0 0 0 0x1B5B 0x324A").ok();
    let table = bus.mbrtu("get -d pr223ds labels").ok();
    assert!(table.contains(r"\x1B[2J") && !table.contains('\x1B'), "{table}");
    assert!(bus.mbrtu("get -d pr223ds tag_name --format csv").ok().contains(",'=1+1,"));
    assert!(!mbrtu("get -d pr223ds --tcp 127.0.0.1:1").arg("\x1B[2J").fails(2).contains('\x1B'));
}

#[test]
fn polling_has_timestamps_in_each_format_and_rides_out_timeouts() {
    let bus = Emulator::listen("emulate 1=tpcm", "--rtu-over-tcp");
    let poll = |format| {
        bus.mbrtu(&format!("get -d tpcm i1 i2 --every 10ms --count 2 --format {format}")).ok()
    };
    let (csv, lines, table) = (poll("csv"), poll("json"), poll("text"));
    assert!(
        csv.starts_with("time,i1 (A),i2 (A)\n20")
            && csv.ends_with(",142,138.5\n")
            && csv.lines().count() == 3,
        "{csv}"
    );
    let rows: Vec<serde_json::Value> =
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(rows.len() == 4 && rows[2]["value"] == 142 && rows[2]["time"].is_string());
    assert_eq!(table.matches("142 A").count(), 2);

    let mut silent = bus.mbrtu("get -d tpcm i1 --unit 9 --every 10ms --timeout 20").start();
    (0..3).for_each(|_| drop(silent.stderr.wait_for("timeout")));
    assert!(silent.child.try_wait().unwrap().is_none());
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let bus = Emulator::start("1=tpcm");
    for mut call in [mbrtu("points -d ref601"), bus.mbrtu("get -d tpcm --every 10ms")] {
        let mut child = call.command.spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}

#[test]
fn each_subcommand_has_an_example() {
    for name in
        "scan points get set command log waveform decode read write serve emulate".split(' ')
    {
        let help = mbrtu(&format!("{name} --help")).ok();
        assert!(
            help.split_once("Examples:").unwrap().1.contains(&format!("mbrtu {name} ")),
            "{name}"
        );
    }
}

#[test]
fn a_limit_that_depends_on_the_unit_is_spelled_out() {
    let bus = Emulator::start("1=pr112");
    let refusal = |change| bus.mbrtu(&format!("set -d pr112 {change} --yes")).fails(2);
    assert!(refusal("lc1_threshold=20%").contains("0 (off), or 50 to 100 %"));
    assert!(refusal("s_delay=40ms").contains("0.05 to 0.75 s"));
}

#[test]
fn a_threshold_may_be_given_in_amperes() {
    let bus = Emulator::start("1=pr112 2=ref601");
    assert_eq!(bus.get("rated_current"), 1600);
    bus.mbrtu("set l_threshold=1280A --yes").ok();
    assert_eq!(bus.get("l_threshold"), 0.8);
    for (typed, why) in [("1281A", "between two steps"), ("2 kA", "1.25 In where In is 1600 A")] {
        let message = bus.mbrtu(&format!("set l_threshold={typed} --yes")).fails(2);
        assert!(message.contains(why), "{message}");
    }

    let set = |changes| bus.mbrtu(&format!("set --unit 2 --yes {changes}"));
    set("earth_type=external earth_ct_primary=100A phase_ct_primary=500A").ok();
    set("group_1.i_low_threshold=600A group_1.i0_low_threshold=20A").ok();
    assert_eq!(bus.get("--unit 2 group_1.i_low_threshold"), 1.2);
    assert_eq!(bus.get("--unit 2 group_1.i0_low_threshold"), 0.2);
    let message = set("phase_ct_primary=400A group_1.i_low_threshold=600A").fails(2);
    assert!(message.contains("phase_ct_primary changes what In is"), "{message}");
}

#[test]
fn a_refused_tpcm_setting_is_named_with_its_unit_and_level() {
    let bus = Emulator::start("1=tpcm");
    let set = |password, changes| {
        bus.mbrtu(&format!("set {changes} --yes")).env("MBRTU_PASSWORD", password)
    };
    let message = set("Level2", "l_delay=9s l_threshold=400A").fails(2);
    assert!(message.contains("l_threshold") && message.contains("250 A"), "{message}");
    let message = set("Level1", "l_threshold=200A").fails(1);
    assert!(message.contains("level 2"), "{message}");
    set("Level2", "s_delay=0.2s").ok();
}

#[test]
fn a_custom_alarm_can_be_cleared() {
    let bus = Emulator::start("1=tpcm");
    let set = |args| {
        bus.mbrtu(&format!("command set-alarm 7 {args} --yes")).env("MBRTU_PASSWORD", "Level1").ok()
    };
    for word in ["none", "off"] {
        set("under-frequency high 45 1s 55 10s");
        set(word);
        assert_eq!(bus.mbrtu("read holding 0x1B2E").json()[0]["value"], 0);
    }
}

#[test]
fn clearing_a_custom_alarm_sends_command_107_with_no_kind() {
    let mut module = Scripted::of("tpcm");
    module.set(HOLDING, 0x1B2E, &[105, 3, 4500, 1, 5500, 10]);
    let module = module.start();
    module.mbrtu("command set-alarm 7 none --yes").env("MBRTU_PASSWORD", "Level1").ok();
    // The token, the command, its length in bytes and the slot (Annex E).
    let command = [16, 0x22, 0x21, 0, 11, 22, 0xA3, 0xA6, 0xE3, 0x8D, 0, 107, 0, 14, 0, 7];
    assert_eq!(module.writes()[1..], [(1, [&command[..], &[0; 12]].concat())]);
}

#[test]
fn set_clock_shows_the_time_that_it_set() {
    let bus = Emulator::start(ALL);
    for unit in [1, 4, 5] {
        let call = |time| {
            let call = bus.mbrtu(&format!("command set-clock {time} --unit {unit}"));
            call.env("MBRTU_PASSWORD", "Level1")
        };
        let said = call("2030-05-06 07:08:09").ok();
        assert!(said.contains("done") && said.contains("2030-05-06") && said.contains("07:08:09"));
        assert!(call("").json()[0]["time"].as_str().unwrap().starts_with("20"));
    }
}

#[test]
fn an_empty_log_has_its_csv_header() {
    let bus = Emulator::start("1=pr122vf 2=tpcm");
    for (unit, log, erase) in [(1, "events", "clear-event-log"), (2, "trips", "erase-trips")] {
        let read = || bus.mbrtu(&format!("log {log} --unit {unit} --format csv")).ok();
        let full = read();
        let erase = bus.mbrtu(&format!("command {erase} --unit {unit} --yes"));
        erase.env("MBRTU_PASSWORD", "Level2").ok();
        let (header, rows) = full.split_once('\n').unwrap();
        assert!(read() == format!("{header}\n") && !rows.is_empty(), "{full}");
    }
}
