//! What TCP or UDP carries in a packet.

use std::net::{IpAddr, SocketAddr};

use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, LenSource, TransportSlice};
use pcap_parser::Linktype;

use super::super::piece::Place;
use super::file::Packet;

/// The numbers that BSD systems wrote for raw IP before it had one of its own.
const OLD_RAW: [Linktype; 2] = [Linktype(12), Linktype(14)];

/// A segment of TCP, or a datagram of UDP.
pub(super) struct Segment {
    pub(super) place: Place,
    pub(super) path: Path,
    pub(super) payload: Vec<u8>,
    /// How many bytes the capture's limit has cut from the payload's end.
    pub(super) missing: usize,
    pub(super) tcp: Option<Tcp>,
}

/// One direction of a connection.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Path {
    pub(super) from: SocketAddr,
    pub(super) to: SocketAddr,
    pub(super) is_udp: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Tcp {
    /// The sequence number of the payload's first byte.
    pub(super) start: u32,
    pub(super) ack: Option<u32>,
    pub(super) syn: bool,
    pub(super) fin: bool,
    pub(super) rst: bool,
}

/// Why a packet gives no segment.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Obstacle {
    Link,
    Protocol,
    Headers,
    Fragment,
}

impl Path {
    pub(super) const fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, ..self }
    }

    /// The same for both directions.
    pub(super) fn connection(self) -> Self {
        self.min(self.reversed())
    }

    /// Which of its connection's two directions it is.
    pub(super) fn side(self) -> usize {
        usize::from(self != self.connection())
    }
}

impl Segment {
    pub(super) fn of(packet: &Packet<'_>, place: Place) -> Result<Self, Obstacle> {
        let sliced = slice(packet)?;
        let (from, to, ip, declared): (IpAddr, IpAddr, _, _) = match &sliced.net {
            Some(LaxNetSlice::Ipv4(ip)) => {
                let header = ip.header();
                let len = usize::from(header.payload_len().unwrap_or(0));
                (header.source_addr().into(), header.destination_addr().into(), ip.payload(), len)
            }
            Some(LaxNetSlice::Ipv6(ip)) => {
                let (header, extensions) = (ip.header(), ip.extensions().slice().len());
                let len = usize::from(header.payload_length()).saturating_sub(extensions);
                (header.source_addr().into(), header.destination_addr().into(), ip.payload(), len)
            }
            _ if sliced.stop_err.is_some() => return Err(Obstacle::Headers),
            _ => return Err(Obstacle::Protocol),
        };
        let (ports, payload, tcp) = match &sliced.transport {
            Some(TransportSlice::Tcp(it)) => {
                let tcp = Tcp {
                    start: it.sequence_number().wrapping_add(it.syn().into()),
                    ack: it.ack().then(|| it.acknowledgment_number()),
                    syn: it.syn(),
                    fin: it.fin(),
                    rst: it.rst(),
                };
                // A reset may carry its reason as text, which is no part of the stream.
                let payload = if it.rst() { &[] } else { it.payload() };
                ((it.source_port(), it.destination_port()), payload, Some(tcp))
            }
            Some(TransportSlice::Udp(it)) => {
                ((it.source_port(), it.destination_port()), it.payload(), None)
            }
            _ if ip.fragmented => return Err(Obstacle::Fragment),
            _ if sliced.stop_err.is_some() => return Err(Obstacle::Headers),
            _ => return Err(Obstacle::Protocol),
        };
        // Where the network card cuts the segments, the length in the IP header may be left zero.
        let missing = match ip.len_source == LenSource::Slice && !ip.incomplete {
            true => packet.len.saturating_sub(packet.data.len()).min(u16::MAX.into()),
            false => declared.saturating_sub(ip.payload.len()),
        };
        let path =
            Path { from: (from, ports.0).into(), to: (to, ports.1).into(), is_udp: tcp.is_none() };
        Ok(Self { place, path, payload: payload.into(), missing, tcp })
    }

    /// How long the payload was on the wire.
    pub(super) const fn len(&self) -> usize {
        self.payload.len() + self.missing
    }
}

fn slice<'a>(packet: &Packet<'a>) -> Result<LaxSlicedPacket<'a>, Obstacle> {
    let data = packet.data;
    let ip = |header: usize| LaxSlicedPacket::from_ip(data.get(header..)?).ok();
    let cooked = |protocol: usize, header: usize| {
        let protocol = u16::from_be_bytes(*data.get(protocol..)?.first_chunk()?);
        Some(LaxSlicedPacket::from_ether_type(EtherType(protocol), data.get(header..)?))
    };
    let sliced = match packet.link {
        Linktype::ETHERNET => LaxSlicedPacket::from_ethernet(data).ok(),
        Linktype::LINUX_SLL => cooked(14, 16),
        Linktype::LINUX_SLL2 => cooked(0, 20),
        Linktype::NULL | Linktype::LOOP => ip(4),
        Linktype::RAW | Linktype::IPV4 | Linktype::IPV6 => ip(0),
        link if OLD_RAW.contains(&link) => ip(0),
        _ => return Err(Obstacle::Link),
    };
    sliced.ok_or(Obstacle::Headers)
}
