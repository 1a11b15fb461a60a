//! Captures that are laid out by hand, after RFC 791, 8200, 9293 and 768 and the drafts on pcap.

use std::net::{IpAddr, SocketAddr};

use super::bytes;

pub(crate) const FIN: u8 = 0x01;
pub(crate) const SYN: u8 = 0x02;
pub(crate) const RST: u8 = 0x04;
pub(crate) const ACK: u8 = 0x10;
/// The link type of packets that begin with IP.
pub(crate) const RAW: u32 = 101;
/// 2023-11-14T22:13:20Z. The packets of a capture come a millisecond apart from then on.
const START_MILLIS: u64 = 1_700_000_000_000;

/// A connection. Side 0 has opened it, and each method gives packets of IP.
pub(crate) struct Link {
    ends: [SocketAddr; 2],
    pub(crate) next: [u32; 2],
}

impl Link {
    pub(crate) fn new(client: &str, server: &str) -> Self {
        Self { ends: [client, server].map(|end| end.parse().unwrap()), next: [1000, 5000] }
    }

    pub(crate) fn open(&mut self) -> Vec<Vec<u8>> {
        vec![self.tcp(0, SYN, &[]), self.tcp(1, SYN | ACK, &[]), self.tcp(0, ACK, &[])]
    }

    pub(crate) fn send(&mut self, side: usize, hex: &str) -> Vec<u8> {
        self.tcp(side, ACK, &bytes(hex))
    }

    pub(crate) fn tcp(&mut self, side: usize, flags: u8, payload: &[u8]) -> Vec<u8> {
        let numbers = [self.next[side], self.next[1 - side]].map(u32::to_be_bytes).concat();
        let len = payload.len() as u32 + u32::from(flags & (SYN | FIN) != 0);
        self.next[side] = self.next[side].wrapping_add(len);
        self.ip(side, 6, &[&numbers, &[0x50, flags, 0xFF, 0xFF, 0, 0, 0, 0][..], payload].concat())
    }

    pub(crate) fn udp(&self, side: usize, hex: &str) -> Vec<u8> {
        let payload = bytes(hex);
        let len = (8 + payload.len() as u16).to_be_bytes();
        self.ip(side, 17, &[&len[..], &[0, 0], &payload].concat())
    }

    /// `rest` is all behind the ports.
    fn ip(&self, side: usize, protocol: u8, rest: &[u8]) -> Vec<u8> {
        let (from, to) = (self.ends[side], self.ends[1 - side]);
        let len = |header: u16| (header + 4 + rest.len() as u16).to_be_bytes();
        let header = match (from.ip(), to.ip()) {
            (IpAddr::V4(from), IpAddr::V4(to)) => {
                let middle = [0, 0, 0x40, 0, 64, protocol, 0, 0];
                [&[0x45, 0][..], &len(20), &middle, &from.octets(), &to.octets()].concat()
            }
            (IpAddr::V6(from), IpAddr::V6(to)) => {
                [&[0x60, 0, 0, 0][..], &len(0), &[protocol, 64], &from.octets(), &to.octets()]
                    .concat()
            }
            _ => unreachable!(),
        };
        [&header, &from.port().to_be_bytes()[..], &to.port().to_be_bytes(), rest].concat()
    }
}

/// How a capture is written.
#[derive(Clone, Copy)]
pub(crate) struct Form {
    pub(crate) link: u32,
    pub(crate) is_big_endian: bool,
    pub(crate) has_nanos: bool,
    /// The most bytes that are kept of a packet.
    pub(crate) limit: usize,
}

impl Form {
    pub(crate) const USUAL: Self =
        Self { link: RAW, is_big_endian: false, has_nanos: false, limit: 0xFFFF };

    pub(crate) fn pcap(self, packets: &[Vec<u8>]) -> Vec<u8> {
        let magic = if self.has_nanos { 0xA1B2_3C4D } else { 0xA1B2_C3D4 };
        let mut file = self.words(&[magic, self.pair(2, 4), 0, 0, self.limit as u32, self.link]);
        for (millis, packet) in (START_MILLIS..).zip(packets) {
            let (kept, fraction) = (packet.len().min(self.limit), self.ticks(millis % 1000));
            let header = [millis / 1000, fraction, kept as u64, packet.len() as u64];
            file.extend(self.words(&header.map(|it| it as u32)).iter().chain(&packet[..kept]));
        }
        file
    }

    /// Its packets are of its second interface.
    pub(crate) fn pcapng(self, packets: &[Vec<u8>]) -> Vec<u8> {
        let resolution = [if self.has_nanos { 9 } else { 6 }];
        let interface = [self.pair(self.link as u16, 0), self.limit as u32, self.pair(9, 1)];
        let mut file = [
            self.block(0x0A0D_0D0A, &[0x1A2B_3C4D, self.pair(1, 0), u32::MAX, u32::MAX], &[]),
            self.block(1, &[self.pair(147, 0), 0], &[]),
            self.block(1, &interface, &resolution),
        ]
        .concat();
        for (millis, packet) in (START_MILLIS..).zip(packets) {
            let (kept, ticks) = (packet.len().min(self.limit), self.ticks(millis));
            let header = [1, ticks >> 32, ticks, kept as u64, packet.len() as u64];
            file.extend(self.block(6, &header.map(|it| it as u32), &packet[..kept]));
        }
        file
    }

    fn block(self, kind: u32, fields: &[u32], data: &[u8]) -> Vec<u8> {
        let mut body = [&self.words(fields), data].concat();
        body.resize(body.len().next_multiple_of(4), 0);
        let len = 12 + body.len() as u32;
        [self.words(&[kind, len]), body, self.words(&[len])].concat()
    }

    const fn ticks(self, millis: u64) -> u64 {
        millis * if self.has_nanos { 1_000_000 } else { 1000 }
    }

    /// The word that is written as two 16-bit numbers.
    fn pair(self, first: u16, second: u16) -> u32 {
        let (high, low) = if self.is_big_endian { (first, second) } else { (second, first) };
        u32::from(high) << 16 | u32::from(low)
    }

    fn words(self, words: &[u32]) -> Vec<u8> {
        let write = if self.is_big_endian { u32::to_be_bytes } else { u32::to_le_bytes };
        words.iter().copied().flat_map(write).collect()
    }
}
