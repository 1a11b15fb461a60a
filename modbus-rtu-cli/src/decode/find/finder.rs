//! Cutting a stream of bytes into frames and what lies between them.

use modbus_rtu_core::wire::LengthRule;

use super::super::piece::{Flaw, Framing, Origin, Piece, Place};
use super::damage::diagnose;
use super::recognize::{LONGEST, Recognizer, Sighting, Site, ascii_length};

/// Tries each byte in turn as the start of a frame, so the earliest frame wins over any in its
/// data. Every byte comes out in exactly one [`Piece`], in order.
pub(crate) struct Finder {
    recognizer: Recognizer,
    // These four have an item for each byte that is held.
    bytes: Vec<u8>,
    starts: Vec<bool>,
    doubts: Vec<bool>,
    sources: Vec<(Place, Origin)>,
    /// The bytes before this one have been handed out.
    taken: usize,
    /// No frame begins between `taken` and this byte.
    cursor: usize,
    /// A frame is expected at `taken`.
    is_anchored: bool,
    /// The last byte ends its run.
    is_closed: bool,
    /// The next byte may not belong behind it.
    is_in_doubt: bool,
    /// The bytes that come now may be misread, so only a frame with a check may have them.
    pub(super) doubts_all: bool,
    pieces: Vec<Piece>,
}

impl Finder {
    pub(crate) fn new(rule: Option<LengthRule>) -> Self {
        Self {
            recognizer: Recognizer::new(rule),
            bytes: Vec::new(),
            starts: Vec::new(),
            doubts: Vec::new(),
            sources: Vec::new(),
            taken: 0,
            cursor: 0,
            is_anchored: true,
            is_closed: true,
            is_in_doubt: false,
            doubts_all: false,
            pieces: Vec::new(),
        }
    }

    /// For a connection whose `framing` is known.
    pub(crate) fn only(framing: Framing, rule: Option<LengthRule>) -> Self {
        Self { recognizer: Recognizer::only(framing, rule), ..Self::new(rule) }
    }

    pub(super) const fn recognizer(&self) -> &Recognizer {
        &self.recognizer
    }

    /// Whether it holds bytes that the next ones may complete.
    pub(crate) const fn is_waiting(&self) -> bool {
        !self.bytes.is_empty()
    }

    /// Whether it is waiting for the rest of a frame of Modbus ASCII.
    pub(super) fn holds_ascii(&self) -> bool {
        ascii_length(&self.bytes[self.cursor..]).is_some()
    }

    /// Takes bytes that stand together in a line of text or in a packet.
    pub(crate) fn push_run(&mut self, bytes: &[u8], place: Place, origin: Origin) {
        let starts = vec![false; bytes.len()];
        let run = Site { may_grow: true, ..Site::closed(bytes, &starts) };
        let sighting = self.recognizer.look(run);
        let has_shape = self.recognizer.shapes(bytes).any(|len| len == bytes.len());
        // A run that is one whole frame does not go on with an earlier one. But the data of an RTU
        // frame may look like Modbus TCP, and among many packets one has a good CRC by chance.
        let is_whole = match sighting {
            Sighting::Frame(_, len) if len < bytes.len() => false,
            Sighting::Frame(Framing::Rtu, _) => has_shape || origin != Origin::Packet,
            Sighting::Frame(framing, _) => framing == Framing::Ascii || !self.recognizer.is_rtu(),
            _ => false,
        };
        if is_whole {
            self.flush();
        }
        let is_one_bad_frame = !self.is_waiting() && sighting == Sighting::Nothing && has_shape;
        self.is_closed = true;
        bytes.iter().for_each(|&byte| self.append(byte, place, origin));
        self.is_closed = true;
        self.advance(!is_one_bad_frame);
    }

    /// Takes bytes that have no layout of their own.
    pub(crate) fn push_raw(&mut self, bytes: impl Iterator<Item = (u8, Place)>) {
        bytes.for_each(|(byte, place)| self.append(byte, place, Origin::Raw));
        self.advance(true);
    }

