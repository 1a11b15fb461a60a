//! `decode`, on what other programs print and store.

use crate::support::{field, mbrtu};
use crate::wire::{bytes, hex, sealed};
use serde_json::Value;

const ASK: &str = "01 03 00 00 00 01 84 0A";
const REPLY: &str = "01 03 02 00 07 F9 86";
const TCP_ASK: &str = "00 10 00 00 00 06 01 03 00 00 00 01";
const TCP_REPLY: &str = "00 10 00 00 00 05 01 03 02 00 07";

fn decode(input: impl Into<Vec<u8>>) -> Vec<Value> {
    mbrtu("decode").input(input).json()
}

/// `input` must give `ask` and its `reply`, and nothing else.
#[track_caller]
fn assert_exchange(input: impl Into<Vec<u8>>, ask: &str, reply: &str) {
    let input = input.into();
    let (rows, shown) = (decode(input.clone()), String::from_utf8_lossy(&input));
    assert_eq!(field(&rows, "bytes"), [ask, reply], "{shown}");
    assert_eq!(field(&rows, "kind"), ["request", "response"], "{shown}");
    assert!(field(&rows, "meaning")[1].contains("holding 0"), "{shown}");
}

#[test]
fn frames_are_found_behind_any_prefix_and_before_any_suffix() {
    let layouts: [fn(&str) -> String; 23] = [
        |frame| format!("000010-Tx:{frame}"),
        |frame| format!("[10:00:00][V][bus:1]: sent: {} (8)", frame.replace(' ', ".")),
        |frame| format!("\x1B[0;37m[10:00:00][V]: {}\x1B[0m", frame.replace(' ', ":")),
        |frame| format!("2024-01-31 10:00:00 {frame}"),
        |frame| format!("31.01.24 10:00:00.123;COM3;{};OK", frame.replace(' ', "")),
        |frame| format!("17 {frame} 12 ms"),
        |frame| format!("#17 tcp://192.0.2.1:502 -> {frame}"),
        |frame| format!("[10:00:00.120]\u{53D1}\u{2192}\u{25C7}{frame} \u{25A1}"),
        |frame| format!("{{\"n\": 12, \"data\": \"{}\"}}", frame.replace(' ', "")),
        |frame| format!("16#{}", frame.replace(' ', ", 16#")),
        |frame| format!("BYTE#16#{}", frame.replace(' ', ", BYTE#16#")),
        |frame| format!("B#16#{}", frame.replace(' ', " B#16#")),
        |frame| bytes(frame).iter().map(|byte| format!("{byte:08b} ")).collect(),
        |frame| bytes(frame).iter().fold("Rx:".into(), |line, it| format!("{line} {it:#010b},")),
        |frame| {
            let text: String = bytes(frame).into_iter().map(char::from).collect();
            serde_json::json!({ "payload": text }).to_string()
        },
        |frame| format!("{{\"payload\": \"\\u00{}\"}}", frame.replace(' ', "\\u00")),
        |frame| format!("{}h", frame.replace(' ', "h ")),
        |frame| format!("SEND: {:#x?}", bytes(frame)).replace('\n', ""),
        |frame| format!("{:?}", bytes(frame)),
        |frame| format!("{:?}", bytes(frame).iter().map(|&it| it as i8).collect::<Vec<_>>()),
        |frame| format!("wrote b'{}' (8 bytes)", bytes(frame).escape_ascii()),
        |frame| format!("00 {frame} 00"),
        |frame| format!("Rx: FF {frame}"),
    ];
    for layout in layouts {
        assert_exchange(format!("{}\n{}\n", layout(ASK), layout(REPLY)), ASK, REPLY);
    }
    // With the zero behind it, this reply is a legal request too.
    let (ask, reply) = (sealed("DD 03 00 00 00 01"), sealed("DD 03 02 00 00"));
    assert_exchange(format!("00 {ask} 00\n00 {reply} 00"), &ask, &reply);
    assert_exchange(
        "DW#16#01030000 DW#16#0001840A\nW#16#0103 W#16#0200 W#16#07F9 B#16#86",
        ASK,
        REPLY,
    );
    assert_exchange("01 03 0000 0001 840A\n[01] [03] [02] [00 07] [F9 86]", ASK, REPLY);
}

