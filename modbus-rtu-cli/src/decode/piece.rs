//! What a search finds: frames, the bytes between them, and remarks on the rest.

use std::borrow::Cow;
use std::fmt;
use std::net::SocketAddr;

use modbus_rtu_core::Instant;
use modbus_rtu_core::ascii::lrc;
use modbus_rtu_core::tcp::HEADER;
use modbus_rtu_core::wire::crc::{Crc, DefaultCrc};
use modbus_rtu_core::wire::{Direction, FunctionCode, Request, Response};

pub(crate) const DIRECTIONS: [Direction; 2] = [Direction::Request, Direction::Response];
pub(crate) const EXCEPTION_BIT: u8 = 0x80;
/// Transaction, protocol and length: the bytes of Modbus TCP before the unit.
const TCP_PREFIX: usize = HEADER - 1;

/// One thing that an input holds.
pub(crate) enum Finding {
    /// A frame, or bytes that were meant as one.
    Piece(Piece),
    /// Something that is no traffic, such as a title.
    Skipped(Place, String),
    /// Bytes that may be traffic or not, such as a binary file's own headers.
    Lost(Place, String),
    /// A line that may be traffic, but cannot be read.
    Unreadable(Place, String),
    /// Nothing can be read from here on.
    Broken(Place, String),
}

impl Finding {
    pub(crate) fn into_frame(self) -> Option<Piece> {
        match self {
            Self::Piece(piece) if piece.verdict.is_ok() => Some(piece),
            _ => None,
        }
    }
}

/// Where in the input a byte is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Line(u64),
    Offset(u64),
    /// When it ended on the bus.
    Time(Instant),
    /// The number of its packet in a capture, and when that was taken, since 1970.
    Packet(u64, Option<Instant>),
}

impl Place {
    /// It grows along the input.
    pub(crate) const fn number(self) -> u64 {
        match self {
            Self::Line(number) | Self::Offset(number) | Self::Packet(number, _) => number,
            Self::Time(time) => time.as_micros(),
        }
    }

    pub(crate) const fn time(self) -> Option<Instant> {
        match self {
            Self::Time(time) => Some(time),
            Self::Packet(_, time) => time,
            Self::Line(_) | Self::Offset(_) => None,
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Offset(offset) => write!(f, "offset {offset:#X}"),
            Self::Time(time) => write!(f, "at {time} s"),
            Self::Packet(number, _) => write!(f, "packet {number}"),
        }
    }
}

/// The way that a frame took through a network.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub(crate) from: SocketAddr,
    pub(crate) to: SocketAddr,
    /// A reply only answers a request with the same number here: that of the packet at which the
    /// connection began, or at which it lost track.
    pub(crate) since: u64,
    /// It comes from the end that asks.
    pub(crate) is_request: bool,
}

/// What is put around a PDU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    Rtu,
    Tcp,
    Ascii,
}

/// Why bytes are no frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    /// They have the fields and the length of a frame.
    Crc,
    SwappedCrc,
    Lrc,
    /// They begin like a frame, but do not have its length.
    Length,
    TcpLength,
    Gap,
    /// They do not even begin like a frame.
    Shapeless,
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Crc => "the CRC is wrong",
            Self::SwappedCrc => "the CRC bytes are swapped: the low byte must come first",
            Self::Lrc => "Modbus ASCII, but the LRC is wrong or the frame is cut short",
            Self::Length => "the frame is cut short, or the CRC is wrong",
            Self::TcpLength => "Modbus TCP, but the header's length disagrees with what follows",
            Self::Gap => "Modbus TCP, but the capture lacks part of this frame",
            Self::Shapeless => "no Modbus frame, or one whose CRC is wrong",
        })
    }
}

/// How surely bytes are traffic, going by where they stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// A line of nothing but hex.
    Bare,
    /// Hex among other text, which may be a program's remark on a frame.
    Labelled,
    /// A binary file or its hex dump, which may have headers of its own.
    Raw,
    /// A bus, or its timed capture.
    Timed,
    /// The payload of a packet.
    Packet,
}

#[derive(Clone, Debug)]
pub(crate) struct Piece {
    /// As they were on the line. There is at least one.
    pub(crate) bytes: Vec<u8>,
    /// One for each byte.
    pub(crate) places: Vec<Place>,
    pub(crate) verdict: Result<Framing, Flaw>,
    pub(crate) origin: Origin,
    /// It is all the data of its line, or all that came between two silences.
    pub(crate) is_alone: bool,
    pub(crate) route: Option<Route>,
}

