//! `read`, `write`, `send` and `serve`.

use crate::support::{Emulator, mbrtu};
use crate::wire::Gateway;
use serde_json::json;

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
        ("read holding 400002 --port none", "400002 is `holding 1`"),
        ("read holding 0 63 --type f32 --port none", "1 to 62 values"),
        ("read coils 0 --type u32 --port none", "are for registers"),
        ("read holding 0 --type u32 --swap-words --port none", "--order cdab"),
        ("write holding 0 --type u16 --port none -- -1", "0 to 65535"),
        ("write holding 0 1.5 --type i32 --port none", "whole number"),
        ("write holding 0 1e39 --type f32 --port none", "too large"),
        ("write holding 0 1e-50 --type f32 --port none", "too small"),
        ("write holding 0 1,000 --type f32 --port none", "1,000"),
        ("write holding 0 two words --type text --port none", "in quotes"),
        ("send 03 00 0G --port none", "word 3"),
        ("send 83 02 --port none", "1 to 127"),
        ("send 01 03 00 00 00 01 84 0A --port none", "whole frame"),
        ("read holdnig 0 --port none", "'holding'"),
        ("read holding 0 --unit 0 --port none", "only writes can be broadcast"),
        ("read holding 0 --unit 256 --port none", "1 to 255"),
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

#[test]
fn short_and_nameplate_spellings_of_options_are_taken() {
    let slave = Emulator::listen("serve -u 250", "--rtu-over-tcp");
    for parity in ["N", "e", "O", "NONE"] {
        slave.mbrtu(&format!("read holding 0 -u 250 -b 9600 --parity {parity}")).ok();
    }
}

#[test]
fn each_type_goes_over_the_wire_in_each_order() {
    let slave = Emulator::listen("serve", "--tcp");
    // The floats are IEEE 754's: 230.5 is 0x43668000, and 0.1 is 0x3FB999999999999A.
    for (kind, order, value, registers) in [
        ("u32", "abcd", "16909060", &[0x0102, 0x0304][..]),
        ("u32", "cdab", "16909060", &[0x0304, 0x0102]),
        ("u32", "badc", "16909060", &[0x0201, 0x0403]),
        ("u32", "dcba", "16909060", &[0x0403, 0x0201]),
        ("u64", "cdab", "72623859790382856", &[0x0708, 0x0506, 0x0304, 0x0102]),
        ("u64", "badc", "72623859790382856", &[0x0201, 0x0403, 0x0605, 0x0807]),
        ("u64", "abcd", "18446744073709551615", &[0xFFFF; 4]),
        ("i64", "dcba", "-2", &[0xFEFF, 0xFFFF, 0xFFFF, 0xFFFF]),
        ("i32", "abcd", "-2147483648", &[0x8000, 0]),
        ("i16", "badc", "-2", &[0xFEFF]),
        ("u16", "cdab", "258", &[0x0102]),
        ("f32", "cdab", "230.5", &[0x8000, 0x4366]),
        ("f32", "abcd", "-0.1", &[0xBDCC, 0xCCCD]),
        ("f32", "abcd", "3.4028235e38", &[0x7F7F, 0xFFFF]),
        ("f64", "abcd", "0.1", &[0x3FB9, 0x9999, 0x9999, 0x999A]),
        ("text", "abcd", "Q1a", &[0x5131, 0x6100]),
        ("text", "badc", "Q1a", &[0x3151, 0x0061]),
    ] {
        let typed = format!("--type {kind} --order {order}");
        slave.mbrtu(&format!("write holding 10 {value} {typed}")).ok();
        let raw = slave.mbrtu(&format!("read holding 10 {}", registers.len())).json();
        assert_eq!(
            raw.iter().map(|row| row["value"].as_u64().unwrap()).collect::<Vec<_>>(),
            *registers,
            "{typed}"
        );
        let count = if kind == "text" { registers.len() } else { 1 };
        let read = slave.mbrtu(&format!("read holding 10 {count} {typed} --format csv")).ok();
        assert_eq!(read, format!("address,value\n10,{value}\n"));
    }
}

