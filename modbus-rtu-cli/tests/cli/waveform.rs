//! `waveform`, against the emulator's recording of a fault.

use std::fs;

use crate::support::Emulator;

#[test]
fn each_extension_gives_its_format_and_the_tag_stays_text() {
    let (bus, folder) = (Emulator::start("1=pr122vf"), tempfile::tempdir().unwrap());
    bus.mbrtu("set -d pr122vf").arg("tag_name==<b>,&\"").ok();
    let download = |name: &str| {
        let path = folder.path().join(name);
        bus.mbrtu("waveform -d pr122vf").arg("--out").arg(path.to_str().unwrap()).ok();
        fs::read_to_string(path).unwrap()
    };
    let csv = download("fault.CSV");
    assert!(csv.starts_with("time_s,i1_a,i2_a,i3_a,") && csv.lines().count() == 961);
    let svg = download("fault.svg");
    assert!(
        svg.contains(r#"class="trigger""#) && svg.contains("<polyline") && !svg.contains("<b>")
    );
    assert!(download("fault.cfg").starts_with("_<b>_&_,PR122/VF VF0000000122,1999\r\n"));
    assert_eq!(fs::read_to_string(folder.path().join("fault.dat")).unwrap().lines().count(), 960);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 4);
}

#[test]
fn a_failure_leaves_an_existing_file_untouched() {
    let (bus, folder) =
        (Emulator::listen("emulate 1=pr122vf", "--rtu-over-tcp"), tempfile::tempdir().unwrap());
    let path = folder.path().join("fault.csv");
    fs::write(&path, "old").unwrap();
    let waveform = |options: &str, path: &std::path::Path| {
        bus.mbrtu(&format!("waveform {options}")).arg("--out").arg(path.to_str().unwrap())
    };
    assert!(waveform("-d pr122vf", &path.with_extension("xls")).fails(2).contains(".csv"));
    assert!(waveform("-d pr122vf", &path.join("below.csv")).fails(2).contains("cannot write"));
    assert!(waveform("-d pr112", &path).fails(2).contains("no waveform recorder"));

    let mut running = waveform("-d pr122vf --trace", &path).start();
    running.stderr.wait_for("< 01 46");
    drop(bus);
    assert_eq!(running.child.wait().unwrap().code(), Some(1));
    assert_eq!(
        (fs::read_to_string(&path).unwrap(), fs::read_dir(&folder).unwrap().count()),
        ("old".into(), 1)
    );
}

#[test]
fn a_running_recorder_is_named() {
    let (bus, folder) = (Emulator::start("1=pr122vf"), tempfile::tempdir().unwrap());
    let waveform = || {
        bus.mbrtu("waveform -d pr122vf")
            .arg("--out")
            .arg(folder.path().join("load.csv").to_str().unwrap())
    };
    bus.mbrtu("command -d pr122vf restart-recorder --yes").ok();
    assert!(waveform().fails(1).contains("--wait"));
    bus.mbrtu("command -d pr122vf stop-recorder --yes").ok();
    assert_eq!(waveform().json()[0]["cause"], "command");
}
