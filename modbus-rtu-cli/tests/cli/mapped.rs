//! `--map` in place of `--device`, maps in `emulate`, and the types that maps bring to `read`.

use std::collections::BTreeMap;
use std::fs;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::fake::{Fake, exception, is_write, registers};
use crate::support::{ALL, Emulator, Mbrtu, mbrtu, units};
use crate::wire::{Gateway, sealed};

const METER: &str = "\
# not_restored = address
name,table,address,type,count,bits,scale,unit,na,choices,access,min,max,factory,group
voltage,input,0,f32,,,,V,,,r,,,230.5,measures
temperature,input,2,i16,,,0.1,°C,0x8000,,r,,,,measures
events,input,3,u16,,,,,,,r-clears,,,,measures
address,holding,0,u16,,,,,,,rw,1,247,1,settings
low,holding,1,u16,,,0.1,V,,,rw,50,300,207,settings
high,holding,2,u16,,,0.1,V,,,rw,50,300,253,settings
wiring,holding,3,u16,,0-3,,,,0=3P4W|5=1P2W,rw,,,3P4W,settings
limit,holding,4,u16,,,10^limit_sf,W,,,rw,,,500,settings
limit_sf,holding,5,i16,,,,,,,rw,,,1,settings
tag,holding,6,text,4,,,,,,rw,,,EM3,settings
unlock,holding,20,u32,,,,,,,w,,,,control
relay,coils,0,bool,,,,,,,rw,,,,control
";

/// A folder with `meter.csv`, in which the tool runs.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        desk.put("meter.csv", METER);
        desk
    }

    fn put(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.0.path().join(name);
        fs::write(&path, content).unwrap();
        path.display().to_string()
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn mapped(&self, mut call: Mbrtu) -> Mbrtu {
        call.command.current_dir(self.0.path());
        call.arg("--map=meter.csv")
    }

    fn emulate(&self, rest: &str) -> Emulator {
        Emulator::start(&format!("1={} {rest}", self.0.path().join("meter.csv").display()))
    }
}

type Holding = Arc<Mutex<BTreeMap<u16, u16>>>;

/// The meter's holding registers without our model. It keeps `low` below `high`, and has bits of
/// its own beside `wiring`.
fn scripted_meter() -> (Fake, Holding) {
    let words = [1, 2070, 2530, 0xAB00, 50, 1, 0x454D, 0x3300, 0, 0];
    let holding: Holding = Arc::new(Mutex::new((0..).zip(words).collect()));
    let shared = Arc::clone(&holding);
    let unit = Fake::start(move |_, pdu| {
        let mut holding = shared.lock().unwrap();
        let word = |at: usize| u16::from_be_bytes([pdu[at], pdu[at + 1]]);
        match pdu[0] {
            3 if (word(1)..word(1) + word(3)).all(|at| holding.contains_key(&at)) => {
                registers(pdu, |address| holding[&address])
            }
            6 | 16 => {
                let (mut new, first) = (holding.clone(), if pdu[0] == 6 { 3 } else { 6 });
                new.extend((word(1)..).zip((first..pdu.len()).step_by(2).map(word)));
                if new[&1] >= new[&2] {
                    return exception(pdu, 3);
                }
                *holding = new;
                Some(pdu[..5].to_vec())
            }
            _ => exception(pdu, 2),
        }
    });
    (unit, holding)
}

fn values(rows: Vec<Value>) -> Value {
    rows.iter().map(|row| (row["name"].as_str().unwrap(), row["value"].clone())).collect()
}

#[test]
fn points_are_listed_and_a_mistake_names_its_row() {
    let desk = Desk::new();
    let [low] = desk.mapped(mbrtu("points low")).json().try_into().unwrap();
    let facts = ["table", "address", "unit", "scale", "writable"].map(|key| &low[key]);
    assert_eq!(json!(facts), json!(["holding", 1, "V", 0.1, true]));
    assert!(desk.mapped(mbrtu("points control")).ok().contains("write-only"));
    for (call, complaint) in [
        ("get voltag", "did you mean voltage"),
        ("get unlock", "write-only"),
        ("get -d pr112", "cannot be used with"),
        ("get --swap-words", "own addresses and order"),
        ("set voltage=1", "read-only"),
        ("set low=49V", "50"),
        ("set low=207.05", "low cannot be"),
        ("set low=100 LOW=101", "twice"),
        ("open", "known device"),
    ] {
        let said = desk.mapped(mbrtu(call)).arg("--port=none").fails(2);
        assert!(said.contains(complaint), "{call}: {said}");
    }
    desk.put("meter.csv", METER.replace("f32", "f33"));
    assert!(desk.mapped(mbrtu("points")).fails(2).contains("row 3, column type"));
}

