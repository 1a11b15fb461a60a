//! `decode`, on hex dumps and binary files. Modbus TCP has no check that would show a misreading.

use serde_json::Value;

use crate::support::{field, mbrtu};
use crate::wire::{bytes, hex, sealed};

/// How a row is written, given its side, its offset and its bytes.
type Row = fn(usize, usize, &[u8]) -> String;
type Spelling = fn(&[u8]) -> String;

fn decode(input: impl Into<Vec<u8>>) -> Vec<Value> {
    mbrtu("decode").input(input).json()
}

/// The bytes of the good frames, whether or not the run succeeds.
fn good(input: impl Into<Vec<u8>>) -> Vec<String> {
    let printed = mbrtu("decode --format json").input(input).run().stdout;
    let mut rows: Vec<Value> = serde_json::from_str(&printed).unwrap();
    rows.retain(|row| row["kind"] != "invalid");
    field(&rows, "bytes")
}

fn text(row: &[u8]) -> String {
    row.iter().map(|&it| if matches!(it, b' '..=b'~') { char::from(it) } else { '.' }).collect()
}

/// The hex of `row`, with a wider gap behind eight bytes.
fn halves(row: &[u8]) -> String {
    row.chunks(8).map(hex).collect::<Vec<_>>().join("  ").to_lowercase()
}

/// Exchanges in which each character, and pairs of hex digits, begin a row of text.
fn traffic() -> Vec<Vec<u8>> {
    let exchange = |(low, high): (u8, u8)| {
        let values = [0, 1, 0, 2, high, b' ', b'7', low];
        [
            vec![high, low, 0, 0, 0, 6, 1, 3, 0, 0, 0, 4],
            [&[high, low, 0, 0, 0, 11, 1, 3, 8][..], &values].concat(),
        ]
    };
    (0x20..0x80).flat_map(|low| [(low, 0), (low, b'a')]).flat_map(exchange).collect()
}

#[test]
fn the_column_of_text_is_never_data() {
    let sample = "00000010  00 35 00 00 00 0b 01 03  08 00 01 00 02 00 03 00  .5...... ........\n\
                  00000020  c8                                                .\n";
    assert!(field(&decode(sample), "meaning")[0].ends_with(": 1 2 3 200"));

    let frames = traffic();
    let expected: Vec<_> = frames.iter().map(|frame| hex(frame)).collect();
    // Wireshark's followed stream, that with its spaces collapsed, socat, and a firmware's log.
    let layouts: [Row; 4] = [
        |side, at, row| {
            let shown = row.chunks(8).map(text).collect::<Vec<_>>().join(" ");
            format!("{}{at:08X}  {:48}  {shown}\n", "    ".repeat(side), halves(row))
        },
        |_, at, row| format!("{at:08X} {} {}\n", hex(row), text(row)),
        |_, _, row| format!(" {:48}  {}\n", hex(row), text(row)),
        |_, at, row| format!("I (31) bus: 0x3ffb{at:04x}   {:48}  |{}|\n", halves(row), text(row)),
    ];
    for (index, layout) in layouts.into_iter().enumerate() {
        let (mut dump, mut offsets) = (String::new(), [0x10, 0x400]);
        for (side, frame) in [0, 1].into_iter().cycle().zip(&frames) {
            for row in frame.chunks(16) {
                dump += &layout(side, offsets[side], row);
                offsets[side] += row.len();
            }
        }
        assert_eq!(field(&decode(dump), "bytes"), expected, "layout {index}");
    }

    // `hexdump -C`, `xxd` and `xxd -b`.
    let layouts: [(usize, Spelling); 3] = [
        (16, |row| format!("  {:48}  |{}|", halves(row), text(row))),
        (16, |row| {
            let words: Vec<_> = row.chunks(2).map(|word| hex(word).replace(' ', "")).collect();
            format!(": {:39}  {}", words.join(" "), text(row))
        }),
        (6, |row| {
            let digits: String = row.iter().map(|byte| format!("{byte:08b} ")).collect();
            format!(": {digits:54} {}", text(row))
        }),
    ];
    for (width, layout) in layouts {
        let all = frames.concat();
        let rows = (0..).step_by(width).zip(all.chunks(width));
        let dump: String = rows.map(|(at, row)| format!("{at:08x}{}\n", layout(row))).collect();
        assert_eq!(field(&decode(dump), "bytes"), expected, "{width} bytes to a row");
    }
}

