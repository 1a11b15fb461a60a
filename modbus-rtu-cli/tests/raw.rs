//! `read`, `write` and `serve`.

mod support;

use serde_json::json;
use support::{Emulator, mbrtu};

#[test]
fn what_is_written_is_read_back_over_both_tcp_forms() {
    for form in ["--tcp", "--rtu-over-tcp"] {
        let slave = Emulator::listen("serve --unit 7", form);
        slave.mbrtu("write holding 0xFFFD 1 -2 0xBEEF --unit 7").ok();
        let words = slave.mbrtu("read holding 65533 3 --unit 7").json();
        let expected = [(65533, 1), (65534, 65534), (65535, 0xBEEF)];
        assert_eq!(
            words,
            expected.map(|(address, value)| json!({"address": address, "value": value}))
        );

        slave.mbrtu("write coils 9 ON --unit 7").ok();
        let bits = slave.mbrtu("read coils 8 3 --unit 7 --format csv").ok();
        assert_eq!(bits, "address,value\n8,0\n9,1\n10,0\n");
    }
}

#[test]
fn a_broadcast_write_is_applied() {
    let slave = Emulator::listen("serve", "--rtu-over-tcp");
    assert!(slave.mbrtu("write holding 3 42 --unit 0").ok().starts_with("broadcast"));
    assert_eq!(slave.mbrtu("read holding 3").json()[0]["value"], 42);
}

#[test]
fn the_trace_shows_frames_and_counters() {
    let slave = Emulator::listen("serve --unit 2", "--rtu-over-tcp");
    let trace = slave.mbrtu("read holding 0x1100 2 --unit 2 --trace").run().stderr;
    assert!(trace.contains("> 02 03 11 00 00 02 C1 04\n"), "{trace}");
    assert!(trace.contains("< 02 03 04 00 00 00 00 "), "{trace}");
    assert!(trace.contains("requests 1, replies 1, exceptions 0, retries 0"), "{trace}");
}

#[test]
fn one_value_goes_by_function_6_unless_told_otherwise() {
    let slave = Emulator::listen("serve", "--rtu-over-tcp");
    assert!(slave.mbrtu("write holding 1 3 --trace").run().stderr.contains("> 01 06 00 01 00 03"));
    let trace = slave.mbrtu("write holding 1 3 --multiple --trace").run().stderr;
    assert!(trace.contains("> 01 10 00 01 00 01 02 00 03"), "{trace}");
}

#[test]
fn abb_addressing_adds_the_tables_offset() {
    let slave = Emulator::listen("serve", "--tcp");
    slave.mbrtu("write holding 20 5 --addressing abb").ok();
    assert_eq!(slave.mbrtu("read holding 40021").json()[0]["value"], 5);
}

#[test]
fn a_wrong_call_gets_one_line_with_the_cause() {
    for (line, cause) in [
        ("read holding 0", "--port PATH"),
        ("read holding 0 126 --port none", "1 to 125"),
        ("read holding 65535 2 --port none", "past address 65535"),
        ("read holding 65536 --port none", "0 to 65535"),
        ("read holding 40.000 --port none", "whole number"),
        ("read holdnig 0 --port none", "'holding'"),
        ("read holding 0 --unit 0 --port none", "only writes can be broadcast"),
        ("read holding 0 --unit 248 --port none", "1 to 247"),
        ("read holding 0 --baud 0 --port none", "--baud"),
        ("read holding 0 --timeout 0 --port none", "--timeout"),
        ("read holding 0 --parity mark --port none", "even, odd, none"),
        ("read holding 0 --prot none", "'--port'"),
        ("read holding 0 --rtu-over-tcp localhost", "HOST:PORT"),
        ("read holding 0 --port none --tcp 127.0.0.1:0", "cannot be used with"),
        ("write holding 0 65536 --port none", "-32768 to 65535"),
        ("write coils 0 2 --port none", "off or on"),
        ("write input 0 1 --port none", "holding, coils"),
        ("write holding 0 --port none", "<VALUE>"),
        ("serve --unit 0 --port none", "broadcast"),
        ("emulate 1=tpcm 1=tpcm --port none", "twice"),
        ("emulate 1=tcpm --port none", "did you mean tpcm?"),
        ("emulate tpcm --port none", "UNIT=DEVICE"),
        ("get --device tpcm --addressing abb --port none", "no ABB SACE addressing"),
    ] {
        let message = mbrtu(line).fails(2);
        assert!(message.contains(cause), "{line}: {message}");
    }
}

#[test]
fn a_port_that_cannot_be_had_is_named() {
    assert!(
        mbrtu("read holding 0 --port no-such-port").fails(1).contains("cannot open no-such-port")
    );
    let slave = Emulator::listen("serve", "--tcp");
    assert!(slave.mbrtu("serve").fails(1).contains(&format!("cannot listen on {}", slave.address)));
}

#[test]
fn a_timeout_suggests_what_to_check() {
    for form in ["--tcp", "--rtu-over-tcp"] {
        let timeout = if form == "--tcp" { 20_000 } else { 50 };
        let slave = Emulator::listen("serve", form);
        let message = slave.mbrtu(&format!("read holding 0 --unit 9 --timeout {timeout}")).fails(1);
        assert!(message.contains("check --unit (now 9; `mbrtu scan`"), "{message}");
    }
}

#[test]
fn an_unanswered_write_is_sent_once_and_its_outcome_is_unknown() {
    let slave = Emulator::listen("serve", "--rtu-over-tcp");
    let ran = slave.mbrtu("write coils 0 1 --unit 9 --timeout 50 --retries 3 --trace").run();
    assert_eq!((ran.status, ran.stderr.matches("> 09 05").count()), (Some(1), 1), "{ran:?}");
    assert!(ran.stderr.contains("outcome unknown"), "{ran:?}");
}
