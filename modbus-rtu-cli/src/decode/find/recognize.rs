//! Whether a frame begins at a given byte.

use std::cmp::Ordering;

use modbus_rtu_core::ascii::{MAX_TEXT, lrc};
use modbus_rtu_core::master::{Fault, Reply};
use modbus_rtu_core::tcp::{Adu, HEADER};
use modbus_rtu_core::wire::{Direction, Frame, Length, LengthRule, MAX_FRAME, MAX_PDU, Request};

use super::super::piece::{DIRECTIONS, EXCEPTION_BIT, Framing, ascii_bytes, is_known, is_standard};

/// The longest frame of any framing.
pub(super) const LONGEST: usize = MAX_TEXT;

/// The unit and the CRC.
const ENVELOPE: usize = 3;

/// The bytes from some place on, and what the input's layout says about them.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub(super) bytes: &'a [u8],
    /// For each byte: a line's data begins with it, or there was silence before it.
    pub(super) starts: &'a [bool],
    /// For each byte, if any is so: it is not certain that it follows the byte before it.
    pub(super) doubts: &'a [bool],
    /// A frame is expected here: it is such a start, or another frame has just ended.
    pub(super) is_anchor: bool,
    /// The last byte ends a line's data, or has silence behind it.
    pub(super) is_closed: bool,
    /// More bytes may follow.
    pub(super) may_grow: bool,
    /// The bytes are those of a binary file, so none has been picked from among words.
    pub(super) is_raw: bool,
}

impl<'a> Site<'a> {
    /// `bytes` that stand alone.
    pub(super) const fn closed(bytes: &'a [u8], starts: &'a [bool]) -> Self {
        let (is_anchor, is_closed) = (true, true);
        Self { bytes, starts, doubts: &[], is_anchor, is_closed, may_grow: false, is_raw: false }
    }

    /// Whether the layout has a break behind the first `len` bytes.
    pub(super) fn ends_at(&self, len: usize) -> bool {
        self.starts.get(len).copied().unwrap_or(self.is_closed && len == self.bytes.len())
    }

    /// How many bytes there are up to the next break, looking no further than a frame is long.
    pub(super) fn run_len(&self) -> usize {
        let most = self.bytes.len().min(LONGEST);
        (1..most).find(|&len| self.starts[len]).unwrap_or(most)
    }

    /// The place `by` bytes further on, where no frame is expected.
    pub(super) fn skip(&self, by: usize) -> Self {
        let doubts = self.doubts.get(by..).unwrap_or_default();
        Self {
            bytes: &self.bytes[by..],
            starts: &self.starts[by..],
            doubts,
            is_anchor: false,
            ..*self
        }
    }

