//! `decode`, on pcap and pcapng files. `checks/test_captures.py` compares it with `tshark`.

use std::io::Write;

use serde_json::Value;

use crate::support::{field, mbrtu};
use crate::wire::pcap::{ACK, FIN, Form, Link, RST};
use crate::wire::{bytes, hex, sealed};

const CLIENT: &str = "192.0.2.1:40000";
const SERVER: &str = "192.0.2.2:1502";

/// Transaction `n` reads register `n`.
fn ask(n: u8) -> String {
    format!("00 {n:02X} 00 00 00 06 01 03 00 {n:02X} 00 01")
}

/// Register `n` holds `n` too.
fn reply(n: u8) -> String {
    format!("00 {n:02X} 00 00 00 05 01 03 02 00 {n:02X}")
}

fn exchange(link: &mut Link, n: u8) -> Vec<Vec<u8>> {
    vec![link.send(0, &ask(n)), link.send(1, &reply(n))]
}

/// The rows, and the notes on standard error.
#[track_caller]
fn read(file: Vec<u8>) -> (Vec<Value>, String) {
    let ran = mbrtu("decode --format json").input(file).run();
    assert_eq!(ran.status, Some(0), "{ran:?}");
    (serde_json::from_str(&ran.stdout).unwrap(), ran.stderr)
}

#[track_caller]
fn decode(packets: &[Vec<u8>]) -> (Vec<Value>, String) {
    read(Form::USUAL.pcap(packets))
}

/// What each reply says of registers, or all that it says if it has no request.
fn answers(rows: &[Value]) -> Vec<String> {
    let replies: Vec<_> = rows.iter().filter(|row| row["kind"] == "response").cloned().collect();
    let meanings = field(&replies, "meaning");
    meanings.iter().map(|it| it.rsplit(", ").next().unwrap().into()).collect()
}

#[track_caller]
fn assert_whole(packets: &[Vec<u8>], transactions: &[u8]) {
    let (rows, notes) = decode(packets);
    let expected: Vec<_> = transactions.iter().map(|n| format!("holding {n}: {n}")).collect();
    assert_eq!((answers(&rows), rows.len(), &*notes), (expected, 2 * transactions.len(), ""));
}

#[test]
fn each_form_of_file_gives_times_and_addresses() {
    let packets = exchange(&mut Link::new(CLIENT, SERVER), 7);
    for (is_big_endian, has_nanos) in [(false, false), (false, true), (true, false), (true, true)] {
        let form = Form { is_big_endian, has_nanos, ..Form::USUAL };
        for file in [form.pcap(&packets), form.pcapng(&packets)] {
            let (rows, notes) = read(file);
            assert_eq!((field(&rows, "bytes"), &*notes), (vec![ask(7), reply(7)], ""));
            assert_eq!(field(&rows, "source"), [CLIENT, SERVER]);
            assert_eq!(field(&rows, "destination"), [SERVER, CLIENT]);
            assert_eq!(field(&rows, "packet"), ["1", "2"]);
            assert_eq!(rows[1]["time"], 1_700_000_000.001);
            assert_eq!(rows[1]["reply_time"], 0.001);
        }
    }
    let shown = mbrtu("decode").input(Form::USUAL.pcap(&packets)).ok();
    assert!(
        shown.contains(&format!("2023-11-14T22:13:20.001000Z  {SERVER} > {CLIENT}")),
        "{shown}"
    );

    // Files that were joined with `cat` are one file of two sections.
    let more = exchange(&mut Link::new("192.0.2.3:40000", SERVER), 8);
    let second = Form { is_big_endian: true, ..Form::USUAL }.pcapng(&more);
    assert_eq!(read([Form::USUAL.pcapng(&packets), second].concat()).0.len(), 4);
}

