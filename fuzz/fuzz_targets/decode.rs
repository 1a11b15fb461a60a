//! `mbrtu decode` survives any input, calls only good frames good, and loses none to what is
//! around them.

#![no_main]

// The tool is a program and no library, so its modules are compiled in here.
#[allow(dead_code, unused_imports)]
#[path = "../../modbus-rtu-cli/src/decode/find/mod.rs"]
mod find;
#[allow(dead_code)]
#[path = "../../modbus-rtu-cli/src/decode/piece.rs"]
mod piece;
#[allow(dead_code)]
#[path = "../../modbus-rtu-cli/src/source.rs"]
mod source;

use find::{Hints, Timeline};
use libfuzzer_sys::fuzz_target;
use modbus_rtu_core::framing::Line;
use modbus_rtu_core::tcp::Adu;
use modbus_rtu_core::wire::Frame;
use modbus_rtu_core::{Duration, Instant};
use piece::{Finding, Framing, Piece};
use source::Source;

const PROBE: [u8; 8] = [0x02, 0x03, 0x11, 0x00, 0x00, 0x02, 0xC1, 0x04];

fuzz_target!(|input: &[u8]| {
    search(input);

    // As a line of hex, any bytes are followed by a frame that must still be found.
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02X} ")).collect::<String>();
    let log = format!("Rx: {}\nTx: {}\n", hex(input), hex(&PROBE));
    assert!(search(log.as_bytes()).last().is_some_and(|piece| piece.bytes == PROBE));

    // In a dump, no byte of a frame without a check is taken from the column of text.
    let words = &input[..input.len().min(40) & !1];
    let len = words.len() as u8;
    let frame = [&[len, b'5', 0, 0, 0, len + 3, 1, 3, len], words].concat();
    let row = |(index, row): (usize, &[u8])| {
        let shown = |&it: &u8| if matches!(it, b' '..=b'~') { char::from(it) } else { '.' };
        format!("{index:07X}0  {:48} {}\n", hex(row), row.iter().map(shown).collect::<String>())
    };
    let dump: String = (1..).zip(frame.chunks(16)).map(row).collect();
    let found = search(dump.as_bytes());
    let is_whole = found.iter().map(|piece| &piece.bytes).eq([&frame]);
    // With a header of the same unit among its data, the frame may be taken to be cut short.
    let has_header = frame[7..].windows(5).any(|it| matches!(it, [0, 0, 0, _, 1]));
    let is_part = |piece: &Piece| frame.windows(piece.bytes.len()).any(|it| it == piece.bytes);
    assert!(words.is_empty() || is_whole || has_header && found.iter().all(is_part), "{dump}");

    // On a bus, each pair is a pause and a byte, and every byte comes out once and in order.
    let (mut timeline, mut now) = (Timeline::new(Line::DEFAULT, None), Instant::ZERO);
    for pair in input.chunks_exact(2) {
        now += Duration::from_micros(2 * u64::from(pair[0]).pow(2));
        timeline.push(now, pair[1]);
    }
    timeline.flush();
    let heard = timeline.pieces().inspect(check).flat_map(|piece| piece.bytes);
    assert!(heard.eq(input.iter().skip(1).step_by(2).copied()));
});

fn search(input: &[u8]) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let keep = |finding| {
        if let Finding::Piece(piece) = finding {
            check(&piece);
            pieces.push(piece);
        }
        Ok(())
    };
    find::search(Source::open(input).unwrap(), Hints::default(), |error| error, keep).unwrap();
    pieces
}

fn check(piece: &Piece) {
    assert!(!piece.bytes.is_empty() && piece.bytes.len() == piece.places.len());
    assert_eq!(piece.blanked(1).len(), piece.bytes.len());
    let bytes = piece.decoded();
    match piece.framing() {
        Some(Framing::Rtu) => assert!(Frame::parse(&bytes).is_ok()),
        Some(Framing::Tcp) => assert!(matches!(Adu::split(&bytes), Ok(Some((_, []))))),
        Some(Framing::Ascii) => {
            assert_eq!(bytes.iter().fold(0, |sum: u8, &byte| sum.wrapping_add(byte)), 0);
        }
        None => return,
    }
    assert!(piece.body().is_some_and(|body| (2..=254).contains(&body.len())));
}
