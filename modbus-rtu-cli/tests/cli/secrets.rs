//! Passwords and tokens stay out of `decode`, `send` and `--trace`. The frames are the TemCom PRO
//! manual's, under "Writing Data".

use std::io::Write;
use std::net::TcpStream;

use crate::support::{Emulator, mbrtu};
use crate::wire::{bytes, sealed};

const PASSWORD: &str = "02 10 22 02 00 06 0C 00 02 00 06 4C 65 76 65 6C 32 00 00 9D E2";
const ASK_TOKEN: &str = "02 03 22 08 00 03 8E 42";
const TOKEN: &str = "02 03 06 00 00 A3 A6 E3 8D 7E B7";

/// No byte of "Level2" or of the token is in `shown`, in hex or as a register.
#[track_caller]
fn assert_hidden(shown: &str) {
    let secrets = ["4C", "76", "6C", "A3", "A6", "E3", "8D", "19557", "30309", "41894", "58253"];
    let mut words = shown.split(|c: char| !c.is_alphanumeric());
    assert!(!words.any(|word| secrets.contains(&word)), "{shown}");
    assert!(shown.contains("hidden"), "{shown}");
}

fn decode(input: impl Into<Vec<u8>>) -> String {
    let ran = mbrtu("decode -d tpcm").input(input).run();
    ran.stdout + &ran.stderr
}

#[test]
fn no_piece_of_a_torn_frame_is_shown() {
    for frame in [PASSWORD, TOKEN] {
        let frame: Vec<_> = frame.split(' ').collect();
        for cut in 1..frame.len() {
            let (front, back) = (frame[..cut].join(" "), frame[cut..].join(" "));
            assert_hidden(&decode(format!("{front}\n{ASK_TOKEN}\n{back}\n")));
        }
        // Each byte comes after a silence, in a timed capture.
        let capture = (1..).zip(&frame).map(|(second, byte)| format!("{second}000000 {byte}\n"));
        assert_hidden(&decode(capture.collect::<String>()));
    }
}

#[test]
fn every_function_and_framing_that_can_carry_one_is_hidden() {
    for frames in [
        &["02 06 22 04 4C 65", "02 06 22 04 4C 65"][..],
        &["02 10 22 04 00 01 02 4C 65"],
        &["02 16 22 04 00 00 4C 65", "02 16 22 04 00 00 4C 65"],
        &["02 17 22 08 00 03 22 04 00 01 02 4C 65", "02 17 06 00 00 A3 A6 E3 8D"],
        &["02 10 22 21 00 04 08 A3 A6 E3 8D 00 01 00 00"],
        &["02 03 22 09 00 01", "02 03 02 A3 A6"],
        // Replies without their requests.
        &["02 03 04 A3 A6 E3 8D"],
        &["02 03 02 A3 A6"],
        // The byte count is wrong, but the CRC is right.
        &["02 10 22 02 00 06 0B 00 02 00 06 4C 65 76 65 6C 32 00 00"],
        // The token comes late, after a request for as many other registers.
        &["02 03 22 08 00 03", "02 03 11 00 00 03", "02 03 06 00 00 A3 A6 E3 8D"],
    ] {
        let rtu: Vec<_> = frames.iter().map(|frame| sealed(frame)).collect();
        assert_hidden(&decode(rtu.join("\n")));
        assert_hidden(&decode(bytes(&rtu.join(" "))));
        let tcp = |frame: &&str| format!("00 07 00 00 00 {:02X} {frame}\n", bytes(frame).len());
        assert_hidden(&decode(frames.iter().map(tcp).collect::<String>()));
    }
    assert_hidden(&decode(":020622044C6521\r\n:020622044C6522\r\n"));

    // The request for the token is damaged, and an earlier one for as many registers unanswered.
    let earlier = sealed("02 03 11 00 00 03");
    assert_hidden(&decode(format!("{earlier}\n02 03 22 08 00 03 8E 43\n{TOKEN}")));
}

#[test]
fn a_status_among_the_secret_registers_is_shown() {
    let shown = decode(format!("{}\n{}", sealed("02 03 22 20 00 01"), sealed("02 03 02 00 0A")));
    assert!(shown.contains("holding 8736: 10"), "{shown}");
}

#[test]
fn raw_access_keeps_them_out_of_the_trace() {
    for form in ["--tcp", "--rtu-over-tcp"] {
        let slave = Emulator::listen("serve", form);
        for line in [
            "write holding 0x2202 2 6 0x4C65 0x7665 0x6C32 0",
            "write holding 0x2204 Level2 --type text",
            "write holding 0x2209 0xA3A6",
            "send 06 220A E38D",
            "send 10 2204 0001 02 4C65",
            "read holding 0x2208 3",
            "send 03 2208 0003",
        ] {
            let ran = slave.mbrtu(&format!("{line} --trace")).run();
            assert_eq!(ran.status, Some(0), "{ran:?}");
            // What a read gives is what the user has asked for.
            let is_read = line.contains("2208");
            assert_hidden(&(ran.stderr + if is_read { "" } else { &ran.stdout }));
        }
    }
}

#[test]
fn a_token_that_an_emulator_sends_late_stays_out_of_its_trace() {
    let slave = Emulator::listen("emulate 2=tpcm --quirk late-replies --trace", "--rtu-over-tcp");
    slave.mbrtu("send 03 2208 0003 --unit 2").ok();
    let [request, reply] = [" < ", " > "].map(|mark| slave.running.stderr.wait_for(mark));
    let seconds = |line: &str| line.split(' ').next().unwrap().parse::<f64>().unwrap();
    assert!(seconds(&reply) - seconds(&request) > 0.1, "the reply was not late: {reply}");
    assert!(reply.ends_with("> 02 03 (9 bytes hidden)"), "{reply}");
}

#[test]
fn serve_traces_damaged_bytes_until_a_password_has_been_on_the_line() {
    let slave = Emulator::listen("serve --unit 2 --trace", "--rtu-over-tcp");
    let mut line = TcpStream::connect(&slave.address).unwrap();
    let mut trace_of = |frame: &str, mark: &str| {
        line.write_all(&bytes(frame)).unwrap();
        slave.running.stderr.wait_for(mark)
    };
    let damaged = "02 03 00 00 00 01 FF FF";
    assert!(trace_of(damaged, " ? ").ends_with(damaged));
    assert!(trace_of(PASSWORD, " < ").ends_with("< 02 10 (19 bytes hidden)"));
    slave.running.stderr.wait_for(" > ");
    assert!(trace_of(&PASSWORD.replace("9D E2", "9D E3"), " ? ").ends_with("? (21 bytes hidden)"));
}