#[test]
fn an_emulated_map_is_read_written_and_scripted() {
    let desk = Desk::new();
    let bus = desk.emulate("2=pr112 --script -");
    let get = |names| values(desk.mapped(bus.mbrtu(&format!("get {names}"))).json());
    assert_eq!(bus.mbrtu("read input 0 2").json()[0]["value"], 0x4366);
    bus.tell("1 set voltage=231.25 V temperature=n/a tag=\"Hall A\" events=5", "events is now 5");
    assert_eq!(
        get("measures tag"),
        json!({"voltage": 231.25, "temperature": null, "tag": "Hall A"})
    );
    bus.tell("1 set tag=\"#3 b=c\" temperature=20 # it's \"new", "temperature is now 20");
    assert_eq!(get("tag"), json!({"tag": "#3 b=c"}));
    assert!(get("").get("events").is_none() && get("").get("unlock").is_none());
    assert_eq!([get("events"), get("events")], [json!({"events": 5}), json!({"events": 0})]);

    let set = |words| desk.mapped(bus.mbrtu(&format!("set {words}")));
    assert!(set("low=200V").fails(2).contains("low from 207 V to 200 V"));
    set("low=200V --dry-run").ok();
    let row = json!({"name": "low", "old": 207, "new": 199.5, "unit": "V", "written": true});
    assert_eq!(set("low=199,5V relay=on --yes").json()[0], row);
    bus.running.stdout.wait_for("the master set low to 199.5 V");
    assert_eq!(get("low relay"), json!({"low": 199.5, "relay": true}));
    let polled = desk.mapped(bus.mbrtu("get voltage --every 1ms --count 1 --format csv")).ok();
    assert!(polled.starts_with("time,voltage (V)\n") && polled.ends_with(",231.25\n"), "{polled}");
}

#[test]
fn a_script_for_a_map_is_checked_whole() {
    let desk = Desk::new();
    for (step, complaint) in [
        ("1 set voltag=1", "did you mean voltage"),
        ("1 set temperature=4000", "cannot set temperature"),
        ("1 set tag=\"Hall", "not closed"),
        ("1 trip overload", "cannot trip"),
    ] {
        let script = desk.put("script.txt", format!("wait 1s\n{step}\n"));
        let mut call = mbrtu("emulate 1=meter.csv --tcp 127.0.0.1:0 --script").arg(&script);
        call.command.current_dir(desk.0.path());
        let said = call.fails(2);
        assert!(said.contains("line 2") && said.contains(complaint), "{said}");
    }
    assert!(mbrtu("emulate 1=none.csv --tcp 127.0.0.1:0").fails(2).contains("none.csv"));
}

#[test]
fn a_point_that_the_unit_refuses_costs_no_other() {
    let (desk, (unit, _)) = (Desk::new(), scripted_meter());
    for (call, status) in [("get", 0), ("get voltage low", 1)] {
        let ran = desk.mapped(unit.mbrtu(call)).arg("--format=json").run();
        let read = values(serde_json::from_str(&ran.stdout).unwrap());
        assert_eq!(
            (ran.status, &read["voltage"], &read["low"]),
            (Some(status), &json!(null), &json!(207))
        );
        assert!(ran.stderr.contains("voltage: refused"), "{ran:?}");
    }
    assert_eq!(desk.mapped(unit.mbrtu("get voltage")).error(1)["exception"], 2);
}

