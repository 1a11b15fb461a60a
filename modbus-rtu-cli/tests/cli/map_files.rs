//! `mbrtu map import` and `export`. The library's own tests have the habits of lists.

use std::collections::BTreeSet;
use std::fs;

use modbus_map::{Map, Point};
use serde_json::Value;

use crate::support::{ALL, Emulator, mbrtu, units};

#[test]
fn a_list_is_imported_once_the_options_say_enough() {
    let folder = tempfile::tempdir().unwrap();
    let (list, out) = (folder.path().join("list.csv"), folder.path().join("map.csv"));
    let text = "Register;Name;Type;Gain\n30011;Energy;UINT32;100\n30013;Odd;\u{1B}[2J;1\n";
    fs::write(&list, text).unwrap();
    let import = |options: &str, out: &std::path::Path| {
        let call = mbrtu(&format!("map import {options}")).arg(list.to_str().unwrap());
        call.arg("--out").arg(out.to_str().unwrap())
    };
    let message = import("", &out).fails(2);
    assert!(["--numbering", "--order", "--scale-divides"].iter().all(|it| message.contains(it)));
    assert!(!out.exists());

    let options = "--numbering modicon --order CDAB --scale-divides";
    let ran = import(options, &out).run();
    assert!(ran.stdout.ends_with("points: 1, writable: 0, rows left out: 1\n"), "{ran:?}");
    assert!(ran.stderr.ends_with("\nleft out: row 3, column Type: '[2J' is no known type\n"));
    assert!(fs::read_to_string(&out).unwrap().contains("\nenergy,input,10,u32,,cdab,,0.01,"));

    assert!(import(options, &list).fails(2).contains("being read"));
    assert_eq!(fs::read_to_string(&list).unwrap(), text);
}

#[test]
fn a_mistake_in_a_map_names_its_place_and_leaves_the_old_export() {
    let folder = tempfile::tempdir().unwrap();
    let (map, out) = (folder.path().join("em3.csv"), folder.path().join("em3.h"));
    let export = || {
        let call = mbrtu("map export --to c --map").arg(map.to_str().unwrap());
        call.arg("--out").arg(out.to_str().unwrap())
    };
    fs::write(&map, "name,table,address,type\nvolts,input,7,f32").unwrap();
    assert_eq!(export().ok(), "");
    fs::write(&map, "name,table,address,type\nvolts,input,8,float").unwrap();
    assert!(export().fails(2).contains("em3.csv: row 2, column type: 'float'"));
    assert!(fs::read_to_string(&out).unwrap().contains("#define EM3_VOLTS_ADDRESS 7u\n"));
}

#[test]
fn only_settings_that_a_plain_write_changes_are_exported_as_writable() {
    for (_, device) in units() {
        let csv = mbrtu(&format!("map export --device {device} --to csv")).ok();
        let map: Map = csv.parse().unwrap();
        let listed = mbrtu(&format!("points --device {device}")).json();
        let settings: Vec<_> = listed.iter().filter(|row| row["writable"] == true).collect();
        assert!(settings.len() > 10, "{device}");
        for point in settings.iter().filter_map(|row| map.point(row["name"].as_str().unwrap())) {
            let says_how = point.description().contains(&format!("mbrtu set --device {device}"));
            assert_eq!(point.access().is_writable(), device == "ref601", "{point:?}");
            assert_eq!(says_how, device != "ref601", "{point:?}");
        }
    }
}

/// Whether the driver's `row` says what the map's does.
fn agree(row: &Value, mapped: &Value) -> bool {
    let (name, ours, theirs) = (row["name"].as_str().unwrap(), &row["value"], &mapped["value"]);
    match name.rsplit('.').next().unwrap() {
        // The PR122/VF counts 650 to a percent, which no decimal holds. Its driver rounds.
        "contact_wear" => (ours.as_f64().unwrap() - theirs.as_f64().unwrap()).abs() < 0.001,
        // The PR112's driver picks the one of two names that goes with the unit's standard.
        "breaker_type" => theirs.as_str().unwrap().starts_with(ours.as_str().unwrap()),
        _ => ["table", "address", "value", "unit"].iter().all(|key| row[key] == mapped[key]),
    }
}

#[test]
fn each_device_reads_the_same_through_its_exported_map() {
    let emulator = Emulator::start(&format!("{ALL} --script -"));
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("map.csv");
    let file = file.to_str().unwrap();
    for (unit, device) in units() {
        emulator.tell(&format!("{unit} trip overload"), "trip");
        mbrtu(&format!("map export --device {device} --to csv --out")).arg(file).ok();
        let map = Map::load(file).unwrap();
        let groups = map.points().iter().filter(|it| !it.clears()).map(Point::group);
        // The emulated REF601 is the variant that has no sensor.
        let groups: BTreeSet<_> = groups.filter(|group| *group != "sensor").collect();
        let get = format!("get --unit {unit} {}", Vec::from_iter(groups).join(" "));
        let by_driver = || emulator.mbrtu(&get).arg("--device").arg(device).json();

        let before = by_driver();
        let mapped = emulator.mbrtu(&get).arg("--map").arg(file).json();
        let mut compared = 0;
        // Counters and clocks go on running.
        for (row, _) in before.iter().zip(by_driver()).filter(|(before, after)| *before == after) {
            let name = row["name"].as_str().unwrap();
            let point = map.point(name).or(map.point(&format!("{name}.1"))).unwrap();
            // A driver spells out times and versions, and withholds what the unit calls invalid.
            if !point.description().contains("the device's library") && !row["value"].is_null() {
                let mapped = mapped.iter().find(|it| it["name"] == name).unwrap();
                assert!(agree(row, mapped), "{device}: {row} and {mapped}");
                compared += 1;
            }
        }
        assert!(compared >= 80, "{device}: {compared} of {}", before.len());
    }
}
