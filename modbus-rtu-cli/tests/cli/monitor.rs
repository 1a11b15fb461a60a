//! `mbrtu monitor`: its journal, its metrics, its page and its gateway.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::site::{Folder, all_units, bus, dead_address, unit};
use crate::support::fake::{Fake, exception, registers};
use crate::support::{ALL, Emulator, PATIENCE, Running, mbrtu, units};

struct Monitor {
    running: Running,
    first_line: String,
}

impl Monitor {
    fn start(folder: &Folder) -> Self {
        let running = folder.mbrtu("monitor --journal events --http 127.0.0.1:0").start();
        Self { first_line: running.stdout.wait_for("monitoring"), running }
    }

    /// The address after `words` in its first line.
    fn address(&self, words: &str) -> &str {
        self.first_line.split_once(words).unwrap().1.split(['/', ';']).next().unwrap()
    }

    fn request(&self, line: &str) -> String {
        let (mut stream, mut reply) =
            (TcpStream::connect(self.address("http://")).unwrap(), String::new());
        write!(stream, "{line} HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut reply).map(|_| reply).unwrap()
    }

    /// The metrics, once they have each of `lines`.
    #[track_caller]
    fn metrics_with(&self, lines: &[&str]) -> String {
        let has_all = |text: &String| lines.iter().all(|line| text.contains(line));
        until(|| self.request("GET /metrics"), has_all)
    }
}

#[track_caller]
fn until<T: std::fmt::Debug>(look: impl Fn() -> T, is_there: impl Fn(&T) -> bool) -> T {
    let started = Instant::now();
    loop {
        match look() {
            found if is_there(&found) => return found,
            found => assert!(started.elapsed() < PATIENCE, "it stays at {found:#?}"),
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// The whole lines of a journal that are of one of the `sorts`.
fn events(folder: &Folder, file: &str, sorts: &[&str]) -> Vec<Value> {
    let text = fs::read_to_string(folder.path(file)).unwrap_or_default();
    let lines = text.split_inclusive('\n').filter(|line| line.ends_with('\n'));
    let events = lines.map(|line| serde_json::from_str::<Value>(line).unwrap());
    events.filter(|it| sorts.contains(&it["event"].as_str().unwrap())).collect()
}

#[track_caller]
fn await_events(folder: &Folder, sorts: &[&str], count: usize) -> Vec<Value> {
    let found = until(|| events(folder, "events", sorts), |found| found.len() >= count);
    assert_eq!(found.len(), count, "{found:#?}");
    found
}

/// How many trips `events` describe or count as missed.
fn trips(events: &[Value], name: &str) -> u64 {
    let count = |it: &Value| if it["event"] == "trip" { 1 } else { it["count"].as_u64().unwrap() };
    events.iter().filter(|it| it["name"] == name).map(count).sum()
}

fn trip_and_close(emulator: &Emulator, units: &str, last: u8) {
    for (step, done) in [("trip overload", "tripped"), ("reset", "reset"), ("close", "closed")] {
        let said = emulator.tell(&format!("{units} {step}"), &format!("unit {last}:"));
        assert!(said.contains(done) && !said.contains("cannot"), "{said}");
    }
}

#[test]
fn each_trip_is_there_once_after_kills_and_a_rotation() {
    let folder = Folder::new();
    let emulator = folder.emulate(ALL);
    folder.write_site(&[bus("hall", &emulator.address, &all_units())]);
    let mut monitor = Some(Monitor::start(&folder));
    await_events(&folder, &["online"], 6);
    let all = || ["events.1", "events"].map(|it| events(&folder, it, &["trip", "missed"])).concat();
    for round in 0..12 {
        trip_and_close(&emulator, "1-5", 5);
        std::thread::sleep(Duration::from_millis(13 * round));
        if round == 6 {
            until(all, |found| units().all(|(_, name)| trips(found, name) == 7));
            fs::rename(folder.path("events"), folder.path("events.1")).unwrap();
            continue;
        }
        drop(monitor.take());
        monitor = (round % 6 != 2).then(|| Monitor::start(&folder));
    }
    let found = until(all, |found| units().all(|(_, name)| trips(found, name) >= 12));
    assert_eq!(Vec::from_iter(units().map(|(_, name)| trips(&found, name))), [12; 5]);
    assert!(found.iter().all(|it| it["event"] == "missed" || it["cause"] == "overload"));
    assert!(found.is_sorted_by(|a, b| a["id"].as_u64() < b["id"].as_u64()));
    assert_eq!(events(&folder, "events", &["online", "replaced", "settings"]), [] as [Value; 0]);
}

#[test]
fn a_changed_setting_is_one_event_also_between_two_runs() {
    let folder = Folder::new();
    let emulator = folder.emulate("2=pr112");
    let units = unit("Q", 2, "rates = { settings = '1h' }") + &unit("M", 7, "map = 'meter.csv'");
    folder.write_site(&[bus(
        "hall",
        &emulator.address,
        &format!("listen = '127.0.0.1:0'\n{units}"),
    )]);
    let monitor = Monitor::start(&folder);
    let state = || fs::read_to_string(folder.path("events.state")).unwrap_or_default();
    until(state, |state| state.matches("\"settings\"").count() == 2);

    let gateway = format!("--tcp {} --timeout 30000", monitor.address("shared at "));
    mbrtu(&format!("set l_threshold=0.8In --yes --unit 2 {gateway}")).ok();
    let found = await_events(&folder, &["settings"], 1);
    assert_eq!(found[0]["changes"][0]["setting"], "l_threshold");
    assert_eq!(found[0]["changes"][0]["new"], "0.8 In");

    drop(monitor);
    emulator.mbrtu("write holding 0 120 --unit 7").ok();
    let _monitor = Monitor::start(&folder);
    let found = await_events(&folder, &["settings"], 2);
    assert_eq!(
        found[1]["changes"],
        json!([{ "setting": "limit", "old": "100 A", "new": "120 A" }])
    );
}

#[test]
fn a_value_that_is_gone_is_absent_and_no_event_is_cleared() {
    let folder = Folder::new();
    let emulator = folder.emulate("2=pr112 3=pr223ds");
    emulator.tell("2 set i1=400A", "i1");
    // The emulated unit that stands at address 2, or 0 for none.
    static PLUGGED: AtomicU8 = AtomicU8::new(2);
    let fake = Fake::routing(&emulator, |unit| {
        Some(if unit == 2 { PLUGGED.load(SeqCst) } else { unit }).filter(|&unit| unit > 0)
    });
    let units = unit("Q", 2, "") + &unit("M", 7, "map = 'meter.csv'");
    folder.write_site(&[
        // A unit that has missed a reply is left alone for as long as that may still come.
        bus("hall", &fake.address, &units).replace("20s", "3s"),
        bus("far", &dead_address(), &unit("F", 1, "")),
    ]);
    let monitor = Monitor::start(&folder);
    monitor.metrics_with(&[
        "mbrtu_up{name=\"Q\"} 1",
        "mbrtu_up{name=\"F\"} 0",
        "mbrtu_current_amperes{name=\"Q\",phase=\"1\"} 400",
        "mbrtu_breaker_closed{name=\"Q\"} 1",
        "mbrtu_currents_saturated{name=\"Q\"} 0",
        "mbrtu_value{name=\"M\",point=\"voltage\"} 230.5",
        "mbrtu_bus_up{bus=\"far\"} 0",
        "mbrtu_bus_load_ratio{bus=\"hall\"}",
        "mbrtu_bus_lateness_seconds{bus=\"hall\"}",
        "mbrtu_bus_errors_total{bus=\"hall\",error=\"link\"} 0",
    ]);
    let offline = await_events(&folder, &["offline"], 1);
    assert!(offline[0]["reason"].as_str().unwrap().contains("cannot connect"));

    emulator.tell("2 set i1=60000A", "60000");
    monitor.metrics_with(&["mbrtu_currents_saturated{name=\"Q\"} 1"]);
    emulator.tell("7 set voltage=n/a", "voltage");
    until(|| monitor.request("GET /metrics"), |text| !text.contains("voltage\""));
    PLUGGED.store(0, SeqCst);
    let metrics = monitor.metrics_with(&["mbrtu_up{name=\"Q\"} 0", "mbrtu_up{name=\"M\"} 1"]);
    let of_unit = metrics.lines().filter(|line| line.contains("name=\"Q\""));
    let names = Vec::from_iter(of_unit.filter_map(|line| line.split('{').next()));
    assert_eq!(names, ["mbrtu_up", "mbrtu_age_seconds"]);
    await_events(&folder, &["offline"], 2);

    PLUGGED.store(3, SeqCst);
    await_events(&folder, &["replaced"], 1);
    until(|| monitor.request("GET /"), |page| page.contains("PR223DS"));
    await_events(&folder, &["trip", "missed", "settings"], 0);
    assert_eq!(fake.writes(), []);
    assert_eq!(emulator.mbrtu("read input 5 --unit 7").json()[0]["value"], 3);
}

#[test]
fn a_unit_that_begins_to_refuse_all_is_not_kept_up_by_a_slow_group() {
    static CODE: AtomicU8 = AtomicU8::new(0);
    let fake = Fake::start(|_, pdu| match CODE.load(SeqCst) {
        0 => registers(pdu, |_| 5),
        code => exception(pdu, code),
    });
    let folder = Folder::new();
    let map = "name,table,address,type,group\nb,holding,0,u16,slow\na,input,0,u16,quick\n";
    fs::write(folder.path("two.csv"), map).unwrap();
    let meter = unit("M", 1, "map = 'two.csv'\nrates = { slow = '10min' }");
    folder.write_site(&[bus("hall", &fake.address, &meter)]);
    let monitor = Monitor::start(&folder);
    monitor.metrics_with(&["mbrtu_value{name=\"M\",point=\"b\"} 5"]);
    CODE.store(4, SeqCst);
    assert!(!monitor.metrics_with(&["mbrtu_up{name=\"M\"} 0"]).contains("point=\"b\""));
    drop(monitor);
    let ran = folder.mbrtu("status").run();
    assert!(ran.status == Some(1) && ran.stderr.contains("device failure"), "{ran:?}");
}

#[test]
fn a_name_stays_text_in_the_page_and_the_metrics() {
    let folder = Folder::new();
    let emulator = folder.emulate("2=pr112");
    let odd = unit("Q", 2, "").replace("'Q'", r#""<script>\"\\\n""#);
    folder.write_site(&[bus("<b>", &emulator.address, &odd)]);
    let monitor = Monitor::start(&folder);
    monitor.metrics_with(&[r#"mbrtu_up{name="<script>\"\\\n"} 1"#]);
    let page = until(|| monitor.request("GET /"), |page| page.contains("</b> online"));
    assert_eq!(page.matches("<script>").count(), 1);
    assert!(page.contains("&lt;script&gt;&quot;") && page.contains("<title>&lt;b&gt;</title>"));
    assert!(monitor.request("POST /").starts_with("HTTP/1.0 405"));
    assert!(monitor.request("GET /../events").starts_with("HTTP/1.0 404"));
}

#[test]
fn the_site_s_commands_go_through_a_running_monitor() {
    let folder = Folder::new();
    let emulator = folder.emulate(ALL);
    let site = |place| [bus("hall", place, &format!("listen = 'LISTEN'\n{}", all_units()))];
    folder.write_site(&site(&emulator.address).map(|it| it.replace("LISTEN", "127.0.0.1:0")));
    let mut monitor = Monitor::start(&folder);
    let (shared, nowhere) = (monitor.address("shared at "), dead_address());
    folder.write_site(&site(&nowhere).map(|it| it.replace("LISTEN", shared)));
    assert_eq!(folder.mbrtu("status").json()[1]["position"], "closed");
    assert!(folder.mbrtu("monitor").fails(1).contains("bus hall: "));

    #[cfg(unix)]
    {
        // Log rotation sends this out of habit.
        monitor.running.kill(1);
        emulator.tell("2 trip overload", "tripped");
        monitor.running.stdout.wait_for("pr112: tripped: overload");
        monitor.running.kill(15);
        assert!(monitor.running.child.wait().unwrap().success());
    }
}

#[test]
fn a_journal_of_format_1_goes_on_where_it_ended() {
    let (folder, old) = (Folder::new(), include_str!("../journal-1/events"));
    fs::write(folder.path("events"), old).unwrap();
    fs::write(folder.path("events.state"), include_str!("../journal-1/events.state")).unwrap();
    // The journal has two trips of Q1, an alarm, and a threshold of 0.8 In. Q2 is offline there.
    let emulator = folder.emulate("1=pr112");
    (0..3).for_each(|_| trip_and_close(&emulator, "1", 1));
    let units = unit("Q1", 1, "") + &unit("Q2", 2, "device = 'pr112'");
    folder.write_site(&[bus("hall", &emulator.address, &units).replace("20s", "3s")]);
    let monitor = Monitor::start(&folder);
    monitor.running.stderr.wait_for("Q2 is still offline");

    let changes = &await_events(&folder, &["settings"], 2)[1]["changes"];
    assert_eq!(*changes, json!([{ "setting": "l_threshold", "old": "0.8 In", "new": "1 In" }]));
    assert_eq!(trips(&events(&folder, "events", &["trip", "missed"]), "Q1"), 3);
    await_events(&folder, &["online", "offline", "replaced"], 2);
    assert!(fs::read_to_string(folder.path("events")).unwrap().starts_with(old));
    assert!(monitor.request("GET /").contains("1 trip that the unit no longer describes"));
}
