//! `mbrtu map import` and `export`. The library's own tests have the habits of lists.

use std::fs;

use crate::support::{mbrtu, units};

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
        let map: modbus_map::Map = csv.parse().unwrap();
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