#[test]
fn count_counts_values_and_a_float_that_is_no_number_is_valid_json() {
    let slave = Emulator::listen("serve", "--tcp");
    slave.mbrtu("write holding 0 0xFFFF 0xFFFF 0x7F80 0 0x3FC0 0").ok();
    let expected = [(0, json!(null)), (2, json!("inf")), (4, json!(1.5))];
    assert_eq!(
        slave.mbrtu("read holding 0 3 --type f32").json(),
        expected.map(|(address, value)| json!({"address": address, "value": value}))
    );
}

#[test]
fn a_poll_that_fails_leaves_a_row() {
    let polls = std::cell::Cell::new(0);
    let bus = Gateway::start(move |_| {
        Some(
            ["01 04 02 00 07", "01 84 04", "01 04 02 00 09"][polls.replace(polls.get() + 1)].into(),
        )
    });
    let line = format!("read input 5 --every 10ms --count 3 --timeout 20000 {}", bus.options);
    let lines = mbrtu(&line).arg("--format=json").ok();
    let rows: Vec<serde_json::Value> = lines.lines().map(|it| it.parse().unwrap()).collect();
    let values: Vec<_> = rows.iter().map(|row| row["value"].as_u64()).collect();
    assert_eq!(values, [Some(7), None, Some(9)]);
    assert!(rows.iter().all(|row| row["time"].is_string() && row["address"] == 5));
    assert!(rows[1]["error"].as_str().unwrap().contains("exception 04"));
}

#[test]
fn a_unit_without_function_6_gets_a_hint() {
    let bus = Gateway::start(|_| Some("01 86 01".into()));
    let message = mbrtu(&format!("write holding 0 1 --timeout 20000 {}", bus.options)).fails(1);
    assert!(message.contains("--multiple"), "{message}");
}

#[test]
fn any_pdu_is_sent_as_typed_and_once() {
    let bus = Gateway::start(|request| match request {
        "07 41 12 34" => Some("07 41 AB".into()),
        "07 03 00 6B 00 01" => Some("07 03 02 02 2B".into()),
        "07 03 00 00 00 00" => Some("07 83 03".into()),
        _ => None,
    });
    let send = |line: &str| mbrtu(&format!("send {line} -u 7 --retries 3 {}", bus.options));
    assert_eq!(send("41 0x1234 --timeout 20000").json()[0]["pdu"], "41 AB");
    let text = send("03006B0001 --timeout 20000").ok();
    assert_eq!(text, "03 02 02 2B\nunit 7, function 3 (read holding registers): 555\n");
    assert!(send("03 0000 0000 --timeout 20000").fails(1).contains("exception 03"));
    assert!(send("42 --timeout 50").fails(1).contains("outcome unknown"));
    assert!(!send("04 0000 0001 --timeout 50").fails(1).contains("outcome unknown"));
    // The gateway serves one connection after another, so it has now heard all of the above.
    send("41 1234 --timeout 20000").ok();
    assert_eq!(bus.requests().len(), 6, "{:?}", bus.requests());
}

#[test]
fn wide_registers_are_written_with_four_bytes_to_each() {
    let enron = Gateway::start(|request| match request {
        "01 10 13 89 00 02 08 00 01 86 A0 00 00 00 07" => Some("01 10 13 89 00 02".into()),
        "01 10 1B 59 00 01 04 3F C0 00 00" => Some("01 10 1B 59 00 01".into()),
        "01 10 13 89 00 01 04 00 00 00 09" => Some("01 10 13 88 00 01".into()),
        _ => Some("01 90 03".into()),
    });
    let call = |line: &str| mbrtu(&format!("write {line} --wide {}", enron.options));
    assert_eq!(call("holding 5001 100000 7").ok(), "wrote 2 values to holding 5001\n");
    call("holding 7001 1.5 --type f32").ok();
    assert_eq!(call("holding 5001 9").error(1)["verdict"], "unknown");
    let too_many = format!("holding 0{}", " 1".repeat(62));
    for wrong in ["holding 0 1 --type u16", "coils 0 1", "holding 65535 1 2", &too_many] {
        call(wrong).fails(2);
    }
}
