//! Ctrl-C and its kin in the middle of a flow.

#![cfg(unix)]

use std::os::unix::process::ExitStatusExt;
use std::sync::{Arc, mpsc};

use crate::support::fake::{Fake, is_write};
use crate::support::scripted::Scripted;
use crate::support::{Emulator, PATIENCE, Running};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// Starts `call` as the master of the server at `address`, and returns while its `nth` write is held
/// back. Dropping the sender lets that write through.
fn stall(address: &str, call: &str, nth: usize) -> (Running, mpsc::Sender<()>) {
    // Under nohup, the program would inherit an ignored SIGHUP. It does not inherit a handler.
    signal_hook::flag::register(SIGHUP, Arc::default()).unwrap();
    let ((arrive, arrived), (release, released)) = (mpsc::channel(), mpsc::channel());
    let mut writes = 0;
    let gate = Fake::before_address(address, move |pdu, pass| {
        writes += usize::from(is_write(pdu));
        if is_write(pdu) && writes == nth {
            arrive.send(()).unwrap();
            let _ = released.recv();
        }
        pass()
    });
    let running = gate.mbrtu(call).arg("--yes").env("MBRTU_PASSWORD", "Level2").start();
    arrived.recv_timeout(PATIENCE).unwrap();
    (running, release)
}

/// What `call` says on both streams when it gets `signal` during its `nth` write.
fn interrupt(address: &str, call: &str, nth: usize, signal: i32) -> String {
    let (mut running, release) = stall(address, call, nth);
    running.kill(signal);
    drop(release);
    assert_eq!(running.child.wait().unwrap().signal(), Some(signal));
    [running.stdout.rest(), running.stderr.rest()].concat().join("\n")
}

fn written_addresses(unit: &Fake) -> Vec<u16> {
    unit.writes().iter().map(|(_, pdu)| u16::from_be_bytes([pdu[1], pdu[2]])).collect()
}

#[test]
fn a_sace_session_is_aborted() {
    for (device, signal) in [("pr112", SIGINT), ("pr223ds", SIGTERM), ("pr122vf", SIGINT)] {
        let bus = Emulator::start(&format!("1={device}"));
        let before = bus.get("l_threshold");
        for nth in [1, 2] {
            let said = interrupt(&bus.address, "set l_threshold=0.53In", nth, signal);
            assert!(said.contains("interrupted") && said.contains("(as before)"), "{said}");
            assert_eq!(bus.get("l_threshold"), before);
        }
        // This would be refused if a session had been left open.
        bus.mbrtu("set l_threshold=0.54In --yes").ok();
    }
}

#[test]
fn a_session_that_has_been_stopped_is_reported_as_written() {
    let bus = Emulator::start("1=pr223ds");
    let said = interrupt(&bus.address, "set l_threshold=0.53In", 3, SIGINT);
    assert!(said.contains("every setting was written"), "{said}");
    assert_eq!(bus.get("l_threshold"), 0.53);
}

#[test]
fn a_relay_says_which_settings_it_took() {
    let bus = Emulator::start("1=ref601");
    let names = ["group_1.i_low_threshold", "group_1.i_high_threshold", "group_2.i_low_threshold"];
    let before = bus.get(names[2]);
    let call = format!("set {}", names.map(|name| format!("{name}=1.7In")).join(" "));
    let said = interrupt(&bus.address, &call, 2, SIGTERM);
    let [first, second, third] = names;
    assert!(said.contains(&format!("written: {first}, {second}; not written: {third}")), "{said}");
    assert_eq!(names.map(|name| bus.get(name)), [1.7.into(), 1.7.into(), before]);
}

#[test]
fn a_tpcm_says_which_settings_it_took() {
    let bus = Emulator::start("1=tpcm");
    let before = bus.get("l_delay");
    // The first write is the password, and the second the first command.
    let said = interrupt(&bus.address, "set l_threshold=200A l_delay=9s", 2, SIGINT);
    assert!(said.contains("written: l_threshold; not written: l_delay"), "{said}");
    assert_eq!([bus.get("l_threshold"), bus.get("l_delay")], [200.into(), before]);
}

#[test]
fn a_command_runs_to_its_end() {
    let bus = Emulator::start("1=ref601");
    let said = interrupt(&bus.address, "command set-clock 2030-05-06 07:08:09", 2, SIGINT);
    assert!(said.contains("done"), "{said}");
    assert!(bus.mbrtu("get clock").ok().contains("2030"));
}

#[test]
fn a_second_signal_ends_it_at_once() {
    let bus = Emulator::start("1=pr112");
    let (mut running, _held) = stall(&bus.address, "set l_threshold=0.53In", 2);
    // Two of one kind could reach the program as one.
    running.kill(SIGINT);
    running.kill(SIGTERM);
    assert!(running.child.wait().unwrap().signal().is_some());
    assert_eq!(running.stderr.rest(), [""; 0]);
}

#[test]
fn after_any_signal_a_scripted_pr223ds_gets_abort() {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        let unit = Scripted::of("pr223ds").start();
        let said = interrupt(&unit.address, "set l_threshold=0.53In", 2, signal);
        assert!(said.contains("interrupted") && said.contains("(as before)"), "{said}");
        // Start, the threshold and Abort. Stop would be at 10 (1SDH000658R0001 §5.1.1).
        assert_eq!(written_addresses(&unit), [6, 340, 8]);
    }
}

#[test]
fn after_any_signal_a_scripted_relay_gets_no_further_setting() {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        let relay = Scripted::of("ref601").start();
        let [first, second, third] =
            ["group_1.i_low_threshold", "group_1.i_low_delay", "group_1.i_high_delay"];
        let call = format!("set {first}=1.7In {second}=2s {third}=0.5s");
        let said = interrupt(&relay.address, &call, 2, signal);
        assert!(
            said.contains(&format!("written: {first}, {second}; not written: {third}")),
            "{said}"
        );
        assert_eq!(written_addresses(&relay), [4098, 4099]);
    }
}

#[test]
fn after_any_signal_a_scripted_tpcm_gets_no_further_command() {
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        let module = Scripted::of("tpcm").start();
        let said = interrupt(&module.address, "set l_threshold=200A l_delay=9s", 2, signal);
        assert!(said.contains("written: l_threshold; not written: l_delay"), "{said}");
        // The password, and one command.
        assert_eq!(written_addresses(&module), [0x2202, 0x2221]);
    }
}
