//! `status`, `backup`, `diff` and `command set-clock` with `--site`.

use std::fs;
use std::net::TcpListener;
use std::path::PathBuf;

use serde_json::{Value, json};

use crate::support::{ALL, Emulator, Mbrtu, mbrtu, units};

const METER: &str = "name,table,address,type,scale,unit,access,factory,na
voltage,input,0,u16,0.1,V,r,230.5,0xFFFF
alarms,input,5,u16,,,r-clears,3,
limit,holding,0,u16,1,A,rw,100,
";

/// A folder with the map `meter.csv`, for a site file and all that comes of it.
pub(crate) struct Folder(tempfile::TempDir);

impl Folder {
    pub(crate) fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.path("meter.csv"), METER).unwrap();
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Emulates `units`, and the meter at unit 7.
    pub(crate) fn emulate(&self, units: &str) -> Emulator {
        Emulator::start(&format!("{units} 7={} --script -", self.path("meter.csv").display()))
    }

    pub(crate) fn write_site(&self, buses: &[String]) {
        fs::write(self.path("site.toml"), format!("format = 1\n{}", buses.concat())).unwrap();
    }

    /// A call of the tool in this folder, for its site.
    pub(crate) fn mbrtu(&self, line: &str) -> Mbrtu {
        let mut call = mbrtu(&format!("{line} --site site.toml"));
        call.command.current_dir(self.0.path());
        call
    }
}

/// A bus for a site file. `rest` has its further keys and its units.
pub(crate) fn bus(name: &str, address: &str, rest: &str) -> String {
    format!(
        "[[bus]]\nname = '{name}'\ntcp = '{address}'\ntimeout = '20s'\nevery = '50ms'\n{rest}\n"
    )
}

pub(crate) fn unit(name: &str, address: impl std::fmt::Display, rest: &str) -> String {
    format!("[[bus.unit]]\nname = '{name}'\nunit = {address}\n{rest}\n")
}

/// The five devices under their own names, to be identified, and the meter.
pub(crate) fn all_units() -> String {
    let breakers = units().map(|(address, device)| unit(device, address, ""));
    breakers.chain([unit("meter", 7, "map = 'meter.csv'")]).collect()
}

/// An address at which nothing listens.
pub(crate) fn dead_address() -> String {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string()
}

fn column(rows: &[Value], key: &str) -> Value {
    rows.iter().map(|row| row[key].clone()).collect()
}

/// The rows of a call that ends with `status`, and its standard error.
fn rows(call: Mbrtu, status: i32) -> (Vec<Value>, String) {
    let ran = call.arg("--format=json").run();
    assert_eq!(ran.status, Some(status), "{ran:#?}");
    (serde_json::from_str(&ran.stdout).unwrap(), ran.stderr)
}

#[test]
fn status_shows_every_unit_and_a_dead_one_fails_only_itself() {
    let folder = Folder::new();
    let emulator = folder.emulate(ALL);
    emulator.tell("2 trip overload", "tripped");
    folder.write_site(&[
        bus("down", &dead_address(), &unit("far", 1, "device = 'tpcm'")),
        bus("hall", &emulator.address, &(unit("gone", 9, "") + &all_units())),
        bus("again", &emulator.address, &unit("mistaken", 2, "device = 'ref601'")),
    ]);
    let (rows, stderr) = rows(folder.mbrtu("status"), 1);
    let names =
        ["far", "gone", "tpcm", "pr112", "pr223ds", "pr122vf", "ref601", "meter", "mistaken"];
    assert_eq!(column(&rows, "breaker"), json!(names));
    assert_eq!(column(&rows[2..7], "device"), json!(names[2..7]));
    assert_eq!(column(&rows[2..5], "position"), json!(["closed", "tripped", "closed"]));
    let failed = rows.iter().filter(|row| !row["error"].is_null()).cloned().collect::<Vec<_>>();
    assert_eq!(column(&failed, "breaker"), json!(["far", "gone", "mistaken"]));
    assert_eq!(column(&rows[7..], "online"), json!([true, false]));
    assert!(stderr.contains("mistaken: unit 2 is an ABB PR112"), "{stderr}");
    assert!(stderr.ends_with("3 of 9 units could not be read\n"), "{stderr}");
}

