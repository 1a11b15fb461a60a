//! `mbrtu decode` survives any capture, gives each frame of a connection once however its segments
//! come, and says so if any byte is missing.

#![no_main]

// The tool is a program and no library, so its modules are compiled in here.
#[allow(dead_code, unused_imports)]
#[path = "../../modbus-rtu-cli/src/decode/find/mod.rs"]
mod find;
#[path = "../../modbus-rtu-cli/src/decode/packets/mod.rs"]
mod packets;
#[allow(dead_code)]
#[path = "../../modbus-rtu-cli/src/decode/piece.rs"]
mod piece;
#[allow(dead_code)]
#[path = "../../modbus-rtu-cli/src/source.rs"]
mod source;
#[allow(dead_code)]
#[path = "../../modbus-rtu-cli/tests/cli/wire/mod.rs"]
mod wire;

use arbitrary::Arbitrary;
use libfuzzer_sys::fuzz_target;
use piece::Finding;
use source::Source;
use wire::pcap::{ACK, FIN, Form, Link};

const LINKS: [u32; 7] = [0, 1, 101, 113, 147, 249, 276];

#[derive(Arbitrary, Debug)]
struct Input {
    first: u32,
    is_pcapng: bool,
    is_big_endian: bool,
    /// The registers of each write.
    writes: Vec<Vec<[u8; 2]>>,
    /// The start and length of each segment. They may overlap, and leave holes.
    segments: Vec<(u16, u8)>,
    /// Segments of any kind: the side, the flags, a jump in the sequence, and the payload.
    strays: Vec<(bool, u8, i32, Vec<u8>)>,
    link: u8,
    /// Bytes to overwrite in the file.
    damage: Vec<(u16, u8)>,
}

fuzz_target!(|input: Input| {
    let form = Form { is_big_endian: input.is_big_endian, ..Form::USUAL };
    let write = if input.is_pcapng { Form::pcapng } else { Form::pcap };
    let frames: Vec<_> = (0..=255).zip(&input.writes).map(frame).collect();
    let stream = frames.concat();

    let mut link = Link::new("192.0.2.1:40000", "192.0.2.2:502");
    link.next[0] = input.first;
    let (mut packets, mut is_seen) = (link.open(), vec![false; stream.len()]);
    let base = link.next[0];
    for &(start, len) in &input.segments {
        let start = usize::from(start) % (stream.len() + 1);
        let part = start..stream.len().min(start + usize::from(len));
        link.next[0] = base.wrapping_add(start as u32);
        packets.push(link.tcp(0, ACK, &stream[part.clone()]));
        is_seen[part].fill(true);
    }
    link.next[0] = base.wrapping_add(stream.len() as u32);
    packets.push(link.tcp(0, FIN | ACK, &[]));

    let findings = search(&write(form, &packets));
    let has_remark =
        findings.iter().any(|it| !matches!(it, Finding::Piece(it) if it.verdict.is_ok()));
    let found: Vec<_> = findings.into_iter().filter_map(Finding::into_frame).collect();
    let is_whole = found.iter().map(|piece| &piece.bytes).eq(&frames);
    assert_eq!((is_whole, has_remark), (!is_seen.contains(&false), is_seen.contains(&false)));

    for (side, flags, jump, payload) in &input.strays {
        let side = usize::from(*side);
        link.next[side] = link.next[side].wrapping_add_signed(*jump);
        packets.push(link.tcp(side, *flags, &payload[..payload.len().min(1460)]));
    }
    search(&write(form, &packets));
    let link = LINKS[usize::from(input.link) % LINKS.len()];
    let mut file = write(Form { link, ..form }, &packets);
    for (at, byte) in input.damage {
        let at = usize::from(at) % file.len();
        file[at] = byte;
    }
    search(&file);
});

/// A write of one register and as many of `more` as fit.
fn frame((transaction, more): (u8, &Vec<[u8; 2]>)) -> Vec<u8> {
    let more = &more[..more.len().min(122)];
    let count = 1 + more.len() as u8;
    let front = [0, transaction, 0, 0, 0, 7 + 2 * count, 1, 16, 0, 0, 0, count, 2 * count, 0, 7];
    [&front, more.as_flattened()].concat()
}

fn search(file: &[u8]) -> Vec<Finding> {
    let (mut source, mut findings) = (Source::open(file).unwrap(), Vec::new());
    if packets::is_capture(&mut source).unwrap() {
        let keep = |finding| {
            findings.push(finding);
            Ok(())
        };
        packets::search(source, None, |error| error, keep).unwrap();
    }
    findings
}
