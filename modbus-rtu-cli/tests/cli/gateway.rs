//! `mbrtu gateway`, in front of emulated devices and of a unit that is played by hand.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use crate::support::{ALL, Emulator, Mbrtu, PATIENCE, Running, mbrtu, units};
use modbus_rtu_core::UnitId;
use modbus_rtu_core::wire::Frame;

struct Gateway {
    running: Running,
    address: String,
}

impl Gateway {
    /// A gateway to the RTU bus at the address `bus`.
    fn start(bus: &str, options: &str) -> Self {
        let line = format!("gateway --listen 127.0.0.1:0 --rtu-over-tcp {bus} {options}");
        let running = mbrtu(&line).start();
        let address = running.stdout.wait_for("listening on").split(' ').nth(2).unwrap().into();
        Self { running, address }
    }

    fn mbrtu(&self, line: &str) -> Mbrtu {
        mbrtu(&format!("{line} --timeout 30000 --tcp {}", self.address))
    }
}

fn devices() -> Emulator {
    Emulator::listen(&format!("emulate {ALL}"), "--rtu-over-tcp")
}

/// The names that `subcommand` lists for `device`.
fn names(subcommand: &str, device: &str) -> Vec<String> {
    let rows = mbrtu(&format!("{subcommand} --device {device}")).json();
    rows.iter().map(|row| row["name"].as_str().unwrap().into()).collect()
}

fn a_change(device: &str) -> &'static str {
    match device {
        "tpcm" => "set l_threshold=200A",
        "ref601" => "set group_1.i_low_threshold=0.5In",
        _ => "set l_threshold=0.8In",
    }
}

#[test]
fn the_flows_of_all_five_devices_end_as_they_do_without_it_even_side_by_side() {
    let behind = devices();
    let gateway = Gateway::start(&behind.address, "--timeout 20000 --baud 115200");
    let direct = Emulator::start(ALL);
    let addresses = [&gateway.address, &direct.address];
    let flows = |unit: &str, device: &str| {
        let mut lines = vec!["get".to_owned(), a_change(device).to_owned()];
        lines.extend(names("log", device).iter().map(|name| format!("log {name}")));
        let always_work = lines.len();
        // Some of these lack an argument, or are refused in the state that the last one left.
        lines.extend(names("command", device).iter().map(|name| format!("command {name}")));
        if device == "tpcm" {
            // Its commands without a value are all one flow, which takes 7 s.
            lines.truncate(always_work);
            lines.extend(["command sync-demand".into(), "command pulse 2 100ms".into()]);
        }
        for (index, line) in lines.iter().enumerate() {
            let line =
                format!("{line} --device {device} --unit {unit} --yes --timeout 30000 --tcp");
            let [through, without] = addresses
                .map(|address| mbrtu(&line).arg(address).env("MBRTU_PASSWORD", "Level2").run());
            let expected = if index < always_work { Some(0) } else { without.status };
            assert_eq!(through.status, expected, "{line}: {through:#?}");
        }
    };
    thread::scope(|scope| {
        units().for_each(|(unit, device)| _ = scope.spawn(move || flows(unit, device)));
    });
}

#[test]
fn settings_are_saved_compared_and_restored_through_it() {
    let (behind, folder) = (devices(), tempfile::tempdir().unwrap());
    let gateway = Gateway::start(&behind.address, "--timeout 20000 --baud 115200");
    for (unit, device) in units() {
        let path = folder.path().join(device);
        let path = path.to_str().unwrap();
        let on = |line: &str| {
            gateway.mbrtu(&format!("{line} --unit {unit}")).env("MBRTU_PASSWORD", "Level2")
        };
        on("backup").arg("--out").arg(path).ok();
        on(a_change(device)).arg("--yes").ok();
        assert_eq!(on("diff").arg(path).run().status, Some(3), "{device}");
        on("restore --yes").arg(path).ok();
        on("diff").arg(path).ok();
    }
}

#[test]
fn a_waveform_comes_through_unchanged() {
    let (behind, folder) = (devices(), tempfile::tempdir().unwrap());
    let gateway = Gateway::start(&behind.address, "--timeout 20000 --baud 115200");
    let line = "waveform --device pr122vf --unit 4";
    let [through, without] = ["through.csv", "without.csv"].map(|name| folder.path().join(name));
    gateway.mbrtu(line).arg("--out").arg(through.to_str().unwrap()).ok();
    let direct = Emulator::start(ALL);
    direct.mbrtu(line).arg("--out").arg(without.to_str().unwrap()).ok();
    assert_eq!(std::fs::read(through).unwrap(), std::fs::read(without).unwrap());
}

#[test]
fn read_only_refuses_a_command_and_a_trace_hides_the_password() {
    let behind = devices();
    let guard = Gateway::start(&behind.address, "--timeout 20000 --read-only");
    assert!(guard.mbrtu("write holding 0 1 --unit 2").fails(1).contains("exception 01"));
    guard.mbrtu("command open -d pr112 --unit 2 --yes").fails(1);
    assert_eq!(guard.mbrtu("get -d pr112 --unit 2 closed").json()[0]["value"], true);

    let mut traced = Gateway::start(&behind.address, "--timeout 20000 --trace");
    traced.mbrtu("set -d tpcm l_threshold=200A --yes").env("MBRTU_PASSWORD", "Level2").ok();
    traced.running.child.kill().unwrap();
    let trace = traced.running.stderr.rest().join("\n");
    assert!(trace.contains("hidden") && !trace.contains("4C 65"), "{trace}");
}