#[test]
fn the_usual_link_types_are_read() {
    let addresses = "02 00 00 00 00 01 02 00 00 00 00 02";
    for (client, server, kind, family, only) in [
        (CLIENT, SERVER, "08 00", "02", 228),
        ("[2001:db8::1]:40000", "[2001:db8::2]:502", "86 DD", "1E", 229),
    ] {
        for (link, header) in [
            (1, format!("{addresses} {kind}")),
            (1, format!("{addresses} 81 00 00 05 {kind}")),
            (1, format!("{addresses} 88 A8 00 05 81 00 00 06 {kind}")),
            (113, format!("00 00 00 01 00 06 02 00 00 00 00 01 00 00 {kind}")),
            (276, format!("{kind} 00 00 00 00 00 02 00 01 00 06 02 00 00 00 00 01 00 00")),
            (0, format!("{family} 00 00 00")),
            (108, format!("00 00 00 {family}")),
            (only, String::new()),
        ] {
            // Ethernet pads a short packet, and a capture may keep its checksum.
            let wrap = |packet: &Vec<u8>| [&bytes(&header), &packet[..], &[0xEE; 6]].concat();
            let mut tcp = Link::new(client, server);
            let packets = [tcp.open(), exchange(&mut tcp, 7)].concat();
            let packets: Vec<_> = packets.iter().map(wrap).collect();
            let (rows, notes) = read(Form { link, ..Form::USUAL }.pcapng(&packets));
            assert_eq!((field(&rows, "source"), &*notes), (vec![client.into(), server.into()], ""));
        }
    }
}

#[test]
fn other_link_types_are_searched_for_frames() {
    let frames = [sealed("01 03 00 07 00 01"), sealed("01 03 02 00 07")];
    let packets = [&frames[0], &frames[1][..8], &frames[1][8..]].map(bytes);
    let (rows, notes) = read(Form { link: 147, ..Form::USUAL }.pcap(&packets));
    assert_eq!((answers(&rows), &*notes), (vec!["holding 7: 7".into()], ""));
    assert_eq!(rows[1]["reply_time"], 0.002);

    let packets = frames.clone().map(|frame| bytes(&format!("EE EE EE EE {frame}")));
    let (rows, notes) = read(Form { link: 249, ..Form::USUAL }.pcap(&packets));
    assert_eq!(field(&rows, "bytes"), frames);
    assert!(notes.contains("2 packets of an unknown link type"), "{notes}");
}

#[test]
fn each_framing_is_joined_from_segments_of_any_size() {
    let ascii = [":010300070001F4\r\n", ":0103020007F3\r\n"].map(|text| hex(text.as_bytes()));
    let rtu = ["01 03 00 07 00 01", "01 03 02 00 07"].map(sealed);
    for (framing, frames) in [("tcp", [ask(7), reply(7)]), ("rtu", rtu), ("ascii", ascii)] {
        let mut packets = Vec::new();
        for size in 1..=17 {
            let mut link = Link::new(&format!("192.0.2.1:{}", 40000 + size), SERVER);
            packets.extend(link.open().into_iter().filter(|_| size % 2 == 0));
            for side in [0, 1, 0, 1] {
                let frame = bytes(&frames[side]);
                packets.extend(frame.chunks(size).map(|part| link.tcp(side, ACK, part)));
            }
        }
        let (rows, notes) = decode(&packets);
        assert_eq!(field(&rows, "framing"), [framing; 68], "{notes}");
        assert_eq!(answers(&rows), ["holding 7: 7"; 34]);
    }
}

#[test]
fn the_front_of_a_frame_is_not_taken_for_a_whole_one() {
    let mut replies = (0..=255).map(|value| sealed(&format!("01 03 02 00 {value:02X}")));
    let reply = replies.find(|reply| reply.ends_with("00")).unwrap();
    let (mut link, ask) = (Link::new(CLIENT, SERVER), sealed("01 03 00 00 00 01"));
    let packets = [link.send(0, &ask), link.send(1, &reply[..17]), link.send(1, "00")];
    assert_eq!(field(&decode(&packets).0, "bytes"), [ask, reply]);

    // The first segment of this write has a header of Modbus TCP that gives its very length.
    let write = sealed(&format!("01 10 00 00 00 07 0E{}", " 06".repeat(14)));
    let mut link = Link::new(CLIENT, "192.0.2.2:502");
    let packets = [&write[..38], &write[38..]].map(|part| link.send(0, part));
    assert_eq!(field(&decode(&packets).0, "bytes"), [write]);
}

