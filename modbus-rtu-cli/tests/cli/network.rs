//! `serve` and the master on Modbus TCP, and the options for unusual hardware.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use crate::support::{Emulator, Mbrtu, PATIENCE, mbrtu};

fn connect(server: &Emulator) -> TcpStream {
    let stream = TcpStream::connect(&server.address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream
}

fn frame(unit: u8, pdu: &[u8]) -> Vec<u8> {
    [&[0, 7, 0, 0, 0, pdu.len() as u8 + 1, unit], pdu].concat()
}

/// The next frame, or nothing once the connection has ended.
fn next_frame(stream: &mut TcpStream) -> Option<Vec<u8>> {
    let mut frame = vec![0; 6];
    stream.read_exact(&mut frame).ok()?;
    frame.resize(6 + usize::from(frame[5]), 0);
    stream.read_exact(&mut frame[6..]).ok().map(|()| frame)
}

fn ask(stream: &mut TcpStream, unit: u8, pdu: &[u8]) -> Vec<u8> {
    stream.write_all(&frame(unit, pdu)).unwrap();
    next_frame(stream).unwrap().split_off(7)
}

/// A call of the tool to a server that runs `serve` for each of its first few connections.
fn against(line: &str, serve: impl Fn(TcpStream) + Send + 'static) -> Mbrtu {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    thread::spawn(move || listener.incoming().take(4).flatten().for_each(serve));
    mbrtu(line).arg("--tcp").arg(&address)
}

/// A server that gives each request the reply that `answer` makes of it.
fn answering(answer: fn(&[u8]) -> Vec<u8>) -> impl Fn(TcpStream) {
    move |mut stream| {
        while let Some(request) = next_frame(&mut stream) {
            let _ = stream.write_all(&answer(&request));
        }
    }
}

fn seven(id: [u8; 2], unit: u8) -> Vec<u8> {
    vec![id[0], id[1], 0, 0, 0, 5, unit, 3, 2, 0, 7]
}

#[test]
fn a_server_with_one_unit_is_also_unit_0_and_255() {
    let server = Emulator::listen("serve --unit 250", "--tcp");
    assert!(server.mbrtu("write holding 3 42 --unit 0").ok().starts_with("wrote"));
    for unit in [0, 250, 255] {
        assert_eq!(server.mbrtu(&format!("read holding 3 --unit {unit}")).json()[0]["value"], 42);
    }
    assert!(server.mbrtu("read holding 3 --unit 1").fails(1).contains("exception 0B"));
}

#[test]
fn a_typed_device_is_reached_at_unit_0() {
    let server = Emulator::start("7=pr112");
    assert!(server.mbrtu("get -d pr112 i1 --unit 0").fails(2).contains("--unit-zero"));
    let ran = server.mbrtu("command -d pr112 open --yes --unit-zero --trace").run();
    assert_eq!(ran.status, Some(0), "{ran:#?}");
    assert!(ran.stderr.contains("> 00 01 00 00 00 02 00 11"), "{ran:#?}");
}

#[test]
fn a_write_to_unit_0_that_is_refused_late_is_refused() {
    let refuse = answering(|request| {
        thread::sleep(Duration::from_millis(200));
        vec![request[0], request[1], 0, 0, 0, 3, 0, 0x86, 2]
    });
    let message = against("write holding 0 1 --unit 0 --timeout 20000", refuse).fails(1);
    assert!(message.contains("refused with exception 02"), "{message}");
}

#[test]
fn a_wrong_header_is_an_error_that_names_the_option_which_accepts_it() {
    type Answer = fn(&[u8]) -> Vec<u8>;
    let servers: [(&str, Answer); 3] = [
        ("--any-unit", |request| seven([request[0], request[1]], 0)),
        ("--any-transaction", |_| seven([0, 0], 1)),
        ("--any-transaction", |request| seven([request[0], request[1] + 1], 1)),
    ];
    for (option, answer) in servers {
        let strict = against("read holding 0 --timeout 3000 --retries 0", answering(answer));
        let message = strict.fails(1);
        assert!(message.contains(option), "{message}");
        let tolerant = against("read holding 0 --timeout 20000", answering(answer)).arg(option);
        assert_eq!(tolerant.json()[0]["value"], 7);
    }
}

#[test]
fn an_exception_with_a_wrong_length_is_named() {
    let answer = answering(|request| vec![request[0], request[1], 0, 0, 0, 4, 1, 0x83, 3]);
    assert!(against("read holding 0 --timeout 20000", answer).fails(1).contains("exception 03"));
}

#[test]
fn a_connect_delay_skips_a_greeting() {
    let greet = |mut stream: TcpStream| {
        stream.write_all(b"REG:0042").unwrap();
        answering(<[u8]>::to_vec)(stream);
    };
    let message = against("write holding 0 1 --timeout 20000", greet).fails(1);
    assert!(message.contains("--connect-delay"), "{message}");
    against("write holding 0 1 --timeout 20000 --connect-delay 2s", greet).ok();
}

#[test]
fn the_gap_comes_before_each_request() {
    let server = Emulator::listen("serve", "--rtu-over-tcp");
    let started = Instant::now();
    // Nobody is at this address, so there are three requests.
    server.mbrtu("read holding 0 --unit 9 --timeout 1 --retries 2 --gap 400").fails(1);
    assert!(started.elapsed() >= Duration::from_millis(800));
}

#[test]
fn rs485_options_are_checked() {
    for (options, complaint) in [
        ("--tcp 127.0.0.1:1 --rs485 rts", "cannot be used with"),
        ("--port none --rs485 dtr", "rts-inverted"),
        ("--port none --rs485-delays 1,1", "--rs485"),
        ("--port none --rs485 rts --rs485-delays 1", "1,0.2"),
    ] {
        let message = mbrtu(&format!("read holding 0 {options}")).fails(2);
        assert!(message.contains(complaint), "{message}");
    }
}

#[test]
fn function_12_reports_the_events_of_the_specification() {
    let server = Emulator::listen("serve", "--tcp");
    let client = &mut connect(&server);
    let log = |client: &mut TcpStream| ask(client, 1, &[12]).split_off(8);
    ask(client, 1, &[3, 0, 0, 0, 1]);
    ask(client, 1, &[3, 0, 0, 0, 0]);
    // Newest first: this request, an exception 1 to 3 sent, and so on.
    assert_eq!(log(client), [0x80, 0x41, 0x80, 0x40, 0x80]);

    ask(client, 1, &[8, 0, 1, 0xFF, 0]);
    ask(client, 1, &[8, 0, 4, 0, 0]);
    ask(client, 1, &[3, 0, 0, 0, 1]);
    ask(client, 1, &[8, 0, 1, 0, 0]);
    assert_eq!(log(client), [0x80, 0x00, 0xA0, 0x60, 0xA0, 0x04, 0x80, 0x00]);

    (0..40).for_each(|_| _ = ask(client, 1, &[7]));
    assert_eq!(log(client).len(), 64);
}

#[cfg(unix)]
#[test]
fn idle_clients_that_use_up_the_descriptors_lock_nobody_out() {
    let mut shell = mbrtu("");
    shell.command = std::process::Command::new("sh");
    let script = "ulimit -n 64 && exec \"$0\" serve --tcp 127.0.0.1:0";
    shell.command.args(["-c", script, env!("CARGO_BIN_EXE_mbrtu")]);
    shell.command.stdout(std::process::Stdio::piped());
    let running = shell.start();
    let address = running.stdout.wait_for("listening on").split(' ').nth(2).unwrap().to_owned();

    let mut idle: Vec<_> = (0..70).map(|_| TcpStream::connect(&address).unwrap()).collect();
    mbrtu("read holding 0 --timeout 20000 --tcp").arg(&address).ok();
    assert_eq!(next_frame(&mut idle[0]), None);
    assert_eq!(ask(&mut idle[69], 1, &[7]), [7, 0]);
}

#[test]
fn a_typed_device_is_reached_over_udp_and_ascii() {
    for form in ["--udp", "--rtu-over-udp", "--ascii-over-tcp"] {
        let device = Emulator::listen("emulate 1=pr112", form);
        device.mbrtu("open --yes").ok();
        assert_eq!(device.get("closed"), false, "{form}");
    }
}

#[test]
fn a_device_that_dials_in_is_polled_across_its_calls() {
    let line = "read holding 0 --every 10ms --count 3 --format csv --timeout 20000";
    let master =
        mbrtu(&format!("{line} --tcp 127.0.0.1:0 --dial-in --connect-timeout 60000")).start();
    let waiting = master.stderr.wait_for("dial in");
    for _ in 0..3 {
        let mut modem = TcpStream::connect(waiting.split(' ').nth(2).unwrap()).unwrap();
        modem.write_all(b"REG 0042\r\n").unwrap();
        let request = next_frame(&mut modem).unwrap();
        modem.write_all(&seven([request[0], request[1]], 1)).unwrap();
    }
    assert_eq!(master.stdout.rest().iter().filter(|row| row.ends_with(",0,7")).count(), 3);

    let alone =
        mbrtu("write holding 0 1 --tcp 127.0.0.1:0 --dial-in --connect-timeout 50").error(1);
    assert_eq!(alone["verdict"], "not-sent");
    assert!(alone["message"].as_str().unwrap().contains("no device has dialled in"));
}

#[test]
fn an_ascii_reply_without_its_colon_names_the_option_and_one_without_cr_is_taken() {
    let answered = |reply: &'static str, options: &str| {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        thread::spawn(move || {
            let (mut line, mut request) = (listener.accept().unwrap().0, [0; 17]);
            while line.read_exact(&mut request).is_ok() {
                line.write_all(reply.as_bytes()).unwrap();
            }
        });
        mbrtu(&format!("read holding 0 --retries 0 --ascii-over-tcp {address} {options}"))
    };
    let refused = answered(">0103020007F3\r\n", "--trace").run().stderr;
    assert!(
        refused.contains("? 3E 30 31 30 33") && refused.contains("--ascii-start '>'"),
        "{refused}"
    );
    assert_eq!(answered(">0103020007F3\r\n", "--ascii-start >").json()[0]["value"], 7);
    assert_eq!(answered(":0103020007F3\n", "").json()[0]["value"], 7);
}