#[test]
fn a_set_keeps_other_bits_and_says_how_far_it_came() {
    let (desk, (unit, holding)) = (Desk::new(), scripted_meter());
    let error = desk.mapped(unit.mbrtu("set wiring=1P2W low=260 tag=x --yes")).error(1);
    let facts = json!([error["verdict"], error["exception"], error["written"]]);
    assert_eq!(facts, json!(["changed", 3, 1]));
    assert!(error["message"].as_str().unwrap().contains("low = 207 V (as before)"), "{error}");
    let holding = holding.lock().unwrap();
    assert_eq!([holding[&3], holding[&6]], [0xAB05, 0x454D]);
}

#[test]
fn no_breaker_is_written_through_a_map_unless_forced() {
    let (desk, bus) = (Desk::new(), Emulator::start(ALL));
    let tap = Fake::tap(&bus);
    desk.put("some.toml", "format = 1\npartial = true\n[settings]\nlow = 100\n");
    for (unit, device) in units() {
        for call in ["set address=7", "set unlock=1", "restore some.toml --partial"] {
            let error = desk.mapped(tap.mbrtu(&format!("{call} -u {unit} --yes"))).error(1);
            assert_eq!(error["verdict"], "not-sent");
            assert!(error["message"].as_str().unwrap().contains(device), "{error}");
        }
    }
    assert!(desk.mapped(tap.mbrtu("set unlock=1 -u 0 --yes")).fails(2).contains("--force"));
    assert_eq!(tap.writes(), []);
    desk.mapped(tap.mbrtu("set unlock=1 -u 5 --yes --force")).run();
    assert_eq!(tap.writes(), [(5, vec![16, 0, 20, 0, 2, 4, 0, 0, 0, 1])]);
}

#[test]
fn a_unit_that_ignores_a_breakers_questions_is_written() {
    let desk = Desk::new();
    let bus = desk.emulate("");
    let taciturn = Fake::before(&bus, |_, pass| pass().filter(|reply| reply[0] < 0x80));
    desk.mapped(taciturn.with_defaults("set low=100 --yes --timeout 1000 --retries 0")).ok();
    assert_eq!(bus.mbrtu("read holding 1").json()[0]["value"], 1000);
}

#[test]
fn asking_for_a_breaker_clears_no_event() {
    let (desk, (unit, _)) = (Desk::new(), scripted_meter());
    // A TemCom PRO has its name there (TemCom_PRO-UM-001-EN, Annex A).
    desk.put("meter.csv", METER.replace("events,input,3", "events,holding,0x1010"));
    assert!(desk.mapped(unit.mbrtu("set low=100 --yes")).fails(1).contains("would clear"));
    assert!(unit.requests().iter().all(|(_, pdu)| !is_write(pdu) && pdu.get(1) != Some(&0x10)));
}

#[test]
fn a_write_only_value_is_shown_nowhere() {
    let desk = Desk::new();
    let bus = desk.emulate("--trace");
    let set = desk.mapped(bus.mbrtu("set unlock=4660 --yes --trace")).run();
    let refused = desk.mapped(bus.mbrtu("set unlock=4660x")).fails(2);
    let logged = bus.running.stdout.wait_for("the master set unlock");
    let frames = format!(
        "{}\n01 10 00 14 00 02 04 00 00 12 34 00 00\n",
        sealed("01 10 00 14 00 02 04 00 00 12 34")
    );
    let decoded = desk.mapped(mbrtu("decode")).input(frames).ok();
    assert!(set.status == Some(0) && decoded.contains("unlock"), "{set:?}{decoded}");
    for said in [set.stdout, set.stderr, refused, logged, decoded] {
        assert!(!said.contains("4660") && !said.contains("12 34"), "{said}");
    }
}

#[test]
fn frames_are_decoded_to_the_maps_points() {
    let frames = ["01 04 00 00 00 03", "01 04 06 43 66 80 00 FF 9C", "01 06 00 01 08 16"];
    let rows = Desk::new().mapped(mbrtu("decode")).input(frames.map(sealed).join("\n")).json();
    let points: Vec<_> = rows.iter().map(|row| &row["points"]).collect();
    assert_eq!(
        points,
        ["voltage; temperature", "voltage = 230.5 V; temperature = -10 °C", "low = 207 V"]
    );
}

