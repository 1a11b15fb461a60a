//! The packets of a pcap or pcapng file.

use std::io::{self, BufRead, BufReader, Read};

use modbus_rtu_core::Instant;
use pcap_parser::nom::{self, IResult};
use pcap_parser::traits::PcapNGPacketBlock;
use pcap_parser::{Block, Linktype, PcapError, PcapHeader};

use crate::source::Source;

/// How much is read at a time.
const PORTION: usize = 1 << 20;
/// Wireshark takes no longer block either.
const LONGEST: usize = 16 << 20;
/// The header of pcap. That of pcapng is longer.
const HEADER: usize = 24;
/// The packet block that pcapng has replaced, and that `pcap-parser` does not read.
const OBSOLETE_PACKET: u32 = 2;

pub(super) struct Packet<'a> {
    pub(super) link: Linktype,
    /// Since 1970.
    pub(super) time: Option<Instant>,
    pub(super) data: &'a [u8],
    /// How long it was before the capture's limit cut it.
    pub(super) len: usize,
}

pub(super) enum Item<'a> {
    Packet(Packet<'a>),
    /// A packet whose block or interface is not known.
    Unknown,
    /// A header, statistics or the like.
    Other,
    /// All that has been read is used up, so [`Reader::refill`] is due. It may wait for a pipe.
    Drained,
    /// The file is cut off or damaged at this offset, and nothing behind it can be found.
    Broken(u64),
    End,
}

/// Whether `source` begins with the header of pcap or pcapng.
pub(crate) fn is_capture(source: &mut Source<impl Read>) -> io::Result<bool> {
    let has_magic = match source.head() {
        [0x0A, 0x0D, 0x0D, 0x0A, ..] => true,
        head => !matches!(pcap_parser::parse_pcap_header(head), Err(nom::Err::Error(_))),
    };
    if has_magic && source.head().len() >= 4 {
        source.look_ahead(HEADER)?;
    }
    let head = source.head();
    let is_pcapng =
        matches!(head.get(8..12), Some([0x1A, 0x2B, 0x3C, 0x4D] | [0x4D, 0x3C, 0x2B, 0x1A]));
    Ok(has_magic && (is_pcapng || pcap_parser::parse_pcap_header(head).is_ok()))
}

/// `pcap-parser`'s own readers need a whole header from the first read, which a pipe does not
/// promise, and they drop the cause of a failed read. So only its parsers are used.
pub(super) struct Reader<R> {
    input: BufReader<R>,
    buffer: Vec<u8>,
    /// How much of the buffer has been parsed.
    parsed: usize,
    /// Where in the file the buffer begins.
    offset: u64,
    has_ended: bool,
    format: Format,
}

enum Format {
    Unknown,
    Pcap(PcapHeader),
    Pcapng { is_big_endian: bool, interfaces: Vec<Interface> },
}

struct Interface {
    link: Linktype,
    /// The most bytes that it keeps of a packet, or zero.
    limit: usize,
    ticks_per_second: Option<u128>,
    offset_seconds: i64,
}

impl<R: Read> Reader<R> {
    pub(super) fn new(input: R) -> Self {
        let (input, format) = (BufReader::with_capacity(PORTION, input), Format::Unknown);
        Self { input, buffer: Vec::new(), parsed: 0, offset: 0, has_ended: false, format }
    }

    pub(super) fn next(&mut self) -> Item<'_> {
        let unparsed = &self.buffer[self.parsed..];
        match self.format.parse(unparsed) {
            Ok((rest, item)) => {
                self.parsed += unparsed.len() - rest.len();
                item
            }
            Err(nom::Err::Incomplete(_)) if !self.has_ended && unparsed.len() < LONGEST => {
                Item::Drained
            }
            Err(_) if unparsed.is_empty() => Item::End,
            Err(_) => Item::Broken(self.offset + self.parsed as u64),
        }
    }

    pub(super) fn refill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.parsed);
        self.offset += std::mem::take(&mut self.parsed) as u64;
        let portion = self.input.fill_buf()?;
        self.buffer.extend(portion);
        let len = portion.len();
        self.input.consume(len);
        self.has_ended = len == 0;
        Ok(())
    }
}

type Parsed<'a> = IResult<&'a [u8], Item<'a>, PcapError<&'a [u8]>>;