    fn undecided(&self) -> Sighting {
        if self.may_grow { Sighting::Undecided } else { Sighting::Nothing }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sighting {
    /// A frame of this length.
    Frame(Framing, usize),
    /// It takes more bytes to tell.
    Undecided,
    Nothing,
}

/// Knows frames by their length and their check. The frames so far settle doubtful cases.
#[derive(Clone, Default)]
pub(super) struct Recognizer {
    rule: Option<LengthRule>,
    /// No other framing is looked for.
    only: Option<Framing>,
    /// The framing of the latest frame of Modbus TCP or answered RTU request. A CRC that is good by
    /// chance is never answered, so it changes nothing for the rest of the input.
    usual: Option<Framing>,
    /// The latest RTU request, until it is answered.
    asked: Vec<u8>,
}

impl Recognizer {
    pub(super) fn new(rule: Option<LengthRule>) -> Self {
        Self { rule, ..Self::default() }
    }

    pub(super) fn only(framing: Framing, rule: Option<LengthRule>) -> Self {
        Self { rule, only: Some(framing), usual: Some(framing), asked: Vec::new() }
    }

    pub(super) fn is_rtu(&self) -> bool {
        self.usual == Some(Framing::Rtu)
    }

    /// Takes note of a frame that was accepted.
    pub(super) fn remember(&mut self, framing: Framing, frame: &[u8]) {
        let is_answer = framing == Framing::Rtu && self.is_answer(frame);
        if is_answer || framing == Framing::Tcp {
            self.usual = Some(framing);
        }
        if framing == Framing::Rtu {
            let is_request = !is_answer && Request::parse(pdu(frame)).is_ok();
            self.asked = if is_request { frame.into() } else { Vec::new() };
        }
    }

    pub(super) fn look(&self, site: Site<'_>) -> Sighting {
        // A CRC is better evidence than a header, unless the input is known to be Modbus TCP.
        let ways: &[fn(&Self, Site<'_>) -> Sighting] = match (self.only, self.usual) {
            (Some(Framing::Rtu), _) => &[Self::predicted, Self::delimited],
            (Some(Framing::Tcp), _) => &[Self::tcp],
            (Some(Framing::Ascii), _) => &[Self::ascii],
            (None, Some(Framing::Tcp)) => {
                &[Self::ascii, Self::telling_tcp, Self::predicted, Self::tcp, Self::delimited]
            }
            (None, _) => &[Self::ascii, Self::predicted, Self::delimited, Self::tcp],
        };
        let mut best = Sighting::Nothing;
        for look in ways {
            match look(self, site) {
                Sighting::Undecided => best = Sighting::Undecided,
                Sighting::Nothing => {}
                frame => return frame,
            }
        }
        best
    }

    /// The lengths at which `bytes` begin with a legal RTU frame, if its CRC is left aside.
    pub(super) fn shapes(&self, bytes: &[u8]) -> impl Iterator<Item = usize> {
        DIRECTIONS.into_iter().filter_map(|direction| {
            let frame = bytes.get(..self.length(direction, bytes)?)?;
            // Only writes are broadcast, and Modbus TCP often begins with a zero.
            let has_unit = frame[0] != 0 || matches!(frame[1], 5 | 6 | 15 | 16);
            (has_unit && self.is_legal(direction, pdu(frame))).then_some(frame.len())
        })
    }

    /// An RTU frame whose function says how long it is.
    fn predicted(&self, site: Site<'_>) -> Sighting {
        if site.bytes.len() < 2 {
            return site.undecided();
        }
        let lengths = DIRECTIONS.map(|direction| self.length(direction, site.bytes));
        let frames = DIRECTIONS.into_iter().zip(lengths).filter_map(|(direction, len)| {
            let frame = Frame::parse(site.bytes.get(..len?)?).ok()?.as_bytes();
            let is_legal = self.is_legal(direction, pdu(frame));
            let is_delimited = site.starts[0] && site.ends_at(frame.len());
            let is_expected = (direction == Direction::Response) == self.is_answer(frame);
            let rank = (is_legal, is_delimited, is_expected, direction == Direction::Response);
            (is_legal || site.is_anchor).then_some((rank, frame.len()))
        });
        let mut missing = lengths.into_iter().flatten().filter(|&len| len > site.bytes.len());
        match frames.max() {
            // A frame with a zero behind it has a good CRC too, so the next byte may matter.
            Some((_, len))
                if site.may_grow && !site.ends_at(len) && missing.any(|it| it == len + 1) =>
            {
                Sighting::Undecided
            }
            Some((_, len)) => Sighting::Frame(Framing::Rtu, len),
            None if missing.next().is_some() => site.undecided(),
            None => Sighting::Nothing,
        }
    }

    /// An RTU frame of any length. One in 65536 lengths has a good CRC by chance, so both of its
    /// ends must show in some other way.
    fn delimited(&self, site: Site<'_>) -> Sighting {
        let (&[unit, function, ..], true) = (site.bytes, site.is_anchor) else {
            return Sighting::Nothing;
        };
        // The front of a longer frame has a good CRC if that frame ends in a zero.
        if site.may_grow && self.predicted(site) == Sighting::Undecided {
            return Sighting::Undecided;
        }
        let run = site.run_len();
        if site.ends_at(run) && Frame::parse(&site.bytes[..run]).is_ok() {
            // A zero behind a frame leaves its CRC good. It is noise if there is some in front too.
            let is_padded = !site.starts[0] && site.bytes[run - 1] == 0 && run > 4;
            return Sighting::Frame(Framing::Rtu, run - usize::from(is_padded));
        }
        let begins_at =
            |at| self.predicted(Site { may_grow: false, ..site.skip(at) }) != Sighting::Nothing;
        let mut needed = MAX_FRAME;
        for len in good_lengths(site.bytes) {
            let rest = &site.bytes[len..];
            let is_answered = matches!(*rest, [next_unit, next_function, ..]
                if next_unit == unit && (next_function ^ function) & !EXCEPTION_BIT == 0);
            if site.ends_at(len) || is_answered || begins_at(len) || good_lengths(rest).count() > 0
            {
                // A chance CRC must not swallow a frame that is surer.
                let is_sound = !(4..len).any(begins_at);
                return if is_sound {
                    Sighting::Frame(Framing::Rtu, len)
                } else {
                    Sighting::Nothing
                };
            }
            needed = len + MAX_FRAME;
        }
        // Only a frame of unknown length is looked for beyond its line.
        let has_no_length = function == 8 || !is_known(function);
        let is_open = (has_no_length || !site.is_closed) && site.bytes.len() <= needed;
        if is_open { site.undecided() } else { Sighting::Nothing }
    }

    /// Modbus TCP has no check, and a byte too many or too few would only show as a wrong value. So
    /// the layout must confirm the end that its header gives.
    fn tcp(&self, site: Site<'_>) -> Sighting {
        let (Length::Exactly(len) | Length::AtLeast(len)) = tcp_length(site.bytes) else {
            return Sighting::Nothing;
        };
        let is_usual = self.usual == Some(Framing::Tcp);
        // An RTU request for address 0 begins like a header.
        let has_shape =
            !is_usual && self.shapes(site.bytes).any(|rtu| rtu > len || site.ends_at(rtu));
        if has_shape || site.doubts.iter().take(len).skip(1).any(|&is_doubtful| is_doubtful) {
            return Sighting::Nothing;
        }
        let Some((frame, rest)) = site.bytes.split_at_checked(len) else { return site.undecided() };
        let (is_telling, next) = (self.is_telling(frame), tcp_length(rest));
        let has_end = site.ends_at(len) || matches!(next, Length::Exactly(_));
        // Of a pipe that pauses here, more may not come for a long time.
        let is_paused = site.is_raw && rest.is_empty() && is_usual;
        if !has_end && !is_paused && site.may_grow && next != Length::Unknown {
            return Sighting::Undecided;
        }
        // It may be the front of an RTU frame whose CRC is still to come.
        if !is_usual && !is_telling && self.predicted(site) == Sighting::Undecided {
            return Sighting::Undecided;
        }
        let is_in_one_run = site.run_len() >= len;
        let is_expected = site.is_anchor && frame[HEADER] != 0 && !self.is_rtu();
        let is_frame = match (site.is_anchor, has_end) {
            (true, true) if is_telling => true,
            (true, true) if site.ends_at(len) => is_expected && (is_in_one_run || is_usual),
            _ if !is_in_one_run || self.is_rtu() => false,
            (_, true) => is_telling || is_expected && (site.is_raw || self.only.is_none()),
            (_, false) => site.is_raw && (is_telling || is_expected && is_usual),
        };
        match is_frame {
            // Neither a file nor a dump shows where a packet has ended.
            true if site.is_raw => self.unless_cut_short(site, len, has_end),
            true => Sighting::Frame(Framing::Tcp, len),
            false => Sighting::Nothing,
        }
    }

    fn telling_tcp(&self, site: Site<'_>) -> Sighting {
        match self.tcp(site) {
            Sighting::Frame(_, len) if !self.is_telling(&site.bytes[..len]) => Sighting::Nothing,
            other => other,
        }
    }

    /// Whether a `frame` of Modbus TCP is legal, and more than small numbers in another's data are.
    fn is_telling(&self, frame: &[u8]) -> bool {
        let pdu = &frame[HEADER..];
        pdu.len() > 1 && DIRECTIONS.into_iter().any(|direction| self.is_legal(direction, pdu))
    }

    /// The frame of Modbus TCP of `len` bytes, unless it has borrowed its end from the next one.
    fn unless_cut_short(&self, site: Site<'_>, len: usize, has_end: bool) -> Sighting {
        let may_grow = site.may_grow && site.bytes.len() > len;
        // `None` while the rest of the frame at that place may still come.
        let is_telling_at = |at: usize| match tcp_length(&site.bytes[at..]) {
            Length::Exactly(end) | Length::AtLeast(end) => match site.bytes[at..].get(..end) {
                Some(frame) => Some(self.is_telling(frame)),
                None => (!may_grow).then_some(false),
            },
            _ => Some(false),
        };
        for at in HEADER..len {
            let (Length::Exactly(end) | Length::AtLeast(end)) = tcp_length(&site.bytes[at..])
            else {
                continue;
            };
            // Small values often look like a header, so against an end that shows, the unit must agree.
            let is_same_unit = site.bytes.get(at + HEADER - 1) == site.bytes.get(HEADER - 1);
            let is_borrowed = match (at + end).cmp(&len) {
                Ordering::Greater if !has_end => is_telling_at(at),
                Ordering::Greater if is_same_unit => match is_telling_at(at) {
                    Some(true) => is_telling_at(len).map(|goes_on| !goes_on),
                    other => other,
                },
                Ordering::Equal if is_same_unit => is_telling_at(at),
                _ => Some(false),
            };
            match is_borrowed {
                Some(true) => return Sighting::Nothing,
                None => return Sighting::Undecided,
                Some(false) => {}
            }
        }
        Sighting::Frame(Framing::Tcp, len)
    }

    fn ascii(&self, site: Site<'_>) -> Sighting {
        let Some((len, is_ended)) = ascii_length(site.bytes) else { return Sighting::Nothing };
        if !is_ended && len == site.bytes.len() && site.may_grow {
            return Sighting::Undecided;
        }
        let digits = site.bytes[..len].trim_ascii_end().len() - 1;
        match ascii_bytes(&site.bytes[..len]).split_last() {
            Some((&check, body @ [_, _, ..])) if digits.is_multiple_of(2) && lrc(body) == check => {
                Sighting::Frame(Framing::Ascii, len)
            }
            _ => Sighting::Nothing,
        }
    }

    /// The length of the RTU frame that begins with `bytes`, or the least that it can be.
    fn length(&self, direction: Direction, bytes: &[u8]) -> Option<usize> {
        let pdu = bytes.get(1..)?;
        let length = match (self.custom_length(direction, pdu), pdu) {
            // All diagnostics but the echo carry one word.
            (Length::Unknown, [8, ..]) => Length::Exactly(5),
            (Length::Unknown, [3 | 4, count, ..])
                if direction == Direction::Response && count % 2 == 1 =>
            {
                Length::Unknown
            }
            (Length::Unknown, _) => Length::of(direction, pdu),
            (custom, _) => custom,
        };
        match length {
            Length::Exactly(len @ 1..=MAX_PDU) | Length::AtLeast(len @ 1..=MAX_PDU) => {
                Some(len + ENVELOPE)
            }
            _ => None,
        }
    }

    fn custom_length(&self, direction: Direction, pdu: &[u8]) -> Length {
        match (self.rule, pdu) {
            (Some(rule), [..EXCEPTION_BIT, ..]) => rule(direction, pdu),
            _ => Length::Unknown,
        }
    }

    fn is_legal(&self, direction: Direction, pdu: &[u8]) -> bool {
        self.custom_length(direction, pdu) == Length::Exactly(pdu.len())
            || is_standard(direction, pdu)
    }

    fn is_answer(&self, frame: &[u8]) -> bool {
        // The retry of a bit read can have the shape of its own reply.
        let is_retry = frame == self.asked && matches!(frame[1], 1 | 2);
        let checked = Reply::check(pdu(&self.asked), pdu(frame));
        !is_retry
            && self.asked.first() == frame.first()
            && matches!(checked, Ok(_) | Err(Fault::Exception(_)))
    }
}

/// Each length at which `bytes` begin with a frame whose CRC is good, found in one pass.
fn good_lengths(bytes: &[u8]) -> impl Iterator<Item = usize> {
    static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);

    let mut digest = CRC.digest();
    (1..=MAX_FRAME).zip(bytes).filter_map(move |(len, &byte)| {
        digest.update(&[byte]);
        // The CRC of a frame together with its own CRC is zero.
        (len >= 4 && digest.clone().finalize() == 0).then_some(len)
    })
}

fn pdu(frame: &[u8]) -> &[u8] {
    frame.get(1..frame.len().saturating_sub(2)).unwrap_or_default()
}

/// The length of the Modbus TCP frame that begins with `bytes`.
pub(super) fn tcp_length(bytes: &[u8]) -> Length {
    match Adu::length(bytes) {
        Ok(Some(len)) => Length::Exactly(len),
        // The protocol and the high byte of the length are zero.
        Ok(None) if bytes.iter().skip(2).all(|&byte| byte == 0) => Length::AtLeast(HEADER + 1),
        _ => Length::Unknown,
    }
}

/// The length of a colon with the digits and the line end behind it, and whether that has an LF.
pub(super) fn ascii_length(bytes: &[u8]) -> Option<(usize, bool)> {
    let rest = bytes.strip_prefix(b":")?;
    let digits = rest.iter().take(LONGEST - 3).take_while(|byte| byte.is_ascii_hexdigit()).count();
    let (end, is_ended) = match rest[digits..] {
        [b'\r', b'\n', ..] => (2, true),
        [b'\n', ..] => (1, true),
        [b'\r', ..] => (1, false),
        [] => (0, false),
        // Without its line end it is too easily some other number behind a colon.
        _ => return None,
    };
    Some((1 + digits + end, is_ended))
}
