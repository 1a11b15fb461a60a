//! Output that cannot be written or that nobody reads, and files that are replaced.

#![cfg(target_os = "linux")]

use std::fs::{self, File, Permissions};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};

use crate::support::fake::{Fake, registers};
use crate::support::{Emulator, Mbrtu, PATIENCE, Running, mbrtu};

fn into_full_disk(mut call: Mbrtu) -> Mbrtu {
    call.command.stdout(File::create("/dev/full").unwrap());
    call
}

fn into_closed_pipe(mut call: Mbrtu) -> Mbrtu {
    call.command.stdout(io::pipe().unwrap().1);
    call
}

/// Starts `call` with both streams in one pipe, which only the test reads.
fn into_open_pipe(mut call: Mbrtu) -> (Running, BufReader<io::PipeReader>) {
    let (reader, writer) = io::pipe().unwrap();
    call.command.stdout(writer.try_clone().unwrap()).stderr(writer);
    (call.start(), BufReader::new(reader))
}

#[track_caller]
fn wait_until(mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !is_so() {
        assert!(Instant::now() < deadline);
        thread::sleep(Duration::from_millis(10));
    }
}

#[track_caller]
fn ends_by(running: &mut Running, signal: i32) {
    running.kill(signal);
    wait_until(|| running.child.try_wait().unwrap().is_some());
    assert_eq!(running.child.wait().unwrap().signal(), Some(signal));
}

#[test]
fn what_took_effect_is_said_although_the_disk_is_full() {
    let (bus, plain) = (Emulator::start("1=pr223ds"), Emulator::listen("serve", "--tcp"));
    for (call, done, verdict, written) in [
        (bus.mbrtu("command open --yes"), "open: done", "changed", 0),
        (bus.mbrtu("close --yes --format json"), "close: done", "changed", 0),
        (bus.mbrtu("set l_delay=6s --yes"), "every setting was written", "changed", 1),
        (bus.mbrtu("get new_events"), "cleared these events", "changed", 0),
        (bus.mbrtu("open --dry-run"), "not sent", "not-sent", 0),
        (plain.mbrtu("write holding 0 1 2"), "wrote 2 values", "changed", 2),
        (plain.mbrtu("send 06 0000 0001"), "was sent", "unknown", 0),
        (plain.mbrtu("read holding 0 --every 1ms"), "", "not-sent", 0),
        (bus.mbrtu("get i1 --every 1ms --count 1"), "", "not-sent", 0),
    ] {
        let error = into_full_disk(call).error(1);
        let message = error["message"].as_str().unwrap();
        assert!(message.contains(done) && message.contains("cannot write the output"), "{error}");
        assert!(error["verdict"] == verdict && error["written"] == written, "{error}");
    }
}

#[test]
fn events_that_could_not_be_printed_go_to_standard_error() {
    for spoil in [into_full_disk, into_closed_pipe] {
        let bus = Emulator::start("1=pr223ds");
        bus.mbrtu("set l_delay=6s --yes").ok();
        assert!(spoil(bus.mbrtu("get new_events")).run().stderr.contains("SETTINGS_CHANGED"));
    }
}

#[test]
fn a_closed_pipe_changes_no_exit_status() {
    let bus = Emulator::start("1=pr112");
    for (call, status) in [
        ("status -u 1,9", 1),
        ("status -u 1", 0),
        ("get i1 -u 1,9", 1),
        ("get i1 -u 9 -d pr112 --every 1ms", 1),
        ("get i1 --every 1ms", 0),
        ("read holding 0 -u 9 --every 1ms", 1),
        ("scan 9 --format json", 1),
        ("scan 1", 0),
        ("open --yes", 0),
    ] {
        assert_eq!(into_closed_pipe(bus.mbrtu(call)).run().status, Some(status), "{call}");
    }
    let mistyped = "01 03 00 00 00 01 84 0G\n01 03 00 00 00 01 84 0A\n";
    assert_eq!(into_closed_pipe(mbrtu("decode").input(mistyped)).run().status, Some(1));
}

#[test]
fn an_emulator_whose_output_nobody_reads_answers_and_obeys_a_signal() {
    let (mut running, mut output) =
        into_open_pipe(mbrtu("emulate 1=ref601 --trace --tcp 127.0.0.1:0"));
    let mut first = String::new();
    output.read_line(&mut first).unwrap();
    let mut client = TcpStream::connect(first.split(' ').nth(2).unwrap()).unwrap();
    client.set_read_timeout(Some(PATIENCE)).unwrap();
    // Each write of I> (1MDU07222-YN B Table 27) is logged. A pipe holds less than a thousand lines.
    for count in 0..3000u16 {
        let request = [0, 0, 0, 0, 0, 6, 1, 6, 0x10, 0x02, 0x05, count as u8];
        let mut reply = [0; 12];
        client.write_all(&request).and_then(|()| client.read_exact(&mut reply)).unwrap();
        assert_eq!(reply, request);
    }
    ends_by(&mut running, SIGTERM);
}

#[test]
fn polling_goes_on_while_nobody_reads_and_obeys_a_signal() {
    for call in ["get -d ref601 --force --every 1ms --format json", "read input 0 125 --every 1ms"]
    {
        let plain = Emulator::listen("serve", "--tcp");
        let (unit, mut requests) = (Fake::tap(&plain), 0);
        let (mut running, _unread) = into_open_pipe(unit.mbrtu(call));
        wait_until(|| {
            requests += unit.requests().len();
            requests > 300
        });
        ends_by(&mut running, SIGTERM);
    }
}

#[test]
fn a_slow_reader_loses_no_poll() {
    let (unit, mut requests) = (Fake::start(|_, pdu| registers(pdu, |_| 1)), 0);
    let (_running, output) =
        into_open_pipe(unit.mbrtu("read input 0 125 --every 1ms --count 40 --format json"));
    wait_until(|| {
        requests += unit.requests().len();
        requests == 40
    });
    assert_eq!(output.lines().count(), 40 * 125);
}

#[test]
fn a_backup_keeps_the_mode_and_replaces_no_file_with_a_strangers_values() {
    let (bus, folder) = (Emulator::start("1=ref601"), tempfile::tempdir().unwrap());
    let file = folder.path().join("q1.toml");
    let out = format!("--out={}", file.display());
    fs::write(&file, "precious").unwrap();
    fs::set_permissions(&file, Permissions::from_mode(0o600)).unwrap();

    let meter = Fake::start(|_, pdu| match pdu[0] {
        3 | 4 => registers(pdu, |_| 0),
        _ => crate::support::fake::exception(pdu, 1),
    });
    assert!(meter.mbrtu("backup -d ref601").arg(&out).fails(1).contains("--force"));
    assert_eq!(fs::read_to_string(&file).unwrap(), "precious");
    for call in [meter.mbrtu("backup -d ref601 --force"), bus.mbrtu("backup")] {
        call.arg(&out).ok();
        assert!(fs::read_to_string(&file).unwrap().contains("ref601"));
        assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o600);
    }
}

#[test]
fn an_interrupted_backup_leaves_no_file() {
    let ((arrive, arrived), folder) = (mpsc::channel(), tempfile::tempdir().unwrap());
    let silent = Fake::start(move |_, _| arrive.send(()).ok().and(None));
    let out = format!("--out={}", folder.path().join("q1.toml").display());
    let mut running = silent.mbrtu("backup").arg(&out).start();
    arrived.recv_timeout(PATIENCE).unwrap();
    ends_by(&mut running, SIGINT);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