#[test]
fn a_reply_with_wide_registers_is_decoded_only_where_the_map_has_them() {
    let desk = Desk::new();
    let rows = "name,table,address,type\nflow,input,0,f32\nlevel,input,1,u16";
    desk.put("meter.csv", format!("# wide = input 0\n{rows}"));
    let reply = "01 04 04 43 66 80 00";
    let frames = ["01 04 00 00 00 01", reply, "01 04 00 01 00 01", reply];
    let rows = desk.mapped(mbrtu("decode")).input(frames.map(sealed).join("\n")).json();
    let points: Vec<_> = rows.iter().map(|row| &row["points"]).collect();
    assert_eq!(points, ["flow", "flow = 230.5", "level", "level"]);
}

#[test]
fn a_backup_is_restored_in_an_order_that_the_unit_takes() {
    let (desk, (unit, holding)) = (Desk::new(), scripted_meter());
    let call = |line| desk.mapped(unit.mbrtu(line));
    call("backup --out old.toml").ok();
    let (saved, before) = (desk.text("old.toml"), holding.lock().unwrap().clone());
    assert!(saved.contains("\nlow = \"207 V\"\n") && !saved.contains("address"), "{saved}");
    assert_eq!(call("diff old.toml").ok(), "");

    // The old `low` lies above the new `high`, and `limit` is the same at another scale.
    holding.lock().unwrap().extend([(0, 9), (1, 1000), (2, 1200), (4, 5), (5, 2)]);
    let ran = call("diff old.toml --format json").run();
    let rows: Value = serde_json::from_str(&ran.stdout).unwrap();
    assert_eq!(
        (ran.status, &rows[0]),
        (Some(3), &json!({"name": "low", "left": 207, "right": 100, "unit": "V"}))
    );
    call("restore old.toml").fails(2);
    call("restore old.toml --dry-run").ok();
    assert_eq!(unit.writes(), []);
    call("restore old.toml --yes").ok();
    let mut expected = before;
    expected.insert(0, 9);
    assert_eq!(*holding.lock().unwrap(), expected);

    assert!(mbrtu("diff").arg(&desk.put("copy.toml", &saved)).fails(2).contains("--map"));
    desk.put("new.toml", saved.replace("253 V", "200 V"));
    assert_eq!(desk.mapped(mbrtu("diff old.toml new.toml")).run().status, Some(3));
    let error = call("restore new.toml --yes").error(1);
    assert_eq!(json!([error["verdict"], error["written"]]), json!(["refused", 0]));
}

#[test]
fn two_codes_with_one_name_differ_and_are_restored() {
    let desk = Desk::new();
    desk.put("meter.csv", METER.replace("5=1P2W", "5=1P2W|6=1P2W"));
    let bus = desk.emulate("");
    bus.mbrtu("write holding 3 5").ok();
    desk.mapped(bus.mbrtu("backup --out old.toml")).ok();
    bus.mbrtu("write holding 3 6").ok();
    assert_eq!(desk.mapped(bus.mbrtu("diff old.toml")).run().status, Some(3));
    desk.mapped(bus.mbrtu("restore old.toml --yes")).ok();
    assert_eq!(bus.mbrtu("read holding 3").json()[0]["value"], 5);
}

#[test]
fn an_odd_value_in_a_backup_is_named_and_the_rest_is_written() {
    let (desk, (unit, holding)) = (Desk::new(), scripted_meter());
    holding.lock().unwrap().insert(1, 0);
    assert!(desk.mapped(unit.mbrtu("backup --out old.toml")).run().stderr.contains("low is 0 V"));
    desk.mapped(unit.mbrtu("diff old.toml")).ok();
    holding.lock().unwrap().extend([(1, 1000), (2, 1200)]);
    let ran = desk.mapped(unit.mbrtu("restore old.toml --yes")).run();
    assert!(ran.status == Some(3) && ran.stderr.contains("low is 100 V, not 0 V"), "{ran:?}");
    assert_eq!(holding.lock().unwrap()[&2], 2530);
}