#[test]
fn connections_are_kept_apart() {
    // All use one transaction at once, and their halves are interleaved.
    let mut links: Vec<_> =
        (0..200).map(|n| Link::new(&format!("192.0.2.1:{}", 40000 + n), SERVER)).collect();
    let mut packets = Vec::new();
    for (side, part) in [(0, 0..8), (0, 8..12), (1, 0..9), (1, 9..11)] {
        for (n, link) in (0..).zip(&mut links) {
            let mut frame = bytes(&[ask(n), reply(n)][side]);
            frame[1] = 1;
            packets.push(link.tcp(side, ACK, &frame[part.clone()]));
        }
    }
    assert_whole(&packets, &Vec::from_iter(0..200));
}

#[test]
fn reordered_repeated_and_overlapping_segments_give_each_frame_once() {
    // The second start makes the sequence numbers wrap inside the requests.
    for (first, has_syn) in [(1000, true), (u32::MAX - 9, true), (u32::MAX - 9, false)] {
        let mut link = Link::new(CLIENT, SERVER);
        link.next[0] = first;
        let start = if has_syn { link.open() } else { Vec::new() };
        let (base, stream) = (link.next[0], bytes(&[ask(1), ask(2)].join(" ")));
        let parts = [0..5, 3..14, 14..20, 10..24].map(|part| {
            link.next[0] = base.wrapping_add(part.start as u32);
            link.tcp(0, ACK, &stream[part])
        });
        let replies = link.send(1, &[reply(2), reply(1)].join(" "));
        // This is a keep-alive, whose byte has no meaning.
        link.next[0] = link.next[0].wrapping_sub(1);
        let end = [replies.clone(), replies, link.send(0, "EE")];
        for order in [[0, 1, 2, 3, 0], [3, 2, 1, 0, 1], [2, 0, 3, 3, 1], [1, 1, 3, 0, 2]] {
            assert_whole(&[&start[..], &order.map(|it| parts[it].clone()), &end].concat(), &[2, 1]);
        }
    }

    // A mirror port has put a reply before its request.
    let mut link = Link::new(CLIENT, SERVER);
    let mut packets = [link.open(), exchange(&mut link, 1), exchange(&mut link, 2)].concat();
    packets.swap(5, 6);
    assert_whole(&packets, &[1, 2]);
}

#[test]
fn a_port_may_be_used_again() {
    let mut packets = Vec::new();
    for (n, first, has_syn) in
        [(1, 9000, true), (2, 9000, true), (3, 50, true), (4, 3 << 30, false)]
    {
        let mut link = Link::new(CLIENT, SERVER);
        link.next = [first; 2];
        packets.extend(link.open().into_iter().filter(|_| has_syn));
        packets.extend(exchange(&mut link, n));
        packets.extend([link.tcp(0, FIN | ACK, &[]), link.tcp(1, FIN | ACK, &[])]);
        packets.push(link.tcp(0, RST, b"closed"));
    }
    assert_whole(&packets, &[1, 2, 3, 4]);
}