#[test]
fn a_frame_may_be_split_over_lines_anywhere() {
    for prefix in ["", "10:00:01 ", "[10:00:01.250] Rx: "] {
        for cut in (2..REPLY.len()).step_by(3) {
            let (front, back) = (&REPLY[..cut], &REPLY[cut + 1..]);
            assert_exchange(format!("Tx: {ASK}\n{prefix}{front}\n{prefix}{back}\n"), ASK, REPLY);
        }
    }
    let reply = sealed("01 03 02 00 22");
    assert_exchange(format!("{ASK}\n0103 0200\n2238 5D"), ASK, &reply);
    let chatty =
        format!("Tx: {ASK}\nRx: 01 03 02\nwaiting for 12 more, timeout: 50\nRx: 00 07 F9 86");
    assert_exchange(chatty, ASK, REPLY);
    assert_exchange(format!("{ASK} {REPLY}").replace(' ', "\n"), ASK, REPLY);
}

#[test]
fn a_frame_in_decimal_may_be_split_or_damaged_too() {
    let (ask, reply) = (sealed("11 03 00 00 00 01"), sealed("11 03 02 2A C8"));
    let layouts: [fn(&[u8]) -> String; 3] = [
        |part| format!("10:00:01 bytes: {part:?}\n"),
        |part| format!("bytes: {:?}\n", part.iter().map(|&it| it as i8).collect::<Vec<_>>()),
        |part| format!("bytes: {part:03?}\n").replace(',', ""),
    ];
    for layout in layouts {
        let mut reply_bytes = bytes(&reply);
        for cut in 1..reply_bytes.len() {
            let (front, back) = reply_bytes.split_at(cut);
            assert_exchange([&bytes(&ask), front, back].map(layout).concat(), &ask, &reply);
        }
        reply_bytes[3] ^= 1;
        let rows = decode([&bytes(&ask)[..], &reply_bytes].map(layout).concat());
        assert_eq!(field(&rows, "bytes")[1..], [hex(&reply_bytes)]);
        assert_eq!(field(&rows, "meaning")[1], "the CRC is wrong");
    }
    // No good frame shows that this is decimal, but its last bytes do.
    assert_eq!(field(&decode("[1 3 2 0 7 249 135]"), "bytes"), ["01 03 02 00 07 F9 87"]);
    let values = format!("{:?}\n{:?}\nvalues: [230, 231, 229, 100]", bytes(ASK), bytes(REPLY));
    assert_exchange(values, ASK, REPLY);
    let mixed = format!("{:?}\nRx: 01 03 02 00\nRx: 07 F9 86", bytes(ASK));
    assert_exchange(mixed, ASK, REPLY);
}

#[test]
fn a_numbered_label_is_not_taken_for_a_byte() {
    // The first is what sigrok-cli prints.
    for prefix in
        ["uart-1: ", "1200-1304 uart-1: ", "Rx [2] ", "port 12: ", "(com 1) ", "buf[3] = 0x"]
    {
        let all = format!("{ASK} {REPLY}");
        let log: String = all.split(' ').map(|byte| format!("{prefix}{byte}\n")).collect();
        assert_exchange(log, ASK, REPLY);
    }
}