#[test]
fn a_date_is_no_offset_and_a_comment_no_row() {
    let (ask, shown) = ("01 03 00 00 00 01 84 0A", "........");
    let log = format!("# 0000  {ask}  {shown}\n20240131 10:00:00 {ask}  {shown}\n");
    assert_eq!(field(&decode(log), "line"), ["2"]);
}

#[test]
fn the_two_directions_of_a_followed_stream_are_kept_apart() {
    let dump = "00000000  00 01 00 00 00 06 01 03  00 05 00 01               ........ ....\n\
                \t00000000  00 01 00 00 00 05 01 03  02                        ........ .\n\
                0000000C  00 02                                              ..\n\
                \t00000009  00 07                                              ..\n\
                0000000E  00 00 00 06 01 03 00 06  00 01                     ........ ..\n";
    let meanings = field(&decode(dump), "meaning");
    assert!(meanings.len() == 3 && meanings[1].ends_with("holding 5: 7"), "{meanings:?}");

    // The reply's own address shows that it is not paired with the request behind it.
    let frames = ["01 03 00 05 00 01", "01 03 02 00 07", "01 03 00 06 00 01"].map(sealed);
    let dump = format!("0000  {}\n    0000  {}\n0008  {}\n", frames[0], frames[1], frames[2]);
    assert!(field(&decode(dump), "meaning")[1].ends_with("holding 5: 7"));
}

#[test]
fn a_frame_without_a_check_is_not_filled_up_from_what_follows() {
    let (short, next) = ("00 01 00 00 00 05 01 03 02", "00 02 00 00 00 06 01 03 00 00 00 01");
    for input in [
        bytes(&format!("{short} {next}")),
        format!("{short} 00 (5)\n{next}").into(),
        format!("{short} 00, 12 bytes\n{next}").into(),
        format!("{short} 00 12 34\n{next}").into(),
        format!("{short} 00 12 ms\n{next}").into(),
        // The rest is taken for a fraction, and its count for a byte.
        format!("got {short} 00 (10)\ngot 7.5 (12)\n{next}").into(),
        // A row of the dump is missing.
        format!("0000  00 01 00 00\n0004  00 05 01 03 02\n0019  00 07  ..\n{next}").into(),
        // These are two packets with their headers.
        format!("0000  EE EE {short}\n0000  EE EE {next}").into(),
    ] {
        assert_eq!(good(input.clone()), [next], "{}", String::from_utf8_lossy(&input));
    }
    assert_eq!(good(format!("17 {next} 12 ms")), [next]);
    assert_eq!(good(r"got b'\0\2\0\0\0\6\1\3'\ngot b'\0\0\0\1'".replace("\\n", "\n")), [next]);
    assert_eq!(good("0001 0000 0005 01 03 02 0007"), [format!("{short} 00 07")]);
}

#[test]
fn a_reply_that_is_cut_anywhere_borrows_nothing_from_the_next_request() {
    let request = |id: u16| format!("{} 00 00 00 06 01 03 00 00 00 08", hex(&id.to_be_bytes()));
    let reply = |id: u16, last: [u16; 2]| {
        let values = [101, 102, 103, 104, 105, 106, last[0], last[1]].map(u16::to_be_bytes);
        let head = hex(&id.to_be_bytes());
        format!("{head} 00 00 00 13 01 03 10 {}", hex(values.as_flattened()))
    };
    let whole = bytes(&reply(1, [107, 108]));
    for kept in 9..whole.len() {
        let frames = [request(1), request(2), reply(2, [107, 108])];
        let file = [bytes(&frames[0]), whole[..kept].into(), bytes(&frames[1..].join(" "))];
        assert_eq!(good(file.concat()), frames, "{kept}");
    }
    // The end of this reply and the next header would be a request together.
    let frames = [request(0x102), reply(0x102, [0, 6]), request(0x103), reply(0x103, [0, 6])];
    assert_eq!(good(bytes(&frames.join(" "))), frames);
}

#[test]
fn a_reply_that_ends_in_a_frame_is_cut_short_only_if_the_unit_is_the_same() {
    let request = |unit: u8| format!("00 02 00 00 00 06 {unit:02X} 03 00 00 00 08");
    let reply = |unit| format!("00 01 00 00 00 11 01 03 0E 00 65 {}", request(unit));
    assert_eq!(good(bytes(&reply(1))), [request(1)]);
    assert_eq!(good(bytes(&reply(2))), [reply(2)]);
}