    /// Takes one byte of a bus.
    pub(super) fn push_timed(&mut self, byte: u8, place: Place) {
        self.append(byte, place, Origin::Timed);
        self.advance(true);
    }

    /// Says that the next byte begins a new run. A frame may still go on there.
    pub(super) fn close(&mut self) {
        self.is_closed = true;
        self.advance(true);
    }

    /// Says that only a frame with a check may go on with the next byte.
    pub(super) const fn doubt(&mut self) {
        self.is_in_doubt = true;
    }

    /// Hands out all that is held, because no frame goes on from here.
    pub(crate) fn flush(&mut self) {
        self.is_closed = true;
        self.advance(false);
    }

    pub(crate) fn pieces(&mut self) -> impl Iterator<Item = Piece> {
        self.pieces.drain(..)
    }

    fn append(&mut self, byte: u8, place: Place, origin: Origin) {
        self.bytes.push(byte);
        self.starts.push(std::mem::take(&mut self.is_closed));
        self.doubts.push(std::mem::take(&mut self.is_in_doubt) || self.doubts_all);
        self.sources.push((place, origin));
    }

    fn advance(&mut self, may_grow: bool) {
        while self.cursor < self.bytes.len() {
            let site = Site {
                bytes: &self.bytes[self.cursor..],
                starts: &self.starts[self.cursor..],
                doubts: &self.doubts[self.cursor..],
                is_anchor: self.is_anchor(self.cursor),
                is_closed: self.is_closed,
                may_grow,
                is_raw: self.sources[self.cursor].1 == Origin::Raw,
            };
            match self.recognizer.look(site) {
                Sighting::Undecided => break,
                Sighting::Nothing => self.cursor += 1,
                Sighting::Frame(framing, len) => {
                    self.take_all_damage();
                    self.recognizer.remember(framing, &self.bytes[self.cursor..][..len]);
                    self.cursor += len;
                    self.take(len, Ok(framing));
                }
            }
            if self.cursor - self.taken > 2 * LONGEST {
                self.take_damage(false);
            }
        }
        if !may_grow {
            self.take_all_damage();
        }
        let taken = std::mem::take(&mut self.taken);
        self.bytes.drain(..taken);
        self.starts.drain(..taken);
        self.doubts.drain(..taken);
        self.sources.drain(..taken);
        self.cursor -= taken;
    }

    fn is_anchor(&self, at: usize) -> bool {
        let is_start = |at: usize| self.starts[at] || at == self.taken && self.is_anchored;
        // A transceiver that switches on often gives one byte of 00 or FF.
        is_start(at)
            || at > self.taken && matches!(self.bytes[at - 1], 0 | 0xFF) && is_start(at - 1)
    }

    fn take_all_damage(&mut self) {
        while self.taken < self.cursor {
            self.take_damage(true);
        }
    }

    /// Hands out the first piece before the cursor. `is_closed` says that damage ends there.
    fn take_damage(&mut self, is_closed: bool) {
        let damage = self.taken..self.cursor;
        let site = Site::closed(&self.bytes[damage.clone()], &self.starts[damage]);
        let site = Site { is_anchor: self.is_anchor(self.taken), is_closed, ..site };
        let (flaw, len) = diagnose(&self.recognizer, site);
        self.take(len, Err(flaw));
    }

    fn take(&mut self, len: usize, verdict: Result<Framing, Flaw>) {
        let (start, end) = (self.taken, self.taken + len);
        let sources = &self.sources[start..end];
        self.pieces.push(Piece {
            bytes: self.bytes[start..end].into(),
            places: sources.iter().map(|&(place, _)| place).collect(),
            verdict,
            origin: sources[0].1,
            is_alone: self.starts[start] && self.starts.get(end).copied().unwrap_or(self.is_closed),
            route: None,
        });
        // Long noise is cut at no particular byte.
        self.is_anchored = verdict != Err(Flaw::Shapeless) || len == 1;
        self.taken = end;
    }
}