#[test]
fn a_missing_segment_is_reported_and_gives_no_wrong_value() {
    // The data of this reply ends in what would be a whole reply on its own.
    let long = format!("00 02 00 00 00 11 01 03 0E EE EE EE {}", reply(9));
    let parts = [&long[..8], &long[9..26], &long[27..35], &long[36..]];
    let mut link = Link::new(CLIENT, SERVER);
    let mut packets = [link.open(), exchange(&mut link, 1)].concat();
    packets.push(link.send(0, "00 02 00 00 00 06 01 03 00 02 00 07"));
    packets.extend(parts.map(|part| link.send(1, part)));
    packets.extend(exchange(&mut link, 3));
    for (lost, len) in [(8, 3), (9, 11)] {
        let mut packets = packets.clone();
        packets.remove(lost);
        let (rows, notes) = decode(&packets);
        assert_eq!(answers(&rows), ["holding 1: 1", "holding 3: 3"]);
        assert!(field(&rows, "meaning")[3].contains("the capture lacks part"), "{rows:?}");
        let note = format!("{len} bytes from {SERVER} to {CLIENT} missing from the capture");
        assert!(notes.contains(&note), "{notes}");
    }

    // The reply to 1 and the request for 2 are missing, so the reply to 2 fits the request for 1.
    let mut link = Link::new(CLIENT, SERVER);
    let mut packets = link.open();
    for n in 0..4 {
        packets.push(link.send(0, &sealed(&format!("01 03 00 0{n} 00 01"))));
        packets.push(link.send(1, &sealed(&format!("01 03 02 00 0{n}"))));
    }
    packets.drain(6..8);
    let (rows, notes) = decode(&packets);
    assert_eq!(
        answers(&rows),
        ["holding 0: 0", "function 3 (read holding registers): 2", "holding 3: 3"]
    );
    assert_eq!(notes.matches("missing from the capture").count(), 2, "{notes}");
}

#[test]
fn packets_that_the_capture_has_cut_are_reported() {
    let mut link = Link::new(CLIENT, SERVER);
    let mut packets = vec![link.send(0, "00 01 00 00 00 06 01 03 00 01 00 02")];
    packets.push(link.send(1, "00 01 00 00 00 07 01 03 04 00 01 00 02"));
    packets.extend(exchange(&mut link, 2));
    let (rows, notes) = read(Form { limit: 52, ..Form::USUAL }.pcapng(&packets));
    assert_eq!(field(&rows, "kind"), ["request", "invalid", "request", "response"]);
    assert!(notes.contains("packet 2: 1 byte from"), "{notes}");

    let ran = mbrtu("decode").input(Form { limit: 30, ..Form::USUAL }.pcap(&packets)).run();
    assert!(ran.status == Some(1) && ran.stderr.contains("4 packets whose headers"), "{ran:?}");
}

#[test]
fn a_capture_may_begin_in_the_middle_of_a_frame() {
    for cut in 1..11 {
        let mut link = Link::new(CLIENT, SERVER);
        let tail = link.tcp(1, ACK, &bytes(&reply(1))[cut..]);
        let (rows, _) = decode(&[vec![tail], exchange(&mut link, 2)].concat());
        let (bad, good): (Vec<_>, Vec<_>) =
            rows.into_iter().partition(|it| it["kind"] == "invalid");
        assert_eq!(field(&bad, "bytes"), [&reply(1)[3 * cut..]]);
        assert_eq!(answers(&good), ["holding 2: 2"]);
    }
}

#[test]
fn a_file_that_is_cut_off_gives_what_it_has_and_fails() {
    let mut link = Link::new(CLIENT, SERVER);
    let packets = [exchange(&mut link, 1), exchange(&mut link, 2)].concat();
    for file in [Form::USUAL.pcap(&packets), Form::USUAL.pcapng(&packets)] {
        let ran = mbrtu("decode --format json").input(&file[..file.len() - 5]).run();
        let rows: Vec<Value> = serde_json::from_str(&ran.stdout).unwrap();
        assert_eq!((ran.status, rows.len()), (Some(1), 3));
        assert!(ran.stderr.contains("cut off or damaged after 3 packets"), "{ran:?}");
    }
    assert!(mbrtu("decode").input(*b"\x1F\x8B\x08\0\0\0\0\0\0\x03").fails(1).contains("gzip -d"));
}