#[test]
fn a_settings_file_is_read_as_it_is_saved_or_named_with_its_line() {
    const FILE: &str = "format = 1\nmap = \"meter.csv\"\n[settings]\nlow = \"207 V\"\nhigh = 253\n\
        wiring = \"3P4W\"\nlimit = \"500 W\"\nlimit_sf = \"1\"\ntag = \"EM3\"\n";
    let (desk, (unit, _)) = (Desk::new(), scripted_meter());
    let wide = format!("\u{FEFF}{}", FILE.replace('\n', "\r\n"));
    desk.put("q.toml", wide.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    desk.mapped(unit.mbrtu("diff q.toml")).ok();
    unit.requests();
    for (old, new, complaint) in [
        ("207 V", "7 V", "line 4: low"),
        ("high", "hihg", "line 5: no setting"),
        ("high", "address", "does not restore address"),
        ("tag = \"EM3\"\n", "", "without tag"),
        ("\"EM3\"\n", "\"EM", "line 9: not valid TOML"),
        ("format = 1", "format = 2", "format 1"),
        ("map =", "device =", "leave out --map"),
    ] {
        desk.put("q.toml", FILE.replace(old, new));
        let said = desk.mapped(unit.mbrtu("restore q.toml --yes")).fails(2);
        assert!(said.contains(complaint), "{said}");
    }
    assert_eq!(unit.requests(), []);
}

#[test]
fn read_and_write_take_the_types_of_a_map() {
    let plain = Emulator::listen("serve", "--tcp");
    for (layout, value, words) in [
        ("u48", json!(0x0001_0002_0003_u64), &[1, 2, 3][..]),
        ("i48 --order cdab", json!(-2), &[0xFFFE, 0xFFFF, 0xFFFF]),
        ("bcd16", json!(1234), &[0x1234]),
        ("bcd32", json!(12_345_678), &[0x1234, 0x5678]),
        ("m10k32", json!(12_345_678), &[1234, 5678]),
        ("m10k48 --order cdab", json!(100_020_003), &[3, 2, 1]),
        ("m10k64", json!(1_000_200_030_004_u64), &[1, 2, 3, 4]),
        ("wide-text", json!("Pump"), &[0x50, 0x75, 0x6D, 0x70]),
    ] {
        let (text, len) = (value.to_string().replace('"', ""), words.len());
        plain.mbrtu(&format!("write holding 0 {text} --type {layout}")).ok();
        let held = plain.mbrtu(&format!("read holding 0 {len}")).json();
        assert!(held.iter().map(|row| &row["value"]).eq(words), "{layout}: {held:?}");
        let count = if value.is_string() { len } else { 1 };
        let read = plain.mbrtu(&format!("read holding 0 {count} --type {layout}")).json();
        assert_eq!(read[0]["value"], value, "{layout}");
    }
    plain.mbrtu("write holding 0 10000 --type bcd16").fails(2);
    plain.mbrtu("write holding 0 1.000 --type u48").fails(2);
}

#[test]
fn wide_registers_are_read_by_an_option_or_a_map() {
    let enron = Gateway::start(|request| match request.split_at(2) {
        (unit, " 04 00 14 00 01") => Some(format!("{unit} 04 04 00 01 86 A0")),
        (unit, " 04 00 14 00 02") => Some(format!("{unit} 04 08 00 01 86 A0 00 00 00 07")),
        (unit, _) => Some(format!("{unit} 04 02 00 07")),
    });
    let call = |line: &str| mbrtu(&format!("{line} {}", enron.options));
    let rows = call("read input 20 2 --wide").json();
    assert_eq!(
        json!(rows),
        json!([{"address": 20, "value": 100_000}, {"address": 21, "value": 7}])
    );
    assert!(call("read input 20 --retries 0").fails(1).contains("add --wide"));
    assert!(call("read input 30 --wide").fails(1).contains("without --wide"));
    call("read input 20 --wide --type u16").fails(2);
    assert!(call("send 04 0014 0001").ok().starts_with("04 04 00 01 86 A0\n"));

    let desk = Desk::new();
    desk.put("meter.csv", "# wide = input 20-29\nname,table,address,type\ntotal,input,20,u32\n");
    let polled = desk.mapped(call("get -u 1,2 --every 1ms --count 1 --format csv")).ok();
    assert_eq!(polled.matches(",100000,\n").count(), 2, "{polled}");
}