#[test]
fn options_that_would_be_ignored_or_leave_a_port_open_are_refused() {
    const FILES: &str = "--cert none.pem --key none.key --ca none.pem";
    for (line, cause) in [
        ("read holding 0 --tls 127.0.0.1:0".into(), "--cert"),
        (
            format!("read holding 0 --tls 127.0.0.1:0 {FILES}"),
            "cannot read the certificate none.pem",
        ),
        (format!("read holding 0 --tcp 127.0.0.1:0 {FILES}"), "--tls"),
        (format!("gateway --listen 127.0.0.1:0 --port none {FILES}"), "--listen-tls"),
        ("gateway --listen-tls 127.0.0.1:0 --port none".into(), "--cert"),
        ("gateway --listen 127.0.0.1:0 --port none --writer-role operator".into(), "--writer-role"),
        ("serve --tcp 127.0.0.1:0 --writer-role operator".into(), "--tls"),
        ("serve --tcp 127.0.0.1:0 --dial-in".into(), "--dial-in"),
        ("read holding 0 --udp 127.0.0.1:0 --dial-in".into(), "--dial-in"),
        ("read holding 0 --tcp 127.0.0.1:0 --ascii-start >".into(), "--ascii-start"),
        ("read holding 0 --port none --ascii --ascii-start A".into(), "no hex digit"),
    ] {
        let message = mbrtu(&line).fails(2);
        assert!(message.contains(cause), "{line}: {message}");
    }
}