/// A unit whose registers hold their addresses, and whose first reply takes `delay`.
fn late_once(delay: Duration) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || {
        let (mut line, mut request): (TcpStream, _) = (listener.accept().unwrap().0, [0; 8]);
        line.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut delay = Some(delay);
        while line.read_exact(&mut request).is_ok() {
            thread::sleep(delay.take().unwrap_or_default());
            let (unit, pdu) = (UnitId::including_reserved(1), [3, 2, request[2], request[3]]);
            let _ = line.write_all(Frame::encode(unit, &pdu, &mut [0; 8]).unwrap());
        }
    });
    address
}

#[test]
fn a_reply_that_is_seconds_late_reaches_its_own_request_or_none() {
    let delay = Duration::from_secs(5);
    thread::scope(|scope| {
        scope.spawn(|| {
            let hasty = Gateway::start(&late_once(delay), "");
            assert!(hasty.mbrtu("read holding 40").fails(1).contains("exception 0B"));
            assert_eq!(hasty.mbrtu("read holding 41").json()[0]["value"], 41);
        });
        let patient = Gateway::start(&late_once(delay), "--slow 1");
        assert_eq!(patient.mbrtu("read holding 40").json()[0]["value"], 40);
    });
}

/// A unit whose registers hold their addresses. Register 1 takes 1.5 s, and the others 0.8 s. Like
/// a serial server, it hands each reply to whoever is connected by then.
fn behind_a_serial_server() -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, client) =
        (listener.local_addr().unwrap().to_string(), Arc::new(Mutex::new(None)));
    thread::spawn(move || {
        for mut line in listener.incoming().map(Result::unwrap) {
            *client.lock().unwrap() = Some(line.try_clone().unwrap());
            let mut request = [0; 8];
            while line.read_exact(&mut request).is_ok() {
                let client = Arc::clone(&client);
                thread::spawn(move || {
                    thread::sleep(Duration::from_millis(if request[3] == 1 { 1500 } else { 800 }));
                    let (unit, pdu) = (UnitId::including_reserved(1), [3, 2, 0, request[3]]);
                    let reply = Frame::encode(unit, &pdu, &mut [0; 8]).unwrap().to_vec();
                    let _ = client.lock().unwrap().as_ref().unwrap().write_all(&reply);
                });
            }
        }
    });
    address
}

#[test]
fn one_run_does_not_get_the_reply_to_the_run_before() {
    let address = behind_a_serial_server();
    let read = |line: &str| mbrtu(&format!("read holding {line} --rtu-over-tcp {address}"));
    assert!(read("1").fails(1).contains("timeout"));
    assert_eq!(read("2 --timeout 30000").json()[0]["value"], 2);
}

#[test]
#[cfg(unix)]
fn a_write_that_came_while_it_was_stopped_is_dropped_with_its_client() {
    use signal_hook::consts::{SIGCONT, SIGSTOP};

    let behind = Emulator::listen("serve", "--rtu-over-tcp");
    let gateway = Gateway::start(&behind.address, "--timeout 20000");
    let write = [0, 1, 0, 0, 0, 6, 1, 6, 0, 0, 0, 7];
    let early = TcpStream::connect(&gateway.address).unwrap();
    gateway.mbrtu("read holding 0").ok();

    gateway.running.kill(SIGSTOP);
    thread::sleep(Duration::from_millis(500));
    for mut client in [early, TcpStream::connect(&gateway.address).unwrap()] {
        client.write_all(&write).unwrap();
    }
    thread::sleep(Duration::from_secs(1));
    gateway.running.kill(SIGCONT);
    assert_eq!(gateway.mbrtu("read holding 0").json()[0]["value"], 0);
}

#[test]
fn a_client_that_can_only_say_255_reaches_the_unit_that_it_is_mapped_to() {
    let behind = Emulator::listen("serve", "--rtu-over-tcp");
    let gateway = Gateway::start(&behind.address, "--timeout 20000 --map-unit 255=1,254=1");
    gateway.mbrtu("write holding 3 77 --unit 255").ok();
    assert_eq!(gateway.mbrtu("read holding 3 --unit 1").json()[0]["value"], 77);

    for (wrong, cause) in [("255", "ASKED=UNIT"), ("9=0", "every unit"), ("9=1,9=2", "two units")] {
        let line = format!("gateway --listen 127.0.0.1:0 --port none --map-unit {wrong}");
        assert!(mbrtu(&line).fails(2).contains(cause));
    }
}

#[test]
fn it_listens_only_where_it_is_told_to() {
    assert!(mbrtu("gateway --port none").fails(2).contains("--listen"));
    assert!(mbrtu("gateway --port none --listen :502").fails(2).contains("HOST:PORT"));
    assert!(mbrtu("gateway --listen 127.0.0.1:0").fails(2).contains("--port"));
    assert!(mbrtu("gateway --listen 127.0.0.1:0 --port none").fails(1).contains("cannot open"));
}