impl Piece {
    /// Bytes of a connection that need no search, if there are any.
    pub(crate) fn of_packets(
        bytes: &[u8],
        places: &[Place],
        verdict: Result<Framing, Flaw>,
    ) -> Option<Self> {
        let (bytes, places, origin) = (bytes.to_vec(), places.to_vec(), Origin::Packet);
        let piece = Self { bytes, places, verdict, origin, is_alone: true, route: None };
        Some(piece).filter(|piece| !piece.bytes.is_empty())
    }

    pub(crate) fn framing(&self) -> Option<Framing> {
        self.verdict.ok()
    }

    /// Its first line or offset, or the time or the packet that completed it.
    pub(crate) fn place(&self) -> Place {
        let last = self.places.iter().copied().max_by_key(|place| place.number());
        last.filter(|_| matches!(self.origin, Origin::Timed | Origin::Packet))
            .unwrap_or(self.places[0])
    }

    pub(crate) fn transaction(&self) -> Option<[u8; 2]> {
        self.bytes.first_chunk().copied().filter(|_| self.verdict == Ok(Framing::Tcp))
    }

    /// The directions in which it is a legal frame of a standard function.
    pub(crate) fn directions(&self) -> Vec<Direction> {
        self.body().map(|body| directions(&body[1..])).unwrap_or_default()
    }

    /// Its bytes, with the digits of Modbus ASCII turned into what they stand for.
    pub(crate) fn decoded(&self) -> Cow<'_, [u8]> {
        match self.verdict {
            Ok(Framing::Ascii) | Err(Flaw::Lrc) => ascii_bytes(&self.bytes).into(),
            _ => self.bytes.as_slice().into(),
        }
    }

    /// The unit and the PDU of a frame.
    pub(crate) fn body(&self) -> Option<Vec<u8>> {
        let bytes = self.decoded();
        let (before, after) = match self.framing()? {
            Framing::Rtu => (0, 2),
            Framing::Tcp => (TCP_PREFIX, 0),
            Framing::Ascii => (0, 1),
        };
        Some(bytes[before..bytes.len() - after].into())
    }

    /// Its bytes with zeros behind the first `kept` of its PDU. A frame keeps a good check, and
    /// of anything else only the length is left.
    pub(crate) fn blanked(&self, kept: usize) -> Vec<u8> {
        let (Some(framing), Some(mut body)) = (self.framing(), self.body()) else {
            return vec![0; self.bytes.len()];
        };
        body.iter_mut().skip(1 + kept).for_each(|byte| *byte = 0);
        match framing {
            Framing::Rtu => [&body, &DefaultCrc.checksum(&body).to_le_bytes()[..]].concat(),
            Framing::Tcp => [&self.bytes[..TCP_PREFIX], &body].concat(),
            Framing::Ascii => {
                body.push(lrc(&body));
                let digits: String = body.iter().map(|byte| format!("{byte:02X}")).collect();
                [b":", digits.as_bytes(), &self.bytes[1 + digits.len()..]].concat()
            }
        }
    }
}

/// The directions in which `pdu` [is standard](is_standard).
pub(crate) fn directions(pdu: &[u8]) -> Vec<Direction> {
    DIRECTIONS.into_iter().filter(|&direction| is_standard(direction, pdu)).collect()
}

/// Whether `pdu` keeps every rule of a function that the specification defines.
pub(crate) fn is_standard(direction: Direction, pdu: &[u8]) -> bool {
    pdu.first().is_some_and(|&code| is_known(code))
        && match direction {
            Direction::Request => {
                Request::parse(pdu).is_ok_and(|it| !matches!(it, Request::Custom { .. }))
            }
            Direction::Response => Response::parse(pdu).is_ok_and(|it| match it {
                Response::Exception { code, .. } => code.name().is_some(),
                other => !matches!(other, Response::Custom { .. }),
            }),
        }
}

/// Whether `code` is a function of the specification, or the exception to one.
pub(crate) const fn is_known(code: u8) -> bool {
    FunctionCode::new(code & !EXCEPTION_BIT).name().is_some()
}

/// What the digits of a Modbus ASCII `frame` stand for.
pub(crate) fn ascii_bytes(frame: &[u8]) -> Vec<u8> {
    let digits: Vec<_> = frame.iter().filter_map(|&digit| char::from(digit).to_digit(16)).collect();
    digits.chunks_exact(2).map(|pair| (pair[0] << 4 | pair[1]) as u8).collect()
}

/// `1 byte`, or `2 bytes`.
pub(crate) fn counted(count: u64, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
