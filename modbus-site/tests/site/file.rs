//! The site file.

use std::fs;

use modbus_rtu_core::Duration;
use modbus_site::Site;

const HEAD: &str = "format = 1\n[[bus]]\nname = \"a\"\ntcp = \"192.0.2.10\"\n";
const UNIT: &str = "[[bus.unit]]\nname = \"Q1\"\nunit = 1\n";

#[test]
fn a_file_of_format_1_opens_whole() {
    let site = Site::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/site/format-1/site.toml"));
    let site = site.unwrap();
    assert_eq!(site.name(), "Works");
    let places = site.buses()[..3].iter().map(|bus| bus.endpoint().unwrap().to_string());
    assert_eq!(Vec::from_iter(places), ["192.0.2.10:4001", "/dev/ttyUSB0", "192.0.2.11:502"]);
    assert_eq!(site.buses()[0].listen(), Some("127.0.0.1:5020"));
    let units = site.units().map(|it| {
        (it.name(), it.peer().unit().get(), it.kind().map(|it| it.name()), it.map().is_some())
    });
    let expected = [
        ("Q1", 1, Some("pr112"), false),
        ("Q2", 247, None, false),
        ("Main meter", 7, None, true),
        ("PV", 255, None, true),
        ("K1", 1, Some("ref601"), false),
    ];
    assert_eq!(Vec::from_iter(units), expected);
    let peer = site.units().next().unwrap().peer();
    let timing = (peer.timeout(), peer.retries(), peer.gap());
    assert_eq!(timing, (Duration::from_secs(2), 3, Duration::from_millis(5)));
}

#[test]
fn a_mistake_names_its_line() {
    let in_bus = |lines: &str| format!("{HEAD}{lines}\n{UNIT}");
    let in_unit = |lines: &str| format!("{HEAD}{UNIT}{lines}\n");
    let cases = [
        (String::new(), "line 1: a site file begins with `format = 1`"),
        ("\nformat = 2\nnew = 1".into(), "line 2: this program reads only format 1"),
        (HEAD.into(), "line 4: the site has no [[bus.unit]]"),
        ("format = 1\n[bus]\n".into(), "line 2: each bus begins with a line [[bus]]"),
        ("format = 1\n\n[[bus]]\nname = 1".into(), "line 3: say where the bus is"),
        (in_bus("baud = "), "line 5: not valid TOML"),
        (in_bus("buad = 1"), "line 5: `buad` does not belong here; did you mean `baud`?"),
        (in_bus("baud = 9600.5"), "line 5: baud: expected a whole number"),
        (in_bus("baud = 9600\nBaud = 300"), "is given twice"),
        (in_bus("parity = \"mark\""), "line 5: parity: expected one of even, odd, none"),
        (in_bus("port = \"COM3\""), "line 5: a bus has `port` or `tcp`, not both"),
        (in_bus("rs485 = \"rts\""), "line 5: `rs485` needs `port`"),
        (in_bus("timeout = 0"), "line 5: timeout: expected 1 to 3600000"),
        (in_bus("listen = \":502\""), "line 5: listen: expected HOST:PORT"),
        (in_bus("echo = [true]"), "line 5: echo: expected one value"),
        (HEAD.replace("tcp", "tls") + UNIT, "line 2: a bus with `tls` has no `cert`"),
        (in_unit("device = \"pr113\""), "line 8: device: expected one of pr112, pr223ds"),
        (in_unit("device = \"tpcm\"\nmap = \"a\""), "line 9: a unit has a `device` or a `map`"),
        (in_unit("map = \"no-such.csv\""), "line 8: map: no-such.csv: "),
        (in_unit("every = \"0s\""), "line 8: every: expected a time"),
        (in_unit("rates = { power = 1 }"), "line 8: `power` does not belong here; known are meas"),
        (in_unit(&UNIT.replace("Q1", "q1")), "line 9: \"q1\" is the name of a unit already"),
        (in_unit(&UNIT.replace("Q1", "Q2")), "line 10: Q1 has this address too"),
        (in_unit("[[bus.unit]]\nname = \"Q2\""), "line 8: Q2 has no `unit`"),
        (
            in_unit("").replace("unit = 1", "unit = 0"),
            "line 7: unit: expected a whole number from 1",
        ),
        (in_unit("").replace("Q1", " "), "line 6: name: it is empty"),
        (in_unit("").replace("Q1", &"x".repeat(81)), "line 6: name: it has more than 80 bytes"),
        (
            in_unit("[[bus]]\nname = 2\ntcp = \"192.0.2.10\"").replace("tcp", "port"),
            "line 10: \"192.0.2.10\" is the port of a bus already",
        ),
    ];
    for (text, expected) in cases {
        let message = text.parse::<Site>().unwrap_err().to_string();
        assert!(message.contains(expected), "{text}\ngave {message}");
    }
}

#[test]
fn a_file_reads_as_windows_saves_it_or_names_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let load = |bytes: &[u8]| {
        fs::write(folder.path().join("site.toml"), bytes).unwrap();
        let site = Site::load(folder.path().join("site.toml"));
        site.map_or_else(|it| it.to_string(), |it| it.units().next().unwrap().name().into())
    };
    let text = format!("\u{FEFF}{HEAD}{UNIT}").replace("Q1", "Küche").replace('\n', "\r\n");
    assert_eq!(load(text.as_bytes()), "Küche");
    assert_eq!(load(&Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))), "Küche");
    let latin = Vec::from_iter(text.chars().skip(1).map(|it| it as u8));
    assert_eq!(load(&latin), "line 6: this is not UTF-8; save the file as that");
    assert_eq!(load(&vec![b' '; (16 << 20) + 1]), "it is larger than 16 MiB");
}

#[test]
fn a_name_stays_one_file_on_any_system() {
    let cases = [
        ("Küche 1.2", "Küche 1.2"),
        ("../a/b", "%2E.%2Fa%2Fb"),
        ("C:\\a*", "C%3A%5Ca%2A"),
        ("a%2Fb", "a%252Fb"),
        ("-rf", "%2Drf"),
        ("NUL", "%4EUL"),
        ("com1.x", "%63om1.x"),
    ];
    for (name, stem) in cases {
        let site: Site =
            format!("{HEAD}{UNIT}").replace("\"Q1\"", &format!("'{name}'")).parse().unwrap();
        assert_eq!(site.units().next().unwrap().file_stem(), stem);
    }
}