#[test]
fn bytes_may_be_written_as_a_string_of_c() {
    let strace = r#"read(3, "\177ELF\2\1\1\0\0\0\0\0\0\0\0\0\3\0>\0"..., 832) = 832
                    write(3, "\1\3\0\0\0\1\204\n", 8) = 8
                    read(3, "\1", 256) = 1
                    read(3, "\3\2\0\7\371\206", 255) = 6"#;
    assert_exchange(strace, ASK, REPLY);
    let mixed = r#"Logging to "C:\temp\2024\new"
                   the unit's request: '\x01\x03\x00\x00\x00\x01\x84\n'
                   $1 = "\001\003\002\000\a\371\206""#;
    assert_exchange(mixed, ASK, REPLY);

    let ran = mbrtu("decode").input(r#"read(3, "\1\3\24\0\1\0\2"..., 256) = 25"#).run();
    assert_eq!((ran.status, ran.stdout.as_str()), (Some(1), ""), "{ran:?}");
    assert!(ran.stderr.contains("line 1: the log leaves out the end"), "{ran:?}");
}

#[test]
fn binary_digits_without_a_whole_frame_are_not_blamed_on_the_bus() {
    let ran = mbrtu("decode").input("00000001 00000011 00000000 00000000 00000000").run();
    assert_eq!((ran.status, ran.stdout.as_str()), (Some(1), ""), "{ran:?}");
    assert!(ran.stderr.contains("line 1: these bytes seem to be in binary digits"), "{ran:?}");

    // These zeros are hex, in groups of four bytes.
    let ask = sealed("01 03 00 00 00 08");
    let reply = sealed(&format!("01 03 10{}", " 00".repeat(16)));
    let (zeros, crc) = ("00000000 ".repeat(4), &reply[reply.len() - 5..]);
    assert_exchange(format!("{ask}\n01 03 10\n{zeros}\n{crc}"), &ask, &reply);
    let ask = sealed("01 03 00 00 00 09");
    let reply = sealed(&format!("01 03 12{}", " 00".repeat(18)));
    let crc = &reply[reply.len() - 5..];
    assert_exchange(format!("{ask}\n01031200 {zeros}\n00 {crc}"), &ask, &reply);
}

#[test]
fn text_in_json_is_no_traffic() {
    let text = r#"{"message": "\u001b[32mcaf\u00e9 connected\u001b[0m"}"#;
    assert_exchange(format!("{text}\n{ASK}\n{REPLY}"), ASK, REPLY);
}

#[test]
fn hex_dumps_are_read_by_their_offsets() {
    for dump in [
        "00000000  01 03 00 00 00 01 84 0a  01 03 02 00 07 f9 86     |...............|\n0000000f",
        "00000000: 0103 0000 0001 840a 0103 0200 07f9 86    ...............",
        "0000000 01 03 00 00 00 01 84 0a 01 03 02 00 07 f9 86\n0000017",
        "0000000 0301 0000 0100 0a84 0301 0002 f907 0086\n000000f",
        "0000   01 03 00 00 00 01 84 0a 01 03 02 00 07 f9   ..............\n000e   86   .",
    ] {
        assert_exchange(dump, ASK, REPLY);
    }

    // `hexdump` prints a star for lines that repeat the one before.
    let ask = sealed("01 03 00 00 00 20");
    let reply = sealed(&format!("01 03 40{}", " 00".repeat(64)));
    let all = bytes(&format!("{ask} {reply}"));
    let line =
        |at: usize| format!("{at:08x}  {}  |12 34|\n", hex(&all[at..all.len().min(at + 16)]));
    assert_exchange(format!("{}{}*\n{}", line(0), line(16), line(64)), &ask, &reply);
}

#[test]
fn a_binary_file_is_searched_whatever_else_it_holds() {
    let both = bytes(&format!("{ASK} {REPLY}"));
    assert_eq!(field(&decode(both.clone()), "offset"), ["0", "8"]);
    for header in [&b""[..], b"\0", b"Log of 2024-01-31\r\n", b"\xD4\xC3\xB2\xA1\x02\0\x04\0"] {
        assert_exchange([header, &both].concat(), ASK, REPLY);
    }
    // This begins like UTF-16.
    assert_exchange(bytes(&format!("{TCP_ASK} {TCP_REPLY}")), TCP_ASK, TCP_REPLY);

    let custom = [sealed("01 41 12 34 56"), sealed("01 41 07"), ASK.into()];
    assert_eq!(field(&decode(bytes(&custom.join(" "))), "bytes"), custom);
}

#[test]
fn modbus_tcp_is_paired_by_transaction() {
    assert_exchange(format!("send: {TCP_ASK}\nrecv: {TCP_REPLY}\n"), TCP_ASK, TCP_REPLY);
    assert_exchange(format!("0.000100 > {TCP_ASK}\n0.002005 < {TCP_REPLY}"), TCP_ASK, TCP_REPLY);

    let rows = decode(
        "00 01 00 00 00 06 00 03 00 05 00 01\n00 02 00 00 00 06 00 03 00 09 00 01\n\
         00 03 00 00 00 02 00 11\n00 01 00 00 00 05 00 03 02 00 07\n00 02 00 00 00 03 00 83 02",
    );
    assert_eq!(field(&rows, "kind"), ["request", "request", "request", "response", "exception"]);
    assert_eq!(field(&rows, "framing"), ["tcp"; 5]);
    let meanings = field(&rows, "meaning");
    assert!(meanings[3].ends_with("holding 5: 7") && meanings[4].contains("holding 9"), "{rows:?}");

    // With no CRC to deny it, a frame that was cut short could take its end from the next line.
    let rows = decode(format!("{TCP_ASK}\n00 10 00 00 00 05 01 03 02\n{TCP_ASK}\n"));
    assert_eq!(field(&rows, "kind"), ["request", "invalid", "request"]);
}

#[test]
fn modbus_ascii_is_read_as_text_and_as_bytes() {
    let (ask, reply) = ("01 03 00 00 00 01 FB", "01 03 02 00 07 F3");
    let line = ":010300000001FB\r\n:0103020007F3\r\n";
    assert_exchange(line, ask, reply);
    assert_exchange("10:00:00 Tx :010300000001FB<CR><LF>\n10:00:01 Rx::0103020007f3", ask, reply);
    assert_exchange(hex(line.as_bytes()), ask, reply);
    assert_exchange(format!("\0{line}"), ask, reply);

    let rows = decode(":010300000001FC\r\n:0103020007F3\r\n");
    assert_eq!(field(&rows, "kind"), ["invalid", "response"]);
    assert!(field(&rows, "meaning")[0].contains("LRC"), "{rows:?}");
}

#[test]
fn a_good_frame_is_kept_beside_a_bad_one() {
    let bad = "01 03 02 00 07 F9 87";
    let all = format!("{ASK} {bad} {ASK}");
    for input in [
        all.clone().into_bytes(),
        bytes(&all),
        format!("Tx: {ASK} Rx: {bad} Tx: {ASK}").into_bytes(),
        format!("Tx: {ASK}\n000011-Rx:{bad}\nTx: {ASK}").into_bytes(),
        format!("{ASK}\n[10:00:00][bus:1]: got: {} (7)\n{ASK}", bad.replace(' ', ".")).into_bytes(),
        format!("{ASK}\n01 03 02 00\n07 F9 87\n{ASK}").into_bytes(),
        format!("{ASK}\nRx: 01 03 02 0007 F987\n{ASK}").into_bytes(),
    ] {
        let rows = decode(input);
        assert_eq!(field(&rows, "bytes"), [ASK, bad, ASK]);
        assert_eq!(field(&rows, "meaning")[1], "the CRC is wrong");
    }
}

#[test]
fn what_is_wrong_with_a_reply_is_named() {
    for (reply, cause) in [
        ("01 03 02 00 07 86 F9".into(), "CRC bytes are swapped"),
        ("Rx: 01 03 02 00 07".into(), "cut short"),
        (sealed("01 03 00 02 00 07"), "byte count of two bytes"),
        (sealed("01 03 00 02 01 07"), "byte count takes two bytes"),
        (sealed("01 03 04 00 07"), "good CRC, but as a reply"),
    ] {
        let meanings = field(&decode(format!("{ASK}\n{reply}")), "meaning");
        assert!(meanings.len() == 2 && meanings[1].contains(cause), "{reply}: {meanings:?}");
    }
}

#[test]
fn a_programs_remarks_are_not_taken_for_damage() {
    let log = "2024-01-31 10:00:00,120 DEBUG Running transaction 1\n\
               2024-01-31 10:00:00,121 DEBUG SEND: 0x1 0x3 0x0 0x0 0x0 0x1 0x84 0xa\n\
               2024-01-31 10:00:00,122 DEBUG Expected 7 bytes from 192.0.2.10:502, serial 20240131\n\
               2024-01-31 10:00:00,140 DEBUG RECV: 0x1 0x3 0x2 0x0 0x7 0xf9 0x86\n\
               2024-01-31 10:00:00,141 DEBUG Getting Frame - 0x3 0x2 0x0 0x7\n\
               2024-01-31 10:00:00,142 DEBUG PDU: 03 02 00 07\n";
    assert_exchange(log, ASK, REPLY);
    // This time and this counter have a good CRC by chance.
    let mut counters =
        (1000..).map(|it| sealed(&format!("{} {:02}", it / 100, it % 100)).replace(' ', ""));
    let counter = counters.find(|it| it.parse::<u32>().is_ok()).unwrap();
    assert_exchange(format!("2024-08-14 10:20:39 Tx: {ASK}\n{counter} Rx: {REPLY}"), ASK, REPLY);
    assert_exchange(format!("117:{ASK}\n2024-01-01 00:00:00 {REPLY}"), ASK, REPLY);
    assert_exchange(format!("# {REPLY}\n{ASK} // not {REPLY}\n{REPLY}"), ASK, REPLY);
}

#[test]
fn a_frame_whose_function_does_not_give_its_length_is_found_too() {
    // The data of the first looks like Modbus TCP.
    let frames = ["02 08 00 00 00 06 01 01 25 02", "D0 41 02 00 01 06", "03 42", "03 C2 01"];
    let frames = frames.map(sealed);
    let each = |layout: fn(&str) -> String| frames.iter().map(|it| layout(it)).collect::<String>();
    for input in [
        format!("{ASK}\n{}", each(|it| format!("{it}\n"))).into_bytes(),
        format!("{ASK}\n{}", each(|it| format!("00 {it} 00\n"))).into_bytes(),
        format!("Rx: {ASK}\n{}", each(|it| format!("Rx: {}\nRx: {}\n", &it[..5], &it[6..]))).into(),
        bytes(&format!("{ASK} {}", frames.join(" "))),
    ] {
        assert_eq!(field(&decode(input), "bytes")[1..], frames);
    }
}

#[test]
fn a_trace_of_our_own_is_read_back() {
    for form in ["--tcp", "--rtu-over-tcp"] {
        let bus = crate::support::Emulator::listen("emulate 1=tpcm", form);
        let set = bus.mbrtu("set s_delay=100ms --yes --trace").env("MBRTU_PASSWORD", "Level2");
        let trace = set.run().stderr;
        let frames = trace.lines().filter(|line| line.contains(" > ") || line.contains(" < "));
        let shown = frames.filter(|line| !line.contains("hidden")).count();
        let kinds = field(&decode(trace.as_str()), "kind");
        assert!(shown > 0 && kinds.len() == shown && !kinds.contains(&"invalid".into()), "{trace}");
    }
}

#[test]
fn it_never_succeeds_in_silence() {
    let picture: Vec<u8> =
        (0..5000u32).map(|it| (it.wrapping_mul(2_654_435_761) >> 11) as u8).collect();
    for input in [&b""[..], b"\n# nothing\n", b"AQMAAAABhAo=\n", b"\0\0\0\0\0\0\0\0\0", &picture] {
        let ran = mbrtu("decode").input(input).run();
        assert_eq!((ran.status, ran.stdout.as_str()), (Some(1), ""), "{ran:?}");
        assert!(ran.stderr.contains("no frame in standard input"), "{ran:?}");
    }
    let ran = mbrtu("decode").input("0 16 0 0 0 6 1 3 0 10 0 1").run();
    assert!(ran.status == Some(1) && ran.stderr.contains("decimal or hex"), "{ran:?}");
}

#[test]
fn a_line_of_any_length_is_read() {
    let reply = sealed(&format!("01 03 FA{}", " 5A".repeat(250)));
    let rows = decode(reply.replace(' ', "").repeat(2200));
    assert_eq!(field(&rows, "bytes"), vec![reply; 2200]);
}

#[test]
fn hex_may_be_given_as_arguments() {
    for call in [
        mbrtu(&format!("decode {ASK}")),
        mbrtu("decode").arg(ASK),
        mbrtu("decode 010300000001840A"),
    ] {
        assert_eq!(field(&call.json(), "bytes"), [ASK]);
    }
    assert!(mbrtu("decode one.log two.log").fails(2).contains("one file"));
}

#[test]
fn a_port_is_not_ignored_in_silence() {
    assert!(mbrtu("decode --port COM3").fails(2).contains("`mbrtu listen`"));
    let ran = mbrtu("decode --port COM3").input(ASK).run();
    assert!(ran.status == Some(0) && ran.stderr.contains("`mbrtu listen`"), "{ran:?}");
}

#[test]
fn a_timed_capture_accounts_for_every_byte_and_gives_reply_times() {
    let mut capture = String::new();
    // At 10000 baud, 8N1, a byte takes a millisecond.
    for (start, burst) in [(1, ASK), (21, "00"), (22, REPLY), (200, "01 03 00"), (900, ASK)] {
        let timed = (start..).zip(burst.split(' '));
        capture.extend(timed.map(|(millis, byte)| format!("{millis}000 {byte}\n")));
    }
    let rows = mbrtu("decode --baud 10000 --parity N").input(capture).json();
    assert_eq!(field(&rows, "bytes"), [ASK, "00", REPLY, "01 03 00", ASK]);
    assert_eq!((&rows[2]["time"], &rows[2]["reply_time"]), (&0.028.into(), &0.013.into()));

    // A spreadsheet has rewritten the times.
    let sheet = "time,byte\n1.0E+03,1\n2000.0,7\n\"3000\";\"41\"\n\u{FF14}000\tE2\n";
    let rows = decode(sheet);
    assert_eq!((&rows[0]["bytes"], &rows[0]["time"]), (&sealed("01 07").into(), &0.004.into()));

    let ran = mbrtu("decode").input("1000 01\n2,000 03\n").run();
    assert!(ran.status == Some(1) && ran.stderr.contains("line 2: expected whole"), "{ran:?}");
}