impl Format {
    fn parse<'a>(&mut self, bytes: &'a [u8]) -> Parsed<'a> {
        match self {
            Self::Unknown if bytes.starts_with(b"\n") => {
                *self = Self::Pcapng { is_big_endian: false, interfaces: Vec::new() };
                self.parse(bytes)
            }
            Self::Unknown => {
                let (rest, header) = pcap_parser::parse_pcap_header(bytes)?;
                *self = Self::Pcap(header);
                Ok((rest, Item::Other))
            }
            Self::Pcap(header) => record(header, bytes),
            Self::Pcapng { is_big_endian, interfaces } => block(is_big_endian, interfaces, bytes),
        }
    }
}

fn record<'a>(header: &PcapHeader, bytes: &'a [u8]) -> Parsed<'a> {
    let (rest, record) = match (header.is_bigendian(), header.is_modified_format()) {
        (true, _) => pcap_parser::parse_pcap_frame_be(bytes)?,
        (false, true) => pcap_parser::parse_pcap_frame_modified(bytes)?,
        (false, false) => pcap_parser::parse_pcap_frame(bytes)?,
    };
    let micros = record.ts_usec / if header.is_nanosecond_precision() { 1000 } else { 1 };
    let packet = Packet {
        // The upper bits say whether packets end in a checksum.
        link: Linktype(header.network.0 & 0xFFFF),
        time: Some(Instant::from_micros(u64::from(record.ts_sec) * 1_000_000 + u64::from(micros))),
        data: record.data,
        len: record.origlen as usize,
    };
    Ok((rest, Item::Packet(packet)))
}

fn block<'a>(
    is_big_endian: &mut bool,
    interfaces: &mut Vec<Interface>,
    bytes: &'a [u8],
) -> Parsed<'a> {
    let (rest, block) = match is_big_endian {
        true => pcap_parser::parse_block_be(bytes)?,
        false => pcap_parser::parse_block_le(bytes)?,
    };
    // `pcap-parser` reads a block's type and an interface's offset as little-endian in any file.
    let obsolete = if *is_big_endian { OBSOLETE_PACKET.swap_bytes() } else { OBSOLETE_PACKET };
    let (interface, ticks, data, len) = match block {
        Block::SectionHeader(section) => {
            *is_big_endian = section.big_endian();
            interfaces.clear();
            return Ok((rest, Item::Other));
        }
        Block::InterfaceDescription(it) => {
            let base: u128 = if it.if_tsresol & 0x80 == 0 { 10 } else { 2 };
            let offset = it.if_tsoffset;
            interfaces.push(Interface {
                link: it.linktype,
                limit: it.snaplen as usize,
                ticks_per_second: base.checked_pow((it.if_tsresol & 0x7F).into()),
                offset_seconds: if *is_big_endian { offset.swap_bytes() } else { offset },
            });
            return Ok((rest, Item::Other));
        }
        Block::EnhancedPacket(it) => {
            let ticks = u64::from(it.ts_high) << 32 | u64::from(it.ts_low);
            (it.if_id, Some(ticks), &it.data[..it.packet_data().len()], it.origlen)
        }
        Block::SimplePacket(it) => {
            // Only the interface's limit tells the end of a packet that was cut from its padding.
            let limit = interfaces.first().map(|first| first.limit).filter(|&limit| limit > 0);
            (0, None, &it.data[..it.packet_data().len().min(limit.unwrap_or(LONGEST))], it.origlen)
        }
        other if other.magic() == obsolete => return Ok((rest, Item::Unknown)),
        _ => return Ok((rest, Item::Other)),
    };
    let packet = interfaces.get(interface as usize).map(|interface| Packet {
        link: interface.link,
        time: ticks.and_then(|ticks| interface.time(ticks)),
        data,
        len: len as usize,
    });
    Ok((rest, packet.map_or(Item::Unknown, Item::Packet)))
}

impl Interface {
    fn time(&self, ticks: u64) -> Option<Instant> {
        let micros = u64::try_from(u128::from(ticks) * 1_000_000 / self.ticks_per_second?).ok()?;
        let offset = self.offset_seconds.checked_mul(1_000_000)?;
        micros.checked_add_signed(offset).map(Instant::from_micros)
    }
}
