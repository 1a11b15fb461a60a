//! The frames of one direction of a connection, whose framing is known.

use modbus_rtu_core::tcp::Adu;
use modbus_rtu_core::wire::LengthRule;

use super::super::find::Finder;
use super::super::piece::{Flaw, Framing, Origin, Piece, Place};

/// Modbus TCP is cut by its headers alone for as long as it is certain where the next one is. All
/// else is searched for frames.
pub(super) struct Framer {
    framing: Framing,
    finder: Finder,
    /// `bytes` begin with a header of Modbus TCP, once `orphans` have passed.
    is_in_step: bool,
    bytes: Vec<u8>,
    places: Vec<Place>,
    /// How many bytes are still to come of a frame that has a gap.
    orphans: usize,
}

impl Framer {
    pub(super) fn new(framing: Framing, rule: Option<LengthRule>) -> Self {
        let (finder, bytes, places) = (Finder::only(framing, rule), Vec::new(), Vec::new());
        Self { framing, finder, is_in_step: false, bytes, places, orphans: 0 }
    }

    /// Says that the next byte is the first of a connection or of a datagram.
    pub(super) fn start(&mut self, out: &mut Vec<Piece>) {
        // A serial server may spread a frame over datagrams, and its check allows to join them.
        if self.framing == Framing::Tcp {
            self.finish(out);
            self.is_in_step = true;
        }
    }

    pub(super) fn push(&mut self, bytes: &[u8], place: Place, out: &mut Vec<Piece>) {
        if !self.is_in_step {
            return self.search(bytes, place, out);
        }
        let (orphans, bytes) = bytes.split_at(self.orphans.min(bytes.len()));
        self.orphans -= orphans.len();
        out.extend(Piece::of_packets(orphans, &vec![place; orphans.len()], Err(Flaw::Gap)));
        self.bytes.extend(bytes);
        self.places.resize(self.bytes.len(), place);

        let mut start = 0;
        while let Ok(Some((_, rest))) = Adu::split(&self.bytes[start..]) {
            let end = self.bytes.len() - rest.len();
            let (bytes, places) = (&self.bytes[start..end], &self.places[start..end]);
            out.extend(Piece::of_packets(bytes, places, Ok(Framing::Tcp)));
            start = end;
        }
        self.bytes.drain(..start);
        self.places.drain(..start);
        if Adu::length(&self.bytes).is_err() {
            let (bytes, places) =
                (std::mem::take(&mut self.bytes), std::mem::take(&mut self.places));
            // The segments stay apart, since a frame is more likely where one begins.
            let earlier = places.partition_point(|&other| other != place);
            self.search(&bytes[..earlier], places[0], out);
            self.search(&bytes[earlier..], place, out);
        }
    }

    /// Says that the next `len` bytes are missing.
    pub(super) fn skip(&mut self, len: usize, out: &mut Vec<Piece>) {
        let whole = Adu::length(&self.bytes).ok().flatten();
        let due = whole.map_or(self.orphans, |whole| whole - self.bytes.len());
        self.flush(Flaw::Gap, out);
        if let Some(orphans) = due.checked_sub(len) {
            (self.orphans, self.is_in_step) = (orphans, true);
        }
    }

    pub(super) fn finish(&mut self, out: &mut Vec<Piece>) {
        self.flush(Flaw::TcpLength, out);
    }

    /// Hands out all that is held. `flaw` is that of a frame of Modbus TCP that has been begun.
    fn flush(&mut self, flaw: Flaw, out: &mut Vec<Piece>) {
        self.finder.flush();
        out.extend(self.finder.pieces());
        out.extend(Piece::of_packets(&self.bytes, &self.places, Err(flaw)));
        self.bytes.clear();
        self.places.clear();
        (self.orphans, self.is_in_step) = (0, false);
    }

    fn search(&mut self, bytes: &[u8], place: Place, out: &mut Vec<Piece>) {
        self.finder.push_run(bytes, place, Origin::Packet);
        let before = out.len();
        out.extend(self.finder.pieces());
        let latest = out[before..].last().and_then(Piece::framing);
        self.is_in_step = latest == Some(Framing::Tcp) && !self.finder.is_waiting();
    }
}