#[test]
fn a_dump_that_is_not_in_hex_gives_no_frame_without_a_check() {
    // What GNU od prints with -b, -tu1, -td1, -c, -d and no option, for a reply of 20.
    for dump in [
        "0000000 000 001 000 000 000 005 001 003 002 000 024\n0000013\n",
        "0000000   0   1   0   0   0   5   1   3   2   0  20\n0000013\n",
        "0000000    0    1    0    0    0    5    1    3    2    0   20\n0000013\n",
        "0000000  \\0 001  \\0  \\0  \\0 005 001 003 002  \\0 024\n0000013\n",
        "0000000   256     0  1280   769     2    20\n0000013\n",
        "0000000 000400 000000 002400 001401 000002 000024\n0000013\n",
    ] {
        let ran = mbrtu("decode").input(dump).run();
        assert!(ran.stderr.contains("od -tx1") && !ran.stdout.contains("response"), "{ran:?}");
    }
    let checked = "0000000   1   3   2   0   7 249 134\n";
    assert_eq!(good(checked), [sealed("01 03 02 00 07")]);
}

#[test]
fn a_crc_that_is_good_by_chance_changes_nothing() {
    let frames = ["00 01 00 00 00 06 01 03 00 00 00 01", "00 01 00 00 00 05 01 03 02 00 07"];
    let file = bytes(&format!("{} 21 07 58 22 EE EE {}", frames[0], frames[1]));
    assert_eq!(field(&decode(file), "bytes"), frames);
    let file = bytes(&format!("21 07 58 22 EE {} EE EE {} EE", frames[0], frames[1]));
    assert_eq!(field(&decode(file), "bytes")[1..], frames);

    // The second line of this reply would be a frame of Modbus TCP on its own.
    let rtu = ["01 03 00 00 00 01", "01 03 02 00 07", "01 03 0A 6F 68 00 00 00 06 01 06 DD AB"];
    let rtu = rtu.map(sealed);
    assert_eq!(good(rtu.join("\n").replace("0A 6F", "0A\n6F")), rtu);

    // A gateway's log has both framings for a reason.
    let rtu = ["01 03 00 00 00 02", "01 03 04 00 07 00 08"].map(sealed);
    let all = [frames[0], &rtu[0], &rtu[1], frames[1]];
    assert_eq!(field(&decode(bytes(&all.join(" "))), "bytes"), all);
    assert_eq!(field(&decode(bytes(&all[..3].join(" EE EE "))), "bytes"), all[..3]);
    assert_eq!(field(&decode(all.join("\n")), "framing"), ["tcp", "rtu", "rtu", "tcp"]);
}

#[test]
fn the_radix_is_decided_once() {
    let rows = decode("<- 1-3-2-0-7-249-134");
    assert!(field(&rows, "meaning")[0].ends_with(": 7"), "{rows:?}");

    let frames = [sealed("11 03 00 10 00 01"), "00 20 00 00 00 05 11 03 02 10 C8".into()];
    let spellings: [Spelling; 2] = [
        |part| part.iter().map(u8::to_string).collect::<Vec<_>>().join("-"),
        |part| part.iter().map(|byte| format!("{byte:08b} ")).collect(),
    ];
    for (frame, spell) in frames.iter().flat_map(|frame| spellings.map(|spell| (frame, spell))) {
        let all = bytes(frame);
        for (front, back) in (1..all.len()).map(|cut| all.split_at(cut)) {
            let log = format!("-> {}\n-> {}\n", spell(front), spell(back));
            assert_eq!(field(&decode(log.as_str()), "bytes"), [frame.as_str()], "{log}");
        }
    }

    // The first line is no time with a byte.
    assert_eq!(good("[247, 3]\n[0, 0, 0, 1, 144, 156]"), [sealed("F7 03 00 00 00 01")]);
    // The 200 of the first line settles the 10 of the second, and without it nothing does.
    let rows = decode("0 1 0 0 0 5 1 3 2 0 200\n0 2 0 0 0 5 1 3 2 0 10");
    assert!(field(&rows, "meaning")[1].ends_with(": 10"), "{rows:?}");
    let ran = mbrtu("decode").input("0 2 0 0 0 5\n1 3 2 0 10").run();
    assert!(ran.stderr.contains("decimal or hex") && !ran.stdout.contains("response"), "{ran:?}");
}