#[test]
fn the_direction_tells_a_retry_from_a_reply() {
    let write = sealed("01 06 00 07 00 2A");
    // The device dials in and greets, and the master at the port of Modbus asks.
    let mut link = Link::new(CLIENT, "192.0.2.2:502");
    let mut packets = [link.open(), vec![link.tcp(0, ACK, b"ID=4711\r\n")]].concat();
    packets.extend([1, 1, 0, 0].map(|side| link.send(side, &write)));
    let (greeting, kinds): (Vec<_>, Vec<_>) =
        field(&decode(&packets).0, "kind").into_iter().partition(|kind| kind == "invalid");
    assert_eq!((greeting.len(), kinds.join(" ")), (1, "request request response response".into()));
}

#[test]
fn datagrams_carry_either_framing() {
    let (link, tunnel) = (Link::new(CLIENT, SERVER), Link::new(CLIENT, "192.0.2.2:4001"));
    let rtu = sealed("01 03 02 00 04");
    let (rows, notes) = decode(&[
        link.udp(0, &[ask(1), ask(2)].join(" ")),
        // This one is cut short, and must not take its end from the next.
        link.udp(1, &reply(1)[..27]),
        link.udp(1, &reply(2)),
        tunnel.udp(0, &sealed("01 03 00 04 00 01")),
        tunnel.udp(1, &rtu[..8]),
        tunnel.udp(1, &rtu[8..]),
    ]);
    assert_eq!((answers(&rows), &*notes), (vec!["holding 2: 2".into(), "holding 4: 4".into()], ""));
    assert_eq!(field(&rows, "kind")[2], "invalid");
}

#[test]
fn other_traffic_is_named_and_changes_nothing() {
    let (mut link, mut other) = (Link::new(CLIENT, SERVER), Link::new(CLIENT, "192.0.2.2:802"));
    let mut packets = exchange(&mut link, 1);
    // Four of these bytes have a good CRC, and so do four in the data of the next reply.
    packets.push(other.send(0, "17 03 03 00 08 EE EE 21 07 58 22 EE EE"));
    packets.push(link.send(0, "00 02 00 00 00 06 01 03 00 02 00 02"));
    packets.extend(["00 02 00 00 00 07 01 03 04", "21 07 58 22"].map(|part| link.send(1, part)));
    let (mut ping, mut fragment) = (link.udp(0, "00"), link.udp(0, &ask(3)));
    (ping[9], fragment[6]) = (1, 0x20);
    packets.extend([ping, fragment]);
    let (rows, notes) = decode(&packets);
    assert_eq!(answers(&rows), ["holding 1: 1", "holding 2 to 3: 8455 22562"]);
    for note in ["TLS hides the 13 bytes", "1 packet with neither TCP", "only a fragment"] {
        assert!(notes.contains(note), "{notes}");
    }
}

#[test]
fn a_token_is_hidden_although_another_connection_is_answered_first() {
    let (mut one, mut other) = (Link::new(CLIENT, SERVER), Link::new("192.0.2.3:40000", SERVER));
    let packets = [
        one.send(0, "00 01 00 00 00 06 02 03 22 08 00 03"),
        other.send(0, "00 01 00 00 00 06 02 03 11 00 00 03"),
        other.send(1, "00 01 00 00 00 09 02 03 06 00 01 00 02 00 03"),
        one.send(1, "00 01 00 00 00 09 02 03 06 00 00 A3 A6 E3 8D"),
    ];
    let shown = mbrtu("decode -d tpcm").input(Form::USUAL.pcap(&packets)).ok();
    assert!(!shown.contains("A3 A6") && !shown.contains("41894"), "{shown}");
}

#[test]
fn a_capture_that_is_still_being_written_is_followed() {
    let mut running = mbrtu("decode").start();
    let file = Form::USUAL.pcapng(&exchange(&mut Link::new(CLIENT, SERVER), 7));
    file.iter().for_each(|&byte| running.child.stdin.as_ref().unwrap().write_all(&[byte]).unwrap());
    running.stdout.wait_for("holding 7: 7");
    assert!(running.child.try_wait().unwrap().is_none());
}
