//! `listen`, on a transparent gateway that the test plays.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use crate::support::{Running, mbrtu};
use crate::wire::{bytes, sealed};
use serde_json::Value;

const ASK: &str = "02 03 11 00 00 02 C1 04";
const REPLY: &str = "02 03 04 00 03 F0 98 7C 99";

fn listen(call: crate::support::Mbrtu) -> (Running, TcpStream) {
    let gateway = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = gateway.local_addr().unwrap().to_string();
    let running = call.arg("--format=json").arg("--rtu-over-tcp").arg(&address).start();
    running.stderr.wait_for("listening on");
    (running, gateway.accept().unwrap().0)
}

/// Puts `hex` on the bus, and gives the row that it makes.
fn play(running: &Running, mut bus: &TcpStream, hex: &str) -> Value {
    bus.write_all(&bytes(hex)).unwrap();
    serde_json::from_str(&running.stdout.wait_for("kind")).unwrap()
}

#[test]
fn a_bus_is_decoded_summed_up_and_recorded_and_nothing_is_sent() {
    let folder = tempfile::tempdir().unwrap();
    let capture = folder.path().join("capture.txt");
    let capture = capture.to_str().unwrap();
    let (mut running, mut bus) = listen(mbrtu("listen --count 7 --out").arg(capture));
    let (other, refusal) = (sealed("09 04 00 00 00 01"), sealed("02 83 02"));
    let traffic = [ASK, REPLY, ASK, &refusal, ASK, "02 03 04 00 03 F0 98 7C 98", &other];
    let rows = traffic.map(|hex| play(&running, &bus, hex));
    assert_eq!(
        rows.each_ref().map(|row| row["kind"].as_str().unwrap()),
        ["request", "response", "request", "exception", "request", "invalid", "request"]
    );
    assert!(rows.is_sorted_by_key(|row| row["time"].as_f64().unwrap()));
    assert!(rows[0]["reply_time"].is_null() && rows[1]["reply_time"].is_number());

    assert!(running.child.wait().unwrap().success());
    assert_eq!(bus.read(&mut [0]).unwrap(), 0, "nothing was sent");
    let summary = running.stderr.rest();
    let counts = |line: &String| line.split_whitespace().take(6).collect::<Vec<_>>().join(" ");
    assert_eq!(
        summary.iter().take(3).map(counts).collect::<Vec<_>>(),
        ["unit requests replies exceptions unanswered damaged", "2 3 2 1 1 1", "9 1 0 0 1 0"]
    );
    assert_eq!(summary[1].matches(" ms").count(), 3, "{summary:?}");

    assert_eq!(mbrtu("decode").arg(capture).json(), rows);
}

#[test]
fn a_register_of_32_bits_counts_as_answered() {
    let (mut running, bus) = listen(mbrtu("listen --count 2"));
    play(&running, &bus, &sealed("01 04 00 14 00 01"));
    let meaning = play(&running, &bus, &sealed("01 04 04 00 01 86 A0"))["meaning"].to_string();
    assert!(meaning.contains("input 20, with 32 bits to a register: 100000"), "{meaning}");
    assert!(running.child.wait().unwrap().success());
    assert!(running.stderr.rest()[1].split_whitespace().take(5).eq(["1", "1", "1", "0", "0"]));
}

#[test]
fn a_device_names_its_points() {
    let (running, bus) = listen(mbrtu("listen -d tpcm"));
    play(&running, &bus, ASK);
    assert_eq!(play(&running, &bus, REPLY)["points"], "u12 = 258.2 V");
}

#[test]
fn secrets_reach_neither_the_output_nor_the_capture() {
    let folder = tempfile::tempdir().unwrap();
    let capture = folder.path().join("capture.txt");
    let (running, bus) = listen(mbrtu("listen --out").arg(capture.to_str().unwrap()));
    let rows = [
        "02 10 22 02 00 06 0C 00 02 00 06 4C 65 76 65 6C 32 00 00 9D E2",
        "02 03 22 08 00 03 8E 42",
        "02 03 06 00 00 A3 A6 E3 8D 7E B7",
        "4C 65 76 65 6C 32",
    ]
    .map(|hex| play(&running, &bus, hex));
    assert_eq!(
        rows.each_ref().map(|row| row["bytes"].as_str().unwrap()),
        ["02 10", "02 03 22 08 00 03 8E 42", "02 03", ""]
    );
    let recorded = mbrtu("decode").arg(capture.to_str().unwrap()).json();
    assert_eq!(
        recorded.iter().map(|row| row["bytes"].as_str().unwrap()).collect::<Vec<_>>(),
        [
            &sealed(&format!("02 10 22 02 00 06 0C{}", " 00".repeat(12))),
            "02 03 22 08 00 03 8E 42",
            &sealed("02 03 06 00 00 00 00 00 00"),
            "00 00 00 00 00 00"
        ]
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_ends_it_with_the_summary() {
    let (mut running, bus) = listen(mbrtu("listen"));
    play(&running, &bus, ASK);
    let kill = format!("kill -INT {}", running.child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    running.stderr.wait_for("unanswered");
    assert!(running.child.wait().unwrap().success());
}

#[test]
fn a_bus_that_is_silent_garbled_or_gone_gets_advice() {
    let (running, _bus) = listen(mbrtu("listen --for 100ms"));
    running.stderr.wait_for("nothing was heard");

    let (mut running, bus) = listen(mbrtu("listen"));
    play(&running, &bus, "F8 80 78 FE E0");
    drop(bus);
    running.stderr.wait_for("check --baud and --parity");
    running.stderr.wait_for("the connection was closed");
    assert_eq!(running.child.wait().unwrap().code(), Some(1));

    assert!(mbrtu("listen --tcp 127.0.0.1:0").fails(2).contains("--rtu-over-tcp"));
}
