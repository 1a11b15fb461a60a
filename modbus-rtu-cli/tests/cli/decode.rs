//! `decode`, on the TemCom PRO manual's frames. `logs.rs` has other programs' layouts.

use std::io::Write;

use crate::support::mbrtu;

const REQUEST: &str = "02 03 11 00 00 02 C1 04";
const REPLY: &str = "02 03 04 00 03 F0 98 7C 99";

fn kinds_and_bytes(input: impl Into<Vec<u8>>) -> Vec<String> {
    let rows = mbrtu("decode").input(input).json();
    rows.iter().map(|row| format!("{} {}", row["kind"], row["bytes"]).replace('"', "")).collect()
}

#[test]
fn hex_is_read_as_people_paste_it() {
    let expected = [format!("request {REQUEST}"), format!("response {REPLY}")];
    let spellings: [fn(&str) -> String; 11] = [
        str::to_owned,
        str::to_lowercase,
        |frame| frame.replace(' ', ""),
        |frame| format!("0x{}", frame.replace(' ', ", 0x")),
        |frame| format!("\\x{}", frame.replace(' ', "\\x")),
        |frame| format!("[{}]", frame.replace(' ', "][")),
        |frame| format!("<{}>", frame.replace(' ', "><")),
        |frame| frame.replace(' ', "-"),
        |frame| format!("\"{}\"", frame.replace(' ', "\";\"")),
        |frame| format!("12:00:01.250 Tx: {frame}"),
        |frame| format!("0.002005 > {frame}  # a comment"),
    ];
    for spell in spellings {
        let text = format!(
            "Capture of 2024-01-01, feeder 4\r\n\r\n{}\r\n{}",
            spell(REQUEST),
            spell(REPLY)
        );
        assert_eq!(kinds_and_bytes(text.as_str()), expected, "{text}");
    }
    let text = format!("\u{FEFF}{REQUEST}\r{REPLY}\r");
    let units = || text.encode_utf16();
    for bytes in [
        text.clone().into_bytes(),
        units().flat_map(u16::to_le_bytes).collect(),
        units().flat_map(u16::to_be_bytes).collect(),
        units().skip(1).flat_map(u16::to_le_bytes).collect(),
        format!("{REQUEST} {REPLY}").into_bytes(),
    ] {
        assert_eq!(kinds_and_bytes(bytes), expected);
    }
}

#[test]
fn a_bad_line_is_reported_by_number_and_the_rest_is_decoded() {
    let long = "00".repeat((1 << 19) + 1);
    let input = format!(
        "{REQUEST}\n02 03 1G 00\n{long}\n02 83 02 30 F1\n02 03 11 00 00 02 C1 05\n020311000\n"
    );
    let ran = mbrtu("decode --format csv").input(input).run();
    let kinds: Vec<_> =
        ran.stdout.lines().skip(1).map(|row| row.split(',').next().unwrap()).collect();
    assert_eq!((ran.status, kinds), (Some(1), vec!["request", "exception", "invalid"]));
    for report in [
        "line 2: word 3 is not hex",
        "line 3: longer than 1 MiB",
        "line 6: word 1 has an odd number",
    ] {
        assert!(ran.stderr.contains(report), "{}", ran.stderr);
    }
    assert!(mbrtu("decode no-such-file").fails(2).contains("no-such-file"));
}

#[test]
fn a_frame_is_explained_before_the_input_ends() {
    let mut running = mbrtu("decode").start();
    writeln!(running.child.stdin.as_ref().unwrap(), "{REQUEST}").unwrap();
    running.stdout.wait_for("holding 4352 to 4353");
    assert!(running.child.try_wait().unwrap().is_none());
}

#[test]
fn a_timed_capture_is_framed_and_paired() {
    let bytes = format!("{REQUEST} {REPLY}");
    let capture: String = (1..)
        .zip(bytes.split(' '))
        .map(|(index, byte)| format!("{} {byte}\n", 1042 * index))
        .collect();
    let rows = mbrtu("decode --baud 9600 --parity none -d tpcm").input(capture).json();
    assert_eq!(
        (rows.len(), &rows[1]["points"], &rows[1]["unit"], &rows[1]["function"]),
        (2, &"u12 = 258.2 V".into(), &2.into(), &3.into())
    );
}

#[test]
fn a_device_names_its_points_and_hides_its_secrets() {
    let secrets = "02 10 22 02 00 06 0C 00 02 00 06 4C 65 76 65 6C 32 00 00 9D E2\n\
                   02 03 22 08 00 03 8E 42\n02 03 06 00 00 A3 A6 E3 8D 7E B7";
    let shown = mbrtu("decode -d tpcm").input(format!("{REQUEST}\n{REPLY}\n{secrets}")).ok();
    assert!(shown.contains("u12 = 258.2 V") && shown.matches("hidden").count() == 2, "{shown}");
    assert!(
        ["4C 65", "19557", "A3 A6", "41894"].iter().all(|secret| !shown.contains(secret)),
        "{shown}"
    );

    // Writing 80 to item 40334, in both addressing modes.
    for pdu in [[6, 0x01, 0x4D, 0, 80], [6, 0x9D, 0x8E, 0, 80]] {
        let buffer = &mut [0; 8];
        let frame =
            modbus_rtu_core::wire::Frame::encode(1.try_into().unwrap(), &pdu, buffer).unwrap();
        let rows = mbrtu("decode -d pr112").input(format!("{frame:02X?}")).json();
        assert_eq!(rows[0]["points"], "l_threshold = 0.8 In");
    }
}