#[test]
fn a_second_backup_touches_only_what_has_changed_and_diff_shows_it() {
    let folder = Folder::new();
    let emulator = folder.emulate(ALL);
    folder.write_site(&[bus(
        "hall",
        &emulator.address,
        &all_units().replace("'tpcm'", "'../Q/1'"),
    )]);
    folder.mbrtu("backup --out saved").ok();
    let names = ["%2E.%2FQ%2F1", "pr112", "pr223ds", "pr122vf", "ref601", "meter"];
    let paths = names.map(|name| folder.path(&format!("saved/{name}.toml")));
    let read = || paths.each_ref().map(|path| fs::read_to_string(path).unwrap());
    for (path, text) in paths.iter().zip(read()) {
        fs::write(path, text + "# a note\n").unwrap();
    }
    assert_eq!(folder.mbrtu("diff saved").json(), [] as [Value; 0]);

    emulator.mbrtu("set l_threshold=0.8In --yes --unit 2").ok();
    emulator.mbrtu("write holding 0 120 --unit 7").ok();
    let other_unit = read()[2].replace("serial_number = \"", "serial_number = \"X");
    fs::write(&paths[2], other_unit).unwrap();
    let (rows, _) = rows(folder.mbrtu("diff saved"), 3);
    assert_eq!(column(&rows, "breaker"), json!(["pr112", "pr223ds", "meter"]));
    assert_eq!(column(&rows, "name"), json!(["l_threshold", "serial_number", "limit"]));
    assert_eq!((&rows[2]["left"], &rows[2]["right"]), (&json!(100), &json!(120)));

    folder.mbrtu("backup --out saved").ok();
    assert_eq!(
        read().map(|it| it.ends_with("# a note\n")),
        [true, false, false, true, true, false]
    );
    fs::remove_file(&paths[4]).unwrap();
    let (rows, stderr) = self::rows(folder.mbrtu("diff saved"), 1);
    assert!(rows.is_empty() && stderr.contains("ref601: cannot read"), "{stderr}");
}

#[test]
fn set_clock_sets_each_unit_that_has_one() {
    let folder = Folder::new();
    let emulator = folder.emulate(ALL);
    folder.write_site(&[bus("hall", &emulator.address, &(all_units() + &unit("gone", 9, "")))]);
    let call = |line| folder.mbrtu(line).arg("2031-05-06 07:08:09").env("MBRTU_PASSWORD", "Level1");
    let (dry, _) = rows(call("command set-clock --dry-run"), 1);
    assert_eq!(dry[0]["outcome"], "not sent (dry run)");
    let (rows, _) = rows(call("command set-clock"), 1);
    let outcomes = ["done", "no clock", "no clock", "done", "done", "no clock", "failed"];
    assert_eq!(column(&rows, "outcome"), json!(outcomes));
    emulator.tell("5 trip overload", "tripped");
    let status = emulator.mbrtu("status --unit 5").json();
    assert!(status[0]["last_trip"]["time"].as_str().unwrap().starts_with("2031-05-06 07:"));
    let error = call("command set-clock").error(1);
    assert_eq!((&error["verdict"], &error["written"]), (&json!("changed"), &json!(3)));
}

#[test]
fn a_wrong_call_or_file_is_refused_before_a_bus_is_opened() {
    let (folder, gateway) = (Folder::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let good = bus("hall", &gateway.local_addr().unwrap().to_string(), &unit("Q1", 1, ""));
    folder.write_site(std::slice::from_ref(&good));
    for (line, expected) in [
        ("command open", "the only command is set-clock"),
        ("command set-clock never", "usage: set-clock"),
        ("status --baud 9600", "--baud belongs in the site file"),
        ("backup --out saved --device tpcm", "--device belongs in the site file"),
        ("diff nowhere", "cannot read the folder nowhere"),
        ("monitor --mqtt mqtt://me:secret@127.0.0.1", "--mqtt: a password does not belong"),
    ] {
        let message = folder.mbrtu(line).fails(2);
        assert!(message.contains(expected) && !message.contains("secret"), "{message}");
    }
    folder.write_site(&[good, unit("Q2", 2, "evry = 1")]);
    for line in ["status", "monitor --journal events", "backup --out saved"] {
        assert!(folder.mbrtu(line).fails(2).contains("line 15: `evry` does not belong here"));
    }
    gateway.set_nonblocking(true).unwrap();
    assert!(gateway.accept().is_err());
    assert!(!folder.path("saved").exists() && !folder.path("events").exists());
}
